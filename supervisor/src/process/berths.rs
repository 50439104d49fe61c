//! Keeping every model supplied with a physical federate: the hot swap.

use std::{
    io,
    time::{Duration, Instant},
};

use standfast_hla::{ConnectionId, LogicalTime};
use standfast_link::{
    Bell, Link,
    control::{Attachment, Courier, Sender, ToModel},
    monotonic,
};
use standfast_physical_fed::{Links, invariant::Broken};
use standfast_pool::{Cause, Change, Failure, Id, Pool};

use super::{
    Reports, TICK,
    ordering::{Order, Orders},
};
use crate::{
    Fatal,
    control::{Command, Report},
    core::Ending,
};

/// Physical federates that keep failing at once would otherwise be replaced for ever. A kill
/// from outside counts 1 towards the limit, and any other failure [`STRIKE`].
const STRIKE_LIMIT: u32 = 5000;
const STRIKE: u32 = 25;
/// This long without a failure wipes the slate.
const FORGIVE_AFTER: Duration = Duration::from_secs(1);

/// Where one federate is tied to its physical federate.
struct Berth {
    name: String,
    coupled: bool,
    /// Its model has no process.
    ended: bool,
    model: Option<Courier<ToModel>>,
    physical: Option<Id>,
    /// The links of the next epoch, if the physical federate stays for it.
    renewed: Option<Links>,
    /// The link for the model, until one is there to take it.
    unoffered: Option<Link>,
    offered: bool,
    /// The bell of the latest link that was offered, on which the model shows its time.
    bell: Option<Bell>,
    epoch: u64,
    strikes: Strikes,
}

impl Berth {
    /// How far a model with a window says that it is, if that is beyond the time it has `reported`.
    fn own_time(&self, reported: Option<LogicalTime>) -> Option<LogicalTime> {
        reported.max(self.bell.as_ref().and_then(|bell| bell.shown_time(reported?.time_type())))
    }
}

#[derive(Default)]
struct Strikes(Option<(u32, Instant)>);

impl Strikes {
    fn add(&mut self, whose: &str, failure: &Failure) -> Result<(), Fatal> {
        let recent = self.0.filter(|(_, last)| last.elapsed() < FORGIVE_AFTER);
        let count = recent.map_or(0, |(count, _)| count) + if failure.killed { 1 } else { STRIKE };
        self.0 = Some((count, Instant::now()));
        match count < STRIKE_LIMIT {
            true => Ok(()),
            false => Err(Fatal(format!(
                "{whose} keep failing, the last by {} ({}); check the machine's memory, then resume",
                failure.cause, failure.detail
            ))),
        }
    }
}

pub(super) struct Berths<'a> {
    berths: Vec<Berth>,
    understudy: Option<Courier<ToModel>>,
    pub pool: Pool,
    hub: Bell,
    generation: u64,
    epochs: u64,
    idle_strikes: Strikes,
    changed: bool,
    orders: &'a Orders,
    reports: &'a Reports,
}

impl<'a> Berths<'a> {
    /// `federates` are names, each with whether it is coupled.
    pub fn new(
        federates: impl Iterator<Item = (String, bool)>,
        pool: Pool,
        hub: Bell,
        generation: u64,
        orders: &'a Orders,
        reports: &'a Reports,
    ) -> Self {
        let berth = |(name, coupled)| Berth {
            name,
            coupled,
            ended: false,
            model: None,
            physical: None,
            renewed: None,
            unoffered: None,
            offered: false,
            bell: None,
            epoch: 0,
            strikes: Strikes::default(),
        };
        let (berths, idle_strikes) = (federates.map(berth).collect(), Strikes::default());
        Self {
            berths,
            understudy: None,
            pool,
            hub,
            generation,
            epochs: 0,
            idle_strikes,
            changed: false,
            orders,
            reports,
        }
    }

