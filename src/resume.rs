//! `standfast resume`

use std::{path::PathBuf, process::ExitCode};

use anyhow::Result;
use standfast_hla::fom::ObjectModel;
use standfast_launcher::{Endpoints, FaultArgs, Launch, MonitorArgs, Program, open_gateway};
use standfast_monitor::terminal::say;
use standfast_run::{
    Inputs, Manifest, RunFolder, SavesFolder, bad_input, federation::Federation, loading::Loaded,
};
use standfast_supervisor::{oldest_executive, storage::Folder};

use crate::run::carry_out;

/// Continue a run that was stopped or killed
#[derive(clap::Args)]
pub struct Args {
    /// The run folder
    dir: PathBuf,
    /// The federation file, if it has moved
    #[arg(long)]
    file: Option<PathBuf>,
    #[command(flatten)]
    faults: FaultArgs,
    #[command(flatten)]
    monitor: MonitorArgs,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let mut folder = RunFolder::open(&args.dir)?;
    folder.lock(say)?;
    let manifest = folder.manifest()?;
    if manifest.federation.is_served() {
        return Err(bad_input(
            "this run was served, and its federates' sessions ended with it; start `standfast \
             serve` again, and have them join afresh",
        ));
    }
    if !manifest.federation.runtime.journal {
        return Err(bad_input(
            "this run kept no journal, so it cannot be resumed; start a new one",
        ));
    }
    let file = args.file.map_or_else(|| find_file(&folder, &manifest), Ok)?;
    let loaded = Loaded::load(&file, &manifest.sets)?;
    let programs = Program::find_all(&loaded, &file)?;
    let Loaded { federation, model, .. } = loaded;
    let refuse = |what: &str, changes: Vec<String>| match changes.is_empty() {
        true => Ok(()),
        false => Err(bad_input(format!(
            "{what} {} has changed since the run began:\n  {}\nUndo that, or start a new run.",
            file.display(),
            changes.join("\n  ")
        ))),
    };
    refuse("the federation file", manifest.federation.differences(&federation))?;
    refuse("the object model of", object_model_changes(&folder, &manifest, &model)?)?;
    let inputs = Inputs::confirm(&manifest, &file)?;
    for late in federation.all_inputs().difference(&manifest.federation.all_inputs()) {
        let late = late.display();
        say(format_args!(
            "warning: {late} was not in `inputs` when the run began, so it is not checked"
        ));
    }
    SavesFolder::make(&file, &federation)?.link(&folder)?;

    let faults = args.faults.load(&federation)?;
    let page = args.monitor.bind()?;
    let gateway = open_gateway(&federation)?;
    let endpoints = Endpoints::bind(&federation, file.parent().unwrap_or(&file), &[])?;
    let earlier = Some(folder.last_status().unwrap_or_default());
    say(format_args!("resuming {} in {}", federation.name, folder.shown().display()));
    carry_out(Launch {
        folder: &folder,
        federation,
        programs,
        inputs,
        faults,
        page,
        gateway,
        endpoints,
        earlier,
    })
}

/// What the user has changed to get the object model `now`. Damage to the stored one is an error.
fn object_model_changes(
    folder: &RunFolder,
    manifest: &Manifest,
    now: &ObjectModel,
) -> Result<Vec<String>> {
    let stored = folder.object_model(manifest)?;
    if manifest.object_model_checksum.is_some() || stored == *now {
        return Ok(stored.differences(now));
    }
    // Format 1 has no checksum for it, but its snapshots do, and they hold the model too.
    let (executive, first) = oldest_executive(&Folder::open(folder.path().into())?).unzip();
    let witness = executive.as_ref().and_then(|it| it.object_model(&manifest.federation.name));
    if witness == Some(&stored) {
        return Ok(stored.differences(now));
    }
    // In a later snapshot, federates may have added modules to it.
    if witness.is_some_and(|it| first == Some(true) || it.differences(now).is_empty()) {
        return Err(folder.damaged_object_model("it differs from the journal's"));
    }
    let mut changes = stored.differences(now);
    if !changes.is_empty() {
        changes
            .push(format!("or else {}", folder.damaged_object_model("that cannot be ruled out")));
    }
    Ok(changes)
}

/// If the run folder has moved together with its project, the file beside it is the one meant.
fn find_file(folder: &RunFolder, manifest: &Manifest) -> Result<PathBuf> {
    let beside = folder.path().join(&manifest.relative_file);
    let another =
        Federation::load(&beside, &[]).is_ok_and(|it| it.name != manifest.federation.name);
    match beside.parent().and_then(|parent| parent.canonicalize().ok()) {
        Some(parent) if beside.is_file() && !(another && manifest.file.is_file()) => {
            Ok(parent.join(beside.file_name().unwrap_or_default()))
        }
        _ if manifest.file.is_file() => Ok(manifest.file.clone()),
        _ => Err(bad_input(format!(
            "the run's federation file {} is gone; say where it is now with --file",
            manifest.file.display()
        ))),
    }
}
