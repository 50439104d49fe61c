//! One file's declarations, whatever its format.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::Datatype;
use super::error::Location;
use crate::{Order, ResignAction, Transportation};

/// The syntax that a module was written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Format {
    /// HLA 1.3 Federation Execution Data (`.fed`).
    Fed,
    /// IEEE 1516.2-2000 XML.
    Xml2000,
    /// IEEE 1516.2-2010 XML.
    Xml2010,
    /// IEEE 1516.2-2025 XML.
    Xml2025,
}

/// One parsed file. Its references to other modules are resolved when it is merged.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self")]
pub struct Module {
    pub(super) name: SmolStr,
    pub(super) format: Format,
    /// Parents come before their subclasses, here and in `interactions`.
    pub(super) objects: Vec<Class>,
    pub(super) interactions: Vec<Class>,
    pub(super) dimensions: Vec<Entry<Option<u64>>>,
    /// HLA 1.3 routing spaces, with their dimensions' names.
    pub(super) spaces: BTreeMap<SmolStr, Vec<SmolStr>>,
    pub(super) datatypes: Vec<Entry<Datatype>>,
    pub(super) switches: Vec<Entry<bool>>,
    pub(super) resign_action: Option<Entry<ResignAction>>,
    pub(super) time: Option<Entry<SmolStr>>,
    /// The tags table, if there is one, with the datatypes of the tags that have one.
    pub(super) tags: Option<Entry<Vec<Entry<SmolStr>>>>,
    pub(super) update_rates: Vec<Entry<f64>>,
    pub(super) warnings: Vec<String>,
}

/// A named row of a table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Entry<T> {
    pub name: SmolStr,
    pub place: Location,
    pub value: T,
}

/// A class of either kind. It is named as in [`super::ObjectClass::name`].
pub(super) type Class = Entry<Body>;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Body {
    pub traits: Traits,
    /// Attributes or parameters.
    pub members: Vec<Entry<Traits>>,
    /// The interaction classes that can be directed at an object class.
    pub directed: Vec<SmolStr>,
}

/// What a file says about a class or a member. Another module may say the rest.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Traits {
    pub datatype: Option<SmolStr>,
    pub order: Option<Order>,
    pub transportation: Option<Transportation>,
    /// Names of dimensions or routing spaces.
    pub dimensions: Vec<SmolStr>,
}

impl Module {
    /// The size of the largest file that [`Module::parse`] reads.
    pub const MAX_BYTES: usize = 32 << 20;

    pub(super) fn empty(name: &str, format: Format) -> Self {
        Self {
            name: name.into(),
            format,
            objects: Vec::new(),
            interactions: Vec::new(),
            dimensions: Vec::new(),
            spaces: BTreeMap::new(),
            datatypes: Vec::new(),
            switches: Vec::new(),
            resign_action: None,
            time: None,
            tags: None,
            update_rates: Vec::new(),
            warnings: Vec::new(),
        }
    }

    /// What messages call the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The syntax that the file was written in.
    pub fn format(&self) -> Format {
        self.format
    }
}

/// How much some modules declare. Nothing implied is counted, and nothing twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[allow(missing_docs, reason = "the names say it all")]
pub struct Counts {
    pub object_classes: usize,
    pub attributes: usize,
    pub interaction_classes: usize,
    pub parameters: usize,
}

impl Counts {
    /// Counts the union of `modules`, by qualified name.
    pub fn of(modules: &[Module]) -> Self {
        let (object_classes, attributes) = distinct(modules.iter().flat_map(|m| &m.objects));
        let (interaction_classes, parameters) =
            distinct(modules.iter().flat_map(|m| &m.interactions));
        Self { object_classes, attributes, interaction_classes, parameters }
    }
}

fn distinct<'a>(classes: impl Iterator<Item = &'a Class>) -> (usize, usize) {
    let mut union = BTreeMap::<_, BTreeSet<_>>::new();
    for class in classes {
        union.entry(&class.name).or_default().extend(class.value.members.iter().map(|m| &m.name));
    }
    (union.len(), union.values().map(BTreeSet::len).sum())
}
