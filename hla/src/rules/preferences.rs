//! Where one federate departs from the object model's order or transportation.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{AttributeHandle, InteractionClassHandle, ObjectClassHandle, ObjectHandle};

/// The orders, or the transportations, that a federate has chosen for what it sends.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Preferences<T> {
    instances: BTreeMap<ObjectHandle, BTreeMap<AttributeHandle, T>>,
    defaults: BTreeMap<(ObjectClassHandle, AttributeHandle), T>,
    interactions: BTreeMap<InteractionClassHandle, T>,
}

impl<T> Default for Preferences<T> {
    fn default() -> Self {
        Self {
            instances: BTreeMap::new(),
            defaults: BTreeMap::new(),
            interactions: BTreeMap::new(),
        }
    }
}

impl<T: Copy> Preferences<T> {
    /// The choice for an attribute that the federate owns.
    #[inline]
    pub fn attribute(&self, object: ObjectHandle, attribute: AttributeHandle) -> Option<T> {
        self.instances.get(&object)?.get(&attribute).copied()
    }

    /// The choice for an interaction class.
    #[inline]
    pub fn interaction(&self, class: InteractionClassHandle) -> Option<T> {
        self.interactions.get(&class).copied()
    }

    /// Chooses for attributes that the federate owns.
    pub fn set_attributes(&mut self, object: ObjectHandle, attributes: &[AttributeHandle], to: T) {
        self.instances.entry(object).or_default().extend(attributes.iter().map(|it| (*it, to)));
    }

    /// Chooses for attributes that it comes to own from now on, of objects known at `class`.
    pub fn set_default(&mut self, class: ObjectClassHandle, attributes: &[AttributeHandle], to: T) {
        self.defaults.extend(attributes.iter().map(|it| ((class, *it), to)));
    }

    /// Chooses for an interaction class.
    pub fn set_interaction(&mut self, class: InteractionClassHandle, to: T) {
        self.interactions.insert(class, to);
    }

    /// The federate has come to own these attributes, which start from its defaults.
    pub fn adopt(
        &mut self,
        object: ObjectHandle,
        class: ObjectClassHandle,
        attributes: impl IntoIterator<Item = AttributeHandle>,
    ) {
        for attribute in attributes {
            if let Some(&default) = self.defaults.get(&(class, attribute)) {
                self.set_attributes(object, &[attribute], default);
            } else if let Some(chosen) = self.instances.get_mut(&object) {
                chosen.remove(&attribute);
            }
        }
    }

    /// The federate no longer knows the object.
    pub fn forget(&mut self, object: ObjectHandle) {
        self.instances.remove(&object);
    }
}
