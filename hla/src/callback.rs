//! What the RTI tells a federate.
//!
//! Buffered callbacks are stored in snapshots: variant names and the order of fields are a file
//! format.

use std::{collections::BTreeSet, num::NonZeroU16, sync::Arc};

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use smol_str::SmolStr;

use crate::{
    AttributeHandle, Bound, Exception, FederateHandle, InteractionClassHandle, LogicalTime,
    ObjectClassHandle, ObjectHandle, Order, ParameterHandle, ResignAction, RetractionHandle,
    TimeType, Transportation, Values, callbacks, fom::ObjectModel,
};

/// What comes with every reflection, interaction and removal.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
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
    /// What [`retraction_handle`](Self::retraction_handle) needs besides the sender and the time.
    pub retraction: Option<NonZeroU16>,
    /// The regions that it was sent with, if the receiver has asked to have them conveyed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub regions: Option<Arc<Vec<crate::Extent>>>,
}

impl Envelope {
    /// That of a message with neither tag nor timestamp.
    #[doc(hidden)]
    #[inline]
    pub fn plain(sender: FederateHandle, sender_name: SmolStr) -> Self {
        Self {
            sender,
            sender_name,
            tag: ByteBuf::new(),
            time: None,
            sent_order: Order::Receive,
            received_order: Order::Receive,
            retraction: None,
            regions: None,
        }
    }

    /// A copy for a receiver that is to see these regions.
    #[doc(hidden)]
    pub fn conveying(&self, regions: Option<Arc<Vec<crate::Extent>>>) -> Self {
        Self { regions, ..self.clone() }
    }

    /// The handle by which the sender may retract the message.
    #[inline]
    pub fn retraction_handle(&self) -> Option<RetractionHandle> {
        Some(RetractionHandle { serial: self.retraction?, time: self.time?, sender: self.sender })
    }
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
        /// Objects with this handle's lower serials may exist: a restore can have brought them.
        next_object: u64,
        /// Those of messages that an earlier member with this handle has left on their way.
        taken_retractions: Vec<RetractionHandle>,
    },
    /// `None` where the standard calls the time undefined.
    Time(Option<LogicalTime>),
    Federate(FederateHandle),
    Name(SmolStr),
    Attributes(Vec<AttributeHandle>),
    Switch(bool),
    ResignAction(ResignAction),
    Federations(Vec<(String, TimeType)>),
    /// Each one's name and type.
    Members(Vec<(String, String)>),
    Reconstituted(Vec<Reconstituted>),
}

/// An object whose deletion the caller has retracted.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[doc(hidden)]
pub struct Reconstituted {
    pub object: ObjectHandle,
    /// The class that the caller knows it at.
    pub class: ObjectClassHandle,
    pub name: SmolStr,
    /// The caller's attributes, sorted.
    pub owned: Vec<AttributeHandle>,
}

/// One HLA callback. Some variants are the runtime's own, so a `match` needs a `_` arm.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the standard's names")]
pub enum Callback {
    /// The answer to the federate's latest call.
    #[doc(hidden)]
    Reply(Result<Reply, Exception>),
    /// A joining federate added modules. Existing handles keep their meaning.
    #[doc(hidden)]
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
    Save(crate::SaveCallback),

    /// Another federate has had the RTI resign this one.
    FederateResigned {
        reason: String,
    },

    StartRegistrationForObjectClass {
        class: ObjectClassHandle,
    },
    StopRegistrationForObjectClass {
        class: ObjectClassHandle,
    },
    TurnInteractionsOn {
        class: InteractionClassHandle,
    },
    TurnInteractionsOff {
        class: InteractionClassHandle,
    },

