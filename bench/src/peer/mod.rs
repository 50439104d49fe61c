//! The comparison with HELICS: the same workloads, in turns, on a quiet machine and a busy one.

mod helics;
mod targets;

use std::path::Path;

use anyhow::Result;

use crate::{
    Figures, Lab, Workload,
    figures::median,
    output::Output,
    table::{Table, number},
    workloads::{Method, speed::Speed},
};
use helics::Variant;

/// A variant that takes this many times as long as the best is not run again.
const FAR_BEHIND: f64 = 1.3;

/// HELICS's variants on one workload.
struct Contest {
    speed: Speed,
    entrants: Vec<Entrant>,
}

struct Entrant {
    variant: Variant,
    samples: Vec<f64>,
    /// Why it dropped out.
    out: Option<String>,
}

impl Contest {
    fn new(speed: Speed) -> Self {
        let enter = |variant| Entrant { variant, samples: Vec::new(), out: None };
        Self { speed, entrants: Variant::all(speed).into_iter().map(enter).collect() }
    }

    fn round(&mut self, lab: &Lab, driver: &Path) {
        let (speed, best) = (self.speed, self.best());
        for it in self.entrants.iter_mut().filter(|it| it.out.is_none()) {
            if best.is_some_and(|(_, best)| speed.gain(best, median(&it.samples)) > FAR_BEHIND) {
                it.out = Some("it was far behind".into());
            } else {
                let outcome = it.variant.run(lab, driver, speed);
                it.out = outcome.map(|value| it.samples.push(value)).err().map(|e| e.to_string());
            }
            if let Some(why) = &it.out {
                (lab.host.say)(&format!("  HELICS {} drops out: {why}", it.variant));
            }
        }
    }

    /// The variant with the best median, be it one that has dropped out.
    fn best(&self) -> Option<(Variant, f64)> {
        let measured = self.entrants.iter().filter(|it| !it.samples.is_empty());
        let medians = measured.map(|it| (it.variant, median(&it.samples)));
        medians.reduce(|a, b| if self.speed.gain(b.1, a.1) > 1.0 { b } else { a })
    }
}

/// All that was measured, either on a quiet machine or on a busy one.
#[derive(Default)]
struct Standing {
    ours: Figures,
    contests: Vec<Contest>,
}

impl Standing {
    fn measure(lab: &Lab, driver: &Path, workloads: &[Workload], repeat: u32) -> Result<Self> {
        let mut standing = Self::default();
        for workload in workloads {
            let Method::Speed(speed) = workload.method else {
                workload.run(lab, &mut standing.ours)?;
                continue;
            };
            let mut contest = Contest::new(speed);
            for _ in 0..repeat {
                workload.run(lab, &mut standing.ours)?;
                contest.round(lab, driver);
            }
            standing.contests.push(contest);
        }
        Ok(standing)
    }

    fn peer(&self, key: &str) -> Option<(Variant, f64)> {
        self.contests.iter().find(|contest| contest.speed.key() == key)?.best()
    }

    fn tabulate(&self, machine: &str, table: &mut Table) {
        let mut add = |key: &str, runtime, samples: &[f64], note: &str| {
            let (value, runs) = (number(median(samples)), samples.len().to_string());
            table.push([key.into(), machine.into(), runtime, value, runs, note.into()]);
        };
        for (key, samples) in self.ours.iter() {
            add(key, "Standfast".into(), samples, "");
            let contest = self.contests.iter().filter(|contest| contest.speed.key() == key);
            for it in contest.flat_map(|contest| &contest.entrants) {
                add(
                    key,
                    format!("HELICS {}", it.variant),
                    &it.samples,
                    it.out.as_deref().unwrap_or(""),
                );
            }
        }
    }
}

/// Runs `workloads` beside HELICS, whose `driver` is built from `bench/helics`. Writes CSV and a
/// plot into `folder`, and returns the tables as Markdown.
pub fn compare(
    lab: &Lab,
    driver: &Path,
    workloads: &[Workload],
    repeat: u32,
    folder: &Path,
) -> Result<String> {
    let mut output = Output::new(folder)?;
    let quiet = Standing::measure(lab, driver, workloads, repeat)?;
    let busy = {
        (lab.host.say)("now with two other processes keeping the cores busy");
        let _load = lab.keep_busy()?;
        let again: Vec<_> = workloads.iter().copied().filter(targets::has_busy_target).collect();
        Standing::measure(lab, driver, &again, repeat)?
    };
    targets::judge(&quiet, &busy, &mut output)?;
    let mut table = Table::new(&["Figure", "Machine", "Runtime", "Median", "Runs", "Dropped out"]);
    quiet.tabulate("quiet", &mut table);
    busy.tabulate("busy", &mut table);
    output.table("figures", "All figures", &table)?;
    Ok(output.markdown)
}
