//! Reading one model's streams back from the journal: for a restart, or for a backlog that did
//! not fit in memory. Nobody else waits for it.

use standfast_hla::ConnectionId;
use standfast_link::{
    Writer,
    protocol::{Greeting, Progress, Receipt, Repeat},
};

use super::{
    Core,
    outflow::BACKLOG_BYTES,
    port::{Attached, Phase},
};
use crate::{
    Fatal,
    ledger::{Effects, Ledger},
    outbox::Outbox,
    recovery::unreplayable,
    storage::journal::{Cursor, Journal},
    stored::{Checkpoint, Entry},
};

/// Entries read for one model in one turn.
const TURN_ENTRIES: usize = 1024;

/// A second executive that follows the journal, to compute old deliveries again.
pub(super) struct Feeder {
    pub cursor: Cursor,
    ledger: Ledger,
    effects: Effects,
}

/// Finds the calls that a model must repeat.
pub(super) struct Expectations {
    pub cursor: Cursor,
    /// The number of the model's next call under the cursor.
    number: u64,
    pub wanted: std::ops::Range<u64>,
}

impl Feeder {
    /// Gives `outbox` the next deliveries for `id`, up to `budget`. Says whether it read anything.
    pub fn fill(
        &mut self,
        journal: &Journal,
        id: ConnectionId,
        outbox: &mut Outbox,
        budget: usize,
    ) -> Result<bool, Fatal> {
        let mut read = 0;
        while read < TURN_ENTRIES
            && outbox.has_room(budget)
            && let Some((position, entry)) = self.cursor.next(journal)?
        {
            read += 1;
            let applied = self.ledger.apply(&entry, position, &mut self.effects);
            applied.map_err(|refusal| unreplayable(position, refusal))?;
            for (_, number, delivery) in self.effects.deliveries.drain(..).filter(|it| it.0 == id) {
                // All of an entry's deliveries, since the feeder cannot come back for the rest.
                outbox.offer(number, delivery, usize::MAX);
            }
        }
        outbox.collect();
        Ok(read > 0)
    }
}

impl Expectations {
    fn is_done(&self) -> bool {
        self.number >= self.wanted.end
    }
}

impl Core {
    #[inline]
    pub(super) fn is_behind(&self, id: ConnectionId) -> bool {
        let account = &self.state.ledger.accounts[id.index()];
        self.state.outboxes[id.index()].next() < account.deliveries && !account.ended
    }

    /// Aims both of a model's streams at where it is, or at where it can start again.
    pub(super) fn greet(
        &mut self,
        id: ConnectionId,
        greeting: &Greeting,
        at: &mut Attached,
    ) -> Result<(), Fatal> {
        let terms = self.offer_terms(id, greeting, &mut at.link.receipts)?;
        at.version = Some(terms.version);
        self.keep_rules(id, terms.format)?;
        self.write_journal()?;
        let journaled = self.state.ledger.accounts[id.index()].calls;
        let from = match greeting.progress {
            Some(progress) => {
                // An understudy learns from this that it has become the model.
                at.link.receipts.push(&Receipt::Journaled(journaled));
                progress
            }
            None => self.welcome(id, Repeat::UpTo(journaled), &mut at.link.receipts)?,
        };
        let start = match greeting.progress {
            Some(_) => "its model goes on",
            None if from == Progress::default() => "its model starts from the beginning",
            None => "its model starts from a checkpoint",
        };
        let to_repeat = journaled.saturating_sub(from.calls);
        let Progress { calls, seen: callbacks } = from;
        tracing::info!(parent: self.span(id), calls, callbacks, to_repeat, "{start}");
        if from.calls < journaled {
            (at.expectations, at.replaying) = (Some(self.expectations(id, from.calls)?), true);
        }
        self.rewind(id, from.seen)?;
        self.state.outboxes[id.index()].aim(from.seen);
        self.ports[id.index()].polling = false;
        at.phase = Phase::Seeking;
        Ok(())
    }

    /// Tells a process that has just started where to start, and returns that.
    pub(super) fn welcome(
        &self,
        id: ConnectionId,
        repeat: Repeat,
        receipts: &mut Writer,
    ) -> Result<Progress, Fatal> {
        let checkpoint = self.state.ledger.accounts[id.index()].checkpoint;
        let from = checkpoint.map(|it| it.progress).unwrap_or_default();
        let state = checkpoint.map(|it| self.read_checkpoint(id, it)).transpose()?;
        let checkpoint = state.as_deref().map(serde_bytes::Bytes::new);
        receipts.push(&Receipt::Welcome { from, checkpoint, repeat });
        Ok(from)
    }

    /// Finds the journaled calls of `id` from number `first` on.
    pub(super) fn expectations(&self, id: ConnectionId, first: u64) -> Result<Expectations, Fatal> {
        let start = self.snapshots.before_call(id, first).filter(|_| self.settings.journal);
        let (position, number) = start.ok_or_else(|| self.cannot_replay(id))?;
        let wanted = first..self.state.ledger.accounts[id.index()].calls;
        Ok(Expectations { cursor: Cursor::new(position), number, wanted })
    }

