//! The launcher: the parent of a run's models and of its supervisor.
//!
//! [`core::Core`] decides: whom to start and where, whether a failure means a restart, going on
//! without a model or the end of the run, and when a move is done. It has no I/O, clock or thread,
//! so the fault simulator runs the very same code. The shell behind [`launch`] owns the processes,
//! signals and sockets. It tells the core what happens, and does what the core asks.

pub mod core;
mod shell;
pub mod trial;

pub use shell::{
    Endpoints, FaultArgs, Launch, MOVE_SERVICE, MonitorArgs, OWN_PROGRAM, Program, Tether,
    die_with_parent, launch, open_gateway, serve_as_init,
};
