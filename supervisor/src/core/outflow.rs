//! The downward direction: deliveries and receipts.

use standfast_hla::{ConnectionId, Delivery};
use standfast_link::{
    Writer,
    protocol::{self, ACKNOWLEDGE_BYTES, Down, Receipt},
};

use super::{
    Core, Notice, Trouble,
    port::{Attached, Phase},
};
use crate::{Fatal, outbox::Outbox};

/// Frames are encoded only while a stream has less than this waiting for its ring.
pub(super) const BACKLOG_BYTES: usize = 32 << 10;

/// Passes on what `outbox` has for its follower, if that is due.
#[inline]
pub(super) fn deliver(outbox: &mut Outbox, events: &mut Writer, buffer_bytes: usize) {
    if outbox.is_due(BACKLOG_BYTES.min(buffer_bytes / 4)) && events.backlog() < BACKLOG_BYTES {
        while events.backlog() < BACKLOG_BYTES
            && let Some(delivery) = outbox.poll_unsent()
        {
            events.push(&Down::Deliver(delivery));
        }
        outbox.collect();
    }
}

/// Starts a follower with its LRC, if `outbox` has reached the model, and says whether it has.
pub(super) fn start_follower(outbox: &mut Outbox, events: &mut Writer) -> bool {
    outbox.collect();
    let reached = outbox.is_on_target();
    if reached {
        events.push(&Down::<Delivery>::Restore(protocol::encode(outbox.follow()).into()));
    }
    reached
}

impl Core {
    #[inline]
    pub(super) fn send_out(
        &mut self,
        id: ConnectionId,
        at: &mut Attached,
    ) -> Result<bool, Trouble> {
        if at.phase == Phase::Greeting {
            return Ok(false);
        }
        let mut moved = self.is_behind(id) && self.feed(id)?;
        if at.phase == Phase::Seeking {
            moved |= self.restore(id, at)?;
        }
        let outbox = &mut self.state.outboxes[id.index()];
        deliver(outbox, &mut at.link.events, self.settings.buffer_bytes);
        if at.expectations.is_some() {
            moved |= self.expect(id, at)?;
        }
        if at.unacknowledged_bytes >= ACKNOWLEDGE_BYTES
            && at.link.receipts.backlog() < BACKLOG_BYTES
        {
            at.unacknowledged_bytes = 0;
            at.link
                .receipts
                .push(&Receipt::Journaled(self.state.ledger.accounts[id.index()].calls));
        }
        if at.link.events.backlog() + at.link.receipts.backlog() > 0 {
            self.write_journal()?;
            moved |= at.link.events.flush()? | at.link.receipts.flush()?;
        }
        Ok(moved)
    }

    /// Gives the physical federate its LRC, once the outbox has reached the model.
    fn restore(&mut self, id: ConnectionId, at: &mut Attached) -> Result<bool, Trouble> {
        let behind = self.is_behind(id);
        if !start_follower(&mut self.state.outboxes[id.index()], &mut at.link.events) {
            return if behind { Ok(false) } else { Err(self.ahead_of_journal(id).into()) };
        }
        at.phase = Phase::Restored;
        let outbox = &self.state.outboxes[id.index()];
        tracing::debug!(parent: self.span(id), in_transit = outbox.events(), "its LRC is restored");
        if !at.replaying {
            self.notices.push_back(Notice::Serving(id, at.epoch));
        }
        Ok(true)
    }

    fn ahead_of_journal(&self, id: ConnectionId) -> Fatal {
        let name = self.name(id);
        Fatal(format!("{name} has seen more than the journal holds; resume the run to restart it"))
    }
}
