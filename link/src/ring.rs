//! A pipe of bytes in shared memory, for one writer and one reader.
//!
//! Each side keeps its own count privately and only publishes it, and checks the other's, so a
//! faulty peer can garble the bytes but cannot lead anyone outside the ring.

use std::sync::atomic::Ordering::*;

use crate::{
    Bell, Corrupt,
    memory::{AtomicU64, Memory, fence},
};

// A cache line each.
const WRITTEN: usize = 0;
const READ: usize = 64;
const WANTS_ROOM: usize = 128;
/// Two words that rings leave alone, and in which a link notes that its ends are open.
pub(crate) const SPARE: [usize; 2] = [WANTS_ROOM + 8, WANTS_ROOM + 16];
pub(crate) const HEADER_BYTES: usize = 192;

/// One side's view of a ring.
pub(crate) struct Ring {
    memory: Memory,
    /// Where its counters are, and where its bytes.
    header: usize,
    start: usize,
    /// A power of two.
    capacity: usize,
    /// How much this side has written or read, ever.
    count: u64,
    /// The writer's latest look at the reader's count.
    read: u64,
    /// The writer's count when it last rang for room.
    rung_at: Option<u64>,
    pub peer: Bell,
}

impl Ring {
    /// Ring number `index` of `rings`. All their counters come first, on one page, since each
    /// further page that a process touches after a switch costs it a page walk.
    pub fn new(
        memory: Memory,
        (index, rings): (usize, usize),
        capacity: usize,
        peer: Bell,
    ) -> Self {
        assert!(capacity.is_power_of_two());
        let (header, start) = (index * HEADER_BYTES, rings * HEADER_BYTES + index * capacity);
        Self { memory, header, start, capacity, count: 0, read: 0, rung_at: None, peer }
    }

    #[inline]
    fn word(&self, offset: usize) -> &AtomicU64 {
        self.memory.u64_at(self.header + offset)
    }

    /// Where the next `len` bytes lie: an offset, and how many fit before the ring wraps.
    #[inline]
    fn span(&self, len: usize) -> (usize, usize) {
        let at = self.count as usize & (self.capacity - 1);
        (self.start + at, len.min(self.capacity - at))
    }

    #[inline]
    fn filled(&self, written: u64, read: u64) -> Result<usize, Corrupt> {
        match written.checked_sub(read) {
            Some(filled) if filled <= self.capacity as u64 => Ok(filled as usize),
            _ => Err(Corrupt(format!("a ring claims {written} bytes written and {read} read"))),
        }
    }

    /// How many of `wanted` bytes fit. If not all, the reader will ring when it has made room.
    #[inline]
    pub fn room(&mut self, wanted: usize) -> Result<usize, Corrupt> {
        if self.capacity - self.filled(self.count, self.read)? < wanted {
            self.read = self.word(READ).load(Acquire);
        }
        if self.capacity - self.filled(self.count, self.read)? < wanted {
            self.word(WANTS_ROOM).store(1, Relaxed);
            // Pairs with the fence in `read`: it sees the wish, or this side sees the room.
            fence(SeqCst);
            self.read = self.word(READ).load(Acquire);
            // The reader may be asleep on bytes that were published quietly. Ringing again for the
            // same bytes would keep two processes that are both held up waking each other.
            if self.rung_at.replace(self.count) != Some(self.count) {
                self.peer.ring();
            }
        }
        Ok(wanted.min(self.capacity - self.filled(self.count, self.read)?))
    }

    /// Publishes as much of `bytes` as fits, without ringing, and says how much that was.
    #[inline]
    pub fn write(&mut self, bytes: &[u8]) -> Result<usize, Corrupt> {
        let len = self.room(bytes.len())?;
        if len > 0 {
            let (at, first) = self.span(len);
            self.memory.write(at, &bytes[..first]);
            self.memory.write(self.start, &bytes[first..len]);
            self.count += len as u64;
            self.word(WRITTEN).store(self.count, Release);
        }
        Ok(len)
    }

    /// How many bytes wait to be read.
    #[inline]
    pub fn available(&self) -> Result<usize, Corrupt> {
        self.filled(self.word(WRITTEN).load(Acquire), self.count)
    }

    /// Appends `len` bytes, no more than are [`available`](Self::available), to `out`.
    #[inline]
    pub fn read(&mut self, len: usize, out: &mut Vec<u8>) {
        let (at, first) = self.span(len);
        self.memory.read(at, first, out);
        self.memory.read(self.start, len - first, out);
        self.count += len as u64;
        self.word(READ).store(self.count, Release);
        fence(SeqCst);
        if self.word(WANTS_ROOM).load(Relaxed) != 0 {
            self.word(WANTS_ROOM).swap(0, AcqRel);
            self.peer.ring();
        }
    }
}
