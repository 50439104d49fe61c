//! `standfast run`

use std::{
    path::{Path, PathBuf},
    process::ExitCode,
    sync::Arc,
};

use anyhow::Result;
use standfast_flow::Network;
use standfast_hla::{SmolStr, fom::ObjectModel};
use standfast_monitor::{
    status::{RunState, RunStatus},
    words,
};
use standfast_rti::Executive;
use standfast_supervisor::storage::Folder;

use crate::{
    bad_input,
    federation_file::Federation,
    flow,
    launcher::{self, Endpoints, FaultArgs, Launch, MonitorArgs, Program},
    progress::{print, say},
    run_folder::{Manifest, RunFolder},
    saves::SavesFolder,
};

/// Run a federation
#[derive(clap::Args)]
pub struct Args {
    /// The federation file
    file: PathBuf,
    /// Where the results, logs and journal go [default: runs/NAME-N]
    #[arg(long, value_name = "DIR")]
    run_dir: Option<PathBuf>,
    /// Override a parameter
    #[arg(long = "set", value_name = "KEY=VALUE")]
    sets: Vec<String>,
    /// Run flow models in this one process, without fault tolerance. The results are the same
    #[arg(long, conflicts_with_all = ["FaultArgs", "MonitorArgs"])]
    standalone: bool,
    #[command(flatten)]
    faults: FaultArgs,
    #[command(flatten)]
    monitor: MonitorArgs,
}

/// A federation file with all that it names, checked.
pub struct Loaded {
    /// Absolute.
    pub file: PathBuf,
    pub federation: Federation,
    pub model: ObjectModel,
    pub warnings: Vec<String>,
    pub programs: Vec<Program>,
    pub flows: Option<Network>,
}

impl Loaded {
    pub fn load(file: &Path, sets: &[String]) -> Result<Self> {
        let mut federation = Federation::load(file, sets).map_err(bad_input)?;
        let folder = file.parent().unwrap_or(Path::new(""));
        let modules: Vec<_> = federation.fom.iter().map(|module| folder.join(module)).collect();
        let mut merged = crate::fom::load(&modules).map_err(bad_input)?;
        let flows = flow::link(&mut federation, folder, &mut merged)?;
        // The file itself may be a link to another folder, and its paths still start here.
        let absolute = Path::new(".").join(folder).canonicalize().map_err(bad_input)?;
        let find = |federate| Program::find(federate, file, &absolute).map_err(bad_input);
        let programs = federation.federates.iter().map(find).collect::<Result<_>>()?;
        let file = absolute.join(file.file_name().unwrap_or_default());
        Ok(Self {
            file,
            federation,
            model: merged.model,
            warnings: merged.warnings,
            programs,
            flows,
        })
    }
}

pub fn run(args: Args) -> Result<ExitCode> {
    let Loaded { file, mut federation, model, warnings, programs, flows } =
        Loaded::load(&args.file, &args.sets)?;
    if args.standalone {
        flow::check_standalone(&federation, &args.file)?;
        federation.runtime.journal = false;
    }
    let faults = args.faults.load(&federation)?;
    if file.to_str().is_none() {
        return Err(bad_input(format!(
            "the path {} is not valid UTF-8; rename it",
            file.display()
        )));
    }
    warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
    let page = args.monitor.bind()?;
    let gateway = launcher::open_gateway(&federation)?;
    let saves = SavesFolder::make(&file, &federation)?;
    let endpoints = Endpoints::bind(&federation, file.parent().unwrap_or(&file), &[])?;
    let path = args.run_dir.map_or_else(|| RunFolder::reserve(&federation.name), Ok)?;
    let folder = RunFolder::create(&path)?;
    saves.link(&folder)?;

    let model = Arc::new(model);
    let names: Vec<SmolStr> =
        federation.federates.iter().map(|it| it.name.as_str().into()).collect();
    let executive = Executive::new(&names, &federation.name, model.clone(), federation.time_type);
    if !args.standalone {
        standfast_supervisor::create(&Folder::open(folder.path().into())?, executive, names.len())?;
    }
    flows.iter().try_for_each(|network| flow::store(&folder, network, !args.standalone))?;
    let relative_file = pathdiff::diff_paths(&file, folder.path()).unwrap_or_else(|| file.clone());
    let manifest = Manifest {
        version: standfast_hla::Format::CURRENT,
        file,
        relative_file,
        sets: args.sets,
        federation,
    };
    folder.write_manifest(&manifest, &model)?;

    say(format_args!("running {} in {}", manifest.federation.name, folder.shown().display()));
    if let Some(network) = flows.filter(|_| args.standalone) {
        let status = flow::run_standalone(&folder, &manifest.federation, &network)?;
        return Ok(conclude(&folder, &status, false, false));
    }
    carry_out(Launch {
        folder: &folder,
        federation: manifest.federation,
        programs,
        faults,
        page,
        gateway,
        endpoints,
        earlier: None,
    })
}

/// Launches a new or resumed run, and says how it ended.
pub fn carry_out(launch: Launch<'_>) -> Result<ExitCode> {
    let folder = launch.folder;
    let resumable = launch.federation.runtime.journal;
    let foreign = launch.federation.has_foreigners();
    Ok(conclude(folder, &launcher::launch(launch)?, resumable, foreign))
}

fn conclude(folder: &RunFolder, status: &RunStatus, resumable: bool, foreign: bool) -> ExitCode {
    if status.state == RunState::Finished {
        flow::warn_of_jam(folder);
        let recoveries = match status.recoveries.len() {
            0 => String::new(),
            1 => " after 1 recovery".into(),
            count => format!(" after {count} recoveries"),
        };
        let summary = format!(
            "{} finished at time {}{recoveries}, in {}. The results are in {}",
            status.name,
            words::time(status.time()),
            words::duration(folder.history().seconds()),
            folder.show("results")
        );
        // The run is done, whether or not anyone still listens.
        let _ = print(summary);
        return ExitCode::SUCCESS;
    }
    let label = if status.state == RunState::Failed { "error" } else { "stopped" };
    say(format_args!("{label}: {}", status.reason.as_deref().unwrap_or_default()));
    if resumable {
        let (time, folder) = (words::time(status.time()), folder.shown().display());
        say(format_args!(
            "The run had reached time {time}. `standfast resume {folder}` continues it."
        ));
        if foreign {
            say(format_args!(
                "A foreign federate that had begun cannot come back: give it on_failure = \
                 \"resign\" to go on without it, or start a new run."
            ));
        }
    }
    ExitCode::FAILURE
}
