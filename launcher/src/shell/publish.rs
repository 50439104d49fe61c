//! The socket of `standfast status`.

use std::{
    io,
    os::unix::net::UnixListener,
    path::Path,
    time::{Duration, Instant},
};

use nix::unistd::geteuid;
use standfast_run::{socket::socket_address, status::RunStatus};
use tokio::{
    io::AsyncWriteExt,
    sync::{mpsc, oneshot},
    time::timeout,
};

use super::{Notice, Shell};
use crate::core::Input;

/// After this long without a word from the supervisor, the last status must do.
const ASKER_PATIENCE: Duration = Duration::from_secs(1);

/// Someone who waits for a fresh status.
pub struct Asker {
    reply: oneshot::Sender<RunStatus>,
    since: Instant,
    /// The status that is on its way may have been taken before the question.
    skips_one: bool,
}

/// Offers a service to other commands.
pub fn bind(folder: &Path, service: &str) -> io::Result<tokio::net::UnixListener> {
    let listener = UnixListener::bind_addr(&socket_address(folder, service)?)?;
    listener.set_nonblocking(true)?;
    tokio::net::UnixListener::from_std(listener)
}

/// Whether the other end is the run's owner, or root.
pub fn is_owner(stream: &tokio::net::UnixStream) -> bool {
    stream.peer_cred().is_ok_and(|peer| [0, geteuid().as_raw()].contains(&peer.uid()))
}

/// Answers `standfast status`, one asker at a time.
pub fn listen(folder: &Path, notices: mpsc::Sender<Notice>) -> io::Result<()> {
    let listener = bind(folder, "status")?;
    tokio::spawn(async move {
        while let Ok((mut stream, _)) = listener.accept().await {
            if !is_owner(&stream) {
                continue;
            }
            let (reply, answer) = oneshot::channel();
            let _ = notices.send(Notice::StatusWanted(reply)).await;
            if let Ok(Ok(json)) = answer.await.map(|status| serde_json::to_vec(&status)) {
                let _ = timeout(Duration::from_secs(1), stream.write_all(&json)).await;
            }
        }
    });
    Ok(())
}

impl Shell<'_> {
    pub(super) fn handle_asker(&mut self, reply: oneshot::Sender<RunStatus>) {
        let skips_one = self.core.awaits_status();
        self.asker = Some(Asker { reply, since: Instant::now(), skips_one });
        self.tell(Input::StatusWanted);
        self.answer_if_overdue();
    }

    /// The supervisor has sent the status that it was asked for.
    pub(super) fn answer_if_fresh(&mut self) {
        match self.asker.as_mut().is_some_and(|asker| std::mem::take(&mut asker.skips_one)) {
            true => self.tell(Input::StatusWanted),
            false => self.answer(),
        }
    }

    pub(super) fn answer_if_overdue(&mut self) {
        let overdue = self.asker.as_ref().is_some_and(|it| it.since.elapsed() >= ASKER_PATIENCE);
        if overdue || !self.core.is_supervised() {
            self.answer();
        }
    }

    fn answer(&mut self) {
        if let Some(asker) = self.asker.take() {
            self.refresh_status();
            let _ = asker.reply.send(self.core.status().clone());
        }
    }
}
