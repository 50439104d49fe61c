//! Numbered, resumable streams between Standfast's processes.
//!
//! [`control`] channels (ipc-channel) hand over shared memory. A [`Link`] in that memory carries
//! the streams of [`protocol`], and a [`Bell`] wakes the process at its other end. A process may
//! die at any instruction, so nothing here takes a lock, a reader sees only whole frames, and a
//! link is never used again after either end has died.

mod bell;
pub mod control;
mod door;
mod frame;
#[cfg(all(test, not(loom)))]
mod garbage;
mod link;
#[cfg_attr(all(test, loom), path = "model/memory.rs")]
mod memory;
#[cfg(all(test, loom))]
mod model;
mod permit;
pub mod protocol;
mod resend;
mod ring;
mod slice;
mod wait;

pub use bell::{Bell, Ticket};
pub use frame::{MAX_FRAME_BYTES, Reader, Writer};
pub use link::{Link, Lower, Upper};
pub use permit::Permit;
pub use resend::Unacknowledged;
pub use wait::{Waiter, monotonic};

/// The other end wrote something that no healthy process would.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Corrupt(pub String);

impl From<standfast_hla::DecodeError> for Corrupt {
    #[cold]
    fn from(error: standfast_hla::DecodeError) -> Self {
        Self(format!("unreadable frame: {error}"))
    }
}
