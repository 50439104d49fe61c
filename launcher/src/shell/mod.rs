//! The launcher's processes, signals and sockets. It decides nothing: whatever happens becomes an
//! [`Input`] for the core, and the core's [`Action`]s are carried out here.

mod carriers;
mod faults;
mod foreign;
mod init;
mod logs;
mod moves;
mod process;
mod program;
mod publish;
mod supervisor;
mod tether;
mod watch;

use std::{fs, net::TcpListener, process::ExitStatus};

use anyhow::{Context, Result};
pub use carriers::open_gateway;
pub use faults::{FaultArgs, fired_path};
pub use foreign::Endpoints;
pub use init::serve_as_init;
pub use moves::MOVE_SERVICE;
use nix::{
    sys::{
        resource::{Resource, getrlimit, setrlimit},
        signal::{Signal, kill},
    },
    unistd::Pid,
};
pub use program::{OWN_PROGRAM, Program};
use standfast_cluster::{Gateway, News};
use standfast_link::{
    control::{Sender, ToModel},
    monotonic,
};
use standfast_run::{Inputs, RunFolder, federation::Federation, status::RunStatus};
use standfast_supervisor::storage::STORE;
pub use tether::{Tether, die_with_parent};
use tokio::{
    signal::unix::{SignalKind, signal},
    sync::{mpsc, oneshot},
    time::{MissedTickBehavior, sleep_until},
};
pub use watch::MonitorArgs;

use crate::core::{Action, Answer, ChildId, Core, Fault, Input, Outset, Request, Whom};

const QUEUED_NOTICES: usize = 1024;

/// How the supervisor reaches a model.
type Channel = Sender<ToModel>;

/// A run that is ready to start, or to start again.
pub struct Launch<'a> {
    /// Locked.
    pub folder: &'a RunFolder,
    /// What to run.
    pub federation: Federation,
    /// Each federate's.
    pub programs: Vec<Program>,
    /// The files that must not change.
    pub inputs: Inputs,
    /// From [`FaultArgs::load`].
    pub faults: faults::FaultPlan,
    /// Where to serve the live page.
    pub page: Option<TcpListener>,
    /// Where the agents of remote models dial in, if the file has `listen`.
    pub gateway: Option<Gateway>,
    /// Where foreign federates connect.
    pub endpoints: Endpoints,
    /// What the launcher before this one last wrote, if there was one.
    pub earlier: Option<RunStatus>,
}

/// What the shell's threads and tasks send its loop.
enum Notice {
    Input(Input<Channel>),
    Model(ChildId, News),
    /// The supervisor's exit, or without one the end of its reports.
    SupervisorEnd(Option<ExitStatus>),
    MoveWanted(Request, moves::Mover),
    StatusWanted(oneshot::Sender<RunStatus>),
}

struct Shell<'a> {
    core: Core<Channel>,
    folder: &'a RunFolder,
    notices: mpsc::Sender<Notice>,
    models: process::Models<'a>,
    supervisor: Option<supervisor::Supervisor>,
    inputs: Inputs,
    entrances: foreign::Entrances,
    fault_log: faults::FaultLog,
    watch: watch::Watch<'a>,
    asker: Option<publish::Asker>,
    mover: Option<moves::Mover>,
}

/// Runs until the run has ended and none of its processes is left, and returns its last status.
pub fn launch(launch: Launch<'_>) -> Result<RunStatus> {
    // Each federate costs a dozen descriptors, and the usual soft limit is 1,024.
    if let Ok((soft, hard)) = getrlimit(Resource::RLIMIT_NOFILE) {
        let _ = setrlimit(Resource::RLIMIT_NOFILE, soft.max(hard.min(1 << 16)), hard);
    }
    let needed = standfast_link::Link::SHARED_BYTES as u64;
    anyhow::ensure!(
        getrlimit(Resource::RLIMIT_FSIZE)?.0 >= needed,
        "the limit on file size is below the {needed} bytes that shared memory needs; raise \
         `ulimit -f`, then resume"
    );
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
    runtime.block_on(async {
        let (sender, notices) = mpsc::channel(QUEUED_NOTICES);
        Shell::new(launch, sender)?.run(notices).await
    })
}

