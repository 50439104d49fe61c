//! Time management.

use standfast_hla::{AdvanceKind::*, ExceptionKind::*, *};
use standfast_rti::{Membership, Rendezvous, View};

use crate::world::*;

const END: f64 = f64::INFINITY;

fn answer(time: f64) -> Result<Reply, ExceptionKind> {
    Ok(Reply::Time(Some(time.into())))
}

/// The sent and received order of a message.
fn orders(mut message: Callback) -> (Order, Order) {
    let envelope = message.envelope_mut().unwrap();
    (envelope.sent_order, envelope.received_order)
}

#[test]
fn time_next_message_request() {
    let mut world = World::timed("ab", &[1.0, 1.0]);
    world.ok(A, advance(NextMessage, END));
    world.ok(B, signal(at(5)));
    assert_eq!(world.hears(A), NOTHING);
    world.ok(B, advance(Time, 10));
    assert_eq!(world.hears(A), ["Signal from b at 5", "grant 5"]);
    assert_eq!(world.view(B).waiting_for_time, [A]);
}

#[test]
fn time_zero_lookahead() {
    let mut world = World::timed("ab", &[0.0, 0.0]);
    world.ok(A, advance(NextMessageAvailable, END));
    world.all(B, [advance(TimeAvailable, 5), signal(at(5))]);
    assert_eq!(world.hears(A), ["Signal from b at 5", "grant 5"]);
    world.all(A, [signal(at(5)), advance(NextMessageAvailable, END)]);
    world.ok(B, advance(NextMessageAvailable, END));
    assert_eq!(world.hears(B), ["grant 5", "Signal from a at 5", "grant 5"]);
    assert_eq!(world.view(A).lookahead, Some(0.0.into()));
}

#[test]
fn time_receive_order_delivery() {
    let mut world = World::timed("ab", &[1.0, 1.0]);
    world.all(B, [signal(at(2)), signal(None), advance(Time, 5)]);
    assert_eq!(world.hears(A), NOTHING);
    world.ok(A, advance(Time, 5));
    assert_eq!(world.hears(A), ["Signal from b", "Signal from b at 2", "grant 5"]);
}

#[test]
fn time_join_race() {
    let of_b = [vec![join(FEDERATION, []), regulate(1)], exchange_signals().into()].concat();
    let mut of_c = [vec![join(FEDERATION, [])], exchange_signals().into()].concat();
    of_c.extend([Call::EnableTimeConstrained, advance(Time, 10)]);
    let (mut bounded, mut ahead) = (0, 0);
    // Each bit says whose call comes next.
    for turns in (0_u32..1 << 9).filter(|turns| turns.count_ones() == 4) {
        let mut world = World::new("abc", TimeType::Float64);
        let (mut of_b, mut of_c) = (of_b.iter().cloned(), of_c.iter().cloned());
        for turn in 0..9 {
            let (id, calls) = if turns >> turn & 1 == 1 { (B, &mut of_b) } else { (C, &mut of_c) };
            world.ok(id, calls.next().unwrap());
        }
        if world.hears(C).contains(&"grant 10".into()) {
            ahead += 1;
            assert_eq!(world.hears(B), ["regulating 10"]);
            world.refuses(B, signal(at(10)), InvalidLogicalTime);
        } else {
            bounded += 1;
            assert_eq!(world.hears(B), ["regulating 0"]);
            world.all(B, [signal(at(1)), advance(Time, 10)]);
            assert_eq!(world.hears(C), ["Signal from b at 1", "grant 10"]);
        }
    }
    assert!(bounded > 0 && ahead > 0);
}

