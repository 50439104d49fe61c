//! The merged object model, and look-ups by handle.

use std::collections::BTreeMap;
use std::iter::successors;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;

use super::Datatype;
use super::error::Location;
use super::mim;
use super::standard::{self, INTERACTION_ROOT, OBJECT_ROOT, PRIVILEGE_TO_DELETE};
use super::table::{Row, Table};
use crate::ExceptionKind::{
    AttributeNotDefined, InteractionClassNotDefined, InteractionParameterNotDefined,
    InvalidDimensionHandle, ObjectClassNotDefined,
};
use crate::{
    AttributeHandle, DimensionHandle, Exception, ExceptionKind, InteractionClassHandle,
    ObjectClassHandle, Order, ParameterHandle, ResignAction, TimeType, Transportation,
};

/// The classes, dimensions and datatypes of a federation.
///
/// Handles count from 0 in the order of declaration. The standard MIM is implied, under handles
/// from 2^30 that are the same in every model. Two models are equal when they declare the
/// same things under the same handles, whatever files those came from.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(remote = "Self")]
pub struct ObjectModel {
    pub(super) objects: Table<ObjectClass>,
    pub(super) attributes: Table<Attribute>,
    pub(super) interactions: Table<InteractionClass>,
    pub(super) parameters: Table<Parameter>,
    pub(super) dimensions: Table<Dimension>,
    pub(super) object_names: BTreeMap<SmolStr, ObjectClassHandle>,
    pub(super) interaction_names: BTreeMap<SmolStr, InteractionClassHandle>,
    pub(super) dimension_names: BTreeMap<SmolStr, DimensionHandle>,
    pub(super) spaces: BTreeMap<SmolStr, Vec<SmolStr>>,
    pub(super) datatypes: BTreeMap<SmolStr, Datatype>,
    pub(super) switches: Switches,
    pub(super) time: Option<SmolStr>,
    pub(super) tags: BTreeMap<SmolStr, SmolStr>,
    pub(super) update_rates: BTreeMap<SmolStr, f64>,
    pub(super) origins: Origins,
}

/// Where each fact was first stated, so that a conflict can name both files.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Origins {
    pub files: Vec<SmolStr>,
    /// By the words for the fact: an index into `files`, and the place there.
    pub facts: BTreeMap<String, (usize, Location)>,
}

/// Moving or reformatting a file does not change a model.
impl PartialEq for Origins {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// An object class.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ObjectClass {
    /// The qualified name without the root's prefix, such as `Food.Drink`.
    pub name: SmolStr,
    /// The superclass. Only the root has none.
    pub parent: Option<ObjectClassHandle>,
    /// Its own attributes, without the inherited ones.
    pub attributes: Vec<AttributeHandle>,
    /// The dimensions declared on the class itself (IEEE 1516-2025).
    pub dimensions: Vec<DimensionHandle>,
    /// The interactions that can be directed at its instances, without the inherited ones.
    pub directed_interactions: Vec<InteractionClassHandle>,
    pub(super) by_name: BTreeMap<SmolStr, AttributeHandle>,
}

/// An attribute of an object class.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Attribute {
    /// Its name, without the class's.
    pub name: SmolStr,
    /// The class that declares it.
    pub class: ObjectClassHandle,
    /// The name of its datatype, if it has one.
    pub datatype: Option<SmolStr>,
    /// Its preferred order.
    pub order: Order,
    /// Its transportation.
    pub transportation: Transportation,
    /// The dimensions declared on the attribute.
    pub dimensions: Vec<DimensionHandle>,
}

/// An interaction class.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct InteractionClass {
    /// The qualified name without the root's prefix.
    pub name: SmolStr,
    /// The superclass. Only the root has none.
    pub parent: Option<InteractionClassHandle>,
    /// Its own parameters, without the inherited ones.
    pub parameters: Vec<ParameterHandle>,
    /// Its preferred order.
    pub order: Order,
    /// Its transportation.
    pub transportation: Transportation,
    /// The dimensions declared on the class.
    pub dimensions: Vec<DimensionHandle>,
    pub(super) by_name: BTreeMap<SmolStr, ParameterHandle>,
}

