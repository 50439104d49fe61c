//! What earlier releases have stored, from `tests/fixtures/`.

use std::{fs, path::Path};

use crate::{
    diary::{copy, journal_files, results},
    disk_faults::records,
    harness::Site,
    services::fleet_plan,
};

/// Copies a fixture to `project/`.
fn unpack(site: &Site, fixture: &str) {
    let all = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures");
    copy(all.join(fixture), site.path("project"));
}

fn assert_expected_results(site: &Site) {
    let results = results(site);
    assert_eq!(results.len(), fs::read_dir(site.path("project/expected")).unwrap().count());
    for (file, rows) in results {
        assert_eq!(rows, site.read(&format!("project/expected/{file}")), "{file}");
    }
}

fn resume(fixture: &str) {
    let mut site = Site::new();
    unpack(&site, fixture);
    site.run_dir = "project/run".into();
    // So the models must go on from their checkpoints.
    assert!(!site.path("project/run/journal/00000000000000000000.log").exists());
    assert!(!journal_files(&site, "snapshot").is_empty() && site.status().buffered_events > 0);
    let ended = site.resume().wait();
    ended.assert(0, &[]);
    assert!(!ended.stderr.contains("torn tail"), "{}", ended.stderr);
    assert_expected_results(&site);
    // It is still a run of format 1, which its own release could go on with.
    assert!(site.read("project/run/run.json").contains("\"version\": 1,"));
    for file in [journal_files(&site, "log"), journal_files(&site, "snapshot")].concat() {
        let bytes = fs::read(&file).unwrap();
        assert!(bytes.is_empty() || records(&bytes).iter().all(|at| bytes[*at] == 1), "{file:?}");
    }
}

#[test]
fn a_run_stored_in_format_1_goes_on() {
    resume("format-1/supply-chain");
}

#[test]
fn flow_models_stored_in_format_1_go_on() {
    resume("format-1/flow");
}

#[test]
fn a_save_of_format_1_is_restored() {
    let site = fleet_plan("saver").param("restore", "first").set("saves", "project/saves").write();
    unpack(&site, "format-1/save");
    site.start(&[]).finish();
    assert_expected_results(&site);
}
