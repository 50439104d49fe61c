//! Time management: promises, and the grants that they allow.
//!
//! Each regulator has a *promise*: the earliest that it could send if it got no further message.
//! The least promise is the *horizon*, and that one bound decides every grant.
//!
//! A regulator in a next-message request can be woken and then send earlier than it promised, so
//! its true promise is a fixed point. But what wakes it was sent at the horizon or later, and so
//! is its answer. The horizon is therefore exactly the incoming bound of everyone but the regulator
//! that sets it. That one's bound may be higher, yet it never needs more than its own promise, so
//! it never waits.
//!
//! Neither a message nor a grant moves the horizon. It falls only for a new regulator, and then
//! not below what any constrained federate has been assured of.

use serde::{Deserialize, Serialize};
use standfast_hla::{
    AdvanceKind, Bound, Call, Callback, ConnectionId, Delivery, Exception, LogicalTime,
    rules::Pending,
};

use crate::{Out, federation::Federation, member::Member, now, windows::Lease};

/// Where a new regulator starts.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Start {
    time: LogicalTime,
    /// Its first promise, which is in force while it waits.
    floor: Bound,
}

impl Federation {
    /// Carries out a time management call, and grants what that allows.
    pub fn manage_time(
        &mut self,
        from: ConnectionId,
        call: &Call,
        out: &mut Out,
    ) -> Result<(), Exception> {
        let enabling = matches!(call, Call::EnableTimeRegulation { .. });
        let assured = enabling.then(|| self.members.iter().map(|member| member.assured).max());
        let outwaits = enabling && self.members.iter().any(|member| member.lease.is_held());
        let flushing = matches!(call, Call::Advance { kind: AdvanceKind::FlushQueue, .. })
            || matches!(call, Call::AdvanceAhead { kind: AdvanceKind::FlushQueue, .. });
        let incoming = flushing.then(|| self.incoming(from));
        let member = self.members.get_mut(from)?;
        if let Call::RanAhead { stride, .. } = call {
            member.check_stride(stride)?;
        }
        member.clock.handle_call(call)?;
        let had_window = member.lease.is_held();
        member.follow_lease(call, out);
        if outwaits {
            member.lease = Lease::Outwaiting;
        }
        if let Some(assured) = assured.flatten() {
            member.plan_start(assured);
        }
        if member.takes_receive_order() {
            member.mailbox.release_held(out);
        }
        if matches!(call, Call::DisableTimeConstrained) {
            member.mailbox.release_unordered(out);
            member.assured = Bound::at(self.time_type.zero());
        }
        if let Some(incoming) = incoming {
            member.flush(incoming, out);
        }

        let before = member.promise;
        member.promise = member.own_promise();
        member.assert_promise(self.horizon.filter(|_| !enabling));
        let left_horizon = before == self.horizon && before != member.promise;
        self.at_horizon = self.at_horizon.saturating_sub(left_horizon.into());
        if outwaits || had_window {
            self.admit_regulators(out);
        }
        if enabling || (left_horizon && self.at_horizon == 0) {
            self.move_horizon(out);
        }
        self.members.get_mut(from)?.settle(self.horizon, out);
        Ok(())
    }

    /// Lets those who are to become regulators start, but for those whom a window may have passed.
    /// Their first promises hold everyone else back meanwhile, and rise with what the windows'
    /// holders report.
    pub fn admit_regulators(&mut self, out: &mut Out) {
        let waiting = self.members.iter().filter(|member| member.lease == Lease::Outwaiting);
        let waiting: Vec<_> = waiting.map(|member| member.id).collect();
        let Some(assured) =
            waiting.first().and_then(|_| self.members.iter().map(|it| it.assured).max())
        else {
            return;
        };
        for &id in &waiting {
            let Ok(member) = self.members.get_mut(id) else { continue };
            if member.promise < Some(assured) {
                member.plan_start(assured);
                member.promise = member.own_promise();
            }
            let floor = member.promise.unwrap_or(assured);
            if !self.recall_windows(|other| other.may_have_passed(floor), out)
                && let Ok(member) = self.members.get_mut(id)
            {
                member.lease = Lease::None;
            }
        }
        self.move_horizon(out);
        for member in self.members.iter_mut().filter(|member| waiting.contains(&member.id)) {
            if member.takes_receive_order() {
                member.mailbox.release_held(out);
            }
            member.settle(self.horizon, out);
        }
    }

