//! Crashes that users of other RTIs have reported. Each name starts with the kind of report.

use std::{thread, time::Duration};

use crate::{
    diary::{diarists, hold, lives, results, undisturbed},
    harness::{Plan, Run, Signal, Site, await_state, signal, stop},
};

#[test]
fn hang_a_regulator_is_killed_while_the_others_wait_for_a_grant() {
    for (policy, rows, recovered) in
        [("restart", 20, &["model ann: crash"][..]), ("resign", 9, &[])]
    {
        let site = diarists(20).federate("ann", "on_failure", policy).write();
        let mut run = hold(&site, "ann", 10);
        run.until("bob waiting", |it| it.federate("bob").waiting_for == ["ann"]);
        run.kill("model", "ann");
        site.open("ann", 10);
        assert_eq!(run.finish().recovered(), recovered);
        assert_eq!(["ann", "bob"].map(|it| site.results(it).lines().count() - 1), [rows, 20]);
    }
}

#[test]
fn no_notice_peers_and_the_operator_learn_who_was_lost_and_its_objects_go() {
    let plan = diarists(20).model("mourner", "mourner").federate("ann", "on_failure", "resign");
    let site = plan.write();
    let mut run = hold(&site, "ann", 10);
    run.kill("model", "ann");
    run.wait().assert(0, &["ann failed at time 10", "going on without it"]);
    assert_eq!(site.status().federate("ann").state, "lost");
    assert_eq!(site.results("mourner"), "time,removed\n0,diary of ann\n");
}

/// Holds `ann` on day 10 while `meanwhile` runs, and checks that she is never started again.
fn assert_outlives(plan: Plan, paused: bool, meanwhile: impl FnOnce(&Site, &mut Run)) {
    let site = plan.write();
    let mut run = hold(&site, "ann", 10);
    let (ann, state) = (run.await_gate("ann", 10), if paused { "paused" } else { "computing" });
    if paused {
        signal(ann, Signal::SIGSTOP);
    }
    meanwhile(&site, &mut run);
    run.until(state, |it| it.federate("ann").state == state && it.pid("model", "ann") == Some(ann));
    site.open("ann", 10);
    signal(ann, Signal::SIGCONT);
    assert!(run.finish().recoveries.iter().all(|it| it.role != "model"));
    assert_eq!(lives(&site, "ann").len(), 1);
    assert_eq!(results(&site), undisturbed(&diarists(20)));
}

fn impatient() -> Plan {
    diarists(20).runtime("physical_timeout", 0.25).runtime("supervisor_timeout", 0.4)
}

/// Lets the time-outs pass many times, by hanging one process after another.
fn outlast_time_outs(site: &Site, run: &mut Run) {
    for role in ["idle", "idle", "idle", "supervisor", "idle", "idle", "idle"] {
        let pid = run.await_process(role, "");
        signal(pid, Signal::SIGSTOP);
        run.await_some("a time-out", || (!site.owns(pid)).then_some(()));
    }
    // An eviction names its setting.
    run.await_said("physical_timeout");
    run.await_said("supervisor_timeout");
}

#[test]
fn false_alarm_a_model_stopped_as_by_a_debugger_is_shown_as_paused() {
    assert_outlives(impatient(), true, outlast_time_outs);
}

#[test]
#[ignore = "takes a minute"]
fn false_alarm_a_model_paused_for_a_minute_is_not_restarted() {
    let plan = diarists(20).runtime("physical_timeout", 2).runtime("supervisor_timeout", 10);
    assert_outlives(plan, true, |_, _| thread::sleep(Duration::from_secs(60)));
}

#[test]
fn false_alarm_a_model_that_makes_no_call_for_long_stays_joined() {
    assert_outlives(impatient(), false, outlast_time_outs);
}

#[test]
fn runtime_dies_after_a_model_connects_and_before_its_join_is_answered() {
    let plan = diarists(10);
    let site = plan.write();
    site.close("ann", "join");
    let mut run = site.start(&[]);
    run.await_gate("ann", "join");
    let supervisor = run.await_process("supervisor", "");
    stop(supervisor);
    await_state(site.release("ann", "join"), 'S');
    signal(supervisor, Signal::SIGKILL);
    assert_eq!(run.finish().recovered(), ["supervisor: crash"]);
    assert_eq!(results(&site), undisturbed(&plan));
}

#[test]
fn policy_request_a_cut_connection_is_mended_and_a_lost_model_follows_its_policy() {
    for (policy, code, said) in [
        ("restart", 0, "replaced the model ann"),
        ("resign", 0, "going on without it"),
        ("stop", 1, "its on_failure is \"stop\""),
    ] {
        let site = diarists(20).federate("ann", "on_failure", policy).write();
        let ended = site.start(&["--fault", "physical:ann@5", "--fault", "model:ann@10"]).wait();
        ended.assert(code, &["replaced the physical federate of ann", said]);
    }
}

#[test]
fn shutdown_deadlock_a_model_is_interrupted_while_the_runtime_writes_to_it() {
    // Each message is larger than the rings on its way.
    let site = diarists(8).param("message_bytes", 500_000).write();
    let mut run = hold(&site, "ann", 4);
    run.until("bob waiting", |it| {
        it.federate("bob").time == 4.0 && it.federate("bob").waiting_for == ["ann"]
    });
    let bob = run.await_process("model", "bob");
    signal(bob, Signal::SIGSTOP);
    site.open("ann", 4);
    run.until("his grant", |it| it.federate("bob").time == 5.0);
    signal(bob, Signal::SIGTERM);
    signal(bob, Signal::SIGCONT);
    let status = run.finish();
    assert!(status.recoveries.len() == 1 && status.recoveries[0].role == "model", "{status:?}");
    assert_eq!(results(&site), undisturbed(&diarists(8)));
}
