//! An engine as a federate, alone or driven by hand-written code.

use serde::{Deserialize, Serialize};
use standfast_hla::Format;
use standfast_virtual_fed::{self as fed, Event, ExceptionKind, Federate};

use crate::{
    Change, Entity, Error, Notice, PART_PARAMETER, Result,
    engine::{Engine, EngineState, MOST_STEPS_AT_ONCE, Plan},
    moment::Moment,
    network::Part,
    reference::Post,
    row::displayed,
    wire::Wire,
};

/// Steps between checkpoints. A large state is saved less often.
const CHECKPOINT_STEPS: usize = 2000;
/// Steps between grants, for a model that nobody sends anything.
const STEPS_AHEAD: u32 = 256;
/// What a step adds to the lull, and a message takes from it. A quarter fades with each grant.
const LULL_STEP: u32 = 4;
const LONGEST_LULL: u32 = 4096;
/// How much of its lookahead a model may give up, to take many steps with one grant.
const LAG_SHARE: f64 = 0.9;

/// Runs the flow model that the federation file gives this federate, and records its results.
pub fn run(fed: &mut Federate) -> Result<()> {
    let mut coupling = match fed.restore()? {
        Some(snapshot) => Coupling::restore(fed, snapshot)?,
        None => Coupling::join(fed)?,
    };
    let mut due = CHECKPOINT_STEPS;
    loop {
        let outcome = coupling.turn(fed, coupling.engine.plan.end);
        // Stored as a `Snapshot` is, without the copy.
        let snapshot = (&coupling.engine.state, &coupling.progress);
        let interruption = match outcome {
            Ok(true) => return coupling.record(fed),
            Ok(false) => {
                if coupling.steps >= due {
                    fed.checkpoint(&snapshot)?;
                    (coupling.steps, due) = (0, CHECKPOINT_STEPS.max(coupling.engine.size()));
                }
                continue;
            }
            Err(Error::Runtime(error)) => error,
            Err(error) => return Err(error),
        };
        let restored = match interruption.kind() {
            Some(ExceptionKind::SaveInProgress) => fed.take_part_in_save(&snapshot).map(|()| None),
            Some(ExceptionKind::RestoreInProgress) => fed.take_part_in_restore().map(Some),
            _ => Err(interruption),
        };
        match restored {
            Ok(Some(snapshot)) => coupling = Coupling::restore(fed, snapshot)?,
            // The federation goes on as it was, and whoever asked decides what follows.
            Ok(None) | Err(fed::Error::NotSaved(_) | fed::Error::NotRestored(_)) => {}
            Err(error) => return Err(error.into()),
        }
    }
}

/// A hand-written model's link to flow models, and to other hand-written ones, by the
/// interoperability reference models of SISO-STD-006.
///
/// The federate has both a `command` and a `model`, whose file declares its inlets, its outlets
/// and what it shares. The coupling declares the classes and manages time. Whatever the code does
/// happens at the current [`time`](Self::time), and what comes of it is a [`Notice`].
///
/// ```no_run
/// use standfast_flow::{Coupling, Notice, Result};
/// use standfast_virtual_fed::Federate;
///
/// fn paint_shop(fed: &mut Federate) -> Result<()> {
///     let mut shop = Coupling::join(fed)?;
///     while let Some(notices) = shop.advance(fed, f64::INFINITY)? {
///         for notice in notices {
///             if let Notice::Arrived { inlet, .. } = notice
///                 && let Some(frame) = shop.take(&inlet)?
///             {
///                 shop.send("Painted", frame.with("colour", "red"))?;
///             }
///         }
///     }
///     shop.record(fed)
/// }
/// ```
pub struct Coupling {
    engine: Engine,
    wire: Wire,
    reach: Reach,
    /// The least delay of what it sends. What it has not promised of that, it may lag.
    lookahead: f64,
    progress: Progress,
    /// How many it has run since its last checkpoint.
    steps: usize,
    /// Advances in a row that have had nothing to do.
    idle: u32,
    /// Other federates' messages that are none of the engine's.
    messages: Vec<Event>,
}

