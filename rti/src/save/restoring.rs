//! One restore. Nothing changes until every member is complete, so after a failure the federation
//! goes on as it was.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use standfast_hla::{
    ConnectionId, Delivery, RestoreFailure, RestoreStatus, SaveCallback, fom::ObjectModel, msgpack,
};

use super::{Aliases, Desk, Errand, Saved, announce};
use crate::{
    Executive, Out, Rendezvous,
    executive::{Affiliation, FederationId},
    federation::Federation,
    member::Member,
};

/// For each member, its name and the saved member that it becomes.
type Casting = BTreeMap<ConnectionId, (SmolStr, ConnectionId)>;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Restoring {
    request: Errand,
    saved: Saved,
    casting: Casting,
    missing: BTreeSet<ConnectionId>,
}

impl Restoring {
    pub fn complete(&mut self, id: ConnectionId) {
        self.missing.remove(&id);
    }

    pub fn is_complete(&self) -> bool {
        self.missing.is_empty()
    }

    /// Whom `id` waits for, once it is complete.
    pub fn waiting(&self, id: ConnectionId) -> Option<(Rendezvous, String, Vec<ConnectionId>)> {
        let (label, missing) = (self.request.label.clone(), self.missing.iter().copied());
        (!self.missing.contains(&id)).then(|| (Rendezvous::Restore, label, missing.collect()))
    }
}

impl Executive {
    /// Answers a request, now that its save has been read.
    pub(super) fn begin_restore(
        &mut self,
        id: FederationId,
        request: Errand,
        content: Result<&[u8], &str>,
        out: &mut Out,
    ) {
        let (requester, label) = (self.saves.aliases.inner(request.requester), &request.label);
        let checked = content.map_err(String::from).and_then(|it| self.check_save(id, it));
        let (mut saved, casting) = match checked {
            Ok(fit) => fit,
            Err(why) => {
                let detail = format!("cannot restore {label:?}: {why}");
                self.saves.refusal = Some((request.requester, detail.clone()));
                let label = label.clone();
                let failed = SaveCallback::RequestFederationRestoreFailed { label, detail };
                return announce([requester], failed, out);
            }
        };
        self.saves.refusal = None;
        let succeeded = SaveCallback::RequestFederationRestoreSucceeded { label: label.clone() };
        announce([requester], succeeded, out);
        announce(casting.keys().copied(), SaveCallback::FederationRestoreBegun, out);
        for (member, (_, role)) in &casting {
            let state = saved.1.get_mut(role).map(|part| std::mem::take(&mut part.state));
            let initiation = SaveCallback::InitiateFederateRestore {
                label: label.clone(),
                name: saved.0.members.get(*role).map(|it| it.name.clone()).unwrap_or_default(),
                federate: role.federate(),
                state: state.unwrap_or_default(),
                round: request.round,
            };
            announce([*member], initiation, out);
        }
        let missing = casting.keys().copied().collect();
        let restoring = Box::new(Restoring { request, saved, casting, missing });
        // A timed save is dropped now, whatever the outcome: members that are restoring can be
        // granted past its time, but not instructed.
        let desk = self.saves.desks.entry(id).or_default();
        (desk.saving, desk.restoring) = (None, Some(restoring));
    }

    /// Replaces the federation, every LRC's queues and every virtual federate's state.
    pub(super) fn finish_restore(&mut self, id: FederationId, restoring: Restoring, out: &mut Out) {
        let Restoring { saved: (mut federation, parts), casting, .. } = restoring;
        if let Err(detail) = self.check_handles(id, &casting) {
            let reason = RestoreFailure::RtiUnableToRestore;
            let failed = SaveCallback::FederationNotRestored { reason, detail };
            return announce(casting.into_keys(), failed, out);
        }
        let moves = casting.iter().map(|(from, (_, to))| (self.saves.aliases.outer(*from), *to));
        for (connection, to) in Vec::from_iter(moves) {
            self.give_handle(connection, to);
        }
        for (member, part) in parts {
            announce([member], SaveCallback::Session(part.session), out);
            out.push((member, Delivery::Restored(part.time)));
            out.extend(part.deliveries.into_iter().map(|delivery| (member, delivery)));
        }
        // Who has yet to join is a fact about this run, and not about the one that saved.
        let expected = self.federations.remove(&id).map(|it| it.expected).unwrap_or_default();
        let gone = Vec::from_iter(federation.expected.difference(&expected).copied());
        federation.expected.extend(expected);
        gone.into_iter().for_each(|gone| federation.stop_waiting_for(gone, out));
        federation.news.note_saved();
        // Whoever takes a member's place has asked for no window, and may not know of any.
        for member in federation.members.iter_mut() {
            member.lease.withdraw_request();
        }
        self.federations.insert(id, federation);
        // A timed save was asked for in a history that is now undone.
        self.saves.desks.remove(&id);
    }

