//! `standfast resume`

use std::fs;

use nix::{sys::signal::kill, unistd::Pid};

use crate::{
    diary::{copy, edit, hold, journal_files, resume_to_the_end, stopped},
    harness::{Plan, Signal, Site, signal},
};

/// A supply chain of 40 days, every process of which was killed on day 30.
fn killed() -> Site {
    let site = Plan::supply_chain(40).write();
    let run = hold(&site, "factory", 30);
    let processes = site.processes();
    // Stopped first, so that none of them can react to the death of another.
    for signal in [Signal::SIGSTOP, Signal::SIGKILL] {
        for pid in &processes {
            let _ = kill(Pid::from_raw(*pid as i32), signal);
        }
    }
    assert_eq!(run.wait().code, None);
    assert_eq!(site.status().state, "stopped");
    site.open("factory", 30);
    site
}

#[test]
fn after_sigterm_and_then_ctrl_c() {
    let site = stopped(&Plan::supply_chain(40), 15);
    site.close("factory", 30);
    let mut run = site.resume();
    run.await_gate("factory", 30);
    signal(run.pid(), Signal::SIGINT);
    run.wait().assert(1, &["interrupted by Ctrl-C"]);
    assert_eq!(site.status().state, "stopped");
    site.open("factory", 30);
    resume_to_the_end(&site, 40);
}

#[test]
fn after_kill_9_of_everything() {
    let site = killed();
    resume_to_the_end(&site, 40);
    assert_eq!(site.status().recovered(), ["launcher: crash"]);
}

#[test]
fn after_a_power_loss_that_cut_the_journal_short() {
    let site = killed();
    edit(&journal_files(&site, "log")[0], |bytes| bytes.truncate(bytes.len() / 2));
    site.write("run/status.json", "");
    resume_to_the_end(&site, 40);
}

/// A run is also like this for a moment at its start.
#[test]
fn a_run_without_a_saved_status_still_names_its_federates() {
    let site = killed();
    let names = || Vec::from_iter(site.status().federates.into_iter().map(|it| it.name));
    let saved = names();
    fs::remove_file(site.path("run/status.json")).unwrap();
    assert_eq!(names(), saved);
    assert!(saved.contains(&"factory".into()));
}

#[test]
fn a_live_run_is_refused_and_not_disturbed() {
    let site = Plan::supply_chain(20).write();
    let run = hold(&site, "factory", 10);
    let refusal = site.command(&["resume", "run"]).output().unwrap();
    assert_eq!(refusal.status.code(), Some(2));
    assert!(String::from_utf8_lossy(&refusal.stderr).contains("is still alive"));
    site.open("factory", 10);
    assert!(run.finish().recoveries.is_empty());
}

#[test]
fn a_change_is_refused_by_name_until_it_is_undone() {
    let site = stopped(&Plan::supply_chain(20), 10);
    for (file, old, new, phrases) in [
        (
            "federation.toml",
            "seed = 1",
            "seed = 2",
            ["federation file", "\"seed\" changed from 1 to 2"],
        ),
        (
            "federation.toml",
            "name = \"agent\"",
            "name = \"spy\"",
            ["\"agent\" was removed", "\"spy\" was added"],
        ),
        ("supply-chain.xml", "<name>Size<", "<name>Weight<", ["object model", "Weight"]),
    ] {
        let text = site.read(file);
        site.write(file, &text.replace(old, new));
        site.resume().wait().assert(2, &phrases);
        site.write(file, &text);
    }
    site.write(
        "federation.toml",
        &format!("# A remark.\npool = 1\n{}", site.read("federation.toml")),
    );
    resume_to_the_end(&site, 20);
}

#[test]
fn a_copied_and_a_moved_run_folder_both_go_on() {
    let mut site = stopped(&Plan::supply_chain(20), 10);
    copy(site.path("run"), site.path("copy"));
    fs::create_dir(site.path("deeper")).unwrap();
    fs::rename(site.path("run"), site.path("deeper/moved")).unwrap();
    for folder in ["copy", "deeper/moved"] {
        site.run_dir = folder.into();
        resume_to_the_end(&site, 20);
    }
}

#[test]
fn a_run_folder_moves_with_its_project_or_is_told_where_that_is() {
    let (old, mut new) = (stopped(&Plan::supply_chain(20), 10), Site::new());
    for name in ["run", "federation.toml", "supply-chain.xml"] {
        fs::rename(old.path(name), new.path(name)).unwrap();
    }
    copy(new.path("run"), new.path("gates/astray"));
    resume_to_the_end(&new, 20);

    new.run_dir = "gates/astray".into();
    new.resume().wait().assert(2, &["is gone", "--file"]);
    new.spawn(&["resume", &new.run_dir, "--file", "federation.toml"]).finish();
    assert_eq!(new.results("factory"), new.read("run/results/factory.csv"));
}
