//! From Python to bytes. Padding comes before a part, so none follows the last one.

use pyo3::{
    prelude::*,
    types::{PyMapping, PyString, PyTuple},
};
use standfast_virtual_fed::{
    MAX_MESSAGE_BYTES,
    hla::fom::{Alternative, Cardinality, Endian, Enumerator, Field},
};

use super::{
    MAX_DEPTH, Mismatch, as_bytes, describe,
    layout::{Array, Form, Layout, Layouts, Meaning, Scalar, stands_for, values_of},
};

type Value<'py> = Bound<'py, PyAny>;
type Result<T = ()> = std::result::Result<T, Mismatch>;

pub fn encode<'m>(
    layouts: &mut Layouts<'m>,
    layout: Layout<'m>,
    value: &Value<'_>,
) -> Result<Vec<u8>> {
    let mut encoder = Encoder { layouts, out: Vec::new(), depth: 0 };
    encoder.value(layout, value).map(|()| encoder.out)
}

struct Encoder<'a, 'm> {
    layouts: &'a mut Layouts<'m>,
    out: Vec<u8>,
    depth: usize,
}

impl<'m> Encoder<'_, 'm> {
    fn value(&mut self, layout: Layout<'m>, value: &Value<'_>) -> Result {
        let start = self.out.len().next_multiple_of(layout.boundary);
        if start > MAX_MESSAGE_BYTES {
            return Err(Mismatch::new("the message is too large; send it in parts"));
        }
        self.out.resize(start, 0);
        self.depth += 1;
        let outcome = match layout.form {
            _ if self.depth > MAX_DEPTH => Err(Mismatch::too_deep()),
            Form::Scalar(scalar) if scalar.meaning == Meaning::Unknown => {
                let bytes = as_bytes(value).filter(|bytes| bytes.len() == scalar.bytes);
                bytes.map(|bytes| self.out.extend(bytes)).ok_or_else(|| unfit(layout, value))
            }
            Form::Scalar(scalar) | Form::Enumerated(scalar, _) => {
                number(layout, value).map(|number| self.put(scalar, number))
            }
            Form::Array(array) => self.array(layout, array, value),
            Form::Record(fields) => self.record(layout, fields, value),
            Form::Variant(discriminant, cases) => self.variant(layout, discriminant, cases, value),
        };
        self.depth -= 1;
        outcome
    }

    fn put(&mut self, scalar: Scalar, number: i128) {
        let bytes = &number.to_le_bytes()[..scalar.bytes];
        match scalar.endian {
            Endian::Big => self.out.extend(bytes.iter().rev()),
            Endian::Little => self.out.extend(bytes),
        }
    }

    fn array(&mut self, layout: Layout<'m>, array: Array<'m>, value: &Value<'_>) -> Result {
        let unfit = || unfit(layout, value);
        let mut count = |count: usize| {
            let fits = match array.cardinality {
                Cardinality::Fixed(exact) => count as u64 == exact,
                Cardinality::Range(least, most) => (least..=most).contains(&(count as u64)),
                Cardinality::Dynamic => true,
            };
            let count = i32::try_from(count).ok().filter(|_| fits).ok_or_else(unfit)?;
            self.out.extend(array.counted.then_some(count.to_be_bytes()).into_iter().flatten());
            Ok::<_, Mismatch>(())
        };
        if let Some(scalar) = array.scalar.filter(|it| it.meaning == Meaning::Character) {
            let units = code_units(scalar, value).ok_or_else(unfit)?;
            count(units.len())?;
            units.into_iter().for_each(|unit| self.put(scalar, unit.into()));
        } else if let Some(bytes) = as_bytes(value) {
            count(layout.is_bytes().then_some(bytes.len()).ok_or_else(unfit)?)?;
            self.out.extend(bytes);
        } else {
            let items = items(value).ok_or_else(unfit)?;
            count(items.len())?;
            let element = self.layouts.element(layout, array)?;
            for (index, item) in items.iter().enumerate() {
                self.value(element, item).map_err(|it| it.at_index(index))?;
            }
        }
        Ok(())
    }

    fn record(&mut self, layout: Layout<'m>, fields: &'m [Field], value: &Value<'_>) -> Result {
        let parts = match value.cast::<PyTuple>() {
            Ok(tuple) if tuple.len() == fields.len() => tuple.iter().collect(),
            _ => entries(layout, &Vec::from_iter(fields.iter().map(|it| &*it.name)), value)?,
        };
        for (field, part) in fields.iter().zip(&parts) {
            let layout = self.layouts.part(&field.datatype)?;
            self.value(layout, part).map_err(|it| it.in_field(&field.name))?;
        }
        Ok(())
    }

    fn variant(
        &mut self,
        layout: Layout<'m>,
        discriminant: &'m Field,
        alternatives: &'m [Alternative],
        value: &Value<'_>,
    ) -> Result {
        let (name, selector) = (&*discriminant.name, self.layouts.part(&discriminant.datatype)?);
        let given = value.get_item(name).map_err(|_| unfit(layout, value))?;
        let number = number(selector, &given).map_err(|it| it.in_field(name))?;
        let chosen = self.layouts.alternative(selector, alternatives, number)?;
        let (names, layouts): (Vec<_>, Vec<_>) =
            [(name, selector)].into_iter().chain(chosen).unzip();
        for (index, part) in entries(layout, &names, value)?.iter().enumerate() {
            self.value(layouts[index], part).map_err(|it| it.in_field(names[index]))?;
        }
        Ok(())
    }
}

