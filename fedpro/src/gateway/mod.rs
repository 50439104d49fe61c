//! The server: listening sockets, and threads for each client.
//!
//! A connection's thread reads calls, carries them out and writes their responses. A seated
//! client's second thread waits for callbacks and writes them. They take turns at one lock, so
//! neither a call nor a callback is handed from one thread to another.

mod access;
mod client;
mod connection;
mod seat;
mod tenancy;
mod transport;

use std::{
    collections::{BTreeMap, VecDeque},
    io,
    net::{Shutdown, TcpStream},
    path::PathBuf,
    sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError},
    thread,
    time::{Duration, Instant},
};

pub use access::{Access, Listener};
use client::Client;
use seat::Seat;
use standfast_hla::ConnectionId;
use standfast_link::control::{Sender, ToModel};
use standfast_virtual_fed::MAX_MESSAGE_BYTES;

const MAX_FRAME_BYTES: usize = MAX_MESSAGE_BYTES + (1 << 20);
/// The largest frame before a successful `connect`.
const STRANGER_FRAME_BYTES: usize = 64 << 10;
/// How many connections, and how many sessions, may be without a seat. One more evicts the oldest,
/// so those that stall keep nobody out.
const MAX_STRANGERS: usize = 64;
/// How long a gateway that is dropped waits for its clients to learn that their sessions are over.
const FAREWELL: Duration = Duration::from_secs(5);

/// How a gateway treats its clients.
#[derive(Clone)]
pub struct Settings {
    /// Who may connect.
    pub access: Access,
    /// Where modules are looked up by name.
    pub fom_dir: Option<PathBuf>,
    /// How long a client has from its first byte to a successful `connect`.
    pub handshake: Duration,
    /// How long a client may neither send nor read before its connection counts as broken.
    pub silence: Option<Duration>,
    /// How long a session waits to be resumed.
    pub grace: Duration,
    /// Whether a lost federate is resigned by its directive. If not, that is left to the launcher.
    pub resigns_lost: bool,
}

/// What the launcher must hear of. Those about one seat come in order.
pub enum Notice {
    /// A client has taken this seat, which needs links from now on.
    Seated(ConnectionId, Sender<ToModel>),
    /// It has joined under this name, which is empty if it gave none.
    Joined(ConnectionId, String),
    /// It has gone, and all its calls are journaled. If it had not resigned, this says why.
    Left(ConnectionId, Option<String>),
}

/// Serves clients on a set of seats. Dropping it tells them that their connection is lost.
pub struct Gateway(Arc<Shared>);

struct Shared {
    settings: Settings,
    notify: Box<dyn Fn(Notice) + Send + Sync>,
    /// The longest vacant first, so that a federate's handle is reused as late as possible.
    vacant: Mutex<VecDeque<Seat>>,
    sessions: Mutex<BTreeMap<u64, Arc<Client>>>,
    /// Connections that no seated session has, oldest first.
    strangers: Mutex<VecDeque<Arc<TcpStream>>>,
    /// Why it serves nobody any more.
    closed: OnceLock<String>,
}

/// No lock here guards anything that a panic could leave half done and still in use.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Gateway {
    /// Starts to accept clients. `notify` is called on the gateway's threads.
    pub fn start(
        settings: Settings,
        listeners: Vec<Listener>,
        seats: &[ConnectionId],
        notify: Box<dyn Fn(Notice) + Send + Sync>,
    ) -> io::Result<Self> {
        let vacant =
            Mutex::new(seats.iter().map(|&id| Seat { id, line: None, fed: None }).collect());
        let (sessions, strangers, closed) = Default::default();
        let shared = Arc::new(Shared { settings, notify, vacant, sessions, strangers, closed });
        for listener in listeners {
            let shared = shared.clone();
            thread::Builder::new().name("fedpro".into()).spawn(move || shared.accept(&listener))?;
        }
        Ok(Self(shared))
    }

    /// Ends every session, and admits nobody any more. Each seated client's [`Notice::Left`]
    /// follows.
    pub fn close(&self, why: &str) {
        self.0.closed.get_or_init(|| why.into());
        self.0.clients().iter().for_each(|client| client.ring());
    }

    /// Like [`close`](Self::close), for a client whose process is known to be dead.
    pub fn cut_off(&self, why: &str) {
        self.0.clients().iter().for_each(|client| client.hang_up());
        self.close(why);
    }
}

