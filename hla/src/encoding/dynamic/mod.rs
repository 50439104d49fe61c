//! Values whose datatypes are known only from the object model, for Python and for the journal.
#![allow(missing_docs, reason = "no part of the API")]

mod decode;
pub mod layout;

use std::fmt::Display;

pub use decode::{Build, decode};

use crate::{Exception, ExceptionKind};

/// Datatypes may contain themselves, and so may values.
pub const MAX_DEPTH: usize = 64;

/// Why a value does not fit its datatype, and where in the value.
pub struct Mismatch {
    path: String,
    why: String,
}

impl Mismatch {
    pub fn new(why: impl Into<String>) -> Self {
        Self { path: String::new(), why: why.into() }
    }

    pub fn too_deep() -> Self {
        Self::new(format!("the value is nested over {MAX_DEPTH} deep"))
    }

    pub fn in_field(self, name: &str) -> Self {
        Self { path: format!(".{name}{}", self.path), ..self }
    }

    pub fn at_index(self, index: usize) -> Self {
        Self { path: format!("[{index}]{}", self.path), ..self }
    }

    pub fn raise(self, kind: ExceptionKind, name: &dyn Display) -> Exception {
        kind.because(format!("{name}{}: {}", self.path, self.why))
    }
}

impl<E: std::error::Error> From<E> for Mismatch {
    fn from(error: E) -> Self {
        Self::new(error.to_string())
    }
}
