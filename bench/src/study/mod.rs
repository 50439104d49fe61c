//! The reliability study: what failures cost a supply chain that computes.

mod trials;

use std::path::Path;

use anyhow::Result;

use crate::{
    Lab,
    output::Output,
    plot::{Bar, Line},
    table::{Table, number},
};
use trials::{Chain, Scenario};

const ROLES: [&str; 3] = ["physical", "model", "supervisor"];
const MOMENTS: [(&str, f64); 3] = [("early", 0.1), ("midway", 0.5), ("late", 0.9)];

/// Runs the study, writes CSV and plots into `folder`, and returns the tables as Markdown.
pub fn study(lab: &Lab, repeat: u32, folder: &Path) -> Result<String> {
    let mut output = Output::new(folder)?;
    one_kill(lab, repeat, &mut output)?;
    let chain = Chain::new(lab, 3)?;
    (lab.host.say)("measuring recovery by role");
    recovery(&chain, lab.size(9, 1), repeat, &mut output)?;
    (lab.host.say)("measuring run time against failure rate");
    failure_rate(&chain, lab.size(&[4, 8, 16, 32], &[2]), repeat, &mut output)?;
    Ok(output.markdown + "Every run gave the results of the conventional run, byte for byte.\n")
}

/// Chains of several lengths with no kill or one, against starting a conventional run again.
fn one_kill(lab: &Lab, repeat: u32, output: &mut Output) -> Result<()> {
    let kills = ["physical", "model"].map(|role| MOMENTS.map(|moment| (role, moment)));
    let kills = kills.as_flattened();
    let mut scenarios = vec![Scenario::conventional(), Scenario::default()];
    scenarios.extend(kills.iter().map(|&(role, (_, share))| Scenario {
        role,
        kills: vec![share],
        ..Scenario::default()
    }));
    let mut plain = Table::new(&["Federates", "Conventional (s)", "Fault-free (s)"]);
    let mut killed =
        Table::new(&["Federates", "Killed", "When", "Run (s)", "Starting again (s)", "Saved (%)"]);
    let mut lines = [
        "conventional",
        "fault-free",
        "physical killed midway",
        "model killed midway",
        "starting again midway",
    ]
    .map(|label| Line { label: label.into(), points: Vec::new() });
    let mut bars = Vec::new();
    for &stages in lab.size(&[3, 6, 12][..], &[3]) {
        (lab.host.say)(&format!("measuring a chain of {stages}"));
        let outcomes = Chain::new(lab, stages)?.measure(&scenarios, repeat)?;
        let (conventional, fault_free) = (outcomes[0].seconds, outcomes[1].seconds);
        plain.push([stages.to_string(), number(conventional), number(fault_free)]);
        let mut plotted = vec![conventional, fault_free];
        bars.clear();
        for (&(role, (when, share)), outcome) in kills.iter().zip(&outcomes[2..]) {
            let again = conventional * (1.0 + share);
            let saved = (1.0 - outcome.seconds / again) * 100.0;
            let figures = [outcome.seconds, again, saved].map(number);
            killed.push([stages.to_string(), role.into(), when.into()].into_iter().chain(figures));
            plotted.extend((when == "midway").then_some(outcome.seconds));
            let (label, colour) = (format!("{role} killed {when}"), usize::from(role == "model"));
            bars.push(Bar { label, value: outcome.seconds, mark: Some(again), colour });
        }
        for (line, seconds) in lines.iter_mut().zip(plotted.into_iter().chain([conventional * 1.5]))
        {
            line.points.push((stages as f64, seconds));
        }
    }
    output.table("run-time", "Run time without a failure", &plain)?;
    output.table("time-saved", "One kill, against starting again", &killed)?;
    output.lines("run-time", "Run time of the supply chain", ["federates", "seconds"], &lines)?;
    let axis = "seconds (black marks: starting a conventional run again)";
    output.bars("time-saved", "Run time of the longest chain with one kill", axis, &bars)
}

fn recovery(chain: &Chain, kills: u32, repeat: u32, output: &mut Output) -> Result<()> {
    let mut table = Table::new(&["Killed", "With the pool (ms)", "Without (ms)"]);
    let mut bars = Vec::new();
    for role in ROLES {
        let scenarios = [false, true]
            .map(|without_pool| Scenario { without_pool, ..Scenario::killing(role, kills) });
        let stalls =
            Vec::from_iter(chain.measure(&scenarios, repeat)?.iter().map(|it| it.stall_ms));
        table.push([role.into(), number(stalls[0]), number(stalls[1])]);
        for (colour, pool) in ["with the pool", "without"].into_iter().enumerate() {
            let label = format!("{role}, {pool}");
            bars.push(Bar { label, value: stalls[colour], mark: None, colour });
        }
    }
    output.table("recovery", "Recovery time by role", &table)?;
    output.bars("recovery", "Recovery time by role", "median, in milliseconds", &bars)
}

fn failure_rate(chain: &Chain, counts: &[u32], repeat: u32, output: &mut Output) -> Result<()> {
    let mut table = Table::new(&["Kills in a run", "Physical (s)", "Model (s)", "Supervisor (s)"]);
    let mut lines = ROLES.map(|role| Line { label: format!("{role} killed"), points: Vec::new() });
    for &count in [0].iter().chain(counts) {
        let outcomes = chain.measure(&ROLES.map(|role| Scenario::killing(role, count)), repeat)?;
        let times = outcomes.iter().map(|outcome| outcome.seconds);
        table.push([count.to_string()].into_iter().chain(times.clone().map(number)));
        lines.iter_mut().zip(times).for_each(|(line, time)| line.points.push((count.into(), time)));
    }
    let title = "Run time against failure rate";
    output.table("failure-rate", title, &table)?;
    output.lines("failure-rate", title, ["kills in a run of three federates", "seconds"], &lines)
}
