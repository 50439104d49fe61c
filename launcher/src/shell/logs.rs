//! The files in a run folder's `logs/`.

use std::{
    fs::File,
    io::{self, BufRead, BufReader, Read, Seek, SeekFrom},
    path::PathBuf,
};

use standfast_run::RunFolder;

use crate::core::Excerpt;

const TAIL_BYTES: u64 = 4096;
const TAIL_LINES: usize = 25;
/// What the library's lines for the user begin with.
const WARNING: &[u8] = b"standfast: warning: ";
const LONGEST_LINE_BYTES: u64 = 4096;
/// The most that one look for warnings reads, so that a flood holds the launcher up only briefly.
const SCAN_BYTES: u64 = 16 << 20;

/// The part of a log that one process writes.
pub struct Log {
    path: PathBuf,
    shown: String,
    from: u64,
    /// How far it has been searched for warnings.
    scanned: u64,
}

impl Log {
    /// Opens `logs/<name>.<extension>` for appending.
    pub fn open(folder: &RunFolder, name: &str, extension: &str) -> io::Result<(Self, File)> {
        let name = format!("logs/{name}.{extension}");
        let path = folder.path().join(&name);
        let file = File::options().append(true).create(true).open(&path)?;
        let from = file.metadata()?.len();
        Ok((Self { path, shown: folder.show(&name), from, scanned: from }, file))
    }

    /// Passes on each warning of the library's that has been added since the last call.
    pub fn scan(&mut self, mut warn: impl FnMut(&str)) -> io::Result<()> {
        let end = self.path.metadata()?.len().min(self.scanned + SCAN_BYTES);
        if end <= self.scanned {
            return Ok(());
        }
        let (mut file, mut line) = (BufReader::new(File::open(&self.path)?), Vec::new());
        file.seek(SeekFrom::Start(self.scanned))?;
        while self.scanned < end {
            line.clear();
            let len = (&mut file).take(LONGEST_LINE_BYTES).read_until(b'\n', &mut line)? as u64;
            if len < LONGEST_LINE_BYTES && !line.ends_with(b"\n") {
                break;
            }
            self.scanned += len;
            // A progress bar may have left the line unfinished.
            let start = line.windows(WARNING.len()).position(|it| it == WARNING);
            if let Some(start) = start {
                warn(String::from_utf8_lossy(&line[start + WARNING.len()..]).trim_end());
            }
        }
        Ok(())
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
