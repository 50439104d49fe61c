//! Numbers, octets and booleans.

use super::{Aligned, Decode, Encode, Reader, Writer, cursor::mismatch};
use crate::Exception;

/// A number in its little-endian representation, such as `HLAfloat64LE`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct LittleEndian<T>(pub T);

/// A whole value's bytes, untouched: for encodings of your own, and for passing values on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Raw<B = Vec<u8>>(pub B);

macro_rules! number {
    ($type:ty, $shape:expr, $to_bytes:expr, $from_bytes:expr) => {
        impl Aligned for $type {
            const BOUNDARY: usize = size_of::<Self>();
        }

        impl Encode for $type {
            #[inline]
            fn write(&self, out: &mut Writer) {
                out.align(Self::BOUNDARY);
                out.put(&$to_bytes(*self));
            }

            fn shape(&self) -> Option<&'static str> {
                Self::SHAPE
            }
        }

        impl Decode for $type {
            const SHAPE: Option<&'static str> = Some($shape);

            #[inline]
            fn read(input: &mut Reader<'_>) -> Result<Self, Exception> {
                input.align(Self::BOUNDARY)?;
                input.take_array().map($from_bytes)
            }
        }
    };
}

macro_rules! numbers {
    ($($type:ident $name:literal)*) => {$(
        number!($type, concat!($name, "BE"), $type::to_be_bytes, $type::from_be_bytes);
        number!(
            LittleEndian<$type>,
            concat!($name, "LE"),
            |number: Self| number.0.to_le_bytes(),
            |bytes| Self($type::from_le_bytes(bytes))
        );
    )*};
}

numbers! {
    i16 "HLAinteger16" i32 "HLAinteger32" i64 "HLAinteger64"
    u16 "HLAunsignedInteger16" u32 "HLAunsignedInteger32" u64 "HLAunsignedInteger64"
    f32 "HLAfloat32" f64 "HLAfloat64"
}

impl Aligned for u8 {
    const BOUNDARY: usize = 1;
}

impl Encode for u8 {
    fn write(&self, out: &mut Writer) {
        out.put(&[*self]);
    }

    fn shape(&self) -> Option<&'static str> {
        Self::SHAPE
    }

    fn write_all(octets: &[Self], out: &mut Writer) {
        out.put(octets);
    }
}

impl Decode for u8 {
    const SHAPE: Option<&'static str> = Some("HLAoctet");

    fn read(input: &mut Reader<'_>) -> Result<Self, Exception> {
        input.take_array().map(Self::from_be_bytes)
    }

    fn read_all(count: usize, input: &mut Reader<'_>) -> Result<Vec<Self>, Exception> {
        input.take(count).map(<[u8]>::to_vec)
    }
}

impl Aligned for bool {
    const BOUNDARY: usize = i32::BOUNDARY;
}

impl Encode for bool {
    fn write(&self, out: &mut Writer) {
        i32::from(*self).write(out);
    }

    fn shape(&self) -> Option<&'static str> {
        Self::SHAPE
    }
}

impl Decode for bool {
    const SHAPE: Option<&'static str> = Some("HLAboolean");

    fn read(input: &mut Reader<'_>) -> Result<Self, Exception> {
        match i32::read(input)? {
            0 => Ok(false),
            1 => Ok(true),
            other => Err(mismatch(format!("an HLAboolean is 0 or 1, not {other}"))),
        }
    }
}

impl<B: AsRef<[u8]>> Encode for Raw<B> {
    fn write(&self, out: &mut Writer) {
        out.put(self.0.as_ref());
    }
}

impl Decode for Raw {
    fn read(input: &mut Reader<'_>) -> Result<Self, Exception> {
        u8::read_all(input.left(), input).map(Self)
    }
}
