//! One client: its session, and the connection that carries it for now.

use std::{
    io,
    net::{Shutdown, TcpStream},
    sync::{Arc, Mutex, MutexGuard, TryLockError, Weak},
    thread,
    time::{Duration, Instant},
};

use super::{
    MAX_FRAME_BYTES, Notice, STRANGER_FRAME_BYTES, Shared, lock, seat::LinkSlot, tenancy::Tenancy,
    transport::Transport,
};
use crate::{
    callbacks,
    frame::{Decoder, Frame, Kind, Malformed, Number},
    refusal::{Refusal, Result},
    schema::{Push, Service},
    session::{Denial, Request, Session},
    wire::{Message, Writer},
};

/// Output is written when there is this much, or no more to come.
const BATCH_BYTES: usize = 64 << 10;
/// So many calls without a seat end a session. That bounds its guesses at the password, and the
/// responses that are kept for it.
const MAX_STRAY_CALLS: u32 = 16;

pub(super) struct Client {
    pub id: u64,
    pub shared: Arc<Shared>,
    /// Held during calls and writes, which can block.
    pub state: Mutex<State>,
    /// What others need meanwhile.
    standing: Mutex<Standing>,
    socket: Mutex<Weak<TcpStream>>,
}

pub(super) enum Standing {
    /// It must connect by then.
    New(Instant),
    Seated(Arc<LinkSlot>),
    /// It must terminate, or connect again, by then.
    Left(Instant),
}

pub(super) struct State {
    session: Session,
    pub connection: Connection,
    pub tenancy: Option<Tenancy>,
    /// It has a thread that pushes callbacks.
    pub attended: bool,
    stray_calls: u32,
    scratch: Writer,
}

pub(super) enum Connection {
    Open(Arc<TcpStream>, Transport),
    /// Since when, and why.
    Broken(Instant, String),
    /// The session is over.
    Ended,
}

impl Client {
    pub fn new(shared: &Arc<Shared>, id: u64, session: Session, deadline: Instant) -> Arc<Self> {
        let connection = Connection::Broken(Instant::now(), String::new());
        let (tenancy, attended, stray_calls, scratch) = Default::default();
        Arc::new(Self {
            id,
            shared: shared.clone(),
            state: State { session, connection, tenancy, attended, stray_calls, scratch }.into(),
            standing: Standing::New(deadline).into(),
            socket: Mutex::default(),
        })
    }

    pub fn set_standing(&self, standing: Standing) {
        *lock(&self.standing) = standing;
    }

    /// `None` while it is seated.
    pub fn deadline(&self) -> Option<Instant> {
        match *lock(&self.standing) {
            Standing::New(deadline) | Standing::Left(deadline) => Some(deadline),
            Standing::Seated(_) => None,
        }
    }

    pub fn slot(&self) -> Option<Arc<LinkSlot>> {
        match &*lock(&self.standing) {
            Standing::New(_) | Standing::Left(_) => None,
            Standing::Seated(slot) => Some(slot.clone()),
        }
    }

    /// Whether it is seated, or has been and may yet come to hear that its session is over.
    pub fn is_leaving(&self) -> bool {
        match *lock(&self.standing) {
            Standing::New(_) => false,
            Standing::Seated(_) => true,
            Standing::Left(until) => Instant::now() < until,
        }
    }

    /// Has the thread that pushes callbacks look around.
    pub fn ring(&self) {
        self.slot().inspect(|slot| slot.ring());
    }

    /// Breaks its connection, which frees any thread that is blocked on it.
    pub fn hang_up(&self) {
        lock(&self.socket).upgrade().map(|socket| socket.shutdown(Shutdown::Both));
    }