    ObjectInstanceNameReservationSucceeded {
        name: SmolStr,
    },
    ObjectInstanceNameReservationFailed {
        name: SmolStr,
    },
    MultipleObjectInstanceNameReservationSucceeded {
        names: BTreeSet<SmolStr>,
    },
    MultipleObjectInstanceNameReservationFailed {
        names: BTreeSet<SmolStr>,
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
    /// As many `ReflectAttributeValues`, which is what the model gets.
    #[doc(hidden)]
    #[serde(rename = "uu")]
    ReflectInBulk {
        updates: crate::Updates,
        envelope: Envelope,
    },
    #[serde(rename = "i")]
    ReceiveInteraction {
        class: InteractionClassHandle,
        values: Values<ParameterHandle>,
        envelope: Envelope,
    },
    #[serde(rename = "di")]
    ReceiveDirectedInteraction {
        class: InteractionClassHandle,
        object: ObjectHandle,
        values: Values<ParameterHandle>,
        envelope: Box<Envelope>,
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
    AttributesInScope {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
    },
    AttributesOutOfScope {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
    },
    TurnUpdatesOnForObjectInstance {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
    },
    TurnUpdatesOffForObjectInstance {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
    },
    ConfirmAttributeTransportationTypeChange {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        transportation: Transportation,
    },
    ReportAttributeTransportationType {
        object: ObjectHandle,
        attribute: AttributeHandle,
        transportation: Transportation,
    },
    ConfirmInteractionTransportationTypeChange {
        class: InteractionClassHandle,
        transportation: Transportation,
    },
    ReportInteractionTransportationType {
        federate: FederateHandle,
        class: InteractionClassHandle,
        transportation: Transportation,
    },

    RequestAttributeOwnershipAssumption {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: ByteBuf,
    },
    RequestDivestitureConfirmation {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: ByteBuf,
    },
    AttributeOwnershipAcquisitionNotification {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: ByteBuf,
    },
    AttributeOwnershipUnavailable {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: ByteBuf,
    },
    RequestAttributeOwnershipRelease {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        tag: ByteBuf,
    },
    ConfirmAttributeOwnershipAcquisitionCancellation {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
    },
    AttributeIsNotOwned {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
    },
    AttributeIsOwnedByRti {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
    },
    InformAttributeOwnership {
        object: ObjectHandle,
        attributes: Vec<AttributeHandle>,
        owner: FederateHandle,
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
    /// `optimistic` is what `time` would be if no further message came.
    FlushQueueGrant {
        time: LogicalTime,
        optimistic: LogicalTime,
    },
    RequestRetraction {
        message: RetractionHandle,
    },
    /// The window that comes with the next grant, and copies of the queued messages that lie in
    /// it, in order. No model sees this.
    #[doc(hidden)]
    #[serde(rename = "w")]
    Window(crate::Window, Vec<(LogicalTime, crate::Packed)>),
    /// Asks the virtual federate to give its window back. No model sees this.
    #[doc(hidden)]
    WindowRecalled,
}

impl Callback {
    /// The envelope, if this is a message.
    pub fn envelope(&self) -> Option<&Envelope> {
        match self {
            Self::ReflectAttributeValues { envelope, .. }
            | Self::ReflectInBulk { envelope, .. }
            | Self::ReceiveInteraction { envelope, .. }
            | Self::RemoveObjectInstance { envelope, .. } => Some(envelope),
            Self::ReceiveDirectedInteraction { envelope, .. } => Some(envelope),
            callbacks!(without_envelope) => None,
        }
    }

    /// The envelope, if this is a message.
    #[doc(hidden)]
    pub fn envelope_mut(&mut self) -> Option<&mut Envelope> {
        match self {
            Self::ReflectAttributeValues { envelope, .. }
            | Self::ReflectInBulk { envelope, .. }
            | Self::ReceiveInteraction { envelope, .. }
            | Self::RemoveObjectInstance { envelope, .. } => Some(envelope),
            Self::ReceiveDirectedInteraction { envelope, .. } => Some(envelope),
            callbacks!(without_envelope) => None,
        }
    }

    /// The object instance that it is about.
    #[inline]
    pub fn object(&self) -> Option<ObjectHandle> {
        match self {
            Self::DiscoverObjectInstance { object, .. }
            | Self::ReflectAttributeValues { object, .. }
            | Self::ReceiveDirectedInteraction { object, .. }
            | Self::RemoveObjectInstance { object, .. }
            | Self::ProvideAttributeValueUpdate { object, .. }
            | Self::AttributesInScope { object, .. }
            | Self::AttributesOutOfScope { object, .. }
            | Self::TurnUpdatesOnForObjectInstance { object, .. }
            | Self::TurnUpdatesOffForObjectInstance { object, .. }
            | Self::ConfirmAttributeTransportationTypeChange { object, .. }
            | Self::ReportAttributeTransportationType { object, .. }
            | Self::RequestAttributeOwnershipAssumption { object, .. }
            | Self::RequestDivestitureConfirmation { object, .. }
            | Self::AttributeOwnershipAcquisitionNotification { object, .. }
            | Self::AttributeOwnershipUnavailable { object, .. }
            | Self::RequestAttributeOwnershipRelease { object, .. }
            | Self::ConfirmAttributeOwnershipAcquisitionCancellation { object, .. }
            | Self::InformAttributeOwnership { object, .. }
            | Self::AttributeIsOwnedByRti { object, .. }
            | Self::AttributeIsNotOwned { object, .. } => Some(*object),
            callbacks!(
                federation | synchronization | save | declaration | naming | clock | time
            )
            | Self::ReflectInBulk { .. }
            | Self::ReceiveInteraction { .. }
            | Self::ConfirmInteractionTransportationTypeChange { .. }
            | Self::ReportInteractionTransportationType { .. } => None,
        }
    }
}

// Every message is moved as one of these several times. Box a rare variant that is larger.
const _: () = assert!(size_of::<Callback>() <= 120 && size_of::<crate::Call>() <= 96);
