//! A remote model as its launcher sees it, and the launcher's end of the line.

use std::{
    fs::File,
    io::{self, Write},
    os::unix::process::{CommandExt, ExitStatusExt},
    process::{ExitStatus, Stdio},
    sync::{Arc, Mutex},
    time::Duration,
};

use nix::sys::signal::Signal;
use standfast_link::{
    Bell, Waiter,
    control::{self, Attachment, Receiver, Sender, ToModel},
};

use crate::{
    Carrier, Gateway, Job,
    lanes::Lanes,
    line::Side,
    lock,
    message::{Message, out_of_turn},
    output::Log,
    spawn,
    warden::Warden,
};

/// More signals than this, for an agent that is cut off, are dropped.
const MOST_SIGNALS: usize = 64;

/// What becomes of a remote model.
pub enum News {
    /// Its agent has not connected yet, after several seconds.
    Overdue,
    /// Its process has started.
    Started {
        /// What the host calls itself.
        host: String,
        /// On that host.
        pid: u32,
    },
    /// It wants a new link through this channel, as it does again after each reconnection.
    Knocked(io::Result<Sender<ToModel>>),
    /// The connection is gone, for this reason. The agent may yet make another.
    CutOff(String),
    /// It has.
    Reconnected,
    /// The last event. Nothing that the agent still sends has any effect.
    Ended(End),
}

/// How a remote model has ended.
#[derive(Debug)]
pub enum End {
    /// Its process has, and all that it printed is in the logs.
    Exited(ExitStatus),
    /// Its agent has not been heard for so long.
    Silent(Duration),
    /// Its agent has died, and its carrier has ended so.
    Abandoned(ExitStatus),
    /// By [`Remote::fence`].
    Fenced,
}

/// Where the output goes.
pub struct Logs {
    /// The model's standard output and error.
    pub model: [File; 2],
    /// All that the carrier and the agent print.
    pub carrier: File,
}

/// A handle on a model that runs under an agent.
#[derive(Clone)]
pub struct Remote {
    station: Arc<Mutex<Station>>,
    carrier_pid: u32,
}

impl Remote {
    /// Starts `carrier` from this thread, and has its agent run `job`. `tell` is called on
    /// another thread.
    pub fn launch(
        gateway: &Gateway,
        carrier: Carrier,
        job: Job,
        logs: Logs,
        tell: impl Fn(News) + Send + 'static,
    ) -> io::Result<Self> {
        let (timeout, Carrier { mut command, scheduled }) = (job.timeout, carrier);
        let (briefing, admission) = gateway.admit(job)?;
        let (briefing, (control, attachments)) = (briefing.to_line()?, control::channel()?);
        let station = Arc::new(Mutex::new(Station::new(control, logs.model)));
        let attached = station.clone();
        spawn("attachments", move || attach(&attachments, &attached))?;

        command.stdin(Stdio::piped()).stdout(logs.carrier.try_clone()?).stderr(logs.carrier);
        // Ctrl-C is for the launcher.
        let mut child = command.process_group(0).spawn().inspect_err(|_| lock(&station).close())?;
        let (carrier_pid, input) = (child.id(), child.stdin.take().map(Arc::new));
        // It may not fit the pipe, and a queued job reads nothing. The warden keeps the pipe open.
        let briefed = input.clone();
        let warden = Warden::new(station.clone(), admission, (child, input), scheduled, timeout);
        spawn("briefing", move || drop(briefed.map(|input| (&*input).write_all(&briefing))))?;
        spawn("warden", move || warden.run(tell))?;
        Ok(Self { station, carrier_pid })
    }

    /// The process id of its `ssh` or `srun`.
    pub fn carrier_pid(&self) -> u32 {
        self.carrier_pid
    }

    /// Signals the model's process group, as soon as the agent can be reached.
    pub fn signal(&self, signal: Signal) {
        let mut station = lock(&self.station);
        if station.signals.len() < MOST_SIGNALS {
            station.signals.push(signal);
        }
        station.wake();
    }

