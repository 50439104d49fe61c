//! The `standfast` command.

#[allow(dead_code)]
mod federation_file;
#[allow(dead_code)]
mod fom;

use clap::Parser;

#[derive(Parser)]
#[command(name = "standfast", version, about)]
enum Command {
    Fom(fom::Args),
}

fn main() -> anyhow::Result<std::process::ExitCode> {
    match Command::parse() {
        Command::Fom(args) => fom::run(args),
    }
}
