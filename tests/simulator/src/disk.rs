//! A disk that forgets what was not synced, and that can fail at any operation.

use std::{
    collections::BTreeMap,
    io::{self, ErrorKind},
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use standfast_supervisor::storage::{Disk, File};

use crate::dice::Dice;

const SECTOR_BYTES: usize = 512;

/// What a [`Trap`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mishap {
    /// The supervisor dies: a write is cut short, and nothing more reaches the disk.
    Death,
    /// The same, for the whole machine.
    PowerLoss,
    /// From now on nothing can be written or created.
    Full,
    /// One sync fails. As on Linux, its data stays readable and is never written again.
    FailedSync,
}

#[derive(Clone, Copy, Debug)]
pub struct Trap {
    pub mishap: Mishap,
    /// How many operations it lets pass.
    pub after: usize,
    /// Plain writes are so common that they would hide the rest.
    pub ignores_writes: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Operation {
    Write,
    Create,
    Sync,
    Other,
}

#[derive(Clone)]
pub struct FakeDisk(Arc<Mutex<Platter>>);

pub struct Platter {
    dice: Dice,
    inodes: Vec<Inode>,
    names: BTreeMap<String, usize>,
    durable_names: BTreeMap<String, usize>,
    unsynced_names: Vec<Naming>,
    pub trap: Option<Trap>,
    /// Stays until the run has dealt with it.
    pub sprung: Option<Mishap>,
    pub segments_removed: u64,
    pub snapshots_opened: u64,
}

/// One atomic change of a folder.
struct Naming {
    removed: Option<String>,
    added: Option<(String, usize)>,
}

#[derive(Default)]
struct Inode {
    cached: Vec<u8>,
    durable: Vec<u8>,
    unsynced: Vec<Change>,
}

enum Change {
    Write(usize, Vec<u8>),
    Truncate(usize),
}

impl Naming {
    fn apply(&self, names: &mut BTreeMap<String, usize>) {
        self.removed.as_ref().map(|name| names.remove(name));
        names.extend(self.added.clone());
    }

    fn is_in(&self, folder: &str) -> bool {
        let name = self.removed.as_ref().or(self.added.as_ref().map(|(name, _)| name));
        name.is_some_and(|name| name.starts_with(folder))
    }
}

impl Change {
    fn apply(&self, content: &mut Vec<u8>) {
        match self {
            Self::Write(offset, bytes) => {
                content.resize(content.len().max(offset + bytes.len()), 0);
                content[*offset..][..bytes.len()].copy_from_slice(bytes);
            }
            Self::Truncate(size) => content.resize(*size, 0),
        }
    }
}

impl Inode {
    fn change(&mut self, change: Change) {
        change.apply(&mut self.cached);
        self.unsynced.push(change);
    }

    fn sync(&mut self) {
        self.unsynced.drain(..).for_each(|change| change.apply(&mut self.durable));
    }

    /// Marks every sector clean, though only some were written. The size is not lost.
    fn lose_writes(&mut self, dice: &mut Dice) {
        for change in self.unsynced.drain(..) {
            if let Change::Truncate(size) = change {
                self.durable.truncate(size);
            }
        }
        self.durable.resize(self.cached.len(), 0);
        let sectors = self.durable.chunks_mut(SECTOR_BYTES).zip(self.cached.chunks(SECTOR_BYTES));
        sectors.filter(|_| dice.one_in(2)).for_each(|(to, from)| to.copy_from_slice(from));
    }

    /// Gives the size, and each sector, the value that it had at some moment since the last sync.
    /// Only a truncation keeps its place among the writes, as it does in a file system's log.
    fn tear(&mut self, dice: &mut Dice) {
        let changes = std::mem::take(&mut self.unsynced);
        let moment = if dice.one_in(2) { changes.len() } else { dice.below(changes.len() + 1) };
        let truncates = |change: &Change| matches!(change, Change::Truncate(_));
        let settled = changes[..moment].iter().rposition(truncates).map_or(0, |last| last + 1);
        changes[..settled].iter().for_each(|change| change.apply(&mut self.durable));
        let loss_odds = dice.pick(&[0, 1, 3, 20]);
        let mut keeps = BTreeMap::new();
        let mut size = self.durable.len();
        for (index, change) in changes.iter().enumerate().skip(settled) {
            let Change::Write(offset, bytes) = change else { break };
            let end = offset + bytes.len();
            if index < moment {
                size = size.max(end);
            }
            for sector in offset / SECTOR_BYTES..end.div_ceil(SECTOR_BYTES) {
                let keeps = keeps.entry(sector).or_insert(true);
                *keeps = *keeps && !dice.one_in(loss_odds);
                let from = (sector * SECTOR_BYTES).max(*offset);
                let to = ((sector + 1) * SECTOR_BYTES).min(end);
                if *keeps {
                    Change::Write(from, bytes[from - offset..to - offset].to_vec())
                        .apply(&mut self.durable);
                }
            }
        }
        self.durable.resize(size, 0);
    }
}

impl Platter {
    /// Counts an operation, and fails it if a trap says so.
    pub fn attempt(&mut self, operation: Operation) -> io::Result<()> {
        let fails = |mishap| match mishap {
            Mishap::Death | Mishap::PowerLoss => true,
            Mishap::Full => matches!(operation, Operation::Write | Operation::Create),
            Mishap::FailedSync => operation == Operation::Sync,
        };
        let mut failing = self.sprung.filter(|it| *it != Mishap::FailedSync && fails(*it));
        if let Some(trap) = &mut self.trap
            && fails(trap.mishap)
            && !(trap.ignores_writes && operation == Operation::Write)
        {
            match trap.after.checked_sub(1) {
                Some(after) => trap.after = after,
                None => {
                    self.sprung = self.trap.take().map(|trap| trap.mishap);
                    failing = self.sprung;
                }
            }
        }
        match failing {
            None => Ok(()),
            Some(Mishap::Full) => Err(io::Error::new(ErrorKind::StorageFull, INJECTED)),
            Some(_) => Err(io::Error::other(INJECTED)),
        }
    }

