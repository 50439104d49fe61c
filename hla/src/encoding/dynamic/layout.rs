//! What the datatype tables say about a value's bytes.

use std::collections::{BTreeMap, BTreeSet};

use crate::fom::{Alternative, Cardinality, Datatype, Endian, Enumerator, Field, ObjectModel};

use super::{MAX_DEPTH, Mismatch};

/// The size and the boundary of a variable array's count, and of an alternative's length.
pub const COUNT_BYTES: usize = 4;
/// The boundary of any alternative that may yet be added to an `HLAextendableVariantRecord`.
const EXTENDABLE_BOUNDARY: usize = 8;

#[derive(Clone, Copy)]
pub struct Layout<'m> {
    pub name: &'m str,
    pub form: Form<'m>,
    /// A value starts at a multiple of this.
    pub boundary: usize,
    /// Whether it has a part in one of RPR's encodings, or an extendable variant record.
    pub extended: bool,
}

#[derive(Clone, Copy)]
pub enum Form<'m> {
    Scalar(Scalar),
    Enumerated(Scalar, &'m [Enumerator]),
    Array(Array<'m>),
    Record(&'m [Field]),
    Variant(Variant<'m>),
    /// RPR's zeros up to the next multiple of this.
    Padding(usize),
}

#[derive(Clone, Copy)]
pub struct Variant<'m> {
    pub discriminant: &'m Field,
    alternatives: &'m [Alternative],
    /// Set if the alternative's length precedes it: the least boundary of the alternative.
    pub sized: Option<usize>,
}

#[derive(Clone, Copy)]
pub struct Scalar {
    pub meaning: Meaning,
    pub bytes: usize,
    pub endian: Endian,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Meaning {
    Signed,
    Unsigned,
    Float,
    Boolean,
    Character,
    /// A model's own representation, whose meaning is given in prose.
    Unknown,
}

#[derive(Clone, Copy)]
pub struct Array<'m> {
    element: &'m str,
    /// The element, unless it is constructed or this array has further dimensions.
    pub scalar: Option<Scalar>,
    pub cardinality: Cardinality,
    further_dimensions: &'m [Cardinality],
    pub ending: Ending,
}

/// How a reader finds the end of an array.
#[derive(Clone, Copy, PartialEq)]
pub enum Ending {
    /// The datatype has the count.
    Fixed,
    /// A count precedes the elements.
    Counted,
    /// An element of zeros follows them.
    Null,
    /// They go on to the end of what holds them.
    Open,
}

impl Layout<'_> {
    /// Whether it is an array of octets, which Python has as `bytes`.
    pub fn is_bytes(&self) -> bool {
        let Form::Array(Array { scalar: Some(scalar), .. }) = self.form else { return false };
        scalar.meaning == Meaning::Unsigned && scalar.bytes == 1
    }
}

impl Scalar {
    pub fn range(self) -> std::ops::RangeInclusive<i128> {
        let values = 1_i128 << (8 * self.bytes.min(8));
        match self.meaning {
            Meaning::Signed => -values / 2..=values / 2 - 1,
            Meaning::Boolean => 0..=1,
            Meaning::Character if self.bytes == 1 => 0..=127,
            _ => 0..=values - 1,
        }
    }
}

pub struct Layouts<'m> {
    model: &'m ObjectModel,
    known: BTreeMap<&'m str, Option<Layout<'m>>>,
}

impl<'m> Layouts<'m> {
    pub fn new(model: &'m ObjectModel) -> Self {
        Self { model, known: BTreeMap::new() }
    }

