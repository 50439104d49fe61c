//! Python values in the encodings of IEEE 1516.2, as the object model's datatypes direct.

mod decode;
mod encode;
mod layout;

use std::fmt::Display;

use pyo3::{
    prelude::*,
    types::{PyByteArray, PyBytes},
};
use standfast_virtual_fed::{
    ExceptionKind::{self, CouldNotDecode, CouldNotEncode},
    hla::{Exception, fom::ObjectModel},
};

use layout::Layouts;

/// Datatypes may contain themselves, and so may Python's values.
const MAX_DEPTH: usize = 64;

pub struct Codec<'m, 'py> {
    py: Python<'py>,
    layouts: Layouts<'m>,
}

impl<'m, 'py> Codec<'m, 'py> {
    pub fn new(py: Python<'py>, model: &'m ObjectModel) -> Self {
        Self { py, layouts: Layouts::new(model) }
    }

    /// Encodes the value of the parameter or attribute `name`.
    pub fn encode(
        &mut self,
        name: &dyn Display,
        datatype: Option<&'m str>,
        value: &Bound<'py, PyAny>,
    ) -> Result<Vec<u8>, Exception> {
        let layout = datatype.and_then(|datatype| self.layouts.get(datatype));
        let outcome = match (layout, as_bytes(value)) {
            (layout, Some(bytes)) if !layout.is_some_and(|it| it.is_bytes()) => Ok(bytes),
            (Some(layout), _) => encode::encode(&mut self.layouts, layout, value),
            (None, _) => Err(Mismatch::new(format!(
                "expected bytes, as {} has no standard encoding, but got {}",
                datatype.unwrap_or("a value without a datatype"),
                describe(value)
            ))),
        };
        outcome.map_err(|mismatch| mismatch.raise(CouldNotEncode, name))
    }

    /// Decodes the value of the parameter or attribute `name`.
    pub fn decode(
        &mut self,
        name: &dyn Display,
        datatype: Option<&'m str>,
        bytes: &[u8],
    ) -> Result<Bound<'py, PyAny>, Exception> {
        match datatype.and_then(|datatype| self.layouts.get(datatype)) {
            Some(layout) => decode::decode(self.py, &mut self.layouts, layout, bytes)
                .map_err(|mismatch| mismatch.raise(CouldNotDecode, name)),
            None => Ok(PyBytes::new(self.py, bytes).into_any()),
        }
    }
}

/// Why a value does not fit its datatype, and where in the value.
struct Mismatch {
    path: String,
    why: String,
}

impl Mismatch {
    fn new(why: impl Into<String>) -> Self {
        Self { path: String::new(), why: why.into() }
    }

    fn too_deep() -> Self {
        Self::new(format!("the value is nested over {MAX_DEPTH} deep"))
    }

    fn in_field(self, name: &str) -> Self {
        Self { path: format!(".{name}{}", self.path), ..self }
    }

    fn at_index(self, index: usize) -> Self {
        Self { path: format!("[{index}]{}", self.path), ..self }
    }

    fn raise(self, kind: ExceptionKind, name: &dyn Display) -> Exception {
        kind.because(format!("{name}{}: {}", self.path, self.why))
    }
}

impl From<PyErr> for Mismatch {
    fn from(error: PyErr) -> Self {
        Self::new(error.to_string())
    }
}

fn as_bytes(value: &Bound<'_, PyAny>) -> Option<Vec<u8>> {
    let bytes = value.cast::<PyBytes>().ok().map(|it| it.as_bytes().to_vec());
    bytes.or_else(|| value.cast::<PyByteArray>().ok().map(|it| it.to_vec()))
}

/// A value and its type, short enough for a message.
fn describe(value: &Bound<'_, PyAny>) -> String {
    const SHOWN: usize = 60;
    let mut text = format!("{value:?}");
    if let Some((end, _)) = text.char_indices().nth(SHOWN) {
        text.replace_range(end.., "...");
    }
    value.get_type().name().map_or(text.clone(), |class| format!("{text} ({class})"))
}
