//! A second definition of a datatype.

use std::collections::BTreeMap;

use smol_str::SmolStr;

use super::standard::UNSTATED;
use super::{Alternative, Datatype, Enumerator};

/// Descriptions of what disagrees: the new definition, then the known one.
type Clash = (String, String);

/// Adds what `new` adds to `known`, as IEEE 1516-2025 allows for enumerations and extendable
/// variant records. Any other two definitions must be equal.
pub(super) fn extend(known: &mut Datatype, new: &Datatype) -> Result<(), Clash> {
    if known == new {
        return Ok(());
    }
    match (&mut *known, new) {
        (
            Datatype::Enumerated { representation, enumerators },
            Datatype::Enumerated { representation: other, enumerators: more },
        ) if representation == other || representation == UNSTATED || other == UNSTATED => {
            if representation == UNSTATED {
                representation.clone_from(other);
            }
            add_rows(enumerators, more)
        }
        (
            Datatype::VariantRecord { discriminant, alternatives, encoding },
            Datatype::VariantRecord { discriminant: other, alternatives: more, encoding: also },
        ) if encoding == "HLAextendableVariantRecord"
            && encoding == also
            && discriminant == other =>
        {
            add_rows(alternatives, more)
        }
        _ => Err((new.to_string(), known.to_string())),
    }
}

trait Row: Clone + PartialEq {
    /// What no different row may share.
    fn keys(&self) -> impl Iterator<Item = &SmolStr> + Clone;
    fn describe(&self) -> String;
}

impl Row for Enumerator {
    fn keys(&self) -> impl Iterator<Item = &SmolStr> + Clone {
        self.values.iter().chain([&self.name])
    }

    fn describe(&self) -> String {
        format!("an enumeration with {}={}", self.name, self.values.join("|"))
    }
}

impl Row for Alternative {
    fn keys(&self) -> impl Iterator<Item = &SmolStr> + Clone {
        self.enumerators.iter().chain(&self.name)
    }

    fn describe(&self) -> String {
        let [name, datatype] =
            [&self.name, &self.datatype].map(|part| part.as_deref().unwrap_or(UNSTATED));
        format!("a variant with {name}: {datatype} for {}", self.enumerators.join("|"))
    }
}

fn add_rows<T: Row>(known: &mut Vec<T>, more: &[T]) -> Result<(), Clash> {
    let mut by_key = BTreeMap::<_, Vec<_>>::new();
    for row in known.iter() {
        row.keys().for_each(|key| by_key.entry(key).or_default().push(row));
    }
    let mut added = Vec::new();
    for row in more {
        let mut rivals = row.keys().filter_map(|key| by_key.get(key)).flatten();
        match rivals.clone().next() {
            None if row.keys().next().is_some() => added.push(row.clone()),
            Some(rival) if !rivals.any(|&rival| rival == row) => {
                return Err((row.describe(), rival.describe()));
            }
            _ => {}
        }
    }
    known.extend(added);
    Ok(())
}
