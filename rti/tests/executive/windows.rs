//! Windows: what they cover, and when they are recalled.

use standfast_hla::{AdvanceKind::*, ExceptionKind::*, *};

use crate::world::*;

fn ahead(time: f64) -> Call {
    Call::AdvanceAhead { kind: Time, time: time.into() }
}

fn ran_to(time: f64, keeps: bool) -> Call {
    let mut stride = Stride::default();
    stride.extend(Time, time.into());
    Call::RanAhead { stride, keeps }
}

/// `a` has a window below 10, which `b` has promised.
fn leased() -> World {
    let mut world = World::timed("abc", &[1.0, 10.0]);
    world.ok(A, ahead(1.0));
    assert_eq!(world.hears(A), ["window 10", "grant 1"]);
    world
}

#[test]
fn a_window_ends_at_its_limit() {
    let mut world = leased();
    world.executive.handle_window_limit(A, Some(7.into()), &mut Vec::new());
    world.ok(A, ahead(2.0));
    assert_eq!(world.hears(A), ["window 7", "grant 2"]);
}

#[test]
fn a_window_brings_copies_of_its_messages_once_and_the_lrc_keeps_those_not_taken() {
    let mut world = World::timed("ab", &[1.0, 10.0]);
    world.all(B, [30, 20, 25, 70].map(|time| signal(at(time))));
    world.ok(B, advance(Time, 50));
    world.ok(A, ahead(1.0));
    assert_eq!(world.hears(A), ["window 60 +20 +25 +30", "grant 1"]);
    world.ok(A, ran_to(20.0, false));
    assert_eq!(world.lrcs[A.index()].events(), 3);
    world.ok(A, ahead(21.0));
    assert_eq!(world.hears(A), ["window 25", "grant 21"]);
    world.ok(A, advance(Time, 55));
    assert_eq!(world.hears(A), ["Signal from b at 25", "Signal from b at 30", "grant 55"]);
}

#[test]
fn the_copies_are_bounded_in_number_and_in_size() {
    for (tag_bytes, end) in [(0, 276), (20_000, 23)] {
        let mut world = World::timed("ab", &[1.0, 10.0]);
        for time in 20..400 {
            let mut call = signal(at(time));
            let Call::SendInteraction { tag, .. } = &mut call else { panic!() };
            *tag = vec![0; tag_bytes].into();
            world.ok(B, call);
        }
        world.ok(B, advance(Time, 500));
        world.ok(A, ahead(1.0));
        let Callback::Window(window, previews) = &world.take(A)[0] else { panic!() };
        assert_eq!((window.bound, previews.len()), (Bound::at(end.into()), end as usize - 20));
    }
}

#[test]
fn a_removal_overtakes_no_update_in_a_window_and_is_not_lost_with_those_taken() {
    let (load, remove) = ("reflect Load from b at 15", "remove from b");
    for (reached, rest) in [(12.0, &[load, remove, "grant 16"][..]), (15.0, &[remove, "grant 16"])]
    {
        let mut world = World::timed("ab", &[1.0, 10.0]);
        world.ok(A, subscribe("Truck", "Load"));
        let truck = world.truck(B, 0);
        world.all(
            B,
            [update(truck, "Load", at(15)), Call::ModifyLookahead { lookahead: 20.into() }],
        );
        world.ok(A, ahead(1.0));
        world.ok(B, delete(truck, None));
        assert_eq!(world.hears(A)[1..], ["window 20 +15", "grant 1", "recall"]);
        world.all(A, [ran_to(reached, false), advance(Time, 16)]);
        assert_eq!(world.hears(A), rest);
    }
}

#[test]
fn there_is_no_window_in_lockstep_nor_for_a_plain_request() {
    let mut world = World::timed("ab", &[1.0, 1.0]);
    world.ids().for_each(|id| world.ok(id, ahead(1.0)));
    assert_eq!([world.hears(A), world.hears(B)], [["grant 1"]; 2]);
    let mut world = World::timed("a", &[1.0]);
    world.ok(A, advance(Time, 1));
    assert_eq!(world.hears(A), ["grant 1"]);
}

#[test]
fn a_report_raises_the_promise_and_must_lie_inside_its_window() {
    let mut world = leased();
    world.ok(B, advance(Time, 8));
    world.refuses(A, ran_to(10.0, true), RTIinternalError);
    assert_eq!(world.hears(B), NOTHING);
    world.ok(A, ran_to(8.0, false));
    assert_eq!(world.hears(B), ["grant 8"]);
    world.refuses(A, ran_to(9.0, true), RTIinternalError);
}

#[test]
fn a_receive_order_message_recalls_the_window_once() {
    let mut world = leased();
    world.all(B, [signal(None), signal(None)]);
    assert_eq!(world.hears(A), ["recall"]);
    world.all(A, [ran_to(4.0, false), ahead(5.0)]);
    assert_eq!(world.hears(A), ["Signal from b", "Signal from b", "window 10", "grant 5"]);
}

#[test]
fn a_late_regulator_starts_where_it_would_have_without_windows() {
    let mut world = leased();
    world.ok(C, regulate(1));
    assert_eq!((world.hears(A), world.hears(C)), (vec!["recall".to_owned()], vec![]));
    assert_eq!(world.view(C).waiting_for_time, [A]);
    world.ok(A, ran_to(4.0, false));

    let mut asking = World::timed("abc", &[1.0, 10.0]);
    asking.ok(A, advance(Time, 4));
    asking.ok(C, regulate(1));
    let started = asking.take(C);
    assert_eq!((started.len(), world.take(C)), (1, started));
}

#[test]
fn a_timed_save_is_judged_by_how_far_the_holder_has_really_come() {
    for (reached, too_late) in [(4.0, false), (9.0, true)] {
        let (mut world, mut out) = (leased(), Vec::new());
        let save = SaveCall::RequestFederationSave { label: "x".into(), time: Some(6.into()) };
        world.executive.handle_call(C, Call::Save(save), &mut out).unwrap();
        assert!(matches!(out[..], [(A, _)]), "{out:?}");
        world.ok(A, ran_to(reached, false));
        let [Callback::Reply(reply)] = &world.take(C)[..] else { panic!("no reply") };
        assert_eq!(reply.is_err(), too_late, "{reply:?}");
    }
}

#[test]
fn a_holder_whose_connection_ends_keeps_nobody_waiting() {
    let mut world = leased();
    world.ok(C, regulate(1));
    world.disconnect(A);
    assert!(world.hears(C)[0].starts_with("regulating"));
}
