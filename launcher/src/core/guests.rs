//! Foreign federates, which speak the Federate Protocol. They cannot be replayed, and their
//! sessions begin and end apart from any process.

use std::net::SocketAddr;

use standfast_hla::ConnectionId;
use standfast_rti::Membership;
use standfast_run::Cause;
use standfast_supervisor::{
    control::{Command, Failure},
    core::Ending,
};

use super::{
    Action, Core, GuestNews,
    models::{Exit, Stage},
};

const MAX_ALIAS_CHARS: usize = 100;

/// What is known of one seat.
pub struct Guest<C> {
    address: SocketAddr,
    /// Set while it needs links.
    control: Option<C>,
    seated: bool,
    has_joined: bool,
    /// The name under which a served federate has joined.
    alias: Option<String>,
    /// Why its session ended while its process lived.
    lost: Option<String>,
    /// The run was resumed, and it is not known yet whether the journal has calls of it.
    inherited: bool,
}

impl<C> Guest<C> {
    pub fn new(address: SocketAddr, inherited: bool) -> Self {
        let (control, alias, lost) = (None, None, None);
        Self { address, control, seated: false, has_joined: false, alias, lost, inherited }
    }

    pub fn alias(&self) -> Option<&str> {
        self.alias.as_deref()
    }
}

impl<C: Clone> Core<C> {
    /// Whether it belongs in the status, as all do but the vacant seats of `serve`.
    pub(super) fn is_shown(&self, id: ConnectionId) -> bool {
        !self.federation.is_served() || self.guests.get(&id).is_some_and(|it| it.seated)
    }

    /// Where a federate that others start is to connect.
    pub(super) fn awaited_at(&self, id: ConnectionId) -> Option<SocketAddr> {
        Some(self.guests.get(&id)?.address).filter(|_| self.federate(id).command.is_empty())
    }

    /// Tells a new supervisor about a foreign federate.
    pub(super) fn introduce_guest(&mut self, id: ConnectionId, ended: bool, lost_history: bool) {
        let Some(guest) = self.guests.get(&id) else { return };
        if ended {
            self.retire(id);
            return self.act(Action::CloseSeat(id));
        }
        if lost_history && (guest.control.is_some() || guest.has_joined) {
            let name = self.name(id);
            let why =
                format!("{name} has seen more than the journal holds, and cannot be replayed");
            return self.fail(why);
        }
        if guest.inherited {
            let why =
                "its session ended with the launcher, and a foreign federate cannot be replayed";
            let failure = Failure::at(self.now, Cause::Crash, why);
            self.models[id.index()].stage = Stage::Exited(Exit::of_session(Some(failure)));
        }
        match self.models[id.index()].stage {
            Stage::Exited(_) if guest.inherited || !guest.seated => {
                self.command(Command::Exited(id));
            }
            Stage::Leaving => self.command(Command::Disconnect(id)),
            Stage::Unstarted if !self.federate(id).command.is_empty() && self.verdict.is_none() => {
                self.start_model(id);
                self.link_guest(id);
            }
            _ => self.link_guest(id),
        }
    }

    fn link_guest(&mut self, id: ConnectionId) {
        match self.guests.get(&id).and_then(|guest| guest.control.clone()) {
            Some(control) => {
                self.command(Command::Spawned(id));
                self.command(Command::Connect(id, control));
            }
            None => {
                self.models[id.index()].served |= self.federation.is_served();
                self.incidents.served(id, self.now);
            }
        }
    }

    pub(super) fn handle_guest(&mut self, id: ConnectionId, news: GuestNews<C>) {
        let Some(guest) = self.guests.get_mut(&id) else { return };
        match news {
            _ if self.verdict.is_some() => {}
            GuestNews::Seated(control) => {
                (guest.seated, guest.alias) = (true, None);
                let expected =
                    matches!(self.models[id.index()].stage, Stage::Unstarted | Stage::Running(_));
                if guest.control.replace(control).is_none() && expected {
                    self.link_guest(id);
                }
            }
            GuestNews::Joined(name) => {
                guest.has_joined = true;
                if self.federation.is_served() {
                    self.give_alias(id, &name);
                }
            }
            GuestNews::Left(lost) => {
                if std::mem::take(&mut guest.seated) {
                    self.handle_departure(id, lost);
                }
            }
        }
        self.ask_status();
    }

    /// Federates of different federations may share a name, which in the status they must not.
    fn give_alias(&mut self, id: ConnectionId, name: &str) {
        let printable = name.chars().filter(|it| !it.is_control()).take(MAX_ALIAS_CHARS);
        let name: String = printable.collect();
        let others = || self.ids().filter(|other| *other != id);
        // A seat's own name is taken even while it is vacant, as its next client starts with it.
        let is_free = |alias: &String| {
            others().all(|other| {
                self.federate(other).name != *alias
                    && !(self.is_shown(other) && self.name(other) == alias)
            })
        };
        let numbered = (2..).map(|number| format!("{name} ({number})"));
        let alias = [name.clone()].into_iter().chain(numbered).find(is_free);
        if let Some(guest) = self.guests.get_mut(&id) {
            guest.alias = alias.filter(|_| !name.is_empty());
        }
    }

    fn handle_departure(&mut self, id: ConnectionId, lost: Option<String>) {
        let Some(guest) = self.guests.get_mut(&id) else { return };
        let stage = &mut self.models[id.index()].stage;
        match stage {
            // Its physical federate goes, and the seat waits for the next client.
            _ if self.federation.is_served() => {
                guest.control = None;
                self.command(Command::Exited(id));
                self.incidents.served(id, self.now);
                if let Some(why) = lost {
                    self.note(format!("{} was resigned: {why}", self.name(id)));
                }
            }
            Stage::Running(process) if lost.is_some() => {
                guest.lost = lost;
                self.actions.push_back(Action::Kill(process.child));
            }
            Stage::Unstarted if guest.has_joined => {
                let failure = lost.map(|why| Failure::at(self.now, Cause::TimeOut, why));
                *stage = Stage::Exited(Exit::of_session(failure));
                self.act(Action::CloseSeat(id));
                self.command(Command::Exited(id));
            }
            Stage::Exited(_) if !guest.inherited => self.command(Command::Exited(id)),
            _ => {}
        }
    }

    /// Asks where a model stood when its process ended. A foreign one's session must end first, so
    /// that no call that it was told is done gets lost.
    pub(super) fn report_exit(&mut self, id: ConnectionId) {
        if let Some(guest) = self.guests.get_mut(&id) {
            if let (Some(why), Stage::Exited(exit)) =
                (guest.lost.take(), &mut self.models[id.index()].stage)
            {
                exit.failure = Some(Failure::at(self.now, Cause::TimeOut, why));
            }
            self.actions.push_back(Action::CutOffSeat(id));
            if guest.seated {
                return;
            }
        }
        self.command(Command::Exited(id));
    }

    /// After a resume, a foreign federate that had not begun starts afresh, and one that had
    /// resigned is done. Says whether that settles `id`; any other has failed.
    pub(super) fn settle_inherited(&mut self, id: ConnectionId, ending: Ending) -> bool {
        let Some(guest) = self.guests.get_mut(&id).filter(|it| it.inherited) else { return false };
        guest.inherited = false;
        if ending.calls == 0 {
            self.models[id.index()].stage = Stage::Unstarted;
            self.introduce_guest(id, false, false);
            return true;
        }
        guest.seated = false;
        self.act(Action::CloseSeat(id));
        if ending.membership == Membership::Resigned {
            self.models[id.index()].stage = Stage::Exited(Exit::of_session(None));
        }
        false
    }
}
