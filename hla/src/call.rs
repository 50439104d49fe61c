//! What a federate asks of the RTI.
//!
//! Calls are stored in the journal: variant names and the order of fields are a file format. The
//! frequent ones have short stored names.

use std::{collections::BTreeSet, num::NonZeroU16};

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use smol_str::SmolStr;

use crate::{
    AttributeHandle, FederateHandle, InteractionClassHandle, LogicalTime, ObjectClassHandle,
    ObjectHandle, Order, ParameterHandle, RetractionHandle, TimeType, Transportation, calls,
    fom::Module,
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
    /// The [`RetractionHandle::serial`] of a message that may be retracted.
    pub retraction: Option<NonZeroU16>,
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
    /// `flushQueueRequest`
    #[serde(rename = "f")]
    FlushQueue,
}

impl AdvanceKind {
    /// Whether messages may still be sent and received at the granted time.
    pub fn is_available(self) -> bool {
        matches!(self, Self::TimeAvailable | Self::NextMessageAvailable | Self::FlushQueue)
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

/// The services of ownership management, which all take an object and some of its attributes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the standard's names, shortened")]
pub enum OwnershipService {
    UnconditionalDivestiture,
    NegotiatedDivestiture,
    ConfirmDivestiture,
    DivestitureIfWanted,
    CancelNegotiatedDivestiture,
    ReleaseDenied,
    Acquisition,
    AcquisitionIfAvailable,
    CancelAcquisition,
    Query,
}

impl OwnershipService {
    /// Whether only the attributes' owner may call it.
    pub fn is_for_owner(self) -> bool {
        use OwnershipService::*;
        !matches!(self, Acquisition | AcquisitionIfAvailable | CancelAcquisition | Query)
    }
}

/// The advisories that each federate may turn on or off for itself.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Switch {
    /// `startRegistrationForObjectClass` and `stopRegistrationForObjectClass`
    ObjectClassRelevance,
    /// `turnInteractionsOn` and `turnInteractionsOff`
    InteractionRelevance,
    /// `turnUpdatesOnForObjectInstance` and `turnUpdatesOffForObjectInstance`
    AttributeRelevance,
    /// `attributesInScope` and `attributesOutOfScope`
    AttributeScope,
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
    /// Resigns a foreign federate that is lost, as if its connection had ended.
    Abandon,
    ListFederationExecutions,
    ListFederationExecutionMembers {
        federation: String,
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
    Save(crate::SaveCall),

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
    SubscribeObjectClassAttributesPassively {
        class: ObjectClassHandle,
        attributes: Vec<AttributeHandle>,
    },
    SubscribeInteractionClassPassively {
        class: InteractionClassHandle,
    },
    PublishObjectClassDirectedInteractions {
        class: ObjectClassHandle,
        interactions: Vec<InteractionClassHandle>,
    },
    /// `None` means all of the class.
    UnpublishObjectClassDirectedInteractions {
        class: ObjectClassHandle,
        interactions: Option<Vec<InteractionClassHandle>>,
    },
    /// Unless `universally`, only for objects of which the subscriber owns an attribute.
    SubscribeObjectClassDirectedInteractions {
        class: ObjectClassHandle,
        interactions: Vec<InteractionClassHandle>,
        universally: bool,
    },
    /// `None` means all of the class.
    UnsubscribeObjectClassDirectedInteractions {
        class: ObjectClassHandle,
        interactions: Option<Vec<InteractionClassHandle>>,
    },

    ReserveObjectInstanceName {
        name: SmolStr,
    },
    ReleaseObjectInstanceName {
        name: SmolStr,
    },
    ReserveMultipleObjectInstanceNames {
        names: BTreeSet<SmolStr>,
    },
    ReleaseMultipleObjectInstanceNames {
        names: BTreeSet<SmolStr>,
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
    /// As many `UpdateAttributeValues` with this stamp and no tag.
    #[doc(hidden)]
    #[serde(rename = "uu")]
    UpdateInBulk {
        updates: crate::Updates,
        stamp: Stamp,
    },
    #[serde(rename = "i")]
    SendInteraction {
        class: InteractionClassHandle,
        values: Values<ParameterHandle>,
        tag: ByteBuf,
        stamp: Option<Stamp>,
    },
    #[serde(rename = "di")]
    SendDirectedInteraction {
        class: InteractionClassHandle,
        object: ObjectHandle,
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
    LocalDeleteObjectInstance {
        object: ObjectHandle,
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
    RequestAttributeTransportationTypeChange {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        transportation: Transportation,
    },
    ChangeDefaultAttributeTransportationType {
        class: ObjectClassHandle,
        attributes: Vec<AttributeHandle>,
        transportation: Transportation,
    },
    QueryAttributeTransportationType {
        object: ObjectHandle,
        attribute: AttributeHandle,
    },
    RequestInteractionTransportationTypeChange {
        class: InteractionClassHandle,
        transportation: Transportation,
    },
    QueryInteractionTransportationType {
        federate: FederateHandle,
        class: InteractionClassHandle,
    },

    /// Answered with the attributes that the caller has ceased to own.
    Ownership {
        service: OwnershipService,
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: ByteBuf,
    },
    /// No resign action cancels and divests without deleting, so this does the cancelling.
    CancelAllAcquisitions,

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
    /// An `Advance` whose grant may come with a window. It leaves any window that the caller has.
    #[serde(rename = "w")]
    AdvanceAhead {
        kind: AdvanceKind,
        time: LogicalTime,
    },
    /// What the caller has granted itself in its window. Unless it `keeps` that, it gives it back,
    /// or no longer wants the one that it has asked for.
    #[serde(rename = "s")]
    RanAhead {
        stride: crate::Stride,
        keeps: bool,
    },
    EnableAsynchronousDelivery,
    DisableAsynchronousDelivery,
    ModifyLookahead {
        lookahead: LogicalTime,
    },
    /// Answered with the objects that this brings back.
    Retract {
        message: RetractionHandle,
    },
    QueryGalt,
    QueryLits,

    #[serde(rename = "dd")]
    Distribution(Box<crate::Distribution>),

    GetFederateHandle {
        name: SmolStr,
    },
    GetFederateName {
        federate: FederateHandle,
    },
    GetSwitch {
        switch: Switch,
    },
    SetSwitch {
        switch: Switch,
        on: bool,
    },
    GetAutomaticResignDirective,
    SetAutomaticResignDirective {
        action: ResignAction,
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
            | Self::SendDirectedInteraction { stamp, .. }
            | Self::DeleteObjectInstance { stamp, .. } => {
                stamp.is_none_or(|stamp| stamp.order == Order::Receive)
            }
            Self::UpdateInBulk { .. } | Self::Record { .. } | Self::EmptyPoll => false,
            calls!(federation | synchronization | save | declaration)
            | calls!(directed_declaration | naming | object | transportation)
            | calls!(ownership | clock | time | distribution | support) => true,
        }
    }

    /// Whether the executive answers with a [`Callback::Reply`](crate::Callback::Reply). The
    /// caller checks all other calls itself, by [`rules`](crate::rules), and does not wait.
    pub fn awaits_reply(&self) -> bool {
        match self {
            Self::Distribution(call) => call.awaits_reply(),
            Self::Save(call) => call.awaits_reply(),
            calls!(federation | transportation | ownership | time | support)
            | Self::RegisterFederationSynchronizationPoint { .. }
            | Self::SynchronizationPointAchieved { .. }
            | Self::UnpublishObjectClassAttributes { .. }
            | Self::LocalDeleteObjectInstance { .. } => true,
            calls!(directed_declaration | naming | message | clock | note)
            | Self::Synchronize { .. }
            | Self::PublishObjectClassAttributes { .. }
            | Self::PublishInteractionClass { .. }
            | Self::UnpublishInteractionClass { .. }
            | Self::SubscribeObjectClassAttributes { .. }
            | Self::UnsubscribeObjectClassAttributes { .. }
            | Self::SubscribeInteractionClass { .. }
            | Self::UnsubscribeInteractionClass { .. }
            | Self::SubscribeObjectClassAttributesPassively { .. }
            | Self::SubscribeInteractionClassPassively { .. }
            | Self::RegisterObjectInstance { .. }
            | Self::RequestInstanceAttributeValueUpdate { .. }
            | Self::RequestClassAttributeValueUpdate { .. } => false,
        }
    }
}
