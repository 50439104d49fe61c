//! Repeating journaled calls: each is compared with what the model does now, and dropped.

use standfast_hla::Call;
use standfast_link::protocol::{Progress, Receipt, Repeat, Up};

use super::{Break, Stream};
use crate::Result;

/// What becomes of a model's calls.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Mode {
    /// They are sent, and journaled.
    Live,
    /// Those numbered below this are repeated. Then it is live.
    Replaying { journaled: u64 },
    /// All are repeated, while another process of the model makes them. When this one takes over,
    /// the supervisor says how many there are.
    Understudy,
}

impl Mode {
    /// Of a process at `progress` that is told to `repeat`.
    pub fn new(progress: Progress, repeat: Repeat) -> Self {
        match repeat {
            Repeat::UpTo(journaled) if progress.calls < journaled => Self::Replaying { journaled },
            Repeat::UpTo(_) => Self::Live,
            Repeat::AsUnderstudy => Self::Understudy,
        }
    }
}

/// The next call to repeat.
pub(super) struct Expected {
    /// The callbacks that were consumed before it.
    seen: u64,
    call: Vec<u8>,
    /// Found when it is first asked for.
    cue: Option<Cue>,
}

/// What the next call to repeat means to a model that is inside a window.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Cue {
    /// A report of so many advances.
    Report {
        count: u64,
        keeps: bool,
    },
    /// A request, so the model had left.
    Request,
    Other,
}

/// What a replayed model did instead of its journaled call.
pub(crate) struct Divergence {
    pub journaled: Option<Call>,
    /// `None` if it waited for a callback.
    pub replayed: Option<Call>,
    /// The replay began at a checkpoint.
    pub after_checkpoint: bool,
}

/// Whether `call`, which is `encoded` so, is the one that the `journaled` bytes hold.
#[inline]
fn repeats(call: &Call, encoded: &[u8], journaled: &[u8]) -> bool {
    encoded == journaled
        || is_reencoded(encoded, journaled)
        || call.completes_the_same_save(journaled)
}

/// Another release may have written the same call with other bytes. Encoding it again is stricter
/// than `==`, which takes -0.0 for 0.0.
#[cold]
fn is_reencoded(encoded: &[u8], journaled: &[u8]) -> bool {
    Call::decode(journaled).is_ok_and(|call| {
        let mut again = Vec::new();
        call.encode(&mut again);
        again == encoded
    })
}

impl Stream {
    /// Whether the model is repeating calls that the journal holds.
    #[inline]
    pub fn is_replaying(&self) -> bool {
        self.mode != Mode::Live
    }

    /// `None` if there is nothing to repeat.
    #[inline]
    pub fn cue(&mut self) -> Result<Option<Cue>> {
        let expected = self.await_expected()?.and(self.expected.as_mut());
        Ok(expected.map(|Expected { call, cue, .. }| {
            *cue.get_or_insert_with(|| match Call::decode(call) {
                Ok(Call::RanAhead { stride, keeps }) => Cue::Report { count: stride.count, keeps },
                Ok(Call::AdvanceAhead { .. }) => Cue::Request,
                _ => Cue::Other,
            })
        }))
    }

    /// Compares `call`, which is encoded in the scratch buffer, with the expected one.
    pub(super) fn repeat(&mut self, call: &Call) -> Result<(), Break> {
        let before = self.progress();
        let fits = |it: &Expected| it.seen == before.seen && repeats(call, &self.scratch, &it.call);
        if !self.expected.as_ref().is_some_and(fits) {
            return Err(self.diverged(Some(call.clone())));
        }
        let calls = before.calls + 1;
        (self.progress, self.expected) = (Some(Progress { calls, ..before }), None);
        if self.mode == (Mode::Replaying { journaled: calls }) {
            self.mode = Mode::Live;
            self.notify(&Up::CaughtUp)?;
        }
        Ok(())
    }

    pub(super) fn diverged(&mut self, replayed: Option<Call>) -> Break {
        let journaled = self.expected.take().and_then(|it| Call::decode(&it.call).ok());
        let (journaled, replayed) = match (journaled, replayed) {
            (Some(first), Some(again)) => Some(first.narrow_down(again)).unzip(),
            either => either,
        };
        let after_checkpoint = self.from_checkpoint;
        Break::Diverged(Box::new(Divergence { journaled, replayed, after_checkpoint }))
    }

    /// In a replay, waits for the call that must come next, and says how many callbacks precede it.
    #[inline]
    pub(super) fn await_expected(&mut self) -> Result<Option<u64>> {
        if self.is_replaying() { self.fetch_expected() } else { Ok(None) }
    }

    /// `None` if an understudy has become the model meanwhile, with nothing left to repeat.
    fn fetch_expected(&mut self) -> Result<Option<u64>> {
        if let Some(expected) = &self.expected {
            return Ok(Some(expected.seen));
        }
        if self.mode == Mode::Understudy {
            self.notify(&Up::Repeated(self.progress()))?;
        }
        self.until(|stream| {
            stream.read_receipts()?;
            let seen = stream.expected.as_ref().map(|it| it.seen);
            Ok((seen.is_some() || !stream.is_replaying()).then_some(seen))
        })
    }

    /// Reads as far as the next expected call.
    pub(super) fn read_receipts(&mut self) -> Result<()> {
        let progress = self.progress();
        let Some(wire) = &mut self.wire else { return Ok(()) };
        while self.expected.is_none()
            && let Some(receipt) = wire.link.receipts.next_message()?
        {
            match receipt {
                Receipt::Journaled(calls) => match self.mode {
                    Mode::Understudy => self.mode = Mode::new(progress, Repeat::UpTo(calls)),
                    Mode::Live | Mode::Replaying { .. } => self.unacknowledged.acknowledge(calls),
                },
                Receipt::Expected(seen, call) => {
                    self.expected = Some(Expected { seen, call: call.to_vec(), cue: None });
                }
                // The rules and the start were settled on the first link.
                Receipt::Terms(_) | Receipt::Welcome { .. } => {}
            }
        }
        Ok(())
    }
}
