//! Whether starting a model again is still worth it.

use std::time::Duration;

use standfast_supervisor::{control::Failure, core::Ending};

/// A try that makes no progress counts this much towards `max_restarts`.
const STRIKE: u32 = 25;
const YOUNG: Duration = Duration::from_secs(10);

/// How much a failure says about the model.
#[derive(Clone, Copy)]
pub enum Blame {
    /// The launcher has caused it.
    None,
    /// A `SIGKILL` of a process that has only just started says more about its sender.
    Slight,
    Full,
}

impl Blame {
    /// For the failure of a process of this `age`, which the launcher has not caused.
    pub fn of(failure: Option<&Failure>, age: Duration) -> Self {
        if failure.is_some_and(|it| it.killed) && age < YOUNG { Self::Slight } else { Self::Full }
    }
}

/// A model's failures since it last made progress.
#[derive(Default)]
pub struct Restarts {
    strikes: u32,
    /// Its journaled calls when it last failed. The first failure is no restart's, so it is free.
    calls: Option<u64>,
}

impl Restarts {
    pub fn note_failure(&mut self, blame: Blame, ending: &Ending) {
        let strike = match blame {
            Blame::None => 0,
            Blame::Slight => 1,
            Blame::Full => STRIKE,
        };
        let progressed = self.calls.replace(ending.calls) < Some(ending.calls);
        self.strikes =
            if progressed || ending.blocked { 0 } else { self.strikes.saturating_add(strike) };
    }

    /// Why the model is not to be started again, if it is not.
    pub fn objection(&self, max_restarts: u32) -> Option<String> {
        (self.strikes >= max_restarts.saturating_mul(STRIKE))
            .then(|| format!("restarting it made no progress (max_restarts is {max_restarts})"))
    }
}
