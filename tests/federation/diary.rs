//! What the tests of recovery share: federations of diarists, and runs stopped midway.

use std::{collections::BTreeMap, fs, path::PathBuf, process::Command};

use crate::{
    harness::{Plan, Run, Signal, Site, signal},
    reference::Reference,
};

/// Two diarists, `ann` and `bob`.
pub fn diarists(days: u32) -> Plan {
    let plan = Plan::new(standfast_supply_chain::FILES[1]).param("days", days);
    plan.model("ann", "diarist").model("bob", "diarist")
}

/// The results files of a run, by name.
pub fn results(site: &Site) -> BTreeMap<String, String> {
    let read = |entry: fs::DirEntry| {
        (entry.file_name().into_string().unwrap(), fs::read_to_string(entry.path()).unwrap())
    };
    let folder = site.path(&site.run_dir).join("results");
    fs::read_dir(folder).unwrap().map(Result::unwrap).map(read).collect()
}

/// The results of `plan` without faults.
pub fn undisturbed(plan: &Plan) -> BTreeMap<String, String> {
    let site = plan.write();
    site.start(&[]).finish();
    let results = results(&site);
    assert!(results.values().any(|rows| rows.lines().count() > 1));
    results
}

/// For each process that a diarist has had, the days that it went through.
pub fn lives(site: &Site, federate: &str) -> Vec<Vec<u32>> {
    let days = |life: &str| life.lines().map(|day| day.parse().unwrap()).collect();
    site.read(&format!("traces/{federate}")).split("start\n").skip(1).map(days).collect()
}

/// Starts a run, and holds a model at a gate.
#[track_caller]
pub fn hold<'a>(site: &'a Site, federate: &str, day: u32) -> Run<'a> {
    site.close(federate, day);
    let mut run = site.start(&[]);
    run.await_gate(federate, day);
    run
}

/// A supply chain that was stopped by `SIGTERM` on this day.
pub fn stopped(plan: &Plan, day: u32) -> Site {
    let site = plan.write();
    let run = hold(&site, "factory", day);
    signal(run.pid(), Signal::SIGTERM);
    run.wait().assert(1, &["interrupted by SIGTERM", "standfast resume run"]);
    site.open("factory", day);
    site
}

/// Resumes a supply chain, checks its results, and returns what it said.
#[track_caller]
pub fn resume_to_the_end(site: &Site, days: u32) -> String {
    let ended = site.resume().wait();
    ended.assert(0, &[]);
    Reference::simulate(days, "normal").assert_results(site);
    ended.stderr
}

/// The journal's files with this extension, oldest first.
pub fn journal_files(site: &Site, extension: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(site.path(&site.run_dir).join("journal")).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|it| it == extension));
    paths.sort();
    paths
}

/// Changes a file in place.
pub fn edit(path: impl AsRef<std::path::Path>, change: impl FnOnce(&mut Vec<u8>)) {
    let mut bytes = fs::read(&path).unwrap();
    change(&mut bytes);
    fs::write(path, bytes).unwrap();
}

/// Copies a file or a folder as a user would.
pub fn copy(from: PathBuf, to: PathBuf) {
    assert!(Command::new("cp").arg("-R").args([from, to]).status().unwrap().success());
}