    pub fn lose_power(&mut self) {
        let loss_odds = self.dice.pick(&[0, 1, 2]);
        for naming in self.unsynced_names.drain(..) {
            if !self.dice.one_in(loss_odds) {
                naming.apply(&mut self.durable_names);
            }
        }
        self.names = self.durable_names.clone();
        for &inode in self.names.values() {
            let inode = &mut self.inodes[inode];
            inode.tear(&mut self.dice);
            inode.cached.clone_from(&inode.durable);
        }
    }

    pub fn content(&self, path: &str) -> Vec<u8> {
        self.names.get(path).map(|inode| self.inodes[*inode].cached.clone()).unwrap_or_default()
    }

    fn find(&self, path: &str) -> io::Result<usize> {
        self.names.get(path).copied().ok_or(ErrorKind::NotFound.into())
    }

    fn name(&mut self, removed: Option<&str>, added: Option<(&str, usize)>) {
        let added = added.map(|(name, inode)| (name.into(), inode));
        let naming = Naming { removed: removed.map(Into::into), added };
        naming.apply(&mut self.names);
        self.unsynced_names.push(naming);
    }
}

/// The text of every injected error.
pub const INJECTED: &str = "injected fault";

impl FakeDisk {
    pub fn new(dice: Dice) -> Self {
        Self(Arc::new(Mutex::new(Platter {
            dice,
            inodes: Vec::new(),
            names: BTreeMap::new(),
            durable_names: BTreeMap::new(),
            unsynced_names: Vec::new(),
            trap: None,
            sprung: None,
            segments_removed: 0,
            snapshots_opened: 0,
        })))
    }

    pub fn lock(&self) -> MutexGuard<'_, Platter> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Disk for FakeDisk {
    fn list(&self, folder: &str) -> io::Result<Vec<String>> {
        let mut platter = self.lock();
        platter.attempt(Operation::Other)?;
        let inside = |name: &String| Some(name.strip_prefix(folder)?.strip_prefix('/')?.into());
        Ok(platter.names.keys().rev().filter_map(inside).collect())
    }

    fn open(&self, path: &str, create: bool) -> io::Result<Arc<dyn File>> {
        let mut platter = self.lock();
        if create && platter.find(path).is_err() {
            platter.attempt(Operation::Create)?;
            let inode = platter.inodes.len();
            platter.inodes.push(Inode::default());
            platter.name(None, Some((path, inode)));
        }
        platter.snapshots_opened += u64::from(path.ends_with(".snapshot"));
        Ok(Arc::new(FakeFile { disk: self.clone(), inode: platter.find(path)? }))
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        let mut platter = self.lock();
        platter.attempt(Operation::Other)?;
        let inode = platter.find(from)?;
        platter.name(Some(from), Some((to, inode)));
        Ok(())
    }

    fn remove(&self, path: &str) -> io::Result<()> {
        let mut platter = self.lock();
        platter.attempt(Operation::Other)?;
        platter.find(path)?;
        platter.name(Some(path), None);
        platter.segments_removed += u64::from(path.ends_with(".log"));
        Ok(())
    }

    fn sync_folder(&self, folder: &str) -> io::Result<()> {
        let platter = &mut *self.lock();
        platter.attempt(Operation::Sync)?;
        for naming in platter.unsynced_names.extract_if(.., |naming| naming.is_in(folder)) {
            naming.apply(&mut platter.durable_names);
        }
        Ok(())
    }
}

struct FakeFile {
    disk: FakeDisk,
    inode: usize,
}

impl File for FakeFile {
    fn size(&self) -> io::Result<u64> {
        Ok(self.disk.lock().inodes[self.inode].cached.len() as u64)
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        let (platter, offset) = (self.disk.lock(), offset as usize);
        let bytes = platter.inodes[self.inode].cached.get(offset..offset + buffer.len());
        buffer.copy_from_slice(bytes.ok_or(ErrorKind::UnexpectedEof)?);
        Ok(())
    }

    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let platter = &mut *self.disk.lock();
        let (broken, outcome) = (platter.sprung.is_some(), platter.attempt(Operation::Write));
        let len = match outcome {
            Ok(()) => bytes.len(),
            Err(_) if broken => 0,
            Err(_) => {
                let some = platter.dice.below(bytes.len());
                platter.dice.pick(&[0, some, some, bytes.len()])
            }
        };
        if len > 0 {
            platter.inodes[self.inode].change(Change::Write(offset as usize, bytes[..len].into()));
        }
        outcome
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        let mut platter = self.disk.lock();
        platter.attempt(Operation::Other)?;
        platter.inodes[self.inode].change(Change::Truncate(size as usize));
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        let platter = &mut *self.disk.lock();
        let outcome = platter.attempt(Operation::Sync);
        let inode = &mut platter.inodes[self.inode];
        if outcome.is_ok() {
            inode.sync();
        } else if platter.sprung == Some(Mishap::FailedSync) {
            inode.lose_writes(&mut platter.dice);
        }
        outcome
    }
}
