//! `standfast bench`

use std::{
    ffi::OsStr,
    io::{self, Write},
    os::unix::process::CommandExt,
    path::{Path, PathBuf},
    process::{Command, ExitCode},
};

use anyhow::Result;
use standfast_bench::{Host, Lab, Workload};
use standfast_launcher::{OWN_PROGRAM, die_with_parent};
use standfast_monitor::terminal::say;
use standfast_run::{RunFolder, bad_input};

/// Measure speed and reliability, with the journal and the pool on
#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("plots").conflicts_with("json"))]
pub struct Args {
    /// Print the figures as JSON
    #[arg(long)]
    json: bool,
    /// Run only these, such as latency-100, grants, updates, tcp, swap, advance, overhead, idle, watch, scale or all
    #[arg(long, value_name = "WORKLOAD", value_delimiter = ',')]
    only: Vec<String>,
    /// Run everything this many times, and give the medians [default: 1; 3 with --study or --peer]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=1000))]
    repeat: Option<u32>,
    /// Have two other processes keep the cores busy
    #[arg(long)]
    busy: bool,
    /// Run the reliability study instead: a computing supply chain under kills
    #[arg(long, group = "plots", conflicts_with = "only")]
    study: bool,
    /// Compare with HELICS, and judge the targets; bench/compare-helics builds the driver
    #[arg(long, value_name = "DRIVER", group = "plots", conflicts_with = "busy")]
    peer: Option<PathBuf>,
    /// Run the workload python with this interpreter, and count it among all [default: python3]
    #[arg(long, value_name = "PROGRAM")]
    python: Option<String>,
    /// Where --study and --peer write CSV and SVG [default: bench-results]
    #[arg(long, value_name = "DIR", requires = "plots")]
    out: Option<PathBuf>,
    /// Shrink the workloads until their figures mean nothing, for tests
    #[arg(long, hide = true)]
    tiny: bool,
}

/// What the benchmarks start
#[derive(clap::Args)]
pub struct ModelArgs {
    model: String,
}

pub fn run(mut args: Args) -> Result<ExitCode> {
    if args.peer.is_some() && args.only.is_empty() {
        args.only.push("all".into());
    }
    let workloads = Workload::select(&args.only, args.python.is_some()).map_err(bad_input)?;
    if cfg!(debug_assertions) {
        say("warning: this is a debug build; build with --release for figures that count");
    }
    let host = Host { program: OWN_PROGRAM, command, status, say: |line| say(line) };
    let python = args.python.map(find_python).transpose()?;
    let lab = Lab::new(host, args.tiny).with_python(python);
    let driver = args.peer.as_deref().map(find_driver).transpose()?;
    let _load = args.busy.then(|| lab.keep_busy()).transpose()?;
    let text = if args.study || driver.is_some() {
        let (out, repeat) = (args.out.unwrap_or("bench-results".into()), args.repeat.unwrap_or(3));
        let tables = match driver {
            Some(driver) => standfast_bench::compare(&lab, &driver, &workloads, repeat, &out)?,
            None => standfast_bench::study(&lab, repeat, &out)?,
        };
        say(format_args!("The tables and plots are in {}", out.display()));
        tables
    } else {
        let figures = standfast_bench::measure(&lab, &workloads, args.repeat.unwrap_or(1))?;
        if args.json { format!("{:#}\n", figures.json()) } else { figures.to_string() }
    };
    io::stdout().write_all(text.as_bytes())?;
    Ok(ExitCode::SUCCESS)
}

pub fn run_model(args: ModelArgs) -> ExitCode {
    standfast_bench::run_model(&args.model)
}

fn find_driver(path: &Path) -> Result<PathBuf> {
    path.canonicalize().map_err(|error| {
        bad_input(format!("{}: {error}; bench/compare-helics builds the driver", path.display()))
    })
}

/// The models run in another folder. A link is not followed, as that would leave its environment.
fn find_python(program: String) -> io::Result<String> {
    if !program.contains('/') {
        return Ok(program);
    }
    Ok(std::path::absolute(program)?.display().to_string())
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
    Ok(serde_json::to_value(RunFolder::open(folder)?.status()?)?)
}
