//! `standfast bench`

use std::{
    ffi::OsStr,
    io::{self, Write},
    os::unix::process::CommandExt,
    path::Path,
    process::{Command, ExitCode},
};

use anyhow::Result;
use standfast_bench::{Host, Lab, Workload};

use crate::{
    bad_input,
    launcher::{OWN_PROGRAM, die_with_parent},
    progress::say,
    run_folder::RunFolder,
    run_status::RunStatus,
};

/// Measure speed and reliability, with the journal and the pool on
#[derive(clap::Args)]
pub struct Args {
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
    /// Run only these, such as latency-100, grants, updates, swap, overhead, idle, scale or all
    #[arg(long, value_name = "WORKLOAD", value_delimiter = ',')]
    only: Vec<String>,
    /// Run everything this many times, and give the medians
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1000))]
    repeat: u32,
    /// Have two other processes keep the cores busy
    #[arg(long)]
    busy: bool,
    /// Shrink the workloads until their figures mean nothing, for tests
    #[arg(long, hide = true)]
    tiny: bool,
}

/// What the benchmarks start
#[derive(clap::Args)]
pub struct ModelArgs {
    model: String,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let workloads = Workload::select(&args.only).map_err(bad_input)?;
    if cfg!(debug_assertions) {
        say("warning: this is a debug build; build with --release for figures that count");
    }
    let host = Host { program: OWN_PROGRAM, command, status, say: |line| say(line) };
    let lab = Lab::new(host, args.tiny);
    let _load = args.busy.then(|| lab.keep_busy()).transpose()?;
    let figures = standfast_bench::measure(&lab, &workloads, args.repeat)?;
    let text = if args.json { format!("{:#}\n", figures.json()) } else { figures.to_string() };
    io::stdout().write_all(text.as_bytes())?;
    Ok(ExitCode::SUCCESS)
}

pub fn run_model(args: ModelArgs) -> ExitCode {
    standfast_bench::run_model(&args.model)
}

fn command(program: &OsStr) -> Command {
    let mut command = Command::new(program);
    if program == OWN_PROGRAM {
        command.arg0("standfast");
    }
    die_with_parent(&mut command);
    command
}

fn status(folder: &Path) -> Result<serde_json::Value> {
    Ok(serde_json::to_value(RunStatus::fetch(&RunFolder::open(folder)?)?)?)
}
