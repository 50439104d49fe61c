//! A federate's side of a save or a restore.
//!
//! From the moment that its model takes the initiation until it takes the outcome, its calls are
//! refused and other callbacks are set aside. The session therefore stands still, and is saved
//! whole.

use std::{mem, time::Duration};

use serde::{Deserialize, Serialize, de::DeserializeOwned};
use standfast_hla::{
    AdvanceKind, Callback, Exception, ExceptionKind as Kind, LogicalTime, SaveCallback,
    rules::Pending,
};

use crate::{Error, Event, Federate, Result, event::StoredEvent, federate::expelled, stored};

/// Part of a checkpoint, and so a file format.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Saving {
    pub stage: Stage,
    /// What an advance had collected when a save or a restore interrupted it.
    advance: Option<Vec<StoredEvent>>,
    /// The label of a `synchronize` that was interrupted.
    pub point: Option<String>,
}

impl Saving {
    #[inline]
    pub fn has_interrupted_advance(&self) -> bool {
        self.advance.is_some()
    }
}

/// How far the model is, going by the callbacks that it has taken. The numbers are rounds.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Stage {
    #[default]
    Free,
    Instructed(u64),
    Saving(u64),
    AwaitingSave,
    RestoreBegun,
    Restoring(u64),
    AwaitingRestore,
}

impl Stage {
    #[inline]
    pub fn check_free(self) -> Result<(), Exception> {
        if matches!(self, Self::Free) {
            Ok(())
        } else {
            self.check_no_save().and(self.check_no_restore())
        }
    }

    pub fn check_no_save(self) -> Result<(), Exception> {
        match self {
            Self::Instructed(_) | Self::Saving(_) | Self::AwaitingSave => Err(Kind::SaveInProgress
                .because(
                    "the federation is saving; see that through, as take_part_in_save does, and \
                     call again",
                )),
            Self::Free | Self::RestoreBegun | Self::Restoring(_) | Self::AwaitingRestore => Ok(()),
        }
    }

    pub fn check_no_restore(self) -> Result<(), Exception> {
        match self {
            Self::RestoreBegun | Self::Restoring(_) | Self::AwaitingRestore => {
                Err(Kind::RestoreInProgress.because(
                    "the federation is being restored; see that through, as take_part_in_restore \
                     does",
                ))
            }
            Self::Free | Self::Instructed(_) | Self::Saving(_) | Self::AwaitingSave => Ok(()),
        }
    }

    /// Moves on by a callback that the model takes.
    pub fn follow(&mut self, callback: &SaveCallback) {
        use SaveCallback::*;
        *self = match callback {
            InitiateFederateSave { round, .. } => Self::Instructed(*round),
            FederationRestoreBegun => Self::RestoreBegun,
            InitiateFederateRestore { round, .. } => Self::Restoring(*round),
            FederationSaved
            | FederationNotSaved { .. }
            | FederationRestored
            | FederationNotRestored { .. } => Self::Free,
            RequestFederationRestoreSucceeded { .. }
            | RequestFederationRestoreFailed { .. }
            | FederationSaveStatusResponse { .. }
            | FederationRestoreStatusResponse { .. }
            | Queues(_)
            | Session(_) => return,
        }
    }
}

/// Whether the model can do nothing else after taking this.
pub(crate) fn interrupts(callback: &Callback) -> bool {
    use SaveCallback::{FederationRestoreBegun, InitiateFederateSave};
    matches!(callback, Callback::Save(InitiateFederateSave { .. } | FederationRestoreBegun))
}

impl Federate {
    /// Sees a federation save through: waits for its initiation, hands over `state`, and waits
    /// until the save is durable. Other callbacks are kept for later.
    ///
    /// An advance or a [`synchronize`](Self::synchronize) that a save interrupts raises
    /// `SaveInProgress`. The same call then goes on where it was: after this, or after a restore.
    ///
    /// ```no_run
    /// # use standfast_virtual_fed::{ExceptionKind, Federate, Result};
    /// # fn model(fed: &mut Federate, mut orders: usize) -> Result<()> {
    /// while fed.time() < 361.0 {
    ///     match fed.next_event(361.0) {
    ///         Err(error) if error.kind() == Some(ExceptionKind::SaveInProgress) => {
    ///             fed.take_part_in_save(&orders)?;
    ///         }
    ///         events => orders += events?.len(),
    ///     }
    /// }
    /// # Ok(()) }
    /// ```
    pub fn take_part_in_save<T: Serialize + ?Sized>(&mut self, state: &T) -> Result<()> {
        let state = crate::checkpoint::encode_state(state)?;
        loop {
            match self.session.saving.stage {
                Stage::Instructed(_) => self.federate_save_begun()?,
                Stage::Saving(_) => self.federate_save_complete_with_state(&state)?,
                stage => {
                    stage.check_no_restore()?;
                    match self.await_save_callback()? {
                        SaveCallback::FederationSaved => return Ok(()),
                        SaveCallback::FederationNotSaved { detail, .. } => {
                            return Err(Error::NotSaved(detail));
                        }
                        _ => {}
                    }
                }
            }
        }
    }

