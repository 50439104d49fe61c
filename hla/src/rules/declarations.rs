//! What one federate publishes and subscribes to.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::{Directed, Interest, ManagementRequest, Subscriptions, Topic};
use crate::{
    AttributeHandle, AttributeRegions, Call, Distribution, Exception, ExceptionKind as Kind,
    InteractionClassHandle, ObjectClassHandle, ParameterHandle, Values, calls, fom::ObjectModel,
};

type ByClass = BTreeMap<ObjectClassHandle, BTreeSet<AttributeHandle>>;

/// A federate's publications and subscriptions.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Declarations {
    published_objects: ByClass,
    published_interactions: BTreeSet<InteractionClassHandle>,
    /// What it subscribes to, and in which regions.
    pub subscriptions: Subscriptions,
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
                self.subscribe(model, *class, attributes, Interest::Active)?;
            }
            Call::SubscribeObjectClassAttributesPassively { class, attributes } => {
                self.subscribe(model, *class, attributes, Interest::Passive)?;
            }
            Call::UnpublishObjectClassAttributes { class, attributes } => {
                remove(&mut self.published_objects, model, *class, attributes.as_deref())?;
            }
            Call::UnsubscribeObjectClassAttributes { class, attributes } => {
                let all = || self.subscribed(*class).into_iter().flatten().copied().collect();
                let attributes = attributes.clone().unwrap_or_else(all);
                self.subscribe(model, *class, &attributes, Interest::None)?;
            }
            Call::PublishInteractionClass { class } => {
                model.check_parameters(*class, [])?;
                // What is unsupported is refused when it is sent, at no cost to other sends.
                if ManagementRequest::of(model, *class).is_ok() {
                    self.published_interactions.insert(*class);
                }
            }
            Call::UnpublishInteractionClass { class } => {
                model.check_parameters(*class, [])?;
                self.published_interactions.remove(class);
            }
            Call::SubscribeInteractionClass { class }
            | Call::SubscribeInteractionClassPassively { class }
            | Call::UnsubscribeInteractionClass { class } => {
                model.check_parameters(*class, [])?;
                let interest = match call {
                    Call::SubscribeInteractionClass { .. } => Interest::Active,
                    Call::SubscribeInteractionClassPassively { .. } => Interest::Passive,
                    _ => Interest::None,
                };
                self.subscriptions.set(None, Topic::Interaction(*class), interest);
            }
            calls!(directed_declaration) => self.directed.handle_call(model, call)?,
            calls!(federation | synchronization | save | naming | object)
            | calls!(message | transportation | ownership | clock | time)
            | calls!(distribution | support | note) => {}
        }
        Ok(())
    }

    fn subscribe(
        &mut self,
        model: &ObjectModel,
        class: ObjectClassHandle,
        attributes: &[AttributeHandle],
        interest: Interest,
    ) -> Result<(), Exception> {
        model.check_attributes(class, attributes.iter().copied())?;
        for attribute in attributes {
            self.subscriptions.set(None, Topic::Attribute(class, *attribute), interest);
        }
        Ok(())
    }

    /// Checks what a call with regions needs published, and applies it if it is a subscription.
    /// [`Regions::check`](super::Regions::check) must have passed it.
    pub fn handle_distribution(
        &mut self,
        model: &ObjectModel,
        call: &Distribution,
    ) -> Result<(), Exception> {
        use Distribution::*;
        let interest = match call {
            SubscribeAttributes { active: true, .. }
            | SubscribeInteraction { active: true, .. } => Interest::Active,
            SubscribeAttributes { .. } | SubscribeInteraction { .. } => Interest::Passive,
            _ => Interest::None,
        };
        let mut set = |region, topic| self.subscriptions.set(Some(region), topic, interest);
        match call {
            SubscribeAttributes { class, pairs, .. } | UnsubscribeAttributes { class, pairs } => {
                pairs.iter().for_each(|(it, region)| set(*region, Topic::Attribute(*class, *it)));
            }
            SubscribeInteraction { class, regions, .. }
            | UnsubscribeInteraction { class, regions } => {
                regions.iter().for_each(|region| set(*region, Topic::Interaction(*class)));
            }
            Register { class, pairs, .. } => self.check_published(model, *class, pairs)?,
            SendInteraction { class, values, .. } => self.check_send(model, *class, values)?,
            Commit { .. }
            | DeleteRegion { .. }
            | Associate { .. }
            | Unassociate { .. }
            | RequestUpdate { .. }
            | GetConveySwitch
            | SetConveySwitch { .. } => {}
        }
        Ok(())
    }

    fn check_published(
        &self,
        model: &ObjectModel,
        class: ObjectClassHandle,
        pairs: &AttributeRegions,
    ) -> Result<(), Exception> {
        let published = self.check_register(model, class)?;
        let Some((stray, _)) = pairs.iter().find(|(it, _)| !published.contains(it)) else {
            return Ok(());
        };
        let name = &model.attribute(*stray)?.name;
        let detail = format!("publish {name} before registering it with a region");
        Err(Kind::AttributeNotPublished.because(detail))
    }

    /// The attributes published at exactly this class.
    pub fn published(&self, class: ObjectClassHandle) -> Option<&BTreeSet<AttributeHandle>> {
        self.published_objects.get(&class)
    }

    /// The attributes subscribed to at exactly this class, in any region.
    #[inline]
    pub fn subscribed(&self, class: ObjectClassHandle) -> Option<&BTreeSet<AttributeHandle>> {
        self.subscriptions.attributes.get(&class)
    }

    /// Whether exactly this interaction class is subscribed to.
    pub fn subscribes_to(&self, class: InteractionClassHandle) -> bool {
        self.subscriptions.interactions.contains(&class)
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
        self.subscriptions.anywhere(Topic::Attribute(class, attribute)) == Interest::Active
    }

    /// Whether exactly this interaction class is subscribed to, and not passively.
    pub fn wants_interaction(&self, class: InteractionClassHandle) -> bool {
        self.subscriptions.anywhere(Topic::Interaction(class)) == Interest::Active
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
        ManagementRequest::of(model, class)?;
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
