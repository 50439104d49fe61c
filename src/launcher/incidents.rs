//! Timing each failure until service is back.

use std::{collections::BTreeSet, time::Duration};

use standfast_hla::ConnectionId;
use standfast_supervisor::control::{Failure, Role};

/// A model that does not take up its new link this soon is busy, and so was not stalled.
const GRACE: Duration = Duration::from_millis(250);

pub struct Incident {
    pub role: Role,
    pub federate: Option<ConnectionId>,
    pub failure: Failure,
    /// The models that have yet to be offered a new link, and to be served through it.
    unoffered: BTreeSet<ConnectionId>,
    unserved: BTreeSet<ConnectionId>,
    latest: Duration,
}

impl Incident {
    pub fn stall(&self) -> Duration {
        self.latest.saturating_sub(self.failure.since)
    }
}

/// The failures that are not over yet. All times are on the monotonic clock.
#[derive(Default)]
pub struct Incidents(Vec<Incident>);

impl Incidents {
    pub fn open(
        &mut self,
        role: Role,
        federate: Option<ConnectionId>,
        failure: Failure,
        affected: impl IntoIterator<Item = ConnectionId>,
    ) {
        let unserved: BTreeSet<_> = affected.into_iter().collect();
        let (unoffered, latest) = (unserved.clone(), failure.since);
        self.0.push(Incident { role, federate, failure, unoffered, unserved, latest });
    }

    pub fn offered(&mut self, id: ConnectionId, at: Duration) {
        for incident in self.0.iter_mut().filter(|incident| incident.unserved.contains(&id)) {
            incident.unoffered.remove(&id);
            incident.latest = incident.latest.max(at);
        }
    }

    /// The model is served again, or needs no more service.
    pub fn served(&mut self, id: ConnectionId, at: Duration) {
        self.offered(id, at);
        for incident in &mut self.0 {
            incident.unserved.remove(&id);
        }
    }

    /// Takes out those that are over at `now`.
    pub fn close(&mut self, now: Duration) -> Vec<Incident> {
        let over = |it: &mut Incident| {
            // A model that was started again is stalled until its replay has caught up.
            let replays = matches!(it.role, Role::Model | Role::Launcher);
            it.unserved.is_empty()
                || (!replays && it.unoffered.is_empty() && now > it.latest + GRACE)
        };
        self.0.extract_if(.., over).collect()
    }
}
