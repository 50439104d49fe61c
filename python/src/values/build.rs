//! Python's objects for the parts of a decoded value.

use pyo3::{
    IntoPyObjectExt,
    prelude::*,
    sync::PyOnceLock,
    types::{PyBytes, PyDict, PyList, PyType},
};
use standfast_hla::{
    encoding::dynamic::{Build, Mismatch, layout::truth},
    fom::Enumerator,
};

use super::first_format;

type Built<'py> = Result<Bound<'py, PyAny>, Mismatch>;

pub struct Objects<'py>(pub Python<'py>);

impl<'py> Build for Objects<'py> {
    type Value = Bound<'py, PyAny>;

    fn nothing(&self) -> Self::Value {
        self.0.None().into_bound(self.0)
    }

    fn boolean(&self, value: bool) -> Built<'py> {
        Ok(value.into_bound_py_any(self.0)?)
    }

    fn integer(&self, value: i128) -> Built<'py> {
        Ok(match i64::try_from(value) {
            Ok(signed) => signed.into_bound_py_any(self.0)?,
            Err(_) => (value as u64).into_bound_py_any(self.0)?,
        })
    }

    fn single(&self, value: f32) -> Built<'py> {
        self.double(value.into())
    }

    fn double(&self, value: f64) -> Built<'py> {
        Ok(value.into_bound_py_any(self.0)?)
    }

    fn text(&self, value: String) -> Built<'py> {
        Ok(value.into_bound_py_any(self.0)?)
    }

    fn bytes(&self, value: &[u8]) -> Built<'py> {
        Ok(PyBytes::new(self.0, value).into_any())
    }

    fn enumerator(&self, all: &[Enumerator], found: &Enumerator) -> Built<'py> {
        static FALSE: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        static TRUE: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        let (py, name) = (self.0, found.name.as_str());
        Ok(match truth(all, found).filter(|_| !first_format()) {
            Some(false) => FALSE.import(py, "standfast._values", "FalseName")?.call1((name,))?,
            Some(true) => TRUE.import(py, "standfast._values", "TrueName")?.call1((name,))?,
            None => name.into_bound_py_any(py)?,
        })
    }

    fn list(&self, elements: Vec<Self::Value>) -> Built<'py> {
        Ok(PyList::new(self.0, elements)?.into_any())
    }

    fn record(&self, fields: Vec<(&str, Self::Value)>) -> Built<'py> {
        let record = PyDict::new(self.0);
        fields.into_iter().try_for_each(|(name, value)| record.set_item(name, value))?;
        Ok(record.into_any())
    }
}
