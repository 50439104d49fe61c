//! Timing each failure until service is back, which makes it a recovery.

use std::{collections::BTreeSet, time::Duration};

use standfast_hla::{ConnectionId, LogicalTime};
use standfast_link::protocol::{decode, encode};
use standfast_monitor::words;
use standfast_run::{Recovery, Role, status::is_finite};
use standfast_supervisor::control::{self, Command, Failure};

use super::Core;

/// A model that does not take up its new link this soon is busy, and so was not stalled.
const GRACE: Duration = Duration::from_millis(250);
/// Control messages stay small, since a large one can block for ever on a dying receiver.
const RECOVERIES_PER_MESSAGE: usize = 32;

struct Incident {
    role: Role,
    federate: Option<ConnectionId>,
    failure: Failure,
    /// Where a model was when it failed. By the end of its recovery it may be far from there.
    time: Option<LogicalTime>,
    /// The models that have yet to be offered a new link, and to be served through it.
    unoffered: BTreeSet<ConnectionId>,
    unserved: BTreeSet<ConnectionId>,
    latest: Duration,
    span: tracing::Span,
}

/// The failures that are not over yet. All times are on the monotonic clock.
#[derive(Default)]
pub struct Incidents(Vec<Incident>);

impl Incidents {
    pub fn offered(&mut self, id: ConnectionId, at: Duration) {
        for incident in self.0.iter_mut().filter(|incident| incident.unserved.contains(&id)) {
            if incident.unoffered.remove(&id) {
                tracing::debug!(parent: &incident.span, connection = id.0, "a new link is offered");
            }
            incident.latest = incident.latest.max(at);
        }
    }

    /// The model is served again, or needs no more service.
    pub fn served(&mut self, id: ConnectionId, at: Duration) {
        self.offered(id, at);
        for incident in &mut self.0 {
            if incident.unserved.remove(&id) {
                tracing::debug!(parent: &incident.span, connection = id.0, "service is back");
            }
        }
    }

    /// Takes out those that are over at `now`.
    fn close(&mut self, now: Duration) -> Vec<Incident> {
        let over = |it: &mut Incident| {
            // A model that was started again is stalled until its replay has caught up.
            let replays = matches!(it.role, Role::Model | Role::Launcher);
            it.unserved.is_empty()
                || (!replays && it.unoffered.is_empty() && now > it.latest + GRACE)
        };
        self.0.extract_if(.., over).collect()
    }
}

impl<C: Clone> Core<C> {
    /// Starts to time a failure, which is over once the `affected` models are served again.
    pub(super) fn open_incident(
        &mut self,
        role: Role,
        federate: Option<ConnectionId>,
        failure: Failure,
        time: Option<LogicalTime>,
        affected: impl IntoIterator<Item = ConnectionId>,
    ) {
        let number = self.status.recoveries.len() + self.incidents.0.len() + 1;
        let name = federate.map(|id| self.name(id));
        let span = tracing::info_span!("recovery", number, %role, federate = name);
        tracing::info!(parent: &span, "{}: {}", failure.cause, failure.detail);
        let unserved: BTreeSet<_> = affected.into_iter().collect();
        let (unoffered, latest) = (unserved.clone(), failure.since);
        self.incidents.0.push(Incident {
            role,
            federate,
            failure,
            time,
            unoffered,
            unserved,
            latest,
            span,
        });
    }

    /// Adds the incidents that are over at `now` to the recoveries.
    pub(super) fn close_incidents(&mut self, now: Duration) {
        let known = self.status.recoveries.len();
        for Incident { role, federate, failure, time, latest, span, .. } in
            self.incidents.close(now)
        {
            let shown = |id| self.status.federates.iter().find(|it| it.name == self.name(id));
            let its_time = time.or(federate.and_then(shown).map(|it| it.time));
            let recovery = Recovery {
                role,
                federate: federate.map(|id| self.name(id).to_owned()),
                stall_ms: latest.saturating_sub(failure.since).as_secs_f64() * 1e3,
                cause: failure.cause,
                detail: failure.detail,
                time: its_time.filter(|time| is_finite(*time)).or(Some(self.status.time())),
            };
            tracing::info!(parent: &span, "over after {:.1} ms", recovery.stall_ms);
            self.note(words::recovery(&recovery));
            self.status.recoveries.push(recovery);
        }
        self.log_recoveries(known);
    }

    /// Makes the store's history and the status's agree. Each may have lost its end.
    pub(super) fn reconcile_recoveries(&mut self, logged: &[control::Recovery]) {
        let logged: Vec<_> = logged.iter().filter_map(|it| decode(it).ok()).collect();
        let known = logged.len();
        if known > self.status.recoveries.len() {
            self.status.recoveries = logged;
        }
        self.log_recoveries(known);
    }

    fn log_recoveries(&mut self, from: usize) {
        let encoded =
            Vec::from_iter(self.status.recoveries[from..].iter().map(|it| encode(it).into()));
        let chunks = encoded.chunks(RECOVERIES_PER_MESSAGE);
        for (first, chunk) in (from..).step_by(RECOVERIES_PER_MESSAGE).zip(chunks) {
            self.command(Command::Log(first as u64, chunk.to_vec()));
        }
    }
}
