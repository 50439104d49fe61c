//! Which faults strike, and when.

use std::time::Duration;

use standfast_cluster::End;
use standfast_launcher::core::{Input, ModelNews};
use standfast_supervisor::control::Report;

use super::{Outcome, World};
use crate::{
    Path,
    checks::witness::Bug,
    dice::Dice,
    disk::{INJECTED, Mishap, Trap},
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    Physical,
    Model,
    /// A model fails by itself in some round to come.
    Bug,
    /// Of a remote model, or of the next to start.
    Host,
    Connection,
    Move,
    Supervisor,
    Hang,
    Launcher,
    Interrupt,
    Power,
    /// At some disk operation to come.
    Disk(Mishap),
}

const FAULTS: &[Fault] = &[
    Fault::Physical,
    Fault::Physical,
    Fault::Model,
    Fault::Model,
    Fault::Model,
    Fault::Supervisor,
    Fault::Supervisor,
    Fault::Bug,
    Fault::Bug,
    Fault::Host,
    Fault::Connection,
    Fault::Move,
    Fault::Move,
    Fault::Hang,
    Fault::Launcher,
    Fault::Interrupt,
    Fault::Power,
    Fault::Power,
    Fault::Disk(Mishap::Death),
    Fault::Disk(Mishap::Death),
    Fault::Disk(Mishap::PowerLoss),
    Fault::Disk(Mishap::PowerLoss),
    Fault::Disk(Mishap::Full),
    Fault::Disk(Mishap::FailedSync),
];

pub struct Schedule {
    /// A few kinds for each run, since a mix of all would seldom repeat one.
    kinds: Vec<Fault>,
    left: usize,
    longest_gap: usize,
    next_step: u64,
    pub fired: usize,
    /// Something other than a physical federate has failed.
    pub rewound: bool,
}

impl Schedule {
    pub fn new(calm_steps: Option<u64>, dice: &mut Dice) -> Self {
        let left = calm_steps.map_or(0, |_| dice.pick(&[1, 2, 4, 6, 12]));
        let longest_gap = calm_steps.unwrap_or(0) as usize / (1 + left / 4);
        Self {
            kinds: (0..dice.pick(&[1, 2, 3, 8])).map(|_| dice.pick(FAULTS)).collect(),
            left,
            longest_gap,
            next_step: dice.below(longest_gap) as u64,
            fired: 0,
            rewound: false,
        }
    }
}