/// A scalar's or an enumerator's bits.
fn number(layout: Layout<'_>, value: &Value<'_>) -> Result<i128> {
    let number = match layout.form {
        Form::Scalar(Scalar { meaning: Meaning::Float, bytes, .. }) => {
            value.extract::<f64>().ok().and_then(|float| match bytes {
                8 => Some(float.to_bits().into()),
                _ if float.is_finite() && !(float as f32).is_finite() => None,
                _ => Some((float as f32).to_bits().into()),
            })
        }
        Form::Scalar(scalar) if scalar.meaning == Meaning::Character => {
            code_units(scalar, value).filter(|it| it.len() == 1).map(|it| it[0].into())
        }
        Form::Scalar(scalar) if scalar.meaning == Meaning::Boolean => {
            value.extract::<bool>().ok().map(i128::from)
        }
        Form::Scalar(scalar) => integer(value).filter(|it| scalar.range().contains(it)),
        Form::Enumerated(_, enumerators) => enumerator(enumerators, value),
        _ => None,
    };
    number.ok_or_else(|| unfit(layout, value))
}

fn integer(value: &Value<'_>) -> Option<i128> {
    value.extract::<i64>().map(i128::from).or_else(|_| value.extract::<u64>().map(i128::from)).ok()
}

/// By its name, by its value, or as a member of an `enum.Enum` with that name.
fn enumerator(all: &[Enumerator], value: &Value<'_>) -> Option<i128> {
    let named = |name: &Value<'_>| {
        let name = name.extract::<&str>().ok()?;
        values_of(all.iter().find(|it| it.name == name)?).next()
    };
    let numbered = || integer(value).filter(|number| all.iter().any(|it| stands_for(it, *number)));
    named(value).or_else(|| named(&value.getattr("name").ok()?)).or_else(numbered)
}

fn code_units(character: Scalar, value: &Value<'_>) -> Option<Vec<u16>> {
    let text = value.extract::<&str>().ok()?;
    (character.bytes > 1 || text.is_ascii()).then(|| text.encode_utf16().collect())
}

/// The elements of anything that can be indexed by position. A set has no repeatable order.
fn items<'py>(value: &Value<'py>) -> Option<Vec<Value<'py>>> {
    let indexed = value.hasattr("__getitem__").ok()? && value.len().is_ok();
    if !indexed || value.is_instance_of::<PyString>() || value.cast::<PyMapping>().is_ok() {
        return None;
    }
    value.try_iter().ok()?.map(|item| item.ok()).collect()
}

/// The values of a mapping that has just these keys.
fn entries<'py>(layout: Layout<'_>, keys: &[&str], value: &Value<'py>) -> Result<Vec<Value<'py>>> {
    let mapping = value.cast::<PyMapping>().ok().filter(|it| it.len().ok() == Some(keys.len()));
    let found = mapping.and_then(|it| keys.iter().map(|key| it.get_item(key).ok()).collect());
    found.ok_or_else(|| expected(layout, &format!("a dict of {}", keys.join(", ")), value))
}

fn unfit(layout: Layout<'_>, value: &Value<'_>) -> Mismatch {
    let wanted = match layout.form {
        Form::Scalar(scalar) => match scalar.meaning {
            Meaning::Signed | Meaning::Unsigned => {
                format!("an int from {} to {}", scalar.range().start(), scalar.range().end())
            }
            Meaning::Float => format!("a float of {} bits", 8 * scalar.bytes),
            Meaning::Boolean => "a bool".into(),
            Meaning::Character => "a str of one character".into(),
            Meaning::Unknown => format!("{} bytes", scalar.bytes),
        },
        Form::Enumerated(_, all) => {
            let names = Vec::from_iter(all.iter().take(12).map(|it| &*it.name));
            format!("one of {}{}", names.join(", "), if all.len() > 12 { ", ..." } else { "" })
        }
        Form::Array(array) => {
            let class = match array.scalar {
                Some(Scalar { meaning: Meaning::Character, bytes: 1, .. }) => "an ASCII str",
                Some(Scalar { meaning: Meaning::Character, .. }) => "a str",
                _ if layout.is_bytes() => "bytes",
                _ => "a list",
            };
            match array.cardinality {
                Cardinality::Fixed(exact) => format!("{class} of length {exact}"),
                Cardinality::Range(least, most) => format!("{class} of length {least} to {most}"),
                Cardinality::Dynamic => class.into(),
            }
        }
        Form::Record(_) => "a dict".into(),
        Form::Variant(discriminant, _) => format!("a dict with {}", discriminant.name),
    };
    expected(layout, &wanted, value)
}

fn expected(layout: Layout<'_>, wanted: &str, value: &Value<'_>) -> Mismatch {
    Mismatch::new(format!("expected {} ({wanted}), but got {}", layout.name, describe(value)))
}
