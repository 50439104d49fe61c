//! The models of the tests with real processes. The first argument says which one to run.

mod awkward;
mod diarist;
mod family;
mod fleet;
mod gate;
mod map;
mod mirror;
mod runner;
mod saver;
mod services;
mod supply_chain;
mod traffic;

use std::process::ExitCode;

use standfast_virtual_fed::{Federate, Result};

fn main() -> ExitCode {
    let name = std::env::args().nth(1).unwrap_or_default();
    let model: fn(&mut Federate) -> Result<()> = match name.as_str() {
        "agent" => |fed| supply_chain::traced(fed, standfast_supply_chain::agent),
        "factory" => |fed| supply_chain::traced(fed, standfast_supply_chain::factory),
        "transport" => |fed| supply_chain::traced(fed, standfast_supply_chain::transport),
        "achiever" => |fed| fed.synchronization_point_achieved("unheard of", true),
        "bouncer" => awkward::bouncer,
        "chronicler" => awkward::chronicler,
        "heavy" => awkward::heavy,
        "standoff" => awkward::standoff,
        "diarist" => diarist::diarist,
        "mirror" => mirror::mirror,
        "librarian" => diarist::librarian,
        "mourner" => diarist::mourner,
        "poller" => diarist::poller,
        "parent" => family::parent,
        "handover" => fleet::handover,
        "convoy" => fleet::convoy,
        "optimist" => fleet::optimist,
        "runner" => runner::runner,
        "heckler" => runner::heckler,
        "saver" => saver::saver,
        "hopeful" => saver::hopeful,
        "sticklers" => saver::sticklers,
        "roamer" => map::roamer,
        "surveyor" => map::surveyor,
        "manager" => map::manager,
        "services" => services::services,
        "asker" => traffic::asker,
        "traffic" => traffic::traffic,
        // Two of these, under different names, wait for each other.
        "loner" => |fed| fed.synchronize(&format!("{}'s point", fed.name())),
        _ => panic!("there is no test model {name:?}"),
    };
    run(model).map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

/// The life of every model, with a gate before each stage.
fn run(model: fn(&mut Federate) -> Result<()>) -> Result<()> {
    let mut fed = Federate::connect()?;
    let name = fed.name().to_owned();
    gate::pass(&name, "join");
    fed.join_from_file()?;
    gate::pass(&name, "start");
    model(&mut fed)?;
    gate::pass(&name, "resign");
    fed.resign()?;
    gate::pass(&name, "exit");
    Ok(())
}
