//! Callbacks and deliveries in words.

use super::{Names, Value, Words, argument::Argument, say};
use crate::{Callback, Delivery, Packed, Reply, SaveCallback};

impl Callback {
    /// The callbacks that it stands for: one, but for reflections in bulk.
    pub fn words(&self, names: &dyn Names) -> Vec<Words> {
        vec![match self {
            Self::Reply(Ok(reply)) => reply.words(names),
            Self::Reply(Err(exception)) => Words::new("exception")
                .with("name", Value::Name(exception.kind.name().into()))
                .with("detail", exception.detail.value(names)),
            Self::ObjectModelExtended(model) => Words::new("objectModelExtended")
                .with("modules", model.modules().to_vec().value(names)),

            Self::SynchronizationPointRegistrationSucceeded { label } => {
                say!(names, "synchronizationPointRegistrationSucceeded", label)
            }
            Self::SynchronizationPointRegistrationFailed { label, reason } => {
                say!(names, "synchronizationPointRegistrationFailed", label, reason)
            }
            Self::AnnounceSynchronizationPoint { label, tag } => {
                say!(names, "announceSynchronizationPoint", label, tag)
            }
            Self::FederationSynchronized { label, failed } => {
                say!(names, "federationSynchronized", label, failed)
            }
            Self::Save(callback) => callback.words(names),
            Self::FederateResigned { reason } => say!(names, "federateResigned", reason),

            Self::StartRegistrationForObjectClass { class } => {
                say!(names, "startRegistrationForObjectClass", class)
            }
            Self::StopRegistrationForObjectClass { class } => {
                say!(names, "stopRegistrationForObjectClass", class)
            }
            Self::TurnInteractionsOn { class } => say!(names, "turnInteractionsOn", class),
            Self::TurnInteractionsOff { class } => say!(names, "turnInteractionsOff", class),

            Self::ObjectInstanceNameReservationSucceeded { name } => {
                say!(names, "objectInstanceNameReservationSucceeded", name)
            }
            Self::ObjectInstanceNameReservationFailed { name } => {
                say!(names, "objectInstanceNameReservationFailed", name)
            }
            Self::MultipleObjectInstanceNameReservationSucceeded { names: all } => {
                Words::new("multipleObjectInstanceNameReservationSucceeded")
                    .with("names", all.value(names))
            }
            Self::MultipleObjectInstanceNameReservationFailed { names: all } => {
                Words::new("multipleObjectInstanceNameReservationFailed")
                    .with("names", all.value(names))
            }
            Self::DiscoverObjectInstance { name: object, class, producer, .. } => {
                say!(names, "discoverObjectInstance", object, class, producer)
            }
            Self::ReflectAttributeValues { object, values, envelope } => {
                say!(names, "reflectAttributeValues", object)
                    .carrying(values, names)
                    .sent(envelope, names)
            }
            Self::ReflectInBulk { updates, envelope } => {
                let each = updates.iter().map(|update| update.to_reflection(envelope));
                return each.flat_map(|it| it.words(names)).collect();
            }
            Self::ReceiveInteraction { class, values, envelope } => {
                say!(names, "receiveInteraction", class)
                    .carrying(values, names)
                    .sent(envelope, names)
            }
            Self::ReceiveDirectedInteraction { class, object, values, envelope } => {
                say!(names, "receiveDirectedInteraction", class, object)
                    .carrying(values, names)
                    .sent(envelope, names)
            }
            Self::RemoveObjectInstance { object, envelope } => {
                say!(names, "removeObjectInstance", object).sent(envelope, names)
            }
            Self::ProvideAttributeValueUpdate { object, attributes, tag } => {
                say!(names, "provideAttributeValueUpdate", object, attributes, tag)
            }
            Self::AttributesInScope { object, attributes } => {
                say!(names, "attributesInScope", object, attributes)
            }
            Self::AttributesOutOfScope { object, attributes } => {
                say!(names, "attributesOutOfScope", object, attributes)
            }
            Self::TurnUpdatesOnForObjectInstance { object, attributes } => {
                say!(names, "turnUpdatesOnForObjectInstance", object, attributes)
            }
            Self::TurnUpdatesOffForObjectInstance { object, attributes } => {
                say!(names, "turnUpdatesOffForObjectInstance", object, attributes)
            }
            Self::ConfirmAttributeTransportationTypeChange {
                object,
                attributes,
                transportation,
            } => {
                let service = "confirmAttributeTransportationTypeChange";
                say!(names, service, object, attributes, transportation)
            }
            Self::ReportAttributeTransportationType { object, attribute, transportation } => {
                say!(names, "reportAttributeTransportationType", object, attribute, transportation)
            }
            Self::ConfirmInteractionTransportationTypeChange { class, transportation } => {
                say!(names, "confirmInteractionTransportationTypeChange", class, transportation)
            }
            Self::ReportInteractionTransportationType { federate, class, transportation } => {
                say!(names, "reportInteractionTransportationType", federate, class, transportation)
            }

            Self::RequestAttributeOwnershipAssumption { object, attributes, tag } => {
                say!(names, "requestAttributeOwnershipAssumption", object, attributes, tag)
            }
            Self::RequestDivestitureConfirmation { object, attributes, tag } => {
                say!(names, "requestDivestitureConfirmation", object, attributes, tag)
            }
            Self::AttributeOwnershipAcquisitionNotification { object, attributes, tag } => {
                say!(names, "attributeOwnershipAcquisitionNotification", object, attributes, tag)
            }
            Self::AttributeOwnershipUnavailable { object, attributes, tag } => {
                say!(names, "attributeOwnershipUnavailable", object, attributes, tag)
            }
            Self::RequestAttributeOwnershipRelease { object, attributes, tag } => {
                say!(names, "requestAttributeOwnershipRelease", object, attributes, tag)
            }
            Self::ConfirmAttributeOwnershipAcquisitionCancellation { object, attributes } => {
                say!(names, "confirmAttributeOwnershipAcquisitionCancellation", object, attributes)
            }
            Self::AttributeIsNotOwned { object, attributes } => {
                say!(names, "attributeIsNotOwned", object, attributes)
            }
            Self::AttributeIsOwnedByRti { object, attributes } => {
                say!(names, "attributeIsOwnedByRTI", object, attributes)
            }
            Self::InformAttributeOwnership { object, attributes, owner } => {
                say!(names, "informAttributeOwnership", object, attributes, owner)
            }

            Self::TimeRegulationEnabled { time, .. } => say!(names, "timeRegulationEnabled", time),
            Self::TimeConstrainedEnabled { time } => say!(names, "timeConstrainedEnabled", time),
            Self::TimeAdvanceGrant { time } => say!(names, "timeAdvanceGrant", time),
            Self::FlushQueueGrant { time, optimistic } => {
                say!(names, "flushQueueGrant", time, optimistic)
            }
            Self::RequestRetraction { message } => say!(names, "requestRetraction", message),
            Self::Window(window, previews) => {
                let until = window.bound.time;
                say!(names, "window", until)
                    .with("messages", Value::Name(previews.len().to_string().into()))
            }
            Self::WindowRecalled => Words::new("windowRecalled"),
        }]
    }
}

