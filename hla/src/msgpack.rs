//! Reading the MessagePack that rmp-serde writes, with structs as arrays.
//!
//! rmp-serde's own reader prepares every type for every marker. That was over a third of the
//! runtime's machine code, most of its build time, and the largest cost of an update. This one
//! reads only what the type asks for. It cannot read structs written as maps.

use std::fmt;

use rmp::Marker;
use serde::de::{self, Deserialize, DeserializeSeed, IntoDeserializer, Visitor};

/// Why bytes are not the MessagePack of what was expected.
#[derive(Debug)]
pub struct DecodeError(Box<Box<str>>); // One word, since every step returns it.

type Result<T> = std::result::Result<T, DecodeError>;

impl fmt::Display for DecodeError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for DecodeError {}

impl de::Error for DecodeError {
    #[cold]
    #[inline(never)]
    fn custom<T: fmt::Display>(why: T) -> Self {
        Self(Box::new(why.to_string().into()))
    }
}

#[cold]
#[inline(never)]
fn expected(what: &str) -> DecodeError {
    de::Error::custom(format_args!("expected {what}"))
}

/// The value at the start of `bytes`, and what follows it. No type may contain itself, as the
/// depth is not limited.
#[inline]
pub fn decode_prefix<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<(T, &'a [u8])> {
    let mut input = Input(bytes);
    Ok((T::deserialize(&mut input)?, input.0))
}

/// The value that is all of `bytes`.
#[inline]
pub fn decode<'a, T: Deserialize<'a>>(bytes: &'a [u8]) -> Result<T> {
    let mut input = Input(bytes);
    let value = T::deserialize(&mut input);
    if value.is_ok() && !input.0.is_empty() { Err(expected("the end")) } else { value }
}

pub(crate) struct Input<'a>(pub &'a [u8]);

impl<'a> Input<'a> {
    #[inline]
    fn fixed<const N: usize>(&mut self) -> Result<[u8; N]> {
        let (bytes, rest) = self.0.split_first_chunk().ok_or_else(|| expected("more bytes"))?;
        self.0 = rest;
        Ok(*bytes)
    }

    #[inline]
    fn marker(&mut self) -> Result<Marker> {
        self.fixed().map(|[byte]| Marker::from_u8(byte))
    }

    #[inline]
    fn peek(&self) -> Option<Marker> {
        self.0.first().copied().map(Marker::from_u8)
    }

    #[inline]
    fn unsigned(&mut self) -> Result<u64> {
        Ok(match self.marker()? {
            Marker::FixPos(value) => value.into(),
            Marker::U8 => u8::from_be_bytes(self.fixed()?).into(),
            Marker::U16 => u16::from_be_bytes(self.fixed()?).into(),
            Marker::U32 => u32::from_be_bytes(self.fixed()?).into(),
            Marker::U64 => u64::from_be_bytes(self.fixed()?),
            _ => return Err(expected("an unsigned integer")),
        })
    }

    fn signed(&mut self) -> Result<i64> {
        rmp::decode::read_int(&mut self.0).map_err(|_| expected("an integer"))
    }

    /// A string's or a binary's bytes.
    #[inline]
    fn bytes(&mut self) -> Result<&'a [u8]> {
        let len = match self.marker()? {
            Marker::FixStr(len) => len.into(),
            Marker::Str8 | Marker::Bin8 => u8::from_be_bytes(self.fixed()?).into(),
            Marker::Str16 | Marker::Bin16 => u16::from_be_bytes(self.fixed()?).into(),
            Marker::Str32 | Marker::Bin32 => u32::from_be_bytes(self.fixed()?) as usize,
            _ => return Err(expected("a string or bytes")),
        };
        self.0.split_off(..len).ok_or_else(|| expected("more bytes"))
    }

    #[inline]
    fn array_len(&mut self) -> Result<u32> {
        match self.marker()? {
            Marker::FixArray(len) => Ok(len.into()),
            Marker::Array16 => Ok(u16::from_be_bytes(self.fixed()?).into()),
            Marker::Array32 => Ok(u32::from_be_bytes(self.fixed()?)),
            _ => Err(expected("an array")),
        }
    }
}

/// Has several of the trait's methods do what one other does.
macro_rules! same_as {
    ($target:ident: $($method:ident($($unused:ty),*))*) => {$(
        #[inline]
        fn $method<V: Visitor<'a>>(self, $(_: $unused,)* visitor: V) -> Result<V::Value> {
            self.$target(visitor)
        }
    )*};
}

