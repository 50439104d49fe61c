//! The checksummed unit of journal segments and snapshots.

use std::io;

use standfast_hla::{Format, UnknownFormat};

use super::File;

pub(crate) const HEADER_BYTES: usize = 21;
/// Small records are read this many bytes at a time.
const READ_AHEAD_BYTES: usize = 64 << 10;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Header {
    version: u8,
    pub len: u32,
    /// The journal was durable up to here when this record was written.
    pub synced: u64,
    pub checksum: u32,
}

/// The header's checksum covers the position too, so a record is valid only where it was written.
fn header_checksum(fields: &[u8], position: u64) -> [u8; 4] {
    let mut hasher = crc32fast::Hasher::new_with_initial(position as u32 ^ (position >> 32) as u32);
    hasher.update(fields);
    hasher.finalize().to_le_bytes()
}

/// Fills in the header that `record` has left room for, and returns the content's checksum.
pub(crate) fn seal(record: &mut [u8], format: Format, position: u64, synced: u64) -> u32 {
    let (header, content) = record.split_at_mut(HEADER_BYTES);
    let checksum = crc32fast::hash(content);
    header[0] = format.number();
    header[1..5].copy_from_slice(&(content.len() as u32).to_le_bytes());
    header[5..13].copy_from_slice(&synced.to_le_bytes());
    header[13..17].copy_from_slice(&checksum.to_le_bytes());
    let own = header_checksum(&header[..17], position);
    header[17..].copy_from_slice(&own);
    checksum
}

impl Header {
    /// The header at the start of `bytes`, if one was written for `position`.
    pub fn parse(bytes: &[u8], position: u64) -> Option<Self> {
        let (&version, rest) = bytes.split_first().filter(|(version, _)| **version != 0)?;
        let (len, rest) = rest.split_first_chunk()?;
        let (synced, rest) = rest.split_first_chunk()?;
        let (checksum, rest) = rest.split_first_chunk()?;
        let synced = u64::from_le_bytes(*synced);
        let own = *rest.first_chunk()?;
        (synced <= position && header_checksum(&bytes[..17], position) == own).then_some(Self {
            version,
            len: u32::from_le_bytes(*len),
            synced,
            checksum: u32::from_le_bytes(*checksum),
        })
    }

    pub fn format(&self) -> Result<Format, UnknownFormat> {
        self.version.try_into()
    }

    pub fn record_bytes(&self) -> u64 {
        HEADER_BYTES as u64 + u64::from(self.len)
    }
}

/// Reads records from one file, through a buffer.
#[derive(Default)]
pub(crate) struct Window {
    offset: u64,
    bytes: Vec<u8>,
}

impl Window {
    /// Up to `len` bytes at `offset`, of a file whose first `size` bytes no longer change.
    pub fn get(
        &mut self,
        file: &dyn File,
        size: u64,
        offset: u64,
        len: usize,
    ) -> io::Result<&[u8]> {
        let left = size.saturating_sub(offset) as usize;
        let len = len.min(left);
        if offset < self.offset || offset + len as u64 > self.offset + self.bytes.len() as u64 {
            self.offset = offset;
            self.bytes = vec![0; len.max(READ_AHEAD_BYTES).min(left)];
            file.read(offset, &mut self.bytes).inspect_err(|_| self.bytes.clear())?;
        }
        Ok(&self.bytes[(offset - self.offset) as usize..][..len])
    }

    /// The record at `offset` of a file that starts at position `start`, unless it is torn or
    /// damaged.
    pub fn record(
        &mut self,
        file: &dyn File,
        size: u64,
        start: u64,
        offset: u64,
    ) -> io::Result<Option<(Header, &[u8])>> {
        let bytes = self.get(file, size, offset, HEADER_BYTES)?;
        let Some(header) = Header::parse(bytes, start + offset) else { return Ok(None) };
        header.format().map_err(|why| io::Error::other(format!("it {why}")))?;
        let content = self.get(file, size, offset + HEADER_BYTES as u64, header.len as usize)?;
        let whole = content.len() == header.len as usize;
        Ok((whole && crc32fast::hash(content) == header.checksum).then_some((header, content)))
    }
}
