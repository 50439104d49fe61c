//! The version of what a run stores, and of the rules that it follows.

use std::fmt;

use serde::{Deserialize, Serialize};

/// How a run's data is stored, which calls a library makes, and what the executive answers.
///
/// A run keeps the format that it was started in, so that its journal always replays. Guard a
/// change to any of these with `format >= Format::V2` or the like, and keep the old way beside it.
/// It is exhaustive on purpose: a new format must not compile until every migration knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "u8", try_from = "u8")]
pub enum Format {
    /// That of the first release.
    V1 = 1,
    /// Journals which rules each model follows.
    V2 = 2,
}

impl Format {
    /// The format of new runs.
    pub const CURRENT: Self = Self::V2;
    /// Every format that this build can open, oldest first.
    pub const ALL: [Self; 2] = [Self::V1, Self::V2];

    /// The number under which it is stored.
    pub const fn number(self) -> u8 {
        self as u8
    }

    /// The format with this number.
    pub fn from_number(number: u64) -> Result<Self, UnknownFormat> {
        let found = Self::ALL.into_iter().find(|it| u64::from(it.number()) == number);
        found.ok_or(UnknownFormat(number))
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.number().fmt(f)
    }
}

impl From<Format> for u8 {
    fn from(format: Format) -> Self {
        format.number()
    }
}

impl TryFrom<u8> for Format {
    type Error = UnknownFormat;

    fn try_from(number: u8) -> Result<Self, UnknownFormat> {
        Self::from_number(number.into())
    }
}

/// A format that this build cannot open. Its text follows the name of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("has format version {0}, which needs a newer Standfast")]
pub struct UnknownFormat(u64);
