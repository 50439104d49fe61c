//! The ordering thread, which drives the [`Core`], and the storage thread beside it.

use std::{
    fs, io,
    num::NonZeroUsize,
    path::{Path, PathBuf},
    sync::{Arc, mpsc},
    thread,
    time::Duration,
};

use standfast_hla::ConnectionId;
use standfast_link::{Bell, Permit, Upper, Waiter};
use standfast_physical_fed::invariant::guard;

use super::{QUEUE_LEN, give_up, permitted::Permitted};
use crate::{
    Fatal,
    control::{Recovery, Report},
    core::{Core, Notice, Settings, Tripwire},
    storage::{Chore, Disk, Folder, JOURNAL, Keeper, STORE, SledStore, failed},
};

pub(super) enum Order {
    Attach(ConnectionId, u64, Box<Upper>),
    Detach(ConnectionId),
    Exited(ConnectionId),
    Disconnect(ConnectionId),
    Rehearse(ConnectionId, u64, Box<Upper>, u32),
    EndRehearsal,
    Tripwire(Option<Tripwire>),
    Log(u64, Vec<Recovery>),
    Tick,
    Status,
    Stop,
    Fail(Fatal),
}

pub(super) enum Outcome {
    Report(Report),
    Serving(ConnectionId, u64),
    BadLink(ConnectionId, u64, String),
    /// The last one.
    End(Report),
}

pub(super) struct Orders {
    sender: mpsc::SyncSender<Order>,
    bell: Bell,
}

impl Orders {
    pub fn send(&self, order: Order) {
        // If the thread has ended, its last outcome says why.
        let _ = self.sender.send(order);
        self.bell.ring_surely();
    }
}

pub(super) fn start(
    folder: PathBuf,
    permit: Permit,
    settings: Settings,
    bell: &Bell,
) -> io::Result<(Orders, tokio::sync::mpsc::Receiver<Outcome>)> {
    let (sender, orders) = mpsc::sync_channel(QUEUE_LEN);
    let (outcomes, receiver) = tokio::sync::mpsc::channel(QUEUE_LEN);
    let own = bell.clone();
    thread::Builder::new().name("ordering".into()).spawn(move || {
        let last_word =
            guard(|| match Ordering::recover(&folder, permit, settings, own, outcomes.clone()) {
                Err(Fatal(why)) => Report::Failed(why, None),
                Ok(mut ordering) => match ordering.run(&orders).and(ordering.close()) {
                    Ok(()) => Report::Stopped(ordering.core.status()),
                    Err(Fatal(why)) => Report::Failed(why, Some(ordering.core.status())),
                },
            });
        let last_word = last_word.unwrap_or_else(|broken| give_up(&broken));
        let _ = outcomes.blocking_send(Outcome::End(last_word));
    })?;
    Ok((Orders { sender, bell: bell.clone() }, receiver))
}

/// A chore, and recoveries to log from this number on.
type Job = (Option<Chore>, Option<(u64, Vec<Recovery>)>);

struct Ordering {
    core: Core,
    waiter: Waiter,
    cores: NonZeroUsize,
    jobs: mpsc::SyncSender<Job>,
    done: mpsc::Receiver<Chore>,
    /// Waits for the next tick, so that a storm of failures is not also one of disk writes.
    unlogged: Option<(u64, Vec<Recovery>)>,
    outcomes: tokio::sync::mpsc::Sender<Outcome>,
    _lock: fs::File,
}

impl Ordering {
    fn recover(
        folder: &Path,
        permit: Permit,
        settings: Settings,
        bell: Bell,
        outcomes: tokio::sync::mpsc::Sender<Outcome>,
    ) -> Result<Self, Fatal> {
        permit.wait();
        let disk: Arc<dyn Disk> =
            Arc::new(Permitted::new(Folder::open(folder.to_owned())?, &permit));
        // The supervisor of a launcher that was just killed may take a moment to die.
        let lock = fs::File::open(folder.join(JOURNAL)).map_err(failed("open", JOURNAL))?;
        // Without locks, the launcher's lease has kept that one out.
        let _ = lock.lock();
        permit.wait();
        let mut store = Permitted::new(SledStore::open(folder.join(STORE)), &permit);
        let ids = (0..settings.names.len() as u32).map(ConnectionId);
        let (core, origin) = Core::recover(disk.clone(), &mut store, settings, bell.clone())?;
        tracing::info!(?origin, position = core.position(), "recovered");
        let ready = Report::Ready {
            origin,
            position: core.position(),
            ended: ids.map(|id| core.has_ended(id)).collect(),
            recoveries: store.get().recoveries(),
        };
        let (jobs, done) = keep(Keeper::new(disk, store), bell.clone())?;
        let waiter = Waiter::for_runtime(bell.clone(), bell);
        let cores = thread::available_parallelism().unwrap_or(NonZeroUsize::MIN);
        let ordering =
            Self { core, waiter, cores, jobs, done, unlogged: None, outcomes, _lock: lock };
        ordering.report(ready);
        Ok(ordering)
    }

