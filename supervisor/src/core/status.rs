//! What the supervisor can say about its run.

use serde::{Deserialize, Serialize};
use standfast_hla::{ConnectionId, LogicalTime};
use standfast_rti::{Membership, View};

use super::Core;

/// The run as the supervisor sees it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Status {
    /// In the order of their connections.
    pub federates: Vec<FederateStatus>,
    /// Events in memory that some receiver's model has not consumed, once for each receiver.
    pub buffered_events: u64,
    /// The least grant that the constrained receivers have confirmed. No timestamp-order event
    /// below it is buffered.
    pub safe_lower_bound: LogicalTime,
    /// The size of the journal that is kept.
    pub journal_bytes: u64,
    /// Who asked for the latest restore and why it did not begin, if it did not.
    pub refused_restore: Option<(ConnectionId, String)>,
}

/// One federate as the supervisor sees it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct FederateStatus {
    /// As the executive sees it.
    pub view: View,
    /// Its calls in the journal.
    pub calls: u64,
    /// Its model has ended or was given up.
    pub ended: bool,
    /// Its model is repeating journaled calls.
    pub replaying: bool,
    /// Its model has waited a while for a callback, and none is on the way.
    pub blocked: bool,
    /// A receiver that it has run too far ahead of.
    pub paced_by: Option<ConnectionId>,
}

/// Where a model stood when its process ended.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Ending {
    /// Its calls in the journal, but for this supervisor's empty polls. Each restart may add some
    /// of those, without getting any further.
    pub calls: u64,
    /// Whether it had joined, and resigned since.
    pub membership: Membership,
    /// It had caught up, and was waiting for others.
    pub blocked: bool,
    /// This process's last call was an empty poll.
    pub polling: bool,
    /// It had a window, and may have been further than `time`.
    pub ran_ahead: bool,
    /// Its granted time.
    pub time: Option<LogicalTime>,
}

impl Core {
    /// The run's state. Not for the hot path.
    pub fn status(&self) -> Status {
        let federates: Vec<_> = self.ids().map(|id| self.federate_status(id)).collect();
        let outboxes = &self.state.outboxes;
        let least_confirmed = |counts: fn(&View) -> bool| {
            let receivers = federates.iter().zip(outboxes).filter(|(it, _)| counts(&it.view));
            // The executive hears of a restore before an outbox that is behind.
            // One that has yet to catch up with its model may even miss a restore that is over.
            let times = receivers.map(|(it, outbox)| {
                let is_sure = outbox.is_on_target() || !self.state.ledger.executive.uses_saves();
                outbox.confirmed_time().min(it.view.time).filter(|_| is_sure)
            });
            times.min().map(Option::unwrap_or_default)
        };
        Status {
            safe_lower_bound: least_confirmed(|it| {
                it.membership == Membership::Joined && it.constrained
            })
            .or_else(|| least_confirmed(|it| it.membership != Membership::NotYetJoined))
            .unwrap_or_default(),
            buffered_events: outboxes.iter().map(|outbox| outbox.events() as u64).sum(),
            journal_bytes: self.journal.retained_bytes(),
            refused_restore: self.state.ledger.executive.refused_restore().cloned(),
            federates,
        }
    }

    /// Drops the link of a model whose process has ended, and says where it stood.
    pub fn handle_exit(&mut self, id: ConnectionId) -> Ending {
        let FederateStatus { view, calls, blocked, .. } = self.federate_status(id);
        let port = &mut self.ports[id.index()];
        let calls = calls.saturating_sub(port.empty_polls);
        let polling = std::mem::take(&mut port.polling);
        self.handle_detach(id);
        Ending {
            calls,
            polling,
            membership: view.membership,
            blocked,
            ran_ahead: view.runs_ahead,
            time: view.time,
        }
    }

    fn federate_status(&self, id: ConnectionId) -> FederateStatus {
        let port = &self.ports[id.index()];
        FederateStatus {
            view: self.state.ledger.executive.view(id),
            calls: self.state.ledger.accounts[id.index()].calls,
            ended: self.has_ended(id),
            replaying: port.attached.as_ref().is_some_and(|at| at.replaying),
            blocked: self.is_blocked(id),
            paced_by: port.paced_by,
        }
    }
}
