//! The supervisor's process: a control plane on tokio, and a plain thread each for ordering, for
//! slow disk work and for hearing the launcher.

mod berths;
mod ordering;
mod permitted;

use std::{io, process::ExitCode, sync::Arc, thread, time::Duration};

use berths::Berths;
use nix::sys::{prctl, signal::Signal};
use ordering::{Order, Outcome};
use standfast_link::control::{Door, Receiver, Sender};
use standfast_physical_fed::invariant::{self, Broken};
use standfast_pool::Pool;
use tokio::{sync::mpsc, time::MissedTickBehavior};

use crate::{
    Fatal,
    control::{Command, Report, Start},
};

const TICK: Duration = Duration::from_millis(250);
const QUEUE_LEN: usize = 4096;

/// Runs a supervisor until the launcher stops it or dies.
pub fn main() -> ExitCode {
    invariant::note_locations();
    match serve() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("the supervisor cannot go on: {error}");
            ExitCode::from(standfast_physical_fed::CRITICAL_EXCEPTION)
        }
    }
}

fn serve() -> io::Result<()> {
    // If the launcher died before this took effect, the knock fails.
    prctl::set_pdeathsig(Signal::SIGKILL)?;
    prctl::set_name(c"standfast-super")?;
    // Past a limit on file size, a write then fails as on a full disk.
    signal_hook::flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
    let commands = Door::knock()?;
    let Some(Command::Start(start)) = commands.receive() else {
        return Err(io::Error::other("the launcher has gone"));
    };
    let commands = listen(commands)?;
    let reports = start.reports.clone();
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    let last_word = invariant::guard(|| runtime.block_on(supervise(*start, commands)));
    reports.send(last_word.unwrap_or_else(|broken| Ok(give_up(&broken)))?)
}

/// The last word after a panic. The state is in doubt, so none of it is stored or reported.
fn give_up(broken: &Broken) -> Report {
    Report::Failed(broken.explain("the supervisor"), None)
}

/// Passes on the launcher's commands.
fn listen(commands: Receiver<Command>) -> io::Result<mpsc::Receiver<Command>> {
    let (sender, receiver) = mpsc::channel(QUEUE_LEN);
    thread::Builder::new().name("launcher".into()).spawn(move || {
        while let Some(command) = commands.receive() {
            let _ = sender.blocking_send(command);
        }
    })?;
    Ok(receiver)
}

async fn supervise(start: Start, mut commands: mpsc::Receiver<Command>) -> io::Result<Report> {
    let (orders, mut outcomes) =
        ordering::start(start.folder, start.permit, start.settings.clone(), &start.bell)?;
    let pool = Pool::new(standfast_pool::Settings {
        command: start.physical,
        size: start.pool,
        timeout: start.physical_timeout,
        hub: start.bell.clone(),
    });
    let reports = Reports(start.reports);
    let names = start.settings.names.into_iter().zip(start.coupled);
    let mut berths = Berths::new(names, pool, start.bell, start.generation, &orders, &reports);
    start.settings.foreign.iter().for_each(|id| berths.leave_empty(*id));
    let mut ticks = tokio::time::interval(TICK);
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let last_word = loop {
        let handled = match berths.fill() {
            Err(fatal) => Err(fatal),
            Ok(()) => tokio::select! {
                event = berths.pool.next() => berths.handle_pool(event),
                Some(command) = commands.recv() => berths.handle_command(command),
                _ = ticks.tick() => {
                    orders.send(Order::Tick);
                    continue;
                }
                outcome = outcomes.recv() => match outcome {
                    Some(Outcome::Report(report)) => {
                        berths.handle_report(report);
                        continue;
                    }
                    Some(Outcome::Serving(id, epoch)) => {
                        berths.handle_serving(id, epoch);
                        continue;
                    }
                    Some(Outcome::BadLink(id, epoch, why)) => berths.handle_bad_link(id, epoch, why),
                    Some(Outcome::End(report)) => break report,
                    None => return Err(io::Error::other("its ordering thread is gone")),
                },
            },
        };
        if let Err(fatal) = handled {
            orders.send(Order::Fail(fatal));
            break loop {
                match outcomes.recv().await {
                    Some(Outcome::End(report)) => break report,
                    Some(Outcome::Report(_) | Outcome::Serving(..) | Outcome::BadLink(..)) => {}
                    None => return Err(io::Error::other("its ordering thread is gone")),
                }
            };
        }
    };
    berths.pool.close().await;
    Ok(last_word)
}

struct Reports(Sender<Report>);

impl Reports {
    fn send(&self, report: Report) {
        // Only a dead launcher refuses, and this process dies with it.
        let _ = self.0.send(report);
    }
}

impl From<io::Error> for Fatal {
    fn from(error: io::Error) -> Self {
        Self(format!(
            "the supervisor cannot start a process or thread: {error}; check the limits on \
             processes, open files and memory, then resume"
        ))
    }
}
