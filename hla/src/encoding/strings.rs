//! Strings, which are variable arrays of characters.

use super::{
    Aligned, Decode, Encode, Reader, Writer,
    cursor::{COUNT_BOUNDARY, mismatch},
};
use crate::Exception;

/// Text as an `HLAASCIIstring`. A character outside ASCII is written as `?`, and refused when read.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ascii<S = String>(pub S);

impl Aligned for str {
    const BOUNDARY: usize = COUNT_BOUNDARY;
}

impl Encode for str {
    fn write(&self, out: &mut Writer) {
        out.count(self.encode_utf16().count(), COUNT_BOUNDARY);
        self.encode_utf16().for_each(|unit| out.put(&unit.to_be_bytes()));
    }

    fn shape(&self) -> Option<&'static str> {
        String::SHAPE
    }
}

impl Aligned for String {
    const BOUNDARY: usize = COUNT_BOUNDARY;
}

impl Encode for String {
    fn write(&self, out: &mut Writer) {
        self.as_str().write(out);
    }

    fn shape(&self) -> Option<&'static str> {
        Self::SHAPE
    }
}

impl Decode for String {
    const SHAPE: Option<&'static str> = Some("HLAunicodeString");

    fn read(input: &mut Reader<'_>) -> Result<Self, Exception> {
        Self::from_utf16(&Vec::read(input)?)
            .map_err(|_| mismatch("an HLAunicodeString is not valid UTF-16".into()))
    }
}

impl<S> Aligned for Ascii<S> {
    const BOUNDARY: usize = COUNT_BOUNDARY;
}

impl<S: AsRef<str>> Encode for Ascii<S> {
    fn write(&self, out: &mut Writer) {
        let text = self.0.as_ref();
        if text.is_ascii() {
            out.count(text.len(), COUNT_BOUNDARY);
            return out.put(text.as_bytes());
        }
        out.count(text.chars().count(), COUNT_BOUNDARY);
        text.chars().for_each(|c| out.put(&[if c.is_ascii() { c as u8 } else { b'?' }]));
    }

    fn shape(&self) -> Option<&'static str> {
        <Ascii>::SHAPE
    }
}

impl Decode for Ascii {
    const SHAPE: Option<&'static str> = Some("HLAASCIIstring");

    fn read(input: &mut Reader<'_>) -> Result<Self, Exception> {
        let text = String::from_utf8(Vec::read(input)?).ok().filter(|text| text.is_ascii());
        text.map(Self).ok_or_else(|| mismatch("an HLAASCIIstring has a byte above 127".into()))
    }
}
