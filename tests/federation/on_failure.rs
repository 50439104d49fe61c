//! What follows a model's own failure.

use crate::{
    diary::{diarists, lives, results, undisturbed},
    harness::{Signal, signal},
};

#[test]
fn restart_gives_up_after_max_restarts_and_shows_the_end_of_standard_error() {
    let site = diarists(20).federate("ann", "max_restarts", 2).write();
    site.write("ann.flaw", "panics 7");
    let ended = site.start(&[]).wait();
    ended.assert(1, &["ann failed at time 7", "max_restarts is 2", "run/logs/ann.stderr"]);
    assert_eq!(ended.stderr.matches("a bug on day 7").count(), 1, "{}", ended.stderr);
    assert_eq!(lives(&site, "ann").len(), 3);
}

#[test]
fn a_model_that_never_joins_gets_as_many_restarts() {
    let plan = diarists(5).command("cat", &["sh", "-c", "echo tried >&2; exit 3"]);
    let site = plan.federate("cat", "max_restarts", 2).write();
    site.start(&[]).wait().assert(1, &["cat failed", "tried"]);
    assert_eq!(site.read("run/logs/cat.stderr").lines().count(), 3);
}

#[test]
fn failures_with_progress_between_them_are_not_counted() {
    let plan = diarists(30).federate("ann", "max_restarts", 1);
    let site = plan.write();
    let days = [5, 10, 15, 20];
    days.iter().for_each(|day| site.close("ann", day));
    let mut run = site.start(&[]);
    for day in days {
        signal(run.await_gate("ann", day), Signal::SIGTERM);
        site.open("ann", day);
    }
    assert_eq!(run.finish().recoveries.len(), 4);
    assert_eq!(results(&site), undisturbed(&plan));
}

#[test]
fn resign_goes_on_without_the_model_even_after_a_resume() {
    let site = diarists(20).federate("ann", "on_failure", "resign").write();
    site.write("ann.flaw", "panics 7");
    let ended = site.start(&["--fault", "launcher:bob@15"]).wait();
    assert_eq!(ended.code, None);
    assert!(ended.stderr.contains("going on without it") && ended.stderr.contains("on day 7"));
    // As a power loss may.
    std::fs::remove_file(site.path("run/status.json")).unwrap();
    let ended = site.resume().wait();
    ended.assert(0, &[]);
    assert!(ended.stdout.contains("but lost ann at time 7"), "{}", ended.stdout);
    assert_eq!(site.status().federate("ann").state, "lost");
    assert!(site.status().recoveries.iter().all(|it| it.role != "model"));
    assert_eq!(lives(&site, "ann").len(), 1);
    assert_eq!(["ann", "bob"].map(|it| site.results(it).lines().count() - 1), [6, 20]);
}

#[test]
fn a_bug_on_day_300_stops_the_run_which_goes_on_from_there_once_it_is_fixed() {
    let plan = diarists(320).federate("ann", "on_failure", "stop");
    let site = plan.write();
    site.write("ann.flaw", "panics 300");
    site.start(&[]).wait().assert(1, &["at time 300", "\"stop\"", "a bug on day 300", "resume"]);
    assert_eq!(lives(&site, "ann").len(), 1);

    site.write("ann.flaw", "");
    site.close("bob", 1);
    site.close("ann", 300);
    let mut run = site.resume();
    // Only the journal can take her to day 300 while he is on day 1.
    run.await_gate("ann", 300);
    site.open("bob", 1);
    site.open("ann", 300);
    run.finish();
    assert_eq!(results(&site), undisturbed(&plan));
}

#[test]
fn a_run_that_loses_every_federate_has_failed_and_stays_so() {
    let mut plan = diarists(20);
    for name in ["ann", "bob"] {
        plan = plan.federate(name, "on_failure", "resign");
    }
    let site = plan.write();
    site.write("ann.flaw", "panics 7");
    site.write("bob.flaw", "panics 9");
    for ended in [site.start(&[]).wait(), site.resume().wait()] {
        ended.assert(1, &["every federate was lost: ann at time 7, bob at time 9"]);
        assert!(!ended.stderr.contains("continues it") && ended.stdout.is_empty(), "{ended:?}");
    }
    assert_eq!((&*site.status().state, site.status().recoveries.len()), ("failed", 0));
}

#[test]
fn an_error_that_comes_back_at_the_same_place_gets_no_third_try() {
    let site = diarists(20).write();
    site.write("ann.flaw", "panics 7");
    site.start(&[]).wait().assert(1, &["ann failed at time 7", "twice in the same way", "day 7"]);
    assert_eq!(lives(&site, "ann").len(), 2);
}

#[test]
fn errors_that_differ_and_kills_that_a_wrapper_reports_are_no_repetition() {
    for script in ["echo $$ >&2; exit 3", "echo Terminated >&2; exit 143"] {
        let site = diarists(5).command("cat", &["sh", "-c", script]).write();
        site.start(&[]).wait().assert(1, &["cat failed", "max_restarts is 3"]);
        assert_eq!(site.read("run/logs/cat.stderr").lines().count(), 4);
    }
}

#[test]
fn a_model_that_ends_well_but_too_soon_runs_once_and_is_told_what_to_add() {
    let site = diarists(5).command("cat", &["sh", "-c", "echo tried >&2"]).write();
    site.start(&[]).wait().assert(1, &["without joining", "`with standfast.join() as fed:`"]);
    assert_eq!(site.read("run/logs/cat.stderr"), "tried\n");

    let site = diarists(20).write();
    site.write("ann.flaw", "exits 5");
    site.start(&[]).wait().assert(1, &["without resigning", "`fed.resign()`"]);
    assert_eq!(lives(&site, "ann").len(), 1);
}
