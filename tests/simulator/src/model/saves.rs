//! Federation saves at any moment, and restores of the latest.
//!
//! A restore marks the rows that it undoes, and the checks drop those. What is left must be what a
//! run without restores would record: every message once, and the same grants.

use serde::{Deserialize, Serialize};
use standfast_hla::{Callback, ExceptionKind as Kind, SaveCallback};
use standfast_link::protocol::{decode, encode};
use standfast_virtual_fed::Event;

use super::{Behaviour, Memory, Model, Outcome, Step, allow};
use crate::{Path, Property};

const LABEL: &str = "the/latest";

/// What a restore does not undo.
#[derive(Default, Serialize, Deserialize)]
pub struct Lasting {
    /// Callbacks shown to the witness.
    pub observed: usize,
    has_seen_a_save: bool,
    restores_asked: usize,
}

pub struct Saves;

impl Model {
    /// After the initiation.
    pub(super) fn save(&mut self) -> Outcome {
        self.fed.federate_save_begun()?;
        match self.racy_dice("save").below(24) {
            0 => self.fed.federate_save_not_complete()?,
            1 => drop(allow(self.fed.abort_federation_save(), &[Kind::SaveNotInProgress])?),
            other => {
                if other == 2 {
                    // A later save may be over, and a restore under way.
                    allow(self.fed.query_federation_save_status(), &[Kind::RestoreInProgress])?;
                }
                self.fed.federate_save_complete_with_state(&encode(&self.memory))?;
            }
        }
        use SaveCallback::{FederationNotSaved, FederationSaved};
        self.take_until(|it| {
            matches!(it, Callback::Save(FederationSaved | FederationNotSaved { .. }))
        })
    }

    /// After `federationRestoreBegun`. If the restore succeeds, this unwinds to [`Model::live`].
    pub(super) fn restore(&mut self) -> Outcome {
        use SaveCallback::*;
        self.witness.borrow_mut().owners.let_go_of_all(self.process);
        let Callback::Save(InitiateFederateRestore { state, .. }) =
            self.take_one(|it| matches!(it, Callback::Save(InitiateFederateRestore { .. })))?
        else {
            unreachable!("it has matched");
        };
        let mut saved: Memory = decode(&state)?;
        match self.racy_dice("restore").below(16) {
            0 => drop(allow(self.fed.abort_federation_restore(), &[Kind::RestoreNotInProgress])?),
            _ if saved.step == Step::Beginning => self.fed.federate_restore_not_complete()?,
            _ => self.fed.federate_restore_complete()?,
        }
        let is_outcome = |it: &_| {
            matches!(it, Callback::Save(FederationRestored | FederationNotRestored { .. }))
        };
        if self.take_one(is_outcome)? != Callback::Save(FederationRestored) {
            self.reach(Path::RestoreFailed);
            return Ok(());
        }
        self.reach(Path::Restored);
        self.record_rewind(&saved.messages)?;
        saved.lasting = std::mem::take(&mut self.memory.lasting);
        (self.memory, self.rewound) = (saved, true);
        Err(Property::Progress.broken("a restore was not caught"))
    }
}

impl Behaviour for Saves {
    fn declare(&self, _: &mut Model) -> Outcome {
        Ok(())
    }

    fn act(&self, model: &mut Model) -> Outcome {
        if !model.role.services.saves {
            return Ok(());
        }
        let mut dice = model.racy_dice("request");
        let ticks = model.now() + model.role.lookahead.unwrap_or(0) + dice.below(6);
        let lasting = &mut model.memory.lasting;
        let outcome = match dice.below(12) {
            0 => model.fed.request_federation_save(LABEL),
            // A late joiner may start beyond the end, which the others never pass.
            1 if ticks < super::END_TICKS => {
                model.fed.request_federation_save_with_time(LABEL, model.role.time(ticks))
            }
            2..5 if lasting.has_seen_a_save && lasting.restores_asked == 0 => {
                lasting.restores_asked += 1;
                model.fed.request_federation_restore(LABEL)
            }
            _ => Ok(()),
        };
        let races = [Kind::SaveInProgress, Kind::RestoreInProgress, Kind::FederateUnableToUseTime];
        allow(outcome, &races).map(drop)
    }

    fn react(&self, model: &mut Model, event: &Event) -> Outcome {
        let Callback::Save(callback) = event.callback() else { return Ok(()) };
        match callback {
            SaveCallback::InitiateFederateSave { time, .. } => {
                time.inspect(|_| model.reach(Path::TimedSave));
                return model.save();
            }
            SaveCallback::FederationRestoreBegun => return model.restore(),
            SaveCallback::FederationSaved => {
                model.memory.lasting.has_seen_a_save = true;
                model.reach(Path::Saved);
            }
            SaveCallback::FederationNotSaved { .. } => model.reach(Path::SaveFailed),
            SaveCallback::RequestFederationRestoreFailed { detail, .. }
                if !detail.contains("joined now") && !detail.contains("a timed save") =>
            {
                return Err(Property::Durability.broken(detail));
            }
            _ => {}
        }
        Ok(())
    }
}
