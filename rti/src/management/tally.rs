//! Counting what each federate sends and is sent.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use standfast_hla::{
    Call, Callback, ConnectionId, Delivery, Distribution, FederateHandle, InteractionClassHandle,
    ObjectClassHandle, ObjectHandle, Updates, callbacks, calls, rules::Topic,
};

use crate::federation::Federation;

/// The attributes of `HLAfederate` that [`Tally::total`] gives.
pub(super) const ATTRIBUTES: [&str; 10] = [
    "HLAupdatesSent",
    "HLAreflectionsReceived",
    "HLAinteractionsSent",
    "HLAinteractionsReceived",
    "HLAobjectInstancesUpdated",
    "HLAobjectInstancesReflected",
    "HLAobjectInstancesRegistered",
    "HLAobjectInstancesDiscovered",
    "HLAobjectInstancesDeleted",
    "HLAobjectInstancesRemoved",
];

/// The reports that are made of counts.
const REPORTS: [&str; 6] = [
    "HLAreportObjectInstancesUpdated",
    "HLAreportObjectInstancesReflected",
    "HLAreportUpdatesSent",
    "HLAreportReflectionsReceived",
    "HLAreportInteractionsSent",
    "HLAreportInteractionsReceived",
];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Tally {
    pub sent: Traffic,
    pub received: Traffic,
}

/// What has gone one way.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Traffic {
    pub updates: BTreeMap<ObjectClassHandle, u64>,
    pub interactions: BTreeMap<InteractionClassHandle, u64>,
    /// How many instances had an update.
    pub instances: BTreeMap<ObjectClassHandle, u64>,
    /// Those of them that still exist.
    living: BTreeSet<ObjectHandle>,
    arrivals: u64,
    removals: u64,
}

/// Something that is counted for its sender and for its receivers.
#[derive(Clone, Copy)]
pub(super) enum Deed {
    Arrival,
    Update(ObjectHandle),
    Interaction(InteractionClassHandle),
    Removal(ObjectHandle),
}

#[derive(Clone, Copy)]
pub(super) enum Way {
    Sent,
    Received,
}

/// As an `HLAcount`.
pub(super) fn count(number: u64) -> i32 {
    number.try_into().unwrap_or(i32::MAX)
}

impl Tally {
    pub fn total(&self, attribute: &str) -> Option<u64> {
        let index = ATTRIBUTES.iter().position(|it| *it == attribute)?;
        let traffic = [&self.sent, &self.received][index % 2];
        let totals = [
            traffic.updates.values().sum(),
            traffic.interactions.values().sum(),
            traffic.instances.values().sum(),
            traffic.arrivals,
            traffic.removals,
        ];
        Some(totals[index / 2])
    }
}

impl Traffic {
    /// `class` is that of the updated instance, unless it has been deleted.
    fn add(&mut self, deed: Deed, class: Option<ObjectClassHandle>) {
        match deed {
            Deed::Arrival => self.arrivals += 1,
            Deed::Interaction(class) => *self.interactions.entry(class).or_default() += 1,
            Deed::Update(object) => {
                let Some(class) = class else { return };
                *self.updates.entry(class).or_default() += 1;
                *self.instances.entry(class).or_default() += u64::from(self.living.insert(object));
            }
            Deed::Removal(_) => self.removals += 1,
        }
    }
}

impl Federation {
    /// Whether anybody subscribes to a count.
    pub(super) fn wants_counts(&self) -> bool {
        let model = &self.model;
        let reports = REPORTS.iter().filter_map(|it| model.interaction_class_handle(it).ok());
        let reports = BTreeSet::from_iter(reports.flat_map(|it| model.interaction_lineage(it)));
        let mut topics = self.members.iter().flat_map(|it| it.declarations.subscriptions.topics());
        topics.any(|(topic, _)| match topic {
            Topic::Interaction(class) => class.is_implied() && reports.contains(&class),
            Topic::Attribute(_, it) => {
                it.is_implied()
                    && model.attribute(it).is_ok_and(|it| ATTRIBUTES.contains(&&*it.name))
            }
        })
    }

