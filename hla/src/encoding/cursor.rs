//! Positions in an encoding.
//!
//! The standard counts padding from the start of the enclosing record or array. That starts on the
//! largest boundary of its parts, so counting from the start of the whole value comes to the same.

use crate::{Exception, ExceptionKind::CouldNotDecode};

/// The boundary of an element count, which is an `HLAinteger32BE`.
pub(super) const COUNT_BOUNDARY: usize = 4;

/// An encoding being written.
#[derive(Debug, Default)]
pub struct Writer {
    bytes: Vec<u8>,
}

impl Writer {
    #[inline]
    pub(super) fn over(mut bytes: Vec<u8>) -> Self {
        bytes.clear();
        Self { bytes }
    }

    /// Pads with zeros up to the next multiple of `boundary`.
    #[inline]
    pub fn align(&mut self, boundary: usize) {
        self.bytes.resize(self.bytes.len().next_multiple_of(boundary.max(1)), 0);
    }

    /// Appends `bytes` as they are.
    #[inline]
    pub fn put(&mut self, bytes: &[u8]) {
        self.bytes.extend_from_slice(bytes);
    }

    /// Starts a variable array.
    pub(super) fn count(&mut self, count: usize, boundary: usize) {
        self.align(boundary);
        // A count that does not fit becomes one that no decoder accepts.
        self.put(&i32::try_from(count).unwrap_or(-1).to_be_bytes());
    }

    #[inline]
    pub(super) fn finish(self) -> Vec<u8> {
        self.bytes
    }
}

/// An encoding being read.
#[derive(Debug)]
pub struct Reader<'a> {
    rest: &'a [u8],
    position: usize,
    /// The largest boundary met, which is that of the whole value.
    boundary: usize,
}

impl<'a> Reader<'a> {
    pub(super) fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes, position: 0, boundary: 1 }
    }

    /// Skips the padding up to the next multiple of `boundary`.
    #[inline]
    pub fn align(&mut self, boundary: usize) -> Result<(), Exception> {
        self.boundary = self.boundary.max(boundary);
        self.take(self.padding(boundary)).map(drop)
    }

    /// The next `length` bytes.
    #[inline]
    pub fn take(&mut self, length: usize) -> Result<&'a [u8], Exception> {
        let (taken, rest) =
            self.rest.split_at_checked(length).ok_or_else(|| self.too_short(length))?;
        self.rest = rest;
        self.position += length;
        Ok(taken)
    }

    #[inline]
    pub(super) fn take_array<const N: usize>(&mut self) -> Result<[u8; N], Exception> {
        let mut bytes = [0; N];
        bytes.copy_from_slice(self.take(N)?);
        Ok(bytes)
    }

    #[inline]
    pub(super) fn left(&self) -> usize {
        self.rest.len()
    }

    /// Starts a variable array. The count is at most the number of bytes left.
    pub(super) fn count(&mut self, boundary: usize) -> Result<usize, Exception> {
        self.align(boundary)?;
        let count = i32::from_be_bytes(self.take_array()?);
        usize::try_from(count).ok().filter(|&count| count <= self.left()).ok_or_else(|| {
            mismatch(format!("an array claims {count} elements, and {} bytes follow", self.left()))
        })
    }

    /// Some encoders pad a value's end up to its own boundary. Anything more means another type.
    #[inline]
    pub(super) fn is_at_end(&self) -> bool {
        self.rest.is_empty()
            || (self.left() == self.padding(self.boundary) && self.rest.iter().all(|&it| it == 0))
    }

    pub(super) fn finish(self) -> Result<(), Exception> {
        if self.is_at_end() {
            return Ok(());
        }
        let (used, total) = (self.position, self.position + self.left());
        Err(mismatch(format!("the value ends after {used} of the {total} bytes")))
    }

    #[inline]
    fn padding(&self, boundary: usize) -> usize {
        self.position.next_multiple_of(boundary.max(1)) - self.position
    }

    #[cold]
    fn too_short(&self, length: usize) -> Exception {
        let (needed, total) = (self.position.saturating_add(length), self.position + self.left());
        mismatch(format!("the value needs at least {needed} bytes, and has {total}"))
    }
}

/// Bytes that do not fit the type asked for.
pub(super) fn mismatch(cause: String) -> Exception {
    CouldNotDecode.because(format!("{cause}; read it as the type that the sender wrote"))
}
