//! Getting frames across whichever link is current, and waiting for it.

use std::time::Duration;

use standfast_hla::Format;
use standfast_link::protocol::{Greeting, UNACKNOWLEDGED_BYTES, Up, VERSION};

use super::{Stream, wire::Wire};
use crate::{Error, Result, owner};

const LONGEST_SLEEP: Duration = Duration::from_secs(60);

impl Stream {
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

    /// Whether a callback is on its way in. It is not taken, so a replay must be told the answer.
    #[inline]
    pub fn has_callback(&mut self) -> Result<bool> {
        self.pump()?;
        self.turn()?;
        Ok(!self.wire.as_ref().map_or(Ok(true), |wire| wire.link.events.is_empty())?)
    }

    /// Sends a frame that need not survive its link, since a greeting says as much.
    pub(super) fn notify(&mut self, frame: &Up<'_>) -> Result<()> {
        self.drain(false)?;
        if let Some(wire) = &mut self.wire {
            wire.link.calls.push(frame);
        }
        self.drain(true)
    }

    /// Waits until the link has taken every frame, and few enough are unacknowledged.
    #[inline]
    pub(super) fn drain(&mut self, urgent: bool) -> Result<()> {
        let drained = |stream: &mut Self| {
            if stream.unacknowledged.kept() > UNACKNOWLEDGED_BYTES / 4 {
                stream.read_receipts()?;
            }
            // In a replay the receipts queue behind expected calls, and only checkpoints are kept.
            let room =
                stream.unacknowledged.kept() <= UNACKNOWLEDGED_BYTES || stream.is_replaying();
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
            while self.turn()? {}
        }
        Ok(())
    }

    /// Lets a coupled federate's LRC work, and says whether it did anything.
    #[inline]
    fn turn(&mut self) -> Result<bool> {
        match self.wire.as_mut().map_or(Ok(Ok(false)), Wire::turn) {
            Ok(moved) => Ok(moved?),
            Err(broken) => Err(self.abort(&broken.explain(&format!("{}'s own LRC", self.name)))),
        }
    }

    /// Moves to a new link if one has come, and sends what fits.
    #[inline]
    fn pump(&mut self) -> Result<bool> {
        // Every use of the link starts here or in `take_callback`, whichever service led to it.
        owner::check()?;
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

    pub(super) fn until<T>(
        &mut self,
        mut ready: impl FnMut(&mut Self) -> Result<Option<T>>,
    ) -> Result<T> {
        loop {
            if let Some(value) = self.until_deadline(None, &mut ready)? {
                return Ok(value);
            }
        }
    }

    #[inline]
    pub(super) fn until_deadline<T>(
        &mut self,
        deadline: Option<Duration>,
        mut ready: impl FnMut(&mut Self) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        loop {
            let ticket = self.wire.as_ref().map(|wire| wire.waiter.bell().ticket());
            let mut moved = self.pump()?;
            if let Some(wire) = self.wire.as_ref().filter(|_| moved) {
                wire.link.calls.wake();
            }
            moved |= self.turn()?;
            if let Some(value) = ready(self)? {
                return Ok(Some(value));
            }
            // Reading a part of a frame makes room for a coupled LRC, and rings no bell of ours.
            if moved || self.turn()? {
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
