//! The thread that hears one agent, watches its carrier, and decides when the model is lost.

use std::{
    process::{Child, ChildStdin, ExitStatus},
    sync::{Arc, Mutex},
    thread,
    time::{Duration, Instant},
};

use nix::{
    sys::signal::{Signal, kill},
    unistd::Pid,
};

use crate::{
    carrier::takes_agent_along,
    gateway::Admission,
    line::{Line, Silence},
    lock,
    remote::{End, News, Station},
    tls::TICK,
};

/// Logging in can be slow, however quick the time-out is afterwards.
const LEAST_START_TIMEOUT: Duration = Duration::from_secs(30);
/// An agent that has not connected by then is worth a word.
const OVERDUE_AFTER: Duration = Duration::from_secs(5);
/// How long an agent that is told to end, and then its carrier, are each waited for.
const GRACE: Duration = Duration::from_secs(2);

pub struct Warden {
    station: Arc<Mutex<Station>>,
    admission: Option<Admission>,
    carrier: Child,
    /// Its end tells the agent that the carrier is gone.
    _input: Option<Arc<ChildStdin>>,
    scheduled: bool,
    line: Option<Line<Station>>,
    silence: Silence,
    /// The agent has connected at some time.
    met: bool,
}

impl Warden {
    pub fn new(
        station: Arc<Mutex<Station>>,
        admission: Admission,
        (carrier, input): (Child, Option<Arc<ChildStdin>>),
        scheduled: bool,
        timeout: Option<Duration>,
    ) -> Self {
        let (admission, silence) = (Some(admission), Silence::new(timeout));
        let (line, met) = (None, false);
        Self { station, admission, carrier, _input: input, scheduled, line, silence, met }
    }

    pub fn run(mut self, tell: impl Fn(News)) {
        let end = self.watch(&tell);
        self.admission = None;
        // An agent that can hear the fence ends by itself, and so hands back what Slurm gave it.
        if let Some(mut line) = self.line.take() {
            let start = Instant::now();
            while start.elapsed() < GRACE && line.listen(&mut self.silence).is_ok() {}
            drop(line);
            self.await_carrier();
        }
        // Not SIGKILL, so that `srun` cancels its job.
        if self.carrier_status().is_none() {
            let _ = kill(Pid::from_raw(self.carrier.id() as i32), Signal::SIGTERM);
        }
        tell(News::Ended(end));
        self.await_carrier();
    }

    fn watch(&mut self, tell: &impl Fn(News)) -> End {
        let (mut looked, mut overdue) = (Instant::now(), false);
        loop {
            if let Some(Err(error)) = self.line.as_mut().map(|it| it.listen(&mut self.silence)) {
                self.line = None;
                let station = lock(&self.station);
                let news = station.started && !station.fenced;
                drop(station);
                news.then(|| tell(News::CutOff(error.to_string())));
            }
            let mut station = lock(&self.station);
            let events = std::mem::take(&mut station.events);
            let end = station.exit.map(End::Exited).or(station.fenced.then_some(End::Fenced));
            drop(station);
            events.into_iter().for_each(tell);
            if let Some(end) = end {
                return end;
            }
            if self.line.is_none() || looked.elapsed() >= TICK / 2 {
                looked = Instant::now();
                self.take_connection(tell);
                self.silence.count(TICK);
                if let Some(end) = self.verdict() {
                    return end;
                }
                if !self.met && !overdue && self.silence.length >= OVERDUE_AFTER {
                    overdue = true;
                    tell(News::Overdue);
                }
            }
        }
    }

    fn take_connection(&mut self, tell: &impl Fn(News)) {
        let wait = if self.line.is_none() { TICK } else { Duration::ZERO };
        let connection = self.admission.as_ref().map(|it| it.connections.recv_timeout(wait));
        let Some(Ok(connection)) = connection else { return };
        // The old one must have hung up before the new one speaks.
        self.line = None;
        self.line = Line::open(connection, self.station.clone()).ok();
        self.silence.end();
        if std::mem::replace(&mut self.met, true) {
            tell(News::Reconnected);
        }
    }

    fn verdict(&mut self) -> Option<End> {
        if self.line.is_some() {
            return None;
        }
        if let Some(status) = self.carrier_status()
            && (!self.met || takes_agent_along(self.scheduled, status))
        {
            return Some(End::Abandoned(status));
        }
        let due = self.met || (!self.scheduled && self.silence.length >= LEAST_START_TIMEOUT);
        (due && self.silence.is_too_long()).then_some(End::Silent(self.silence.length))
    }

    fn carrier_status(&mut self) -> Option<ExitStatus> {
        self.carrier.try_wait().unwrap_or(Some(ExitStatus::default()))
    }

    fn await_carrier(&mut self) {
        let start = Instant::now();
        while self.carrier_status().is_none() && start.elapsed() < GRACE {
            thread::sleep(TICK / 20);
        }
    }
}

impl Drop for Warden {
    fn drop(&mut self) {
        lock(&self.station).close();
        let _ = self.carrier.kill();
        let _ = self.carrier.wait();
    }
}
