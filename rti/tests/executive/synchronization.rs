//! Synchronization points.

use standfast_hla::{ExceptionKind::*, *};
use standfast_rti::Rendezvous;

use crate::world::*;

fn point(label: &str, set: &[ConnectionId]) -> Call {
    let set = set.iter().map(|id| id.federate()).collect();
    Call::RegisterFederationSynchronizationPoint { label: label.into(), tag: bytes("why"), set }
}

fn achieve(label: &str, success: bool) -> Call {
    Call::SynchronizationPointAchieved { label: label.into(), success }
}

#[test]
fn a_point_for_all_takes_in_a_joiner_and_reports_who_failed() {
    let mut world = World::new("abcd", TimeType::Float64);
    world.ok(B, join(FEDERATION, []));
    world.all(A, [join(FEDERATION, []), point("go", &[]), achieve("go", true)]);
    assert_eq!(world.hears(A), ["registered go", "announce go"]);
    world.ok(C, join(FEDERATION, []));
    assert!(format!("{:?}", world.deliveries[0]).contains("Joined"), "the reply comes first");
    let announce = Callback::AnnounceSynchronizationPoint { label: "go".into(), tag: bytes("why") };
    assert_eq!(world.take(C), [announce]);
    world.ok(B, achieve("go", false));
    assert_eq!(world.view(A).waiting_at, [(Rendezvous::Synchronization, "go".into(), vec![C])]);
    world.ok(C, achieve("go", true));
    let failed = [B.federate()].into();
    assert_eq!(world.take(A), [Callback::FederationSynchronized { label: "go".into(), failed }]);
}

#[test]
fn a_point_for_a_set_concerns_only_the_set() {
    let mut world = World::new("abc", TimeType::Float64);
    world.ok(B, join(FEDERATION, []));
    world.all(A, [join(FEDERATION, []), point("go", &[B])]);
    world.ok(C, join(FEDERATION, []));
    world.refuses(A, achieve("go", true), SynchronizationPointLabelNotAnnounced);
    world.ok(B, achieve("go", true));
    assert_eq!(world.hears(A), ["registered go"]);
    assert_eq!(world.hears(B), ["announce go", "synchronized go"]);
    assert_eq!(world.hears(C), NOTHING);
}

#[test]
fn registration_fails_by_callback() {
    let mut world = World::joined("ab");
    world.all(A, [point("go", &[B]), point("go", &[]), point("stop", &[B, D])]);
    assert_eq!(world.hears(A), ["registered go", "LabelNotUnique go", "SetMemberNotJoined stop"]);
    world.refuses(B, achieve("stop", true), SynchronizationPointLabelNotAnnounced);
}

#[test]
fn synchronize_waits_for_the_whole_file_and_frees_its_label() {
    let mut world = World::new("ab", TimeType::Float64);
    world.all(A, [join(FEDERATION, []), synchronize("go")]);
    assert_eq!(world.view(A).waiting_at, [(Rendezvous::Synchronization, "go".into(), vec![B])]);
    world.ok(B, join(FEDERATION, []));
    assert_eq!(world.hears(A), ["announce go"]);
    world.all(B, [synchronize("go"), synchronize("go")]);
    assert_eq!(world.hears(B), ["announce go", "synchronized go", "announce go"]);
    world.ok(A, achieve("go", true));
    assert_eq!(world.hears(A), ["synchronized go", "announce go", "synchronized go"]);
}

#[test]
fn those_who_resign_or_disconnect_are_not_waited_for() {
    let mut world = World::new("abcd", TimeType::Float64);
    world.ok(B, join(FEDERATION, []));
    world.ok(D, join(FEDERATION, []));
    world.all(A, [join(FEDERATION, []), synchronize("go")]);
    assert_eq!(
        world.view(A).waiting_at,
        [(Rendezvous::Synchronization, "go".into(), vec![B, C, D])]
    );
    world.ok(B, resign());
    world.disconnect(D);
    assert_eq!(world.hears(A), ["announce go"]);
    world.disconnect(C);
    assert_eq!(world.hears(A), ["synchronized go"]);
}

fn create(federation: &str) -> Call {
    let (federation, time_type) = (federation.into(), TimeType::Float64);
    Call::CreateFederationExecution { federation, modules: vec![vehicles()], time_type }
}

#[track_caller]
fn assert_waits_for(world: &World, id: ConnectionId, missing: &[ConnectionId]) {
    let waiting = world.view(id).waiting_at.into_iter().flat_map(|(.., missing)| missing);
    assert_eq!(Vec::from_iter(waiting), missing);
}

#[test]
fn a_created_federation_waits_for_all_who_have_not_ended_or_joined_another() {
    let mut world = World::new("abcde", TimeType::Float64);
    world.disconnect(ConnectionId(4));
    world.all(A, [create("x"), join("x", []), synchronize("go")]);
    assert_waits_for(&world, A, &[B, C, D]);
    world.all(C, [create("y"), join("y", []), synchronize("go")]);
    assert_waits_for(&world, A, &[B, D]);
    assert_waits_for(&world, C, &[B, D]);
    world.all(B, [join("x", []), synchronize("go")]);
    assert_eq!(world.hears(A), ["announce go"]);
    world.disconnect(D);
    for id in [A, B, C] {
        assert_eq!(world.hears(id).last().unwrap(), "synchronized go");
    }
}

#[test]
fn models_that_go_from_one_federation_to_the_next_wait_for_each_other_in_each() {
    let mut world = World::new("ab", TimeType::Float64);
    world.all(A, [join(FEDERATION, []), resign(), create("1"), join("1", []), synchronize("go")]);
    world.all(B, [join(FEDERATION, []), resign()]);
    assert_waits_for(&world, A, &[B]);
    world.all(B, [join("1", []), synchronize("go")]);
    world.all(A, [resign(), create("2"), join("2", []), synchronize("go")]);
    assert_waits_for(&world, A, &[B]);
    world.all(B, [resign(), join("2", []), synchronize("go")]);
    assert_eq!(world.hears(A), ["announce go", "synchronized go"].repeat(2));
}

#[test]
fn those_whom_a_created_federation_expects_do_not_keep_it_from_being_destroyed() {
    let mut world = World::new("ab", TimeType::Float64);
    world.all(A, [create("x"), Call::DestroyFederationExecution { federation: "x".into() }]);
}

#[test]
fn in_format_1_a_created_federation_waits_for_its_members_alone() {
    let mut world = World::new("ab", TimeType::Float64);
    world.executive = world.executive.in_format(Format::V1);
    world.all(A, [create("x"), join("x", []), synchronize("go")]);
    assert_eq!(world.hears(A), ["announce go", "synchronized go"]);
}
