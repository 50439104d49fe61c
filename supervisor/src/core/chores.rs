//! Deciding when to sync, save, start a segment and collect old ones.

use super::Core;
use crate::{Fatal, recovery::unreplayable, storage::Chore, stored::Entry};

/// The store is saved on every so many ticks, and the journal synced on every second one.
const TICKS_PER_SAVE: u64 = 4;
const FEW_SEGMENTS: usize = 16;
const LARGEST_SEGMENT_BYTES: u64 = 64 << 20;
/// More journal than this in one tick is a flood.
const FLOOD_BYTES: u64 = 1 << 20;

#[derive(Default)]
pub(super) struct Schedule {
    ticks: u64,
    /// The journal's end at the last tick, and by how much that tick was a flood.
    ticked_at: u64,
    flood_bytes: u64,
    sync_due: bool,
    save_due: bool,
    /// One chore at a time, so they cannot pile up behind a slow disk.
    busy: bool,
    /// Where the state was last saved, and its size then.
    saved: u64,
    state_bytes: u64,
    /// Once a chore has failed, nothing more is written.
    failure: Option<Fatal>,
}

impl Schedule {
    pub fn new(saved: u64) -> Self {
        Self { ticked_at: saved, saved, ..Self::default() }
    }

    pub fn tick(&mut self, position: u64) {
        self.ticks += 1;
        self.flood_bytes = position.saturating_sub(self.ticked_at + FLOOD_BYTES);
        self.ticked_at = position;
        self.sync_due |= self.ticks.is_multiple_of(2);
        self.save_due |= self.ticks.is_multiple_of(TICKS_PER_SAVE);
    }

    /// The size at which a segment is full, in a journal of so many `segments` and bytes.
    #[inline]
    fn full_bytes(&self, segments: usize, journal_bytes: u64) -> u64 {
        // Many segments get longer, so that their number stays small. A few must not: one that
        // grew behind a slow disk can only be collected once the next ones are full.
        let share = if segments > FEW_SEGMENTS { journal_bytes / FEW_SEGMENTS as u64 } else { 0 };
        // Each segment costs several syncs and a snapshot, which must stay a fraction of what
        // journaling costs.
        share.max(self.flood_bytes).min(LARGEST_SEGMENT_BYTES).max(4 * self.state_bytes)
    }
}

impl Core {
    /// The next chore for the [`Keeper`](crate::storage::Keeper), if one is due and the last has
    /// come back.
    #[inline]
    pub fn poll_chore(&mut self) -> Result<Option<Chore>, Fatal> {
        if self.chores.busy {
            return Ok(None);
        }
        if let Some(errand) = self.state.ledger.executive.errand() {
            let errand = Some(errand.clone());
            return Ok(Some(Chore { errand, ..self.make_chore(false, false)? }));
        }
        let journal = &self.journal;
        let full_bytes = self.chores.full_bytes(journal.segment_count(), journal.retained_bytes());
        let roll = journal.segment_bytes() >= full_bytes.max(self.settings.segment_bytes);
        if !roll && !std::mem::take(&mut self.chores.sync_due) {
            return Ok(None);
        }
        let grown = self.position() - self.chores.saved;
        let cheap = self.chores.state_bytes <= grown.max(256 << 10);
        let save = std::mem::take(&mut self.chores.save_due) && grown > 0 && cheap;
        if !roll && !save && self.journal.synced == self.position() {
            return Ok(None);
        }
        self.make_chore(roll, save).map(Some)
    }

    /// The chore after which everything is durable, for a supervisor that is about to end. The
    /// last one must have come back.
    pub fn last_chore(&mut self) -> Result<Chore, Fatal> {
        match self.chores.failure.clone() {
            Some(failure) => Err(failure),
            None => self.make_chore(false, true),
        }
    }

    /// Whether a chore is out.
    pub fn awaits_chore(&self) -> bool {
        self.chores.busy
    }

