//! Calls, callbacks and deliveries in words, for `standfast journal`, traces and messages.
//!
//! [`Words`] display as a line of text, and serialize as a map of their arguments. Whatever a user
//! wrote is escaped in the text, so it can neither steer a terminal nor pass for another line.

mod argument;
mod callbacks;
mod calls;
mod decode;
#[cfg(test)]
mod tests;
mod value;

use std::fmt::{self, Write};

use serde::{Serialize, Serializer};
use smol_str::SmolStr;
pub use value::{Escaped, Value};

use crate::{FederateHandle, ObjectHandle, fom::ObjectModel};

/// What handles stand for, as far as that is known. A handle without a name shows as its number.
pub trait Names {
    /// The object model, for classes, their members and the datatypes of values.
    fn model(&self) -> Option<&ObjectModel>;
    /// The name of an object instance.
    fn object(&self, _: ObjectHandle) -> Option<SmolStr> {
        None
    }
    /// The name of a federate.
    fn federate(&self, _: FederateHandle) -> Option<SmolStr> {
        None
    }
}

impl Names for Option<&ObjectModel> {
    fn model(&self) -> Option<&ObjectModel> {
        *self
    }
}

/// A service and its arguments, such as `sendInteraction(Order, Size = 3, at time 2)`.
#[derive(Clone, Debug, PartialEq)]
pub struct Words {
    /// The standard's name for it, where it has one.
    pub service: &'static str,
    arguments: Vec<(&'static str, Value)>,
}

impl Words {
    /// A service without arguments.
    pub fn new(service: &'static str) -> Self {
        Self { service, arguments: Vec::new() }
    }

    /// Adds an argument, unless it is absent.
    #[must_use]
    pub fn with(mut self, key: &'static str, value: Value) -> Self {
        self.arguments.extend((value != Value::Absent).then_some((key, value)));
        self
    }

    /// The text, cut after `most` bytes. The rest is never made, as it may be huge.
    pub fn abridged(&self, most: usize) -> String {
        struct Bounded(String, usize);
        impl Write for Bounded {
            fn write_str(&mut self, text: &str) -> fmt::Result {
                let fits = text.floor_char_boundary(self.1 - self.0.len());
                self.0.push_str(&text[..fits]);
                if fits == text.len() { Ok(()) } else { Err(fmt::Error) }
            }
        }
        let mut text = Bounded(String::new(), most);
        let whole = write!(text, "{self}").is_ok();
        text.0 + if whole { "" } else { "…" }
    }
}

impl fmt::Display for Words {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}(", self.service)?;
        for (index, (key, value)) in self.arguments.iter().enumerate() {
            match (*key, value) {
                ("values", Value::Record(values)) => values
                    .iter()
                    .try_for_each(|(name, value)| write!(f, ", {} = {value}", Escaped(name)))?,
                _ if index == 0 => value.fmt(f)?,
                ("timestamp", _) => write!(f, ", at time {value}")?,
                ("sender", _) => write!(f, ", from {value}")?,
                _ => write!(f, ", {key} {value}")?,
            }
        }
        f.write_char(')')
    }
}

impl Serialize for Words {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.arguments.iter().map(|(key, value)| (key, value)))
    }
}

/// The [`Words`] of a service, with an argument named after each variable.
macro_rules! say {
    ($names:ident, $service:expr $(, $argument:ident)*) => {
        Words::new($service)$(.with(stringify!($argument), $argument.value($names)))*
    };
}
use say;
