//! The few file operations that the supervisor needs, so that a simulator can supply its own.

use std::{fs, io, os::unix::fs::FileExt, path::PathBuf, sync::Arc};

/// A run folder. Paths are relative to it. Only what was synced survives a power loss: a file's
/// content by [`File::sync`], its name by [`Disk::sync_folder`].
pub trait Disk: Send + Sync {
    /// The names in a folder.
    fn list(&self, folder: &str) -> io::Result<Vec<String>>;
    /// Opens a file for reading and writing, creating it if `create` is set.
    fn open(&self, path: &str, create: bool) -> io::Result<Arc<dyn File>>;
    /// Opens a file that may be read-only.
    fn open_to_read(&self, path: &str) -> io::Result<Arc<dyn File>> {
        self.open(path, false)
    }
    /// Makes a folder durably, on a disk that needs that before a file can go there.
    fn create_folder(&self, _folder: &str) -> io::Result<()> {
        Ok(())
    }
    /// Replaces `to` by `from`, atomically.
    fn rename(&self, from: &str, to: &str) -> io::Result<()>;
    /// Removes a file's name.
    fn remove(&self, path: &str) -> io::Result<()>;
    /// Makes a folder's names durable.
    fn sync_folder(&self, folder: &str) -> io::Result<()>;
}

/// An open file.
pub trait File: Send + Sync {
    /// Its length.
    fn size(&self) -> io::Result<u64>;
    /// Fills `buffer` from `offset`.
    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()>;
    /// Writes `bytes` at `offset`. After an error, any prefix of them may have been written.
    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()>;
    /// Shortens it.
    fn truncate(&self, size: u64) -> io::Result<()>;
    /// Makes its content durable.
    fn sync(&self) -> io::Result<()>;
}

/// A run folder on the real disk.
pub struct Folder(pub(super) PathBuf);

impl Folder {
    /// Opens the run folder at `path`, and makes any subfolder that is missing.
    pub fn open(path: PathBuf) -> Result<Self, crate::Fatal> {
        for folder in [super::JOURNAL, super::RESULTS] {
            fs::create_dir_all(path.join(folder)).map_err(super::failed("create", folder))?;
        }
        Ok(Self(path))
    }
}

impl Disk for Folder {
    fn list(&self, folder: &str) -> io::Result<Vec<String>> {
        let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
        fs::read_dir(self.0.join(folder))?.map(|entry| entry.map(name)).collect()
    }

    fn open(&self, path: &str, create: bool) -> io::Result<Arc<dyn File>> {
        let mut options = fs::OpenOptions::new();
        Ok(Arc::new(options.read(true).write(true).create(create).open(self.0.join(path))?))
    }

    fn open_to_read(&self, path: &str) -> io::Result<Arc<dyn File>> {
        // Asked before opening, because opening a pipe can block for ever.
        match fs::metadata(self.0.join(path))?.is_file() {
            true => Ok(Arc::new(fs::File::open(self.0.join(path))?)),
            false => Err(io::ErrorKind::NotFound.into()),
        }
    }

    fn create_folder(&self, folder: &str) -> io::Result<()> {
        fs::create_dir_all(self.0.join(folder))?;
        self.sync_folder("")
    }

    fn rename(&self, from: &str, to: &str) -> io::Result<()> {
        fs::rename(self.0.join(from), self.0.join(to))
    }

    fn remove(&self, path: &str) -> io::Result<()> {
        fs::remove_file(self.0.join(path))
    }

    fn sync_folder(&self, folder: &str) -> io::Result<()> {
        fs::File::open(self.0.join(folder))?.sync_all()
    }
}

impl File for fs::File {
    fn size(&self) -> io::Result<u64> {
        Ok(self.metadata()?.len())
    }

    fn read(&self, offset: u64, buffer: &mut [u8]) -> io::Result<()> {
        self.read_exact_at(buffer, offset)
    }

    fn write(&self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        self.write_all_at(bytes, offset)
    }

    fn truncate(&self, size: u64) -> io::Result<()> {
        self.set_len(size)
    }

    fn sync(&self) -> io::Result<()> {
        self.sync_data()
    }
}
