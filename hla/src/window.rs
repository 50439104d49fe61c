//! Running ahead: advances that a virtual federate grants itself, because nothing can arrive.

use serde::{Deserialize, Serialize};

use crate::{AdvanceKind, Bound, LogicalTime};

/// The time through which a federate may advance without asking.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Window {
    /// What any timestamp-order message for it respects, but for those that come with the window.
    pub bound: Bound,
    /// Others may be waiting for its promise, so it should report often.
    pub watched: bool,
}

impl Window {
    /// Whether a request for `time` would be granted at once.
    #[inline]
    pub fn covers(&self, time: LogicalTime) -> bool {
        !self.bound.admits(time)
    }
}

/// The advances that a federate has granted itself since it last told the executive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Stride {
    /// How many.
    pub count: u64,
    /// What the furthest of them has ruled out. `None` if there was none.
    pub reached: Option<Bound>,
    /// Of them all, so that a replay which takes other steps to the same time is caught.
    pub digest: u32,
}

impl Stride {
    /// Adds a granted request.
    #[inline]
    pub fn extend(&mut self, kind: AdvanceKind, time: LogicalTime) {
        let bits = match time {
            LogicalTime::Float(time) => time.to_bits(),
            LogicalTime::Integer(time) => time.cast_unsigned(),
        };
        let mixed = (bits ^ u64::from(self.digest)).wrapping_add(kind as u64 + 1);
        let mixed = (mixed ^ (mixed >> 32)).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        self.digest = (mixed >> 32) as u32;
        self.reached = self.reached.max(Some(Bound { time, open: !kind.is_available() }));
        self.count += 1;
    }
}
