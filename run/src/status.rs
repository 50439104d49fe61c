//! A run's status: what `status --json` prints.
//!
//! Its times are floats, except whole times that a float could round.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
pub use standfast_hla::LogicalTime;
use standfast_rti::Rendezvous;

use crate::{Recovery, Role, federation::Federation};

/// How far a run has come in its life.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RunState {
    /// Some model has yet to be served.
    #[default]
    Starting,
    /// Every model has been served.
    Running,
    /// Every model has ended.
    Finished,
    /// It could not go on.
    Failed,
    /// It was interrupted or killed.
    Stopped,
}

/// A run at one moment.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RunStatus {
    /// The federation's name.
    pub name: String,
    /// How far it has come in its life.
    pub state: RunState,
    /// Why it failed or stopped.
    pub reason: Option<String>,
    /// Why time stands still, once it has for `runtime.stall_warning`.
    pub stall: Option<String>,
    /// From the federation file.
    pub end_time: Option<LogicalTime>,
    /// Simulation time per second, lately.
    pub rate: Option<f64>,
    /// The address of the live page.
    pub monitor: Option<String>,
    /// Those that are alive.
    pub processes: Vec<Process>,
    /// In the order of the federation file.
    pub federates: Vec<FederateStatus>,
    /// Oldest first.
    pub recoveries: Vec<Recovery>,
    /// How many idle physical federates the pool aims to keep.
    pub pool_size: usize,
    /// In-transit events in memory, once for each receiver.
    pub buffered_events: u64,
    /// No timestamp-order event below this time is buffered.
    pub safe_lower_bound: LogicalTime,
    /// The size of the journal that is kept.
    pub journal_bytes: u64,
    /// What the run folder takes. The monitor's `Meter` fills it in.
    pub disk_bytes: Option<u64>,
    /// What is left on its disk. Likewise.
    pub disk_free_bytes: Option<u64>,
}

/// One process. The monitor's `Meter` fills in its usage, so that a run pays nothing for it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Process {
    /// What it does.
    pub role: Role,
    /// Whom it serves.
    pub federate: Option<String>,
    /// Its process id.
    pub pid: u32,
    /// Where it runs, unless that is the launcher's machine. Its usage is then unknown.
    #[serde(default)]
    pub host: Option<String>,
    /// The processor time that it has used.
    pub cpu_seconds: Option<f64>,
    /// Its share of one core since the meter's last reading, in percent.
    #[serde(skip)]
    pub cpu_percent: Option<f64>,
    /// Resident.
    pub memory_bytes: Option<u64>,
    /// It is stopped, as by a debugger.
    #[serde(default)]
    pub paused: bool,
}

/// What a federate's model is doing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Activity {
    /// It has not joined yet.
    #[default]
    Starting,
    /// The runtime waits for it.
    Computing,
    /// It waits for the runtime.
    Waiting,
    /// It was started again, and repeats its journaled calls.
    Replaying,
    /// Its process is stopped, as by a debugger.
    Paused,
    /// It has left the federation.
    Resigned,
    /// It failed, and the run went on without it.
    Lost,
}

/// One federate at one moment.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FederateStatus {
    /// Its name.
    pub name: String,
    /// What its model is doing.
    pub state: Activity,
    /// The time last granted.
    pub time: LogicalTime,
    /// The time that it waits to be granted.
    pub requested: Option<LogicalTime>,
    /// The lookahead in force.
    pub lookahead: Option<LogicalTime>,
    /// Whether it is time-regulating.
    pub regulating: bool,
    /// Whether it is time-constrained.
    pub constrained: bool,
    /// Everyone whom it waits for, whatever the reason.
    pub waiting_for: Vec<String>,
    /// The synchronization points that it waits at, and any save or restore that it has completed.
    pub waiting_at: Vec<Point>,
    /// A receiver that it has sent too far ahead of.
    pub paced_by: Option<String>,
    /// Its calls in the journal.
    pub calls: u64,
    /// Where it connects, if it is a foreign federate that the run does not start.
    pub address: Option<String>,
}

/// A synchronization point, save or restore that some have completed.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Point {
    /// Which of the three.
    pub kind: Rendezvous,
    /// Its label.
    pub label: String,
    /// Those who have not.
    pub missing: Vec<String>,
}

/// Whether `time` is less than the final time, of either time type.
pub fn is_finite(time: impl Into<LogicalTime>) -> bool {
    let time = time.into();
    !time.as_f64().is_nan() && time < LogicalTime::Integer(i64::MAX)
}

