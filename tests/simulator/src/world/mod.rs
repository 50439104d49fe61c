//! The simulated machine, and its scheduler.
//!
//! A process runs only if its bell has rung or its time-out is due, so a lost wake-up shows.

mod berths;
mod children;
mod faults;
mod launcher;
mod supervisor;

use std::{
    cell::RefCell,
    fmt,
    panic::{self, AssertUnwindSafe},
    rc::Rc,
    time::Duration,
};

use standfast_launcher::core::ChildId;
use standfast_rti::Executive;
use standfast_supervisor::core::Settings;
use supervisor::Supervisor;

use crate::{
    Coverage, Failure, Path, Property,
    checks::{referee::Referee, results::lasting, witness::Witness},
    dice::Dice,
    disk::FakeDisk,
    model,
    plan::Plan,
    process::Clock,
    store::FakeStore,
};

/// How often the supervisor's shell ticks the core, and the pool probes each physical federate.
const TICK: Duration = Duration::from_millis(250);
/// A run hangs if it sleeps this long without a callback, or takes this many steps.
const LONGEST_IDLE: Duration = Duration::from_secs(60);
const MOST_STEPS: u64 = 20_000_000;

type Outcome = Result<(), Failure>;

/// Something that can take a step.
#[derive(Clone, Copy, Debug)]
enum Actor {
    Launcher,
    Supervisor,
    Keeper,
    /// The supervisor's control plane, which takes the launcher's commands.
    Control,
    /// The pool, on behalf of one federate.
    Usher(usize),
    Physical(usize),
    Model(usize),
}

pub struct Finished {
    pub results: Vec<String>,
    /// The federates that the run has gone on without.
    pub lost: Vec<String>,
    pub steps: u64,
    pub coverage: Coverage,
}

pub struct World<'a> {
    plan: &'a Plan,
    dice: Dice,
    trace: bool,
    clock: Clock,
    disk: FakeDisk,
    store: FakeStore,
    witness: Rc<RefCell<Witness>>,
    referee: Referee<'a>,
    launcher: Option<launcher::Launcher>,
    legacy: launcher::Legacy,
    /// A supervisor that has yet to recover, and one that has.
    starting: Option<(ChildId, Settings)>,
    supervisor: Option<Supervisor>,
    durability: supervisor::Durability,
    children: Vec<children::Child>,
    /// So many of the next remote starts come to nothing.
    dead_hosts: usize,
    /// Set once the run has come to its end: who was lost.
    lost: Option<Vec<String>>,
    faults: faults::Schedule,
    /// Every actor, with how likely it is to run when it can.
    actors: Vec<(Actor, usize)>,
    step_cost: Duration,
    steps: u64,
    next_tick: Duration,
    /// The witness's count of callbacks, and the time slept since that last changed.
    idle: (u64, Duration),
    /// Nothing was going to happen but the probes that have just been sent.
    stalled: bool,
}

impl<'a> World<'a> {
    /// It is disturbed if it is told how many steps an undisturbed run takes.
    pub fn new(plan: &'a Plan, mut dice: Dice, calm_steps: Option<u64>, trace: bool) -> Self {
        let (disk, count) = (FakeDisk::new(dice.fork()), plan.roles.len());
        let federates =
            (0..count).flat_map(|i| [Actor::Usher(i), Actor::Physical(i), Actor::Model(i)]);
        let actors = [Actor::Launcher, Actor::Supervisor, Actor::Keeper, Actor::Control]
            .into_iter()
            .chain(federates);
        Self {
            plan,
            trace,
            clock: Clock::default(),
            store: FakeStore::new(disk.clone()),
            disk,
            witness: Rc::new(Witness::new(count, trace).into()),
            referee: Referee::new(plan),
            launcher: None,
            legacy: launcher::Legacy::default(),
            starting: None,
            supervisor: None,
            durability: supervisor::Durability::default(),
            children: Vec::new(),
            dead_hosts: 0,
            lost: None,
            faults: faults::Schedule::new(calm_steps, &mut dice),
            actors: actors.map(|actor| (actor, 1)).collect(),
            step_cost: Duration::from_micros(dice.pick(&[10, 300, 1000])),
            steps: 0,
            next_tick: TICK,
            idle: (0, Duration::ZERO),
            stalled: false,
            dice,
        }
    }