impl Drop for Gateway {
    fn drop(&mut self) {
        self.close("the run has ended");
        self.0.clients().iter().filter_map(|it| it.slot()).for_each(|slot| slot.close());
        let start = Instant::now();
        while start.elapsed() < FAREWELL && self.0.clients().iter().any(|it| it.is_leaving()) {
            thread::sleep(Duration::from_millis(2));
        }
    }
}

impl Shared {
    fn accept(self: Arc<Self>, listener: &Listener) {
        for socket in listener.socket.incoming() {
            let served = socket.map(Arc::new).and_then(|socket| {
                self.add_stranger(&socket);
                let (shared, needs_tls) = (self.clone(), listener.needs_tls);
                let thread = thread::Builder::new().name("fedpro-calls".into());
                thread.spawn(move || connection::serve(&shared, &socket, needs_tls))
            });
            if let Err(error) = served {
                // Out of descriptors or threads, most likely, which trying at once would not mend.
                tracing::warn!("cannot accept a client on {}: {error}", listener.address);
                thread::sleep(Duration::from_millis(250));
            }
        }
    }

    fn clients(&self) -> Vec<Arc<Client>> {
        lock(&self.sessions).values().cloned().collect()
    }

    fn add_stranger(&self, socket: &Arc<TcpStream>) {
        let mut strangers = lock(&self.strangers);
        if strangers.len() >= MAX_STRANGERS {
            strangers.pop_front().map(|oldest| oldest.shutdown(Shutdown::Both));
        }
        strangers.push_back(socket.clone());
    }

    /// `false` once it has been evicted.
    fn is_stranger(&self, socket: &Arc<TcpStream>) -> bool {
        lock(&self.strangers).iter().any(|other| Arc::ptr_eq(other, socket))
    }

    fn remove_stranger(&self, socket: &Arc<TcpStream>) {
        lock(&self.strangers).retain(|other| !Arc::ptr_eq(other, socket));
    }

    /// Makes a new session known, and forgets those that have had their chance to take a seat.
    fn register(&self, client: &Arc<Client>) {
        let mut sessions = lock(&self.sessions);
        let mut unseated: Vec<_> =
            sessions.values().filter_map(|it| Some((it.deadline()?, it.id))).collect();
        unseated.sort();
        let overdue = unseated.partition_point(|(deadline, _)| *deadline <= Instant::now());
        let excess = (unseated.len() + 1).saturating_sub(MAX_STRANGERS);
        for (_, id) in &unseated[..overdue.max(excess)] {
            sessions.remove(id).inspect(|evicted| evicted.hang_up());
        }
        sessions.insert(client.id, client.clone());
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};

    use super::*;

    #[test]
    fn those_who_resume_a_session_that_is_busy_do_not_pile_up() {
        let (access, long) = (Access::default(), Duration::from_secs(1000));
        let listener = access.bind("127.0.0.1:0".parse().unwrap()).unwrap();
        let address = listener.address;
        let (fom_dir, silence, resigns_lost) = Default::default();
        let settings =
            Settings { access, fom_dir, handshake: long, silence, grace: long, resigns_lost };
        let gateway = Gateway::start(settings, vec![listener], &[], Box::new(drop)).unwrap();
        let dial = |words: &[u32]| {
            let mut socket = TcpStream::connect(address).unwrap();
            let frame: Vec<_> = words.iter().flat_map(|word| word.to_be_bytes()).collect();
            socket.write_all(&frame).map(|()| socket).unwrap()
        };
        let mut first = dial(&[28, 0, 0, 0, 1 << 31, 1, 1]);
        first.read_exact(&mut [0; 28]).unwrap();
        let client = gateway.0.clients().remove(0);
        let await_holders = |wanted: &dyn Fn(usize) -> bool| {
            let start = Instant::now();
            // Besides threads, the table of sessions and this test hold it.
            while !wanted(Arc::strong_count(&client) - 2) {
                assert!(start.elapsed() < Duration::from_secs(180));
                thread::sleep(Duration::from_millis(1));
            }
        };
        drop(first);
        await_holders(&|threads| threads == 0);

        let _busy = lock(&client.state);
        let (id, none) = (client.id, 1 << 31);
        let _resuming = dial(&[32, none, (id >> 32) as u32, id as u32, none, 10, none, none]);
        await_holders(&|threads| threads == 1);
        let _newer: Vec<_> = (0..MAX_STRANGERS + 1).map(|_| dial(&[])).collect();
        await_holders(&|threads| threads == 0);
    }
}
