//! Keeps physical federates started, connected and idle, hands them out, and watches them all.
//!
//! It must live on a tokio runtime's one, long-lived thread: a physical federate dies with the
//! thread that started it.

mod failure;
mod member;

use std::{
    collections::{BTreeMap, VecDeque},
    io,
    path::PathBuf,
    time::Duration,
};

pub use failure::{Cause, Failure, describe_exit};
use member::{Member, Notice};
use standfast_link::{Bell, monotonic};
use standfast_physical_fed::Links;
use tokio::{
    sync::mpsc,
    time::{Instant, Interval, MissedTickBehavior, interval, sleep_until},
};

/// Starting a process takes a core for a moment, which a swap in progress needs more.
const REFILL_DELAY: Duration = Duration::from_millis(3);
/// A probe also delivers what was sent without waking anyone.
const LONGEST_PROBE_PERIOD: Duration = Duration::from_millis(250);
/// A busy machine can be slow to start a process.
const LEAST_START_TIMEOUT: Duration = Duration::from_secs(2);
const MOST_STARTING: usize = 8;

/// A physical federate, for as long as the pool watches it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Id(u64);

/// How to run a pool.
pub struct Settings {
    /// The program that is a physical federate, and its arguments.
    pub command: (PathBuf, Vec<String>),
    /// How many to keep idle.
    pub size: usize,
    /// How long one may ignore its bell. `None` waits for ever.
    pub timeout: Option<Duration>,
    /// The supervisor's bell.
    pub hub: Bell,
}

/// What [`Pool::next`] reports.
pub enum Change {
    /// One more is idle.
    Ready,
    /// One has failed, and is dead or dying.
    Failed(Id, Failure),
}

/// The physical federates of one supervisor.
pub struct Pool {
    settings: Settings,
    members: BTreeMap<Id, Member>,
    idle: VecDeque<(Id, Links)>,
    /// How many are wanted right now, beyond the idle ones.
    demand: usize,
    started: u64,
    notices: (mpsc::Sender<Notice>, mpsc::Receiver<Notice>),
    probes: Interval,
    refill_at: Option<Instant>,
    overdue: VecDeque<(Id, Failure)>,
}

impl Pool {
    /// An empty pool, which fills while [`next`](Self::next) is awaited.
    pub fn new(settings: Settings) -> Self {
        let period = settings.timeout.map_or(LONGEST_PROBE_PERIOD, |timeout| timeout / 4);
        let mut probes = interval(period.clamp(Duration::from_millis(1), LONGEST_PROBE_PERIOD));
        // Time-outs count probes, so a suspended supervisor or machine condemns nobody.
        probes.set_missed_tick_behavior(MissedTickBehavior::Delay);
        Self {
            settings,
            members: BTreeMap::new(),
            idle: VecDeque::new(),
            demand: 0,
            started: 0,
            notices: mpsc::channel(64),
            probes,
            refill_at: None,
            overdue: VecDeque::new(),
        }
    }

    /// Hands out an idle physical federate, if there is one.
    pub fn take(&mut self) -> Option<(Id, Links)> {
        let taken = self.idle.pop_front()?;
        self.refill_at.get_or_insert_with(|| Instant::now() + REFILL_DELAY);
        Some(taken)
    }

    /// Has one that is in service drop its links for new ones, if it can.
    pub fn relink(&self, id: Id) -> Option<Links> {
        self.members.get(&id)?.relink(&self.settings.hub)
    }

    /// Says how many more are wanted than [`take`](Self::take) could give.
    pub fn set_demand(&mut self, demand: usize) {
        self.demand = demand;
    }

    /// Kills one that is no longer wanted. Nothing more is reported of it.
    pub fn dismiss(&mut self, id: Id) {
        self.members.remove(&id);
        self.idle.retain(|(idle, _)| *idle != id);
    }

    /// The process id of one that has not failed.
    pub fn pid(&self, id: Id) -> Option<u32> {
        self.members.get(&id).map(|member| member.pid)
    }

    /// The process ids of the idle ones.
    pub fn idle_pids(&self) -> impl Iterator<Item = u32> {
        self.idle.iter().filter_map(|(id, _)| self.pid(*id))
    }

    /// Keeps the pool full and probed until there is something to report. Cancel-safe.
    pub async fn next(&mut self) -> io::Result<Change> {
        loop {
            if let Some((id, failure)) = self.overdue.pop_front() {
                return Ok(Change::Failed(id, failure));
            }
            if self.demand > 0 || self.refill_at.is_none() {
                self.refill()?;
            }
            tokio::select! {
                biased;
                Some(notice) = self.notices.1.recv() => {
                    if let Some(event) = self.handle_notice(notice) {
                        return Ok(event);
                    }
                }
                _ = self.probes.tick() => self.probe(),
                () = sleep_until(self.refill_at.unwrap_or_else(Instant::now)),
                    if self.refill_at.is_some() => self.refill_at = None,
            }
        }
    }

    /// Kills every physical federate, and waits until they are gone.
    pub async fn close(self) {
        let Self { members, notices: (sender, mut notices), .. } = self;
        drop((members, sender));
        while notices.recv().await.is_some() {}
    }

    fn refill(&mut self) -> io::Result<()> {
        let starting = self.members.values().filter(|member| member.is_starting()).count();
        let wanted = (self.settings.size + self.demand).saturating_sub(self.idle.len());
        for _ in starting..wanted.min(MOST_STARTING) {
            self.started += 1;
            let id = Id(self.started);
            self.members.insert(id, Member::start(id, &self.settings, self.notices.0.clone())?);
        }
        Ok(())
    }

    fn handle_notice(&mut self, notice: Notice) -> Option<Change> {
        match notice {
            Notice::Connected(id, links, control) => {
                self.members.get_mut(&id)?.connect(&links, control);
                self.idle.push_back((id, links));
                Some(Change::Ready)
            }
            Notice::Exited(id, failure) => {
                self.members.get(&id)?;
                self.dismiss(id);
                // It may have died halfway through ringing.
                self.settings.hub.ring_surely();
                Some(Change::Failed(id, failure))
            }
        }
    }

    fn probe(&mut self) {
        let period = self.probes.period();
        for (id, member) in &mut self.members {
            let silence = period * member.probe();
            let least = if member.is_starting() { LEAST_START_TIMEOUT } else { Duration::ZERO };
            if self.settings.timeout.is_some_and(|timeout| silence >= timeout.max(least)) {
                let detail = format!(
                    "no answer for {:.1} s; the limit is runtime.physical_timeout",
                    silence.as_secs_f64()
                );
                let since = monotonic().saturating_sub(silence);
                self.overdue.push_back((*id, Failure::at(since, Cause::TimeOut, detail)));
            }
        }
        for index in 0..self.overdue.len() {
            self.dismiss(self.overdue[index].0);
        }
    }
}
