//! The standard data encodings of IEEE 1516.2, as Rust types.
//!
//! | Rust | HLA |
//! |---|---|
//! | `i16`, `i32`, `i64` | `HLAinteger16BE`, `HLAinteger32BE`, `HLAinteger64BE` |
//! | `u16`, `u32`, `u64` | `HLAunsignedInteger16BE` and so on |
//! | `f32`, `f64` | `HLAfloat32BE`, `HLAfloat64BE` |
//! | [`LittleEndian`] of those | the same, ending in `LE` |
//! | `u8`, `bool` | `HLAoctet`, `HLAboolean` |
//! | `String`, `str`; [`Ascii`] | `HLAunicodeString`; `HLAASCIIstring` |
//! | `Vec<T>`, `[T]` | `HLAvariableArray`; of `u8`, `HLAopaqueData` |
//! | `[T; N]` | `HLAfixedArray` |
//! | tuples, [`fixed_record!`] | `HLAfixedRecord` |
//! | [`FederateHandle`](crate::FederateHandle) and the other handles | `HLAhandle` |
//! | [`NullTerminated`], [`Lengthless`] | `RPRnullTerminatedArray`, `RPRlengthlessArray` |
//! | [`Raw`] | any: the bytes are left as they are |
//!
//! ```
//! use standfast_hla::encoding::{decode, encode};
//!
//! let bytes = encode(&(7_u8, 258_i32));
//! assert_eq!(bytes, [7, 0, 0, 0, 0, 0, 1, 2]);
//! assert_eq!(decode::<(u8, i32)>(&bytes), Ok((7, 258)));
//! ```

mod basic;
mod constructed;
mod cursor;
#[doc(hidden)]
pub mod dynamic;
mod handles;
mod rpr;
mod shape;
mod strings;
#[cfg(test)]
mod tests;

pub use basic::{LittleEndian, Raw};
pub use cursor::{Reader, Writer};
pub use rpr::{Lengthless, NullTerminated};
pub use shape::check;
pub use strings::Ascii;

use crate::Exception;
#[doc(inline)]
pub use crate::fixed_record;

/// A value that has an HLA encoding.
pub trait Encode {
    /// Appends the value, after any padding that its octet boundary calls for.
    fn write(&self, out: &mut Writer);

    /// The standard's name for the encoding of a scalar or a string, for [`check`].
    fn shape(&self) -> Option<&'static str> {
        None
    }

    /// Appends an array's elements. Exists so that octets can be copied at once.
    #[doc(hidden)]
    fn write_all(elements: &[Self], out: &mut Writer)
    where
        Self: Sized,
    {
        elements.iter().for_each(|element| element.write(out));
    }
}

/// A value that can be read from its HLA encoding.
pub trait Decode: Sized {
    /// The standard's name for the encoding of a scalar or a string, for [`check`].
    const SHAPE: Option<&'static str> = None;

    /// Reads one value, after any padding that its octet boundary calls for.
    fn read(input: &mut Reader<'_>) -> Result<Self, Exception>;

    /// Reads an array's elements. Exists so that octets can be copied at once.
    #[doc(hidden)]
    fn read_all(count: usize, input: &mut Reader<'_>) -> Result<Vec<Self>, Exception> {
        // The count is the sender's word: reserve no more than the input could fill.
        let mut elements = Vec::with_capacity(count.min(input.left() / size_of::<Self>().max(1)));
        for _ in 0..count {
            elements.push(Self::read(input)?);
        }
        Ok(elements)
    }
}

/// A type that can be an array's element or a record's field.
///
/// Apart from [`Encode`] because an empty array has a boundary too, but no element to ask.
pub trait Aligned {
    /// The octet boundary: a value starts at a multiple of this.
    const BOUNDARY: usize;
}

/// The encoding of `value`.
pub fn encode<T: Encode + ?Sized>(value: &T) -> Vec<u8> {
    // Most values fit, and growing a vector costs more than encoding them.
    encode_over(Vec::with_capacity(64), value)
}

/// The same in the memory of `buffer`, whose content is lost.
#[doc(hidden)]
#[inline]
pub fn encode_over<T: Encode + ?Sized>(buffer: Vec<u8>, value: &T) -> Vec<u8> {
    let mut out = Writer::over(buffer);
    value.write(&mut out);
    out.finish()
}

/// The value that `bytes` encode.
///
/// # Errors
/// `CouldNotDecode` if they are too few or malformed, or if anything but padding follows.
pub fn decode<T: Decode>(bytes: &[u8]) -> Result<T, Exception> {
    let mut input = Reader::new(bytes);
    let value = T::read(&mut input)?;
    input.finish()?;
    Ok(value)
}

impl<T: Encode + ?Sized> Encode for &T {
    fn write(&self, out: &mut Writer) {
        T::write(self, out);
    }

    fn shape(&self) -> Option<&'static str> {
        T::shape(self)
    }
}

impl<T: Aligned + ?Sized> Aligned for &T {
    const BOUNDARY: usize = T::BOUNDARY;
}
