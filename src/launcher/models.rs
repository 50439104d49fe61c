//! The models' processes, and what becomes of one that ends.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    process::{ExitStatus, Stdio},
    time::{Duration, Instant},
};

use nix::{
    sys::signal::{Signal, killpg},
    unistd::Pid,
};
use standfast_hla::ConnectionId;
use standfast_link::{
    control::{DOOR_VARIABLE, Door, Sender, Setup, ToModel},
    monotonic,
};
use standfast_rti::Membership;
use standfast_supervisor::{
    control::{Cause, Command, Failure, Role},
    core::Ending,
};

use super::{Event, Launcher, tether::Tether};
use crate::federation_file::OnFailure;

/// A try that makes no progress counts this much towards `max_restarts`. A `SIGKILL` of a process
/// that has only just started counts 1: it says more about its sender than about the model.
const STRIKE: u32 = 25;
const YOUNG: Duration = Duration::from_secs(10);
const STDERR_TAIL_BYTES: u64 = 4096;
const STDERR_TAIL_LINES: usize = 25;

#[derive(Default)]
pub struct Model {
    pub stage: Stage,
    /// It has been served at least once since the launch.
    pub served: bool,
    pub lost: bool,
    strikes: u32,
    /// Its journaled calls when it last failed. The first failure is no restart's, so it is free.
    calls: Option<u64>,
    /// Where its latest process began to write to its standard error.
    stderr_from: u64,
}

#[derive(Default)]
pub enum Stage {
    #[default]
    Unstarted,
    Running(Process),
    /// The supervisor is being asked where it stood.
    Exited(Exit),
    /// The supervisor is being told that it will not come back.
    Leaving,
    Done,
}

pub struct Process {
    pub pid: u32,
    control: Option<Sender<ToModel>>,
    started: Instant,
    /// The launcher has killed it, for this reason.
    condemned: Option<&'static str>,
    _door: Door,
    _tether: Tether,
}

pub struct Exit {
    /// `None` for exit status 0.
    failure: Option<Failure>,
    strike: u32,
}

impl Model {
    pub fn new(lost: bool) -> Self {
        Self { lost, ..Self::default() }
    }
}

impl Process {
    fn kill(&self) {
        let _ = killpg(Pid::from_raw(self.pid as i32), Signal::SIGKILL);
    }
}

