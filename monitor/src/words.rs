//! The wording that the terminal and the page share. Users' text passes through unescaped.

use std::fmt::Debug;

use standfast_rti::Rendezvous;
use standfast_run::{
    Recovery, Role,
    status::{Activity, FederateStatus, LogicalTime, Point, RunStatus, is_finite},
};

const MOST_NAMES: usize = 6;

/// A state, as JSON spells it.
pub fn state(state: impl Debug) -> String {
    format!("{state:?}").to_lowercase()
}

/// A logical time, without the noise that sums of fractions gather, or a flow model's rounds.
pub fn time(exact: impl Into<LogicalTime>) -> String {
    let exact = exact.into();
    let time = exact.as_f64();
    match is_finite(exact) {
        true if exact.exceeds_floats() => exact.to_string(),
        true if time.fract() == 0.0 => time.to_string(),
        true if time.is_subnormal() => "0".into(),
        true => format!("{time:.10e}").parse().unwrap_or(time).to_string(),
        false => "inf".into(),
    }
}

/// A logical time at a glance: six digits, or its whole part if that is longer.
pub fn about(exact: impl Into<LogicalTime>) -> String {
    match exact.into() {
        LogicalTime::Float(it) if it < 1e5 => time(format!("{it:.5e}").parse().unwrap_or(it)),
        LogicalTime::Float(it) => time(it.round()),
        whole => time(whole),
    }
}

/// A quantity to three digits, such as `0.25` or `12.3k`.
pub fn number(value: f64) -> String {
    let value = format!("{value:.2e}").parse().unwrap_or(value);
    let (scaled, suffix) = match value.abs() {
        0.0 => return "0".into(),
        size if !(1e-4..1e15).contains(&size) => return format!("{value:e}"),
        1e12.. => (value / 1e12, "T"),
        1e9.. => (value / 1e9, "G"),
        1e6.. => (value / 1e6, "M"),
        1e4.. => (value / 1e3, "k"),
        _ => (value, ""),
    };
    format!("{}{suffix}", time(scaled))
}

/// A size, in decimal units.
pub fn bytes(bytes: u64) -> String {
    let units = [(1e15, "PB"), (1e12, "TB"), (1e9, "GB"), (1e6, "MB"), (1e3, "kB")];
    match units.into_iter().find(|(size, _)| bytes as f64 >= *size) {
        Some((size, unit)) => format!("{:.1} {unit}", bytes as f64 / size),
        None => format!("{bytes} B"),
    }
}

/// A span of real time, in its two largest units.
pub fn duration(seconds: f64) -> String {
    match seconds.round() as u64 {
        _ if seconds < 0.095 => format!("{:.0} ms", seconds * 1e3),
        _ if seconds < 9.95 => format!("{seconds:.1} s"),
        whole @ ..60 => format!("{whole} s"),
        whole @ ..3600 => format!("{} min {} s", whole / 60, whole % 60),
        whole @ ..86_400 => format!("{} h {} min", whole / 3600, whole / 60 % 60),
        whole => format!("{} d {} h", whole / 86_400, whole / 3600 % 24),
    }
}

/// So many of a thing, given the word for `one` and for `many`.
pub fn count(count: usize, one: &str, many: &str) -> String {
    format!("{count} {}", if count == 1 { one } else { many })
}

/// The first few of `names`, and how many more there are.
pub fn list(names: &[impl AsRef<str>]) -> String {
    let shown: Vec<_> = names.iter().take(MOST_NAMES).map(AsRef::as_ref).collect();
    match names.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// What a federate waits for and why, as it would follow the word "waits".
pub fn wait(federate: &FederateStatus) -> Option<String> {
    let others = list(&federate.waiting_for);
    Some(match (federate.waiting_at.first(), &federate.paced_by, federate.requested) {
        (Some(Point { kind, label, missing }), ..) => match kind {
            Rendezvous::Synchronization => format!("at {label:?} for {}", list(missing)),
            Rendezvous::Save => format!("in the save {label:?} for {}", list(missing)),
            Rendezvous::Restore => format!("in the restore {label:?} for {}", list(missing)),
        },
        (_, Some(receiver), _) => format!("for {receiver} to take the messages sent to it"),
        (.., Some(to)) if !others.is_empty() => format!("to reach {}, for {others}", time(to)),
        _ if federate.state != Activity::Waiting => return None,
        (.., Some(to)) => format!("to reach {}", time(to)),
        _ => "for a callback, with no advance requested".into(),
    })
}

/// What those who are missing at a point have yet to do, as it would follow "has not".
pub fn omission(Point { kind, label, .. }: &Point) -> String {
    match kind {
        Rendezvous::Synchronization => format!("achieved the synchronization point {label:?}"),
        Rendezvous::Save => format!("completed the federation save {label:?}"),
        Rendezvous::Restore => format!("completed the federation restore {label:?}"),
    }
}

/// The process that a recovery replaced.
pub fn casualty(recovery: &Recovery) -> String {
    match (recovery.role, &recovery.federate) {
        (Role::Physical, Some(name)) => format!("the physical federate of {name}"),
        (Role::Idle, _) => "an idle physical federate".into(),
        (role, Some(name)) => format!("the {role} {name}"),
        (role, None) => format!("the {role}"),
    }
}

/// Who was lost, and when.
pub fn losses(status: &RunStatus) -> String {
    list(&Vec::from_iter(status.lost().map(|it| format!("{} at time {}", it.name, time(it.time)))))
}

/// A recovery in one line.
pub fn recovery(recovery: &Recovery) -> String {
    let Recovery { cause, detail, stall_ms, .. } = recovery;
    let when = recovery.time.map(|at| format!(" near time {}", about(at))).unwrap_or_default();
    format!("replaced {}{when} in {stall_ms:.1} ms ({cause}: {detail})", casualty(recovery))
}
