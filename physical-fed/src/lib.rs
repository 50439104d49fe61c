//! Standfast's Local RTI Component and the process around it.

mod lrc;

pub use lrc::Lrc;
