//! What every run must satisfy.

pub mod owners;
pub mod referee;
pub mod results;
pub mod witness;

use std::{
    fmt,
    hash::{DefaultHasher, Hash, Hasher},
};

/// A promise that the simulator checks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Property {
    /// But for rows that depend on a race, results equal the undisturbed run's, byte for byte.
    IdenticalResults,
    /// Every message arrives whole and once, and in receive order also in its sender's order.
    ExactlyOnce,
    /// A restarted model gets the callbacks it had, unless the machine lost their causes.
    SameCallbacks,
    /// Events and grants come in the order of time.
    NoEventInThePast,
    /// A recovery finds all that was written, or after a power loss all that was synced. A
    /// federation save that a model has heard of can be read.
    Durability,
    /// Nothing stops the run but an injected disk error, the user, or a model's policy: no
    /// divergence, no missing segment, no bad link and no panic.
    NoUnjustifiedStop,
    /// The launcher restarts, gives up and loses models just as the federation file says, and a
    /// finished run names each model that it has lost.
    Policy,
    /// The run finishes once the faults stop.
    Progress,
    /// No timestamp-order event below the safe lower bound is unconsumed.
    BoundIsSafe,
    /// The safe lower bound is never below the published one, where that holds.
    BoundIsTight,
    /// No two models believe at once that they own an attribute.
    OneOwner,
    /// A retracted message is never seen, or is asked back. A retracted deletion leaves the object
    /// known and owned as before.
    RetractionHolds,
    /// What is sent with a region arrives once and in order where regions overlap, and nowhere else.
    RegionsFilter,
}

impl Property {
    pub(crate) fn broken(self, detail: impl fmt::Display) -> Failure {
        Failure { property: self, detail: detail.to_string() }
    }
}

/// A broken promise.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// Which.
    pub property: Property,
    /// What was seen.
    pub detail: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.property, self.detail)
    }
}

impl From<standfast_virtual_fed::Error> for Failure {
    fn from(error: standfast_virtual_fed::Error) -> Self {
        Property::NoUnjustifiedStop.broken(format_args!("a model failed: {error}"))
    }
}

impl From<standfast_supervisor::Fatal> for Failure {
    fn from(fatal: standfast_supervisor::Fatal) -> Self {
        Property::NoUnjustifiedStop.broken(fatal)
    }
}

impl From<standfast_link::Corrupt> for Failure {
    fn from(corrupt: standfast_link::Corrupt) -> Self {
        Property::NoUnjustifiedStop.broken(format_args!("a link is corrupt: {corrupt}"))
    }
}

pub(crate) fn digest(value: &impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
