//! From bytes to Python. The bytes are another model's word, so every count is checked.

use pyo3::{
    IntoPyObjectExt,
    prelude::*,
    types::{PyBytes, PyDict, PyList},
};
use standfast_virtual_fed::hla::fom::{Cardinality, Endian};

use super::{
    MAX_DEPTH, Mismatch,
    layout::{Array, COUNT_BYTES, Form, Layout, Layouts, Meaning, Scalar, stands_for},
};

type Result<T> = std::result::Result<T, Mismatch>;

/// Parts that take no bytes could otherwise fill the memory.
const MAX_EMPTY_PARTS: usize = 1 << 20;

pub fn decode<'m, 'py>(
    py: Python<'py>,
    layouts: &mut Layouts<'m>,
    layout: Layout<'m>,
    bytes: &[u8],
) -> Result<Bound<'py, PyAny>> {
    let mut decoder = Decoder { py, layouts, bytes, position: 0, depth: 0, empty_parts: 0 };
    let value = decoder.value(layout)?;
    let (used, total) = (decoder.position, bytes.len());
    // Some encoders pad a value's end up to its own boundary.
    let padded = total == used.next_multiple_of(layout.boundary);
    if used == total || (padded && bytes[used..].iter().all(|byte| *byte == 0)) {
        return Ok(value);
    }
    Err(Mismatch::new(format!("{} ends after {used} of the {total} bytes", layout.name)))
}

struct Decoder<'a, 'm, 'py> {
    py: Python<'py>,
    layouts: &'a mut Layouts<'m>,
    bytes: &'a [u8],
    position: usize,
    depth: usize,
    empty_parts: usize,
}

