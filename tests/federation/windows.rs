//! A model that stays inside its window is still seen, reached, stopped and recovered.

use crate::{
    diary::{hold, results, undisturbed},
    harness::{Plan, Signal, signal},
};

fn runner(days: u32) -> Plan {
    Plan::messages().model("ann", "runner").param("days", days)
}

#[test]
fn its_calls_do_not_grow_with_its_advances_and_its_rows_are_those_of_one_that_asks() {
    let [ahead, asking] = [true, false].map(|windows| {
        let site = runner(5000).runtime("windows", windows).write();
        let status = site.start(&[]).finish();
        assert_eq!(status.federate("ann").time, 5000.0);
        (status.federate("ann").calls, results(&site))
    });
    assert!(ahead.0 < 500 && asking.0 > 5000, "{} and {} calls", ahead.0, asking.0);
    assert_eq!(ahead.1, asking.1);
}

#[test]
fn the_status_shows_how_far_it_is_and_any_kill_there_changes_nothing() {
    let site = runner(1000).write();
    let mut run = hold(&site, "ann", 450);
    run.until("its time", |it| it.federate("ann").time == 450.0);
    for (count, role) in (1..).zip(["physical", "supervisor", "model"]) {
        let pid = run.await_some(role, || site.try_status()?.pids(role).pop());
        signal(pid, Signal::SIGKILL);
        let day = 350 + 100 * count;
        site.close("ann", day + 100);
        site.open("ann", day);
        run.until("the recovery", |it| it.recoveries.len() == count as usize);
        // The last advance can cross a change of links.
        run.until("its time", |it| it.federate("ann").time >= f64::from(day + 99));
    }
    site.open("ann", 750);
    assert_eq!(run.finish().recoveries.len(), 3);
    assert_eq!(results(&site), undisturbed(&runner(1000)));
}

#[test]
fn a_fault_strikes_at_its_stated_time() {
    let site = runner(100_000).write();
    let status = site.start(&["--fault", "model:ann@1234", "--fault", "model:ann@56789"]).finish();
    let times = Vec::from_iter(status.recoveries.iter().map(|it| it.time));
    // The request that it has made by then may still be granted before its death is noticed.
    assert!(matches!(times[..], [Some(1234.0 | 1235.0), Some(56789.0 | 56790.0)]), "{times:?}");
    assert_eq!(results(&site), undisturbed(&runner(1000)));
}

#[test]
fn the_journal_shows_the_time_that_it_has_reported() {
    let site = runner(5000).write();
    site.start(&[]).finish();
    let shown = site.command(&["journal", "run", "--from=5000"]).output().unwrap();
    let shown = String::from_utf8(shown.stdout).unwrap();
    assert!(shown.contains("5000  ann  calls resignFederationExecution"), "{shown}");
}

#[test]
fn ctrl_c_ends_it() {
    let site = runner(u32::MAX - 1).write();
    let mut run = site.start(&[]);
    run.until("some progress", |it| it.federate("ann").time > 2000.0);
    signal(run.pid(), Signal::SIGINT);
    run.wait().assert(1, &["interrupted", "standfast resume run"]);
    site.assert_nothing_left();
}

#[test]
fn a_save_and_a_receive_order_message_reach_it() {
    let site = runner(u32::MAX - 1).model("bob", "heckler").write();
    site.close("bob", "heckle");
    let mut run = site.start(&[]);
    let status = run.until("some progress", |it| it.federate("ann").time > 20_000.0);
    assert!(status.federate("ann").calls < 10_000);
    site.open("bob", "heckle");
    run.finish();
    let rows = site.results("ann");
    let last: Vec<_> = rows.lines().skip(11).map(|row| row.split_once(',').unwrap().1).collect();
    assert_eq!(last, ["saved", "heard"]);
}

#[test]
fn a_replay_that_takes_other_steps_to_the_same_time_stops_the_run() {
    let site = runner(1000).write();
    site.write("wanders", "");
    site.close("ann", "exit");
    let mut run = site.start(&[]);
    run.await_gate("ann", "exit");
    run.kill("model", "ann");
    site.open("ann", "exit");
    run.wait().assert(1, &["ann diverged", "digest"]);
}
