//! Callbacks, as instances of `standfast.Event`.

use pyo3::{
    prelude::*,
    sync::PyOnceLock,
    types::{PyBytes, PyDict, PyType},
};
use standfast_virtual_fed::{
    Event, EventKind,
    hla::{Callback, fom::ObjectModel},
};

use crate::{arguments::Time, error::Raised, values::Codec};

pub fn convert(py: Python<'_>, model: &ObjectModel, event: &Event) -> PyResult<Py<PyAny>> {
    static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
    let (values, raw, mut codec) = (PyDict::new(py), PyDict::new(py), Codec::new(py, model));
    // Raised when the model asks for the values, so that the other events are not lost.
    let mut error = None;
    for (name, datatype, bytes) in event.values() {
        raw.set_item(name, PyBytes::new(py, bytes))?;
        match codec.decode(&format_args!("{}.{name}", event.name()), datatype, bytes) {
            Ok(value) => values.set_item(name, value)?,
            Err(why) => error = Some(PyErr::from(Raised::from(why)).into_value(py)),
        }
    }
    let callback = event.callback();
    let kind = match event.kind() {
        EventKind::Interaction => "interaction".into(),
        EventKind::Reflection => "reflection".into(),
        EventKind::Removal => "removal".into(),
        _ => add_arguments(callback, model, &values).map(|()| standard_name(callback))?,
    };
    let (time, tag) = match callback {
        Callback::TimeAdvanceGrant { time }
        | Callback::TimeConstrainedEnabled { time }
        | Callback::TimeRegulationEnabled { time, .. } => (Some(*time), &[][..]),
        Callback::AnnounceSynchronizationPoint { tag, .. }
        | Callback::ProvideAttributeValueUpdate { tag, .. } => (None, &tag[..]),
        other => other.envelope().map_or((None, &[][..]), |it| (it.time, &it.tag[..])),
    };
    let (name, sender, time) = (event.name(), event.sender(), time.map(Time));
    let (object, object_name) = (event.object().map(|it| it.0), event.object_name());
    let fields = (kind, name, time, sender, object, object_name, tag, raw, values, error);
    Ok(CLASS.import(py, "standfast", "Event")?.call1(fields)?.unbind())
}

/// The arguments that `Event` has no field for.
fn add_arguments(callback: &Callback, model: &ObjectModel, to: &Bound<'_, PyDict>) -> PyResult<()> {
    match callback {
        Callback::SynchronizationPointRegistrationSucceeded { label }
        | Callback::AnnounceSynchronizationPoint { label, .. } => to.set_item("label", label),
        Callback::SynchronizationPointRegistrationFailed { label, reason } => {
            to.set_item("label", label)?;
            to.set_item("reason", standard_name(reason))
        }
        Callback::FederationSynchronized { label, failed } => {
            to.set_item("label", label)?;
            to.set_item("failed", Vec::from_iter(failed.iter().map(|it| it.0)))
        }
        Callback::ObjectInstanceNameReservationSucceeded { name }
        | Callback::ObjectInstanceNameReservationFailed { name } => to.set_item("name", &**name),
        Callback::DiscoverObjectInstance { producer, .. } => to.set_item("producer", producer.0),
        Callback::ProvideAttributeValueUpdate { attributes, .. } => {
            let known = attributes.iter().filter_map(|it| model.attribute(*it).ok());
            to.set_item("attributes", Vec::from_iter(known.map(|it| &*it.name)))
        }
        _ => Ok(()),
    }
}

/// The name of an enum's variant, in snake case.
fn standard_name(variant: &dyn std::fmt::Debug) -> String {
    let mut name = String::new();
    for letter in format!("{variant:?}").chars().take_while(char::is_ascii_alphanumeric) {
        name.extend((letter.is_ascii_uppercase() && !name.is_empty()).then_some('_'));
        name.push(letter.to_ascii_lowercase());
    }
    name
}
