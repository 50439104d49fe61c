//! Federation save and restore.
//!
//! Most calls wait for no reply, so some are on their way when a save or a restore is initiated.
//! The executive carries those out as ever; it is the virtual federate that refuses calls, once its
//! model has seen the initiation. All of this stays outside [`Federation`], which is saved whole.
//!
//! The executive touches no disk. It names an [`Errand`], and is told how that went.

mod aliases;
mod news;
mod restoring;
mod saving;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use standfast_hla::{
    ByteBuf, Call, Callback, ConnectionId, Delivery, Exception, ExceptionKind as Kind, LogicalTime,
    Reply, RestoreFailure, SaveCall, SaveCallback, SaveFailure, SavedPart,
};

use crate::{
    Executive, Out, View,
    executive::{Affiliation, FederationId},
    federation::Federation,
    tell,
};
use aliases::Aliases;
pub(crate) use news::{News, Occasion};
use restoring::Restoring;
use saving::Saving;

/// The content of a save: the federation, and each member's part.
type Saved = (Federation, BTreeMap<ConnectionId, SavedPart>);

/// Disk work that a save or a restore waits for. [`Executive::handle_errand`] ends it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Errand {
    /// Numbers the save or the restore.
    pub round: u64,
    /// Who asked for it.
    pub requester: ConnectionId,
    /// The federation's name.
    pub federation: String,
    /// The save's label, which may be any text.
    pub label: String,
    /// What to write durably. Without it, the save is to be read.
    pub content: Option<ByteBuf>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Saves {
    rounds: u64,
    /// Only of the federations in which something is asked for or under way.
    desks: BTreeMap<FederationId, Desk>,
    pub aliases: Aliases,
    /// Who asked for the latest restore and why it did not begin, if so. Others may wait for it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    refusal: Option<(ConnectionId, String)>,
}

/// One federation's saves and restores.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Desk {
    /// A timed one is under way only from its first instruction.
    saving: Option<Saving>,
    writing: Option<Errand>,
    reading: Option<Errand>,
    restoring: Option<Box<Restoring>>,
}

impl Saves {
    /// Whether calls need nothing from this module.
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.desks.is_empty() && self.aliases.is_empty()
    }

    /// The time that a window in this federation must not reach: that of a timed save, or else
    /// `last`. `None` if there is to be no window.
    #[inline]
    pub fn window_limit(&self, id: FederationId, last: LogicalTime) -> Option<LogicalTime> {
        let Some(desk) = self.desks.get(&id) else { return Some(last) };
        desk.check_free().ok()?;
        desk.saving.as_ref().map_or(Some(last), Saving::time)
    }
}

impl Desk {
    fn is_saving(&self) -> bool {
        self.writing.is_some() || self.saving.as_ref().is_some_and(Saving::has_begun)
    }

    fn check_no_save(&self) -> Result<(), Exception> {
        match self.is_saving() {
            true => Err(Kind::SaveInProgress.because("wait until the federation has saved")),
            false => Ok(()),
        }
    }

    fn check_no_restore(&self) -> Result<(), Exception> {
        match self.reading.is_some() || self.restoring.is_some() {
            true => Err(Kind::RestoreInProgress.because("wait until the federation is restored")),
            false => Ok(()),
        }
    }

    fn check_free(&self) -> Result<(), Exception> {
        self.check_no_save().and_then(|()| self.check_no_restore())
    }
}

impl Executive {
    /// The disk work that something waits for, if there is any.
    #[inline]
    pub fn errand(&self) -> Option<&Errand> {
        self.saves.desks.values().find_map(|desk| desk.writing.as_ref().or(desk.reading.as_ref()))
    }

    /// Whether a save or a restore has ever been asked for.
    pub fn uses_saves(&self) -> bool {
        self.saves.rounds > 0
    }

    /// Who asked for the latest restore and why it did not begin, if it did not.
    pub fn refused_restore(&self) -> Option<&(ConnectionId, String)> {
        self.saves.refusal.as_ref()
    }

