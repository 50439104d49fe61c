//! `standfast status`

use std::{path::PathBuf, process::ExitCode, time::Duration};

use anyhow::Result;
use console::{Alignment, measure_text_width, pad_str};
use standfast_monitor::{
    Meter,
    terminal::{describe, print, print_json},
    words::{self, bytes},
};
use standfast_rti::Rendezvous;
use standfast_run::{
    Role, RunFolder,
    status::{FederateStatus, Point, Process, RunStatus},
};

const RECOVERIES_SHOWN: usize = 10;
/// Shares of a core are measured over this time.
const CPU_WINDOW: Duration = Duration::from_millis(200);

/// Show a live, finished or dead run
#[derive(clap::Args)]
pub struct Args {
    /// The run folder
    dir: PathBuf,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let folder = RunFolder::open(&args.dir)?;
    let (mut status, mut meter) = (folder.status()?, Meter::default());
    meter.read_processes(&mut status);
    Meter::read_disk(folder.path(), &mut status);
    if args.json {
        print_json(&status)?;
        return Ok(ExitCode::SUCCESS);
    }
    if !status.processes.is_empty() {
        std::thread::sleep(CPU_WINDOW);
        meter.read_processes(&mut status);
    }
    print(render(&status).trim_end())?;
    Ok(ExitCode::SUCCESS)
}

fn render(status: &RunStatus) -> String {
    let state = words::state(status.state);
    let mut text = format!("{}: {state} at {}\n", status.name, describe(status));
    text.extend(status.reason.iter().chain(&status.stall).map(|why| format!("{why}\n")));
    text += &table(
        "federate state mode >granted >requested >lookahead >cpu >memory waits",
        status.federates.iter().map(|it| federate_row(status, it)),
    );
    text +=
        &table("process serves >pid >cpu >used >memory", status.processes.iter().map(process_row));

    text += "\n";
    let mut line = |name: &str, value: String| text += &format!("{name:<11}{value}\n");
    for Point { kind, label, missing } in status.open_points() {
        let (name, done) = match kind {
            Rendezvous::Synchronization => ("sync point", "achieved"),
            Rendezvous::Save => ("save", "completed"),
            Rendezvous::Restore => ("restore", "completed"),
        };
        line(name, format!("{label:?} is not {done} by {}", missing.join(", ")));
    }
    if status.is_unfinished() {
        line("pool", format!("{} of {} idle", status.idle(), status.pool_size));
    }
    let bound = words::time(status.safe_lower_bound);
    line("buffer", format!("{} events, safe lower bound {bound}", status.buffered_events));
    let [used, free] = [status.disk_bytes, status.disk_free_bytes].map(|it| known(it, bytes));
    line("disk", format!("{used} used, journal {}, {free} free", bytes(status.journal_bytes)));
    status.monitor.iter().for_each(|url| line("monitor", url.clone()));
    line("recoveries", status.recoveries.len().to_string());
    let recent = &status.recoveries[status.recoveries.len().saturating_sub(RECOVERIES_SHOWN)..];
    text.extend(recent.iter().map(|it| format!("  {}\n", words::recovery(it))));
    text
}

fn federate_row(status: &RunStatus, it: &FederateStatus) -> Vec<String> {
    let model = status.process(Role::Model, &it.name);
    let mode = match (it.regulating, it.constrained) {
        (true, true) => "reg+con",
        (true, false) => "reg",
        (false, true) => "con",
        (false, false) => "-",
    };
    vec![
        it.name.clone(),
        words::state(it.state),
        mode.into(),
        words::time(it.time),
        known(it.requested, words::time),
        known(it.lookahead, words::time),
        known(model.and_then(|it| it.cpu_percent), percent),
        known(model.and_then(|it| it.memory_bytes), bytes),
        words::wait(it).unwrap_or_default(),
    ]
}

fn process_row(it: &Process) -> Vec<String> {
    vec![
        format!("{}{}", it.role, if it.paused { " (paused)" } else { "" }),
        it.federate.clone().unwrap_or("-".into()),
        it.whereabouts(),
        known(it.cpu_percent, percent),
        known(it.cpu_seconds, words::duration),
        known(it.memory_bytes, bytes),
    ]
}

fn percent(share: f64) -> String {
    format!("{share:.0}%")
}

fn known<T>(value: Option<T>, show: fn(T) -> String) -> String {
    value.map_or("-".into(), show)
}

/// Nothing if there are no rows. A `>` before a word of `header` aligns that column to the right.
fn table(header: &str, rows: impl Iterator<Item = Vec<String>>) -> String {
    let titles = header.split(' ').map(|title| title.trim_start_matches('>').to_owned());
    let rows: Vec<_> = [titles.collect()].into_iter().chain(rows).collect();
    if rows.len() == 1 {
        return String::new();
    }
    let mut lines = vec![String::new(); rows.len()];
    for (column, title) in header.split(' ').enumerate() {
        let width = rows.iter().map(|row| measure_text_width(&row[column])).max().unwrap_or(0);
        let side = if title.starts_with('>') { Alignment::Right } else { Alignment::Left };
        for (line, row) in lines.iter_mut().zip(&rows) {
            *line += &format!("{}  ", pad_str(&row[column], width, side, None));
        }
    }
    lines.iter().fold("\n".into(), |text, line| text + line.trim_end() + "\n")
}
