//! Two federates, `owner` and `watcher`, that go through every service and its exceptions
//! together. Times are whole, so that either type of time will do.

use std::{path::Path, time::Duration};

use standfast_virtual_fed::{
    Dispatch, Event, EventKind, ExceptionKind as Kind, Federate, Result,
    hla::{
        AdvanceKind, AttributeHandle, Callback, FederateHandle, InteractionClassHandle,
        LogicalTime, ObjectClassHandle, Order, ParameterHandle, ResignAction, SyncFailure,
        TimeType,
    },
};

/// Checks that a call raises this exception.
macro_rules! raises {
    ($kind:ident, $call:expr) => {
        assert_eq!($call.map(drop).map_err(|error| error.kind()), Err(Some(Kind::$kind)))
    };
}

/// Takes the next callback, which must match.
macro_rules! next {
    ($fed:ident, $($pattern:tt)+) => {{
        let event = next_of_the_scene($fed)?;
        assert!(matches!(event.callback(), Callback::$($pattern)+), "{event}");
        event
    }};
}

/// Leaves out the announcements that the other's `synchronize` causes, at any moment.
fn next_of_the_scene(fed: &mut Federate) -> Result<Event> {
    loop {
        let event = fed.next_callback()?;
        if !matches!(event.callback(), Callback::AnnounceSynchronizationPoint { label, .. } if label != "p")
        {
            return Ok(event);
        }
    }
}

type Part = fn(&mut Federate) -> Result<()>;

/// Each scene's name, with the owner's part and the watcher's.
const SCENES: [(&str, Part, Part); 7] = [
    ("look-ups", look_ups, look_ups),
    ("points", register_points, achieve_points),
    ("objects", own_objects, watch_objects),
    ("interactions", send_interactions, receive_interactions),
    ("time", regulate, be_constrained),
    ("zero lookahead", zero_lookahead, zero_lookahead),
    ("federations", other_federations, |_| Ok(())),
];

/// Records the name of each scene that it has played.
pub fn services(fed: &mut Federate) -> Result<()> {
    assert!(fed.evoke_callback(Duration::ZERO)?.is_none_or(|it| it.kind() == EventKind::Other));
    fed.synchronize("joined")?;
    for (scene, owner, watcher) in SCENES {
        if fed.name() == "owner" { owner(fed) } else { watcher(fed) }?;
        fed.record(&[("scene", &scene)])?;
    }
    Ok(())
}

fn look_ups(fed: &mut Federate) -> Result<()> {
    let watcher = fed.get_federate_handle("watcher")?;
    assert_eq!(fed.get_federate_name(watcher)?, "watcher");
    raises!(NameNotFound, fed.get_federate_handle("nobody"));
    raises!(InvalidFederateHandle, fed.get_federate_name(FederateHandle(999)));

    let truck = fed.get_object_class_handle("HLAobjectRoot.Vehicle.Truck")?;
    assert_eq!(fed.get_object_class_name(truck)?, "Vehicle.Truck");
    let speed = fed.get_attribute_handle("Vehicle", "Speed")?;
    assert_eq!(fed.get_attribute_handle(truck, "Speed")?, speed);
    assert_eq!(fed.get_attribute_name("Truck", speed)?, "Speed");
    let load = fed.get_attribute_handle(truck, "Load")?;
    raises!(AttributeNotDefined, fed.get_attribute_name("Vehicle", load));
    raises!(NameNotFound, fed.get_attribute_handle("Vehicle", "Load"));
    raises!(NameNotFound, fed.get_object_class_handle("Boat"));
    raises!(InvalidObjectClassHandle, fed.get_object_class_name(ObjectClassHandle(999)));
    raises!(InvalidAttributeHandle, fed.get_attribute_name(truck, AttributeHandle(999)));
    raises!(ObjectClassNotDefined, fed.publish_object(ObjectClassHandle(999)));

    let alarm = fed.get_interaction_class_handle("Alarm")?;
    assert_eq!(fed.get_interaction_class_name(alarm)?, "Plain.Alarm");
    let number = fed.get_parameter_handle("Plain", "Number")?;
    assert_eq!(fed.get_parameter_name(alarm, number)?, "Number");
    raises!(NameNotFound, fed.get_parameter_handle("Plain", "Level"));
    raises!(InvalidParameterHandle, fed.get_parameter_name(alarm, ParameterHandle(999)));
    let unknown = InteractionClassHandle(999);
    raises!(InvalidInteractionClassHandle, fed.get_interaction_class_name(unknown));
    raises!(InteractionClassNotDefined, fed.subscribe_interaction(unknown));

    fed.synchronize("looked up")
}

