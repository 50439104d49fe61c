//! The launcher's decisions, as a state machine with no I/O, clock or thread.
//!
//! Make a [`Core`], and drain [`Core::poll_action`]. Then pass each [`Input`] to [`Core::handle`],
//! and drain again, until [`Core::is_over`]. Times are readings of the monotonic clock.

mod ending;
mod faults;
mod guests;
mod incidents;
mod models;
mod moves;
mod places;
mod process;
mod protocol;
mod restarts;
mod status;
mod supervisor;
#[cfg(test)]
mod tests;

use std::{
    collections::{BTreeMap, VecDeque},
    fmt::Display,
    net::SocketAddr,
    time::Duration,
};

pub use faults::{Fault, FaultKind};
use models::{Model, Stage};
pub use moves::{Answer, Request};
pub use places::Place;
pub use protocol::{Action, ChildId, Excerpt, GuestNews, Input, LastWords, ModelNews, Whom, limit};
use standfast_hla::ConnectionId;
use standfast_run::{
    Cause, Role,
    federation::{Federate, Federation},
    status::RunStatus,
};
use standfast_supervisor::control::Failure;

/// What a launch starts from.
pub struct Outset {
    /// What to run.
    pub federation: Federation,
    /// What the launcher before this one last wrote, if there was one.
    pub earlier: Option<RunStatus>,
    /// The federates that it has given up.
    pub lost: Vec<String>,
    /// The faults to inject, in order.
    pub faults: Vec<Fault>,
    /// Where each foreign federate connects.
    pub addresses: BTreeMap<ConnectionId, SocketAddr>,
    /// The supervisor's log, for a message.
    pub supervisor_log: String,
}

/// The launcher's logic. `C` is a channel to a model.
pub struct Core<C> {
    federation: Federation,
    now: Duration,
    models: Vec<Model<C>>,
    guests: BTreeMap<ConnectionId, guests::Guest<C>>,
    supervisors: supervisor::Supervisors,
    moves: moves::Moves<C>,
    lost_nodes: places::LostNodes,
    faults: faults::Injector,
    incidents: incidents::Incidents,
    status: RunStatus,
    /// How the run ends, once that is decided.
    verdict: Option<ending::Verdict>,
    children_started: u64,
    actions: VecDeque<Action<C>>,
}

impl<C: Clone> Core<C> {
    /// Begins a launch.
    pub fn new(now: Duration, outset: Outset) -> Self {
        let Outset { federation, earlier, lost, faults, addresses, supervisor_log } = outset;
        let (resumed, crashed) =
            (earlier.is_some(), earlier.as_ref().is_some_and(RunStatus::is_unfinished));
        let status = RunStatus::at_launch(&federation, earlier);
        let model = |federate: &Federate| Model::new(federate, lost.contains(&federate.name));
        let models = federation.federates.iter().map(model).collect();
        let guest = |(id, address)| (id, guests::Guest::new(address, resumed));
        let mut core = Self {
            federation,
            now,
            models,
            guests: addresses.into_iter().map(guest).collect(),
            supervisors: supervisor::Supervisors::new(supervisor_log),
            moves: moves::Moves::default(),
            lost_nodes: places::LostNodes::default(),
            faults: faults::Injector::new(faults),
            incidents: incidents::Incidents::default(),
            status,
            verdict: None,
            children_started: 0,
            actions: VecDeque::new(),
        };
        if crashed {
            let failure = Failure::at(now, Cause::Crash, "it was killed, or the machine went down");
            core.open_incident(Role::Launcher, None, failure, None, core.ids());
        }
        core.start_supervisor();
        core
    }

    /// Draws the consequences of what has happened.
    pub fn handle(&mut self, now: Duration, input: Input<C>) {
        self.now = now;
        match input {
            Input::NotStarted(child, why) => self.handle_not_started(child, why),
            Input::Model(child, news) if self.moves.is_understudy(child) => {
                self.handle_understudy(news)
            }
            Input::Model(child, news) => self.handle_model(child, news),
            Input::Guest(id, news) => self.handle_guest(id, news),
            Input::Report(report) => self.handle_report(report),
            Input::SupervisorGone { status, written } => {
                self.handle_supervisor_end(status, written)
            }
            Input::Tick { silent } => self.time_supervisor(silent),
            Input::StatusWanted => self.ask_status(),
            Input::MoveCalledOff => self.abandon_move("it was called off"),
            Input::Interrupt(by) => self.interrupt(by),
        }
        self.close_incidents(now);
        self.inject_fault();
        self.wind_down();
    }

    /// The next thing that the shell must do.
    pub fn poll_action(&mut self) -> Option<Action<C>> {
        self.actions.pop_front()
    }

    /// What is being run.
    pub fn federation(&self) -> &Federation {
        &self.federation
    }

    fn handle_not_started(&mut self, child: ChildId, why: String) {
        if self.moves.is_understudy(child) {
            return self.abandon_move(why);
        }
        match self.owner(child) {
            Some(id) => self.models[id.index()].stage = Stage::Unstarted,
            None => self.supervisors.forget(child),
        }
        self.fail(why);
    }

    fn new_child(&mut self) -> ChildId {
        self.children_started += 1;
        ChildId(self.children_started)
    }

    fn act(&mut self, action: Action<C>) {
        self.actions.push_back(action);
    }

    fn note(&mut self, line: impl Display) {
        self.act(Action::Note(line.to_string()));
    }

    fn ids(&self) -> impl Iterator<Item = ConnectionId> + use<C> {
        (0..self.models.len() as u32).map(ConnectionId)
    }

    /// The federates whose models have not ended for good.
    fn living(&self) -> Vec<ConnectionId> {
        self.ids().filter(|id| !matches!(self.models[id.index()].stage, Stage::Done)).collect()
    }

    fn federate(&self, id: ConnectionId) -> &Federate {
        &self.federation.federates[id.index()]
    }

    /// A served federate goes by the name under which it has joined.
    fn name(&self, id: ConnectionId) -> &str {
        self.guests.get(&id).and_then(guests::Guest::alias).unwrap_or(&self.federate(id).name)
    }
}
