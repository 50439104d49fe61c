//! What a run tells the person who watches it, on standard error.

use std::{
    fmt::Display,
    io::{self, Write},
    time::{Duration, Instant},
};

use standfast_supervisor::control::{Recovery, Role};

use crate::run_status::RunStatus;

const LINE_EVERY: Duration = Duration::from_secs(10);

/// Prints a line. A closed pipe is no reason to end a run.
pub fn say(line: impl Display) {
    let _ = writeln!(io::stderr(), "{}", plain(&line.to_string()));
}

/// `text` without anything that a terminal would obey.
pub fn plain(text: &str) -> String {
    let harmless = |c: char| !c.is_control() || c == '\n' || c == '\t';
    text.chars().map(|c| if harmless(c) { c } else { char::REPLACEMENT_CHARACTER }).collect()
}

pub fn describe_recovery(recovery: &Recovery) -> String {
    let Recovery { role, federate, cause, detail, stall_ms, time } = recovery;
    let what = match (role, federate) {
        (Role::Physical, Some(name)) => format!("the physical federate of {name}"),
        (Role::Idle, _) => "an idle physical federate".into(),
        (role, Some(name)) => format!("the {role} {name}"),
        (role, None) => format!("the {role}"),
    };
    let when = time.map(|time| format!(" near time {time}")).unwrap_or_default();
    plain(&format!("replaced {what}{when} in {stall_ms:.1} ms ({cause}: {detail})"))
}

pub struct Progress {
    last_line: Instant,
}

impl Progress {
    pub fn new() -> Self {
        Self { last_line: Instant::now() }
    }

    pub fn note(&mut self, line: impl Display) {
        say(line);
    }

    pub fn update(&mut self, status: &RunStatus) {
        if self.last_line.elapsed() >= LINE_EVERY {
            self.last_line = Instant::now();
            let end = status.end_time.map(|end| format!(" of {end}")).unwrap_or_default();
            say(format_args!("time {}{end}", status.time()));
        }
    }
}
