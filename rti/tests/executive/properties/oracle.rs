//! The rules of time management again, by brute force and in whole ticks.
//!
//! It shares no logic with the executive: each federate has its own incoming bound, found by
//! iterating all promises until none changes.

use std::collections::{BTreeMap, BTreeSet};

use standfast_hla::*;

use crate::world::tag_number;

/// The situations that the random runs must reach to mean anything.
pub const MARKS: &[&str] = &[
    "cut short",
    "early release",
    "late constraint",
    "late regulator",
    "open floor",
    "removal behind updates",
    "resigned sender",
    "waiting regulator",
    "woken promise",
];

/// A tick, and whether that tick itself is ruled out.
type Edge = (i64, bool);
const UNBOUNDED: Edge = (i64::MAX, true);

/// A float tick is a quarter.
pub fn ticks(time: LogicalTime) -> i64 {
    match time {
        LogicalTime::Float(time) => (time * 4.0) as i64,
        LogicalTime::Integer(time) => time,
    }
}

#[derive(Default)]
struct Federate {
    time: i64,
    lookahead: Option<i64>,
    floor: Edge,
    constrained: bool,
    wants_constraint: bool,
    /// The time at which it is to start regulating.
    starts: Option<i64>,
    request: Option<(AdvanceKind, i64)>,
    assured: Edge,
    /// Where its past ends, by the grants that it got while constrained.
    past: Edge,
    /// The messages that it is owed, by number, with the timestamp if they must come in order.
    owed: BTreeMap<u32, Option<i64>>,
    /// The timestamp-order messages of this advance: time, sender's name and number.
    received: Vec<(i64, SmolStr, u32)>,
    objects: BTreeSet<ObjectHandle>,
}

impl Federate {
    fn advance(&self) -> Option<(AdvanceKind, i64)> {
        let implicit = self.starts.filter(|start| *start > self.time);
        self.request.or(implicit.map(|start| (AdvanceKind::TimeAvailable, start)))
    }

    fn earliest(&self) -> Option<i64> {
        self.owed.values().flatten().min().copied()
    }

    /// The least time that it could be granted, if messages can come from `incoming` on.
    fn wakes(&self, incoming: Edge) -> Option<(AdvanceKind, Edge)> {
        let (kind, requested) = self.advance()?;
        let mut edge = (requested, false);
        if kind.stops_at_message() && self.constrained {
            edge = edge.min(incoming).min(self.earliest().map_or(UNBOUNDED, |time| (time, false)));
        }
        Some((kind, edge))
    }

    fn promise(&self, incoming: Edge) -> Edge {
        let Some(lookahead) = self.lookahead else { return UNBOUNDED };
        let Some((kind, (time, open))) = self.wakes(incoming) else { return self.floor };
        self.floor.max((time + lookahead, lookahead == 0 && (open || !kind.is_available())))
    }

    fn assure(&mut self, edge: Edge) {
        self.assured = if self.constrained { self.assured.max(edge) } else { (0, false) };
    }
}

#[derive(Default)]
pub struct Oracle {
    federates: BTreeMap<ConnectionId, Federate>,
    /// What each grant of this step needed.
    granted: Vec<(ConnectionId, Edge)>,
    pub marks: BTreeSet<&'static str>,
}

impl Oracle {
    /// Takes note of a call that the executive accepted.
    pub fn handle_call(&mut self, from: ConnectionId, call: &Call, reply: &Reply) {
        let incoming = self.incoming().get(&from).copied();
        let assured = self.federates.values().map(|federate| federate.assured).max();
        let federate = self.federates.entry(from).or_default();
        match *call {
            Call::ResignFederationExecution { .. } => drop(self.federates.remove(&from)),
            Call::Advance { kind, time } => federate.request = Some((kind, ticks(time))),
            Call::EnableTimeRegulation { lookahead } => {
                let (assured, lookahead) = (assured.unwrap(), ticks(lookahead));
                let late = (federate.time + lookahead, false) < assured;
                let start = if late { assured.0 } else { federate.time };
                (federate.starts, federate.lookahead) = (Some(start), Some(lookahead));
                federate.floor = assured.max((start + lookahead, false));
                self.marks.extend(late.then_some("late regulator"));
                self.marks.extend(federate.floor.1.then_some("open floor"));
            }
            Call::DisableTimeRegulation => federate.lookahead = None,
            Call::ModifyLookahead { lookahead } => {
                federate.lookahead = Some(ticks(lookahead));
                federate.floor = federate.floor.max((federate.time + ticks(lookahead), false));
            }
            Call::EnableTimeConstrained => federate.wants_constraint = true,
            Call::DisableTimeConstrained => {
                (federate.constrained, federate.assured) = (false, (0, false));
                federate.owed.values_mut().for_each(|ordered| *ordered = None);
                federate.received.clear();
                federate.past = (0, false);
            }
            Call::QueryGalt | Call::QueryLits => {
                let galt = incoming.filter(|edge| *edge != UNBOUNDED).map(|(time, _)| time);
                let queued = federate.earliest().filter(|_| *call == Call::QueryLits);
                let expected = galt.into_iter().chain(queued).min();
                assert!(matches!(reply, Reply::Time(time) if time.map(ticks) == expected));
                federate.assure((expected.unwrap_or(0), false));
            }
            Call::SendInteraction { ref tag, stamp, .. }
            | Call::UpdateAttributeValues { ref tag, stamp, .. } => {
                let number = u32::from_be_bytes(tag[..].try_into().unwrap());
                for (_, other) in self.federates.iter_mut().filter(|(id, _)| **id != from) {
                    let ordered =
                        stamp.filter(|it| it.order == Order::Timestamp && other.constrained);
                    other.owed.insert(number, ordered.map(|stamp| ticks(stamp.time)));
                }
            }
            _ => {}
        }
    }

