//! The forms that arguments and results take in Python.

use std::{convert::Infallible, fmt::Debug, ops::Deref};

use pyo3::{
    exceptions::PyTypeError,
    prelude::*,
    sync::PyOnceLock,
    types::{PyString, PyTuple, PyType},
};
use standfast_virtual_fed::{
    Dispatch, Federate, LogicalTime, Member, Named, ObjectHandle,
    hla::{
        AttributeHandle, DimensionHandle, Exception, FederateHandle, InteractionClassHandle,
        ObjectClassHandle, ParameterHandle, RetractionHandle, SmolStr, fom::ObjectModel,
    },
};

use crate::error::{Result, usage};

/// A name or a handle.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub enum Key<Raw = u32> {
    Name(SmolStr),
    Handle(Raw),
}

impl<Raw: TryFrom<u64>> FromPyObject<'_, '_> for Key<Raw> {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if let Ok(name) = value.cast::<PyString>() {
            return Ok(Self::Name(name.to_str()?.into()));
        }
        let handle = value.extract::<u64>().ok().and_then(|it| it.try_into().ok());
        let unfit = || PyTypeError::new_err(format!("{:?} is no name and no handle", &*value));
        handle.map(Self::Handle).ok_or_else(unfit)
    }
}

impl Key<u64> {
    pub fn object(&self, fed: &Federate) -> Result<ObjectHandle> {
        match self {
            Self::Name(name) => Ok(fed.get_object_instance_handle(name)?),
            Self::Handle(handle) => Ok(ObjectHandle(*handle)),
        }
    }
}

macro_rules! lookups {
    ($class:ident) => {
        impl Named<$class> for Key {
            fn resolve(&self, model: &ObjectModel) -> std::result::Result<$class, Exception> {
                match self {
                    Self::Name(name) => name.as_str().resolve(model),
                    Self::Handle(handle) => Ok($class(*handle)),
                }
            }
        }
    };
    ($class:ident, $member:ident) => {
        lookups!($class);

        impl Member<$class, $member> for Key {
            fn resolve_in(
                &self,
                model: &ObjectModel,
                class: $class,
            ) -> std::result::Result<$member, Exception> {
                match self {
                    Self::Name(name) => name.as_str().resolve_in(model, class),
                    Self::Handle(handle) => Ok($member(*handle)),
                }
            }
        }
    };
}

lookups!(DimensionHandle);
lookups!(ObjectClassHandle, AttributeHandle);
lookups!(InteractionClassHandle, ParameterHandle);

/// What HLA takes as a set. A sequence keeps its order. A Python set is sorted, since its own order
/// depends on hashing.
pub struct Set<T>(pub Vec<T>);

impl<'py, T: FromPyObjectOwned<'py> + Ord> FromPyObject<'_, 'py> for Set<T> {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, 'py, PyAny>) -> PyResult<Self> {
        static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        if !value.is_instance(CLASS.import(value.py(), "collections.abc", "Set")?)? {
            return value.extract().map(Self);
        }
        let members = value.try_iter()?.map(|member| member?.extract().map_err(Into::into));
        let mut members = members.collect::<PyResult<Vec<T>>>()?;
        members.sort();
        Ok(Self(members))
    }
}

impl<T> Deref for Set<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.0
    }
}

/// A `float`, or an `int`, which stays exact. The final time is `math.inf`.
#[derive(Clone, Copy)]
pub struct Time(pub LogicalTime);

impl FromPyObject<'_, '_> for Time {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        Ok(Self(match value.is_instance_of::<pyo3::types::PyInt>() {
            true => LogicalTime::Integer(value.extract()?),
            false => LogicalTime::Float(value.extract()?),
        }))
    }
}

impl<'py> IntoPyObject<'py> for Time {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = Infallible;

    fn into_pyobject(self, py: Python<'py>) -> std::result::Result<Self::Output, Infallible> {
        Ok(match self.0 {
            time if time == time.time_type().final_time() => {
                f64::INFINITY.into_pyobject(py)?.into_any()
            }
            LogicalTime::Float(time) => time.into_pyobject(py)?.into_any(),
            LogicalTime::Integer(time) => time.into_pyobject(py)?.into_any(),
        })
    }
}

impl From<Time> for Dispatch {
    fn from(time: Time) -> Self {
        time.0.into()
    }
}

/// A `standfast.RetractionHandle`.
pub struct Retraction(pub RetractionHandle);

impl FromPyObject<'_, '_> for Retraction {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let (Time(time), sender, serial) = value.extract()?;
        let time = time.time_type().convert(time).unwrap_or(time);
        Ok(Self(RetractionHandle { time, sender: FederateHandle(sender), serial }))
    }
}

impl<'py> IntoPyObject<'py> for Retraction {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        static CLASS: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        let RetractionHandle { time, sender, serial } = self.0;
        CLASS.import(py, "standfast", "RetractionHandle")?.call1((Time(time), sender.0, serial))
    }
}

/// A message's timestamp, or the retraction handle that has it.
pub struct At(Dispatch);

impl FromPyObject<'_, '_> for At {
    type Error = PyErr;

    fn extract(value: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        Ok(Self(match value.is_instance_of::<PyTuple>() {
            true => value.extract::<Retraction>()?.0.into(),
            false => value.extract::<Time>()?.into(),
        }))
    }
}

impl From<At> for Dispatch {
    fn from(at: At) -> Self {
        at.0
    }
}

pub fn dispatch(time: Option<impl Into<Dispatch>>, tag: Option<&[u8]>) -> Dispatch {
    time.map(Into::into).unwrap_or_default().tagged(tag.unwrap_or_default())
}

pub fn attribute_names(model: &ObjectModel, attributes: &[AttributeHandle]) -> Vec<String> {
    let known = attributes.iter().filter_map(|it| model.attribute(*it).ok());
    known.map(|it| it.name.to_string()).collect()
}

/// The name of an enum's variant, in snake case.
pub fn standard_name(variant: &dyn Debug) -> String {
    let mut name = String::new();
    for letter in format!("{variant:?}").chars().take_while(char::is_ascii_alphanumeric) {
        name.extend((letter.is_ascii_uppercase() && !name.is_empty()).then_some('_'));
        name.push(letter.to_ascii_lowercase());
    }
    name
}

/// The variant with this [`standard_name`].
pub fn choose<T: Copy + Debug>(what: &str, name: &str, variants: &[T]) -> Result<T> {
    variants.iter().copied().find(|it| standard_name(it) == name).ok_or_else(|| {
        let known = Vec::from_iter(variants.iter().map(|it| standard_name(it))).join(", ");
        usage(format!("there is no {what} {name:?}; choose from {known}"))
    })
}
