//! One federation execution: who is in it, and which service group takes a call.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use standfast_hla::{
    Bound, Call, Callback, ConnectionId, Exception, ExceptionKind as Kind, FederateHandle,
    LogicalTime, Reply, ResignAction, TimeType, calls,
    fom::{Module, ObjectModel},
    rules::Topic,
};

use crate::{
    Out,
    advisories::Advisories,
    distribution::Space,
    management::Management,
    member::{Member, Members},
    objects::Objects,
    save::News,
    synchronization::Point,
    tell,
};

/// The state that the service groups share. Each adds its methods in its own module, and each
/// method makes all its checks before its first change.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Federation {
    pub name: String,
    pub model: Arc<ObjectModel>,
    pub time_type: TimeType,
    pub members: Members,
    /// The federates of the federation file that have yet to join.
    pub expected: BTreeSet<ConnectionId>,
    /// The open synchronization points, by label.
    pub points: BTreeMap<String, Point>,
    pub objects: Objects,
    /// The least of the members' promises; `None` while nobody regulates.
    pub horizon: Option<Bound>,
    /// At least this many members promise exactly the horizon, so that a round of advances needs
    /// one search for it, not one each.
    pub at_horizon: usize,
    pub space: Space,
    pub news: News,
    /// Set once a member uses the management object model.
    pub management: Option<Box<Management>>,
}

impl Federation {
    pub fn new(name: String, model: Arc<ObjectModel>, time_type: TimeType) -> Self {
        Self {
            name,
            model,
            time_type,
            members: Members::default(),
            expected: BTreeSet::new(),
            points: BTreeMap::new(),
            objects: Objects::default(),
            horizon: None,
            at_horizon: 0,
            space: Space::default(),
            news: News::default(),
            management: None,
        }
    }

    /// Carries out a member's call.
    pub fn handle_call(
        &mut self,
        from: ConnectionId,
        call: Call,
        out: &mut Out,
    ) -> Result<Reply, Exception> {
        match call {
            Call::RegisterFederationSynchronizationPoint { label, tag, set } => {
                self.register_point(from, label, tag, &set, out);
            }
            Call::SynchronizationPointAchieved { label, success } => {
                self.achieve_point(from, &label, success, out)?;
            }
            Call::Synchronize { label } => self.synchronize(from, &label, out)?,

            calls!(declaration | directed_declaration) => self.declare(from, &call, out)?,

            Call::ReserveObjectInstanceName { name } => {
                self.objects.names.reserve(from, name, out)?
            }
            Call::ReleaseObjectInstanceName { name } => self.objects.names.release(from, &name)?,
            Call::ReserveMultipleObjectInstanceNames { names } => {
                self.objects.names.reserve_set(from, names, out)?;
            }
            Call::ReleaseMultipleObjectInstanceNames { names } => {
                self.objects.names.release_set(from, &names)?;
            }
            Call::RegisterObjectInstance { object, class, name } => {
                self.register_object(from, object, class, name, &[], out)?;
            }
            Call::UpdateAttributeValues { object, values, tag, stamp } => {
                let envelope = self.members.get(from)?.envelope(tag, stamp)?;
                self.update_object(from, object, values, envelope, out)?;
            }
            Call::UpdateInBulk { updates, stamp } => {
                let envelope = self.members.get(from)?.envelope(Default::default(), Some(stamp))?;
                self.update_objects(from, &updates, &envelope, out)?;
            }
            Call::SendInteraction { class, values, tag, stamp } => {
                let envelope = self.members.get(from)?.envelope(tag, stamp)?;
                self.send_interaction(from, class, values, envelope, out)?;
            }
            Call::SendDirectedInteraction { class, object, values, tag, stamp } => {
                let envelope = self.members.get(from)?.envelope(tag, stamp)?;
                self.send_directed(class, object, values, envelope, out)?;
            }
            Call::LocalDeleteObjectInstance { object } => self.delete_locally(from, object, out)?,
            Call::DeleteObjectInstance { object, tag, stamp } => {
                let envelope = self.members.get(from)?.envelope(tag, stamp)?;
                self.delete_object(from, object, envelope, out)?;
            }
            Call::RequestInstanceAttributeValueUpdate { object, attributes, tag } => {
                self.request_instance_update(from, object, &attributes, &tag, out)?;
            }
            Call::RequestClassAttributeValueUpdate { class, attributes, tag } => {
                self.request_class_update(from, class, &attributes, &tag, out)?;
            }
            calls!(transportation) => self.manage_transportation(from, call, out)?,

            Call::Ownership { service, object, attributes, tag } => {
                let lost = self.manage_ownership(from, service, object, attributes, &tag, out)?;
                return Ok(Reply::Attributes(lost));
            }
            Call::CancelAllAcquisitions => self.objects.transfers.withdraw_claims(from),

            calls!(clock) => self.manage_time(from, &call, out)?,
            Call::Retract { message } => {
                return self.retract(from, message, out).map(Reply::Reconstituted);
            }
            Call::QueryGalt => return self.query_galt(from).map(Reply::Time),
            Call::QueryLits => return self.query_lits(from).map(Reply::Time),

            Call::Distribution(call) => return self.distribute(from, *call, out),

            Call::GetFederateHandle { name } => return self.handle_of(&name).map(Reply::Federate),
            Call::GetFederateName { federate } => return self.name_of(federate).map(Reply::Name),
            Call::GetSwitch { switch } => {
                return Ok(Reply::Switch(self.members.get(from)?.advisories.is_on(switch)));
            }
            Call::SetSwitch { switch, on } => self.set_switch(from, switch, on, out)?,
            Call::GetAutomaticResignDirective => {
                return Ok(Reply::ResignAction(self.automatic_resign_action(from)));
            }
            Call::SetAutomaticResignDirective { action } => {
                self.members.get_mut(from)?.automatic_resign = Some(action);
            }

            // These need no federation, or change which one the caller is in: the executive's own.
            calls!(federation | save | note) => {}
        }
        Ok(Reply::Done)
    }

