//! The supervisor: hearing from it, noticing that it hangs, and replacing it.

use std::{process::ExitStatus, time::Duration};

use standfast_hla::ConnectionId;
use standfast_monitor::diagnosis::explain_deadlock;
use standfast_run::{Cause, Role, federation::OnFailure};
use standfast_supervisor::{
    control::{Command, Failure, Report},
    core::Settings,
};

use super::{Action, ChildId, Core, Whom, limit};

/// Supervisors that fail without the journal growing would otherwise be replaced for ever. A kill
/// from outside counts 1 towards the limit, and any other failure [`STRIKE`].
const STRIKE_LIMIT: u32 = 500;
const STRIKE: u32 = 100;
/// A start waits for several syncs, and on a busy disk each can take seconds.
const LEAST_START_TIMEOUT: Duration = Duration::from_secs(30);
const LONGEST_TICK: Duration = Duration::from_millis(250);

/// The present supervisor, and what is known of those before it.
pub struct Supervisors {
    pub current: Option<Supervisor>,
    /// One of them has checked the run folder and recovered from it.
    recovered: bool,
    /// How far the journal had been written by those that died.
    written: u64,
    strikes: u32,
    log: String,
}

pub struct Supervisor {
    pub child: ChildId,
    /// Its physical federates: whom each serves, and its process id.
    pub physical: Vec<(Option<ConnectionId>, u32)>,
    ready: bool,
    /// It was asked for its status, and has yet to answer.
    asked: bool,
    /// It has said its last word, so its end is no failure.
    retired: bool,
    silence: Duration,
    /// Set once it has been killed for its silence.
    hang: Option<Failure>,
}

impl Supervisors {
    pub fn new(log: String) -> Self {
        Self { current: None, recovered: false, written: 0, strikes: 0, log }
    }

    pub fn forget(&mut self, child: ChildId) {
        self.current.take_if(|it| it.child == child);
    }
}

impl<C: Clone> Core<C> {
    /// How often the shell is to send a tick.
    pub fn tick_period(&self) -> Duration {
        let timeout = limit(self.federation.runtime.supervisor_timeout);
        timeout.map_or(LONGEST_TICK, |it| (it / 4).clamp(Duration::from_millis(1), LONGEST_TICK))
    }

    /// Whether a supervisor is there to answer.
    pub fn is_supervised(&self) -> bool {
        self.supervisors.current.as_ref().is_some_and(|it| it.ready)
    }

    /// Whether a status has been asked for, and has yet to come.
    pub fn awaits_status(&self) -> bool {
        self.supervisors.current.as_ref().is_some_and(|it| it.asked)
    }

    pub(super) fn has_recovered(&self) -> bool {
        self.supervisors.recovered
    }

    /// Sends a command if a supervisor is ready. The next one is told all it needs anyway.
    pub(super) fn command(&mut self, command: Command<C>) {
        if self.is_supervised() {
            self.act(Action::Command(command));
        }
    }

    pub(super) fn ask_status(&mut self) {
        if let Some(it) = self.supervisors.current.as_mut().filter(|it| it.ready && !it.asked) {
            it.asked = true;
            self.command(Command::Status);
        }
    }

    pub(super) fn start_supervisor(&mut self) {
        let (child, runtime) = (self.new_child(), &self.federation.runtime);
        // In a window its last rows and messages may still be on their way, and a model that is
        // not restarted would take them along.
        let must_ask = |id: &ConnectionId| {
            !runtime.windows
                || (self.federate(*id).on_failure == OnFailure::Resign
                    && !self.guests.contains_key(id))
        };
        let settings = Settings {
            names: self.federation.federates.iter().map(|it| it.name.clone()).collect(),
            foreign: self.guests.keys().copied().collect(),
            without_windows: self.ids().filter(must_ask).collect(),
            journal: runtime.journal,
            buffer_bytes: usize::try_from(runtime.buffer_bytes).unwrap_or(usize::MAX),
            segment_bytes: runtime.segment_bytes,
            thorough: !self.has_recovered(),
        };
        tracing::info!("starting a supervisor");
        self.act(Action::StartSupervisor(child, settings));
        self.supervisors.current = Some(Supervisor {
            child,
            physical: Vec::new(),
            ready: false,
            asked: false,
            retired: false,
            silence: Duration::ZERO,
            hang: None,
        });
    }

    pub(super) fn kill_supervisor(&mut self) {
        self.actions.extend(self.supervisors.current.as_ref().map(|it| Action::Kill(it.child)));
    }