    /// Takes back a chore that the keeper has run.
    pub fn handle_chore(&mut self, chore: Chore) -> Result<(), Fatal> {
        self.chores.busy = false;
        if chore.synced {
            let unsynced = self.journal.synced..=self.position();
            assert!(unsynced.contains(&chore.position), "a sync lies outside {unsynced:?}");
            self.journal.synced = chore.position;
        } else if let Err(error) = self.journal.drop_unsynced() {
            tracing::warn!("cannot drop the journal's unsynced end: {error}");
        }
        tracing::debug!(
            up_to = chore.position,
            snapshot = chore.summary.is_some(),
            collected_segments = chore.obsolete_segments.len(),
            "{}",
            if chore.synced { "the journal is synced" } else { "the journal could not be synced" }
        );
        self.chores.failure = chore.outcome.clone().err();
        chore.outcome?;
        if let Some((errand, found)) = chore.errand.zip(chore.found) {
            let found = found.as_deref().map(serde_bytes::Bytes::new).map_err(String::as_str);
            let (entry, position) =
                (Entry::Errand(errand.requester, errand.round, found), self.position());
            self.commit(&entry).map_err(|refusal| unreplayable(position, refusal))?;
        }
        if let Some(summary) = chore.summary {
            self.snapshots.push(summary);
            // So that the segments it frees go without waiting for the next one to fill.
            self.chores.sync_due = true;
        }
        Ok(())
    }

    fn make_chore(&mut self, roll: bool, save: bool) -> Result<Chore, Fatal> {
        self.write_results()?;
        if roll {
            self.journal.roll()?;
        }
        let end = self.journal.end();
        let state = ((roll || save) && self.settings.journal).then(|| self.state.to_parts(end));
        if let Some(state) = &state {
            self.chores.saved = end.position;
            self.chores.state_bytes = state.values().map(|part| part.len() as u64).sum();
        }
        self.chores.busy = true;
        Ok(Chore {
            format: self.journal.format,
            position: end.position,
            synced: false,
            segments: self.journal.unsynced(),
            results: if roll || save { self.results.take_unsynced() } else { Vec::new() },
            summary: roll.then(|| self.state.summary(end.position)),
            state,
            obsolete_segments: self.collect_segments(),
            errand: None,
            found: None,
            outcome: Ok(()),
        })
    }

    /// Lets go of the journal before the oldest position that anyone could still need.
    fn collect_segments(&mut self) -> Vec<u64> {
        let mut needed = self.snapshots.needed_for_restarts(&self.settings.foreign);
        for id in self.ids() {
            let port = &self.ports[id.index()];
            let expectations = port.attached.as_ref().and_then(|at| at.expectations.as_ref());
            let next = self.state.outboxes[id.index()].next();
            let readers = [
                port.feeder.as_ref().map(|feeder| feeder.cursor.position()),
                expectations.map(|expectations| expectations.cursor.position()),
                self.snapshots.before_delivery(id, next).filter(|_| self.is_behind(id)),
            ];
            needed = readers.into_iter().flatten().fold(needed, u64::min);
        }
        let rehearsed = self.understudy.as_ref().and_then(|it| it.oldest_position());
        needed = needed.min(rehearsed.unwrap_or(needed));
        let Some(oldest) = self.snapshots.at_or_before(needed) else { return Vec::new() };
        self.snapshots.retain(|position| position >= oldest);
        self.journal.release_below(oldest)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_long_segment_does_not_put_off_its_own_collection() {
        let schedule = Schedule { state_bytes: 1000, ..Schedule::default() };
        assert_eq!(schedule.full_bytes(2, 50 << 20), 4000);
    }

    #[test]
    fn a_journal_that_is_never_collected_has_few_segments() {
        let (schedule, mut segments, mut bytes) = (Schedule::default(), 0, 0);
        while bytes < 1 << 30 {
            bytes += schedule.full_bytes(segments, bytes).max(256 << 10);
            segments += 1;
        }
        assert!(segments < 120, "{segments}");
    }
}
