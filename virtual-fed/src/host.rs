//! All that a virtual federate needs from the world. Public for the fault simulator and for
//! language bindings; it is no part of the promised API.

use std::{
    io::{ErrorKind, Write},
    sync::{
        Arc, Condvar, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering},
    },
    time::Duration,
};

use nix::{
    sys::signal::{Signal, killpg},
    unistd::getpgrp,
};
use standfast_link::{
    Bell, Ticket, Waiter,
    control::{Attachment, DOOR_VARIABLE, Door, Receiver, Setup, ToModel},
    monotonic,
};

use crate::{Error, Result, owner};

/// A source of links, of time, and of waiting.
pub trait Host: Send {
    /// A link that replaces the current one, if one has come. The current one's bell then rings.
    fn poll_attachment(&mut self) -> Option<Attachment>;
    /// Waits until `bell` has rung since the ticket, or without one for an attachment. May
    /// return early for no reason. An error ends the connection.
    fn wait(&mut self, bell: Option<(&Waiter, Ticket)>, timeout: Duration) -> Result<()>;
    /// A monotonic clock.
    fn now(&self) -> Duration;
    /// Whether the model could ever be replayed. If not, its empty polls need no journal.
    fn is_replayable(&self) -> bool {
        true
    }
    /// Tells the user of something that is allowed, but is probably a mistake.
    fn warn(&self, _text: &str) {}
}

/// Writes a line that the launcher picks out of the model's standard error, and shows.
pub fn warn(text: &str) {
    // In one write, so that the lines of several processes do not mix.
    let _ = std::io::stderr().write_all(format!("standfast: warning: {text}\n").as_bytes());
}

/// The host of a model that `standfast run` has started.
pub struct Launched(Arc<Inbox>);

#[derive(Default)]
struct Inbox {
    filled: AtomicBool,
    slot: Mutex<Slot>,
    changed: Condvar,
}

#[derive(Default)]
struct Slot {
    attachment: Option<Attachment>,
    in_use: Option<Bell>,
}

impl Inbox {
    fn lock(&self) -> MutexGuard<'_, Slot> {
        self.slot.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn fill(&self, control: &Receiver<ToModel>) {
        let mut newest = None;
        while let Some(message) = control.receive() {
            let ToModel::Attach(attachment) = message else { continue };
            if newest < Some(attachment.epoch) {
                newest = Some(attachment.epoch);
                let mut slot = self.lock();
                // The time that it shows, since it may not advance again for long.
                slot.in_use.iter().for_each(|old| attachment.link.lower_bell.set_mark(old.mark()));
                slot.attachment = Some(attachment);
                self.filled.store(true, Ordering::SeqCst);
                slot.in_use.iter().for_each(Bell::ring_surely);
                self.changed.notify_one();
            }
        }
        // The launcher is done with this model, and has killed the process group that it made. A
        // wrapper such as `timeout` may have put the model in another.
        let _ = killpg(getpgrp(), Signal::SIGKILL);
        // The first process of a pid namespace is immune to its own signals.
        #[allow(unsafe_code)]
        // SAFETY: it only ends the process, and runs no handler that could meet another thread.
        unsafe {
            nix::libc::_exit(128 + Signal::SIGKILL as i32)
        }
    }
}

impl Launched {
    /// Knocks at the launcher's door. A process can do so once.
    pub fn connect() -> Result<(Self, Setup)> {
        static CONNECTED: AtomicBool = AtomicBool::new(false);
        if std::env::var_os(DOOR_VARIABLE).is_none() {
            return Err(Error::NotLaunched);
        }
        owner::check()?;
        if CONNECTED.swap(true, Ordering::Relaxed) {
            return Err(Error::Usage("this model has connected already; keep its Federate".into()));
        }
        let unreachable = |why: std::io::Error| {
            Error::Disconnected(format!("cannot reach `standfast run`: {why}"))
        };
        let control = Door::knock().map_err(|why| match why.kind() {
            // A door opens once, and a process that the model starts inherits its name.
            ErrorKind::NotFound | ErrorKind::ConnectionRefused => owner::latecomer(&why),
            _ => unreachable(why),
        })?;
        let Some(ToModel::Setup(setup)) = control.receive() else {
            return Err(unreachable(ErrorKind::ConnectionRefused.into()));
        };
        owner::claim().map_err(unreachable)?;
        let inbox = Arc::<Inbox>::default();
        let filler = inbox.clone();
        let thread = std::thread::Builder::new().name("standfast".into());
        thread.spawn(move || filler.fill(&control)).map_err(unreachable)?;
        Ok((Self(inbox), setup))
    }
}

impl Host for Launched {
    #[inline]
    fn poll_attachment(&mut self) -> Option<Attachment> {
        if !self.0.filled.load(Ordering::SeqCst) {
            return None;
        }
        let mut slot = self.0.lock();
        self.0.filled.store(false, Ordering::SeqCst);
        let attachment = slot.attachment.take()?;
        slot.in_use = Some(attachment.link.lower_bell.clone());
        Some(attachment)
    }

    fn wait(&mut self, bell: Option<(&Waiter, Ticket)>, timeout: Duration) -> Result<()> {
        match bell {
            Some((waiter, ticket)) => waiter.wait(ticket, timeout),
            None => {
                let empty = |slot: &mut Slot| slot.attachment.is_none();
                drop(self.0.changed.wait_timeout_while(self.0.lock(), timeout, empty));
            }
        }
        Ok(())
    }

    fn now(&self) -> Duration {
        monotonic()
    }

    fn warn(&self, text: &str) {
        warn(text);
    }
}
