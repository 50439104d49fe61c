//! Values by their datatypes.

use super::Value;
use crate::{
    encoding::dynamic::{self, Build, Mismatch, layout::Layouts},
    fom::{Enumerator, ObjectModel},
};

type Built = Result<Value, Mismatch>;

/// `None` if `bytes` are no value of `datatype`, or if its encoding is unknown.
pub(super) fn decode(model: &ObjectModel, datatype: &str, bytes: &[u8]) -> Option<Value> {
    let mut layouts = Layouts::new(model);
    let layout = layouts.get(datatype)?;
    dynamic::decode(&Values, &mut layouts, layout, bytes, true).ok()
}

struct Values;

impl Build for Values {
    type Value = Value;

    fn nothing(&self) -> Value {
        Value::Absent
    }

    fn boolean(&self, value: bool) -> Built {
        Ok(Value::Boolean(value))
    }

    fn integer(&self, value: i128) -> Built {
        Ok(Value::Integer(value))
    }

    /// By way of its shortest digits, so that 0.1 does not show as 0.10000000149011612.
    fn single(&self, value: f32) -> Built {
        self.double(value.to_string().parse()?)
    }

    fn double(&self, value: f64) -> Built {
        Ok(Value::Float(value))
    }

    fn text(&self, value: String) -> Built {
        Ok(Value::Text(value))
    }

    fn bytes(&self, value: &[u8]) -> Built {
        Ok(Value::Bytes(value.into()))
    }

    fn enumerator(&self, _: &[Enumerator], found: &Enumerator) -> Built {
        Ok(Value::Name(found.name.clone()))
    }

    fn list(&self, elements: Vec<Value>) -> Built {
        Ok(Value::List(elements))
    }

    fn record(&self, fields: Vec<(&str, Value)>) -> Built {
        Ok(Value::Record(fields.into_iter().map(|(name, value)| (name.into(), value)).collect()))
    }
}
