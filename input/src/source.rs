//! Typed reading of TOML values that know their place in the file.

use std::{fmt::Display, ops::RangeInclusive, path::Path};

use serde_json::{Number, Value};
use toml::{
    Spanned,
    de::{DeString, DeTable, DeValue},
};

use crate::{
    FileError, Params,
    error::{quoted, suggest},
};

/// What reading gives.
pub type Result<T> = std::result::Result<T, FileError>;

/// Keeps parameters within what JSON readers accept.
const MAX_PARAM_DEPTH: usize = 32;
/// What word processors and web pages put in pasted text.
const LOOK_ALIKES: [char; 7] = ['\u{a0}', '\u{202f}', '\u{200b}', '“', '”', '‘', '’'];

/// A file's text.
pub struct Source<'a> {
    path: &'a Path,
    text: &'a str,
    line_starts: Vec<usize>,
}

impl<'a> Source<'a> {
    /// `path` is only for messages.
    pub fn new(path: &'a Path, text: &'a str) -> Self {
        let later_starts = text.match_indices('\n').map(|(at, _)| at + 1);
        Self { path, text, line_starts: [0].into_iter().chain(later_starts).collect() }
    }

    /// The whole file, as a table.
    pub fn parse(&self) -> Result<Spanned<DeValue<'a>>> {
        let table = DeTable::parse(self.text).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let line_start = self.line_starts[self.line(offset) - 1];
            let mut line = self.text[line_start..].chars().take_while(|c| *c != '\n');
            let hint = match line.find(|c| LOOK_ALIKES.contains(c)) {
                Some(c) => format!(
                    "; the line has U+{:04X}, which only looks like a plain space or quote",
                    u32::from(c)
                ),
                None if error.message().contains("escape") => {
                    "; for a plain backslash, put the text in single quotes".into()
                }
                None => String::new(),
            };
            self.error(offset, format!("this is not valid TOML: {}{hint}", error.message()))
        })?;
        Ok(Spanned::new(0..0, DeValue::Table(table.into_inner())))
    }

    fn line(&self, offset: usize) -> usize {
        self.line_starts.partition_point(|&start| start <= offset)
    }

    fn error(&self, offset: usize, message: String) -> FileError {
        let line = self.line(offset);
        let before = &self.text[self.line_starts[line - 1]..self.text.floor_char_boundary(offset)];
        FileError::At { path: self.path.into(), line, column: before.chars().count() + 1, message }
    }
}

