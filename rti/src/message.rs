//! A reflection, interaction or removal on its way to its receivers.

use smol_str::{SmolStr, format_smolstr};
use standfast_hla::{
    Bound, Callback, Delivery, Envelope, LogicalTime, Order, Packed, RetractionHandle, Values,
};

use crate::{Out, member::Member};

/// A callback with an envelope, encoded at most once for each order that it is received in.
pub(crate) struct Message {
    callback: Callback,
    sender: SmolStr,
    /// Set if it was sent in timestamp order.
    ordered_at: Option<LogicalTime>,
    retraction: Option<RetractionHandle>,
    in_receive_order: Option<Packed>,
    in_timestamp_order: Option<Packed>,
}

impl Message {
    pub fn new(mut callback: Callback) -> Self {
        let (sender, ordered_at) = callback.envelope_mut().map_or_else(Default::default, |sent| {
            (sent.sender_name.clone(), sent.time.filter(|_| sent.sent_order == Order::Timestamp))
        });
        let retraction = callback.envelope().and_then(Envelope::retraction_handle);
        Self {
            callback,
            sender,
            ordered_at,
            retraction,
            in_receive_order: None,
            in_timestamp_order: None,
        }
    }

    pub fn callback(&self) -> &Callback {
        &self.callback
    }

    /// Puts it after the simultaneous messages of every sender, and not only after its own.
    pub fn sort_last(&mut self) {
        self.sender = format_smolstr!("{}{}", char::MAX, self.sender);
    }

    /// Sends it in the order that sender and receiver both allow.
    pub fn send(&mut self, to: &mut Member, horizon: Option<Bound>, out: &mut Out) {
        if let Some(handle) = self.retraction {
            to.mailbox.retractables.note(handle, to.clock.is_constrained(), horizon);
        }
        match self.ordered_at {
            Some(time) if to.clock.is_constrained() => {
                to.assert_in_future(time, &self.sender, horizon);
                to.mailbox.queue(time, self.sender.clone(), self.packed(Order::Timestamp), out);
                to.handle_queue_change(horizon, out);
            }
            _ if to.takes_receive_order() => {
                out.push((to.id, Delivery::Now(self.packed(Order::Receive))));
            }
            _ => to.mailbox.hold(self.packed(Order::Receive), out),
        }
    }

    /// Sends it so that it overtakes nothing from the same sender that is stamped `time` or less.
    ///
    /// A receive-order message then waits in the timestamp-order queue. It joins a timestamp that
    /// is there already, so it changes no grant.
    pub fn send_behind(
        &mut self,
        time: Option<LogicalTime>,
        to: &mut Member,
        horizon: Option<Bound>,
        out: &mut Out,
    ) {
        match time.and_then(|time| to.mailbox.latest_until(time)) {
            Some(time) if self.ordered_at.is_none() => {
                let (sender, packed) = (self.sender.clone(), self.packed(Order::Receive));
                if !to.mailbox.queue_behind(time, sender, packed, out) {
                    to.recall(out);
                }
            }
            _ => self.send(to, horizon, out),
        }
    }

    fn packed(&mut self, order: Order) -> Packed {
        let packed = match order {
            Order::Receive => &mut self.in_receive_order,
            Order::Timestamp => &mut self.in_timestamp_order,
        };
        let pack = || {
            if let Some(envelope) = self.callback.envelope_mut() {
                envelope.received_order = order;
            }
            Packed::new(&self.callback)
        };
        packed.get_or_insert_with(pack).clone()
    }
}

/// The reduced copies of a message, for receivers that get only part of it. Those who get the same
/// part share one.
pub(crate) struct Parts<Key>(Vec<(Key, Message)>);

impl<Key: PartialEq> Parts<Key> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    pub fn get_or_make(&mut self, key: Key, make: impl FnOnce() -> Callback) -> &mut Message {
        let index = self.0.iter().position(|(made, _)| *made == key).unwrap_or_else(|| {
            self.0.push((key, Message::new(make())));
            self.0.len() - 1
        });
        &mut self.0[index].1
    }
}

/// A copy of the values whose handles are `wanted`.
pub(crate) fn select<Handle: Copy>(
    values: &Values<Handle>,
    wanted: impl Fn(Handle) -> bool,
) -> Values<Handle> {
    values.iter().filter(|(handle, _)| wanted(*handle)).cloned().collect()
}
