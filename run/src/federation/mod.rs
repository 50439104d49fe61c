//! The federation file: which models to run, and how. `docs/federation-file.md` lists its keys.

mod differences;
mod flow;
mod foreign;
mod overrides;
mod parse;
mod placement;
#[cfg(test)]
mod tests;

use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

pub use foreign::{Fedpro, Foreign};
pub use placement::{LOCAL, LaunchBy, Network, Placement, check_host};
use serde::{Deserialize, Serialize};
use standfast_hla::{LogicalTime, TimeType};
pub use standfast_input::{FileError, Params};
use standfast_input::{error, source};

/// A checked federation file, with defaults and `--set` applied.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Federation {
    /// Safe to use as a file name.
    pub name: String,
    /// Object model modules as written, relative to the file.
    pub fom: Vec<PathBuf>,
    /// Files and folders that must not change, as written, relative to the file.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inputs: Vec<PathBuf>,
    /// The representation of logical time.
    pub time_type: TimeType,
    /// For the models to read, and for showing progress.
    pub end_time: Option<LogicalTime>,
    /// The folder of federation saves as written, relative to the file.
    pub saves: Option<PathBuf>,
    /// How many idle physical federates to keep.
    pub pool: usize,
    /// For every model.
    pub params: Params,
    /// At least one.
    pub federates: Vec<Federate>,
    /// The table `[runtime]`.
    pub runtime: Runtime,
    /// The keys `listen` and `advertise`.
    #[serde(default)]
    pub network: Network,
    /// The table `[fedpro]`.
    #[serde(default)]
    pub fedpro: Fedpro,
}

/// One `[[federate]]`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Federate {
    /// Unique, and safe to use as a file name.
    pub name: String,
    /// The program, then its arguments. Empty only for a foreign federate that others start.
    pub command: Vec<String>,
    /// Its flow file as written, relative to the file.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub model: Option<PathBuf>,
    /// Like the federation's, for this model alone.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub inputs: Vec<PathBuf>,
    /// What to do when its model fails.
    pub on_failure: OnFailure,
    /// How many restarts in a row may make no progress, if the file says.
    pub max_restarts: Option<u32>,
    /// The LRC runs inside the model's process.
    pub coupled: bool,
    /// Set if it speaks the Federate Protocol.
    #[serde(default)]
    pub foreign: Option<Foreign>,
    /// Its own; see [`Federation::params_for`].
    pub params: Params,
    /// Where its model runs.
    #[serde(default)]
    pub placement: Placement,
    /// Where the file gives its command.
    #[serde(skip)]
    pub command_line: Line,
}

/// A line of the file for messages, from 1; 0 if unknown. All are equal: layout is not content.
#[derive(Clone, Copy, Debug, Default)]
pub struct Line(pub usize);

impl PartialEq for Line {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// What to do when a model fails.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum OnFailure {
    /// Start it again and replay what it had.
    #[default]
    Restart,
    /// Go on without it.
    Resign,
    /// End the run.
    Stop,
}

/// The table `[runtime]`. Durations are in seconds and fit a `Duration`; 0 disables one.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Runtime {
    /// Without a journal, only physical federates can be replaced.
    pub journal: bool,
    /// Whether models may run ahead without asking. The results are the same either way.
    #[serde(default)]
    pub windows: bool,
    /// How long a physical federate may be silent.
    pub physical_timeout: f64,
    /// How long the supervisor may be.
    pub supervisor_timeout: f64,
    /// How long a remote model's agent may be.
    #[serde(default)]
    pub host_timeout: f64,
    /// How long time may stand still before a warning.
    pub stall_warning: f64,
    /// The memory budget for each receiver's in-transit events.
    pub buffer_bytes: u64,
    /// The least size of a journal segment.
    pub segment_bytes: u64,
}

impl Default for Runtime {
    fn default() -> Self {
        Self {
            journal: true,
            windows: true,
            physical_timeout: 2.0,
            supervisor_timeout: 10.0,
            host_timeout: 30.0,
            stall_warning: 30.0,
            buffer_bytes: 16 << 20,
            segment_bytes: 256 << 10,
        }
    }
}

impl Federate {
    /// For one whose file does not set `max_restarts`.
    pub const DEFAULT_MAX_RESTARTS: u32 = 3;

    /// One with every key but these two left to its default.
    pub fn new(name: String, command: Vec<String>) -> Self {
        Self {
            name,
            command,
            model: None,
            inputs: Vec::new(),
            on_failure: OnFailure::default(),
            max_restarts: None,
            coupled: false,
            foreign: None,
            params: Params::new(),
            placement: Placement::default(),
            command_line: Line(0),
        }
    }
}

impl Federation {
    /// One with no pool, and every other key left to its default.
    pub fn new(name: String, federates: Vec<Federate>) -> Self {
        Self {
            name,
            fom: Vec::new(),
            inputs: Vec::new(),
            time_type: TimeType::default(),
            end_time: None,
            saves: None,
            pool: 0,
            params: Params::new(),
            federates,
            runtime: Runtime::default(),
            network: Network::default(),
            fedpro: Fedpro::default(),
        }
    }

    /// Reads and checks the file, then applies each `KEY=VALUE` of `sets`.
    pub fn load(path: &Path, sets: &[String]) -> Result<Self, FileError> {
        Self::load_with_warnings(path, sets).map(|(federation, _)| federation)
    }

    /// Also says which of `sets` are probably mistakes.
    pub(crate) fn load_with_warnings(
        path: &Path,
        sets: &[String],
    ) -> Result<(Self, Vec<String>), FileError> {
        let text = standfast_input::read_text(path, "federation")?;
        let mut federation = parse::federation(&source::Source::new(path, &text))?;
        let warnings = overrides::apply(&mut federation, sets)?;
        Ok((federation, warnings))
    }

    /// Its own inputs and those of its federates, each once.
    pub fn all_inputs(&self) -> BTreeSet<&Path> {
        let own = self.federates.iter().flat_map(|federate| &federate.inputs);
        self.inputs.iter().chain(own).map(PathBuf::as_path).collect()
    }

    /// `[params]`, overridden by the federate's own.
    pub fn params_for(&self, federate: &Federate) -> Params {
        let mut params = self.params.clone();
        params.extend(federate.params.clone());
        params
    }
}