#[test]
fn time_reported_order() {
    use Order::{Receive, Timestamp};
    let mut world = World::timed("abc", &[1.0, 1.0]);
    let unordered = Some(Stamp { time: 0.5.into(), order: Receive, retraction: None });
    world.all(A, [signal(at(3)), signal(at(2)), signal(unordered), resign()]);
    world.ok(B, advance(Time, 3));
    let mut heard = |id, times: [f64; 3], expected: [_; 3]| {
        let messages = &world.take(id)[..3];
        let described = times.map(|time| format!("Signal from a at {time}"));
        assert!(messages.iter().map(describe).eq(described));
        assert!(messages.iter().cloned().map(orders).eq(expected));
    };
    heard(B, [0.5, 2.0, 3.0], [(Receive, Receive), (Timestamp, Timestamp), (Timestamp, Timestamp)]);
    heard(C, [3.0, 2.0, 0.5], [(Timestamp, Receive), (Timestamp, Receive), (Receive, Receive)]);
}

#[test]
fn time_long_run_stall() {
    let (step, joins, day) = (30, 7 * 3600, 24 * 3600);
    let mut world = World::new("abcd", TimeType::Integer64);
    world.all(A, [join(FEDERATION, []), regulate(1), Call::EnableTimeConstrained]);
    world.all(B, [join(FEDERATION, []), regulate(5)]);
    world.ok(C, join(FEDERATION, []));
    for time in (step..=day).step_by(step as usize) {
        if time == joins {
            world.all(D, [join(FEDERATION, []), Call::EnableTimeConstrained, regulate(2)]);
        }
        let running = || [A, B, C].into_iter().chain((time >= joins).then_some(D));
        running().for_each(|id| world.ok(id, advance(Time, time)));
        running().for_each(|id| assert_eq!(world.executive.time(id), Some(time.into())));
    }
    world.ok(A, advance(Time, day + 3));
    let waiting = View {
        runs_ahead: false,
        membership: Membership::Joined,
        time: Some(day.into()),
        requested: Some((day + 3).into()),
        lookahead: Some(1.into()),
        regulating: true,
        constrained: true,
        waiting_for_time: vec![D],
        waiting_at: vec![],
    };
    assert_eq!(world.view(A), waiting);
    let modes = [B, C].map(|id| (world.view(id).regulating, world.view(id).constrained));
    assert_eq!(modes, [(true, false), (false, false)]);
}

#[test]
fn time_zero_delay_cycle_makes_progress() {
    let mut world = World::timed("ab", &[0.0, 0.0]);
    world.ok(A, signal(at(1)));
    world.ok(B, advance(NextMessageAvailable, END));
    for (sender, name, receiver) in [(A, 'a', B), (B, 'b', A)].repeat(2) {
        world.all(sender, [signal(at(0)), advance(NextMessageAvailable, END)]);
        assert_eq!(world.hears(receiver), [&format!("Signal from {name} at 0"), "grant 0"]);
    }
    world.ok(A, advance(NextMessageAvailable, END));
    assert_eq!(world.hears(B), ["Signal from a at 1", "grant 1"]);
}

#[test]
fn time_zero_delay_cycle_that_cannot_progress_shows_in_the_views() {
    let mut world = World::timed("ab", &[0.0, 0.0]);
    world.all(A, [signal(at(0)), advance(NextMessage, 1)]);
    world.all(B, [signal(at(0)), synchronize("settled")]);
    assert_eq!(world.view(A).waiting_for_time, [B]);
    assert_eq!(
        world.view(B).waiting_at,
        [(Rendezvous::Synchronization, "settled".into(), vec![A])]
    );
}

#[test]
fn a_plain_step_is_one_delivery_and_waiting_is_none() {
    let mut world = World::timed("ab", &[1.0, 1.0]);
    world.ok(A, advance(Time, 1));
    assert_eq!(world.deliveries, []);
    world.ok(B, advance(Time, 1));
    assert_eq!(world.deliveries, [A, B].map(|id| (id, Delivery::Grant(1.into()))));
}

#[test]
fn an_idle_federation_jumps_to_the_next_message() {
    let mut world = World::timed("abc", &[0.001, 0.001, 0.001]);
    world.ok(A, signal(at(1e9)));
    world.ids().for_each(|id| world.ok(id, advance(NextMessage, END)));
    assert_eq!(world.hears(C), ["Signal from a at 1000000000", "grant 1000000000"]);
    assert_eq!(world.view(A).waiting_for_time, [B, C]);
}

