//! What the supervisor knows about a connection beyond the journal. None of it is stored.

use standfast_hla::ConnectionId;
use standfast_link::Upper;

use super::replay::{Expectations, Feeder};

#[derive(Default)]
pub(super) struct Port {
    pub attached: Option<Box<Attached>>,
    /// Refills the outbox from the journal while it is behind.
    pub feeder: Option<Box<Feeder>>,
    /// A receiver for which this sender has queued too much. Its calls wait meanwhile.
    pub paced_by: Option<ConnectionId>,
    /// Its calls wait, so that an understudy can catch up.
    pub held: bool,
    /// Its last call was an empty poll.
    pub polling: bool,
    /// The empty polls that this supervisor has journaled.
    pub empty_polls: u64,
    /// The ticks since its last periodic report.
    pub ticks_in_period: u64,
    /// How many calls in a row, empty polls aside, have only asked the executive something.
    pub questions: u8,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    /// The model has not said where it is.
    Greeting,
    /// The outbox is on its way there.
    Seeking,
    /// The physical federate has its LRC.
    Restored,
}

/// One epoch of a connection.
pub(super) struct Attached {
    pub epoch: u64,
    pub link: Upper,
    pub phase: Phase,
    /// The version of the link, once the model has greeted.
    pub version: Option<u32>,
    /// The journaled calls that a replaying model has yet to be sent.
    pub expectations: Option<Expectations>,
    pub replaying: bool,
    /// The model's last word was that it waits for a callback.
    pub waiting: bool,
    pub unacknowledged_bytes: usize,
}

impl Attached {
    pub fn new(epoch: u64, link: Upper) -> Box<Self> {
        Box::new(Self {
            epoch,
            link,
            phase: Phase::Greeting,
            version: None,
            expectations: None,
            replaying: false,
            waiting: false,
            unacknowledged_bytes: 0,
        })
    }
}
