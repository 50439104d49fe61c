//! The files in a run folder's `logs/`.

use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    path::PathBuf,
};

use standfast_run::RunFolder;

use crate::core::Excerpt;

const TAIL_BYTES: u64 = 4096;
const TAIL_LINES: usize = 25;

/// The part of a log that one process writes.
#[derive(Clone)]
pub struct Log {
    path: PathBuf,
    shown: String,
    from: u64,
}

impl Log {
    /// Opens `logs/<name>.<extension>` for appending.
    pub fn open(folder: &RunFolder, name: &str, extension: &str) -> io::Result<(Self, File)> {
        let name = format!("logs/{name}.{extension}");
        let path = folder.path().join(&name);
        let file = File::options().append(true).create(true).open(&path)?;
        Ok((Self { path, shown: folder.show(&name), from: file.metadata()?.len() }, file))
    }

    /// Its last lines, for a message.
    pub fn tail(&self) -> Excerpt {
        let read = || {
            let mut file = File::open(&self.path)?;
            let from = file.metadata()?.len().saturating_sub(TAIL_BYTES);
            file.seek(SeekFrom::Start(from.max(self.from)))?;
            let mut bytes = Vec::new();
            file.take(TAIL_BYTES).read_to_end(&mut bytes).map(|_| bytes)
        };
        let bytes = read().unwrap_or_default();
        let mut lines =
            Vec::from_iter(String::from_utf8_lossy(&bytes).trim_end().lines().map(Into::into));
        lines.drain(..lines.len().saturating_sub(TAIL_LINES));
        Excerpt { path: self.shown.clone(), lines }
    }
}
