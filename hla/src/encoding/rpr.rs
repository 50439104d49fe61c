//! The arrays of the RPR FOM, which have no count.

use super::{Aligned, Decode, Encode, Reader, Writer, cursor::mismatch};
use crate::Exception;

/// Text as an `RPRnullTerminatedArray`, such as `RTIobjectId`. A null or a character outside ASCII
/// is written as `?`.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct NullTerminated<S = String>(pub S);

impl<S> Aligned for NullTerminated<S> {
    const BOUNDARY: usize = 1;
}

impl<S: AsRef<str>> Encode for NullTerminated<S> {
    fn write(&self, out: &mut Writer) {
        let octet = |c: char| if c.is_ascii() && c != '\0' { c as u8 } else { b'?' };
        self.0.as_ref().chars().for_each(|c| out.put(&[octet(c)]));
        out.put(&[0]);
    }
}

impl Decode for NullTerminated {
    fn read(input: &mut Reader<'_>) -> Result<Self, Exception> {
        let mut text = String::new();
        loop {
            match input.take_array()? {
                [0] => return Ok(Self(text)),
                [octet @ ..=127] => text.push(octet.into()),
                _ => return Err(mismatch("a null-terminated text has a byte above 127".into())),
            }
        }
    }
}

/// An `RPRlengthlessArray`. It ends where the value does, so it cannot be a part of another.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Lengthless<T>(pub Vec<T>);

impl<T: Encode> Encode for Lengthless<T> {
    fn write(&self, out: &mut Writer) {
        T::write_all(&self.0, out);
    }
}

impl<T: Decode> Decode for Lengthless<T> {
    fn read(input: &mut Reader<'_>) -> Result<Self, Exception> {
        let mut elements = Vec::new();
        while !input.is_at_end() {
            let left = input.left();
            elements.push(T::read(input)?);
            if input.left() == left {
                return Err(mismatch("a lengthless array has elements of no length".into()));
            }
        }
        Ok(Self(elements))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::encoding::{decode, encode};

    #[test]
    fn text_ends_at_its_null() {
        let (value, bytes) = ((NullTerminated("ab".to_owned()), 7_i16), *b"ab\0\0\0\x07");
        assert_eq!(encode(&value), bytes);
        assert_eq!(decode(&bytes), Ok(value));
        assert_eq!(encode(&NullTerminated("é\0")), b"??\0");
        assert!(decode::<NullTerminated>(b"ab").is_err());
    }

    #[test]
    fn a_lengthless_array_ends_with_the_value() {
        let value = Lengthless(vec![(1_i16, 2_u8), (0, 0)]);
        assert_eq!(encode(&value), [0, 1, 2, 0, 0, 0, 0]);
        assert_eq!(decode(&[0, 1, 2, 0, 0, 0, 0]).as_ref(), Ok(&value));
        assert_eq!(decode(&[0, 1, 2, 0, 0, 0, 0, 0]), Ok(value));
        assert_eq!(decode(&[]), Ok(Lengthless::<i32>(Vec::new())));
        assert!(decode::<Lengthless<i32>>(&[0, 0, 0, 1, 2]).is_err());
        assert!(decode::<Lengthless<[u8; 0]>>(&[1]).is_err());
    }
}
