//! One federation execution: who is in it, and which service group takes a call.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::Arc,
};

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use standfast_hla::{
    Bound, Call, Callback, ConnectionId, Exception, ExceptionKind as Kind, FederateHandle,
    LogicalTime, Reply, ResignAction, TimeType,
    fom::{Module, ObjectModel},
};

use crate::{
    Out,
    member::{Member, Members},
    objects::Objects,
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

            Call::PublishObjectClassAttributes { .. }
            | Call::PublishInteractionClass { .. }
            | Call::UnpublishInteractionClass { .. }
            | Call::SubscribeInteractionClass { .. }
            | Call::UnsubscribeInteractionClass { .. } => self.declare(from, &call)?,
            Call::UnpublishObjectClassAttributes { class, .. } => {
                self.declare(from, &call)?;
                self.divest_unpublished(from, class)?;
            }
            // Unsubscribing can uncover a subscription to a superclass.
            Call::SubscribeObjectClassAttributes { .. }
            | Call::UnsubscribeObjectClassAttributes { .. } => {
                self.declare(from, &call)?;
                self.discover_existing(from, out)?;
            }

            Call::ReserveObjectInstanceName { name } => {
                self.objects.names.reserve(from, name, out)?
            }
            Call::ReleaseObjectInstanceName { name } => self.objects.names.release(from, &name)?,
            Call::RegisterObjectInstance { object, class, name } => {
                self.register_object(from, object, class, name, out)?;
            }
            Call::UpdateAttributeValues { object, values, tag, stamp } => {
                let envelope = self.members.get(from)?.envelope(tag, stamp)?;
                self.update_object(from, object, values, envelope, out)?;
            }
            Call::SendInteraction { class, values, tag, stamp } => {
                let envelope = self.members.get(from)?.envelope(tag, stamp)?;
                self.send_interaction(from, class, values, envelope, out)?;
            }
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

            Call::EnableTimeRegulation { .. }
            | Call::DisableTimeRegulation
            | Call::EnableTimeConstrained
            | Call::DisableTimeConstrained
            | Call::Advance { .. }
            | Call::EnableAsynchronousDelivery
            | Call::DisableAsynchronousDelivery
            | Call::ModifyLookahead { .. } => self.manage_time(from, &call, out)?,
            Call::QueryGalt => return self.query_galt(from).map(Reply::Time),
            Call::QueryLits => return self.query_lits(from).map(Reply::Time),

            Call::GetFederateHandle { name } => return self.handle_of(&name).map(Reply::Federate),
            Call::GetFederateName { federate } => return self.name_of(federate).map(Reply::Name),

            // These need no federation, or change which one the caller is in: the executive's own.
            Call::CreateFederationExecution { .. }
            | Call::DestroyFederationExecution { .. }
            | Call::JoinFederationExecution { .. }
            | Call::ResignFederationExecution { .. }
            | Call::Record { .. }
            | Call::EmptyPoll => {}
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
        self.members.insert(Member::new(from, name, federate_type, self.time_type));
        self.expected.remove(&from);
        self.announce_open_points(from, out);
        Ok(Reply::Joined {
            federate: from.federate(),
            time_type: self.time_type,
            object_model: self.model.clone(),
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
        self.abandon_objects(&member, action, out);
        self.stop_waiting_for(from, out);
        self.move_horizon(out);
        Ok(member.clock.time())
    }

    pub fn automatic_resign_action(&self) -> ResignAction {
        let stated = self.model.switches().automatic_resign_action;
        stated.unwrap_or(ResignAction::CancelThenDeleteThenDivest)
    }

    fn declare(&mut self, from: ConnectionId, call: &Call) -> Result<(), Exception> {
        self.members.get_mut(from)?.declarations.handle_call(&self.model, call)
    }

    fn handle_of(&self, name: &str) -> Result<FederateHandle, Exception> {
        let member = self.members.iter().find(|member| member.name == name);
        member.map(|member| member.id.federate()).ok_or_else(|| {
            Kind::NameNotFound.because(format!("no federate of {:?} is named {name:?}", self.name))
        })
    }

    fn name_of(&self, federate: FederateHandle) -> Result<SmolStr, Exception> {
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
