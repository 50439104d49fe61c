//! However a run ends, it leaves nothing behind, and `status` says how it ended. `Run::wait`
//! checks for processes and temporary files.

use std::{fs, thread, time::Duration};

use crate::{
    harness::{Ended, Plan, Run, Signal, Site, TEST_MODELS, signal, stop},
    reference::{self, FEDERATES},
};

const ENDINGS: [Signal; 3] = [Signal::SIGINT, Signal::SIGTERM, Signal::SIGKILL];

/// The supply chain, in which the factory has a child process that never ends.
fn with_helper() -> Plan {
    let script = "sleep 1000 & exec \"$0\" factory";
    let command = vec!["sh", "-c", script, TEST_MODELS];
    Plan::supply_chain(20).federate("factory", "command", command)
}

fn hold(site: &Site) -> Run<'_> {
    site.close("factory", 10);
    let mut run = site.start(&[]);
    run.await_gate("factory", 10);
    run
}

fn end(run: Run<'_>, by: Signal) -> Ended {
    signal(run.pid(), by);
    run.wait()
}

#[test]
fn a_run_that_succeeds_leaves_nothing_and_reports_its_state_throughout() {
    let site = with_helper().write();
    let mut run = hold(&site);
    let live = run.until("rest", |it| {
        let waits = it.federate("agent").waiting_for.contains(&"factory".into());
        waits && it.pids("idle").len() == 3 && it.federate("factory").time == 10.0
    });
    assert_eq!(live.state, "running");
    assert_eq!(live.pids("launcher"), [run.pid()]);
    assert_eq!(live.processes.len(), 11);
    for federate in FEDERATES {
        assert!(live.pid("model", federate).and(live.pid("physical", federate)).is_some());
    }
    // Memory without a name goes with its last process, however that ends.
    let maps = |pid| fs::read_to_string(format!("/proc/{pid}/maps")).unwrap();
    let maps: String = live.processes.iter().map(|it| maps(it.pid)).collect();
    let shared: Vec<_> = maps.lines().filter(|line| line.contains(" rw-s ")).collect();
    assert!(!shared.is_empty() && shared.iter().all(|it| it.contains("/memfd:")), "{shared:#?}");

    site.open("factory", 10);
    let last = run.finish();
    assert!(last.processes.is_empty() && last.federates.iter().all(|it| it.time == 20.0));
    assert!(last.journal_bytes > 0);
}

#[test]
fn a_run_ended_by_a_signal_leaves_nothing_and_can_be_resumed() {
    for ending in ENDINGS {
        let site = with_helper().write();
        let run = hold(&site);
        let ended = end(run, ending);
        if ending != Signal::SIGKILL {
            ended.assert(1, &["interrupted", "standfast resume run"]);
        }
        let dead = site.status();
        assert_eq!((&*dead.state, dead.processes.len(), dead.federates.len()), ("stopped", 0, 3));
        site.open("factory", 10);
        site.resume().finish();
        reference::assert_matches(&site, 20, "normal");
    }
}

#[test]
fn a_model_that_a_wrapper_has_put_in_another_group_ends_with_the_run() {
    let script = "timeout 1000 \"$0\" factory; exit";
    let command = vec!["sh", "-c", script, TEST_MODELS];
    let site = Plan::supply_chain(20).federate("factory", "command", command).write();
    end(hold(&site), Signal::SIGKILL);
}

#[test]
fn stopped_processes_end_with_the_run() {
    for ending in [Signal::SIGINT, Signal::SIGKILL] {
        for roles in [&["supervisor"][..], &["model", "physical"]] {
            // A launcher that is asked to end waits this long for a stopped supervisor.
            let site = with_helper().runtime("supervisor_timeout", 1).write();
            let run = hold(&site);
            let status = site.status();
            roles.iter().flat_map(|role| status.pids(role)).for_each(stop);
            end(run, ending);
            assert_eq!(site.status().state, "stopped");
        }
    }
}

#[test]
fn a_run_ended_while_it_starts_leaves_nothing() {
    for ending in ENDINGS {
        // The launcher alone, then with the supervisor, the first of the pool and the models.
        for processes in [1, 2, 3, 9, 11] {
            let site = with_helper().write();
            site.close("factory", 10);
            let mut run = site.start(&[]);
            run.await_some("enough processes", || {
                let enough = |_| {
                    thread::sleep(Duration::from_micros(200));
                    site.processes().len() >= processes
                };
                (0..50).any(enough).then_some(())
            });
            let ended = end(run, ending);
            assert!(ended.code != Some(0) && !ended.stderr.contains("panicked"), "{ended:?}");
        }
    }
}

#[test]
fn ctrl_c_gives_a_model_a_moment_to_tidy_up_and_then_kills_it() {
    let tidies = "trap 'echo done >tidied; exit' INT; \"$0\" factory & wait";
    let refuses = "trap '' INT; exec \"$0\" agent";
    let site = Plan::supply_chain(20)
        .federate("factory", "command", vec!["sh", "-c", tidies, TEST_MODELS])
        .federate("agent", "command", vec!["sh", "-c", refuses, TEST_MODELS])
        .write();
    end(hold(&site), Signal::SIGINT).assert(1, &["interrupted by Ctrl-C"]);
    assert_eq!(site.read("tidied"), "done\n");
    site.open("factory", 10);
    site.resume().finish();
    reference::assert_matches(&site, 20, "normal");
}

#[test]
fn a_model_that_has_resigned_but_does_not_exit_is_named() {
    let site = Plan::supply_chain(5).runtime("stall_warning", 0.2).write();
    site.close("factory", "exit");
    let mut run = site.start(&[]);
    let pid = run.await_gate("factory", "exit");
    run.await_said(&format!("factory (pid {pid}) has resigned, but its process has not ended"));
    site.open("factory", "exit");
    run.finish();
}

#[test]
fn a_warning_of_the_library_reaches_the_user_once_whatever_is_replayed() {
    let script = "printf 'noise\\n50%% standfast: warning: odd\\n' >&2; exec \"$0\" factory";
    let command = vec!["sh", "-c", script, TEST_MODELS];
    let site = Plan::supply_chain(20).federate("factory", "command", command).write();
    let ended = site.start(&["--fault", "model:factory@10"]).wait();
    ended.assert(0, &["replaced the model factory"]);
    assert_eq!(ended.stderr.matches("warning: factory: odd\n").count(), 1, "{}", ended.stderr);
    assert!(!ended.stderr.contains("noise"));
}
