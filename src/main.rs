//! The `standfast` command: a file for each subcommand.

mod agent;
mod bench;
mod chaos;
mod demo;
mod example;
mod flow;
mod fom;
mod journal;
mod r#move;
mod new;
mod report;
mod resume;
mod run;
mod serve;
mod status;

use std::process::ExitCode;

use clap::Parser;
use standfast_monitor::terminal::say;
use standfast_run::BadInput;
use standfast_virtual_fed::trace;
use tracing_subscriber::filter::{LevelFilter, Targets};

/// Runs distributed simulations (HLA, IEEE 1516) that survive the death of any process.
///
/// Exit status: 0 success, 1 the run or check failed, 2 bad arguments or input.
#[derive(Parser)]
#[command(name = "standfast", version)]
enum Command {
    Demo(demo::Args),
    New(new::Args),
    Run(run::Args),
    Resume(resume::Args),
    Serve(serve::Args),
    Status(status::Args),
    Journal(journal::Args),
    Move(r#move::Args),
    Report(report::Args),
    Chaos(chaos::Args),
    Bench(bench::Args),
    Fom(fom::Args),
    #[command(hide = true)]
    Example(example::Args),
    #[command(hide = true)]
    BenchModel(bench::ModelArgs),
    /// What ssh or srun starts on another host
    #[command(hide = true)]
    Agent,
    /// What runs a flow model
    #[command(hide = true)]
    FlowModel,
    /// What the launcher starts
    #[command(hide = true)]
    Supervisor,
    /// What the supervisor starts
    #[command(hide = true)]
    Physical,
}

fn main() -> ExitCode {
    match standfast_launcher::serve_as_init() {
        Ok(None) => {}
        Ok(Some(code)) => return code,
        Err(error) => {
            say(format_args!("error: cannot be process 1: {error}; start it under an init"));
            return ExitCode::FAILURE;
        }
    }
    let command = Command::parse();
    // A model's library traces by itself, and a physical federate has nothing to say.
    let is_model =
        matches!(command, Command::Example(_) | Command::FlowModel | Command::BenchModel(_));
    if !is_model && !matches!(command, Command::Physical) {
        start_logging();
    }
    let outcome = match command {
        Command::Demo(args) => demo::run(args),
        Command::New(args) => new::run(args),
        Command::Run(args) => run::run(args),
        Command::Resume(args) => resume::run(args),
        Command::Serve(args) => serve::run(args),
        Command::Status(args) => status::run(args),
        Command::Journal(args) => journal::run(args),
        Command::Move(args) => r#move::run(args),
        Command::Report(args) => report::run(args),
        Command::Chaos(args) => chaos::run(args),
        Command::Bench(args) => bench::run(args),
        Command::BenchModel(args) => Ok(bench::run_model(args)),
        Command::Fom(args) => fom::run(args),
        Command::Example(args) => Ok(example::run(args)),
        Command::Agent => agent::run(),
        Command::FlowModel => Ok(flow::run_model()),
        Command::Supervisor => Ok(standfast_supervisor::process::main()),
        Command::Physical => Ok(standfast_physical_fed::main()),
    };
    outcome.unwrap_or_else(|error| {
        say(format_args!("error: {error:#}"));
        ExitCode::from(if error.is::<BadInput>() { 2 } else { 1 })
    })
}

fn start_logging() {
    // The supervisor traces the same of a foreign federate as its virtual federate here would.
    let quiet = ["standfast::calls", "standfast::callbacks"].map(|it| (it, LevelFilter::OFF));
    let asked = trace::asked(Targets::from_iter(quiet));
    let targets = asked.unwrap_or_else(|| Targets::new().with_default(LevelFilter::WARN));
    let _ = tracing::dispatcher::set_global_default(trace::subscriber(targets));
}