    pub(super) fn handle_report(&mut self, report: Report) {
        let Some(supervisor) = &mut self.supervisors.current else { return };
        match report {
            Report::Ready { origin, position, ended, recoveries } => {
                supervisor.ready = true;
                let (first, dropped) = (!self.has_recovered(), origin.dropped_bytes);
                if first && dropped > 0 {
                    self.note(format_args!(
                        "dropped a torn tail of {dropped} bytes from the journal"
                    ));
                }
                self.supervisors.recovered = true;
                match self.verdict {
                    Some(_) => self.command(Command::Stop),
                    None => {
                        self.reconcile_recoveries(&recoveries);
                        self.take_over(position, &ended);
                    }
                }
            }
            Report::Physical(physical) => supervisor.physical = physical,
            Report::Failure(owner, failure) => {
                supervisor.physical.retain(|(serves, _)| owner.is_none() || *serves != owner);
                let role = owner.map_or(Role::Idle, |_| Role::Physical);
                self.open_incident(role, owner, failure, None, owner);
                self.ask_status();
            }
            Report::Offered(id, at) => self.incidents.offered(id, at),
            Report::Serving(id, at) => {
                self.models[id.index()].served = true;
                self.incidents.served(id, at);
            }
            Report::Exited(..) if self.verdict.is_some() => {}
            Report::Exited(id, ending) => {
                if !self.settle_inherited(id, ending) {
                    self.handle_ending(id, ending);
                }
                self.ask_status();
            }
            Report::Disconnected(id) => self.retire(id),
            Report::Rehearsal(number, news) => self.handle_rehearsal(number, news),
            Report::Tripped => self.faults.tripped = true,
            Report::Deadlock(status) => {
                self.absorb(&status, false);
                let refused = status.refused_restore.as_ref();
                let refused = refused.map(|(id, why)| (self.name(*id), why.as_str()));
                self.fail(explain_deadlock(&self.status, refused));
            }
            Report::Status(status) => {
                supervisor.asked = false;
                self.absorb(&status, true);
            }
            Report::Stopped(status) => {
                supervisor.retired = true;
                self.absorb(&status, false);
            }
            Report::Failed(why, status) => {
                supervisor.retired = true;
                status.inspect(|status| self.absorb(status, false));
                self.overrule(why);
            }
        }
    }

    /// Tells a supervisor that has just recovered all that only the launcher knows.
    fn take_over(&mut self, position: u64, ended: &[bool]) {
        self.set_tripwire();
        let lost_history = std::mem::replace(&mut self.supervisors.written, position) > position;
        for (id, &ended) in self.ids().zip(ended) {
            match self.guests.contains_key(&id) {
                true => self.introduce_guest(id, ended, lost_history),
                false => self.introduce_model(id, ended, lost_history),
            }
        }
        self.introduce_understudy(lost_history);
        self.ask_status();
    }

    /// Kills a supervisor whose ordering loop has been still for too long. It counts ticks, so
    /// that a suspended launcher or machine condemns nobody.
    pub(super) fn time_supervisor(&mut self, silent: bool) {
        let period = self.tick_period();
        let Some(it) = &mut self.supervisors.current else { return };
        it.silence = if silent { it.silence + period } else { Duration::ZERO };
        let least = if it.ready { Duration::ZERO } else { LEAST_START_TIMEOUT };
        let timeout = limit(self.federation.runtime.supervisor_timeout);
        if it.hang.is_none() && timeout.is_some_and(|timeout| it.silence >= timeout.max(least)) {
            let detail = format!(
                "no answer for {:.1} s; the limit is runtime.supervisor_timeout",
                it.silence.as_secs_f64()
            );
            it.hang =
                Some(Failure::at(self.now.saturating_sub(it.silence), Cause::TimeOut, detail));
            self.kill_supervisor();
        }
    }

    pub(super) fn handle_supervisor_end(&mut self, status: ExitStatus, written: u64) {
        let Some(gone) = self.supervisors.current.take() else { return };
        if gone.retired || self.is_cut_short() {
            return;
        }
        // A run that is finished still needs its results written.
        self.verdict = None;
        let failure = gone.hang.unwrap_or_else(|| Failure::from_exit(self.now, status));
        let all = &mut self.supervisors;
        if written > all.written {
            (all.written, all.strikes) = (written, 0);
        }
        if !self.faults.has_doomed(Whom::Child(gone.child)) {
            all.strikes += if failure.killed { 1 } else { STRIKE };
        }
        let what = format!("the supervisor failed ({}: {})", failure.cause, failure.detail);
        if !self.federation.runtime.journal {
            return self.fail(format!("{what}, and the run keeps no journal"));
        }
        if all.strikes >= STRIKE_LIMIT {
            let why = format!("{what}, again and again without progress; see {}", all.log);
            return self.fail(why);
        }
        if !gone.ready && !failure.killed {
            // A damaged store can hang or crash sled.
            self.act(Action::RemoveStore);
        }
        self.open_incident(Role::Supervisor, None, failure, None, self.living());
        self.start_supervisor();
    }
}
