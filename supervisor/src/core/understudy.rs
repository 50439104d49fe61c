//! Moving a model: a second process, its understudy, repeats its calls while it goes on.
//!
//! The understudy has streams of its own, read back from the journal, and nothing that it sends is
//! journaled. So its failure changes nothing. It chases the model in rounds, each up to where the
//! model was when the round began. Once a round is short, the model's calls are held, and the
//! understudy repeats the last of them. The shell then gives it the model's next link.

use serde::{Deserialize, Serialize};
use standfast_hla::{ConnectionId, Format};
use standfast_link::{
    Upper,
    protocol::{Greeting, Progress, Repeat, Up},
};

use super::{
    Core, Notice, Trouble,
    outflow::{deliver, start_follower},
    replay::{Expectations, Feeder},
};
use crate::{Fatal, outbox::Outbox};

/// The understudy's share of a turn.
const TURN_FRAMES: usize = 1024;
const TICKS_PER_REPORT: u32 = 8;

/// How an understudy fares.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Rehearsal {
    /// It has yet to repeat so many calls.
    Behind(u64),
    /// It has repeated every journaled call. The model is held until it is dismissed.
    Ready,
    /// It was dismissed, for this reason.
    Failed(String),
}

pub(super) struct Understudy {
    id: ConnectionId,
    number: u64,
    link: Upper,
    /// The longest hold.
    pause_ticks: u32,
    /// `None` until it has said where it is.
    streams: Option<Streams>,
    /// Where it last waited for a call to repeat.
    reached: Option<Progress>,
    stage: Stage,
    /// Since the stage began, and in all.
    ticks: u32,
    age_ticks: u32,
}

struct Streams {
    outbox: Outbox,
    feeder: Box<Feeder>,
    expectations: Expectations,
    restored: bool,
    /// The rules that its library follows.
    rules: Format,
}

#[derive(Clone, Copy)]
enum Stage {
    /// A round, over so many calls, up to this number.
    Chasing {
        calls: u64,
        goal: u64,
    },
    /// Near enough, and waiting for a moment at which the model can be held.
    Near,
    Holding,
    Ready,
}

impl Understudy {
    /// The oldest position in the journal that it still reads.
    pub fn oldest_position(&self) -> Option<u64> {
        let Streams { feeder, expectations, .. } = self.streams.as_ref()?;
        Some(feeder.cursor.position().min(expectations.cursor.position()))
    }
}

impl Core {
    /// Serves an understudy of `id` through `link`, in place of any other. The model is held for
    /// about `pause_ticks` at a time, at most.
    pub fn handle_understudy(
        &mut self,
        id: ConnectionId,
        number: u64,
        link: Upper,
        pause_ticks: u32,
    ) {
        self.dismiss_understudy();
        let goal = self.state.ledger.accounts[id.index()].calls;
        self.understudy = Some(Box::new(Understudy {
            id,
            number,
            link,
            pause_ticks,
            streams: None,
            reached: None,
            stage: Stage::Chasing { calls: u64::MAX, goal },
            ticks: 0,
            age_ticks: 0,
        }));
    }

    /// Forgets the understudy, and lets the model go on.
    pub fn dismiss_understudy(&mut self) {
        if let Some(understudy) = self.understudy.take() {
            self.ports[understudy.id.index()].held = false;
        }
    }

    /// The understudy's part of a turn.
    pub(super) fn rehearse(&mut self) -> Result<bool, Fatal> {
        self.write_journal()?;
        let Some(mut it) = self.understudy.take() else { return Ok(false) };
        let served = self.hear(&mut it).and_then(|heard| Ok(heard | self.prompt(&mut it)?));
        let (number, advanced) = (it.number, served.is_ok() && self.advance_stage(&mut it));
        self.understudy = Some(it);
        match served {
            Ok(moved) => Ok(moved || advanced),
            // Even a part of the journal that cannot be read: the model itself may never need it.
            Err(Trouble::Link(why) | Trouble::Fatal(Fatal(why))) => {
                self.dismiss_understudy();
                self.notices.push_back(Notice::Rehearsal(number, Rehearsal::Failed(why)));
                Ok(true)
            }
        }
    }

    /// The understudy's part of a tick.
    pub(super) fn time_rehearsal(&mut self) {
        let Some(it) = &mut self.understudy else { return };
        (it.ticks, it.age_ticks) = (it.ticks.saturating_add(1), it.age_ticks.wrapping_add(1));
        let goal = self.state.ledger.accounts[it.id.index()].calls;
        let calls = goal.saturating_sub(it.reached.unwrap_or_default().calls);
        if matches!(it.stage, Stage::Holding) && it.ticks > it.pause_ticks {
            // With its ticks kept, this round cannot count as short.
            it.stage = Stage::Chasing { calls, goal };
            self.ports[it.id.index()].held = false;
        }
        if it.age_ticks.is_multiple_of(TICKS_PER_REPORT) && it.reached.is_some() {
            self.notices.push_back(Notice::Rehearsal(it.number, Rehearsal::Behind(calls)));
        }
    }

