//! The failures that a run has got over.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};
use standfast_hla::LogicalTime;
pub use standfast_pool::Cause;

/// What a process does in a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// `standfast run` itself.
    Launcher,
    /// The supervisor.
    Supervisor,
    /// A physical federate in service.
    Physical,
    /// A physical federate in the pool.
    Idle,
    /// A model, with its virtual federate.
    Model,
}

impl fmt::Display for Role {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Launcher => "launcher",
            Self::Supervisor => "supervisor",
            Self::Physical => "physical",
            Self::Idle => "idle",
            Self::Model => "model",
        })
    }
}

impl FromStr for Role {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        serde_json::from_value(text.into())
            .map_err(|_| "the roles are model, physical, idle, supervisor and launcher")
    }
}

/// One failure that a run has got over. The store logs it by position, so a new field goes last,
/// with a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Recovery {
    /// What failed.
    pub role: Role,
    /// Whose it was.
    pub federate: Option<String>,
    /// How it failed.
    pub cause: Cause,
    /// What was seen.
    pub detail: String,
    /// From the failure until service was back.
    pub stall_ms: f64,
    /// The simulation time then, as last reported.
    pub time: Option<LogicalTime>,
}