/// A parameter of an interaction class.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name, without the class's.
    pub name: SmolStr,
    /// The class that declares it.
    pub class: InteractionClassHandle,
    /// The name of its datatype, if it has one.
    pub datatype: Option<SmolStr>,
}

/// A dimension of the routing space.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Dimension {
    /// Its name. One of an HLA 1.3 routing space is named `Space.Dimension`.
    pub name: SmolStr,
    /// The end of its range, exclusive, if one is declared.
    pub upper_bound: Option<u64>,
}

/// The switches table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Switches {
    /// What happens to a lost federate's objects, if declared.
    pub automatic_resign_action: Option<ResignAction>,
    pub(super) stated: BTreeMap<SmolStr, bool>,
    adjusted: Adjusted,
}

/// The switches that have been set while the federation runs.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Adjusted(BTreeMap<SmolStr, bool>);

/// They do not make it another model, so a save from before can still be restored.
impl PartialEq for Adjusted {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Switches {
    /// Whether the switch with this XML name, such as `autoProvide`, is on.
    pub fn is_enabled(&self, name: &str) -> bool {
        self.adjusted.0.get(name).or(self.stated.get(name)) == Some(&true)
    }
}

impl Default for ObjectModel {
    /// Just the two roots, `HLAprivilegeToDeleteObject` and the implied MIM.
    fn default() -> Self {
        let mut model = Self {
            objects: Table::new(),
            attributes: Table::new(),
            interactions: Table::new(),
            parameters: Table::new(),
            dimensions: Table::new(),
            object_names: BTreeMap::new(),
            interaction_names: BTreeMap::new(),
            dimension_names: BTreeMap::new(),
            spaces: BTreeMap::new(),
            datatypes: BTreeMap::new(),
            switches: Switches::default(),
            time: None,
            tags: BTreeMap::new(),
            update_rates: BTreeMap::new(),
            origins: Origins::default(),
        };
        let root = model.ensure_object_class(OBJECT_ROOT);
        model.ensure_attribute(root, PRIVILEGE_TO_DELETE);
        model.ensure_interaction_class(INTERACTION_ROOT);
        model
    }
}

impl ObjectModel {
    /// The object class with this handle.
    pub fn object_class(&self, handle: ObjectClassHandle) -> Result<&ObjectClass, Exception> {
        row(&self.objects, handle.0, ObjectClassNotDefined, "object class")
    }

    /// The interaction class with this handle.
    pub fn interaction_class(
        &self,
        handle: InteractionClassHandle,
    ) -> Result<&InteractionClass, Exception> {
        row(&self.interactions, handle.0, InteractionClassNotDefined, "interaction class")
    }

    /// The attribute with this handle.
    #[inline]
    pub fn attribute(&self, handle: AttributeHandle) -> Result<&Attribute, Exception> {
        row(&self.attributes, handle.0, AttributeNotDefined, "attribute")
    }

    /// The parameter with this handle.
    #[inline]
    pub fn parameter(&self, handle: ParameterHandle) -> Result<&Parameter, Exception> {
        row(&self.parameters, handle.0, InteractionParameterNotDefined, "parameter")
    }

    /// The dimension with this handle.
    pub fn dimension(&self, handle: DimensionHandle) -> Result<&Dimension, Exception> {
        row(&self.dimensions, handle.0, InvalidDimensionHandle, "dimension")
    }

    /// Every object class but the MIM's, parents first.
    pub fn object_classes(&self) -> impl Iterator<Item = (ObjectClassHandle, &ObjectClass)> {
        (0..).map(ObjectClassHandle).zip(&self.objects.declared)
    }

    /// Every interaction class but the MIM's, parents first.
    pub fn interaction_classes(
        &self,
    ) -> impl Iterator<Item = (InteractionClassHandle, &InteractionClass)> {
        (0..).map(InteractionClassHandle).zip(&self.interactions.declared)
    }

    /// The datatype with this name, be it declared or one of the standard MIM's.
    pub fn datatype(&self, name: &str) -> Option<&Datatype> {
        self.datatypes.get(name).or_else(|| standard::DATATYPES.get(name))
    }

    /// The switches table.
    pub fn switches(&self) -> &Switches {
        &self.switches
    }

