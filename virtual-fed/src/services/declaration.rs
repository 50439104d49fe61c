//! Declaration management.

use standfast_hla::{AttributeHandle, Call, Exception, InteractionClassHandle, ObjectClassHandle};

use crate::{Federate, Member, Named, Result};

impl Federate {
    /// Adds attributes to what this federate publishes of a class.
    pub fn publish_object_class_attributes(
        &mut self,
        class: impl Named<ObjectClassHandle>,
        attributes: &[impl Member<ObjectClassHandle, AttributeHandle>],
    ) -> Result<()> {
        let (class, attributes) = self.resolve_attributes(class, attributes)?;
        self.tell(&Call::PublishObjectClassAttributes { class, attributes })
    }

    /// Stops publishing attributes, and gives up those that it owns.
    pub fn unpublish_object_class_attributes(
        &mut self,
        class: impl Named<ObjectClassHandle>,
        attributes: &[impl Member<ObjectClassHandle, AttributeHandle>],
    ) -> Result<()> {
        let (class, attributes) = self.resolve_attributes(class, attributes)?;
        self.tell(&Call::UnpublishObjectClassAttributes { class, attributes: Some(attributes) })
    }

    /// Stops publishing all attributes of a class.
    pub fn unpublish_object_class(&mut self, class: impl Named<ObjectClassHandle>) -> Result<()> {
        let class = self.resolve(class)?;
        self.tell(&Call::UnpublishObjectClassAttributes { class, attributes: None })
    }

    /// Adds attributes to what this federate subscribes to of a class.
    pub fn subscribe_object_class_attributes(
        &mut self,
        class: impl Named<ObjectClassHandle>,
        attributes: &[impl Member<ObjectClassHandle, AttributeHandle>],
    ) -> Result<()> {
        let (class, attributes) = self.resolve_attributes(class, attributes)?;
        self.tell(&Call::SubscribeObjectClassAttributes { class, attributes })
    }

    /// Stops subscribing to attributes.
    pub fn unsubscribe_object_class_attributes(
        &mut self,
        class: impl Named<ObjectClassHandle>,
        attributes: &[impl Member<ObjectClassHandle, AttributeHandle>],
    ) -> Result<()> {
        let (class, attributes) = self.resolve_attributes(class, attributes)?;
        self.tell(&Call::UnsubscribeObjectClassAttributes { class, attributes: Some(attributes) })
    }

    /// Stops subscribing to all attributes of a class.
    pub fn unsubscribe_object_class(&mut self, class: impl Named<ObjectClassHandle>) -> Result<()> {
        let class = self.resolve(class)?;
        self.tell(&Call::UnsubscribeObjectClassAttributes { class, attributes: None })
    }

    /// Declares that this federate sends interactions of a class.
    pub fn publish_interaction_class(
        &mut self,
        class: impl Named<InteractionClassHandle>,
    ) -> Result<()> {
        self.tell(&Call::PublishInteractionClass { class: self.resolve(class)? })
    }

    /// Stops publishing an interaction class.
    pub fn unpublish_interaction_class(
        &mut self,
        class: impl Named<InteractionClassHandle>,
    ) -> Result<()> {
        self.tell(&Call::UnpublishInteractionClass { class: self.resolve(class)? })
    }

    /// Asks for the interactions of a class. Those of its subclasses arrive as this class.
    pub fn subscribe_interaction_class(
        &mut self,
        class: impl Named<InteractionClassHandle>,
    ) -> Result<()> {
        self.tell(&Call::SubscribeInteractionClass { class: self.resolve(class)? })
    }

    /// Stops subscribing to an interaction class.
    pub fn unsubscribe_interaction_class(
        &mut self,
        class: impl Named<InteractionClassHandle>,
    ) -> Result<()> {
        self.tell(&Call::UnsubscribeInteractionClass { class: self.resolve(class)? })
    }

    pub(crate) fn resolve<Handle>(&self, class: impl Named<Handle>) -> Result<Handle, Exception> {
        class.resolve(&self.mirror()?.model)
    }

    pub(crate) fn resolve_attributes(
        &self,
        class: impl Named<ObjectClassHandle>,
        attributes: &[impl Member<ObjectClassHandle, AttributeHandle>],
    ) -> Result<(ObjectClassHandle, Vec<AttributeHandle>), Exception> {
        let (class, model) = (self.resolve(class)?, &self.mirror()?.model);
        let attributes = attributes.iter().map(|attribute| attribute.resolve_in(model, class));
        Ok((class, attributes.collect::<Result<_, _>>()?))
    }
}