    fn hear(&mut self, it: &mut Understudy) -> Result<bool, Trouble> {
        for heard in 0..TURN_FRAMES {
            let Some(frame) = it.link.calls.next_message()? else { return Ok(heard > 0) };
            match (frame, &mut it.streams) {
                (Up::Greeting(greeting), None) => self.greet_understudy(it, &greeting)?,
                (Up::Hello(progress), None) => {
                    self.greet_understudy(it, &Greeting::oldest(progress))?
                }
                (Up::Repeated(progress), Some(streams)) => {
                    streams.outbox.confirm(it.reached.insert(progress).seen);
                }
                (Up::Seen(seen) | Up::Waiting(seen), Some(streams)) => streams.outbox.confirm(seen),
                (Up::Abort(why), _) => return Err(Trouble::Link(why)),
                (Up::Greeting(_) | Up::Hello(_), Some(_))
                | (Up::Repeated(_) | Up::Seen(_) | Up::Waiting(_), None)
                | (Up::Call(..) | Up::Checkpoint(..) | Up::CaughtUp, _) => {
                    return Err(Trouble::Link("it sent a frame out of turn".into()));
                }
            }
        }
        Ok(true)
    }

    fn greet_understudy(&mut self, it: &mut Understudy, greeting: &Greeting) -> Result<(), Fatal> {
        let rules = self.offer_terms(it.id, greeting, &mut it.link.receipts)?.format;
        let from = match greeting.progress {
            Some(progress) => *it.reached.insert(progress),
            None => self.welcome(it.id, Repeat::AsUnderstudy, &mut it.link.receipts)?,
        };
        let mut outbox = self.old_outbox(it.id, from.seen)?;
        outbox.aim(from.seen);
        let feeder = self.start_feeder(it.id, outbox.next())?;
        let expectations = self.expectations(it.id, from.calls)?;
        it.streams = Some(Streams { outbox, feeder, expectations, restored: false, rules });
        Ok(())
    }

    /// Sends it the next of the model's callbacks and calls.
    fn prompt(&mut self, it: &mut Understudy) -> Result<bool, Trouble> {
        let Some(Streams { outbox, feeder, expectations, restored, rules }) = &mut it.streams
        else {
            return Ok(false);
        };
        // If it greeted before the model's first call, the two may have been given different rules.
        let account = &self.state.ledger.accounts[it.id.index()];
        if account.has_begun() && account.rules != *rules {
            return Err(Trouble::Link("it is built with another release than the model".into()));
        }
        let Upper { events, receipts, .. } = &mut it.link;
        let mut moved = feeder.fill(&self.journal, it.id, outbox, self.outbox_budget() / 2)?;
        *restored = *restored || start_follower(outbox, events);
        deliver(outbox, events, self.settings.buffer_bytes);
        expectations.wanted.end = self.state.ledger.accounts[it.id.index()].calls;
        moved |= self.send_expected(it.id, expectations, receipts)?;
        Ok(moved | events.flush()? | receipts.flush()?)
    }

    /// Goes on to the next stage if it is time, and says whether it was.
    fn advance_stage(&mut self, it: &mut Understudy) -> bool {
        let (account, Some(reached)) = (&self.state.ledger.accounts[it.id.index()], it.reached)
        else {
            return false;
        };
        let behind = account.calls.saturating_sub(reached.calls);
        // It stops at the last call. The journal is kept only from the latest checkpoint on, so
        // that must not lie beyond.
        let can_hold = account
            .checkpoint
            .is_none_or(|last| last.progress.calls < account.calls || last.progress <= reached);
        it.stage = match it.stage {
            Stage::Chasing { calls, goal } if reached.calls >= goal => {
                let worth_another = it.ticks > 1 && behind < calls;
                match it.ticks <= it.pause_ticks && !worth_another {
                    true => Stage::Near,
                    false => Stage::Chasing { calls: behind, goal: account.calls },
                }
            }
            Stage::Near if can_hold => {
                self.ports[it.id.index()].held = true;
                Stage::Holding
            }
            Stage::Holding if behind == 0 => {
                self.notices.push_back(Notice::Rehearsal(it.number, Rehearsal::Ready));
                Stage::Ready
            }
            Stage::Chasing { .. } | Stage::Near | Stage::Holding | Stage::Ready => return false,
        };
        it.ticks = 0;
        true
    }
}
