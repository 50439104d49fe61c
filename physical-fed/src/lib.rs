//! The physical federate: one federate's Local RTI Component ([`Lrc`]), its place between two
//! links ([`Physical`]), and the process around that. It holds nothing that cannot be rebuilt.

pub mod invariant;
mod lrc;
mod physical;
mod process;

pub use lrc::Lrc;
pub use physical::Physical;
pub use process::{BROKEN_INVARIANT, CRITICAL_EXCEPTION, Links, main};
