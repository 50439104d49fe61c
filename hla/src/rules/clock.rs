//! One federate's place in time, and what it has promised.

use serde::{Deserialize, Serialize};

use crate::{
    AdvanceKind, Bound, Call, Exception, ExceptionKind as Kind, LogicalTime, Order, Stamp,
    TimeType, calls,
};

/// The request that a federate is waiting on.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Pending {
    /// One of the advance requests, to this time.
    Advance(AdvanceKind, LogicalTime),
    /// `enableTimeRegulation`, with this lookahead.
    Regulation(LogicalTime),
}

/// A federate's time state.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Clock {
    time: LogicalTime,
    /// Set while regulating. The lookahead last asked for: `floor` may still hold an older one.
    lookahead: Option<LogicalTime>,
    /// What it has promised while regulating. It never falls, so a lookahead shrinks only as
    /// time advances, as the standard asks.
    floor: Bound,
    constrained: bool,
    constraint_pending: bool,
    asynchronous: bool,
    pending: Option<Pending>,
}

impl Clock {
    /// The clock of a federate that has just joined.
    pub fn new(time_type: TimeType) -> Self {
        Self {
            time: time_type.zero(),
            lookahead: None,
            floor: Bound::at(time_type.zero()),
            constrained: false,
            constraint_pending: false,
            asynchronous: false,
            pending: None,
        }
    }

    /// The granted time.
    pub fn time(&self) -> LogicalTime {
        self.time
    }

    /// The lookahead in force, while regulating.
    pub fn lookahead(&self) -> Option<LogicalTime> {
        let asked = self.lookahead?;
        let shrinking = self.floor.time > self.time.plus(asked);
        Some(if shrinking { self.floor.time.minus(self.time) } else { asked })
    }

    /// Whether the federate is time-regulating.
    pub fn is_regulating(&self) -> bool {
        self.lookahead.is_some()
    }

    /// Whether the federate is time-constrained.
    pub fn is_constrained(&self) -> bool {
        self.constrained
    }

    /// Whether it has enabled asynchronous delivery.
    pub fn is_asynchronous(&self) -> bool {
        self.asynchronous
    }

    /// Whether it waits for `timeConstrainedEnabled`.
    pub fn is_constraint_pending(&self) -> bool {
        self.constraint_pending
    }

    /// The advance or regulation that it waits for.
    pub fn pending(&self) -> Option<Pending> {
        self.pending
    }

    /// Whether receive-order messages may be delivered now.
    pub fn takes_receive_order(&self) -> bool {
        !self.constrained || self.asynchronous || matches!(self.pending, Some(Pending::Advance(..)))
    }

    /// What a regulating federate would promise once granted a time within `grant`.
    #[inline]
    pub fn promise_from(&self, grant: Bound, kind: AdvanceKind) -> Option<Bound> {
        let time = grant.time.plus(self.lookahead?);
        // A lookahead too small to move the time acts as zero.
        let open = time == grant.time && (grant.open || !kind.is_available());
        Some(self.floor.max(Bound { time, open }))
    }

    /// The timestamps that a regulating federate may send now. While it advances, the standard
    /// counts from the requested time.
    #[inline]
    pub fn sendable(&self) -> Option<Bound> {
        match self.pending {
            Some(Pending::Advance(kind, time)) => self.promise_from(Bound::at(time), kind),
            _ => self.lookahead.map(|_| self.floor),
        }
    }

    /// `time` in the federation's representation.
    #[inline]
    pub fn convert(&self, time: LogicalTime) -> Result<LogicalTime, Exception> {
        let time_type = self.time.time_type();
        time_type.convert(time).ok_or_else(|| {
            Kind::InvalidLogicalTime.because(format!("{time} is not an {}", time_type.name()))
        })
    }

    /// `lookahead` in the federation's representation.
    pub fn convert_lookahead(&self, lookahead: LogicalTime) -> Result<LogicalTime, Exception> {
        self.convert(lookahead).map_err(|error| Kind::InvalidLookahead.because(error.detail))
    }

    /// The stamp of a message sent now at `time`, whose preferred order is `preferred`.
    #[inline]
    pub fn stamp(&self, time: LogicalTime, preferred: Order) -> Result<Stamp, Exception> {
        let order = if self.is_regulating() { preferred } else { Order::Receive };
        let stamp = Stamp { time: self.convert(time)?, order, retraction: None };
        self.check_stamp(stamp).map(|()| stamp)
    }

    /// Whether a message with this stamp may be sent now.
    #[inline]
    pub fn check_stamp(&self, Stamp { time, order, .. }: Stamp) -> Result<(), Exception> {
        let time = self.convert(time)?;
        match (order, self.sendable()) {
            (Order::Receive, _) => Ok(()),
            (Order::Timestamp, None) => Err(not_regulating()),
            (Order::Timestamp, Some(bound)) if bound.admits(time) => Ok(()),
            (Order::Timestamp, Some(bound)) => Err(too_early(time, bound)),
        }
    }

    /// Whether a message stamped `time` may be retracted now: only a flush can have delivered it
    /// to a constrained federate.
    pub fn check_retract(&self, time: LogicalTime) -> Result<(), Exception> {
        let limit = self.sendable().ok_or_else(not_regulating)?.time;
        if time > limit {
            return Ok(());
        }
        Err(Kind::MessageCanNoLongerBeRetracted.because(format!(
            "the message is stamped {time}, and time plus lookahead has reached {limit}"
        )))
    }