    /// Turns a switch on or off, as `HLAsetSwitches` does.
    #[doc(hidden)]
    pub fn set_switch(&mut self, name: &str, on: bool) {
        self.switches.adjusted.0.insert(name.into(), on);
    }

    /// A rate of the update rates table, in updates a second.
    pub fn update_rate(&self, name: &str) -> Option<f64> {
        self.update_rates.get(name).copied()
    }

    /// The names of the modules, in the order of merging.
    pub fn modules(&self) -> &[SmolStr] {
        &self.origins.files
    }

    /// The datatype of timestamps in the time representation table, if one is declared.
    pub fn time_representation(&self) -> Option<&str> {
        self.time.as_deref()
    }

    /// The declared time representation, if it is one of the two standard ones.
    pub fn time_type(&self) -> Option<TimeType> {
        let declared = self.time_representation()?;
        [TimeType::Float64, TimeType::Integer64].into_iter().find(|time| time.name() == declared)
    }

    /// `HLAprivilegeToDeleteObject`, which every object class has.
    pub fn privilege_to_delete(&self) -> AttributeHandle {
        AttributeHandle(0)
    }

    /// `class`, then its superclasses up to the root. Empty for an unknown class.
    pub fn object_lineage(
        &self,
        class: ObjectClassHandle,
    ) -> impl Iterator<Item = ObjectClassHandle> + Clone {
        let known = self.objects.get(class.0).map(|_| class);
        successors(known, |class| self.objects.get(class.0)?.parent)
    }

    /// `class`, then its superclasses up to the root. Empty for an unknown class.
    pub fn interaction_lineage(
        &self,
        class: InteractionClassHandle,
    ) -> impl Iterator<Item = InteractionClassHandle> + Clone {
        let known = self.interactions.get(class.0).map(|_| class);
        successors(known, |class| self.interactions.get(class.0)?.parent)
    }

    /// All attributes that `class` has, inherited ones first.
    pub fn attributes_of(&self, class: ObjectClassHandle) -> impl Iterator<Item = AttributeHandle> {
        backwards(self.object_lineage(class))
            .filter_map(|class| self.objects.get(class.0))
            .flat_map(|class| class.attributes.iter().copied())
    }

    /// All parameters that `class` has, inherited ones first.
    pub fn parameters_of(
        &self,
        class: InteractionClassHandle,
    ) -> impl Iterator<Item = ParameterHandle> {
        backwards(self.interaction_lineage(class))
            .filter_map(|class| self.interactions.get(class.0))
            .flat_map(|class| class.parameters.iter().copied())
    }

    /// Whether `class` declares or inherits `attribute`.
    pub fn has_attribute(&self, class: ObjectClassHandle, attribute: AttributeHandle) -> bool {
        (self.attributes.get(attribute.0))
            .is_some_and(|found| self.object_lineage(class).any(|class| class == found.class))
    }

    /// Whether `class` declares or inherits `parameter`.
    pub fn has_parameter(&self, class: InteractionClassHandle, parameter: ParameterHandle) -> bool {
        (self.parameters.get(parameter.0))
            .is_some_and(|found| self.interaction_lineage(class).any(|class| class == found.class))
    }

    /// Fails unless `class` exists and has all of `attributes`.
    pub fn check_attributes(
        &self,
        class: ObjectClassHandle,
        attributes: impl IntoIterator<Item = AttributeHandle>,
    ) -> Result<(), Exception> {
        let name = &self.object_class(class)?.name;
        let Some(stray) = attributes.into_iter().find(|&a| !self.has_attribute(class, a)) else {
            return Ok(());
        };
        let stray = self.attribute(stray)?;
        let owner = &self.object_class(stray.class)?.name;
        Err(AttributeNotDefined
            .because(format!("attribute {} belongs to {owner}, not to {name}", stray.name)))
    }

