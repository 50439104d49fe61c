//! `standfast journal`

use std::{
    fs,
    io::Read,
    path::Path,
    process::{Output, Stdio},
};

use serde_json::{Value, json};

use crate::{
    diary::{diarists, edit, hold, journal_files, results, undisturbed},
    harness::{Plan, Site},
};

fn journal(site: &Site, more: &[&str]) -> Output {
    site.command(&[&["journal", &site.run_dir], more].concat()).output().unwrap()
}

/// Its standard output, with single spaces, and its standard error.
#[track_caller]
fn read(site: &Site, more: &[&str]) -> (Vec<String>, String) {
    let Output { status, stdout, stderr } = journal(site, more);
    let (stdout, stderr) = (String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap());
    assert!(status.success(), "{stderr}");
    let squeeze = |line: &str| Vec::from_iter(line.split_whitespace()).join(" ");
    (stdout.lines().map(squeeze).collect(), stderr)
}

#[track_caller]
pub fn objects(site: &Site, more: &[&str]) -> Vec<Value> {
    let (lines, _) = read(site, &[&["--json"], more].concat());
    lines.iter().map(|line| serde_json::from_str(line).unwrap()).collect()
}

#[track_caller]
fn assert_refused(site: &Site, more: &[&str], code: i32, phrase: &str) {
    let output = journal(site, more);
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(output.status.code() == Some(code) && said.contains(phrase), "{said}");
}

/// The totals that a diarist recorded, from day 1.
fn totals(site: &Site, federate: &str) -> Vec<i64> {
    let rows = site.results(federate);
    rows.lines().skip(1).map(|row| row.rsplit(',').next().unwrap().parse().unwrap()).collect()
}

fn finished(plan: &Plan) -> Site {
    let site = plan.write();
    site.start(&[]).finish();
    site
}

#[test]
fn a_finished_run_is_told_by_name_and_with_its_values() {
    let site = finished(&diarists(6));
    let (ann, bob) = (totals(&site, "ann"), totals(&site, "bob"));
    let (lines, said) = read(&site, &["--federate", "ann", "--from", "3", "--to", "3"]);
    let expected = [
        format!("receiveInteraction(deliveryReport, Index = {}, from bob, at time 3)", bob[1]),
        "timeAdvanceGrant(3)".into(),
        format!("sendInteraction(deliveryReport, Index = {}, at time 4)", ann[2]),
        format!("record(\"{}\")", site.results("ann").lines().nth(3).unwrap()),
        "timeAdvanceRequest(4)".into(),
    ];
    let expected = expected.iter().zip(["gets", "gets", "calls", "calls", "calls"]);
    assert_eq!(lines, Vec::from_iter(expected.map(|(it, verb)| format!("3 ann {verb} {it}"))));
    assert_eq!(said, "");

    let (all, _) = read(&site, &[]);
    for line in
        ["0 bob calls registerObjectInstance(diary of bob, class Order)", "6 bob note: ended()"]
    {
        assert!(all.contains(&line.into()), "no {line:?} in {all:#?}");
    }
    let all_objects = objects(&site, &[]);
    assert_eq!(all_objects.len(), all.len());
    let received = json!({
        "federate": "bob", "time": 2.0, "kind": "callback", "service": "receiveInteraction",
        "arguments": {
            "class": "deliveryReport", "values": { "Index": ann[0] }, "sender": "ann",
            "timestamp": 2.0,
        },
    });
    assert!(all_objects.contains(&received), "{all_objects:#?}");

    assert_refused(
        &site,
        &["--federate", "anne"],
        2,
        "no federate \"anne\"; did you mean \"ann\"?",
    );
    assert_refused(&site, &["--from", "5", "--to", "4"], 2, "--from 5 is later than --to 4");
    assert_refused(&site, &["--from", "NaN"], 2, "a time is a number");
}

