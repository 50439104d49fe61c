//! What the launcher and a supervisor say to each other.

use std::{path::PathBuf, time::Duration};

use serde::{Deserialize, Serialize};
use standfast_hla::ConnectionId;
use standfast_link::{
    Bell, Permit,
    control::{Sender, ToModel},
};
pub use standfast_pool::{Cause, Failure, describe_exit};

use crate::core::{Ending, Origin, Rehearsal, Settings, Status, Tripwire};

/// A recovery for the store's history, as the launcher has encoded it.
pub type Recovery = serde_bytes::ByteBuf;

/// From the launcher. `C` is a channel to a model, for which the fault simulator has its own.
#[derive(Serialize, Deserialize)]
pub enum Command<C = Sender<ToModel>> {
    /// The first message.
    Start(Box<Start>),
    /// A model has been started, and will need a link.
    Spawned(ConnectionId),
    /// A model has knocked, and wants a link. If it had one, it gets another.
    Connect(ConnectionId, C),
    /// A model's process has ended. Answered by [`Report::Exited`].
    Exited(ConnectionId),
    /// A model will not come back. Answered by [`Report::Disconnected`].
    Disconnect(ConnectionId),
    /// A second process of a model has knocked, and is to catch up with the first, which may be
    /// held up for so long at the end. It replaces any other understudy. The number names it in
    /// each [`Report::Rehearsal`].
    Rehearse(ConnectionId, u64, C, Duration),
    /// Forget the understudy, which has failed or has become the model.
    EndRehearsal,
    /// Replaces the tripwire.
    Tripwire(Option<Tripwire>),
    /// Recoveries for the store's history, from this number on.
    Log(u64, Vec<Recovery>),
    /// Answered by [`Report::Status`].
    Status,
    /// Make everything durable and end. Answered by [`Report::Stopped`].
    Stop,
}

/// All that a supervisor needs to take over a run.
#[derive(Serialize, Deserialize)]
pub struct Start {
    /// The run folder.
    pub folder: PathBuf,
    /// Until when it may write there.
    pub permit: Permit,
    /// For the core.
    pub settings: Settings,
    /// Which federates run their own LRC.
    pub coupled: Vec<bool>,
    /// How many physical federates to keep idle.
    pub pool: usize,
    /// How to start one.
    pub physical: (PathBuf, Vec<String>),
    /// How long one may be silent.
    pub physical_timeout: Option<Duration>,
    /// How many supervisors the launcher has started before this one.
    pub generation: u64,
    /// Its bell, through which the launcher sees that it is alive.
    pub bell: Bell,
    /// Where its reports go.
    pub reports: Sender<Report>,
}

/// From a supervisor.
#[derive(Debug, Serialize, Deserialize)]
pub enum Report {
    /// It has recovered the run.
    Ready {
        /// From what.
        origin: Origin,
        /// The end of the journal.
        position: u64,
        /// Which models have ended.
        ended: Vec<bool>,
        /// The store's history.
        recoveries: Vec<Recovery>,
    },
    /// Its physical federates, whenever they change: whom each serves, and its process id.
    Physical(Vec<(Option<ConnectionId>, u32)>),
    /// This federate's physical federate has failed, or an idle one.
    Failure(Option<ConnectionId>, Failure),
    /// A new link is on its way to this model, since this time on the monotonic clock.
    Offered(ConnectionId, Duration),
    /// The model is served through it, and not replaying.
    Serving(ConnectionId, Duration),
    /// See [`Command::Exited`].
    Exited(ConnectionId, Ending),
    /// See [`Command::Disconnect`].
    Disconnected(ConnectionId),
    /// See [`Command::Rehearse`].
    Rehearsal(u64, Rehearsal),
    /// The tripwire was reached.
    Tripped,
    /// Every model waits for another.
    Deadlock(Status),
    /// See [`Command::Status`].
    Status(Status),
    /// Its last word after [`Command::Stop`].
    Stopped(Status),
    /// Its last word otherwise: why the run cannot go on, and how far it had come.
    Failed(String, Option<Status>),
}