    /// `None` if any part of the datatype is undeclared, or has an unknown encoding.
    pub fn get(&mut self, name: &'m str) -> Option<Layout<'m>> {
        let model = self.model;
        let find = || {
            let (boundary, extended) = survey(model, name)?;
            Some(Layout { name, form: form(model, name)?, boundary, extended })
        };
        *self.known.entry(name).or_insert_with(find)
    }

    /// The layout of a part of a datatype that has one.
    pub fn part(&mut self, name: &'m str) -> Result<Layout<'m>, Mismatch> {
        self.get(name).ok_or_else(|| Mismatch::new(format!("{name} has no standard encoding")))
    }

    pub fn element(&mut self, of: Layout<'m>, array: Array<'m>) -> Result<Layout<'m>, Mismatch> {
        let [cardinality, further_dimensions @ ..] = array.further_dimensions else {
            return self.part(array.element);
        };
        let scalar = scalar(self.model, array.element).filter(|_| further_dimensions.is_empty());
        let row = Array { scalar, cardinality: *cardinality, further_dimensions, ..array };
        Ok(Layout { form: Form::Array(row), ..of })
    }

    /// What follows a variant record's discriminant when that has `value`: its name and layout.
    pub fn alternative(
        &mut self,
        discriminant: Layout<'m>,
        variant: Variant<'m>,
        value: i128,
    ) -> Result<Option<(&'m str, Layout<'m>)>, Mismatch> {
        let position = |name: &str| match discriminant.form {
            Form::Enumerated(_, all) => all.iter().position(|it| it.name == name.trim()),
            _ => ["HLAfalse", "HLAtrue"].iter().position(|it| *it == name.trim()),
        };
        let given = match discriminant.form {
            Form::Enumerated(_, all) => all.iter().position(|it| stands_for(it, value)),
            _ => usize::try_from(value).ok(),
        };
        let selects = |text: &str| {
            let range = text.trim_matches(['[', ']']);
            let (first, last) = range.split_once("..").unwrap_or((range, range));
            let range = position(first).zip(position(last));
            range.zip(given).is_some_and(|((first, last), it)| (first..=last).contains(&it))
        };
        let find = |fits: &dyn Fn(&str) -> bool| {
            variant.alternatives.iter().find(|it| it.enumerators.iter().any(|text| fits(text)))
        };
        let chosen = find(&selects).or_else(|| find(&|text| text == "HLAother"));
        let Some(Alternative { name, datatype: Some(datatype), .. }) = chosen else {
            return Ok(None);
        };
        let layout =
            Layout { boundary: self.alternatives_boundary(variant)?, ..self.part(datatype)? };
        Ok(Some((name.as_deref().unwrap_or("value"), layout)))
    }

    /// Whichever is chosen, it starts on the largest boundary of all the alternatives.
    pub fn alternatives_boundary(&mut self, variant: Variant<'m>) -> Result<usize, Mismatch> {
        let mut datatypes = variant.alternatives.iter().filter_map(|it| it.datatype.as_deref());
        let least = variant.sized.unwrap_or(1);
        datatypes.try_fold(least, |largest, it| Ok(largest.max(self.part(it)?.boundary)))
    }
}

/// The field that counts the elements of a lengthless array in the same record. RPR says so only
/// in prose.
pub fn counter_of(record: &str, field: &str) -> Option<&'static str> {
    ((record, field) == ("SilentEntityStruct", "EntityAppearance"))
        .then_some("NumberOfAppearanceRecords")
}

/// What an enumerator means, if its datatype is a boolean under another name, as `RPRboolean` is.
pub fn truth(all: &[Enumerator], enumerator: &Enumerator) -> Option<bool> {
    let [first, second] = all else { return None };
    let other = if first.name == enumerator.name { second } else { first };
    let (own, other) = (enumerator.name.to_ascii_lowercase(), other.name.to_ascii_lowercase());
    let opposed = |no: &str, yes: &str| {
        [("false", "true"), ("no", "yes"), ("off", "on")].into_iter().any(|words| {
            no.strip_suffix(words.0).is_some_and(|stem| yes.strip_suffix(words.1) == Some(stem))
        })
    };
    opposed(&own, &other).then_some(false).or(opposed(&other, &own).then_some(true))
}

pub fn values_of(enumerator: &Enumerator) -> impl Iterator<Item = i128> {
    enumerator.values.iter().filter_map(|text| match text.strip_prefix("0x") {
        Some(digits) => i128::from_str_radix(digits, 16).ok(),
        None => text.parse().ok(),
    })
}

pub fn stands_for(enumerator: &Enumerator, value: i128) -> bool {
    values_of(enumerator).any(|it| it == value)
}

/// Follows simple and reference datatypes to the one that says how a value is laid out.
fn underlying<'m>(model: &'m ObjectModel, mut name: &'m str) -> Option<(&'m str, &'m Datatype)> {
    for _ in 0..MAX_DEPTH {
        match model.datatype(name)? {
            Datatype::Simple { representation } | Datatype::Reference { representation, .. }
                if !matches!(name, "HLAASCIIchar" | "HLAunicodeChar") =>
            {
                name = representation;
            }
            datatype => return Some((name, datatype)),
        }
    }
    None
}

