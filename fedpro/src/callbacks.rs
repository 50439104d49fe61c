//! Callbacks, as a client gets them.

use standfast_hla::{
    Callback, Envelope, FederateHandle, RestoreFailure, RestoreStatus, SaveCallback, SaveFailure,
    SaveStatus, SyncFailure, Transportation,
};

use crate::{schema::Push, values::Put, wire::Writer};

/// Writes a `CallbackRequest` with these arguments.
pub(crate) fn write(out: &mut Writer, push: Push, arguments: &[&dyn Put]) {
    out.message(push as u32, |out| {
        (1..).zip(arguments).fold(out, |out, (field, argument)| out.put(field, *argument))
    });
}

/// Writes a message in its `plain` form, or in its `timed` one, which has four more arguments.
fn write_message(
    out: &mut Writer,
    [plain, timed]: [Push; 2],
    arguments: &[&dyn Put],
    envelope: &Envelope,
) {
    let Envelope { time, sent_order, received_order, .. } = envelope;
    let stamp: [&dyn Put; 4] = [time, sent_order, received_order, &envelope.retraction_handle()];
    match time {
        None => write(out, plain, arguments),
        Some(_) => write(out, timed, &[arguments, &stamp].concat()),
    }
}

/// Writes the `CallbackRequest` for `callback`, or nothing if it is the virtual federate's own.
pub(crate) fn translate(callback: &Callback, out: &mut Writer) {
    /// Pairs callbacks with the pushes of the same name, whose arguments are these fields.
    macro_rules! same {
        ($($name:ident { $($field:ident)* })* ; $($other:tt)*) => {
            match callback {
                $(Callback::$name { $($field,)* .. } => write(out, Push::$name, &[$($field),*]),)*
                $($other)*
            }
        };
    }
    // Whatever was asked for, that is how every message travels.
    let reliable = &Transportation::Reliable;
    let regions = &callback.envelope().and_then(|envelope| envelope.regions.as_deref());
    same! {
        SynchronizationPointRegistrationSucceeded { label }
        SynchronizationPointRegistrationFailed { label reason }
        FederateResigned { reason }
        AnnounceSynchronizationPoint { label tag }
        FederationSynchronized { label failed }
        StartRegistrationForObjectClass { class }
        StopRegistrationForObjectClass { class }
        TurnInteractionsOn { class }
        TurnInteractionsOff { class }
        ObjectInstanceNameReservationSucceeded { name }
        ObjectInstanceNameReservationFailed { name }
        DiscoverObjectInstance { object class name producer }
        ProvideAttributeValueUpdate { object attributes tag }
        AttributesInScope { object attributes }
        AttributesOutOfScope { object attributes }
        TurnUpdatesOnForObjectInstance { object attributes }
        TurnUpdatesOffForObjectInstance { object attributes }
        ConfirmAttributeTransportationTypeChange { object attributes transportation }
        ReportAttributeTransportationType { object attribute transportation }
        ConfirmInteractionTransportationTypeChange { class transportation }
        ReportInteractionTransportationType { federate class transportation }
        RequestAttributeOwnershipAssumption { object attributes tag }
        RequestDivestitureConfirmation { object attributes tag }
        AttributeOwnershipAcquisitionNotification { object attributes tag }
        AttributeOwnershipUnavailable { object attributes tag }
        RequestAttributeOwnershipRelease { object attributes tag }
        ConfirmAttributeOwnershipAcquisitionCancellation { object attributes }
        AttributeIsNotOwned { object attributes }
        InformAttributeOwnership { object attributes owner }
        TimeRegulationEnabled { time }
        TimeConstrainedEnabled { time }
        TimeAdvanceGrant { time }
        FlushQueueGrant { time optimistic }
        RequestRetraction { message };

        Callback::Reply(_) | Callback::ObjectModelExtended(_) | Callback::ReflectInBulk { .. } | Callback::Window(..) | Callback::WindowRecalled => {}
        Callback::AttributeIsOwnedByRti { object, attributes } => {
            write(out, Push::AttributeIsOwnedByRTI, &[object, attributes]);
        }
        Callback::Save(callback) => translate_save(callback, out),
        Callback::MultipleObjectInstanceNameReservationSucceeded { names } => {
            names.put(Push::MultipleObjectInstanceNameReservationSucceeded as u32, out);
        }
        Callback::MultipleObjectInstanceNameReservationFailed { names } => {
            names.put(Push::MultipleObjectInstanceNameReservationFailed as u32, out);
        }
        Callback::ReflectAttributeValues { object, values, envelope: it } => {
            let forms = [Push::ReflectAttributeValues, Push::ReflectAttributeValuesWithTime];
            write_message(out, forms, &[object, values, &it.tag, reliable, &it.sender, regions], it);
        }
        Callback::ReceiveInteraction { class, values, envelope: it } => {
            let forms = [Push::ReceiveInteraction, Push::ReceiveInteractionWithTime];
            write_message(out, forms, &[class, values, &it.tag, reliable, &it.sender, regions], it);
        }
        Callback::ReceiveDirectedInteraction { class, object, values, envelope: it } => {
            let forms = [Push::ReceiveDirectedInteraction, Push::ReceiveDirectedInteractionWithTime];
            write_message(out, forms, &[class, object, values, &it.tag, reliable, &it.sender], it);
        }
        Callback::RemoveObjectInstance { object, envelope: it } => {
            let forms = [Push::RemoveObjectInstance, Push::RemoveObjectInstanceWithTime];
            write_message(out, forms, &[object, &it.tag, &it.sender], it);
        }
    }
}

