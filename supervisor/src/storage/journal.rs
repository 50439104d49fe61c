//! The journal: one run of records, cut into segment files named by the position they start at.

use std::sync::Arc;

use standfast_hla::Format;

use super::{
    Disk, File, JOURNAL, failed,
    record::{self, HEADER_BYTES, Window},
};
use crate::{
    Fatal,
    stored::{Entry, Tip},
};

pub(crate) const EXTENSION: &str = ".log";

pub(crate) fn segment_path(start: u64) -> String {
    format!("{JOURNAL}/{start:020}{EXTENSION}")
}

/// Syncs the content of segments, and if asked their `names`.
pub(crate) fn sync_segments(disk: &dyn Disk, segments: &[u64], names: bool) -> Result<(), Fatal> {
    for path in segments.iter().copied().map(segment_path) {
        let file = disk.open(&path, false).map_err(failed("open", &path))?;
        file.sync().map_err(failed("sync", &path))?;
    }
    if names { disk.sync_folder(JOURNAL).map_err(failed("sync", JOURNAL)) } else { Ok(()) }
}

pub(crate) fn damaged(start: u64, offset: u64, why: &str) -> Fatal {
    Fatal(format!(
        "the journal is damaged: {} at offset {offset}: {why}; restore that file from a backup, \
         or start a new run",
        segment_path(start)
    ))
}

impl Tip {
    pub fn step(&mut self, record_bytes: u64, checksum: u32) {
        self.position += record_bytes;
        self.chain = (self.chain.rotate_left(5) ^ checksum).wrapping_mul(0x9e37_79b1);
    }
}

pub(crate) struct Journal {
    disk: Arc<dyn Disk>,
    /// Never empty. The last one is being written.
    segments: Vec<u64>,
    file: Arc<dyn File>,
    /// Room for a header, then the entries not yet written.
    record: Vec<u8>,
    end: Tip,
    pub synced: u64,
    /// Of the records to come. Recovery sets it to the run's, once it has read the state.
    pub format: Format,
}

impl Journal {
    /// Opens a journal that has been scanned, and ends at `end`.
    pub fn open(
        disk: Arc<dyn Disk>,
        segments: Vec<u64>,
        end: Tip,
        synced: u64,
    ) -> Result<Self, Fatal> {
        let path = segment_path(segments.last().copied().unwrap_or_default());
        let file = disk.open(&path, false).map_err(failed("open", &path))?;
        let (record, format) = (vec![0; HEADER_BYTES], Format::CURRENT);
        Ok(Self { disk, segments, file, record, end, synced, format })
    }

    /// The end of what is written, which is where pushed entries will be.
    pub fn end(&self) -> Tip {
        self.end
    }

    fn last_start(&self) -> u64 {
        self.segments[self.segments.len() - 1]
    }

    pub fn segment_bytes(&self) -> u64 {
        self.end.position - self.last_start()
    }

    pub fn segment_count(&self) -> usize {
        self.segments.len()
    }

    pub fn retained_bytes(&self) -> u64 {
        self.end.position - self.segments[0]
    }

    #[inline]
    pub fn unwritten_bytes(&self) -> usize {
        self.record.len() - HEADER_BYTES
    }

    #[inline]
    pub fn push(&mut self, entry: &Entry<'_>) {
        entry.write(self.format, &mut self.record);
    }

    /// Hands the pushed entries to the page cache, where they survive this process.
    #[inline]
    pub fn write(&mut self) -> Result<(), Fatal> {
        if self.unwritten_bytes() == 0 {
            return Ok(());
        }
        let checksum = record::seal(&mut self.record, self.format, self.end.position, self.synced);
        self.file
            .write(self.segment_bytes(), &self.record)
            .map_err(|error| failed("write", &segment_path(self.last_start()))(error))?;
        self.end.step(self.record.len() as u64, checksum);
        self.record.truncate(HEADER_BYTES);
        self.record.shrink_to(1 << 20);
        Ok(())
    }

    /// Starts a new segment. Everything must be written, and the last segment not empty.
    pub fn roll(&mut self) -> Result<(), Fatal> {
        assert!(self.unwritten_bytes() == 0, "a snapshot would hold what the journal lacks");
        let path = segment_path(self.end.position);
        self.file = self.disk.open(&path, true).map_err(failed("create", &path))?;
        self.segments.push(self.end.position);
        self.end.chain = 0;
        Ok(())
    }

