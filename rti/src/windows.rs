//! Windows: letting a federate run ahead without asking.
//!
//! A grant may come with a [`Window`], inside which the virtual federate grants advances itself. It
//! reports them now and then, and always before a call that could tell. To the others it is then as
//! if it had made those advances at once, and its calls had been slow to arrive.
//!
//! Queued messages that nothing can still precede do not end a window. Copies of them go with it,
//! and the LRC keeps them until a report says that they were taken.
//!
//! Two things depend on how far a federate has really come: where a new regulator starts, and
//! whether a timed save is too late. Both wait until the windows in their way have been recalled.
//! So neither is ever decided by a time that a federate merely could have reached.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use standfast_hla::{
    Bound, Call, Callback, ConnectionId, Delivery, Exception, ExceptionKind as Kind, LogicalTime,
    SaveCall, Stride, Window,
};

use crate::{
    Executive, Out,
    executive::{Affiliation, FederationId},
    federation::Federation,
    member::Member,
    now,
};

/// A member's part in running ahead.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Lease {
    #[default]
    None,
    /// It would like a window with the grant of the request that it made at this time.
    Wanted(LogicalTime),
    /// It may be anywhere below the bound.
    Held { bound: Bound, recalled: bool },
    /// It is to become a regulator, once no window of another reaches beyond its first promise.
    Outwaiting,
}

/// What the executive keeps besides.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Windows {
    /// No window of these connections reaches this time.
    limits: BTreeMap<ConnectionId, LogicalTime>,
    /// Requests for a timed save that have yet to be answered, with their labels and times.
    save_requests: Vec<(ConnectionId, String, LogicalTime)>,
}

impl Lease {
    pub fn is_none(&self) -> bool {
        matches!(self, Self::None)
    }

    pub fn withdraw_request(&mut self) {
        if let Self::Wanted(_) = self {
            *self = Self::None;
        }
    }

    pub fn is_held(&self) -> bool {
        matches!(self, Self::Held { .. })
    }

    /// What tells its holder to leave, unless that has been told.
    fn recall(&mut self) -> Option<Delivery> {
        let Self::Held { recalled: recalled @ false, .. } = self else { return None };
        *recalled = true;
        Some(now(&Callback::WindowRecalled))
    }
}

impl Member {
    /// Whether it may have been assured of more than `bound`, without the executive knowing.
    pub fn may_have_passed(&self, bound: Bound) -> bool {
        self.clock.is_constrained()
            && matches!(self.lease, Lease::Held { bound: window, .. } if window > bound)
    }

    /// Asks it to leave its window at its next advance.
    pub fn recall(&mut self, out: &mut Out) {
        out.extend(self.lease.recall().map(|recall| (self.id, recall)));
    }

    /// Checks a report of advances against its window.
    pub fn check_stride(&self, stride: &Stride) -> Result<(), Exception> {
        match (stride.reached, self.lease) {
            (None, _) => Ok(()),
            (Some(reached), Lease::Held { bound, .. }) if !bound.admits(reached.time) => Ok(()),
            (Some(reached), _) => Err(Kind::RTIinternalError
                .because(format!("{} has no window up to {}", self.name, reached.time))),
        }
    }
}

impl Federation {
    /// Recalls the windows of the members that are `in_the_way`, and says whether there were any.
    pub fn recall_windows(&mut self, in_the_way: impl Fn(&Member) -> bool, out: &mut Out) -> bool {
        let mut any = false;
        for member in self.members.iter_mut().filter(|member| in_the_way(member)) {
            any = true;
            member.recall(out);
        }
        any
    }

    /// The window for a member that has just been granted a step from the time `from`, up to
    /// `limit`. There is none if another such step would not fit.
    fn window(&self, member: &Member, from: LogicalTime, limit: LogicalTime) -> Option<Window> {
        // The management object model reports each federate's time, and counts its grants.
        if self.management.is_some() || member.mailbox.held() > 0 {
            return None;
        }
        let sets_horizon = member.promise == self.horizon && self.at_horizon <= 1;
        let incoming = match member.clock.is_constrained() {
            true if sets_horizon => self.incoming(member.id),
            true => self.horizon,
            false => None,
        };
        let end = Bound::at(member.mailbox.preview_limit().map_or(limit, |it| it.min(limit)));
        let (bound, time) = (incoming.map_or(end, |it| it.min(end)), member.clock.time());
        let watched = || member.clock.is_regulating() && self.members.iter().nth(1).is_some();
        (!bound.admits(time.plus(time.minus(from)))).then(|| Window { bound, watched: watched() })
    }
}

impl Executive {
    /// The time that no window of this connection reaches, if there is one.
    pub fn window_limit(&self, connection: ConnectionId) -> Option<LogicalTime> {
        self.windows.as_ref()?.limits.get(&connection).copied()
    }

