//! Interactions.

use standfast_hla::{ExceptionKind::*, *};

use crate::world::*;

fn send(name: &str, parameters: &[&str]) -> Call {
    let handle = |name| MODEL.parameter_handle(interaction("Alarm"), name).unwrap();
    let values = parameters.iter().map(|name| (handle(name), bytes(name))).collect();
    Call::SendInteraction { class: interaction(name), values, tag: bytes("why"), stamp: None }
}

#[test]
fn each_subscriber_gets_its_nearest_class_and_the_sender_nothing() {
    let mut world = World::timed("abcd", &[]);
    world.ok(B, Call::SubscribeInteractionClass { class: interaction("Alarm") });
    world.ok(D, Call::UnsubscribeInteractionClass { class: interaction("Signal") });
    world.ok(A, Call::PublishInteractionClass { class: interaction("Alarm") });
    world.ok(A, send("Alarm", &["Level", "Text"]));
    for (id, name, expected) in [(B, "Alarm", &["Level", "Text"][..]), (C, "Signal", &["Text"])] {
        let heard = world.take(id);
        let [Callback::ReceiveInteraction { class, values, envelope }] = &heard[..] else {
            panic!("{heard:?}")
        };
        assert_eq!(*class, interaction(name));
        assert!(
            values.iter().map(|(_, value)| value.clone()).eq(expected.iter().map(|t| bytes(t)))
        );
        assert_eq!((envelope.sender, &envelope.tag), (A.federate(), &bytes("why")));
    }
    assert_eq!([world.hears(A), world.hears(D)].concat(), NOTHING);
}

#[test]
fn receivers_of_the_same_callback_share_one_encoding() {
    let mut world = World::timed("abc", &[]);
    world.ok(A, signal(None));
    let [(B, Delivery::Now(first)), (C, Delivery::Now(second))] = &world.deliveries[..] else {
        panic!("{:?}", world.deliveries)
    };
    assert!(std::ptr::eq(first.bytes(), second.bytes()));
}

#[test]
fn interaction_exceptions() {
    let mut world = World::timed("ab", &[]);
    world.refuses(A, send("Alarm", &[]), InteractionClassNotPublished);
    world.refuses(A, send("Signal", &["Level"]), InteractionParameterNotDefined);
    world.refuses(A, signal(at(1)), TimeRegulationIsNotEnabled);
    let class = InteractionClassHandle(99);
    world.refuses(A, Call::SubscribeInteractionClass { class }, InteractionClassNotDefined);
    world.ok(A, Call::UnpublishInteractionClass { class: interaction("Signal") });
    world.refuses(A, signal(None), InteractionClassNotPublished);
}
