//! `standfast move`

use std::{
    io::{BufRead, BufReader, Write},
    path::PathBuf,
    process::ExitCode,
    time::Duration,
};

use anyhow::{Result, bail};
use standfast_launcher::{
    MOVE_SERVICE,
    core::{Answer, Request},
};
use standfast_monitor::terminal::{print, say};
use standfast_run::{RunFolder, bad_input, socket::call_launcher};

/// Migrate a running model to another host
///
/// A second process replays there while the first goes on, and takes over when it has caught up.
/// A move that fails or is interrupted changes nothing.
#[derive(clap::Args)]
pub struct Args {
    /// The run folder
    dir: PathBuf,
    /// The federate whose model is to move
    federate: String,
    /// A host for ssh, a node if the federate uses Slurm, or `local`
    #[arg(long, value_name = "HOST")]
    to: String,
    /// How long the first process may be held up for the second to make its last calls
    #[arg(long, value_name = "SECONDS", default_value_t = 5)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..))]
    pause: u32,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let folder = RunFolder::open(&args.dir)?;
    let shown = folder.shown().display();
    let mut stream = call_launcher(folder.path(), MOVE_SERVICE).map_err(|error| {
        bad_input(match folder.is_alive() {
            true => format!("cannot reach the run in {shown} ({error}); ask on its machine"),
            false => format!("the run in {shown} is not alive; change its file, then resume it"),
        })
    })?;
    let pause = Duration::from_secs(args.pause.into());
    let request = Request { federate: args.federate, host: args.to, pause };
    // A refusal can come before this is read.
    let _ = writeln!(stream, "{}", serde_json::to_string(&request)?);
    for line in BufReader::new(stream).lines().map_while(Result::ok) {
        match serde_json::from_str(&line)? {
            Answer::Progress(text) => say(text),
            Answer::Moved(text) => return Ok(print(text).map(|()| ExitCode::SUCCESS)?),
            Answer::Refused(why) => return Err(bad_input(why)),
            Answer::Failed(why) => bail!("{} has not moved: {why}", request.federate),
        }
    }
    bail!("the run has ended before {} had moved", request.federate)
}
