//! The supervisor's logic, as a state machine that never blocks.
//!
//! Call [`Core::turn`] until it has nothing to do, and again whenever the supervisor's bell rings
//! or after any `handle_*`. Then drain [`Core::poll_notice`] and [`Core::poll_chore`].
//! [`Core::handle_tick`] is its only clock.

mod chores;
mod intake;
mod outflow;
mod periods;
mod port;
mod replay;
mod status;
mod terms;
pub(crate) mod trace;
mod tripwire;
mod understudy;

use std::{
    collections::{BTreeSet, VecDeque},
    sync::Arc,
};

use serde::{Deserialize, Serialize};
use standfast_hla::{ConnectionId, Format, LogicalTime};
use standfast_link::{Bell, Upper};
pub use status::{Ending, FederateStatus, Status};
pub use tripwire::{Mark, Tripwire};
pub use understudy::Rehearsal;

use crate::{
    Fatal,
    ledger::Effects,
    recovery::{self, Recovered},
    state::State,
    storage::{Disk, Store, journal::Journal, results::Results, snapshots::Index},
    stored::Entry,
};
use port::{Attached, Port};

/// What a supervisor is told about its run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Settings {
    /// The federates, in the order of their connections.
    pub names: Vec<String>,
    /// Those that speak the Federate Protocol. They are never replayed, may be absent, and never
    /// say that they wait.
    pub foreign: BTreeSet<ConnectionId>,
    /// Those that must ask for every advance.
    pub without_windows: BTreeSet<ConnectionId>,
    /// Without a journal, only physical federates can be replaced.
    pub journal: bool,
    /// The memory budget of each receiver's in-transit buffer.
    pub buffer_bytes: usize,
    /// The least size of a journal segment.
    pub segment_bytes: u64,
    /// Check the whole journal and the results files, and not just the tail.
    pub thorough: bool,
}

/// Where a supervisor found its state.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Origin {
    /// In the store, or else in a snapshot.
    pub from_store: bool,
    /// The journal position that it reflected.
    pub position: u64,
    /// The size of the torn tail that was dropped.
    pub dropped_bytes: u64,
}

/// Something that the shell must act on or report.
#[derive(Clone, Debug, PartialEq)]
pub enum Notice {
    /// The link of this epoch is in service: its LRC is restored, and its model not replaying.
    Serving(ConnectionId, u64),
    /// The link of this epoch carried nonsense and was dropped. Attach another.
    BadLink(ConnectionId, u64, String),
    /// How the understudy with this number fares.
    Rehearsal(u64, Rehearsal),
    /// The [`Tripwire`] was reached.
    Tripped,
    /// Every model waits for a callback that none of them will cause.
    Deadlock,
}

/// The supervisor's logic. After an error, only the chores that end it may follow.
pub struct Core {
    settings: Settings,
    disk: Arc<dyn Disk>,
    /// The supervisor's own. Its mark is the end of the journal.
    bell: Bell,
    state: State,
    journal: Journal,
    results: Results,
    snapshots: Index,
    ports: Vec<Port>,
    spans: Vec<tracing::Span>,
    effects: Effects,
    notices: VecDeque<Notice>,
    chores: chores::Schedule,
    tripwire: tripwire::Watch,
    understudy: Option<Box<understudy::Understudy>>,
}

impl Core {
    /// Recovers the state on `disk`. The `bell` beats meanwhile.
    pub fn recover(
        disk: Arc<dyn Disk>,
        store: &mut dyn Store,
        settings: Settings,
        bell: Bell,
    ) -> Result<(Self, Origin), Fatal> {
        let Recovered { state, journal, results, snapshots, origin } =
            recovery::recover(&disk, store, &settings, &|| bell.beat())?;
        let calls = state.ledger.accounts.iter().map(|account| account.calls).sum();
        let core = Self {
            ports: settings.names.iter().map(|_| Port::default()).collect(),
            spans: settings.names.iter().map(|name| trace::span(name)).collect(),
            chores: chores::Schedule::new(origin.position),
            tripwire: tripwire::Watch::new(calls),
            effects: Effects::default(),
            notices: VecDeque::new(),
            understudy: None,
            settings,
            disk,
            bell,
            state,
            journal,
            results,
            snapshots,
        };
        Ok((core, origin))
    }

    /// The end of the journal. A model that was served by a supervisor whose bell has a later
    /// mark may have seen what is lost, and must be started again.
    pub fn position(&self) -> u64 {
        self.journal.end().position
    }

    /// Whether the model has ended or was given up.
    pub fn has_ended(&self, id: ConnectionId) -> bool {
        self.state.ledger.accounts[id.index()].ended
    }

    /// How many federates have a link.
    pub fn link_count(&self) -> usize {
        self.ports.iter().filter(|port| port.attached.is_some()).count()
    }

    /// Serves `id` through a new link. Whatever its old one still carries is ignored.
    pub fn handle_attach(&mut self, id: ConnectionId, epoch: u64, link: Upper) {
        tracing::debug!(parent: self.span(id), epoch, "has a new link");
        self.handle_detach(id);
        self.ports[id.index()].attached = Some(Attached::new(epoch, link));
    }

