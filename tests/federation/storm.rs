//! One run under many kills from outside. `STANDFAST_STORM_KILLS` says how many.

use std::{collections::BTreeMap, time::Instant};

use rand::{
    SeedableRng,
    seq::{IndexedRandom, SliceRandom},
};
use rand_chacha::ChaCha8Rng;

use crate::{
    diary::{results, undisturbed},
    harness::{Plan, Signal, Status, signal},
    reference::Reference,
};

/// A round kills one process of each role, and a gate keeps the run from outrunning the rounds.
const ROLES: [&str; 4] = ["model", "physical", "idle", "supervisor"];
const DAYS_PER_ROUND: u32 = 30;

fn recoveries(status: &Status, roles: &[&str]) -> usize {
    status.recoveries.iter().filter(|it| roles.contains(&&*it.role)).count()
}

#[test]
fn the_supply_chain_survives_a_storm_of_kills() {
    let kills = std::env::var("STANDFAST_STORM_KILLS").map_or(24, |it| it.parse::<u32>().unwrap());
    let rounds = kills.div_ceil(4);
    let days = (rounds + 1) * DAYS_PER_ROUND;
    let params = |work_us: u32, checkpoint_days: u32| {
        BTreeMap::from([("work_us", work_us), ("checkpoint_days", checkpoint_days)])
    };
    // The factory's work keeps the run moving under the kills, and the others have long replays.
    let plan = Plan::supply_chain(days).runtime("segment_bytes", 4096);
    let plan = plan.federate("factory", "params", params(2000, 7));
    let site = plan
        .federate("agent", "params", params(0, 100))
        .federate("transport", "params", params(0, 500))
        .write();
    (0..=rounds).for_each(|round| site.close("factory", 1 + round * DAYS_PER_ROUND));

    let (mut run, start) = (site.start(&[]), Instant::now());
    let (mut rng, mut killed, mut pooled) = (ChaCha8Rng::seed_from_u64(1), Vec::new(), 0);
    let mut at_gate = 0;
    for round in 0..rounds {
        let gate = 1 + round * DAYS_PER_ROUND;
        run.await_gate("factory", gate);
        site.open("factory", gate);
        let mut roles = ROLES;
        roles.shuffle(&mut rng);
        for role in roles {
            // Models and supervisors also die during each other's recovery. A physical federate
            // ends with either of them, so its kill would prove nothing then.
            let of_pool = matches!(role, "physical" | "idle");
            let victim = run.await_some(role, || {
                let status = site.try_status()?;
                let calm = status.recoveries.len() == killed.len();
                let ready =
                    recoveries(&status, &["physical", "idle"]) == pooled && (calm || !of_pool);
                let mut pids = status.pids(role);
                pids.retain(|pid| {
                    ready && !killed.iter().rev().take(4).any(|it| it == pid) && site.owns(*pid)
                });
                pids.choose(&mut rng).copied()
            });
            signal(victim, Signal::SIGKILL);
            killed.push(victim);
            pooled += usize::from(of_pool);
            at_gate += usize::from(site.held_at("factory", gate + DAYS_PER_ROUND).is_some());
        }
    }
    run.until("the last recovery", |it| it.recoveries.len() == killed.len());
    site.open("factory", 1 + rounds * DAYS_PER_ROUND);
    let status = run.finish();
    let took = start.elapsed();

    for role in ROLES {
        let of_role = status.recoveries.iter().filter(|it| it.role == role);
        let mut stalls: Vec<_> = of_role.map(|it| it.stall_ms).collect();
        assert_eq!(stalls.len(), rounds as usize, "recoveries of the role {role}");
        stalls.sort_by(f64::total_cmp);
        let (median, most) = (stalls[stalls.len() / 2], stalls[stalls.len() - 1]);
        println!("{role}: {rounds} kills, stall {median:.1} ms (median), {most:.1} ms (most)");
    }
    println!("{days} days in {took:.1?}; {at_gate} kills came while the run waited at a gate");
    Reference::simulate(days, "normal").assert_results(&site);
    assert!(results(&site) == undisturbed(&Plan::supply_chain(days)));
}
