//! The slow disk work, which runs beside the ordering loop.

use std::sync::Arc;

use standfast_hla::Format;
use standfast_rti::Errand;

use super::{
    Disk, File, JOURNAL, Parts, RESULTS, STORE, Store, failed,
    journal::{segment_path, sync_segments},
    saves, snapshots,
};
use crate::{Fatal, stored::Summary};

/// One round of disk work, made by [`Core::poll_chore`](crate::core::Core::poll_chore).
pub struct Chore {
    /// That of the run, in which everything is written.
    pub(crate) format: Format,
    /// The journal is to be durable up to here.
    pub(crate) position: u64,
    /// Set once it is.
    pub(crate) synced: bool,
    pub(crate) segments: Vec<u64>,
    pub(crate) results: Vec<(String, Arc<dyn File>)>,
    pub(crate) state: Option<Parts>,
    /// Set if the state is at the start of a segment, and so becomes a snapshot.
    pub(crate) summary: Option<Summary>,
    pub(crate) obsolete_segments: Vec<u64>,
    /// A federation save to write or read, and what came of that.
    pub(crate) errand: Option<Errand>,
    pub(crate) found: Option<saves::Found>,
    pub(crate) outcome: Result<(), Fatal>,
}

/// Does chores, in the order that keeps every crash harmless: nothing that describes a part of
/// the journal becomes durable before that part, and nothing is removed before what replaces it.
pub struct Keeper<S> {
    disk: Arc<dyn Disk>,
    /// The store that it saves to.
    pub store: S,
    /// The newest segment whose name is durable.
    named: Option<u64>,
}

impl<S: Store> Keeper<S> {
    /// A keeper for this run folder.
    pub fn new(disk: Arc<dyn Disk>, store: S) -> Self {
        Self { disk, store, named: None }
    }

    /// Does `chore`, which then goes to [`Core::handle_chore`](crate::core::Core::handle_chore).
    pub fn run(&mut self, chore: &mut Chore) {
        chore.outcome = self.attempt(chore);
    }

    fn attempt(&mut self, chore: &mut Chore) -> Result<(), Fatal> {
        let newest = chore.segments.last().copied();
        sync_segments(&*self.disk, &chore.segments, self.named != newest)?;
        (self.named, chore.synced) = (newest, true);
        chore.found = chore
            .errand
            .as_ref()
            .map(|it| saves::run(&*self.disk, chore.format, it))
            .transpose()?;
        for (path, file) in &chore.results {
            file.sync().map_err(failed("sync", path))?;
        }
        if !chore.results.is_empty() {
            self.disk.sync_folder(RESULTS).map_err(failed("sync", RESULTS))?;
        }
        match (&chore.state, &chore.summary) {
            (Some(state), Some(summary)) => {
                snapshots::write(&*self.disk, chore.format, summary, state)?
            }
            (Some(state), None) => self.store.save(state).map_err(failed("write", STORE))?,
            (None, _) => {}
        }
        remove_segments(&*self.disk, &chore.obsolete_segments)
    }
}

/// Removes segments and their snapshots. A snapshot must never outlive its segment.
pub(crate) fn remove_segments(disk: &dyn Disk, segments: &[u64]) -> Result<(), Fatal> {
    let remove = |path: String| match disk.remove(&path) {
        Err(error) if error.kind() != std::io::ErrorKind::NotFound => {
            Err(failed("remove", &path)(error))
        }
        _ => Ok(()),
    };
    if segments.is_empty() {
        return Ok(());
    }
    segments.iter().try_for_each(|&start| remove(snapshots::path(start)))?;
    disk.sync_folder(JOURNAL).map_err(failed("sync", JOURNAL))?;
    segments.iter().try_for_each(|&start| remove(segment_path(start)))
}
