//! Flow models in a federation: running one, running all standalone, and reporting a jam.

use std::{fs, path::Path, process::ExitCode, time::Instant};

use anyhow::{Context, Result};
use standfast_flow::{Network, Outcome};
use standfast_monitor::terminal::say;
use standfast_run::{
    History, RunFolder, bad_input,
    federation::Federation,
    status::{Activity, FederateStatus, RunState, RunStatus},
};

/// The command of a federate that has only a `model`.
pub fn run_model() -> ExitCode {
    standfast_virtual_fed::run(standfast_flow::run)
}

/// Refuses a federation that cannot run in one process.
pub fn check_standalone(federation: &Federation, file: &Path) -> Result<()> {
    let Some(federate) = federation.federates.iter().find(|it| it.has_code()) else {
        return Ok(());
    };
    Err(bad_input(format!(
        "{}:{}: {} has a command, and --standalone runs only flow models; leave that option out",
        file.display(),
        federate.command_line.0,
        federate.name
    )))
}

/// Runs the network in this process, and leaves the folder as a launcher would.
pub fn run_standalone(
    folder: &RunFolder,
    federation: &Federation,
    network: &Network,
) -> Result<RunStatus> {
    let start = Instant::now();
    let mut status = RunStatus {
        name: federation.name.clone(),
        end_time: federation.end_time,
        ..RunStatus::default()
    };
    status.state = RunState::Running;
    folder.write_status(&status, false)?;
    match network.simulate() {
        Ok(sheets) => {
            let results = folder.path().join("results");
            fs::create_dir(&results)
                .with_context(|| format!("cannot make {}", folder.show("results")))?;
            for (name, sheet) in sheets {
                let path = results.join(format!("{name}.csv"));
                fs::write(&path, sheet)
                    .with_context(|| format!("cannot write {}", path.display()))?;
                let (state, time) = (Activity::Resigned, federation.end_time.unwrap_or_default());
                status.federates.push(FederateStatus {
                    name,
                    state,
                    time,
                    ..FederateStatus::default()
                });
            }
            status.end(RunState::Finished, None);
        }
        Err(error) => status.end(RunState::Failed, Some(error.to_string())),
    }
    let mut history = History::default();
    history.record(start.elapsed().as_secs_f64(), &status);
    folder.write_history(&history)?;
    folder.write_status(&status, false)?;
    Ok(status)
}

pub fn warn_of_jam(folder: &RunFolder) {
    if let Some(jam) = Outcome::read(folder.path()).and_then(|outcome| outcome.jam()) {
        say(format_args!("warning: {jam}"));
    }
}
