//! Patterns for whole groups of calls and callbacks.
//!
//! A `match` over either has no `_` arm. It names each member of the groups that it deals with, and
//! the other groups as wholes. A new service goes into one group here, and the compiler then finds
//! every `match` that must decide about it.

/// The calls of these groups, as a pattern: `calls!(time | save)`.
#[doc(hidden)]
#[macro_export]
macro_rules! calls {
    (federation) => {
        $crate::Call::CreateFederationExecution { .. }
            | $crate::Call::DestroyFederationExecution { .. }
            | $crate::Call::JoinFederationExecution { .. }
            | $crate::Call::ResignFederationExecution { .. }
            | $crate::Call::Abandon
            | $crate::Call::ListFederationExecutions
            | $crate::Call::ListFederationExecutionMembers { .. }
    };
    (synchronization) => {
        $crate::Call::RegisterFederationSynchronizationPoint { .. }
            | $crate::Call::SynchronizationPointAchieved { .. }
            | $crate::Call::Synchronize { .. }
    };
    (save) => { $crate::Call::Save(_) };
    (declaration) => {
        $crate::Call::PublishObjectClassAttributes { .. }
            | $crate::Call::UnpublishObjectClassAttributes { .. }
            | $crate::Call::PublishInteractionClass { .. }
            | $crate::Call::UnpublishInteractionClass { .. }
            | $crate::Call::SubscribeObjectClassAttributes { .. }
            | $crate::Call::UnsubscribeObjectClassAttributes { .. }
            | $crate::Call::SubscribeInteractionClass { .. }
            | $crate::Call::UnsubscribeInteractionClass { .. }
            | $crate::Call::SubscribeObjectClassAttributesPassively { .. }
            | $crate::Call::SubscribeInteractionClassPassively { .. }
    };
    (directed_declaration) => {
        $crate::Call::PublishObjectClassDirectedInteractions { .. }
            | $crate::Call::UnpublishObjectClassDirectedInteractions { .. }
            | $crate::Call::SubscribeObjectClassDirectedInteractions { .. }
            | $crate::Call::UnsubscribeObjectClassDirectedInteractions { .. }
    };
    (naming) => {
        $crate::Call::ReserveObjectInstanceName { .. }
            | $crate::Call::ReleaseObjectInstanceName { .. }
            | $crate::Call::ReserveMultipleObjectInstanceNames { .. }
            | $crate::Call::ReleaseMultipleObjectInstanceNames { .. }
    };
    (object) => {
        $crate::Call::RegisterObjectInstance { .. }
            | $crate::Call::LocalDeleteObjectInstance { .. }
            | $crate::Call::RequestInstanceAttributeValueUpdate { .. }
            | $crate::Call::RequestClassAttributeValueUpdate { .. }
    };
    (message) => {
        $crate::Call::UpdateAttributeValues { .. }
            | $crate::Call::UpdateInBulk { .. }
            | $crate::Call::SendInteraction { .. }
            | $crate::Call::SendDirectedInteraction { .. }
            | $crate::Call::DeleteObjectInstance { .. }
    };
    (transportation) => {
        $crate::Call::RequestAttributeTransportationTypeChange { .. }
            | $crate::Call::ChangeDefaultAttributeTransportationType { .. }
            | $crate::Call::QueryAttributeTransportationType { .. }
            | $crate::Call::RequestInteractionTransportationTypeChange { .. }
            | $crate::Call::QueryInteractionTransportationType { .. }
    };
    (ownership) => { $crate::Call::Ownership { .. } | $crate::Call::CancelAllAcquisitions };
    (clock) => {
        $crate::Call::EnableTimeRegulation { .. }
            | $crate::Call::DisableTimeRegulation
            | $crate::Call::EnableTimeConstrained
            | $crate::Call::DisableTimeConstrained
            | $crate::Call::Advance { .. }
            | $crate::Call::AdvanceAhead { .. }
            | $crate::Call::RanAhead { .. }
            | $crate::Call::EnableAsynchronousDelivery
            | $crate::Call::DisableAsynchronousDelivery
            | $crate::Call::ModifyLookahead { .. }
    };
    // What time management has besides the calls that change a federate's clock.
    (time) => { $crate::Call::Retract { .. } | $crate::Call::QueryGalt | $crate::Call::QueryLits };
    (distribution) => { $crate::Call::Distribution(_) };
    (support) => {
        $crate::Call::GetFederateHandle { .. }
            | $crate::Call::GetFederateName { .. }
            | $crate::Call::GetSwitch { .. }
            | $crate::Call::SetSwitch { .. }
            | $crate::Call::GetAutomaticResignDirective
            | $crate::Call::SetAutomaticResignDirective { .. }
    };
    // Journaled, and no concern of the executive.
    (note) => { $crate::Call::Record { .. } | $crate::Call::EmptyPoll };
    ($first:ident $(| $rest:ident)+) => { $crate::calls!($first) $(| $crate::calls!($rest))+ };
}

