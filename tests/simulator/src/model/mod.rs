//! The model that every simulated federate runs, as its [`Role`] directs.
//!
//! This file has its life cycle and its time management. What it does in each round is up to
//! [`BEHAVIOURS`]: to exercise another group of services, add one.

mod management;
mod messages;
mod optimism;
mod ownership;
mod regions;
mod saves;
mod sundries;
mod traffic;

use std::{
    cell::RefCell,
    rc::Rc,
    sync::{Arc, LazyLock},
    time::Duration,
};

use serde::{Deserialize, Serialize};
use standfast_hla::{
    AdvanceKind, Callback, ExceptionKind,
    fom::{Module, ObjectModel},
};
use standfast_launcher::core::ChildId;
use standfast_link::control::Setup;
use standfast_virtual_fed::{Event, Federate, NO_VALUES};

use crate::{
    Failure, Path, Property,
    checks::{digest, witness::Witness},
    dice::Dice,
    plan::{Role, Stay},
    process::System,
};

pub const FEDERATION: &str = "simulated";
/// The failure of a model that meets a [`Bug`](crate::checks::witness::Bug).
pub const BUG: &str = "a planted bug";
/// Later than any message.
const END_TICKS: usize = 1 << 20;

pub static OBJECT_MODEL: LazyLock<Arc<ObjectModel>> = LazyLock::new(|| {
    let module = Module::parse("objects.fed", include_bytes!("objects.fed")).expect("it parses");
    let more = Module::parse("services.xml", include_bytes!("services.xml")).expect("it parses");
    Arc::new(ObjectModel::default().merge(&[module, more]).expect("it merges").model)
});

type Outcome = Result<(), Failure>;

/// Whether a call succeeded. It may raise one of `races`, and nothing else.
fn allow<T>(
    outcome: standfast_virtual_fed::Result<T>,
    races: &[ExceptionKind],
) -> Result<bool, Failure> {
    match outcome {
        Err(error) if error.kind().is_some_and(|kind| races.contains(&kind)) => Ok(false),
        outcome => Ok(outcome.map(|_| true)?),
    }
}

/// One group of services. It keeps its state in [`Memory`].
trait Behaviour {
    /// After joining.
    fn declare(&self, model: &mut Model) -> Outcome;
    /// Once a round, between a grant and the next request.
    fn act(&self, model: &mut Model) -> Outcome;
    /// For every callback.
    fn react(&self, _: &mut Model, _: &Event) -> Outcome {
        Ok(())
    }
    /// After the last round.
    fn stop_sending(&self, _: &mut Model) -> Outcome {
        Ok(())
    }
    /// For a federate that has had all that the others sent.
    fn conclude(&self, _: &Model) -> Outcome {
        Ok(())
    }
}

const BEHAVIOURS: &[&dyn Behaviour] = &[
    &traffic::Interactions,
    &traffic::Objects,
    &ownership::Ownership,
    &optimism::Optimism,
    &sundries::Sundries,
    &regions::Regions,
    &management::Management,
    &saves::Saves,
];

/// Where a model is in its life, so that it can go on from a save made at any callback.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
enum Step {
    #[default]
    Beginning,
    Acting,
    Requesting,
    /// With this request, to this tick.
    Advancing(AdvanceKind, usize),
    Finishing,
    Draining,
    Resigning,
}

/// What a checkpoint or a save holds.
#[derive(Default, Serialize, Deserialize)]
struct Memory {
    round: usize,
    step: Step,
    lasting: saves::Lasting,
    rumours: optimism::Rumours,
    chart: regions::Chart,
    messages: messages::Tally,
    thing: Option<standfast_hla::ObjectHandle>,
}

struct Model {
    fed: Federate,
    role: Role,
    index: usize,
    process: ChildId,
    memory: Memory,
    /// Set while a restore unwinds whatever the model was doing.
    rewound: bool,
    /// Set from a request that its window covers until the grant.
    runs_ahead: bool,
    seed: u64,
    system: System,
    witness: Rc<RefCell<Witness>>,
}

