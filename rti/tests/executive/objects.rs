//! Object instances, from their names to their removal.

use standfast_hla::{AdvanceKind::*, ExceptionKind::*, *};

use crate::world::*;

fn reserve(name: &str) -> Call {
    Call::ReserveObjectInstanceName { name: name.into() }
}

fn release(name: &str) -> Call {
    Call::ReleaseObjectInstanceName { name: name.into() }
}

fn unpublish(names: Option<&str>) -> Call {
    Call::UnpublishObjectClassAttributes {
        class: class("Truck"),
        attributes: names.map(attributes),
    }
}

fn request(object: ObjectHandle, names: &str) -> Call {
    let (attributes, tag) = (attributes(names), bytes(""));
    Call::RequestInstanceAttributeValueUpdate { object, attributes, tag }
}

/// A owns a truck, which B has discovered.
fn watched(lookaheads: &[f64]) -> (World, ObjectHandle) {
    let mut world = World::timed("abc", lookaheads);
    world.ok(B, subscribe("Truck", "Place Load"));
    let truck = world.truck(A, 0);
    assert_eq!(world.hears(B), ["discover Truck HLAobject1_0"]);
    (world, truck)
}

#[test]
fn each_subscriber_reflects_its_attributes_at_its_nearest_class() {
    let mut world = World::joined("abcd");
    world.ok(A, subscribe("Truck", "Load"));
    world.all(B, [subscribe("Vehicle", "Fuel"), subscribe("Truck", "Place Load")]);
    world.ok(C, subscribe("Vehicle", "Fuel"));
    let truck = world.truck(A, 7);
    world.all(A, [update(truck, "Load Fuel Place", None), update(truck, "Fuel", None)]);
    assert_eq!(world.hears(B), ["discover Truck HLAobject1_7", "reflect Load Place from a"]);
    let fuel = "reflect Fuel from a";
    assert_eq!(world.hears(C), ["discover Vehicle HLAobject1_7", fuel, fuel]);
    assert_eq!([world.hears(A), world.hears(D)].concat(), NOTHING);
}

#[test]
fn a_late_subscriber_discovers_once_and_keeps_the_class() {
    let (mut world, truck) = watched(&[]);
    world.all(C, [subscribe("Vehicle", "Fuel"), subscribe("Truck", "Load")]);
    world.ok(A, update(truck, "Load Fuel", None));
    assert_eq!(world.hears(C), ["discover Vehicle HLAobject1_0", "reflect Fuel from a"]);
    world.ok(
        C,
        Call::UnsubscribeObjectClassAttributes { class: class("Vehicle"), attributes: None },
    );
    world.all(A, [update(truck, "Load Fuel", None), delete(truck, None)]);
    assert_eq!(world.hears(C), ["remove from a"]);
}

#[test]
fn discovery_needs_a_subscribed_attribute_that_is_owned() {
    let mut world = World::joined("ab");
    world.all(B, [subscribe("Truck", "Load"), subscribe("Vehicle", "Fuel")]);
    world.all(A, [publish("Truck", "Fuel"), register(ObjectHandle::new(A.federate(), 0), None)]);
    assert_eq!(world.hears(B), NOTHING);
    world.ok(B, Call::UnsubscribeObjectClassAttributes { class: class("Truck"), attributes: None });
    assert_eq!(world.hears(B), ["discover Vehicle HLAobject1_0"]);
}

#[test]
fn a_name_has_one_holder_and_one_object() {
    let (mut world, _) = watched(&[]);
    let [first, second] = [1, 2].map(|serial| ObjectHandle::new(A.federate(), serial));
    world.refuses(A, reserve(""), IllegalName);
    world.refuses(A, reserve("HLAtruck"), IllegalName);
    world.refuses(A, register(first, Some("Bess")), ObjectInstanceNameNotReserved);
    world.all(A, [reserve("Bess"), register(first, Some("Bess"))]);
    world.refuses(A, register(second, Some("Bess")), ObjectInstanceNameInUse);
    world.refuses(C, release("Bess"), ObjectInstanceNameNotReserved);
    assert_eq!(world.hears(B), ["discover Truck Bess"]);

    for step in [reserve("Tess"), release("Bess"), delete(first, None)] {
        world.ok(A, step);
        world.ok(C, reserve("Bess"));
    }
    assert_eq!(world.hears(C), ["not reserved Bess", "not reserved Bess", "reserved Bess"]);
    world.ok(C, reserve("Tess"));
    world.ok(A, resign());
    world.ok(C, reserve("Tess"));
    assert_eq!(world.hears(C), ["not reserved Tess", "reserved Tess"]);
}

#[test]
fn object_exceptions() {
    let (mut world, truck) = watched(&[]);
    let of_b = ObjectHandle::new(B.federate(), 0);
    world.refuses(B, register(of_b, None), ObjectClassNotPublished);
    world.refuses(A, register(of_b, None), RTIinternalError);
    world.refuses(A, register(truck, None), RTIinternalError);
    world.refuses(A, publish("Vehicle", "Load"), AttributeNotDefined);
    world.refuses(B, update(truck, "Load", None), AttributeNotOwned);
    world.refuses(B, delete(truck, None), DeletePrivilegeNotHeld);
    for call in [update(truck, "Load", None), delete(truck, None), request(truck, "Load")] {
        world.refuses(C, call, ObjectInstanceNotKnown);
    }
    world.ok(C, subscribe("Vehicle", "Fuel"));
    world.refuses(C, request(truck, "Load"), AttributeNotDefined);
    world.refuses(C, update(truck, "Load", None), AttributeNotDefined);
}

