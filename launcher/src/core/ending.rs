//! How a run ends: the verdict, and getting rid of its processes.

use std::time::Duration;

use standfast_monitor::words;
use standfast_run::status::RunState;
use standfast_supervisor::control::Command;

use super::{Action, Core, Place, process::Process};

/// How long a model has to tidy up after Ctrl-C.
const GRACE: Duration = Duration::from_secs(2);

/// How the run ends.
pub struct Verdict {
    state: RunState,
    reason: Option<String>,
    /// The run has come to its end, and only waits for its results to be written.
    complete: bool,
    models: Dismissal,
}

#[derive(Clone, Copy)]
enum Dismissal {
    /// They are interrupted once the supervisor has gone. Before that, what a model does as it
    /// tidies up would be journaled, and a resumed run would take it for the model's work.
    Pending,
    Interrupted {
        at: Duration,
    },
    Killed,
}

impl<C: Clone> Core<C> {
    /// Whether a supervisor has recovered the run, and its end is not decided yet.
    pub fn is_under_way(&self) -> bool {
        self.has_recovered() && self.verdict.is_none()
    }

    /// Whether the run has ended, and none of its processes is left.
    pub fn is_over(&self) -> bool {
        self.verdict.is_some() && self.processes().len() == 1
    }

    /// Puts the verdict into the status, once the run [is over](Self::is_over).
    pub fn conclude(&mut self) {
        self.close_incidents(Duration::MAX);
        let Some(Verdict { state, reason, .. }) = &self.verdict else { return };
        self.status.end(*state, reason.clone());
        let count = self.faults.unfired();
        if *state == RunState::Finished && count > 0 {
            self.note(format_args!("warning: the run ended before {count} of its faults were due"));
        }
    }

    /// Ends the run because an action could not be carried out. The commands that were to follow
    /// it are dropped.
    pub fn abort(&mut self, why: String) {
        self.actions.retain(|action| !matches!(action, Action::Command(_)));
        self.fail(why);
    }

    /// Whether the run is ending before every model has.
    pub(super) fn is_cut_short(&self) -> bool {
        self.verdict.as_ref().is_some_and(|verdict| !verdict.complete)
    }

    pub(super) fn interrupt(&mut self, by: &str) {
        // A second one waits neither for the disk nor for the models.
        if self.is_cut_short() {
            self.kill_supervisor();
            self.kill_models();
        }
        self.end(RunState::Stopped, Some(format!("interrupted by {by}")), false);
    }

    pub(super) fn fail(&mut self, why: String) {
        self.end(RunState::Failed, Some(why), false);
    }

    /// Not even a finished run may hide that its results are not on disk.
    pub(super) fn overrule(&mut self, why: String) {
        self.verdict.take_if(|it| it.complete || it.state != RunState::Failed);
        self.fail(why);
    }

    /// Takes the next step towards the end, if one is due.
    pub(super) fn wind_down(&mut self) {
        match self.verdict.as_ref().map(|verdict| verdict.models) {
            // A supervisor that is still recovering may find that the journal lacks their ends.
            None if self.is_supervised() && self.living().is_empty() => self.finish(),
            Some(Dismissal::Pending) if self.supervisors.current.is_none() => {
                self.interrupt_models();
            }
            Some(Dismissal::Interrupted { at }) if self.now >= at + GRACE => self.kill_models(),
            _ => {}
        }
    }

    fn finish(&mut self) {
        match self.models.iter().all(|model| model.lost) {
            true => {
                let reason = format!("every federate was lost: {}", words::losses(&self.status));
                self.end(RunState::Failed, Some(reason), true);
            }
            false => self.end(RunState::Finished, None, true),
        }
    }

    /// Starts to end the run, unless it is ending already.
    fn end(&mut self, state: RunState, reason: Option<String>, complete: bool) {
        if self.verdict.is_none() {
            tracing::info!(?state, reason, "the run ends");
            self.verdict = Some(Verdict { state, reason, complete, models: Dismissal::Pending });
            self.abandon_move("the run has ended");
            if state != RunState::Stopped {
                self.kill_models();
            }
            self.command(Command::Stop);
        }
    }

    fn interrupt_models(&mut self) {
        self.dismiss_models(Dismissal::Interrupted { at: self.now }, |process| {
            match process.place == Place::Local || process.abroad.is_some() {
                true => Action::Interrupt(process.child),
                false => Action::Kill(process.child),
            }
        });
    }

    fn kill_models(&mut self) {
        self.dismiss_models(Dismissal::Killed, |process| Action::Kill(process.child));
    }

    fn dismiss_models(&mut self, how: Dismissal, action: fn(&Process<C>) -> Action<C>) {
        let actions: Vec<_> = self.ids().filter_map(|id| self.process(id).map(action)).collect();
        self.actions.extend(actions);
        if let Some(verdict) = &mut self.verdict {
            verdict.models = how;
        }
    }
}
