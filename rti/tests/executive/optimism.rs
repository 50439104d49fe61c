//! Flushing the queue, and retraction.

use std::num::NonZeroU16;

use standfast_hla::{AdvanceKind::*, ExceptionKind::*, *};

use crate::world::*;

/// A signal of B's, and the call that retracts it.
fn retractable(time: f64, serial: u16) -> (Call, Call) {
    let serial = NonZeroU16::new(serial).unwrap();
    let message = RetractionHandle { time: time.into(), sender: B.federate(), serial };
    (signal(at(time).map(|it| Stamp { retraction: Some(serial), ..it })), Call::Retract { message })
}

#[test]
fn the_grant_counts_the_messages_just_flushed() {
    let mut world = World::timed("ab", &[1.0, 1.0]);
    world.all(B, [signal(at(150.0)), signal(at(50.0)), advance(Time, 200.0)]);
    world.ok(A, advance(FlushQueue, 100.0));
    let flushed = ["Signal from b at 50", "Signal from b at 150", "flushed to 50, hoping for 50"];
    assert_eq!(world.hears(A), flushed);
    world.refuses(A, signal(at(50.5)), InvalidLogicalTime);
    world.all(A, [signal(at(51.0)), advance(FlushQueue, 300.0)]);
    assert_eq!(world.hears(A), ["flushed to 201, hoping for 300"]);
    assert_eq!(world.hears(B), ["Signal from a at 51", "grant 200"]);
}

#[test]
fn a_flush_neither_waits_nor_passes_what_may_still_come() {
    let mut world = World::timed("abc", &[1.0, 2.0]);
    world.all(B, [signal(None), signal(at(9.0))]);
    world.ok(A, advance(FlushQueue, 20.0));
    assert_eq!(
        world.hears(A),
        ["Signal from b", "Signal from b at 9", "flushed to 2, hoping for 9"]
    );
    world.refuses(A, advance(FlushQueue, 1.0), LogicalTimeAlreadyPassed);
    world.take(C);
    world.ok(C, advance(FlushQueue, 20.0));
    assert_eq!(world.hears(C), ["flushed to 20, hoping for 20"]);
}

#[test]
fn a_queued_message_vanishes_and_a_delivered_one_is_asked_back() {
    let mut world = World::timed("abcd", &[1.0; 3]);
    let ((first, retract), (second, _)) = (retractable(5.0, 1), retractable(5.0, 2));
    world.all(B, [first, second]);
    world.ok(C, advance(FlushQueue, 0.0));
    world.take(C);
    world.ok(B, retract);
    assert_eq!(world.hears(C), ["retract 1 at 5"]);
    assert_eq!(world.hears(D), ["Signal from b at 5", "Signal from b at 5", "retract 1 at 5"]);
    assert_eq!((world.executive.queued(A), world.lrcs[0].events()), (1, 1));
    world.ids().for_each(|id| world.ok(id, advance(Time, 5.0)));
    let left = world.take(A);
    assert_eq!((left.len(), left[0].envelope().unwrap().retraction), (2, NonZeroU16::new(2)));
}

#[test]
fn a_retracted_message_no_longer_ends_a_next_message_request() {
    let mut world = World::timed("ab", &[1.0, 1.0]);
    let (send, retract) = retractable(5.0, 1);
    world.ok(A, advance(NextMessage, 10.0));
    world.all(B, [send, retract, advance(Time, 10.0)]);
    assert_eq!([world.hears(A), world.hears(B)].concat(), ["grant 10", "grant 10"]);
    assert_eq!(world.lrcs[0].bytes(), 0);
}

#[test]
fn retracting_needs_regulation_and_a_time_beyond_the_lookahead() {
    let mut world = World::timed("abc", &[1.0, 1.0]);
    let (send, retract) = retractable(5.0, 1);
    world.all(B, [send, advance(Time, 4.0)]);
    world.refuses(B, retract.clone(), MessageCanNoLongerBeRetracted);
    world.refuses(C, retract, TimeRegulationIsNotEnabled);
}