    pub fn join(
        &mut self,
        from: ConnectionId,
        name: SmolStr,
        federate_type: String,
        modules: &[Module],
        out: &mut Out,
    ) -> Result<Reply, Exception> {
        if self.members.iter().any(|member| member.name == name) {
            let detail = format!("{name:?} has already joined {:?}: use another name", self.name);
            return Err(Kind::FederateNameAlreadyInUse.because(detail));
        }
        if !modules.is_empty() {
            let model = extend(&self.model, modules)?;
            if model != *self.model {
                self.model = Arc::new(model);
                tell(self.members.ids(), &Callback::ObjectModelExtended(self.model.clone()), out);
            }
        }
        let advisories = Advisories::new(self.model.switches());
        let member = Member::new(from, name, federate_type, self.time_type);
        let conveys_regions = self.model.switches().is_enabled("conveyRegionDesignatorSets");
        let modules = modules.iter().map(|module| module.name().into()).collect();
        self.members.insert(Member { advisories, conveys_regions, modules, ..member });
        self.expected.remove(&from);
        self.announce_open_points(from, out);
        // Whoever was alone has had no reason to report often.
        self.recall_windows(|_| true, out);
        self.attend(out);
        Ok(Reply::Joined {
            federate: from.federate(),
            time_type: self.time_type,
            object_model: self.model.clone(),
            next_object: self.objects.next_serial(from.federate()),
            taken_retractions: self.retractables_from(from),
        })
    }

    /// Removes a member, and returns its last time. It divests whatever `action` does not delete.
    pub fn resign(
        &mut self,
        from: ConnectionId,
        action: ResignAction,
        out: &mut Out,
    ) -> Result<LogicalTime, Exception> {
        let mut member = self.members.remove(from)?;
        member.mailbox.discard(out);
        // The removals go out before any grant that the resignation allows.
        let start = out.len();
        self.abandon_objects(&member, action, out);
        self.count_deliveries(&out[start..]);
        self.attend(out);
        self.advise(out);
        self.stop_waiting_for(from, out);
        self.admit_regulators(out);
        self.move_horizon(out);
        self.attend(out);
        Ok(member.clock.time())
    }

