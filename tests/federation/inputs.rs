//! `inputs`, and the other things that a run must not take for what they were.

use std::{fs, os::unix::fs::symlink, time::SystemTime};

use crate::{
    diary::{copy, edit, resume_to_the_end},
    harness::{Plan, Run, Signal, Site, signal},
    reference,
};

fn with_inputs() -> Site {
    let plan = Plan::supply_chain(20).set("inputs", vec!["demand.csv"]);
    let site = plan.federate("factory", "inputs", "data").write();
    fs::create_dir_all(site.path("data/deep")).unwrap();
    site.write("demand.csv", "1");
    site.write("data/deep/a.csv", "1");
    symlink("..", site.path("data/deep/loop")).unwrap();
    site.close("factory", 10);
    site
}

fn held(site: &Site) -> Run<'_> {
    let mut run = site.start(&[]);
    run.await_gate("factory", 10);
    run
}

fn stop(site: &Site) {
    let run = held(site);
    signal(run.pid(), Signal::SIGTERM);
    run.wait().assert(1, &[]);
    site.open("factory", 10);
}

#[test]
fn resume_names_a_changed_input_until_that_is_undone() {
    let site = with_inputs();
    stop(&site);
    let refused = |phrase| site.resume().wait().assert(2, &[phrase]);
    for name in ["demand.csv", "data/deep/a.csv"] {
        let then = site.path(name).metadata().unwrap().modified().unwrap();
        site.write(name, "2");
        fs::File::open(site.path(name)).unwrap().set_modified(then).unwrap();
        site.resume().wait().assert(2, &[&format!("{name} has changed")]);
        site.write(name, "1");
    }
    fs::rename(site.path("data/deep/a.csv"), site.path("data/b.csv")).unwrap();
    refused("data/b.csv was added\n  data/deep/a.csv was removed");
    fs::rename(site.path("data/b.csv"), site.path("data/deep/a.csv")).unwrap();

    // It counts even when the file names it no longer.
    site.write("federation.toml", &site.read("federation.toml").replace("demand.csv", "late.csv"));
    fs::remove_file(site.path("demand.csv")).unwrap();
    refused("demand.csv is missing");
    site.write("demand.csv", "1");
    assert!(resume_to_the_end(&site, 20).contains("late.csv was not in `inputs`"));
}

#[test]
fn inputs_move_with_their_project_and_leave_out_what_a_run_writes() {
    let (mut old, mut new) = (with_inputs(), Site::new());
    (old.run_dir, new.run_dir) = ("data/run".into(), "data/run".into());
    stop(&old);
    for name in ["data", "demand.csv", "federation.toml", "supply-chain.xml"] {
        copy(old.path(name), new.path(name));
    }
    old.write("demand.csv", "2");
    fs::create_dir(new.path("data/__pycache__")).unwrap();
    new.write("data/__pycache__/a.pyc", "");
    assert!(!resume_to_the_end(&new, 20).contains("warning"));
}

#[test]
fn a_model_is_not_restarted_on_changed_inputs_and_others_are() {
    let site = with_inputs();
    let mut run = held(&site);
    site.write("data/deep/a.csv", "2");
    fs::File::open(site.path("demand.csv")).unwrap().set_modified(SystemTime::now()).unwrap();
    run.kill("model", "agent");
    run.until("its recovery", |it| it.recoveries.len() == 1);
    run.kill("model", "factory");
    run.wait().assert(1, &["cannot start factory", "data/deep/a.csv has changed"]);
    site.write("data/deep/a.csv", "1");
    site.open("factory", 10);
    resume_to_the_end(&site, 20);
}

#[test]
fn a_change_during_a_run_that_restarts_nothing_is_warned_of() {
    let site = with_inputs();
    let run = held(&site);
    site.write("demand.csv", "2");
    site.open("factory", 10);
    run.wait().assert(0, &["warning: inputs changed during the run", "demand.csv has changed"]);
    reference::assert_matches(&site, 20, "normal");
}

#[test]
fn an_input_that_cannot_be_read_starts_no_run() {
    for (input, phrase) in [
        ("gone.csv", "federation.toml: in `inputs`, gone.csv is missing"),
        ("*.csv", "patterns are not expanded"),
        ("/dev/null", "a pipe or a device"),
        ("", "the path of a file or folder"),
    ] {
        let site = Plan::supply_chain(1).set("inputs", vec![input]).write();
        site.start(&[]).wait().assert(2, &[phrase]);
        assert!(!site.path("run").exists());
    }
}

#[test]
fn run_and_chaos_warn_when_text_replaces_a_number() {
    let site = Plan::supply_chain(2).param("rate", 1).write();
    let warning = ["warning: --set rate=1..30", "in place of a number"];
    site.start(&["--set", "rate=1..30"]).wait().assert(0, &warning);
    let chaos = ["chaos", "federation.toml", "--kills=1", "--target=model", "--set=rate=1..30"];
    site.spawn(&chaos).wait().assert(0, &warning);
}

#[test]
fn a_damaged_object_model_is_told_from_a_changed_one_in_both_formats() {
    let mut site = with_inputs();
    stop(&site);
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/format-1/supply-chain");
    copy(fixture.into(), site.path("project"));
    for project in [".", "project"] {
        site.run_dir = format!("{project}/run");
        let module = format!("{project}/supply-chain.xml");
        let text = site.read(&module);
        site.write(&module, &text.replace("<name>Size<", "<name>Sizf<"));
        let changed = site.resume().wait();
        changed.assert(2, &["has changed", "Sizf"]);
        assert!(!changed.stderr.contains("damaged"), "{}", changed.stderr);
        site.write(&module, &text);

        edit(site.path(&format!("{project}/run/object-model.msgpack")), |bytes| {
            let at = bytes.windows(4).position(|it| it == b"Size").unwrap();
            bytes[at + 3] = b'f';
        });
        site.resume().wait().assert(1, &["object-model.msgpack is damaged"]);
    }
}
