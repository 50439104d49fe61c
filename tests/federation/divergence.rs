//! A replayed model does something else.

use crate::diary::{diarists, hold, results, undisturbed};

/// Has the replay show `flaw`, checks the message, and then that the mended model goes on.
#[track_caller]
fn assert_stops(flaw: &str, phrases: &[&str]) {
    let plan = diarists(20);
    let site = plan.write();
    let mut run = hold(&site, "ann", 12);
    site.write("ann.flaw", flaw);
    run.kill("model", "ann");
    run.wait().assert(1, phrases);
    assert_eq!(site.status().state, "failed");
    site.write("ann.flaw", "");
    site.open("ann", 12);
    site.resume().finish();
    assert_eq!(results(&site), undisturbed(&plan));
}

#[test]
fn another_payload_stops_the_run_with_both_calls_and_the_usual_causes() {
    let rows = &undisturbed(&diarists(1))["ann.csv"];
    let total: i32 = rows.trim_end().rsplit(',').next().unwrap().parse().unwrap();
    let call = |total| format!("sendInteraction(deliveryReport, Index = {total},");
    let (first, replay) = (call(total), call(total + 1000));
    let (first, replay) = (format!("first run: {first}"), format!("replay:    {replay}"));
    let phrases = ["ann diverged at time 1:", &first, &replay, "unseeded", "clock", "hash map"];
    assert_stops("miscounts 1", &phrases);
}

#[test]
fn waiting_instead_of_calling_stops_the_run() {
    let replay = "replay:    (waits for a callback)";
    assert_stops("waits 5", &["ann diverged at time 5:", "first run: sendInteraction", replay]);
}

#[test]
fn resigning_early_stops_the_run() {
    assert_stops("resigns 5", &["ann diverged at time 5:", "replay:    resignFederationExecution"]);
}

#[test]
fn ending_early_stops_the_run() {
    assert_stops("exits 5", &["ann failed", "it ended without resigning"]);
}

#[test]
fn a_checkpoint_is_suspected_only_if_the_replay_began_at_one() {
    for (checkpoint_days, flaw) in [(5, "forgets"), (0, "miscounts 1")] {
        let site = diarists(20).param("checkpoint_days", checkpoint_days).write();
        let mut run = hold(&site, "ann", 12);
        site.write("ann.flaw", flaw);
        run.kill("model", "ann");
        let ended = run.wait();
        ended.assert(1, &["ann diverged"]);
        let suspected = ended.stderr.contains("began at a checkpoint, so suspect that first");
        assert_eq!(suspected, checkpoint_days > 0, "{}", ended.stderr);
    }
}