    fn check_save(&self, id: FederationId, content: &[u8]) -> Result<(Saved, Casting), String> {
        if self.saves.desks.get(&id).is_some_and(Desk::is_saving) {
            return Err("a timed save has begun meanwhile; ask again after it".into());
        }
        let current = self.federations.get(&id).ok_or("the federation is gone")?;
        let saved: Saved = msgpack::decode(content).map_err(|error| {
            format!("it is unreadable ({error}); use the release of Standfast that wrote it")
        })?;
        let then = &saved.0;
        if then.name != current.name {
            return Err(format!("it is a save of the federation {:?}", then.name));
        }
        if then.time_type != current.time_type {
            return Err(format!("it was saved with {}", then.time_type.name()));
        }
        // A manager can set this switch, so it is state, and is restored.
        let [before, after] = [then, current].map(|federation| {
            let mut model = ObjectModel::clone(&federation.model);
            model.set_switch("autoProvide", false);
            model
        });
        if let Some(change) = before.differences(&after).first() {
            return Err(format!("the object model has changed since: {change}"));
        }
        let casting = cast(current, then).ok_or_else(|| {
            let names = |federation: &Federation| {
                Vec::from_iter(federation.members.iter().map(|it| it.name.as_str())).join(", ")
            };
            format!("it was saved by {}, and joined now are {}", names(then), names(current))
        })?;
        self.check_handles(id, &casting).map(|()| (saved, casting))
    }

    /// Handles belong to the whole run, so one may be out of reach.
    fn check_handles(&self, id: FederationId, casting: &Casting) -> Result<(), String> {
        casting.values().try_for_each(|(name, role)| {
            let problem = match self.affiliation(*role) {
                None => "is beyond this run's number of federates",
                Some(Affiliation::Joined(other)) if other != id => {
                    "is in use in another federation"
                }
                Some(_) => return Ok(()),
            };
            Err(format!("the saved handle of {name}, {}, {problem}", role.federate()))
        })
    }
}

/// Pairs the members with the saved ones: by name, and those that are left by type.
fn cast(current: &Federation, saved: &Federation) -> Option<Casting> {
    let mut roles = Vec::from_iter(saved.members.iter());
    let mut casting = Casting::new();
    let fits: [fn(&Member, &Member) -> bool; 2] =
        [|a, b| a.name == b.name, |a, b| a.federate_type == b.federate_type];
    for fits in fits {
        for member in current.members.iter() {
            if !casting.contains_key(&member.id)
                && let Some(index) = roles.iter().position(|role| fits(member, role))
            {
                casting.insert(member.id, (member.name.clone(), roles.remove(index).id));
            }
        }
    }
    (roles.is_empty() && casting.len() == current.members.iter().count()).then_some(casting)
}

impl Desk {
    pub(super) fn restore_of(&mut self, round: u64) -> Option<&mut Restoring> {
        self.restoring.as_deref_mut().filter(|restoring| restoring.request.round == round)
    }

    pub(super) fn follow_up_restore(
        &mut self,
        federation: &Federation,
        aliases: &Aliases,
        out: &mut Out,
    ) {
        let has_left = |id| federation.members.get(id).is_err();
        self.reading.take_if(|request| has_left(aliases.inner(request.requester)));
        let mut members = self.restoring.iter().flat_map(|restoring| &restoring.casting);
        if let Some((_, (name, _))) = members.find(|(id, _)| has_left(**id)) {
            let why = format!("{name} left the federation during the restore");
            self.fail_restore(federation, RestoreFailure::FederateResigned, why, out);
        }
    }

    pub(super) fn fail_restore(
        &mut self,
        federation: &Federation,
        reason: RestoreFailure,
        detail: String,
        out: &mut Out,
    ) {
        self.restoring = None;
        let failed = SaveCallback::FederationNotRestored { reason, detail };
        announce(federation.members.ids(), failed, out);
    }

    pub(super) fn restore_statuses(
        &self,
        federation: &Federation,
        aliases: &Aliases,
    ) -> SaveCallback {
        let requester = self.reading.as_ref().map(|request| aliases.inner(request.requester));
        let status = |id: ConnectionId| {
            let role = self.restoring.as_ref().and_then(|it| it.casting.get(&id));
            let status = match &self.restoring {
                Some(it) if it.missing.contains(&id) => RestoreStatus::FederateRestoring,
                Some(_) => RestoreStatus::FederateWaitingForFederationToRestore,
                None if requester == Some(id) => RestoreStatus::FederateRestoreRequestPending,
                None => RestoreStatus::NoRestoreInProgress,
            };
            (id.federate(), role.map(|(_, role)| role.federate()), status)
        };
        let statuses = federation.members.ids().map(status).collect();
        SaveCallback::FederationRestoreStatusResponse { statuses }
    }
}
