//! The upward direction: putting calls in order and committing them.

use standfast_hla::ConnectionId;
use standfast_link::protocol::{self, Greeting, Progress, Up};
use standfast_rti::View;

use super::{
    Core, Notice, Trouble,
    port::{Attached, Phase},
    trace,
};
use crate::{Fatal, ledger::Refusal, stored::Entry};

/// One model's share of a turn, so that a flood from it delays nobody for long.
const TURN_BYTES: usize = 64 << 10;
/// What must stay in memory for one receiver may reach this, or 64 budgets if that is more.
const BACKLOG_LIMIT_BYTES: usize = 1 << 30;
/// A model that has asked this many questions in a row is taken to wait for another answer, as one
/// does that tries to join until a save is over.
const MOST_QUESTIONS: u8 = 16;

impl Core {
    #[inline]
    pub(super) fn take_in(&mut self, id: ConnectionId, at: &mut Attached) -> Result<bool, Trouble> {
        let greeting = at.phase == Phase::Greeting;
        if self.ports[id.index()].held || (!greeting && self.is_paced(id)) {
            return Ok(false);
        }
        let mut taken = 0;
        while taken < TURN_BYTES && !self.tripwire.holds() {
            let Some(frame) = at.link.calls.next_bytes()? else { break };
            taken += frame.len() + 4;
            at.waiting = false;
            match (protocol::decode(frame)?, at.phase) {
                (Up::Greeting(greeting), Phase::Greeting) => self.greet(id, &greeting, at)?,
                (Up::Hello(progress), Phase::Greeting) => {
                    self.greet(id, &Greeting::oldest(progress), at)?
                }
                (Up::Greeting(_) | Up::Hello(_), _) | (_, Phase::Greeting) => {
                    return Err(Trouble::Link("a greeting came out of turn".into()));
                }
                (Up::Call(progress, call), _) => self.take_call(id, progress, call)?,
                (Up::Checkpoint(progress, state), _) => {
                    self.take_checkpoint(id, progress, state)?
                }
                (Up::Seen(seen), _) => self.state.outboxes[id.index()].confirm(seen),
                (Up::Waiting(seen), _) => {
                    self.state.outboxes[id.index()].confirm(seen);
                    at.waiting = true;
                }
                (Up::CaughtUp, phase) => {
                    if at.replaying {
                        tracing::info!(parent: self.span(id), "its replay has caught up");
                    }
                    if std::mem::take(&mut at.replaying) && phase == Phase::Restored {
                        self.notices.push_back(Notice::Serving(id, at.epoch));
                    }
                }
                // From an understudy that has yet to read that it is the model now.
                (Up::Repeated(_), _) => {}
                (Up::Abort(why), _) => return Err(Fatal(why).into()),
            }
        }
        at.unacknowledged_bytes += taken;
        if self.journal.unwritten_bytes() > TURN_BYTES {
            self.write_journal()?;
        }
        Ok(taken > 0)
    }

    #[inline]
    fn take_call(
        &mut self,
        id: ConnectionId,
        progress: Progress,
        call: &serde_bytes::Bytes,
    ) -> Result<(), Trouble> {
        let next = self.state.ledger.accounts[id.index()].calls;
        if progress.calls < next {
            return Ok(()); // Resent, and already journaled.
        }
        if progress.calls > next {
            return Err(Trouble::Link(format!("call {} came before {next}", progress.calls)));
        }
        self.tripwire.count_call();
        self.commit(&Entry::Call(id, progress.seen, call)).map_err(|refusal| match refusal {
            Refusal::Malformed(why) => Trouble::Link(why),
            Refusal::Illegal(exception) => Trouble::Fatal(Fatal(format!(
                "{} made a call that its library should have refused ({exception}); build it \
                 with this release of Standfast",
                self.name(id)
            ))),
        })
    }

    fn take_checkpoint(
        &mut self,
        id: ConnectionId,
        progress: Progress,
        state: &serde_bytes::Bytes,
    ) -> Result<(), Trouble> {
        let account = &self.state.ledger.accounts[id.index()];
        if progress.calls > account.calls {
            return Err(Trouble::Link("a checkpoint came before its calls".into()));
        }
        if account.checkpoint.is_none_or(|last| last.progress < progress) {
            let entry = Entry::Checkpoint(id, progress, state);
            self.commit(&entry).map_err(|refusal| Trouble::Link(refusal.to_string()))?;
        }
        Ok(())
    }

