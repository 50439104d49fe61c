//! What can go wrong in a model.

use standfast_hla::{Exception, ExceptionKind};

/// The result of a call to the runtime.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a call failed. The death of another process is never among the reasons.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// One of HLA's exceptions. The call had no effect, and the model may go on.
    #[error(transparent)]
    Hla(#[from] Exception),
    /// A mistake in the use of parameters, results, checkpoints or processes. The call had no effect.
    #[error("{0}")]
    Usage(String),
    /// A federation save has failed, for this reason. The federation goes on.
    #[error("the federation was not saved: {0}")]
    NotSaved(String),
    /// A federation restore has failed, for this reason. The federation goes on as it was.
    #[error("the federation was not restored: {0}")]
    NotRestored(String),
    /// The model was not started by Standfast.
    #[error(
        "this is a Standfast model: name it as a federate's command in a federation file, and \
         start that with `standfast run FILE`"
    )]
    NotLaunched,
    /// The connection is over, and every later call fails the same way.
    #[error("{0}")]
    Disconnected(String),
}

impl Error {
    /// Which HLA exception this is, if it is one.
    pub fn kind(&self) -> Option<ExceptionKind> {
        match self {
            Self::Hla(exception) => Some(exception.kind),
            _ => None,
        }
    }
}

impl From<standfast_link::Corrupt> for Error {
    fn from(corrupt: standfast_link::Corrupt) -> Self {
        Self::Disconnected(format!("the link to the runtime is corrupt: {corrupt}"))
    }
}
