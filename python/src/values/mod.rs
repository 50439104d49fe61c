//! Python values in the encodings of IEEE 1516.2, as the object model's datatypes direct.

mod build;
mod encode;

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
    ExceptionKind::{CouldNotDecode, CouldNotEncode},
    hla::{Exception, fom::ObjectModel},
};

use standfast_hla::encoding::dynamic::{
    self, MAX_DEPTH, Mismatch,
    layout::{self, Layout, Layouts},
};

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
        let value =
            dynamic::decode(&build::Objects(py), &mut self.layouts, layout, bytes, !first_format())
                .map_err(refuse);
        if !layout.extended {
            return value;
        }
        // Models rely on getting these as bytes, even if they do not fit the datatype.
        let fields = (bytes, value.as_ref().ok(), value.as_ref().err().map(|it| &it.detail));
        let class = ENCODED.import(py, "standfast", "Encoded");
        class.and_then(|it| it.call1(fields)).map_err(|error| refuse(error.into()))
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
