//! The LRC between its two links.

use standfast_link::{
    Corrupt, Link, Lower, Upper,
    protocol::{self, Down},
};

use crate::Lrc;

/// Callbacks are taken from the LRC only while the model's stream has less than this waiting.
const BACKLOG_BYTES: usize = 16 << 10;

/// A physical federate's logic. It never blocks, so it runs as well in its own process as inside
/// a coupled model or the fault simulator.
pub struct Physical {
    supervisor: Lower,
    model: Upper,
    /// `None` while idle.
    lrc: Option<Lrc>,
}

impl Physical {
    /// An idle physical federate. It starts work when the supervisor restores an LRC into it.
    pub fn new(to_supervisor: &Link, to_model: &Link) -> Result<Self, Corrupt> {
        Ok(Self { supervisor: to_supervisor.lower()?, model: to_model.upper()?, lrc: None })
    }

    /// Does what can be done now, and says whether that was anything.
    pub fn turn(&mut self) -> Result<bool, Corrupt> {
        let mut moved = self.relay()?;
        while self.model.events.backlog() < BACKLOG_BYTES {
            if let Some(callback) = self.lrc.as_mut().and_then(Lrc::poll_callback) {
                self.model.events.push_bytes(callback.bytes());
            } else if !self.take_delivery()? {
                break;
            }
            moved = true;
        }
        Ok(self.model.events.flush()? | moved)
    }

    /// The part of a turn that needs no LRC: passing calls up and receipts down.
    #[inline]
    pub fn relay(&mut self) -> Result<bool, Corrupt> {
        let calls = self.model.calls.relay(&mut self.supervisor.calls)?;
        Ok(calls | self.supervisor.receipts.relay(&mut self.model.receipts)?)
    }

    fn take_delivery(&mut self) -> Result<bool, Corrupt> {
        match (self.supervisor.events.next_message()?, &mut self.lrc) {
            (None, _) => return Ok(false),
            (Some(Down::Deliver(delivery)), Some(lrc)) => lrc.handle_delivery(delivery),
            (Some(Down::Restore(state)), None) => {
                self.lrc.insert(protocol::decode(&state)?).audit()
            }
            (Some(Down::Deliver(_)), None) | (Some(Down::Restore(_)), Some(_)) => {
                return Err(Corrupt("a restore came out of turn".into()));
            }
        }
        Ok(true)
    }

    /// Spoils the LRC's books, as damaged memory might.
    pub(crate) fn miscount(&mut self) {
        self.lrc.iter_mut().for_each(Lrc::miscount);
    }

    /// Writes nonsense to the supervisor, as a process with damaged memory might.
    pub(crate) fn babble(&mut self) -> Result<bool, Corrupt> {
        self.supervisor.calls.push_bytes(&[0xc1; 8]);
        self.supervisor.calls.flush()
    }
}
