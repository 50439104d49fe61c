//! Finding things by name and by handle.

use standfast_hla::ExceptionKind::*;
use standfast_hla::{InteractionClassHandle, ObjectClassHandle, ParameterHandle};

use crate::{XML, assert_mentions, model};

#[test]
fn a_class_has_several_spellings() {
    let model = model(XML);
    let ferry = model.object_class_handle("Ship.Ferry").unwrap();
    for name in ["Ferry", "HLAobjectRoot.Ship.Ferry", "ObjectRoot.Ship.Ferry"] {
        assert_eq!(model.object_class_handle(name), Ok(ferry));
    }
    let lineage = model.object_lineage(ferry).map(|class| &model.object_class(class).unwrap().name);
    assert_eq!(Vec::from_iter(lineage), ["Ship.Ferry", "Ship", "HLAobjectRoot"]);
    assert_eq!(model.object_class_handle("HLAobjectRoot.Ferry").unwrap_err().kind, NameNotFound);
    assert_eq!(model.attribute_handle(ferry, "privilegeToDelete"), Ok(model.privilege_to_delete()));
}

#[test]
fn a_wrong_name_gets_a_suggestion() {
    let model = model(XML);
    assert_mentions(model.object_class_handle("fery").unwrap_err(), &["did you mean Ship.Ferry?"]);
    let ferry = model.object_class_handle("Ferry").unwrap();
    assert_mentions(model.attribute_handle(ferry, "Positon").unwrap_err(), &["mean Position?"]);
    assert_mentions(model.dimension_handle("Altitude").unwrap_err(), &["it has Berth"]);
}

#[test]
fn an_ambiguous_leaf_lists_the_candidates() {
    let model = model("(FED (objects (class Air (class Taxi)) (class Road (class Taxi))))");
    assert_mentions(model.object_class_handle("Taxi").unwrap_err(), &["Air.Taxi, Road.Taxi"]);
}

#[test]
fn members_are_inherited_downwards_only() {
    let model = model(XML);
    let [ship, ferry] = ["Ship", "Ferry"].map(|name| model.object_class_handle(name).unwrap());
    let [position, cafe] = ["Position", "Café"].map(|a| model.attribute_handle(ferry, a).unwrap());
    assert_eq!(model.attribute_handle(ship, "Position"), Ok(position));
    assert_eq!(model.check_attributes(ferry, [position, cafe]), Ok(()));
    let hail = model.interaction_class_handle("Hail").unwrap();
    let cargo = model.parameter_handle(hail, "Cargo").unwrap();
    assert_eq!(model.check_parameters(hail, [cargo]), Ok(()));
    for (refused, kind) in [
        (model.check_attributes(ship, [position, cafe]), AttributeNotDefined),
        (model.check_attributes(ObjectClassHandle(99), []), ObjectClassNotDefined),
        (model.check_parameters(hail, [ParameterHandle(99)]), InteractionParameterNotDefined),
        (
            model.check_parameters(InteractionClassHandle(0), [cargo]),
            InteractionParameterNotDefined,
        ),
        (model.check_parameters(InteractionClassHandle(99), []), InteractionClassNotDefined),
    ] {
        assert_eq!(refused.unwrap_err().kind, kind);
    }
}
