//! The supervisor's whole state at one journal position.

use crate::{
    ledger::{Account, Effects, Ledger, Refusal},
    outbox::Outbox,
    stored::{Entry, Streams, Summary},
};

pub(crate) struct State {
    pub ledger: Ledger,
    pub outboxes: Vec<Outbox>,
}

impl State {
    /// Applies an entry to the ledger and the outboxes. `routed` sees each delivery first.
    #[inline]
    pub fn apply(
        &mut self,
        entry: &Entry<'_>,
        position: u64,
        budget: usize,
        effects: &mut Effects,
        mut routed: impl FnMut(standfast_hla::ConnectionId, &standfast_hla::Delivery, &Outbox),
    ) -> Result<(), Refusal> {
        self.ledger.apply(entry, position, effects)?;
        match *entry {
            Entry::Call(from, seen, _) => {
                let outbox = &mut self.outboxes[from.index()];
                outbox.confirm(seen);
                effects.reached.inspect(|time| outbox.confirm_time(*time));
            }
            Entry::Checkpoint(from, at, _) => self.outboxes[from.index()].confirm(at.seen),
            Entry::Disconnect(from) => self.outboxes[from.index()].close(),
            Entry::Errand(..)
            | Entry::ReportPeriod(_)
            | Entry::Rules(..)
            | Entry::WindowLimit(..) => {}
        }
        for (to, number, delivery) in effects.deliveries.drain(..) {
            let outbox = &mut self.outboxes[to.index()];
            assert!(outbox.next() <= number, "delivery {number} for {to} is made a second time");
            routed(to, &delivery, outbox);
            outbox.offer(number, delivery, budget);
        }
        Ok(())
    }

    /// Asserts all that can be checked, for a state that is about to be stored or was just read.
    pub fn audit(&self) {
        for (account, outbox) in self.ledger.accounts.iter().zip(&self.outboxes) {
            assert!(outbox.next() <= account.deliveries, "an outbox is ahead of the journal");
            let checkpointed = account.checkpoint.map_or(0, |it| it.progress.calls);
            assert!(checkpointed <= account.calls, "a checkpoint is ahead of its model's calls");
            assert!(
                account.rules <= self.ledger.executive.format(),
                "rules are newer than their run"
            );
            outbox.audit();
        }
    }

    pub fn summary(&self, position: u64) -> Summary {
        let streams = |(account, outbox): (&Account, &Outbox)| Streams {
            calls: account.calls,
            deliveries: account.deliveries,
            outbox_released: outbox.released(),
            outbox_next: outbox.next(),
            checkpoint: account.checkpoint,
            ended: account.ended,
        };
        let connections = self.ledger.accounts.iter().zip(&self.outboxes).map(streams).collect();
        Summary { position, connections }
    }
}
