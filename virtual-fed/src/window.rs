//! Running ahead: inside a window, the federate grants its own advances.
//!
//! It reports them before any wait, and before any call but a row or a timestamp-order message,
//! and gives the window back then. It also reports when some time has passed, and leaves when a
//! callback is waiting. Those two depend on timing, as a poll does, so a replay goes by the journal:
//! each report says how many advances it stands for.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use standfast_hla::{AdvanceKind, Call, Callback, Format, LogicalTime, Stride, Window};

use crate::{Federate, Result, stream::Cue};

/// How stale a promise may get that others may be waiting for. A report wakes two processes.
const REPORT_WATCHED_AFTER: Duration = Duration::from_millis(4);
/// Otherwise reports only show the journal how far the model is.
const REPORT_AFTER: Duration = Duration::from_millis(250);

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

    /// Takes a request that the window covers, and returns the time that the caller is to grant.
    /// `None` if the executive must be asked.
    #[inline]
    pub(crate) fn request_ahead(
        &mut self,
        kind: AdvanceKind,
        time: LogicalTime,
    ) -> Result<Option<LogicalTime>> {
        let Lease::Held(window) = self.session.lease else { return Ok(None) };
        let clock = &self.mirror_mut()?.clock;
        let time = clock.convert(time)?;
        let plain = kind != AdvanceKind::FlushQueue && time >= clock.time();
        if !(plain && clock.pending().is_none() && window.covers(time)) {
            return Ok(None);
        }
        self.end_run_unless(None)?;
        if !self.session.set_aside.is_empty() || self.must_leave()? {
            return Ok(None);
        }
        let request = Call::Advance { kind, time };
        self.trace_call(&request);
        self.mirror_mut()?.clock.handle_call(&request)?;
        self.unreported.stride.extend(kind, time);
        self.stream.show_time(Some(time));
        if !self.stream.is_replaying() && self.stream.host().now() >= self.unreported.due {
            self.report(true, true)?;
            self.set_due(window);
        }
        self.trace_callback(&Callback::TimeAdvanceGrant { time });
        Ok(Some(time))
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
            self.stream.show_time(None);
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
    pub(crate) fn follow_lease(&mut self, callback: &Callback) -> bool {
        let lease = &mut self.session.lease;
        match (callback, *lease) {
            (Callback::Window(Some(window)), Lease::Wanted) => *lease = Lease::Offered(*window),
            (Callback::TimeAdvanceGrant { .. }, Lease::Wanted) => *lease = Lease::None,
            (Callback::TimeAdvanceGrant { .. }, Lease::Offered(window)) => {
                *lease = Lease::Held(window);
                self.set_due(window);
            }
            // A recall has done its work by being there.
            _ => {}
        }
        !matches!(callback, Callback::Window(_))
    }

    /// The federate has left its federation, and any window with that.
    pub(crate) fn drop_lease(&mut self) {
        (self.session.lease, self.unreported) = Default::default();
        self.stream.show_time(None);
    }

    fn set_due(&mut self, window: Window) {
        let after = if window.watched { REPORT_WATCHED_AFTER } else { REPORT_AFTER };
        self.unreported.due = self.stream.host().now() + after;
    }

    fn report(&mut self, keeps: bool, urgent: bool) -> Result<()> {
        let report = Call::RanAhead { stride: std::mem::take(&mut self.unreported.stride), keeps };
        if !keeps {
            self.drop_lease();
        }
        self.stream.call(&report, urgent).map_err(|broken| self.give_up(broken))
    }
}
