//! `standfast bench` at a tiny size: everything runs, and gives the promised shape.

use std::{
    fs,
    path::Path,
    process::{Command, Output},
};

use serde_json::Value;

fn bench(scratch: &Path, args: &[&str]) -> Output {
    let mut command = Command::new(env!("CARGO_BIN_EXE_standfast"));
    command.args(["bench", "--tiny"]).args(args).current_dir(scratch).env("TMPDIR", scratch);
    command.output().unwrap()
}

fn succeed(scratch: &Path, args: &[&str]) -> String {
    let output = bench(scratch, args);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// The paths of all the numbers, in order.
fn keys(value: &Value) -> Vec<String> {
    let Some(members) = value.as_object() else {
        assert!(value.is_number(), "{value}");
        return vec![String::new()];
    };
    let paths = members.iter().map(|(key, member)| (key, keys(member)));
    let mut paths: Vec<_> = paths
        .flat_map(|(key, rests)| rests.into_iter().map(move |rest| format!("/{key}{rest}")))
        .collect();
    paths.sort();
    paths
}

#[test]
fn plain_bench_gives_the_promised_json_and_leaves_nothing_behind() {
    let scratch = tempfile::tempdir().unwrap();
    let figures = serde_json::from_str(&succeed(scratch.path(), &["--json"])).unwrap();
    assert_eq!(
        keys(&figures).join(" "),
        "/grants_per_s/12 /grants_per_s/2 /grants_per_s/3 /latency_us/100 /latency_us/1000 \
         /latency_us/10000 /swap_stall_ms/median /swap_stall_ms/p99 /updates_per_s"
    );
    assert_eq!(fs::read_dir(&scratch).unwrap().count(), 0);
}

#[test]
fn the_further_workloads_run_when_asked_for() {
    let scratch = tempfile::tempdir().unwrap();
    let json = succeed(
        scratch.path(),
        &["--json", "--only", "overhead,idle,watch,scale,remote,supervisor,tcp"],
    );
    let keys = keys(&serde_json::from_str(&json).unwrap()).join(" ");
    for key in ["overhead/percent", "cpu_percent", "grant_cost_us/growth", "update_cost_us/growth"]
    {
        assert!(keys.contains(key), "{keys}");
    }
    assert!(keys.contains("watch/steps/percent") && keys.contains("watch/grants/percent"));
    assert!(keys.contains("routing_cost_us/growth"), "{keys}");
    assert!(keys.contains("remote/step_ratio") && keys.contains("supervisor/2/own_us"), "{keys}");
    assert!(keys.contains("/tcp/grants_per_s /tcp/latency_us"), "{keys}");
    assert!(!keys.contains("latency_us/"), "{keys}");
}

#[test]
fn an_advance_is_measured_with_windows_and_without() {
    let scratch = tempfile::tempdir().unwrap();
    let json = succeed(scratch.path(), &["--json", "--only", "advance"]);
    let keys = keys(&serde_json::from_str(&json).unwrap()).join(" ");
    assert_eq!(keys, "/advance/asking_ns /advance/gain /advance/in_window_ns");
}

#[test]
fn the_study_writes_its_tables_and_plots() {
    let scratch = tempfile::tempdir().unwrap();
    let tables = succeed(scratch.path(), &["--study", "--repeat", "1", "--out", "out"]);
    assert!(tables.contains("| supervisor |"), "{tables}");
    for name in ["run-time", "time-saved", "recovery", "failure-rate"] {
        let read = |kind| fs::read_to_string(scratch.path().join(format!("out/{name}.{kind}")));
        assert!(read("csv").unwrap().lines().count() > 1);
        assert!(read("svg").unwrap().starts_with("<svg"));
    }
}

#[test]
fn bad_arguments_are_refused_with_the_remedy() {
    let scratch = tempfile::tempdir().unwrap();
    for (args, remedy) in [(["--only", "speed"], "grants-3"), (["--peer", "x"], "compare-helics")] {
        let output = bench(scratch.path(), &args);
        assert_eq!(output.status.code(), Some(2));
        assert!(String::from_utf8_lossy(&output.stderr).contains(remedy));
    }
}
