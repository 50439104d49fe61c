//! Judges the launcher's decisions by what the federation file promises, and by what has happened.

use std::collections::BTreeMap;

use standfast_cluster::End;
use standfast_hla::LogicalTime;
use standfast_launcher::core::{ChildId, Input, ModelNews};
use standfast_run::{
    federation::OnFailure,
    status::{RunState, RunStatus},
};
use standfast_supervisor::control::Report;

use super::{Failure, Property};
use crate::{Path, plan::Plan};

pub struct Referee<'a> {
    plan: &'a Plan,
    records: Vec<Record>,
    /// The federate of each process that is its model, and no understudy.
    models: BTreeMap<ChildId, usize>,
    /// In this launch: the user has interrupted it, or a disk has failed.
    interrupted: bool,
    disk_failed: bool,
    /// Set while the launcher acts on a request for a move.
    pub moving: bool,
}

#[derive(Clone, Default)]
struct Record {
    /// In the whole run, some process of it has ended well, and some badly.
    completed: bool,
    has_failed: bool,
    launch: Tries,
}

/// What has become of its processes in this launch.
#[derive(Clone, Default)]
struct Tries {
    failures: u32,
    false_starts: usize,
    /// The last one has failed by itself.
    own_fault: bool,
    /// The last one has ended well, so it is no try. A lost history may still need it again.
    ended_well: bool,
    /// Its calls at the last failure, its furthest time at any, and the restarts in a row that have
    /// failed by themselves with no more.
    calls: Option<u64>,
    time: Option<LogicalTime>,
    futile: u32,
    /// The launcher has heard of its last failure from both sides.
    judged: bool,
}

impl<'a> Referee<'a> {
    pub fn new(plan: &'a Plan) -> Self {
        let (records, models) = (vec![Record::default(); plan.roles.len()], BTreeMap::new());
        Self { plan, records, models, interrupted: false, disk_failed: false, moving: false }
    }

    pub fn note_launch(&mut self) {
        self.records.iter_mut().for_each(|record| record.launch = Tries::default());
        (self.models, self.interrupted, self.disk_failed) = Default::default();
    }

    /// The journal has lost its end, and with that perhaps a model's fate.
    pub fn note_lost_history(&mut self) {
        self.records.iter_mut().for_each(|record| record.launch.judged = false);
        // Whoever is running has seen too much, which is a failure however it ends.
        for &index in self.models.values() {
            self.records[index].note_failure();
        }
    }

    pub fn note_promotion(&mut self, child: ChildId, index: usize) {
        self.models.retain(|_, its| *its != index);
        self.models.insert(child, index);
    }

    pub fn note_input(&mut self, input: &Input<ChildId>) {
        match input {
            Input::Interrupt(_) => self.interrupted = true,
            Input::Report(Report::Failed(..)) => self.disk_failed = true,
            Input::Model(child, ModelNews::Ended(end, _)) => {
                if let Some(index) = self.models.remove(child) {
                    self.records[index].note_end(end);
                }
            }
            Input::Report(Report::Exited(id, ending)) => {
                let tries = &mut self.records[id.index()].launch;
                tries.judged = true;
                if tries.ended_well {
                    return;
                }
                let further = tries.time < ending.time;
                tries.time = tries.time.max(ending.time);
                let more_calls = tries.calls.replace(ending.calls) < Some(ending.calls);
                if more_calls || further || ending.blocked || (ending.polling && !tries.own_fault) {
                    tries.futile = 0;
                } else {
                    tries.futile += u32::from(tries.own_fault);
                }
            }
            _ => {}
        }
    }

    /// The launcher starts a process for federate `index`.
    pub fn check_start(&mut self, child: ChildId, index: usize) -> Result<(), Failure> {
        if self.moving {
            return Ok(());
        }
        let (role, tries) = (&self.plan.roles[index], &mut self.records[index].launch);
        let fault = match (std::mem::take(&mut tries.judged), role.on_failure) {
            _ if self.models.values().any(|its| *its == index) => "beside its running process",
            (true, OnFailure::Stop | OnFailure::Resign) => "against its on_failure",
            (true, OnFailure::Restart) if tries.futile >= role.restart_limit() => {
                "beyond max_restarts"
            }
            _ => {
                self.models.insert(child, index);
                return Ok(());
            }
        };
        Err(Property::Policy.broken(format!("{} was started {fault}", role.name)))
    }

    /// Returns the path that a justified verdict stands for.
    pub fn check_verdict(&self, status: &RunStatus) -> Result<Option<Path>, Failure> {
        let all = || self.plan.roles.iter().zip(&self.records);
        let lost = status.lost().count();
        let wrong = |why: String| Err(Property::Policy.broken(why));
        if status.state == RunState::Finished || lost == self.records.len() {
            for (role, record) in all() {
                let may_be_lost = role.on_failure == OnFailure::Resign && record.has_failed;
                match status.lost().any(|it| it.name == role.name) {
                    true if !may_be_lost => return wrong(format!("{} was given up", role.name)),
                    false if !record.completed => {
                        return wrong(format!("{} is neither done nor said to be lost", role.name));
                    }
                    _ => {}
                }
            }
        }
        let reason = status.reason.as_deref().unwrap_or_default();
        let blamed = all().find(|(role, _)| {
            reason.starts_with(&format!("{} failed", role.name))
                || reason.starts_with(&format!("cannot start {} ", role.name))
        });
        Ok(match (status.state, blamed) {
            (RunState::Finished, _) if lost < self.records.len() => {
                (lost > 0).then_some(Path::FinishedWithoutModel)
            }
            (RunState::Stopped, _) if self.interrupted => Some(Path::Interrupted),
            (RunState::Failed, _) if self.disk_failed => None,
            (RunState::Failed, None) if reason.starts_with("every federate was lost") => {
                match lost == self.records.len() {
                    true => Some(Path::AllLost),
                    false => return wrong(format!("only {lost} were lost: {reason}")),
                }
            }
            (RunState::Failed, Some((role, Record { launch: tries, .. }))) => match role.on_failure
            {
                _ if tries.false_starts >= role.hosts.len().max(1) => Some(Path::NoHostLeft),
                OnFailure::Stop if tries.failures > 0 => Some(Path::StoppedByPolicy),
                OnFailure::Restart if tries.failures > role.restart_limit() => {
                    Some(Path::RestartsExhausted)
                }
                OnFailure::Restart
                    if role.max_restarts.is_none()
                        && role.explains_failures
                        && tries.failures > 1 =>
                {
                    Some(Path::SameFailureTwice)
                }
                _ => return Err(Property::NoUnjustifiedStop.broken(reason)),
            },
            (state, _) => {
                return Err(Property::NoUnjustifiedStop.broken(format!("{state:?}: {reason}")));
            }
        })
    }
}

impl Record {
    fn note_end(&mut self, end: &End) {
        let tries = &mut self.launch;
        tries.own_fault = matches!(end, End::Exited(status) if status.code() > Some(0));
        tries.ended_well = matches!(end, End::Exited(status) if status.success());
        match end {
            End::Abandoned(_) => tries.false_starts += 1,
            _ if tries.ended_well => self.completed = true,
            _ => self.note_failure(),
        }
    }

    fn note_failure(&mut self) {
        (self.launch.failures, self.has_failed) = (self.launch.failures + 1, true);
    }
}
