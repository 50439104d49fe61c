//! A model's two numbered streams, kept whole across every failure.
//!
//! Above this module, calls simply arrive and callbacks simply come. Callbacks are taken only when
//! the model needs one, so its [`Progress`] is a pure function of what it does. `replay` compares
//! calls that are repeated, `transport` moves frames and waits, and `wire` is one link.

mod replay;
#[cfg(test)]
mod tests;
mod transport;
mod wire;

use std::time::Duration;

pub(crate) use replay::{Cue, Divergence};
use replay::{Expected, Mode};
use serde_bytes::Bytes;
use standfast_hla::{Call, Callback, Format, LogicalTime};
use standfast_link::{
    Corrupt, Unacknowledged,
    protocol::{Progress, Receipt, UNACKNOWLEDGED_BYTES, Up},
};
use wire::Wire;

use crate::{Error, Result, host::Host, owner};

/// A wait this long is reported, so that the supervisor can tell a stall from a deadlock.
const REPORT_WAIT_AFTER: Duration = Duration::from_millis(50);
/// So many bytes of calls are worth a wake-up, for the supervisor to work on beside the model.
const QUIET_BYTES: usize = 2 << 10;
/// Consumed callbacks are confirmed with the next call, and on their own after this many bytes,
/// or before a wait after the second.
const CONFIRM_BYTES: usize = 32 << 10;
const CONFIRM_BEFORE_WAIT_BYTES: usize = 512;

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
    /// The federate's, for messages.
    name: String,
    host: Box<dyn Host>,
    wire: Option<Wire>,
    /// `None` until the supervisor has said where to start.
    progress: Option<Progress>,
    format: Format,
    mode: Mode,
    from_checkpoint: bool,
    expected: Option<Expected>,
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
    pub fn open(host: Box<dyn Host>, name: &str) -> Result<(Self, Option<Vec<u8>>)> {
        let mut stream = Self {
            name: name.into(),
            host,
            wire: None,
            progress: None,
            format: Format::CURRENT,
            mode: Mode::Live,
            from_checkpoint: false,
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
                    Some(Receipt::Welcome { from, checkpoint, repeat }) => {
                        (stream.progress, stream.mode) = (Some(from), Mode::new(from, repeat));
                        stream.from_checkpoint = checkpoint.is_some();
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

    pub fn host(&self) -> &dyn Host {
        &*self.host
    }

    /// The rules by which the library makes its calls.
    #[inline]
    pub fn format(&self) -> Format {
        self.format
    }

    /// Makes a call. Unless it is `urgent` nobody is woken, and it travels with the next that is,
    /// or with the supervisor's next probe.
    #[inline]
    pub fn call(&mut self, call: &Call, urgent: bool) -> Result<(), Break> {
        self.scratch.clear();
        self.scratch.shrink_to(UNACKNOWLEDGED_BYTES);
        call.encode(&mut self.scratch);
        if self.await_expected()?.is_some() {
            return self.repeat(call);
        }
        let before = self.progress();
        let after = Progress { calls: before.calls + 1, ..before };
        self.unacknowledged.push(&Up::Call(before, Bytes::new(&self.scratch)), after.calls);
        (self.progress, self.unconfirmed_bytes) = (Some(after), 0);
        self.quiet_bytes += self.scratch.len();
        Ok(self.drain(urgent || self.quiet_bytes >= QUIET_BYTES)?)
    }

    /// Hands over the state to start from after a failure.
    pub fn checkpoint(&mut self, state: &[u8]) -> Result<()> {
        if self.mode == Mode::Understudy {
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
        if let Some(callback) = self.take_before_waiting()? {
            return Ok(callback);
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
            None => self.take_within(timeout)?,
            Some(seen) if seen > self.progress().seen => Some(self.next()?),
            Some(_) => None,
        };
        if callback.is_none() && self.host.is_replayable() {
            self.call(&Call::EmptyPoll, false)?;
        }
        Ok(callback)
    }

    /// Shows the status how far the model has come inside its window.
    #[inline]
    pub fn show_time(&self, time: Option<LogicalTime>) {
        self.wire.iter().for_each(|wire| wire.waiter.bell().show_time(time));
    }

    /// Moves to a new link if one has come, and sends all that was left for a later call.
    pub fn tend(&mut self) -> Result<()> {
        match self.unconfirmed_bytes {
            0 => self.drain(self.quiet_bytes > 0),
            _ => self.confirm(),
        }
    }

    fn take_within(&mut self, timeout: Duration) -> Result<Option<Callback>> {
        let start = self.host.now();
        let mut callback = self.take_before_waiting()?;
        if callback.is_none() && timeout > REPORT_WAIT_AFTER {
            callback = self.until_deadline(Some(start + REPORT_WAIT_AFTER), Self::take_callback)?;
            // A full outbox passes on no more until it hears what was consumed.
            if callback.is_none() && self.unconfirmed_bytes > 0 {
                self.confirm()?;
            }
        }
        match callback {
            None => self.until_deadline(start.checked_add(timeout), Self::take_callback),
            taken => Ok(taken),
        }
    }

    #[inline]
    fn take_before_waiting(&mut self) -> Result<Option<Callback>> {
        let callback = self.take_callback()?;
        if callback.is_none() && self.unconfirmed_bytes >= CONFIRM_BEFORE_WAIT_BYTES {
            self.confirm()?;
        }
        Ok(callback)
    }

    #[inline]
    fn take_callback(&mut self) -> Result<Option<Callback>> {
        owner::check()?;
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
}
