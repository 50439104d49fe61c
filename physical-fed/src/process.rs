//! The thin process around a [`Physical`].

use std::{
    io,
    process::ExitCode,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use nix::sys::{prctl, signal::Signal};
use serde::{Deserialize, Serialize};
use signal_hook::{consts, flag};
use standfast_link::{Link, Waiter, control::Door};

use crate::{
    Physical,
    invariant::{self, Broken},
};

/// The exit status of a physical federate that found an error of its own and printed it.
pub const CRITICAL_EXCEPTION: u8 = 70;
/// The exit status of one that broke an [invariant] and printed which. It must not be replaced.
pub const BROKEN_INVARIANT: u8 = 71;

/// The one kind of control message that a physical federate gets. Each after the first starts a new
/// epoch with the same bell, and is announced by a mark on that bell, which the receiver wipes.
#[derive(Clone, Serialize, Deserialize)]
pub struct Links {
    /// It opens the lower end.
    pub to_supervisor: Link,
    /// It opens the upper end.
    pub to_model: Link,
}

/// Runs a physical federate until its supervisor ends or replaces it.
///
/// For failure injection, `SIGUSR1` raises a critical exception, `SIGUSR2` makes it write
/// nonsense, and `SIGTRAP` makes its LRC miscount.
pub fn main() -> ExitCode {
    // What it prints is quoted to the user, so a panic is told once, below.
    std::panic::set_hook(Box::new(|_| {}));
    invariant::note_locations();
    let (said, status) = match invariant::guard(serve) {
        Ok(Err(error)) => (error.to_string(), CRITICAL_EXCEPTION),
        Err(Broken(what)) => (what, BROKEN_INVARIANT),
    };
    eprintln!("{said}");
    ExitCode::from(status)
}

fn serve() -> io::Result<std::convert::Infallible> {
    // If the supervisor died before this took effect, the knock fails.
    prctl::set_pdeathsig(Signal::SIGKILL)?;
    prctl::set_name(c"standfast-lrc")?;
    let [raise, babble, miscount] = [(); 3].map(|()| Arc::<AtomicBool>::default());
    flag::register(consts::SIGUSR1, raise.clone())?;
    flag::register(consts::SIGUSR2, babble.clone())?;
    flag::register(consts::SIGTRAP, miscount.clone())?;

    let control = Door::knock::<Links>()?;
    let next_links = || control.receive().ok_or(io::ErrorKind::BrokenPipe);
    let Links { to_supervisor, to_model } = next_links()?;
    let mut physical = Physical::new(&to_supervisor, &to_model).map_err(io::Error::other)?;
    let waiter = Waiter::for_runtime(to_supervisor.lower_bell, to_supervisor.upper_bell);
    loop {
        let ticket = waiter.bell().ticket();
        waiter.bell().beat();
        if waiter.bell().mark() != 0 {
            waiter.bell().set_mark(0);
            let Links { to_supervisor, to_model } = next_links()?;
            physical = Physical::new(&to_supervisor, &to_model).map_err(io::Error::other)?;
        }
        if raise.load(Relaxed) {
            return Err(io::Error::other("raised by SIGUSR1"));
        }
        if miscount.load(Relaxed) {
            miscount.store(false, Relaxed);
            physical.miscount();
        }
        if babble.load(Relaxed) {
            // Again and again, in case the first lands inside a frame that is not yet whole.
            physical.babble().map_err(io::Error::other)?;
        } else if physical.turn().map_err(io::Error::other)? {
            continue;
        }
        waiter.wait(ticket, Duration::from_secs(3600));
    }
}