/// The callbacks of these groups, as a pattern: `callbacks!(time | save)`.
#[doc(hidden)]
#[macro_export]
macro_rules! callbacks {
    (federation) => {
        $crate::Callback::Reply(_)
            | $crate::Callback::ObjectModelExtended(_)
            | $crate::Callback::FederateResigned { .. }
    };
    (synchronization) => {
        $crate::Callback::SynchronizationPointRegistrationSucceeded { .. }
            | $crate::Callback::SynchronizationPointRegistrationFailed { .. }
            | $crate::Callback::AnnounceSynchronizationPoint { .. }
            | $crate::Callback::FederationSynchronized { .. }
    };
    (save) => { $crate::Callback::Save(_) };
    (declaration) => {
        $crate::Callback::StartRegistrationForObjectClass { .. }
            | $crate::Callback::StopRegistrationForObjectClass { .. }
            | $crate::Callback::TurnInteractionsOn { .. }
            | $crate::Callback::TurnInteractionsOff { .. }
    };
    (naming) => {
        $crate::Callback::ObjectInstanceNameReservationSucceeded { .. }
            | $crate::Callback::ObjectInstanceNameReservationFailed { .. }
            | $crate::Callback::MultipleObjectInstanceNameReservationSucceeded { .. }
            | $crate::Callback::MultipleObjectInstanceNameReservationFailed { .. }
    };
    (object) => {
        $crate::Callback::DiscoverObjectInstance { .. }
            | $crate::Callback::ProvideAttributeValueUpdate { .. }
            | $crate::Callback::AttributesInScope { .. }
            | $crate::Callback::AttributesOutOfScope { .. }
            | $crate::Callback::TurnUpdatesOnForObjectInstance { .. }
            | $crate::Callback::TurnUpdatesOffForObjectInstance { .. }
    };
    (message) => {
        $crate::Callback::ReflectAttributeValues { .. }
            | $crate::Callback::ReflectInBulk { .. }
            | $crate::Callback::ReceiveInteraction { .. }
            | $crate::Callback::ReceiveDirectedInteraction { .. }
            | $crate::Callback::RemoveObjectInstance { .. }
    };
    (transportation) => {
        $crate::Callback::ConfirmAttributeTransportationTypeChange { .. }
            | $crate::Callback::ReportAttributeTransportationType { .. }
            | $crate::Callback::ConfirmInteractionTransportationTypeChange { .. }
            | $crate::Callback::ReportInteractionTransportationType { .. }
    };
    (ownership) => {
        $crate::Callback::RequestAttributeOwnershipAssumption { .. }
            | $crate::Callback::RequestDivestitureConfirmation { .. }
            | $crate::Callback::AttributeOwnershipAcquisitionNotification { .. }
            | $crate::Callback::AttributeOwnershipUnavailable { .. }
            | $crate::Callback::RequestAttributeOwnershipRelease { .. }
            | $crate::Callback::ConfirmAttributeOwnershipAcquisitionCancellation { .. }
            | $crate::Callback::AttributeIsNotOwned { .. }
            | $crate::Callback::AttributeIsOwnedByRti { .. }
            | $crate::Callback::InformAttributeOwnership { .. }
    };
    (clock) => {
        $crate::Callback::TimeRegulationEnabled { .. }
            | $crate::Callback::TimeConstrainedEnabled { .. }
            | $crate::Callback::TimeAdvanceGrant { .. }
            | $crate::Callback::FlushQueueGrant { .. }
    };
    (time) => { $crate::Callback::RequestRetraction { .. } | $crate::Callback::Window(..) | $crate::Callback::WindowRecalled };
    // All but `message`.
    (without_envelope) => {
        $crate::callbacks!(
            federation | synchronization | save | declaration | naming | object | transportation
                | ownership | clock | time
        )
    };
    ($first:ident $(| $rest:ident)+) => {
        $crate::callbacks!($first) $(| $crate::callbacks!($rest))+
    };
}
