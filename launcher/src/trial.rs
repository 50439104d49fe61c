//! Whole runs as child processes, and comparing their results: what `chaos` and `demo` are made of.

use std::{
    collections::BTreeSet,
    ffi::{OsStr, OsString},
    fs::{self, File},
    io::{self, BufRead, BufReader},
    os::unix::process::{CommandExt, ExitStatusExt},
    path::{Path, PathBuf},
    process::{Command, Stdio},
    time::{Duration, Instant},
};

use anyhow::{Context, Result, bail};
use serde::Serialize;
use standfast_run::{
    Role, RunFolder,
    status::{RunState, RunStatus},
};

use crate::{
    OWN_PROGRAM,
    core::{Fault, FaultKind},
    die_with_parent,
    shell::fired_path,
};

/// One run that has ended.
pub struct Trial {
    /// Its run folder.
    pub folder: PathBuf,
    /// How it ended.
    pub status: RunStatus,
    /// The faults that were injected.
    pub fired: Vec<Fault>,
    /// From its first start to its end.
    pub took: Duration,
}

/// Where two runs' results first differ. A row that one of them lacks is `None`.
#[derive(Serialize)]
pub struct Difference {
    /// The results file.
    pub file: String,
    /// From 1.
    pub line: usize,
    /// In the first run.
    pub expected: Option<String>,
    /// In the other.
    pub found: Option<String>,
}

impl Trial {
    /// Runs `file` in `folder` under `faults`, resuming it whenever one of them kills its launcher.
    pub fn run(file: &Path, sets: &[String], folder: PathBuf, faults: &[Fault]) -> Result<Self> {
        let plan = folder.with_extension("faults");
        fs::write(&plan, serde_json::to_vec(faults)?)
            .with_context(|| format!("cannot write {}", plan.display()))?;
        let standfast = |verb: &str| {
            let mut command = Command::new(OWN_PROGRAM);
            command
                .arg0("standfast")
                .arg(verb)
                .arg(option("fault-plan", &plan))
                .stdout(Stdio::null());
            die_with_parent(&mut command);
            command
        };
        let mut command = standfast("run");
        command.arg(option("run-dir", &folder)).args(sets.iter().map(|set| option("set", set)));
        command.arg("--").arg(file);
        let (start, mut resumed) = (Instant::now(), 0);
        let fired = loop {
            let exit = command.status().context("cannot start a run")?;
            let log = fs::read_to_string(fired_path(&plan)).unwrap_or_default();
            let fired: Vec<Fault> =
                log.lines().filter_map(|line| serde_json::from_str(line).ok()).collect();
            let due = fired.iter().filter(|fault| fault.role == Role::Launcher).count();
            if exit.signal().is_none() || resumed == due {
                break fired;
            }
            (command, resumed) = (standfast("resume"), due);
            command.arg("--").arg(&folder);
        };
        let took = start.elapsed();
        let Ok(run) = RunFolder::open(&folder) else { bail!("the run did not start") };
        let status = run.status()?;
        if status.state == RunState::Stopped {
            bail!("the run in {} was stopped", folder.display());
        }
        Ok(Self { folder, status, fired, took })
    }

    /// Whether it ran to its end.
    pub fn finished(&self) -> bool {
        self.status.state == RunState::Finished
    }

    /// How many calls its models made.
    pub fn calls(&self) -> u64 {
        self.status.federates.iter().map(|federate| federate.calls).sum()
    }

    /// How many of its faults were kills.
    pub fn kills(&self) -> usize {
        self.fired.iter().filter(|fault| fault.kind == FaultKind::Kill).count()
    }

    /// The names of its results files.
    pub fn results(&self) -> io::Result<BTreeSet<String>> {
        let name = |entry: fs::DirEntry| entry.file_name().to_string_lossy().into_owned();
        fs::read_dir(self.folder.join("results"))?.map(|entry| entry.map(name)).collect()
    }

    /// Each with its line end, so that equal lines mean equal files.
    fn lines(&self, file: &str) -> io::Result<impl Iterator<Item = io::Result<Vec<u8>>> + use<>> {
        let mut reader: Box<dyn BufRead> = match File::open(self.folder.join("results").join(file))
        {
            Ok(file) => Box::new(BufReader::new(file)),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Box::new(io::empty()),
            Err(error) => return Err(error),
        };
        Ok(std::iter::from_fn(move || {
            let mut line = Vec::new();
            reader.read_until(b'\n', &mut line).map(|len| (len > 0).then_some(line)).transpose()
        }))
    }

    /// How many rows a results file has.
    pub fn rows(&self, file: &str) -> io::Result<usize> {
        Ok(self.lines(file)?.count().saturating_sub(1))
    }

    /// Compares its results with `other`'s, byte for byte. Of the files' first differences it
    /// gives the earliest in simulation time, which is the likeliest cause of the rest.
    pub fn compare(&self, other: &Self) -> io::Result<Option<Difference>> {
        let mut differences = Vec::new();
        for file in self.results()?.union(&other.results()?) {
            let (mut ours, mut theirs) = (self.lines(file)?, other.lines(file)?);
            for line in 1.. {
                let (expected, found) = (ours.next().transpose()?, theirs.next().transpose()?);
                if expected != found {
                    let text = |bytes: Vec<u8>| {
                        String::from_utf8_lossy(&bytes).trim_end_matches('\n').to_owned()
                    };
                    let (expected, found) = (expected.map(text), found.map(text));
                    differences.push(Difference { file: file.clone(), line, expected, found });
                    break;
                }
                if expected.is_none() {
                    break;
                }
            }
        }
        let time = |it: &Difference| {
            let row = it.expected.as_ref().or(it.found.as_ref());
            row.and_then(|row| row.split(',').next()?.parse().ok()).unwrap_or(0.0_f64)
        };
        Ok(differences.into_iter().min_by(|a, b| time(a).total_cmp(&time(b))))
    }
}

/// As one word, since the value may start with a dash.
fn option(name: &str, value: impl AsRef<OsStr>) -> OsString {
    OsString::from_iter([format!("--{name}=").as_ref(), value.as_ref()])
}

impl std::fmt::Display for Difference {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let row = |row: &Option<String>| row.clone().unwrap_or("(no such row)".into());
        let Self { file, line, expected, found } = self;
        write!(
            f,
            "results/{file}, line {line}:\n  first run: {}\n  this run:  {}",
            row(expected),
            row(found)
        )
    }
}