impl Launcher<'_> {
    /// Tells a new supervisor about each model, and starts those that have yet to start.
    pub(super) fn introduce_models(&mut self, ended: &[bool], lost_history: bool) {
        for (id, &ended) in self.ids().zip(ended) {
            let model = &mut self.models[id.index()];
            match &mut model.stage {
                Stage::Running(process) => {
                    self.supervisor.send(Command::Spawned(id));
                    if lost_history {
                        process.condemned = Some("it had seen more than the journal holds");
                        process.kill();
                    }
                    if let Some(control) =
                        process.control.clone().filter(|_| process.condemned.is_none())
                    {
                        self.supervisor.send(Command::Connect(id, control));
                    }
                }
                _ if ended => {
                    model.stage = Stage::Done;
                    self.incidents.served(id, monotonic());
                }
                Stage::Exited(_) if !lost_history => self.supervisor.send(Command::Exited(id)),
                Stage::Leaving if !lost_history => self.supervisor.send(Command::Disconnect(id)),
                _ if self.ending.is_some() => {}
                _ => self.start_model(id),
            }
        }
    }

    fn start_model(&mut self, id: ConnectionId) {
        match self.spawn_model(id) {
            Ok(process) => {
                self.supervisor.send(Command::Spawned(id));
                let model = &mut self.models[id.index()];
                (model.stage, model.lost) = (Stage::Running(process), false);
            }
            Err(error) => {
                let federate = &self.federation.federates[id.index()];
                let (name, line) = (&federate.name, federate.command_line.0);
                self.models[id.index()].stage = Stage::Unstarted;
                self.fail(format!(
                    "cannot start {name} by the command {:?} on line {line} of the federation \
                     file: {error}; if it is a script, check its #! line",
                    federate.command
                ));
            }
        }
    }

    fn spawn_model(&mut self, id: ConnectionId) -> io::Result<Process> {
        let federate = &self.federation.federates[id.index()];
        let setup = Setup {
            name: federate.name.clone(),
            federation: self.federation.name.clone(),
            params: serde_json::to_string(&self.federation.params_for(federate))?,
            end_time: self.federation.end_time,
        };
        let (knocks, exits) = (self.events.clone(), self.events.clone());
        let started = Instant::now();
        let door = Door::open(move |knock: io::Result<Sender<ToModel>>| {
            // If it has died since knocking, its exit is the news.
            let knock = knock.inspect(|control| drop(control.send(ToModel::Setup(setup))));
            let _ = knocks.blocking_send(Event::ModelKnock(id, started, knock));
        })?;
        let (stdout, stderr) =
            (self.log(&federate.name, "stdout")?, self.log(&federate.name, "stderr")?);
        self.models[id.index()].stderr_from = stderr.metadata()?.len();
        let mut command = self.programs[id.index()].command();
        command.env(DOOR_VARIABLE, door.name()).stdin(Stdio::null()).stdout(stdout).stderr(stderr);
        let tether = Tether::tie(&mut command)?;
        let mut child = tokio::process::Command::from(command).spawn()?;
        let pid = child.id().unwrap_or_default();
        tokio::spawn(async move {
            let status = child.wait().await.unwrap_or_default();
            let _ = exits.send(Event::ModelExit(id, status)).await;
        });
        Ok(Process { pid, control: None, started, condemned: None, _door: door, _tether: tether })
    }

    pub(super) fn handle_model_knock(
        &mut self,
        id: ConnectionId,
        started: Instant,
        knock: io::Result<Sender<ToModel>>,
    ) {
        let Stage::Running(process) = &mut self.models[id.index()].stage else { return };
        match knock {
            _ if process.started != started || process.condemned.is_some() => {}
            Ok(control) => {
                self.supervisor.send(Command::Connect(id, process.control.insert(control).clone()))
            }
            Err(error) => self.fail(format!("{} cannot connect: {error}", self.name(id))),
        }
    }

    pub(super) fn handle_model_exit(&mut self, id: ConnectionId, status: ExitStatus) {
        let model = &mut self.models[id.index()];
        let Stage::Running(process) = std::mem::take(&mut model.stage) else { return };
        // Whatever it has started goes with it.
        process.kill();
        let mut failure = (!status.success()).then(|| Failure::from_exit(status));
        if let Some(failure) = failure.as_mut().filter(|failure| failure.cause != Cause::Crash) {
            failure.cause = Cause::CriticalException;
        }
        if let Some(why) = process.condemned {
            failure = Some(Failure::new(Cause::UnknownError, why));
        }
        let strike = match &failure {
            _ if process.condemned.is_some() || self.faults.has_doomed(process.pid) => 0,
            Some(failure) if failure.killed && process.started.elapsed() < YOUNG => 1,
            _ => STRIKE,
        };
        model.stage = Stage::Exited(Exit { failure, strike });
        self.supervisor.send(Command::Exited(id));
    }

    /// Decides what follows a model's exit, now that the supervisor has said where it stood.
    pub(super) fn handle_ending(&mut self, id: ConnectionId, ending: Ending) {
        let model = &mut self.models[id.index()];
        let Stage::Exited(Exit { failure, strike }) = &model.stage else { return };
        let unresigned = |why| Failure::new(Cause::UnknownError, why);
        let failure = match (failure.clone(), ending.membership) {
            (Some(failure), _) => failure,
            (None, Membership::Resigned) => return self.dismiss(id),
            (None, Membership::Joined) => unresigned("it ended without resigning"),
            (None, Membership::NotYetJoined) => unresigned("it ended without joining"),
        };
        let progressed = model.calls.replace(ending.calls) < Some(ending.calls);
        model.strikes =
            if progressed || ending.blocked { 0 } else { model.strikes.saturating_add(*strike) };

        let federate = &self.federation.federates[id.index()];
        let when = ending.time.map(|time| format!(" at time {time}")).unwrap_or_default();
        let what = format!("{} failed{when} ({})", federate.name, failure.detail);
        let tries = federate.max_restarts;
        let why_not = match federate.on_failure {
            OnFailure::Resign => {
                model.lost = true;
                let stderr = self.stderr_tail(id);
                self.progress.note(format_args!("{what}; going on without it{stderr}"));
                self.incidents.open(Role::Model, Some(id), failure, [id]);
                return self.dismiss(id);
            }
            OnFailure::Stop => "its on_failure is \"stop\"".into(),
            OnFailure::Restart if !self.federation.runtime.journal => {
                "the run keeps no journal".into()
            }
            OnFailure::Restart if model.strikes >= tries.saturating_mul(STRIKE) => {
                format!("restarting it made no progress (max_restarts is {tries})")
            }
            OnFailure::Restart => {
                self.incidents.open(Role::Model, Some(id), failure, [id]);
                return self.start_model(id);
            }
        };
        self.fail(format!("{what}, and {why_not}{}", self.stderr_tail(id)));
    }

    fn dismiss(&mut self, id: ConnectionId) {
        self.models[id.index()].stage = Stage::Leaving;
        self.supervisor.send(Command::Disconnect(id));
    }

    pub(super) fn kill_models(&self) {
        for model in &self.models {
            if let Stage::Running(process) = &model.stage {
                process.kill();
            }
        }
    }

    /// The end of what the model's latest process wrote to its standard error, for a message.
    fn stderr_tail(&self, id: ConnectionId) -> String {
        let name = format!("logs/{}.stderr", self.name(id));
        let read = || {
            let mut file = File::open(self.folder.path().join(&name))?;
            let from = file.metadata()?.len().saturating_sub(STDERR_TAIL_BYTES);
            file.seek(SeekFrom::Start(from.max(self.models[id.index()].stderr_from)))?;
            let mut bytes = Vec::new();
            file.take(STDERR_TAIL_BYTES).read_to_end(&mut bytes).map(|_| bytes)
        };
        let bytes = read().unwrap_or_default();
        let text = String::from_utf8_lossy(&bytes);
        let lines: Vec<_> = text.trim_end().lines().collect();
        match &lines[lines.len().saturating_sub(STDERR_TAIL_LINES)..] {
            [] => ". It wrote nothing to its standard error.".into(),
            tail => {
                format!(". The end of {}:\n    {}", self.folder.show(&name), tail.join("\n    "))
            }
        }
    }
}
