//! The federate: its connection, and the way of every call and callback.

use std::{collections::VecDeque, fmt::Display, process::ExitCode, time::Duration};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};
use standfast_hla::{
    AttributeHandle, Call, Callback, Exception, ExceptionKind, Format, LogicalTime, Packed, Reply,
    Values,
};
use standfast_link::control::Setup;

use crate::{
    Error, Params, Result,
    bulk::{Candidate, Run},
    checkpoint::Restoration,
    host::{Host, Launched},
    mirror::Mirror,
    owner,
    record::Columns,
    saving::{Saving, Stage},
    stream::{Break, Divergence, Stream},
    timestamps::{Warnings, rounded},
    window::{Lease, Unreported},
};

/// Callbacks pile up only while the model waits for a particular one.
const MAX_SET_ASIDE: usize = 1 << 23;

/// Joins the federation, runs `model` and resigns. If it fails, prints why and does not resign,
/// so that the run can go on from there once the fault is fixed.
pub fn run<E: Display>(model: impl FnOnce(&mut Federate) -> Result<(), E>) -> ExitCode {
    let outcome = join().map_err(|error| error.to_string()).and_then(|mut fed| {
        let outcome = model(&mut fed).map_err(|error| error.to_string());
        // A forked child that comes back here just ends.
        let resigned = outcome.and_then(|()| match owner::is_copy() {
            true => Ok(()),
            false => fed.resign().map_err(|error| error.to_string()),
        });
        resigned.map_err(|why| format!("{} at time {}: {why}", fed.name(), fed.logical_time()))
    });
    outcome.map_or_else(
        |why| {
            eprintln!("error: {why}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

/// Joins the federation of the federation file, under the name that it gives this model. End
/// with [`Federate::resign`]: a model that ends without resigning has failed.
pub fn join() -> Result<Federate> {
    let mut fed = Federate::connect()?;
    fed.join_from_file()?;
    Ok(fed)
}

/// A model's connection to the RTI: a virtual federate.
///
/// It has the few calls that most models need, and each HLA service under its standard name.
/// Classes, attributes and parameters may be given by name or by handle.
///
/// It belongs to the process that connected. In a forked child, its calls give [`Error::Usage`].
pub struct Federate {
    pub(crate) setup: Setup,
    params: Params,
    pub(crate) stream: Stream,
    pub(crate) session: Session,
    pub(crate) restoration: Restoration,
    /// As many as the last advance returned.
    pub(crate) events_expected: usize,
    /// The values of the last update, whose memory the next one uses.
    pub(crate) spare_values: Values<AttributeHandle>,
    pub(crate) warnings: Warnings,
    pub(crate) unreported: Unreported,
    /// Set once the connection is over.
    broken: Option<Error>,
}

/// What a checkpoint or a save holds besides the model's state. The order of its fields is a file
/// format, whose versions [`stored`](crate::stored) keeps apart.
#[derive(Serialize, Deserialize)]
pub(crate) struct Session {
    /// Set while joined.
    pub mirror: Option<Mirror>,
    /// Callbacks that came while the model waited for another.
    #[serde(with = "crate::checkpoint::packed")]
    pub set_aside: VecDeque<Callback>,
    pub resigned_at: Option<LogicalTime>,
    pub objects_registered: u64,
    pub columns: Columns,
    pub rng: ChaCha8Rng,
    pub reports_callbacks: bool,
    pub run: Run,
    pub saving: Saving,
    pub callbacks_disabled: bool,
    /// Format 1 has no windows.
    #[serde(default, skip_serializing_if = "Lease::is_none")]
    pub lease: Lease,
    /// The messages in its window that it has yet to reach.
    #[serde(default, skip_serializing_if = "VecDeque::is_empty")]
    pub previews: VecDeque<(LogicalTime, Packed)>,
}

impl Federate {
    /// HLA's `connect`, for a model that creates or joins federations by itself. Most use [`run`].
    pub fn connect() -> Result<Self> {
        let (host, setup) = Launched::connect()?;
        Self::connect_with(Box::new(host), setup).inspect(Self::start_trace)
    }

    #[doc(hidden)]
    pub fn connect_with(host: Box<dyn Host>, setup: Setup) -> Result<Self> {
        let params = Params::parse(&setup.params)?;
        let (stream, checkpoint) = Stream::open(host, &setup.name)?;
        let session = Session {
            mirror: None,
            set_aside: VecDeque::new(),
            resigned_at: None,
            objects_registered: 0,
            columns: Columns::default(),
            rng: ChaCha8Rng::from_seed(params.seed_for(&setup.name)),
            reports_callbacks: false,
            run: Run::default(),
            saving: Saving::default(),
            callbacks_disabled: false,
            lease: Lease::None,
            previews: VecDeque::new(),
        };
        let restoration = Restoration::Possible;
        let mut fed = Self {
            setup,
            params,
            stream,
            session,
            restoration,
            events_expected: 0,
            spare_values: Vec::new(),
            warnings: Warnings::default(),
            unreported: Unreported::default(),
            broken: None,
        };
        checkpoint.map_or(Ok(()), |checkpoint| fed.load(&checkpoint))?;
        Ok(fed)
    }

    #[doc(hidden)]
    pub fn join_from_file(&mut self) -> Result<()> {
        if matches!(self.restoration, Restoration::Possible) {
            let Setup { name, federation, .. } = self.setup.clone();
            self.join_federation_execution(&name, &name, &federation, &[])?;
            self.restoration = Restoration::Possible;
        }
        Ok(())
    }

    /// The rules by which the library makes its calls: those under which this model made its first
    /// call in this run. They are never newer than the run's format.
    #[doc(hidden)]
    #[inline]
    pub fn format(&self) -> Format {
        self.stream.format()
    }

    /// This federate's name in the federation file.
    pub fn name(&self) -> &str {
        &self.setup.name
    }

    /// The name of the federation file's federation.
    pub fn federation(&self) -> &str {
        &self.setup.federation
    }

    /// The federation file's `[params]`, with this federate's own and `--set` applied.
    pub fn params(&self) -> &Params {
        &self.params
    }

    /// The federation file's `end_time`.
    pub fn end_time(&self) -> Option<f64> {
        self.logical_end_time().map(rounded)
    }

    /// The same, exact also for `HLAinteger64Time`.
    pub fn logical_end_time(&self) -> Option<LogicalTime> {
        let whole = self.setup.whole_end_time.filter(|_| self.format() >= Format::V2);
        whole.map(LogicalTime::from).or(self.setup.end_time.map(LogicalTime::from))
    }

    /// The granted time.
    pub fn time(&self) -> f64 {
        rounded(self.logical_time())
    }

    /// The granted time, exact also for `HLAinteger64Time`.
    pub fn logical_time(&self) -> LogicalTime {
        let joined = self.session.mirror.as_ref().map(|mirror| mirror.clock.time());
        joined.or(self.session.resigned_at).unwrap_or(LogicalTime::Float(0.0))
    }

    /// A generator seeded from the parameter `seed` and this federate's name. It is the same in
    /// every run and replay, and checkpoints include it.
    pub fn rng(&mut self) -> &mut (impl rand::Rng + use<>) {
        &mut self.session.rng
    }

    #[inline]
    pub(crate) fn mirror(&self) -> Result<&Mirror, Exception> {
        self.session.mirror.as_ref().ok_or_else(not_joined)
    }

    /// The mirror, for a service that a save or a restore rules out.
    pub(crate) fn mirror_unless_saving(&self) -> Result<&Mirror, Exception> {
        self.session.saving.stage.check_free().and_then(|()| self.mirror())
    }

    #[inline]
    pub(crate) fn mirror_mut(&mut self) -> Result<&mut Mirror> {
        self.check_usable()?;
        self.session.saving.stage.check_free()?;
        Ok(self.session.mirror.as_mut().ok_or_else(not_joined)?)
    }

    /// Makes a call that the mirror can check, and does not wait.
    #[inline]
    pub(crate) fn tell(&mut self, call: &Call) -> Result<()> {
        // Before the mirror forgets the name of a deleted object.
        self.trace_call(call);
        self.mirror_mut()?.handle_call(call)?;
        self.note_sent(call);
        self.pass_on(call)
    }

    /// Makes a call that only the executive can check, and waits for its reply.
    pub(crate) fn ask(&mut self, call: &Call) -> Result<Reply> {
        if !call.is_allowed_while_saving() {
            self.session.saving.stage.check_free()?;
        }
        self.send(call)?;
        loop {
            match self.receive()? {
                Callback::Reply(reply) => return Ok(reply?),
                other => self.set_aside(other)?,
            }
        }
    }

    #[inline]
    pub(crate) fn send(&mut self, call: &Call) -> Result<()> {
        self.trace_call(call);
        self.pass_on(call)
    }

    #[inline]
    fn pass_on(&mut self, call: &Call) -> Result<()> {
        self.check_usable()?;
        let update = Candidate::of(call);
        self.end_run_unless(update.as_ref())?;
        if update.is_some_and(|update| self.session.run.offer(&update)) {
            return self.session.run.poll_full().map_or(Ok(()), |full| self.transmit(&full));
        }
        self.transmit(call)
    }

    /// Sends the gathered updates, unless the model goes on with another like them.
    #[inline]
    pub(crate) fn end_run_unless(&mut self, next: Option<&Candidate<'_>>) -> Result<()> {
        if self.session.run.goes_on_with(next) {
            return Ok(());
        }
        self.session.run.end().map_or(Ok(()), |rest| self.transmit(&rest))
    }

    #[inline]
    fn transmit(&mut self, call: &Call) -> Result<()> {
        self.report_before(call)?;
        let sent = self.stream.call(call, call.is_urgent());
        sent.map_err(|broken| self.give_up(broken))
    }

    /// The next callback as it came, waiting for at most `timeout`. The mirror has not seen it.
    #[inline]
    pub(crate) fn take_whole(&mut self, timeout: Option<Duration>) -> Result<Option<Callback>> {
        self.check_usable()?;
        if !matches!(self.session.saving.stage, Stage::Free) {
            return self.take_save_callback(timeout);
        }
        match self.session.set_aside.pop_front() {
            None => self.receive_within(timeout),
            early => Ok(early),
        }
    }

    /// The same, but reflections in bulk come one by one, as the model may act between them.
    #[inline]
    pub(crate) fn take(&mut self, timeout: Option<Duration>) -> Result<Option<Callback>> {
        loop {
            let callback = self.take_whole(timeout)?;
            let Some(Callback::ReflectInBulk { updates, envelope }) = callback else {
                return Ok(callback);
            };
            let later = self.session.set_aside.len();
            self.session.set_aside.extend(updates.iter().map(|it| it.to_reflection(&envelope)));
            self.session.set_aside.rotate_left(later);
        }
    }

    #[inline]
    pub(crate) fn receive_within(&mut self, timeout: Option<Duration>) -> Result<Option<Callback>> {
        self.end_run_unless(None)?;
        loop {
            self.report_before_waiting()?;
            let received = match timeout {
                None => self.stream.next().map(Some),
                Some(timeout) => self.stream.poll(timeout),
            };
            let Some(mut callback) = received.map_err(|broken| self.give_up(broken))? else {
                return Ok(None);
            };
            self.trace_callback(&callback);
            if matches!(callback, Callback::FederationSynchronized { .. }) {
                self.warnings.unsynchronized = false;
            }
            if self.follow_lease(&mut callback) {
                return Ok(Some(callback));
            }
        }
    }

    /// Shows the mirror a callback, and says whether the model is to get it.
    #[inline]
    pub(crate) fn accept(&mut self, callback: &mut Callback) -> bool {
        self.session.mirror.as_mut().is_some_and(|mirror| mirror.handle_callback(callback))
    }

    /// Waits for the first callback that is `wanted`. Others keep their order, for later.
    pub(crate) fn await_callback(
        &mut self,
        wanted: impl Fn(&Callback) -> bool,
    ) -> Result<Callback> {
        let wanted = |it: &_| wanted(it) || matches!(it, Callback::FederateResigned { .. });
        let early = self.session.set_aside.iter().position(wanted);
        let mut callback = match early.and_then(|index| self.session.set_aside.remove(index)) {
            Some(callback) => callback,
            None => loop {
                match self.receive()? {
                    callback if wanted(&callback) => break callback,
                    other => self.set_aside(other)?,
                }
            },
        };
        if let Callback::FederateResigned { reason } = &callback {
            self.leave();
            return Err(expelled(reason));
        }
        self.accept(&mut callback);
        Ok(callback)
    }

    #[inline]
    fn receive(&mut self) -> Result<Callback> {
        loop {
            if let Some(callback) = self.receive_within(None)? {
                return Ok(callback);
            }
        }
    }

    pub(crate) fn set_aside(&mut self, callback: Callback) -> Result<()> {
        self.session.set_aside.push_back(callback);
        if self.session.set_aside.len() <= MAX_SET_ASIDE {
            return Ok(());
        }
        let why = format!("over {MAX_SET_ASIDE} callbacks are unread; take them between calls");
        Err(self.give_up(Error::Disconnected(why).into()))
    }

    #[inline]
    pub(crate) fn check_usable(&mut self) -> Result<()> {
        owner::check()?;
        self.restoration.note_use()?;
        self.broken.clone().map_or(Ok(()), Err)
    }

    #[cold]
    pub(crate) fn give_up(&mut self, broken: Break) -> Error {
        let error = match broken {
            Break::Failed(error) => error,
            Break::Diverged(divergence) => {
                let why = self.explain(&divergence);
                self.stream.abort(&why)
            }
        };
        self.broken.insert(error).clone()
    }

    fn explain(&self, divergence: &Divergence) -> String {
        let Divergence { journaled, replayed, after_checkpoint } = divergence;
        let model = self.session.mirror.as_ref().map(|mirror| &*mirror.model);
        let describe = |call: &Option<Call>| match call {
            Some(call) => call.describe(model),
            None => "(waits for a callback)".into(),
        };
        let timing = if journaled == replayed { " (after fewer callbacks)" } else { "" };
        let suspect = match after_checkpoint {
            true => {
                "The replay began at a checkpoint, so suspect that first: any state that it \
                     leaves out, such as a counter or a generator of the model's own, has started \
                     afresh.\n"
            }
            false => "",
        };
        format!(
            "{} diverged at time {}: its replay does not repeat what it did before.\n  \
             first run: {}\n  replay:    {}{timing}\n\
             {suspect}The usual causes are an unseeded random generator, reading the clock, the order of a \
             hash map or set, and a changed model or input. Make the model repeatable, then resume \
             or start a new run.",
            self.name(),
            self.logical_time(),
            describe(journaled),
            describe(replayed),
        )
    }
}

#[cold]
pub(crate) fn expelled(reason: &str) -> Error {
    ExceptionKind::FederateNotExecutionMember.because(reason).into()
}

fn not_joined() -> Exception {
    ExceptionKind::FederateNotExecutionMember.because("join a federation first")
}