    /// The errand of this round is done: the save is durable, or has this content, or cannot be had
    /// for this reason. An errand that nobody waits for any more is ignored.
    pub fn handle_errand(
        &mut self,
        round: u64,
        outcome: Result<&[u8], &str>,
        out: &mut Vec<(ConnectionId, Delivery)>,
    ) {
        let start = out.len();
        for id in Vec::from_iter(self.saves.desks.keys().copied()) {
            let Some(desk) = self.saves.desks.get_mut(&id) else { continue };
            if desk.writing.take_if(|errand| errand.round == round).is_some() {
                let members = self.federations.get(&id).into_iter().flat_map(|it| it.members.ids());
                announce(members, SaveCallback::FederationSaved, out);
                self.federations.entry(id).and_modify(|it| it.news.note_saved());
            } else if let Some(errand) = desk.reading.take_if(|errand| errand.round == round) {
                self.begin_restore(id, errand, outcome, out);
            }
        }
        self.follow_up(start, out);
        self.tend_windows(start, out);
    }

    /// [`serve`](Self::serve), for a call of this group or while it is not idle.
    #[cold]
    pub(crate) fn serve_with_saves(
        &mut self,
        from: ConnectionId,
        call: Call,
        out: &mut Out,
    ) -> Result<Reply, Exception> {
        let (from, start) = (self.saves.aliases.inner(from), out.len());
        if let Call::JoinFederationExecution { federation, .. } = &call
            && let Ok((id, _)) = self.named(federation)
            && !matches!(self.affiliation(from), Some(Affiliation::Joined(_)))
        {
            self.saves.desks.get(&id).map_or(Ok(()), Desk::check_free)?;
        }
        let reply = match call {
            Call::Save(call) => self.serve_save(from, call, out).map(|()| Reply::Done),
            call => self.serve(from, call, out).inspect(|_| self.log_for_saves(start, out)),
        };
        self.follow_up(start, out);
        reply
    }

    /// Moves each save and restore on, after a change that has caused `out[start..]`, and addresses
    /// those deliveries to connections.
    pub(crate) fn follow_up(&mut self, start: usize, out: &mut Out) {
        let mut restored = Vec::new();
        for (id, desk) in &mut self.saves.desks {
            let Some(federation) = self.federations.get_mut(id) else { continue };
            desk.follow_up_restore(federation, &self.saves.aliases, out);
            desk.follow_up_save(federation, start, out);
            restored.extend(desk.restoring.take_if(|it| it.is_complete()).map(|it| (*id, it)));
        }
        self.saves.aliases.address(&mut out[start..]);
        for (id, restoring) in restored {
            let start = out.len();
            self.finish_restore(id, *restoring, out);
            self.saves.aliases.address(&mut out[start..]);
        }
        self.saves.desks.retain(|_, desk| *desk != Desk::default());
        self.spread_news(out);
    }

    /// Adds whom a member waits for in a save or a restore, and names connections.
    pub(crate) fn view_with_saves(&self, id: ConnectionId, mut view: View) -> View {
        if let Some(Affiliation::Joined(joined)) = self.affiliation(id)
            && let Some(desk) = self.saves.desks.get(&joined)
        {
            view.waiting_at.extend(desk.saving.as_ref().and_then(|it| it.waiting(id)));
            view.waiting_at.extend(desk.restoring.as_ref().and_then(|it| it.waiting(id)));
        }
        let missing = view.waiting_at.iter_mut().flat_map(|(.., missing)| missing);
        for id in view.waiting_for_time.iter_mut().chain(missing) {
            *id = self.saves.aliases.outer(*id);
        }
        view
    }

    /// Shows each save the deliveries that its federation has sent from `start` on.
    pub(crate) fn log_for_saves(&mut self, start: usize, out: &Out) {
        let savings = self.saves.desks.values_mut().filter_map(|desk| desk.saving.as_mut());
        savings.for_each(|saving| saving.log(&out[start..]));
    }