    pub fn run(mut self) -> Result<Finished, Failure> {
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| self.run_to_the_end()));
        let outcome =
            outcome.unwrap_or_else(|_| Err(Property::NoUnjustifiedStop.broken("a panic")));
        outcome.map_err(|Failure { property, detail }| {
            property.broken(format!("{detail} (step {}, {} faults)", self.steps, self.faults.fired))
        })?;
        // The results of a finished run are durable.
        let mut platter = self.disk.lock();
        platter.lose_power();
        let read = |name| platter.content(&format!("results/{name}.csv"));
        let files = self.plan.roles.iter().map(|role| read(&role.name));
        let results = files.map(|file| lasting(&String::from_utf8_lossy(&file))).collect();
        let mut coverage = self.witness.borrow().coverage.clone();
        coverage.steps = self.steps;
        (0..platter.segments_removed).for_each(|_| coverage.reach(Path::SegmentRemoved));
        Ok(Finished {
            results,
            lost: self.lost.clone().unwrap_or_default(),
            steps: self.steps,
            coverage,
        })
    }

    fn run_to_the_end(&mut self) -> Outcome {
        self.create()?;
        self.reweigh();
        let mut runnable = Vec::new();
        while self.lost.is_none() {
            self.inject_fault()?;
            if self.clock.get() >= self.next_tick {
                self.next_tick = self.clock.get() + TICK;
                self.supervisor.iter_mut().for_each(Supervisor::probe);
                self.launcher.iter_mut().for_each(|launcher| launcher.tick_due = true);
            }
            runnable.clear();
            let mut total = 0;
            for &(actor, weight) in self.actors.iter().filter(|(it, _)| self.is_runnable(*it)) {
                total += weight;
                runnable.push((actor, total));
            }
            let draw = self.dice.below(total);
            match runnable.iter().find(|(_, up_to)| draw < *up_to) {
                Some((actor, _)) => self.step(*actor)?,
                None => self.sleep()?,
            }
        }
        Ok(())
    }

    fn create(&mut self) -> Outcome {
        let names: Vec<_> = self.plan.roles.iter().map(|role| role.name.as_str().into()).collect();
        let object_model = model::OBJECT_MODEL.clone();
        let executive =
            Executive::new(&names, model::FEDERATION, object_model, self.plan.time_type);
        Ok(standfast_supervisor::create(&self.disk, executive, names.len())?)
    }

    /// Makes some actors far slower than others.
    fn reweigh(&mut self) {
        for (_, weight) in &mut self.actors {
            *weight = self.dice.pick(&[1, 10, 30, 30, 100]);
        }
    }

    fn is_runnable(&self, actor: Actor) -> bool {
        let working = self.supervisor.as_ref().filter(|it| !it.hangs);
        match actor {
            Actor::Launcher => self.is_launcher_runnable(),
            Actor::Supervisor => working.is_some_and(Supervisor::is_runnable),
            Actor::Keeper => working.is_some_and(Supervisor::has_chore),
            Actor::Control => {
                self.starting.is_some() || working.is_some_and(|it| !it.commands.is_empty())
            }
            Actor::Usher(index) => working.is_some_and(|it| it.berths[index].errand().is_some()),
            Actor::Physical(index) => {
                self.supervisor.as_ref().is_some_and(|it| it.berths[index].is_runnable())
            }
            Actor::Model(index) => {
                self.children.iter().any(|child| child.index == index && child.is_runnable())
            }
        }
    }

    fn step(&mut self, actor: Actor) -> Outcome {
        self.steps += 1;
        self.clock.set(self.clock.get() + self.step_cost);
        if self.steps > MOST_STEPS {
            return Err(self.hang("it is busy without end"));
        }
        let outcome = match actor {
            Actor::Launcher => self.turn_launcher(),
            Actor::Control if self.starting.is_some() => self.recover(),
            Actor::Control => self.take_command(),
            Actor::Supervisor => self.turn_supervisor(),
            Actor::Keeper => self.run_chore(),
            Actor::Usher(index) => self.run_errand(index),
            Actor::Physical(index) => self.turn_physical(index),
            Actor::Model(index) => self.turn_model(index),
        };
        self.suffer_mishap(outcome)
    }

    /// Jumps to the next time-out or tick.
    fn sleep(&mut self) -> Outcome {
        let deadline = self.children.iter().filter_map(children::Child::deadline).min();
        self.stalled = deadline.is_none();
        let until = deadline.map_or(self.next_tick, |deadline| deadline.min(self.next_tick));
        let callbacks = self.witness.borrow().callbacks;
        let before = if self.idle.0 == callbacks { self.idle.1 } else { Duration::ZERO };
        self.idle = (callbacks, before + (until - self.clock.replace(until)));
        if self.idle.1 > LONGEST_IDLE { Err(self.hang("no model gets a callback")) } else { Ok(()) }
    }

    /// Something has moved a stream.
    fn note_movement(&mut self) {
        if std::mem::take(&mut self.stalled) {
            self.note(format_args!("only a probe has got the run going again"));
            self.witness.borrow_mut().coverage.rescues_by_probe += 1;
        }
    }

    fn hang(&self, how: &str) -> Failure {
        let status = self.supervisor.as_ref().map(|it| it.core.status());
        self.note(format_args!("{status:#?}"));
        Property::Progress.broken(format!("the run hangs: {how}"))
    }

    fn reach(&self, path: Path) {
        self.note(format_args!("{path:?}"));
        self.witness.borrow_mut().coverage.reach(path);
    }

    fn note(&self, what: fmt::Arguments<'_>) {
        if self.trace {
            println!("{:>8} {:>9.3} s {what}", self.steps, self.clock.get().as_secs_f64());
        }
    }
}
