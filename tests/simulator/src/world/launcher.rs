//! A shell for the production launcher core, and the user who resumes a run that has stopped.

use std::{collections::VecDeque, time::Duration};

use standfast_launcher::core::{Action, Answer, ChildId, Core, Input, Outset, Request};
use standfast_run::status::{RunState, RunStatus};

use super::{Outcome, World};
use crate::Path;

/// One launch. A channel to a model is just that model's number here.
pub struct Launcher {
    core: Core<ChildId>,
    /// From the supervisor, and from the user. Each of the two is in order.
    pub reports: VecDeque<Input<ChildId>>,
    pub signals: VecDeque<Input<ChildId>>,
    pub tick_due: bool,
}

/// What launchers leave in the run folder. Only the losses are sure to survive a power loss.
#[derive(Default)]
pub struct Legacy {
    launches: u32,
    pub status: Option<RunStatus>,
    losses: Vec<String>,
}

impl World<'_> {
    pub(super) fn is_launcher_runnable(&self) -> bool {
        self.launcher.as_ref().is_none_or(|it| {
            it.tick_due
                || !it.reports.is_empty()
                || !it.signals.is_empty()
                || self.children.iter().any(|child| !child.news.is_empty())
        })
    }

    /// Hands the core one input, from any source that has one.
    pub(super) fn turn_launcher(&mut self) -> Outcome {
        let Some(launcher) = &mut self.launcher else { return self.launch() };
        if std::mem::take(&mut launcher.tick_due) {
            let silent = self.supervisor.as_ref().is_some_and(|it| it.hangs);
            return self.tell(Input::Tick { silent });
        }
        self.stalled = false;
        let sources = self.children.len() + 2;
        let first = self.dice.below(sources);
        let input = (first..first + sources).find_map(|source| match source % sources {
            0 => launcher.reports.pop_front(),
            1 => launcher.signals.pop_front(),
            child => self.children[child - 2].poll_news(),
        });
        self.children.retain(|child| !child.is_forgotten());
        input.map_or(Ok(()), |input| self.tell(input))
    }

    /// `standfast run`, and later `standfast resume`.
    fn launch(&mut self) -> Outcome {
        let outset = Outset {
            federation: self.plan.federation(),
            earlier: (self.legacy.launches > 0)
                .then(|| self.legacy.status.clone().unwrap_or_default()),
            lost: self.legacy.losses.clone(),
            faults: Vec::new(),
            addresses: Default::default(),
            supervisor_log: "its log".into(),
        };
        self.note(format_args!("launch"));
        self.legacy.launches += 1;
        self.referee.note_launch();
        let (core, reports, signals) =
            (Core::new(self.clock.get(), outset), VecDeque::new(), VecDeque::new());
        self.launcher = Some(Launcher { core, reports, signals, tick_due: false });
        self.obey()
    }

    fn tell(&mut self, input: Input<ChildId>) -> Outcome {
        self.referee.note_input(&input);
        if let Some(launcher) = &mut self.launcher {
            launcher.core.handle(self.clock.get(), input);
        }
        self.obey()
    }

    /// `standfast move`
    pub(super) fn ask_for_move(&mut self, index: usize) -> Outcome {
        let Some(launcher) = &mut self.launcher else { return Ok(()) };
        let request = Request {
            federate: self.plan.roles[index].name.clone(),
            host: self.dice.pick(&["local", "north", "west"]).into(),
            pause: Duration::from_millis(self.dice.pick(&[250, 5000])),
        };
        self.referee.moving = launcher.core.start_move(self.clock.get(), &request).is_ok();
        let outcome = self.obey();
        self.referee.moving = false;
        outcome
    }

    fn obey(&mut self) -> Outcome {
        while let Some(action) = self.launcher.as_mut().and_then(|it| it.core.poll_action()) {
            self.carry_out(action)?;
        }
        match self.launcher.as_mut().filter(|it| it.core.is_over()) {
            Some(launcher) => {
                launcher.core.conclude();
                let status = launcher.core.status().clone();
                self.conclude(&status)
            }
            None => Ok(()),
        }
    }

    fn carry_out(&mut self, action: Action<ChildId>) -> Outcome {
        match action {
            Action::StartSupervisor(child, settings) => self.starting = Some((child, settings)),
            Action::StartModel { child, federate, place, .. } => {
                self.note(format_args!("starting {child:?} of federate {federate} {place}"));
                let understudy = self.referee.moving;
                self.referee.check_start(child, federate.index())?;
                self.start_model(child, federate.index(), &place, understudy);
            }
            Action::Kill(child) if self.supervisor_id() == Some(child) => self.kill_supervisor(),
            Action::Kill(child) => self.kill_model(child),
            Action::Interrupt(child) => self.interrupt_model(child),
            Action::Command(command) => {
                if let Some(supervisor) = &mut self.supervisor {
                    supervisor.commands.push_back(command);
                }
            }
            Action::RemoveStore => self.store.spoil(&mut self.dice),
            Action::Answer(Answer::Moved(_)) => {
                self.promote_understudy();
                self.reach(Path::Moved);
            }
            Action::Answer(Answer::Failed(why)) => {
                self.note(format_args!("the move has failed: {why}"));
                self.reach(Path::MoveAbandoned);
            }
            Action::SaveLosses(names) => self.legacy.losses = names,
            Action::StatusTaken(_) => {
                self.legacy.status = self.launcher.as_ref().map(|it| it.core.status().clone());
            }
            Action::Note(line) => self.note(format_args!("the launcher says: {line}")),
            Action::Answer(Answer::Progress(_) | Answer::Refused(_)) => {}
            Action::CloseSeat(_) | Action::CutOffSeat(_) | Action::Inject(..) => {
                unreachable!("no federate is foreign, and faults are the simulator's own")
            }
        }
        Ok(())
    }

    fn conclude(&mut self, status: &RunStatus) -> Outcome {
        self.note(format_args!("the run is {:?}: {:?}", status.state, status.reason));
        self.legacy.status = Some(status.clone());
        let path = self.referee.check_verdict(status)?;
        path.into_iter().for_each(|path| self.reach(path));
        self.end_launcher();
        if status.state == RunState::Finished || path == Some(Path::AllLost) {
            self.lost = Some(status.lost().map(|it| it.name.clone()).collect());
        } else if status.state == RunState::Failed {
            // The user mends what the message names.
            self.witness.borrow_mut().bugs.clear();
            self.dead_hosts = 0;
        }
        Ok(())
    }

    /// Ends every process. What follows is `standfast resume`.
    pub(super) fn end_launcher(&mut self) {
        self.kill_supervisor();
        self.launcher = None;
        for child in std::mem::take(&mut self.children) {
            self.witness.borrow_mut().note_end(child.id);
        }
    }
}
