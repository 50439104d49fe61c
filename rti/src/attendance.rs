//! Whom `synchronize` waits for in a federation that the models have created.
//!
//! The federation file does not say who will join such a federation, so it expects everyone who has
//! not ended. It stops expecting a federate that joins another, unless one of its own members has
//! been in that other too. So models that go from one federation to the next together wait for each
//! other in each, and groups in separate federations do not wait for each other.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};
use standfast_hla::ConnectionId;

use crate::{
    Executive, Out,
    executive::{Affiliation, FederationId},
};

/// Who has been where. It names connections as the world outside does, which no restore changes.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Attendance {
    ended: BTreeSet<ConnectionId>,
    created: BTreeSet<FederationId>,
    /// Each federation's members, past and present.
    visitors: BTreeMap<FederationId, BTreeSet<ConnectionId>>,
}

impl Attendance {
    pub fn note_ended(&mut self, connection: ConnectionId) {
        self.ended.insert(connection);
    }

    pub fn note_destroyed(&mut self, id: FederationId) {
        self.created.remove(&id);
        self.visitors.remove(&id);
    }

    pub fn was_created(&self, id: FederationId) -> bool {
        self.created.contains(&id)
    }
}

impl Executive {
    /// Notes a new federation, and returns whom it expects.
    pub(crate) fn note_created(&mut self, id: FederationId) -> BTreeSet<ConnectionId> {
        let Some(attendance) = &mut self.attendance else { return BTreeSet::new() };
        attendance.created.insert(id);
        let all = (0..).map(ConnectionId).take(self.connections.len());
        all.filter(|it| !attendance.ended.contains(&self.saves.aliases.outer(*it))).collect()
    }

    /// Notes that `joiner` is in a federation, and stops expecting those who belong elsewhere.
    pub(crate) fn note_joined(&mut self, joiner: ConnectionId, id: FederationId, out: &mut Out) {
        let Self { attendance: Some(attendance), saves, connections, federations, .. } = self
        else {
            return;
        };
        attendance.visitors.entry(id).or_default().insert(saves.aliases.outer(joiner));
        for id in &attendance.created {
            let Some(federation) = federations.get_mut(id) else { continue };
            let members =
                BTreeSet::from_iter(federation.members.ids().map(|it| saves.aliases.outer(it)));
            let is_elsewhere = |expected: &ConnectionId| {
                let Affiliation::Joined(other) = connections[expected.index()].affiliation else {
                    return false;
                };
                attendance.visitors.get(&other).is_none_or(|it| it.is_disjoint(&members))
            };
            let expected = federation.expected.iter().copied().filter(|_| !members.is_empty());
            for gone in Vec::from_iter(expected.filter(is_elsewhere)) {
                federation.stop_waiting_for(gone, out);
            }
        }
    }
}