fn register_points(fed: &mut Federate) -> Result<()> {
    raises!(SynchronizationPointLabelNotAnnounced, fed.synchronization_point_achieved("p", true));
    fed.register_federation_synchronization_point("p", b"", &[FederateHandle(999)])?;
    next!(
        fed,
        SynchronizationPointRegistrationFailed { reason: SyncFailure::SetMemberNotJoined, .. }
    );
    fed.register_federation_synchronization_point("p", b"tag", &[])?;
    next!(fed, SynchronizationPointRegistrationSucceeded { .. });
    next!(fed, AnnounceSynchronizationPoint { .. });
    fed.register_federation_synchronization_point("p", b"", &[])?;
    next!(fed, SynchronizationPointRegistrationFailed { reason: SyncFailure::LabelNotUnique, .. });
    fed.synchronization_point_achieved("p", true)?;
    let watcher = fed.get_federate_handle("watcher")?;
    next!(fed, FederationSynchronized { failed, .. } if failed.iter().eq([&watcher]));
    Ok(())
}

fn achieve_points(fed: &mut Federate) -> Result<()> {
    next!(fed, AnnounceSynchronizationPoint { label, tag } if label == "p" && **tag == b"tag");
    fed.synchronization_point_achieved("p", false)?;
    next!(fed, FederationSynchronized { .. });
    Ok(())
}

fn own_objects(fed: &mut Federate) -> Result<()> {
    raises!(ObjectClassNotPublished, fed.register_object_instance("Truck"));
    fed.publish_object_class_attributes("Truck", &["Speed", "Colour", "Load"])?;
    raises!(IllegalName, fed.reserve_object_instance_name("HLAmine"));
    raises!(ObjectInstanceNameNotReserved, fed.register_object_instance_with_name("Truck", "t"));
    for name in ["t", "spare"] {
        fed.reserve_object_instance_name(name)?;
        next!(fed, ObjectInstanceNameReservationSucceeded { name: it } if it == name);
    }
    fed.release_object_instance_name("spare")?;
    raises!(ObjectInstanceNameNotReserved, fed.release_object_instance_name("spare"));
    let truck = fed.register_object_instance_with_name("Truck", "t")?;
    raises!(ObjectInstanceNameInUse, fed.register_object_instance_with_name("Truck", "t"));
    fed.synchronize("registered")?;

    for (asked, speed) in [(b"one", 1), (b"all", 2)] {
        let event = next!(fed, ProvideAttributeValueUpdate { tag, .. } if **tag == asked);
        assert_eq!(event.object(), Some(truck));
        let tagged = Dispatch::default().tagged("reply");
        fed.update_attribute_values(
            truck,
            &[("Speed", &speed), ("Colour", &7), ("Load", &9)],
            tagged,
        )?;
    }
    raises!(NameNotFound, fed.update_attribute_values(truck, &[("Wings", &1)], None));
    raises!(FederateOwnsAttributes, fed.resign_federation_execution(ResignAction::NoAction));
    fed.unpublish_object_class_attributes("Truck", &["Load"])?;
    raises!(AttributeNotOwned, fed.update_attribute_values(truck, &[("Load", &1)], None));
    fed.synchronize("answered")?;
    fed.delete_object_instance(truck, None)?;
    raises!(ObjectInstanceNotKnown, fed.delete_object_instance(truck, None));
    fed.synchronize("deleted")?;
    let unseen = fed.register_object_instance("Truck")?;
    assert!(fed.get_object_instance_name(unseen)?.starts_with("HLA"));
    fed.unpublish_object_class("Truck")?;
    raises!(ObjectClassNotPublished, fed.register_object("Truck", "late"));
    Ok(())
}

