//! `standfast chaos`

use std::{fs, path::PathBuf, process::ExitCode};

use anyhow::{Context, Result, bail};
use rand::{Rng, SeedableRng, seq::SliceRandom};
use rand_chacha::ChaCha8Rng;
use serde::Serialize;
use standfast_hla::ConnectionId;
use standfast_launcher::{
    Program,
    core::{Fault, FaultKind},
    trial::{Difference, Trial},
};
use standfast_monitor::{
    terminal::{print, print_json, say},
    words,
};
use standfast_run::{
    Role, RunFolder, bad_input,
    federation::{Federate, Federation, OnFailure},
    loading::Loaded,
};
use standfast_supervisor::core::{Mark, Tripwire};

const ROLES: [Role; 5] =
    [Role::Physical, Role::Model, Role::Supervisor, Role::Idle, Role::Launcher];
/// Calls that may pass between a fault's moment and its signal, so that it hits a moving run.
const MOST_SLACK: u64 = 32;

/// Test a federation under faults: run it undisturbed, then under kills and pauses, and compare
#[derive(clap::Args)]
pub struct Args {
    /// The federation file
    file: PathBuf,
    /// How many processes to kill
    #[arg(long, value_name = "N", default_value_t = 10, value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    kills: u32,
    /// How many processes to stop for a moment [default: one for every four kills]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(..=1_000_000))]
    pauses: Option<u32>,
    /// Chooses the moments and the victims
    #[arg(long, value_name = "S", default_value_t = 1)]
    seed: u64,
    /// Hit only these roles: model, physical, idle, supervisor, launcher [default: all]
    #[arg(long = "target", value_name = "ROLE", value_delimiter = ',')]
    targets: Vec<Role>,
    /// Override a parameter
    #[arg(long = "set", value_name = "KEY=VALUE")]
    sets: Vec<String>,
    /// Keep the runs in this folder. Otherwise they are kept only if the test fails
    #[arg(long, value_name = "DIR")]
    run_dir: Option<PathBuf>,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "snake_case")]
enum Verdict {
    Identical,
    NoFaultFired,
    NoResults,
    NotRepeatable,
    NotReplayable,
    RecoveryFault,
}

#[derive(Serialize)]
struct Findings {
    faults: usize,
    kills: usize,
    recoveries: usize,
    identical: bool,
    verdict: Verdict,
    first_difference: Option<Difference>,
    /// Why the disturbed run stopped, if it did.
    reason: Option<String>,
}

