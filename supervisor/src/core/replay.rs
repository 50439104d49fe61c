//! Reading one model's streams back from the journal: for a restart, or for a backlog that did
//! not fit in memory. Nobody else waits for it.

use standfast_hla::ConnectionId;
use standfast_link::protocol::{Progress, Receipt};

use super::{
    Core,
    outflow::BACKLOG_BYTES,
    port::{Attached, Phase},
};
use crate::{
    Fatal,
    ledger::{Checkpoint, Effects, Entry, Ledger},
    recovery::unreplayable,
    storage::journal::Cursor,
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
    wanted: std::ops::Range<u64>,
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
        progress: Option<Progress>,
        at: &mut Attached,
    ) -> Result<(), Fatal> {
        self.write_journal()?;
        let account = &self.state.ledger.accounts[id.index()];
        let (journaled, checkpoint) = (account.calls, account.checkpoint);
        let from = progress.or(checkpoint.map(|it| it.progress)).unwrap_or_default();
        if progress.is_none() {
            let state = checkpoint.map(|it| self.read_checkpoint(id, it)).transpose()?;
            let checkpoint = state.as_deref().map(serde_bytes::Bytes::new);
            at.link.receipts.push(&Receipt::Welcome { from, checkpoint, journaled });
        }
        if from.calls < journaled {
            let start =
                self.snapshots.before_call(id, from.calls).filter(|_| self.settings.journal);
            let (position, number) = start.ok_or_else(|| self.cannot_replay(id))?;
            let cursor = Cursor::new(position);
            at.expectations = Some(Expectations { cursor, number, wanted: from.calls..journaled });
            at.replaying = true;
        }
        self.rewind(id, from.seen)?;
        self.state.outboxes[id.index()].aim(from.seen);
        self.ports[id.index()].polling = false;
        at.phase = Phase::Seeking;
        Ok(())
    }

    /// Swaps the outbox for an older one, unless it can supply callback `seen` and all after it.
    fn rewind(&mut self, id: ConnectionId, seen: u64) -> Result<(), Fatal> {
        let outbox = &self.state.outboxes[id.index()];
        let refillable = self.snapshots.before_delivery(id, outbox.next()).is_some();
        if outbox.released() <= seen && (refillable || !self.is_behind(id)) {
            return Ok(());
        }
        self.ports[id.index()].feeder = None;
        loop {
            let found = self.snapshots.before_callback(id, seen).filter(|_| self.settings.journal);
            let (position, _) = found.ok_or_else(|| self.cannot_replay(id))?;
            if let Some(mut old) = self.snapshots.load(&*self.disk, position) {
                self.state.outboxes[id.index()] = old.outboxes.swap_remove(id.index());
                return Ok(());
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
            None => self.start_feeder(id)?,
        };
        let outbox = &mut self.state.outboxes[id.index()];
        for _ in 0..TURN_ENTRIES {
            let Some((position, entry)) = feeder.cursor.next(&self.journal)? else { break };
            let applied = feeder.ledger.apply(&entry, position, &mut feeder.effects);
            applied.map_err(|refusal| unreplayable(position, refusal))?;
            for (_, number, delivery) in feeder.effects.deliveries.drain(..).filter(|it| it.0 == id)
            {
                // All of an entry's deliveries, since the feeder cannot come back for the rest.
                outbox.offer(number, delivery, usize::MAX);
            }
            if !outbox.has_room(budget / 2) {
                break;
            }
        }
        outbox.collect();
        if self.is_behind(id) {
            self.ports[id.index()].feeder = Some(feeder);
        }
        Ok(true)
    }

    fn start_feeder(&mut self, id: ConnectionId) -> Result<Box<Feeder>, Fatal> {
        let next = self.state.outboxes[id.index()].next();
        loop {
            let position = self.snapshots.before_delivery(id, next);
            let position = position.ok_or_else(|| self.cannot_replay(id))?;
            if let Some(state) = self.snapshots.load(&*self.disk, position) {
                let (cursor, effects) = (Cursor::new(position), Effects::default());
                return Ok(Box::new(Feeder { cursor, ledger: state.ledger, effects }));
            }
        }
    }

    /// Sends a replaying model the next of the calls that it must repeat.
    pub(super) fn expect(&mut self, id: ConnectionId, at: &mut Attached) -> Result<bool, Fatal> {
        let Some(expectations) = &mut at.expectations else { return Ok(false) };
        for read in 0..TURN_ENTRIES {
            if at.link.receipts.backlog() >= BACKLOG_BYTES {
                return Ok(read > 0);
            }
            let next = expectations.cursor.next(&self.journal)?;
            let (_, entry) = next.ok_or_else(|| self.cannot_replay(id))?;
            let Entry::Call(from, seen, call) = entry else { continue };
            if from != id {
                continue;
            }
            if expectations.wanted.contains(&expectations.number) {
                at.link.receipts.push(&Receipt::Expected(seen, call));
            }
            expectations.number += 1;
            if expectations.number == expectations.wanted.end {
                at.expectations = None;
                break;
            }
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
