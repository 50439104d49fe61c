//! The Local RTI Component: one federate's queues, as a pure state machine.

use std::{
    collections::{BTreeMap, VecDeque},
    mem,
};

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use standfast_hla::{
    Bound, Callback, Delivery, LogicalTime, Order, Packed, RetractionHandle, SaveCallback, Window,
};

/// A window carries copies of at most this much. For larger messages, asking costs little beside.
const MOST_PREVIEWED_BYTES: usize = 64 << 10;

/// Turns one federate's deliveries into its callbacks.
///
/// The sequence of callbacks depends on the deliveries alone: not on when they are polled, and not
/// on whether the `Lrc` was serialized in between.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lrc {
    /// Callbacks whose place in the sequence is settled.
    ready: VecDeque<Packed>,
    held: Vec<Packed>,
    /// The messages of each timestamp, in order of arrival, with their senders' names.
    queue: BTreeMap<LogicalTime, Vec<(SmolStr, Packed)>>,
    queued: usize,
    released: u64,
    bytes: usize,
}

impl Lrc {
    /// Follows the executive's next instruction.
    pub fn handle_delivery(&mut self, delivery: Delivery) {
        match delivery {
            Delivery::Now(callback) => self.pass_on(callback),
            Delivery::Grant(time) => {
                self.assert_released_below(time);
                self.pass_on(Packed::new(&Callback::TimeAdvanceGrant { time }))
            }
            Delivery::FlushGrant { time, optimistic } => {
                self.assert_released_below(time);
                self.pass_on(Packed::new(&Callback::FlushQueueGrant { time, optimistic }))
            }
            Delivery::Retract(message) => self.retract(message),
            Delivery::Hold(callback) => {
                self.bytes += callback.bytes().len();
                self.held.push(callback);
            }
            Delivery::Queue { time, sender, callback } => {
                self.bytes += callback.bytes().len();
                self.queue.entry(time).or_default().push((sender, callback));
                self.queued += 1;
            }
            Delivery::ReleaseHeld => self.ready.extend(self.held.drain(..)),
            Delivery::ReleaseBelow(bound) => {
                while let Some(messages) = self.pop_below(bound) {
                    self.release(messages);
                }
            }
            Delivery::ReleaseUnordered => {
                for mut messages in mem::take(&mut self.queue).into_values() {
                    for (_, callback) in &mut messages {
                        self.bytes -= callback.bytes().len();
                        *callback = in_receive_order(callback.clone());
                        self.bytes += callback.bytes().len();
                    }
                    self.release(messages);
                }
            }
            Delivery::Window(window) => self.offer(window),
            Delivery::Taken(time) => {
                while let Some(messages) = self.pop_below(Bound::after(time)) {
                    self.queued -= messages.len();
                    self.bytes -= size(&messages);
                }
            }
            Delivery::ReportQueues => self.report_queues(),
            Delivery::Restored(_) => {
                self.handle_delivery(Delivery::Discard);
                self.pass_on(Packed::new(&Callback::Save(SaveCallback::FederationRestored)));
            }
            Delivery::Discard => {
                (self.held, self.queue, self.queued) = Default::default();
                self.bytes = self.ready.iter().map(|callback| callback.bytes().len()).sum();
            }
        }
    }

    /// The next callback, if one is ready.
    #[inline]
    pub fn poll_callback(&mut self) -> Option<Packed> {
        let callback = self.ready.pop_front()?;
        self.released += 1;
        self.bytes -= callback.bytes().len();
        assert!(self.bytes == 0 || self.events() > 0, "an empty LRC counts {} bytes", self.bytes);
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
        self.held.len() + self.queued + self.ready.len()
    }

    /// The encoded size of those callbacks.
    pub fn bytes(&self) -> usize {
        self.bytes
    }

