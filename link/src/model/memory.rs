//! `memory.rs` as the model checker sees it. A thread can be made to die at any access.
#![allow(unsafe_code)]

use std::{cell::Cell, ops::Deref, panic, sync::Arc, time::Duration};

pub(crate) use loom::sync::atomic::fence;
use loom::{
    cell::UnsafeCell,
    sync::{Condvar, Mutex, atomic},
};
use serde::{Deserialize, Serialize};

use crate::ring::HEADER_BYTES;

/// Only the first word of a cache line can be a futex, since each word slows the checker.
const LINE: usize = 64;

loom::thread_local!(static ACCESSES_LEFT: Cell<Option<usize>> = Cell::new(None));

struct Death;

/// Runs `life` for at most `accesses` accesses to memory. Says whether that cut it short.
pub(crate) fn dies_after(accesses: usize, life: impl FnOnce()) -> bool {
    ACCESSES_LEFT.with(|left| left.set(Some(accesses)));
    let outcome = panic::catch_unwind(panic::AssertUnwindSafe(life));
    ACCESSES_LEFT.with(|left| left.set(None));
    match outcome {
        Err(cause) if !cause.is::<Death>() => panic::resume_unwind(cause),
        outcome => outcome.is_err(),
    }
}

fn access() {
    if ACCESSES_LEFT.with(|left| left.replace(left.get().map(|it| it.saturating_sub(1)))) == Some(0)
    {
        panic::resume_unwind(Box::new(Death));
    }
}

/// Counts each use as an access.
#[derive(Default)]
pub(crate) struct Word<T>(T);
pub(crate) type AtomicU64 = Word<atomic::AtomicU64>;

impl<T> Deref for Word<T> {
    type Target = T;

    fn deref(&self) -> &T {
        access();
        &self.0
    }
}

#[derive(Clone)]
pub(crate) struct Memory(Arc<Cells>);

struct Cells {
    len: usize,
    words: Vec<AtomicU64>,
    futexes: Vec<Word<atomic::AtomicU32>>,
    /// Those after a ring's header.
    bytes: Vec<UnsafeCell<u8>>,
    kernel: Mutex<()>,
    sleepers: Condvar,
}

// SAFETY: loom runs one thread at a time, and fails the test if accesses to a cell are unordered.
unsafe impl Sync for Cells {}

impl Memory {
    pub fn shared(len: usize) -> Self {
        Self::private(len)
    }

    pub fn private(len: usize) -> Self {
        Self(Arc::new(Cells {
            len,
            words: (0..len / 8).map(|_| Word::default()).collect(),
            futexes: (0..len / LINE).map(|_| Word::default()).collect(),
            bytes: (HEADER_BYTES..len).map(|_| UnsafeCell::new(0)).collect(),
            kernel: Mutex::new(()),
            sleepers: Condvar::new(),
        }))
    }

    pub fn len(&self) -> usize {
        self.0.len
    }

    pub fn u64_at(&self, offset: usize) -> &AtomicU64 {
        &self.0.words[offset / 8]
    }

    pub fn u32_at(&self, offset: usize) -> &Word<atomic::AtomicU32> {
        assert!(offset.is_multiple_of(LINE));
        &self.0.futexes[offset / LINE]
    }

    pub fn write(&self, offset: usize, bytes: &[u8]) {
        for (index, byte) in (offset - HEADER_BYTES..).zip(bytes) {
            access();
            // SAFETY: see `Cells`.
            self.0.bytes[index].with_mut(|cell| unsafe { *cell = *byte });
        }
    }

    pub fn read(&self, offset: usize, len: usize, out: &mut Vec<u8>) {
        let cells = &self.0.bytes[offset - HEADER_BYTES..][..len];
        // SAFETY: see `Cells`.
        out.extend(cells.iter().map(|cell| cell.with(|byte| unsafe { *byte })));
    }

    /// Never times out, so that a lost wake-up is a deadlock.
    pub fn sleep(&self, offset: usize, expected: u32, _: Duration) {
        access();
        let kernel = self.0.kernel.lock().unwrap();
        if self.u32_at(offset).0.load(atomic::Ordering::Relaxed) == expected {
            drop(self.0.sleepers.wait(kernel));
        }
    }

    pub fn wake(&self, _: usize) {
        access();
        let _kernel = self.0.kernel.lock().unwrap();
        self.0.sleepers.notify_one();
    }
}

impl Serialize for Memory {
    fn serialize<S: serde::Serializer>(&self, _: S) -> Result<S::Ok, S::Error> {
        Err(serde::ser::Error::custom("a model's memory cannot be sent"))
    }
}

impl<'de> Deserialize<'de> for Memory {
    fn deserialize<D: serde::Deserializer<'de>>(_: D) -> Result<Self, D::Error> {
        Err(serde::de::Error::custom("a model's memory cannot be sent"))
    }
}
