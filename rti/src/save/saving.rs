//! One save, from its request until it is ready to be written.
//!
//! Each member saves at a *cut* in its own deliveries, and makes no call after it that changes the
//! federation. What others' calls still send it is logged. So once all are complete, the parts,
//! the logs and the federation are one consistent state.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use standfast_hla::{
    Bound, Callback, ConnectionId, Delivery, LogicalTime, MAX_SAVE_BYTES, SaveCallback,
    SaveFailure, SaveStatus, SavedPart,
};

use super::{Desk, Errand, Occasion, announce};
use crate::{Out, Rendezvous, federation::Federation, member::Member, now};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Saving {
    request: Errand,
    time: Option<LogicalTime>,
    /// Who was joined at the first instruction.
    members: BTreeMap<ConnectionId, SmolStr>,
    instructed: BTreeMap<ConnectionId, Progress>,
    logged_bytes: usize,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Progress {
    begun: bool,
    /// Its deliveries since its cut.
    log: Option<Vec<Delivery>>,
    part: Option<SavedPart>,
}

impl Saving {
    pub fn new(request: Errand, time: Option<LogicalTime>) -> Self {
        let (members, instructed) = Default::default();
        Self { request, time, members, instructed, logged_bytes: 0 }
    }

    pub fn occasion(&self) -> Occasion {
        (self.request.label.clone(), self.time)
    }

    pub fn time(&self) -> Option<LogicalTime> {
        self.time
    }

    pub fn has_begun(&self) -> bool {
        !self.instructed.is_empty()
    }

    pub fn begin(&mut self, id: ConnectionId) {
        self.instructed.entry(id).and_modify(|progress| progress.begun = true);
    }

    pub fn cut(&mut self, id: ConnectionId) {
        self.instructed.entry(id).and_modify(|progress| progress.log = Some(Vec::new()));
    }

    pub fn complete(&mut self, id: ConnectionId, part: SavedPart) {
        self.instructed.entry(id).and_modify(|progress| progress.part = Some(part));
    }

    pub fn log(&mut self, deliveries: &[(ConnectionId, Delivery)]) {
        for (to, delivery) in deliveries {
            if let Some(Progress { log: Some(log), .. }) = self.instructed.get_mut(to) {
                self.logged_bytes += size_of::<Delivery>();
                self.logged_bytes += delivery.callback().map_or(0, |it| it.bytes().len());
                log.push(delivery.clone());
            }
        }
    }

    /// Whom `id` waits for, once it is complete.
    pub fn waiting(&self, id: ConnectionId) -> Option<(Rendezvous, String, Vec<ConnectionId>)> {
        let label = self.request.label.clone();
        self.is_complete(id).then(|| (Rendezvous::Save, label, self.missing().collect()))
    }

    fn is_complete(&self, id: ConnectionId) -> bool {
        self.instructed.get(&id).is_some_and(|progress| progress.part.is_some())
    }

    fn missing(&self) -> impl Iterator<Item = ConnectionId> {
        self.members.keys().copied().filter(|id| !self.is_complete(*id))
    }

    /// Instructs those whose turn has come. In a timed save, that is each constrained member as it
    /// is about to pass the time, and the others after the last of those.
    fn instruct(&mut self, federation: &mut Federation, start: usize, out: &mut Out) {
        let initiation = || {
            let (label, round) = (self.request.label.clone(), self.request.round);
            let callback = SaveCallback::InitiateFederateSave { label, time: self.time, round };
            now(&Callback::Save(callback))
        };
        let mut all_constrained = true;
        if let Some(time) = self.time {
            for member in federation.members.iter_mut().filter(|it| it.clock.is_constrained()) {
                if self.instructed.contains_key(&member.id) {
                    continue;
                }
                if !member.is_passing(time, federation.horizon, &out[start..]) {
                    all_constrained = false;
                    continue;
                }
                member.assured = member.assured.max(Bound::after(time));
                insert_at(time, member.id, initiation(), start, out);
                self.instructed.insert(member.id, Progress::default());
            }
        }
        for id in federation.members.ids().filter(|_| all_constrained) {
            self.instructed.entry(id).or_insert_with(|| {
                out.push((id, initiation()));
                Progress::default()
            });
        }
        if self.members.is_empty() && self.has_begun() {
            self.members = federation.members.iter().map(|it| (it.id, it.name.clone())).collect();
        }
    }

    /// What is to be written, unless it is too large.
    fn encode(&mut self, federation: &Federation) -> Option<Errand> {
        let whole = |(id, progress): (&ConnectionId, &mut Progress)| {
            let mut part = progress.part.take()?;
            part.deliveries.extend(progress.log.take().unwrap_or_default());
            Some((*id, part))
        };
        let parts: BTreeMap<_, _> = self.instructed.iter_mut().filter_map(whole).collect();
        let content = rmp_serde::to_vec(&(federation, &parts)).ok()?;
        let content = (content.len() <= MAX_SAVE_BYTES).then_some(content)?;
        Some(Errand { content: Some(content.into()), ..self.request.clone() })
    }
}

impl Member {
    /// Whether nothing more can come at `time`, and its advance, which `caused` may have granted,
    /// leaves that time behind.
    fn is_passing(
        &self,
        time: LogicalTime,
        horizon: Option<Bound>,
        caused: &[(ConnectionId, Delivery)],
    ) -> bool {
        let past = |bound: Bound| !bound.admits(time);
        match self.needed() {
            Some(needed) => past(needed) && horizon.is_none_or(past),
            None => {
                let granted =
                    || caused.iter().any(|it| it.0 == self.id && it.1.granted().is_some());
                self.clock.time() >= time && past(self.assured) && granted()
            }
        }
    }
}

/// Puts `initiation` after the messages up to `time`, and before later ones and the grant.
fn insert_at(
    time: LogicalTime,
    id: ConnectionId,
    initiation: Delivery,
    start: usize,
    out: &mut Out,
) {
    let is_later = |delivery: &Delivery| match delivery {
        Delivery::ReleaseBelow(bound) => *bound > Bound::after(time),
        other => other.granted().is_some(),
    };
    let later = out[start..].iter().position(|(to, delivery)| *to == id && is_later(delivery));
    let index = later.map_or(out.len(), |offset| start + offset);
    let splits = matches!(out.get(index), Some((_, Delivery::ReleaseBelow(_))));
    out.insert(index, (id, initiation));
    if splits {
        out.insert(index, (id, Delivery::ReleaseBelow(Bound::after(time))));
    }
}

impl Desk {
    pub(super) fn save_of(&mut self, round: u64) -> Option<&mut Saving> {
        self.saving.as_mut().filter(|saving| saving.request.round == round)
    }

    pub(super) fn follow_up_save(
        &mut self,
        federation: &mut Federation,
        start: usize,
        out: &mut Out,
    ) {
        let Some(saving) = self.saving.as_mut() else { return };
        if let Some((_, name)) =
            saving.members.iter().find(|(id, _)| federation.members.get(**id).is_err())
        {
            let why = format!("{name} left the federation during the save");
            return self.fail_save(federation, SaveFailure::FederateResigned, why, out);
        }
        if federation.members.ids().next().is_none() {
            self.saving = None;
            return;
        }
        saving.instruct(federation, start, out);
        let mut too_large = saving.logged_bytes > MAX_SAVE_BYTES;
        if saving.has_begun() && saving.missing().next().is_none() && !too_large {
            self.writing = saving.encode(federation);
            too_large = self.writing.is_none();
        }
        if too_large {
            let why = format!("the save is over the limit of {} MiB", MAX_SAVE_BYTES >> 20);
            self.fail_save(federation, SaveFailure::RtiUnableToSave, why, out);
        } else if self.writing.is_some() {
            self.saving = None;
        }
    }

    pub(super) fn fail_save(
        &mut self,
        federation: &Federation,
        reason: SaveFailure,
        detail: String,
        out: &mut Out,
    ) {
        let Some(saving) = self.saving.take() else { return };
        let instructed = federation.members.ids().filter(|id| saving.instructed.contains_key(id));
        announce(instructed, SaveCallback::FederationNotSaved { reason, detail }, out);
    }

    pub(super) fn save_statuses(&self, federation: &Federation) -> SaveCallback {
        let status = |id| match self.saving.as_ref().and_then(|it| it.instructed.get(&id)) {
            None if self.writing.is_none() => SaveStatus::NoSaveInProgress,
            Some(Progress { begun: false, .. }) => SaveStatus::FederateInstructedToSave,
            Some(Progress { part: None, .. }) => SaveStatus::FederateSaving,
            _ => SaveStatus::FederateWaitingForFederationToSave,
        };
        let statuses = federation.members.ids().map(|id| (id.federate(), status(id))).collect();
        SaveCallback::FederationSaveStatusResponse { statuses }
    }
}
