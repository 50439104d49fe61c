//! What a federate knows once `synchronize` has returned.

use standfast_hla::fom::Module;
use standfast_virtual_fed::{ExceptionKind::*, Federate, ObjectHandle, Result};

use crate::hub::{FEDERATION, Hub, federation, raised};

/// `a` does something, and then both reach a point.
fn after(deed: impl FnOnce(&mut Federate) -> Result<()>) -> Result<(Hub, Federate, Federate)> {
    let (hub, [mut a, mut b]) = federation();
    b.subscribe_object("Truck")?;
    hub.settle();
    a.publish_object("Truck")?;
    deed(&mut a)?;
    // Both are on this thread, so only one of them can wait.
    a.register_federation_synchronization_point("ready", &[], &[])?;
    a.synchronization_point_achieved("ready", true)?;
    b.synchronize("ready")?;
    Ok((hub, a, b))
}

fn truck(fed: &Federate) -> Result<ObjectHandle> {
    fed.get_object_instance_handle("t")
}

#[test]
fn an_object_is_known_at_once_and_its_discovery_still_comes_once() -> Result<()> {
    let (hub, mut a, mut b) = after(|a| a.register_object("Truck", "t").map(drop))?;
    b.request_attribute_value_update(truck(&b)?, &["Load"], &[])?;
    assert!(hub.hears(&mut a).ends_with("ProvideAttributeValueUpdate"));
    assert_eq!(hub.hears(&mut b), "DiscoverObjectInstance");
    assert_eq!(truck(&b)?, truck(&a)?);
    Ok(())
}

#[test]
fn a_deleted_object_is_not_and_its_name_is_the_next_bearer_s() -> Result<()> {
    let (hub, a, mut b) = after(|a| {
        for name in ["t", "gone"] {
            let first = a.register_object("Truck", name)?;
            a.delete_object_instance(first, None)?;
        }
        a.register_object("Truck", "t").map(drop)
    })?;
    assert_eq!(raised(b.get_object_instance_handle("gone")), Some(ObjectInstanceNotKnown));
    assert_eq!(truck(&b)?, truck(&a)?);
    let came_and_went = "DiscoverObjectInstance RemoveObjectInstance ".repeat(2);
    assert_eq!(hub.hears(&mut b), came_and_went + "DiscoverObjectInstance");
    assert_eq!(truck(&b)?, truck(&a)?);
    Ok(())
}

#[test]
fn one_that_is_deleted_locally_at_once_is_discovered_anew() -> Result<()> {
    let (hub, _a, mut b) = after(|a| a.register_object("Truck", "t").map(drop))?;
    b.local_delete_object_instance(truck(&b)?)?;
    assert_eq!(raised(truck(&b)), Some(ObjectInstanceNotKnown));
    assert_eq!(hub.hears(&mut b), "DiscoverObjectInstance");
    truck(&b).map(drop)
}

#[test]
fn classes_that_a_joiner_has_added_are_known_too() -> Result<()> {
    let xml = "<objectModel xmlns='http://standards.ieee.org/IEEE1516-2010'><interactions>\
        <interactionClass><name>HLAinteractionRoot</name><interactionClass><name>Horn</name>\
        <order>Receive</order><transportation>HLAreliable</transportation></interactionClass>\
        </interactionClass></interactions></objectModel>";
    let (_hub, _a, mut b) = after(|a| {
        a.resign()?;
        let module = Module::parse("horn.xml", xml.as_bytes()).unwrap();
        a.join_with_modules("a", "a", FEDERATION, vec![module]).map(drop)
    })?;
    b.subscribe_interaction("Horn")
}
