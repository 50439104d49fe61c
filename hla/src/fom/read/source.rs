//! What the readers share: places in the text, and the rules for names.

use smol_str::{SmolStr, format_smolstr};

use crate::fom::FomError;
use crate::fom::error::Location;
use crate::fom::module::Entry;
use crate::fom::names::is_root;
use crate::{Order, Transportation};

/// Elements, or words and lists, in one file.
pub(super) const MAX_NODES: u32 = 2_000_000;
pub(super) const MAX_NESTING: usize = 128;
const MAX_CLASS_DEPTH: usize = 64;
const MAX_NAME_BYTES: usize = 1024;

/// Bytes between remembered places. A file that is one long line stays cheap to place things in.
const STRIDE: usize = 128;

/// A decoded file. Offsets count from the start of `text`.
pub(super) struct Source<'a> {
    pub name: &'a str,
    /// The text without the blanks around it, which XML forbids before its declaration.
    pub text: &'a str,
    places: Vec<Location>,
}

impl<'a> Source<'a> {
    pub fn new(name: &'a str, whole: &'a str) -> Self {
        let text = whole.trim_start_matches(is_blank);
        let mut place = advance(Location::START, &whole.as_bytes()[..whole.len() - text.len()]);
        let text = text.trim_end_matches(is_blank);
        let mut places = vec![place];
        for chunk in text.as_bytes().chunks(STRIDE) {
            place = advance(place, chunk);
            places.push(place);
        }
        Self { name, text, places }
    }

    pub fn place(&self, offset: usize) -> Location {
        let offset = offset.min(self.text.len());
        let stride = offset / STRIDE;
        advance(self.places[stride], &self.text.as_bytes()[stride * STRIDE..offset])
    }

    pub fn error(
        &self,
        offset: usize,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> FomError {
        FomError::at(self.name, self.place(offset), cause, remedy)
    }

    pub fn warning(&self, offset: usize, text: &str) -> String {
        format!("{}: {text}", self.place(offset).in_file(self.name))
    }

    pub fn entry<T>(&self, offset: usize, name: &str, value: T) -> Result<Entry<T>, FomError> {
        Ok(Entry { name: self.name(offset, name)?, place: self.place(offset), value })
    }

    pub fn name(&self, offset: usize, name: &str) -> Result<SmolStr, FomError> {
        if name.is_empty() {
            Err(self.error(offset, "a name is missing here", "add one"))
        } else if name.len() > MAX_NAME_BYTES {
            let cause = format!("a name is longer than {MAX_NAME_BYTES} bytes");
            Err(self.error(offset, cause, "shorten it"))
        } else {
            Ok(name.into())
        }
    }

    /// The qualified name of class `leaf`. A top-level class that is not `root` hangs below it.
    pub fn class_name(
        &self,
        offset: usize,
        root: &str,
        parent: Option<&str>,
        leaf: &str,
    ) -> Result<SmolStr, FomError> {
        let leaf = self.name(offset, leaf)?;
        if leaf.contains('.') {
            let cause = format!("the class name {leaf} contains a period");
            return Err(self.error(offset, cause, "nest each class inside its superclass"));
        }
        match parent {
            None if is_root(&leaf, root) => Ok(root.into()),
            Some(_) if is_root(&leaf, root) => {
                Err(self.error(offset, format!("{leaf} is inside another class"), "move it out"))
            }
            Some(parent) if parent.split('.').count() >= MAX_CLASS_DEPTH => {
                let cause = format!("classes are nested more than {MAX_CLASS_DEPTH} deep");
                Err(self.error(offset, cause, "flatten the hierarchy"))
            }
            Some(parent) if parent != root => {
                self.name(offset, &format_smolstr!("{parent}.{leaf}"))
            }
            _ => Ok(leaf),
        }
    }

    pub fn order(&self, offset: usize, word: &str) -> Result<Order, FomError> {
        match fold(word).as_str() {
            "timestamp" => Ok(Order::Timestamp),
            "receive" => Ok(Order::Receive),
            _ => {
                Err(self.error(offset, format!("unknown order {word}"), "use TimeStamp or Receive"))
            }
        }
    }
}

pub(super) fn standard_transportation(word: &str) -> Option<Transportation> {
    match fold(word).trim_start_matches("hla") {
        "reliable" => Some(Transportation::Reliable),
        "besteffort" => Some(Transportation::BestEffort),
        _ => None,
    }
}

/// A keyword without its case and separators: `BEST_EFFORT` is `besteffort`.
pub(super) fn fold(word: &str) -> String {
    word.chars().filter(|&c| !is_blank(c) && c != '_').flat_map(char::to_lowercase).collect()
}

/// White space, and the invisible marks that editors and DOS leave behind.
pub(super) fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}' | '\0')
}

fn advance(mut place: Location, utf8: &[u8]) -> Location {
    for byte in utf8 {
        match byte {
            b'\n' => place = Location { line: place.line + 1, column: 1 },
            0x80..=0xbf => {}
            _ => place.column += 1,
        }
    }
    place
}
