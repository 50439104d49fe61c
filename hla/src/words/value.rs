//! An argument or a decoded value, as text and as data.

use std::fmt::{self, Write};

use serde::{Serialize, Serializer};
use smol_str::SmolStr;

use crate::LogicalTime;

/// An argument of a service, or a part of one.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// Left out, or undefined.
    Absent,
    /// True or false.
    Boolean(bool),
    /// Any whole number of up to 64 bits.
    Integer(i128),
    /// A float of 32 or 64 bits.
    Float(f64),
    /// A time or a lookahead.
    Time(LogicalTime),
    /// The name of something, which needs no quotes.
    Name(SmolStr),
    /// Any other text.
    Text(String),
    /// Octets, or a value that the object model cannot decode.
    Bytes(Vec<u8>),
    /// An array or a set.
    List(Vec<Value>),
    /// Named parts, in order.
    Record(Vec<(SmolStr, Value)>),
}

/// Displays a name without quotes, and with an escape for whatever would not show as itself.
pub struct Escaped<'a>(pub &'a str);

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.chars().try_for_each(|letter| match letter {
            '\'' | '"' => f.write_char(letter),
            _ => letter.escape_debug().fmt(f),
        })
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let comma = |index| if index == 0 { "" } else { ", " };
        match self {
            Self::Absent => f.write_str("none"),
            Self::Boolean(value) => value.fmt(f),
            Self::Integer(value) => value.fmt(f),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Time(time) => time.fmt(f),
            Self::Name(name) => Escaped(name).fmt(f),
            Self::Text(text) => write!(f, "{text:?}"),
            Self::Bytes(bytes) => {
                f.write_str("0x")?;
                bytes.iter().try_for_each(|byte| write!(f, "{byte:02x}"))
            }
            Self::List(values) => {
                f.write_char('[')?;
                for (index, value) in values.iter().enumerate() {
                    write!(f, "{}{value}", comma(index))?;
                }
                f.write_char(']')
            }
            Self::Record(parts) => {
                f.write_char('{')?;
                for (index, (name, value)) in parts.iter().enumerate() {
                    write!(f, "{}{} = {value}", comma(index), Escaped(name))?;
                }
                f.write_char('}')
            }
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Absent => serializer.serialize_none(),
            Self::Boolean(value) => value.serialize(serializer),
            Self::Integer(value) => value.serialize(serializer),
            Self::Float(value) if value.is_finite() => value.serialize(serializer),
            // JSON has no form for these.
            Self::Float(_) | Self::Bytes(_) => serializer.collect_str(self),
            Self::Time(time) => time.serialize(serializer),
            Self::Name(name) => name.serialize(serializer),
            Self::Text(text) => text.serialize(serializer),
            Self::List(values) => values.serialize(serializer),
            Self::Record(parts) => serializer.collect_map(parts.iter().map(|(key, it)| (key, it))),
        }
    }
}