impl<'a> de::Deserializer<'a> for &mut Input<'a> {
    type Error = DecodeError;

    /// Only numbers, which is what a logical time needs.
    #[inline]
    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        match self.peek() {
            Some(Marker::F32 | Marker::F64) => self.deserialize_f64(visitor),
            _ => self.deserialize_i64(visitor),
        }
    }

    fn deserialize_bool<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        match self.marker()? {
            marker @ (Marker::True | Marker::False) => visitor.visit_bool(marker == Marker::True),
            _ => Err(expected("a boolean")),
        }
    }

    #[inline]
    fn deserialize_u64<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_u64(self.unsigned()?)
    }

    fn deserialize_u128<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        let bytes = self.bytes()?.try_into().map_err(|_| expected("16 bytes"))?;
        visitor.visit_u128(u128::from_be_bytes(bytes))
    }

    fn deserialize_i64<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_i64(self.signed()?)
    }

    #[inline]
    fn deserialize_f64<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_f64(match self.marker()? {
            Marker::F64 => f64::from_be_bytes(self.fixed()?),
            Marker::F32 => f32::from_be_bytes(self.fixed()?).into(),
            _ => return Err(expected("a float")),
        })
    }

    #[inline]
    fn deserialize_str<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_borrowed_str(str::from_utf8(self.bytes()?).map_err(|_| expected("UTF-8"))?)
    }

    #[inline]
    fn deserialize_bytes<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_borrowed_bytes(self.bytes()?)
    }

    #[inline]
    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        match self.peek() {
            Some(Marker::Null) => self.marker().and_then(|_| visitor.visit_none()),
            _ => visitor.visit_some(self),
        }
    }

    fn deserialize_unit<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        match self.marker()? {
            Marker::Null | Marker::FixArray(0) => visitor.visit_unit(),
            _ => Err(expected("nothing")),
        }
    }

    #[inline]
    fn deserialize_newtype_struct<V: Visitor<'a>>(self, _: &str, visitor: V) -> Result<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    #[inline]
    fn deserialize_seq<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        let mut items = Items { left: self.array_len()?, input: self };
        let value = visitor.visit_seq(&mut items);
        if value.is_ok() && items.left > 0 { Err(expected("a shorter array")) } else { value }
    }

    fn deserialize_map<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        let left = rmp::decode::read_map_len(&mut self.0).map_err(|_| expected("a map"))?;
        visitor.visit_map(Items { left, input: self })
    }

    /// A variant is its name, or a map of its name to its content.
    #[inline]
    fn deserialize_enum<V: Visitor<'a>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value> {
        let has_content = self.peek() == Some(Marker::FixMap(1));
        self.0 = &self.0[has_content.into()..];
        visitor.visit_enum(Variant { input: self, has_content })
    }

    same_as!(deserialize_u64: deserialize_u8() deserialize_u16() deserialize_u32());
    same_as!(deserialize_i64: deserialize_i8() deserialize_i16() deserialize_i32());
    same_as!(deserialize_f64: deserialize_f32());
    same_as!(deserialize_str: deserialize_string() deserialize_char());
    same_as!(deserialize_bytes: deserialize_byte_buf() deserialize_identifier());
    same_as!(deserialize_unit: deserialize_unit_struct(&str));
    same_as!(deserialize_any: deserialize_ignored_any());
    same_as!(deserialize_seq: deserialize_tuple(usize) deserialize_tuple_struct(&str, usize)
        deserialize_struct(&str, &[&str]));

    fn is_human_readable(&self) -> bool {
        false
    }
}

struct Items<'i, 'a> {
    input: &'i mut Input<'a>,
    left: u32,
}

impl<'a> de::SeqAccess<'a> for Items<'_, 'a> {
    type Error = DecodeError;

    #[inline]
    fn next_element_seed<T: DeserializeSeed<'a>>(&mut self, seed: T) -> Result<Option<T::Value>> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(None) };
        self.left = left;
        seed.deserialize(&mut *self.input).map(Some)
    }

    #[inline]
    fn size_hint(&self) -> Option<usize> {
        Some(self.input.0.len().min(self.left as usize))
    }
}

impl<'a> de::MapAccess<'a> for Items<'_, 'a> {
    type Error = DecodeError;

    fn next_key_seed<K: DeserializeSeed<'a>>(&mut self, seed: K) -> Result<Option<K::Value>> {
        de::SeqAccess::next_element_seed(self, seed)
    }

    fn next_value_seed<V: DeserializeSeed<'a>>(&mut self, seed: V) -> Result<V::Value> {
        seed.deserialize(&mut *self.input)
    }
}

