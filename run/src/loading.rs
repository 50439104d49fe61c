//! Loading what a federation file names: its object model modules and its flow models.

use std::{
    fs::File,
    io::Read,
    path::{Path, PathBuf},
};

use anyhow::Result;
use standfast_flow::{Member, Network, Outcome, PART_PARAMETER};
use standfast_hla::fom::{FomError, Merged, Module, ObjectModel};

use crate::{
    RunFolder, bad_input,
    federation::{Federate, Federation},
};

/// In the run folder: the object model that was generated, for whoever wants to listen in.
const FLOW_OBJECT_MODEL: &str = "flow.xml";

/// A federation file with all that it names, checked.
pub struct Loaded {
    /// Absolute.
    pub file: PathBuf,
    /// With each flow model's part among its parameters.
    pub federation: Federation,
    /// The modules, merged.
    pub model: ObjectModel,
    /// What is odd about them, or about a `--set`.
    pub warnings: Vec<String>,
    /// The flow models, linked, if there are any.
    pub flows: Option<Network>,
}

impl Loaded {
    /// Loads `file`, with each `KEY=VALUE` of `sets` applied.
    pub fn load(file: &Path, sets: &[String]) -> Result<Self> {
        let (mut federation, mut warnings) =
            Federation::load_with_warnings(file, sets).map_err(bad_input)?;
        let folder = file.parent().unwrap_or(Path::new(""));
        let paths: Vec<_> = federation.fom.iter().map(|module| folder.join(module)).collect();
        let merged = read_modules(&paths).and_then(|it| ObjectModel::default().merge(&it));
        let mut merged = merged.map_err(bad_input)?;
        let flows = link_flows(&mut federation, folder, &mut merged)?;
        // The file itself may be a link to another folder, and its paths still start here.
        let absolute = Path::new(".").join(folder).canonicalize().map_err(bad_input)?;
        let file = absolute.join(file.file_name().unwrap_or_default());
        warnings.extend(merged.warnings);
        Ok(Self { file, federation, model: merged.model, warnings, flows })
    }

    /// Where the file's paths start.
    pub fn folder(&self) -> &Path {
        self.file.parent().unwrap_or(&self.file)
    }
}

/// Reads object model modules.
pub fn read_modules(paths: &[PathBuf]) -> Result<Vec<Module>, FomError> {
    paths.iter().map(|path| read_module(path)).collect()
}

fn read_module(path: &Path) -> Result<Module, FomError> {
    let name = path.display().to_string();
    let mut bytes = Vec::new();
    // One byte past the limit is enough for the parser to refuse the file.
    File::open(path)
        .and_then(|file| file.take(Module::MAX_BYTES as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| {
            FomError::in_file(&name, format!("cannot read it: {error}"), "check the path")
        })?;
    Module::parse(&name, &bytes)
}

/// Reads and links the flow files, whose paths start at `folder`. Hands each federate its part, and
/// adds what they need to the object model.
fn link_flows(
    federation: &mut Federation,
    folder: &Path,
    merged: &mut Merged,
) -> Result<Option<Network>> {
    let member = |federate: &Federate| {
        Some(Member {
            name: federate.name.clone(),
            path: folder.join(federate.model.as_ref()?),
            params: federation.params_for(federate),
            has_code: federate.has_code(),
        })
    };
    let members = Vec::from_iter(federation.federates.iter().filter_map(member));
    let Some(end_time) = federation.end_time.filter(|_| !members.is_empty()) else {
        return Ok(None);
    };
    let network = Network::load(&members, end_time.as_f64()).map_err(bad_input)?;
    for federate in federation.federates.iter_mut().filter(|it| it.model.is_some()) {
        federate.params.insert(PART_PARAMETER.into(), network.part(&federate.name));
    }
    let module = Module::parse("the flow models' object model", network.object_model().as_bytes());
    let with_flows = module.and_then(|module| merged.model.merge(&[module])).map_err(bad_input)?;
    merged.model = with_flows.model;
    Ok(Some(network))
}

/// Keeps the network in the run folder, for the report.
pub fn store_flows(folder: &RunFolder, network: &Network, durably: bool) -> Result<()> {
    folder.replace(FLOW_OBJECT_MODEL, network.object_model().as_bytes(), false)?;
    folder.replace(Outcome::NETWORK_FILE, &serde_json::to_vec(network)?, durably)
}