#[test]
fn the_callbacks_are_those_that_the_models_got() {
    let site = finished(&Plan::supply_chain(60));
    for federate in ["agent", "factory", "transport"] {
        let trace = site.read(&format!("traces/{federate}"));
        let got = trace.lines().filter(|it| it.starts_with("grant ") || it.contains(" from "));
        let told = objects(&site, &["--federate", federate]).into_iter().filter_map(|it| {
            let (arguments, time) = (&it["arguments"], it["time"].as_f64().unwrap());
            match it["service"].as_str().unwrap() {
                "timeAdvanceGrant" => Some(format!("grant {time}")),
                _ => Some(format!(" from {}", arguments["sender"].as_str()?)),
            }
        });
        let (got, told) = (Vec::from_iter(got), Vec::from_iter(told));
        assert!(got.len() >= 60 && got.len() == told.len(), "{got:#?} {told:#?}");
        assert!(federate == "agent" || got.len() > 60, "{federate} got no message");
        got.iter().zip(&told).for_each(|(got, told)| assert!(got.contains(told), "{got}: {told}"));
    }
}

#[test]
fn a_live_run_is_read_while_it_collects_its_journal() {
    let plan = diarists(300).param("checkpoint_days", 5).runtime("segment_bytes", 1024);
    let plan = plan.param("checkpoint_bytes", 20_000);
    let site = plan.write();
    site.close("ann", 300);
    let mut run = hold(&site, "ann", 3);
    site.open("ann", 3);
    let mut days = Vec::new();
    run.await_some("a collected journal", || {
        let last = site.held_at("ann", 300).is_some();
        let (lines, said) = read(&site, &["--federate", "ann"]);
        let day = |line: &String| line.split_once(" ann gets timeAdvanceGrant")?.0.parse().ok();
        days = Vec::<u32>::from_iter(lines.iter().filter_map(day));
        assert!(days.windows(2).all(|pair| pair[0] + 1 == pair[1]), "{days:?}");
        (last && said.contains("the start of the journal was collected")).then_some(())
    });
    assert!(days.first().is_none_or(|first| *first > 1), "{days:?}");
    site.open("ann", 300);
    assert!(run.finish().recoveries.is_empty());
    assert_eq!(results(&site), undisturbed(&diarists(300)));
}

fn files_of(folder: &Path) -> Vec<(std::path::PathBuf, Vec<u8>)> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut files = Vec::from_iter(paths.flat_map(|path| match path.is_dir() {
        true => [vec![(path.clone(), Vec::new())], files_of(&path)].concat(),
        false => vec![(path.clone(), fs::read(path).unwrap())],
    }));
    files.sort();
    files
}

#[test]
fn a_torn_tail_is_left_alone_and_damage_is_named() {
    let site = finished(&diarists(20));
    let (whole, segment) = (read(&site, &[]).0, journal_files(&site, "log").remove(0));
    edit(&segment, |bytes| bytes.truncate(bytes.len() - 1));
    fs::remove_dir_all(site.path("run/results")).unwrap();
    let before = files_of(&site.path("run"));
    let (torn, _) = read(&site, &[]);
    assert!(torn.len() < whole.len() && whole.starts_with(&torn));
    assert!(files_of(&site.path("run")) == before);

    edit(&segment, |bytes| {
        let middle = bytes.len() / 2;
        bytes[middle] ^= 1;
    });
    assert_refused(&site, &[], 1, "damaged: journal/00000000000000000000.log at offset");
    assert!(!journal(&site, &[]).stdout.is_empty(), "what precedes the damage is printed");
    edit(segment.with_extension("snapshot"), |bytes| *bytes.last_mut().unwrap() ^= 1);
    assert_refused(&site, &[], 1, "00000000000000000000.snapshot: it is damaged");
}

#[test]
fn a_run_without_a_journal_says_so() {
    let mut site = finished(&diarists(2).runtime("journal", false));
    assert_refused(&site, &[], 2, "keeps no journal");
    site.run_dir = "gates".into();
    assert_refused(&site, &[], 2, "is not a run folder");
}

#[test]
fn a_closed_pipe_ends_it_quietly() {
    let site = finished(&diarists(100).param("message_bytes", 2000));
    let mut command = site.command(&["journal", "run", "--json"]);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
}

#[test]
fn runs_of_format_1_are_read() {
    let mut site = Site::new();
    for fixture in ["supply-chain", "flow", "python", "simpy"] {
        let all = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/format-1");
        site.run_dir = all.join(fixture).join("run").to_str().unwrap().into();
        let granted = |it: &Value| it["kind"] == "callback" && it["service"] == "timeAdvanceGrant";
        assert!(objects(&site, &[]).iter().any(granted), "{fixture}");
    }
}