pub fn run(args: Args) -> Result<ExitCode> {
    let loaded = Loaded::load(&args.file, &args.sets)?;
    Program::find_all(&loaded, &args.file)?;
    let federation = loaded.federation;
    let targets = targets(&args.targets, &federation)?;
    let folder = match &args.run_dir {
        Some(folder) => RunFolder::create(folder)?.shown().to_owned(),
        None => RunFolder::reserve(&format!("{}-chaos", federation.name))?,
    };
    let findings = examine(&args, &targets, &folder)?;
    let passed = matches!(findings.verdict, Verdict::Identical);
    match args.json {
        true => print_json(&findings)?,
        false => print(findings.explain())?,
    }
    if !passed {
        if args.json {
            say(findings.explain());
        }
        say(format_args!("The runs are in {}.", folder.display()));
    } else if args.run_dir.is_none() {
        fs::remove_dir_all(&folder)
            .with_context(|| format!("cannot remove {}", folder.display()))?;
        // Only if nothing else is in it.
        let _ = fs::remove_dir("runs");
    }
    Ok(if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

fn examine(args: &Args, targets: &[Target], folder: &std::path::Path) -> Result<Findings> {
    let trial = |name: &str, faults: &[Fault]| {
        Trial::run(&args.file, &args.sets, folder.join(name), faults)
    };
    let undisturbed = trial("undisturbed", &[])?;
    if !undisturbed.finished() {
        bail!("the federation fails even without faults; see {}", undisturbed.folder.display());
    }
    let pauses = args.pauses.unwrap_or(args.kills / 4);
    let disturbed =
        trial("disturbed", &plan(args.kills, pauses, args.seed, targets, undisturbed.calls()))?;
    let mut first_difference = undisturbed.compare(&disturbed)?;
    let identical = disturbed.finished() && first_difference.is_none();
    let reason = disturbed.status.reason.clone();
    let verdict = if !identical {
        say(
            "The runs differ. Running undisturbed again, to see whether the models are repeatable.",
        );
        let again = trial("undisturbed-again", &[])?;
        let own_difference = undisturbed.compare(&again)?;
        let diverged = reason.as_ref().is_some_and(|reason| reason.contains(" diverged at time "));
        let repeatable = again.finished() && own_difference.is_none();
        first_difference = own_difference.or(first_difference.filter(|_| disturbed.finished()));
        match (repeatable, diverged) {
            (false, _) => Verdict::NotRepeatable,
            (true, true) => Verdict::NotReplayable,
            (true, false) => Verdict::RecoveryFault,
        }
    } else if disturbed.fired.is_empty() {
        Verdict::NoFaultFired
    } else if undisturbed.results()?.is_empty() {
        Verdict::NoResults
    } else {
        Verdict::Identical
    };
    let (faults, kills) = (disturbed.fired.len(), disturbed.kills());
    let recoveries = disturbed.status.recoveries.len();
    Ok(Findings { faults, kills, recoveries, identical, verdict, first_difference, reason })
}

/// A role, and whose processes of it may be hit.
type Target = (Role, Vec<ConnectionId>);

fn targets(asked: &[Role], federation: &Federation) -> Result<Vec<Target>> {
    let those = |fits: fn(&Federate) -> bool| {
        let all = (0..).map(ConnectionId).zip(&federation.federates);
        all.filter(|(_, federate)| fits(federate)).map(|(id, _)| id).collect::<Vec<_>>()
    };
    let decoupled = those(|federate| !federate.coupled);
    let restartable = those(|federate| federate.on_failure == OnFailure::Restart);
    let target = |role| match role {
        Role::Physical | Role::Idle if decoupled.is_empty() => Err("every federate is coupled"),
        Role::Idle if federation.pool == 0 => Err("the pool has size 0"),
        Role::Physical | Role::Idle => Ok((role, Vec::new())),
        _ if !federation.runtime.journal => Err("the run keeps no journal"),
        Role::Model if restartable.is_empty() => Err("no federate's on_failure is \"restart\""),
        Role::Model => Ok((role, restartable.clone())),
        Role::Launcher if federation.has_foreigners() => Err("foreign federates would end with it"),
        Role::Supervisor | Role::Launcher => Ok((role, Vec::new())),
    };
    if asked.is_empty() {
        let possible: Vec<_> = ROLES.into_iter().filter_map(|role| target(role).ok()).collect();
        return match possible.is_empty() {
            true => Err(bad_input("no process of this federation can be replaced")),
            false => Ok(possible),
        };
    }
    let refusal = |role, why| bad_input(format!("--target {role} cannot be tested: {why}"));
    asked.iter().map(|&role| target(role).map_err(|why| refusal(role, why))).collect()
}

/// Spreads faults over the roles in turn, and over a run of about `calls` calls at random.
fn plan(kills: u32, pauses: u32, seed: u64, targets: &[Target], calls: u64) -> Vec<Fault> {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let mut hits: Vec<_> =
        targets.iter().cycle().take(kills as usize).map(|it| (it, FaultKind::Kill)).collect();
    // A launcher cannot continue itself.
    for target in targets.iter().filter(|it| it.0 != Role::Launcher).cycle().take(pauses as usize) {
        hits.push((target, FaultKind::Pause(rng.random_range(1..=100))));
    }
    hits.shuffle(&mut rng);
    // The last calls are left alone, so that the victims are still there.
    let last = (calls - calls / 10).max(2);
    let mut marks: Vec<u64> = hits.iter().map(|_| rng.random_range(1..last)).collect();
    marks.sort_unstable();
    let fault = |(((role, federates), kind), mark): ((&Target, FaultKind), u64)| {
        let slack = rng.random_range(0..=MOST_SLACK.min(last - 1 - mark));
        let at = Tripwire { mark: Mark::Calls(mark), slack };
        Fault {
            at,
            kind,
            role: *role,
            federates: federates.clone(),
            pick: rng.random::<u32>() as usize,
        }
    };
    hits.into_iter().zip(marks).map(fault).collect()
}

impl Findings {
    fn explain(&self) -> String {
        let Self { faults, kills, recoveries, .. } = self;
        let mut text = format!(
            "{} ({}, {}), {}: ",
            words::count(*faults, "fault", "faults"),
            words::count(*kills, "kill", "kills"),
            words::count(faults - kills, "pause", "pauses"),
            words::count(*recoveries, "recovery", "recoveries"),
        );
        text += match self.verdict {
            Verdict::Identical => "the results are identical.",
            Verdict::NoFaultFired => "no fault fired, so nothing was tested.",
            Verdict::NoResults => "no model recorded a row, so there was nothing to compare.",
            Verdict::NotRepeatable => {
                "a model is not repeatable: it does not do the same twice, even without faults. \
                 Look for an unseeded generator, the clock, hash order, or results that depend on \
                 the order of receive-order messages."
            }
            Verdict::NotReplayable => {
                "two undisturbed runs agree, but a restarted model did not repeat its calls. Either \
                 its checkpoint leaves out some of its state, or it is not repeatable in a way \
                 that its results do not show."
            }
            Verdict::RecoveryFault => {
                "two undisturbed runs agree, and the disturbed one does not: a recovery fault. \
                 Unless a checkpoint leaves out some of a model's state, or a model depends on \
                 how receive-order messages interleave, please report it."
            }
        };
        if let Some(difference) = &self.first_difference {
            text += &format!("\nThe first difference is in {difference}");
        }
        if let Some(reason) = &self.reason {
            text += &format!("\nThe disturbed run stopped: {reason}");
        }
        text
    }
}
