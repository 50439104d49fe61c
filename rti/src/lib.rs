//! Standfast's federation executive, as a pure state machine.
//!
//! The [`Executive`] takes the calls of all federates, in one order, and answers with a stream of
//! [deliveries](standfast_hla::Delivery) for each. It has no I/O, clock, thread or unordered
//! iteration, so the same calls give the same deliveries and the same serialized state, whichever
//! process computes them.
//!
//! `executive` keeps the connections and federations, and `federation` hands each call of a joined
//! federate to the module of its service group: `synchronization`, `objects` (with ownership),
//! `interactions`, `distribution`, `time`, `retraction` or `advisories`. What they send goes through
//! `message` to a member's `mailbox`. `management` looks on, once a federate uses it. `save` stands
//! beside the federations, which it saves and replaces whole. `invariants` has what they assert.

mod advisories;
mod attendance;
mod distribution;
mod executive;
mod federation;
mod interactions;
mod invariants;
mod mailbox;
mod management;
mod member;
mod message;
mod names;
mod objects;
mod retraction;
mod save;
mod synchronization;
mod time;
mod view;
mod windows;

pub use executive::Executive;
pub use save::Errand;
pub use view::{Membership, Rendezvous, View};

use standfast_hla::{Callback, ConnectionId, Delivery, Packed};

/// The deliveries that a call has caused so far.
type Out = Vec<(ConnectionId, Delivery)>;

/// A callback that waits for nothing.
fn now(callback: &Callback) -> Delivery {
    Delivery::Now(Packed::new(callback))
}

/// Sends each of `receivers` a callback that waits for nothing.
fn tell(receivers: impl IntoIterator<Item = ConnectionId>, callback: &Callback, out: &mut Out) {
    let delivery = now(callback);
    out.extend(receivers.into_iter().map(|receiver| (receiver, delivery.clone())));
}
