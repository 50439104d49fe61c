//! The supervisor's process, and the threads that talk to it.

use std::{
    io,
    process::{ExitStatus, Stdio},
    sync::mpsc,
    thread,
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use standfast_link::{
    Bell,
    control::{self, DOOR_VARIABLE, Door, Sender},
};
use standfast_supervisor::{
    control::{Command, Start},
    core::Settings,
};

use super::{Channel, Notice, OWN_PROGRAM, Shell, logs::Log};
use crate::core::{ChildId, Input, limit};

/// Far more than a run's federates can cause while one supervisor hangs.
const QUEUE_LEN: usize = 1 << 14;

pub struct Supervisor {
    pub child: ChildId,
    pub pid: u32,
    commands: mpsc::SyncSender<Command>,
    bell: Bell,
    pulse: u64,
    /// It is gone once it has exited and its reports have all been read, in either order.
    exit: Option<ExitStatus>,
    heard_out: bool,
    door: Option<Door>,
}

impl Supervisor {
    pub fn send(&self, command: Command) {
        if let Err(mpsc::TrySendError::Full(_)) = self.commands.try_send(command) {
            self.kill();
        }
    }

    pub fn kill(&self) {
        if self.exit.is_none() {
            let _ = kill(Pid::from_raw(self.pid as i32), Signal::SIGKILL);
        }
    }

    /// Rings it, and says whether it has ignored the last ring.
    pub fn probe(&mut self) -> bool {
        let still = std::mem::replace(&mut self.pulse, self.bell.pulse()) == self.pulse;
        self.bell.ring_surely();
        still && self.exit.is_none()
    }

    /// Takes its exit if `status` is given, else the end of its reports. After both, says that it
    /// is gone.
    pub fn handle_end(&mut self, status: Option<ExitStatus>) -> Option<Input<Channel>> {
        match status {
            Some(_) => (self.exit, self.door) = (status, None),
            None => self.heard_out = true,
        }
        let status = self.exit.filter(|_| self.heard_out)?;
        Some(Input::SupervisorGone { status, written: self.bell.mark() })
    }
}

impl Shell<'_> {
    pub(super) fn spawn_supervisor(
        &self,
        child: ChildId,
        settings: Settings,
    ) -> io::Result<Supervisor> {
        let federation = self.core.federation();
        let coupled: Vec<_> = federation.federates.iter().map(|it| it.coupled).collect();
        let (bell, (reports, hearing)) = (Bell::shared(), control::channel()?);
        let start = Start {
            folder: self.folder.path().into(),
            permit: self.folder.permit().ok_or_else(|| io::Error::other("it has no lease"))?,
            settings,
            pool: if coupled.contains(&false) { federation.pool } else { 0 },
            coupled,
            physical: (OWN_PROGRAM.into(), vec!["physical".into()]),
            physical_timeout: limit(federation.runtime.physical_timeout),
            generation: child.0,
            bell: bell.clone(),
            reports,
        };
        // The door's thread goes on as the writer, so a stopped supervisor blocks only that.
        let (commands, queue) = mpsc::sync_channel(QUEUE_LEN);
        let door = Door::open(move |knock: io::Result<Sender<Command>>| {
            let mut all = [Command::Start(Box::new(start))].into_iter().chain(queue);
            let _ =
                knock.and_then(|supervisor| all.try_for_each(|command| supervisor.send(command)));
        })?;
        let stderr = match std::env::var_os("RUST_LOG") {
            Some(_) => Stdio::inherit(),
            None => Log::open(self.folder, "supervisor", "log")?.1.into(),
        };
        let mut spawned = tokio::process::Command::new(OWN_PROGRAM)
            .arg0("standfast")
            .arg("supervisor")
            .env(DOOR_VARIABLE, door.name())
            .process_group(0)
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(stderr)
            .spawn()?;
        let (heard, exits) = (self.notices.clone(), self.notices.clone());
        thread::Builder::new().name("reports".into()).spawn(move || {
            while let Some(report) = hearing.receive() {
                let _ = heard.blocking_send(Notice::Input(Input::Report(report)));
            }
            let _ = heard.blocking_send(Notice::SupervisorEnd(None));
        })?;
        let pid = spawned.id().unwrap_or_default();
        tokio::spawn(async move {
            let status = spawned.wait().await.unwrap_or_default();
            let _ = exits.send(Notice::SupervisorEnd(Some(status))).await;
        });
        let (exit, door) = (None, Some(door));
        Ok(Supervisor { child, pid, commands, bell, pulse: 0, exit, heard_out: false, door })
    }
}
