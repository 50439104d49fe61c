//! Ending children with this process, however it ends.
#![allow(unsafe_code)]

use std::{
    io::{self, PipeReader, PipeWriter},
    os::{fd::AsRawFd, unix::process::CommandExt},
    process::Command,
};

use nix::{
    errno::Errno,
    libc,
    sys::{
        prctl,
        signal::{Signal, killpg},
    },
    unistd::{Pid, getpid, getppid},
};

/// Linux's number on every architecture that Rust supports. The libc crate lacks it.
const F_SETSIG: libc::c_int = 10;

/// A pipe that carries nothing. Its ends are set to signal the group with `SIGKILL` when the other
/// closes, so the kernel itself kills the group when this is dropped or its process dies. A
/// parent-death signal would reach only the model, and not what the model has started.
pub struct Tether((PipeReader, PipeWriter));

impl Tether {
    /// Ties the process that `command` will start, which must lead a process group.
    pub fn tie(command: &mut Command) -> io::Result<Self> {
        let ends = io::pipe()?;
        let descriptors = [ends.0.as_raw_fd(), ends.1.as_raw_fd()];
        // In the child, so that there is no moment at which it runs untied. Both ends, since
        // either may be closed first.
        let arm = move || {
            let group = -getpid().as_raw();
            let settings = [
                (libc::F_SETOWN, group),
                (F_SETSIG, libc::SIGKILL),
                (libc::F_SETFL, libc::O_ASYNC),
            ];
            for descriptor in descriptors {
                for (setting, value) in settings {
                    // SAFETY: these settings take an integer, and touch no memory of ours.
                    Errno::result(unsafe { libc::fcntl(descriptor, setting, value) })?;
                }
            }
            Ok(())
        };
        // SAFETY: between fork and exec, `arm` only makes system calls; it neither allocates nor locks.
        unsafe { command.pre_exec(arm) };
        Ok(Self(ends))
    }
}

impl Drop for Tether {
    /// The first process of a pid namespace ignores the pipe's signal, but not one from outside.
    fn drop(&mut self) {
        // SAFETY: this takes no argument, and touches no memory of ours.
        let owner = unsafe { libc::fcntl(self.0.0.as_raw_fd(), libc::F_GETOWN) };
        // It is 0 once the group is empty, so a number that has been used again is never hit.
        if owner < -1 {
            let _ = killpg(Pid::from_raw(-owner), Signal::SIGKILL);
        }
    }
}

/// Has the child alone killed when this thread ends.
pub fn die_with_parent(command: &mut Command) {
    signal_with_parents_end(command, Signal::SIGKILL);
}

/// Has the child sent `signal` when this thread ends.
pub fn signal_with_parents_end(command: &mut Command, signal: Signal) {
    let parent = getpid();
    let arm = move || {
        prctl::set_pdeathsig(signal)?;
        if getppid() == parent { Ok(()) } else { Err(io::ErrorKind::BrokenPipe.into()) }
    };
    // SAFETY: between fork and exec, `arm` makes two system calls, and neither allocates nor locks.
    unsafe { command.pre_exec(arm) };
}
