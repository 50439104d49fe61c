//! The `standfast` command as a user runs it: real processes and real signals, a file for each
//! concern. The models are in `tests/models`.

mod fom_check;
mod harness;
mod reference;
mod supply_chain;