/// One process of federate number `index`.
pub fn run(
    system: System,
    seed: u64,
    (index, process): (usize, ChildId),
    role: Role,
    witness: Rc<RefCell<Witness>>,
) -> Outcome {
    let (name, params) = (role.name.clone(), format!(r#"{{"seed":{seed}}}"#));
    let setup = Setup { name, federation: FEDERATION.into(), params, ..Setup::default() };
    let mut fed = Federate::connect_with(Box::new(system.clone()), setup)?;
    fed.join_from_file()?;
    let restored: Option<Memory> = fed.restore()?;
    if restored.is_some() {
        witness.borrow_mut().coverage.reach(Path::RestartFromCheckpoint);
    }
    let memory = restored.unwrap_or_default();
    Model {
        fed,
        role,
        index,
        process,
        memory,
        rewound: false,
        runs_ahead: false,
        seed,
        system,
        witness,
    }
    .live()
}

impl Model {
    /// Dice that show the same in every run and replay.
    fn dice(&mut self) -> Dice<&mut (impl rand::Rng + use<>)> {
        Dice(self.fed.rng())
    }

    /// Dice for choices that depend on races. A replay repeats them, and they leave the others be.
    fn racy_dice(&self, purpose: &str) -> Dice {
        let Memory { round, lasting, .. } = &self.memory;
        Dice::new(digest(&(self.seed, self.index, purpose, round, lasting.observed)))
    }

    fn reach(&self, path: Path) {
        self.witness.borrow_mut().coverage.reach(path);
    }

    fn now(&self) -> usize {
        self.role.ticks(self.fed.time())
    }

    fn dawdle(&self) {
        self.system.sleep(Duration::from_millis(self.system.unrepeatable(|it| it.below(900)) as _));
    }

    fn live(&mut self) -> Outcome {
        loop {
            let outcome = match self.memory.step {
                Step::Beginning => self.begin(),
                Step::Acting if self.memory.round < self.role.rounds => self.act(),
                Step::Acting => self.end(),
                Step::Requesting => self.request_next(),
                Step::Advancing(kind, to) => self.await_grant(kind, to),
                Step::Finishing => self.finish(),
                Step::Draining => self.drain(),
                Step::Resigning => {
                    self.witness.borrow_mut().owners.let_go_of_all(self.process);
                    return Ok(self.fed.resign()?);
                }
            };
            if !std::mem::take(&mut self.rewound) {
                outcome?;
            }
        }
    }

    fn begin(&mut self) -> Outcome {
        let late = self.role.stay == Stay::JoinsLate;
        if late {
            // The others would otherwise wait for it.
            self.fed.synchronize("ready")?;
            self.fed.resign()?;
            // A restore may give a federate the state of any other of its type, and no two roles
            // can stand in for each other.
            let own_type = format!("late {}", self.role.name);
            loop {
                self.dawdle();
                let joined =
                    self.fed.join_federation_execution(&self.role.name, &own_type, FEDERATION, &[]);
                if allow(
                    joined,
                    &[ExceptionKind::SaveInProgress, ExceptionKind::RestoreInProgress],
                )? {
                    break;
                }
                self.reach(Path::JoinRefused);
            }
            self.reach(Path::LateJoin);
        }
        BEHAVIOURS.iter().try_for_each(|behaviour| behaviour.declare(self))?;
        if self.role.asynchronous {
            self.fed.enable_asynchronous_delivery()?;
        }
        if let Some(lookahead) = self.role.lookahead {
            self.fed.enable_time_regulation(self.role.time(lookahead))?;
            self.take_until(|it| matches!(it, Callback::TimeRegulationEnabled { .. }))?;
        }
        if self.role.constrained {
            self.fed.enable_time_constrained()?;
            self.take_until(|it| matches!(it, Callback::TimeConstrainedEnabled { .. }))?;
        }
        if !late {
            self.fed.synchronize("ready")?;
        }
        self.memory.step = Step::Acting;
        Ok(())
    }

    fn act(&mut self) -> Outcome {
        if self.witness.borrow_mut().meets_bug(self.index, self.memory.round) {
            return Err(Property::NoUnjustifiedStop.broken(BUG));
        }
        let busy_odds = self.role.busy_odds;
        if self.memory.round == 0 || self.dice().one_in(busy_odds) {
            BEHAVIOURS.iter().try_for_each(|behaviour| behaviour.act(self))?;
        } else {
            // What is to be retracted cannot wait.
            optimism::Optimism.stop_sending(self)?;
        }
        if self.system.unrepeatable(|dice| dice.one_in(self.role.dawdle_odds)) {
            self.dawdle();
        }
        self.memory.step = Step::Requesting;
        if self.dice().one_in(8) {
            let timeout = self.dice().pick(&[0, 1, 70]);
            self.poll(Duration::from_millis(timeout))?;
        }
        Ok(())
    }

    fn request_next(&mut self) -> Outcome {
        let Role { requests, longest_step, .. } = self.role;
        let (kind, step) = (self.dice().pick(requests), 1 + self.dice().below(longest_step));
        self.request(kind, self.now() + step)
    }

    fn end(&mut self) -> Outcome {
        BEHAVIOURS.iter().try_for_each(|behaviour| behaviour.stop_sending(self))?;
        self.record_sent()?;
        if self.role.stay != Stay::Throughout {
            self.memory.step = Step::Resigning;
            return Ok(());
        }
        if self.role.lookahead.is_some() {
            self.fed.disable_time_regulation()?;
        }
        self.request(AdvanceKind::Time, END_TICKS)
    }

    /// What the others have sent comes before the point is reached, and is set aside.
    fn finish(&mut self) -> Outcome {
        match self.fed.synchronize("done") {
            Err(error) if error.kind() == Some(ExceptionKind::SaveInProgress) => self.save(),
            Err(error) if error.kind() == Some(ExceptionKind::RestoreInProgress) => self.restore(),
            outcome => Ok(outcome.map(|()| self.memory.step = Step::Draining)?),
        }
    }

    fn drain(&mut self) -> Outcome {
        while self.poll(Duration::ZERO)?.is_some() {}
        self.memory.step = Step::Resigning;
        BEHAVIOURS.iter().try_for_each(|behaviour| behaviour.conclude(self))
    }

    fn request(&mut self, kind: AdvanceKind, to: usize) -> Outcome {
        let time = self.role.time(to);
        self.memory.step = Step::Advancing(kind, to);
        match kind {
            AdvanceKind::Time => self.fed.time_advance_request(time),
            AdvanceKind::FlushQueue => self.fed.flush_queue_request(time),
            _ => self.fed.next_message_request(time),
        }?;
        self.runs_ahead = self.system.shows_a_time();
        if self.runs_ahead {
            let again = self.witness.borrow().has_seen(self.index, self.memory.lasting.observed);
            self.reach(if again { Path::RanAheadInReplay } else { Path::RanAhead });
        }
        Ok(())
    }

    fn await_grant(&mut self, kind: AdvanceKind, to: usize) -> Outcome {
        use Callback::{FlushQueueGrant, TimeAdvanceGrant};
        self.take_until(|it| matches!(it, TimeAdvanceGrant { .. } | FlushQueueGrant { .. }))?;
        let (granted, latest) = (self.now(), self.memory.messages.latest_received);
        if granted > to || granted < latest || (kind == AdvanceKind::Time && granted != to) {
            let why = format!("asked for tick {to}, got an event of {latest}, granted {granted}");
            return Err(Property::NoEventInThePast.broken(why));
        }
        self.record_grant()?;
        if to == END_TICKS {
            self.memory.step = Step::Finishing;
            if !self.role.asynchronous {
                self.fed.enable_asynchronous_delivery()?;
            }
            return Ok(());
        }
        (self.memory.round, self.memory.step) = (self.memory.round + 1, Step::Acting);
        if self.system.unrepeatable(|dice| dice.one_in(self.role.checkpoint_odds)) {
            self.fed.checkpoint(&self.memory)?;
        }
        Ok(())
    }

    fn take_until(&mut self, wanted: impl Fn(&Callback) -> bool) -> Outcome {
        self.take_one(wanted).map(drop)
    }

    fn take_one(&mut self, wanted: impl Fn(&Callback) -> bool) -> Result<Callback, Failure> {
        loop {
            let event = match self.role.poll_timeout {
                Some(timeout) => self.poll(timeout)?,
                None => Some(self.fed.next_callback()?).map(|it| self.handle(it)).transpose()?,
            };
            if let Some(event) = event.filter(|event| wanted(event.callback())) {
                return Ok(event.callback().clone());
            }
        }
    }

    fn poll(&mut self, timeout: Duration) -> Result<Option<Event>, Failure> {
        let event = self.fed.evoke_callback(timeout)?;
        if event.is_none() {
            self.reach(Path::EmptyPoll);
        }
        event.map(|event| self.handle(event)).transpose()
    }

    fn handle(&mut self, event: Event) -> Result<Event, Failure> {
        // `synchronize` swallows an announcement, unless an unjournaled poll happened to get it.
        if !matches!(event.callback(), Callback::AnnounceSynchronizationPoint { .. }) {
            self.witness.borrow_mut().observe(
                (self.index, self.process),
                self.memory.lasting.observed,
                &event,
                self.runs_ahead,
            )?;
            self.memory.lasting.observed += 1;
        }
        self.runs_ahead &= !matches!(event.callback(), Callback::TimeAdvanceGrant { .. });
        self.receive(&event)?;
        BEHAVIOURS.iter().try_for_each(|behaviour| behaviour.react(self, &event))?;
        Ok(event)
    }
}
