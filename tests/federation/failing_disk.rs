//! The disk refuses a write or a sync while the run is alive.

use std::{io, process::Command, sync::Arc};

use standfast_hla::ConnectionId;
use standfast_link::Bell;
use standfast_supervisor::{
    core::{Core, Settings},
    storage::{Disk, File, Folder, Keeper, STORE, SledStore},
};

use crate::{
    diary::{diarists, results, resume_to_the_end, stopped, undisturbed},
    harness::{Plan, Run, Site},
    reference::FEDERATES,
};

/// Starts a run whose files may have this many blocks: of 512 bytes, or in some shells 1,024.
fn start_limited(site: &Site, blocks: u32) -> Run<'_> {
    let free = site.command(&["run", "federation.toml", "--run-dir", "run"]);
    let mut limited = Command::new("sh");
    limited.args(["-c", &format!("ulimit -f {blocks} && exec \"$@\""), "sh"]);
    limited.arg(free.get_program()).args(free.get_args()).current_dir(site.path(""));
    limited.envs(free.get_envs().filter_map(|(name, value)| Some((name, value?))));
    Run::new(site, limited)
}

#[test]
fn a_limit_on_file_size_too_low_for_shared_memory_is_named() {
    let site = Plan::supply_chain(10).write();
    start_limited(&site, 32).wait().assert(1, &["raise `ulimit -f`"]);
    resume_to_the_end(&site, 10);
}

#[test]
fn the_last_status_is_written_even_if_its_draft_cannot_be() {
    let site = stopped(&Plan::supply_chain(10), 5);
    std::fs::create_dir(site.path("run/.status.json")).unwrap();
    assert!(site.resume().finish().recoveries.is_empty());
}

#[test]
fn a_full_disk_stops_the_run_which_resumes_once_there_is_room() {
    let plan = diarists(60).param("message_bytes", 30_000).runtime("segment_bytes", 1 << 30);
    let site = plan.write();
    start_limited(&site, 2048).wait().assert(1, &["cannot write journal/", "make room", "resume"]);
    let status = site.status();
    assert!(status.state == "failed" && status.recoveries.is_empty(), "{status:?}");
    site.resume().finish();
    assert_eq!(results(&site), undisturbed(&plan));
}

/// A real folder that cannot sync its names, which a keeper's first chore must.
struct Unsyncable(Arc<Folder>);

impl Disk for Unsyncable {
    fn list(&self, folder: &str) -> io::Result<Vec<String>> {
        self.0.list(folder)
    }

    fn open(&self, path: &str, create: bool) -> io::Result<Arc<dyn File>> {
        self.0.open(path, create)
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.0.rename(from, to)
    }

    fn remove(&self, path: &str) -> io::Result<()> {
        self.0.remove(path)
    }

    fn sync_folder(&self, _: &str) -> io::Result<()> {
        Err(nix::errno::Errno::EIO.into())
    }
}

fn settings() -> Settings {
    Settings {
        without_windows: Default::default(),
        names: FEDERATES.map(String::from).into(),
        foreign: Default::default(),
        journal: true,
        buffer_bytes: 1 << 20,
        segment_bytes: 1 << 20,
        thorough: true,
    }
}

/// Or a power loss could bring back a dropped tail, beneath what has been written since.
#[test]
fn recovery_does_not_go_on_until_the_end_of_the_journal_is_durable() {
    let site = stopped(&Plan::supply_chain(10), 5);
    let disk = Arc::new(Unsyncable(Arc::new(Folder::open(site.path("run")).unwrap())));
    let mut store = SledStore::open(site.path("run").join(STORE));
    let failure = Core::recover(disk, &mut store, settings(), Bell::private()).err().unwrap();
    assert!(failure.0.contains("cannot sync journal"), "{failure}");
    drop(store);
    resume_to_the_end(&site, 10);
}

/// A federation save counts on the history before it, which was synced for that reason.
#[test]
fn a_sync_that_fails_in_a_recovery_drops_nothing_that_the_journal_knows_to_be_durable() {
    let site = stopped(&Plan::supply_chain(10), 5);
    let disk = Arc::new(Folder::open(site.path("run")).unwrap());
    // Without the store, only the journal's own records tell how far it was synced.
    std::fs::remove_dir_all(site.path("run").join(STORE)).unwrap();
    let mut store = SledStore::open(site.path("run").join(STORE));
    let mut recover = |disk| Core::recover(disk, &mut store, settings(), Bell::private());

    let (mut core, _) = recover(disk.clone()).unwrap();
    let durable = core.position();
    core.handle_disconnect(ConnectionId(1)).unwrap();
    core.last_chore().unwrap();
    assert!(core.position() > durable);
    drop(core);

    let failure = recover(Arc::new(Unsyncable(disk.clone()))).err().unwrap();
    assert!(failure.0.contains("cannot sync journal"), "{failure}");
    assert_eq!(recover(disk).unwrap().0.position(), durable);
    drop(store);
    resume_to_the_end(&site, 10);
}

#[test]
fn a_failed_sync_stops_the_run_and_drops_what_it_should_have_made_durable() {
    let site = stopped(&Plan::supply_chain(40), 20);
    let disk = Arc::new(Folder::open(site.path("run")).unwrap());
    let mut store = SledStore::open(site.path("run").join(STORE));
    let (mut core, _) =
        Core::recover(disk.clone(), &mut store, settings(), Bell::private()).unwrap();
    // If this entry survived, the run would go on without its factory.
    core.handle_disconnect(ConnectionId(1)).unwrap();
    let mut chore = core.last_chore().unwrap();
    Keeper::new(Arc::new(Unsyncable(disk)), store).run(&mut chore);
    let failure = core.handle_chore(chore).unwrap_err();
    assert!(failure.0.contains("cannot sync journal") && failure.0.contains("resume"), "{failure}");
    assert_eq!(core.last_chore().err(), Some(failure), "a second sync would seem to work");
    drop(core);
    resume_to_the_end(&site, 40);
}