    /// From now on the connection must ask for `limit` and any later time.
    pub fn handle_window_limit(
        &mut self,
        connection: ConnectionId,
        limit: Option<LogicalTime>,
        out: &mut Vec<(ConnectionId, Delivery)>,
    ) {
        let Some(Windows { limits, .. }) = &mut self.windows else { return };
        match limit {
            Some(limit) => limits.insert(connection, limit),
            None => limits.remove(&connection),
        };
        let recall = self.member_of(connection).and_then(|(_, member)| member.lease.recall());
        out.extend(recall.map(|recall| (connection, recall)));
    }

    /// Puts off a request for a timed save while someone may have passed its time in a window. Says
    /// whether `call` was that.
    #[inline]
    pub(crate) fn put_off(&mut self, from: ConnectionId, call: &Call, out: &mut Out) -> bool {
        let Call::Save(SaveCall::RequestFederationSave { label, time: Some(time) }) = call else {
            return false;
        };
        let waits = self.recall_for_save(from, *time, out);
        if let Some(windows) = self.windows.as_mut().filter(|_| waits) {
            windows.save_requests.push((from, label.clone(), *time));
        }
        waits
    }

    /// Follows up on a change that has caused `out[start..]`, which are addressed to connections.
    #[inline]
    pub(crate) fn tend_windows(&mut self, start: usize, out: &mut Out) {
        let Some(windows) = &self.windows else { return };
        if !windows.save_requests.is_empty() {
            self.answer_save_requests(out);
        }
        // Backwards, so that an insertion moves nothing that is still to be looked at.
        for index in (start..out.len()).rev() {
            match out[index] {
                (to, Delivery::Grant(_)) => {
                    if let Some(window) = self.open_window(to, &out[index + 1..]) {
                        out.insert(index, (to, Delivery::Window(window)));
                    }
                }
                // Only a request gets it this message.
                (to, Delivery::Hold(_)) => {
                    let recall = self.member_of(to).and_then(|(_, member)| member.lease.recall());
                    out.extend(recall.map(|recall| (to, recall)));
                }
                _ => {}
            }
        }
    }

    /// The window for a connection that has just been granted a time, if it is to have one. The
    /// deliveries that come `later` are not in its LRC yet.
    fn open_window(
        &mut self,
        to: ConnectionId,
        later: &[(ConnectionId, Delivery)],
    ) -> Option<Window> {
        let (id, member) = self.member_of(to)?;
        let Lease::Wanted(from) = member.lease else { return None };
        member.lease = Lease::None;
        let (inner, windows, federation) =
            (member.id, self.windows.as_ref()?, self.federations.get_mut(&id)?);
        let last = federation.time_type.final_time();
        let limit =
            self.saves.window_limit(id, last).filter(|_| windows.save_requests.is_empty())?;
        let limit = windows.limits.get(&to).map_or(limit, |own| limit.min(*own));
        let window = federation.window(federation.members.get(inner).ok()?, from, limit)?;
        if later.iter().any(|(id, delivery)| *id == to && delivery.only_queues()) {
            return None;
        }
        let member = federation.members.get_mut(inner).ok()?;
        member.lease = Lease::Held { bound: window.bound, recalled: false };
        member.mailbox.open_preview(window.bound);
        Some(window)
    }

    #[cold]
    fn answer_save_requests(&mut self, out: &mut Out) {
        let requests = self.windows.as_mut().map(|it| std::mem::take(&mut it.save_requests));
        for (from, label, time) in requests.unwrap_or_default() {
            let call = Call::Save(SaveCall::RequestFederationSave { label, time: Some(time) });
            if !self.put_off(from, &call, out) {
                let start = out.len();
                let reply = self.serve_with_saves(from, call, out);
                out.insert(start, (from, now(&Callback::Reply(reply))));
            }
        }
    }

    #[cold]
    fn recall_for_save(&mut self, from: ConnectionId, time: LogicalTime, out: &mut Out) -> bool {
        let joined = self.member_of(from).map(|(id, _)| id);
        let Some(federation) = joined.and_then(|id| self.federations.get_mut(&id)) else {
            return false;
        };
        let start = out.len();
        let any = federation.recall_windows(|it| it.may_have_passed(Bound::at(time)), out);
        self.saves.aliases.address(&mut out[start..]);
        any
    }

    /// The member that a connection speaks for, which after a restore may have had another.
    #[inline]
    fn member_of(&mut self, connection: ConnectionId) -> Option<(FederationId, &mut Member)> {
        let inner = self.saves.aliases.inner(connection);
        let Affiliation::Joined(id) = self.affiliation(inner)? else { return None };
        Some((id, self.federations.get_mut(&id)?.members.get_mut(inner).ok()?))
    }
}
