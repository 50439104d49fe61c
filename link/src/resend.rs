//! Frames that a model keeps until the supervisor has journaled them.

use std::collections::VecDeque;

use crate::{Corrupt, Writer, frame, protocol::Up};

/// The in-transit buffer of the upward direction.
#[derive(Default)]
pub struct Unacknowledged {
    buffer: Vec<u8>,
    /// Where `buffer` starts, in bytes pushed ever. The next two count the same way.
    base: u64,
    acknowledged: u64,
    sent: u64,
    /// For each kept frame, the count of journaled calls that frees it, and its end.
    frames: VecDeque<(u64, u64)>,
}

impl Unacknowledged {
    fn end(&self) -> u64 {
        self.base + self.buffer.len() as u64
    }

    /// Keeps `frame` until `calls` calls are journaled.
    #[inline]
    pub fn push(&mut self, frame: &Up<'_>, calls: u64) {
        frame::append(&mut self.buffer, frame);
        self.frames.push_back((calls, self.end()));
    }

    /// Frees what the journal's first `calls` calls cover.
    pub fn acknowledge(&mut self, calls: u64) {
        // A frame that this link has only begun to carry must still be finished.
        while let Some((_, end)) =
            self.frames.pop_front_if(|&mut (needs, end)| needs <= calls && end <= self.sent)
        {
            self.acknowledged = end;
        }
        let freed = (self.acknowledged - self.base) as usize;
        if freed > self.buffer.len() / 2 {
            self.buffer.drain(..freed);
            self.buffer.shrink_to((2 * self.buffer.len()).max(1 << 20));
            self.base = self.acknowledged;
        }
    }

    /// Starts again from the oldest kept frame, for a new link.
    pub fn rewind(&mut self) {
        self.sent = self.acknowledged;
    }

    /// Bytes kept.
    #[inline]
    pub fn kept(&self) -> usize {
        (self.end() - self.acknowledged) as usize
    }

    /// Whether the current link has taken every frame.
    #[inline]
    pub fn is_sent(&self) -> bool {
        self.sent == self.end()
    }

    /// Gives `writer` what fits, after its own backlog, without waking its reader. Frames may be
    /// pushed to `writer` itself only while [`is_sent`](Self::is_sent), or just after a rewind.
    #[inline]
    pub fn send(&mut self, writer: &mut Writer) -> Result<bool, Corrupt> {
        let flushed = writer.flush()?;
        if self.is_sent() || writer.backlog() > 0 {
            return Ok(flushed);
        }
        let moved = writer.ring.write(&self.buffer[(self.sent - self.base) as usize..])?;
        self.sent += moved as u64;
        Ok(flushed || moved > 0)
    }
}