    /// Gives every berth a link, and every model its end of it, as far as the pool allows.
    pub fn fill(&mut self) -> Result<(), Fatal> {
        let mut demand = 0;
        for (id, berth) in (0..).map(ConnectionId).zip(&mut self.berths) {
            if !berth.ended && !berth.offered && berth.unoffered.is_none() {
                let (to_supervisor, to_model) = if berth.coupled {
                    let link = Link::shared(Bell::shared(), self.hub.clone());
                    (link.clone(), link)
                } else if let Some(links) = berth.renewed.take() {
                    (links.to_supervisor, links.to_model)
                } else if let Some((physical, links)) = self.pool.take() {
                    (berth.physical, self.changed) = (Some(physical), true);
                    (links.to_supervisor, links.to_model)
                } else {
                    demand += 1;
                    continue;
                };
                self.epochs += 1;
                (berth.epoch, berth.unoffered) = (self.epochs, Some(to_model));
                let upper = to_supervisor.upper().map_err(|corrupt| Fatal(corrupt.0))?;
                self.orders.send(Order::Attach(id, berth.epoch, Box::new(upper)));
            }
            if let Some(model) = &berth.model
                && let Some(link) = berth.unoffered.take()
            {
                // Numbered anew, since the model may have had a later link as an understudy.
                self.epochs += 1;
                let (hub, epoch) = (self.hub.clone(), (self.generation, self.epochs));
                berth.bell = Some(link.lower_bell.clone());
                model.send(ToModel::Attach(Attachment {
                    link,
                    hub,
                    coupled: berth.coupled,
                    epoch,
                }));
                berth.offered = true;
                self.reports.send(Report::Offered(id, monotonic()));
            }
        }
        self.pool.set_demand(demand);
        if std::mem::take(&mut self.changed) {
            let berths = (0..).map(ConnectionId).zip(&self.berths);
            let busy =
                berths.filter_map(|(id, berth)| Some((Some(id), self.pool.pid(berth.physical?)?)));
            let idle = self.pool.idle_pids().map(|pid| (None, pid));
            self.reports.send(Report::Physical(busy.chain(idle).collect()));
        }
        Ok(())
    }

    /// Gives a berth no physical federate until its model is spawned.
    pub fn leave_empty(&mut self, id: ConnectionId) {
        self.berths[id.index()].ended = true;
    }

    /// Ends a berth's epoch. Its physical federate is killed, as links are never reused.
    fn vacate(&mut self, id: ConnectionId) {
        let berth = &mut self.berths[id.index()];
        (berth.epoch, berth.unoffered, berth.offered) = (0, None, false);
        if let Some(physical) = berth.physical.take() {
            self.pool.dismiss(physical);
            self.changed = true;
        }
    }

    /// Ends a berth's epoch because the model's end of its link is gone, and keeps its physical
    /// federate if that can take new links.
    fn renew(&mut self, id: ConnectionId) {
        self.orders.send(Order::Detach(id));
        let berth = &mut self.berths[id.index()];
        match berth.physical.and_then(|physical| self.pool.relink(physical)) {
            Some(links) => (berth.renewed, berth.offered) = (Some(links), false),
            None => self.vacate(id),
        }
    }

    /// Gives an understudy a link. It runs its own LRC, so it takes no physical federate.
    fn rehearse(
        &mut self,
        id: ConnectionId,
        number: u64,
        model: Sender<ToModel>,
        pause: Duration,
    ) -> Result<(), Fatal> {
        let (link, hub) = (Link::shared(Bell::shared(), self.hub.clone()), self.hub.clone());
        let upper = link.upper().map_err(|corrupt| Fatal(corrupt.0))?;
        let pause_ticks = pause.div_duration_f64(TICK).ceil() as u32;
        self.orders.send(Order::Rehearse(id, number, Box::new(upper), pause_ticks));
        self.epochs += 1;
        let attachment =
            Attachment { link, hub, coupled: true, epoch: (self.generation, self.epochs) };
        self.understudy.insert(Courier::new(model)?).send(ToModel::Attach(attachment));
        Ok(())
    }

