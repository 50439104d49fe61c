//! The supervisor's shell and its physical federates, as `supervisor::process` has them.

use std::{
    collections::VecDeque, os::unix::process::ExitStatusExt, process::ExitStatus, sync::Arc,
};

use standfast_hla::ConnectionId;
use standfast_launcher::core::{ChildId, Input};
use standfast_link::{Bell, Ticket};
use standfast_supervisor::{
    Fatal,
    control::{Command, Report},
    core::{Core, Notice},
    storage::{Chore, Keeper},
};

use super::{Outcome, World, berths::Berth, children::KILLED};
use crate::{Path, Property, disk::Mishap, store::FakeStore};

pub struct Supervisor {
    pub id: ChildId,
    pub core: Core,
    pub commands: VecDeque<Command<ChildId>>,
    /// It does nothing more, until it is killed.
    pub hangs: bool,
    pub sleeper: Sleeper,
    pub berths: Vec<Berth>,
    pub epochs: u64,
    keeper: Keeper<FakeStore>,
    /// With the position that it syncs.
    chore_to_do: Option<(Chore, u64)>,
    chore_done: Option<Chore>,
    tick_due: bool,
}

/// A loop that waits on a bell whenever a turn has moved nothing.
pub struct Sleeper {
    pub bell: Bell,
    asleep_since: Option<Ticket>,
}

/// How far the journal has come, as only the simulator can know.
#[derive(Default)]
pub struct Durability {
    /// By the marks on the supervisors' bells.
    written: u64,
    pub synced: u64,
    /// A fault since the last recovery may have cost the journal its unsynced end.
    pub may_have_lost: bool,
}

impl Sleeper {
    pub fn new(bell: Bell) -> Self {
        Self { bell, asleep_since: None }
    }

    pub fn is_runnable(&self) -> bool {
        self.asleep_since != Some(self.bell.ticket())
    }
}

impl Supervisor {
    pub fn is_runnable(&self) -> bool {
        self.sleeper.is_runnable()
    }

    pub fn has_chore(&self) -> bool {
        self.chore_to_do.is_some()
    }

    pub fn probe(&mut self) {
        self.tick_due = true;
        self.sleeper.bell.ring();
        let physical = self.berths.iter().filter_map(|berth| berth.physical.as_ref());
        physical.for_each(|(_, sleeper)| sleeper.bell.ring());
    }

    fn turn(&mut self) -> Result<bool, Fatal> {
        let ticket = self.sleeper.bell.ticket();
        if std::mem::take(&mut self.tick_due) {
            self.core.handle_tick()?;
        }
        self.chore_done.take().map_or(Ok(()), |chore| self.core.handle_chore(chore))?;
        let moved = self.core.turn()?;
        if let Some(chore) = self.core.poll_chore()? {
            self.chore_to_do = Some((chore, self.core.position()));
        }
        self.sleeper.asleep_since = (!moved).then_some(ticket);
        Ok(moved)
    }

    /// Makes everything durable.
    pub fn close(&mut self) -> Result<(), Fatal> {
        if let Some((mut chore, _)) = self.chore_to_do.take() {
            self.keeper.run(&mut chore);
            self.chore_done = Some(chore);
        }
        self.chore_done.take().map_or(Ok(()), |chore| self.core.handle_chore(chore))?;
        let mut chore = self.core.last_chore()?;
        self.keeper.run(&mut chore);
        self.core.handle_chore(chore)
    }
}

