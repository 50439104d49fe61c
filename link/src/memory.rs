//! Memory that another process can change at any moment. All of this crate's `unsafe` is here.
#![allow(unsafe_code)]

// Rings take these from here, so that the model checker can put its own in their place.
pub(crate) use std::sync::atomic::{AtomicU64, fence};
use std::{
    ptr,
    sync::{Arc, atomic::AtomicU32},
    time::Duration,
};

use ipc_channel::ipc::IpcSharedMemory;
use nix::libc;
use serde::{Deserialize, Serialize, ser::Error};

enum Backing {
    /// An anonymous file, which the kernel frees with its last user.
    Shared(IpcSharedMemory),
    Private(Box<[AtomicU64]>),
}

/// A zeroed, 8-byte aligned range of memory. Clones are the same memory.
#[derive(Clone)]
pub(crate) struct Memory {
    base: *mut u8,
    len: usize,
    backing: Arc<Backing>,
}

// SAFETY: `base` stays valid while `backing` lives, and is reached only through atomics and raw
// copies, never through a reference to plain data.
unsafe impl Send for Memory {}
// SAFETY: as above.
unsafe impl Sync for Memory {}

impl Memory {
    /// Memory that can be sent to another process.
    pub fn shared(len: usize) -> Self {
        Self::map(IpcSharedMemory::from_byte(0, len))
    }

    /// Memory for this process alone.
    pub fn private(len: usize) -> Self {
        let words: Box<[AtomicU64]> = (0..len.div_ceil(8)).map(|_| AtomicU64::new(0)).collect();
        let backing = Arc::new(Backing::Private(words));
        let Backing::Private(words) = &*backing else { unreachable!("just made") };
        Self { base: words.as_ptr().cast_mut().cast(), len, backing }
    }

    fn map(mut memory: IpcSharedMemory) -> Self {
        // SAFETY: each `IpcSharedMemory` is a mapping of its own, and this one is ours alone. The
        // slice is neither read nor kept. It only yields a pointer that may be written through,
        // and `memory` is never dereferenced again, which would void that pointer.
        let bytes = unsafe { memory.deref_mut() };
        let (len, base) = (bytes.len(), bytes.as_mut_ptr());
        Self { base, len, backing: Arc::new(Backing::Shared(memory)) }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline]
    fn at(&self, offset: usize, len: usize) -> *mut u8 {
        assert!(offset <= self.len && len <= self.len - offset, "outside the shared memory");
        self.base.wrapping_add(offset)
    }

    #[inline]
    pub fn u64_at(&self, offset: usize) -> &AtomicU64 {
        assert!(offset.is_multiple_of(8));
        // SAFETY: in bounds, aligned, alive as long as `self`, and only ever used atomically.
        unsafe { AtomicU64::from_ptr(self.at(offset, 8).cast()) }
    }

    #[inline]
    pub fn u32_at(&self, offset: usize) -> &AtomicU32 {
        assert!(offset.is_multiple_of(4));
        // SAFETY: in bounds, aligned, alive as long as `self`, and only ever used atomically.
        unsafe { AtomicU32::from_ptr(self.at(offset, 4).cast()) }
    }

    #[inline]
    pub fn write(&self, offset: usize, bytes: &[u8]) {
        let to = self.at(offset, bytes.len());
        // SAFETY: in bounds, and `bytes` cannot lie inside, as no reference to it is given out.
        // A ring has one writer, since each end of a link opens once, and the ring's counters keep
        // its one reader away from this range.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), to, bytes.len()) }
    }

    /// Appends a copy to `out`. Only copies are parsed, so a faulty peer cannot change bytes
    /// after they were checked.
    #[inline]
    pub fn read(&self, offset: usize, len: usize, out: &mut Vec<u8>) {
        let from = self.at(offset, len);
        out.reserve(len);
        // SAFETY: both ranges are in bounds and apart, and the copy initialises the new length.
        unsafe {
            ptr::copy_nonoverlapping(from, out.as_mut_ptr().add(out.len()), len);
            out.set_len(out.len() + len);
        }
    }

    /// Sleeps while the word at `offset` is `expected`. May return early for no reason.
    pub fn sleep(&self, offset: usize, expected: u32, timeout: Duration) {
        let timeout = libc::timespec {
            tv_sec: timeout.as_secs().min(i32::MAX as u64) as _,
            tv_nsec: timeout.subsec_nanos() as _,
        };
        let word = self.u32_at(offset).as_ptr();
        // SAFETY: the kernel only reads the two pointers, which outlive the call.
        unsafe { libc::syscall(libc::SYS_futex, word, libc::FUTEX_WAIT, expected, &timeout) };
    }

    /// Wakes whoever sleeps on the word at `offset`.
    pub fn wake(&self, offset: usize) {
        // SAFETY: the kernel uses the pointer only as a key.
        unsafe {
            libc::syscall(libc::SYS_futex, self.u32_at(offset).as_ptr(), libc::FUTEX_WAKE, 1)
        };
    }
}

impl Serialize for Memory {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &*self.backing {
            Backing::Shared(memory) => memory.serialize(serializer),
            Backing::Private(_) => Err(S::Error::custom("private memory cannot be sent")),
        }
    }
}

impl<'de> Deserialize<'de> for Memory {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        IpcSharedMemory::deserialize(deserializer).map(Self::map)
    }
}
