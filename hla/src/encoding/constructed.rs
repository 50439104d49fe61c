//! Arrays and records. Padding comes before a part, so none follows the last one.

use super::{
    Aligned, Decode, Encode, Reader, Writer,
    cursor::{COUNT_BOUNDARY, mismatch},
};
use crate::Exception;

impl<T: Aligned> Aligned for [T] {
    const BOUNDARY: usize = if T::BOUNDARY > COUNT_BOUNDARY { T::BOUNDARY } else { COUNT_BOUNDARY };
}

impl<T: Encode + Aligned> Encode for [T] {
    fn write(&self, out: &mut Writer) {
        out.count(self.len(), Self::BOUNDARY);
        T::write_all(self, out);
    }
}

impl<T: Aligned> Aligned for Vec<T> {
    const BOUNDARY: usize = <[T]>::BOUNDARY;
}

impl<T: Encode + Aligned> Encode for Vec<T> {
    fn write(&self, out: &mut Writer) {
        self.as_slice().write(out);
    }
}

impl<T: Decode + Aligned> Decode for Vec<T> {
    fn read(input: &mut Reader<'_>) -> Result<Self, Exception> {
        T::read_all(input.count(Self::BOUNDARY)?, input)
    }
}

impl<T: Aligned, const N: usize> Aligned for [T; N] {
    const BOUNDARY: usize = T::BOUNDARY;
}

impl<T: Encode + Aligned, const N: usize> Encode for [T; N] {
    fn write(&self, out: &mut Writer) {
        T::write_all(self, out);
    }
}

impl<T: Decode + Aligned, const N: usize> Decode for [T; N] {
    fn read(input: &mut Reader<'_>) -> Result<Self, Exception> {
        Self::try_from(T::read_all(N, input)?)
            .map_err(|_| mismatch(format!("an array does not have {N} elements")))
    }
}

macro_rules! tuples {
    () => {};
    ($first:ident $($rest:ident)*) => {
        tuples!(@one $first $($rest)*);
        tuples!($($rest)*);
    };
    (@one $($field:ident)+) => {
        impl<$($field: Aligned),+> Aligned for ($($field,)+) {
            const BOUNDARY: usize = {
                let mut largest = 1;
                $(if $field::BOUNDARY > largest {
                    largest = $field::BOUNDARY;
                })+
                largest
            };
        }

        impl<$($field: Encode + Aligned),+> Encode for ($($field,)+) {
            #[allow(non_snake_case, reason = "each field is named after its type")]
            fn write(&self, out: &mut Writer) {
                let ($($field,)+) = self;
                out.align(Self::BOUNDARY);
                $($field.write(out);)+
            }
        }

        impl<$($field: Decode + Aligned),+> Decode for ($($field,)+) {
            fn read(input: &mut Reader<'_>) -> Result<Self, Exception> {
                input.align(Self::BOUNDARY)?;
                Ok(($($field::read(input)?,)+))
            }
        }
    };
}

tuples!(A B C D E F G H I J K L);

/// Defines a struct that is encoded as an `HLAfixedRecord` of its fields, in order.
///
/// ```
/// use standfast_hla::encoding::{encode, fixed_record};
///
/// fixed_record! {
///     #[derive(Debug, PartialEq)]
///     pub struct Order {
///         pub index: i32,
///         pub size: f64,
///     }
/// }
///
/// assert_eq!(encode(&Order { index: 1, size: 2.5 }), encode(&(1, 2.5)));
/// ```
#[doc(hidden)]
#[macro_export]
macro_rules! fixed_record {
    (
        $(#[$meta:meta])*
        $visibility:vis struct $name:ident {
            $($(#[$field_meta:meta])* $field_visibility:vis $field:ident: $type:ty),+ $(,)?
        }
    ) => {
        $(#[$meta])*
        $visibility struct $name {
            $($(#[$field_meta])* $field_visibility $field: $type),+
        }

        impl $crate::encoding::Aligned for $name {
            const BOUNDARY: usize = {
                let mut largest = 1;
                $(if <$type as $crate::encoding::Aligned>::BOUNDARY > largest {
                    largest = <$type as $crate::encoding::Aligned>::BOUNDARY;
                })+
                largest
            };
        }

        impl $crate::encoding::Encode for $name {
            fn write(&self, out: &mut $crate::encoding::Writer) {
                out.align(<Self as $crate::encoding::Aligned>::BOUNDARY);
                $($crate::encoding::Encode::write(&self.$field, out);)+
            }
        }

        impl $crate::encoding::Decode for $name {
            fn read(
                input: &mut $crate::encoding::Reader<'_>,
            ) -> ::core::result::Result<Self, $crate::Exception> {
                input.align(<Self as $crate::encoding::Aligned>::BOUNDARY)?;
                ::core::result::Result::Ok(Self {
                    $($field: $crate::encoding::Decode::read(input)?),+
                })
            }
        }
    };
}
