//! Runs the fault simulator over many seeds, or traces one.

use std::{
    ops::Range,
    process::ExitCode,
    time::{Duration, Instant},
};

use clap::Parser;
use standfast_simulator::{Coverage, simulate};

const MOST_FAILURES: u32 = 10;

/// Runs random federations under random faults, and checks that nothing is lost.
#[derive(Parser)]
#[command(arg_required_else_help = true)]
struct Arguments {
    /// Run the seeds from A up to, but not including, B
    #[arg(long, value_name = "A..B", value_parser = range)]
    seeds: Option<Range<u64>>,
    /// Stop after this long
    #[arg(long)]
    seconds: Option<u64>,
    /// Run this one seed
    #[arg(long, conflicts_with_all = ["seeds", "seconds"])]
    seed: Option<u64>,
    /// Print its federation, faults, recoveries and callbacks
    #[arg(long, requires = "seed")]
    trace: bool,
}

fn range(text: &str) -> Result<Range<u64>, &'static str> {
    let parse = || text.split_once("..").and_then(|(a, b)| Some(a.parse().ok()?..b.parse().ok()?));
    parse().filter(|range| !range.is_empty()).ok_or("give a range such as 0..1000")
}

fn main() -> ExitCode {
    let Arguments { seeds, seconds, seed, trace } = Arguments::parse();
    let seeds = seeds.unwrap_or(0..u64::MAX);
    let seeds = seed.map_or(seeds.start..=seeds.end - 1, |seed| seed..=seed);
    let (start, limit) = (Instant::now(), seconds.map_or(Duration::MAX, Duration::from_secs));
    let (mut coverage, mut passed, mut failed) = (Coverage::default(), 0u64, 0);
    for seed in seeds {
        match simulate(seed, trace) {
            Ok(reached) => {
                coverage.add(&reached);
                passed += 1;
            }
            Err(failure) => {
                println!("seed {seed} failed: {failure}");
                failed += 1;
            }
        }
        if failed == MOST_FAILURES || start.elapsed() >= limit {
            break;
        }
    }
    let seconds = start.elapsed().as_secs_f64();
    println!("{coverage}{passed} seeds passed and {failed} failed in {seconds:.1} s");
    if failed == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
