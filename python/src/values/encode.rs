//! From Python to bytes. Padding comes before a part, so none follows the last one.

use pyo3::{
    prelude::*,
    types::{PyMapping, PyString, PyTuple},
};
use standfast_virtual_fed::{
    MAX_MESSAGE_BYTES,
    hla::fom::{Cardinality, Endian, Enumerator, Field},
};

use super::{
    MAX_DEPTH, Mismatch, as_bytes, describe, first_format,
    layout::{
        Array, COUNT_BYTES, Ending, Form, Layout, Layouts, Meaning, Scalar, Variant, counter_of,
        stands_for, truth, values_of,
    },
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
        self.pad(layout.boundary)?;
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
            Form::Variant(variant) => self.variant(layout, variant, value),
            Form::Padding(boundary) => self.pad(boundary),
        };
        self.depth -= 1;
        outcome
    }

    fn pad(&mut self, boundary: usize) -> Result {
        let end = self.out.len().next_multiple_of(boundary);
        if end > MAX_MESSAGE_BYTES {
            return Err(Mismatch::new("the message is too large; send it in parts"));
        }
        self.out.resize(end, 0);
        Ok(())
    }

    fn put(&mut self, scalar: Scalar, number: i128) {
        let bytes = &number.to_le_bytes()[..scalar.bytes];
        match scalar.endian {
            Endian::Big => self.out.extend(bytes.iter().rev()),
            Endian::Little => self.out.extend(bytes),
        }
    }

    fn array(&mut self, layout: Layout<'m>, array: Array<'m>, value: &Value<'_>) -> Result {
        let (start, unfit) = (self.out.len(), || unfit(layout, value));
        let mut count = |count: usize| {
            let fits = match array.cardinality {
                Cardinality::Fixed(exact) => count as u64 == exact,
                Cardinality::Range(least, most) => (least..=most).contains(&(count as u64)),
                Cardinality::Dynamic => true,
            };
            let count = i32::try_from(count).ok().filter(|_| fits).ok_or_else(unfit)?;
            if array.ending == Ending::Counted {
                self.out.extend(count.to_be_bytes());
            }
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
        if let (Ending::Null, Some(Scalar { bytes, .. })) = (array.ending, array.scalar) {
            if self.out[start..].chunks(bytes).any(|element| element.iter().all(|it| *it == 0)) {
                return Err(expected(layout, "without a null, which would end it", value));
            }
            self.out.resize(self.out.len() + bytes, 0);
        }
        Ok(())
    }

    fn record(&mut self, layout: Layout<'m>, fields: &'m [Field], value: &Value<'_>) -> Result {
        let layouts = fields.iter().map(|it| self.layouts.part(&it.datatype));
        let layouts = layouts.collect::<Result<Vec<_>>>()?;
        let is_padding = |layout: &Layout<'_>| matches!(layout.form, Form::Padding(_));
        let given = fields.iter().zip(&layouts).filter(|(_, layout)| !is_padding(layout));
        let names = Vec::from_iter(given.map(|(field, _)| &*field.name));
        let parts = match value.cast::<PyTuple>() {
            Ok(tuple) if tuple.len() == names.len() => in_order(tuple, &names),
            _ => entries(layout, &names, value)?,
        };
        check_counts(layout, &names, &parts)?;
        let mut parts = parts.iter();
        for (field, layout) in fields.iter().zip(layouts) {
            let part = if is_padding(&layout) { None } else { parts.next() };
            self.value(layout, part.unwrap_or(value)).map_err(|it| it.in_field(&field.name))?;
        }
        Ok(())
    }

    fn variant(&mut self, layout: Layout<'m>, variant: Variant<'m>, value: &Value<'_>) -> Result {
        let name = &*variant.discriminant.name;
        let selector = self.layouts.part(&variant.discriminant.datatype)?;
        let given = value.get_item(name).map_err(|_| unfit(layout, value))?;
        let number = number(selector, &given).map_err(|it| it.in_field(name))?;
        let chosen = self.layouts.alternative(selector, variant, number)?;
        let names = Vec::from_iter([name].into_iter().chain(chosen.map(|(name, _)| name)));
        let parts = entries(layout, &names, value)?;
        self.value(selector, &given).map_err(|it| it.in_field(name))?;
        let length_at = self.out.len().next_multiple_of(COUNT_BYTES);
        if variant.sized.is_some() {
            self.out.resize(length_at + COUNT_BYTES, 0);
        }
        let Some(((name, layout), part)) = chosen.zip(parts.last()) else { return Ok(()) };
        let start = self.out.len().next_multiple_of(layout.boundary);
        self.value(layout, part).map_err(|it| it.in_field(name))?;
        if variant.sized.is_some() {
            let length = u32::try_from(self.out.len() - start).unwrap_or(u32::MAX);
            self.out[length_at..][..COUNT_BYTES].copy_from_slice(&length.to_be_bytes());
        }
        Ok(())
    }
}

/// A tuple's parts: by name if it is a named tuple with these names, and else as they stand.
fn in_order<'py>(tuple: &Bound<'py, PyTuple>, names: &[&str]) -> Vec<Value<'py>> {
    let by_name = || {
        let own: Vec<String> = tuple.getattr("_fields").ok()?.extract().ok()?;
        let part = |name: &&str| tuple.get_item(own.iter().position(|it| it == name)?).ok();
        names.iter().map(part).collect()
    };
    let may_have_names = !tuple.is_exact_instance_of::<PyTuple>() && !first_format();
    may_have_names.then(by_name).flatten().unwrap_or_else(|| tuple.iter().collect())
}

/// A wrong count would make the receiver misread all that follows.
fn check_counts(record: Layout<'_>, names: &[&str], parts: &[Value<'_>]) -> Result {
    for (name, part) in names.iter().zip(parts).filter(|_| record.extended) {
        let Some(counter) = counter_of(record.name, name) else { continue };
        let count = names.iter().zip(parts).find(|(name, _)| **name == counter);
        if count.is_some_and(|(_, count)| count.extract::<usize>().ok() != part.len().ok()) {
            return Err(Mismatch::new(format!("its length is not {counter}")).in_field(name));
        }
    }
    Ok(())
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

/// By its name, by its value, as a member of an `enum.Enum` with that name, or as its truth.
fn enumerator(all: &[Enumerator], value: &Value<'_>) -> Option<i128> {
    let named = |name: &Value<'_>| {
        let name = name.extract::<&str>().ok()?;
        values_of(all.iter().find(|it| it.name == name)?).next()
    };
    let numbered = || integer(value).filter(|number| all.iter().any(|it| stands_for(it, *number)));
    let boolean = || {
        let given = value.extract::<bool>().ok().filter(|_| !first_format())?;
        values_of(all.iter().find(|it| truth(all, it) == Some(given))?).next()
    };
    let member = || named(&value.getattr("name").ok()?);
    named(value).or_else(member).or_else(boolean).or_else(numbered)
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
        Form::Variant(variant) => format!("a dict with {}", variant.discriminant.name),
        Form::Padding(_) => "nothing".into(),
    };
    expected(layout, &wanted, value)
}

fn expected(layout: Layout<'_>, wanted: &str, value: &Value<'_>) -> Mismatch {
    Mismatch::new(format!("expected {} ({wanted}), but got {}", layout.name, describe(value)))
}
