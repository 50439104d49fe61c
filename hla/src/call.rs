//! What a federate asks of the RTI.
//!
//! Calls are stored in the journal: variant names and the order of fields are a file format. The
//! frequent ones have short stored names.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use smol_str::SmolStr;

use crate::{
    AttributeHandle, FederateHandle, InteractionClassHandle, LogicalTime, ObjectClassHandle,
    ObjectHandle, Order, ParameterHandle, TimeType, fom::Module,
};

/// Encoded attribute or parameter values, in the sender's order.
pub type Values<Handle> = Vec<(Handle, ByteBuf)>;

/// A message's timestamp, and the order that its sender found it to have. The sender decides,
/// because the executive may already have enabled a regulation that the model has not heard of.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stamp {
    /// The timestamp.
    pub time: LogicalTime,
    /// `Timestamp` if the sender regulates and the object model asks for it.
    pub order: Order,
}

/// The ways to ask for time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum AdvanceKind {
    /// `timeAdvanceRequest`
    #[serde(rename = "t")]
    Time,
    /// `timeAdvanceRequestAvailable`
    #[serde(rename = "ta")]
    TimeAvailable,
    /// `nextMessageRequest`
    #[serde(rename = "n")]
    NextMessage,
    /// `nextMessageRequestAvailable`
    #[serde(rename = "na")]
    NextMessageAvailable,
}

impl AdvanceKind {
    /// Whether messages may still be sent and received at the granted time.
    pub fn is_available(self) -> bool {
        matches!(self, Self::TimeAvailable | Self::NextMessageAvailable)
    }

    /// Whether a message cuts the advance short.
    pub fn stops_at_message(self) -> bool {
        matches!(self, Self::NextMessage | Self::NextMessageAvailable)
    }
}

/// What becomes of a resigning federate's objects.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the standard's names")]
pub enum ResignAction {
    UnconditionallyDivestAttributes,
    DeleteObjects,
    CancelPendingOwnershipAcquisitions,
    DeleteObjectsThenDivest,
    CancelThenDeleteThenDivest,
    NoAction,
}

/// One call of an HLA service, or of one of Standfast's few additions.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the standard's names")]
pub enum Call {
    CreateFederationExecution {
        federation: String,
        modules: Vec<Module>,
        time_type: TimeType,
    },
    DestroyFederationExecution {
        federation: String,
    },
    JoinFederationExecution {
        name: SmolStr,
        federate_type: String,
        federation: String,
        modules: Vec<Module>,
    },
    ResignFederationExecution {
        action: ResignAction,
    },
    /// An empty `set` means every federate, including those that join later.
    RegisterFederationSynchronizationPoint {
        label: String,
        tag: ByteBuf,
        set: BTreeSet<FederateHandle>,
    },
    SynchronizationPointAchieved {
        label: String,
        success: bool,
    },
    /// Achieves `label`, registering it first if need be. The point then also waits for the
    /// federates of the federation file that have yet to join.
    Synchronize {
        label: String,
    },

    PublishObjectClassAttributes {
        class: ObjectClassHandle,
        attributes: Vec<AttributeHandle>,
    },
    /// `None` means the whole class.
    UnpublishObjectClassAttributes {
        class: ObjectClassHandle,
        attributes: Option<Vec<AttributeHandle>>,
    },
    PublishInteractionClass {
        class: InteractionClassHandle,
    },
    UnpublishInteractionClass {
        class: InteractionClassHandle,
    },
    SubscribeObjectClassAttributes {
        class: ObjectClassHandle,
        attributes: Vec<AttributeHandle>,
    },
    /// `None` means the whole class.
    UnsubscribeObjectClassAttributes {
        class: ObjectClassHandle,
        attributes: Option<Vec<AttributeHandle>>,
    },
    SubscribeInteractionClass {
        class: InteractionClassHandle,
    },
    UnsubscribeInteractionClass {
        class: InteractionClassHandle,
    },

    ReserveObjectInstanceName {
        name: SmolStr,
    },
    ReleaseObjectInstanceName {
        name: SmolStr,
    },
    /// The caller makes the handle with [`ObjectHandle::new`].
    #[serde(rename = "o")]
    RegisterObjectInstance {
        object: ObjectHandle,
        class: ObjectClassHandle,
        name: Option<SmolStr>,
    },
    #[serde(rename = "u")]
    UpdateAttributeValues {
        object: ObjectHandle,
        values: Values<AttributeHandle>,
        tag: ByteBuf,
        stamp: Option<Stamp>,
    },
    #[serde(rename = "i")]
    SendInteraction {
        class: InteractionClassHandle,
        values: Values<ParameterHandle>,
        tag: ByteBuf,
        stamp: Option<Stamp>,
    },
    #[serde(rename = "d")]
    DeleteObjectInstance {
        object: ObjectHandle,
        tag: ByteBuf,
        stamp: Option<Stamp>,
    },
    RequestInstanceAttributeValueUpdate {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: ByteBuf,
    },
    RequestClassAttributeValueUpdate {
        class: ObjectClassHandle,
        attributes: Vec<AttributeHandle>,
        tag: ByteBuf,
    },

    EnableTimeRegulation {
        lookahead: LogicalTime,
    },
    DisableTimeRegulation,
    EnableTimeConstrained,
    DisableTimeConstrained,
    #[serde(rename = "a")]
    Advance {
        kind: AdvanceKind,
        time: LogicalTime,
    },
    EnableAsynchronousDelivery,
    DisableAsynchronousDelivery,
    ModifyLookahead {
        lookahead: LogicalTime,
    },
    QueryGalt,
    QueryLits,

    GetFederateHandle {
        name: SmolStr,
    },
    GetFederateName {
        federate: FederateHandle,
    },

    /// Text for the federate's results file. The executive ignores it.
    #[serde(rename = "r")]
    Record {
        csv: String,
    },
    /// The model looked for a callback and found none. The executive ignores it; a replay
    /// needs it.
    #[serde(rename = "e")]
    EmptyPoll,
}

impl Call {
    /// Whether anyone can be waiting for this call. One that only prepares a later delivery may
    /// travel with the next that is urgent.
    #[inline]
    pub fn is_urgent(&self) -> bool {
        match self {
            Self::UpdateAttributeValues { stamp, .. }
            | Self::SendInteraction { stamp, .. }
            | Self::DeleteObjectInstance { stamp, .. } => {
                stamp.is_none_or(|stamp| stamp.order == Order::Receive)
            }
            Self::Record { .. } | Self::EmptyPoll => false,
            _ => true,
        }
    }

    /// Whether the executive answers with a [`Callback::Reply`](crate::Callback::Reply). The
    /// caller checks all other calls itself, by [`rules`](crate::rules), and does not wait.
    pub fn awaits_reply(&self) -> bool {
        matches!(
            self,
            Self::CreateFederationExecution { .. }
                | Self::DestroyFederationExecution { .. }
                | Self::JoinFederationExecution { .. }
                | Self::ResignFederationExecution { .. }
                | Self::RegisterFederationSynchronizationPoint { .. }
                | Self::SynchronizationPointAchieved { .. }
                | Self::QueryGalt
                | Self::QueryLits
                | Self::GetFederateHandle { .. }
                | Self::GetFederateName { .. }
        )
    }
}
