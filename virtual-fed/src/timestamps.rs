//! Warning of times that are left to a race: a timestamp that is missing or has no effect, and a
//! start that waits for nobody. HLA allows these, but they are seldom what the model's author meant.
//! So is a time that a float rounds.

use standfast_hla::{Call, Distribution, InteractionClassHandle, LogicalTime, Order, Stamp};

use crate::{Event, Federate, mirror::Mirror};

/// Each warning is given once.
#[derive(Default)]
pub(crate) struct Warnings {
    of_timestamp: bool,
    of_no_timestamp: bool,
    of_start: bool,
    /// It has enabled time or subscribed, by the short calls, and has not synchronized since.
    pub unsynchronized: bool,
}

impl Federate {
    /// Looks at a call that the mirror has allowed.
    #[inline]
    pub(crate) fn note_sent(&mut self, call: &Call) {
        match stamp(call) {
            Some(Stamp { order: Order::Timestamp, .. }) => {}
            Some(_) => self.warn_of_timestamp(|mirror| why_sent_unordered(mirror, call)),
            None => self.note_unstamped(call),
        }
    }

    /// Updates are left alone, since first values and answers to requests seldom have a time.
    #[inline]
    fn note_unstamped(&mut self, call: &Call) {
        let forgotten = interaction(call).filter(|_| !self.warnings.of_no_timestamp);
        if let Some(name) = forgotten.and_then(|class| wants_time(self.mirror().ok()?, class)) {
            self.stream.host().warn(&format!(
                "{name} is sent without a time, so when it arrives, and whether before its \
                 receiver ends, is a race; give it a time"
            ));
            self.warnings.of_no_timestamp = true;
        }
    }

    /// Looks at a request to advance. A model that runs ahead can end before another has begun.
    #[inline]
    pub(crate) fn note_advance(&mut self) {
        if std::mem::take(&mut self.warnings.unsynchronized)
            && !self.warnings.of_start
            && self.setup.federates > Some(1)
            && self.mirror().is_ok_and(|mirror| mirror.declarations != Default::default())
        {
            self.warnings.of_start = true;
            self.stream.host().warn(
                "the model advances without having waited for the others, so which messages \
                 arrive is a race; call synchronize in every model, after subscribing and \
                 enabling time",
            );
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
    pub(crate) fn note_start(&mut self, asked_at: LogicalTime) {
        let time = self.logical_time();
        self.warnings.unsynchronized = true;
        if time > asked_at {
            self.warnings.of_start = true;
            self.stream.host().warn(&format!(
                "enable_time has moved the model to time {time}, which others happened to have \
                 reached; to start together, call synchronize after it in every model"
            ));
        }
    }

    fn warn_of_timestamp(&mut self, cause: impl FnOnce(&Mirror) -> Option<String>) {
        if self.warnings.of_timestamp {
            return;
        }
        if let Some(cause) = self.mirror().ok().and_then(cause) {
            self.warnings.of_timestamp = true;
            self.stream.host().warn(&format!(
                "a timestamp has no effect, so its message may arrive at any time: {cause}"
            ));
        }
    }
}

/// The name of a class that would go in timestamp order, if the model gave it a time.
fn wants_time(mirror: &Mirror, class: InteractionClassHandle) -> Option<&str> {
    let declared = mirror.model.interaction_class(class).ok()?;
    let order = mirror.orders.interaction(class).unwrap_or(declared.order);
    (mirror.clock.is_regulating() && order == Order::Timestamp).then_some(&declared.name)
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
