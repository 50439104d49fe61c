//! Calls in words.

use super::{Names, Value, Words, argument::Argument, say};
use crate::{AdvanceKind, Call, Distribution, OwnershipService, SaveCall, Stride};

impl Call {
    /// The services that it stands for: one, but for updates in bulk.
    pub fn words(&self, names: &dyn Names) -> Vec<Words> {
        vec![match self {
            Self::CreateFederationExecution { federation, modules, time_type } => {
                say!(names, "createFederationExecution", federation, modules, time_type)
            }
            Self::DestroyFederationExecution { federation } => {
                say!(names, "destroyFederationExecution", federation)
            }
            Self::JoinFederationExecution { name, federate_type, federation, modules } => {
                let modules = Some(modules).filter(|it| !it.is_empty());
                say!(names, "joinFederationExecution", name, federate_type, federation)
                    .with("modules", modules.map_or(Value::Absent, |it| it.value(names)))
            }
            Self::ResignFederationExecution { action } => {
                say!(names, "resignFederationExecution", action)
            }
            Self::Abandon => Words::new("abandon"),
            Self::ListFederationExecutions => Words::new("listFederationExecutions"),
            Self::ListFederationExecutionMembers { federation } => {
                say!(names, "listFederationExecutionMembers", federation)
            }
            Self::RegisterFederationSynchronizationPoint { label, tag, set } => {
                say!(names, "registerFederationSynchronizationPoint", label, tag, set)
            }
            Self::SynchronizationPointAchieved { label, success } => {
                say!(names, "synchronizationPointAchieved", label, success)
            }
            Self::Synchronize { label } => say!(names, "synchronize", label),
            Self::Save(call) => call.words(names),

            Self::PublishObjectClassAttributes { class, attributes } => {
                say!(names, "publishObjectClassAttributes", class, attributes)
            }
            Self::UnpublishObjectClassAttributes { class, attributes } => {
                say!(names, "unpublishObjectClassAttributes", class, attributes)
            }
            Self::PublishInteractionClass { class } => {
                say!(names, "publishInteractionClass", class)
            }
            Self::UnpublishInteractionClass { class } => {
                say!(names, "unpublishInteractionClass", class)
            }
            Self::SubscribeObjectClassAttributes { class, attributes } => {
                say!(names, "subscribeObjectClassAttributes", class, attributes)
            }
            Self::UnsubscribeObjectClassAttributes { class, attributes } => {
                say!(names, "unsubscribeObjectClassAttributes", class, attributes)
            }
            Self::SubscribeInteractionClass { class } => {
                say!(names, "subscribeInteractionClass", class)
            }
            Self::UnsubscribeInteractionClass { class } => {
                say!(names, "unsubscribeInteractionClass", class)
            }
            Self::SubscribeObjectClassAttributesPassively { class, attributes } => {
                say!(names, "subscribeObjectClassAttributesPassively", class, attributes)
            }
            Self::SubscribeInteractionClassPassively { class } => {
                say!(names, "subscribeInteractionClassPassively", class)
            }
            Self::PublishObjectClassDirectedInteractions { class, interactions } => {
                say!(names, "publishObjectClassDirectedInteractions", class, interactions)
            }
            Self::UnpublishObjectClassDirectedInteractions { class, interactions } => {
                say!(names, "unpublishObjectClassDirectedInteractions", class, interactions)
            }
            Self::SubscribeObjectClassDirectedInteractions { class, interactions, universally } => {
                say!(
                    names,
                    "subscribeObjectClassDirectedInteractions",
                    class,
                    interactions,
                    universally
                )
            }
            Self::UnsubscribeObjectClassDirectedInteractions { class, interactions } => {
                say!(names, "unsubscribeObjectClassDirectedInteractions", class, interactions)
            }

            Self::ReserveObjectInstanceName { name } => {
                say!(names, "reserveObjectInstanceName", name)
            }
            Self::ReleaseObjectInstanceName { name } => {
                say!(names, "releaseObjectInstanceName", name)
            }
            Self::ReserveMultipleObjectInstanceNames { names: all } => {
                Words::new("reserveMultipleObjectInstanceNames").with("names", all.value(names))
            }
            Self::ReleaseMultipleObjectInstanceNames { names: all } => {
                Words::new("releaseMultipleObjectInstanceNames").with("names", all.value(names))
            }
            Self::RegisterObjectInstance { object, class, name } => {
                let object = name.clone().unwrap_or_else(|| object.default_name());
                say!(names, "registerObjectInstance", object, class)
            }
            Self::UpdateAttributeValues { object, values, tag, stamp } => {
                say!(names, "updateAttributeValues", object)
                    .carrying(values, names)
                    .stamped(tag, stamp, names)
            }
            Self::UpdateInBulk { .. } => {
                return self.apart().iter().flat_map(|it| it.words(names)).collect();
            }
            Self::SendInteraction { class, values, tag, stamp } => {
                say!(names, "sendInteraction", class)
                    .carrying(values, names)
                    .stamped(tag, stamp, names)
            }
            Self::SendDirectedInteraction { class, object, values, tag, stamp } => {
                say!(names, "sendDirectedInteraction", class, object)
                    .carrying(values, names)
                    .stamped(tag, stamp, names)
            }
            Self::DeleteObjectInstance { object, tag, stamp } => {
                say!(names, "deleteObjectInstance", object).stamped(tag, stamp, names)
            }
            Self::LocalDeleteObjectInstance { object } => {
                say!(names, "localDeleteObjectInstance", object)
            }
            Self::RequestInstanceAttributeValueUpdate { object, attributes, tag } => {
                say!(names, "requestInstanceAttributeValueUpdate", object, attributes, tag)
            }
            Self::RequestClassAttributeValueUpdate { class, attributes, tag } => {
                say!(names, "requestClassAttributeValueUpdate", class, attributes, tag)
            }
            Self::RequestAttributeTransportationTypeChange {
                object,
                attributes,
                transportation,
            } => {
                let service = "requestAttributeTransportationTypeChange";
                say!(names, service, object, attributes, transportation)
            }
            Self::ChangeDefaultAttributeTransportationType {
                class,
                attributes,
                transportation,
            } => {
                let service = "changeDefaultAttributeTransportationType";
                say!(names, service, class, attributes, transportation)
            }
            Self::QueryAttributeTransportationType { object, attribute } => {
                say!(names, "queryAttributeTransportationType", object, attribute)
            }
            Self::RequestInteractionTransportationTypeChange { class, transportation } => {
                say!(names, "requestInteractionTransportationTypeChange", class, transportation)
            }
            Self::QueryInteractionTransportationType { federate, class } => {
                say!(names, "queryInteractionTransportationType", federate, class)
            }

            Self::Ownership { service, object, attributes, tag } => {
                say!(names, service.name(), object, attributes, tag)
            }
            Self::CancelAllAcquisitions => Words::new("cancelAllAcquisitions"),

            Self::EnableTimeRegulation { lookahead } => {
                say!(names, "enableTimeRegulation", lookahead)
            }
            Self::DisableTimeRegulation => Words::new("disableTimeRegulation"),
            Self::EnableTimeConstrained => Words::new("enableTimeConstrained"),
            Self::DisableTimeConstrained => Words::new("disableTimeConstrained"),
            Self::Advance { kind, time } | Self::AdvanceAhead { kind, time } => {
                say!(names, kind.name(), time)
            }
            Self::RanAhead { stride: Stride { count, reached, digest }, keeps } => {
                let (time, digest) = (reached.map(|it| it.time), format!("{digest:08x}"));
                let (advances, digest) = (count.to_string(), digest.into());
                say!(names, if *keeps { "ranAhead" } else { "leftWindow" }, time)
                    .with("advances", Value::Name(advances.into()))
                    .with("digest", Value::Name(digest))
            }
            Self::EnableAsynchronousDelivery => Words::new("enableAsynchronousDelivery"),
            Self::DisableAsynchronousDelivery => Words::new("disableAsynchronousDelivery"),
            Self::ModifyLookahead { lookahead } => say!(names, "modifyLookahead", lookahead),
            Self::Retract { message } => say!(names, "retract", message),
            Self::QueryGalt => Words::new("queryGALT"),
            Self::QueryLits => Words::new("queryLITS"),

            Self::Distribution(call) => call.words(names),

            Self::GetFederateHandle { name } => say!(names, "getFederateHandle", name),
            Self::GetFederateName { federate } => say!(names, "getFederateName", federate),
            Self::GetSwitch { switch } => say!(names, "getSwitch", switch),
            Self::SetSwitch { switch, on } => say!(names, "setSwitch", switch, on),
            Self::GetAutomaticResignDirective => Words::new("getAutomaticResignDirective"),
            Self::SetAutomaticResignDirective { action } => {
                say!(names, "setAutomaticResignDirective", action)
            }

            Self::Record { csv } => {
                Words::new("record").with("csv", Value::Text(csv.trim_end_matches('\n').into()))
            }
            Self::EmptyPoll => Words::new("emptyPoll"),
        }]
    }
}

