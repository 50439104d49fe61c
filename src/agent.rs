//! `standfast agent`: runs one model on another host, as the launcher would.

use std::{io, process::ExitCode};

use anyhow::{Context, Result};
use standfast_launcher::{Program, Tether};

pub fn run() -> Result<ExitCode> {
    let ran = standfast_cluster::agent::run(|job| {
        if !job.directory.is_dir() {
            return Err(io::Error::other(format!(
                "this host has no folder {}; set the federate's `directory`",
                job.directory.display()
            )));
        }
        let mut command = Program::new(job.command.clone(), job.directory.clone()).command()?;
        let tether = Tether::tie(&mut command)?;
        Ok((command, tether))
    });
    ran.context("the agent has ended").map(|()| ExitCode::SUCCESS)
}
