//! What `RUST_LOG` shows.

use crate::{
    diary::{diarists, hold, results, undisturbed},
    harness::Plan,
};

/// Checks that for each of `expected` in turn, a later line has all of its phrases.
#[track_caller]
fn assert_lines(text: &str, expected: &[&[&str]]) {
    let mut lines = text.lines();
    for phrases in expected {
        let found = lines.any(|line| phrases.iter().all(|phrase| line.contains(phrase)));
        assert!(found, "no further line has {phrases:?}:\n{text}");
    }
}

#[test]
fn three_kills_can_be_followed_in_the_runtime_and_in_the_model() {
    let mut site = diarists(8).write();
    site.environment.push(("RUST_LOG", "trace".into()));
    let mut run = hold(&site, "ann", 4);
    run.kill("physical", "ann");
    run.until("a swap", |it| it.recoveries.len() == 1);
    run.kill("supervisor", "");
    run.until("a new supervisor", |it| it.recoveries.len() == 2);
    run.kill("model", "ann");
    site.open("ann", 4);
    let said = run.wait();
    said.assert(0, &[]);
    assert_eq!(results(&site), undisturbed(&diarists(8)));

    let (ann, bob) = (r#"federate{name="ann"}"#, r#"federate{name="bob"}"#);
    assert_lines(
        &said.stderr,
        &[
            &[ann, "calls sendInteraction(deliveryReport, Index = ", "at time 2)"],
            &[bob, "queues receiveInteraction(deliveryReport, Index = ", "from ann, at time 2)"],
            &[ann, "its physical federate is swapped"],
            &["recovered"],
            &[ann, "its model starts from the beginning"],
            &[ann, "its replay has caught up"],
            &[ann, "gets timeAdvanceGrant(8)"],
        ],
    );
    let is_traced = |line: &&str| ["TRACE", "DEBUG"].iter().any(|level| line.contains(level));
    let foreign = said.stderr.lines().filter(is_traced).find(|it| !it.contains(" standfast"));
    assert_eq!(foreign, None);
    assert_lines(
        &site.read("run/logs/ann.stderr"),
        &[
            &[ann, "connected", "replaying=false"],
            &[ann, "at 1 calls sendInteraction(deliveryReport, Index = "],
            &[ann, "at 1 gets receiveInteraction(deliveryReport, Index = ", "from bob"],
            &[ann, "connected", "replaying=true"],
            &[ann, "at 1 (replay) calls sendInteraction("],
            &[ann, "at 7 gets timeAdvanceGrant(8)"],
        ],
    );
}

#[test]
fn a_model_s_own_subscriber_takes_over_and_nothing_is_traced_unasked() {
    let mut site = Plan::supply_chain(3).write();
    site.environment.push(("RUST_LOG", "trace".into()));
    site.start(&[]).finish();
    assert!(site.read("traces/agent").contains("grant 3\n"));
    let log = site.read("run/logs/agent.stderr");
    assert!(log.contains("joinFederationExecution") && !log.contains("timeAdvanceGrant"), "{log}");

    let site = diarists(3).write();
    site.start(&[]).finish();
    assert_eq!(site.read("run/logs/ann.stderr"), "");
}