/// A value, with the key that it stands under.
#[derive(Clone, Copy)]
pub struct Item<'a> {
    /// The file that it is in.
    pub source: &'a Source<'a>,
    /// For an element of a list, the list's.
    pub key: &'a str,
    /// The value, and its place.
    pub value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Item<'a> {
    /// Its line, from 1.
    pub fn line(self) -> usize {
        self.source.line(self.value.span().start)
    }

    /// A mistake at its place.
    pub fn error(self, message: impl Into<String>) -> FileError {
        self.source.error(self.value.span().start, message.into())
    }

    /// Says what the value should be, and what it is.
    pub fn expected(self, wanted: impl Display) -> FileError {
        let found = match self.value.get_ref() {
            DeValue::String(text) => format!("the string {}", quoted(text)),
            DeValue::Array(_) => "a list".into(),
            DeValue::Table(_) => "a table".into(),
            // A flow model's parameter has been put in the place of its name.
            other => match (self.source.text.get(self.value.span()), number(other)) {
                (Some(name), Some(number)) if name.contains('$') => format!("{name}, or {number}"),
                (text, _) => text.unwrap_or_default().to_owned(),
            },
        };
        self.error(format!("`{}` is {found}; it must be {wanted}", self.key))
    }

    /// The value under `key`, if this is a table that has one.
    pub fn get(self, key: &'a str) -> Option<Self> {
        self.value.get_ref().get(key).map(|value| Self { key, value, ..self })
    }

    /// The value under `key` as `read` takes it, if there is one.
    pub fn optional<T>(
        self,
        key: &'a str,
        read: impl FnOnce(Self) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// Checks that this is a table of `known` keys. Those of `outer` belong above the tables.
    pub fn check_keys(self, known: &[&str], outer: &[&str]) -> Result<()> {
        let table = self.value.get_ref().as_table().ok_or_else(|| self.expected("a table"))?;
        let unknown = table.keys().filter(|key| !known.contains(&key.get_ref().as_ref()));
        let Some(first) = unknown.min_by_key(|key| key.span().start) else { return Ok(()) };
        let key: &str = first.get_ref();
        let remedy = match outer.contains(&key) {
            true => "move it to the top of the file, above the first table".into(),
            false => suggest(key, known),
        };
        Err(self.source.error(first.span().start, format!("unknown key {}; {remedy}", quoted(key))))
    }

    /// A table's values, in the order of the file.
    pub fn entries(self) -> Option<Vec<Self>> {
        let table = self.value.get_ref().as_table()?;
        let mut entries = Vec::from_iter(table.iter());
        entries.sort_by_key(|(key, _)| key.span().start);
        let item = |(key, value): (&'a Spanned<DeString<'a>>, _)| Self {
            key: key.get_ref(),
            value,
            ..self
        };
        Some(entries.into_iter().map(item).collect())
    }

    /// Its elements, if it is a list.
    pub fn list(self) -> Option<Vec<Self>> {
        let elements = self.value.get_ref().as_array()?;
        Some(elements.iter().map(|value| Self { value, ..self }).collect())
    }

    /// Its text, which it must be.
    pub fn string(self) -> Result<&'a str> {
        self.value.get_ref().as_str().ok_or_else(|| self.expected("a string, in quotes"))
    }

    /// Its truth, which it must be.
    pub fn boolean(self) -> Result<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.expected("true or false"))
    }

    /// The one of `choices` that it names.
    pub fn choice<T: Copy>(self, choices: &[(&str, T)]) -> Result<T> {
        let word = self.string()?;
        let chosen = choices.iter().find(|(name, _)| *name == word);
        chosen.map(|&(_, choice)| choice).ok_or_else(|| {
            let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
            let remedy = suggest(word, &names);
            self.error(format!("`{}` cannot be {}; {remedy}", self.key, quoted(word)))
        })
    }

    /// A finite number that is not negative, however it is written.
    pub fn number(self) -> Option<f64> {
        // `abs` turns -0.0 into 0.0.
        number(self.value.get_ref())?.as_f64().filter(|number| *number >= 0.0).map(f64::abs)
    }

    /// A number that is written as an integer, exactly.
    pub fn integer(self) -> Option<i64> {
        number(self.value.get_ref())?.as_i64()
    }

    /// A finite number of either sign.
    pub fn signed(self) -> Option<f64> {
        number(self.value.get_ref())?.as_f64()
    }

    /// A whole number within `range`, however it is written.
    pub fn whole(self, range: RangeInclusive<u64>) -> Result<u64> {
        let whole = self.number().filter(|number| number.fract() == 0.0).map(|n| n as u64);
        whole.filter(|whole| range.contains(whole)).ok_or_else(|| {
            self.expected(format!("a whole number from {} to {}", range.start(), range.end()))
        })
    }

    /// A table of parameters.
    pub fn params(self) -> Result<Params> {
        match json(self.value, 0) {
            Ok(Value::Object(params)) => Ok(params),
            Ok(_) => Err(self.expected("a table, such as { capacity = 40 }")),
            Err(unfit) => Err(self.source.error(unfit.offset, unfit.message)),
        }
    }
}

fn number(value: &DeValue<'_>) -> Option<Number> {
    match value {
        DeValue::Integer(integer) => {
            Number::from_i128(i128::from_str_radix(integer.as_str(), integer.radix()).ok()?)
        }
        DeValue::Float(float) => Number::from_f64(float.as_str().parse().ok()?),
        _ => None,
    }
}

/// A part of a parameter that JSON cannot carry.
pub struct Unfit {
    offset: usize,
    /// The cause and the remedy.
    pub message: String,
}

/// A parameter as models get it. Dates and times become strings.
pub fn json(value: &Spanned<DeValue<'_>>, depth: usize) -> std::result::Result<Value, Unfit> {
    let unfit = |message| Unfit { offset: value.span().start, message };
    if depth > MAX_PARAM_DEPTH {
        return Err(unfit(format!("parameters nest at most {MAX_PARAM_DEPTH} deep; flatten it")));
    }
    match value.get_ref() {
        DeValue::String(text) => Ok(text.as_ref().into()),
        DeValue::Boolean(boolean) => Ok((*boolean).into()),
        DeValue::Datetime(datetime) => Ok(datetime.to_string().into()),
        DeValue::Array(list) => list.iter().map(|element| json(element, depth + 1)).collect(),
        DeValue::Table(table) => table
            .iter()
            .map(|(key, value)| Ok((key.get_ref().to_string(), json(value, depth + 1)?)))
            .collect(),
        other => number(other).map(Value::Number).ok_or_else(|| {
            unfit("a parameter's number must be finite and fit 64 bits; or put it in quotes".into())
        }),
    }
}