impl RunStatus {
    /// The status that a launch starts with, after the last one of an `earlier` launch.
    pub fn at_launch(federation: &Federation, earlier: Option<Self>) -> Self {
        let mut status = earlier.unwrap_or_default();
        (status.state, status.reason, status.stall) = (RunState::Starting, None, None);
        (status.name, status.end_time) = (federation.name.clone(), federation.end_time);
        status.pool_size = federation.pool;
        if federation.is_served() {
            status.federates.clear();
        } else if status.federates.len() != federation.federates.len() {
            let blank = |name: &String| FederateStatus { name: name.clone(), ..Default::default() };
            status.federates = federation.federates.iter().map(|it| blank(&it.name)).collect();
        }
        status
    }

    /// Whether its launcher had not ended it when it was taken.
    pub fn is_unfinished(&self) -> bool {
        matches!(self.state, RunState::Starting | RunState::Running)
    }

    /// Says how the run has ended, and drops what held only while it lived.
    pub fn end(&mut self, state: RunState, reason: Option<String>) {
        (self.state, self.reason) = (state, reason);
        (self.stall, self.rate, self.monitor) = (None, None, None);
        self.processes.clear();
    }

    /// How far the federation has come: the least time of those who are not held back by others.
    pub fn time(&self) -> LogicalTime {
        // One that takes no part in time management stays at 0 for good.
        let timed = self.federates.iter().filter(|it| it.is_timed());
        // One that waits for a far time is as far as those that it waits for.
        let leading = timed.filter(|it| it.requested.is_none() || it.waiting_for.is_empty());
        let least = leading.map(|it| it.time).min();
        let finite = |time: &LogicalTime| is_finite(*time);
        let all = self.federates.iter().map(|it| it.time);
        least.filter(finite).or(all.filter(finite).max()).unwrap_or_default()
    }

    /// How long it will take to reach `end_time` at the present rate.
    pub fn seconds_left(&self) -> Option<f64> {
        let left = self.end_time?.minus(self.time()).as_f64() / self.rate?;
        (left.is_finite() && left > 0.0).then_some(left)
    }

    /// For each federate, whether it holds others up: someone waits for it, and it for nobody.
    pub fn holders(&self) -> Vec<bool> {
        let awaited: BTreeSet<_> = self.federates.iter().flat_map(|it| &it.waiting_for).collect();
        let holds = |it: &FederateStatus| {
            (it.waiting_for.is_empty() || it.state == Activity::Paused)
                && awaited.contains(&it.name)
        };
        self.federates.iter().map(holds).collect()
    }

    /// The points that someone waits at, each once.
    pub fn open_points(&self) -> Vec<&Point> {
        let points = self.federates.iter().flat_map(|it| &it.waiting_at);
        let distinct: BTreeMap<_, _> = points.map(|it| ((it.kind, &it.label), it)).collect();
        distinct.into_values().collect()
    }

    /// The process that has `role` for `federate`.
    pub fn process(&self, role: Role, federate: &str) -> Option<&Process> {
        self.processes.iter().find(|it| it.role == role && it.federate.as_deref() == Some(federate))
    }

    /// Once every federate has left: those whose processes have yet to end.
    pub fn lingering(&self) -> impl Iterator<Item = &FederateStatus> {
        let over = self.federates.iter().all(FederateStatus::has_left);
        self.federates
            .iter()
            .filter(move |it| over && self.process(Role::Model, &it.name).is_some())
    }

    /// The federates that have failed, and that the run has gone on without.
    pub fn lost(&self) -> impl Iterator<Item = &FederateStatus> {
        self.federates.iter().filter(|it| it.state == Activity::Lost)
    }

    /// How many physical federates are idle in the pool.
    pub fn idle(&self) -> usize {
        self.processes.iter().filter(|it| it.role == Role::Idle).count()
    }
}

impl FederateStatus {
    /// Whether it takes part in time management.
    pub fn is_timed(&self) -> bool {
        self.regulating || self.constrained
    }

    /// Whether it has resigned or was lost.
    pub fn has_left(&self) -> bool {
        matches!(self.state, Activity::Resigned | Activity::Lost)
    }
}

impl Process {
    /// One whose usage is not measured yet.
    pub fn new(role: Role, federate: Option<String>, pid: u32) -> Self {
        let (cpu_seconds, cpu_percent, memory_bytes) = (None, None, None);
        Self {
            role,
            federate,
            pid,
            host: None,
            cpu_seconds,
            cpu_percent,
            memory_bytes,
            paused: false,
        }
    }

    /// Its process id, with its host if it is remote.
    pub fn whereabouts(&self) -> String {
        self.host.as_ref().map_or(self.pid.to_string(), |host| format!("{} on {host}", self.pid))
    }
}