fn watch_objects(fed: &mut Federate) -> Result<()> {
    fed.synchronize("registered")?;
    fed.publish_object("Vehicle")?;
    raises!(ObjectInstanceNameInUse, fed.register_object("Vehicle", "t"));
    fed.register_object("Vehicle", "spare")?;
    // A late subscriber discovers it too, as the class that it subscribed to.
    fed.subscribe_object_class_attributes("Vehicle", &["Speed", "Colour"])?;
    let found = next!(fed, DiscoverObjectInstance { .. });
    assert_eq!((found.name(), found.object_name()), ("Vehicle", Some("t")));
    let truck = fed.get_object_instance_handle("t")?;
    assert_eq!(fed.get_known_object_class_handle(truck)?, fed.get_object_class_handle("Vehicle")?);
    assert_eq!(fed.known_objects()?.count(), 2);
    raises!(AttributeNotOwned, fed.update_attribute_values(truck, &[("Speed", &1)], None));
    raises!(DeletePrivilegeNotHeld, fed.delete_object_instance(truck, None));

    fed.request_attribute_value_update(truck, &["Speed"], b"one")?;
    let update = next!(fed, ReflectAttributeValues { envelope, .. } if *envelope.tag == b"reply");
    assert_eq!((update.sender(), update.get("Speed")?, update.values().count()), ("owner", 1, 2));
    fed.unsubscribe_object_class_attributes("Vehicle", &["Colour"])?;
    fed.request_class_attribute_value_update("Vehicle", &["Speed"], b"all")?;
    let update = next!(fed, ReflectAttributeValues { .. });
    assert_eq!((update.get("Speed")?, update.try_get::<i32>("Colour")?), (2, None));
    raises!(CouldNotDecode, update.get::<i32>("Colour"));
    fed.synchronize("answered")?;
    assert_eq!(next!(fed, RemoveObjectInstance { .. }).object_name(), Some("t"));
    raises!(ObjectInstanceNotKnown, fed.get_object_instance_handle("t"));
    fed.unsubscribe_object_class("Vehicle")?;
    fed.synchronize("deleted")
}

fn send_interactions(fed: &mut Federate) -> Result<()> {
    raises!(InteractionClassNotPublished, fed.send_interaction("Alarm", &[("Level", &1)], None));
    fed.publish_interaction_class("Alarm")?;
    for (label, number) in [("superclass", 1), ("unsubscribed", 2), ("subclass", 3)] {
        fed.synchronize(label)?;
        fed.send_interaction("Alarm", &[("Number", &number), ("Level", &5)], None)?;
        fed.synchronize("sent")?;
    }
    fed.unpublish_interaction_class("Alarm")?;
    raises!(InteractionClassNotPublished, fed.send_interaction("Alarm", &[("Level", &1)], None));
    Ok(())
}

fn receive_interactions(fed: &mut Federate) -> Result<()> {
    fed.subscribe_interaction_class("Plain")?;
    fed.synchronize("superclass")?;
    let event = next!(fed, ReceiveInteraction { .. });
    assert_eq!(event.to_string(), "Plain from owner: Number=00000001");
    fed.synchronize("sent")?;
    fed.unsubscribe_interaction_class("Plain")?;
    fed.synchronize("unsubscribed")?;
    fed.synchronize("sent")?;
    fed.subscribe_interaction_class("Alarm")?;
    fed.synchronize("subclass")?;
    fed.synchronize("sent")?;
    let event = fed.evoke_callback(Duration::from_secs(180))?.unwrap();
    assert_eq!(event.to_string(), "Plain.Alarm from owner: Number=00000003, Level=00000005");
    Ok(())
}

