//! The models' processes, here or under an agent on another host.

use std::{
    collections::{BTreeMap, BTreeSet},
    io,
    process::Stdio,
};

use nix::{
    sys::signal::{Signal, killpg},
    unistd::Pid,
};
use standfast_cluster::{End, Gateway, Job, Logs, News, Remote};
use standfast_hla::{ConnectionId, LogicalTime};
use standfast_link::control::{Door, Setup};
use standfast_run::{RunFolder, federation::Federation};
use tokio::sync::mpsc;

use super::{
    Channel, Notice, Program,
    carriers::carrier,
    logs::Log,
    tether::{Tether, signal_with_parents_end},
};
use crate::core::{ChildId, LastWords, ModelNews, Place, limit};

const MOST_WARNINGS: usize = 100;

/// The models' processes that have not ended, and what it takes to start more.
pub struct Models<'a> {
    folder: &'a RunFolder,
    programs: Vec<Program>,
    gateway: Option<Gateway>,
    notices: mpsc::Sender<Notice>,
    running: BTreeMap<ChildId, Process>,
    /// The warnings that have been shown. A replay gives them again.
    warned: BTreeSet<String>,
}

/// A process to start.
pub struct Order {
    pub child: ChildId,
    pub federate: ConnectionId,
    pub place: Place,
    pub avoid: Vec<String>,
    pub environment: Vec<(&'static str, String)>,
}

/// Dropping it kills the process, and all that it has started.
struct Process {
    /// On this machine: for a remote model, that of its `ssh` or `srun`.
    pid: u32,
    federate: String,
    stderr: Log,
    body: Body,
}

enum Body {
    Local {
        _door: Door,
        tether: Option<Tether>,
    },
    /// With the log of its `ssh` or `srun`, and of its agent.
    Remote(Remote, Log),
}

impl Process {
    fn kill(&mut self) {
        match &mut self.body {
            Body::Local { tether, .. } => *tether = None,
            Body::Remote(remote, _) => remote.fence(),
        }
    }

    fn last_words(&self) -> LastWords {
        let launch = match &self.body {
            Body::Local { .. } => Default::default(),
            Body::Remote(_, log) => log.tail(),
        };
        LastWords { stderr: self.stderr.tail(), launch }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
    }
}

impl<'a> Models<'a> {
    pub fn new(
        folder: &'a RunFolder,
        programs: Vec<Program>,
        gateway: Option<Gateway>,
        notices: mpsc::Sender<Notice>,
    ) -> Self {
        Self {
            folder,
            programs,
            gateway,
            notices,
            running: BTreeMap::new(),
            warned: BTreeSet::new(),
        }
    }

    pub fn pid(&self, child: ChildId) -> Option<u32> {
        Some(self.running.get(&child)?.pid)
    }

    /// Its end follows as a notice.
    pub fn kill(&mut self, child: ChildId) {
        self.running.get_mut(&child).into_iter().for_each(Process::kill);
    }

    /// What sends a signal to the model and all that it has started.
    pub fn signaller(&self, child: ChildId) -> Option<impl Fn(Signal) + Send + use<>> {
        let process = self.running.get(&child)?;
        let group = Pid::from_raw(process.pid as i32);
        let remote = if let Body::Remote(it, _) = &process.body { Some(it.clone()) } else { None };
        Some(move |signal| match &remote {
            Some(remote) => remote.signal(signal),
            None => _ = killpg(group, signal),
        })
    }

    /// The warnings that the models' libraries have newly written to their logs.
    pub fn poll_warnings(&mut self) -> Vec<String> {
        let mut fresh = Vec::new();
        for Process { federate, stderr, .. } in self.running.values_mut() {
            // A log that cannot be read is no reason to disturb the run.
            let _ = stderr.scan(|warning| {
                let line = format!("warning: {federate}: {warning}");
                if self.warned.len() < MOST_WARNINGS && self.warned.insert(line.clone()) {
                    fresh.push(line);
                }
            });
        }
        fresh
    }