impl AdvanceKind {
    fn name(self) -> &'static str {
        match self {
            Self::Time => "timeAdvanceRequest",
            Self::TimeAvailable => "timeAdvanceRequestAvailable",
            Self::NextMessage => "nextMessageRequest",
            Self::NextMessageAvailable => "nextMessageRequestAvailable",
            Self::FlushQueue => "flushQueueRequest",
        }
    }
}

impl OwnershipService {
    fn name(self) -> &'static str {
        match self {
            Self::UnconditionalDivestiture => "unconditionalAttributeOwnershipDivestiture",
            Self::NegotiatedDivestiture => "negotiatedAttributeOwnershipDivestiture",
            Self::ConfirmDivestiture => "confirmDivestiture",
            Self::DivestitureIfWanted => "attributeOwnershipDivestitureIfWanted",
            Self::CancelNegotiatedDivestiture => "cancelNegotiatedAttributeOwnershipDivestiture",
            Self::ReleaseDenied => "attributeOwnershipReleaseDenied",
            Self::Acquisition => "attributeOwnershipAcquisition",
            Self::AcquisitionIfAvailable => "attributeOwnershipAcquisitionIfAvailable",
            Self::CancelAcquisition => "cancelAttributeOwnershipAcquisition",
            Self::Query => "queryAttributeOwnership",
        }
    }
}

