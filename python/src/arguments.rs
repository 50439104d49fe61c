//! The forms that arguments and results take in Python.

use std::convert::Infallible;

use pyo3::{exceptions::PyTypeError, prelude::*, types::PyString};
use standfast_virtual_fed::{
    Dispatch, Federate, LogicalTime, Member, Named, ObjectHandle,
    hla::{
        AttributeHandle, Exception, InteractionClassHandle, ObjectClassHandle, ParameterHandle,
        SmolStr, fom::ObjectModel,
    },
};

use crate::error::Result;

/// A name or a handle.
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
    ($class:ident, $member:ident) => {
        impl Named<$class> for Key {
            fn resolve(&self, model: &ObjectModel) -> std::result::Result<$class, Exception> {
                match self {
                    Self::Name(name) => name.as_str().resolve(model),
                    Self::Handle(handle) => Ok($class(*handle)),
                }
            }
        }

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

lookups!(ObjectClassHandle, AttributeHandle);
lookups!(InteractionClassHandle, ParameterHandle);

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

pub fn dispatch(time: Option<Time>, tag: Option<&[u8]>) -> Dispatch {
    Dispatch::from(time.map(|time| time.0)).tagged(tag.unwrap_or_default())
}