    /// Moves the session to a connection, whose `first` frame opened it or asks to resume it.
    pub fn adopt(
        &self,
        socket: &Arc<TcpStream>,
        transport: Transport,
        first: Frame<'_>,
        deadline: Instant,
    ) -> io::Result<()> {
        self.hang_up();
        let mut state = self.await_turn(socket, deadline)?;
        let overdue = self.deadline().is_some_and(|deadline| deadline <= Instant::now());
        if overdue || matches!(state.connection, Connection::Ended) {
            let denied = transport.deny(Denial::UnknownSession, first.header);
            lock(&self.shared.sessions).remove(&self.id);
            return Err(denied);
        }
        if first.header.kind == Kind::ResumeRequest
            && let Err(denial) = state.session.resume(first)
        {
            // The session lives on, as this may be an old request that a newer one has overtaken.
            drop(state);
            return Err(transport.deny(denial, first.header));
        }
        *lock(&self.socket) = Arc::downgrade(socket);
        state.connection = Connection::Open(socket.clone(), transport);
        Ok(())
    }

    /// A call can hold the state for any time, and those who try to resume must not pile up.
    fn await_turn(
        &self,
        socket: &Arc<TcpStream>,
        deadline: Instant,
    ) -> io::Result<MutexGuard<'_, State>> {
        loop {
            match self.state.try_lock() {
                Ok(state) => return Ok(state),
                Err(TryLockError::Poisoned(poisoned)) => return Ok(poisoned.into_inner()),
                Err(_) if Instant::now() < deadline && self.shared.is_stranger(socket) => {
                    thread::sleep(Duration::from_millis(2));
                }
                Err(_) => return Err(io::Error::other("its session is busy with a call")),
            }
        }
    }

    /// Acts on what `socket` has brought, and says whether that still carries the session.
    pub fn handle_bytes(
        self: &Arc<Self>,
        socket: &Arc<TcpStream>,
        raw: &[u8],
        decoder: &mut Decoder,
    ) -> io::Result<bool> {
        let mut state = lock(&self.state);
        let limit = state.frame_limit();
        let Some(transport) = state.transport_of(socket) else { return Ok(false) };
        transport.feed(raw, decoder, limit)?;
        while state.transport_of(socket).is_some() {
            let handled = match decoder.poll(state.frame_limit()) {
                Ok(None) => break,
                Ok(Some(frame)) => self.handle_frame(&mut state, frame),
                Err(malformed) => Err(malformed),
            };
            // A resume would only bring the same frame again.
            if let Err(malformed) = handled {
                self.end(&mut state, &format!("it broke the protocol: {malformed}"));
            }
            if state.session.output.len() >= BATCH_BYTES {
                state.flush();
            }
        }
        // Callbacks that a call has set aside ring no bell.
        if self.push_callbacks(&mut state) {
            self.ring();
        }
        Ok(state.transport_of(socket).is_some())
    }

    pub fn handle_break(&self, socket: &Arc<TcpStream>, error: &io::Error) {
        let mut state = lock(&self.state);
        if state.transport_of(socket).is_some() {
            state.connection = Connection::Broken(Instant::now(), describe(error));
        }
    }

    fn handle_frame(
        self: &Arc<Self>,
        state: &mut State,
        frame: Frame<'_>,
    ) -> Result<(), Malformed> {
        match state.session.handle_frame(frame)? {
            None => {}
            Some(Request::Call(number, call)) => {
                self.handle_call(state, number, call);
                state.stray_calls = if state.tenancy.is_some() { 0 } else { state.stray_calls + 1 };
                if state.stray_calls == MAX_STRAY_CALLS {
                    return Err(Malformed(format!("{MAX_STRAY_CALLS} calls came unconnected")));
                }
            }
            Some(Request::CallbackDone) => {
                state.tenancy.iter_mut().for_each(|it| it.ambassador.handle_callback_done());
            }
            Some(Request::Terminate) => {
                state.session.terminate();
                let why = "it ended its session without resigning";
                self.finish(state, why, Transport::close);
                lock(&self.shared.sessions).remove(&self.id);
            }
        }
        Ok(())
    }

    fn handle_call(self: &Arc<Self>, state: &mut State, number: Number, call: &[u8]) {
        let mut response = std::mem::take(&mut state.scratch);
        if let Err(refusal) = self.serve(state, call, &mut response) {
            response.0.clear();
            refusal.write(&mut response);
        }
        state.session.respond(number, &response.0);
        response.0.clear();
        state.scratch = response;
        let Some(Tenancy { id, ambassador, .. }) = &mut state.tenancy else { return };
        if let Some(report) = ambassador.take_report() {
            state.session.push(&report);
        }
        if let Some(name) = ambassador.joined_as.take() {
            (self.shared.notify)(Notice::Joined(*id, name));
        }
    }

    fn serve(self: &Arc<Self>, state: &mut State, call: &[u8], out: &mut Writer) -> Result<()> {
        let (number, arguments) = Message::parse(call)?.alternative().unwrap_or_default();
        let service = Service::numbered(number)
            .ok_or_else(|| Refusal::unsupported(format_args!("the call numbered {number}")))?;
        let (arguments, mut outcome) = (Message::parse(arguments)?, Ok(()));
        out.message(number + 1, |out| {
            outcome = match &mut state.tenancy {
                _ if service < Service::Disconnect => self.connect(state, service, arguments, out),
                _ if service == Service::Disconnect => self.disconnect(state),
                Some(tenancy) => tenancy.ambassador.serve(service, arguments, out),
                None => Err(Refusal::new("NotConnected", "connect first")),
            };
            out
        });
        outcome
    }

    /// Writes a batch of callbacks after any other output, and says whether more may be ready.
    /// Without a connection they stay where they are, which is bounded and durable.
    pub fn push_callbacks(&self, state: &mut State) -> bool {
        let mut more = matches!(state.connection, Connection::Open(..));
        while more && state.session.output.len() < BATCH_BYTES {
            let State { tenancy, session, scratch, .. } = &mut *state;
            match tenancy.as_mut().map(|it| it.ambassador.poll_callback(scratch)) {
                Some(Ok(true)) => session.push(&scratch.0),
                Some(Ok(false)) | None => more = false,
                Some(Err(refusal)) => {
                    self.end(state, &refusal.detail);
                    more = false;
                }
            }
            state.scratch.0.clear();
        }
        state.flush();
        more
    }

    /// Ends the session from this side, and tells the client why if it listens.
    pub fn end(&self, state: &mut State, why: &str) {
        let mut farewell = Writer::default();
        callbacks::write(&mut farewell, Push::ConnectionLost, &[&why.to_owned()]);
        state.session.push(&farewell.0);
        // One that is told still tries to resume, and its calls block until that is denied.
        if !self.finish(state, why, drop) {
            lock(&self.shared.sessions).remove(&self.id);
        }
    }

    /// Says whether the client has been sent all that there was for it.
    fn finish(&self, state: &mut State, why: &str, hang_up: fn(Transport)) -> bool {
        state.flush();
        let transport = match std::mem::replace(&mut state.connection, Connection::Ended) {
            Connection::Open(_, transport) => Some(transport),
            _ => None,
        };
        let told = transport.map(hang_up).is_some();
        self.vacate(state, why);
        told
    }
}

impl State {
    fn frame_limit(&self) -> usize {
        if self.tenancy.is_some() { MAX_FRAME_BYTES } else { STRANGER_FRAME_BYTES }
    }

    fn transport_of(&mut self, socket: &Arc<TcpStream>) -> Option<&mut Transport> {
        match &mut self.connection {
            Connection::Open(own, transport) if Arc::ptr_eq(own, socket) => Some(transport),
            _ => None,
        }
    }

    fn flush(&mut self) {
        let output = &mut self.session.output;
        if let Connection::Open(_, transport) = &mut self.connection
            && !output.is_empty()
            && let Err(error) = transport.send(output)
        {
            self.connection = Connection::Broken(Instant::now(), describe(&error));
        }
        output.clear();
        output.shrink_to(2 * BATCH_BYTES);
        self.scratch.0.shrink_to(BATCH_BYTES);
    }
}

fn describe(error: &io::Error) -> String {
    match error.kind() {
        io::ErrorKind::UnexpectedEof => "its connection was closed".into(),
        io::ErrorKind::TimedOut => "it fell silent".into(),
        _ => format!("its connection broke ({error})"),
    }
}
