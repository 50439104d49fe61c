//! Everything that the supervisor stores, in each [`Format`](standfast_hla::Format), and the
//! migrations between them. `docs/storage.md` says how to add one.
//!
//! A run is written in the format that it was started in, and read into today's types. So each
//! function here takes a format, and matches on it without a wildcard: a new format does not
//! compile until each has an answer for it.

mod entry;
pub(crate) mod save;
mod state;
#[cfg(test)]
mod tests;

pub(crate) use entry::Entry;
pub use state::Parts;
pub(crate) use state::{Checkpoint, Streams, Summary, Tip};
