//! Several modules in one model.

use standfast_hla::Order;
use standfast_hla::fom::{Module, ObjectModel};

use crate::{FED, XML, assert_mentions, merge, model, xml};

const BUOY: &str = r#"<objects><objectClass name="Buoy">
<attribute name="Position" dataType="Point"/><attribute name="Label" dataType="HLAASCIIstring"/>
</objectClass></objects>"#;

#[test]
fn datatypes_resolve_across_modules_in_either_order() {
    let buoy = xml(BUOY);
    assert_eq!(merge(&[&buoy, XML]).unwrap().warnings, [""; 0]);
    assert_eq!(merge(&[XML, &buoy]).unwrap().warnings, [""; 0]);
    let [alone] = &merge(&[buoy]).unwrap().warnings[..] else { panic!("expected one warning") };
    assert_mentions(alone, &["a:2:1:", "datatype Point"]);
}

#[test]
fn a_later_module_keeps_the_handles_and_is_idempotent() {
    let before = model(XML);
    let more = "(FED (objects (class Buoy) (class Ship (attribute Flag reliable receive))))";
    let more = [Module::parse("more", more.as_bytes()).unwrap()];
    let after = before.merge(&more).unwrap().model;
    for (handle, class) in before.object_classes() {
        assert_eq!(after.object_class_handle(&class.name), Ok(handle));
        assert!(before.attributes_of(handle).all(|a| before.attribute(a) == after.attribute(a)));
    }
    let ferry = after.object_class_handle("Ferry").unwrap();
    assert!(after.attribute_handle(ferry, "Flag").is_ok());
    assert_eq!(after.merge(&more).unwrap().model, after);
    let changes = ["attribute Ship.Flag was added", "object class Buoy was added"];
    assert_eq!(before.differences(&after), changes);
    assert_eq!(after.differences(&before), changes.map(|c| c.replace("added", "removed")));
}

#[test]
fn what_one_module_leaves_out_another_may_state() {
    let scaffold = "(FED (interactions (class Hail (class Mayday reliable timestamp))))";
    for files in [[scaffold, FED, XML], [XML, FED, scaffold]] {
        let model = merge(&files).unwrap().model;
        let hail =
            model.interaction_class(model.interaction_class_handle("Hail").unwrap()).unwrap();
        assert_eq!(hail.order, Order::Receive);
        assert_eq!(model.parameter(hail.parameters[0]).unwrap().datatype.as_deref(), Some("Cargo"));
    }
}

#[test]
fn a_conflict_names_both_modules_even_across_merges() {
    let stored = rmp_serde::to_vec(&model(XML)).unwrap();
    let first: ObjectModel = rmp_serde::from_slice(&stored).unwrap();
    for (old, new, fact) in [
        ("TimeStamp", "Receive", "the order of attribute Ship.Ferry.Café"),
        ("HLAbestEffort", "HLAreliable", "the transportation of attribute Ship.Position"),
        ("<dataType>Cargo", "<dataType>Load", "the datatype of parameter Hail.Cargo"),
        (">12<", ">13<", "the upper bound of dimension Berth"),
        ("HLAinteger64Time", "HLAfloat64Time", "the time representation"),
        ("HLAfloat64BE", "HLAfloat32BE", "datatype Metres"),
        ("<value>1", "<value>2", "datatype Load"),
        ("<dataType>Heights", "<dataType>Point", "datatype Cargo"),
    ] {
        let changed = XML.replace(old, new);
        let error = first.merge(&[Module::parse("b", changed.as_bytes()).unwrap()]).unwrap_err();
        assert!(error.is_conflict());
        assert_mentions(error, &["b:", fact, " at a:"]);
        let [change] = &first.differences(&model(changed))[..] else { panic!("{fact}") };
        assert_mentions(change, &[fact, "changed from"]);
    }
}

#[test]
fn an_empty_and_a_filled_tags_table_merge_with_a_warning() {
    let empty = xml("<tags/>");
    let filled = xml("<tags><sendReceiveTag><dataType>HLAbyte</dataType></sendReceiveTag></tags>");
    for files in [[&empty, &filled], [&filled, &empty]] {
        let merged = merge(&files).unwrap();
        assert_mentions(merged.warnings.concat(), &["a:1:14", "b:1:14", "tags table"]);
        assert_eq!(merged.model, model(&filled));
    }
}

#[test]
fn the_first_setting_of_a_switch_holds() {
    let merged = merge(&[XML, &xml(r#"<switches autoProvide="Disabled"/>"#)]).unwrap();
    assert!(merged.model.switches().is_enabled("autoProvide"));
    assert_mentions(merged.warnings.concat(), &["b:1:14", "autoProvide", " at a:"]);
}

#[test]
fn enumerations_and_extendable_variants_grow() {
    let more = (XML.replace(">Boxes<", ">Grain<").replace("<value>1", "<value>2"))
        .replace("Stacks", "Heaps");
    let model = merge(&[XML, &more]).unwrap().model;
    assert_mentions(model.datatype("Load").unwrap(), &["(Empty=0, Boxes=1, Grain=2)"]);
    assert_mentions(model.datatype("Cargo").unwrap(), &["Boxes: Heights", "Grain: Heights"]);
    let closed = [XML, &more].map(|text| text.replace("HLAextendableVariant", "HLAvariant"));
    assert!(merge(&closed).unwrap_err().is_conflict());
}

#[test]
fn reordering_declarations_is_a_difference() {
    let [ab, ba] = ["(class A) (class B)", "(class B) (class A)"]
        .map(|classes| model(format!("(FED (objects {classes}))")));
    assert_mentions(ab.differences(&ba).concat(), &["handles changed"]);
    assert_eq!(ab.differences(&ab), [""; 0]);
}
