//! The small services: lists, sets of names, local deletion, directed interactions and choices.

use standfast_hla::{Callback::*, ExceptionKind::*, Reply, Transportation::*, *};

use crate::world::*;

#[test]
fn federations_and_members_are_listed_without_joining() {
    let mut world = World::new("ab", TimeType::Float64);
    world.ok(B, join(FEDERATION, []));
    let federations = vec![(FEDERATION.into(), TimeType::Float64)];
    assert_eq!(world.call(A, Call::ListFederationExecutions), Ok(Reply::Federations(federations)));
    let list = |name: &str| Call::ListFederationExecutionMembers { federation: name.into() };
    assert_eq!(
        world.call(A, list(FEDERATION)),
        Ok(Reply::Members(vec![("b".into(), "test".into())]))
    );
    world.refuses(A, list("other"), FederationExecutionDoesNotExist);
}

#[test]
fn a_set_of_names_is_reserved_and_released_whole() {
    let set = |names: &str| names.split_whitespace().map(SmolStr::from).collect();
    let reserve = |names| Call::ReserveMultipleObjectInstanceNames { names: set(names) };
    let release = |names| Call::ReleaseMultipleObjectInstanceNames { names: set(names) };
    let mut world = World::joined("ab");
    world.refuses(A, reserve(""), NameSetWasEmpty);
    world.refuses(A, reserve("x HLAx"), IllegalName);
    world.ok(A, reserve("x y"));
    world.ok(B, reserve("y z"));
    world.refuses(A, release("x z"), ObjectInstanceNameNotReserved);
    world.ok(A, release("x y"));
    world.ok(B, reserve("y z"));
    let failed = MultipleObjectInstanceNameReservationFailed { names: set("y z") };
    let succeeded = MultipleObjectInstanceNameReservationSucceeded { names: set("y z") };
    assert_eq!(world.take(B), [failed, succeeded]);
}

#[test]
fn a_locally_deleted_object_is_discovered_at_the_class_now_subscribed_to() {
    let mut world = World::joined("abc");
    let object = world.truck(A, 0);
    world.all(B, [subscribe("Vehicle", "Fuel"), subscribe("Truck", "Load")]);
    world.ok(B, Call::LocalDeleteObjectInstance { object });
    assert_eq!(world.hears(B), ["discover Vehicle HLAobject1_0", "discover Truck HLAobject1_0"]);
    world.refuses(C, Call::LocalDeleteObjectInstance { object }, ObjectInstanceNotKnown);
}

#[test]
fn a_lost_federate_is_resigned_by_its_own_directive() {
    let (mut world, action) = (World::joined("abc"), ResignAction::UnconditionallyDivestAttributes);
    world.truck(A, 0);
    world.truck(B, 0);
    world.ok(C, subscribe("Truck", "Fuel"));
    world.ok(A, Call::SetAutomaticResignDirective { action });
    assert_eq!(world.call(A, Call::GetAutomaticResignDirective), Ok(Reply::ResignAction(action)));
    world.disconnect(A);
    world.disconnect(B);
    assert_eq!(world.hears(C)[2..], ["remove from b"]);
}

#[test]
fn a_directed_interaction_reaches_owners_and_universal_subscribers() {
    let mut world = World::joined("abcd");
    let (object, class, signal) = (world.truck(A, 0), class("Vehicle"), interaction("Signal"));
    for (id, universally) in [(A, false), (B, true), (C, false), (D, true)] {
        let interactions = vec![signal];
        world.ok(id, subscribe("Truck", "Fuel"));
        world.ok(
            id,
            Call::SubscribeObjectClassDirectedInteractions { class, interactions, universally },
        );
        world.take(id);
    }
    let publish =
        |it| Call::PublishObjectClassDirectedInteractions { class, interactions: vec![it] };
    let (values, tag) = (Vec::new(), bytes(""));
    let send = Call::SendDirectedInteraction { class: signal, object, values, tag, stamp: None };
    world.refuses(D, send.clone(), InteractionClassNotPublished);
    world.refuses(D, publish(interaction("Alarm")), InteractionClassNotDefined);
    world.all(D, [publish(signal), send.clone()]);
    world.ok(B, Call::UnsubscribeObjectClassDirectedInteractions { class, interactions: None });
    world.ok(D, send.clone());
    assert_eq!([A, B, C, D].map(|id| world.hears(id).len()), [2, 1, 0, 0]);
    world.ok(D, Call::UnpublishObjectClassDirectedInteractions { class, interactions: None });
    world.refuses(D, send, InteractionClassNotPublished);
}

#[test]
fn the_owners_transportation_is_reported() {
    let mut world = World::joined("ab");
    let (before, attribute, transportation) =
        (world.truck(A, 0), attributes("Fuel")[0], BestEffort);
    let (class, attributes) = (class("Truck"), vec![attribute]);
    let change = Call::RequestAttributeTransportationTypeChange {
        object: before,
        attributes: attributes.clone(),
        transportation,
    };
    world.ok(
        A,
        Call::ChangeDefaultAttributeTransportationType { class, attributes, transportation },
    );
    let after = world.truck(A, 1);
    world.ok(B, subscribe("Truck", "Fuel"));
    world.refuses(B, change.clone(), AttributeNotOwned);
    let reported = |world: &mut World, object| {
        world.ok(B, Call::QueryAttributeTransportationType { object, attribute });
        match world.take(B).pop() {
            Some(ReportAttributeTransportationType { transportation, .. }) => transportation,
            other => panic!("{other:?}"),
        }
    };
    assert_eq!([before, after].map(|it| reported(&mut world, it)), [Reliable, BestEffort]);
    world.ok(A, change);
    assert_eq!(reported(&mut world, before), BestEffort);

    let (class, federate) = (interaction("Signal"), A.federate());
    let change = Call::RequestInteractionTransportationTypeChange { class, transportation };
    world.refuses(A, change.clone(), InteractionClassNotPublished);
    world.all(A, [Call::PublishInteractionClass { class }, change]);
    world.ok(B, Call::QueryInteractionTransportationType { federate, class });
    assert_eq!(
        world.take(B),
        [ReportInteractionTransportationType { federate, class, transportation }]
    );
}
