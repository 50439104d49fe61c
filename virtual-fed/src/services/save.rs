//! Federation save and restore. Their callbacks are the variants of `Callback::Save`.

use standfast_hla::{
    Call, Callback, ExceptionKind as Kind, LogicalTime, MAX_SAVE_BYTES, SaveCall, SaveCallback,
    SavedPart,
};

use crate::{Error, Federate, Result, saving::Stage};

impl Federate {
    /// Has every federate instructed to save, at once. The save replaces any with this label.
    pub fn request_federation_save(&mut self, label: &str) -> Result<()> {
        self.request_save(label, None)
    }

    /// Has each constrained federate instructed to save as its advance is about to pass `time`,
    /// and the others after those. The request replaces one whose time has not come.
    pub fn request_federation_save_with_time(
        &mut self,
        label: &str,
        time: impl Into<LogicalTime>,
    ) -> Result<()> {
        let time = self.mirror()?.clock.convert(time.into())?;
        self.request_save(label, Some(time))
    }

    /// Says that this federate is saving, after `initiateFederateSave`.
    pub fn federate_save_begun(&mut self) -> Result<()> {
        let Stage::Instructed(round) = self.stage_without_restore()? else {
            return Err(Kind::SaveNotInitiated.because("wait for initiateFederateSave").into());
        };
        self.answer(SaveCall::FederateSaveBegun { round }, Stage::Saving(round))
    }

    /// Says that this federate has saved. A callback tells whether the federation has.
    pub fn federate_save_complete(&mut self) -> Result<()> {
        self.federate_save_complete_with_state(&[])
    }

    /// The same, with bytes that the save keeps and `initiateFederateRestore` hands back.
    pub fn federate_save_complete_with_state(&mut self, state: &[u8]) -> Result<()> {
        let round = self.round_of_begun_save()?;
        self.send(&Call::Save(SaveCall::Cut { round }))?;
        let is_answer = |it: &_| matches!(it, Callback::Save(SaveCallback::Queues(_)));
        let deliveries = match self.await_callback(is_answer)? {
            Callback::Save(SaveCallback::Queues(deliveries)) => deliveries,
            _ => Vec::new(),
        };
        let session = crate::stored::write_session(self.format(), &self.session);
        let queued = deliveries.iter().filter_map(|it| Some(it.callback()?.bytes().len()));
        if queued.sum::<usize>() + session.len() + state.len() > MAX_SAVE_BYTES {
            return Err(Error::Usage(format!(
                "this federate's part is over the {} MiB that a save may hold; hand over less, or \
                 call federate_save_not_complete",
                MAX_SAVE_BYTES >> 20
            )));
        }
        let (state, session) = (state.to_vec().into(), session.into());
        let part = Box::new(SavedPart { time: self.logical_time(), state, session, deliveries });
        self.answer(SaveCall::FederateSaveComplete { round, part }, Stage::AwaitingSave)
    }

    /// Says that this federate could not save, which fails the save for all.
    pub fn federate_save_not_complete(&mut self) -> Result<()> {
        let round = self.round_of_begun_save()?;
        self.answer(SaveCall::FederateSaveNotComplete { round }, Stage::AwaitingSave)
    }

    /// Fails the save that is under way, unless every federate is complete already.
    pub fn abort_federation_save(&mut self) -> Result<()> {
        self.ask(&Call::Save(SaveCall::AbortFederationSave)).map(drop)
    }

    /// Asks how far each federate is with a save. A callback answers.
    pub fn query_federation_save_status(&mut self) -> Result<()> {
        self.stage_without_restore()?;
        self.ask(&Call::Save(SaveCall::QueryFederationSaveStatus)).map(drop)
    }

    /// Asks for the save with this label, of this run or an earlier one. A callback says whether
    /// it exists, is whole, and fits the federates that are joined.
    pub fn request_federation_restore(&mut self, label: &str) -> Result<()> {
        self.session.saving.stage.check_free()?;
        self.ask(&Call::Save(SaveCall::RequestFederationRestore { label: label.into() })).map(drop)
    }

    /// Says that this federate has restored, after `initiateFederateRestore`. Its time,
    /// declarations and objects change with `federationRestored`.
    pub fn federate_restore_complete(&mut self) -> Result<()> {
        let round = self.round_of_restore()?;
        self.answer(SaveCall::FederateRestoreComplete { round }, Stage::AwaitingRestore)
    }

    /// Says that this federate could not restore. The federation then goes on as it was.
    pub fn federate_restore_not_complete(&mut self) -> Result<()> {
        let round = self.round_of_restore()?;
        self.answer(SaveCall::FederateRestoreNotComplete { round }, Stage::AwaitingRestore)
    }

    /// Fails the restore that is under way.
    pub fn abort_federation_restore(&mut self) -> Result<()> {
        self.ask(&Call::Save(SaveCall::AbortFederationRestore)).map(drop)
    }

    /// Asks how far each federate is with a restore. A callback answers.
    pub fn query_federation_restore_status(&mut self) -> Result<()> {
        self.session.saving.stage.check_no_save()?;
        self.ask(&Call::Save(SaveCall::QueryFederationRestoreStatus)).map(drop)
    }

    fn request_save(&mut self, label: &str, time: Option<LogicalTime>) -> Result<()> {
        self.session.saving.stage.check_free()?;
        let call = SaveCall::RequestFederationSave { label: label.into(), time };
        self.ask(&Call::Save(call)).map(drop)
    }

    fn answer(&mut self, call: SaveCall, next: Stage) -> Result<()> {
        self.send(&Call::Save(call))?;
        self.session.saving.stage = next;
        Ok(())
    }

    fn stage_without_restore(&self) -> Result<Stage> {
        self.mirror()?;
        self.session.saving.stage.check_no_restore()?;
        Ok(self.session.saving.stage)
    }

    fn round_of_begun_save(&self) -> Result<u64> {
        match self.stage_without_restore()? {
            Stage::Saving(round) => Ok(round),
            _ => {
                Err(Kind::FederateHasNotBegunSave.because("call federate_save_begun first").into())
            }
        }
    }

    fn round_of_restore(&self) -> Result<u64> {
        self.mirror()?;
        self.session.saving.stage.check_no_save()?;
        match self.session.saving.stage {
            Stage::Restoring(round) => Ok(round),
            _ => Err(Kind::RestoreNotRequested.because("wait for initiateFederateRestore").into()),
        }
    }
}
