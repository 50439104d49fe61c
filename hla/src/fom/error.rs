//! Mistakes in object model files, and where they are.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Exception, ExceptionKind};

/// A line and a column in characters, both from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Location {
    pub line: u32,
    pub column: u32,
}

impl Location {
    pub const START: Self = Self { line: 1, column: 1 };

    pub fn in_file(self, file: &str) -> String {
        format!("{file}:{}:{}", self.line, self.column)
    }
}

/// A module cannot be read, or contradicts another. Shown as `file:line:column: cause; remedy`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FomError {
    location: String,
    cause: String,
    remedy: String,
    conflict: bool,
}

impl FomError {
    /// A problem with a file as a whole, such as that it cannot be opened.
    pub fn in_file(file: &str, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { location: file.into(), cause: cause.into(), remedy: remedy.into(), conflict: false }
    }

    pub(super) fn at(
        file: &str,
        place: Location,
        cause: impl Into<String>,
        remedy: impl Into<String>,
    ) -> Self {
        Self::in_file(&place.in_file(file), cause, remedy)
    }

    pub(super) fn into_conflict(self) -> Self {
        Self { conflict: true, ..self }
    }

    /// Whether the modules were read, but contradict each other.
    pub fn is_conflict(&self) -> bool {
        self.conflict
    }
}

impl fmt::Display for FomError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}; {}", self.location, self.cause, self.remedy)
    }
}

impl std::error::Error for FomError {}

impl From<FomError> for Exception {
    fn from(error: FomError) -> Self {
        let kind = match error.conflict {
            true => ExceptionKind::InconsistentFOM,
            false => ExceptionKind::ErrorReadingFOM,
        };
        kind.because(error.to_string())
    }
}
