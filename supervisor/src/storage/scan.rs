//! Finding where the journal ends, and telling a torn tail from damage.

use std::sync::Arc;

use super::{
    Disk, File, JOURNAL, failed,
    journal::{damaged, segment_path},
    record::{HEADER_BYTES, Window},
};
use crate::{Fatal, stored::Tip};

/// A disk loses writes in whole, aligned pieces of at least this size.
const SECTOR_BYTES: u64 = 512;

/// The whole records of a journal.
#[derive(Default)]
pub(crate) struct Scan {
    pub end: Tip,
    /// The most that any of them says was durable.
    pub synced: u64,
    /// The segments to keep, from the first one scanned.
    pub segments: usize,
    /// Whether one of the records ends at the tip that was looked for.
    pub found: bool,
    pub dropped_bytes: u64,
}

pub(super) struct Segment {
    pub start: u64,
    pub size: u64,
    pub file: Arc<dyn File>,
    pub window: Window,
}

impl Segment {
    pub fn open(disk: &dyn Disk, start: u64) -> Result<Self, Fatal> {
        let path = segment_path(start);
        let file = disk.open(&path, false).map_err(failed("open", &path))?;
        let size = file.size().map_err(failed("read", &path))?;
        Ok(Self { start, size, file, window: Window::default() })
    }

    fn header(&mut self, offset: u64) -> Result<Option<super::record::Header>, Fatal> {
        let record = self.window.record(&*self.file, self.size, self.start, offset);
        let record = record.map_err(|error| failed("read", &segment_path(self.start))(error))?;
        Ok(record.map(|(header, _)| header))
    }

    /// The offset of the first whole record at or after `offset`, and the most that any of them
    /// says was synced.
    fn survivors(&mut self, mut offset: u64) -> Result<Option<(u64, u64)>, Fatal> {
        let mut found = None;
        while offset + HEADER_BYTES as u64 <= self.size {
            let Some(header) = self.header(offset)? else {
                offset += 1;
                continue;
            };
            found = Some((found.map_or(offset, |(first, _)| first), header.synced));
            offset += header.record_bytes();
        }
        Ok(found)
    }

    /// Whether `from..to` has zeros where a write that never reached the disk would leave them:
    /// up to the end of a sector, from its start or from the start of the record.
    fn has_hole(&mut self, mut from: u64, to: u64) -> Result<bool, Fatal> {
        while from < to {
            let len = SECTOR_BYTES - from % SECTOR_BYTES;
            let bytes = self.window.get(&*self.file, self.size, from, len as usize);
            let bytes = bytes.map_err(|error| failed("read", &segment_path(self.start))(error))?;
            if bytes.iter().all(|byte| *byte == 0) {
                return Ok(true);
            }
            from += len;
        }
        Ok(false)
    }
}

/// Checks every record of `segments`, and drops a torn tail. `alive` is called now and then.
pub(crate) fn scan(
    disk: &dyn Disk,
    segments: &[u64],
    wanted: Option<Tip>,
    alive: &dyn Fn(),
) -> Result<Scan, Fatal> {
    let mut scan = Scan::default();
    for (index, &start) in segments.iter().enumerate() {
        let mut segment = Segment::open(disk, start)?;
        scan.end = Tip { position: start, chain: 0 };
        scan.segments = index + 1;
        while let Some(header) = segment.header(scan.end.position - start)? {
            scan.end.step(header.record_bytes(), header.checksum);
            scan.synced = scan.synced.max(header.synced);
            scan.found |= Some(scan.end) == wanted;
            alive();
        }
        let later = &segments[index + 1..];
        let offset = scan.end.position - start;
        if offset < segment.size || later.first().is_some_and(|next| *next != scan.end.position) {
            judge(disk, &mut segment, offset, later)?;
            scan.dropped_bytes = drop_tail(disk, &segment, offset, later)?;
            break;
        }
    }
    Ok(scan)
}

/// Refuses unless what starts at `offset` is what a crash can leave.
pub(super) fn judge(
    disk: &dyn Disk,
    segment: &mut Segment,
    offset: u64,
    later: &[u64],
) -> Result<(), Fatal> {
    let here = segment.survivors(offset + 1)?;
    let mut synced = here.map(|(_, synced)| synced);
    for &start in later {
        synced = synced.max(Segment::open(disk, start)?.survivors(0)?.map(|(_, synced)| synced));
    }
    let Some(synced) = synced else { return Ok(()) };
    let cut_short =
        here.is_none() && later.first().is_some_and(|next| segment.start + segment.size < *next);
    let lost = cut_short || segment.has_hole(offset, here.map_or(segment.size, |(at, _)| at))?;
    match lost && synced <= segment.start + offset {
        true => Ok(()),
        false if cut_short => Err(damaged(segment.start, offset, "what follows here is missing")),
        false => Err(damaged(segment.start, offset, "a checksum does not match")),
    }
}

/// The journal is settled afterwards, which makes this durable.
fn drop_tail(disk: &dyn Disk, segment: &Segment, offset: u64, later: &[u64]) -> Result<u64, Fatal> {
    let mut dropped = segment.size - offset;
    for &start in later.iter().rev() {
        dropped += Segment::open(disk, start)?.size;
        disk.remove(&segment_path(start)).map_err(failed("remove", &segment_path(start)))?;
    }
    disk.sync_folder(JOURNAL).map_err(failed("sync", JOURNAL))?;

    segment.file.truncate(offset).map_err(failed("truncate", &segment_path(segment.start)))?;
    Ok(dropped)
}
