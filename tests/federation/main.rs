//! The `standfast` command as a user runs it: real processes and real signals, a file for each
//! concern. The models are in `tests/models`.

mod chaos;
mod children;
mod cluster;
mod crash_cases;
mod diary;
mod disk_faults;
mod divergence;
mod endings;
mod failing_disk;
mod fedpro;
mod flow;
mod fom_check;
mod formats;
mod growth;
mod harness;
mod hot_swap;
mod in_transit;
mod invariants;
mod journal;
mod mistakes;
mod monitor;
mod moves;
mod on_failure;
mod reference;
mod remote;
mod replay;
mod resume;
mod saves;
mod services;
mod stalls;
mod storm;
mod supervisor_death;
mod supply_chain;
mod traces;
mod whole_times;
