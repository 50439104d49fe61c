//! The four ways in which a process fails.

use std::{fmt, os::unix::process::ExitStatusExt, process::ExitStatus, time::Duration};

use nix::sys::signal::Signal;
use serde::{Deserialize, Serialize};
use standfast_link::monotonic;
use standfast_physical_fed::{BROKEN_INVARIANT, CRITICAL_EXCEPTION};

/// The kind of a failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cause {
    /// A signal ended it.
    #[serde(rename = "crash")]
    Crash,
    /// It hung or was stopped.
    #[serde(rename = "time-out")]
    TimeOut,
    /// It reported an error and ended.
    #[serde(rename = "critical exception")]
    CriticalException,
    /// It wrote nonsense, or ended without saying why.
    #[serde(rename = "unknown error")]
    UnknownError,
}

impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Crash => "crash",
            Self::TimeOut => "time-out",
            Self::CriticalException => "critical exception",
            Self::UnknownError => "unknown error",
        })
    }
}

/// How and when a process failed.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Failure {
    /// Its kind.
    pub cause: Cause,
    /// What was seen, for a person.
    pub detail: String,
    /// When it stopped working, on the monotonic clock.
    pub since: Duration,
    /// It got `SIGKILL`, which says little about the process itself.
    pub killed: bool,
    /// It broke an invariant, so the run must stop.
    pub broken: bool,
}

impl Failure {
    /// A failure that was noticed just now.
    pub fn new(cause: Cause, detail: impl Into<String>) -> Self {
        Self::at(monotonic(), cause, detail)
    }

    /// A failure that began at `since`.
    pub fn at(since: Duration, cause: Cause, detail: impl Into<String>) -> Self {
        Self { cause, detail: detail.into(), since, killed: false, broken: false }
    }

    /// The failure of a process of the runtime that has ended at `since`.
    pub fn from_exit(since: Duration, status: ExitStatus) -> Self {
        const PANIC: i32 = 101;
        let broken = status.code() == Some(BROKEN_INVARIANT.into());
        let cause = match status.code() {
            None => Cause::Crash,
            Some(code) if broken || code == CRITICAL_EXCEPTION.into() || code == PANIC => {
                Cause::CriticalException
            }
            Some(_) => Cause::UnknownError,
        };
        let killed = status.signal() == Some(Signal::SIGKILL as i32);
        Self { killed, broken, ..Self::at(since, cause, describe_exit(status)) }
    }
}

/// How a process ended, such as "killed by SIGKILL".
pub fn describe_exit(status: ExitStatus) -> String {
    match (status.code(), status.signal().unwrap_or_default()) {
        (Some(code), _) => format!("exit status {code}"),
        (None, number) => match Signal::try_from(number) {
            Ok(signal) => format!("killed by {signal}"),
            Err(_) => format!("killed by signal {number}"),
        },
    }
}
