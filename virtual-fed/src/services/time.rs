//! Time management. These calls do not wait: their answers are callbacks.

use standfast_hla::{
    AdvanceKind, Call, Callback, ExceptionKind, LogicalTime, Order, Reply, RetractionHandle,
};

use super::unexpected;
use crate::{Federate, Result};

impl Federate {
    /// Promises to send nothing stamped earlier than its time plus `lookahead`.
    pub fn enable_time_regulation(&mut self, lookahead: impl Into<LogicalTime>) -> Result<()> {
        let lookahead = self.mirror()?.clock.convert_lookahead(lookahead.into())?;
        self.tell(&Call::EnableTimeRegulation { lookahead })
    }

    /// Stops holding others back.
    pub fn disable_time_regulation(&mut self) -> Result<()> {
        self.tell(&Call::DisableTimeRegulation)
    }

    /// Asks to get timestamped messages in order, and never in its past.
    pub fn enable_time_constrained(&mut self) -> Result<()> {
        self.tell(&Call::EnableTimeConstrained)
    }

    /// Goes back to getting every message in receive order.
    pub fn disable_time_constrained(&mut self) -> Result<()> {
        self.tell(&Call::DisableTimeConstrained)
    }

    /// Asks for `time`, and every message up to and at it.
    pub fn time_advance_request(&mut self, time: impl Into<LogicalTime>) -> Result<()> {
        self.request_advance(AdvanceKind::Time, time.into())
    }

    /// Asks for `time`, leaving messages at that very time possible afterwards.
    pub fn time_advance_request_available(&mut self, time: impl Into<LogicalTime>) -> Result<()> {
        self.request_advance(AdvanceKind::TimeAvailable, time.into())
    }

    /// Asks for the time of the next message, or `time` if that comes first.
    pub fn next_message_request(&mut self, time: impl Into<LogicalTime>) -> Result<()> {
        self.request_advance(AdvanceKind::NextMessage, time.into())
    }

    /// The same, leaving messages at the granted time possible afterwards.
    pub fn next_message_request_available(&mut self, time: impl Into<LogicalTime>) -> Result<()> {
        self.request_advance(AdvanceKind::NextMessageAvailable, time.into())
    }

    /// Asks for every queued message now, whatever may still come before it. The grant follows at
    /// once: `time`, or less if a flushed message or one still to come is earlier. It depends on
    /// how far the others happen to be.
    pub fn flush_queue_request(&mut self, time: impl Into<LogicalTime>) -> Result<()> {
        self.request_advance(AdvanceKind::FlushQueue, time.into())
    }

    /// A handle to give in place of `time` when updating, sending or deleting, so that
    /// [`retract`](Self::retract) can take back those of them that go in timestamp order.
    pub fn retraction_handle(&mut self, time: impl Into<LogicalTime>) -> Result<RetractionHandle> {
        self.query_lookahead()?;
        let mirror = self.mirror_mut()?;
        let time = mirror.clock.stamp(time.into(), Order::Timestamp)?.time;
        Ok(mirror.retractions.issue(mirror.handle, time, mirror.clock.time())?)
    }

    /// Takes back the messages sent with this handle, whose time must be later than this
    /// federate's time plus lookahead. Whoever has got one already gets `requestRetraction`. An
    /// object that was deleted with it is back when this returns.
    pub fn retract(&mut self, message: RetractionHandle) -> Result<()> {
        let mirror = self.mirror_mut()?;
        mirror.clock.check_retract(message.time)?;
        mirror.retractions.check(message)?;
        let mut objects = match self.ask(&Call::Retract { message })? {
            Reply::Reconstituted(objects) => objects,
            other => return Err(unexpected(&other)),
        };
        // It owns an acquired attribute only once it has taken the notification.
        for callback in &self.session.set_aside {
            if let Callback::AttributeOwnershipAcquisitionNotification {
                object, attributes, ..
            } = callback
                && let Some(back) = objects.iter_mut().find(|it| it.object == *object)
            {
                back.owned.retain(|attribute| !attributes.contains(attribute));
            }
        }
        let mirror = self.mirror_mut()?;
        mirror.retractions.spend(message);
        objects.into_iter().for_each(|object| mirror.reconstitute(object));
        Ok(())
    }

    #[inline]
    pub(crate) fn request_advance(&mut self, kind: AdvanceKind, time: LogicalTime) -> Result<()> {
        match self.request_ahead(kind, time)? {
            Some(time) => self.set_aside(Callback::TimeAdvanceGrant { time }),
            None => self.ask_for_advance(kind, time),
        }
    }

    #[inline]
    pub(crate) fn ask_for_advance(&mut self, kind: AdvanceKind, time: LogicalTime) -> Result<()> {
        let time = self.mirror()?.clock.convert(time)?;
        self.tell(&self.advance_call(kind, time))
    }

    /// Lets a constrained federate get receive-order messages also between advances.
    pub fn enable_asynchronous_delivery(&mut self) -> Result<()> {
        self.tell(&Call::EnableAsynchronousDelivery)
    }

    /// Holds a constrained federate's receive-order messages until it advances.
    pub fn disable_asynchronous_delivery(&mut self) -> Result<()> {
        self.tell(&Call::DisableAsynchronousDelivery)
    }

    /// Changes the lookahead. A smaller one takes effect only as time advances.
    pub fn modify_lookahead(&mut self, lookahead: impl Into<LogicalTime>) -> Result<()> {
        let lookahead = self.mirror()?.clock.convert_lookahead(lookahead.into())?;
        self.tell(&Call::ModifyLookahead { lookahead })
    }

    /// The lookahead in force.
    pub fn query_lookahead(&self) -> Result<LogicalTime> {
        self.mirror_unless_saving()?.clock.lookahead().ok_or_else(|| {
            ExceptionKind::TimeRegulationIsNotEnabled.because("enable time regulation first").into()
        })
    }

    /// The granted time.
    pub fn query_logical_time(&self) -> Result<LogicalTime> {
        Ok(self.mirror_unless_saving()?.clock.time())
    }

    /// The greatest available logical time, unless nobody else regulates. It depends on how far
    /// the others happen to be.
    pub fn query_galt(&mut self) -> Result<Option<LogicalTime>> {
        self.query_time(&Call::QueryGalt)
    }

    /// The least timestamp that a message to this federate can still have, if there is one.
    pub fn query_lits(&mut self) -> Result<Option<LogicalTime>> {
        self.query_time(&Call::QueryLits)
    }

    fn query_time(&mut self, call: &Call) -> Result<Option<LogicalTime>> {
        match self.ask(call)? {
            Reply::Time(time) => Ok(time),
            other => Err(unexpected(&other)),
        }
    }
}