impl World<'_> {
    pub(super) fn inject_fault(&mut self) -> Outcome {
        if self.faults.left == 0 || self.steps < self.faults.next_step {
            return Ok(());
        }
        // Only a supervisor that lives to hear of a failed sync can drop what it left unwritten.
        if self.disk.lock().sprung.is_some() {
            return Ok(());
        }
        let fault = self.dice.pick(&self.faults.kinds);
        // A short gap puts the next fault into this one's recovery.
        let longest = self.faults.longest_gap;
        let longest = self.dice.pick(&[1, 10, 100, longest, longest, longest]);
        self.faults.next_step = self.steps + self.dice.below(longest) as u64;
        (self.faults.left, self.faults.fired) = (self.faults.left - 1, self.faults.fired + 1);
        self.faults.rewound |= fault != Fault::Physical;
        self.stalled = false;
        self.reweigh();
        let index = self.dice.below(self.plan.roles.len());
        self.note(format_args!("fault: {fault:?}, with federate {index} if it takes one"));
        let outcome = self.strike(fault, index);
        self.suffer_mishap(outcome)
    }

    fn strike(&mut self, fault: Fault, index: usize) -> Outcome {
        match fault {
            Fault::Physical => {
                let berth = self.supervisor.as_mut().map(|it| &mut it.berths[index]);
                if let Some(berth) = berth.filter(|berth| berth.physical.is_some()) {
                    (berth.physical, berth.bereft) = (None, true);
                    self.reach(Path::PhysicalKilled);
                }
            }
            Fault::Model => {
                if let Some(id) = self.pick_child(index).map(|child| child.id) {
                    self.kill_model(id);
                    self.reach(Path::ModelKilled);
                }
            }
            Fault::Bug => {
                let round = self.dice.below(self.plan.roles[index].rounds);
                let times = self.dice.pick(&[1, 2, 3, usize::MAX, usize::MAX]);
                self.witness.borrow_mut().bugs.insert(index, Bug { round, times });
            }
            Fault::Host => {
                self.dead_hosts = self.dice.below(3);
                if let Some(id) = self.pick_child(index).filter(|it| it.remote).map(|it| it.id) {
                    self.end_model(id, End::Silent(Duration::from_secs(30)), None);
                    self.reach(Path::HostLost);
                }
            }
            Fault::Connection => {
                if let Some(child) = self.pick_child(index).filter(|child| child.remote) {
                    let (cut, knock) = (ModelNews::CutOff("a fault".into()), Ok(child.id));
                    child.news.extend([cut, ModelNews::Reconnected, ModelNews::Knocked(knock)]);
                    self.reach(Path::Reconnected);
                }
            }
            Fault::Move => self.ask_for_move(index)?,
            Fault::Supervisor => self.crash_supervisor(),
            Fault::Hang => {
                // A fifth would stop the run, unless the journal had grown in between.
                let hangs = self.witness.borrow().coverage.count(Path::SupervisorHung);
                if let Some(supervisor) = self.supervisor.as_mut().filter(|_| hangs < 4) {
                    supervisor.hangs = true;
                    self.reach(Path::SupervisorHung);
                }
            }
            Fault::Launcher => {
                self.crash_supervisor();
                self.end_launcher();
            }
            Fault::Interrupt => {
                if let Some(launcher) = &mut self.launcher {
                    launcher.signals.push_back(Input::Interrupt("Ctrl-C"));
                }
            }
            Fault::Power => self.lose_power(),
            Fault::Disk(mishap) => {
                let in_recovery = self.dice.one_in(3);
                if in_recovery {
                    self.crash_supervisor();
                }
                let after = self.dice.below(if in_recovery { 8 } else { 16 });
                let trap = Trap { mishap, after, ignores_writes: self.dice.one_in(2) };
                self.disk.lock().trap = Some(trap);
            }
        }
        Ok(())
    }

    fn crash_supervisor(&mut self) {
        self.kill_supervisor();
        self.reach(Path::SupervisorKilled);
        if self.dice.one_in(4) {
            self.store.spoil(&mut self.dice);
            self.reach(Path::StoreSpoiled);
        }
    }

    fn lose_power(&mut self) {
        self.crash_supervisor();
        self.end_launcher();
        self.disk.lock().lose_power();
        self.legacy.status.take_if(|_| self.dice.one_in(2));
        self.durability.may_have_lost = true;
        self.reach(Path::PowerLost);
    }

    /// Deals with a trap that sprang during a step, and with the error that it justifies.
    pub(super) fn suffer_mishap(&mut self, outcome: Outcome) -> Outcome {
        let Some(mishap) = self.disk.lock().sprung else { return outcome };
        let stopped = outcome.is_err();
        outcome.or_else(|it| if it.detail.contains(INJECTED) { Ok(()) } else { Err(it) })?;
        match mishap {
            Mishap::Death => self.crash_supervisor(),
            Mishap::PowerLoss => self.lose_power(),
            // The core has yet to hear of it from the keeper.
            Mishap::Full | Mishap::FailedSync if !stopped => return Ok(()),
            Mishap::Full | Mishap::FailedSync => {
                // The shell tries this whatever has failed.
                self.supervisor.as_mut().map(|supervisor| supervisor.close());
                // Killed before its last word, it leaves the models running on a shorter journal.
                if self.dice.one_in(2) {
                    self.kill_supervisor();
                } else {
                    self.report(Report::Failed(INJECTED.into(), None));
                    self.end_supervisor(0);
                }
                // A supervisor that has just started does not know how much was synced before.
                (self.durability.may_have_lost, self.durability.synced) = (true, 0);
                self.reach(if mishap == Mishap::Full { Path::DiskFull } else { Path::SyncFailed });
            }
        }
        self.disk.lock().sprung = None;
        Ok(())
    }
}
