//! The three-phase simulator, pure. It runs a whole network, or one federate's part of it.
//!
//! A step is one round: (A) the clock moves, (B) the events that are due are noted, and (C) the
//! elements that they concern act, in the order of their ranks. What an element then tells another
//! is an event of a later round, wherever the other runs. Only a workstation reaches into another
//! element at once, to take from a queue, and that is why the two must be in the same model.

mod calendar;
mod code;
mod inflow;
mod limits;
mod outflow;
mod plan;
mod shared;
mod source;
mod tally;
mod workstation;
mod world;

pub use calendar::{Occurrence, Posted};
pub use code::Notice;
pub use limits::{MOST_AT_ONCE, MOST_STEPS_AT_ONCE};
pub use plan::Plan;
use serde::{Deserialize, Serialize};
use source::{Source, Timer};
use workstation::Workstation;
use world::World;

use crate::{
    Error, Result,
    moment::Moment,
    network::{ElementId, Kind, Network},
    reference::{Post, resource::Pool},
    row::displayed,
};

/// The rounds before which a choice is not made, so that it is made among everything that the
/// instant's scheduled events have set off.
mod round {
    /// Those who were done in round 0 have asked for room.
    pub const ASKED: u32 = 1;
    /// They had their answer in round 2, and their entities are there.
    pub const ARRIVED: u32 = 3;
    /// The workstations that took those have claimed their resources.
    pub const CLAIMED: u32 = 4;
}

pub struct Engine {
    pub plan: Plan,
    pub state: EngineState,
    due: Vec<Occurrence>,
    posts: Vec<Posted>,
}

/// All that changes in a model. It is part of a checkpoint, and so a file format.
#[derive(Clone, Serialize, Deserialize)]
pub struct EngineState {
    pub world: World,
    /// By element.
    roles: Vec<Role>,
    /// Steps since the time was last checked, and that time.
    watch: (u32, f64),
}

/// What only some kinds of element have.
#[derive(Clone, Serialize, Deserialize)]
enum Role {
    Source(Source),
    Workstation(Workstation),
    Resource(Pool),
    Event(Timer),
    /// With the units of resources that it holds.
    Code(Vec<ElementId>),
    Plain,
}

impl Engine {
    /// An engine at the end of the first round. It runs the elements of `model`, or all.
    pub fn new(network: Network, model: Option<&str>) -> Result<Self> {
        let plan = Plan::new(network, model);
        let mut world = World::new(&plan);
        let mut start = |id| {
            let (plan, world) = (&plan, &mut world);
            if let Some((kind, count)) = plan.kind(id).queue().and_then(|queue| queue.initial) {
                for _ in 0..if world.is_overrun() { 0 } else { count } {
                    let entity = world.create(plan, kind);
                    world.enter(plan, id, entity);
                }
                plan.nodes[id].clients.iter().for_each(|station| world.wake(*station));
            }
            match plan.kind(id) {
                Kind::Source(spec) => Role::Source(Source::new(plan, world, id, spec)),
                Kind::Workstation(spec) => {
                    Role::Workstation(Workstation::new(plan, world, id, spec))
                }
                Kind::Resource(_) => Role::Resource(Pool::default()),
                Kind::Event(schedule) => Role::Event(Timer::start(plan, world, id, schedule)),
                Kind::Code(_) => Role::Code(Vec::new()),
                _ => Role::Plain,
            }
        };
        let roles = (0..plan.nodes.len()).map(&mut start).collect();
        let mut engine = Self::resume(plan, EngineState { world, roles, watch: (0, 0.0) });
        engine.run_round(Moment::default());
        engine.check_size()?;
        Ok(engine)
    }

    pub fn resume(plan: Plan, state: EngineState) -> Self {
        Self { plan, state, due: Vec::new(), posts: Vec::new() }
    }

    pub fn now(&self) -> Moment {
        self.state.world.now()
    }

    /// The next moment at which something is due.
    pub fn next(&self) -> Option<Moment> {
        self.state.world.calendar.next()
    }

    /// The moment up to which it would send nothing if it got nothing, found by running ahead for
    /// at most `steps` and undoing that.
    pub fn silent_until(&mut self, steps: u32) -> Option<Moment> {
        let present = self.state.clone();
        let mut until = self.next();
        for _ in 0..steps {
            let Some(next) = until.filter(|next| *next <= self.plan.end) else { break };
            if self.step(next).is_err() || !self.state.world.outbox.is_empty() {
                break;
            }
            until = self.next();
        }
        self.state = present;
        until
    }