impl World<'_> {
    pub(super) fn supervisor_id(&self) -> Option<ChildId> {
        self.supervisor.as_ref().map(|it| it.id).or(self.starting.as_ref().map(|it| it.0))
    }

    /// Sends the launcher a report, unless the supervisor has died in this very step.
    pub(super) fn report(&mut self, report: Report) {
        let dead = matches!(self.disk.lock().sprung, Some(Mishap::Death | Mishap::PowerLoss));
        if let Some(launcher) = self.launcher.as_mut().filter(|_| !dead) {
            launcher.reports.push_back(Input::Report(report));
        }
    }

    pub(super) fn recover(&mut self) -> Outcome {
        let Some((id, settings)) = self.starting.clone() else { return Ok(()) };
        let (bell, disk) = (Bell::private(), Arc::new(self.disk.clone()));
        let recovered = Core::recover(disk.clone(), &mut self.store, settings, bell.clone());
        if self.disk.lock().sprung.is_some() {
            self.reach(Path::FaultInRecovery);
        }
        let (core, origin) = recovered?;
        let position = core.position();
        self.note(format_args!("recovered up to {position} from {origin:?}"));
        let reached = [
            (origin.dropped_bytes > 0, Path::TornTailDropped),
            (origin.from_store, Path::RecoveryFromStore),
            (!origin.from_store && origin.position > 0, Path::RecoveryFromSnapshot),
        ];
        reached.iter().filter(|(reached, _)| *reached).for_each(|(_, path)| self.reach(*path));
        self.check_history(position)?;
        let ids = (0..self.plan.roles.len() as u32).map(ConnectionId);
        let ended: Vec<_> = ids.map(|id| core.has_ended(id)).collect();
        self.starting = None;
        self.supervisor = Some(Supervisor {
            id,
            core,
            commands: VecDeque::new(),
            hangs: false,
            sleeper: Sleeper::new(bell),
            berths: ended.iter().copied().map(Berth::new).collect(),
            epochs: 0,
            keeper: Keeper::new(disk, self.store.clone()),
            chore_to_do: None,
            chore_done: None,
            tick_due: false,
        });
        self.report(Report::Ready { origin, position, ended, recoveries: Vec::new() });
        Ok(())
    }

    fn check_history(&mut self, position: u64) -> Outcome {
        let Durability { written, synced, may_have_lost } = self.durability;
        let promised = if may_have_lost { synced } else { written };
        if position < promised {
            let why = format!("the journal ends at {position}, and had reached {promised}");
            return Err(Property::Durability.broken(why));
        }
        if position < written {
            self.reach(Path::HistoryLost);
            self.witness.borrow_mut().forget_after(position);
            self.referee.note_lost_history();
            self.children.iter_mut().for_each(|child| child.misled = true);
            if self.children.iter().any(|child| child.process.is_some()) {
                self.reach(Path::ModelMisled);
            }
        }
        self.witness.borrow_mut().position = position;
        (self.durability.written, self.durability.may_have_lost) = (position, false);
        Ok(())
    }

    /// It makes everything durable, and ends.
    pub(super) fn stop_supervisor(&mut self) -> Outcome {
        let Some(supervisor) = &mut self.supervisor else { return Ok(()) };
        supervisor.close()?;
        if self.disk.lock().sprung.is_none() {
            self.durability.synced = supervisor.core.position();
        }
        let status = supervisor.core.status();
        self.report(Report::Stopped(status));
        if !matches!(self.disk.lock().sprung, Some(Mishap::Death | Mishap::PowerLoss)) {
            self.end_supervisor(0);
        }
        Ok(())
    }

    pub(super) fn kill_supervisor(&mut self) {
        self.end_supervisor(KILLED);
    }

    /// Its physical federates end with it, though not before they have passed on its last words.
    pub(super) fn end_supervisor(&mut self, status: i32) {
        if self.supervisor_id().is_none() {
            return;
        }
        let (mut written, status) = (0, ExitStatus::from_raw(status));
        self.starting = None;
        if let Some(mut supervisor) = self.supervisor.take() {
            for (physical, _) in supervisor.berths.iter_mut().flat_map(|it| &mut it.physical) {
                physical.turn().ok();
            }
            written = supervisor.sleeper.bell.mark();
        }
        self.durability.written = self.durability.written.max(written);
        if let Some(launcher) = &mut self.launcher {
            launcher.reports.push_back(Input::SupervisorGone { status, written });
        }
    }

    pub(super) fn turn_supervisor(&mut self) -> Outcome {
        let Some(supervisor) = &mut self.supervisor else { return Ok(()) };
        let snapshots_opened = self.disk.lock().snapshots_opened;
        let moved = supervisor.turn();
        self.witness.borrow_mut().position = supervisor.core.position();
        let moved = moved?;
        let mut reports = Vec::new();
        while let Some(notice) = supervisor.core.poll_notice() {
            match notice {
                Notice::Serving(id, _) => reports.push(Report::Serving(id, self.clock.get())),
                Notice::Rehearsal(number, news) => reports.push(Report::Rehearsal(number, news)),
                Notice::Deadlock => return Err(self.hang("the supervisor reports a deadlock")),
                Notice::BadLink(id, _, why) => {
                    return Err(Property::NoUnjustifiedStop.broken(format!("link {id}: {why}")));
                }
                Notice::Tripped => {}
            }
        }
        if moved && self.dice.one_in(6) {
            let status = supervisor.core.status();
            let mut witness = self.witness.borrow_mut();
            witness.note_bound(&status);
            // A model that starts again goes back in time, which the published bound knows not.
            if !self.faults.rewound {
                witness.check_published_bound(self.plan, &status)?;
            }
            if status.federates.iter().any(|federate| federate.paced_by.is_some()) {
                witness.coverage.reach(Path::Pacing);
            }
        }
        if self.faults.fired == 0 && self.disk.lock().snapshots_opened > snapshots_opened {
            self.reach(Path::BacklogFromJournal);
        }
        if moved {
            self.note_movement();
        }
        reports.into_iter().for_each(|report| self.report(report));
        Ok(())
    }

    pub(super) fn run_chore(&mut self) -> Outcome {
        let Some(supervisor) = &mut self.supervisor else { return Ok(()) };
        let Some((mut chore, position)) = supervisor.chore_to_do.take() else { return Ok(()) };
        let sound = self.disk.lock().sprung.is_none();
        supervisor.keeper.run(&mut chore);
        supervisor.chore_done = Some(chore);
        supervisor.sleeper.bell.ring();
        if self.disk.lock().sprung.is_none() {
            self.durability.synced = position;
            self.note(format_args!("a chore has synced the journal up to {position}"));
        } else if sound {
            self.reach(Path::FaultInChore);
        }
        Ok(())
    }

    pub(super) fn turn_physical(&mut self, index: usize) -> Outcome {
        let berth = self.supervisor.as_mut().map(|supervisor| &mut supervisor.berths[index]);
        let Some((physical, sleeper)) = berth.and_then(|it| it.physical.as_mut()) else {
            return Ok(());
        };
        let ticket = sleeper.bell.ticket();
        let moved = physical.turn()?;
        sleeper.asleep_since = (!moved).then_some(ticket);
        if moved {
            self.note_movement();
        }
        Ok(())
    }
}
