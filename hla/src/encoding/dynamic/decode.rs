//! From bytes to a value. The bytes are another model's word, so every count is checked.

use super::{
    MAX_DEPTH, Mismatch,
    layout::{
        Array, COUNT_BYTES, Ending, Form, Layout, Layouts, Meaning, Scalar, Variant, counter_of,
        stands_for,
    },
};
use crate::fom::{Cardinality, Endian, Enumerator, Field};

type Result<T> = std::result::Result<T, Mismatch>;

type Fields<'m, B> = Vec<(&'m str, <B as Build>::Value)>;

/// Makes one language's values of the decoded parts.
pub trait Build {
    type Value;
    /// What padding stands for.
    fn nothing(&self) -> Self::Value;
    fn boolean(&self, value: bool) -> Result<Self::Value>;
    fn integer(&self, value: i128) -> Result<Self::Value>;
    fn single(&self, value: f32) -> Result<Self::Value>;
    fn double(&self, value: f64) -> Result<Self::Value>;
    fn text(&self, value: String) -> Result<Self::Value>;
    fn bytes(&self, value: &[u8]) -> Result<Self::Value>;
    fn enumerator(&self, all: &[Enumerator], found: &Enumerator) -> Result<Self::Value>;
    fn list(&self, elements: Vec<Self::Value>) -> Result<Self::Value>;
    fn record(&self, fields: Vec<(&str, Self::Value)>) -> Result<Self::Value>;
}

/// Parts that take no bytes could otherwise fill the memory.
const MAX_EMPTY_PARTS: usize = 1 << 20;

/// Encoders differ in two places: some pad a variant record that has no alternative, as Pitch's
/// does, and some pad a value's end up to its own boundary. A reading that needs no padding at the
/// end comes first, since that padding could hide a field that is zero.
pub fn decode<'m, B: Build>(
    build: &B,
    layouts: &mut Layouts<'m>,
    layout: Layout<'m>,
    bytes: &[u8],
    may_pad_variants: bool,
) -> Result<B::Value> {
    let total = bytes.len();
    let mut read = |pads_variants| {
        let mut decoder = Decoder {
            build,
            layouts,
            bytes,
            position: 0,
            depth: 0,
            empty_parts: 0,
            last: true,
            pads_variants,
        };
        let value = decoder.value(layout)?;
        match (decoder.position, decoder.only_padding_is_left(layout.boundary)) {
            (used, true) => Ok((value, used == total)),
            (used, false) => Err(Mismatch::new(format!(
                "{} ends after {used} of the {total} bytes",
                layout.name
            ))),
        }
    };
    let standard = read(false);
    if matches!(standard, Ok((_, true))) || !may_pad_variants {
        return standard.map(|(value, _)| value);
    }
    match (standard, read(true)) {
        (_, Ok((value, true))) | (Ok((value, _)), _) | (_, Ok((value, _))) => Ok(value),
        (Err(mismatch), Err(_)) => Err(mismatch),
    }
}

struct Decoder<'a, 'm, B> {
    build: &'a B,
    layouts: &'a mut Layouts<'m>,
    /// They end with the value, or with the alternative in hand if its length is known.
    bytes: &'a [u8],
    position: usize,
    depth: usize,
    empty_parts: usize,
    /// Whether the part in hand is the last in `bytes`.
    last: bool,
    pads_variants: bool,
}

impl<'a, 'm, B: Build> Decoder<'a, 'm, B> {
    fn value(&mut self, layout: Layout<'m>) -> Result<B::Value> {
        if self.depth >= MAX_DEPTH {
            return Err(Mismatch::too_deep());
        }
        self.pad(layout, layout.boundary)?;
        let (start, last) = (self.position, self.last);
        self.depth += 1;
        let value = self.aligned(layout)?;
        (self.depth, self.last) = (self.depth - 1, last);
        self.empty_parts += usize::from(self.position == start);
        match self.empty_parts <= MAX_EMPTY_PARTS {
            true => Ok(value),
            false => Err(Mismatch::new(format!("over {MAX_EMPTY_PARTS} parts are empty"))),
        }
    }

