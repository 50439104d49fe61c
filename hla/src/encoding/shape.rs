//! Whether a Rust value fits the datatype that the object model declares.

use crate::{
    Exception, ExceptionKind,
    fom::{Datatype, ObjectModel},
};

/// Datatypes can refer to each other in a cycle.
const MAX_REFERENCES: usize = 16;

/// Refuses a value of `shape` where it clearly is not a `datatype`. What cannot be judged passes.
///
/// `shape` comes from [`Encode::shape`](super::Encode::shape) or
/// [`Decode::SHAPE`](super::Decode::SHAPE).
///
/// # Errors
/// `CouldNotEncode`, naming both.
pub fn check(model: &ObjectModel, datatype: &str, shape: &str) -> Result<(), Exception> {
    if datatype == shape {
        return Ok(());
    }
    let declared = representation(model, datatype);
    if declared == shape || may_fit(model, declared, shape) {
        return Ok(());
    }
    let resolved = if declared == datatype { String::new() } else { format!(" ({declared})") };
    let remedy = rust_type(declared).unwrap_or_else(|| "a type with that layout".into());
    Err(ExceptionKind::CouldNotEncode.because(format!(
        "the object model declares {datatype}{resolved}, but the Rust type is {shape}; use {remedy}"
    )))
}

/// What carries a simple, enumerated or reference datatype. Any other stands for itself.
fn representation<'a>(model: &'a ObjectModel, mut name: &'a str) -> &'a str {
    for _ in 0..MAX_REFERENCES {
        match model.datatype(name) {
            Some(
                Datatype::Simple { representation }
                | Datatype::Enumerated { representation, .. }
                | Datatype::Reference { representation, .. },
            ) => name = representation,
            _ => break,
        }
    }
    name
}

fn may_fit(model: &ObjectModel, declared: &str, shape: &str) -> bool {
    let (shape, character) = match shape {
        "HLAboolean" => ("HLAinteger32BE", None),
        "HLAunicodeString" => (shape, Some("HLAoctetPairBE")),
        "HLAASCIIstring" => (shape, Some("HLAoctet")),
        _ => (shape, None),
    };
    if let Some(number) = standard_number(declared) {
        return number == shape;
    }
    match model.datatype(declared) {
        // A model's own representation says what it means in prose, so only its size is known.
        Some(Datatype::Basic { bits: Some(bits), .. }) => {
            character.is_none() && number_bits(shape).is_none_or(|given| given == *bits)
        }
        Some(Datatype::Array { element, encoding, .. }) if encoding == "HLAvariableArray" => {
            character.is_some_and(|character| may_fit_character(model, element, character))
        }
        Some(Datatype::FixedRecord { fields, .. }) => fields.len() < 2,
        _ => true,
    }
}

fn may_fit_character(model: &ObjectModel, element: &str, character: &str) -> bool {
    let element = representation(model, element);
    let bits = match model.datatype(element) {
        Some(Datatype::Basic { bits: Some(bits), .. }) => Some(*bits),
        Some(Datatype::Basic { .. }) | None => return true,
        Some(_) => None,
    };
    bits == standard_number(character).and_then(number_bits)
}

/// The shape of the Rust number that stands for one of the standard's basic representations.
fn standard_number(name: &str) -> Option<&str> {
    match name {
        "HLAoctetPairBE" => Some("HLAunsignedInteger16BE"),
        "HLAoctetPairLE" => Some("HLAunsignedInteger16LE"),
        _ => number_bits(name).map(|_| name),
    }
}

fn number_bits(shape: &str) -> Option<u32> {
    number_parts(shape).map(|(_, bits)| bits)
}

/// `HLAfloat64BE` as `('f', 64)`.
fn number_parts(shape: &str) -> Option<(char, u32)> {
    if shape == "HLAoctet" {
        return Some(('u', 8));
    }
    let stem = shape.strip_suffix("BE").or_else(|| shape.strip_suffix("LE"))?;
    [("HLAinteger", 'i'), ("HLAunsignedInteger", 'u'), ("HLAfloat", 'f')]
        .into_iter()
        .find_map(|(family, letter)| Some((letter, stem.strip_prefix(family)?.parse().ok()?)))
}

fn rust_type(representation: &str) -> Option<String> {
    Some(match representation {
        "HLAunicodeString" => "String or &str".into(),
        "HLAASCIIstring" => "Ascii".into(),
        "HLAopaqueData" => "Vec<u8>".into(),
        name => match number_parts(standard_number(name)?)? {
            (letter, bits) if name.ends_with("LE") => format!("LittleEndian<{letter}{bits}>"),
            (letter, bits) => format!("{letter}{bits}"),
        },
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_fits_or_cannot_be_judged_passes() {
        let model = ObjectModel::default();
        for (datatype, shape) in [
            ("HLAfloat64BE", "HLAfloat64BE"),
            ("HLAfloat64Time", "HLAfloat64BE"),
            ("HLAboolean", "HLAinteger32BE"),
            ("HLAinteger32BE", "HLAboolean"),
            ("HLAbyte", "HLAoctet"),
            ("HLAunicodeChar", "HLAunsignedInteger16BE"),
            ("HLAtransportationName", "HLAunicodeString"),
            ("HLAopaqueData", "HLAASCIIstring"),
            ("Undeclared", "HLAinteger32BE"),
        ] {
            assert_eq!(check(&model, datatype, shape), Ok(()));
        }
    }

    #[test]
    fn a_mismatch_names_both_and_the_type_to_use() {
        let model = ObjectModel::default();
        for (datatype, shape, remedy) in [
            ("HLAfloat64BE", "HLAinteger32BE", "use f64"),
            ("HLAfloat64Time", "HLAinteger64BE", "use f64"),
            ("HLAinteger32LE", "HLAinteger32BE", "use LittleEndian<i32>"),
            ("HLAinteger32BE", "HLAunsignedInteger32BE", "use i32"),
            ("HLAbyte", "HLAboolean", "use u8"),
            ("HLAASCIIstring", "HLAunicodeString", "use Ascii"),
            ("HLAunicodeString", "HLAinteger32BE", "use String or &str"),
            ("HLAargumentList", "HLAunicodeString", "that layout"),
            ("HLAinteractionSubscription", "HLAinteger32BE", "that layout"),
        ] {
            let detail = check(&model, datatype, shape).unwrap_err().detail;
            assert!([datatype, shape, remedy].iter().all(|part| detail.contains(part)), "{detail}");
        }
    }
}
