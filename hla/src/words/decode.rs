//! Values by their datatypes.

use super::Value;
use crate::{
    encoding::{self, Decode},
    fom::ObjectModel,
};

/// `None` if `bytes` are no value of `datatype`.
pub(super) fn decode(model: &ObjectModel, datatype: &str, bytes: &[u8]) -> Option<Value> {
    fn read<T: Decode>(model: &ObjectModel, of: &str, bytes: &[u8]) -> Option<T> {
        model.datatype(of)?;
        encoding::check(model, of, T::SHAPE?).ok()?;
        encoding::decode::<T>(bytes).ok()
    }
    None.or_else(|| read::<i32>(model, datatype, bytes).map(|it| Value::Integer(it.into())))
        .or_else(|| read::<i64>(model, datatype, bytes).map(|it| Value::Integer(it.into())))
        .or_else(|| read(model, datatype, bytes).map(Value::Float))
        .or_else(|| read::<f32>(model, datatype, bytes).map(|it| Value::Float(it.into())))
        .or_else(|| read(model, datatype, bytes).map(Value::Text))
}