/// All that a [`Coupling`] needs to go on, for a checkpoint or a federation save.
#[derive(Clone, Serialize, Deserialize)]
pub struct Snapshot(EngineState, Progress);

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Progress {
    /// Of the part that the state belongs to.
    fingerprint: [u8; 32],
    /// The clock that code sees.
    time: f64,
    /// How much it has done lately that concerned no other federate.
    lull: u32,
    /// The request that has had no grant yet. After a save, it must be repeated as it was.
    asked: Option<Moment>,
    /// It lags, and a message has come or gone since its last request.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    in_traffic: bool,
}

/// How far a grant lets the engine run.
#[derive(Clone, Copy, PartialEq)]
enum Reach {
    Round,
    /// All that comes has travelled, and so comes in an instant's first round.
    Instant,
    /// Nothing comes.
    End,
}

impl Coupling {
    /// Declares its classes, enables time, and waits for every federate at `ready`.
    pub fn join(fed: &mut Federate) -> Result<Self> {
        let (Part { lookahead, network }, fingerprint) = part(fed)?;
        let progress = Progress { fingerprint, ..Progress::default() };
        let engine = Engine::new(network, Some(fed.name()))?;
        let coupling = Self::around(fed, engine, lookahead, progress)?;
        coupling.wire.declare(fed)?;
        fed.enable_time(lookahead - coupling.wanted_lag(fed))?;
        fed.synchronize("ready").map_err(|error| match error.kind() {
            Some(ExceptionKind::SaveInProgress | ExceptionKind::RestoreInProgress) => Error::Model(
                "another federate has begun a save or a restore too early; have it synchronize at \
                 \"ready\" first"
                    .into(),
            ),
            _ => error.into(),
        })?;
        Ok(coupling)
    }

    /// Goes on from a checkpoint, in place of [`join`](Self::join), or from a federation save.
    pub fn restore(fed: &Federate, snapshot: Snapshot) -> Result<Self> {
        let ((Part { network, lookahead }, fingerprint), Snapshot(state, progress)) =
            (part(fed)?, snapshot);
        if progress.fingerprint != fingerprint {
            return Err(Error::Model(
                "its state was saved with other flow files, parameters or `end_time`; put those \
                 back, or run from the beginning"
                    .into(),
            ));
        }
        let engine = Engine::resume(Plan::new(network, Some(fed.name())), state);
        Self::around(fed, engine, lookahead, progress)
    }

    fn around(fed: &Federate, engine: Engine, lookahead: f64, progress: Progress) -> Result<Self> {
        let reach = match engine.plan.network.least_delay(fed.name(), false) {
            // Code may subscribe to anything.
            _ if engine.plan.code.is_some() => Reach::Round,
            None => Reach::End,
            Some(0.0) => Reach::Round,
            Some(_) => Reach::Instant,
        };
        Ok(Self {
            wire: Wire::new(fed, &engine.plan)?,
            engine,
            reach,
            lookahead,
            progress,
            steps: 0,
            idle: 0,
            messages: Vec::new(),
        })
    }

    /// Its state, for a checkpoint or a save. Take the [`messages`](Self::messages) first.
    pub fn snapshot(&self) -> Snapshot {
        Snapshot(self.engine.state.clone(), self.progress)
    }

    /// The simulation time. Use it in place of the granted time, which can be a hair later.
    pub fn time(&self) -> f64 {
        self.progress.time
    }

    /// Runs until there are notices or messages, or until `time` if that comes first, and gives the
    /// notices. More may follow at the same time. Gives `None` once the run is over.
    ///
    /// A federation save or restore interrupts it as it does any advance. Take part with the
    /// [`snapshot`](Self::snapshot), and repeat the call.
    pub fn advance(&mut self, fed: &mut Federate, time: f64) -> Result<Option<Vec<Notice>>> {
        let end = self.engine.plan.end;
        let before = self.engine.now();
        let ending = before.time() == end.time();
        let limit = if ending { end } else { Moment::at(time.max(0.0)).clamp(before, end) };
        while !self.turn(fed, limit)? {}
        let now = self.engine.now();
        // Code that waits for a time of more than eleven digits must see that very time come.
        let shown = if Moment::at(time) == now.in_round(0) { time } else { now.time() };
        self.progress.time = self.progress.time.max(shown);
        let over = now == end && !self.has_news();
        self.idle = if now == before && !over && !self.has_news() { self.idle + 1 } else { 0 };
        if self.idle >= MOST_STEPS_AT_ONCE {
            return Err(Error::Model(format!(
                "the model keeps advancing to {time}, which it has reached; ask for a later time, \
                 or for infinity to run to the end"
            )));
        }
        Ok((!over).then(|| std::mem::take(&mut self.engine.state.world.notices)))
    }