    /// Sees a federation restore through, and returns the state that
    /// [`take_part_in_save`](Self::take_part_in_save) was given. The federate is then just as it
    /// was, with its time, declarations, objects and [`rng`](Self::rng).
    pub fn take_part_in_restore<T: DeserializeOwned>(&mut self) -> Result<T> {
        if matches!(self.session.saving.stage, Stage::Restoring(_) | Stage::AwaitingRestore) {
            let why = "the model has taken initiateFederateRestore, so it must answer that itself";
            return Err(Error::Usage(why.into()));
        }
        let mut restored = None;
        let mut unfit = String::new();
        loop {
            self.session.saving.stage.check_no_save()?;
            match self.await_save_callback()? {
                SaveCallback::InitiateFederateRestore { state, .. } => {
                    match rmp_serde::from_slice(&state) {
                        Ok(state) => {
                            restored = Some(state);
                            self.federate_restore_complete()?;
                        }
                        Err(error) => {
                            unfit = format!(": the saved state does not fit its type ({error})");
                            self.federate_restore_not_complete()?;
                        }
                    }
                }
                SaveCallback::RequestFederationRestoreFailed { detail, .. }
                | SaveCallback::FederationNotRestored { detail, .. } => {
                    return Err(Error::NotRestored(detail + &unfit));
                }
                SaveCallback::FederationRestored => {
                    return restored.ok_or(Error::NotRestored(unfit));
                }
                _ => {}
            }
        }
    }

    fn await_save_callback(&mut self) -> Result<SaveCallback> {
        self.check_usable()?;
        self.mirror()?;
        loop {
            match self.take_save_callback(None)? {
                Some(Callback::Save(callback)) => {
                    self.session.saving.stage.follow(&callback);
                    return Ok(callback);
                }
                Some(Callback::FederateResigned { reason }) => {
                    self.leave();
                    return Err(expelled(&reason));
                }
                _ => {}
            }
        }
    }

    /// The next callback of this group, ahead of all others, or the one after which none comes.
    #[cold]
    pub(crate) fn take_save_callback(
        &mut self,
        timeout: Option<Duration>,
    ) -> Result<Option<Callback>> {
        let mut index = 0;
        loop {
            match self.session.set_aside.get(index) {
                Some(Callback::Save(SaveCallback::Session(_))) => {
                    self.replace_session(index)?;
                    index = 0;
                }
                Some(Callback::Save(_) | Callback::FederateResigned { .. }) => {
                    return Ok(self.session.set_aside.remove(index));
                }
                Some(_) => index += 1,
                None => match self.receive_within(timeout)? {
                    Some(callback) => self.set_aside(callback)?,
                    None => return Ok(None),
                },
            }
        }
    }

    /// Goes on from the saved session that was set aside at `index`. What came before it belongs
    /// to the history that is undone.
    fn replace_session(&mut self, index: usize) -> Result<()> {
        let mut later = self.session.set_aside.split_off(index);
        let Some(Callback::Save(SaveCallback::Session(bytes))) = later.pop_front() else {
            return Ok(());
        };
        let mut saved = stored::read_session(&bytes).map_err(|error| {
            let why = format!(
                "its part of the save is unreadable ({error}); build the model with the release \
                 of Standfast that wrote it"
            );
            self.give_up(Error::Disconnected(why).into())
        })?;
        saved.set_aside.retain(|callback| !matches!(callback, Callback::Save(_)));
        saved.set_aside.extend(later);
        saved.saving.stage = self.session.saving.stage;
        // The results file is this run's, and goes on.
        saved.columns = mem::take(&mut self.session.columns);
        self.session = saved;
        self.drop_lease();
        Ok(())
    }

    /// Makes the request of an advance, unless it was made before an interruption, and returns the
    /// events so far.
    #[inline]
    pub(crate) fn begin_advance(
        &mut self,
        kind: AdvanceKind,
        time: LogicalTime,
    ) -> Result<Vec<Event>> {
        if self.session.saving.advance.is_none() {
            self.request_advance(kind, time)?;
            return Ok(Vec::with_capacity(self.events_expected));
        }
        let clock = &self.mirror_mut()?.clock;
        if clock.pending() != Some(Pending::Advance(kind, clock.convert(time)?)) {
            self.ask_for_advance(kind, time)?;
        }
        let model = self.mirror()?.model.clone();
        let stored = self.session.saving.advance.take().unwrap_or_default();
        stored.into_iter().map(|event| event.load(&model)).collect()
    }

    /// Keeps the events of an advance whose model has just taken an initiation, and raises.
    #[cold]
    pub(crate) fn interrupt_advance(&mut self, events: Vec<Event>) -> Result<Vec<Event>> {
        self.session.saving.advance = Some(events.into_iter().map(Event::store).collect());
        Ok(self.session.saving.stage.check_free().map(|()| Vec::new())?)
    }
}
