//! `--set KEY=VALUE` and `--set FEDERATE.KEY=VALUE`.

use std::collections::BTreeSet;

use serde_json::Value;
use toml::de::DeValue;

use super::{
    Federate, Federation, FileError, Params,
    error::{quoted, suggest},
    source::json,
};

/// Can be set whether or not the file has it.
const SEED: &str = "seed";

/// Applies `sets` in order, so the last word on a parameter holds. Returns warnings.
pub(super) fn apply(
    federation: &mut Federation,
    sets: &[String],
) -> Result<Vec<String>, FileError> {
    let apply = |argument: &String| {
        let warning = set(federation, argument)
            .map_err(|message| FileError::Set { argument: argument.clone(), message })?;
        Ok(warning.map(|warning| format!("--set {argument}: {warning}")))
    };
    sets.iter().map(apply).filter_map(Result::transpose).collect()
}

fn set(federation: &mut Federation, argument: &str) -> Result<Option<String>, String> {
    let (key, text) = argument
        .split_once('=')
        .map(|(key, text)| (key.trim(), text.trim()))
        .filter(|(key, _)| !key.is_empty())
        .ok_or("write it as KEY=VALUE or FEDERATE.KEY=VALUE")?;
    let value = match DeValue::parse(text) {
        Ok(value) => json(&value, 1).map_err(|unfit| unfit.message)?,
        Err(_) => text.into(),
    };
    let mut replaced = set_for_all(federation, key, &value);
    if replaced.is_empty() {
        replaced.extend(set_for_one(federation, key, &value));
    }
    if replaced.is_empty() {
        return Err(format!(
            "the file has no parameter {}; {}",
            quoted(key),
            remedy(federation, key)
        ));
    }
    Ok(replaced.iter().find_map(|old| surprise(old, &value)))
}

/// Returns the values that it has replaced.
fn set_for_all(federation: &mut Federation, key: &str, value: &Value) -> Vec<Value> {
    if key == SEED {
        federation.params.entry(SEED).or_insert(Value::Null);
    }
    let own = federation.federates.iter_mut().map(|federate| &mut federate.params);
    let places = own.chain([&mut federation.params]).filter_map(|params| params.get_mut(key));
    places.map(|old| std::mem::replace(old, written_like(old, value))).collect()
}

/// Returns the value that it has replaced. Names and keys may hold dots, so each federate is tried
/// as a prefix.
fn set_for_one(federation: &mut Federation, path: &str, value: &Value) -> Option<Value> {
    federation.federates.iter_mut().find_map(|federate| {
        let key = key_within(federate, path)?;
        let old = federate.params.get(key).or(federation.params.get(key)).cloned();
        let old = old.or((key == SEED).then_some(Value::Null))?;
        federate.params.insert(key.into(), written_like(&old, value));
        Some(old)
    })
}

/// A model may take a value of another kind without complaint: any text seeds Python's generator,
/// and `"False"` is true.
fn surprise(old: &Value, new: &Value) -> Option<String> {
    let kind = |value: &Value| match value {
        // Only a seed that the file lacks is null.
        Value::Null | Value::Number(_) => "a number",
        Value::Bool(_) => "a boolean",
        Value::String(_) => "text",
        Value::Array(_) => "a list",
        Value::Object(_) => "a table",
    };
    let remedy = match old {
        Value::Null | Value::Number(_) => "a run takes one number, such as 7 or 0.5",
        Value::Bool(_) => "write true or false",
        Value::String(_) => "for text, write it as KEY='\"VALUE\"'",
        Value::Array(_) => "write a list as '[1, 2, 3]'",
        Value::Object(_) => "write a table as '{ key = 1 }'",
    };
    let (was, is) = (kind(old), kind(new));
    (was != is).then(|| format!("the models get {is}, {new}, in place of {was}; {remedy}"))
}

fn key_within<'a>(federate: &Federate, path: &'a str) -> Option<&'a str> {
    path.strip_prefix(&federate.name)?.strip_prefix('.')
}

/// Makes `361` as good as `361.0`: a model gets the kind of number that the file has.
fn written_like(old: &Value, new: &Value) -> Value {
    const LARGEST_EXACT: f64 = (1_u64 << f64::MANTISSA_DIGITS) as f64;
    match new.as_f64().filter(|number| number.fract() == 0.0 && number.abs() < LARGEST_EXACT) {
        Some(whole) if old.is_f64() => whole.into(),
        Some(whole) if old.is_number() => (whole as i64).into(),
        _ => new.clone(),
    }
}

fn remedy(federation: &Federation, path: &str) -> String {
    let among = |word, tables: Vec<&Params>| {
        let keys = tables.into_iter().flat_map(Params::keys).map(String::as_str);
        suggest(word, &Vec::from_iter(keys.chain([SEED]).collect::<BTreeSet<_>>()))
    };
    let federates = federation.federates.iter();
    if let Some((federate, key)) = federates.clone().find_map(|f| Some((f, key_within(f, path)?))) {
        return among(key, vec![&federation.params, &federate.params]);
    }
    if let Some((name, _)) = path.rsplit_once('.') {
        let names: Vec<_> = federates.map(|federate| federate.name.as_str()).collect();
        return format!("no federate is called {}; {}", quoted(name), suggest(name, &names));
    }
    among(path, federates.map(|federate| &federate.params).chain([&federation.params]).collect())
}