    fn aligned(&mut self, layout: Layout<'m>) -> Result<B::Value> {
        match layout.form {
            Form::Scalar(scalar) => self.scalar(layout, scalar),
            Form::Enumerated(scalar, all) => {
                let number = number(scalar, self.take(layout, scalar.bytes)?);
                match all.iter().find(|it| stands_for(it, number)) {
                    Some(found) => self.build.enumerator(all, found),
                    None => self.build.integer(number),
                }
            }
            Form::Array(array) => self.array(layout, array),
            Form::Record(fields) => self.build.record(self.record(layout, fields)?),
            Form::Variant(variant) => self.build.record(self.variant(layout, variant)?),
            Form::Padding(boundary) => {
                self.pad(layout, boundary)?;
                Ok(self.build.nothing())
            }
        }
    }

    fn record(&mut self, of: Layout<'m>, fields: &'m [Field]) -> Result<Fields<'m, B>> {
        let (mut record, last) = (Vec::with_capacity(fields.len()), self.last);
        let is_counter =
            |name: &str| fields.iter().any(|it| counter_of(of.name, &it.name) == Some(name));
        let mut counted = None;
        for (index, field) in fields.iter().enumerate() {
            let mut layout = self.layouts.part(&field.datatype)?;
            if let Form::Array(array) = &mut layout.form
                && counter_of(of.name, &field.name).is_some()
                && let Some(count) = counted
            {
                array.cardinality = Cardinality::Fixed(u64::try_from(count)?);
            }
            self.last = last && index + 1 == fields.len();
            self.field(&mut record, &field.name, layout)?;
            if let Form::Scalar(scalar @ Scalar { bytes: ..=8, .. }) = layout.form
                && is_counter(&field.name)
            {
                counted =
                    Some(number(scalar, &self.bytes[self.position - scalar.bytes..self.position]));
            }
        }
        Ok(record)
    }

    fn variant(&mut self, layout: Layout<'m>, variant: Variant<'m>) -> Result<Fields<'m, B>> {
        let (mut record, start) = (Vec::new(), self.position);
        let selector = self.layouts.part(&variant.discriminant.datatype)?;
        let (Form::Scalar(scalar @ Scalar { bytes: ..=8, .. }) | Form::Enumerated(scalar, _)) =
            selector.form
        else {
            return Err(Mismatch::new(format!("{} is not enumerated", selector.name)));
        };
        self.field(&mut record, &variant.discriminant.name, selector)?;
        let number = number(scalar, &self.bytes[start..self.position]);
        let chosen = self.layouts.alternative(selector, variant, number)?;
        match chosen {
            _ if variant.sized.is_some() => self.sized(&mut record, layout, variant, chosen)?,
            Some((name, alternative)) => self.field(&mut record, name, alternative)?,
            None if self.pads_variants => {
                let boundary = self.layouts.alternatives_boundary(variant)?;
                if self.pad(layout, boundary)?.iter().any(|byte| *byte != 0) {
                    return Err(Mismatch::new("the padding is not zero"));
                }
            }
            None => {}
        }
        Ok(record)
    }

    /// An alternative that follows its length, which is there so that an unknown one can be skipped.
    fn sized(
        &mut self,
        record: &mut Fields<'m, B>,
        layout: Layout<'m>,
        variant: Variant<'m>,
        chosen: Option<(&'m str, Layout<'m>)>,
    ) -> Result<()> {
        let length = self.count(layout, "bytes")?;
        if length > 0 || chosen.is_some() {
            let boundary = self.layouts.alternatives_boundary(variant)?;
            self.pad(layout, boundary)?;
        }
        let (whole, start) = (self.bytes, self.position);
        self.take(layout, length)?;
        let Some((name, alternative)) = chosen else { return Ok(()) };
        (self.bytes, self.position, self.last) = (&whole[..start + length], start, true);
        self.field(record, name, alternative)?;
        if !self.only_padding_is_left(alternative.boundary) {
            let why = format!("it ends after {} of its {length} bytes", self.position - start);
            return Err(Mismatch::new(why).in_field(name));
        }
        (self.bytes, self.position) = (whole, start + length);
        Ok(())
    }

    fn field(
        &mut self,
        record: &mut Fields<'m, B>,
        name: &'m str,
        layout: Layout<'m>,
    ) -> Result<()> {
        let value = self.value(layout).map_err(|it| it.in_field(name))?;
        if !matches!(layout.form, Form::Padding(_)) {
            record.push((name, value));
        }
        Ok(())
    }

    fn scalar(&mut self, layout: Layout<'m>, scalar: Scalar) -> Result<B::Value> {
        let (build, bytes) = (self.build, self.take(layout, scalar.bytes)?);
        let number = || number(scalar, bytes);
        match scalar.meaning {
            Meaning::Unknown => build.bytes(bytes),
            Meaning::Signed | Meaning::Unsigned => build.integer(number()),
            Meaning::Boolean => build.boolean(number() != 0),
            Meaning::Character => build.text(text(layout, scalar, bytes)?),
            Meaning::Float if scalar.bytes == 4 => build.single(f32::from_bits(number() as u32)),
            Meaning::Float => build.double(f64::from_bits(number() as u64)),
        }
    }

    fn array(&mut self, layout: Layout<'m>, array: Array<'m>) -> Result<B::Value> {
        let count = self.length(layout, array)?;
        let character = array.scalar.filter(|it| it.meaning == Meaning::Character);
        let value = match (count, character) {
            (Some(count), Some(scalar)) => {
                let bytes = self.take(layout, count.saturating_mul(scalar.bytes))?;
                self.build.text(text(layout, scalar, bytes)?)?
            }
            (Some(count), None) if layout.is_bytes() => {
                self.build.bytes(self.take(layout, count)?)?
            }
            _ => self.build.list(self.elements(layout, array, count)?)?,
        };
        if let (Ending::Null, Some(null)) = (array.ending, array.scalar) {
            self.take(layout, null.bytes)?;
        }
        Ok(value)
    }

    /// The number of elements, unless only reading them can tell.
    fn length(&mut self, layout: Layout<'m>, array: Array<'m>) -> Result<Option<usize>> {
        let (rest, name) = (&self.bytes[self.position..], layout.name);
        match (array.ending, array.cardinality, array.scalar) {
            (Ending::Counted, ..) => self.count(layout, "elements").map(Some),
            (Ending::Null, _, Some(Scalar { bytes, .. })) => {
                let null = rest.chunks_exact(bytes).position(|it| it.iter().all(|it| *it == 0));
                null.map(Some).ok_or_else(|| Mismatch::new(format!("no null ends this {name}")))
            }
            (_, Cardinality::Fixed(count), _) => Ok(Some(count as usize)),
            _ if !self.last => Err(Mismatch::new(format!(
                "more follows this {name}, and nothing says where it ends"
            ))),
            (.., scalar) => {
                let unpadded = scalar.filter(|it| it.bytes.is_power_of_two());
                Ok(unpadded.map(|it| rest.len() / it.bytes))
            }
        }
    }

    fn elements(
        &mut self,
        layout: Layout<'m>,
        array: Array<'m>,
        count: Option<usize>,
    ) -> Result<Vec<B::Value>> {
        let (mut list, element) = (Vec::new(), self.layouts.element(layout, array)?);
        self.last = false;
        for index in 0..count.unwrap_or(usize::MAX) {
            if count.is_none() && self.only_padding_is_left(element.boundary) {
                break;
            }
            list.push(self.value(element).map_err(|it| it.at_index(index))?);
        }
        Ok(list)
    }

    fn count(&mut self, layout: Layout<'m>, of: &str) -> Result<usize> {
        let counter = Scalar { meaning: Meaning::Signed, bytes: COUNT_BYTES, endian: Endian::Big };
        self.pad(layout, COUNT_BYTES)?;
        let count = number(counter, self.take(layout, COUNT_BYTES)?);
        usize::try_from(count)
            .map_err(|_| Mismatch::new(format!("{} claims {count} {of}", layout.name)))
    }

    fn only_padding_is_left(&self, boundary: usize) -> bool {
        let rest = &self.bytes[self.position..];
        let padded = self.bytes.len() == self.position.next_multiple_of(boundary);
        rest.is_empty() || (padded && rest.iter().all(|byte| *byte == 0))
    }

    fn pad(&mut self, layout: Layout<'m>, boundary: usize) -> Result<&'a [u8]> {
        self.take(layout, self.position.next_multiple_of(boundary) - self.position)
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

fn text(layout: Layout<'_>, character: Scalar, bytes: &[u8]) -> Result<String> {
    let units = bytes.chunks(character.bytes).map(|unit| number(character, unit) as u16);
    let text = char::decode_utf16(units).map(|it| it.ok()).collect::<Option<String>>();
    text.filter(|text| character.bytes > 1 || text.is_ascii())
        .ok_or_else(|| Mismatch::new(format!("the bytes are no valid text for {}", layout.name)))
}
