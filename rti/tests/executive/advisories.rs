//! Advisories, their switches, and passive subscription.

use standfast_hla::{Callback::*, Reply, *};

use crate::world::*;

fn turn(switch: Switch, on: bool) -> Call {
    Call::SetSwitch { switch, on }
}

fn passively(name: &str, names: &str) -> Call {
    Call::SubscribeObjectClassAttributesPassively {
        class: class(name),
        attributes: attributes(names),
    }
}

#[test]
fn registration_is_advised_while_somebody_subscribes_actively() {
    let (mut world, class) = (World::joined("abc"), class("Truck"));
    world.all(A, [turn(Switch::ObjectClassRelevance, true), publish("Truck", "Fuel")]);
    world.all(B, [passively("Truck", "Fuel"), subscribe("Truck", "Load")]);
    assert_eq!(world.take(A), []);
    world.ok(B, subscribe("Vehicle", "Fuel"));
    world.ok(C, subscribe("Truck", "Fuel"));
    world.ok(B, resign());
    assert_eq!(world.take(A), [StartRegistrationForObjectClass { class }]);
    world.ok(C, passively("Truck", "Fuel"));
    assert_eq!(world.take(A), [StopRegistrationForObjectClass { class }]);
}

#[test]
fn interactions_are_advised_only_while_the_switch_is_on() {
    let (mut world, switch) = (World::joined("ab"), Switch::InteractionRelevance);
    let (class, parent) = (interaction("Alarm"), interaction("Signal"));
    world.ok(A, Call::PublishInteractionClass { class });
    world.ok(B, Call::SubscribeInteractionClass { class: parent });
    assert_eq!(world.call(A, Call::GetSwitch { switch }), Ok(Reply::Switch(false)));
    assert_eq!(world.take(A), []);
    world.ok(A, turn(switch, true));
    world.ok(B, Call::SubscribeInteractionClassPassively { class: parent });
    world.ok(A, turn(switch, false));
    world.ok(B, Call::SubscribeInteractionClass { class });
    assert_eq!(world.take(A), [TurnInteractionsOn { class }, TurnInteractionsOff { class }]);
}

#[test]
fn updates_and_scope_follow_subscriptions_and_owners() {
    let mut world = World::joined("ab");
    world.ok(A, turn(Switch::AttributeRelevance, true));
    world.ok(B, turn(Switch::AttributeScope, true));
    world.all(B, [subscribe("Truck", "Fuel"), passively("Truck", "Load")]);
    let truck = world.truck(A, 0);
    world.ok(B, passively("Truck", "Fuel"));
    assert_eq!(world.hears(A), ["updates on Fuel", "updates off Fuel"]);
    world.ok(A, update(truck, "Load", None));
    world.ok(A, Call::UnpublishObjectClassAttributes { class: class("Truck"), attributes: None });
    let heard = ["in scope Fuel Load", "reflect Load from a", "out of scope Fuel Load"];
    assert_eq!(world.hears(B)[1..], heard);
}

#[test]
fn the_object_model_sets_the_switches_and_may_ask_for_values_on_discovery() {
    let mut world = World::new("abc", TimeType::Float64);
    let tables = "<switches><autoProvide isEnabled='true'/>\
                  <attributeRelevanceAdvisory isEnabled='true'/></switches>";
    world.ok(A, join(FEDERATION, [module("switches.xml", tables)]));
    world.all(B, [join(FEDERATION, []), subscribe("Truck", "Fuel")]);
    world.truck(A, 0);
    world.all(C, [join(FEDERATION, []), passively("Truck", "Load")]);
    let heard = ["provide Fuel of HLAobject1_0", "updates on Fuel", "provide Load of HLAobject1_0"];
    assert_eq!(world.hears(A), heard);
}
