//! Where children knock.

use std::{
    fs, io,
    os::fd::AsRawFd,
    path::{Path, PathBuf},
};

/// A folder for the sockets that ipc-channel makes while a process starts. It is inside the run
/// folder, so it is private and a killed run litters nowhere else, and it is reached through a
/// file descriptor, since a socket's path is limited to 108 bytes.
pub struct Doors {
    real: PathBuf,
    short: PathBuf,
    _open: fs::File,
}

impl Doors {
    /// Makes the folder, and this process's temporary folder. That works once in a process.
    pub fn open(run_folder: &Path) -> io::Result<Self> {
        let real = run_folder.join(".doors");
        // What an earlier launcher left is only in the way if it cannot be replaced.
        let _ = fs::remove_dir_all(&real);
        fs::create_dir_all(&real)?;
        let open = fs::File::open(&real)?;
        let short = PathBuf::from(format!("/proc/{}/fd/{}", std::process::id(), open.as_raw_fd()));
        tempfile::env::override_temp_dir(&short).map_err(|_| io::Error::other("launched twice"))?;
        Ok(Self { real, short, _open: open })
    }

    pub fn path(&self) -> &Path {
        &self.short
    }
}

impl Drop for Doors {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.real);
    }
}