    fn serve_save(
        &mut self,
        from: ConnectionId,
        call: SaveCall,
        out: &mut Out,
    ) -> Result<(), Exception> {
        use SaveCall::*;
        let id = match self.affiliation(from) {
            Some(Affiliation::Joined(id)) => id,
            // It may not have heard yet.
            Some(Affiliation::ExpelledAt(_)) if !Call::Save(call.clone()).awaits_reply() => {
                return Ok(());
            }
            _ => return Err(crate::member::not_joined()),
        };
        let federation = self.federations.get(&id).ok_or_else(crate::member::not_joined)?;
        let Saves { rounds, desks, aliases, .. } = &mut self.saves;
        let desk = desks.entry(id).or_default();
        let mut request = |label| {
            *rounds += 1;
            let (requester, federation) = (aliases.outer(from), federation.name.clone());
            Errand { round: *rounds, requester, federation, label, content: None }
        };
        let name = &federation.members.get(from)?.name;
        match call {
            RequestFederationSave { label, time } => {
                desk.check_free()?;
                let time = time.map(|time| usable_time(federation, from, time)).transpose()?;
                desk.saving = Some(Saving::new(request(label), time));
            }
            FederateSaveBegun { round } => {
                if let Some(saving) = desk.save_of(round) {
                    saving.begin(from);
                }
            }
            Cut { round } => {
                if let Some(saving) = desk.save_of(round) {
                    saving.cut(from);
                }
                out.push((from, Delivery::ReportQueues));
            }
            FederateSaveComplete { round, part } => {
                if let Some(saving) = desk.save_of(round) {
                    saving.complete(from, *part);
                }
            }
            FederateSaveNotComplete { round } if desk.save_of(round).is_some() => {
                let why = format!("{name} could not save");
                desk.fail_save(federation, SaveFailure::FederateReportedFailure, why, out);
            }
            AbortFederationSave if !desk.is_saving() => {
                return Err(Kind::SaveNotInProgress.because("no federate is instructed to save"));
            }
            // One that is being written goes on, and succeeds.
            AbortFederationSave => {
                let why = format!("{name} aborted the save");
                desk.fail_save(federation, SaveFailure::SaveAborted, why, out);
            }
            QueryFederationSaveStatus => {
                desk.check_no_restore()?;
                announce([from], desk.save_statuses(federation), out);
            }

            RequestFederationRestore { label } => {
                desk.check_free()?;
                desk.reading = Some(request(label));
            }
            FederateRestoreComplete { round } => {
                if let Some(restoring) = desk.restore_of(round) {
                    restoring.complete(from);
                }
            }
            FederateRestoreNotComplete { round } if desk.restore_of(round).is_some() => {
                let why = format!("{name} could not restore");
                desk.fail_restore(federation, RestoreFailure::FederateReportedFailure, why, out);
            }
            AbortFederationRestore if desk.restoring.is_none() => {
                return Err(Kind::RestoreNotInProgress.because("no restore has begun"));
            }
            AbortFederationRestore => {
                let why = format!("{name} aborted the restore");
                desk.fail_restore(federation, RestoreFailure::RestoreAborted, why, out);
            }
            QueryFederationRestoreStatus => {
                desk.check_no_save()?;
                announce([from], desk.restore_statuses(federation, aliases), out);
            }

            // The caller has yet to hear that this round has failed.
            FederateSaveNotComplete { .. } | FederateRestoreNotComplete { .. } => {}
        }
        Ok(())
    }
}

/// `time`, if no constrained member is past it. Any time that `from` could send at will do.
fn usable_time(
    federation: &Federation,
    from: ConnectionId,
    time: LogicalTime,
) -> Result<LogicalTime, Exception> {
    let clock = &federation.members.get(from)?.clock;
    let time = clock.convert(time)?;
    if time < clock.time() {
        let detail = format!("asked for a save at {time}, but is already at {}", clock.time());
        return Err(Kind::LogicalTimeAlreadyPassed.because(detail));
    }
    match federation.members.iter().find(|member| !member.assured.admits(time)) {
        None => Ok(time),
        Some(member) => Err(Kind::FederateUnableToUseTime.because(format!(
            "{} is past {time}; ask for a time that this federate could send a message at",
            member.name
        ))),
    }
}

fn announce(to: impl IntoIterator<Item = ConnectionId>, callback: SaveCallback, out: &mut Out) {
    tell(to, &Callback::Save(callback), out);
}
