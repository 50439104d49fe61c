//! Running ahead: inside a window, the federate grants its own advances.
//!
//! It reports them before any wait, and before any call but a row or a timestamp-order message,
//! and gives the window back then. It also reports when some time has passed, and leaves when a
//! callback is waiting. Those two depend on timing, as a poll does, so a replay goes by the journal:
//! each report says how many advances it stands for.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use standfast_hla::{AdvanceKind, Call, Callback, Format, LogicalTime, Stride, Window};

use crate::{Error, Federate, Result, stream::Cue};

/// A report wakes two processes, which costs about a fortieth of this.
const LEAST_BETWEEN_REPORTS: Duration = Duration::from_micros(1500);
/// Even if nobody waits, the journal should show how far the model is.
const MOST_BETWEEN_REPORTS: Duration = Duration::from_millis(250);

/// What the executive takes this federate to have. It is part of a checkpoint.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Lease {
    #[default]
    None,
    /// Its request has asked for a window.
    Wanted,
    /// The window has come, and its grant is next.
    Offered(Window),
    Held(Window),
}

impl Lease {
    pub fn is_none(&self) -> bool {
        matches!(self, Self::None)
    }
}

/// What the executive has yet to be told.
#[derive(Default)]
pub(crate) struct Unreported {
    stride: Stride,
    /// When it must be, on the host's clock.
    due: Duration,
    /// When the window came.
    since: Duration,
    /// When the model last said that it might pause.
    paused: Option<Duration>,
}

impl Federate {
    /// The call that asks for an advance.
    #[inline]
    pub(crate) fn advance_call(&self, kind: AdvanceKind, time: LogicalTime) -> Call {
        // A foreign federate may be idle for good, and would then never give a window back.
        let may = self.format() >= Format::V2 && self.stream.host().is_replayable();
        match may && kind != AdvanceKind::FlushQueue {
            true => Call::AdvanceAhead { kind, time },
            false => Call::Advance { kind, time },
        }
    }

    /// Whether a message of the window is stamped `time` or less.
    #[inline]
    pub(crate) fn has_preview_until(&self, time: LogicalTime) -> bool {
        let first = self.session.previews.front();
        first.is_some_and(|(first, _)| Some(*first) <= first.time_type().convert(time))
    }

    /// Takes a request that the window covers, sets its messages aside, and returns the time that
    /// the caller is to grant. `None` if the executive must be asked.
    #[inline]
    pub(crate) fn request_ahead(
        &mut self,
        kind: AdvanceKind,
        time: LogicalTime,
    ) -> Result<Option<LogicalTime>> {
        self.note_advance();
        let Lease::Held(window) = self.session.lease else { return Ok(None) };
        let clock = &self.mirror_mut()?.clock;
        let (from, requested) = (clock.time(), clock.convert(time)?);
        let plain =
            kind != AdvanceKind::FlushQueue && requested >= from && clock.pending().is_none();
        let message = self.session.previews.front().filter(|_| kind.stops_at_message());
        let time = message.map_or(requested, |(first, _)| requested.min(*first));
        if !(plain && window.covers(time)) {
            return Ok(None);
        }
        self.end_run_unless(None)?;
        if !self.session.set_aside.is_empty() || self.must_leave()? {
            return Ok(None);
        }
        let request = Call::Advance { kind, time: requested };
        self.trace_call(&request);
        self.mirror_mut()?.clock.handle_call(&request)?;
        if self.has_preview_until(time) {
            self.take_previews(time)?;
        }
        self.unreported.stride.extend(kind, time);
        self.stream.show_time(Some(time));
        // What follows the end, such as an analysis, may take long and make no call.
        let ends =
            self.setup.end_time.is_some_and(|end| from.as_f64() < end && end <= time.as_f64());
        if !self.stream.is_replaying() && (ends || self.stream.host().now() >= self.unreported.due)
        {
            self.report(true, true)?;
            self.set_due(window, self.stream.host().now());
        }
        self.trace_callback(&Callback::TimeAdvanceGrant { time });
        Ok(Some(time))
    }

    /// Tells the others how far the model is, as it may now make no call for a long time. Of such
    /// pauses that come in quick succession, only the first counts.
    #[doc(hidden)]
    pub fn report_before_pause(&mut self) -> Result<()> {
        self.check_usable()?;
        let now = self.stream.host().now();
        let last = self.unreported.paused.replace(now);
        let is_due = last.is_none_or(|last| now >= last + LEAST_BETWEEN_REPORTS);
        if is_due && self.unreported.stride.count > 0 && !self.stream.is_replaying() {
            self.report(true, true)?;
        }
        Ok(())
    }

