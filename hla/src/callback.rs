//! What the RTI tells a federate.
//!
//! Buffered callbacks are stored in snapshots: variant names and the order of fields are a file
//! format.

use std::{collections::BTreeSet, sync::Arc};

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use smol_str::SmolStr;

use crate::{
    AttributeHandle, Bound, Exception, FederateHandle, InteractionClassHandle, LogicalTime,
    ObjectClassHandle, ObjectHandle, Order, ParameterHandle, TimeType, Values, fom::ObjectModel,
};

/// What comes with every reflection, interaction and removal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Envelope {
    /// The producing federate.
    pub sender: FederateHandle,
    /// Its name, which outlives its membership.
    pub sender_name: SmolStr,
    /// The user-supplied tag.
    pub tag: ByteBuf,
    /// The timestamp, if the sender gave one.
    pub time: Option<LogicalTime>,
    /// The order it was sent in.
    pub sent_order: Order,
    /// The order it was received in.
    pub received_order: Order,
}

/// Why a synchronization point could not be registered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the standard's names")]
pub enum SyncFailure {
    LabelNotUnique,
    SetMemberNotJoined,
}

/// The return value of a call that [awaits one](crate::Call::awaits_reply).
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "each is named after its content")]
pub enum Reply {
    Done,
    Joined {
        federate: FederateHandle,
        time_type: TimeType,
        object_model: Arc<ObjectModel>,
    },
    /// `None` where the standard calls the time undefined.
    Time(Option<LogicalTime>),
    Federate(FederateHandle),
    Name(SmolStr),
}

/// One HLA callback. The first two variants are consumed by the virtual federate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the standard's names")]
pub enum Callback {
    /// The answer to the federate's latest call.
    Reply(Result<Reply, Exception>),
    /// A joining federate added modules. Existing handles keep their meaning.
    ObjectModelExtended(Arc<ObjectModel>),

    SynchronizationPointRegistrationSucceeded {
        label: String,
    },
    SynchronizationPointRegistrationFailed {
        label: String,
        reason: SyncFailure,
    },
    AnnounceSynchronizationPoint {
        label: String,
        tag: ByteBuf,
    },
    FederationSynchronized {
        label: String,
        failed: BTreeSet<FederateHandle>,
    },

    ObjectInstanceNameReservationSucceeded {
        name: SmolStr,
    },
    ObjectInstanceNameReservationFailed {
        name: SmolStr,
    },
    #[serde(rename = "o")]
    DiscoverObjectInstance {
        object: ObjectHandle,
        class: ObjectClassHandle,
        name: SmolStr,
        producer: FederateHandle,
    },
    #[serde(rename = "u")]
    ReflectAttributeValues {
        object: ObjectHandle,
        values: Values<AttributeHandle>,
        envelope: Envelope,
    },
    #[serde(rename = "i")]
    ReceiveInteraction {
        class: InteractionClassHandle,
        values: Values<ParameterHandle>,
        envelope: Envelope,
    },
    #[serde(rename = "d")]
    RemoveObjectInstance {
        object: ObjectHandle,
        envelope: Envelope,
    },
    ProvideAttributeValueUpdate {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: ByteBuf,
    },

    /// `floor` is for [`Clock::raise_floor`](crate::rules::Clock::raise_floor), after the grant:
    /// with zero lookahead, others may already be done with `time` itself.
    TimeRegulationEnabled {
        time: LogicalTime,
        floor: Bound,
    },
    TimeConstrainedEnabled {
        time: LogicalTime,
    },
    #[serde(rename = "g")]
    TimeAdvanceGrant {
        time: LogicalTime,
    },
}

impl Callback {
    /// The envelope, if this is a message.
    pub fn envelope(&self) -> Option<&Envelope> {
        match self {
            Self::ReflectAttributeValues { envelope, .. }
            | Self::ReceiveInteraction { envelope, .. }
            | Self::RemoveObjectInstance { envelope, .. } => Some(envelope),
            _ => None,
        }
    }

    /// The envelope, if this is a message.
    pub fn envelope_mut(&mut self) -> Option<&mut Envelope> {
        match self {
            Self::ReflectAttributeValues { envelope, .. }
            | Self::ReceiveInteraction { envelope, .. }
            | Self::RemoveObjectInstance { envelope, .. } => Some(envelope),
            _ => None,
        }
    }
}
