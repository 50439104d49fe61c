//! The in-transit buffer of the downward direction, for one receiver.
//!
//! It is a copy of the receiver's LRC that lags at the last callback which the *model* has
//! consumed, plus the deliveries since. Restoring a physical federate is sending it both. Fossil
//! collection is letting the copy catch up: whatever it releases is gone, and nothing else is.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};
use standfast_hla::{Delivery, LogicalTime};
use standfast_physical_fed::Lrc;

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Outbox {
    base: Lrc,
    log: VecDeque<Delivery>,
    log_bytes: usize,
    /// The number of the next delivery. Less than the ledger's count if the outbox is *behind*:
    /// it was full or was rewound, and the journal has to supply the rest.
    next: u64,
    /// Callbacks that the model has consumed.
    confirmed: u64,
    /// The latest grant among them, and the one that `base` is about to release.
    confirmed_time: Option<LogicalTime>,
    ready_grant: Option<LogicalTime>,
    /// Set while a physical federate follows this outbox.
    #[serde(skip)]
    follower: Option<Follower>,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Follower {
    /// How much of the log it has.
    sent: usize,
    unsent_bytes: usize,
    /// Something unsent gives the model a callback.
    urgent: bool,
}

/// What a delivery costs in memory, roughly.
fn size(delivery: &Delivery) -> usize {
    const OVERHEAD_BYTES: usize = 64;
    OVERHEAD_BYTES + delivery.callback().map_or(0, |callback| callback.bytes().len())
}

impl Outbox {
    pub fn next(&self) -> u64 {
        self.next
    }

    /// The earliest callback that it can still supply.
    pub fn released(&self) -> u64 {
        self.base.released()
    }

    /// The model's last grant, or less if a restore is about to take it back. Not for the hot path.
    pub fn confirmed_time(&self) -> Option<LogicalTime> {
        let to_come = self.log.iter().filter_map(Delivery::granted).chain(self.ready_grant);
        Some(to_come.fold(self.confirmed_time?, LogicalTime::min))
    }

    /// Memory in use. The part that waits in the LRC's queues cannot be left in the journal.
    pub fn bytes(&self) -> usize {
        self.log_bytes + self.base.bytes() + 64 * self.base.events()
    }

    pub fn events(&self) -> usize {
        self.base.events() + self.log.iter().filter(|entry| entry.callback().is_some()).count()
    }

    pub fn has_room(&self, budget: usize) -> bool {
        self.log_bytes < budget
    }

    /// Takes delivery `number` if it is the next one and there is room.
    #[inline]
    pub fn offer(&mut self, number: u64, delivery: Delivery, budget: usize) {
        if number == self.next && self.has_room(budget) {
            self.push(delivery);
        }
    }

    #[inline]
    fn push(&mut self, delivery: Delivery) {
        let size = size(&delivery);
        if let Some(follower) = &mut self.follower {
            follower.unsent_bytes += size;
            follower.urgent |= !delivery.only_queues();
        }
        self.log_bytes += size;
        self.log.push_back(delivery);
        self.next += 1;
    }

    /// Notes that the model has consumed `seen` callbacks, and collects.
    #[inline]
    pub fn confirm(&mut self, seen: u64) {
        if seen > self.confirmed {
            self.confirmed = seen;
            self.collect();
        }
    }

    /// Notes a time that the model has granted itself, after the callbacks that it has confirmed.
    pub fn confirm_time(&mut self, time: LogicalTime) {
        if self.is_on_target() {
            self.confirmed_time = Some(time);
        }
    }

    /// Moves the base on, as far as the model and the follower have both come.
    pub fn collect(&mut self) {
        loop {
            if self.base.has_callback() {
                if self.base.released() >= self.confirmed {
                    return;
                }
                self.base.poll_callback();
                self.confirmed_time = self.ready_grant.take().or(self.confirmed_time);
                continue;
            }
            if let Some(follower) = &mut self.follower {
                let Some(sent) = follower.sent.checked_sub(1) else { return };
                follower.sent = sent;
            }
            let Some(delivery) = self.log.pop_front() else { return };
            self.log_bytes -= size(&delivery);
            assert!(self.log_bytes == 0 || !self.log.is_empty(), "an empty outbox counts bytes");
            if let Some(time) = delivery.granted() {
                self.ready_grant = Some(time);
            }
            self.base.handle_delivery(delivery);
        }
    }

    /// Forgets the follower, and aims for a model that has consumed `seen` callbacks, which is
    /// at least [`released`](Self::released).
    pub fn aim(&mut self, seen: u64) {
        assert!(self.released() <= seen, "callback {seen} is wanted, and was collected");
        self.follower = None;
        self.confirmed = seen;
        self.collect();
    }

    /// The LRC after every delivery here, with only the messages that must still wait.
    pub fn into_waiting(mut self) -> Lrc {
        self.log.into_iter().for_each(|delivery| self.base.handle_delivery(delivery));
        while self.base.poll_callback().is_some() {}
        self.base
    }

    pub fn unfollow(&mut self) {
        self.follower = None;
    }

    /// Whether the base has reached the model.
    pub fn is_on_target(&self) -> bool {
        self.base.released() == self.confirmed
    }

    /// Starts a follower, which must be given the returned LRC and then every unsent delivery.
    pub fn follow(&mut self) -> &Lrc {
        assert!(self.is_on_target(), "a follower would start at another callback than its model");
        self.follower = Some(Follower { sent: 0, unsent_bytes: self.log_bytes, urgent: true });
        &self.base
    }

    /// Whether it is worth waking the follower: messages that it would only queue can wait until
    /// there are `batch_bytes` of them.
    #[inline]
    pub fn is_due(&self, batch_bytes: usize) -> bool {
        self.follower.as_ref().is_some_and(|follower| {
            follower.unsent_bytes > 0 && (follower.urgent || follower.unsent_bytes >= batch_bytes)
        })
    }

    #[inline]
    pub fn poll_unsent(&mut self) -> Option<&Delivery> {
        let follower = self.follower.as_mut()?;
        let delivery = self.log.get(follower.sent)?;
        follower.sent += 1;
        follower.unsent_bytes -= size(delivery);
        follower.urgent &= follower.unsent_bytes > 0;
        Some(delivery)
    }

    /// Whether nothing in it will give the model another callback.
    pub fn is_drained(&self) -> bool {
        !self.base.has_callback() && self.log.iter().all(Delivery::only_queues)
    }

    /// Asserts that its counts are those of its content. Not for the hot path.
    pub fn audit(&self) {
        let (counted, held) = (self.log_bytes, self.log.iter().map(size).sum::<usize>());
        assert!(counted == held, "an outbox counts {counted} bytes, and holds {held}");
        assert!(self.released() <= self.confirmed, "a callback was collected unconsumed");
        self.base.audit();
    }

    /// Drops everything, for a model that will not come back.
    pub fn close(&mut self) {
        let Self { next, confirmed_time, .. } = *self;
        *self = Self { next, confirmed_time, ..Self::default() };
    }
}
