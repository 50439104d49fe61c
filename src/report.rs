//! `standfast report`

use std::{path::PathBuf, process::ExitCode};

use standfast_monitor::{Meter, terminal::print};
use standfast_run::RunFolder;

/// Write a live, finished or dead run's page as one HTML file, into its folder
#[derive(clap::Args)]
pub struct Args {
    /// The run folder
    dir: PathBuf,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let folder = RunFolder::open(&args.dir)?;
    let mut status = folder.status()?;
    Meter::default().read_processes(&mut status);
    Meter::read_disk(folder.path(), &mut status);
    let html = standfast_monitor::report(folder.path(), &status, &folder.history());
    print(folder.write_report(&html)?)?;
    Ok(ExitCode::SUCCESS)
}