    /// Fails unless `class` exists and has all of `parameters`.
    pub fn check_parameters(
        &self,
        class: InteractionClassHandle,
        parameters: impl IntoIterator<Item = ParameterHandle>,
    ) -> Result<(), Exception> {
        let name = &self.interaction_class(class)?.name;
        let Some(stray) = parameters.into_iter().find(|&p| !self.has_parameter(class, p)) else {
            return Ok(());
        };
        let stray = self.parameter(stray)?;
        let owner = &self.interaction_class(stray.class)?.name;
        Err(InteractionParameterNotDefined
            .because(format!("parameter {} belongs to {owner}, not to {name}", stray.name)))
    }
}

/// Each of these finds a thing by name, or appends it with the default traits.
impl ObjectModel {
    pub(super) fn ensure_object_class(&mut self, name: &str) -> ObjectClassHandle {
        let implied = |name| mim::find(name, |mim| &mim.object_names);
        if let Some(handle) = implied(name) {
            return handle;
        }
        let parent = parent_name(name, OBJECT_ROOT);
        let parent = self.object_names.get(parent).copied().or_else(|| implied(parent));
        *self.object_names.entry(name.into()).or_insert_with(|| {
            let class = ObjectClass {
                name: name.into(),
                parent,
                attributes: Vec::new(),
                dimensions: Vec::new(),
                directed_interactions: Vec::new(),
                by_name: BTreeMap::new(),
            };
            ObjectClassHandle(self.objects.push(class))
        })
    }

    pub(super) fn ensure_interaction_class(&mut self, name: &str) -> InteractionClassHandle {
        let implied = |name| mim::find(name, |mim| &mim.interaction_names);
        if let Some(handle) = implied(name) {
            return handle;
        }
        let parent = parent_name(name, INTERACTION_ROOT);
        let parent = self.interaction_names.get(parent).copied().or_else(|| implied(parent));
        *self.interaction_names.entry(name.into()).or_insert_with(|| {
            let class = InteractionClass {
                name: name.into(),
                parent,
                parameters: Vec::new(),
                order: Order::Timestamp,
                transportation: Transportation::Reliable,
                dimensions: Vec::new(),
                by_name: BTreeMap::new(),
            };
            InteractionClassHandle(self.interactions.push(class))
        })
    }

    pub(super) fn ensure_attribute(
        &mut self,
        class: ObjectClassHandle,
        name: &str,
    ) -> AttributeHandle {
        let owner = &mut self.objects[class.0];
        *owner.by_name.entry(name.into()).or_insert_with(|| {
            let attribute = Attribute {
                name: name.into(),
                class,
                datatype: None,
                order: Order::Timestamp,
                transportation: Transportation::Reliable,
                dimensions: Vec::new(),
            };
            let handle = AttributeHandle(self.attributes.push(attribute));
            owner.attributes.push(handle);
            handle
        })
    }

    pub(super) fn ensure_parameter(
        &mut self,
        class: InteractionClassHandle,
        name: &str,
    ) -> ParameterHandle {
        let owner = &mut self.interactions[class.0];
        *owner.by_name.entry(name.into()).or_insert_with(|| {
            let parameter = Parameter { name: name.into(), class, datatype: None };
            let handle = ParameterHandle(self.parameters.push(parameter));
            owner.parameters.push(handle);
            handle
        })
    }

    pub(super) fn ensure_dimension(&mut self, name: &str) -> DimensionHandle {
        if let Some(handle) = mim::find(name, |mim| &mim.dimension_names) {
            return handle;
        }
        *self.dimension_names.entry(name.into()).or_insert_with(|| {
            let dimension = Dimension { name: name.into(), upper_bound: None };
            DimensionHandle(self.dimensions.push(dimension))
        })
    }
}

fn parent_name<'a>(name: &'a str, root: &'a str) -> &'a str {
    name.rsplit_once('.').map_or(root, |(parent, _)| parent)
}

fn row<'a, T: Row>(
    table: &'a Table<T>,
    handle: u32,
    kind: ExceptionKind,
    what: &str,
) -> Result<&'a T, Exception> {
    table.get(handle).ok_or_else(|| {
        kind.because(format!("no {what} has the handle {handle}; look the handle up by name"))
    })
}

/// Reverses a short chain without allocating.
fn backwards<T>(chain: impl Iterator<Item = T> + Clone) -> impl Iterator<Item = T> {
    (0..chain.clone().count()).rev().filter_map(move |steps| chain.clone().nth(steps))
}
