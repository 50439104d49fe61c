//! The library that a Standfast model links: HLA's services, with every recovery hidden.
//!
//! ```no_run
//! use standfast_virtual_fed::{Federate, Result};
//!
//! fn warehouse(fed: &mut Federate) -> Result<()> {
//!     fed.subscribe_interaction("Order")?;
//!     fed.publish_interaction("Shipment")?;
//!     fed.enable_time(1.0)?; // regulating with this lookahead, and constrained
//!     fed.synchronize("ready")?; // waits for every federate in the file
//!     while fed.time() < 361.0 {
//!         for order in fed.next_event(361.0)? {
//!             let size: i32 = order.get("Size")?;
//!             fed.send_interaction("Shipment", &[("Amount", &size)], fed.time() + 2.0)?;
//!             fed.record(&[("size", &size)])?;
//!         }
//!     }
//!     Ok(())
//! }
//!
//! fn main() -> std::process::ExitCode {
//!     standfast_virtual_fed::run(warehouse)
//! }
//! ```
//!
//! A model that is killed is started again and fed the callbacks it had, so it must make the same
//! calls for the same callbacks: take random numbers from [`Federate::rng`], and let neither the
//! clock nor the order of a `HashMap` reach a call. [`Federate::checkpoint`] shortens the replay.
//!
//! Simultaneous events arrive by timestamp, then sender's name, then sending order. Receive-order
//! events arrive once each, in each sender's order. To watch a model's calls and callbacks, set
//! `RUST_LOG=trace` and read its log. A model that installs a `tracing` subscriber gets them there
//! instead, at trace level, with the targets `standfast::calls` and `standfast::callbacks`.

mod arguments;
mod bulk;
mod checkpoint;
mod drafts;
mod error;
mod event;
mod federate;
pub mod hla;
#[doc(hidden)]
pub mod host;
mod mirror;
mod modelling;
#[doc(hidden)]
pub mod owner;
mod params;
mod record;
mod relay;
mod retractions;
mod saving;
mod services;
mod stored;
mod stream;
mod timestamps;
#[doc(hidden)]
pub mod trace;
mod window;

pub use arguments::{Dispatch, Member, NO_VALUES, Named};
pub use error::{Error, Result};
pub use event::{Event, EventKind};
pub use federate::{Federate, join, run};
pub use params::Params;
pub use rand;
pub use record::results_csv;
pub use standfast_hla::{ExceptionKind, LogicalTime, ObjectHandle, RegionHandle, encoding};

/// The most that the values and the tag of one message, or one recorded row, may weigh.
pub const MAX_MESSAGE_BYTES: usize = 64 << 20;
/// The most that a checkpoint may weigh.
pub const MAX_CHECKPOINT_BYTES: usize = 1 << 30;