#[test]
fn simultaneous_messages_come_by_name_then_in_sending_order() {
    let mut world = World::timed("zyx", &[1.0, 1.0, 1.0]);
    for (sender, number) in [(A, 3), (B, 1), (A, 4), (B, 2)] {
        world.ok(sender, tagged(number, signal(at(2))));
    }
    world.ids().for_each(|id| world.ok(id, advance(Time, 2)));
    let mut heard = world.take(C);
    let tags = heard.iter_mut().filter_map(|heard| Some(tag_number(heard.envelope_mut()?)));
    assert_eq!(tags.collect::<Vec<_>>(), [1, 2, 3, 4]);
}

#[test]
fn a_long_advance_releases_messages_as_they_become_safe() {
    let mut world = World::timed("ab", &[1.0, 1.0]);
    world.ok(B, advance(Time, 100));
    world.all(A, [signal(at(2)), signal(at(3)), advance(Time, 2)]);
    assert_eq!(world.hears(B), ["Signal from a at 2"]);
    assert_eq!(world.executive.queued(B), 1);
}

#[test]
fn what_arrives_after_an_available_grant_comes_in_the_next_advance() {
    let mut world = World::timed("ab", &[1.0, 1.0]);
    world.ok(A, signal(at(1)));
    world.ok(B, advance(TimeAvailable, 1));
    world.ok(A, signal(at(1)));
    assert_eq!(world.hears(B), ["Signal from a at 1", "grant 1"]);
    world.ok(B, advance(TimeAvailable, 1));
    assert_eq!(world.hears(B), ["Signal from a at 1", "grant 1"]);
}

#[test]
fn asynchronous_delivery_opens_the_gate() {
    let mut world = World::timed("ab", &[1.0, 1.0]);
    world.ok(A, signal(None));
    world.ok(B, Call::EnableAsynchronousDelivery);
    world.all(A, [signal(None), signal(at(1))]);
    world.ok(B, Call::DisableAsynchronousDelivery);
    world.ok(A, signal(None));
    assert_eq!(world.hears(B), ["Signal from a"; 2]);
}

#[test]
fn disabling_constraint_releases_everything_in_receive_order() {
    let mut world = World::timed("ab", &[1.0, 1.0]);
    world.ok(A, signal(at(50)));
    world.all(B, [advance(NextMessage, 70), Call::DisableTimeConstrained]);
    let heard = world.take(B);
    assert!(heard.iter().map(describe).eq(["Signal from a at 50", "grant 70"]));
    assert_eq!(orders(heard[0].clone()), (Order::Timestamp, Order::Receive));
}

#[test]
fn enabling_constraint_waits_until_the_past_is_safe() {
    let mut world = World::timed("ab", &[1.0]);
    world.all(B, [advance(Time, 5), Call::EnableTimeConstrained]);
    assert_eq!(world.hears(B), ["grant 5"]);
    assert_eq!(world.view(B).waiting_for_time, [A]);
    world.ok(A, advance(Time, 4));
    assert_eq!(world.hears(B), ["constrained 5"]);
}

#[test]
fn a_constrained_federate_advances_to_where_it_may_regulate() {
    let mut world = World::timed("abc", &[1.0]);
    world.ok(C, Call::EnableTimeConstrained);
    world.all(A, [advance(Time, 1), signal(at(3)), signal(None), advance(Time, 10)]);
    world.ok(B, Call::EnableTimeConstrained);
    world.ok(B, advance(Time, 10));
    world.ok(C, regulate(1));
    assert_eq!(
        world.hears(C),
        ["constrained 0", "Signal from a", "Signal from a at 3", "regulating 10"]
    );
}

#[test]
fn a_new_regulator_bounds_the_others_while_it_waits_to_start() {
    let mut world = World::timed("abc", &[1.0]);
    world.all(B, [regulate(10)]);
    // A, which sets the horizon, learns of a later bound than anyone else has.
    assert_eq!(world.call(A, Call::QueryGalt), answer(10.0));
    world.all(C, [Call::EnableTimeConstrained, regulate(1)]);
    assert_eq!(world.view(C).requested, Some(10.into()));
    assert_eq!(world.view(C).waiting_for_time, [A]);
    world.ok(B, Call::DisableTimeRegulation);
    world.ok(A, advance(Time, 20));
    assert_eq!(world.hears(C), ["constrained 0", "regulating 10"]);
    assert_eq!(world.view(A).waiting_for_time, [C]);
}

