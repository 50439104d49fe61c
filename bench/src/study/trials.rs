//! Runs of the supply chain under kills, each checked against a conventional run.

use std::time::Instant;

use anyhow::{Result, ensure};

use crate::{
    Lab,
    federation::{Federation, name},
    figures::median,
};

/// A supply chain of one length, with the results that every run of it must give.
pub struct Chain<'a> {
    lab: &'a Lab,
    stages: usize,
    days: u32,
    expected: Vec<String>,
}

/// One way to run it.
#[derive(Clone, Default)]
pub struct Scenario {
    pub conventional: bool,
    pub without_pool: bool,
    /// The role of the processes to kill.
    pub role: &'static str,
    /// When to kill one, as shares of the run.
    pub kills: Vec<f64>,
}

/// Medians.
pub struct Outcome {
    pub seconds: f64,
    pub stall_ms: f64,
}

impl Scenario {
    /// With `count` evenly spaced kills.
    pub fn killing(role: &'static str, count: u32) -> Self {
        let kills = (1..=count).map(|kill| f64::from(kill) / f64::from(count + 1)).collect();
        Self { role, kills, ..Self::default() }
    }

    pub fn conventional() -> Self {
        Self { conventional: true, ..Self::default() }
    }
}

impl<'a> Chain<'a> {
    pub fn new(lab: &'a Lab, stages: usize) -> Result<Self> {
        let mut chain = Self { lab, stages, days: lab.size(200, 30), expected: Vec::new() };
        let mut run = lab.start(&chain.federation(&Scenario::conventional()), &[])?;
        run.finish()?;
        chain.expected = run.results()?;
        let whole = |csv: &String| csv.lines().count() == chain.days as usize + 1;
        ensure!(chain.expected.iter().all(whole), "the conventional run lacks some results");
        Ok(chain)
    }

    fn federation(&self, scenario: &Scenario) -> Federation {
        let federation = Federation::of(&vec!["stage"; self.stages])
            .with("days", self.days)
            .with("work_us", self.lab.size(1000, 0));
        if scenario.conventional {
            return federation.with("checkpoint", 0).conventional();
        }
        let federation = federation.with("checkpoint", 25);
        if scenario.without_pool { federation.pool(0) } else { federation }
    }

    /// The `--fault` arguments. The federates take turns at being hit.
    fn faults(&self, Scenario { role, kills, .. }: &Scenario) -> Vec<String> {
        let fault = |(turn, share): (usize, &f64)| {
            let day = (share * f64::from(self.days)).round();
            match *role {
                "supervisor" => format!("{role}@{day}"),
                _ => format!("{role}:{}@{day}", name((turn + 1) % self.stages)),
            }
        };
        kills.iter().enumerate().map(fault).collect()
    }

    /// How long a run took from start to exit, and its stalls.
    fn run(&self, scenario: &Scenario) -> Result<(f64, Vec<f64>)> {
        let (start, faults) = (Instant::now(), self.faults(scenario));
        let mut run = self.lab.start(&self.federation(scenario), &faults)?;
        run.finish()?;
        let seconds = start.elapsed().as_secs_f64();
        ensure!(run.results()? == self.expected, "the results differ under the kills {faults:?}");
        let recoveries = run.status()?.recoveries.into_iter().filter(|it| it.role == scenario.role);
        let stalls: Vec<_> = recoveries.map(|recovery| recovery.stall_ms).collect();
        ensure!(stalls.len() == faults.len(), "{faults:?} led to {} recoveries", stalls.len());
        Ok((seconds, stalls))
    }

    /// Runs the scenarios in turn, `repeat` times over.
    pub fn measure(&self, scenarios: &[Scenario], repeat: u32) -> Result<Vec<Outcome>> {
        let mut samples = vec![(Vec::new(), Vec::new()); scenarios.len()];
        for _ in 0..repeat {
            for (scenario, (times, all_stalls)) in scenarios.iter().zip(&mut samples) {
                let (seconds, stalls) = self.run(scenario)?;
                times.push(seconds);
                all_stalls.extend(stalls);
            }
        }
        let medians = samples.iter().map(|(times, stalls)| (median(times), median(stalls)));
        Ok(medians.map(|(seconds, stall_ms)| Outcome { seconds, stall_ms }).collect())
    }
}
