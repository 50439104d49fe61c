//! Being process 1, as a container's command is.
#![allow(unsafe_code)]

use std::{io, process::ExitCode};

use nix::{
    libc,
    sys::{
        signal::{SigSet, SigmaskHow, Signal, kill},
        signalfd::SignalFd,
        wait::{WaitPidFlag, WaitStatus, waitpid},
    },
    unistd::{ForkResult, Pid, fork, getpid},
};

/// Process 1 inherits every orphan, and ignores each signal that it does not handle. So it leaves
/// the work to a child, for which this returns `None`, as it does in any other process. It only
/// reaps and passes signals on, and returns the child's exit status.
///
/// Call it before any thread is started.
pub fn serve_as_init() -> io::Result<Option<ExitCode>> {
    if getpid().as_raw() != 1 {
        return Ok(None);
    }
    use Signal::{SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2};
    let heeded = SigSet::from_iter([SIGCHLD, SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGUSR1, SIGUSR2]);
    let earlier = heeded.thread_swap_mask(SigmaskHow::SIG_BLOCK)?;
    // SAFETY: there is no other thread, so the child is a whole copy.
    let ForkResult::Parent { child } = (unsafe { fork() })? else {
        earlier.thread_set_mask()?;
        return Ok(None);
    };
    let signals = SignalFd::new(&heeded)?;
    loop {
        if let Some(code) = reap(child)? {
            return Ok(Some(code.into()));
        }
        let Some(heard) = signals.read_signal()? else { continue };
        let signal = Signal::try_from(heard.ssi_signo as i32)?;
        // A terminal's keys reach the child too, and a second Ctrl-C means haste.
        let typed = heard.ssi_code == libc::SI_KERNEL && matches!(signal, SIGINT | SIGQUIT);
        if signal != SIGCHLD && !typed {
            let _ = kill(child, signal);
        }
    }
}

/// Reaps all that have ended. Returns the status of `child`, as a shell would give it, if it has.
fn reap(child: Pid) -> io::Result<Option<u8>> {
    loop {
        match waitpid(None, Some(WaitPidFlag::WNOHANG)) {
            Ok(WaitStatus::StillAlive) => return Ok(None),
            Ok(WaitStatus::Exited(pid, code)) if pid == child => return Ok(Some(code as u8)),
            Ok(WaitStatus::Signaled(pid, by, _)) if pid == child => {
                return Ok(Some(128 + by as u8));
            }
            // nix has no name for a real-time signal, though it has reaped its victim.
            Ok(_) | Err(nix::Error::EINVAL) => {}
            Err(error) => return Err(error.into()),
        }
    }
}
