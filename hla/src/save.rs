//! The calls and callbacks of federation save and restore.
//!
//! They are stored in the journal and in snapshots: variant names and the order of fields are a
//! file format. A *round* numbers one save or restore. A federate's answers repeat it, so that one
//! which crosses the news of a failure is not taken for an answer to the next.

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;
use smol_str::SmolStr;

use crate::{Call, Delivery, FederateHandle, LogicalTime, calls};

/// The most that one save may weigh, with the parts of all its federates.
pub const MAX_SAVE_BYTES: usize = 1 << 30;

/// One call of a save or restore service.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the standard's names")]
pub enum SaveCall {
    RequestFederationSave {
        label: String,
        time: Option<LogicalTime>,
    },
    FederateSaveBegun {
        round: u64,
    },
    /// Marks the place in the caller's callbacks at which it saves, and is answered there by
    /// [`SaveCallback::Queues`].
    Cut {
        round: u64,
    },
    FederateSaveComplete {
        round: u64,
        part: Box<SavedPart>,
    },
    FederateSaveNotComplete {
        round: u64,
    },
    AbortFederationSave,
    QueryFederationSaveStatus,
    RequestFederationRestore {
        label: String,
    },
    FederateRestoreComplete {
        round: u64,
    },
    FederateRestoreNotComplete {
        round: u64,
    },
    AbortFederationRestore,
    QueryFederationRestoreStatus,
}

/// What one federate adds to a save.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SavedPart {
    /// The last grant that its model has taken.
    pub time: LogicalTime,
    /// The model's own state.
    pub state: ByteBuf,
    /// The virtual federate's.
    pub session: ByteBuf,
    /// What fills an empty LRC as this one was.
    pub deliveries: Vec<Delivery>,
}

/// One callback of a save or a restore.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the standard's names")]
pub enum SaveCallback {
    InitiateFederateSave {
        label: String,
        time: Option<LogicalTime>,
        #[doc(hidden)]
        round: u64,
    },
    /// The save is on disk, and synced.
    FederationSaved,
    FederationNotSaved {
        reason: SaveFailure,
        detail: String,
    },
    FederationSaveStatusResponse {
        statuses: Vec<(FederateHandle, SaveStatus)>,
    },
    RequestFederationRestoreSucceeded {
        label: String,
    },
    RequestFederationRestoreFailed {
        label: String,
        detail: String,
    },
    FederationRestoreBegun,
    /// The name and the handle that the federate will have, and the state that it had handed over.
    InitiateFederateRestore {
        label: String,
        name: SmolStr,
        federate: FederateHandle,
        state: ByteBuf,
        #[doc(hidden)]
        round: u64,
    },
    FederationRestored,
    FederationNotRestored {
        reason: RestoreFailure,
        detail: String,
    },
    /// Each federate's handle, the one that it will have if that is known, and its status.
    FederationRestoreStatusResponse {
        statuses: Vec<(FederateHandle, Option<FederateHandle>, RestoreStatus)>,
    },
    /// For the virtual federate: what its LRC keeps.
    #[doc(hidden)]
    Queues(Vec<Delivery>),
    /// For the virtual federate: the state that it is to go on from.
    #[doc(hidden)]
    Session(ByteBuf),
}

/// Why a federation was not saved.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the standard's names")]
pub enum SaveFailure {
    RtiUnableToSave,
    FederateReportedFailure,
    FederateResigned,
    SaveAborted,
}

/// Why a federation was not restored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the standard's names")]
pub enum RestoreFailure {
    RtiUnableToRestore,
    FederateReportedFailure,
    FederateResigned,
    RestoreAborted,
}

/// How far a federate is with a save.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the standard's names")]
pub enum SaveStatus {
    NoSaveInProgress,
    FederateInstructedToSave,
    FederateSaving,
    FederateWaitingForFederationToSave,
}

/// How far a federate is with a restore. The standard's other two stages take no time here.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[allow(missing_docs, reason = "the standard's names")]
pub enum RestoreStatus {
    NoRestoreInProgress,
    FederateRestoreRequestPending,
    FederateRestoring,
    FederateWaitingForFederationToRestore,
}

impl SaveCall {
    pub(crate) fn awaits_reply(&self) -> bool {
        match self {
            Self::RequestFederationSave { .. }
            | Self::AbortFederationSave
            | Self::QueryFederationSaveStatus
            | Self::RequestFederationRestore { .. }
            | Self::AbortFederationRestore
            | Self::QueryFederationRestoreStatus => true,
            Self::FederateSaveBegun { .. }
            | Self::Cut { .. }
            | Self::FederateSaveComplete { .. }
            | Self::FederateSaveNotComplete { .. }
            | Self::FederateRestoreComplete { .. }
            | Self::FederateRestoreNotComplete { .. } => false,
        }
    }
}

impl Call {
    /// Whether the standard lets a federate make this call while it saves or restores.
    pub fn is_allowed_while_saving(&self) -> bool {
        match self {
            calls!(federation | save)
            | Self::CancelAllAcquisitions
            | Self::GetFederateHandle { .. }
            | Self::GetFederateName { .. }
            | Self::GetAutomaticResignDirective
            | Self::SetAutomaticResignDirective { .. } => true,
            calls!(synchronization | declaration | directed_declaration)
            | calls!(naming | object | message | transportation | clock | time)
            | calls!(distribution | note)
            | Self::Ownership { .. }
            | Self::GetSwitch { .. }
            | Self::SetSwitch { .. } => false,
        }
    }

    /// Whether this and the encoded `journaled` call complete the same save. A replay need not
    /// repeat the bytes of its part: equal states may be encoded differently, as hash maps are.
    #[cold]
    pub fn completes_the_same_save(&self, journaled: &[u8]) -> bool {
        let round = |call: &Self| match call {
            Self::Save(SaveCall::FederateSaveComplete { round, .. }) => Some(*round),
            _ => None,
        };
        round(self).is_some() && Self::decode(journaled).is_ok_and(|it| round(&it) == round(self))
    }
}