fn scalar(model: &ObjectModel, name: &str) -> Option<Scalar> {
    let standard = |meaning, bytes| Some(Scalar { meaning, bytes, endian: Endian::Big });
    match underlying(model, name)? {
        ("HLAboolean", _) => standard(Meaning::Boolean, 4),
        ("HLAASCIIchar", _) => standard(Meaning::Character, 1),
        ("HLAunicodeChar", _) => standard(Meaning::Character, 2),
        (name, &Datatype::Basic { bits: Some(bits @ 1..), endian }) => {
            let meaning = match bits {
                65.. => Meaning::Unknown,
                32 | 64 if name.starts_with("HLAfloat") => Meaning::Float,
                _ if name.starts_with("HLAinteger") => Meaning::Signed,
                _ if name.starts_with("HLAoctet") => Meaning::Unsigned,
                _ if name.to_ascii_lowercase().contains("unsigned") => Meaning::Unsigned,
                _ => Meaning::Unknown,
            };
            Some(Scalar { meaning, bytes: bits.div_ceil(8) as usize, endian })
        }
        _ => None,
    }
}

fn form<'m>(model: &'m ObjectModel, name: &'m str) -> Option<Form<'m>> {
    if let Some(scalar) = scalar(model, name) {
        return Some(Form::Scalar(scalar));
    }
    Some(match underlying(model, name)?.1 {
        Datatype::Enumerated { representation, enumerators } => {
            let carrier = scalar(model, representation);
            let carrier = carrier.filter(|it| it.bytes <= 8 && it.meaning != Meaning::Float)?;
            Form::Enumerated(carrier, enumerators)
        }
        Datatype::Array { element, cardinality: all, encoding } => {
            let (&cardinality, further_dimensions) = all.split_first()?;
            let scalar = scalar(model, element).filter(|_| further_dimensions.is_empty());
            let ending = match encoding.as_str() {
                "HLAfixedArray" if all.iter().all(|it| matches!(it, Cardinality::Fixed(_))) => {
                    Ending::Fixed
                }
                _ if !further_dimensions.is_empty() => return None,
                "HLAvariableArray" => Ending::Counted,
                "RPRnullTerminatedArray" if scalar.is_some() => Ending::Null,
                "RPRlengthlessArray" => Ending::Open,
                "RPRpaddingTo32Array" => return Some(Form::Padding(4)),
                "RPRpaddingTo64Array" => return Some(Form::Padding(8)),
                _ => return None,
            };
            Form::Array(Array { element, scalar, cardinality, further_dimensions, ending })
        }
        Datatype::FixedRecord { fields, encoding } if encoding == "HLAfixedRecord" => {
            Form::Record(fields)
        }
        Datatype::VariantRecord { discriminant, alternatives, encoding } => {
            let sized = match encoding.as_str() {
                "HLAvariantRecord" => None,
                "HLAextendableVariantRecord" => Some(EXTENDABLE_BOUNDARY),
                "RPRextendedVariantRecord" => Some(1),
                _ => return None,
            };
            Form::Variant(Variant { discriminant, alternatives, sized })
        }
        _ => return None,
    })
}

/// The largest boundary of all that a datatype is made of, and whether it is [`Layout::extended`].
fn survey<'m>(model: &'m ObjectModel, name: &'m str) -> Option<(usize, bool)> {
    let mut extended = false;
    let (mut seen, mut waiting, mut largest) = (BTreeSet::new(), vec![name], 1);
    while let Some(name) = waiting.pop() {
        if !seen.insert(name) {
            continue;
        }
        match form(model, name)? {
            Form::Scalar(scalar) | Form::Enumerated(scalar, _) => {
                largest = largest.max(scalar.bytes.next_power_of_two());
            }
            Form::Array(array) => {
                largest =
                    largest.max(if array.ending == Ending::Counted { COUNT_BYTES } else { 1 });
                extended |= matches!(array.ending, Ending::Null | Ending::Open);
                waiting.push(array.element);
            }
            Form::Record(fields) => waiting.extend(fields.iter().map(|it| it.datatype.as_str())),
            Form::Padding(_) => extended = true,
            Form::Variant(Variant { discriminant, alternatives, sized }) => {
                largest = largest.max(sized.map_or(1, |least| least.max(COUNT_BYTES)));
                extended |= sized.is_some();
                waiting.push(&discriminant.datatype);
                waiting.extend(alternatives.iter().filter_map(|it| it.datatype.as_deref()));
            }
        }
    }
    Some((largest, extended))
}
