//! Frames on a ring: a little-endian 32-bit length, then that many bytes of MessagePack.
//!
//! A frame may be larger than its ring. The reader gives it out only once it is whole, so the
//! last words of a dying writer are never seen.

use serde::{Deserialize, Serialize};

use crate::{Corrupt, ring::Ring};

/// The largest frame. It must hold a checkpoint, or all that a physical federate has queued.
pub const MAX_FRAME_BYTES: usize = 2 << 30;
const PREFIX_BYTES: usize = 4;
/// Buffers that one large frame has grown beyond this are given back.
const KEEP_BYTES: usize = 1 << 20;

/// Appends a frame, whose content `fill` appends, to `out`.
#[inline]
pub(crate) fn append_with(out: &mut Vec<u8>, fill: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.extend_from_slice(&[0; PREFIX_BYTES]);
    fill(out);
    let len = u32::try_from(out.len() - start - PREFIX_BYTES).unwrap_or(u32::MAX);
    out[start..start + PREFIX_BYTES].copy_from_slice(&len.to_le_bytes());
}

#[inline]
pub(crate) fn append(out: &mut Vec<u8>, message: &impl Serialize) {
    append_with(out, |out| rmp_serde::encode::write(out, message).expect("frames are plain data"));
}

/// The sending end of a stream. It never blocks: what does not fit waits in its backlog, which
/// callers bound by pushing only while it is small.
pub struct Writer {
    pub(crate) ring: Ring,
    buffer: Vec<u8>,
    sent: usize,
}

impl Writer {
    pub(crate) fn new(ring: Ring) -> Self {
        Self { ring, buffer: Vec::new(), sent: 0 }
    }

    /// Adds a frame to the backlog.
    #[inline]
    pub fn push(&mut self, message: &impl Serialize) {
        append(&mut self.buffer, message);
    }

    /// Adds an already encoded frame to the backlog.
    #[inline]
    pub fn push_bytes(&mut self, bytes: &[u8]) {
        append_with(&mut self.buffer, |out| out.extend_from_slice(bytes));
    }

    /// Adds bytes that were [taken](Reader::take_raw) from another stream to the backlog.
    pub fn push_raw(&mut self, bytes: &[u8]) {
        self.buffer.extend_from_slice(bytes);
    }

    /// Bytes pushed but not yet in the ring.
    #[inline]
    pub fn backlog(&self) -> usize {
        self.buffer.len() - self.sent
    }

    /// Moves what fits into the ring and wakes the reader. Says whether anything moved.
    #[inline]
    pub fn flush(&mut self) -> Result<bool, Corrupt> {
        if self.backlog() == 0 {
            return Ok(false);
        }
        let moved = self.ring.write(&self.buffer[self.sent..])?;
        self.sent += moved;
        if self.sent > self.backlog() {
            self.buffer.drain(..self.sent);
            self.buffer.shrink_to(KEEP_BYTES.max(2 * self.buffer.len()));
            self.sent = 0;
        }
        if moved > 0 {
            self.wake();
        }
        Ok(moved > 0)
    }

    /// Wakes the reader.
    #[inline]
    pub fn wake(&self) {
        self.ring.peer.ring();
    }
}

/// The receiving end of a stream.
pub struct Reader {
    ring: Ring,
    buffer: Vec<u8>,
    taken: usize,
}

impl Reader {
    pub(crate) fn new(ring: Ring) -> Self {
        Self { ring, buffer: Vec::new(), taken: 0 }
    }

    /// The length of the first buffered frame, if it is whole.
    #[inline]
    fn whole(&self) -> Result<Option<usize>, Corrupt> {
        let Some((prefix, rest)) = self.buffer[self.taken..].split_first_chunk() else {
            return Ok(None);
        };
        match u32::from_le_bytes(*prefix) as usize {
            len if len > MAX_FRAME_BYTES => Err(Corrupt(format!("a frame claims {len} bytes"))),
            len => Ok((len <= rest.len()).then_some(len)),
        }
    }

    /// Whether not even a part of a frame is there.
    #[inline]
    pub fn is_empty(&self) -> Result<bool, Corrupt> {
        Ok(self.taken == self.buffer.len() && self.ring.available()? == 0)
    }

    /// The next whole frame, if there is one.
    #[inline]
    pub fn next_bytes(&mut self) -> Result<Option<&[u8]>, Corrupt> {
        loop {
            if let Some(len) = self.whole()? {
                self.taken += PREFIX_BYTES + len;
                return Ok(Some(&self.buffer[self.taken - len..self.taken]));
            }
            let available = self.ring.available()?;
            if available == 0 {
                return Ok(None);
            }
            if self.taken > 0 {
                self.buffer.drain(..self.taken);
                self.buffer.shrink_to(KEEP_BYTES);
                self.taken = 0;
            }
            self.ring.read(available, &mut self.buffer);
        }
    }

    /// The next whole frame, decoded.
    #[inline]
    pub fn next_message<'a, T: Deserialize<'a>>(&'a mut self) -> Result<Option<T>, Corrupt> {
        self.next_bytes()?.map(crate::protocol::decode).transpose()
    }

    /// At most `most` of the next bytes, to be passed on unread. This end may not be used for
    /// frames as well.
    pub fn take_raw(&mut self, most: usize) -> Result<&[u8], Corrupt> {
        let len = self.ring.available()?.min(most);
        self.buffer.clear();
        if len > 0 {
            self.ring.read(len, &mut self.buffer);
        }
        Ok(&self.buffer)
    }

    /// Passes bytes on to `to` without looking at them. Says whether any moved. Neither end may
    /// be used for frames as well.
    #[inline]
    pub fn relay(&mut self, to: &mut Writer) -> Result<bool, Corrupt> {
        let len = match self.ring.available()? {
            0 => return Ok(false),
            available => to.ring.room(available)?,
        };
        if len > 0 {
            self.buffer.clear();
            self.ring.read(len, &mut self.buffer);
            to.ring.write(&self.buffer)?;
            to.wake();
        }
        Ok(len > 0)
    }
}