    /// Asserts that its counts are those of its queues. This reads every callback: keep it off the
    /// hot path.
    pub fn audit(&self) {
        let queued = || self.queue.values().flatten().map(|(_, callback)| callback);
        let all = self.ready.iter().chain(&self.held).chain(queued());
        let held = (queued().count(), all.map(|callback| callback.bytes().len()).sum());
        let counted = (self.queued, self.bytes);
        assert!(
            counted == held,
            "an LRC counts {counted:?} messages and bytes, and holds {held:?}"
        );
    }

    pub(crate) fn miscount(&mut self) {
        self.bytes += 1;
    }

    /// What is left in the queue at a grant would reach the model in its past.
    #[inline]
    fn assert_released_below(&self, grant: LogicalTime) {
        if let Some((first, _)) = self.queue.first_key_value() {
            assert!(*first >= grant, "a grant to {grant} passes a message queued for {first}");
        }
    }

    fn pass_on(&mut self, callback: Packed) {
        self.bytes += callback.bytes().len();
        self.ready.push_back(callback);
    }

    /// Passes on a window, with copies of its messages in the order of their release.
    fn offer(&mut self, mut window: Window) {
        let (mut previews, mut bytes) = (Vec::new(), 0);
        for (&time, messages) in &self.queue {
            bytes += size(messages);
            if !window.covers(time) || bytes > MOST_PREVIEWED_BYTES {
                window.bound = window.bound.min(Bound::at(time));
                break;
            }
            previews.extend(in_order(messages.clone()).map(|callback| (time, callback)));
        }
        self.pass_on(Packed::new(&Callback::Window(window, previews)));
    }

    /// Passes on the deliveries that would fill an empty LRC as this one is.
    #[cold]
    fn report_queues(&mut self) {
        let mut all = Vec::from_iter(self.held.iter().cloned().map(Delivery::Hold));
        for (&time, messages) in &self.queue {
            let queue = |(sender, callback)| Delivery::Queue { time, sender, callback };
            all.extend(messages.iter().cloned().map(queue));
        }
        self.pass_on(Packed::new(&Callback::Save(SaveCallback::Queues(all))));
    }

    fn retract(&mut self, message: RetractionHandle) {
        let Some(messages) = self.queue.get_mut(&message.time) else { return };
        let handle = |packed: &Packed| packed.unpack().ok()?.envelope()?.retraction_handle();
        for (_, gone) in messages.extract_if(.., |(_, it)| handle(it) == Some(message)) {
            self.bytes -= gone.bytes().len();
            self.queued -= 1;
        }
        if messages.is_empty() {
            self.queue.remove(&message.time);
        }
    }

    /// Removes the messages of the first timestamp, unless `bound` admits that.
    #[inline]
    fn pop_below(&mut self, bound: Bound) -> Option<Vec<(SmolStr, Packed)>> {
        let first = self.queue.first_entry().filter(|first| !bound.admits(*first.key()))?;
        Some(first.remove())
    }

    /// Makes the messages of one timestamp ready.
    fn release(&mut self, messages: Vec<(SmolStr, Packed)>) {
        self.queued -= messages.len();
        self.ready.extend(in_order(messages));
    }
}

/// The messages of one timestamp: by sender's name, then in sending order.
fn in_order(mut messages: Vec<(SmolStr, Packed)>) -> impl Iterator<Item = Packed> {
    messages.sort_by(|(a, _), (b, _)| a.cmp(b));
    messages.into_iter().map(|(_, callback)| callback)
}

fn size(messages: &[(SmolStr, Packed)]) -> usize {
    messages.iter().map(|(_, callback)| callback.bytes().len()).sum()
}

fn in_receive_order(packed: Packed) -> Packed {
    // What does not decode is passed on as it is, for the virtual federate to report.
    let Ok(mut callback) = packed.unpack() else { return packed };
    if let Some(envelope) = callback.envelope_mut() {
        envelope.received_order = Order::Receive;
    }
    Packed::new(&callback)
}