    /// Drops the link of `id`. Its time promise stays in force.
    pub fn handle_detach(&mut self, id: ConnectionId) {
        self.ports[id.index()].attached = None;
        self.state.outboxes[id.index()].unfollow();
    }

    /// Journals that the model will not come back, which resigns it if need be.
    pub fn handle_disconnect(&mut self, id: ConnectionId) -> Result<(), Fatal> {
        self.ports[id.index()] = Port::default();
        if !self.has_ended(id) {
            tracing::info!(parent: self.span(id), "has ended, or is given up");
            let position = self.position();
            self.commit(&Entry::Disconnect(id))
                .map_err(|refusal| recovery::unreplayable(position, refusal))?;
        }
        self.write_journal()
    }

    /// Sets the next tripwire, and lets go of the last. Call it before any model is attached.
    pub fn handle_tripwire(&mut self, tripwire: Option<Tripwire>) -> Result<(), Fatal> {
        let times = self.ids().map(|id| (id, self.state.ledger.executive.time(id)));
        self.tripwire.arm(tripwire, times);
        self.limit_windows(tripwire.and_then(|it| it.mark.time()))
    }

    /// Has every model ask for `time`, so that its grant is seen. Some must ask for all times.
    fn limit_windows(&mut self, time: Option<LogicalTime>) -> Result<(), Fatal> {
        let has_windows = self.state.ledger.executive.format() >= Format::V2;
        for id in self.ids().filter(|_| has_windows) {
            let limit = self.settings.without_windows.contains(&id).then_some(0.into()).or(time);
            if limit != self.state.ledger.executive.window_limit(id) {
                let position = self.position();
                self.commit(&Entry::WindowLimit(id, limit))
                    .map_err(|refusal| recovery::unreplayable(position, refusal))?;
            }
        }
        Ok(())
    }

    /// Does what can be done now, and says whether that was anything.
    pub fn turn(&mut self) -> Result<bool, Fatal> {
        let mut moved = false;
        for id in self.ids() {
            moved |= self.serve(id, Self::take_in)?;
        }
        for id in self.ids() {
            moved |= self.serve(id, Self::send_out)?;
        }
        if self.understudy.is_some() {
            moved |= self.rehearse()?;
        }
        if self.tripwire.poll_tripped() {
            self.notices.push_back(Notice::Tripped);
        }
        if self.results.unwritten_bytes() > 256 << 10 {
            self.write_results()?;
        }
        Ok(moved)
    }

    /// Call this four times a second. Nothing waits longer than that to be written.
    pub fn handle_tick(&mut self) -> Result<(), Fatal> {
        let reports_will_come = self.keep_periods()?;
        self.write_results()?;
        self.chores.tick(self.position());
        self.time_rehearsal();
        let mut living = self.ids().filter(|id| !self.has_ended(*id)).peekable();
        let more_will_come = reports_will_come || self.state.ledger.executive.errand().is_some();
        if !more_will_come && living.peek().is_some() && living.all(|id| self.is_blocked(id)) {
            self.notices.push_back(Notice::Deadlock);
        }
        self.check_backlogs()
    }

    /// The next thing that the shell must hear of.
    pub fn poll_notice(&mut self) -> Option<Notice> {
        self.notices.pop_front()
    }

    fn ids(&self) -> impl Iterator<Item = ConnectionId> + use<> {
        (0..self.ports.len() as u32).map(ConnectionId)
    }

    fn name(&self, id: ConnectionId) -> &str {
        &self.settings.names[id.index()]
    }

    /// Runs `step` on the link of `id`, if it has one, and drops a link that misbehaves.
    #[inline]
    fn serve(
        &mut self,
        id: ConnectionId,
        step: impl FnOnce(&mut Self, ConnectionId, &mut Attached) -> Result<bool, Trouble>,
    ) -> Result<bool, Fatal> {
        let Some(mut attached) = self.ports[id.index()].attached.take() else { return Ok(false) };
        match step(self, id, &mut attached) {
            Ok(moved) => {
                self.ports[id.index()].attached = Some(attached);
                Ok(moved)
            }
            Err(Trouble::Link(why)) => {
                tracing::info!(parent: self.span(id), epoch = attached.epoch, "its link is dropped: {why}");
                self.handle_detach(id);
                self.notices.push_back(Notice::BadLink(id, attached.epoch, why));
                Ok(true)
            }
            Err(Trouble::Fatal(fatal)) => Err(fatal),
        }
    }

    /// Must come before anything that depends on a committed entry leaves the process.
    #[inline]
    fn write_journal(&mut self) -> Result<(), Fatal> {
        self.journal.write()?;
        self.bell.set_mark(self.position());
        Ok(())
    }

    fn write_results(&mut self) -> Result<(), Fatal> {
        self.write_journal()?;
        self.results.write()
    }
}

/// What can go wrong while serving a link.
enum Trouble {
    /// It costs that link.
    Link(String),
    /// It costs the run.
    Fatal(Fatal),
}

impl From<standfast_link::Corrupt> for Trouble {
    fn from(corrupt: standfast_link::Corrupt) -> Self {
        Self::Link(corrupt.0)
    }
}

impl From<Fatal> for Trouble {
    fn from(fatal: Fatal) -> Self {
        Self::Fatal(fatal)
    }
}
