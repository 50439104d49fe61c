//! Changing the order and the transportation of what this federate sends.

use pyo3::prelude::*;
use standfast_virtual_fed::{
    ExceptionKind,
    hla::{FederateHandle, Order, Transportation},
};

use crate::{
    arguments::{Key, Set},
    error::Result,
    federate::Services,
};

/// Each is at the place of its variant, which is its handle.
const ORDERS: [(&str, Order); 2] = [("Receive", Order::Receive), ("TimeStamp", Order::Timestamp)];
const TRANSPORTATIONS: [(&str, Transportation); 2] =
    [("HLAreliable", Transportation::Reliable), ("HLAbestEffort", Transportation::BestEffort)];

#[pymethods]
impl Services {
    /// Sets the order of this federate's updates of attributes, for as long as it owns them.
    fn change_attribute_order_type(
        &self,
        instance: Key<u64>,
        attributes: Set<Key>,
        order: Key,
    ) -> Result<()> {
        self.about(instance, |fed, object| {
            Ok(fed.change_attribute_order_type(object, &attributes, order.order()?)?)
        })
    }

    /// Sets the order of the attributes that it registers or acquires from now on.
    fn change_default_attribute_order_type(
        &self,
        object_class: Key,
        attributes: Set<Key>,
        order: Key,
    ) -> Result<()> {
        Ok(self.lock()?.change_default_attribute_order_type(
            object_class,
            &attributes,
            order.order()?,
        )?)
    }

    /// Sets the order in which this federate sends a published interaction class.
    fn change_interaction_order_type(&self, interaction_class: Key, order: Key) -> Result<()> {
        Ok(self.lock()?.change_interaction_order_type(interaction_class, order.order()?)?)
    }

    /// Sets the transportation of owned attributes, which a callback confirms. Delivery is reliable
    /// either way.
    fn request_attribute_transportation_type_change(
        &self,
        instance: Key<u64>,
        attributes: Set<Key>,
        transportation: Key,
    ) -> Result<()> {
        self.about(instance, |fed, object| {
            Ok(fed.request_attribute_transportation_type_change(
                object,
                &attributes,
                transportation.transportation()?,
            )?)
        })
    }

    /// Sets the transportation of the attributes that it registers or acquires from now on.
    fn change_default_attribute_transportation_type(
        &self,
        object_class: Key,
        attributes: Set<Key>,
        transportation: Key,
    ) -> Result<()> {
        Ok(self.lock()?.change_default_attribute_transportation_type(
            object_class,
            &attributes,
            transportation.transportation()?,
        )?)
    }

    /// Asks for the transportation that an attribute's owner uses. A callback answers.
    fn query_attribute_transportation_type(
        &self,
        instance: Key<u64>,
        attribute: Key,
    ) -> Result<()> {
        self.about(instance, |fed, object| {
            Ok(fed.query_attribute_transportation_type(object, attribute)?)
        })
    }

    /// Sets the transportation of a published interaction class, which a callback confirms.
    fn request_interaction_transportation_type_change(
        &self,
        interaction_class: Key,
        transportation: Key,
    ) -> Result<()> {
        Ok(self.lock()?.request_interaction_transportation_type_change(
            interaction_class,
            transportation.transportation()?,
        )?)
    }

    /// Asks for the transportation that a federate uses for a class. A callback answers.
    fn query_interaction_transportation_type(
        &self,
        federate: u32,
        interaction_class: Key,
    ) -> Result<()> {
        Ok(self
            .lock()?
            .query_interaction_transportation_type(FederateHandle(federate), interaction_class)?)
    }

    /// The handle of the order named `Receive` or `TimeStamp`.
    fn get_order_type(&self, name: &str) -> Result<u32> {
        Ok(Key::Name(name.into()).order()? as u32)
    }

    /// The standard's name of an order.
    fn get_order_name(&self, handle: u32) -> Result<&'static str> {
        Ok(ORDERS[Key::Handle(handle).order()? as usize].0)
    }

    /// The handle of the transportation named `HLAreliable` or `HLAbestEffort`.
    fn get_transportation_type_handle(&self, name: &str) -> Result<u32> {
        Ok(Key::Name(name.into()).transportation()? as u32)
    }

    /// The standard's name of a transportation.
    fn get_transportation_type_name(&self, handle: u32) -> Result<&'static str> {
        Ok(transportation_name(Key::Handle(handle).transportation()?))
    }
}

pub fn transportation_name(transportation: Transportation) -> &'static str {
    TRANSPORTATIONS[transportation as usize].0
}

impl Key {
    fn order(&self) -> Result<Order> {
        self.either(ORDERS, ExceptionKind::InvalidOrderName)
    }

    fn transportation(&self) -> Result<Transportation> {
        self.either(TRANSPORTATIONS, ExceptionKind::InvalidTransportationName)
    }

    fn either<T: Copy>(&self, both: [(&str, T); 2], kind: ExceptionKind) -> Result<T> {
        let found = match self {
            Self::Name(name) => both.iter().find(|it| it.0 == name),
            Self::Handle(handle) => both.get(*handle as usize),
        };
        let detail = || format!("give {} or {}, or the handle of one", both[0].0, both[1].0);
        Ok(found.ok_or_else(|| kind.because(detail()))?.1)
    }
}