    /// What has come of the classes that the code itself has subscribed to.
    pub fn messages(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.messages)
    }

    /// Records a row for each element, as a flow model does at the end of the run.
    pub fn record(&self, fed: &mut Federate) -> Result<()> {
        let (rows, end) = (self.engine.rows(fed.name()), self.engine.plan.network.end_time);
        Ok(rows.iter().try_for_each(|row| fed.record_at(end, &displayed(&row.cells())))?)
    }

    /// A.1 and A.2: puts an entity into an outlet. It leaves as soon as its target has room.
    pub fn send(&mut self, outlet: &str, entity: Entity) -> Result<()> {
        self.engine.put(outlet, entity)
    }

    /// A.2: how many entities wait in an outlet. While there are any, the sender is blocked.
    pub fn waiting(&self, outlet: &str) -> Result<usize> {
        self.engine.waiting(outlet)
    }

    /// How many entities an inlet holds.
    pub fn content(&self, inlet: &str) -> Result<usize> {
        self.engine.content(inlet)
    }

    /// Takes the next entity out of an inlet, which makes room there.
    pub fn take(&mut self, inlet: &str) -> Result<Option<Entity>> {
        self.engine.take(inlet)
    }

    /// A.3: from now on, simultaneous arrivals enter in this order of their senders.
    pub fn prefer(&mut self, inlet: &str, senders: &[&str]) -> Result<()> {
        self.engine.prefer(inlet, senders)
    }

    /// B: asks for a unit of a resource.
    pub fn claim(&mut self, resource: &str) -> Result<()> {
        self.engine.post("resource", resource, Post::Claim)
    }

    /// B: gives back a unit that was granted.
    pub fn release(&mut self, resource: &str) -> Result<()> {
        self.engine.post("resource", resource, Post::Release)
    }

    /// B: how many units all models together hold.
    pub fn in_use(&self, resource: &str) -> Result<u32> {
        self.engine.in_use(resource)
    }

    /// C: makes an event occur now in every model that uses it, this one too.
    pub fn trigger(&mut self, event: &str) -> Result<()> {
        self.engine.post("event", event, Post::Trigger)
    }

    /// D: changes a variable. Simultaneous changes are applied by priority, then by name.
    pub fn change(&mut self, variable: &str, change: Change) -> Result<()> {
        self.engine.post("variable", variable, Post::Change(change))
    }

    /// D: a variable's value, after the changes that have been notified.
    pub fn value(&self, variable: &str) -> Result<f64> {
        self.engine.value(variable)
    }

    fn has_news(&self) -> bool {
        !self.engine.state.world.notices.is_empty() || !self.messages.is_empty()
    }

    /// Runs as far as it safely can. Says so if that was to `limit` or to news, and otherwise
    /// waits for a grant.
    fn turn(&mut self, fed: &mut Federate, limit: Moment) -> Result<bool> {
        if let Some(target) = self.progress.asked {
            return self.ask_for(fed, target).map(|()| false);
        }
        let granted = Moment::of_stamp(fed.time());
        let safe = if self.reach == Reach::Round { granted } else { granted.last_round() };
        let mut ahead = if self.reach == Reach::End { STEPS_AHEAD } else { 0 };
        while self.engine.state.world.notices.is_empty()
            && let Some(next) = self.engine.next()
            && next <= limit
            && (next <= safe || ahead > 0)
        {
            ahead = ahead.saturating_sub(1);
            self.engine.step(next)?;
            self.steps += 1;
            self.progress.lull = LONGEST_LULL.min(self.progress.lull + LULL_STEP);
        }
        // Code may act at once, so its clock must show the grant even if nothing was due then.
        let silent = self.engine.state.world.notices.is_empty();
        if silent && self.engine.plan.code.is_some() && self.engine.now() < safe.min(limit) {
            self.engine.step(safe.min(limit))?;
        }
        let lagging = self.furthest_lagging(fed)?;
        let lags = lagging.is_some();
        let (world, lull) = (&mut self.engine.state.world, &mut self.progress.lull);
        *lull = lull.saturating_sub(if world.outbox.is_empty() { 0 } else { LULL_STEP });
        self.progress.in_traffic |= lags && !world.outbox.is_empty();
        for (at, event) in world.outbox.drain(..) {
            self.wire.send(fed, &self.engine.plan.network, at, event)?;
        }
        if self.has_news() || safe >= limit {
            return Ok(true);
        }
        // In traffic, looking further would be in vain: the next message is due before long.
        let wanted =
            lagging.filter(|_| self.progress.in_traffic).or_else(|| self.next_to_ask_for());
        let target = wanted.map_or(limit, |next| next.max(lagging.unwrap_or(next)).min(limit));
        let target = if self.reach == Reach::Round { target } else { target.in_round(0) };
        self.ask_for(fed, target).map(|()| false)
    }

    /// Waits for a grant, and hands on what comes before it.
    fn ask_for(&mut self, fed: &mut Federate, target: Moment) -> Result<()> {
        self.progress.asked = Some(target);
        let lagging = self.furthest_lagging(fed)?;
        let events = match Some(target) <= lagging {
            true => fed.advance_to(target.stamp())?,
            false => fed.next_event(target.stamp())?,
        };
        self.progress.asked = None;
        self.progress.in_traffic = lagging.is_some() && !events.is_empty();
        let lull = &mut self.progress.lull;
        *lull = (*lull * 3 / 4).saturating_sub(if events.is_empty() { 0 } else { LULL_STEP });
        for event in events {
            match self.wire.receive(&self.engine.plan.network, &event)? {
                Some((at, meant)) => self.engine.receive(at, meant),
                None => self.messages.push(event),
            }
        }
        Ok(())
    }

    /// How far the engine should be allowed behind its granted time. Then one grant brings many
    /// messages, and whatever they cause can still be sent. Code must act at the granted time.
    fn wanted_lag(&self, fed: &Federate) -> f64 {
        let may = self.reach == Reach::Instant && fed.format() >= Format::V2;
        // Messages wait for as long as they travel anyway, so at most twice as many do.
        let travel = self.engine.plan.network.least_delay(fed.name(), false).filter(|_| may);
        travel.map_or(0.0, |travel| travel.min(LAG_SHARE * self.lookahead))
    }

    /// The last moment that it may ask for without stopping at a message, if it lags. This goes by
    /// the lookahead that it has, since a save may be from a run in which it promised all.
    fn furthest_lagging(&self, fed: &Federate) -> Result<Option<Moment>> {
        if self.reach != Reach::Instant {
            return Ok(None);
        }
        let lag = self.lookahead - fed.query_lookahead()?.as_f64();
        let furthest = Moment::of_stamp(fed.time() + lag).in_round(0);
        Ok((furthest.stamp() > fed.time()).then_some(furthest))
    }

    /// Only a moment at which it sends needs a grant of its own. Finding that takes a copy of the
    /// state, which pays if most of its recent steps concerned nobody else.
    fn next_to_ask_for(&mut self) -> Option<Moment> {
        let lull = self.progress.lull;
        let may = self.engine.plan.code.is_none() && self.reach != Reach::End;
        match lull.checked_sub(2 * LULL_STEP).filter(|_| may) {
            Some(spare) if spare as usize >= self.engine.size() / 32 => {
                self.engine.silent_until(lull)
            }
            _ => self.engine.next(),
        }
    }
}

/// What the federate has been told of the network, and a fingerprint of that.
fn part(fed: &Federate) -> Result<(Part, [u8; 32])> {
    let part: Option<Part> = fed.params().get_or(PART_PARAMETER, None)?;
    let part = part.ok_or_else(|| {
        Error::Model("it has no flow file; add model = \"FILE\" to its [[federate]]".into())
    })?;
    let text = fed.params().get::<serde_json::Value>(PART_PARAMETER)?.to_string();
    Ok((part, fed.params().seed_for(&text)))
}