    /// Finds the horizon again, after the least promise may have changed.
    pub fn move_horizon(&mut self, out: &mut Out) {
        let horizon = self.members.iter().filter_map(|member| member.promise).min();
        self.at_horizon = self.members.iter().filter(|member| member.promise == horizon).count();
        if horizon != self.horizon {
            self.horizon = horizon;
            self.members.iter_mut().for_each(|member| member.settle(horizon, out));
        }
    }

    pub fn query_galt(&mut self, from: ConnectionId) -> Result<Option<LogicalTime>, Exception> {
        let galt = self.incoming(from);
        Ok(self.members.get_mut(from)?.answer(galt))
    }

    pub fn query_lits(&mut self, from: ConnectionId) -> Result<Option<LogicalTime>, Exception> {
        let galt = self.incoming(from);
        let member = self.members.get_mut(from)?;
        Ok(member.answer(galt.into_iter().chain(member.mailbox.earliest().map(Bound::at)).min()))
    }

    /// The regulators whose own promise is less than what `member` waits for, or those whose
    /// windows it waits for.
    pub fn holding_back(&self, member: &Member) -> Vec<ConnectionId> {
        if let (Lease::Outwaiting, Some(floor)) = (member.lease, member.promise) {
            let in_the_way = self.members.iter().filter(|other| other.may_have_passed(floor));
            return in_the_way.map(|other| other.id).collect();
        }
        let Some(needed) = member.needed() else { return Vec::new() };
        let holds_back = |other: &&Member| other.promise.is_some_and(|promise| promise < needed);
        self.members.iter().filter(holds_back).map(|other| other.id).collect()
    }

    /// The exact bound on what `id` can still be sent, answers to its own messages included.
    pub fn incoming(&self, id: ConnectionId) -> Option<Bound> {
        let horizon = self.horizon?;
        let others = self.members.iter().filter(|other| other.id != id);
        others.filter_map(|other| other.promise_if_woken(horizon)).min()
    }
}

impl Member {
    /// Whether receive-order messages may be delivered now. Moving to a regulator's starting time
    /// is an advance like any other.
    pub fn takes_receive_order(&self) -> bool {
        self.clock.takes_receive_order() || self.implicit_advance().is_some()
    }

    /// The time that it waits to be granted.
    pub fn requested(&self) -> Option<LogicalTime> {
        self.advance().map(|(_, time)| time)
    }

    /// A message was queued or retracted. It respects the horizon, so it can matter to this member
    /// alone, and only by moving the end of a next-message request.
    pub fn handle_queue_change(&mut self, horizon: Option<Bound>, out: &mut Out) {
        if self.advance().is_some_and(|(kind, _)| kind.stops_at_message()) {
            self.promise = self.own_promise();
            self.assert_promise(horizon);
            self.settle(horizon, out);
        }
    }

    /// Notes what a call that its clock has taken does to its lease.
    fn follow_lease(&mut self, call: &Call, out: &mut Out) {
        if let Call::RanAhead { stride, keeps } = call {
            if let Some(reached) = stride.reached {
                self.assure(reached);
                self.mailbox.drop_taken(reached.time, out);
            }
            if !keeps && self.lease != Lease::Outwaiting {
                self.lease = Lease::None;
                self.mailbox.close_preview(out);
            }
        } else if let Call::AdvanceAhead { .. } = call {
            self.lease = Lease::Wanted(self.clock.time());
            self.mailbox.close_preview(out);
        }
    }

    /// Picks the start of a new regulator so that it breaks no assurance.
    fn plan_start(&mut self, assured: Bound) {
        let Some(Pending::Regulation(lookahead)) = self.clock.pending() else { return };
        let stays = Bound::at(self.clock.time().plus(lookahead)) >= assured;
        let time = if stays { self.clock.time() } else { assured.time };
        self.start = Some(Start { time, floor: assured.max(Bound::at(time.plus(lookahead))) });
    }

    fn implicit_advance(&self) -> Option<LogicalTime> {
        self.start.map(|start| start.time).filter(|time| *time > self.clock.time())
    }

    /// The pending advance, asked for or implicit.
    fn advance(&self) -> Option<(AdvanceKind, LogicalTime)> {
        match self.clock.pending()? {
            Pending::Advance(kind, time) => Some((kind, time)),
            Pending::Regulation(_) => Some((AdvanceKind::TimeAvailable, self.implicit_advance()?)),
        }
    }