impl<'a, 'm, 'py> Decoder<'a, 'm, 'py> {
    fn value(&mut self, layout: Layout<'m>) -> Result<Bound<'py, PyAny>> {
        if self.depth >= MAX_DEPTH {
            return Err(Mismatch::too_deep());
        }
        self.take(layout, self.position.next_multiple_of(layout.boundary) - self.position)?;
        let start = self.position;
        self.depth += 1;
        let value = self.aligned(layout)?;
        self.depth -= 1;
        self.empty_parts += usize::from(self.position == start);
        match self.empty_parts <= MAX_EMPTY_PARTS {
            true => Ok(value),
            false => Err(Mismatch::new(format!("over {MAX_EMPTY_PARTS} parts are empty"))),
        }
    }

    fn aligned(&mut self, layout: Layout<'m>) -> Result<Bound<'py, PyAny>> {
        let py = self.py;
        match layout.form {
            Form::Scalar(scalar) => self.scalar(layout, scalar),
            Form::Enumerated(scalar, all) => {
                let number = number(scalar, self.take(layout, scalar.bytes)?);
                Ok(match all.iter().find(|it| stands_for(it, number)) {
                    Some(enumerator) => enumerator.name.as_str().into_bound_py_any(py)?,
                    None => integer(py, number)?,
                })
            }
            Form::Array(array) => self.array(layout, array),
            Form::Record(fields) => {
                let record = PyDict::new(py);
                for field in fields {
                    let layout = self.layouts.part(&field.datatype)?;
                    self.field(&record, &field.name, layout)?;
                }
                Ok(record.into_any())
            }
            Form::Variant(discriminant, alternatives) => {
                let (record, start) = (PyDict::new(py), self.position);
                let selector = self.layouts.part(&discriminant.datatype)?;
                let (Form::Scalar(scalar @ Scalar { bytes: ..=8, .. })
                | Form::Enumerated(scalar, _)) = selector.form
                else {
                    return Err(Mismatch::new(format!("{} is not enumerated", selector.name)));
                };
                self.field(&record, &discriminant.name, selector)?;
                let number = number(scalar, &self.bytes[start..self.position]);
                let chosen = self.layouts.alternative(selector, alternatives, number)?;
                chosen.map_or(Ok(()), |(name, layout)| self.field(&record, name, layout))?;
                Ok(record.into_any())
            }
        }
    }

    fn field(&mut self, record: &Bound<'py, PyDict>, name: &str, layout: Layout<'m>) -> Result<()> {
        Ok(record.set_item(name, self.value(layout).map_err(|it| it.in_field(name))?)?)
    }

    fn scalar(&mut self, layout: Layout<'m>, scalar: Scalar) -> Result<Bound<'py, PyAny>> {
        let (py, bytes) = (self.py, self.take(layout, scalar.bytes)?);
        let number = || number(scalar, bytes);
        Ok(match scalar.meaning {
            Meaning::Unknown => PyBytes::new(py, bytes).into_any(),
            Meaning::Signed | Meaning::Unsigned => integer(py, number())?,
            Meaning::Boolean => (number() != 0).into_bound_py_any(py)?,
            Meaning::Character => text(layout, scalar, bytes)?.into_bound_py_any(py)?,
            Meaning::Float if scalar.bytes == 4 => {
                f32::from_bits(number() as u32).into_bound_py_any(py)?
            }
            Meaning::Float => f64::from_bits(number() as u64).into_bound_py_any(py)?,
        })
    }

    fn array(&mut self, layout: Layout<'m>, array: Array<'m>) -> Result<Bound<'py, PyAny>> {
        let count = match array.cardinality {
            Cardinality::Fixed(count) if !array.counted => count as usize,
            _ => {
                let counter =
                    Scalar { meaning: Meaning::Signed, bytes: COUNT_BYTES, endian: Endian::Big };
                let count = number(counter, self.take(layout, COUNT_BYTES)?);
                let claim = || Mismatch::new(format!("{} claims {count} elements", layout.name));
                usize::try_from(count).map_err(|_| claim())?
            }
        };
        if layout.is_bytes() {
            return Ok(PyBytes::new(self.py, self.take(layout, count)?).into_any());
        }
        if let Some(scalar) = array.scalar.filter(|it| it.meaning == Meaning::Character) {
            let bytes = self.take(layout, count.saturating_mul(scalar.bytes))?;
            return Ok(text(layout, scalar, bytes)?.into_bound_py_any(self.py)?);
        }
        let (list, element) = (PyList::empty(self.py), self.layouts.element(layout, array)?);
        for index in 0..count {
            list.append(self.value(element).map_err(|it| it.at_index(index))?)?;
        }
        Ok(list.into_any())
    }

    fn take(&mut self, layout: Layout<'m>, length: usize) -> Result<&'a [u8]> {
        let taken = self.bytes[self.position..].get(..length).ok_or_else(|| {
            let total = self.bytes.len();
            Mismatch::new(format!("the {total} bytes end before this {} does", layout.name))
        })?;
        self.position += length;
        Ok(taken)
    }
}

/// The number in at most eight bytes.
fn number(scalar: Scalar, bytes: &[u8]) -> i128 {
    let shift = |number: i128, byte: &u8| number << 8 | i128::from(*byte);
    let number = match scalar.endian {
        Endian::Big => bytes.iter().fold(0, shift),
        Endian::Little => bytes.iter().rev().fold(0, shift),
    };
    let negative = scalar.meaning == Meaning::Signed && number > *scalar.range().end();
    if negative { number - (1 << (8 * bytes.len())) } else { number }
}

fn integer(py: Python<'_>, number: i128) -> PyResult<Bound<'_, PyAny>> {
    match i64::try_from(number) {
        Ok(signed) => signed.into_bound_py_any(py),
        Err(_) => (number as u64).into_bound_py_any(py),
    }
}

fn text(layout: Layout<'_>, character: Scalar, bytes: &[u8]) -> Result<String> {
    let units = bytes.chunks(character.bytes).map(|unit| number(character, unit) as u16);
    let text = char::decode_utf16(units).map(|it| it.ok()).collect::<Option<String>>();
    text.filter(|text| character.bytes > 1 || text.is_ascii())
        .ok_or_else(|| Mismatch::new(format!("the bytes are no valid text for {}", layout.name)))
}