impl SaveCall {
    fn words(&self, names: &dyn Names) -> Words {
        match self {
            Self::RequestFederationSave { label, time } => {
                say!(names, "requestFederationSave", label, time)
            }
            Self::FederateSaveBegun { .. } => Words::new("federateSaveBegun"),
            Self::Cut { .. } => Words::new("askForQueues"),
            Self::FederateSaveComplete { part, .. } => Words::new("federateSaveComplete")
                .with("time", part.time.value(names))
                .with("bytes", (part.state.len() as u64).value(names)),
            Self::FederateSaveNotComplete { .. } => Words::new("federateSaveNotComplete"),
            Self::AbortFederationSave => Words::new("abortFederationSave"),
            Self::QueryFederationSaveStatus => Words::new("queryFederationSaveStatus"),
            Self::RequestFederationRestore { label } => {
                say!(names, "requestFederationRestore", label)
            }
            Self::FederateRestoreComplete { .. } => Words::new("federateRestoreComplete"),
            Self::FederateRestoreNotComplete { .. } => Words::new("federateRestoreNotComplete"),
            Self::AbortFederationRestore => Words::new("abortFederationRestore"),
            Self::QueryFederationRestoreStatus => Words::new("queryFederationRestoreStatus"),
        }
    }
}

impl Distribution {
    fn words(&self, names: &dyn Names) -> Words {
        match self {
            Self::Commit { regions } => say!(names, "commitRegionModifications", regions),
            Self::DeleteRegion { region } => say!(names, "deleteRegion", region),
            Self::Register { object, class, name, pairs } => {
                let object = name.clone().unwrap_or_else(|| object.default_name());
                say!(names, "registerObjectInstanceWithRegions", object, class, pairs)
            }
            Self::Associate { object, pairs } => {
                say!(names, "associateRegionsForUpdates", object, pairs)
            }
            Self::Unassociate { object, pairs } => {
                say!(names, "unassociateRegionsForUpdates", object, pairs)
            }
            Self::SubscribeAttributes { class, pairs, active } => {
                say!(names, "subscribeObjectClassAttributesWithRegions", class, pairs, active)
            }
            Self::UnsubscribeAttributes { class, pairs } => {
                say!(names, "unsubscribeObjectClassAttributesWithRegions", class, pairs)
            }
            Self::SubscribeInteraction { class, regions, active } => {
                say!(names, "subscribeInteractionClassWithRegions", class, regions, active)
            }
            Self::UnsubscribeInteraction { class, regions } => {
                say!(names, "unsubscribeInteractionClassWithRegions", class, regions)
            }
            Self::SendInteraction { class, values, regions, tag, stamp } => {
                say!(names, "sendInteractionWithRegions", class, regions)
                    .carrying(values, names)
                    .stamped(tag, stamp, names)
            }
            Self::RequestUpdate { class, pairs, tag } => {
                say!(names, "requestAttributeValueUpdateWithRegions", class, pairs, tag)
            }
            Self::GetConveySwitch => Words::new("getConveyRegionDesignatorSetsSwitch"),
            Self::SetConveySwitch { on } => say!(names, "setConveyRegionDesignatorSetsSwitch", on),
        }
    }
}