    /// Makes the journal durable just as it is, before anything is added to it. Its end may have
    /// been cut off, and a power loss must not bring back what is about to be written over.
    pub fn settle(&mut self) -> Result<(), Fatal> {
        if let Err(fatal) = sync_segments(&*self.disk, &self.unsynced(), true) {
            return Err(self.drop_unsynced().map_or_else(failed("truncate", JOURNAL), |()| fatal));
        }
        self.synced = self.end.position;
        Ok(())
    }

    /// Drops what is not known to be durable. After a failed sync the page cache may show data
    /// that the disk never got, and a later sync would not say so.
    pub fn drop_unsynced(&mut self) -> std::io::Result<()> {
        let index = self.index_of(self.synced);
        for start in self.segments.drain(index + 1..).rev() {
            self.disk.remove(&super::snapshots::path(start)).ok();
            self.disk.remove(&segment_path(start))?;
        }
        let start = self.segments[index];
        self.disk.open(&segment_path(start), false)?.truncate(self.synced.saturating_sub(start))
    }

    /// The segments that hold something unsynced.
    pub fn unsynced(&self) -> Vec<u64> {
        self.segments[self.index_of(self.synced)..].to_vec()
    }

    /// Forgets the segments that end at or before `position`, and returns them for removal.
    pub fn release_below(&mut self, position: u64) -> Vec<u64> {
        assert!(position <= self.synced, "the journal is collected beyond what is durable");
        self.segments.drain(..self.index_of(position)).collect()
    }

    fn index_of(&self, position: u64) -> usize {
        self.segments.partition_point(|start| *start <= position).saturating_sub(1)
    }
}

/// Reads entries in order, and may follow the journal as it grows.
pub(crate) struct Cursor {
    segment: Option<(u64, Arc<dyn File>)>,
    window: Window,
    /// Of the record in `content`, and of the one after it.
    position: u64,
    next: u64,
    content: Vec<u8>,
    format: Format,
    taken: usize,
}

impl Cursor {
    /// A cursor before the record at `position`.
    pub fn new(position: u64) -> Self {
        let (window, content, format) = (Window::default(), Vec::new(), Format::CURRENT);
        Self { segment: None, window, position, next: position, content, format, taken: 0 }
    }

    pub fn position(&self) -> u64 {
        self.position
    }

    /// The next written entry, and the position of its record.
    pub fn next(&mut self, journal: &Journal) -> Result<Option<(u64, Entry<'_>)>, Fatal> {
        while self.taken == self.content.len() {
            if self.next >= journal.end.position {
                return Ok(None);
            }
            self.load(journal)?;
        }
        let start = self.segment.as_ref().map_or(0, |(start, _)| *start);
        let (entry, rest) = Entry::read(self.format, &self.content[self.taken..])
            .map_err(|error| damaged(start, self.position - start, &error.to_string()))?;
        self.taken = self.content.len() - rest.len();
        Ok(Some((self.position, entry)))
    }

    fn load(&mut self, journal: &Journal) -> Result<(), Fatal> {
        let index = journal.index_of(self.next);
        let start = journal.segments[index];
        let end = journal.segments.get(index + 1).copied().unwrap_or(journal.end.position);
        let path = || segment_path(start);
        let offset = self.next.checked_sub(start).ok_or_else(|| {
            Fatal(format!("the journal before {} is missing; restore it from a backup", path()))
        })?;
        let file = match self.segment.take() {
            Some((open, file)) if open == start => file,
            _ => {
                self.window = Window::default();
                journal.disk.open(&path(), false).map_err(failed("open", &path()))?
            }
        };
        let record = self.window.record(&*file, end - start, start, offset);
        let (header, content) = record
            .map_err(|error| failed("read", &path())(error))?
            .ok_or_else(|| damaged(start, offset, "a checksum does not match"))?;
        self.content.clear();
        self.content.extend_from_slice(content);
        (self.taken, self.position) = (0, self.next);
        self.format = header.format().map_err(|why| Fatal(format!("{} {why}", path())))?;
        self.next += header.record_bytes();
        self.segment = Some((start, file));
        Ok(())
    }
}