    /// Cuts the model off at once, and has its agent end it. [`News::Ended`] follows.
    pub fn fence(&self) {
        let mut station = lock(&self.station);
        (station.fenced, station.lanes) = (true, Lanes::default());
        station.wake();
    }
}

/// Takes up each link that a supervisor offers, as a model would.
fn attach(attachments: &Receiver<ToModel>, station: &Mutex<Station>) {
    let mut newest = None;
    while let Some(message) = attachments.receive() {
        if let ToModel::Attach(attachment) = message
            && newest < Some(attachment.epoch)
        {
            newest = Some(attachment.epoch);
            let mut station = lock(station);
            station.offer = Some(attachment);
            station.wake();
        }
    }
}

pub struct Station {
    /// For the warden to pass on, since no lock may be held meanwhile.
    pub events: Vec<News>,
    pub started: bool,
    pub exit: Option<ExitStatus>,
    pub fenced: bool,
    /// What this connection has heard, and said.
    knocked: bool,
    told_fence: bool,
    control: Option<Sender<ToModel>>,
    offer: Option<Attachment>,
    epoch: u64,
    lanes: Lanes,
    waiter: Arc<Waiter>,
    signals: Vec<Signal>,
    logs: [Log<File>; 2],
}

impl Station {
    fn new(control: Sender<ToModel>, logs: [File; 2]) -> Self {
        Self {
            events: Vec::new(),
            started: false,
            exit: None,
            fenced: false,
            knocked: false,
            told_fence: false,
            control: Some(control),
            offer: None,
            epoch: 0,
            lanes: Lanes::default(),
            waiter: Arc::new(Waiter::new(Bell::private(), Bell::private())),
            signals: Vec::new(),
            logs: logs.map(Log::new),
        }
    }

    /// Lets go of the control channel, so that the thread which reads it can end.
    pub fn close(&mut self) {
        self.control = None;
    }
}

impl Side for Station {
    fn handle(&mut self, message: Message<'_>) -> io::Result<()> {
        match message {
            Message::Beat => {}
            Message::Output(stream, offset, bytes) => {
                self.logs
                    .get_mut(stream as usize)
                    .ok_or_else(out_of_turn)?
                    .handle(offset, bytes)?;
                self.wake();
            }
            _ if self.fenced => {}
            Message::Started(host, pid) => {
                if !std::mem::replace(&mut self.started, true) {
                    self.events.push(News::Started { host, pid });
                }
            }
            Message::Knocked(unfit) => {
                let control = self.control.clone().ok_or_else(out_of_turn)?;
                let knock = unfit.map_or(Ok(control), |why| Err(io::Error::other(why)));
                // The knock brings a new link, so one from before it would only be dropped again.
                (self.knocked, self.offer) = (true, None);
                self.events.push(News::Knocked(knock));
            }
            Message::Exited(status) => {
                (self.exit, self.fenced) = (Some(ExitStatus::from_raw(status)), true);
                self.wake();
            }
            other => {
                if self.lanes.handle(other)? {
                    self.wake();
                }
            }
        }
        Ok(())
    }

    fn poll(&mut self, out: &mut Vec<u8>) -> io::Result<()> {
        if self.fenced {
            if !std::mem::replace(&mut self.told_fence, true) {
                Message::Fence.append_to(out);
            }
            return Ok(());
        }
        for signal in self.signals.drain(..) {
            Message::Signal(signal as i32).append_to(out);
        }
        if let Some(Attachment { link, hub, coupled, .. }) = self.offer.take_if(|_| self.knocked) {
            self.epoch += 1;
            self.lanes = Lanes::lower(self.epoch, link.lower().map_err(io::Error::other)?);
            self.waiter = Arc::new(Waiter::for_runtime(link.lower_bell, hub));
            Message::Attach(self.epoch, coupled).append_to(out);
        }
        (0..).zip(&mut self.logs).for_each(|(stream, log)| log.poll(stream, out));
        self.lanes.poll(out).map_err(io::Error::other)
    }

    fn waiter(&self) -> &Arc<Waiter> {
        &self.waiter
    }

    fn hang_up(&mut self) {
        (self.lanes, self.knocked, self.told_fence) = (Lanes::default(), false, false);
    }
}
