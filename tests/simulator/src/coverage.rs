//! Counts of the paths that runs have reached. A check of a path that nothing reaches is idle.

use std::fmt;

macro_rules! paths {
    ($($(#[doc = $doc:literal])+ $name:ident,)+) => {
        /// Something that the simulator exists to exercise.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Path {
            $($(#[doc = $doc])+ $name,)+
        }

        impl Path {
            /// Every one of them.
            pub const ALL: &[Self] = &[$(Self::$name),+];
        }
    };
}

paths! {
    /// A physical federate was killed.
    PhysicalKilled,
    /// A model was killed.
    ModelKilled,
    /// The supervisor was killed.
    SupervisorKilled,
    /// It hung.
    SupervisorHung,
    /// A model failed by itself.
    ModelFailed,
    /// That stopped the run, as its `on_failure` asks.
    StoppedByPolicy,
    /// It did so until its restarts were used up.
    RestartsExhausted,
    /// It did so twice in the same way, which stopped the run.
    SameFailureTwice,
    /// The run finished without a model that had failed.
    FinishedWithoutModel,
    /// Every model was lost.
    AllLost,
    /// A remote model's host fell silent.
    HostLost,
    /// Its connection broke, and came back.
    Reconnected,
    /// Its agent could not be started.
    FalseStart,
    /// That was so on each of its hosts.
    NoHostLeft,
    /// An understudy took over.
    Moved,
    /// A move came to nothing.
    MoveAbandoned,
    /// A running model had seen more than the journal held.
    ModelMisled,
    /// The run was stopped in good order, and resumed.
    Interrupted,
    /// The machine lost its power.
    PowerLost,
    /// The disk filled up, which stopped the run.
    DiskFull,
    /// A sync failed, which stopped the run.
    SyncFailed,
    /// The store was emptied, set back or garbled.
    StoreSpoiled,
    /// A fault struck inside a chore.
    FaultInChore,
    /// A fault struck inside `Core::recover`.
    FaultInRecovery,
    /// A model started from a checkpoint.
    RestartFromCheckpoint,
    /// A model was given a callback that an earlier process had had.
    CallbackRepeated,
    /// Deliveries were computed again from the journal, though nothing had failed.
    BacklogFromJournal,
    /// A journal segment was collected or dropped.
    SegmentRemoved,
    /// A recovery dropped a torn tail.
    TornTailDropped,
    /// A recovery found less journal than had been written.
    HistoryLost,
    /// A recovery started from the store.
    RecoveryFromStore,
    /// A recovery started from a snapshot other than the first.
    RecoveryFromSnapshot,
    /// A sender was seen waiting for a receiver.
    Pacing,
    /// A model sent a run of updates that is long enough to be gathered.
    UpdatesInBulk,
    /// A model granted itself an advance, inside a window.
    RanAhead,
    /// It did so while it was replayed.
    RanAheadInReplay,
    /// Such an advance brought a message.
    MessageInWindow,
    /// A poll timed out.
    EmptyPoll,
    /// A federate joined while the others were under way.
    LateJoin,
    /// A new timestamp-order event was compared with a positive safe lower bound.
    SafeBoundChecked,
    /// The safe lower bound was compared with a positive published one.
    PublishedBoundChecked,
    /// A model took an attribute over.
    OwnershipAcquired,
    /// A negotiated divestiture was confirmed.
    DivestitureConfirmed,
    /// A model's belief that it owns an attribute was compared with the others'.
    OwnerChecked,
    /// A model that flushes got a timestamp-order message.
    Flushed,
    /// A message was retracted.
    Retracted,
    /// A model that had had a message was asked to take it back.
    RetractionRequested,
    /// A deletion was retracted, and the deleter updated the object again.
    DeletionRetracted,
    /// A model that had had the removal discovered the object again.
    Rediscovered,
    /// It got back an attribute that it had owned.
    OwnershipReturned,
    /// A directed interaction arrived.
    Directed,
    /// An advisory arrived.
    Advisory,
    /// A set of names was reserved.
    NamesReserved,
    /// A transportation was confirmed or reported.
    TransportationReported,
    /// An object was deleted locally.
    LocalDelete,
    /// A model was instructed to save at a time.
    TimedSave,
    /// A model heard that the federation had saved.
    Saved,
    /// A model heard that it had not.
    SaveFailed,
    /// A model went back to a save.
    Restored,
    /// A restore failed after it had begun.
    RestoreFailed,
    /// A join was refused during a save or a restore.
    JoinRefused,
    /// An interaction with a region arrived, and was checked.
    WithinRegion,
    /// A region's move took an attribute out of scope.
    LeftScope,
    /// The RTI answered a management request.
    ManagementReport,
    /// A report period ended.
    PeriodicUpdate,
}

/// How often each [`Path`] was reached.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Coverage {
    counts: [u64; Path::ALL.len()],
    /// Turns given to a process.
    pub steps: u64,
    /// How often every process slept, with no time-out to come, until a periodic probe moved one.
    pub rescues_by_probe: u64,
}

impl Default for Coverage {
    fn default() -> Self {
        Self { counts: [0; Path::ALL.len()], steps: 0, rescues_by_probe: 0 }
    }
}

impl Coverage {
    pub(crate) fn reach(&mut self, path: Path) {
        self.counts[path as usize] += 1;
    }

    /// How often `path` was reached.
    pub fn count(&self, path: Path) -> u64 {
        self.counts[path as usize]
    }

    /// Adds the counts of `other`.
    pub fn add(&mut self, other: &Self) {
        self.counts.iter_mut().zip(other.counts).for_each(|(count, more)| *count += more);
        self.steps += other.steps;
        self.rescues_by_probe += other.rescues_by_probe;
    }
}

impl fmt::Display for Coverage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for path in Path::ALL {
            writeln!(f, "{:>12} {path:?}", self.count(*path))?;
        }
        writeln!(f, "{:>12} rescues by a probe\n{:>12} steps", self.rescues_by_probe, self.steps)
    }
}
