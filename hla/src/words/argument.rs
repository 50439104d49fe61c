//! How each type of argument is shown.

use std::{collections::BTreeSet, ops::Range};

use smol_str::{SmolStr, format_smolstr};

use super::{Names, Value, Words, decode::decode};
use crate::{fom::Module, *};

pub(super) trait Argument {
    fn value(&self, names: &dyn Names) -> Value;
}

macro_rules! arguments {
    ($($($kind:ty),+: |$it:ident, $names:pat_param| $value:expr;)*) => {$($(
        impl Argument for $kind {
            fn value(&self, $names: &dyn Names) -> Value {
                let $it = self;
                $value
            }
        }
    )+)*};
}

arguments! {
    bool: |it, _| Value::Boolean(*it);
    u64: |it, _| Value::Integer((*it).into());
    String: |it, _| Value::Text(it.clone());
    SmolStr: |it, _| Value::Name(it.clone());
    Module: |it, _| Value::Name(it.name().into());
    ByteBuf: |it, _| if it.is_empty() { Value::Absent } else { Value::Bytes(it.to_vec()) };
    LogicalTime: |it, _| Value::Time(*it);
    TimeType: |it, _| Value::Name(it.name().into());
    Range<u64>: |it, names| (it.start, it.end).value(names);
    Order, Transportation, ResignAction, Switch, SyncFailure, SaveFailure, RestoreFailure,
        SaveStatus, RestoreStatus: |it, _| Value::Name(format_smolstr!("{it:?}"));
    ObjectHandle: |it, names| Value::Name(names.object(*it).unwrap_or_else(|| it.default_name()));
    FederateHandle: |it, names| Value::Name(names.federate(*it).unwrap_or_else(|| number(it)));
    RegionHandle: |it, _| {
        Value::Name(format_smolstr!("region{}_{}", it.creator(), ObjectHandle(it.0).serial()))
    };
    RetractionHandle: |it, names| Value::Record(vec![
        ("sender".into(), it.sender.value(names)),
        ("time".into(), it.time.value(names)),
        ("serial".into(), Value::Integer(it.serial.get().into())),
    ]);
}

fn number(handle: impl std::fmt::Display) -> SmolStr {
    format_smolstr!("#{handle}")
}

macro_rules! declared {
    ($($handle:ty: $find:ident),*) => {arguments! {$(
        $handle: |it, names| {
            let found = names.model().and_then(|model| model.$find(*it).ok());
            Value::Name(found.map_or_else(|| number(it), |found| found.name.clone()))
        };
    )*}};
}

declared!(
    ObjectClassHandle: object_class,
    InteractionClassHandle: interaction_class,
    AttributeHandle: attribute,
    ParameterHandle: parameter,
    DimensionHandle: dimension
);

impl<T: Argument> Argument for Option<T> {
    fn value(&self, names: &dyn Names) -> Value {
        self.as_ref().map_or(Value::Absent, |it| it.value(names))
    }
}

impl<T: Argument> Argument for Vec<T> {
    fn value(&self, names: &dyn Names) -> Value {
        Value::List(self.iter().map(|it| it.value(names)).collect())
    }
}

/// The standard's sets that may be empty mean "all" or "nobody" then, which goes without saying.
impl<T: Argument> Argument for BTreeSet<T> {
    fn value(&self, names: &dyn Names) -> Value {
        match self.is_empty() {
            true => Value::Absent,
            false => Value::List(self.iter().map(|it| it.value(names)).collect()),
        }
    }
}

impl<A: Argument, B: Argument> Argument for (A, B) {
    fn value(&self, names: &dyn Names) -> Value {
        Value::List(vec![self.0.value(names), self.1.value(names)])
    }
}

impl<A: Argument, B: Argument, C: Argument> Argument for (A, B, C) {
    fn value(&self, names: &dyn Names) -> Value {
        Value::List(vec![self.0.value(names), self.1.value(names), self.2.value(names)])
    }
}

/// An attribute or a parameter.
pub(super) trait Member: Copy + std::fmt::Display {
    /// Its name and its datatype.
    fn find(self, model: &fom::ObjectModel) -> Option<(&SmolStr, Option<&str>)>;
}

impl Member for AttributeHandle {
    fn find(self, model: &fom::ObjectModel) -> Option<(&SmolStr, Option<&str>)> {
        model.attribute(self).ok().map(|it| (&it.name, it.datatype.as_deref()))
    }
}

impl Member for ParameterHandle {
    fn find(self, model: &fom::ObjectModel) -> Option<(&SmolStr, Option<&str>)> {
        model.parameter(self).ok().map(|it| (&it.name, it.datatype.as_deref()))
    }
}

impl Words {
    /// Adds a message's values, each decoded if it is what the object model declares.
    pub(super) fn carrying(self, values: &Values<impl Member>, names: &dyn Names) -> Self {
        let model = names.model();
        let values = values.iter().map(|(handle, bytes)| {
            let (name, datatype) = model.and_then(|model| handle.find(model)).unzip();
            let decoded = model.zip(datatype.flatten()).and_then(|(it, of)| decode(it, of, bytes));
            let name = name.cloned().unwrap_or_else(|| number(handle));
            (name, decoded.unwrap_or_else(|| Value::Bytes(bytes.to_vec())))
        });
        self.with("values", Value::Record(values.collect()))
    }

    /// Adds the tag and the stamp of a message. Timestamp order goes without saying.
    pub(super) fn stamped(self, tag: &ByteBuf, stamp: &Option<Stamp>, names: &dyn Names) -> Self {
        let words = self.with("tag", tag.value(names));
        let Some(Stamp { time, order, retraction }) = *stamp else { return words };
        words
            .with("timestamp", Value::Time(time))
            .with("order", (order != Order::Timestamp).then_some(order).value(names))
            .with("retraction", retraction.map(|it| u64::from(it.get())).value(names))
    }

    /// Adds what came with a message.
    pub(super) fn sent(self, envelope: &Envelope, names: &dyn Names) -> Self {
        let Envelope { sender_name, tag, time, received_order, retraction, regions, .. } = envelope;
        let stamp =
            time.map(|time| Stamp { time, order: *received_order, retraction: *retraction });
        self.with("sender", sender_name.value(names))
            .stamped(tag, &stamp, names)
            .with("regions", regions.as_ref().map_or(Value::Absent, |it| it.value(names)))
    }
}
