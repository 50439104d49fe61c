//! A model's two numbered streams, kept whole across every failure.
//!
//! Above this module, calls simply arrive and callbacks simply come. Callbacks are taken only when
//! the model needs one, so its [`Progress`] is a pure function of what it does.

#[cfg(test)]
mod tests;
mod wire;

use std::time::Duration;

use serde_bytes::Bytes;
use standfast_hla::{Call, Callback, Format};
use standfast_link::{
    Corrupt, Unacknowledged,
    protocol::{Greeting, Progress, Receipt, UNDERSTUDY, Up, VERSION, WINDOW_BYTES},
};
use wire::Wire;

use crate::{Error, Result, host::Host};

/// A wait this long is reported, so that the supervisor can tell a stall from a deadlock.
const REPORT_WAIT_AFTER: Duration = Duration::from_millis(50);
const LONGEST_SLEEP: Duration = Duration::from_secs(60);
/// So many bytes of calls are worth a wake-up, for the supervisor to work on beside the model.
const QUIET_BYTES: usize = 2 << 10;
/// Consumed callbacks are confirmed with the next call, and on their own after this many bytes,
/// or before a wait after the second.
const CONFIRM_BYTES: usize = 32 << 10;
const CONFIRM_BEFORE_WAIT_BYTES: usize = 512;

/// What a replayed model did instead of its journaled call.
pub(crate) struct Divergence {
    pub journaled: Option<Call>,
    /// `None` if it waited for a callback.
    pub replayed: Option<Call>,
}

pub(crate) enum Break {
    Diverged(Box<Divergence>),
    Failed(Error),
}

impl<E: Into<Error>> From<E> for Break {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

pub(crate) struct Stream {
    host: Box<dyn Host>,
    wire: Option<Wire>,
    /// `None` until the supervisor has said where to start.
    progress: Option<Progress>,
    format: Format,
    /// Calls numbered below this are compared and dropped.
    journaled: u64,
    /// The next of those, with the callbacks that were consumed before it.
    expected: Option<(u64, Vec<u8>)>,
    unacknowledged: Unacknowledged,
    unconfirmed_bytes: usize,
    /// Calls sent since anyone was woken.
    quiet_bytes: usize,
    /// The current link has not been told that the model waits.
    silent: bool,
    scratch: Vec<u8>,
}

impl Stream {
    /// Connects, and returns the checkpoint to start from, if there is one.
    pub fn open(host: Box<dyn Host>) -> Result<(Self, Option<Vec<u8>>)> {
        let mut stream = Self {
            host,
            wire: None,
            progress: None,
            format: Format::CURRENT,
            journaled: 0,
            expected: None,
            unacknowledged: Unacknowledged::default(),
            unconfirmed_bytes: 0,
            quiet_bytes: 0,
            silent: true,
            scratch: Vec::new(),
        };
        let checkpoint = stream.until(|stream| {
            let Some(wire) = &mut stream.wire else { return Ok(None) };
            loop {
                match wire.link.receipts.next_message()? {
                    Some(Receipt::Terms(terms)) => stream.format = terms.format,
                    Some(Receipt::Welcome { from, checkpoint, journaled }) => {
                        (stream.progress, stream.journaled) = (Some(from), journaled);
                        return Ok(Some(checkpoint.map(|state| state.to_vec())));
                    }
                    Some(Receipt::Expected(..) | Receipt::Journaled(_)) => {}
                    None => return Ok(None),
                }
            }
        })?;
        Ok((stream, checkpoint))
    }

    #[inline]
    fn progress(&self) -> Progress {
        self.progress.unwrap_or_default()
    }

    /// The rules by which the library makes its calls.
    #[inline]
    pub fn format(&self) -> Format {
        self.format
    }

    /// Whether the model is repeating calls that the journal holds.
    #[inline]
    pub fn is_replaying(&self) -> bool {
        self.progress().calls < self.journaled
    }

    /// Makes a call. Unless it is `urgent` nobody is woken, and it travels with the next that is,
    /// or with the supervisor's next probe.
    #[inline]
    pub fn call(&mut self, call: &Call, urgent: bool) -> Result<(), Break> {
        self.scratch.clear();
        self.scratch.shrink_to(WINDOW_BYTES);
        call.encode(&mut self.scratch);
        let before = self.progress();
        let after = Progress { calls: before.calls + 1, ..before };
        if self.await_expected()?.is_some() {
            let repeats = |it: &[u8]| it == self.scratch || call.completes_the_same_save(it);
            if self.expected.as_ref().is_none_or(|(seen, it)| *seen != before.seen || !repeats(it))
            {
                return Err(self.diverged(Some(call.clone())));
            }
            (self.progress, self.expected) = (Some(after), None);
            return Ok(if self.is_replaying() { Ok(()) } else { self.notify(&Up::CaughtUp) }?);
        }
        self.unacknowledged.push(&Up::Call(before, Bytes::new(&self.scratch)), after.calls);
        (self.progress, self.unconfirmed_bytes) = (Some(after), 0);
        self.quiet_bytes += self.scratch.len();
        Ok(self.drain(urgent || self.quiet_bytes >= QUIET_BYTES)?)
    }

