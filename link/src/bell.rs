//! One word that a process sleeps on, however many links it serves.

use std::{sync::atomic::Ordering::*, time::Duration};

use serde::{Deserialize, Serialize};
use standfast_hla::{LogicalTime, TimeType};

use crate::memory::Memory;

/// Counts rings in its upper bits. The lowest bit says that the owner sleeps.
const WORD: usize = 0;
const ASLEEP: u32 = 1;
const RING: u32 = 2;
const PULSE: usize = 64;
const MARK: usize = 72;
const CROWDING: usize = 128;
const WAITERS: usize = 144;
const BYTES: usize = 192;

/// A process's doorbell, with a few counters that outlive the process.
///
/// The owner takes a [`Ticket`], looks for work, and if there is none waits with that ticket.
/// Whoever made work rings afterwards, so no work is slept through.
#[derive(Clone, Serialize, Deserialize)]
pub struct Bell(Memory);

/// A moment in a bell's history.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Ticket(u32);

impl Bell {
    /// A bell that can be sent to other processes.
    pub fn shared() -> Self {
        Self(Memory::shared(BYTES))
    }

    /// A bell for this process alone.
    pub fn private() -> Self {
        Self(Memory::private(BYTES))
    }

    /// The present moment.
    #[inline]
    pub fn ticket(&self) -> Ticket {
        Ticket(self.0.u32_at(WORD).load(Acquire) & !ASLEEP)
    }

    /// Tells the owner that there is work. A system call only if it sleeps.
    #[inline]
    pub fn ring(&self) {
        let word = self.0.u32_at(WORD);
        if word.fetch_add(RING, AcqRel) & ASLEEP != 0 {
            word.fetch_and(!ASLEEP, AcqRel);
            self.0.wake(WORD);
        }
    }

    /// Like [`ring`](Self::ring), and also wakes an owner whose last ringer died halfway.
    pub fn ring_surely(&self) {
        self.0.u32_at(WORD).fetch_add(RING, AcqRel);
        self.0.wake(WORD);
    }

    /// Sleeps unless the bell has rung since `ticket`. May return early for no reason.
    pub fn sleep(&self, ticket: Ticket, timeout: Duration) {
        let word = self.0.u32_at(WORD);
        if word.compare_exchange(ticket.0, ticket.0 | ASLEEP, AcqRel, Acquire).is_ok() {
            self.0.sleep(WORD, ticket.0 | ASLEEP, timeout);
            word.fetch_and(!ASLEEP, AcqRel);
        }
    }

    /// Shows that the owner is alive.
    #[inline]
    pub fn beat(&self) {
        let pulse = self.0.u64_at(PULSE);
        pulse.store(pulse.load(Relaxed).wrapping_add(1), Relaxed);
    }

    /// A number that changes while the owner is alive.
    pub fn pulse(&self) -> u64 {
        self.0.u64_at(PULSE).load(Relaxed)
    }

    /// Leaves a number for whoever finds the owner dead.
    #[inline]
    pub fn set_mark(&self, mark: u64) {
        self.0.u64_at(MARK).store(mark, Release);
    }

    /// The last [`set_mark`](Self::set_mark).
    pub fn mark(&self) -> u64 {
        self.0.u64_at(MARK).load(Acquire)
    }

    /// Shows how far the owner, a model, has come inside its window. Nothing but the status may
    /// depend on that.
    #[inline]
    pub fn show_time(&self, time: Option<LogicalTime>) {
        self.set_mark(match time {
            None => 0,
            Some(LogicalTime::Float(time)) => time.to_bits(),
            Some(LogicalTime::Integer(time)) => time.cast_unsigned(),
        });
    }

    /// The last [`show_time`](Self::show_time), or time 0.
    pub fn shown_time(&self, time_type: TimeType) -> Option<LogicalTime> {
        time_type.convert(match time_type {
            TimeType::Float64 => f64::from_bits(self.mark()).into(),
            TimeType::Integer64 => self.mark().cast_signed().into(),
        })
    }

    /// Tells the waiters that have this bell as their hub how many of them share a core.
    pub fn set_waiters_per_core(&self, waiters: u64) {
        self.0.u64_at(WAITERS).store(waiters, Relaxed);
    }

    #[inline]
    pub(crate) fn waiters_per_core(&self) -> u64 {
        self.0.u64_at(WAITERS).load(Relaxed)
    }

    /// Until when (in monotonic nanoseconds) nobody should yield, and how long that pause is.
    #[inline]
    pub(crate) fn crowding(&self) -> (u64, u64) {
        (self.0.u64_at(CROWDING).load(Relaxed), self.0.u64_at(CROWDING + 8).load(Relaxed))
    }

    pub(crate) fn set_crowding(&self, until: u64, pause: u64) {
        self.0.u64_at(CROWDING).store(until, Relaxed);
        self.0.u64_at(CROWDING + 8).store(pause, Relaxed);
    }
}