fn translate_save(callback: &SaveCallback, out: &mut Writer) {
    use SaveCallback::*;
    match callback {
        Queues(_) | Session(_) => {}
        InitiateFederateSave { label, time: None, .. } => {
            write(out, Push::InitiateFederateSave, &[label]);
        }
        InitiateFederateSave { label, time, .. } => {
            write(out, Push::InitiateFederateSaveWithTime, &[label, time]);
        }
        FederationSaved => write(out, Push::FederationSaved, &[]),
        FederationNotSaved { reason, detail } => {
            // The protocol has no room for the details, here or below.
            tracing::warn!("a federation was not saved: {detail}");
            write(out, Push::FederationNotSaved, &[reason]);
        }
        FederationSaveStatusResponse { statuses } => {
            write(out, Push::FederationSaveStatusResponse, &[statuses]);
        }
        RequestFederationRestoreSucceeded { label } => {
            write(out, Push::RequestFederationRestoreSucceeded, &[label]);
        }
        RequestFederationRestoreFailed { label, detail } => {
            tracing::warn!("a restore was refused: {detail}");
            write(out, Push::RequestFederationRestoreFailed, &[label]);
        }
        FederationRestoreBegun => write(out, Push::FederationRestoreBegun, &[]),
        InitiateFederateRestore { label, name, federate, .. } => {
            write(out, Push::InitiateFederateRestore, &[label, name, federate]);
        }
        FederationRestored => write(out, Push::FederationRestored, &[]),
        FederationNotRestored { reason, detail } => {
            tracing::warn!("a federation was not restored: {detail}");
            write(out, Push::FederationNotRestored, &[reason]);
        }
        FederationRestoreStatusResponse { statuses } => {
            write(out, Push::FederationRestoreStatusResponse, &[statuses]);
        }
    }
}

impl Put for (FederateHandle, Option<FederateHandle>, RestoreStatus) {
    fn put(&self, field: u32, out: &mut Writer) {
        let (before, after, status) = self;
        out.message(field, |it| it.put(1, before).put(2, &after.unwrap_or(*before)).put(3, status));
    }
}

/// Gives our enumerators the schema's numbers.
macro_rules! numbered {
    ($($type:ident { $($variant:ident = $number:literal),* })*) => {$(
        impl Put for $type {
            fn put(&self, field: u32, out: &mut Writer) {
                out.number(field, match self { $(Self::$variant => $number),* });
            }
        }
    )*};
}

numbered! {
    SyncFailure { LabelNotUnique = 0, SetMemberNotJoined = 1 }
    SaveFailure {
        RtiUnableToSave = 0, FederateReportedFailure = 1, FederateResigned = 2, SaveAborted = 5
    }
    RestoreFailure {
        RtiUnableToRestore = 0, FederateReportedFailure = 1, FederateResigned = 2,
        RestoreAborted = 4
    }
    SaveStatus {
        NoSaveInProgress = 0, FederateInstructedToSave = 1, FederateSaving = 2,
        FederateWaitingForFederationToSave = 3
    }
    RestoreStatus {
        NoRestoreInProgress = 0, FederateRestoreRequestPending = 1, FederateRestoring = 4,
        FederateWaitingForFederationToRestore = 5
    }
}