    /// Hands over the state to start from after a failure.
    pub fn checkpoint(&mut self, state: &[u8]) -> Result<()> {
        if self.journaled == UNDERSTUDY {
            return Ok(()); // The model that it follows makes them.
        }
        let progress = self.progress();
        self.unacknowledged.push(&Up::Checkpoint(progress, Bytes::new(state)), progress.calls);
        self.drain(false)
    }

    /// The next callback, however long it takes.
    #[inline]
    pub fn next(&mut self) -> Result<Callback, Break> {
        if self.await_expected()?.is_some_and(|seen| seen <= self.progress().seen) {
            return Err(self.diverged(None));
        }
        if let Some(callback) = self.take_callback()? {
            return Ok(callback);
        }
        if self.unconfirmed_bytes >= CONFIRM_BEFORE_WAIT_BYTES {
            self.confirm()?;
        }
        loop {
            let deadline = self.host.now() + REPORT_WAIT_AFTER;
            if let Some(callback) = self.until_deadline(Some(deadline), Self::take_callback)? {
                return Ok(callback);
            }
            self.silent = false;
            self.notify(&Up::Waiting(self.progress().seen))?;
            let callback_or_new_link = |stream: &mut Self| {
                Ok(stream.take_callback()?.map(Some).or(stream.silent.then_some(None)))
            };
            if let Some(callback) = self.until(callback_or_new_link)? {
                return Ok(callback);
            }
        }
    }

    /// The next callback, if it comes within `timeout`. That it did not is journaled, so a replay
    /// sees the same.
    pub fn poll(&mut self, timeout: Duration) -> Result<Option<Callback>, Break> {
        let callback = match self.await_expected()? {
            None => {
                self.until_deadline(self.host.now().checked_add(timeout), Self::take_callback)?
            }
            Some(seen) if seen > self.progress().seen => Some(self.next()?),
            Some(_) => None,
        };
        if callback.is_none() && self.host.is_replayable() {
            self.call(&Call::EmptyPoll, false)?;
        }
        Ok(callback)
    }

    /// Moves to a new link if one has come, and sends all that was left for a later call.
    pub fn tend(&mut self) -> Result<()> {
        match self.unconfirmed_bytes {
            0 => self.drain(self.quiet_bytes > 0),
            _ => self.confirm(),
        }
    }

    /// Stops the run, and waits to be killed with it. Returns only if the host gives up.
    pub fn abort(&mut self, why: &str) -> Error {
        loop {
            self.silent = false;
            let sent = self.notify(&Up::Abort(why.into()));
            if let Err(error) = sent.and_then(|()| self.until(|it| Ok(it.silent.then_some(())))) {
                return error;
            }
        }
    }

    fn diverged(&mut self, replayed: Option<Call>) -> Break {
        let journaled = self.expected.take().and_then(|(_, call)| Call::decode(&call).ok());
        let (journaled, replayed) = match (journaled, replayed) {
            (Some(first), Some(again)) => Some(first.narrow_down(again)).unzip(),
            either => either,
        };
        Break::Diverged(Box::new(Divergence { journaled, replayed }))
    }

    #[inline]
    fn take_callback(&mut self) -> Result<Option<Callback>> {
        let Some(wire) = &mut self.wire else { return Ok(None) };
        let Some(frame) = wire.link.events.next_bytes()? else { return Ok(None) };
        self.unconfirmed_bytes += frame.len();
        let callback = Callback::decode(frame).map_err(Corrupt::from)?;
        self.progress.get_or_insert_default().seen += 1;
        if self.unconfirmed_bytes >= CONFIRM_BYTES {
            self.confirm()?;
        }
        Ok(Some(callback))
    }

    fn confirm(&mut self) -> Result<()> {
        self.unconfirmed_bytes = 0;
        self.notify(&Up::Seen(self.progress().seen))
    }

    /// Sends a frame that need not survive its link, since a greeting says as much.
    fn notify(&mut self, frame: &Up<'_>) -> Result<()> {
        self.drain(false)?;
        if let Some(wire) = &mut self.wire {
            wire.link.calls.push(frame);
        }
        self.drain(true)
    }

