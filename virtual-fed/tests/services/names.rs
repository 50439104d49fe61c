//! The forms that names and times may take.

use standfast_virtual_fed::{NO_VALUES, Result, encoding::Raw};

use crate::hub::federation;

#[test]
fn a_name_may_be_a_string_of_one_s_own() -> Result<()> {
    let (hub, [mut a, mut b]) = federation();
    let [class, attribute] = ["Truck", "Load"].map(String::from);
    b.subscribe_object_class_attributes(&class, &[&attribute])?;
    hub.settle();
    a.publish_object_class_attributes(class.clone(), std::slice::from_ref(&attribute))?;
    let truck = a.register_object(&class, &format!("{class} 1"))?;
    a.update_attribute_values(truck, &[(&attribute, &Raw([7]))], None)?;
    a.query_galt()?;
    let events = hub.events(&mut b);
    assert_eq!(events.last().unwrap().values().next().map(|it| it.2), Some(&[7][..]));
    Ok(())
}

#[test]
fn the_time_of_an_event_can_be_forwarded_whether_it_has_one_or_not() -> Result<()> {
    let (hub, [mut a, mut b]) = federation();
    for fed in [&mut a, &mut b] {
        fed.publish_interaction("Signal")?;
        fed.subscribe_interaction("Signal")?;
    }
    hub.settle();
    a.send_interaction("Signal", NO_VALUES, 2.5)?;
    a.send_interaction("Signal", NO_VALUES, None)?;
    for event in hub.events(&mut b).iter().filter(|it| it.sender() == "a") {
        b.send_interaction("Signal", NO_VALUES, event.logical_time())?;
    }
    let back = hub.events(&mut a).into_iter().filter(|it| it.sender() == "b");
    assert_eq!(Vec::from_iter(back.map(|it| it.time())), [Some(2.5), None]);
    Ok(())
}
