//! Changing the order and the transportation of what this federate sends.

use standfast_hla::{
    AttributeHandle, Call, ExceptionKind as Kind, FederateHandle, InteractionClassHandle,
    ObjectClassHandle, ObjectHandle, Order, Transportation,
};

use crate::{Federate, Member, Named, Result};

impl Federate {
    /// Sets the order of this federate's updates of attributes, for as long as it owns them.
    pub fn change_attribute_order_type(
        &mut self,
        object: ObjectHandle,
        attributes: &[impl Member<ObjectClassHandle, AttributeHandle>],
        order: Order,
    ) -> Result<()> {
        let attributes = self.resolve_attributes_of(object, attributes)?;
        let mirror = self.mirror_mut()?;
        mirror.check_owned(object, attributes.iter().copied())?;
        mirror.orders.set_attributes(object, &attributes, order);
        Ok(())
    }

    /// Sets the order of the attributes that it registers or acquires from now on.
    pub fn change_default_attribute_order_type(
        &mut self,
        class: impl Named<ObjectClassHandle>,
        attributes: &[impl Member<ObjectClassHandle, AttributeHandle>],
        order: Order,
    ) -> Result<()> {
        let (class, attributes) = self.resolve_attributes(class, attributes)?;
        let mirror = self.mirror_mut()?;
        mirror.model.check_attributes(class, attributes.iter().copied())?;
        mirror.orders.set_default(class, &attributes, order);
        Ok(())
    }

    /// Sets the order in which this federate sends a published interaction class.
    pub fn change_interaction_order_type(
        &mut self,
        class: impl Named<InteractionClassHandle>,
        order: Order,
    ) -> Result<()> {
        let class = self.resolve(class)?;
        let mirror = self.mirror_mut()?;
        mirror.declarations.check_send(&mirror.model, class, &Vec::new())?;
        mirror.orders.set_interaction(class, order);
        Ok(())
    }

    /// Sets the transportation of owned attributes, which a callback confirms. Delivery is reliable
    /// either way.
    pub fn request_attribute_transportation_type_change(
        &mut self,
        object: ObjectHandle,
        attributes: &[impl Member<ObjectClassHandle, AttributeHandle>],
        transportation: Transportation,
    ) -> Result<()> {
        let attributes = self.resolve_attributes_of(object, attributes)?;
        self.mirror()?.check_owned(object, attributes.iter().copied())?;
        let call =
            Call::RequestAttributeTransportationTypeChange { object, attributes, transportation };
        self.ask(&call).map(drop)
    }

    /// Sets the transportation of the attributes that it registers or acquires from now on.
    pub fn change_default_attribute_transportation_type(
        &mut self,
        class: impl Named<ObjectClassHandle>,
        attributes: &[impl Member<ObjectClassHandle, AttributeHandle>],
        transportation: Transportation,
    ) -> Result<()> {
        let (class, attributes) = self.resolve_attributes(class, attributes)?;
        let call =
            Call::ChangeDefaultAttributeTransportationType { class, attributes, transportation };
        self.ask(&call).map(drop)
    }

    /// Asks for the transportation that an attribute's owner uses. A callback answers.
    pub fn query_attribute_transportation_type(
        &mut self,
        object: ObjectHandle,
        attribute: impl Member<ObjectClassHandle, AttributeHandle>,
    ) -> Result<()> {
        let mirror = self.mirror()?;
        let attribute = attribute.resolve_in(&mirror.model, mirror.object(object)?.class)?;
        self.ask(&Call::QueryAttributeTransportationType { object, attribute }).map(drop)
    }

    /// Sets the transportation of a published interaction class, which a callback confirms.
    pub fn request_interaction_transportation_type_change(
        &mut self,
        class: impl Named<InteractionClassHandle>,
        transportation: Transportation,
    ) -> Result<()> {
        let class = self.resolve(class)?;
        self.ask(&Call::RequestInteractionTransportationTypeChange { class, transportation })
            .map(drop)
    }

    /// Asks for the transportation that a federate uses for a class. A callback answers.
    pub fn query_interaction_transportation_type(
        &mut self,
        federate: FederateHandle,
        class: impl Named<InteractionClassHandle>,
    ) -> Result<()> {
        let class = self.resolve(class)?;
        self.ask(&Call::QueryInteractionTransportationType { federate, class }).map(drop)
    }

    /// The order named `Receive` or `TimeStamp`.
    pub fn get_order_type(&self, name: &str) -> Result<Order> {
        let found = [Order::Receive, Order::Timestamp]
            .into_iter()
            .find(|it| self.get_order_name(*it) == name);
        let detail = || format!("{name:?} is neither Receive nor TimeStamp");
        Ok(found.ok_or_else(|| Kind::InvalidOrderName.because(detail()))?)
    }

    /// The standard's name of an order.
    pub fn get_order_name(&self, order: Order) -> &'static str {
        match order {
            Order::Receive => "Receive",
            Order::Timestamp => "TimeStamp",
        }
    }

    /// The transportation named `HLAreliable` or `HLAbestEffort`.
    pub fn get_transportation_type_handle(&self, name: &str) -> Result<Transportation> {
        let both = [Transportation::Reliable, Transportation::BestEffort];
        let found = both.into_iter().find(|it| self.get_transportation_type_name(*it) == name);
        let detail = || format!("{name:?} is neither HLAreliable nor HLAbestEffort");
        Ok(found.ok_or_else(|| Kind::InvalidTransportationName.because(detail()))?)
    }

    /// The standard's name of a transportation.
    pub fn get_transportation_type_name(&self, transportation: Transportation) -> &'static str {
        match transportation {
            Transportation::Reliable => "HLAreliable",
            Transportation::BestEffort => "HLAbestEffort",
        }
    }
}
