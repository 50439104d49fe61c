//! A status in Prometheus's text format.

use std::{collections::BTreeMap, fmt::Write};

use standfast_run::{
    History, Role,
    status::{FederateStatus, LogicalTime, Process, RunStatus, is_finite},
};

use crate::words;

/// Its labels as they are written, and its value.
type Sample = (String, f64);

pub fn render(status: &RunStatus, history: &History) -> String {
    let one = |value: Option<f64>| value.map(|it| (String::new(), it)).into_iter().collect();
    let count = |value: u64| one(Some(value as f64));
    let time = |time: LogicalTime| if is_finite(time) { time.as_f64() } else { f64::INFINITY };
    let each = |value: &dyn Fn(&FederateStatus) -> f64| {
        status.federates.iter().map(|it| (labels(&[("federate", &it.name)]), value(it))).collect()
    };
    // Idle physical federates have the same labels, so they are summed.
    let usage = |value: fn(&Process) -> Option<f64>| {
        sum(status
            .processes
            .iter()
            .filter_map(|it| Some((owner(it.role, &it.federate), value(it)?))))
    };
    let recoveries = || status.recoveries.iter().map(|it| (owner(it.role, &it.federate), it));
    let state = |key, name: &str, state: String| (labels(&[(key, name), ("state", &state)]), 1.0);
    let activity = |it: &FederateStatus| state("federate", &it.name, words::state(it.state));

    let mut text = String::new();
    let mut add = |name: &str, help: &str, samples: Vec<Sample>| {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(text, "# HELP standfast_{name} {help}\n# TYPE standfast_{name} {kind}");
        for (labels, value) in samples {
            let value = if value == f64::INFINITY { "+Inf".into() } else { value.to_string() };
            let _ = writeln!(text, "standfast_{name}{labels} {value}");
        }
    };
    let run = state("federation", &status.name, words::state(status.state));
    add("run_state", "1 for the run's state.", vec![run]);
    add("time", "How far the federation has come.", one(Some(status.time().as_f64())));
    add(
        "end_time",
        "The federation file's end_time.",
        one(status.end_time.map(LogicalTime::as_f64)),
    );
    add("stalled", "1 while a stall is diagnosed.", count(status.stall.is_some().into()));
    add("buffered_events", "In-transit events in memory.", count(status.buffered_events));
    add("safe_lower_bound", "The safe lower bound.", one(Some(time(status.safe_lower_bound))));
    add("pool_idle", "Idle physical federates.", count(status.idle() as u64));
    add("journal_bytes", "The journal that is kept.", count(status.journal_bytes));
    add("disk_bytes", "The run folder.", one(status.disk_bytes.map(|it| it as f64)));
    add("disk_free_bytes", "Room on its disk.", one(status.disk_free_bytes.map(|it| it as f64)));
    let activities = status.federates.iter().map(activity).collect();
    add("federate_state", "1 for each federate's state.", activities);
    add("federate_time", "The time last granted.", each(&|it| time(it.time)));
    add("federate_calls_total", "Calls journaled.", each(&|it| it.calls as f64));
    let held = each(&|it| history.held_seconds(&it.name));
    add("federate_holding_seconds_total", "Time spent holding others up.", held);
    add("recoveries_total", "Processes replaced.", sum(recoveries().map(|(key, _)| (key, 1.0))));
    let stalls = sum(recoveries().map(|(key, it)| (key, it.stall_ms / 1e3)));
    add("recovery_seconds_total", "Time from failures until service was back.", stalls);
    add("process_cpu_seconds_total", "Processor time.", usage(|it| it.cpu_seconds));
    add("process_memory_bytes", "Resident memory.", usage(|it| Some(it.memory_bytes? as f64)));
    text
}

fn owner(role: Role, federate: &Option<String>) -> String {
    labels(&[("role", &role.to_string()), ("federate", federate.as_deref().unwrap_or_default())])
}

fn labels(pairs: &[(&str, &str)]) -> String {
    let label = |(key, value): &(&str, &str)| {
        let value = value.replace('\\', r"\\").replace('"', "\\\"").replace('\n', r"\n");
        format!("{key}=\"{value}\"")
    };
    format!("{{{}}}", pairs.iter().map(label).collect::<Vec<_>>().join(","))
}

fn sum(samples: impl Iterator<Item = Sample>) -> Vec<Sample> {
    let mut sums = BTreeMap::new();
    samples.for_each(|(labels, value)| *sums.entry(labels).or_default() += value);
    sums.into_iter().collect()
}
