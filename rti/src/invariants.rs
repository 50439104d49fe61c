//! What must hold whatever the federates call. These are checked in release builds too: a run that
//! went on after one had broken could end with wrong results. A wrong call is refused long before.

use standfast_hla::{Bound, ConnectionId, LogicalTime, ObjectHandle};

use crate::{member::Member, objects::Owners, windows::Lease};

impl Member {
    /// Only a restore takes time back, and that replaces the member.
    #[inline]
    pub fn assert_onward(&self, granted: LogicalTime) {
        let now = self.clock.time();
        assert!(granted >= now, "the time of {} would go back from {now} to {granted}", self.name);
    }

    /// A grant tells a constrained federate that messages will be `assured` from now on.
    #[inline]
    pub fn assert_grantable(&self, assured: Bound, horizon: Option<Bound>) {
        if let Some(horizon) = horizon.filter(|_| self.clock.is_constrained()) {
            assert!(
                assured <= horizon,
                "{} would be granted {}, while messages may still be stamped {horizon}",
                self.name,
                assured.time
            );
        }
    }

    /// Grants rest on the horizon, so only a new regulator may promise less.
    #[inline]
    pub fn assert_promise(&self, horizon: Option<Bound>) {
        if let Some((promise, horizon)) = self.promise.zip(horizon) {
            assert!(
                promise >= horizon,
                "{} could send messages stamped {promise}, after all had promised {horizon}",
                self.name
            );
        }
    }

    /// A timestamp-order message respects the horizon, and all that its receiver was told.
    #[inline]
    pub fn assert_in_future(&self, time: LogicalTime, sender: &str, horizon: Option<Bound>) {
        let mut bound = horizon.map_or(self.assured, |horizon| horizon.max(self.assured));
        if let Lease::Held { bound: window, .. } = self.lease {
            bound = bound.max(window);
        }
        assert!(
            bound.admits(time),
            "a message from {sender} stamped {time} would reach {}, which counts on {bound}",
            self.name
        );
    }
}

/// An owner loses an attribute only by a call of its own. Otherwise its model would go on updating
/// it beside the next owner.
pub(crate) fn assert_only_given_up(
    object: ObjectHandle,
    before: &Owners,
    after: &Owners,
    caller: ConnectionId,
) {
    for (attribute, owner) in before.iter().filter(|(_, owner)| **owner != caller) {
        assert!(
            after.get(attribute) == Some(owner),
            "attribute {attribute} of {} would be taken from federate {}, which has not given it up",
            object.default_name(),
            owner.federate()
        );
    }
}

#[cfg(test)]
mod tests {
    use standfast_hla::{AdvanceKind, AttributeHandle, Call, Callback, Order, TimeType};

    use super::*;
    use crate::{federation::Federation, message::Message};

    const A: ConnectionId = ConnectionId(0);
    const B: ConnectionId = ConnectionId(1);

    fn advance(federation: &mut Federation, id: ConnectionId, time: i32) {
        let call = Call::Advance { kind: AdvanceKind::Time, time: time.into() };
        federation.handle_call(id, call, &mut Vec::new()).unwrap();
    }

    /// Two federates at time 5, with a lookahead of 1.
    fn at_five() -> Federation {
        let mut federation = Federation::new("f".into(), Default::default(), TimeType::Integer64);
        for (id, name) in [(A, "a"), (B, "b")] {
            federation.join(id, name.into(), String::new(), &[], &mut Vec::new()).unwrap();
            let regulate = Call::EnableTimeRegulation { lookahead: 1.into() };
            for call in [regulate, Call::EnableTimeConstrained] {
                federation.handle_call(id, call, &mut Vec::new()).unwrap();
            }
        }
        [A, B].into_iter().for_each(|id| advance(&mut federation, id, 5));
        federation
    }

    #[test]
    #[should_panic = "the time of a would go back from 5 to 4"]
    fn time_that_goes_back_is_caught() {
        at_five().members.get(A).unwrap().assert_onward(4.into());
    }

    #[test]
    #[should_panic = "a would be granted 6, while messages may still be stamped 6 or later"]
    fn a_grant_beyond_the_horizon_is_caught() {
        let federation = at_five();
        let member = federation.members.get(A).unwrap();
        member.assert_grantable(Bound::after(6.into()), federation.horizon);
    }

    #[test]
    #[should_panic = "a could send messages stamped 8 or later, after all had promised 9 or later"]
    fn a_horizon_that_is_too_high_is_caught() {
        let mut federation = at_five();
        federation.horizon = Some(Bound::at(9.into()));
        advance(&mut federation, A, 7);
    }

    #[test]
    #[should_panic = "a message from a stamped 5 would reach b, which counts on later than 5"]
    fn a_message_into_the_past_is_caught() {
        let mut federation = at_five();
        let mut envelope = federation.members.get(A).unwrap().plain_envelope();
        (envelope.time, envelope.sent_order) = (Some(5.into()), Order::Timestamp);
        let removal = Callback::RemoveObjectInstance { object: ObjectHandle(1), envelope };
        Message::new(removal).send(federation.members.get_mut(B).unwrap(), None, &mut Vec::new());
    }

    #[test]
    #[should_panic = "would be taken from federate 1, which has not given it up"]
    fn a_second_owner_is_caught() {
        let owned_by = |id| Owners::from([(AttributeHandle(1), id)]);
        assert_only_given_up(ObjectHandle(1), &owned_by(A), &owned_by(B), B);
    }
}
