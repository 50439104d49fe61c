//! The benchmarks' models. They use the public API alone, and check all that they receive.
//!
//! Most of them read the clock to know when to stop, which a model that may be replayed must not.

mod chain;
mod client;
mod foreign;
mod messages;
mod regions;
mod steps;

use std::{fs, hint::black_box, path::Path, process::ExitCode, time::Duration};

use anyhow::{Context, Result};
use nix::time::{ClockId, clock_gettime};
use serde::{Deserialize, Serialize};
use standfast_virtual_fed::Federate;

/// Appears in the federation file's folder when the models are to end.
pub const STOP_FILE: &str = "stop";
/// Steps or round trips before the clock starts.
pub const WARM_UP: u64 = 20;

/// What a model measured. It is written after the timed part, to a file named after the model.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Report {
    /// How many grants, updates or round trips were timed.
    pub count: u64,
    /// How long they took.
    pub seconds: f64,
    /// Round trips, or moments on the monotonic clock.
    pub samples_ns: Vec<u64>,
}

impl Report {
    pub fn load(folder: &Path, federate: &str) -> Result<Self> {
        let json = fs::read(folder.join(format!("{federate}.json")));
        Ok(serde_json::from_slice(&json.with_context(|| format!("{federate} left no report"))?)?)
    }

    pub fn rate(&self) -> f64 {
        self.count as f64 / self.seconds
    }
}

/// Runs the model called `name`, as a federate's process.
pub fn run_model(name: &str) -> ExitCode {
    if let Some(model) = name.strip_prefix("foreign-") {
        let failed = foreign::run(model).inspect_err(|error| eprintln!("error: {error}")).is_err();
        return ExitCode::from(u8::from(failed));
    }
    let model: fn(&mut Federate) -> Result<Report> = match name {
        "ping" => messages::ping,
        "echo" => messages::echo,
        "sender" => messages::sender,
        "receiver" => messages::receiver,
        "mover" => regions::mover,
        "lookout" => regions::lookout,
        "stepper" => steps::stepper,
        "sprinter" => steps::sprinter,
        "worker" => steps::worker,
        "witness" => steps::witness,
        "waiter" => steps::waiter,
        "stage" => chain::stage,
        "spin" => loop {
            compute(Duration::from_secs(1));
        },
        _ => {
            eprintln!("error: the benchmarks have no model `{name}`");
            return ExitCode::from(2);
        }
    };
    standfast_virtual_fed::run(|fed| {
        let report = model(fed)?;
        // First, so that nobody who is still measuring waits for the file.
        fed.resign()?;
        anyhow::Ok(fs::write(format!("{}.json", fed.name()), serde_json::to_vec(&report)?)?)
    })
}

/// Uses `work` of processor time, so that losing the core does not count as computing.
fn compute(work: Duration) {
    let used = || clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).ok().map(Duration::from);
    let end = used().map(|start| start + work);
    while used() < end {
        (0..2000).for_each(|round| _ = black_box(round));
    }
}

/// The parameter `seconds`: how long the timed part may take.
fn time_limit(fed: &Federate) -> Result<Duration> {
    Ok(Duration::try_from_secs_f64(fed.params().get("seconds")?)?)
}