#[test]
fn calls_about_a_deleted_object_are_ignored() {
    let (mut world, truck) = watched(&[]);
    world.ok(A, delete(truck, None));
    for call in [request(truck, "Load"), update(truck, "Load", None), delete(truck, None)] {
        world.ok(B, call);
        assert_eq!(world.deliveries, []);
    }
}

#[test]
fn unpublishing_divests() {
    let (mut world, truck) = watched(&[]);
    world.ok(A, unpublish(Some("Load")));
    let newer = world.truck(A, 1);
    world.refuses(A, update(truck, "Place Load", None), AttributeNotOwned);
    world.all(A, [update(truck, "Place", None), update(newer, "Load", None), unpublish(None)]);
    world.refuses(A, delete(truck, None), DeletePrivilegeNotHeld);
    world.ok(A, Call::ResignFederationExecution { action: ResignAction::NoAction });
}

#[test]
fn requests_for_updates_reach_the_owners() {
    let (mut world, truck) = watched(&[]);
    world.ok(A, unpublish(Some("Place")));
    world.ok(B, request(truck, "Place Load"));
    assert_eq!(world.hears(A), ["provide Load of HLAobject1_0"]);

    world.truck(C, 0);
    let (class, attributes, tag) = (class("Vehicle"), attributes("Place Fuel"), bytes(""));
    let call = Call::RequestClassAttributeValueUpdate { class, attributes, tag };
    world.ok(B, call.clone());
    world.ok(C, call);
    assert_eq!(world.hears(A), ["provide Fuel of HLAobject1_0"; 2]);
    assert_eq!(world.hears(C), ["provide Place Fuel of HLAobject3_0"]);
}

#[test]
fn resign_actions_delete_divest_or_are_refused() {
    use ResignAction::*;
    let resign = |action| Call::ResignFederationExecution { action };
    for action in [NoAction, CancelPendingOwnershipAcquisitions] {
        watched(&[]).0.refuses(A, resign(action), FederateOwnsAttributes);
    }
    for action in [DeleteObjects, DeleteObjectsThenDivest, CancelThenDeleteThenDivest] {
        let (mut world, _) = watched(&[]);
        world.ok(A, resign(action));
        assert_eq!(world.hears(B), ["remove from a"]);
    }
    for action in [UnconditionallyDivestAttributes, DeleteObjectsThenDivest] {
        let (mut world, truck) = watched(&[]);
        world.ok(A, unpublish(Some("HLAprivilegeToDeleteObject")));
        world.refuses(A, resign(DeleteObjects), FederateOwnsAttributes);
        world.ok(A, resign(action));
        world.ok(B, request(truck, "Load"));
        assert_eq!([world.hears(A), world.hears(B)].concat(), NOTHING);
    }
}

#[test]
fn a_timestamped_delete_takes_its_place_among_the_updates() {
    let (mut world, truck) = watched(&[1.0, 1.0]);
    world.all(A, [update(truck, "Load", at(5)), update(truck, "Place", at(3))]);
    world.all(A, [delete(truck, at(5)), resign()]);
    world.all(B, [advance(Time, 4), advance(Time, 5)]);
    let (place, load) = ("reflect Place from a at 3", "reflect Load from a at 5");
    assert_eq!(world.hears(B), [place, "grant 4", load, "remove from a at 5", "grant 5"]);
}

#[test]
fn a_receive_order_removal_waits_behind_queued_updates() {
    for deletes in [true, false] {
        let (mut world, truck) = watched(&[1.0, 1.0]);
        world.all(A, [update(truck, "Load", at(5)), update(truck, "Place", at(3))]);
        // B does not subscribe to this one, so it must not stop at 7.
        world.ok(A, update(truck, "Fuel", at(7)));
        world.all(A, deletes.then(|| delete(truck, None)).into_iter().chain([resign()]));
        world.all(B, [advance(NextMessage, 9), advance(NextMessage, 9), advance(NextMessage, 9)]);
        let (place, load) = ("reflect Place from a at 3", "reflect Load from a at 5");
        assert_eq!(world.hears(B), [place, "grant 3", load, "remove from a", "grant 5", "grant 9"]);
    }
}

#[test]
fn the_state_is_small_for_each_object_and_shrinks_again() {
    let (mut world, _) = watched(&[]);
    let size = |world: &World| rmp_serde::to_vec(&world.executive).unwrap().len();
    let before = size(&world);
    let trucks: Vec<_> = (1..=1000).map(|serial| world.truck(A, serial)).collect();
    assert!(size(&world) - before < 1000 * 32);
    world.all(A, trucks.into_iter().map(|truck| delete(truck, None)));
    assert_eq!(size(&world), before);
}
