//! What the core is told, and what it asks for. `C` is a channel to a model, which the core only
//! keeps and passes on.

use std::{process::ExitStatus, time::Duration};

use standfast_cluster::End;
use standfast_hla::ConnectionId;
use standfast_supervisor::{
    control::{Command, Report},
    core::Settings,
};

use super::{Answer, Fault, Place};

/// A process that the core has had started: a model's, or a supervisor. No number is used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ChildId(pub u64);

/// Any process of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Whom {
    /// The launcher itself.
    Launcher,
    /// One that it has started.
    Child(ChildId),
    /// A physical federate, by its process id. The supervisor starts those.
    Physical(u32),
}

/// Something that has happened.
pub enum Input<C> {
    /// The process could not be started, for this reason.
    NotStarted(ChildId, String),
    /// News of a model's process.
    Model(ChildId, ModelNews<C>),
    /// News of a foreign federate's session.
    Guest(ConnectionId, GuestNews<C>),
    /// From the supervisor.
    Report(Report),
    /// The supervisor has ended, and all its reports have come.
    SupervisorGone {
        /// How it ended.
        status: ExitStatus,
        /// How far it had written the journal.
        written: u64,
    },
    /// Another [`tick_period`](super::Core::tick_period) has passed.
    Tick {
        /// The supervisor has shown no sign of life in it.
        silent: bool,
    },
    /// Somebody wants a fresh status.
    StatusWanted,
    /// The asker of the move under way has gone.
    MoveCalledOff,
    /// The user wants the run stopped, by the signal of this name.
    Interrupt(&'static str),
}

/// What becomes of a model's process. Only a remote one has all of these.
pub enum ModelNews<C> {
    /// Its agent has not connected yet, after several seconds. With the end of its launch log.
    Overdue(Excerpt),
    /// Its agent has started it.
    Started {
        /// What the host calls itself.
        host: String,
        /// On that host.
        pid: u32,
    },
    /// It wants a link through this channel, or cannot use one for this reason.
    Knocked(Result<C, String>),
    /// Its connection is gone, for this reason.
    CutOff(String),
    /// It is back.
    Reconnected,
    /// The last news.
    Ended(End, LastWords),
}

/// What becomes of a foreign federate's session.
pub enum GuestNews<C> {
    /// A client has taken the seat, which needs links from now on.
    Seated(C),
    /// It has joined under this name, which is empty if it gave none.
    Joined(String),
    /// It has gone, and all its calls are journaled. If it had not resigned, this says why.
    Left(Option<String>),
}

/// The end of what one process has written to a log.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Excerpt {
    /// The log, for a message.
    pub path: String,
    /// Its last lines.
    pub lines: Vec<String>,
}

/// What a process that has ended has left in its logs.
#[derive(Clone, Debug, Default)]
pub struct LastWords {
    /// The model's standard error.
    pub stderr: Excerpt,
    /// What its `ssh` or `srun` and its agent have printed.
    pub launch: Excerpt,
}

/// Something that the shell must do. It does all of them, in order, before the next [`Input`].
pub enum Action<C> {
    /// Start a supervisor.
    StartSupervisor(ChildId, Settings),
    /// Start a process of a model.
    StartModel {
        /// What it is known by.
        child: ChildId,
        /// Whose.
        federate: ConnectionId,
        /// Where.
        place: Place,
        /// The nodes that Slurm is not to choose.
        avoid: Vec<String>,
    },
    /// Kill a process, and all that it has started. Its end follows as an input.
    Kill(ChildId),
    /// Send a model `SIGINT`, and all that it has started.
    Interrupt(ChildId),
    /// Send the supervisor a command.
    Command(Command<C>),
    /// Remove the store, which the journal rebuilds.
    RemoveStore,
    /// Admit no more clients for this foreign federate, as it has left the run.
    CloseSeat(ConnectionId),
    /// The same, and hang up on its client, whose process has ended.
    CutOffSeat(ConnectionId),
    /// Answer the asker of the move under way.
    Answer(Answer),
    /// Inject a fault, or without a victim give it up.
    Inject(Fault, Option<Whom>),
    /// The supervisor's status has come in. It was asked for if this is set.
    StatusTaken(bool),
    /// Note durably which federates have been given up. The journal says only that they have left.
    SaveLosses(Vec<String>),
    /// Tell the user.
    Note(String),
}

/// The limit that so many seconds of the federation file stand for. 0 is none.
pub fn limit(seconds: f64) -> Option<Duration> {
    Duration::try_from_secs_f64(seconds).ok().filter(|limit| !limit.is_zero())
}

impl std::fmt::Display for Excerpt {
    /// As the sentence that follows a cause.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.lines[..] {
            [] => f.write_str(". It wrote nothing to its standard error."),
            lines => write!(f, ". The end of {}:\n    {}", self.path, lines.join("\n    ")),
        }
    }
}
