//! Waiting for a bell without wasting either the wait or the cores.

use std::time::Duration;

use nix::time::{ClockId, clock_gettime};

use crate::{Bell, Ticket};

/// How long to keep yielding before sleeping.
const PATIENCE_NS: u64 = 200_000;
/// A yield this slow gave the core to someone who computes.
const LATE_NS: u64 = 700_000;
const SHORTEST_PAUSE_NS: u64 = 1_000_000;
const LONGEST_PAUSE_NS: u64 = 1_000_000_000;

/// The machine's monotonic clock, which all its processes share.
pub fn monotonic() -> Duration {
    clock_gettime(ClockId::CLOCK_MONOTONIC).map(Duration::from).unwrap_or_default()
}

fn now_ns() -> u64 {
    monotonic().as_nanos() as u64
}

/// Waits on a bell. Yielding is several times quicker than sleeping while the run has the cores
/// to itself, and a hundred times slower when it has not, so the first late yield makes every
/// process of the run sleep for a while, and longer each time it recurs.
pub struct Waiter {
    bell: Bell,
    hub: Bell,
}

impl Waiter {
    /// Waits on `bell`. All waiters of a run share what they learn through `hub`.
    pub fn new(bell: Bell, hub: Bell) -> Self {
        Self { bell, hub }
    }

    /// The bell that it waits on.
    pub fn bell(&self) -> &Bell {
        &self.bell
    }

    /// Returns when the bell has rung since `ticket`, at `timeout`, or early for no reason.
    pub fn wait(&self, ticket: Ticket, timeout: Duration) {
        let start = now_ns();
        let mut before = start;
        while self.bell.ticket() == ticket {
            if before - start > PATIENCE_NS || before < self.hub.crowding().0 {
                return self.bell.sleep(ticket, timeout);
            }
            std::thread::yield_now();
            let after = now_ns();
            if after - before > LATE_NS {
                self.report_late(before, after);
            }
            before = after;
        }
    }

    fn report_late(&self, before: u64, after: u64) {
        let (until, pause) = self.hub.crowding();
        if before < until {
            return; // Someone else has reported this one.
        }
        let recurred = before - until < 4 * (after - before);
        let pause = if recurred { pause.saturating_mul(4) } else { 0 };
        let pause = pause.clamp(SHORTEST_PAUSE_NS, LONGEST_PAUSE_NS);
        self.hub.set_crowding(after + pause, pause);
    }
}
