//! Reading the journal from outside the run, which may be writing and collecting it meanwhile.
//!
//! Segments are opened before anything is read. An open file outlives its name, so collection does
//! not disturb the reader, and the reader holds up nothing but the return of that disk space.

use std::{collections::VecDeque, io, path::Path, sync::Arc};

use standfast_hla::Format;

use super::{
    Disk, File, Folder, JOURNAL, failed,
    journal::{self, damaged, segment_path},
    positions,
    scan::{Segment, judge},
    snapshots,
};
use crate::{Fatal, state::State, stored::Entry};

/// Well within the usual limit on open files. Later ones are opened as these are finished.
const MOST_OPEN: usize = 256;

/// The journal as it was when it was opened.
pub(crate) struct Tape {
    disk: ReadOnly,
    /// Where each segment started then.
    listed: Vec<u64>,
    /// Never empty. The first is being read, at `offset`.
    open: VecDeque<Segment>,
    offset: u64,
    /// The record before `offset`: its position, format and content, and how much of that is read.
    record: (u64, Format, Vec<u8>),
    taken: usize,
}

impl Tape {
    /// Starts at the oldest snapshot that can be read, and returns its state too.
    pub fn open(folder: &Path) -> Result<(Self, State), Fatal> {
        let disk = ReadOnly(Folder(folder.into()));
        loop {
            let starts = positions(&disk, snapshots::EXTENSION)?;
            let Some(&start) = starts.first() else {
                return Err(Fatal(format!("{JOURNAL}/ has no snapshot; restore it from a backup")));
            };
            // A snapshot is removed before its segments. So if it loads last, they were all there.
            let opened = Self::at(folder, start).and_then(|tape| {
                let state = snapshots::load(&disk, start).map_err(|why| {
                    let path = snapshots::path(start);
                    Fatal(format!("{path}: {why}; restore that file from a backup"))
                })?;
                Ok((tape, state))
            });
            if opened.is_ok() || !is_collected(&disk, start)? {
                return opened;
            }
        }
    }

    fn at(folder: &Path, start: u64) -> Result<Self, Fatal> {
        let disk = ReadOnly(Folder(folder.into()));
        let listed = positions(&disk, journal::EXTENSION)?;
        let open = VecDeque::from([Segment::open(&disk, start)?]);
        let record = (start, Format::CURRENT, Vec::new());
        let mut tape = Self { disk, listed, open, offset: 0, record, taken: 0 };
        tape.open_ahead();
        Ok(tape)
    }

    /// Each segment starts where the last ends. One that will not open is reported in its turn.
    fn open_ahead(&mut self) {
        while self.open.len() < MOST_OPEN
            && let Some(last) = self.open.back().filter(|last| last.size > 0)
            && self.listed.last().is_some_and(|newest| last.start + last.size <= *newest)
            && let Ok(next) = Segment::open(&self.disk, last.start + last.size)
        {
            self.open.push_back(next);
        }
    }

    /// Of the next record.
    pub fn position(&self) -> u64 {
        self.open[0].start + self.offset
    }

    /// The next entry, and the position of its record. A torn tail is the end, as for a recovery.
    pub fn next(&mut self) -> Result<Option<(u64, Entry<'_>)>, Fatal> {
        while self.taken == self.record.2.len() {
            if !self.load()? {
                return Ok(None);
            }
        }
        let ((position, format, content), start) = (&self.record, self.open[0].start);
        let (entry, rest) = Entry::read(*format, &content[self.taken..])
            .map_err(|error| damaged(start, position - start, &error.to_string()))?;
        self.taken = content.len() - rest.len();
        Ok(Some((*position, entry)))
    }

    fn load(&mut self) -> Result<bool, Fatal> {
        while self.offset == self.open[0].size && self.open.len() > 1 {
            self.open.pop_front();
            self.offset = 0;
            self.open_ahead();
        }
        let position = self.position();
        let Segment { start, size, file, window } = &mut self.open[0];
        let path = || segment_path(*start);
        let (header, content) = match window.record(&**file, *size, *start, self.offset) {
            Ok(Some(record)) => record,
            Ok(None) => return self.check_end().map(|()| false),
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                return Err(Fatal(format!(
                    "a recovery has cut {} meanwhile; read it again",
                    path()
                )));
            }
            Err(error) => return Err(failed("read", &path())(error)),
        };
        let format = header.format().map_err(|why| Fatal(format!("{} {why}", path())))?;
        (self.record, self.taken) = ((position, format, content.to_vec()), 0);
        self.offset += header.record_bytes();
        Ok(true)
    }

    /// Refuses unless what follows is nothing, or what a crash or a write under way can leave.
    fn check_end(&mut self) -> Result<(), Fatal> {
        let (position, segment) = (self.position(), &mut self.open[0]);
        let later = &self.listed[self.listed.partition_point(|start| *start <= segment.start)..];
        if self.offset == segment.size && !later.is_empty() && is_collected(&self.disk, position)? {
            return Err(Fatal(
                "the run has collected the next part of its journal meanwhile; read it again"
                    .into(),
            ));
        }
        judge(&self.disk, segment, self.offset, later)
    }
}

fn is_collected(disk: &dyn Disk, position: u64) -> Result<bool, Fatal> {
    Ok(positions(disk, snapshots::EXTENSION)?.first().is_some_and(|oldest| *oldest > position))
}

/// A run folder that nothing can change through.
struct ReadOnly(Folder);

impl Disk for ReadOnly {
    fn list(&self, folder: &str) -> io::Result<Vec<String>> {
        self.0.list(folder)
    }

    fn open(&self, path: &str, _: bool) -> io::Result<Arc<dyn File>> {
        self.0.open_to_read(path)
    }

    fn rename(&self, _: &str, _: &str) -> io::Result<()> {
        Err(io::ErrorKind::ReadOnlyFilesystem.into())
    }

    fn remove(&self, _: &str) -> io::Result<()> {
        Err(io::ErrorKind::ReadOnlyFilesystem.into())
    }

    fn sync_folder(&self, _: &str) -> io::Result<()> {
        Err(io::ErrorKind::ReadOnlyFilesystem.into())
    }
}
