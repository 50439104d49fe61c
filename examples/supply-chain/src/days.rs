//! The calendar that all three models step through.

use std::time::Duration;

use nix::time::{ClockId, clock_gettime};
use serde::Serialize;
use standfast_virtual_fed::{Event, Federate, Result};

/// No model reacts to anything in less than a day.
pub const LOOKAHEAD: f64 = 1.0;

pub struct Days {
    pub last: u32,
    work: Duration,
    between_checkpoints: u32,
}

impl Days {
    pub fn new(fed: &Federate) -> Result<Self> {
        Ok(Self {
            last: fed.params().get_or("days", 361)?,
            work: Duration::from_micros(fed.params().get_or("work_us", 0)?),
            between_checkpoints: fed.params().get_or("checkpoint_days", 0)?,
        })
    }

    /// Advances to the next day and returns its events, or `None` after the last. `state` is all
    /// that the model needs to go on from this call, for the optional checkpoints.
    pub fn next(&self, fed: &mut Federate, state: &impl Serialize) -> Result<Option<Vec<Event>>> {
        let today = fed.time() as u32;
        if today >= self.last {
            return Ok(None);
        }
        if today > 0 && today.is_multiple_of(self.between_checkpoints) {
            fed.checkpoint(state)?;
        }
        compute(self.work);
        fed.advance_to(f64::from(today + 1)).map(Some)
    }
}

/// Stands in for a real model's computation. It counts processor time, so a busy machine makes
/// it longer, as it would real work.
fn compute(work: Duration) {
    let used =
        || clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).map_or(Duration::MAX, Duration::from);
    if !work.is_zero() {
        let end = used().saturating_add(work);
        while used() < end {
            std::hint::black_box((0..1000_u64).map(std::hint::black_box).sum::<u64>());
        }
    }
}
