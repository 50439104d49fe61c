//! Storage that is changed only while the launcher holds the run folder's lease.

use std::{io, sync::Arc};

use standfast_link::Permit;

use crate::storage::{Disk, File, Folder, Parts, Store};

/// Each change waits for the permit. After a suspension another launcher may own the folder, and
/// ours has to find that out first.
pub struct Permitted<T> {
    inner: T,
    permit: Permit,
}

impl<T> Permitted<T> {
    pub fn new(inner: T, permit: &Permit) -> Self {
        Self { inner, permit: permit.clone() }
    }

    pub fn get(&mut self) -> &mut T {
        self.permit.wait();
        &mut self.inner
    }

    #[inline]
    fn shared(&self) -> &T {
        self.permit.wait();
        &self.inner
    }
}

impl Disk for Permitted<Folder> {
    fn list(&self, folder: &str) -> io::Result<Vec<String>> {
        self.inner.list(folder)
    }

    fn open(&self, path: &str, create: bool) -> io::Result<Arc<dyn File>> {
        Ok(Arc::new(Permitted::new(self.shared().open(path, create)?, &self.permit)))
    }

    fn open_to_read(&self, path: &str) -> io::Result<Arc<dyn File>> {
        self.inner.open_to_read(path)
    }

    fn create_folder(&self, folder: &str) -> io::Result<()> {
        self.shared().create_folder(folder)
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        self.shared().rename(from, to)
    }

    fn remove(&self, path: &str) -> io::Result<()> {
        self.shared().remove(path)
    }

    fn sync_folder(&self, folder: &str) -> io::Result<()> {
        self.inner.sync_folder(folder)
    }
}

impl File for Permitted<Arc<dyn File>> {
    fn size(&self) -> io::Result<u64> {
        self.inner.size()
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.inner.read(offset, buffer)
    }

    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.shared().write(offset, bytes)
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.shared().truncate(size)
    }

    fn sync(&self) -> io::Result<()> {
        self.inner.sync()
    }
}

impl<S: Store> Store for Permitted<S> {
    fn load(&mut self) -> Option<Parts> {
        self.inner.load()
    }

    fn save(&mut self, parts: &Parts) -> io::Result<()> {
        self.get().save(parts)
    }
}