    /// The pending advance, with the time at which it would end if no more messages came.
    fn target(&self) -> Option<(AdvanceKind, LogicalTime)> {
        let (kind, requested) = self.advance()?;
        let message = kind.stops_at_message().then(|| self.mailbox.earliest()).flatten();
        Some((kind, message.map_or(requested, |message| message.min(requested))))
    }

    /// What the horizon must reach to end its wait; `None` if nothing holds it back.
    pub fn needed(&self) -> Option<Bound> {
        if self.clock.is_constraint_pending() {
            return Some(Bound::at(self.clock.time()));
        }
        let (kind, time) = self.target().filter(|_| self.clock.is_constrained())?;
        Some(Bound { time, open: !kind.is_available() })
    }

    fn own_promise(&self) -> Option<Bound> {
        match (self.start, self.target()) {
            (Some(start), _) => Some(start.floor),
            (None, Some((kind, time))) => self.clock.promise_from(Bound::at(time), kind),
            (None, None) => self.clock.sendable(),
        }
    }

    fn promise_if_woken(&self, horizon: Bound) -> Option<Bound> {
        match self.advance() {
            Some((kind, _)) if kind.stops_at_message() => {
                self.promise.min(self.clock.promise_from(horizon, kind))
            }
            _ => self.promise,
        }
    }

    /// Releases and grants whatever `horizon` makes safe.
    fn settle(&mut self, horizon: Option<Bound>, out: &mut Out) {
        if matches!(self.lease, Lease::Outwaiting) {
            return;
        }
        let reached = |needed: Bound| horizon.is_none_or(|horizon| horizon >= needed);
        if self.clock.pending().is_some() {
            if !self.clock.is_constrained() || self.needed().is_none_or(reached) {
                self.grant(horizon, out);
            } else if let Some(horizon) = horizon
                // This never touches a next-message request: a message below the horizon ends it.
                && let Some(last) = self.mailbox.release_below(horizon, out)
            {
                self.assure(Bound::after(last));
            }
        }
        if self.clock.is_constraint_pending() && self.needed().is_none_or(reached) {
            let time = self.clock.time();
            self.clock.constrain();
            self.assure(Bound::at(time));
            out.push((self.id, now(&Callback::TimeConstrainedEnabled { time })));
        }
    }

    fn grant(&mut self, horizon: Option<Bound>, out: &mut Out) {
        let target = self.target();
        if let Some((kind, time)) = target {
            let bound = Bound { time, open: !kind.is_available() };
            self.assert_grantable(bound, horizon);
            self.assure(bound);
            // An `Available` grant also delivers what has come so far at the granted time.
            self.mailbox.release_below(Bound::after(time), out);
        }
        if let Some(Start { time, floor }) = self.start.take() {
            self.move_to(time);
            self.clock.raise_floor(floor);
            out.push((self.id, now(&Callback::TimeRegulationEnabled { time, floor })));
        } else if let Some((_, time)) = target {
            self.move_to(time);
            out.push((self.id, Delivery::Grant(time)));
        }
    }

    /// Ends a flush request at once. The grant stops at the earliest message flushed, so that the
    /// federate can still answer it.
    fn flush(&mut self, incoming: Option<Bound>, out: &mut Out) {
        let Some(requested) = self.requested() else { return };
        let current = self.clock.time();
        let optimistic = self.mailbox.earliest().map_or(requested, |it| it.min(requested));
        let incoming = incoming.filter(|_| self.clock.is_constrained());
        let time = incoming.map_or(optimistic, |bound| bound.time.min(optimistic)).max(current);
        self.mailbox.flush(out);
        self.assure(Bound::at(time));
        self.move_to(time);
        out.push((self.id, Delivery::FlushGrant { time, optimistic: optimistic.max(time) }));
    }

    fn move_to(&mut self, time: LogicalTime) {
        self.assert_onward(time);
        self.clock.grant(time);
    }

    /// The answer to a query, which binds regulators to come.
    fn answer(&mut self, bound: Option<Bound>) -> Option<LogicalTime> {
        bound.inspect(|bound| self.assure(Bound::at(bound.time))).map(|bound| bound.time)
    }

    fn assure(&mut self, bound: Bound) {
        if self.clock.is_constrained() {
            self.assured = self.assured.max(bound);
        }
    }
}
