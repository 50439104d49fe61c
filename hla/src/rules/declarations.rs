//! What one federate publishes and subscribes to.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::Directed;
use crate::{
    AttributeHandle, Call, Exception, ExceptionKind as Kind, InteractionClassHandle,
    ObjectClassHandle, ParameterHandle, Values, fom::ObjectModel,
};

type ByClass = BTreeMap<ObjectClassHandle, BTreeSet<AttributeHandle>>;

/// A federate's publications and subscriptions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Declarations {
    published_objects: ByClass,
    subscribed_objects: ByClass,
    published_interactions: BTreeSet<InteractionClassHandle>,
    subscribed_interactions: BTreeSet<InteractionClassHandle>,
    /// The subscriptions that are not passive, and so cause advisories.
    active_objects: ByClass,
    active_interactions: BTreeSet<InteractionClassHandle>,
    /// Its directed interactions.
    pub directed: Directed,
}

impl Declarations {
    /// Checks a declaration management call and, if it is allowed, applies it. Other calls pass.
    pub fn handle_call(&mut self, model: &ObjectModel, call: &Call) -> Result<(), Exception> {
        match call {
            Call::PublishObjectClassAttributes { class, attributes } => {
                model.check_attributes(*class, attributes.iter().copied())?;
                // Whoever publishes a class implicitly publishes the privilege to delete.
                let privilege = (!attributes.is_empty()).then(|| model.privilege_to_delete());
                add(
                    &mut self.published_objects,
                    *class,
                    attributes.iter().copied().chain(privilege),
                );
            }
            Call::SubscribeObjectClassAttributes { class, attributes } => {
                model.check_attributes(*class, attributes.iter().copied())?;
                add(&mut self.subscribed_objects, *class, attributes.iter().copied());
                add(&mut self.active_objects, *class, attributes.iter().copied());
            }
            Call::SubscribeObjectClassAttributesPassively { class, attributes } => {
                remove(&mut self.active_objects, model, *class, Some(attributes))?;
                add(&mut self.subscribed_objects, *class, attributes.iter().copied());
            }
            Call::UnpublishObjectClassAttributes { class, attributes } => {
                remove(&mut self.published_objects, model, *class, attributes.as_deref())?;
            }
            Call::UnsubscribeObjectClassAttributes { class, attributes } => {
                remove(&mut self.subscribed_objects, model, *class, attributes.as_deref())?;
                remove(&mut self.active_objects, model, *class, attributes.as_deref())?;
            }
            Call::PublishInteractionClass { class } => {
                model.check_parameters(*class, [])?;
                self.published_interactions.insert(*class);
            }
            Call::UnpublishInteractionClass { class } => {
                model.check_parameters(*class, [])?;
                self.published_interactions.remove(class);
            }
            Call::SubscribeInteractionClass { class } => {
                model.check_parameters(*class, [])?;
                self.subscribed_interactions.insert(*class);
                self.active_interactions.insert(*class);
            }
            Call::SubscribeInteractionClassPassively { class } => {
                model.check_parameters(*class, [])?;
                self.subscribed_interactions.insert(*class);
                self.active_interactions.remove(class);
            }
            Call::UnsubscribeInteractionClass { class } => {
                model.check_parameters(*class, [])?;
                self.subscribed_interactions.remove(class);
                self.active_interactions.remove(class);
            }
            _ => self.directed.handle_call(model, call)?,
        }
        Ok(())
    }

    /// The attributes published at exactly this class.
    pub fn published(&self, class: ObjectClassHandle) -> Option<&BTreeSet<AttributeHandle>> {
        self.published_objects.get(&class)
    }

    /// The attributes subscribed to at exactly this class.
    pub fn subscribed(&self, class: ObjectClassHandle) -> Option<&BTreeSet<AttributeHandle>> {
        self.subscribed_objects.get(&class)
    }

    /// Whether exactly this interaction class is subscribed to.
    pub fn subscribes_to(&self, class: InteractionClassHandle) -> bool {
        self.subscribed_interactions.contains(&class)
    }

    /// The object classes that it publishes, with their attributes.
    pub fn published_objects(
        &self,
    ) -> impl Iterator<Item = (ObjectClassHandle, &BTreeSet<AttributeHandle>)> {
        self.published_objects.iter().map(|(class, attributes)| (*class, attributes))
    }

    /// The interaction classes that it publishes.
    pub fn published_interactions(&self) -> impl Iterator<Item = InteractionClassHandle> {
        self.published_interactions.iter().copied()
    }

    /// Whether `attribute` is published at exactly this class.
    pub fn publishes(&self, class: ObjectClassHandle, attribute: AttributeHandle) -> bool {
        self.published(class).is_some_and(|published| published.contains(&attribute))
    }

    /// Whether `attribute` is subscribed to at exactly this class, and not passively.
    pub fn wants_attribute(&self, class: ObjectClassHandle, attribute: AttributeHandle) -> bool {
        self.active_objects.get(&class).is_some_and(|active| active.contains(&attribute))
    }

    /// Whether exactly this interaction class is subscribed to, and not passively.
    pub fn wants_interaction(&self, class: InteractionClassHandle) -> bool {
        self.active_interactions.contains(&class)
    }

    /// The attributes that the federate would own of an instance that it registered now.
    pub fn check_register(
        &self,
        model: &ObjectModel,
        class: ObjectClassHandle,
    ) -> Result<&BTreeSet<AttributeHandle>, Exception> {
        let name = &model.object_class(class)?.name;
        self.published(class).ok_or_else(|| {
            Kind::ObjectClassNotPublished.because(format!("publish {name} before registering one"))
        })
    }

    /// Whether this interaction may be sent.
    pub fn check_send(
        &self,
        model: &ObjectModel,
        class: InteractionClassHandle,
        values: &Values<ParameterHandle>,
    ) -> Result<(), Exception> {
        model.check_parameters(class, values.iter().map(|(parameter, _)| *parameter))?;
        if self.published_interactions.contains(&class) {
            return Ok(());
        }
        let name = &model.interaction_class(class)?.name;
        Err(Kind::InteractionClassNotPublished.because(format!("publish {name} before sending it")))
    }
}

fn add(map: &mut ByClass, class: ObjectClassHandle, new: impl Iterator<Item = AttributeHandle>) {
    for attribute in new {
        map.entry(class).or_default().insert(attribute);
    }
}

fn remove(
    map: &mut ByClass,
    model: &ObjectModel,
    class: ObjectClassHandle,
    attributes: Option<&[AttributeHandle]>,
) -> Result<(), Exception> {
    model.check_attributes(class, attributes.unwrap_or_default().iter().copied())?;
    if let Some(set) = map.get_mut(&class) {
        set.retain(|attribute| attributes.is_some_and(|gone| !gone.contains(attribute)));
        if set.is_empty() {
            map.remove(&class);
        }
    }
    Ok(())
}