struct Variant<'i, 'a> {
    input: &'i mut Input<'a>,
    has_content: bool,
}

impl<'i, 'a> Variant<'i, 'a> {
    #[inline]
    fn content(self) -> Result<&'i mut Input<'a>> {
        if self.has_content { Ok(self.input) } else { Err(expected("a variant's content")) }
    }
}

impl<'a> de::EnumAccess<'a> for Variant<'_, 'a> {
    type Error = DecodeError;
    type Variant = Self;

    #[inline]
    fn variant_seed<V: DeserializeSeed<'a>>(self, seed: V) -> Result<(V::Value, Self)> {
        Ok((seed.deserialize(self.input.bytes()?.into_deserializer())?, self))
    }
}

impl<'a> de::VariantAccess<'a> for Variant<'_, 'a> {
    type Error = DecodeError;

    #[inline]
    fn unit_variant(self) -> Result<()> {
        if self.has_content { Err(expected("a variant without content")) } else { Ok(()) }
    }

    #[inline]
    fn newtype_variant_seed<T: DeserializeSeed<'a>>(self, seed: T) -> Result<T::Value> {
        seed.deserialize(self.content()?)
    }

    #[inline]
    fn tuple_variant<V: Visitor<'a>>(self, _: usize, visitor: V) -> Result<V::Value> {
        de::Deserializer::deserialize_seq(self.content()?, visitor)
    }

    #[inline]
    fn struct_variant<V: Visitor<'a>>(self, _: &[&str], visitor: V) -> Result<V::Value> {
        de::Deserializer::deserialize_seq(self.content()?, visitor)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use serde::{Deserialize, Serialize};
    use serde_bytes::ByteBuf;

    use super::*;
    use crate::LogicalTime;

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    enum Shape {
        Unit,
        Newtype(Option<LogicalTime>),
        Tuple(i64, u64, u128, f32, bool, ()),
        Struct { text: String, bytes: ByteBuf, map: BTreeMap<u32, Vec<u8>> },
    }

    /// Both sides of every boundary between two markers.
    fn samples() -> Vec<Shape> {
        let mut all = vec![Shape::Unit, Shape::Newtype(None), Shape::Newtype(Some(2.5.into()))];
        for edge in (0..63).flat_map(|bits| [(1_i64 << bits) - 1, 1 << bits]) {
            all.push(Shape::Newtype(Some(edge.into())));
            all.push(Shape::Tuple(-edge - 1, 2 * edge as u64, u128::MAX - 1, 0.5, edge > 9, ()));
        }
        for len in [0, 15, 16, 31, 32, 255, 256, 65_535, 65_536] {
            let map =
                (0..len as u32 % 300).map(|key| (key, vec![200; if key == 0 { len } else { 1 }]));
            let (text, bytes) = ("x".repeat(len), vec![7; len].into());
            all.push(Shape::Struct { text, bytes, map: map.collect() });
        }
        all
    }

    #[test]
    fn it_reads_what_rmp_serde_writes() {
        for sample in samples() {
            assert_eq!(decode::<Shape>(&rmp_serde::to_vec(&sample).unwrap()).unwrap(), sample);
        }
    }

    #[test]
    fn it_refuses_what_is_cut_short_or_too_long() {
        for sample in samples() {
            let mut bytes = rmp_serde::to_vec(&sample).unwrap();
            for len in 0..bytes.len().min(100) {
                assert!(decode::<Shape>(&bytes[..len]).is_err());
            }
            bytes.push(0);
            assert!(decode::<Shape>(&bytes).is_err());
            assert_eq!(decode_prefix::<Shape>(&bytes).unwrap(), (sample, &[0][..]));
        }
    }

    #[test]
    fn whatever_it_accepts_after_damage_is_what_rmp_serde_reads() {
        let mut accepted = 0;
        let short = |bytes: &Vec<u8>| bytes.len() < 64;
        for bytes in
            samples().iter().step_by(23).map(|it| rmp_serde::to_vec(it).unwrap()).filter(short)
        {
            for (index, byte) in (0..bytes.len()).flat_map(|at| (0..=255).map(move |it| (at, it))) {
                let mut damaged = bytes.clone();
                damaged[index] = byte;
                if let (Ok(ours), Ok(theirs)) =
                    (decode::<Shape>(&damaged), rmp_serde::from_slice::<Shape>(&damaged))
                {
                    assert_eq!(format!("{ours:?}"), format!("{theirs:?}"));
                    accepted += 1;
                }
            }
        }
        assert!(accepted > 1000);
    }
}
