//! The supervisor dies or hangs, and the models live on.

use std::fs;

use crate::{
    diary::{edit, hold, journal_files},
    harness::{Plan, Run, Signal, signal},
    reference::{self, Reference},
};

#[test]
fn a_killed_supervisor_is_replaced_under_living_models() {
    let site = Plan::supply_chain(60).runtime("segment_bytes", 1024).write();
    site.close("factory", 50);
    let mut run = hold(&site, "factory", 20);
    let before = site.status();
    run.kill("supervisor", "");
    site.open("factory", 20);
    run.await_gate("factory", 50);
    let after = site.status();
    assert_eq!(after.pids("model"), before.pids("model"));
    assert_ne!(after.pids("supervisor"), before.pids("supervisor"));
    site.open("factory", 50);
    assert_eq!(run.finish().recovered(), ["supervisor: crash"]);
    reference::assert_matches(&site, 60, "normal");
}

#[test]
fn a_hung_supervisor_is_replaced_under_living_models() {
    let site = Plan::supply_chain(60).runtime("supervisor_timeout", 0.5).write();
    site.close("factory", 50);
    let mut run = hold(&site, "factory", 20);
    let (models, hung) = (site.status().pids("model"), run.await_process("supervisor", ""));
    signal(hung, Signal::SIGSTOP);
    site.open("factory", 20);
    run.await_gate("factory", 50);
    assert_eq!(site.status().pids("model"), models);
    assert!(!site.owns(hung));
    site.open("factory", 50);
    run.wait().assert(0, &["replaced the supervisor", "runtime.supervisor_timeout"]);
    reference::assert_matches(&site, 60, "normal");
}

#[test]
fn a_new_supervisor_starts_from_the_store_when_that_is_newer() {
    let site = Plan::supply_chain(40).write();
    site.close("factory", 20);
    let mut command = site.command(&["run", "federation.toml", "--run-dir", "run"]);
    command.env("RUST_LOG", "standfast_supervisor=info");
    let mut run = Run::new(&site, command);
    run.await_gate("factory", 20);
    run.await_some("a state in the store", || {
        let bytes = fs::read(site.path("run/store/db")).ok()?;
        bytes.windows(11).any(|it| it == b"state/place").then_some(())
    });
    run.kill("supervisor", "");
    site.open("factory", 20);
    run.wait().assert(0, &["from_store: false", "from_store: true"]);
    reference::assert_matches(&site, 40, "normal");
}

#[test]
fn models_that_saw_what_the_journal_has_lost_are_started_again() {
    let site = Plan::supply_chain(40).write();
    let mut run = hold(&site, "factory", 30);
    let supervisor = run.await_process("supervisor", "");
    // The launcher must not start the next supervisor before the journal is cut.
    signal(run.pid(), Signal::SIGSTOP);
    signal(supervisor, Signal::SIGKILL);
    run.await_some("its death", || (!site.owns(supervisor)).then_some(()));
    edit(&journal_files(&site, "log")[0], |bytes| bytes.truncate(bytes.len() / 2));
    signal(run.pid(), Signal::SIGCONT);
    site.open("factory", 30);
    run.wait().assert(0, &["it had seen more than the journal holds"]);
    Reference::simulate(40, "normal").assert_results(&site);
}