fn regulate(fed: &mut Federate) -> Result<()> {
    fed.publish_interaction("Timed")?;
    fed.publish_interaction("Alarm")?;
    raises!(TimeRegulationIsNotEnabled, fed.query_lookahead());
    raises!(TimeRegulationIsNotEnabled, fed.modify_lookahead(1));
    raises!(InvalidLookahead, fed.enable_time_regulation(-1));
    fed.enable_time_regulation(2)?;
    raises!(RequestForTimeRegulationPending, fed.time_advance_request(1));
    next!(fed, TimeRegulationEnabled { .. });
    raises!(TimeRegulationAlreadyEnabled, fed.enable_time_regulation(2));
    raises!(InvalidLogicalTime, fed.send_interaction("Timed", &[("Number", &0)], 1));
    raises!(InvalidLogicalTime, fed.time_advance_request(f64::NAN));
    assert_eq!(fed.query_galt()?, None);
    fed.synchronize("regulating")?;
    for time in [9, 3, 5] {
        fed.send_interaction("Timed", &[("Number", &time)], time)?;
    }
    fed.send_interaction("Alarm", &[("Number", &4)], None)?;
    fed.synchronize("queued")?;
    fed.synchronize("queried")?;

    fed.modify_lookahead(4)?;
    fed.modify_lookahead(1)?;
    assert_eq!(fed.query_lookahead()?.as_f64(), 4.0);
    fed.time_advance_request(10)?;
    raises!(InTimeAdvancingState, fed.next_message_request(11));
    next!(fed, TimeAdvanceGrant { .. });
    assert_eq!((fed.query_logical_time()?.as_f64(), fed.query_lookahead()?.as_f64()), (10.0, 1.0));
    raises!(LogicalTimeAlreadyPassed, fed.advance_to(9));
    match fed.logical_time() {
        LogicalTime::Integer(_) => raises!(InvalidLogicalTime, fed.advance_to(10.5)),
        LogicalTime::Float(_) => assert!(fed.advance_to(10.5)?.is_empty()),
    }
    fed.disable_time_regulation()?;
    raises!(TimeRegulationIsNotEnabled, fed.disable_time_regulation());
    fed.advance_to(20)?;
    fed.synchronize("at 20")
}

fn be_constrained(fed: &mut Federate) -> Result<()> {
    fed.subscribe_interaction("Timed")?;
    raises!(TimeConstrainedIsNotEnabled, fed.disable_time_constrained());
    fed.enable_time_constrained()?;
    raises!(RequestForTimeConstrainedPending, fed.time_advance_request(1));
    next!(fed, TimeConstrainedEnabled { .. });
    raises!(TimeConstrainedAlreadyEnabled, fed.enable_time_constrained());
    fed.synchronize("regulating")?;
    fed.synchronize("queued")?;
    let bounds = [fed.query_galt()?, fed.query_lits()?];
    assert_eq!(bounds.map(|it| it.map(LogicalTime::as_f64)), [Some(2.0); 2]);
    while let Some(early) = fed.evoke_callback(Duration::from_millis(10))? {
        assert_eq!(early.kind(), EventKind::Other, "{early} came without an advance");
    }
    raises!(AsynchronousDeliveryAlreadyDisabled, fed.disable_asynchronous_delivery());
    fed.enable_asynchronous_delivery()?;
    raises!(AsynchronousDeliveryAlreadyEnabled, fed.enable_asynchronous_delivery());
    next!(fed, ReceiveInteraction { envelope, .. } if envelope.received_order == Order::Receive);
    fed.disable_asynchronous_delivery()?;
    fed.synchronize("queried")?;

    assert_eq!((stamps(&fed.next_event(20)?), fed.time()), (vec![3.0], 3.0));
    fed.next_message_request_available(20)?;
    next!(fed, ReceiveInteraction { envelope, .. } if envelope.received_order == Order::Timestamp);
    next!(fed, TimeAdvanceGrant { time } if time.as_f64() == 5.0);
    fed.time_advance_request_available(8)?;
    next!(fed, TimeAdvanceGrant { time } if time.as_f64() == 8.0);
    assert_eq!(stamps(&fed.advance_to(20)?), [9.0]);
    fed.disable_time_constrained()?;
    fed.synchronize("at 20")
}

