//! The federate's own copy of the little state that its calls are checked against.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use standfast_hla::{
    AttributeHandle, Call, Callback, Exception, ExceptionKind as Kind, FederateHandle,
    ObjectClassHandle, ObjectHandle, Order, TimeType,
    fom::ObjectModel,
    rules::{Clock, Declarations, check_object_name},
};

/// The state of a joined federate. It is part of a checkpoint, and so a file format.
#[derive(Serialize, Deserialize)]
pub(crate) struct Mirror {
    pub handle: FederateHandle,
    pub model: Arc<ObjectModel>,
    pub clock: Clock,
    pub declarations: Declarations,
    objects: BTreeMap<ObjectHandle, Known>,
    /// The objects that have a name of their own.
    names: BTreeMap<SmolStr, ObjectHandle>,
    reserved: BTreeSet<SmolStr>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Known {
    pub class: ObjectClassHandle,
    pub name: SmolStr,
    /// Sorted.
    owned: Vec<AttributeHandle>,
}

impl Known {
    pub fn owns(&self, attribute: AttributeHandle) -> bool {
        self.owned.binary_search(&attribute).is_ok()
    }
}

impl Mirror {
    pub fn new(handle: FederateHandle, time_type: TimeType, model: Arc<ObjectModel>) -> Self {
        Self {
            handle,
            model,
            clock: Clock::new(time_type),
            declarations: Declarations::default(),
            objects: BTreeMap::new(),
            names: BTreeMap::new(),
            reserved: BTreeSet::new(),
        }
    }

    #[inline]
    pub fn object(&self, object: ObjectHandle) -> Result<&Known, Exception> {
        self.objects.get(&object).ok_or_else(|| {
            let detail = format!("object {object} was not discovered, or has been deleted");
            Kind::ObjectInstanceNotKnown.because(detail)
        })
    }

    pub fn objects(&self) -> impl Iterator<Item = (ObjectHandle, &Known)> {
        self.objects.iter().map(|(handle, known)| (*handle, known))
    }

    pub fn object_named(&self, name: &str) -> Result<ObjectHandle, Exception> {
        let named = self.names.get(name).copied().or_else(|| ObjectHandle::from_default_name(name));
        named.filter(|it| self.object(*it).is_ok_and(|known| known.name == name)).ok_or_else(|| {
            Kind::ObjectInstanceNotKnown.because(format!("no known object is named {name:?}"))
        })
    }

    /// Checks a call that awaits no reply and, if it is allowed, applies it. Stamps are checked
    /// when they are made.
    #[inline]
    pub fn handle_call(&mut self, call: &Call) -> Result<(), Exception> {
        match call {
            Call::UpdateAttributeValues { object, values, .. } => {
                self.check_owned(*object, values.iter().map(|(attribute, _)| *attribute))?;
            }
            Call::SendInteraction { class, values, .. } => {
                self.declarations.check_send(&self.model, *class, values)?;
            }
            Call::ReserveObjectInstanceName { name } => check_object_name(name)?,
            Call::ReleaseObjectInstanceName { name } => {
                self.check_reserved(name)?;
                self.reserved.remove(name);
            }
            Call::RegisterObjectInstance { object, class, name } => {
                let owned = self.declarations.check_register(&self.model, *class)?;
                let owned = owned.iter().copied().collect();
                if let Some(name) = name {
                    self.check_reserved(name)?;
                    if self.names.contains_key(name) {
                        let detail = format!("another object is named {name:?}");
                        return Err(Kind::ObjectInstanceNameInUse.because(detail));
                    }
                }
                let name = name.clone().unwrap_or_else(|| object.default_name());
                self.learn(*object, Known { class: *class, name, owned });
            }
            Call::DeleteObjectInstance { object, .. } => {
                let known = self.object(*object)?;
                if !known.owns(self.model.privilege_to_delete()) {
                    let detail = format!("{} is not this federate's to delete", known.name);
                    return Err(Kind::DeletePrivilegeNotHeld.because(detail));
                }
                self.forget(*object);
            }
            Call::RequestInstanceAttributeValueUpdate { object, attributes, .. } => {
                self.model
                    .check_attributes(self.object(*object)?.class, attributes.iter().copied())?;
            }
            Call::RequestClassAttributeValueUpdate { class, attributes, .. } => {
                self.model.check_attributes(*class, attributes.iter().copied())?;
            }
            Call::UnpublishObjectClassAttributes { class, .. } => {
                self.declarations.handle_call(&self.model, call)?;
                let published = self.declarations.published(*class);
                for known in self.objects.values_mut().filter(|known| known.class == *class) {
                    known.owned.retain(|it| published.is_some_and(|still| still.contains(it)));
                }
            }
            _ => {
                self.clock.handle_call(call)?;
                self.declarations.handle_call(&self.model, call)?;
            }
        }
        Ok(())
    }