impl<'a> Shell<'a> {
    fn new(launch: Launch<'a>, notices: mpsc::Sender<Notice>) -> Result<Self> {
        let Launch {
            folder,
            federation,
            programs,
            inputs,
            faults,
            page,
            gateway,
            endpoints,
            earlier,
        } = launch;
        fs::create_dir_all(folder.path().join("logs"))
            .with_context(|| format!("cannot write to {}", folder.shown().display()))?;
        let entrances = endpoints.open(&notices)?;
        let watch = watch::Watch::new(folder, &federation, page)?;
        let outset = Outset {
            federation,
            earlier,
            lost: folder.losses()?,
            faults: faults.queue,
            addresses: entrances.addresses(),
            supervisor_log: folder.show("logs/supervisor.log"),
        };
        Ok(Self {
            core: Core::new(monotonic(), outset),
            folder,
            models: process::Models::new(folder, programs, gateway, notices.clone()),
            notices,
            supervisor: None,
            inputs,
            entrances,
            fault_log: faults.log,
            watch,
            asker: None,
            mover: None,
        })
    }

    async fn run(mut self, mut notices: mpsc::Receiver<Notice>) -> Result<RunStatus> {
        let (mut interrupt, mut terminate) =
            (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
        // Past a limit on file size, a write then fails as on a full disk.
        let _too_large = signal(SignalKind::from_raw(nix::libc::SIGXFSZ))?;
        let mut ticks = tokio::time::interval(self.core.tick_period());
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        self.begin();
        while !self.core.is_over() {
            tokio::select! {
                Some(notice) = notices.recv() => self.handle(notice),
                _ = ticks.tick() => self.tick(),
                () = sleep_until(self.watch.due.into()) => self.sample(),
                _ = interrupt.recv() => self.tell(Input::Interrupt("Ctrl-C")),
                _ = terminate.recv() => self.tell(Input::Interrupt("SIGTERM")),
            }
        }
        self.core.conclude();
        self.obey();
        if let Some(warning) = self.inputs.warning_at_end(self.core.status().state) {
            self.watch.progress.note(format_args!("warning: {warning}"));
        }
        self.watch.end(self.core.status());
        Ok(self.core.status().clone())
    }

    fn begin(&mut self) {
        let progress = &mut self.watch.progress;
        if let Err(error) = publish::listen(self.folder.path(), self.notices.clone()) {
            progress.note(format_args!("warning: `standfast status` will lag: {error}"));
        }
        if let Err(error) = moves::listen(self.folder.path(), self.notices.clone()) {
            progress.note(format_args!("warning: `standfast move` will not work: {error}"));
        }
        self.obey();
        let (watch, status) = self.refresh_status();
        watch.begin(status);
        for line in self.entrances.announcements(self.core.federation()) {
            self.watch.progress.note(line);
        }
    }

    fn handle(&mut self, notice: Notice) {
        match notice {
            Notice::Input(input) => self.tell(input),
            Notice::Model(child, news) => {
                if matches!(news, News::Ended(_)) {
                    self.show_warnings();
                }
                if let Some(news) = self.models.handle_news(child, news) {
                    self.tell(Input::Model(child, news));
                }
            }
            Notice::SupervisorEnd(status) => {
                if let Some(gone) = self.supervisor.as_mut().and_then(|it| it.handle_end(status)) {
                    self.supervisor = None;
                    self.tell(gone);
                }
            }
            Notice::MoveWanted(request, mover) => match self.core.start_move(monotonic(), &request)
            {
                Ok(()) => {
                    self.mover = Some(mover);
                    self.obey();
                }
                Err(answer) => mover.answer(answer),
            },
            Notice::StatusWanted(reply) => self.handle_asker(reply),
        }
    }

    fn tick(&mut self) {
        let silent = self.supervisor.as_mut().is_some_and(supervisor::Supervisor::probe);
        self.tell(Input::Tick { silent });
        if self.mover.as_ref().is_some_and(moves::Mover::has_gone) {
            self.tell(Input::MoveCalledOff);
        }
        self.answer_if_overdue();
        self.show_warnings();
    }

    fn show_warnings(&mut self) {
        self.models.poll_warnings().into_iter().for_each(|line| self.watch.progress.note(line));
    }

    fn sample(&mut self) {
        self.tell(Input::StatusWanted);
        let under_way = self.core.is_under_way();
        let (watch, status) = self.refresh_status();
        watch.sample(status, under_way);
    }

    fn tell(&mut self, input: Input<Channel>) {
        self.core.handle(monotonic(), input);
        self.obey();
    }

    fn obey(&mut self) {
        while let Some(action) = self.core.poll_action() {
            self.folder.await_permit();
            self.carry_out(action);
        }
    }

    fn carry_out(&mut self, action: Action<Channel>) {
        match action {
            Action::StartSupervisor(child, settings) => {
                match self.spawn_supervisor(child, settings) {
                    Ok(supervisor) => self.supervisor = Some(supervisor),
                    Err(error) => {
                        let why = format!("cannot start the supervisor: {error}");
                        self.tell(Input::NotStarted(child, why));
                    }
                }
            }
            Action::StartModel { child, federate, place, avoid } => {
                let federation = self.core.federation();
                let environment = self.entrances.environment(federation, federate);
                let order = process::Order { child, federate, place, avoid, environment };
                let checked = self.inputs.check_for(&federation.federates[federate.index()].name);
                if let Err(why) = checked.and_then(|()| self.models.start(federation, &order)) {
                    self.tell(Input::NotStarted(child, why));
                }
            }
            Action::Kill(child) => match self.supervisor.as_ref().filter(|it| it.child == child) {
                Some(supervisor) => supervisor.kill(),
                None => self.models.kill(child),
            },
            Action::Interrupt(child) => {
                self.models.signaller(child).inspect(|send| send(Signal::SIGINT));
            }
            Action::Command(command) => {
                if let Some(supervisor) = &self.supervisor {
                    supervisor.send(command);
                }
            }
            Action::RemoveStore => drop(fs::remove_dir_all(self.folder.path().join(STORE))),
            Action::CloseSeat(id) => {
                self.entrances.gateway(id).inspect(|it| it.close("this federate has left the run"));
            }
            Action::CutOffSeat(id) => {
                self.entrances.gateway(id).inspect(|it| it.cut_off("its process has ended"));
            }
            Action::Answer(answer) => {
                let last = !matches!(answer, Answer::Progress(_));
                if let Some(mover) = &self.mover {
                    mover.answer(answer);
                }
                self.mover.take_if(|_| last);
            }
            Action::Inject(fault, victim) => self.inject(&fault, victim),
            Action::StatusTaken(asked_for) => {
                self.watch.record(self.core.status());
                if asked_for {
                    self.answer_if_fresh();
                }
            }
            Action::SaveLosses(names) => {
                if let Err(error) = self.folder.write_losses(&names) {
                    self.core.abort(format!("{error:#}; make room on the disk, then resume"));
                }
            }
            Action::Note(line) => self.watch.progress.note(line),
        }
    }

    fn inject(&mut self, fault: &Fault, victim: Option<Whom>) {
        if victim == Some(Whom::Launcher) {
            let (watch, status) = self.refresh_status();
            watch.save_status(status);
            self.watch.save_history();
            self.watch.progress.clear();
        }
        // First, since the fault may be this process's own death.
        self.fault_log.note(victim.and(Some(fault)));
        let Some(victim) = victim else { return };
        if let Whom::Child(child) = victim
            && let Some(send) = self.models.signaller(child)
        {
            faults::strike(fault.kind, send);
        } else if let Some(pid) = pid(victim, &self.models, self.supervisor.as_ref()) {
            // A process that has just gone needs no fault.
            faults::strike(fault.kind, move |signal| _ = kill(Pid::from_raw(pid as i32), signal));
        }
    }

    /// The status as it is now, and what shows it.
    fn refresh_status(&mut self) -> (&mut watch::Watch<'a>, &mut RunStatus) {
        let pid = |whom| pid(whom, &self.models, self.supervisor.as_ref());
        (&mut self.watch, self.core.refresh_status(pid))
    }
}

fn pid(
    whom: Whom,
    models: &process::Models<'_>,
    supervisor: Option<&supervisor::Supervisor>,
) -> Option<u32> {
    match whom {
        Whom::Launcher => Some(std::process::id()),
        Whom::Physical(pid) => Some(pid),
        Whom::Child(child) => {
            supervisor.filter(|it| it.child == child).map(|it| it.pid).or(models.pid(child))
        }
    }
}
