//! The built-in models, so that the demo and the example need nothing else to be built.

use std::process::ExitCode;

/// Run one model of the supply chain; a federation file names this as its command
#[derive(clap::Args)]
pub struct Args {
    model: Model,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Model {
    Agent,
    Factory,
    Transport,
}

pub fn run(args: Args) -> ExitCode {
    standfast_virtual_fed::run(match args.model {
        Model::Agent => standfast_supply_chain::agent,
        Model::Factory => standfast_supply_chain::factory,
        Model::Transport => standfast_supply_chain::transport,
    })
}