/// The two hit a ball to and fro, all at one time.
fn zero_lookahead(fed: &mut Federate) -> Result<()> {
    fed.publish_interaction("Timed")?;
    fed.subscribe_interaction("Timed")?;
    fed.enable_time(0)?;
    fed.synchronize("timed")?;
    fed.advance(AdvanceKind::TimeAvailable, 30)?;
    fed.synchronize("at 30")?;
    let serves = fed.name() == "owner";
    for stroke in 0..6 {
        if (stroke % 2 == 0) == serves {
            fed.send_interaction("Timed", &[("Number", &stroke)], 30)?;
        } else {
            let ball = fed.advance(AdvanceKind::NextMessageAvailable, 40)?;
            assert_eq!((stamps(&ball), ball[0].get("Number")?), (vec![30.0], stroke));
        }
    }
    fed.advance_to(40)?;
    raises!(InvalidLogicalTime, fed.send_interaction("Timed", &[("Number", &0)], 40));
    fed.synchronize("at 40")
}

fn other_federations(fed: &mut Federate) -> Result<()> {
    let (model, integer) = ([Path::new("messages.fed")], TimeType::Integer64);
    raises!(CouldNotOpenFOM, fed.create_federation_execution("b", &[Path::new("none")], integer));
    let not_a_model = [Path::new("federation.toml")];
    raises!(ErrorReadingFOM, fed.create_federation_execution("b", &not_a_model, integer));
    fed.create_federation_execution("b", &model, integer)?;
    raises!(FederationExecutionAlreadyExists, fed.create_federation_execution("b", &[], integer));
    raises!(FederateAlreadyExecutionMember, fed.join_federation_execution("x", "x", "b", &[]));
    fed.resign()?;
    raises!(FederateNotExecutionMember, fed.advance_to(50));
    raises!(FederateNotExecutionMember, fed.resign_federation_execution(ResignAction::NoAction));
    raises!(FederationExecutionDoesNotExist, fed.join_federation_execution("x", "x", "c", &[]));

    std::fs::write("more.fed", "(FED (objects (class Boat (attribute Sail reliable receive))))")
        .unwrap();
    let handle = fed.join_federation_execution("x", "x", "b", &[Path::new("more.fed")])?;
    assert_eq!(fed.get_federate_handle("x")?, handle);
    fed.get_attribute_handle("Boat", "Sail")?;
    // No float holds this.
    fed.advance_to((1_i64 << 60) + 1)?;
    assert_eq!(fed.logical_time(), LogicalTime::Integer((1 << 60) + 1));
    fed.next_event(f64::INFINITY)?;
    assert_eq!(fed.logical_time(), LogicalTime::Integer(i64::MAX));
    raises!(FederatesCurrentlyJoined, fed.destroy_federation_execution("b"));
    fed.resign_federation_execution(ResignAction::DeleteObjects)?;
    fed.destroy_federation_execution("b")?;
    raises!(FederationExecutionDoesNotExist, fed.destroy_federation_execution("b"));
    Ok(())
}

fn stamps(events: &[Event]) -> Vec<f64> {
    events.iter().filter_map(Event::time).collect()
}
