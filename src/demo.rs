//! `standfast demo`

use std::{fs, process::ExitCode};

use anyhow::{Context, Result, ensure};
use standfast_hla::ConnectionId;
use standfast_launcher::{
    core::{Fault, FaultKind},
    trial::Trial,
};
use standfast_monitor::terminal::print;
use standfast_run::Role;
use standfast_supervisor::core::{Mark, Tripwire};

const AGENT: Option<ConnectionId> = Some(ConnectionId(0));
const FACTORY: Option<ConnectionId> = Some(ConnectionId(1));
const TRANSPORT: Option<ConnectionId> = Some(ConnectionId(2));
/// Who is killed on which day.
const KILLS: [(f64, Role, Option<ConnectionId>); 7] = [
    (43.0, Role::Physical, FACTORY),
    (90.0, Role::Idle, None),
    (135.0, Role::Model, FACTORY),
    (182.0, Role::Physical, AGENT),
    (230.0, Role::Supervisor, None),
    (275.0, Role::Launcher, None),
    (320.0, Role::Physical, TRANSPORT),
];

/// Run the built-in supply chain undisturbed, then under kills, and compare the results
#[derive(clap::Args)]
pub struct Args {}

pub fn run(_: Args) -> Result<ExitCode> {
    let folder = tempfile::Builder::new().prefix("standfast-demo-").tempdir();
    let folder = folder.context("cannot make a temporary folder")?;
    for (name, text) in standfast_supply_chain::FILES {
        fs::write(folder.path().join(name), text)
            .with_context(|| format!("cannot write {name}"))?;
    }
    let file = folder.path().join("federation.toml");
    let trial = |name: &str, faults: &[Fault]| {
        let trial = Trial::run(&file, &["work_us=1000".into()], folder.path().join(name), faults)?;
        ensure!(trial.finished(), "the {name} run failed");
        Ok(trial)
    };

    print("A supply chain of three models: agent -> factory <-> transport, for 361 days.\n")?;
    print("1. Undisturbed")?;
    let undisturbed = trial("undisturbed", &[])?;
    print(format_args!("   finished in {:.2} s\n", undisturbed.took.as_secs_f64()))?;

    print(format_args!("2. With kill -9 of {} processes, of every role", KILLS.len()))?;
    let fault = |(day, role, federate): (f64, Role, Option<ConnectionId>)| {
        let at = Tripwire { mark: Mark::Time(federate, day.into()), slack: 0 };
        Fault {
            at,
            kind: FaultKind::Kill,
            role,
            federates: federate.into_iter().collect(),
            pick: 0,
        }
    };
    let disturbed = trial("disturbed", &KILLS.map(fault))?;
    let (kills, recoveries) = (disturbed.kills(), disturbed.status.recoveries.len());
    let seconds = disturbed.took.as_secs_f64();
    print(format_args!(
        "   finished in {seconds:.2} s, after {kills} kills and {recoveries} recoveries"
    ))?;
    for it in &disturbed.status.recoveries {
        let whose = it.federate.as_deref().unwrap_or_default();
        print(format_args!("   {:<11}{whose:<10} stalled {:>6.1} ms", it.role, it.stall_ms))?;
    }
    ensure!(kills == KILLS.len(), "only {kills} of {} kills fired", KILLS.len());

    print("\n3. Results")?;
    if let Some(difference) = undisturbed.compare(&disturbed)? {
        print(format_args!(
            "   They differ, in {difference}\nThe runs are in {}",
            folder.keep().display()
        ))?;
        return Ok(ExitCode::FAILURE);
    }
    for file in disturbed.results()? {
        print(format_args!("   {file:<14} {:>4} rows", disturbed.rows(&file)?))?;
    }
    print("   The results are identical to the undisturbed run's, byte for byte.")?;
    Ok(ExitCode::SUCCESS)
}