    fn run(&mut self, orders: &mpsc::Receiver<Order>) -> Result<(), Fatal> {
        loop {
            let ticket = self.waiter.bell().ticket();
            self.waiter.bell().beat();
            while let Ok(order) = orders.try_recv() {
                if matches!(order, Order::Stop) {
                    return Ok(());
                }
                self.obey(order)?;
            }
            if self.core.awaits_chore()
                && let Ok(chore) = self.done.try_recv()
            {
                self.core.handle_chore(chore)?;
            }
            let moved = self.core.turn()?;
            while let Some(notice) = self.core.poll_notice() {
                self.tell(match notice {
                    Notice::Serving(id, epoch) => Outcome::Serving(id, epoch),
                    Notice::BadLink(id, epoch, why) => Outcome::BadLink(id, epoch, why),
                    Notice::Rehearsal(number, news) => {
                        Outcome::Report(Report::Rehearsal(number, news))
                    }
                    Notice::Tripped => Outcome::Report(Report::Tripped),
                    Notice::Deadlock => Outcome::Report(Report::Deadlock(self.core.status())),
                });
            }
            if let Some(chore) = self.core.poll_chore()? {
                self.jobs.send((Some(chore), None)).map_err(|_| storage_panicked())?;
            }
            if !moved {
                self.waiter.wait(ticket, Duration::from_secs(1));
            }
        }
    }

    fn obey(&mut self, order: Order) -> Result<(), Fatal> {
        match order {
            Order::Attach(id, epoch, link) => self.core.handle_attach(id, epoch, *link),
            Order::Detach(id) => self.core.handle_detach(id),
            Order::Exited(id) => {
                let ending = self.core.handle_exit(id);
                self.report(Report::Exited(id, ending));
            }
            Order::Disconnect(id) => {
                self.core.handle_disconnect(id)?;
                self.report(Report::Disconnected(id));
            }
            Order::Rehearse(id, number, link, pause_ticks) => {
                self.core.handle_understudy(id, number, *link, pause_ticks);
            }
            Order::EndRehearsal => self.core.dismiss_understudy(),
            Order::Tripwire(tripwire) => self.core.handle_tripwire(tripwire)?,
            Order::Log(first, recoveries) => {
                self.unlogged.get_or_insert((first, Vec::new())).1.extend(recoveries);
            }
            Order::Tick => {
                self.core.handle_tick()?;
                // A model and a physical federate for each link.
                let waiters = 2 * self.core.link_count() / self.cores;
                self.waiter.bell().set_waiters_per_core(waiters as u64);
                if self.unlogged.is_some()
                    && let Err(mpsc::TrySendError::Full((_, unlogged))) =
                        self.jobs.try_send((None, self.unlogged.take()))
                {
                    self.unlogged = unlogged;
                }
            }
            Order::Status => self.report(Report::Status(self.core.status())),
            Order::Stop => {}
            Order::Fail(fatal) => return Err(fatal),
        }
        Ok(())
    }

    /// Makes everything durable.
    fn close(&mut self) -> Result<(), Fatal> {
        self.await_chore()?;
        let job = (Some(self.core.last_chore()?), self.unlogged.take());
        self.jobs.send(job).map_err(|_| storage_panicked())?;
        self.await_chore()
    }

    fn await_chore(&mut self) -> Result<(), Fatal> {
        while self.core.awaits_chore() {
            self.waiter.bell().beat();
            match self.done.recv_timeout(Duration::from_millis(20)) {
                Ok(chore) => self.core.handle_chore(chore)?,
                Err(mpsc::RecvTimeoutError::Timeout) => {}
                Err(mpsc::RecvTimeoutError::Disconnected) => return Err(storage_panicked()),
            }
        }
        Ok(())
    }

    fn report(&self, report: Report) {
        self.tell(Outcome::Report(report));
    }

    fn tell(&self, outcome: Outcome) {
        let _ = self.outcomes.blocking_send(outcome);
    }
}

/// Starts the storage thread. Only one chore is ever out, so handing one over waits at most for
/// a write of recoveries.
fn keep(
    mut keeper: Keeper<Permitted<SledStore>>,
    bell: Bell,
) -> io::Result<(mpsc::SyncSender<Job>, mpsc::Receiver<Chore>)> {
    let (jobs, todo) = mpsc::sync_channel::<Job>(2);
    let (finished, done) = mpsc::sync_channel(1);
    thread::Builder::new().name("storage".into()).spawn(move || {
        for (chore, recoveries) in todo {
            if let Some((first, recoveries)) = recoveries
                && let Err(error) = keeper.store.get().log(first, &recoveries)
            {
                tracing::warn!("cannot log recoveries in the store: {error}");
            }
            if let Some(mut chore) = chore {
                keeper.run(&mut chore);
                let _ = finished.send(chore);
                bell.ring_surely();
            }
        }
    })?;
    Ok((jobs, done))
}

fn storage_panicked() -> Fatal {
    Fatal(format!(
        "the storage thread has panicked; remove {STORE}/ from the run folder, then resume"
    ))
}