    fn replace(&mut self, id: ConnectionId, failure: Failure) -> Result<(), Fatal> {
        self.vacate(id);
        self.orders.send(Order::Detach(id));
        let berth = &mut self.berths[id.index()];
        let (span, Failure { cause, detail, .. }) =
            (crate::core::trace::span(&berth.name), &failure);
        tracing::info!(parent: &span, "its physical federate is swapped: {cause} ({detail})");
        berth.strikes.add(&format!("the physical federates of {}", berth.name), &failure)?;
        self.reports.send(Report::Failure(Some(id), failure));
        Ok(())
    }

    pub fn handle_pool(&mut self, event: io::Result<Change>) -> Result<(), Fatal> {
        self.changed = true;
        let Change::Failed(physical, failure) = event? else { return Ok(()) };
        let index = self.berths.iter().position(|berth| berth.physical == Some(physical));
        if failure.broken {
            let whose = index.map_or("an idle".into(), |it| format!("{}'s", self.berths[it].name));
            return Err(Fatal(
                Broken(failure.detail).explain(&format!("{whose} physical federate")),
            ));
        }
        match index {
            Some(index) => self.replace(ConnectionId(index as u32), failure),
            None => {
                self.idle_strikes.add("idle physical federates", &failure)?;
                self.reports.send(Report::Failure(None, failure));
                Ok(())
            }
        }
    }

    pub fn handle_bad_link(
        &mut self,
        id: ConnectionId,
        epoch: u64,
        why: String,
    ) -> Result<(), Fatal> {
        match self.berths[id.index()].epoch == epoch {
            true => self.replace(id, Failure::new(Cause::UnknownError, why)),
            false => Ok(()),
        }
    }

    pub fn handle_serving(&mut self, id: ConnectionId, epoch: u64) {
        if self.berths[id.index()].epoch == epoch {
            self.reports.send(Report::Serving(id, monotonic()));
        }
    }

    pub fn handle_report(&mut self, mut report: Report) {
        if let Report::Ready { ended, .. } = &report {
            for (id, _) in (0..).map(ConnectionId).zip(ended).filter(|(_, ended)| **ended) {
                self.vacate(id);
                self.berths[id.index()].ended = true;
            }
        } else if let Report::Status(status) | Report::Stopped(status) = &mut report {
            let views = status.federates.iter_mut().map(|federate| &mut federate.view);
            for (berth, view) in self.berths.iter().zip(views).filter(|(_, it)| it.runs_ahead) {
                view.time = berth.own_time(view.time);
            }
        } else if let Report::Exited(id, ending @ Ending { ran_ahead: true, .. }) = &mut report {
            ending.time = self.berths[id.index()].own_time(ending.time);
        }
        self.reports.send(report);
    }

    pub fn handle_command(&mut self, command: Command) -> Result<(), Fatal> {
        match command {
            Command::Start(_) => {}
            Command::Spawned(id) => self.berths[id.index()].ended = false,
            Command::Connect(id, model) => {
                self.berths[id.index()].model = Some(Courier::new(model)?);
                if self.berths[id.index()].offered {
                    self.renew(id);
                }
            }
            Command::Rehearse(id, number, model, pause) => {
                self.rehearse(id, number, model, pause)?
            }
            Command::EndRehearsal => {
                self.understudy = None;
                self.orders.send(Order::EndRehearsal);
            }
            Command::Exited(id) => {
                self.orders.send(Order::Exited(id));
                self.berths[id.index()].model = None;
                // No new one until it is known that the model comes back.
                self.berths[id.index()].ended = true;
                self.vacate(id);
            }
            Command::Disconnect(id) => {
                self.berths[id.index()].ended = true;
                self.vacate(id);
                self.orders.send(Order::Disconnect(id));
            }
            Command::Tripwire(tripwire) => self.orders.send(Order::Tripwire(tripwire)),
            Command::Log(first, recoveries) => self.orders.send(Order::Log(first, recoveries)),
            Command::Status => self.orders.send(Order::Status),
            Command::Stop => self.orders.send(Order::Stop),
        }
        Ok(())
    }
}
