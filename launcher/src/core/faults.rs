//! Injecting faults into a run: which is due, and whom it hits.

use std::{
    collections::{BTreeSet, VecDeque},
    time::Duration,
};

use serde::{Deserialize, Serialize};
use standfast_hla::ConnectionId;
use standfast_run::Role;
use standfast_supervisor::{control::Command, core::Tripwire};

use super::{Action, Core, Whom};

/// The signal that a fault is.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FaultKind {
    /// `SIGKILL`
    Kill,
    /// `SIGSTOP`, and `SIGCONT` after this many milliseconds.
    Pause(u64),
    /// `SIGSTOP` for good.
    Hang,
    /// `SIGUSR1`: a physical federate raises a critical exception.
    Exception,
    /// `SIGUSR2`: a physical federate writes nonsense.
    Nonsense,
}

/// A signal for one of a run's processes, at a chosen point of its progress.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Fault {
    /// When.
    pub at: Tripwire,
    /// What.
    pub kind: FaultKind,
    /// The victim's.
    pub role: Role,
    /// Whose process may be hit. Empty for anyone's.
    pub federates: Vec<ConnectionId>,
    /// Chooses among the processes that qualify.
    pub pick: usize,
}

impl Fault {
    fn may_hit(&self, id: ConnectionId) -> bool {
        self.federates.is_empty() || self.federates.contains(&id)
    }
}

/// The faults that have yet to fire, in order.
pub struct Injector {
    queue: VecDeque<Fault>,
    /// The first one's moment has come.
    pub tripped: bool,
    /// Processes that were hit and may not have been missed yet.
    doomed: BTreeSet<Whom>,
}

impl Injector {
    pub fn new(faults: Vec<Fault>) -> Self {
        Self { queue: faults.into(), tripped: false, doomed: BTreeSet::new() }
    }

    pub fn unfired(&self) -> usize {
        self.queue.len()
    }

    /// Whether this process was made to fail, so that its failure says nothing about it.
    pub fn has_doomed(&self, whom: Whom) -> bool {
        self.doomed.contains(&whom)
    }

    /// The process that `fault` is for, if there is one right now.
    fn aim(&mut self, fault: &Fault, all: &[(Role, Option<ConnectionId>, Whom)]) -> Option<Whom> {
        self.doomed.retain(|doomed| all.iter().any(|(.., whom)| whom == doomed));
        let qualifies = |(role, owner, whom): &&(Role, Option<ConnectionId>, Whom)| {
            *role == fault.role
                && owner.is_none_or(|id| fault.may_hit(id))
                && !self.has_doomed(*whom)
        };
        let candidates: Vec<_> = all.iter().filter(qualifies).collect();
        Some(candidates.get(fault.pick.checked_rem(candidates.len())?)?.2)
    }
}

impl<C: Clone> Core<C> {
    /// Has the supervisor watch for the next fault's moment.
    pub(super) fn set_tripwire(&mut self) {
        self.faults.tripped = false;
        self.command(Command::Tripwire(self.faults.queue.front().map(|fault| fault.at)));
    }

    /// Fires the fault whose moment has come, as soon as there is a process for it.
    pub(super) fn inject_fault(&mut self) {
        let due =
            self.faults.queue.front().filter(|_| self.faults.tripped && self.verdict.is_none());
        let Some(fault) = due.cloned() else { return };
        let victim = self.faults.aim(&fault, &self.processes());
        match victim {
            None if self.will_have_victim(&fault) => return,
            None => {
                let role = fault.role;
                self.note(format_args!(
                    "warning: there is no {role} process to inject a fault into"
                ));
            }
            Some(Whom::Launcher) => self.close_incidents(Duration::MAX),
            Some(_) if matches!(fault.kind, FaultKind::Pause(_)) => {}
            Some(victim) => drop(self.faults.doomed.insert(victim)),
        }
        tracing::info!(kind = ?fault.kind, role = %fault.role, "injecting a fault");
        self.faults.queue.pop_front();
        self.act(Action::Inject(fault, victim));
        self.set_tripwire();
    }

    fn will_have_victim(&self, fault: &Fault) -> bool {
        let decoupled = |id: ConnectionId| !self.federate(id).coupled;
        let mut owners = self.living().into_iter().filter(|id| fault.may_hit(*id));
        match fault.role {
            Role::Model => owners.next().is_some(),
            Role::Physical => owners.any(decoupled),
            Role::Idle => self.federation.pool > 0 && self.ids().any(decoupled),
            Role::Supervisor | Role::Launcher => true,
        }
    }
}
