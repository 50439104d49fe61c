//! Declaration management.

use pyo3::prelude::*;

use crate::{
    arguments::{Key, Set},
    error::Result,
    federate::Services,
};

#[pymethods]
impl Services {
    /// Adds attributes to what this federate publishes of a class.
    fn publish_object_class_attributes(
        &self,
        object_class: Key,
        attributes: Set<Key>,
    ) -> Result<()> {
        Ok(self.lock()?.publish_object_class_attributes(object_class, &attributes)?)
    }

    /// Stops publishing attributes, and gives up those that it owns.
    fn unpublish_object_class_attributes(
        &self,
        object_class: Key,
        attributes: Set<Key>,
    ) -> Result<()> {
        Ok(self.lock()?.unpublish_object_class_attributes(object_class, &attributes)?)
    }

    /// Stops publishing all attributes of a class.
    fn unpublish_object_class(&self, object_class: Key) -> Result<()> {
        Ok(self.lock()?.unpublish_object_class(object_class)?)
    }

    /// Declares that this federate sends interactions of a class.
    fn publish_interaction_class(&self, interaction_class: Key) -> Result<()> {
        Ok(self.lock()?.publish_interaction_class(interaction_class)?)
    }

    /// Stops publishing an interaction class.
    fn unpublish_interaction_class(&self, interaction_class: Key) -> Result<()> {
        Ok(self.lock()?.unpublish_interaction_class(interaction_class)?)
    }

    /// Adds attributes to what this federate subscribes to of a class.
    fn subscribe_object_class_attributes(
        &self,
        object_class: Key,
        attributes: Set<Key>,
    ) -> Result<()> {
        Ok(self.lock()?.subscribe_object_class_attributes(object_class, &attributes)?)
    }

    /// Stops subscribing to attributes.
    fn unsubscribe_object_class_attributes(
        &self,
        object_class: Key,
        attributes: Set<Key>,
    ) -> Result<()> {
        Ok(self.lock()?.unsubscribe_object_class_attributes(object_class, &attributes)?)
    }

    /// Stops subscribing to all attributes of a class.
    fn unsubscribe_object_class(&self, object_class: Key) -> Result<()> {
        Ok(self.lock()?.unsubscribe_object_class(object_class)?)
    }

    /// Asks for the interactions of a class. Those of its subclasses arrive as this class.
    fn subscribe_interaction_class(&self, interaction_class: Key) -> Result<()> {
        Ok(self.lock()?.subscribe_interaction_class(interaction_class)?)
    }

    /// Stops subscribing to an interaction class.
    fn unsubscribe_interaction_class(&self, interaction_class: Key) -> Result<()> {
        Ok(self.lock()?.unsubscribe_interaction_class(interaction_class)?)
    }

    /// Subscribes to attributes, without causing relevance advisories at the publishers.
    fn subscribe_object_class_attributes_passively(
        &self,
        object_class: Key,
        attributes: Set<Key>,
    ) -> Result<()> {
        Ok(self.lock()?.subscribe_object_class_attributes_passively(object_class, &attributes)?)
    }

    /// Subscribes to an interaction class, without causing relevance advisories at the publishers.
    fn subscribe_interaction_class_passively(&self, interaction_class: Key) -> Result<()> {
        Ok(self.lock()?.subscribe_interaction_class_passively(interaction_class)?)
    }
}
