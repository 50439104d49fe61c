//! `standfast status`

use std::{
    io::{self, Write},
    path::PathBuf,
    process::ExitCode,
};

use standfast_supervisor::control::Role;
use sysinfo::{Pid, ProcessRefreshKind, ProcessStatus, ProcessesToUpdate, System};

use crate::{
    progress::{describe_recovery, plain},
    run_folder::RunFolder,
    run_status::{Activity, RunStatus},
};

const RECOVERIES_SHOWN: usize = 10;

/// Show a live, finished or dead run
#[derive(clap::Args)]
pub struct Args {
    /// The run folder
    dir: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> anyhow::Result<ExitCode> {
    let mut status = RunStatus::fetch(&RunFolder::open(&args.dir)?)?;
    measure(&mut status);
    match args.json {
        true => writeln!(io::stdout(), "{}", serde_json::to_string_pretty(&status)?)?,
        false => print(&status, &mut io::stdout().lock())?,
    }
    Ok(ExitCode::SUCCESS)
}

/// Adds what only the operating system knows.
fn measure(status: &mut RunStatus) {
    let pids: Vec<_> = status.processes.iter().map(|process| Pid::from_u32(process.pid)).collect();
    let Ok(mut system) = System::new() else { return };
    let wanted = ProcessRefreshKind::nothing().without_tasks().with_cpu().with_memory();
    system.refresh_processes_specifics(ProcessesToUpdate::Some(&pids), true, wanted);
    for process in &mut status.processes {
        let Some(found) = system.process(Pid::from_u32(process.pid)) else { continue };
        process.cpu_seconds = Some(found.accumulated_cpu_time() as f64 / 1000.0);
        process.memory_bytes = Some(found.memory());
        let stopped = matches!(found.status(), ProcessStatus::Stop | ProcessStatus::Tracing);
        let its =
            status.federates.iter_mut().find(|it| Some(&it.name) == process.federate.as_ref());
        if let Some(federate) = its.filter(|_| stopped && process.role == Role::Model) {
            federate.state = Activity::Paused;
        }
    }
}

fn print(status: &RunStatus, out: &mut impl Write) -> io::Result<()> {
    let word = |value: &dyn std::fmt::Debug| format!("{value:?}").to_lowercase();
    writeln!(out, "{}: {} at time {}", status.name, word(&status.state), status.time())?;
    if let Some(reason) = &status.reason {
        writeln!(out, "{}", plain(reason))?;
    }
    writeln!(out, "\n{:<20} {:<10} {:>12}  waiting for", "federate", "state", "time")?;
    for it in &status.federates {
        let time = standfast_hla::LogicalTime::from(it.time).to_string();
        writeln!(
            out,
            "{:<20} {:<10} {time:>12}  {}",
            it.name,
            word(&it.state),
            it.waiting_for.join(", ")
        )?;
    }
    if !status.processes.is_empty() {
        writeln!(
            out,
            "\n{:<20} {:<10} {:>12} {:>9} {:>10}",
            "federate", "role", "pid", "cpu", "memory"
        )?;
    }
    for it in &status.processes {
        let (cpu, memory) =
            (it.cpu_seconds.unwrap_or(0.0), it.memory_bytes.unwrap_or(0) as f64 / 1e6);
        let federate = it.federate.as_deref().unwrap_or("-");
        writeln!(
            out,
            "{federate:<20} {:<10} {:>12} {cpu:>7.1} s {memory:>7.1} MB",
            it.role, it.pid
        )?;
    }
    writeln!(
        out,
        "\n{} buffered events, safe lower bound {}, journal {} bytes, {} recoveries",
        status.buffered_events,
        standfast_hla::LogicalTime::from(status.safe_lower_bound),
        status.journal_bytes,
        status.recoveries.len()
    )?;
    let recent = &status.recoveries[status.recoveries.len().saturating_sub(RECOVERIES_SHOWN)..];
    recent.iter().try_for_each(|recovery| writeln!(out, "  {}", describe_recovery(recovery)))
}
