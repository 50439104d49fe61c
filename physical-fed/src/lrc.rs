//! The Local RTI Component: one federate's queues, as a pure state machine.

use std::{
    collections::{BTreeMap, VecDeque},
    mem,
};

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use standfast_hla::{Callback, Delivery, LogicalTime, Order, Packed};

/// Turns one federate's deliveries into its callbacks.
///
/// The sequence of callbacks depends on the deliveries alone: not on when they are polled, and not
/// on whether the `Lrc` was serialized in between.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lrc {
    /// Callbacks whose place in the sequence is settled.
    ready: VecDeque<Packed>,
    /// The number and timestamp of each ready message that no later one undercuts. The first
    /// therefore has the least timestamp.
    ready_minima: VecDeque<(u64, LogicalTime)>,
    held: Vec<Packed>,
    /// By timestamp, then sender's name, then arrival.
    queue: BTreeMap<(LogicalTime, SmolStr, u64), Packed>,
    arrivals: u64,
    released: u64,
    bytes: usize,
}

impl Lrc {
    /// Follows the executive's next instruction.
    pub fn handle_delivery(&mut self, delivery: Delivery) {
        match delivery {
            Delivery::Now(callback) => self.pass_on(callback),
            Delivery::Grant(time) => {
                self.pass_on(Packed::new(&Callback::TimeAdvanceGrant { time }))
            }
            Delivery::Hold(callback) => {
                self.bytes += callback.bytes().len();
                self.held.push(callback);
            }
            Delivery::Queue { time, sender, callback } => {
                self.bytes += callback.bytes().len();
                self.queue.insert((time, sender, self.arrivals), callback);
                self.arrivals += 1;
            }
            Delivery::ReleaseHeld => self.ready.extend(self.held.drain(..)),
            Delivery::ReleaseBelow(bound) => {
                while let Some(first) = self.queue.first_entry()
                    && !bound.admits(first.key().0)
                {
                    let ((time, ..), callback) = first.remove_entry();
                    self.note_timestamp(time);
                    self.ready.push_back(callback);
                }
            }
            Delivery::ReleaseUnordered => {
                for ((time, ..), callback) in mem::take(&mut self.queue) {
                    self.bytes -= callback.bytes().len();
                    self.note_timestamp(time);
                    self.pass_on(in_receive_order(callback));
                }
            }
            Delivery::Discard => {
                for callback in self.held.drain(..).chain(mem::take(&mut self.queue).into_values())
                {
                    self.bytes -= callback.bytes().len();
                }
            }
        }
    }

    /// The next callback, if one is ready.
    pub fn poll_callback(&mut self) -> Option<Packed> {
        let callback = self.ready.pop_front()?;
        self.ready_minima.pop_front_if(|(number, _)| *number == self.released);
        self.released += 1;
        self.bytes -= callback.bytes().len();
        Some(callback)
    }

    /// Whether a callback is ready.
    pub fn has_callback(&self) -> bool {
        !self.ready.is_empty()
    }

    /// How many callbacks [`poll_callback`](Self::poll_callback) has ever returned.
    pub fn released(&self) -> u64 {
        self.released
    }

    /// How many callbacks are held, queued or ready.
    pub fn events(&self) -> usize {
        self.held.len() + self.queue.len() + self.ready.len()
    }

    /// The encoded size of those callbacks.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// The least timestamp among the messages that came through the timestamp-order queue and that
    /// [`poll_callback`](Self::poll_callback) has yet to return.
    pub fn earliest(&self) -> Option<LogicalTime> {
        let ready = self.ready_minima.front().map(|(_, time)| *time);
        let queued = self.queue.first_key_value().map(|((time, ..), _)| *time);
        ready.into_iter().chain(queued).min()
    }

    fn pass_on(&mut self, callback: Packed) {
        self.bytes += callback.bytes().len();
        self.ready.push_back(callback);
    }

    /// Records the timestamp of the message that becomes ready next.
    fn note_timestamp(&mut self, time: LogicalTime) {
        while self.ready_minima.pop_back_if(|(_, earlier)| *earlier >= time).is_some() {}
        self.ready_minima.push_back((self.released + self.ready.len() as u64, time));
    }
}

fn in_receive_order(packed: Packed) -> Packed {
    // What does not decode is passed on as it is, for the virtual federate to report.
    let Ok(mut callback) = packed.unpack() else { return packed };
    if let Some(envelope) = callback.envelope_mut() {
        envelope.received_order = Order::Receive;
    }
    Packed::new(&callback)
}
