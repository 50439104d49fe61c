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

/// Runs the federation of `seed` undisturbed and then under faults, and checks both runs. With
/// `trace`, it prints what happens.
pub fn simulate(seed: u64, trace: bool) -> Result<Coverage, Failure> {
    let mut dice = Dice::new(seed);
    let plan = Plan::random(seed, &mut dice);
    if trace {
        println!("{plan:#?}");
    }
    let calm = World::new(&plan, dice.fork(), None, trace).run()?;
    checks::results::check_messages(&plan, &calm.results, &calm.lost)?;
    let mut disturbed = World::new(&plan, dice.fork(), Some(calm.steps), trace).run()?;
    checks::results::check_messages(&plan, &disturbed.results, &disturbed.lost)?;
    if disturbed.lost.is_empty() {
        checks::results::compare(&plan, &calm.results, &disturbed.results)?;
    }
    disturbed.coverage.add(&calm.coverage);
    Ok(disturbed.coverage)
}
