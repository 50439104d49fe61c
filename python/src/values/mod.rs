//! Python values in the encodings of IEEE 1516.2, as the object model's datatypes direct.

mod decode;
mod encode;
mod layout;

use std::{
    fmt::Display,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use pyo3::{
    prelude::*,
    sync::PyOnceLock,
    types::{PyByteArray, PyBytes, PyType},
};
use standfast_hla::Format;
use standfast_virtual_fed::{
    ExceptionKind::{self, CouldNotDecode, CouldNotEncode},
    hla::{Exception, fom::ObjectModel},
};

use layout::{Layout, Layouts};

/// Datatypes may contain themselves, and so may Python's values.
const MAX_DEPTH: usize = 64;

/// It holds for the whole process, since a model may also decode through an `ObjectModel`.
static FIRST_FORMAT: AtomicBool = AtomicBool::new(false);

/// Keeps to the rules of `format` from now on, so that a replay sees the values that it saw before.
pub fn follow(format: Format) {
    FIRST_FORMAT.store(format == Format::V1, Relaxed);
}

fn first_format() -> bool {
    FIRST_FORMAT.load(Relaxed)
}

pub struct Codec<'m, 'py> {
    py: Python<'py>,
    layouts: Layouts<'m>,
}

impl<'m, 'py> Codec<'m, 'py> {
    pub fn new(py: Python<'py>, model: &'m ObjectModel) -> Self {
        Self { py, layouts: Layouts::new(model) }
    }

    fn layout(&mut self, datatype: Option<&'m str>) -> Option<Layout<'m>> {
        self.layouts.get(datatype?).filter(|it| !(it.extended && first_format()))
    }

    /// Encodes the value of the parameter or attribute `name`.
    pub fn encode(
        &mut self,
        name: &dyn Display,
        datatype: Option<&'m str>,
        value: &Bound<'py, PyAny>,
    ) -> Result<Vec<u8>, Exception> {
        let outcome = match (self.layout(datatype), as_bytes(value)) {
            (layout, Some(bytes)) if !layout.is_some_and(|it| it.is_bytes() && !it.extended) => {
                Ok(bytes)
            }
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
        static ENCODED: PyOnceLock<Py<PyType>> = PyOnceLock::new();
        let (py, refuse) = (self.py, |mismatch: Mismatch| mismatch.raise(CouldNotDecode, name));
        let Some(layout) = self.layout(datatype) else {
            return Ok(PyBytes::new(py, bytes).into_any());
        };
        let value = decode::decode(py, &mut self.layouts, layout, bytes).map_err(refuse);
        if !layout.extended {
            return value;
        }
        // Models rely on getting these as bytes, even if they do not fit the datatype.
        let fields = (bytes, value.as_ref().ok(), value.as_ref().err().map(|it| &it.detail));
        let class = ENCODED.import(py, "standfast", "Encoded");
        class.and_then(|it| it.call1(fields)).map_err(|error| refuse(error.into()))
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
