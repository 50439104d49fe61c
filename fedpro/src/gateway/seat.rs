//! A seat: one connection to the supervisor, which clients take one after another.
//!
//! Its virtual federate lives as long as the gateway, so its streams simply go on from one client
//! to the next, and a server's size does not grow with the clients that it has had.

use std::{
    sync::{
        Arc, Mutex, TryLockError,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
    time::Duration,
};

use standfast_hla::ConnectionId;
use standfast_link::{
    Bell, Ticket, Waiter,
    control::{self, Attachment, Sender, Setup, ToModel},
    monotonic,
};
use standfast_virtual_fed::{Error, Federate, Result, host::Host};

use super::lock;

pub(super) struct Seat {
    pub id: ConnectionId,
    /// `None` until it is first taken.
    pub line: Option<Line>,
    /// `None` also while it is taken.
    pub fed: Option<Federate>,
}

/// How supervisors reach a seat.
pub(super) struct Line {
    pub control: Sender<ToModel>,
    pub slot: Arc<LinkSlot>,
}

/// Holds the newest link until the federate takes it, and the bell of the one in use.
pub(super) struct LinkSlot {
    links: Mutex<Links>,
    /// Held by the thread that sleeps on the bell, which has room for only one.
    listening: Mutex<()>,
    closed: AtomicBool,
}

struct Links {
    offered: Option<Attachment>,
    waiter: Arc<Waiter>,
}

impl Line {
    pub fn open() -> std::io::Result<Self> {
        let (control, offers) = control::channel()?;
        let waiter = Arc::new(Waiter::new(Bell::private(), Bell::private()));
        let links = Mutex::new(Links { offered: None, waiter });
        let slot = Arc::new(LinkSlot { links, listening: Mutex::new(()), closed: false.into() });
        let filled = slot.clone();
        thread::Builder::new().name("fedpro-seat".into()).spawn(move || {
            let mut newest = None;
            while let Some(ToModel::Attach(attachment)) = offers.receive() {
                if newest < Some(attachment.epoch) {
                    newest = Some(attachment.epoch);
                    lock(&filled.links).offered = Some(attachment);
                    filled.ring();
                }
            }
        })?;
        Ok(Self { control, slot })
    }

    /// Waits for the first link.
    pub fn connect(&self) -> Result<Federate> {
        let setup = Setup { params: "{}".into(), ..Setup::default() };
        Federate::connect_with(Box::new(Seated(self.slot.clone())), setup)
    }
}

impl LinkSlot {
    pub fn ring(&self) {
        lock(&self.links).waiter.bell().ring_surely();
    }

    /// Fails every wait of the federate, now and later.
    pub fn close(&self) {
        self.closed.store(true, SeqCst);
        self.ring();
    }

    /// The present moment, to be taken before looking for work.
    pub fn ticket(&self) -> (Arc<Waiter>, Ticket) {
        let links = lock(&self.links);
        (links.waiter.clone(), links.waiter.bell().ticket())
    }

    /// Waits for news, on behalf of a thread that does not hold the federate.
    pub fn listen(&self, (waiter, ticket): (Arc<Waiter>, Ticket), timeout: Duration) {
        let _turn = lock(&self.listening);
        waiter.wait(ticket, timeout);
    }
}

struct Seated(Arc<LinkSlot>);

impl Host for Seated {
    fn poll_attachment(&mut self) -> Option<Attachment> {
        let mut links = lock(&self.0.links);
        let attachment = links.offered.take()?;
        let waiter = Waiter::new(attachment.link.lower_bell.clone(), attachment.hub.clone());
        // Someone may hold a ticket for the old bell.
        std::mem::replace(&mut links.waiter, Arc::new(waiter)).bell().ring_surely();
        Some(attachment)
    }

    fn wait(&mut self, bell: Option<(&Waiter, Ticket)>, timeout: Duration) -> Result<()> {
        let (slot, own) = (&self.0, self.0.ticket());
        if slot.closed.load(SeqCst) {
            return Err(Error::Disconnected("the run has ended".into()));
        }
        if lock(&slot.links).offered.is_some() {
            return Ok(());
        }
        match slot.listening.try_lock() {
            // The listener goes on to wait for the federate, and so leaves the bell alone.
            Err(TryLockError::WouldBlock) => {
                slot.ring();
                drop(lock(&slot.listening));
            }
            _turn => {
                let (waiter, ticket) = bell.unwrap_or((&own.0, own.1));
                waiter.wait(ticket, timeout);
            }
        }
        Ok(())
    }

    fn now(&self) -> Duration {
        monotonic()
    }

    fn is_replayable(&self) -> bool {
        false
    }
}
