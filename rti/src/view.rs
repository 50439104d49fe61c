//! What an operator sees of one federate.

use serde::{Deserialize, Serialize};
use standfast_hla::{ConnectionId, LogicalTime};

/// Whether a connection is part of a federation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum Membership {
    /// It has never joined.
    #[default]
    NotYetJoined,
    /// It is joined.
    Joined,
    /// It has resigned, or was resigned when it disconnected.
    Resigned,
}

/// What federates complete together, under a label.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Rendezvous {
    /// A synchronization point.
    #[default]
    Synchronization,
    /// A federation save.
    Save,
    /// A federation restore.
    Restore,
}

/// One federate's state, and whom it waits for.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct View {
    /// Whether it is joined.
    pub membership: Membership,
    /// The time last granted, which is kept after resigning.
    pub time: Option<LogicalTime>,
    /// The time that it waits to be granted.
    pub requested: Option<LogicalTime>,
    /// The lookahead in force.
    pub lookahead: Option<LogicalTime>,
    /// Whether it is time-regulating.
    pub regulating: bool,
    /// Whether it is time-constrained.
    pub constrained: bool,
    /// It has a window, and may be further than `time`.
    pub runs_ahead: bool,
    /// The regulators whose promise holds back its pending request. One that merely waits for the
    /// same regulators in a next-message request is not among them.
    pub waiting_for_time: Vec<ConnectionId>,
    /// What it has completed, each with its label and those who have not, joined or yet to join.
    pub waiting_at: Vec<(Rendezvous, String, Vec<ConnectionId>)>,
}
