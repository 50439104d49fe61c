//! What a run is: the [`federation`] file that describes it, the [`RunFolder`] that holds it, and
//! its [`status`] as data. Nothing here starts a process or reads the journal.

pub mod federation;
mod folder;
mod history;
mod inputs;
mod lease;
pub mod loading;
mod recovery;
mod saves;
pub mod socket;
pub mod status;

pub use folder::{Manifest, RunFolder};
pub use history::{History, Span};
pub use inputs::{Fingerprints, Inputs};
pub use recovery::{Cause, Recovery, Role};
pub use saves::SavesFolder;

/// A mistake in what the user gave, as opposed to a run that failed.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct BadInput(String);

/// An error that is a [`BadInput`].
pub fn bad_input(why: impl ToString) -> anyhow::Error {
    BadInput(why.to_string()).into()
}
