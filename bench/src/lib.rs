//! Standfast's benchmarks. `docs/performance.md` gives the method.
//!
//! Every measurement is a real run: a [`Lab`] writes a federation file, starts `standfast run` on
//! it, and reads the reports that the models leave.

mod federation;
mod figures;
mod lab;
mod models;
mod output;
mod peer;
mod plot;
mod study;
mod table;
mod workloads;

pub use figures::Figures;
pub use lab::{Host, Lab, Process};
pub use models::run_model;
pub use peer::compare;
pub use study::study;
pub use workloads::{Workload, measure};