    fn take_previews(&mut self, time: LogicalTime) -> Result<()> {
        while let Some((_, packed)) = self.session.previews.pop_front_if(|(at, _)| *at <= time) {
            let message = packed.unpack().map_err(|why| {
                self.give_up(Error::Disconnected(format!("a message is unreadable: {why}")).into())
            })?;
            self.trace_callback(&message);
            self.set_aside(message)?;
        }
        Ok(())
    }

    /// Whether to ask for an advance that the window covers.
    #[inline]
    fn must_leave(&mut self) -> Result<bool> {
        match self.repeat_reports()? {
            _ if self.session.lease.is_none() => Ok(true),
            Some(cue) => Ok(cue == Cue::Request),
            None => self.stream.has_callback().map_err(|error| self.give_up(error.into())),
        }
    }

    /// In a replay, makes the reports that the first run made at this point, and says what comes
    /// next. `None` if the model is live.
    #[inline]
    fn repeat_reports(&mut self) -> Result<Option<Cue>> {
        loop {
            match self.stream.cue().map_err(|error| self.give_up(error.into()))? {
                Some(Cue::Report { count, keeps })
                    if count == self.unreported.stride.count && !self.session.lease.is_none() =>
                {
                    self.report(keeps, false)?;
                }
                other => return Ok(other),
            }
        }
    }

    /// Makes any report that must precede `call`, and notes what that does to the lease.
    #[inline]
    pub(crate) fn report_before(&mut self, call: &Call) -> Result<()> {
        let asks = matches!(call, Call::AdvanceAhead { .. });
        if !self.session.lease.is_none() {
            if self.unreported.stride.count > 0 {
                self.repeat_reports()?;
            }
            // A request says by itself that the window is left.
            let needs_none = !call.is_urgent() || (asks && self.unreported.stride.count == 0);
            if !(needs_none || self.session.lease.is_none()) {
                self.report(false, false)?;
            }
        }
        if asks {
            if !self.session.lease.is_none() {
                self.drop_lease();
            }
            self.session.lease = Lease::Wanted;
        }
        Ok(())
    }

    /// Gives the window back, since the others may need the promise that it hides.
    #[inline]
    pub(crate) fn report_before_waiting(&mut self) -> Result<()> {
        if matches!(self.session.lease, Lease::Held(_)) {
            self.repeat_reports()?;
        }
        match self.session.lease {
            Lease::Held(_) => self.report(false, true),
            Lease::None | Lease::Wanted | Lease::Offered(_) => Ok(()),
        }
    }

    /// Says whether a checkpoint can be made. One inside a stride would have the progress of the
    /// one before, so it needs a report, which a replay can make only where the first run did.
    pub(crate) fn report_before_checkpoint(&mut self) -> Result<bool> {
        let pending = |fed: &Self| fed.unreported.stride.count > 0;
        if pending(self) && self.repeat_reports()?.is_none() && pending(self) {
            self.report(true, false)?;
        }
        Ok(!pending(self))
    }

    /// Follows a callback as it comes off the stream, and says whether it is one for the model.
    #[inline]
    pub(crate) fn follow_lease(&mut self, callback: &mut Callback) -> bool {
        let lease = &mut self.session.lease;
        match (&mut *callback, *lease) {
            (Callback::Window(window, previews), Lease::Wanted) => {
                *lease = Lease::Offered(*window);
                self.session.previews = std::mem::take(previews).into();
            }
            (Callback::TimeAdvanceGrant { .. }, Lease::Wanted) => *lease = Lease::None,
            (Callback::TimeAdvanceGrant { .. }, Lease::Offered(window)) => {
                *lease = Lease::Held(window);
                self.unreported.since = self.stream.host().now();
                self.set_due(window, self.unreported.since);
            }
            // A recall has done its work by being there.
            _ => {}
        }
        !matches!(callback, Callback::Window(..) | Callback::WindowRecalled)
    }

    /// Forgets its window. The LRC still has the messages that it has not reached.
    pub(crate) fn drop_lease(&mut self) {
        (self.session.lease, self.unreported) = Default::default();
        self.session.previews.clear();
        self.stream.show_time(None);
    }

    /// Others keep busy if a promise is stale by only a part of the window, however long that is.
    fn set_due(&mut self, window: Window, now: Duration) {
        let held = now.saturating_sub(self.unreported.since);
        let pause = if window.watched { held / 2 } else { MOST_BETWEEN_REPORTS };
        self.unreported.due = now + pause.clamp(LEAST_BETWEEN_REPORTS, MOST_BETWEEN_REPORTS);
    }

    fn report(&mut self, keeps: bool, urgent: bool) -> Result<()> {
        let report = Call::RanAhead { stride: std::mem::take(&mut self.unreported.stride), keeps };
        if !keeps {
            self.drop_lease();
        }
        self.stream.call(&report, urgent).map_err(|broken| self.give_up(broken))
    }
}