    /// Applies a callback, and says whether the model is to get it. It does not get what was
    /// already on its way when it unsubscribed, or when the object went.
    #[inline]
    pub fn handle_callback(&mut self, callback: &mut Callback) -> bool {
        match callback {
            Callback::TimeAdvanceGrant { time } => self.clock.grant(*time),
            Callback::TimeRegulationEnabled { time, floor } => {
                self.clock.grant(*time);
                self.clock.raise_floor(*floor);
            }
            Callback::TimeConstrainedEnabled { .. } => self.clock.constrain(),
            Callback::ReflectAttributeValues { object, values, .. } => {
                let class = self.objects.get(object).map(|known| known.class);
                let Some(wanted) = class.and_then(|it| self.declarations.subscribed(it)) else {
                    return false;
                };
                values.retain(|(attribute, _)| wanted.contains(attribute));
                return !values.is_empty();
            }
            Callback::ReceiveInteraction { class, values, .. }
                if !self.declarations.subscribes_to(*class) =>
            {
                let mut lineage = self.model.interaction_lineage(*class);
                let Some(nearest) = lineage.find(|it| self.declarations.subscribes_to(*it)) else {
                    return false;
                };
                *class = nearest;
                values.retain(|(parameter, _)| self.model.has_parameter(nearest, *parameter));
            }
            Callback::DiscoverObjectInstance { object, class, name, .. } => {
                self.learn(*object, Known { class: *class, name: name.clone(), owned: Vec::new() });
            }
            Callback::RemoveObjectInstance { object, .. } => return self.forget(*object),
            Callback::ProvideAttributeValueUpdate { object, attributes, .. } => {
                let known = self.objects.get(object);
                attributes.retain(|attribute| known.is_some_and(|it| it.owns(*attribute)));
                return !attributes.is_empty();
            }
            Callback::ObjectInstanceNameReservationSucceeded { name } => {
                self.reserved.insert(name.clone());
            }
            Callback::ObjectModelExtended(model) => {
                self.model = model.clone();
                return false;
            }
            _ => {}
        }
        true
    }

    /// The order that the object model asks for.
    #[inline]
    pub fn preferred_order(&self, attribute: AttributeHandle) -> Result<Order, Exception> {
        Ok(self.model.attribute(attribute)?.order)
    }

    #[inline]
    pub fn check_owned(
        &self,
        object: ObjectHandle,
        mut attributes: impl Iterator<Item = AttributeHandle>,
    ) -> Result<(), Exception> {
        let known = self.object(object)?;
        let Some(attribute) = attributes.find(|it| !known.owns(*it)) else { return Ok(()) };
        self.model.check_attributes(known.class, [attribute])?;
        Err(Kind::AttributeNotOwned.because(format!(
            "this federate does not own {} of {}; publish it before registering the object",
            self.model.attribute(attribute)?.name,
            known.name
        )))
    }

    pub fn is_reserved(&self, name: &str) -> bool {
        self.reserved.contains(name)
    }

    fn check_reserved(&self, name: &str) -> Result<(), Exception> {
        match self.is_reserved(name) {
            true => Ok(()),
            false => {
                Err(Kind::ObjectInstanceNameNotReserved.because(format!("reserve {name:?} first")))
            }
        }
    }

    fn learn(&mut self, object: ObjectHandle, known: Known) {
        if !known.name.starts_with("HLA") {
            self.names.insert(known.name.clone(), object);
        }
        self.objects.insert(object, known);
    }

    fn forget(&mut self, object: ObjectHandle) -> bool {
        let Some(known) = self.objects.remove(&object) else { return false };
        // A timestamped removal can come after the discovery of the name's next bearer.
        if self.names.get(&known.name) == Some(&object) {
            self.names.remove(&known.name);
        }
        true
    }
}
