use super::*;
use crate::{
    ByteBuf, Call, Order, Stamp, Updates,
    encoding::encode,
    fom::{Module, ObjectModel},
};

fn model() -> ObjectModel {
    let member = |kind: &str, name: &str, of: &str| {
        format!("<{kind}><name>{name}</name><dataType>{of}</dataType></{kind}>")
    };
    let xml = format!(
        "<objectModel xmlns='http://standards.ieee.org/IEEE1516-2010'>\
         <interactions><interactionClass><name>HLAinteractionRoot</name><interactionClass>\
         <name>Order</name><order>TimeStamp</order><transportation>HLAreliable</transportation>\
         {}</interactionClass></interactionClass></interactions><dataTypes><enumeratedDataTypes>\
         <enumeratedData><name>Colour</name><representation>HLAinteger32BE</representation>\
         <enumerator><name>Red</name><value>4</value></enumerator></enumeratedData>\
         </enumeratedDataTypes><fixedRecordDataTypes><fixedRecordData><name>Item</name>\
         <encoding>HLAfixedRecord</encoding>{}</fixedRecordData></fixedRecordDataTypes>\
         </dataTypes></objectModel>",
        member("parameter", "Item", "Item"),
        [
            ("colour", "Colour"),
            ("kg", "HLAfloat32BE"),
            ("rush", "HLAboolean"),
            ("notes", "HLAargumentList")
        ]
        .map(|(name, of)| member("field", name, of))
        .concat(),
    );
    let module = Module::parse("shop.xml", xml.as_bytes()).unwrap();
    ObjectModel::default().merge(&[module]).unwrap().model
}

fn order(item: Vec<u8>) -> Words {
    let model = model();
    let class = model.interaction_class_handle("Order").unwrap();
    let values = vec![(model.parameter_handle(class, "Item").unwrap(), item.into())];
    let stamp =
        Some(Stamp { time: ((1_i64 << 53) + 1).into(), order: Order::Timestamp, retraction: None });
    Call::SendInteraction { class, values, tag: ByteBuf::new(), stamp }
        .words(&Some(&model))
        .remove(0)
}

#[test]
fn values_are_decoded_by_their_datatypes_and_text_stays_text() {
    let item = encode(&(4, 0.1_f32, true, vec!["a\u{1b}[2J\n\u{202e}".to_owned()]));
    let item_text = r#"{colour = Red, kg = 0.1, rush = true, notes = ["a\u{1b}[2J\n\u{202e}"]}"#;
    let text = format!("sendInteraction(Order, Item = {item_text}, at time 9007199254740993)");
    assert_eq!(order(item).to_string(), text);
}

#[test]
fn what_does_not_fit_its_datatype_shows_as_bytes_and_a_long_line_is_cut() {
    assert!(order(vec![1, 0xab]).to_string().contains("Item = 0x01ab,"));
    assert_eq!(order(vec![0xff; 999]).abridged(36), "sendInteraction(Order, Item = 0xffff…");
}

#[test]
fn updates_in_bulk_are_told_one_by_one_and_unknown_handles_by_number() {
    let mut updates = Updates::default();
    for serial in [0, 1] {
        let object = ObjectHandle::new(FederateHandle(2), serial);
        updates.push(object, [(crate::AttributeHandle(7), &[5][..])]);
    }
    let stamp = Stamp { time: 3.into(), order: Order::Timestamp, retraction: None };
    let words = Call::UpdateInBulk { updates, stamp }.words(&None);
    let told = |serial| format!("updateAttributeValues(HLAobject2_{serial}, #7 = 0x05, at time 3)");
    assert_eq!(Vec::from_iter(words.iter().map(Words::to_string)), [told(0), told(1)]);
}
