//! The datatype tables. Datatypes refer to each other by name, so a reference may dangle or
//! form a cycle: whoever follows references must bound the depth.

use std::fmt;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

/// How a value is laid out.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Datatype {
    /// A basic data representation.
    Basic {
        /// The size in bits, if stated.
        bits: Option<u32>,
        /// The byte order.
        endian: Endian,
    },
    /// A scalar.
    Simple {
        /// The basic representation that carries it.
        representation: SmolStr,
    },
    /// One of a set of named values.
    Enumerated {
        /// The basic representation that carries it.
        representation: SmolStr,
        /// The named values.
        enumerators: Vec<Enumerator>,
    },
    /// Elements of one datatype.
    Array {
        /// The elements' datatype.
        element: SmolStr,
        /// The number of elements, for each of the array's dimensions. Never empty.
        cardinality: Vec<Cardinality>,
        /// `HLAfixedArray`, `HLAvariableArray`, or the model's own.
        encoding: SmolStr,
    },
    /// Fields in a fixed order.
    FixedRecord {
        /// The fields.
        fields: Vec<Field>,
        /// `HLAfixedRecord`, or the model's own.
        encoding: SmolStr,
    },
    /// A discriminant, then the alternative that it selects.
    VariantRecord {
        /// The discriminant's name and enumerated datatype.
        discriminant: Field,
        /// The alternatives.
        alternatives: Vec<Alternative>,
        /// `HLAvariantRecord`, `HLAextendableVariantRecord`, or the model's own.
        encoding: SmolStr,
    },
    /// A value that identifies an object instance (IEEE 1516-2025).
    Reference {
        /// The datatype that carries it.
        representation: SmolStr,
        /// The class of the instance.
        class: Option<SmolStr>,
        /// The attribute whose value identifies the instance.
        attribute: Option<SmolStr>,
    },
}

/// A byte order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Endian {
    /// Most significant byte first.
    Big,
    /// Least significant byte first.
    Little,
}

/// How many elements an array has in one dimension.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cardinality {
    /// Exactly this many.
    Fixed(u64),
    /// From the first number to the second, inclusive.
    Range(u64, u64),
    /// Any number.
    Dynamic,
}

/// A named value of an enumerated datatype.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Enumerator {
    /// Its name.
    pub name: SmolStr,
    /// The values that stand for it, as written. Nearly always one integer.
    pub values: Vec<SmolStr>,
}

/// A part of a record.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Field {
    /// Its name.
    pub name: SmolStr,
    /// Its datatype.
    pub datatype: SmolStr,
}

/// One case of a variant record.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Alternative {
    /// What selects it: enumerators' names, ranges such as `[First..Last]`, or `HLAother`.
    pub enumerators: Vec<SmolStr>,
    /// Its name, if it has one.
    pub name: Option<SmolStr>,
    /// Its datatype. `None` when nothing follows the discriminant.
    pub datatype: Option<SmolStr>,
}

impl Datatype {
    /// The names of the datatypes that this one is made of.
    pub(super) fn references(&self) -> Vec<&SmolStr> {
        match self {
            Self::Basic { .. } => Vec::new(),
            Self::Simple { representation }
            | Self::Enumerated { representation, .. }
            | Self::Reference { representation, .. } => vec![representation],
            Self::Array { element, .. } => vec![element],
            Self::FixedRecord { fields, .. } => fields.iter().map(|f| &f.datatype).collect(),
            Self::VariantRecord { discriminant, alternatives, .. } => {
                let cases = alternatives.iter().filter_map(|case| case.datatype.as_ref());
                std::iter::once(&discriminant.datatype).chain(cases).collect()
            }
        }
    }
}

/// A short description, such as `HLAfixedRecord (x: Metres, y: Metres)`.
impl fmt::Display for Datatype {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Basic { bits: Some(bits), endian } => write!(f, "{bits} bits, {endian:?} endian"),
            Self::Basic { bits: None, endian } => write!(f, "unsized, {endian:?} endian"),
            Self::Simple { representation } => write!(f, "a simple {representation}"),
            Self::Enumerated { representation, enumerators } => {
                let parts =
                    enumerators.iter().map(|e| format!("{}={}", e.name, e.values.join("|")));
                write!(f, "an enumerated {representation} ({})", abridge(parts))
            }
            Self::Array { element, cardinality, encoding } => {
                let sizes = cardinality.iter().map(|size| match size {
                    Cardinality::Fixed(count) => count.to_string(),
                    Cardinality::Range(least, most) => format!("{least}..{most}"),
                    Cardinality::Dynamic => "Dynamic".to_owned(),
                });
                write!(f, "{encoding} of {element} [{}]", abridge(sizes))
            }
            Self::FixedRecord { fields, encoding } => {
                let parts =
                    fields.iter().map(|field| format!("{}: {}", field.name, field.datatype));
                write!(f, "{encoding} ({})", abridge(parts))
            }
            Self::VariantRecord { discriminant, alternatives, encoding } => {
                let parts = alternatives.iter().map(|case| {
                    let datatype = case.datatype.as_deref().unwrap_or("NA");
                    format!("{}: {datatype}", case.enumerators.join("|"))
                });
                write!(f, "{encoding} on {} ({})", discriminant.datatype, abridge(parts))
            }
            Self::Reference { representation, class, .. } => {
                write!(f, "{representation} naming {}", class.as_deref().unwrap_or("an object"))
            }
        }
    }
}

/// The first few `parts` as a list.
pub(super) fn abridge(mut parts: impl Iterator<Item = String>) -> String {
    let shown = parts.by_ref().take(8).collect::<Vec<_>>().join(", ");
    match parts.count() {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
