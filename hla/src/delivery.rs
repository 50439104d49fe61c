//! The stream from the executive to one federate's Local RTI Component (LRC).

use std::{cell::RefCell, fmt, sync::Arc};

use serde::{Deserialize, Serialize, de};
use smol_str::SmolStr;

use crate::{Bound, Callback, DecodeError, LogicalTime, RetractionHandle, Window};

/// One instruction to an LRC. Its callbacks are a pure function of these.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Delivery {
    /// Pass this on at once.
    #[serde(rename = "n")]
    Now(Packed),
    /// Keep this receive-order message until [`Delivery::ReleaseHeld`].
    #[serde(rename = "h")]
    Hold(Packed),
    /// Keep this message in the timestamp-order queue.
    #[serde(rename = "q")]
    Queue {
        /// Its timestamp.
        time: LogicalTime,
        /// Its sender's name, which orders simultaneous messages.
        sender: SmolStr,
        /// The message.
        callback: Packed,
    },
    /// Pass on the held receive-order messages.
    #[serde(rename = "rh")]
    ReleaseHeld,
    /// Pass on, in order, the queued messages that the bound does not admit.
    #[serde(rename = "rq")]
    ReleaseBelow(Bound),
    /// The federate is no longer constrained: pass on the whole queue as receive-order messages.
    #[serde(rename = "ru")]
    ReleaseUnordered,
    /// The federate has resigned: drop what is held or queued.
    #[serde(rename = "x")]
    Discard,
    /// Pass on a `timeAdvanceGrant`.
    #[serde(rename = "g")]
    Grant(LogicalTime),
    /// Pass on a `flushQueueGrant`.
    #[serde(rename = "f")]
    FlushGrant {
        /// The granted time.
        time: LogicalTime,
        /// The optimistic time.
        optimistic: LogicalTime,
    },
    /// Drop the queued messages that were sent with this handle.
    #[serde(rename = "rt")]
    Retract(RetractionHandle),
    /// Pass on a copy of what is held or queued, for a save.
    ReportQueues,
    /// Drop what is held or queued, and pass on `federationRestored`. The federate is at this time.
    Restored(LogicalTime),
    /// Pass on a window, with copies of the queued messages that lie in it. If they are too large,
    /// shorten it.
    #[serde(rename = "w")]
    Window(Window),
    /// Drop the queued messages up to and at this time: the model has had their copies.
    #[serde(rename = "t")]
    Taken(LogicalTime),
}

impl Delivery {
    /// The encoded callback that it carries.
    #[inline]
    pub fn callback(&self) -> Option<&Packed> {
        match self {
            Self::Now(callback) | Self::Hold(callback) | Self::Queue { callback, .. } => {
                Some(callback)
            }
            Self::ReleaseHeld
            | Self::ReleaseBelow(_)
            | Self::ReleaseUnordered
            | Self::Discard
            | Self::Grant(_)
            | Self::FlushGrant { .. }
            | Self::Retract(_)
            | Self::ReportQueues
            | Self::Restored(_)
            | Self::Window(_)
            | Self::Taken(_) => None,
        }
    }

    /// The time that it grants, or restores.
    #[inline]
    pub fn granted(&self) -> Option<LogicalTime> {
        match self {
            Self::Grant(time) | Self::FlushGrant { time, .. } | Self::Restored(time) => Some(*time),
            Self::Now(_)
            | Self::Hold(_)
            | Self::Queue { .. }
            | Self::ReleaseHeld
            | Self::ReleaseBelow(_)
            | Self::ReleaseUnordered
            | Self::Discard
            | Self::Retract(_)
            | Self::ReportQueues
            | Self::Window(_)
            | Self::Taken(_) => None,
        }
    }

    /// Whether it only changes what the LRC keeps, so that the model gets nothing yet.
    #[inline]
    pub fn only_queues(&self) -> bool {
        match self {
            Self::Hold(_) | Self::Queue { .. } | Self::Retract(_) | Self::Taken(_) => true,
            Self::Now(_)
            | Self::ReleaseHeld
            | Self::ReleaseBelow(_)
            | Self::ReleaseUnordered
            | Self::Discard
            | Self::Grant(_)
            | Self::FlushGrant { .. }
            | Self::ReportQueues
            | Self::Restored(_)
            | Self::Window(_) => false,
        }
    }
}

/// An encoded callback. It is encoded once for all its receivers, and nothing on its way to a
/// model needs to decode it.
#[derive(Clone, PartialEq)]
pub struct Packed(Arc<[u8]>);

impl Packed {
    /// Encodes `callback`.
    pub fn new(callback: &Callback) -> Self {
        thread_local!(static SCRATCH: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) });
        const KEEP_BYTES: usize = 1 << 16;
        SCRATCH.with_borrow_mut(|scratch| {
            callback.encode(scratch);
            let packed = Self(Arc::from(scratch.as_slice()));
            scratch.clear();
            scratch.shrink_to(KEEP_BYTES);
            packed
        })
    }

    /// Decodes the callback.
    pub fn unpack(&self) -> Result<Callback, DecodeError> {
        Callback::decode(&self.0)
    }

    /// The MessagePack encoding.
    pub fn bytes(&self) -> &[u8] {
        &self.0
    }
}

impl fmt::Debug for Packed {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.unpack() {
            Ok(callback) => callback.fmt(f),
            Err(error) => write!(f, "<{error}>"),
        }
    }
}

impl Serialize for Packed {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_bytes(&self.0)
    }
}

impl<'de> Deserialize<'de> for Packed {
    fn deserialize<D: de::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct Bytes;
        impl de::Visitor<'_> for Bytes {
            type Value = Packed;
            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("an encoded callback")
            }
            fn visit_bytes<E>(self, bytes: &[u8]) -> Result<Packed, E> {
                Ok(Packed(Arc::from(bytes)))
            }
        }
        deserializer.deserialize_bytes(Bytes)
    }
}
