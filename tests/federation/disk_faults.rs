//! The decision table of `docs/storage.md`, with real files.

use std::{fs, path::Path};

use crate::{
    diary::{edit, journal_files, resume_to_the_end, stopped},
    harness::{Plan, Run, Signal, Site, signal},
};

/// A supply chain of 40 days, stopped on day 30, with one segment.
fn one_segment() -> Site {
    stopped(&Plan::supply_chain(40), 30)
}

const LONG: u32 = 240;

/// A supply chain of [`LONG`] days, stopped with a snapshot and records after its second segment.
fn many_segments(checkpoint_days: u32) -> Site {
    let plan = Plan::supply_chain(LONG).param("checkpoint_days", checkpoint_days);
    let site = plan.runtime("segment_bytes", 1024).write();
    let days = [75, 150, 225, 230];
    days.iter().for_each(|day| site.close("factory", day));
    let mut run = site.start(&[]);
    let mut newest = Some(site.path(&format!("run/journal/{:020}.snapshot", 0)));
    // Segments are cut only as fast as the disk syncs, so wait for one at each gate.
    for day in &days[..3] {
        run.await_gate("factory", day);
        let newer =
            || journal_files(&site, "snapshot").pop().filter(|it| Some(it) > newest.as_ref());
        newest = Some(run.await_some("a snapshot", newer));
        site.open("factory", day);
    }
    run.await_gate("factory", 230);
    signal(run.pid(), Signal::SIGTERM);
    run.wait().assert(1, &["SIGTERM"]);
    site.open("factory", 230);
    site
}

fn name(path: &Path) -> &str {
    path.file_name().unwrap().to_str().unwrap()
}

/// The offset of each record of a segment.
pub fn records(bytes: &[u8]) -> Vec<usize> {
    let next = |at: &usize| {
        let len = u32::from_le_bytes(bytes[at + 1..at + 5].try_into().unwrap());
        Some(at + 21 + len as usize).filter(|next| *next < bytes.len())
    };
    std::iter::successors(Some(0), next).collect()
}

#[test]
fn a_torn_tail_is_dropped() {
    let tears: [fn(&mut Vec<u8>); 3] = [
        |bytes| bytes.truncate(bytes.len() - 3),
        |bytes| bytes.extend([0; 4096]),
        |bytes| bytes.extend(b"half a record"),
    ];
    for tear in tears {
        let site = one_segment();
        edit(&journal_files(&site, "log")[0], tear);
        assert!(resume_to_the_end(&site, 40).contains("dropped a torn tail"));
    }
}

#[test]
fn damage_in_the_middle_is_reported_with_file_and_offset_and_never_skipped() {
    let site = one_segment();
    let segment = &journal_files(&site, "log")[0];
    let whole = fs::read(segment).unwrap();
    let offset = records(&whole)[10];
    // The version, the length, and the content.
    for byte in [offset, offset + 2, offset + 22] {
        edit(segment, |bytes| bytes[byte] ^= 0x40);
        site.resume().wait().assert(1, &[&format!("{} at offset {offset}:", name(segment))]);
        edit(segment, |bytes| bytes[byte] ^= 0x40);
        assert!(fs::read(segment).unwrap() == whole, "the journal was changed");
    }
    resume_to_the_end(&site, 40);
}

#[test]
fn a_missing_segment_is_reported() {
    let site = many_segments(0);
    let segments = journal_files(&site, "log");
    for (missing, phrase) in [(&segments[0], "is missing"), (&segments[1], "here is missing")] {
        fs::rename(missing, site.path("aside")).unwrap();
        site.resume().wait().assert(1, &[name(&segments[0]), phrase]);
        fs::rename(site.path("aside"), missing).unwrap();
    }
    resume_to_the_end(&site, LONG);
}

#[test]
fn results_files_are_repaired_even_in_a_finished_run() {
    let site = one_segment();
    fs::remove_file(site.path("run/results/agent.csv")).unwrap();
    resume_to_the_end(&site, 40);
    let changes: [fn(&mut Vec<u8>); 3] =
        [|bytes| bytes[50] ^= 1, |bytes| bytes.truncate(50), |bytes| bytes.extend(b"41,more\n")];
    for change in changes {
        edit(site.path("run/results/factory.csv"), change);
        resume_to_the_end(&site, 40);
    }
}

#[test]
fn altered_rows_whose_journal_was_collected_stop_the_run() {
    let site = many_segments(5);
    edit(site.path("run/results/agent.csv"), |bytes| bytes[0] ^= 1);
    site.resume().wait().assert(1, &["results/agent.csv was changed or removed"]);
    edit(site.path("run/results/agent.csv"), |bytes| bytes[0] ^= 1);
    resume_to_the_end(&site, LONG);
}

#[test]
fn an_older_snapshot_stands_in_for_a_damaged_one_and_the_first_has_no_stand_in() {
    let site = many_segments(0);
    let snapshots = journal_files(&site, "snapshot");
    let flip = |path| edit(path, |bytes| *bytes.last_mut().unwrap() ^= 1);
    fs::remove_dir_all(site.path("run/store")).unwrap();
    snapshots.iter().for_each(flip);
    site.resume().wait().assert(1, &[name(&snapshots[0]), "damaged at offset"]);
    flip(&snapshots[0]);
    resume_to_the_end(&site, LONG);
}

#[test]
fn a_store_that_will_not_open_or_is_garbage_is_rebuilt() {
    let wrecks: [fn(&Path); 4] = [
        |store| fs::remove_dir_all(store).and_then(|()| fs::write(store, "no folder")).unwrap(),
        |store| fs::write(store.join("conf"), [0xa5; 99]).unwrap(),
        |store| edit(store.join("db"), |bytes| bytes.fill(0xa5)),
        |store| {
            edit(store.join("db"), |bytes| {
                bytes[40..].iter_mut().step_by(97).for_each(|it| *it ^= 1)
            })
        },
    ];
    for wreck in wrecks {
        let site = one_segment();
        wreck(&site.path("run/store"));
        resume_to_the_end(&site, 40);
        let mut again = site.command(&["resume", "run"]);
        again.env("RUST_LOG", "standfast_supervisor=info");
        Run::new(&site, again).wait().assert(0, &["from_store: true"]);
    }
}

#[test]
fn a_newer_format_version_is_refused() {
    let site = one_segment();
    let manifest = site.read("run/run.json");
    site.write("run/run.json", &manifest.replace("\"version\": 2", "\"version\": 99"));
    site.resume().wait().assert(2, &["format version 99", "newer Standfast"]);
    site.write("run/run.json", &manifest);

    let segment = &journal_files(&site, "log")[0];
    edit(segment, |bytes| {
        bytes[0] = 99;
        let checksum = crc32fast::hash(&bytes[..17]);
        bytes[17..21].copy_from_slice(&checksum.to_le_bytes());
    });
    site.resume().wait().assert(1, &[name(segment), "format version 99", "newer Standfast"]);
}