    /// In a replay, waits for the call that must come next, and says how many callbacks precede it.
    #[inline]
    fn await_expected(&mut self) -> Result<Option<u64>> {
        if self.is_replaying() { self.fetch_expected() } else { Ok(None) }
    }

    /// `None` if an understudy has become the model meanwhile, with nothing left to repeat.
    fn fetch_expected(&mut self) -> Result<Option<u64>> {
        if let Some((seen, _)) = self.expected {
            return Ok(Some(seen));
        }
        if self.journaled == UNDERSTUDY {
            self.notify(&Up::Repeated(self.progress()))?;
        }
        self.until(|stream| {
            stream.read_receipts()?;
            let seen = stream.expected.as_ref().map(|(seen, _)| *seen);
            Ok((seen.is_some() || !stream.is_replaying()).then_some(seen))
        })
    }

    /// Reads as far as the next expected call.
    fn read_receipts(&mut self) -> Result<()> {
        let Some(wire) = &mut self.wire else { return Ok(()) };
        while self.expected.is_none() {
            match wire.link.receipts.next_message()? {
                Some(Receipt::Journaled(calls)) if self.journaled == UNDERSTUDY => {
                    self.journaled = calls;
                }
                Some(Receipt::Journaled(calls)) => self.unacknowledged.acknowledge(calls),
                Some(Receipt::Expected(seen, call)) => self.expected = Some((seen, call.to_vec())),
                Some(Receipt::Terms(_) | Receipt::Welcome { .. }) => {}
                None => break,
            }
        }
        Ok(())
    }

    /// Waits until the link has taken every frame, and the window has room for more.
    #[inline]
    fn drain(&mut self, urgent: bool) -> Result<()> {
        let drained = |stream: &mut Self| {
            if stream.unacknowledged.kept() > WINDOW_BYTES / 4 {
                stream.read_receipts()?;
            }
            // In a replay the receipts queue behind expected calls, and only checkpoints are kept.
            let room = stream.unacknowledged.kept() <= WINDOW_BYTES || stream.is_replaying();
            let sent = stream.unacknowledged.is_sent()
                && stream.wire.as_ref().is_some_and(|wire| wire.link.calls.backlog() == 0);
            Ok((room && sent).then_some(()))
        };
        self.pump()?;
        if drained(self)?.is_none() {
            self.until(drained)?;
        }
        if let Some(wire) = self.wire.as_mut().filter(|_| urgent) {
            self.quiet_bytes = 0;
            wire.link.calls.wake();
            while wire.turn()? {}
        }
        Ok(())
    }

    /// Moves to a new link if one has come, and sends what fits.
    #[inline]
    fn pump(&mut self) -> Result<bool> {
        if let Some(attachment) = self.host.poll_attachment() {
            let wire = self.wire.insert(Wire::open(attachment)?);
            let format = self.progress.map_or(Format::CURRENT, |_| self.format).number();
            let greeting = Greeting { version: VERSION, format, progress: self.progress };
            wire.link.calls.push(&Up::Greeting(greeting));
            self.unacknowledged.rewind();
            (self.expected, self.silent) = (None, true);
            self.unacknowledged.send(&mut wire.link.calls)?;
            wire.link.calls.wake();
            return Ok(true);
        }
        let Some(wire) = &mut self.wire else { return Ok(false) };
        Ok(self.unacknowledged.send(&mut wire.link.calls)?)
    }

    fn until<T>(&mut self, mut ready: impl FnMut(&mut Self) -> Result<Option<T>>) -> Result<T> {
        loop {
            if let Some(value) = self.until_deadline(None, &mut ready)? {
                return Ok(value);
            }
        }
    }

    #[inline]
    fn until_deadline<T>(
        &mut self,
        deadline: Option<Duration>,
        mut ready: impl FnMut(&mut Self) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        loop {
            let ticket = self.wire.as_ref().map(|wire| wire.waiter.bell().ticket());
            let mut moved = self.pump()?;
            if let Some(wire) = &mut self.wire {
                if moved {
                    wire.link.calls.wake();
                }
                moved |= wire.turn()?;
            }
            if let Some(value) = ready(self)? {
                return Ok(Some(value));
            }
            // Reading a part of a frame makes room for a coupled LRC, and rings no bell of ours.
            if moved || self.wire.as_mut().map_or(Ok(false), Wire::turn)? {
                continue;
            }
            let left = deadline.map_or(LONGEST_SLEEP, |it| it.saturating_sub(self.host.now()));
            if left.is_zero() {
                return Ok(None);
            }
            self.host.wait(self.wire.as_ref().map(|wire| &wire.waiter).zip(ticket), left)?;
        }
    }
}