#[test]
fn a_new_regulator_without_lookahead_is_told_that_its_time_is_closed() {
    let mut world = World::timed("ab", &[1.0]);
    world.ok(A, advance(Time, 5));
    world.ok(B, regulate(0));
    let (time, floor) = (5.into(), Bound::after(5.into()));
    assert_eq!(world.take(B), [Callback::TimeRegulationEnabled { time, floor }]);
    world.refuses(B, signal(at(5)), InvalidLogicalTime);
}

#[test]
fn lookahead_grows_at_once_and_shrinks_as_time_passes() {
    let mut world = World::timed("ab", &[1.0, 100.0]);
    let modify = |lookahead: i32| Call::ModifyLookahead { lookahead: lookahead.into() };
    world.ok(B, advance(Time, 5));
    world.all(A, [modify(10), modify(1), advance(Time, 4)]);
    assert_eq!(world.hears(B), ["grant 5"]);
    assert_eq!(world.view(A).lookahead, Some(6.into()));
    world.refuses(A, signal(at(9)), InvalidLogicalTime);
    world.all(A, [advance(Time, 20), signal(at(21))]);
}

#[test]
fn the_queries_count_answers_to_the_askers_own_messages() {
    let mut world = World::timed("ab", &[1.0, 2.0]);
    world.all(B, [signal(at(2.5)), advance(NextMessage, END)]);
    assert_eq!(world.call(A, Call::QueryGalt), answer(3.0));
    assert_eq!(world.call(A, Call::QueryLits), answer(2.5));
    world.ok(B, resign());
    assert_eq!(world.call(A, Call::QueryGalt), Ok(Reply::Time(None)));
    assert_eq!(world.call(A, Call::QueryLits), answer(2.5));
}

#[test]
fn integer_time_is_exact_and_takes_whole_floats() {
    let mut world = World::new("a", TimeType::Integer64);
    world.all(A, [join(FEDERATION, []), advance(Time, 2.0)]);
    world.refuses(A, advance(Time, 2.5), InvalidLogicalTime);
    world.all(A, [advance(Time, (1_i64 << 53) + 1), advance(Time, END)]);
    assert_eq!(world.hears(A), ["grant 2", "grant 9007199254740993", "grant inf"]);
}

#[test]
fn time_exceptions() {
    let mut world = World::timed("abc", &[1.0, 1.0]);
    world.refuses(A, regulate(1), TimeRegulationAlreadyEnabled);
    world.refuses(A, Call::EnableTimeConstrained, TimeConstrainedAlreadyEnabled);
    world.refuses(A, Call::DisableAsynchronousDelivery, AsynchronousDeliveryAlreadyDisabled);
    world.ok(A, Call::EnableAsynchronousDelivery);
    world.refuses(A, Call::EnableAsynchronousDelivery, AsynchronousDeliveryAlreadyEnabled);
    world.refuses(A, advance(Time, f64::NAN), InvalidLogicalTime);
    world.ok(A, advance(NextMessage, 5));
    world.refuses(A, advance(Time, 6), InTimeAdvancingState);
    world.refuses(A, signal(at(5.5)), InvalidLogicalTime);

    world.refuses(C, regulate(-1), InvalidLookahead);
    world.refuses(C, Call::DisableTimeRegulation, TimeRegulationIsNotEnabled);
    world.refuses(C, Call::DisableTimeConstrained, TimeConstrainedIsNotEnabled);
    world.ok(C, advance(Time, 5));
    world.refuses(C, advance(Time, 4), LogicalTimeAlreadyPassed);
    world.ok(C, Call::EnableTimeConstrained);
    world.refuses(C, advance(Time, 6), RequestForTimeConstrainedPending);
}
