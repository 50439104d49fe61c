//! The log of RTI state in sled. Recovery starts from it only if it is newer than every snapshot
//! and agrees with the journal. It is never the only copy of anything that a run needs.

use std::{
    fs, io, panic,
    path::{Path, PathBuf},
};

use super::Parts;
use crate::control::Recovery;

/// A store of the latest state. It may lose or refuse what it holds at any time.
pub trait Store: Send {
    /// What was saved last, or earlier, or nothing.
    fn load(&mut self) -> Option<Parts>;
    /// Replaces what it holds, atomically.
    fn save(&mut self, parts: &Parts) -> io::Result<()>;
}

const STATE: &[u8] = b"state/";
const RECOVERY: &[u8] = b"recovery/";
/// sled gives space back lazily, so a store this far beyond its content is written afresh.
const SLACK_BYTES: u64 = 2 << 20;

/// The store in a run folder. One process may open it at a time.
pub struct SledStore {
    path: PathBuf,
    /// `None` if it would not open, until the next write rebuilds it.
    db: Option<sled::Db>,
    /// sled insists on locking its file. On a file system without locks, the store stays empty.
    lockable: bool,
}

impl SledStore {
    /// Opens the store at `path`. One that will not open is as good as an empty one.
    pub fn open(path: PathBuf) -> Self {
        let mut store = Self { lockable: has_locks(&path), path, db: None };
        if !store.lockable {
            return store;
        }
        match store.open_db() {
            Ok(db) => store.db = Some(db),
            Err(error) => tracing::warn!("rebuilding the store, which will not open: {error}"),
        }
        store
    }

    fn open_db(&self) -> io::Result<sled::Db> {
        let config = sled::Config::new().path(&self.path).cache_capacity(1 << 20);
        let config = config.flush_every_ms(None);
        // sled panics on some kinds of damage.
        panic::catch_unwind(panic::AssertUnwindSafe(|| Ok(config.open()?)))
            .unwrap_or_else(|_| Err(io::Error::other("sled panicked")))
    }

    fn scan(&self, prefix: &[u8]) -> Option<Vec<(sled::IVec, sled::IVec)>> {
        let db = self.db.as_ref()?;
        let read = || db.scan_prefix(prefix).collect::<Result<Vec<_>, _>>().ok();
        panic::catch_unwind(panic::AssertUnwindSafe(read)).ok()?
    }

    /// Applies `batch`. If the store is bloated or broken, it starts again with its recoveries.
    fn apply(&mut self, batch: sled::Batch, limit_bytes: u64) -> io::Result<()> {
        if !self.lockable {
            return Ok(());
        }
        let write = |db: &sled::Db| db.apply_batch(batch.clone()).and_then(|()| db.flush());
        let lean = |db: &&sled::Db| db.size_on_disk().is_ok_and(|size| size < limit_bytes);
        if self.db.as_ref().filter(lean).is_some_and(|db| write(db).is_ok()) {
            return Ok(());
        }
        let recoveries = self.scan(RECOVERY).unwrap_or_default();
        self.db = None;
        match fs::remove_dir_all(&self.path).or_else(|_| fs::remove_file(&self.path)) {
            Err(error) if error.kind() != io::ErrorKind::NotFound => return Err(error),
            _ => {}
        }
        let db = self.open_db()?;
        for (key, value) in recoveries {
            db.insert(key, value)?;
        }
        write(&db)?;
        self.db = Some(db);
        Ok(())
    }

    /// The history of recoveries, oldest first.
    pub fn recoveries(&self) -> Vec<Recovery> {
        let entries = self.scan(RECOVERY).unwrap_or_default();
        entries.iter().map(|(_, value)| value.to_vec().into()).collect()
    }

    /// Logs recoveries, the first of them as number `first` of the history.
    pub fn log(&mut self, first: u64, recoveries: &[Recovery]) -> io::Result<()> {
        let mut batch = sled::Batch::default();
        for (number, recovery) in (first..).zip(recoveries) {
            batch.insert([RECOVERY, &number.to_be_bytes()].concat(), recovery.as_slice());
        }
        self.apply(batch, u64::MAX)
    }
}

/// Tries a file, since a folder's locks may be granted where those of files are not.
fn has_locks(store: &Path) -> bool {
    let probe = fs::File::open(store.with_file_name("run.json"));
    !probe.is_ok_and(|file| matches!(file.try_lock_shared(), Err(fs::TryLockError::Error(_))))
}

impl Store for SledStore {
    fn load(&mut self) -> Option<Parts> {
        let part = |(key, value): (sled::IVec, sled::IVec)| {
            Some((String::from_utf8(key[STATE.len()..].to_vec()).ok()?, value.to_vec().into()))
        };
        self.scan(STATE).filter(|parts| !parts.is_empty())?.into_iter().map(part).collect()
    }

    fn save(&mut self, parts: &Parts) -> io::Result<()> {
        let mut batch = sled::Batch::default();
        for (key, value) in parts {
            batch.insert([STATE, key.as_bytes()].concat(), value.as_slice());
        }
        let recoveries = self.db.as_ref().and_then(|db| db.scan_prefix(RECOVERY).next_back()?.ok());
        let count = recoveries.and_then(|(key, _)| Some(u64::from_be_bytes(*key.last_chunk()?)));
        let content: u64 = parts.values().map(|value| value.len() as u64).sum();
        self.apply(batch, SLACK_BYTES + 4 * (content + 128 * count.unwrap_or(0)))
    }
}
