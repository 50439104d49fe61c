//! What fault tolerance costs a federation that computes, waits or grows.

use std::{
    fs,
    thread::sleep,
    time::{Duration, Instant},
};

use anyhow::{Context, Result};

use super::speed::{Speed, slowest_rate};
use crate::{
    Figures, Lab,
    federation::Federation,
    figures::median,
    lab::{self, Status},
    models::WARM_UP,
};

/// A lone federate's advance inside its window, and one that asks the executive.
pub fn advance(lab: &Lab, figures: &mut Figures) -> Result<()> {
    let lone = Federation::of(&["sprinter"]).with("seconds", lab.size(1.0, 0.02));
    let cost_ns = |it: &Federation| lab.run(it).map(|reports| 1e9 / slowest_rate(&reports));
    let (inside, asking) = (cost_ns(&lone)?, cost_ns(&lone.clone().asking())?);
    figures.add("advance.in_window_ns", inside);
    figures.add("advance.asking_ns", asking);
    figures.add("advance.gain", asking / inside);
    Ok(())
}

/// Steps of 1 ms of work, with fault tolerance and without, in turns.
pub fn overhead(lab: &Lab, figures: &mut Figures) -> Result<()> {
    let tolerant =
        Federation::of(&["worker"; 3]).with("work_us", 1000).with("count", lab.size(400, 5));
    let federations = [tolerant.clone().conventional(), tolerant];
    let mut steps_us = [Vec::new(), Vec::new()];
    for pair in 0..lab.size(5, 1) {
        for side in [pair % 2, 1 - pair % 2] {
            steps_us[side].push(1e6 / slowest_rate(&lab.run(&federations[side])?));
        }
    }
    let [conventional, tolerant] = steps_us.map(|samples| median(&samples));
    figures.add("overhead.conventional_step_us", conventional);
    figures.add("overhead.step_us", tolerant);
    figures.add("overhead.percent", (tolerant / conventional - 1.0) * 100.0);
    Ok(())
}

/// All the processes of three federates and a pool of three, while time stands still.
pub fn idle(lab: &Lab, figures: &mut Figures) -> Result<()> {
    let mut run = lab.start(&Federation::of(&["waiter"; 3]).pool(3), &[])?;
    let status = run.until("time to stand still", |status| {
        status.time() >= WARM_UP as f64 && status.with_role("idle").count() == 3
    })?;
    let span = Duration::from_millis(lab.size(3000, 30));
    // What the start has left to write is not part of waiting.
    sleep(span / 3);
    let (start, before) = (Instant::now(), processor_time(&status)?);
    sleep(span);
    let share = (processor_time(&status)? - before).div_duration_f64(start.elapsed());
    figures.add("idle.cpu_percent", share * 100.0);
    let physical = status.with_role("physical").chain(status.with_role("idle"));
    let sizes: Vec<_> = physical.map(|it| resident_mb(it.pid)).collect::<Result<_>>()?;
    figures.add("idle.physical_resident_mb", sizes.into_iter().fold(0.0, f64::max));
    run.stop()?;
    run.finish().map(drop)
}

fn processor_time(status: &Status) -> Result<Duration> {
    status.processes.iter().map(|process| lab::processor_time(process.pid)).sum()
}

fn resident_mb(pid: i32) -> Result<f64> {
    let status = fs::read_to_string(format!("/proc/{pid}/status"))?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmRSS:"));
    let kib: f64 = line.and_then(|it| it.split_whitespace().next()).context("no VmRSS")?.parse()?;
    Ok(kib * 1024.0 / 1e6)
}

/// The cost of one federate's one grant, among 12 federates and among 120.
pub fn federates(lab: &Lab, figures: &mut Figures) -> Result<()> {
    growth(figures, "grant_cost_us", lab.size([12, 120], [2, 4]), |federates| {
        // Longer than usual, since the start of 241 processes has them sleep for a while.
        let speed = Speed::Grants { federates };
        let federation = speed.federation(lab).with("seconds", lab.size(3.0, 0.02));
        Ok(speed.figure(&lab.run(&federation)?)? * f64::from(federates))
    })
}

/// The cost of an update, among 10,000 objects and among 100,000.
pub fn objects(lab: &Lab, figures: &mut Figures) -> Result<()> {
    growth(figures, "update_cost_us", lab.size([10_000, 100_000], [10, 1000]), |objects| {
        Speed::Updates.figure(&lab.run(&Speed::Updates.federation(lab).with("objects", objects))?)
    })
}

/// The cost of an update and of two regions' moves, among 1,000 regions and among 10,000.
pub fn regions(lab: &Lab, figures: &mut Figures) -> Result<()> {
    growth(figures, "routing_cost_us", lab.size([1000, 10_000], [10, 100]), |regions| {
        let federation = Federation::of(&["mover", "lookout"]).with("seconds", lab.size(1.0, 0.02));
        Speed::Updates.figure(&lab.run(&federation.with("regions", regions))?)
    })
}

fn growth(
    figures: &mut Figures,
    key: &str,
    [small, large]: [u32; 2],
    rate: impl Fn(u32) -> Result<f64>,
) -> Result<()> {
    let costs_us = [1e6 / rate(small)?, 1e6 / rate(large)?];
    figures.add(&format!("{key}.{small}"), costs_us[0]);
    figures.add(&format!("{key}.{large}"), costs_us[1]);
    figures.add(&format!("{key}.growth"), costs_us[1] / costs_us[0]);
    Ok(())
}
