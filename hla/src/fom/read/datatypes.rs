//! The datatype tables of IEEE 1516.2 XML.

use std::collections::BTreeMap;

use smol_str::SmolStr;

use super::element::Element;
use super::source::{fold, is_blank};
use crate::fom::standard::UNSTATED;
use crate::fom::{Alternative, Cardinality, Datatype, Endian, Enumerator, Field, FomError, Module};

pub(super) fn read(tables: Element, module: &mut Module) -> Result<(), FomError> {
    let mut lines = BTreeMap::new();
    for row in tables.children().flat_map(Element::children).filter(|row| !row.is_placeholder()) {
        let Some(datatype) = datatype(row)? else {
            let text = format!("<{}> is not a kind of datatype; ignored", row.tag());
            module.warnings.push(row.warning(&text));
            continue;
        };
        let entry = row.entry(&row.name()?, datatype)?;
        // Published files do this, and unlike between modules, which comes first is certain.
        if let Some(line) = lines.get(&entry.name) {
            let text =
                format!("datatype {} is already defined on line {line}; ignored", entry.name);
            module.warnings.push(row.warning(&text));
            continue;
        }
        lines.insert(entry.name.clone(), entry.place.line);
        module.datatypes.push(entry);
    }
    Ok(())
}

fn datatype(row: Element) -> Result<Option<Datatype>, FomError> {
    let encoding = |standard: &str| row.get("encoding").unwrap_or_else(|| standard.into());
    let parts = |tag| row.all(tag).filter(|part| !part.is_placeholder());
    Ok(Some(match row.tag() {
        "basicData" => Datatype::Basic { bits: row.number("size")?, endian: endian(row)? },
        "simpleData" => Datatype::Simple { representation: reference(row, "representation") },
        "enumeratedData" => Datatype::Enumerated {
            representation: reference(row, "representation"),
            enumerators: parts("enumerator").map(enumerator).collect::<Result<_, _>>()?,
        },
        "arrayData" => {
            let cardinality = cardinality(row)?;
            let fixed = cardinality.iter().all(|size| matches!(size, Cardinality::Fixed(_)));
            let encoding = encoding(if fixed { "HLAfixedArray" } else { "HLAvariableArray" });
            Datatype::Array { element: reference(row, "dataType"), cardinality, encoding }
        }
        "fixedRecordData" => Datatype::FixedRecord {
            fields: parts("field").map(field).collect::<Result<_, _>>()?,
            encoding: encoding("HLAfixedRecord"),
        },
        "variantRecordData" => Datatype::VariantRecord {
            discriminant: Field {
                name: reference(row, "discriminant"),
                datatype: reference(row, "dataType"),
            },
            alternatives: parts("alternative").map(alternative).collect(),
            encoding: encoding("HLAvariantRecord"),
        },
        "referenceData" | "referenceDataType" => Datatype::Reference {
            representation: reference(row, "representation"),
            class: row.get("referenceClass").or_else(|| row.get("referencedClass")),
            attribute: row.get("referencedAttribute"),
        },
        _ => return Ok(None),
    }))
}

/// The interchange format lets a file leave out any part. Merging warns about the gap.
fn reference(row: Element, key: &str) -> SmolStr {
    row.get(key).unwrap_or(SmolStr::new_static(UNSTATED))
}

fn endian(row: Element) -> Result<Endian, FomError> {
    let Some(word) = row.get("endian") else { return Ok(Endian::Big) };
    match fold(&word).as_str() {
        "big" => Ok(Endian::Big),
        "little" => Ok(Endian::Little),
        _ => Err(row.error(format!("unknown byte order {word}"), "use Big or Little")),
    }
}

fn field(row: Element) -> Result<Field, FomError> {
    Ok(Field { name: row.name()?, datatype: reference(row, "dataType") })
}

fn enumerator(row: Element) -> Result<Enumerator, FomError> {
    Ok(Enumerator {
        name: row.name()?,
        values: items(row.values("value").chain(row.values("values"))),
    })
}

fn alternative(row: Element) -> Alternative {
    Alternative {
        enumerators: items(row.values("enumerator")),
        name: row.get("name"),
        datatype: row.get("dataType"),
    }
}

fn cardinality(row: Element) -> Result<Vec<Cardinality>, FomError> {
    let size = |text: &SmolStr| {
        let folded = fold(text);
        let bare = folded.trim_matches(['[', ']']);
        match bare.split_once("..") {
            _ if bare == "dynamic" => Some(Cardinality::Dynamic),
            Some((least, most)) => {
                let (least, most) = (least.parse().ok()?, most.parse().ok()?);
                (least <= most).then_some(Cardinality::Range(least, most))
            }
            None => bare.parse().ok().map(Cardinality::Fixed),
        }
    };
    let sizes = items(row.get("cardinality").map(String::from).into_iter());
    if sizes.is_empty() {
        return Ok(vec![Cardinality::Dynamic]);
    }
    let remedy = "use a number, a range such as [1..8], or Dynamic";
    (sizes.iter())
        .map(|text| size(text).ok_or_else(|| row.error(format!("cardinality is {text}"), remedy)))
        .collect()
}

/// The items of comma-separated lists.
fn items(lists: impl Iterator<Item = String>) -> Vec<SmolStr> {
    let mut items = Vec::new();
    for list in lists {
        let trimmed = list.split(',').map(|item| item.trim_matches(is_blank));
        items.extend(trimmed.filter(|item| !item.is_empty()).map(SmolStr::from));
    }
    items
}
