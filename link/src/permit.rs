//! Until when a run's processes may write to its folder.

use std::{thread, time::Duration};

use nix::time::{ClockId, clock_gettime};
use serde::{Deserialize, Serialize};

use crate::Bell;

/// A deadline that the launcher keeps extending, and shares with its supervisor. Its clock goes on
/// while a process is stopped or the machine sleeps, so whoever wakes up finds it passed.
#[derive(Clone, Serialize, Deserialize)]
pub struct Permit(Bell);

impl Permit {
    /// One that has run out, and can be sent to other processes.
    pub fn shared() -> Self {
        Self(Bell::shared())
    }

    /// The present on its clock.
    pub fn now() -> Duration {
        clock_gettime(ClockId::CLOCK_BOOTTIME).expect("Linux has this clock").into()
    }

    /// Makes it last until this reading of [`now`](Self::now).
    pub fn extend(&self, until: Duration) {
        self.0.set_mark(until.as_millis() as u64);
    }

    /// Returns as soon as it holds. If it cannot be extended, the launcher ends the run.
    #[inline]
    pub fn wait(&self) {
        while Self::now() >= Duration::from_millis(self.0.mark()) {
            thread::sleep(Duration::from_millis(20));
        }
    }
}
