//! The federate's own copy of the little state that its calls are checked against.

use std::{
    collections::{BTreeMap, BTreeSet, VecDeque},
    sync::Arc,
};

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use smol_str::SmolStr;
use standfast_hla::{
    AttributeHandle, Call, Callback, Distribution, Exception, ExceptionKind as Kind,
    FederateHandle, ObjectClassHandle, ObjectHandle, ObjectMap, Order, Reconstituted, Stamp,
    TimeType, Update, callbacks, calls,
    fom::ObjectModel,
    rules::{Clock, Declarations, Preferences, Regions, check_object_name, check_object_names},
};

use crate::{Dispatch, drafts::Drafts, retractions::Retractions};

/// The state of a joined federate. It is part of a checkpoint, and so a file format.
#[derive(Serialize, Deserialize)]
pub(crate) struct Mirror {
    pub handle: FederateHandle,
    pub model: Arc<ObjectModel>,
    pub clock: Clock,
    pub declarations: Declarations,
    /// The sender stamps its messages, so the executive never hears of these.
    pub orders: Preferences<Order>,
    pub retractions: Retractions,
    pub drafts: Drafts,
    pub regions: Regions,
    objects: ObjectMap<Known>,
    /// The objects that have a name of their own. A name that this federate has reserved stays
    /// after a local deletion, since the object still bears it.
    names: BTreeMap<SmolStr, ObjectHandle>,
    reserved: BTreeSet<SmolStr>,
    /// Known objects whose discovery the model has yet to be handed. Format 1 has none.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    foreseen: BTreeSet<ObjectHandle>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Known {
    pub class: ObjectClassHandle,
    pub name: SmolStr,
    /// Sorted. The executive may know of acquisitions that this lacks, but of no loss.
    owned: SmallVec<[AttributeHandle; 4]>,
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
            orders: Preferences::default(),
            retractions: Retractions::default(),
            drafts: Drafts::default(),
            regions: Regions::default(),
            objects: ObjectMap::default(),
            names: BTreeMap::new(),
            reserved: BTreeSet::new(),
            foreseen: BTreeSet::new(),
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
                self.release(name);
            }
            Call::ReserveMultipleObjectInstanceNames { names } => check_object_names(names)?,
            Call::ReleaseMultipleObjectInstanceNames { names } => {
                names.iter().try_for_each(|name| self.check_reserved(name))?;
                names.iter().for_each(|name| self.release(name));
            }
            Call::SendDirectedInteraction { class, object, values, .. } => {
                let target = self.object(*object)?.class;
                self.declarations.directed.check_send(&self.model, target, *class, values)?;
            }
            Call::DisableTimeRegulation => {
                self.clock.handle_call(call)?;
                self.retractions.spend_all();
            }
            Call::RegisterObjectInstance { object, class, name } => {
                let owned = self.declarations.check_register(&self.model, *class)?;
                let owned = SmallVec::from_iter(owned.iter().copied());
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
            Call::Distribution(call) => self.handle_distribution(call)?,
            Call::UnpublishObjectClassAttributes { class, .. } => {
                self.declarations.handle_call(&self.model, call)?;
                let published = self.declarations.published(*class);
                for known in self.objects.values_mut().filter(|known| known.class == *class) {
                    known.owned.retain(|it| published.is_some_and(|still| still.contains(it)));
                }
            }
            Call::EnableTimeRegulation { .. }
            | Call::EnableTimeConstrained
            | Call::DisableTimeConstrained
            | Call::Advance { .. }
            | Call::AdvanceAhead { .. }
            | Call::EnableAsynchronousDelivery
            | Call::DisableAsynchronousDelivery
            | Call::ModifyLookahead { .. } => self.clock.handle_call(call)?,
            Call::PublishObjectClassAttributes { .. }
            | Call::PublishInteractionClass { .. }
            | Call::UnpublishInteractionClass { .. }
            | Call::SubscribeObjectClassAttributes { .. }
            | Call::UnsubscribeObjectClassAttributes { .. }
            | Call::SubscribeInteractionClass { .. }
            | Call::UnsubscribeInteractionClass { .. }
            | Call::SubscribeObjectClassAttributesPassively { .. }
            | Call::SubscribeInteractionClassPassively { .. }
            | calls!(directed_declaration) => self.declarations.handle_call(&self.model, call)?,
            // Each of its updates or advances was checked alone.
            Call::UpdateInBulk { .. } | Call::RanAhead { .. } => {}
            // The executive checks these, or there is nothing to check.
            Call::LocalDeleteObjectInstance { .. }
            | calls!(federation | synchronization | save | transportation)
            | calls!(ownership)
            | calls!(time | support | note) => {}
        }
        Ok(())
    }

    fn handle_distribution(&mut self, call: &Distribution) -> Result<(), Exception> {
        self.regions.check(&self.model, self.handle, call, |it| Ok(self.object(it)?.class))?;
        self.declarations.handle_distribution(&self.model, call)?;
        match *call {
            Distribution::Commit { ref regions } => self.regions.0.extend(regions.iter().cloned()),
            Distribution::Register { object, class, ref name, .. } => {
                self.handle_call(&Call::RegisterObjectInstance {
                    object,
                    class,
                    name: name.clone(),
                })?;
            }
            Distribution::DeleteRegion { .. }
            | Distribution::Associate { .. }
            | Distribution::Unassociate { .. }
            | Distribution::SubscribeAttributes { .. }
            | Distribution::UnsubscribeAttributes { .. }
            | Distribution::SubscribeInteraction { .. }
            | Distribution::UnsubscribeInteraction { .. }
            | Distribution::SendInteraction { .. }
            | Distribution::RequestUpdate { .. }
            | Distribution::GetConveySwitch
            | Distribution::SetConveySwitch { .. } => {}
        }
        Ok(())
    }

    /// Applies a callback, and says whether the model is to get it. It does not get what was
    /// already on its way when it unsubscribed, or when the object went.
    #[inline]
    pub fn handle_callback(&mut self, callback: &mut Callback) -> bool {
        match callback {
            Callback::TimeAdvanceGrant { time } | Callback::FlushQueueGrant { time, .. } => {
                self.clock.grant(*time);
            }
            Callback::TimeRegulationEnabled { time, floor } => {
                self.clock.grant(*time);
                self.clock.raise_floor(*floor);
            }
            Callback::TimeConstrainedEnabled { .. } => self.clock.constrain(),
            Callback::ReflectAttributeValues { object, values, .. } => {
                let known = self.objects.get(object);
                let wanted = known.and_then(|known| self.declarations.subscribed(known.class));
                values.retain(|(attribute, _)| wanted.is_some_and(|it| it.contains(attribute)));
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
            // It was foreseen, or a deletion that it never had is retracted. A namesake may have
            // come and gone.
            Callback::DiscoverObjectInstance { object, .. }
                if self.objects.contains_key(object) =>
            {
                self.objects.remove(object).into_iter().for_each(|it| self.enter(*object, it));
                return self.foreseen.remove(object);
            }
            Callback::DiscoverObjectInstance { object, class, name, .. } => {
                self.learn(
                    *object,
                    Known { class: *class, name: name.clone(), owned: SmallVec::new() },
                );
            }
            Callback::RemoveObjectInstance { object, .. } => return self.forget(*object),
            Callback::ReceiveDirectedInteraction { class, object, .. } => {
                // Whether it was an owner then is the executive's to say.
                let receives = |known: &Known| {
                    self.declarations.directed.receives(&self.model, known.class, *class, true)
                };
                return self.objects.get(object).is_some_and(receives);
            }
            Callback::AttributeOwnershipAcquisitionNotification { object, attributes, .. } => {
                let Some(known) = self.objects.get_mut(object) else { return false };
                attributes.retain(|attribute| !known.owns(*attribute));
                known.owned.extend_from_slice(attributes);
                known.owned.sort();
                self.orders.adopt(*object, known.class, attributes.iter().copied());
                return !attributes.is_empty();
            }
            Callback::ProvideAttributeValueUpdate { object, attributes, .. }
            | Callback::RequestAttributeOwnershipRelease { object, attributes, .. }
            | Callback::RequestDivestitureConfirmation { object, attributes, .. }
            | Callback::TurnUpdatesOnForObjectInstance { object, attributes }
            | Callback::TurnUpdatesOffForObjectInstance { object, attributes } => {
                let known = self.objects.get(object);
                attributes.retain(|attribute| known.is_some_and(|it| it.owns(*attribute)));
                return !attributes.is_empty();
            }
            Callback::ObjectInstanceNameReservationSucceeded { name } => {
                self.reserved.insert(name.clone());
            }
            Callback::MultipleObjectInstanceNameReservationSucceeded { names } => {
                self.reserved.extend(names.iter().cloned());
            }
            Callback::ObjectModelExtended(model) => {
                self.model = model.clone();
                return false;
            }
            Callback::ReceiveInteraction { .. }
            | Callback::ReflectInBulk { .. }
            | Callback::Reply(_)
            | Callback::FederateResigned { .. }
            | Callback::ObjectInstanceNameReservationFailed { .. }
            | Callback::MultipleObjectInstanceNameReservationFailed { .. }
            | Callback::AttributesInScope { .. }
            | Callback::AttributesOutOfScope { .. }
            | Callback::RequestAttributeOwnershipAssumption { .. }
            | Callback::AttributeOwnershipUnavailable { .. }
            | Callback::ConfirmAttributeOwnershipAcquisitionCancellation { .. }
            | Callback::AttributeIsNotOwned { .. }
            | Callback::AttributeIsOwnedByRti { .. }
            | Callback::InformAttributeOwnership { .. }
            | callbacks!(synchronization | save | declaration | transportation | time) => {}
        }
        true
    }

    /// Learns of the classes and the objects that `pending` callbacks tell of, so that the model can
    /// use them at once. It is still handed each discovery in its turn.
    pub fn foresee(&mut self, pending: &mut VecDeque<Callback>) {
        let mut removed = BTreeSet::new();
        pending.retain(|callback| {
            if let Callback::RemoveObjectInstance { object, .. } = callback {
                removed.insert(*object);
            }
            let Callback::ObjectModelExtended(model) = callback else { return true };
            self.model = model.clone();
            false
        });
        for callback in pending {
            if let Callback::DiscoverObjectInstance { object, class, name, .. } = callback
                && !removed.contains(object)
                && !self.objects.contains_key(object)
            {
                self.learn(
                    *object,
                    Known { class: *class, name: name.clone(), owned: SmallVec::new() },
                );
                self.foreseen.insert(*object);
            }
        }
    }

    /// The object of `update`, if the model is to get all of its values.
    #[inline]
    pub fn wants_whole(&self, update: Update<'_>) -> Option<&Known> {
        let known = self.objects.get(&update.object)?;
        let wanted = self.declarations.subscribed(known.class)?;
        update.attributes().all(|it| wanted.contains(&it)).then_some(known)
    }

    /// The order that this federate has chosen, or else the object model.
    #[inline]
    pub fn preferred_order(
        &self,
        object: ObjectHandle,
        attribute: AttributeHandle,
    ) -> Result<Order, Exception> {
        let declared = self.model.attribute(attribute)?.order;
        Ok(self.orders.attribute(object, attribute).unwrap_or(declared))
    }

    /// The stamp of a message that is sent now, if it has a time.
    #[inline]
    pub fn stamp(&self, at: &Dispatch, preferred: Order) -> Result<Option<Stamp>, Exception> {
        let Some(time) = at.time else { return Ok(None) };
        let ordered = at.ordered && self.clock.stamp(time, Order::Timestamp).is_ok();
        let mut stamp =
            self.clock.stamp(time, if ordered { Order::Timestamp } else { preferred })?;
        if let Some(handle) = at.retraction {
            self.retractions.check(handle)?;
            stamp.retraction = Some(handle.serial);
        }
        Ok(Some(stamp))
    }

    /// The executive has taken these attributes, which are sorted.
    pub fn disown(&mut self, object: ObjectHandle, lost: &[AttributeHandle]) {
        if let Some(known) = self.objects.get_mut(&object) {
            known.owned.retain(|attribute| lost.binary_search(attribute).is_err());
        }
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
            "this federate does not own {} of {}; acquire it, or publish it before registering",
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

    fn release(&mut self, name: &str) {
        self.reserved.remove(name);
        if self.object_named(name).is_err() {
            self.names.remove(name);
        }
    }

    /// Its deletion has been retracted.
    pub fn reconstitute(&mut self, Reconstituted { object, class, name, owned }: Reconstituted) {
        self.learn(object, Known { class, name, owned: owned.into() });
    }

    pub fn forget_locally(&mut self, object: ObjectHandle) {
        if self.objects.get(&object).is_some_and(|known| self.is_reserved(&known.name)) {
            self.objects.remove(&object);
        }
        self.forget(object);
    }

    fn learn(&mut self, object: ObjectHandle, known: Known) {
        self.orders.adopt(object, known.class, known.owned.iter().copied());
        self.enter(object, known);
    }

    fn enter(&mut self, object: ObjectHandle, known: Known) {
        if !known.name.starts_with("HLAobject") {
            self.names.insert(known.name.clone(), object);
        }
        self.objects.insert(object, known);
    }

    fn forget(&mut self, object: ObjectHandle) -> bool {
        self.orders.forget(object);
        self.foreseen.remove(&object);
        let Some(known) = self.objects.remove(&object) else { return false };
        // A timestamped removal can come after the discovery of the name's next bearer.
        if self.names.get(&known.name) == Some(&object) {
            self.names.remove(&known.name);
        }
        true
    }
}
