//! `standfast run`

use std::{path::PathBuf, process::ExitCode, sync::Arc};

use anyhow::Result;
use standfast_hla::SmolStr;
use standfast_launcher::{self as launcher, Endpoints, FaultArgs, Launch, MonitorArgs, Program};
use standfast_monitor::{
    terminal::{print, say},
    words,
};
use standfast_rti::Executive;
use standfast_run::{
    Inputs, Manifest, RunFolder, SavesFolder, bad_input,
    loading::{Loaded, store_flows},
    status::{RunState, RunStatus},
};
use standfast_supervisor::storage::Folder;

use crate::flow;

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

pub fn run(args: Args) -> Result<ExitCode> {
    let loaded = Loaded::load(&args.file, &args.sets)?;
    let programs = Program::find_all(&loaded, &args.file)?;
    let Loaded { file, mut federation, model, warnings, flows } = loaded;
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
    let inputs = Inputs::read(&federation, &file, &args.file)?;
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
    flows.iter().try_for_each(|network| store_flows(&folder, network, !args.standalone))?;
    let relative_file = pathdiff::diff_paths(&file, folder.path()).unwrap_or_else(|| file.clone());
    let mut manifest = Manifest {
        file,
        relative_file,
        sets: args.sets,
        inputs: inputs.fingerprints(),
        ..Manifest::new(federation)
    };
    folder.write_manifest(&mut manifest, &model)?;

    say(format_args!("running {} in {}", manifest.federation.name, folder.shown().display()));
    if let Some(network) = flows.filter(|_| args.standalone) {
        let status = flow::run_standalone(&folder, &manifest.federation, &network)?;
        return Ok(conclude(&folder, &status, false, false));
    }
    carry_out(Launch {
        folder: &folder,
        federation: manifest.federation,
        programs,
        inputs,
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
            count => format!(" after {}", words::count(count, "recovery", "recoveries")),
        };
        let losses = match status.lost().count() {
            0 => String::new(),
            _ => format!(", but lost {}", words::losses(status)),
        };
        let summary = format!(
            "{} finished at time {}{recoveries}, in {}{losses}. The results are in {}",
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
    if resumable && status.lost().count() < status.federates.len() {
        let (time, folder) = (words::time(status.time()), folder.shown().display());
        let once = if status.state == RunState::Failed { "Once that is mended, " } else { "" };
        say(format_args!(
            "The run had reached time {time}. {once}`standfast resume {folder}` continues it."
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
