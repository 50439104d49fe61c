//! Faults as the user asks for them, and as real signals.

use std::{
    fs::{self, File},
    io::Write,
    path::{Path, PathBuf},
    time::Duration,
};

use anyhow::{Context, Result};
use nix::sys::signal::Signal;
use standfast_hla::{ConnectionId, LogicalTime};
use standfast_input::error::{quoted, suggest};
use standfast_run::{Role, bad_input, federation::Federation};
use standfast_supervisor::core::{Mark, Tripwire};

use crate::core::{Fault, FaultKind};

/// The faults of one launch, in order.
#[derive(Default)]
pub struct FaultPlan {
    pub(super) queue: Vec<Fault>,
    pub(super) log: FaultLog,
}

/// Where fired faults are noted, if anywhere.
#[derive(Default)]
pub struct FaultLog(Option<File>);

impl FaultLog {
    /// Notes a fault that fires, or `None` for one that is given up.
    pub fn note(&mut self, fault: Option<&Fault>) {
        if let Some(log) = &mut self.0 {
            let line = serde_json::to_string(&fault).unwrap_or_default() + "\n";
            let _ = log.write_all(line.as_bytes());
        }
    }
}

/// Injects a fault through what `send`s its victim a signal.
pub fn strike(kind: FaultKind, send: impl Fn(Signal) + Send + 'static) {
    send(match kind {
        FaultKind::Kill => Signal::SIGKILL,
        FaultKind::Pause(_) | FaultKind::Hang => Signal::SIGSTOP,
        FaultKind::Exception => Signal::SIGUSR1,
        FaultKind::Nonsense => Signal::SIGUSR2,
    });
    if let FaultKind::Pause(milliseconds) = kind {
        tokio::spawn(async move {
            tokio::time::sleep(Duration::from_millis(milliseconds)).await;
            send(Signal::SIGCONT);
        });
    }
}

/// The options that ask for faults.
#[derive(clap::Args)]
pub struct FaultArgs {
    /// Inject a fault at a simulation time, such as physical:factory@43 or supervisor@100
    ///
    /// ROLE is model, physical, idle, supervisor or launcher. KIND is kill (the default), hang
    /// (not for a model or the launcher), or for a physical federate exception or nonsense.
    #[arg(long = "fault", value_name = "ROLE[:FEDERATE]@TIME[:KIND]")]
    faults: Vec<String>,
    /// A JSON list of faults, for `chaos`. Each is noted in a file beside it as it fires.
    #[arg(long, hide = true, conflicts_with = "faults")]
    fault_plan: Option<PathBuf>,
}

/// The file in which each fault of `plan` gets a line: the fault if it fired, else `null`.
pub fn fired_path(plan: &Path) -> PathBuf {
    plan.with_extension("fired")
}

impl FaultArgs {
    /// The faults that have yet to fire.
    pub fn load(&self, federation: &Federation) -> Result<FaultPlan> {
        let Some(plan) = &self.fault_plan else {
            let parse = |text: &String| {
                parse_fault(text, federation)
                    .map_err(|why| bad_input(format!("--fault {text}: {why}")))
            };
            let mut timed = self.faults.iter().map(parse).collect::<Result<Vec<_>>>()?;
            timed.sort_by_key(|a| a.0);
            let queue = timed.into_iter().map(|(_, fault)| fault).collect();
            return Ok(FaultPlan { queue, log: FaultLog(None) });
        };
        let read = || {
            let mut queue: Vec<Fault> = serde_json::from_slice(&fs::read(plan)?)?;
            let log = File::options().append(true).create(true).open(fired_path(plan))?;
            queue.drain(..fs::read_to_string(fired_path(plan))?.lines().count().min(queue.len()));
            anyhow::Ok(FaultPlan { queue, log: FaultLog(Some(log)) })
        };
        read().with_context(|| format!("cannot use {}", plan.display()))
    }
}

fn parse_fault(text: &str, federation: &Federation) -> Result<(LogicalTime, Fault), String> {
    let (target, moment) = text.rsplit_once('@').ok_or("write ROLE[:FEDERATE]@TIME[:KIND]")?;
    let (role, name) =
        target.split_once(':').map_or((target, None), |(role, name)| (role, Some(name)));
    let (time, kind) = moment.split_once(':').unwrap_or((moment, "kill"));
    let time = time.parse().ok().ok_or("the time is not a number from 0")?;
    let (role, runtime) = (role.parse::<Role>()?, &federation.runtime);
    let kind = match (kind, role) {
        ("kill", _) => FaultKind::Kill,
        ("hang", Role::Physical | Role::Idle) if runtime.physical_timeout > 0.0 => FaultKind::Hang,
        ("hang", Role::Supervisor) if runtime.supervisor_timeout > 0.0 => FaultKind::Hang,
        ("hang", _) => return Err(format!("no time-out would end a hang of the {role}")),
        ("exception", Role::Physical | Role::Idle) => FaultKind::Exception,
        ("nonsense", Role::Physical) => FaultKind::Nonsense,
        _ => return Err(format!("`{kind}` is not a kind of fault for this role; see --help")),
    };
    let names: Vec<_> = federation.federates.iter().map(|it| it.name.as_str()).collect();
    let find = |name| {
        let id = names.iter().position(|it| *it == name).map(|index| ConnectionId(index as u32));
        id.ok_or_else(|| {
            format!("there is no federate {}; {}", quoted(name), suggest(name, &names))
        })
    };
    let federate = name.map(find).transpose()?;
    let at = Tripwire { mark: Mark::Time(federate, time), slack: 0 };
    Ok((time, Fault { at, kind, role, federates: federate.into_iter().collect(), pick: 0 }))
}
