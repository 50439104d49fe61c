//! The executive's account of what waits in one federate's LRC.

use std::{collections::BTreeMap, mem};

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use standfast_hla::{Bound, ConnectionId, Delivery, LogicalTime, Packed, RetractionHandle};

use crate::{Out, retraction::Retractables};

/// How many timestamps of queued messages a window may span.
const MOST_PREVIEWED: usize = 256;

/// Every delivery that fills or empties an LRC goes through here, so that the two agree, and no
/// release is sent that would release nothing.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Mailbox {
    owner: ConnectionId,
    held: usize,
    /// How many messages are queued at each timestamp.
    timestamps: BTreeMap<LogicalTime, usize>,
    queued: usize,
    pub retractables: Retractables,
    /// Format 1 has no windows.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    preview: Option<Preview>,
}

/// The queued messages of which copies have gone out with a window.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Preview {
    /// The last one's timestamp.
    last: LogicalTime,
    /// Whether the model may still take the copies.
    open: bool,
    /// Receive-order messages that belong behind some of them, with those timestamps and their
    /// senders. They wait to learn which were taken.
    latecomers: Vec<(LogicalTime, SmolStr, Packed)>,
}

impl Mailbox {
    pub fn new(owner: ConnectionId) -> Self {
        Self {
            owner,
            held: 0,
            timestamps: BTreeMap::new(),
            queued: 0,
            retractables: Retractables::default(),
            preview: None,
        }
    }

    pub fn queued(&self) -> usize {
        self.queued
    }

    pub fn held(&self) -> usize {
        self.held
    }

    pub fn earliest(&self) -> Option<LogicalTime> {
        self.timestamps.first_key_value().map(|(time, _)| *time)
    }

    /// The last queued timestamp that is not after `time`.
    pub fn latest_until(&self, time: LogicalTime) -> Option<LogicalTime> {
        self.timestamps.range(..=time).next_back().map(|(time, _)| *time)
    }

    pub fn hold(&mut self, callback: Packed, out: &mut Out) {
        self.held += 1;
        out.push((self.owner, Delivery::Hold(callback)));
    }

    pub fn queue(&mut self, time: LogicalTime, sender: SmolStr, callback: Packed, out: &mut Out) {
        *self.timestamps.entry(time).or_default() += 1;
        self.queued += 1;
        out.push((self.owner, Delivery::Queue { time, sender, callback }));
    }

    /// Queues a receive-order message behind those stamped `time`, and says whether it could at once.
    pub fn queue_behind(
        &mut self,
        time: LogicalTime,
        sender: SmolStr,
        callback: Packed,
        out: &mut Out,
    ) -> bool {
        if let Some(preview) = self.preview.as_mut().filter(|it| it.open && time <= it.last) {
            preview.latecomers.push((time, sender, callback));
            return false;
        }
        self.queue(time, sender, callback, out);
        true
    }

    /// The first timestamp that a window cannot bring a copy of. None is copied twice, so a model
    /// that keeps giving its windows back pays little for them.
    pub fn preview_limit(&self) -> Option<LogicalTime> {
        let first = self.earliest()?;
        match self.preview.as_ref().is_some_and(|preview| first <= preview.last) {
            true => Some(first),
            false => self.timestamps.keys().nth(MOST_PREVIEWED).copied(),
        }
    }

    /// Notes that the messages which `bound` does not admit go out with a window.
    pub fn open_preview(&mut self, bound: Bound) {
        if let Some(&last) = self.timestamps.keys().take_while(|it| !bound.admits(**it)).last() {
            self.preview = Some(Preview { last, open: true, latecomers: Vec::new() });
        }
    }

    /// Drops the messages whose copies the model has taken, on its way to `time`.
    pub fn drop_taken(&mut self, time: LogicalTime, out: &mut Out) {
        if self.forget_below(Bound::after(time)).is_some() {
            out.push((self.owner, Delivery::Taken(time)));
        }
    }

    /// The model has given its window back, with the copies that it had not taken.
    pub fn close_preview(&mut self, out: &mut Out) {
        let Some(preview) = &mut self.preview else { return };
        preview.open = false;
        for (time, sender, callback) in mem::take(&mut preview.latecomers) {
            match self.timestamps.contains_key(&time) {
                true => self.queue(time, sender, callback, out),
                false => self.hold(callback, out),
            }
        }
    }

    pub fn release_held(&mut self, out: &mut Out) {
        if mem::take(&mut self.held) > 0 {
            out.push((self.owner, Delivery::ReleaseHeld));
        }
    }

    /// Releases the queued messages that `bound` does not admit, and returns the last one's time.
    pub fn release_below(&mut self, bound: Bound, out: &mut Out) -> Option<LogicalTime> {
        self.forget_below(bound).inspect(|_| out.push((self.owner, Delivery::ReleaseBelow(bound))))
    }

    fn forget_below(&mut self, bound: Bound) -> Option<LogicalTime> {
        let mut last = None;
        while let Some(first) = self.timestamps.first_entry()
            && !bound.admits(*first.key())
        {
            let (time, count) = first.remove_entry();
            self.queued -= count;
            last = Some(time);
        }
        assert!(
            self.timestamps.is_empty() == (self.queued == 0),
            "a queue's count of {} messages disagrees with its timestamps",
            self.queued
        );
        last
    }

    /// Releases the whole queue, in timestamp order.
    pub fn flush(&mut self, out: &mut Out) {
        if let Some((&last, _)) = self.timestamps.last_key_value() {
            self.forget_queue();
            out.push((self.owner, Delivery::ReleaseBelow(Bound::after(last))));
        }
    }

    /// Drops the `count` queued messages that were sent with this handle.
    pub fn retract(&mut self, message: RetractionHandle, count: usize, out: &mut Out) {
        let Some(queued) = self.timestamps.get_mut(&message.time) else { return };
        assert!(
            count <= *queued,
            "{count} messages at {} are retracted from a queue that has {queued}",
            message.time
        );
        *queued -= count;
        self.queued -= count;
        if *queued == 0 {
            self.timestamps.remove(&message.time);
        }
        out.push((self.owner, Delivery::Retract(message)));
    }

    pub fn release_unordered(&mut self, out: &mut Out) {
        if self.forget_queue() {
            out.push((self.owner, Delivery::ReleaseUnordered));
        }
    }

    pub fn discard(&mut self, out: &mut Out) {
        if self.forget_queue() | (mem::take(&mut self.held) > 0) {
            out.push((self.owner, Delivery::Discard));
        }
    }

    /// Returns whether anything was queued.
    fn forget_queue(&mut self) -> bool {
        self.timestamps.clear();
        self.preview = None;
        self.retractables.note_all_delivered();
        mem::take(&mut self.queued) > 0
    }
}
