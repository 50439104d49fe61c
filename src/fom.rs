//! `standfast fom check`

use std::{io, path::PathBuf, process::ExitCode};

use serde::Serialize;
use standfast_hla::fom::{Counts, FomError, Merged, ObjectModel};
use standfast_monitor::terminal::{print, print_json, say};
use standfast_run::loading::read_modules;

/// Work with object models
#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Load and merge object model modules, and count what they declare
    ///
    /// Exits with 1 if the modules conflict, and with 2 if one cannot be read.
    Check {
        /// IEEE 1516 XML or HLA 1.3 .fed files
        #[arg(required = true, value_name = "FILE")]
        files: Vec<PathBuf>,
        /// Print the counts and warnings as JSON
        #[arg(long)]
        json: bool,
    },
}

#[derive(Serialize)]
struct Report {
    #[serde(flatten)]
    counts: Counts,
    warnings: Vec<String>,
}

/// Runs `standfast fom`.
pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let Command::Check { files, json } = args.command;
    let report = match check(&files) {
        Ok(report) => report,
        Err(error) => {
            say(format_args!("error: {error}"));
            return Ok(ExitCode::from(if error.is_conflict() { 1 } else { 2 }));
        }
    };
    if json {
        print_json(&report)?;
    } else {
        show(&report)?;
    }
    Ok(ExitCode::SUCCESS)
}

fn check(paths: &[PathBuf]) -> Result<Report, FomError> {
    let modules = read_modules(paths)?;
    let Merged { warnings, .. } = ObjectModel::default().merge(&modules)?;
    Ok(Report { counts: Counts::of(&modules), warnings })
}

fn show(Report { counts, warnings }: &Report) -> io::Result<()> {
    warnings.iter().for_each(|warning| say(format_args!("warning: {warning}")));
    let rows = [
        ("object classes", counts.object_classes),
        ("attributes", counts.attributes),
        ("interaction classes", counts.interaction_classes),
        ("parameters", counts.parameters),
    ];
    rows.into_iter().try_for_each(|(name, count)| print(format_args!("{name:<21}{count}")))
}
