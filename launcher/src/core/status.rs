//! The run's status, made of the supervisor's and of what only the launcher knows.

use standfast_hla::{ConnectionId, LogicalTime};
use standfast_rti::Membership;
use standfast_run::{
    Role,
    status::{Activity, FederateStatus, Point, Process, RunState, RunStatus},
};
use standfast_supervisor::core as supervisor;

use super::{Action, Core, Place, Whom};

impl<C: Clone> Core<C> {
    /// The status as it was last brought up to date.
    pub fn status(&self) -> &RunStatus {
        &self.status
    }

    /// Brings the status up to date with what the launcher knows by itself. The shell gives each
    /// process's id, and may then fill in what it measures.
    pub fn refresh_status(&mut self, pid: impl Fn(Whom) -> Option<u32>) -> &mut RunStatus {
        let listed = |(role, owner, whom): (Role, Option<ConnectionId>, Whom)| {
            let name = owner.map(|id| self.name(id).to_owned());
            let model = owner.and_then(|id| self.process(id)).filter(|_| role == Role::Model);
            match model.filter(|model| model.place != Place::Local) {
                Some(remote) => {
                    let (host, pid) = remote.abroad.clone()?;
                    Some(Process { host: Some(host), ..Process::new(role, name, pid) })
                }
                None => Some(Process::new(role, name, pid(whom)?)),
            }
        };
        self.status.processes = self.processes().into_iter().filter_map(listed).collect();
        if self.has_recovered() && self.living().iter().all(|id| self.models[id.index()].served) {
            self.status.state = RunState::Running;
        }
        &mut self.status
    }

    /// Every process of the run that is known to be alive, with whom it serves.
    pub(super) fn processes(&self) -> Vec<(Role, Option<ConnectionId>, Whom)> {
        let mut all = vec![(Role::Launcher, None, Whom::Launcher)];
        if let Some(supervisor) = &self.supervisors.current {
            all.push((Role::Supervisor, None, Whom::Child(supervisor.child)));
            all.extend(supervisor.physical.iter().map(|&(owner, pid)| {
                (owner.map_or(Role::Idle, |_| Role::Physical), owner, Whom::Physical(pid))
            }));
        }
        let model = |id| Some((Role::Model, Some(id), Whom::Child(self.process(id)?.child)));
        all.extend(self.ids().filter_map(model));
        all
    }

    /// Takes over what the supervisor knows.
    pub(super) fn absorb(&mut self, status: &supervisor::Status, asked_for: bool) {
        let federates = self.ids().zip(&status.federates).filter(|(id, _)| self.is_shown(*id));
        self.status.federates = federates.map(|(id, it)| self.describe(id, it)).collect();
        self.status.buffered_events = status.buffered_events;
        self.status.safe_lower_bound = status.safe_lower_bound.float_if_exact();
        self.status.journal_bytes = status.journal_bytes;
        self.act(Action::StatusTaken(asked_for));
    }

    fn describe(&self, id: ConnectionId, federate: &supervisor::FederateStatus) -> FederateStatus {
        let view = &federate.view;
        let names = |ids: &[ConnectionId]| ids.iter().map(|id| self.name(*id).to_owned()).collect();
        let missing = view.waiting_at.iter().flat_map(|(.., missing)| missing);
        let mut awaited: Vec<_> = view
            .waiting_for_time
            .iter()
            .chain(missing)
            .chain(&federate.paced_by)
            .copied()
            .collect();
        awaited.sort();
        awaited.dedup();
        let state = match view.membership {
            _ if self.models[id.index()].lost => Activity::Lost,
            _ if federate.replaying => Activity::Replaying,
            Membership::Resigned => Activity::Resigned,
            Membership::NotYetJoined => Activity::Starting,
            Membership::Joined if federate.blocked || !awaited.is_empty() => Activity::Waiting,
            Membership::Joined => Activity::Computing,
        };
        let point = |(kind, label, missing): &(_, String, Vec<_>)| Point {
            kind: *kind,
            label: label.clone(),
            missing: names(missing),
        };
        FederateStatus {
            name: self.name(id).to_owned(),
            state,
            time: view.time.unwrap_or_default().float_if_exact(),
            requested: view.requested.map(LogicalTime::float_if_exact),
            lookahead: view.lookahead.map(LogicalTime::float_if_exact),
            regulating: view.regulating,
            constrained: view.constrained,
            waiting_for: names(&awaited),
            waiting_at: view.waiting_at.iter().map(point).collect(),
            paced_by: federate.paced_by.map(|id| self.name(id).to_owned()),
            calls: federate.calls,
            address: self.awaited_at(id).map(|address| address.to_string()),
        }
    }
}
