//! A deterministic fault simulator.
//!
//! One thread runs the production launcher and supervisor cores, keeper, physical federates, rings
//! and virtual federates over a fake disk, store and clock. A seed decides the federation, the
//! schedule and the faults, so it reproduces a failure. `docs/testing.md` says what it covers.

mod checks;
mod coverage;
mod dice;
mod disk;
mod model;
mod plan;
mod process;
mod store;
mod world;

pub use checks::{Failure, Property};
pub use coverage::{Coverage, Path};

use crate::{dice::Dice, plan::Plan, world::World};

/// Runs the federation of `seed` undisturbed and without windows, and then under faults, mostly
/// with windows. It checks each run, and compares them. With `trace`, it prints what happens.
pub fn simulate(seed: u64, trace: bool) -> Result<Coverage, Failure> {
    let mut dice = Dice::new(seed);
    let plan = Plan::random(seed, &mut dice);
    if trace {
        println!("{plan:#?}");
    }
    let asking = Plan { windows: false, ..plan.clone() };
    let mut calm = World::new(&asking, dice.fork(), None, trace).run()?;
    checks::results::check_messages(&plan, &calm.results, &calm.lost)?;
    // Now and then also undisturbed with windows.
    let calm_too = (plan.windows && dice.one_in(4)).then_some(None);
    for calm_steps in calm_too.into_iter().chain([Some(calm.steps)]) {
        let other = World::new(&plan, dice.fork(), calm_steps, trace).run()?;
        checks::results::check_messages(&plan, &other.results, &other.lost)?;
        if other.lost.is_empty() {
            checks::results::compare(&plan, &calm.results, &other.results)?;
        }
        calm.coverage.add(&other.coverage);
    }
    Ok(calm.coverage)
}
