//! One launcher to a run folder, where `run.lock` cannot see to that. `cluster/mounts.rs` has real
//! file systems.

use std::fs;

use crate::{
    diary::{hold, resume_to_the_end},
    harness::{Plan, Signal, Site, signal},
    reference,
};

fn killed() -> Site {
    let site = Plan::supply_chain(20).write();
    let run = hold(&site, "factory", 10);
    signal(run.pid(), Signal::SIGKILL);
    run.wait();
    site.open("factory", 10);
    site
}

#[test]
fn a_live_run_whose_lock_cannot_be_seen_is_refused() {
    let site = Plan::supply_chain(20).write();
    let run = hold(&site, "factory", 10);
    fs::remove_file(site.path("run/run.lock")).unwrap();
    let refusal = site.command(&["resume", "run"]).output().unwrap();
    assert_eq!(refusal.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("is still alive; see"));
    site.open("factory", 10);
    assert!(run.finish().recoveries.is_empty());
    reference::assert_matches(&site, 20, "normal");
}

#[test]
fn a_run_that_was_killed_here_is_resumed_without_a_wait() {
    let said = resume_to_the_end(&killed(), 20);
    assert!(!said.contains("waiting"), "{said}");
}

#[test]
fn a_run_that_died_elsewhere_is_resumed_after_a_wait() {
    let site = killed();
    let token = fs::read_dir(site.path("run/lease")).unwrap().next().unwrap().unwrap();
    let name = token.file_name().into_string().unwrap();
    let far = format!("run/lease/far+{}", name.split_once('+').unwrap().1);
    fs::rename(token.path(), site.path(&far)).unwrap();
    let said = resume_to_the_end(&site, 20);
    assert!(said.contains("to see whether the run is still alive on far"), "{said}");
}

#[test]
fn a_launcher_whose_folder_is_taken_away_ends_with_all_its_processes() {
    let mut site = Plan::supply_chain(20).write();
    let run = hold(&site, "factory", 10);
    fs::rename(site.path("run"), site.path("moved")).unwrap();
    let ended = run.wait();
    assert_eq!(ended.code, Some(1), "{}", ended.stderr);
    site.open("factory", 10);
    site.run_dir = "moved".into();
    resume_to_the_end(&site, 20);
}
