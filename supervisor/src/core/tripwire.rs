//! Points in a run at which a fault is to be injected.
//!
//! A whole run can be shorter than it takes to send a signal. So a few calls after a tripwire
//! the supervisor stops taking more, until it hears that the fault has fired.

use serde::{Deserialize, Serialize};
use standfast_hla::{ConnectionId, LogicalTime};

/// A point in a run.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Mark {
    /// The journal holds this many calls.
    Calls(u64),
    /// This federate, or any, is granted this time or a later one.
    Time(Option<ConnectionId>, LogicalTime),
}

impl Mark {
    pub(super) fn time(self) -> Option<LogicalTime> {
        match self {
            Self::Calls(_) => None,
            Self::Time(_, time) => Some(time),
        }
    }
}

/// Asks for an [`Notice::Tripped`](super::Notice::Tripped).
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Tripwire {
    /// When.
    pub mark: Mark,
    /// How many more calls are taken after it.
    pub slack: u64,
}

pub(super) struct Watch {
    calls: u64,
    armed: Option<Tripwire>,
    hold_at: u64,
    tripped: bool,
}

impl Watch {
    pub fn new(calls: u64) -> Self {
        Self { calls, armed: None, hold_at: u64::MAX, tripped: false }
    }

    pub fn arm(
        &mut self,
        tripwire: Option<Tripwire>,
        granted: impl Iterator<Item = (ConnectionId, Option<LogicalTime>)>,
    ) {
        *self = Self { armed: tripwire, ..Self::new(self.calls) };
        self.check_calls();
        for (id, time) in granted {
            time.inspect(|time| self.note_grant(id, *time));
        }
    }

    #[inline]
    pub fn count_call(&mut self) {
        self.calls += 1;
        self.check_calls();
    }

    #[inline]
    fn check_calls(&mut self) {
        if let Some(Tripwire { mark: Mark::Calls(calls), slack }) = self.armed
            && self.calls >= calls
        {
            self.trip(calls.saturating_add(slack));
        }
    }

    #[inline]
    pub fn note_grant(&mut self, to: ConnectionId, granted: LogicalTime) {
        if let Some(Tripwire { mark: Mark::Time(of, time), slack }) = self.armed
            && of.is_none_or(|of| of == to)
            && granted >= time
        {
            self.trip(self.calls.saturating_add(slack));
        }
    }

    fn trip(&mut self, hold_at: u64) {
        (self.armed, self.hold_at, self.tripped) = (None, hold_at, true);
    }

    #[inline]
    pub fn holds(&self) -> bool {
        self.calls >= self.hold_at
    }

    pub fn poll_tripped(&mut self) -> bool {
        std::mem::take(&mut self.tripped)
    }
}
