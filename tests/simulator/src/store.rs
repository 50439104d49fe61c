//! A store that keeps all that was ever saved, so that it can go back to any of it.

use std::{
    io,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
};

use standfast_supervisor::storage::{Parts, Store};

use crate::{
    dice::Dice,
    disk::{FakeDisk, Operation},
};

#[derive(Clone)]
pub struct FakeStore {
    /// Its traps count saves too.
    disk: FakeDisk,
    versions: Arc<Mutex<Vec<Option<Parts>>>>,
}

impl FakeStore {
    pub fn new(disk: FakeDisk) -> Self {
        Self { disk, versions: Arc::new(Mutex::new(vec![None])) }
    }

    fn versions(&self) -> MutexGuard<'_, Vec<Option<Parts>>> {
        self.versions.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Makes it empty, stale or garbage. Garbage never decodes, as sled has checksums.
    pub fn spoil(&self, dice: &mut Dice) {
        let mut versions = self.versions();
        let mut version = versions[dice.below(versions.len())].clone();
        if let Some(parts) = version.as_mut().filter(|_| dice.one_in(2)) {
            let index = dice.below(parts.len());
            let key = parts.keys().nth(index).cloned().unwrap_or_default();
            match parts.get_mut(&key).filter(|_| !dice.one_in(3)) {
                Some(part) if dice.one_in(2) => part.fill(0xc1),
                Some(part) => {
                    let len = dice.below(part.len());
                    part.truncate(len);
                }
                None => drop(parts.remove(&key)),
            }
        }
        versions.push(version);
    }
}

impl Store for FakeStore {
    fn load(&mut self) -> Option<Parts> {
        self.versions().last().cloned().flatten()
    }

    fn save(&mut self, parts: &Parts) -> io::Result<()> {
        self.disk.lock().attempt(Operation::Create)?;
        self.versions().push(Some(parts.clone()));
        self.disk.lock().attempt(Operation::Sync)
    }
}