    pub(super) fn deeds_in(&self, call: &Call) -> Vec<Deed> {
        vec![match call {
            _ if !self.is_counting() => return Vec::new(),
            Call::RegisterObjectInstance { .. } => Deed::Arrival,
            Call::UpdateAttributeValues { object, .. } => Deed::Update(*object),
            Call::UpdateInBulk { updates, .. } => return deeds_in_bulk(updates),
            Call::SendInteraction { class, .. } | Call::SendDirectedInteraction { class, .. } => {
                Deed::Interaction(*class)
            }
            Call::DeleteObjectInstance { object, .. } => Deed::Removal(*object),
            Call::Distribution(call) => match **call {
                Distribution::Register { .. } => Deed::Arrival,
                Distribution::SendInteraction { class, .. } => Deed::Interaction(class),
                Distribution::Commit { .. }
                | Distribution::DeleteRegion { .. }
                | Distribution::Associate { .. }
                | Distribution::Unassociate { .. }
                | Distribution::SubscribeAttributes { .. }
                | Distribution::UnsubscribeAttributes { .. }
                | Distribution::SubscribeInteraction { .. }
                | Distribution::UnsubscribeInteraction { .. }
                | Distribution::RequestUpdate { .. }
                | Distribution::GetConveySwitch
                | Distribution::SetConveySwitch { .. } => return Vec::new(),
            },
            Call::LocalDeleteObjectInstance { .. }
            | Call::RequestInstanceAttributeValueUpdate { .. }
            | Call::RequestClassAttributeValueUpdate { .. }
            | calls!(federation | synchronization | save | declaration)
            | calls!(directed_declaration | naming | transportation | ownership)
            | calls!(clock | time | support | note) => return Vec::new(),
        }]
    }

    /// Counts what federates have sent, and not the RTI.
    pub fn count_deliveries(&mut self, deliveries: &[(ConnectionId, Delivery)]) {
        if self.is_counting() {
            for (to, delivery) in deliveries {
                let callback = delivery.callback().and_then(|it| it.unpack().ok());
                self.count(*to, Way::Received, callback.map(deeds_told).unwrap_or_default());
            }
        }
    }

    pub(super) fn count(&mut self, id: ConnectionId, way: Way, deeds: Vec<Deed>) {
        for deed in deeds {
            let class = match deed {
                Deed::Update(object) => self.objects.known_class(object, id).ok(),
                _ => None,
            };
            let Some(Tally { sent, received }) = self.managed_mut(id).map(|it| &mut it.tally)
            else {
                return;
            };
            if let Deed::Removal(object) = deed {
                sent.living.remove(&object);
                received.living.remove(&object);
            }
            match way {
                Way::Sent => sent.add(deed, class),
                Way::Received => received.add(deed, class),
            }
        }
    }

    fn is_counting(&self) -> bool {
        self.management.as_ref().is_some_and(|it| it.counting)
    }
}

fn deeds_in_bulk(updates: &Updates) -> Vec<Deed> {
    updates.iter().map(|update| Deed::Update(update.object)).collect()
}

fn deeds_told(callback: Callback) -> Vec<Deed> {
    let sender = callback.envelope().map(|it| it.sender);
    let producer = sender.or(callback.object().map(|it| it.registrar()));
    vec![match callback {
        _ if producer == Some(FederateHandle::RTI) => return Vec::new(),
        Callback::DiscoverObjectInstance { .. } => Deed::Arrival,
        Callback::ReflectAttributeValues { object, .. } => Deed::Update(object),
        Callback::ReflectInBulk { updates, .. } => return deeds_in_bulk(&updates),
        Callback::ReceiveInteraction { class, .. }
        | Callback::ReceiveDirectedInteraction { class, .. } => Deed::Interaction(class),
        Callback::RemoveObjectInstance { object, .. } => Deed::Removal(object),
        Callback::ProvideAttributeValueUpdate { .. }
        | Callback::AttributesInScope { .. }
        | Callback::AttributesOutOfScope { .. }
        | Callback::TurnUpdatesOnForObjectInstance { .. }
        | Callback::TurnUpdatesOffForObjectInstance { .. }
        | callbacks!(federation | synchronization | save | declaration | naming | transportation)
        | callbacks!(ownership | clock | time) => return Vec::new(),
    }]
}
