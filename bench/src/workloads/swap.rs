//! The stall that a model sees when its physical federate is killed.

use std::{thread::sleep, time::Duration};

use anyhow::{Context, Result, ensure};
use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};
use standfast_link::monotonic;

use crate::{
    Figures, Lab,
    federation::{Federation, name},
    figures::quantile,
    lab::Status,
    models::WARM_UP,
};

const POOL: u32 = 3;
/// Asking for the status takes a core, so nobody asks this soon before or after a kill.
const HUSH: Duration = Duration::from_millis(10);
/// A process gets fewer grants than this through between `kill` returning and its death.
const STRAGGLERS: usize = 8;

pub fn stall(lab: &Lab, figures: &mut Figures) -> Result<()> {
    let mut run = lab.start(&Federation::of(&["witness"; 3]).pool(POOL), &[])?;
    let now_ns = || monotonic().as_nanos() as u64;
    let (mut kills, mut dead) = (Vec::new(), None);
    loop {
        let swapped = |status: &Status| victim(status).is_some_and(|pid| Some(pid) != dead);
        let time = run.until("a physical federate", swapped)?.time() + 2.0 * WARM_UP as f64;
        let status = run.until("a full pool", |status| {
            status.with_role("idle").count() == POOL as usize && status.time() > time
        })?;
        if kills.len() == lab.size(200, 3) {
            break;
        }
        let pid = victim(&status).context("the physical federate has gone by itself")?;
        sleep(HUSH);
        let before = now_ns();
        kill(Pid::from_raw(pid), Signal::SIGKILL)?;
        kills.push((before, now_ns()));
        dead = Some(pid);
        sleep(HUSH);
    }
    run.stop()?;
    let grants = run.finish()?.swap_remove(0).samples_ns;
    let swaps = run.status()?.recoveries.iter().filter(|it| it.role == "physical").count();
    ensure!(swaps == kills.len(), "{} kills led to {swaps} swaps", kills.len());
    let stalls = kills.iter().map(|kill| Some(stall_ns(&grants, *kill)? as f64 / 1e6));
    let stalls: Vec<_> = stalls.collect::<Option<_>>().context("no grant followed a kill")?;
    figures.add("swap_stall_ms.median", quantile(&stalls, 0.5));
    figures.add("swap_stall_ms.p99", quantile(&stalls, 0.99));
    Ok(())
}

fn victim(status: &Status) -> Option<i32> {
    status.with_role("physical").find(|it| it.federate == Some(name(0))).map(|it| it.pid)
}

/// From just `before` a kill to the first grant through the replacement. The very next grant may
/// still have come from the victim, so this is the one that ends the longest gap.
fn stall_ns(grants: &[u64], (before, after): (u64, u64)) -> Option<u64> {
    let first = grants.partition_point(|grant| *grant <= before);
    let last = grants.partition_point(|grant| *grant <= after) + STRAGGLERS;
    let ends = grants.get(first..last)?;
    let gaps = ends.iter().zip([&before].into_iter().chain(ends));
    gaps.max_by_key(|(end, start)| *end - *start).map(|(end, _)| end - before)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stall_ends_with_the_first_grant_through_the_replacement() {
        let stall = |early: &[u64]| {
            let grants = [early, &Vec::from_iter(600..620), &[9000]].concat();
            stall_ns(&grants, (100, 105))
        };
        assert_eq!(stall(&[90]), Some(500));
        assert_eq!(stall(&[90, 102, 110]), Some(500), "two grants were still on their way");
        assert_eq!(stall_ns(&[90, 110], (100, 105)), None);
    }
}
