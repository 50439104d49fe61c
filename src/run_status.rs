//! A run's status: what `status --json` prints, and how it is fetched from a live run.

use std::{
    io::{self, Read},
    os::{
        linux::net::SocketAddrExt,
        unix::{
            fs::MetadataExt,
            net::{SocketAddr, UnixStream},
        },
    },
    path::Path,
    time::Duration,
};

use nix::{
    sys::socket::{getsockopt, sockopt::PeerCredentials},
    unistd::geteuid,
};
use serde::{Deserialize, Serialize};
use standfast_supervisor::control::{Recovery, Role};

use crate::run_folder::RunFolder;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum RunState {
    #[default]
    Starting,
    Running,
    Finished,
    Failed,
    Stopped,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct RunStatus {
    pub name: String,
    pub state: RunState,
    /// Why it failed or stopped.
    pub reason: Option<String>,
    pub end_time: Option<f64>,
    pub processes: Vec<Process>,
    pub federates: Vec<FederateStatus>,
    pub recoveries: Vec<Recovery>,
    pub buffered_events: u64,
    pub safe_lower_bound: f64,
    pub journal_bytes: u64,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Process {
    pub role: Role,
    pub federate: Option<String>,
    pub pid: u32,
    /// Measured by whoever asks, so that a run pays nothing for it.
    #[serde(default)]
    pub cpu_seconds: Option<f64>,
    #[serde(default)]
    pub memory_bytes: Option<u64>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Activity {
    #[default]
    Starting,
    Computing,
    Waiting,
    Replaying,
    /// Its process is stopped, as by a debugger.
    Paused,
    Resigned,
    /// It failed, and the run went on without it.
    Lost,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FederateStatus {
    pub name: String,
    pub state: Activity,
    pub time: f64,
    pub requested: Option<f64>,
    pub lookahead: Option<f64>,
    pub regulating: bool,
    pub constrained: bool,
    pub waiting_for: Vec<String>,
    /// The synchronization points that it waits at.
    pub waiting_at: Vec<SyncPoint>,
    /// Its calls in the journal.
    pub calls: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct SyncPoint {
    pub label: String,
    pub missing: Vec<String>,
}

impl RunStatus {
    /// The status of a live, finished or dead run.
    pub fn fetch(folder: &RunFolder) -> anyhow::Result<Self> {
        if let Ok(status) = ask_launcher(folder.path()) {
            return Ok(status);
        }
        // In this order, since a launcher writes its last status before it lets go of the lock.
        let alive = folder.is_alive();
        let mut status = match folder.last_status() {
            Some(status) => status,
            None => Self { name: folder.manifest()?.federation.name, ..Self::default() },
        };
        if !alive && status.is_unfinished() {
            status.state = RunState::Stopped;
            status.reason = Some("its launcher was killed, or the machine went down".into());
            status.processes.clear();
        }
        Ok(status)
    }

    /// Whether its launcher had not ended it when it was taken.
    pub fn is_unfinished(&self) -> bool {
        matches!(self.state, RunState::Starting | RunState::Running)
    }

    /// The time that every federate still at work has reached.
    pub fn time(&self) -> f64 {
        // One that takes no part in time management stays at 0 for good.
        let timed = self.federates.iter().filter(|it| it.regulating || it.constrained);
        let least = timed.map(|it| it.time).reduce(f64::min);
        let finite = |time: &f64| *time < i64::MAX as f64;
        let all = self.federates.iter().map(|it| it.time);
        least.filter(finite).or(all.filter(finite).reduce(f64::max)).unwrap_or(0.0)
    }
}

/// Where a run's launcher answers. It is in the abstract namespace, since a path may be too long
/// for a socket, and a socket file would outlive a killed run. Both ends check the other's user.
pub fn socket_address(folder: &Path) -> io::Result<SocketAddr> {
    let folder = folder.metadata()?;
    SocketAddr::from_abstract_name(format!("standfast/{}/{}", folder.dev(), folder.ino()))
}

fn ask_launcher(folder: &Path) -> io::Result<RunStatus> {
    let mut stream = UnixStream::connect_addr(&socket_address(folder)?)?;
    let peer = getsockopt(&stream, PeerCredentials)?.uid();
    if peer != geteuid().as_raw() && peer != folder.metadata()?.uid() {
        return Err(io::ErrorKind::PermissionDenied.into());
    }
    stream.set_read_timeout(Some(Duration::from_secs(3)))?;
    let mut answer = Vec::new();
    stream.read_to_end(&mut answer)?;
    Ok(serde_json::from_slice(&answer)?)
}
