//! Interactions that are directed at an object.

use pyo3::{prelude::*, types::PyMapping};

use super::object::{borrow, encode_parameters};
use crate::{
    arguments::{At, Key, Set, dispatch},
    error::Result,
    federate::Services,
};

#[pymethods]
impl Services {
    /// Declares that this federate directs these interactions at objects of a class.
    fn publish_object_class_directed_interactions(
        &self,
        object_class: Key,
        interactions: Set<Key>,
    ) -> Result<()> {
        Ok(self.lock()?.publish_object_class_directed_interactions(object_class, &interactions)?)
    }

    /// Stops publishing these directed interactions, or all of the class if none is given.
    #[pyo3(signature = (object_class, interactions = Set(Vec::new())))]
    fn unpublish_object_class_directed_interactions(
        &self,
        object_class: Key,
        interactions: Set<Key>,
    ) -> Result<()> {
        Ok(self
            .lock()?
            .unpublish_object_class_directed_interactions(object_class, &interactions)?)
    }

    /// Asks for these interactions when directed at an object of which it owns an attribute.
    fn subscribe_object_class_directed_interactions(
        &self,
        object_class: Key,
        interactions: Set<Key>,
    ) -> Result<()> {
        Ok(self
            .lock()?
            .subscribe_object_class_directed_interactions(object_class, &interactions)?)
    }

    /// Asks for these interactions when directed at any object of the class that it knows.
    fn subscribe_object_class_directed_interactions_universally(
        &self,
        object_class: Key,
        interactions: Set<Key>,
    ) -> Result<()> {
        Ok(self.lock()?.subscribe_object_class_directed_interactions_universally(
            object_class,
            &interactions,
        )?)
    }

    /// Stops subscribing to these directed interactions, or to all of the class if none is given.
    #[pyo3(signature = (object_class, interactions = Set(Vec::new())))]
    fn unsubscribe_object_class_directed_interactions(
        &self,
        object_class: Key,
        interactions: Set<Key>,
    ) -> Result<()> {
        Ok(self
            .lock()?
            .unsubscribe_object_class_directed_interactions(object_class, &interactions)?)
    }

    /// Sends an interaction to a known object, stamped with `time` if given.
    #[pyo3(signature = (interaction_class, instance, values = None, time = None, tag = None))]
    fn send_directed_interaction(
        &self,
        interaction_class: Key,
        instance: Key<u64>,
        values: Option<&Bound<'_, PyMapping>>,
        time: Option<At>,
        tag: Option<&[u8]>,
    ) -> Result<()> {
        self.about(instance, |fed, object| {
            let (class, encoded) =
                encode_parameters(fed.object_model()?, interaction_class, values)?;
            Ok(fed.send_directed_interaction(
                class,
                object,
                &borrow(&encoded),
                dispatch(time, tag),
            )?)
        })
    }
}
