//! A broken invariant stops the run, where a crash would be recovered from.

use std::fs;

use crate::{
    diary::{edit, hold, journal_files, resume_to_the_end, stopped},
    harness::{Plan, Signal, signal},
};

#[test]
fn a_physical_federate_with_a_broken_invariant_is_not_replaced() {
    let site = Plan::supply_chain(20).write();
    let mut run = hold(&site, "factory", 10);
    signal(run.await_process("physical", "factory"), Signal::SIGTRAP);
    site.open("factory", 10);
    let what = "an invariant of factory's physical federate is broken: an empty LRC counts 1 bytes";
    run.wait().assert(1, &[what, "physical-fed/src/lrc.rs:", "report it"]);
    assert_eq!(site.status().recovered(), [""; 0]);
    resume_to_the_end(&site, 20);
}

#[test]
fn a_supervisor_with_a_broken_invariant_is_not_replaced() {
    let site = stopped(&Plan::supply_chain(20), 10);
    fs::remove_dir_all(site.path("run/store")).unwrap();
    let snapshot = &journal_files(&site, "snapshot")[0];
    let whole = fs::read(snapshot).unwrap();
    // The last buffer is empty. Have it count a byte, under checksums that are right.
    edit(snapshot, |bytes| {
        let empty_buffer = b"\x97\x96\x90\x90\x80\0\0\0\x90\0";
        let found = bytes.windows(empty_buffer.len()).rposition(|it| it == empty_buffer);
        bytes[found.unwrap() + empty_buffer.len() - 1] = 1;
        let start = 21 + u32::from_le_bytes(bytes[1..5].try_into().unwrap());
        let (header, content) = bytes[start as usize..].split_at_mut(21);
        header[13..17].copy_from_slice(&crc32fast::hash(content).to_le_bytes());
        let mut own = crc32fast::Hasher::new_with_initial(start);
        own.update(&header[..17]);
        header[17..].copy_from_slice(&own.finalize().to_le_bytes());
    });
    let what = "an invariant of the supervisor is broken: an outbox counts 1 bytes, and holds 0";
    site.resume().wait().assert(1, &[what, "supervisor/src/outbox.rs:"]);
    assert_eq!(site.read("run/logs/supervisor.log").matches("panicked").count(), 1);
    assert_eq!(site.status().recovered(), [""; 0]);
    fs::write(snapshot, whole).unwrap();
    resume_to_the_end(&site, 20);
}
