//! What stays flat in a run ten times as long.

use std::fs;

use crate::{
    diary::{diarists, hold, journal_files, lives, results, undisturbed},
    harness::{Site, Status},
};

const CHECKPOINT_BYTES: u64 = 50_000;

fn journal_bytes(site: &Site) -> u64 {
    let files = [journal_files(site, "log"), journal_files(site, "snapshot")].concat();
    files.iter().filter_map(|path| fs::metadata(path).ok()).map(|it| it.len()).sum()
}

#[test]
fn with_checkpoints_disk_use_and_replay_stay_flat() {
    let plan = diarists(405).param("checkpoint_days", 5).runtime("segment_bytes", 1024);
    let plan = plan.param("checkpoint_bytes", CHECKPOINT_BYTES as u32);
    let site = plan.write();
    // Segments are cut as fast as the disk syncs, so the last steps before each look wait for it.
    let steps = |end: u32| [end - 15, end - 10, end - 5, end];
    [43, 403].into_iter().flat_map(steps).for_each(|day| site.close("ann", day));
    let mut run = site.start(&[]);
    for end in [43, 403] {
        for day in steps(end) {
            run.await_gate("ann", day);
            run.await_some("a snapshot after the checkpoints", || {
                let last = journal_files(&site, "log").pop()?;
                let short = fs::metadata(&last).ok()?.len() < CHECKPOINT_BYTES;
                (short && last.with_extension("snapshot").exists()).then_some(())
            });
            if day == end {
                // By day 403, 160 checkpoints have been written.
                let flat = || (journal_bytes(&site) < 8 * CHECKPOINT_BYTES).then_some(());
                run.await_some("a collected journal", flat);
                run.kill("model", "ann");
            }
            site.open("ann", day);
        }
    }
    assert_eq!(run.finish().recoveries.len(), 2);
    let first_days: Vec<_> = lives(&site, "ann").iter().map(|life| life[0]).collect();
    assert_eq!(first_days, [1, 41, 401]);
    assert_eq!(results(&site), undisturbed(&diarists(405)));
}

#[test]
fn without_checkpoints_memory_stays_flat_even_through_a_replay() {
    let plan = diarists(301).param("message_bytes", 60_000).runtime("buffer_bytes", 1 << 20);
    let site = plan.write();
    site.close("ann", 300);
    let mut run = hold(&site, "ann", 30);
    let early = site.status();
    site.open("ann", 30);
    run.await_gate("ann", 300);
    run.kill("model", "ann");
    run.await_gate("ann", 300);
    let late = run.until("a long journal", |it| it.journal_bytes > 35_000_000);
    for role in ["launcher", "supervisor", "physical", "model"] {
        let most = |status: &Status| {
            let processes = status.processes.iter().filter(|it| it.role == role);
            processes.filter_map(|it| it.memory_bytes).max().unwrap()
        };
        // Keeping just what one model was sent would take half of the journal's size.
        let (early, late, limit) = (most(&early), most(&late), late.journal_bytes / 4);
        assert!(late < early + limit, "the {role} grew from {early} to {late} bytes");
    }
    site.open("ann", 300);
    assert_eq!(run.finish().recovered(), ["model ann: crash"]);
    assert_eq!(results(&site), undisturbed(&diarists(301)));
}
