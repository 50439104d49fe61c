//! Keeping an eye on the run: sampling its status, and feeding the bar, the page and the warnings.

use std::{
    net::{Ipv4Addr, TcpListener},
    time::{Duration, Instant},
};

use anyhow::{Context, Result};
use standfast_monitor::{
    Meter, Server,
    diagnosis::{Change, Stalls},
    forecast::{JournalGrowth, Pace},
    terminal::Progress,
    words,
};
use standfast_run::{
    History, RunFolder, bad_input,
    federation::Federation,
    status::{RunState, RunStatus},
};

/// Samples come quickly at first, so that a short run has a history too.
const SAMPLE_EVERY: [Duration; 2] = [Duration::from_millis(5), Duration::from_millis(500)];
const SAVE_HISTORY_EVERY: [f64; 2] = [0.5, 30.0];
/// A longer gap means that the launcher itself was suspended, which is nobody's stall.
const LONGEST_GAP: Duration = Duration::from_secs(2);

/// The options that ask for the live page.
#[derive(clap::Args)]
pub struct MonitorArgs {
    /// Serve a live page, and Prometheus metrics at /metrics, on 127.0.0.1
    #[arg(long)]
    monitor: bool,
    /// Serve them on this port [default: a free one]
    #[arg(long, value_name = "PORT")]
    monitor_port: Option<u16>,
}

impl MonitorArgs {
    /// Takes the port, if a page is wanted.
    pub fn bind(&self) -> Result<Option<TcpListener>> {
        let bind = |port| {
            TcpListener::bind((Ipv4Addr::LOCALHOST, port)).map_err(|error| {
                bad_input(format!(
                    "cannot listen on port {port}: {error}; choose another --monitor-port"
                ))
            })
        };
        self.monitor_port.or(self.monitor.then_some(0)).map(bind).transpose()
    }
}

pub struct Watch<'a> {
    /// When the next sample is.
    pub due: Instant,
    pub progress: Progress,
    folder: &'a RunFolder,
    server: Option<Server>,
    /// The seconds since the launch, and when they were last counted.
    clock: (f64, Instant),
    /// The run's state, and since when.
    phase: (RunState, Instant),
    /// The calls that the models had made, and since when.
    calls: (u64, Instant),
    history: History,
    /// The clock when the history was last added to, and when it was last saved.
    recorded: f64,
    history_saved: f64,
    /// The status on disk, and when that was last brought up to date.
    saved: (RunStatus, Instant),
    pace: Pace,
    stalls: Stalls,
    journal: JournalGrowth,
}

impl<'a> Watch<'a> {
    pub fn new(
        folder: &'a RunFolder,
        federation: &Federation,
        page: Option<TcpListener>,
    ) -> Result<Self> {
        let server = page.map(|listener| Server::start(listener, folder.path())).transpose();
        let now = Instant::now();
        Ok(Self {
            due: now,
            progress: Progress::new(federation.end_time.is_some()),
            folder,
            server: server.context("cannot serve the page")?,
            clock: (0.0, now),
            phase: (RunState::Starting, now),
            calls: (0, now),
            history: folder.history(),
            recorded: 0.0,
            history_saved: 0.0,
            saved: (RunStatus::default(), now),
            pace: Pace::default(),
            stalls: Stalls::new(federation.runtime.stall_warning),
            journal: JournalGrowth::default(),
        })
    }

    /// Publishes the first status.
    pub fn begin(&mut self, status: &mut RunStatus) {
        status.monitor = self.server.as_ref().map(Server::url);
        self.save_status(status);
        self.show(status);
        if let Some(url) = &status.monitor {
            self.progress.note(format_args!("watch it at {url}"));
        }
    }

    /// Acts on the last status, which is all there is if the supervisor hangs. Only a run that is
    /// `under_way` gets warnings.
    pub fn sample(&mut self, status: &mut RunStatus, under_way: bool) {
        let now = self.now();
        if self.phase.0 != status.state {
            self.phase = (status.state, Instant::now());
        }
        let calls = status.federates.iter().map(|federate| federate.calls).sum();
        if self.calls.0 != calls || status.state != RunState::Running {
            self.calls = (calls, Instant::now());
        }
        // A status wakes five threads, and costs the supervisor more in a large federation.
        let gap = (self.phase.1.elapsed() / 16)
            .max(self.calls.1.elapsed())
            .max(Duration::from_millis(status.federates.len() as u64));
        self.due = Instant::now() + gap.clamp(SAMPLE_EVERY[0], SAMPLE_EVERY[1]);

        if under_way {
            self.warn(now, status);
        }
        status.rate =
            self.pace.observe(now, status.time().as_f64()).filter(|_| status.stall.is_none());
        self.progress.update(status);
        self.show(status);
        if self.saved.1.elapsed() >= SAMPLE_EVERY[1] {
            self.saved.1 = Instant::now();
            self.save_status(status);
        }
        let gap = (now / 10.0).clamp(SAVE_HISTORY_EVERY[0], SAVE_HISTORY_EVERY[1]);
        if now - self.history_saved >= gap {
            self.save_history();
        }
    }

    /// Adds a status that has just come in to the history.
    pub fn record(&mut self, status: &RunStatus) {
        let now = self.now();
        self.history.record(now - std::mem::replace(&mut self.recorded, now), status);
    }

    /// Leaves the status on disk for after a crash. A full disk is the supervisor's to report.
    pub fn save_status(&mut self, status: &RunStatus) {
        if self.saved.0 != *status && self.folder.write_status(status, false).is_ok() {
            self.saved.0 = status.clone();
        }
    }

    /// Only the report needs it, so a failure is no reason to disturb the run.
    pub fn save_history(&mut self) {
        self.history_saved = self.now();
        let _ = self.folder.write_history(&self.history);
    }

    /// Publishes the last status.
    pub fn end(mut self, status: &RunStatus) {
        self.progress.clear();
        if let Err(error) = self.folder.write_status(status, true) {
            self.progress.note(format_args!("warning: {error:#}"));
        }
        self.save_history();
        self.show(status);
        if let Some(server) = self.server {
            server.linger();
        }
    }

    fn now(&mut self) -> f64 {
        let (seconds, counted) = self.clock;
        self.clock = (seconds + counted.elapsed().min(LONGEST_GAP).as_secs_f64(), Instant::now());
        self.clock.0
    }

    fn warn(&mut self, now: f64, status: &mut RunStatus) {
        match self.stalls.observe(now, status) {
            Some(Change::Began(stall)) => {
                let mut measured = status.clone();
                Meter::default().read_processes(&mut measured);
                let why = status.stall.insert(stall.explain(now, &measured));
                self.progress.note(format_args!("warning: {why}"));
            }
            Some(Change::Ended(seconds)) => {
                status.stall = None;
                self.progress.note(format_args!("moving again after {}", words::duration(seconds)));
            }
            None => {}
        }
        let free_bytes = || Meter::free_bytes(self.folder.path());
        if let Some(warning) = self.journal.observe(now, status, free_bytes) {
            self.progress.note(format_args!("warning: {warning}"));
        }
    }

    fn show(&self, status: &RunStatus) {
        self.server.iter().for_each(|server| server.show(status, &self.history));
    }
}
