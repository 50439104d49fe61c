//! Whether starting a model again is still worth it.

use std::time::Duration;

use standfast_hla::LogicalTime;
use standfast_run::{Cause, federation::Federate};
use standfast_supervisor::{control::Failure, core::Ending};

use super::Excerpt;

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
    /// The furthest time at which it has. Inside a window it gets further without a call.
    time: Option<LogicalTime>,
    /// The error that it reported then, and whether it had reported the same just before.
    complaint: Option<Complaint>,
    repeats_itself: bool,
}

/// An error that a model has printed before it ended.
#[derive(PartialEq)]
struct Complaint {
    time: Option<LogicalTime>,
    exit: String,
    last_line: String,
}

impl Restarts {
    pub fn note_failure(
        &mut self,
        failure: &Failure,
        blame: Blame,
        stderr: Option<&Excerpt>,
        ending: &Ending,
    ) {
        let strike = match blame {
            Blame::None => 0,
            Blame::Slight => 1,
            Blame::Full => STRIKE,
        };
        let progressed =
            self.calls.replace(ending.calls) < Some(ending.calls) || self.time < ending.time;
        self.time = self.time.max(ending.time);
        let waited = ending.blocked || (ending.polling && failure.killed);
        self.strikes = if progressed || waited { 0 } else { self.strikes.saturating_add(strike) };

        let reported = strike == STRIKE && failure.cause == Cause::CriticalException;
        let last_line = stderr.and_then(|it| it.lines.last().cloned()).filter(|_| reported);
        let (time, exit) = (ending.time, failure.detail.clone());
        let complaint = last_line.map(|last_line| Complaint { time, exit, last_line });
        // The last calls of a process that fails may or may not reach the journal. So once time
        // moves, that is the better measure of where it was.
        let elsewhere = progressed && time.is_none_or(|time| time.as_f64() == 0.0);
        self.repeats_itself = complaint.is_some() && complaint == self.complaint && !elsewhere;
        self.complaint = complaint;
    }

    /// Why the model is not to be started again, if it is not. One whose file sets `max_restarts`
    /// gets them all, since its error may be one that passes.
    pub fn objection(&self, max_restarts: Option<u32>) -> Option<String> {
        let limit = max_restarts.unwrap_or(Federate::DEFAULT_MAX_RESTARTS);
        if max_restarts.is_none() && self.repeats_itself {
            return Some("it did so twice in the same way".into());
        }
        (self.strikes >= limit.saturating_mul(STRIKE))
            .then(|| format!("restarting it made no progress (max_restarts is {limit})"))
    }
}
