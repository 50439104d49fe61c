//! Moving a model: the launcher starts an understudy, and once the supervisor says that it has
//! caught up, makes it the model. Until then, killing it undoes everything.

use std::time::Duration;

use serde::{Deserialize, Serialize};
use standfast_hla::ConnectionId;
use standfast_run::federation::check_host;
use standfast_supervisor::{control::Command, core::Rehearsal};

use super::{Action, ChildId, Core, ModelNews, Place, models::Stage, process::Process};

/// What `standfast move` asks for.
#[derive(Serialize, Deserialize)]
pub struct Request {
    /// Whose model is to move.
    pub federate: String,
    /// Where to.
    pub host: String,
    /// How long the old process may be held up.
    pub pause: Duration,
}

/// What it is told. Any but the first kind is the last answer.
#[derive(Debug, Serialize, Deserialize)]
pub enum Answer {
    /// The move goes on.
    Progress(String),
    /// It is done.
    Moved(String),
    /// The request makes no sense.
    Refused(String),
    /// The model stays where it was.
    Failed(String),
}

pub struct Moves<C> {
    /// One at a time.
    current: Option<Move<C>>,
    /// Numbers the understudy's links, so that a report about an earlier one is ignored.
    rehearsals: u64,
}

struct Move<C> {
    id: ConnectionId,
    understudy: Process<C>,
    pause: Duration,
}

impl<C> Default for Moves<C> {
    fn default() -> Self {
        Self { current: None, rehearsals: 0 }
    }
}

impl<C> Moves<C> {
    pub fn is_understudy(&self, child: ChildId) -> bool {
        self.current.as_ref().is_some_and(|it| it.understudy.child == child)
    }
}

impl<C: Clone> Core<C> {
    /// Starts a move, whose answers then come as actions, or gives the only answer at once.
    pub fn start_move(&mut self, now: Duration, request: &Request) -> Result<(), Answer> {
        self.now = now;
        let (id, place) = self.check_move(request)?;
        self.report_move(format!("starting {} {place}", request.federate));
        let understudy = self.spawn_model(id, place);
        self.moves.current = Some(Move { id, understudy, pause: request.pause });
        Ok(())
    }

    fn check_move(&self, request: &Request) -> Result<(ConnectionId, Place), Answer> {
        let Request { federate, host, .. } = request;
        let id = self.ids().find(|id| self.name(*id) == federate).ok_or_else(|| {
            Answer::Refused(format!("there is no federate `{federate}`; see `standfast status`"))
        })?;
        if self.federate(id).foreign.is_some() {
            return Err(Answer::Refused("a foreign federate cannot be replayed elsewhere".into()));
        }
        check_host(host).map_err(Answer::Refused)?;
        let place = Place::named(host, &self.federate(id).placement);
        if !self.federation.runtime.journal {
            return Err(Answer::Refused("the run keeps no journal to replay it from".into()));
        }
        if place != Place::Local && self.federation.network.listen.is_none() {
            return Err(Answer::Refused(
                "no other host can reach this run; add listen = \"ADDRESS:PORT\" to its file, then \
                 stop and resume it"
                    .into(),
            ));
        }
        if let Some(other) = &self.moves.current {
            let other = self.name(other.id);
            return Err(Answer::Failed(format!("{other} is being moved; wait for that")));
        }
        match self.process(id).filter(|_| self.verdict.is_none()) {
            Some(_) => Ok((id, place)),
            None => Err(Answer::Failed("its model is not running".into())),
        }
    }

    pub(super) fn handle_understudy(&mut self, news: ModelNews<C>) {
        let Some(Move { id, understudy, .. }) = &mut self.moves.current else { return };
        match news {
            ModelNews::Overdue(log) => {
                let (id, place) = (*id, understudy.place.clone());
                self.report_move(format!("{} has not yet started {place}{log}", self.name(id)));
            }
            ModelNews::Started { host, pid } => {
                self.lost_nodes.note_start(&host);
                understudy.note_start(host, pid);
            }
            ModelNews::Knocked(Ok(control)) => {
                understudy.control = Some(control);
                self.introduce_understudy(false);
            }
            ModelNews::Knocked(Err(why)) => self.abandon_move(format!("it cannot connect: {why}")),
            ModelNews::CutOff(why) => {
                // So that it cannot take over before it is back.
                understudy.control = None;
                self.end_rehearsal();
                self.report_move(format!("lost contact with the new process: {why}"));
            }
            ModelNews::Reconnected => self.report_move("in contact with it again".into()),
            ModelNews::Ended(end, words) => {
                let how = understudy.explain(&end, &words);
                self.abandon_move(format!("the new process has failed {how}"));
            }
        }
    }

    /// Asks the supervisor for a link for the understudy, if that has knocked.
    pub(super) fn introduce_understudy(&mut self, lost_history: bool) {
        if lost_history {
            return self.abandon_move("it had seen more than the journal holds");
        }
        if let Some(Move { id, understudy, pause }) = &self.moves.current
            && let Some(control) = understudy.control.clone()
        {
            self.moves.rehearsals += 1;
            self.command(Command::Rehearse(*id, self.moves.rehearsals, control, *pause));
        }
    }

    pub(super) fn handle_rehearsal(&mut self, number: u64, news: Rehearsal) {
        match news {
            _ if self.moves.current.is_none() || number != self.moves.rehearsals => {}
            Rehearsal::Behind(calls) => self.report_move(format!("it is {calls} calls behind")),
            Rehearsal::Failed(why) => self.abandon_move(why),
            Rehearsal::Ready => self.complete_move(),
        }
    }

    fn complete_move(&mut self) {
        let Some(Move { id, understudy, .. }) = self.moves.current.take() else { return };
        let moved = format!("{} now runs {}", self.name(id), understudy.whereabouts());
        if let Some(control) = understudy.control.clone() {
            // First, so that no call of the old process is taken once the hold ends.
            self.command(Command::Connect(id, control));
        }
        self.end_rehearsal();
        self.actions.extend(self.process(id).map(|old| Action::Kill(old.child)));
        let model = &mut self.models[id.index()];
        let left = model.places.current().clone();
        model.places.note_move(understudy.place.clone());
        model.stage = Stage::Running(understudy);
        self.start_queued(&left);
        self.note(&moved);
        self.act(Action::Answer(Answer::Moved(moved)));
    }

    pub(super) fn abandon_move_of(&mut self, id: ConnectionId, why: &str) {
        if self.moves.current.as_ref().is_some_and(|it| it.id == id) {
            self.abandon_move(why);
        }
    }

    pub(super) fn abandon_move(&mut self, why: impl Into<String>) {
        if let Some(Move { understudy, .. }) = self.moves.current.take() {
            self.end_rehearsal();
            self.act(Action::Kill(understudy.child));
            self.act(Action::Answer(Answer::Failed(why.into())));
        }
    }

    fn report_move(&mut self, progress: String) {
        self.act(Action::Answer(Answer::Progress(progress)));
    }

    fn end_rehearsal(&mut self) {
        self.moves.rehearsals += 1;
        self.command(Command::EndRehearsal);
    }
}