    /// Checks a callback.
    pub fn handle_callback(&mut self, to: ConnectionId, callback: &Callback) {
        let federate = self.federates.get_mut(&to).unwrap();
        match *callback {
            Callback::DiscoverObjectInstance { object, .. } => {
                assert!(federate.objects.insert(object), "discovered twice");
            }
            Callback::RemoveObjectInstance { object, .. } => {
                assert!(federate.objects.remove(&object), "removed, but not known");
                let behind = !federate.received.is_empty();
                self.marks.extend(behind.then_some("removal behind updates"));
            }
            Callback::ReflectAttributeValues { object, ref envelope, .. } => {
                assert!(federate.objects.contains(&object), "reflected, but not known");
                self.receive(to, envelope);
            }
            Callback::ReceiveInteraction { ref envelope, .. } => self.receive(to, envelope),
            Callback::TimeAdvanceGrant { time } => {
                let (kind, requested) = federate.request.expect("a grant needs a request");
                let first = federate.received.first().filter(|_| kind.stops_at_message());
                assert_eq!(ticks(time), first.map_or(requested, |first| first.0));
                self.marks.extend((ticks(time) < requested).then_some("cut short"));
                federate.request = Some((kind, ticks(time)));
                self.end_advance(to);
            }
            Callback::TimeRegulationEnabled { time, floor } => {
                assert_eq!(Some(ticks(time)), federate.starts);
                assert_eq!((ticks(floor.time), floor.open), federate.floor);
                self.end_advance(to);
            }
            Callback::TimeConstrainedEnabled { time } => {
                assert!(federate.wants_constraint && ticks(time) == federate.time);
                (federate.wants_constraint, federate.constrained) = (false, true);
                federate.assure((federate.time, false));
                self.granted.push((to, (federate.time, false)));
            }
            _ => {}
        }
    }

    /// Checks that the step granted everything that it could, and no more.
    pub fn end_step(&mut self) {
        let incoming = self.incoming();
        for (id, needed) in self.granted.drain(..) {
            assert!(incoming[&id] >= needed, "{id} was granted {needed:?} too early");
        }
        for (id, federate) in &mut self.federates {
            let incoming = incoming[id];
            assert!(incoming >= federate.assured, "an assurance to {id} no longer holds");
            if federate.wants_constraint {
                assert!(incoming < (federate.time, false), "{id} could be constrained");
                self.marks.insert("late constraint");
            }
            if let Some((kind, (time, _))) = federate.wakes(UNBOUNDED) {
                let held_back = federate.constrained && incoming < (time, !kind.is_available());
                assert!(held_back, "{id} could be granted {time}");
                assert!(federate.earliest().is_none_or(|time| (time, false) >= incoming));
                assert!(federate.owed.values().all(Option::is_some), "{id} is owed a held message");
                let woken = federate.promise(incoming) < federate.promise(UNBOUNDED);
                self.marks.extend(woken.then_some("woken promise"));
                self.marks.extend(federate.starts.map(|_| "waiting regulator"));
            } else {
                assert_eq!(federate.starts, None, "{id} could regulate");
            }
            if let Some(&(last, ..)) = federate.received.last() {
                federate.assure((last, true));
                self.marks.insert("early release");
            }
        }
    }

    /// How many messages have been sent and not received.
    pub fn owed(&self) -> usize {
        self.federates.values().map(|federate| federate.owed.len()).sum()
    }

    fn receive(&mut self, to: ConnectionId, envelope: &Envelope) {
        let sender_left = !self.federates.contains_key(&envelope.sender.connection());
        self.marks.extend(sender_left.then_some("resigned sender"));
        let (federate, number) = (self.federates.get_mut(&to).unwrap(), tag_number(envelope));
        let ordered = federate.owed.remove(&number).expect("received twice, or never sent to it");
        assert_eq!(ordered.is_some(), envelope.received_order == Order::Timestamp);
        let Some(time) = ordered else { return };
        assert_eq!(envelope.time.map(ticks), Some(time));
        assert!((time, false) >= federate.past.max((federate.time, false)), "in its past");
        let message = (time, envelope.sender_name.clone(), number);
        assert!(federate.advance().is_some(), "delivered outside an advance");
        assert!(federate.received.last().is_none_or(|last| *last < message), "out of order");
        federate.received.push(message);
    }

    fn end_advance(&mut self, id: ConnectionId) {
        let federate = self.federates.get_mut(&id).unwrap();
        if let Some((kind, time)) = federate.advance() {
            let needed = (time, !kind.is_available());
            assert!(
                federate.earliest().is_none_or(|left| left > time),
                "a message was left behind"
            );
            assert!(federate.received.drain(..).all(|(received, ..)| received <= time));
            federate.floor = federate.promise(UNBOUNDED);
            federate.time = time;
            federate.assure(needed);
            if federate.constrained {
                federate.past = federate.past.max(needed);
                self.granted.push((id, needed));
            }
        }
        (federate.request, federate.starts) = (None, None);
    }

    fn incoming(&self) -> BTreeMap<ConnectionId, Edge> {
        let mut bounds: BTreeMap<_, _> = self.federates.keys().map(|id| (*id, UNBOUNDED)).collect();
        loop {
            let of = |id: &ConnectionId| {
                let others = self.federates.iter().filter(|(other, _)| *other != id);
                let promises = others.map(|(other, federate)| federate.promise(bounds[other]));
                (*id, promises.min().unwrap_or(UNBOUNDED))
            };
            let next = bounds.keys().map(of).collect();
            if next == bounds {
                return bounds;
            }
            bounds = next;
        }
    }
}