    /// Swaps the outbox for an older one, unless it can supply callback `seen` and all after it.
    fn rewind(&mut self, id: ConnectionId, seen: u64) -> Result<(), Fatal> {
        let outbox = &self.state.outboxes[id.index()];
        let refillable = self.snapshots.before_delivery(id, outbox.next()).is_some();
        if outbox.released() <= seen && (refillable || !self.is_behind(id)) {
            return Ok(());
        }
        self.ports[id.index()].feeder = None;
        self.state.outboxes[id.index()] = self.old_outbox(id, seen)?;
        Ok(())
    }

    /// An outbox from a snapshot, which can supply callback `seen`.
    pub(super) fn old_outbox(&mut self, id: ConnectionId, seen: u64) -> Result<Outbox, Fatal> {
        loop {
            let found = self.snapshots.before_callback(id, seen).filter(|_| self.settings.journal);
            let (position, _) = found.ok_or_else(|| self.cannot_replay(id))?;
            if let Some(mut old) = self.snapshots.load(&*self.disk, position) {
                return Ok(old.outboxes.swap_remove(id.index()));
            }
        }
    }

    fn read_checkpoint(&self, id: ConnectionId, wanted: Checkpoint) -> Result<Vec<u8>, Fatal> {
        let mut cursor = Cursor::new(wanted.position);
        while let Some((_, entry)) = cursor.next(&self.journal)? {
            if let Entry::Checkpoint(of, progress, state) = entry
                && (of, progress) == (id, wanted.progress)
            {
                return Ok(state.to_vec());
            }
        }
        Err(self.cannot_replay(id))
    }

    /// Refills an outbox that is behind, as far as it has room.
    pub(super) fn feed(&mut self, id: ConnectionId) -> Result<bool, Fatal> {
        let budget = self.outbox_budget();
        if !self.state.outboxes[id.index()].has_room(budget / 2) {
            return Ok(false);
        }
        self.write_journal()?;
        let mut feeder = match self.ports[id.index()].feeder.take() {
            Some(feeder) => feeder,
            None => self.start_feeder(id, self.state.outboxes[id.index()].next())?,
        };
        feeder.fill(&self.journal, id, &mut self.state.outboxes[id.index()], budget / 2)?;
        if self.is_behind(id) {
            self.ports[id.index()].feeder = Some(feeder);
        }
        Ok(true)
    }

    /// A feeder that starts before delivery `next`.
    pub(super) fn start_feeder(
        &mut self,
        id: ConnectionId,
        next: u64,
    ) -> Result<Box<Feeder>, Fatal> {
        loop {
            let position = self.snapshots.before_delivery(id, next);
            let position = position.ok_or_else(|| self.cannot_replay(id))?;
            if let Some(state) = self.snapshots.load(&*self.disk, position) {
                tracing::debug!(parent: self.span(id), position, "computing its callbacks from the journal");
                let (cursor, effects) = (Cursor::new(position), Effects::default());
                return Ok(Box::new(Feeder { cursor, ledger: state.ledger, effects }));
            }
        }
    }

    /// Sends a replaying model the next of the calls that it must repeat.
    pub(super) fn expect(&mut self, id: ConnectionId, at: &mut Attached) -> Result<bool, Fatal> {
        let Some(expectations) = &mut at.expectations else { return Ok(false) };
        let moved = self.send_expected(id, expectations, &mut at.link.receipts)?;
        at.expectations.take_if(|it| it.is_done());
        Ok(moved)
    }

    /// Says whether it read anything.
    pub(super) fn send_expected(
        &self,
        id: ConnectionId,
        expectations: &mut Expectations,
        receipts: &mut Writer,
    ) -> Result<bool, Fatal> {
        for read in 0..TURN_ENTRIES {
            if expectations.is_done() || receipts.backlog() >= BACKLOG_BYTES {
                return Ok(read > 0);
            }
            let next = expectations.cursor.next(&self.journal)?;
            let (_, entry) = next.ok_or_else(|| self.cannot_replay(id))?;
            let Entry::Call(from, seen, call) = entry else { continue };
            if from != id {
                continue;
            }
            if expectations.wanted.contains(&expectations.number) {
                receipts.push(&Receipt::Expected(seen, call));
            }
            expectations.number += 1;
        }
        Ok(true)
    }

    fn cannot_replay(&self, id: ConnectionId) -> Fatal {
        let why = match &self.snapshots.complaint {
            _ if !self.settings.journal => "the run keeps no journal".into(),
            Some(complaint) => format!("{complaint}; restore that file from a backup"),
            None => "a part of the journal is missing; restore it from a backup".into(),
        };
        Fatal(format!("{} cannot be replayed: {why}", self.name(id)))
    }
}
