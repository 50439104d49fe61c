//! Models on other machines.
//!
//! ```text
//!         a host                                         the launcher's machine
//! model ⇄ rings ⇄ agent ⇄═══ TLS ═══⇄ Gateway, Remote ⇄ rings ⇄ physical federate
//!                   ▲                          │
//!                   └──── ssh or srun ─────────┘  the briefing, on standard input
//! ```
//!
//! A [`Carrier`] starts an [`agent`] on the host. The agent dials the [`Gateway`], starts the model
//! and relays the bytes of its rings, so neither the model nor its physical federate can tell that
//! the other is far away. A new connection is a new epoch of the same numbered streams.

pub mod agent;
mod briefing;
mod carrier;
mod gateway;
mod lanes;
mod line;
mod message;
mod output;
mod remote;
#[cfg(test)]
mod tests;
mod tls;
mod warden;

use std::sync::{Mutex, MutexGuard, PoisonError};

pub use briefing::Job;
pub use carrier::Carrier;
pub use gateway::Gateway;
pub use remote::{End, Logs, News, Remote};

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> std::io::Result<()> {
    std::thread::Builder::new().name(name.into()).spawn(work).map(drop)
}

fn host_name() -> std::io::Result<String> {
    Ok(std::fs::read_to_string("/proc/sys/kernel/hostname")?.trim().into())
}
