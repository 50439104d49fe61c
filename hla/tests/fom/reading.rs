//! What the readers find in valid files.

use standfast_hla::fom::{Cardinality, Datatype, Endian, Module, ObjectModel};
use standfast_hla::{Order, ResignAction, TimeType, Transportation};

use crate::{FED, XML, XML_2000, model};

#[test]
fn every_format_gives_the_classes_and_their_traits() {
    for model in [XML, XML_2000, FED].map(model) {
        let ferry = model.object_class_handle("Ship.Ferry").unwrap();
        let attributes: Vec<_> = (model.attributes_of(ferry))
            .map(|handle| model.attribute(handle).unwrap())
            .map(|attribute| (attribute.name.as_str(), attribute.order, attribute.transportation))
            .collect();
        let expected = [
            ("HLAprivilegeToDeleteObject", Order::Timestamp, Transportation::Reliable),
            ("Position", Order::Receive, Transportation::BestEffort),
            ("Café", Order::Timestamp, Transportation::Reliable),
        ];
        assert_eq!(attributes, expected);
        let hail = model.interaction_class_handle("Hail").unwrap();
        assert_eq!(model.interaction_class(hail).unwrap().order, Order::Receive);
        let cargo = model.parameter_handle(hail, "Cargo").unwrap();
        assert_eq!(Vec::from_iter(model.parameters_of(hail)), [cargo]);
    }
}

#[test]
fn a_routing_space_stands_for_its_dimensions() {
    let fed = model(FED);
    assert_eq!(fed, model(XML_2000));
    let position = fed.attribute_handle(fed.object_class_handle("Ship").unwrap(), "Position");
    let dimensions = ["Sea.East", "North"].map(|name| fed.dimension_handle(name).unwrap());
    assert_eq!(fed.attribute(position.unwrap()).unwrap().dimensions, dimensions);
}

#[test]
fn the_other_tables_are_read() {
    let model = model(XML);
    let ship = model.object_class(model.object_class_handle("Ship").unwrap()).unwrap();
    assert_eq!(ship.directed_interactions, [model.interaction_class_handle("Hail").unwrap()]);
    assert_eq!(model.dimension(ship.dimensions[0]).unwrap().upper_bound, Some(12));
    assert_eq!(model.time_type(), Some(TimeType::Integer64));
    let switches = model.switches();
    assert!(switches.is_enabled("autoProvide") && !switches.is_enabled("serviceReporting"));
    assert_eq!(switches.automatic_resign_action, Some(ResignAction::DeleteObjects));
}

#[test]
fn every_kind_of_datatype_is_read() {
    let model = model(XML);
    let word = Datatype::Basic { bits: Some(16), endian: Endian::Little };
    assert_eq!(model.datatype("Word"), Some(&word));
    let Some(Datatype::Array { cardinality, .. }) = model.datatype("Heights") else { panic!() };
    assert_eq!(cardinality, &[Cardinality::Fixed(2), Cardinality::Range(1, 8)]);
    for (name, description) in [
        ("Metres", "a simple HLAfloat64BE"),
        ("Load", "an enumerated Word (Empty=0, Boxes=1)"),
        ("Point", "HLAfixedRecord (East: Metres, North: Metres)"),
        ("ShipName", "HLAunicodeString naming HLAobjectRoot.Ship"),
        ("HLAASCIIstring", "HLAvariableArray of HLAASCIIchar [Dynamic]"),
    ] {
        assert_eq!(model.datatype(name).unwrap().to_string(), description);
    }
}

#[test]
fn a_variant_alternative_needs_no_datatype() {
    let model = model(XML);
    let Some(Datatype::VariantRecord { alternatives, .. }) = model.datatype("Cargo") else {
        panic!()
    };
    let datatypes: Vec<_> = alternatives.iter().map(|case| case.datatype.as_deref()).collect();
    assert_eq!(datatypes, [Some("Heights"), None]);
}

#[test]
fn how_a_file_was_saved_makes_no_difference() {
    for text in [XML, XML_2000, FED] {
        let marked = format!("\u{feff}{text}");
        let forms: [Vec<u8>; 8] = [
            marked.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            marked.into(),
            text.replace('\n', "\r\n").into(),
            text.replace('\n', "\r").into(),
            format!("\n  {text}\u{1a}").into(),
            text.replace("Ferry", " Ferry\u{a0}").into(),
            text.replace("UTF-8", "utf-16").into(),
        ];
        for (index, form) in forms.iter().enumerate() {
            assert_eq!(model(form), model(text), "form {index}");
        }
    }
    let latin: Vec<_> = XML.replace("UTF-8", "ISO-8859-1").chars().map(|c| c as u8).collect();
    assert_eq!(model(latin), model(XML));
    let prefixed = (XML.replace('<', "<omt:").replace("<omt:/", "</omt:"))
        .replace("<omt:?", "<?")
        .replace("xmlns=", "xmlns:omt=");
    assert_eq!(model(prefixed), model(XML));
}

#[test]
fn modules_and_models_survive_message_pack() {
    let module = Module::parse("a", XML.as_bytes()).unwrap();
    let copy: Module = rmp_serde::from_slice(&rmp_serde::to_vec(&module).unwrap()).unwrap();
    assert_eq!(copy, module);
    let copy: ObjectModel =
        rmp_serde::from_slice(&rmp_serde::to_vec(&model(XML)).unwrap()).unwrap();
    assert_eq!(copy, model(XML));
}

#[test]
fn both_spellings_of_the_privilege_to_delete_are_two_attributes() {
    let model =
        model(FED.replace("(class Ship", "(attribute HLAprivilegeToDeleteObject) (class Ship"));
    let root = model.object_class_handle("HLAobjectRoot").unwrap();
    let names = model.attributes_of(root).map(|handle| &model.attribute(handle).unwrap().name);
    assert_eq!(Vec::from_iter(names), ["HLAprivilegeToDeleteObject", "privilegeToDelete"]);
}
