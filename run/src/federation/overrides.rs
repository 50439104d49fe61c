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

/// Applies `sets` in order, so the last word on a parameter holds.
pub(super) fn apply(federation: &mut Federation, sets: &[String]) -> Result<(), FileError> {
    sets.iter().try_for_each(|argument| {
        set(federation, argument)
            .map_err(|message| FileError::Set { argument: argument.clone(), message })
    })
}

fn set(federation: &mut Federation, argument: &str) -> Result<(), String> {
    let (key, text) = argument
        .split_once('=')
        .map(|(key, text)| (key.trim(), text.trim()))
        .filter(|(key, _)| !key.is_empty())
        .ok_or("write it as KEY=VALUE or FEDERATE.KEY=VALUE")?;
    let value = match DeValue::parse(text) {
        Ok(value) => json(&value, 1).map_err(|unfit| unfit.message)?,
        Err(_) => text.into(),
    };
    if set_for_all(federation, key, &value) || set_for_one(federation, key, &value) {
        return Ok(());
    }
    Err(format!("the file has no parameter {}; {}", quoted(key), remedy(federation, key)))
}

/// Whether `key` was known.
fn set_for_all(federation: &mut Federation, key: &str, value: &Value) -> bool {
    if key == SEED {
        federation.params.entry(SEED).or_insert(Value::Null);
    }
    let own = federation.federates.iter_mut().map(|federate| &mut federate.params);
    let mut known = false;
    for old in own.chain([&mut federation.params]).filter_map(|params| params.get_mut(key)) {
        *old = written_like(old, value);
        known = true;
    }
    known
}

/// Whether `path` was known. Names and keys may hold dots, so each federate is tried as a prefix.
fn set_for_one(federation: &mut Federation, path: &str, value: &Value) -> bool {
    for federate in &mut federation.federates {
        let Some(key) = key_within(federate, path) else { continue };
        let old = federate.params.get(key).or(federation.params.get(key));
        if let Some(old) = old.or((key == SEED).then_some(&Value::Null)) {
            federate.params.insert(key.into(), written_like(old, value));
            return true;
        }
    }
    false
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