    /// Adds to `news` what the process's logs say, for the core.
    pub fn handle_news(&mut self, child: ChildId, news: News) -> Option<ModelNews<Channel>> {
        Some(match news {
            News::Overdue => ModelNews::Overdue(self.running.get(&child)?.last_words().launch),
            News::Started { host, pid } => ModelNews::Started { host, pid },
            News::Knocked(knock) => ModelNews::Knocked(knock.map_err(|error| error.to_string())),
            News::CutOff(why) => ModelNews::CutOff(why),
            News::Reconnected => ModelNews::Reconnected,
            News::Ended(end) => ModelNews::Ended(end, self.running.remove(&child)?.last_words()),
        })
    }

    /// Starts a process, or says why that cannot be done.
    pub fn start(&mut self, federation: &Federation, order: &Order) -> Result<(), String> {
        let (federate, place) = (&federation.federates[order.federate.index()], &order.place);
        let (name, line) = (&federate.name, federate.command_line.0);
        let process = self.spawn(federation, order).map_err(|error| match place {
            Place::Local => format!(
                "cannot start {name} by the command {:?} on line {line} of the federation file: \
                 {error}; if it is a script, check its #! line",
                federate.command
            ),
            _ if error.kind() == io::ErrorKind::NotFound => format!(
                "cannot start {name} {place}: {error}; check that `{}` is on PATH",
                place.carrier()
            ),
            _ => format!("cannot start {name} {place}: {error}"),
        })?;
        self.running.insert(order.child, process);
        Ok(())
    }

    fn spawn(&self, federation: &Federation, order: &Order) -> io::Result<Process> {
        let (child, index) = (order.child, order.federate.index());
        let (federate, program) = (&federation.federates[index], &self.programs[index]);
        let setup = Setup {
            name: federate.name.clone(),
            federation: federation.name.clone(),
            params: serde_json::to_string(&federation.params_for(federate))?,
            end_time: federation.end_time.map(LogicalTime::as_f64),
            federates: Some(federation.federates.len()),
            whole_end_time: match federation.end_time {
                Some(LogicalTime::Integer(whole)) => Some(whole),
                Some(LogicalTime::Float(_)) | None => None,
            },
        };
        let log = |extension| Log::open(self.folder, &federate.name, extension);
        let ((_, stdout), (stderr_log, stderr)) = (log("stdout")?, log("stderr")?);
        let notices = self.notices.clone();
        let tell = move |news| drop(notices.blocking_send(Notice::Model(child, news)));
        let remote = carrier(federate, &order.place, &order.avoid)?.zip(self.gateway.as_ref());
        if let Some((mut carrier, gateway)) = remote {
            // Not SIGKILL, so that `srun` cancels its job.
            signal_with_parents_end(&mut carrier.command, Signal::SIGTERM);
            let directory = federate.placement.directory.as_ref().unwrap_or(&program.folder);
            let job = Job {
                command: program.command.clone(),
                directory: directory.clone(),
                setup,
                timeout: limit(federation.runtime.host_timeout),
            };
            let (launch_log, file) = log("launch")?;
            let logs = Logs { model: [stdout, stderr], carrier: file };
            let remote = Remote::launch(gateway, carrier, job, logs, tell)?;
            let (pid, body) = (remote.carrier_pid(), Body::Remote(remote, launch_log));
            return Ok(Process { pid, federate: federate.name.clone(), stderr: stderr_log, body });
        }
        let door = Door::open_for_model(setup, move |knock| tell(News::Knocked(knock)))?;
        let mut command = program.command()?;
        door.invite(&mut command)?;
        command.envs(order.environment.iter().cloned());
        command.stdin(Stdio::null()).stdout(stdout).stderr(stderr);
        let tether = Some(Tether::tie(&mut command)?);
        let mut spawned = tokio::process::Command::from(command).spawn()?;
        let (pid, exits) = (spawned.id().unwrap_or_default(), self.notices.clone());
        tokio::spawn(async move {
            let end = End::Exited(spawned.wait().await.unwrap_or_default());
            let _ = exits.send(Notice::Model(child, News::Ended(end))).await;
        });
        Ok(Process {
            pid,
            federate: federate.name.clone(),
            stderr: stderr_log,
            body: Body::Local { _door: door, tether },
        })
    }
}