impl Reply {
    fn words(&self, names: &dyn Names) -> Words {
        let value = match self {
            Self::Done => Value::Absent,
            Self::Joined { federate, time_type, .. } => {
                return say!(names, "joined", federate, time_type);
            }
            Self::Time(time) => time.value(names),
            Self::Federate(federate) => federate.value(names),
            Self::Name(name) => name.value(names),
            Self::Attributes(attributes) => attributes.value(names),
            Self::Switch(on) => on.value(names),
            Self::ResignAction(action) => action.value(names),
            Self::Federations(federations) => federations.value(names),
            Self::Members(members) => members.value(names),
            Self::Reconstituted(objects) => {
                Value::List(objects.iter().map(|it| it.name.value(names)).collect())
            }
        };
        Words::new("reply").with("value", value)
    }
}

impl SaveCallback {
    fn words(&self, names: &dyn Names) -> Words {
        match self {
            Self::InitiateFederateSave { label, time, .. } => {
                say!(names, "initiateFederateSave", label, time)
            }
            Self::FederationSaved => Words::new("federationSaved"),
            Self::FederationNotSaved { reason, detail } => {
                say!(names, "federationNotSaved", reason, detail)
            }
            Self::FederationSaveStatusResponse { statuses } => {
                say!(names, "federationSaveStatusResponse", statuses)
            }
            Self::RequestFederationRestoreSucceeded { label } => {
                say!(names, "requestFederationRestoreSucceeded", label)
            }
            Self::RequestFederationRestoreFailed { label, detail } => {
                say!(names, "requestFederationRestoreFailed", label, detail)
            }
            Self::FederationRestoreBegun => Words::new("federationRestoreBegun"),
            Self::InitiateFederateRestore { label, name, .. } => {
                say!(names, "initiateFederateRestore", label, name)
            }
            Self::FederationRestored => Words::new("federationRestored"),
            Self::FederationNotRestored { reason, detail } => {
                say!(names, "federationNotRestored", reason, detail)
            }
            Self::FederationRestoreStatusResponse { statuses } => {
                say!(names, "federationRestoreStatusResponse", statuses)
            }
            Self::Queues(deliveries) => {
                Words::new("queuesToSave").with("messages", (deliveries.len() as u64).value(names))
            }
            Self::Session(_) => Words::new("sessionToRestore"),
        }
    }
}

impl Delivery {
    /// What the LRC is to do, such as `queues`, and with what.
    pub fn words(&self, names: &dyn Names) -> (&'static str, Vec<Words>) {
        let unpacked = |packed: &Packed| match packed.unpack() {
            Ok(callback) => callback.words(names),
            Err(error) => {
                vec![Words::new("unreadable").with("why", error.to_string().value(names))]
            }
        };
        let instruction = match self {
            Self::Now(callback) => return ("gets", unpacked(callback)),
            Self::Hold(callback) => return ("holds", unpacked(callback)),
            Self::Queue { callback, .. } => return ("queues", unpacked(callback)),
            Self::Grant(time) => return ("gets", vec![say!(names, "timeAdvanceGrant", time)]),
            Self::FlushGrant { time, optimistic } => {
                return ("gets", vec![say!(names, "flushQueueGrant", time, optimistic)]);
            }
            Self::Restored(time) => return ("gets", vec![say!(names, "federationRestored", time)]),
            Self::ReleaseHeld => Words::new("releaseHeld"),
            Self::ReleaseBelow(bound) => {
                let service = if bound.open { "releaseThrough" } else { "releaseBefore" };
                Words::new(service).with("time", bound.time.value(names))
            }
            Self::ReleaseUnordered => Words::new("releaseUnordered"),
            Self::Discard => Words::new("discard"),
            Self::Retract(message) => say!(names, "retract", message),
            Self::ReportQueues => Words::new("reportQueues"),
            Self::Window(window) => {
                Words::new("offerWindow").with("until", window.bound.time.value(names))
            }
            Self::Taken(time) => say!(names, "dropThrough", time),
        };
        ("does", vec![instruction])
    }
}