    /// Checks a time management call and, if it is allowed, applies it. Other calls pass.
    #[inline]
    pub fn handle_call(&mut self, call: &Call) -> Result<(), Exception> {
        match *call {
            Call::Advance { kind, time } | Call::AdvanceAhead { kind, time } => {
                self.request_advance(kind, time)?;
            }
            Call::RanAhead { stride, .. } => {
                if let Some(Bound { time, open }) = stride.reached {
                    let kind = if open { AdvanceKind::Time } else { AdvanceKind::TimeAvailable };
                    self.request_advance(kind, time)?;
                    self.grant(self.convert(time)?);
                }
            }
            Call::EnableTimeRegulation { lookahead } => {
                if self.is_regulating() {
                    return Err(Kind::TimeRegulationAlreadyEnabled.because("enable it only once"));
                }
                self.check_nothing_pending()?;
                self.pending = Some(Pending::Regulation(self.convert_lookahead(lookahead)?));
            }
            Call::DisableTimeRegulation => {
                self.lookahead.take().ok_or_else(not_regulating)?;
            }
            Call::ModifyLookahead { lookahead } => {
                self.lookahead.ok_or_else(not_regulating)?;
                self.check_nothing_pending()?;
                let lookahead = self.convert_lookahead(lookahead)?;
                self.lookahead = Some(lookahead);
                self.floor = self.floor.max(Bound::at(self.time.plus(lookahead)));
            }
            Call::EnableTimeConstrained => {
                if self.constrained {
                    return Err(Kind::TimeConstrainedAlreadyEnabled.because("enable it only once"));
                }
                self.check_no_constraint_pending()?;
                if matches!(self.pending, Some(Pending::Advance(..))) {
                    self.check_nothing_pending()?;
                }
                self.constraint_pending = true;
            }
            Call::DisableTimeConstrained if !self.constrained => {
                return Err(Kind::TimeConstrainedIsNotEnabled.because("enable it first"));
            }
            Call::DisableTimeConstrained => self.constrained = false,
            Call::EnableAsynchronousDelivery if self.asynchronous => {
                return Err(Kind::AsynchronousDeliveryAlreadyEnabled.because("enable it only once"));
            }
            Call::DisableAsynchronousDelivery if !self.asynchronous => {
                return Err(Kind::AsynchronousDeliveryAlreadyDisabled.because("enable it first"));
            }
            Call::EnableAsynchronousDelivery => self.asynchronous = true,
            Call::DisableAsynchronousDelivery => self.asynchronous = false,
            calls!(federation | synchronization | save | declaration)
            | calls!(directed_declaration | naming | object | message)
            | calls!(transportation | ownership | time | distribution | support)
            | calls!(note) => {}
        }
        Ok(())
    }

    /// Ends the pending advance or regulation at `time`.
    #[inline]
    pub fn grant(&mut self, time: LogicalTime) {
        match self.pending.take() {
            Some(Pending::Advance(kind, _)) => {
                self.floor = self.promise_from(Bound::at(time), kind).unwrap_or(self.floor);
            }
            Some(Pending::Regulation(lookahead)) => {
                self.lookahead = Some(lookahead);
                self.floor = Bound::at(time.plus(lookahead));
            }
            None => {}
        }
        self.time = time;
    }

    /// Raises the promise of a new regulator to what others were already assured of.
    pub fn raise_floor(&mut self, floor: Bound) {
        self.floor = self.floor.max(floor);
    }

    /// Ends the wait for `timeConstrainedEnabled`.
    pub fn constrain(&mut self) {
        self.constrained = true;
        self.constraint_pending = false;
    }

    #[inline]
    fn request_advance(&mut self, kind: AdvanceKind, time: LogicalTime) -> Result<(), Exception> {
        self.check_nothing_pending()?;
        self.check_no_constraint_pending()?;
        let time = self.convert(time)?;
        if time < self.time {
            let detail = format!("asked for {time}, but the federate is already at {}", self.time);
            return Err(Kind::LogicalTimeAlreadyPassed.because(detail));
        }
        self.pending = Some(Pending::Advance(kind, time));
        Ok(())
    }

    #[inline]
    fn check_nothing_pending(&self) -> Result<(), Exception> {
        match self.pending {
            None => Ok(()),
            Some(Pending::Advance(_, time)) => Err(Kind::InTimeAdvancingState
                .because(format!("wait for the grant of the request for {time} first"))),
            Some(Pending::Regulation(_)) => Err(Kind::RequestForTimeRegulationPending
                .because("wait for timeRegulationEnabled first")),
        }
    }

    #[inline]
    fn check_no_constraint_pending(&self) -> Result<(), Exception> {
        match self.constraint_pending {
            false => Ok(()),
            true => Err(Kind::RequestForTimeConstrainedPending
                .because("wait for timeConstrainedEnabled first")),
        }
    }
}

#[cold]
fn too_early(time: LogicalTime, bound: Bound) -> Exception {
    // Only a lookahead of zero leaves the bound open.
    let remedy = match bound.open {
        true => "even without lookahead, stamp it later than the granted time",
        false => "stamp it later or use a smaller lookahead",
    };
    Kind::InvalidLogicalTime.because(format!(
        "a message is stamped {time}, but time plus lookahead allows only {bound}; {remedy}"
    ))
}

fn not_regulating() -> Exception {
    Kind::TimeRegulationIsNotEnabled.because("enable time regulation first")
}
