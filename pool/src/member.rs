//! One physical federate's process.

use std::{io, process::Stdio};

use standfast_link::{
    Bell, Link,
    control::{DOOR_VARIABLE, Door, Sender},
    monotonic,
};
use standfast_physical_fed::Links;
use tokio::{
    io::AsyncReadExt,
    process::{Child, Command},
    sync::{mpsc, oneshot},
};

use crate::{Cause, Failure, Id, Settings};

pub(crate) enum Notice {
    Connected(Id, Links, Sender<Links>),
    Exited(Id, Failure),
}

/// Dropping it kills the process.
pub(crate) struct Member {
    pub pid: u32,
    stage: Stage,
    pulse: u64,
    missed_probes: u32,
    _alive: oneshot::Sender<()>,
}

enum Stage {
    Starting { _door: Door },
    Connected(Bell, Sender<Links>),
}

impl Member {
    pub fn start(id: Id, settings: &Settings, notices: mpsc::Sender<Notice>) -> io::Result<Self> {
        let (hub, connected) = (settings.hub.clone(), notices.clone());
        // The links are made now, so that a swap only has to hand one of them to the model.
        let door = Door::open(move |knock: io::Result<Sender<Links>>| {
            let links = make_links(Bell::shared(), hub);
            if let Ok(control) = knock
                && control.send(links.clone()).is_ok()
            {
                let _ = connected.blocking_send(Notice::Connected(id, links, control));
            }
        })?;
        let (program, arguments) = &settings.command;
        let child = Command::new(program)
            .arg0("standfast")
            .args(arguments)
            .env(DOOR_VARIABLE, door.name())
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()?;
        let pid = child.id().unwrap_or_default();
        let (alive, dismissed) = oneshot::channel();
        tokio::spawn(async move {
            let _ = notices.send(Notice::Exited(id, watch(child, dismissed).await)).await;
        });
        let stage = Stage::Starting { _door: door };
        Ok(Self { pid, stage, pulse: 0, missed_probes: 0, _alive: alive })
    }

    pub fn is_starting(&self) -> bool {
        matches!(self.stage, Stage::Starting { .. })
    }

    pub fn connect(&mut self, links: &Links, control: Sender<Links>) {
        self.stage = Stage::Connected(links.to_supervisor.lower_bell.clone(), control);
        self.missed_probes = 0;
    }

    /// Sends it new links, unless it has yet to take the last: sending more could block.
    pub fn relink(&self, hub: &Bell) -> Option<Links> {
        let Stage::Connected(bell, control) = &self.stage else { return None };
        let links = (bell.mark() == 0).then(|| make_links(bell.clone(), hub.clone()))?;
        control.send(links.clone()).ok()?;
        bell.set_mark(1);
        bell.ring_surely();
        Some(links)
    }

    /// Rings it, and says how many probes in a row it has not answered.
    pub fn probe(&mut self) -> u32 {
        self.missed_probes = self.missed_probes.saturating_add(1);
        if let Stage::Connected(bell, _) = &self.stage {
            if std::mem::replace(&mut self.pulse, bell.pulse()) != self.pulse {
                self.missed_probes = 0;
            }
            bell.ring_surely();
        }
        self.missed_probes
    }
}

fn make_links(bell: Bell, hub: Bell) -> Links {
    let to_model = Link::shared(Bell::shared(), bell.clone());
    Links { to_supervisor: Link::shared(bell, hub), to_model }
}

async fn watch(mut child: Child, dismissed: oneshot::Receiver<()>) -> Failure {
    let stderr = child.stderr.take();
    let status = tokio::select! {
        status = child.wait() => status,
        _ = dismissed => {
            let _ = child.start_kill();
            child.wait().await
        }
    };
    let mut failure = match status {
        Ok(status) => Failure::from_exit(monotonic(), status),
        Err(error) => Failure::new(Cause::UnknownError, error.to_string()),
    };
    if let Some(stderr) = stderr.filter(|_| failure.cause == Cause::CriticalException) {
        let mut said = Vec::new();
        if stderr.take(1024).read_to_end(&mut said).await.is_ok_and(|len| len > 0) {
            failure.detail = String::from_utf8_lossy(&said).trim().replace('\n', " ");
        }
    }
    failure
}
