//! `standfast chaos`

use serde_json::Value;

use crate::{
    diary::diarists,
    harness::{Ended, Plan, Site},
    reference::Reference,
};

/// Runs `chaos --json`, which leaves its runs in `kept`.
#[track_caller]
fn chaos(site: &Site, arguments: &str, code: i32) -> (Value, Ended) {
    let command = format!("chaos federation.toml --json --run-dir kept {arguments}");
    let ended = site.spawn(&command.split(' ').collect::<Vec<_>>()).wait();
    ended.assert(code, &[]);
    (serde_json::from_str(&ended.stdout).unwrap(), ended)
}

#[test]
fn it_hits_every_role_and_finds_the_results_identical() {
    let mut site = Plan::supply_chain(60).write();
    let (found, _) = chaos(&site, "--kills 10 --seed 3", 0);
    assert_eq!((&found["faults"], &found["identical"]), (&12.into(), &true.into()));
    site.run_dir = "kept/disturbed".into();
    let status = site.status();
    assert_eq!(found["recoveries"], status.recoveries.len());
    let fired = site.read("kept/disturbed.fired");
    for role in ["model", "physical", "idle", "supervisor", "launcher"] {
        assert_eq!(fired.matches(&format!("\"kill\",\"role\":\"{role}\"")).count(), 2, "{fired}");
    }
    Reference::simulate(60, "normal").assert_results(&site);
}

#[test]
fn it_hits_only_the_target() {
    let mut site = Plan::supply_chain(40).write();
    chaos(&site, "--kills 3 --target supervisor", 0);
    site.run_dir = "kept/disturbed".into();
    assert_eq!(site.status().recovered(), ["supervisor: crash"; 3]);
}

#[test]
fn it_leaves_nothing_behind_when_it_passes() {
    let site = diarists(10).write();
    let ended = site.spawn(&["chaos", "federation.toml", "--kills", "1"]).wait();
    ended.assert(0, &[]);
    assert!(ended.stdout.contains("the results are identical") && !site.path("runs").exists());
}

#[test]
fn it_tells_a_model_that_is_not_repeatable_and_shows_the_first_differing_row() {
    for target in ["physical", "model"] {
        let site = diarists(30).write();
        site.write("bob.flaw", "guesses 4");
        let (found, ended) = chaos(&site, &format!("--kills 4 --target {target}"), 1);
        assert_eq!(
            (&found["verdict"], &found["identical"]),
            (&"not_repeatable".into(), &false.into())
        );
        let row = site.read("kept/undisturbed/results/bob.csv").lines().nth(4).unwrap().to_owned();
        ended.assert(1, &["not repeatable", "results/bob.csv, line 5", &row]);
    }
}

#[test]
fn it_finds_a_checkpoint_that_omits_state() {
    let site = diarists(60).param("checkpoint_days", 10).write();
    site.write("ann.flaw", "forgets");
    site.write("bob.flaw", "forgets");
    let (found, ended) = chaos(&site, "--kills 6 --target model", 1);
    // Which of the two depends on whether a call was journaled after the checkpoint.
    assert!(
        found["verdict"] == "not_replayable" || found["verdict"] == "recovery_fault",
        "{found}"
    );
    ended.assert(1, &["two undisturbed runs agree", "checkpoint leaves out"]);
}

#[test]
fn it_fails_if_no_fault_fired() {
    let (found, ended) = chaos(&diarists(5).write(), "--kills 0", 1);
    assert_eq!(found["faults"], 0);
    ended.assert(1, &["no fault fired"]);
}