    /// Schedules what another federate has sent.
    pub fn receive(&mut self, at: Moment, event: Occurrence) {
        self.state.world.made += 1;
        self.state.world.calendar.schedule(at.max(self.now().next()), event);
    }

    /// Runs the round `to`, which is after now and not after [`next`](Self::next).
    pub fn step(&mut self, to: Moment) -> Result<()> {
        self.state.watch.0 += 1;
        if self.state.watch.0 == MOST_STEPS_AT_ONCE {
            self.check_progress(to)?;
        }
        self.run_round(to);
        self.check_size()
    }

    fn run_round(&mut self, to: Moment) {
        let world = &mut self.state.world;
        world.calendar.advance(to, &mut self.due);
        for event in self.due.drain(..) {
            match event {
                Occurrence::Wake(id) => world.wake(id),
                Occurrence::Link(link, message) => world.receive(&self.plan, link, message),
                Occurrence::Post(posted) => self.posts.push(*posted),
            }
        }
        if !self.posts.is_empty() {
            self.apply_posts();
        }
        self.settle();
    }

    /// Lets the elements that are awake act.
    fn settle(&mut self) {
        // Each pass wakes some for the next, and the order within it matters only where it sorts.
        self.sort_awake();
        for index in 0..self.state.world.awake.len() {
            let id = self.state.world.awake[index];
            match *self.plan.kind(id) {
                Kind::Resource(units) => self.hand_out(id, units),
                _ if self.state.world.sites[id].gate.arrivals.is_empty() => {}
                _ => self.state.world.admit(&self.plan, id),
            }
        }
        self.sort_awake();
        let (plan, EngineState { world, roles, .. }) = (&self.plan, &mut self.state);
        for index in 0..world.awake.len() {
            let id = world.awake[index];
            match (&mut roles[id], plan.kind(id)) {
                (Role::Workstation(station), Kind::Workstation(spec)) => {
                    station.work(plan, world, id, spec)
                }
                (Role::Source(source), Kind::Source(spec)) => source.work(plan, world, id, spec),
                (Role::Event(timer), Kind::Event(schedule)) => {
                    if timer.rings(world.now()) {
                        world.post(plan, id, id, Post::Trigger);
                    }
                    timer.rewind(plan, world, id, schedule);
                }
                (_, Kind::Outlet(_)) => world.flush(plan, id),
                _ => {}
            }
        }
        while let Some(id) = world.awake.pop() {
            world.sites[id].awake = false;
            let Some(capacity) = plan.nodes[id].capacity else { continue };
            let mut content = world.sites[id].line.len();
            match &roles[id] {
                _ if plan.nodes[id].inputs.is_empty() => continue,
                Role::Workstation(station) if station.is_down(world.now().time()) => continue,
                Role::Workstation(station) => content += station.jobs() + world.held_back(plan, id),
                _ => {}
            }
            world.offer_room(plan, id, capacity.saturating_sub(content as u32));
        }
    }

    fn sort_awake(&mut self) {
        let awake = &mut self.state.world.awake;
        if awake.len() > 1 {
            awake.sort_unstable_by_key(|id| self.plan.nodes[*id].rank);
        }
    }
}

impl Network {
    /// Runs every model in this process, and gives each federate's name and its results file.
    pub fn simulate(&self) -> Result<Vec<(String, String)>> {
        if let Some(coded) = self.models().into_iter().find(|model| self.has_code(model)) {
            return Err(Error::Model(format!(
                "{coded} has a command, so it needs its own process"
            )));
        }
        let mut engine = Engine::new(self.clone(), None)?;
        while let Some(next) = engine.next().filter(|next| *next <= engine.plan.end) {
            engine.step(next)?;
        }
        let sheet = |model: &str| {
            let cells = Vec::from_iter(engine.rows(model).iter().map(|row| row.cells()));
            let rows = Vec::from_iter(cells.iter().map(|cells| displayed(cells)));
            Ok((model.into(), standfast_virtual_fed::results_csv(self.end_time, &rows)?))
        };
        self.models().into_iter().map(sheet).collect()
    }
}
