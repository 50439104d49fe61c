//! Whole times that a float would round, from the federation file to the closing message.

use crate::{
    harness::{Plan, Signal, Site, signal},
    journal::objects,
};

/// Nanoseconds since 1970, where floats lie 256 apart.
const END: i64 = 1_700_000_000_000_000_077;

fn site() -> Site {
    let plan = Plan::new(standfast_supply_chain::FILES[1]).set("time", "HLAinteger64Time");
    plan.set("end_time", END).model("ann", "chronicler").model("bob", "chronicler").write()
}

fn status(site: &Site, more: &[&str]) -> String {
    let output = site.command(&[&["status", "run"], more].concat()).output().unwrap();
    String::from_utf8(output.stdout).unwrap()
}

#[test]
fn they_stay_exact_in_faults_results_status_journal_and_the_closing_message() {
    let site = site();
    let faults = [END - 2, END + 1].map(|time| format!("--fault=physical:ann@{time}"));
    let ended = site.start(&[&faults[0], &faults[1]]).wait();
    ended.assert(0, &[]);
    let closing = format!("finished at time {END} after 1 recovery");
    assert!(ended.stdout.contains(&closing), "{}", ended.stdout);
    let rows = String::from_iter((END - 3..=END).map(|time| format!("{time},{time}\n")));
    assert_eq!(site.results("ann"), format!("time,due\n{rows}"));

    assert!(status(&site, &[]).contains(&format!("time {END} of {END}")));
    let json: serde_json::Value = serde_json::from_str(&status(&site, &["--json"])).unwrap();
    assert_eq!([&json["end_time"], &json["federates"][0]["time"]], [END, END]);

    let moment = (END - 1).to_string();
    let told = objects(&site, &["--from", &moment, "--to", &moment]);
    assert!(!told.is_empty() && told.iter().all(|it| it["time"] == END - 1), "{told:#?}");
    assert!(site.read("run/logs/bob.stderr").contains(&format!("the time {END} is rounded")));
}

#[test]
fn an_end_that_has_changed_by_one_is_noticed() {
    let site = site();
    site.close("ann", 2);
    let mut run = site.start(&[]);
    run.await_gate("ann", 2);
    signal(run.pid(), Signal::SIGTERM);
    run.wait().assert(1, &["had reached time 170000000000000007"]);
    site.open("ann", 2);
    let file = site.read("federation.toml");
    site.write("federation.toml", &file.replace(&END.to_string(), &(END + 1).to_string()));
    site.resume().wait().assert(2, &[&format!("changed from {END} to {}", END + 1)]);
    site.write("federation.toml", &file);
    site.resume().finish();
}