    /// Applies an entry and, unless it is refused, adds it to the journal's next record.
    #[inline]
    pub(super) fn commit(&mut self, entry: &Entry<'_>) -> Result<(), Refusal> {
        let (from, position, budget) = (entry.connection(), self.position(), self.outbox_budget());
        let mut traced = trace::is_on().then(|| {
            self.trace_entry(entry);
            Vec::new()
        });
        let Self { settings, tripwire, ports, .. } = self;
        let mut last_queued = None;
        self.state.apply(entry, position, budget, &mut self.effects, |to, delivery, outbox| {
            if let Some(traced) = &mut traced {
                traced.push((to, delivery.clone()));
            }
            if let Some(time) = delivery.granted() {
                return tripwire.note_grant(to, time);
            }
            // Anything else can be left in the journal instead.
            let must_keep = delivery.only_queues() || !settings.journal;
            if must_keep && to != from {
                last_queued = Some(to);
                if outbox.bytes() > settings.buffer_bytes {
                    ports[from.index()].paced_by = Some(to);
                }
            }
        })?;
        traced.iter().flatten().for_each(|(to, delivery)| self.trace_delivery(*to, delivery));
        if let Some(to) = last_queued.filter(|to| self.is_overloaded(*to)) {
            self.ports[from.index()].paced_by = Some(to);
        }
        let (port, effects) = (&mut self.ports[from.index()], &self.effects);
        effects.reached.inspect(|time| self.tripwire.note_grant(from, *time));
        port.polling = effects.empty_poll;
        port.empty_polls += u64::from(effects.empty_poll);
        if !effects.empty_poll {
            port.questions = if effects.question { port.questions.saturating_add(1) } else { 0 };
        }
        if let Some(row) = &self.effects.row {
            self.results.push(from.index(), row);
        }
        if self.settings.journal {
            self.journal.push(entry);
        }
        Ok(())
    }

    pub(super) fn outbox_budget(&self) -> usize {
        if self.settings.journal { self.settings.buffer_bytes } else { usize::MAX }
    }

    fn is_overloaded(&self, receiver: ConnectionId) -> bool {
        // The executive's queue grows even while the outbox is behind.
        let queued_bytes = 64 * self.state.ledger.executive.queued(receiver);
        self.state.outboxes[receiver.index()].bytes().max(queued_bytes) > self.settings.buffer_bytes
    }

    /// Whether a sender should wait for a receiver that it has run far ahead of. It waits only
    /// while some other model can move, so pacing changes timing and never causes a deadlock.
    #[inline]
    fn is_paced(&mut self, sender: ConnectionId) -> bool {
        let Some(receiver) = self.ports[sender.index()].paced_by else { return false };
        if !self.is_overloaded(receiver) || self.has_ended(receiver) {
            self.ports[sender.index()].paced_by = None;
            return false;
        }
        let held = |id: ConnectionId| {
            self.ports[id.index()].paced_by.is_some_and(|by| self.is_overloaded(by))
        };
        let counts =
            |id| !self.settings.foreign.contains(&id) || self.is_awaited_foreigner(id, receiver);
        self.ids().any(|id| !held(id) && !self.has_ended(id) && !self.is_stuck(id) && counts(id))
    }

    /// A foreign federate never says that it waits, and may be idle for good. It counts as moving
    /// only where `receiver` needs it to, and it has not asked for anything itself.
    fn is_awaited_foreigner(&self, id: ConnectionId, receiver: ConnectionId) -> bool {
        let view = |id| self.state.ledger.executive.view(id);
        let is_free = |view: View| view.requested.is_none() && view.waiting_at.is_empty();
        (id == receiver || view(receiver).waiting_for_time.contains(&id))
            && (!self.is_served(id) || is_free(view(id)))
    }

    /// Whether the model can do nothing until another does.
    pub(super) fn is_blocked(&self, id: ConnectionId) -> bool {
        self.ports[id.index()].attached.as_ref().is_some_and(|at| at.waiting) && self.is_served(id)
    }

    /// Blocked, or asking or polling in vain.
    fn is_stuck(&self, id: ConnectionId) -> bool {
        let port = &self.ports[id.index()];
        self.is_blocked(id)
            || (port.polling && self.is_served(id))
            || port.questions >= MOST_QUESTIONS
    }

    fn is_served(&self, id: ConnectionId) -> bool {
        !self.is_behind(id) && self.state.outboxes[id.index()].is_drained()
    }

    pub(super) fn check_backlogs(&self) -> Result<(), Fatal> {
        let limit = BACKLOG_LIMIT_BYTES.max(self.settings.buffer_bytes.saturating_mul(64));
        match self.ids().find(|id| self.state.outboxes[id.index()].bytes() > limit) {
            None => Ok(()),
            Some(id) => Err(Fatal(format!(
                "more than {} MiB of messages are queued for {}, which cannot take them yet; send \
                 fewer messages ahead of time, or raise runtime.buffer_bytes and resume",
                limit >> 20,
                self.name(id)
            ))),
        }
    }
}
