//! A model's life: when it starts, and what follows when its process ends.

use standfast_cluster::End;
use standfast_hla::{ConnectionId, LogicalTime};
use standfast_rti::Membership;
use standfast_run::{
    Cause, Role,
    federation::{Federate, OnFailure},
    status::Activity,
};
use standfast_supervisor::{
    control::{Command, Failure},
    core::Ending,
};

use super::{
    Action, ChildId, Core, Excerpt, LastWords, ModelNews, Whom,
    places::Places,
    process::Process,
    restarts::{Blame, Restarts},
};

const JOIN: &str = "A model must join the federation: in Python put its work under `with \
                    standfast.join() as fed:`, and in Rust call `standfast_virtual_fed::run(model)`";
const RESIGN: &str = "A model must say when its work is done: in Python put that work under `with \
                      standfast.join() as fed:`, or add `fed.resign()` as its last line, as in Rust";

pub struct Model<C> {
    pub stage: Stage<C>,
    pub places: Places,
    /// It has been served at least once since the launch.
    pub served: bool,
    /// It has failed, and the run has gone on without it.
    pub lost: bool,
    restarts: Restarts,
}

pub enum Stage<C> {
    Unstarted,
    /// Its host has as many logins under way as it takes.
    Queued,
    Running(Process<C>),
    /// The supervisor is being asked where it stood.
    Exited(Exit),
    /// The supervisor is being told that it will not come back.
    Leaving,
    Done,
}

pub struct Exit {
    /// `None` for exit status 0.
    pub failure: Option<Failure>,
    blame: Blame,
    /// `None` if it had no process here.
    stderr: Option<Excerpt>,
}

impl Exit {
    /// That of a foreign federate's session.
    pub fn of_session(failure: Option<Failure>) -> Self {
        Self { failure, blame: Blame::None, stderr: None }
    }
}

impl<C> Model<C> {
    pub fn new(federate: &Federate, lost: bool) -> Self {
        let (stage, places) = (Stage::Unstarted, Places::new(&federate.placement));
        Self { stage, places, served: false, lost, restarts: Restarts::default() }
    }
}

impl<C: Clone> Core<C> {
    /// Tells a new supervisor about a model, or starts one that has yet to start. `ended` is what
    /// the journal says. With `lost_history`, that is shorter than it once was.
    pub(super) fn introduce_model(&mut self, id: ConnectionId, ended: bool, lost_history: bool) {
        match &mut self.models[id.index()].stage {
            Stage::Running(process) => {
                if lost_history {
                    process.condemned = Some("it had seen more than the journal holds");
                }
                let (child, condemned) = (process.child, process.condemned.is_some());
                let control = process.control.clone();
                self.command(Command::Spawned(id));
                if condemned {
                    self.act(Action::Kill(child));
                } else if let Some(control) = control {
                    self.command(Command::Connect(id, control));
                }
            }
            _ if ended => self.retire(id),
            Stage::Exited(_) if !lost_history => self.command(Command::Exited(id)),
            Stage::Leaving if !lost_history => self.command(Command::Disconnect(id)),
            _ if self.verdict.is_some() => {}
            _ => self.start_model(id),
        }
    }

    pub(super) fn start_model(&mut self, id: ConnectionId) {
        let place = self.models[id.index()].places.current().clone();
        if self.is_crowded(&place) {
            self.models[id.index()].stage = Stage::Queued;
            return;
        }
        // The journal may have lost the news that it was given up.
        self.set_lost(id, false);
        self.models[id.index()].stage = Stage::Running(self.spawn_model(id, place));
        self.command(Command::Spawned(id));
    }

    /// The journal says that the model will not come back.
    pub(super) fn retire(&mut self, id: ConnectionId) {
        self.models[id.index()].stage = Stage::Done;
        self.incidents.served(id, self.now);
    }

    /// The model's process, if it has one.
    pub(super) fn process(&self, id: ConnectionId) -> Option<&Process<C>> {
        let Stage::Running(process) = &self.models[id.index()].stage else { return None };
        Some(process)
    }

    /// The federate whose model is this process.
    pub(super) fn owner(&self, child: ChildId) -> Option<ConnectionId> {
        self.ids().find(|id| self.process(*id).is_some_and(|process| process.child == child))
    }

    pub(super) fn handle_model(&mut self, child: ChildId, news: ModelNews<C>) {
        let Some(id) = self.owner(child) else { return };
        let name = self.name(id).to_owned();
        let model = &mut self.models[id.index()];
        let Stage::Running(process) = &mut model.stage else { return };
        let (at, place) = (process.whereabouts(), process.place.clone());
        match news {
            ModelNews::Ended(end, words) => {
                self.handle_model_exit(id, &end, words);
                self.start_queued(&place);
            }
            _ if process.condemned.is_some() || self.verdict.is_some() => {}
            ModelNews::Overdue(log) => {
                self.note(format_args!("warning: {name} has not yet started {place}{log}"));
            }
            ModelNews::Started { host, pid } => {
                self.lost_nodes.note_start(&host);
                process.note_start(host, pid);
                model.places.note_start();
                self.start_queued(&place);
            }
            ModelNews::Knocked(Ok(control)) => {
                process.control = Some(control.clone());
                self.command(Command::Connect(id, control));
            }
            ModelNews::Knocked(Err(why)) => self.fail(format!("{name} cannot connect: {why}")),
            ModelNews::CutOff(why) => {
                self.note(format_args!("warning: lost contact with {name} {at}: {why}"));
            }
            ModelNews::Reconnected => self.note(format_args!("in contact with {name} {at} again")),
        }
    }

