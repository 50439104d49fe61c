//! The supervisor's shell and its physical federates, as `supervisor::process` has them.

use std::sync::Arc;

use standfast_link::{Bell, Link, Ticket};
use standfast_physical_fed::Physical;
use standfast_supervisor::{
    Fatal,
    core::{Core, Notice},
    storage::{Chore, Keeper},
};

use super::{Outcome, World};
use crate::{Path, Property, disk::FakeDisk, store::FakeStore};

pub struct Supervisor {
    pub core: Core,
    pub sleeper: Sleeper,
    pub seats: Vec<Seat>,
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

#[derive(Default)]
pub struct Seat {
    /// The core has a link for it.
    pub attached: bool,
    /// The model's end, until the model is there to take it.
    pub unoffered: Option<Link>,
    pub physical: Option<(Physical, Sleeper)>,
    /// Its physical federate is dead, and the pool has yet to notice.
    pub bereft: bool,
}

impl Sleeper {
    pub fn new(bell: Bell) -> Self {
        Self { bell, asleep_since: None }
    }

    fn is_runnable(&self) -> bool {
        self.asleep_since != Some(self.bell.ticket())
    }
}

impl Seat {
    pub fn is_runnable(&self) -> bool {
        self.physical.as_ref().is_some_and(|(_, sleeper)| sleeper.is_runnable())
    }
}

impl Supervisor {
    pub fn new(core: Core, bell: Bell, seats: usize, disk: FakeDisk, store: FakeStore) -> Self {
        Self {
            core,
            sleeper: Sleeper::new(bell),
            seats: (0..seats).map(|_| Seat::default()).collect(),
            epochs: 0,
            keeper: Keeper::new(Arc::new(disk), store),
            chore_to_do: None,
            chore_done: None,
            tick_due: false,
        }
    }

    pub fn is_runnable(&self) -> bool {
        self.sleeper.is_runnable()
    }

    pub fn has_chore(&self) -> bool {
        self.chore_to_do.is_some()
    }

    pub fn probe(&mut self) {
        self.tick_due = true;
        self.sleeper.bell.ring();
        let physical = self.seats.iter().filter_map(|seat| seat.physical.as_ref());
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
    pub(super) fn turn_supervisor(&mut self) -> Outcome {
        let Some(supervisor) = &mut self.supervisor else { return Ok(()) };
        let snapshots_opened = self.disk.lock().snapshots_opened;
        let moved = supervisor.turn();
        self.witness.borrow_mut().position = supervisor.core.position();
        let moved = moved?;
        while let Some(event) = supervisor.core.poll_notice() {
            match event {
                Notice::Deadlock => return Err(self.hang("the supervisor reports a deadlock")),
                Notice::BadLink(id, _, why) => {
                    return Err(Property::NoUnjustifiedStop.broken(format!("link {id}: {why}")));
                }
                _ => {}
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
            self.launch.synced = position;
            self.note(format_args!("a chore has synced the journal up to {position}"));
        } else if sound {
            self.reach(Path::FaultInChore);
        }
        Ok(())
    }

    pub(super) fn turn_physical(&mut self, index: usize) -> Outcome {
        let seat = self.supervisor.as_mut().map(|supervisor| &mut supervisor.seats[index]);
        let Some((physical, sleeper)) = seat.and_then(|it| it.physical.as_mut()) else {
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