    pub fn automatic_resign_action(&self, id: ConnectionId) -> ResignAction {
        let own = self.members.get(id).ok().and_then(|member| member.automatic_resign);
        let stated = own.or(self.model.switches().automatic_resign_action);
        stated.unwrap_or(ResignAction::CancelThenDeleteThenDivest)
    }

    /// Changes a member's declarations, and draws the consequences for existing instances.
    fn declare(&mut self, from: ConnectionId, call: &Call, out: &mut Out) -> Result<(), Exception> {
        if let Call::UnpublishObjectClassAttributes { class, attributes } = call {
            self.check_unpublish(from, *class, attributes.as_deref())?;
        }
        let declarations = &mut self.members.get_mut(from)?.declarations;
        let published_before = match call {
            Call::PublishObjectClassAttributes { class, .. } => {
                declarations.published(*class).cloned()
            }
            _ => None,
        };
        declarations.handle_call(&self.model, call)?;
        match *call {
            Call::PublishObjectClassAttributes { class, .. } => {
                self.offer_newly_published(from, class, &published_before.unwrap_or_default(), out);
            }
            Call::UnpublishObjectClassAttributes { class, .. } => {
                self.divest_unpublished(from, class, out)?;
            }
            // Unsubscribing can uncover a subscription to a superclass.
            Call::SubscribeObjectClassAttributes { .. }
            | Call::SubscribeObjectClassAttributesPassively { .. }
            | Call::UnsubscribeObjectClassAttributes { .. } => self.discover_existing(from, out),
            Call::PublishInteractionClass { .. }
            | Call::UnpublishInteractionClass { .. }
            | Call::SubscribeInteractionClass { .. }
            | Call::SubscribeInteractionClassPassively { .. }
            | Call::UnsubscribeInteractionClass { .. }
            | calls!(federation | synchronization | save | directed_declaration)
            | calls!(naming | object | message | transportation | ownership | clock)
            | calls!(time | distribution | support | note) => {}
        }
        self.advise(out);
        match *call {
            Call::SubscribeObjectClassAttributes { class, .. }
            | Call::SubscribeObjectClassAttributesPassively { class, .. } => {
                self.notice_use_of(Topic::Attribute(class, self.model.privilege_to_delete()), out);
            }
            Call::PublishInteractionClass { class }
            | Call::SubscribeInteractionClass { class }
            | Call::SubscribeInteractionClassPassively { class } => {
                self.notice_use_of(Topic::Interaction(class), out);
            }
            Call::PublishObjectClassAttributes { .. }
            | Call::UnpublishObjectClassAttributes { .. }
            | Call::UnsubscribeObjectClassAttributes { .. }
            | Call::UnpublishInteractionClass { .. }
            | Call::UnsubscribeInteractionClass { .. }
            | calls!(federation | synchronization | save | directed_declaration)
            | calls!(naming | object | message | transportation | ownership | clock)
            | calls!(time | distribution | support | note) => {}
        }
        if self.management.is_some() {
            self.recall_windows(|_| true, out);
        }
        Ok(())
    }

    fn handle_of(&self, name: &str) -> Result<FederateHandle, Exception> {
        let member = self.members.iter().find(|member| member.name == name);
        member.map(|member| member.id.federate()).ok_or_else(|| {
            Kind::NameNotFound.because(format!("no federate of {:?} is named {name:?}", self.name))
        })
    }

    pub fn name_of(&self, federate: FederateHandle) -> Result<SmolStr, Exception> {
        let id = federate.connection();
        self.members.get(id).map(|member| member.name.clone()).map_err(|_| {
            let kind = match self.members.could_have_joined(id) || self.expected.contains(&id) {
                true => Kind::FederateHandleNotKnown,
                false => Kind::InvalidFederateHandle,
            };
            kind.because(format!("no federate of {:?} has the handle {federate}", self.name))
        })
    }
}

/// `model` with `modules` merged in.
pub(crate) fn extend(model: &ObjectModel, modules: &[Module]) -> Result<ObjectModel, Exception> {
    let merged = model.merge(modules);
    merged
        .map(|merged| merged.model)
        .map_err(|error| Kind::InconsistentFOM.because(error.to_string()))
}
