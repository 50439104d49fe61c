//! Warning of times that are left to a race: a timestamp without effect, and a late start. HLA
//! allows both, but they are seldom what the model's author meant. So is a time that a float rounds.

use standfast_hla::{Call, Distribution, InteractionClassHandle, LogicalTime, Order, Stamp};

use crate::{Event, Federate, mirror::Mirror};

impl Federate {
    /// Looks at a call that the mirror has allowed.
    #[inline]
    pub(crate) fn note_sent(&mut self, call: &Call) {
        if stamp(call).is_some_and(|stamp| stamp.order == Order::Receive) {
            self.warn_of_timestamp(|mirror| why_sent_unordered(mirror, call));
        }
    }

    /// Looks at the messages of an advance.
    #[inline]
    pub(crate) fn note_received(&mut self, events: &[Event]) {
        if self.mirror().is_ok_and(|mirror| !mirror.clock.is_constrained()) {
            self.warn_of_timestamp(|_| events.iter().find_map(why_received_unordered));
        }
    }

    /// Looks at the time from which the federate regulates.
    pub(crate) fn note_start(&self, asked_at: LogicalTime) {
        let time = self.logical_time();
        if time > asked_at {
            self.stream.host().warn(&format!(
                "enable_time has moved the model to time {time}, which others happened to have \
                 reached; to start together, call synchronize after it in every model"
            ));
        }
    }

    fn warn_of_timestamp(&mut self, cause: impl FnOnce(&Mirror) -> Option<String>) {
        if self.warned_of_timestamp {
            return;
        }
        if let Some(cause) = self.mirror().ok().and_then(cause) {
            self.warned_of_timestamp = true;
            self.stream.host().warn(&format!(
                "a timestamp has no effect, so its message may arrive at any time: {cause}"
            ));
        }
    }
}

/// `None` if the model has chosen receive order itself.
fn why_sent_unordered(mirror: &Mirror, call: &Call) -> Option<String> {
    if !mirror.clock.is_regulating() {
        return Some("the sender does not regulate time; call enable_time first".into());
    }
    let name = match call {
        Call::UpdateAttributeValues { object, values, .. } => {
            let mut attributes = values.iter().map(|(attribute, _)| *attribute);
            let declared = attributes.find(|it| mirror.orders.attribute(*object, *it).is_none())?;
            &mirror.model.attribute(declared).ok()?.name
        }
        _ => {
            let class = interaction(call).filter(|it| mirror.orders.interaction(*it).is_none())?;
            &mirror.model.interaction_class(class).ok()?.name
        }
    };
    Some(format!(
        "the order of {name} is Receive; make it TimeStamp in the object model, or send it \
         without a time"
    ))
}

fn why_received_unordered(event: &Event) -> Option<String> {
    let envelope = event.callback().envelope()?;
    (envelope.sent_order == Order::Timestamp && envelope.received_order == Order::Receive).then(
        || {
            format!(
                "the receiver of {} is not time-constrained; call enable_time first",
                event.name()
            )
        },
    )
}

#[inline]
fn stamp(call: &Call) -> Option<Stamp> {
    match call {
        Call::UpdateAttributeValues { stamp, .. }
        | Call::SendInteraction { stamp, .. }
        | Call::SendDirectedInteraction { stamp, .. }
        | Call::DeleteObjectInstance { stamp, .. } => *stamp,
        Call::Distribution(call) => match **call {
            Distribution::SendInteraction { stamp, .. } => stamp,
            _ => None,
        },
        _ => None,
    }
}

fn interaction(call: &Call) -> Option<InteractionClassHandle> {
    match call {
        Call::SendInteraction { class, .. } | Call::SendDirectedInteraction { class, .. } => {
            Some(*class)
        }
        Call::Distribution(call) => match **call {
            Distribution::SendInteraction { class, .. } => Some(class),
            _ => None,
        },
        _ => None,
    }
}

/// `time` as a float, with one warning if that is another time.
#[inline]
pub(crate) fn rounded(time: LogicalTime) -> f64 {
    static WARNED: std::sync::Once = std::sync::Once::new();
    let float = time.as_f64();
    if time.exceeds_floats() && time != float.into() && time != time.time_type().final_time() {
        WARNED.call_once(|| {
            eprintln!(
                "standfast: warning: the time {time} is rounded to {float:.0} as an f64; use logical_time() \
                 and logical_end_time()"
            );
        });
    }
    float
}
