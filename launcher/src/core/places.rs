//! Where a model starts next. The file lists its hosts, or Slurm chooses: nothing is scheduled here.

use std::{
    collections::{BTreeSet, VecDeque},
    fmt,
};

use standfast_hla::ConnectionId;
use standfast_run::federation::{LOCAL, LaunchBy, Placement};

use super::{Core, models::Stage};

/// Slurm may choose another node each time, so it is asked this often.
const SLURM_TRIES: usize = 3;
/// By default, sshd drops connections at random while ten are logging in (`MaxStartups`).
const MOST_LOGINS: usize = 8;

/// Where a model runs.
#[derive(Clone, Debug, PartialEq)]
pub enum Place {
    /// The launcher's machine.
    Local,
    /// That host.
    Ssh(String),
    /// That node, or any.
    Slurm(Option<String>),
}

impl Place {
    /// The host of this name, for a federate with `placement`.
    pub(super) fn named(host: &str, placement: &Placement) -> Self {
        match placement.launch {
            _ if host == LOCAL => Self::Local,
            LaunchBy::Slurm => Self::Slurm(Some(host.into())),
            LaunchBy::Local | LaunchBy::Ssh => Self::Ssh(host.into()),
        }
    }

    pub(super) fn host(&self) -> Option<&str> {
        match self {
            Self::Ssh(host) | Self::Slurm(Some(host)) => Some(host),
            Self::Local | Self::Slurm(None) => None,
        }
    }

    /// The program that starts an agent there.
    pub fn carrier(&self) -> &'static str {
        if matches!(self, Self::Slurm(_)) { "srun" } else { "ssh" }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Local => f.write_str("on the launcher's machine"),
            Self::Slurm(None) => f.write_str("under Slurm"),
            Self::Ssh(host) | Self::Slurm(Some(host)) => write!(f, "on {host}"),
        }
    }
}

/// A model's places, in the order in which they are tried.
pub struct Places {
    /// Never empty.
    ring: VecDeque<Place>,
    /// Tries in a row at which no process started.
    false_starts: usize,
}

impl Places {
    pub fn new(placement: &Placement) -> Self {
        let ring = match (placement.launch, &placement.hosts[..]) {
            (LaunchBy::Slurm, []) => [Place::Slurm(None)].into(),
            (_, []) => [Place::Local].into(),
            (_, hosts) => hosts.iter().map(|host| Place::named(host, placement)).collect(),
        };
        Self { ring, false_starts: 0 }
    }

    pub fn current(&self) -> &Place {
        &self.ring[0]
    }

    pub fn has_false_start(&self) -> bool {
        self.false_starts > 0
    }

    pub fn note_start(&mut self) {
        self.false_starts = 0;
    }

    /// The agent at the current place is gone, or has fallen silent.
    pub fn note_loss(&mut self) {
        self.ring.rotate_left(1);
    }

    /// The place that it has left is tried last.
    pub fn note_move(&mut self, to: Place) {
        self.ring.rotate_left(1);
        self.ring.retain(|place| *place != to);
        self.ring.push_front(to);
        self.note_start();
    }

    /// Says whether there is another try.
    fn note_false_start(&mut self) -> bool {
        self.note_loss();
        self.false_starts += 1;
        let tries = |place: &Place| if *place == Place::Slurm(None) { SLURM_TRIES } else { 1 };
        self.false_starts < self.ring.iter().map(tries).sum()
    }
}

impl<C: Clone> Core<C> {
    /// Whether one more login at `place` must wait.
    pub(super) fn is_crowded(&self, place: &Place) -> bool {
        let there = self.ids().filter_map(|id| self.process(id)).filter(|it| it.place == *place);
        let logins = there.filter(|it| it.abroad.is_none());
        matches!(place, Place::Ssh(_)) && logins.count() >= MOST_LOGINS
    }

    /// Gives the next model its turn, as a login at `place` may be over.
    pub(super) fn start_queued(&mut self, place: &Place) {
        let waits = |id: &ConnectionId| {
            let model = &self.models[id.index()];
            matches!(model.stage, Stage::Queued) && model.places.current() == place
        };
        if let Some(id) = self.ids().find(waits).filter(|_| self.verdict.is_none()) {
            self.start_model(id);
        }
    }

    /// No process has started at the model's place, and `how` says why. That is no failure of
    /// the model.
    pub(super) fn handle_false_start(&mut self, id: ConnectionId, how: &str) {
        let why = format!("cannot start {} {how}", self.name(id));
        if self.models[id.index()].places.note_false_start() {
            self.note(format_args!("warning: {why}"));
            self.start_model(id);
        } else {
            self.fail(why);
        }
    }
}

/// The nodes that have fallen silent. Slurm takes minutes to notice that by itself.
#[derive(Default)]
pub struct LostNodes(BTreeSet<String>);

impl LostNodes {
    /// Slurm would refuse the name of a host that is not its own.
    pub fn note_silence(&mut self, place: &Place, host: &str) {
        if matches!(place, Place::Slurm(_)) {
            self.0.insert(host.into());
        }
    }

    pub fn note_start(&mut self, host: &str) {
        self.0.remove(host);
    }

    pub fn names(&self) -> Vec<String> {
        self.0.iter().cloned().collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_model_that_has_moved_has_all_its_tries_again() {
        let [a, b] = ["a", "b"].map(|host| Place::Ssh(host.into()));
        let mut places = Places { ring: [a.clone(), b].into(), false_starts: 0 };
        assert!(places.note_false_start());
        places.note_move(a);
        assert_eq!([places.note_false_start(), places.note_false_start()], [true, false]);
    }

    #[test]
    fn each_lost_node_is_avoided_until_a_model_starts_there() {
        let mut lost = LostNodes::default();
        lost.note_silence(&Place::Ssh("user@c".into()), "user@c");
        assert!(lost.names().is_empty());
        for node in ["b", "a", "b"] {
            lost.note_silence(&Place::Slurm(None), node);
        }
        lost.note_start("d");
        assert_eq!(lost.names(), ["a", "b"]);
        lost.note_start("a");
        assert_eq!(lost.names(), ["b"]);
    }
}
