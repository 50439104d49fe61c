//! The model that every simulated federate runs, as its [`Role`] directs.
//!
//! This file has its life cycle and its time management. What it does in each round is up to
//! [`BEHAVIOURS`]: to exercise another group of services, add one.

mod messages;
mod traffic;

use std::{
    cell::RefCell,
    rc::Rc,
    sync::{Arc, LazyLock},
    time::Duration,
};

use serde::{Deserialize, Serialize};
use standfast_hla::{
    AdvanceKind, Callback,
    fom::{Module, ObjectModel},
};
use standfast_link::control::Setup;
use standfast_virtual_fed::{Event, Federate};

use crate::{
    Failure, Path, Property,
    checks::witness::Witness,
    dice::Dice,
    plan::{Role, Stay},
    process::System,
};

pub const FEDERATION: &str = "simulated";
/// Later than any message.
const END_TICKS: usize = 1 << 20;

pub static OBJECT_MODEL: LazyLock<Arc<ObjectModel>> = LazyLock::new(|| {
    let module = Module::parse("objects.fed", include_bytes!("objects.fed")).expect("it parses");
    Arc::new(ObjectModel::default().merge(&[module]).expect("it merges").model)
});

type Outcome = Result<(), Failure>;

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
}

const BEHAVIOURS: &[&dyn Behaviour] = &[&traffic::Interactions, &traffic::Objects];

/// What a checkpoint holds.
#[derive(Default, Serialize, Deserialize)]
struct Memory {
    round: usize,
    /// Callbacks shown to the witness.
    observed: usize,
    messages: messages::Tally,
    thing: Option<standfast_hla::ObjectHandle>,
}

struct Model {
    fed: Federate,
    role: Role,
    index: usize,
    memory: Memory,
    system: System,
    witness: Rc<RefCell<Witness>>,
}

/// One process of federate number `index`.
pub fn run(
    system: System,
    seed: u64,
    index: usize,
    role: Role,
    witness: Rc<RefCell<Witness>>,
) -> Outcome {
    let (name, params) = (role.name.clone(), format!(r#"{{"seed":{seed}}}"#));
    let setup = Setup { name, federation: FEDERATION.into(), params, end_time: None };
    let mut fed = Federate::connect_with(Box::new(system.clone()), setup)?;
    fed.join_from_file()?;
    let restored: Option<Memory> = fed.restore()?;
    let mut model = Model { fed, role, index, memory: Memory::default(), system, witness };
    match restored {
        Some(memory) => {
            model.reach(Path::RestartFromCheckpoint);
            model.memory = memory;
        }
        None => model.begin()?,
    }
    while model.memory.round < model.role.rounds {
        model.round()?;
    }
    model.end()
}

impl Model {
    /// Dice that show the same in every run and replay.
    fn dice(&mut self) -> Dice<&mut (impl rand::Rng + use<>)> {
        Dice(self.fed.rng())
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

    fn begin(&mut self) -> Outcome {
        let late = self.role.stay == Stay::JoinsLate;
        if late {
            // The others would otherwise wait for it.
            self.fed.synchronize("ready")?;
            self.fed.resign()?;
            self.dawdle();
            self.fed.join_federation_execution(&self.role.name, "late", FEDERATION, &[])?;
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
        Ok(if late { Ok(()) } else { self.fed.synchronize("ready") }?)
    }

    fn round(&mut self) -> Outcome {
        BEHAVIOURS.iter().try_for_each(|behaviour| behaviour.act(self))?;
        if self.system.unrepeatable(|dice| dice.one_in(self.role.dawdle_odds)) {
            self.dawdle();
        }
        if self.dice().one_in(8) {
            let timeout = self.dice().pick(&[0, 1, 70]);
            self.poll(Duration::from_millis(timeout))?;
        }
        let Role { requests, longest_step, .. } = self.role;
        let (kind, step) = (self.dice().pick(requests), 1 + self.dice().below(longest_step));
        self.advance(kind, self.now() + step)?;
        self.memory.round += 1;
        if self.system.unrepeatable(|dice| dice.one_in(self.role.checkpoint_odds)) {
            self.fed.checkpoint(&self.memory)?;
        }
        Ok(())
    }

    fn end(&mut self) -> Outcome {
        self.record_sent()?;
        if self.role.stay == Stay::Throughout {
            if self.role.lookahead.is_some() {
                self.fed.disable_time_regulation()?;
            }
            self.advance(AdvanceKind::Time, END_TICKS)?;
            if !self.role.asynchronous {
                self.fed.enable_asynchronous_delivery()?;
            }
            // What the others have sent comes before this returns, and is set aside.
            self.fed.synchronize("done")?;
            while self.poll(Duration::ZERO)?.is_some() {}
        }
        Ok(self.fed.resign()?)
    }

    fn advance(&mut self, kind: AdvanceKind, to: usize) -> Outcome {
        match kind {
            AdvanceKind::Time => self.fed.time_advance_request(self.role.time(to))?,
            _ => self.fed.next_message_request(self.role.time(to))?,
        }
        self.take_until(|it| matches!(it, Callback::TimeAdvanceGrant { .. }))?;
        let (granted, latest) = (self.now(), self.memory.messages.latest_received);
        if granted > to || granted < latest || (kind == AdvanceKind::Time && granted != to) {
            let why = format!("asked for tick {to}, got an event of {latest}, granted {granted}");
            return Err(Property::NoEventInThePast.broken(why));
        }
        self.record_grant()
    }

    fn take_until(&mut self, wanted: impl Fn(&Callback) -> bool) -> Outcome {
        loop {
            let event = match self.role.poll_timeout {
                Some(timeout) => self.poll(timeout)?,
                None => Some(self.fed.next_callback()?).map(|it| self.handle(it)).transpose()?,
            };
            if event.is_some_and(|event| wanted(event.callback())) {
                return Ok(());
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
            self.witness.borrow_mut().observe(self.index, self.memory.observed, &event)?;
            self.memory.observed += 1;
        }
        self.receive(&event)?;
        BEHAVIOURS.iter().try_for_each(|behaviour| behaviour.react(self, &event))?;
        Ok(event)
    }
}
