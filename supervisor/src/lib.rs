//! The supervisor: it orders and journals calls, runs the executive, buffers in-transit events,
//! and replaces physical federates.
//!
//! [`core::Core`] holds all of that logic and never blocks. It reaches the world only through
//! links and the traits of [`storage`], so the fault simulator runs the very same code.
//! [`process`] is the shell around it, and [`control`] is how the launcher talks to that.

pub mod control;
pub mod core;
#[cfg(test)]
mod garbage;
mod ledger;
mod outbox;
pub mod process;
mod recovery;
mod state;
pub mod storage;
mod stored;
pub mod transcript;

pub use recovery::{create, oldest_executive};

/// Why a run cannot go on. The text names the cause and the remedy.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Fatal(pub String);
