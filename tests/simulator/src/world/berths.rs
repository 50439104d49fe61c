//! The supervisor's control plane and its pool: the launcher's commands, and handing out links.

use standfast_hla::ConnectionId;
use standfast_launcher::core::ChildId;
use standfast_link::{Bell, Link, control::Attachment};
use standfast_physical_fed::Physical;
use standfast_supervisor::control::{Cause, Command, Failure, Report};

use super::{Outcome, TICK, World, supervisor::Sleeper};

/// What the supervisor has for one federate.
#[derive(Default)]
pub struct Berth {
    /// Its model has no process.
    ended: bool,
    model: Option<ChildId>,
    /// The core has a link for it.
    attached: bool,
    /// The model's end, until the model is there to take it.
    unoffered: Option<Link>,
    pub physical: Option<(Physical, Sleeper)>,
    /// Its physical federate is dead, and the pool has yet to notice.
    pub bereft: bool,
}

/// What is to be done next for one federate.
#[derive(Clone, Copy, Debug)]
pub enum Errand {
    Attach,
    Offer(ChildId),
    Replace,
}

impl Berth {
    pub fn new(ended: bool) -> Self {
        Self { ended, ..Self::default() }
    }

    pub fn is_runnable(&self) -> bool {
        self.physical.as_ref().is_some_and(|(_, sleeper)| sleeper.is_runnable())
    }

    pub fn errand(&self) -> Option<Errand> {
        match self.model.filter(|_| self.unoffered.is_some()) {
            _ if self.ended => None,
            _ if !self.attached => Some(Errand::Attach),
            Some(model) => Some(Errand::Offer(model)),
            None => self.bereft.then_some(Errand::Replace),
        }
    }

    /// Ends its epoch.
    fn vacate(&mut self) {
        *self = Self { ended: self.ended, model: self.model, ..Self::default() };
    }
}

impl World<'_> {
    pub(super) fn take_command(&mut self) -> Outcome {
        let Some(supervisor) = &mut self.supervisor else { return Ok(()) };
        let Some(command) = supervisor.commands.pop_front() else { return Ok(()) };
        self.stalled = false;
        // As every order to the ordering thread does.
        supervisor.sleeper.bell.ring();
        let (core, berths) = (&mut supervisor.core, &mut supervisor.berths);
        match command {
            Command::Spawned(id) => berths[id.index()].ended = false,
            Command::Connect(id, model) => {
                let berth = &mut berths[id.index()];
                berth.model = Some(model);
                if berth.attached && berth.unoffered.is_none() {
                    core.handle_detach(id);
                    berth.vacate();
                }
            }
            Command::Exited(id) => {
                berths[id.index()] = Berth::new(true);
                let ending = core.handle_exit(id);
                self.report(Report::Exited(id, ending));
            }
            Command::Disconnect(id) => {
                berths[id.index()] = Berth::new(true);
                core.handle_disconnect(id)?;
                self.witness.borrow_mut().position = core.position();
                self.report(Report::Disconnected(id));
            }
            Command::Rehearse(id, number, understudy, pause) => {
                let hub = supervisor.sleeper.bell.clone();
                let link = Link::private(Bell::private(), hub, self.plan.ring_bytes);
                let pause_ticks = pause.div_duration_f64(TICK).ceil() as u32;
                core.handle_understudy(id, number, link.upper()?, pause_ticks);
                self.offer(understudy, link, true);
            }
            Command::EndRehearsal => core.dismiss_understudy(),
            Command::Status => {
                let status = core.status();
                self.report(Report::Status(status));
            }
            Command::Stop => return self.stop_supervisor(),
            Command::Tripwire(tripwire) => core.handle_tripwire(tripwire)?,
            Command::Start(_) | Command::Log(..) => {}
        }
        Ok(())
    }

    pub(super) fn run_errand(&mut self, index: usize) -> Outcome {
        let Some(supervisor) = &mut self.supervisor else { return Ok(()) };
        let (id, berth) = (ConnectionId(index as u32), &mut supervisor.berths[index]);
        let Some(errand) = berth.errand() else { return Ok(()) };
        let (hub, coupled) = (&supervisor.sleeper.bell, self.plan.roles[index].coupled);
        self.stalled = false;
        match errand {
            Errand::Attach => {
                let mut ring_bytes = || self.plan.ring_bytes * self.dice.pick(&[1, 1, 4]);
                let bell = Bell::private();
                let to_supervisor = Link::private(bell.clone(), hub.clone(), ring_bytes());
                supervisor.epochs += 1;
                supervisor.core.handle_attach(id, supervisor.epochs, to_supervisor.upper()?);
                let mut to_model = to_supervisor.clone();
                if !coupled {
                    to_model = Link::private(Bell::private(), bell.clone(), ring_bytes());
                    let physical = Physical::new(&to_supervisor, &to_model)?;
                    berth.physical = Some((physical, Sleeper::new(bell)));
                }
                (berth.attached, berth.unoffered) = (true, Some(to_model));
                hub.ring();
            }
            Errand::Offer(model) => {
                if let Some(link) = berth.unoffered.take() {
                    self.offer(model, link, coupled);
                }
                self.report(Report::Offered(id, self.clock.get()));
            }
            Errand::Replace => {
                supervisor.core.handle_detach(id);
                berth.vacate();
                hub.ring();
                let failure = Failure::at(self.clock.get(), Cause::Crash, "it was killed");
                self.report(Report::Failure(Some(id), failure));
            }
        }
        self.note(format_args!("federate {index}: {errand:?}"));
        Ok(())
    }

    fn offer(&mut self, to: ChildId, link: Link, coupled: bool) {
        let Some(supervisor) = &mut self.supervisor else { return };
        supervisor.epochs += 1;
        let (hub, epoch) = (supervisor.sleeper.bell.clone(), (supervisor.id.0, supervisor.epochs));
        if let Some(child) = self.children.iter_mut().find(|child| child.id == to)
            && let Some(process) = &child.process
        {
            child.misled = false;
            process.attach(Attachment { link, hub, coupled, epoch });
        }
    }
}