    fn handle_model_exit(&mut self, id: ConnectionId, end: &End, words: LastWords) {
        self.span(id).in_scope(|| tracing::info!(?end, "its process has ended"));
        self.abandon_move_of(id, "the model has ended meanwhile");
        let model = &mut self.models[id.index()];
        let Stage::Running(process) = std::mem::replace(&mut model.stage, Stage::Unstarted) else {
            return;
        };
        if matches!(end, End::Silent(_) | End::Abandoned(_)) && self.verdict.is_none() {
            let Some((host, _)) = &process.abroad else {
                return self.handle_false_start(id, &process.explain(end, &words));
            };
            model.places.note_loss();
            if matches!(end, End::Silent(_)) {
                self.lost_nodes.note_silence(&process.place, host);
            }
        }
        let condemned =
            process.condemned.map(|why| Failure::at(self.now, Cause::UnknownError, why));
        let ours = condemned.is_some() || self.faults.has_doomed(Whom::Child(process.child));
        let failure = condemned.or_else(|| process.failure(self.now, end));
        let age = self.now.saturating_sub(process.started);
        let blame = if ours { Blame::None } else { Blame::of(failure.as_ref(), age) };
        model.stage = Stage::Exited(Exit { failure, blame, stderr: Some(words.stderr) });
        self.report_exit(id);
    }

    /// Decides what follows a model's exit, now that the supervisor has said where it stood.
    pub(super) fn handle_ending(&mut self, id: ConnectionId, ending: Ending) {
        let (model, federate) =
            (&mut self.models[id.index()], &self.federation.federates[id.index()]);
        let Stage::Exited(Exit { failure, blame, stderr }) = &model.stage else { return };
        let unfinished = |why| Failure::at(self.now, Cause::UnknownError, why);
        let (failure, remedy) = match (failure.clone(), ending.membership) {
            (Some(failure), _) => (failure, None),
            (None, Membership::Resigned) => return self.dismiss(id),
            (None, Membership::Joined) => (unfinished("it ended without resigning"), Some(RESIGN)),
            (None, Membership::NotYetJoined) => {
                (unfinished("it ended without joining"), Some(JOIN))
            }
        };
        model.restarts.note_failure(&failure, *blame, stderr.as_ref(), &ending);

        let when = ending.time.map(|time| format!(" at time {time}")).unwrap_or_default();
        let what = format!("{} failed{when} ({})", federate.name, failure.detail);
        let stderr = stderr.as_ref().map(Excerpt::to_string).unwrap_or_default();
        // It has ended as its author meant it to, and would do so again.
        let remedy = remedy.filter(|_| federate.foreign.is_none());
        let objection = match federate.on_failure {
            OnFailure::Resign => {
                let remedy = remedy.map(|remedy| format!(". {remedy}")).unwrap_or_default();
                self.note(format_args!("{what}; going on without it{remedy}{stderr}"));
                self.give_up(id, ending.time);
                return self.dismiss(id);
            }
            _ if let Some(remedy) = remedy => {
                return self.fail(format!("{what}. {remedy}{stderr}"));
            }
            OnFailure::Stop => Some("its on_failure is \"stop\"".into()),
            OnFailure::Restart if !self.federation.runtime.journal => {
                Some("the run keeps no journal".into())
            }
            OnFailure::Restart => model.restarts.objection(federate.max_restarts),
        };
        match objection {
            Some(objection) => self.fail(format!("{what}, and {objection}{stderr}")),
            None => {
                self.open_incident(Role::Model, Some(id), failure, ending.time, [id]);
                self.start_model(id);
            }
        }
    }

    fn give_up(&mut self, id: ConnectionId, time: Option<LogicalTime>) {
        if let Some(federate) = self.status.federates.get_mut(id.index()) {
            federate.state = Activity::Lost;
            federate.time = time.map_or(federate.time, LogicalTime::float_if_exact);
        }
        self.set_lost(id, true);
    }

    fn set_lost(&mut self, id: ConnectionId, lost: bool) {
        if std::mem::replace(&mut self.models[id.index()].lost, lost) != lost {
            let all = self.ids().filter(|id| self.models[id.index()].lost);
            self.act(Action::SaveLosses(all.map(|id| self.name(id).to_owned()).collect()));
        }
    }

    fn dismiss(&mut self, id: ConnectionId) {
        self.models[id.index()].stage = Stage::Leaving;
        self.command(Command::Disconnect(id));
    }
}
