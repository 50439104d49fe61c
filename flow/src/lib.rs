//! Process-flow models: sources, queues and workstations, described in TOML and run as federates.
//! `docs/flow.md` is their manual.
//!
//! A hand-written model takes part through a [`Coupling`], which gives it the interoperability
//! reference models of SISO-STD-006. `docs/coupling.md` says how to set that up.
//!
//! The results cannot depend on how a network is split, since the engine treats all links alike:
//! whatever one element tells another takes at least a round of the instant (`moment`), and ties
//! go by priorities and names, never by the order of arrival.

mod coupling;
mod engine;
mod entity;
mod moment;
mod network;
mod object_model;
mod outcome;
mod quantity;
mod read;
mod reference;
mod row;
mod wire;

pub use coupling::{Coupling, Snapshot};
pub use engine::Notice;
pub use entity::{Entity, Value};
pub use reference::data::Change;
// For the `standfast` command. These may change in any release.
#[doc(hidden)]
pub use {
    coupling::run,
    network::{Network, PART_PARAMETER},
    outcome::{ElementOutcome, Outcome},
    read::Member,
    row::{Row, State},
};

/// The result of running a flow model.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a flow model cannot go on.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A call to the runtime failed.
    #[error(transparent)]
    Runtime(#[from] standfast_virtual_fed::Error),
    /// The model, or the code that drives it, asks for what cannot be done.
    #[error("{0}")]
    Model(String),
}
