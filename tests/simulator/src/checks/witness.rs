//! An observer that outlives every process, and so can compare what they saw.

use std::collections::{BTreeMap, BTreeSet};

use standfast_hla::{Callback, Order, Packed, SaveCallback};
use standfast_launcher::core::ChildId;
use standfast_rti::Membership;
use standfast_supervisor::core::Status;
use standfast_virtual_fed::Event;

use super::{Failure, Property, owners::Owners};
use crate::{Coverage, Path, plan::Plan};

pub struct Witness {
    pub coverage: Coverage,
    /// The end of the journal, as the supervisor last wrote it.
    pub position: u64,
    /// Counts every callback, also a repeated one.
    pub callbacks: u64,
    /// The callbacks of each federate.
    histories: Vec<Vec<Seen>>,
    /// The highest safe lower bound so far.
    bound: f64,
    /// The processes in which a save or a restore may have set aside events with their grant.
    /// The bound counts those as consumed.
    interrupted: BTreeSet<ChildId>,
    /// By federate.
    pub bugs: BTreeMap<usize, Bug>,
    pub owners: Owners,
    trace: bool,
}

#[derive(Clone)]
struct Seen {
    callback: Packed,
    /// The end of the journal when it first came.
    position: u64,
    /// It is part of an advance inside a window. Whether to ask instead, and get receive-order
    /// callbacks first, is a race until a later call is journaled.
    is_own: bool,
}

/// Makes a model fail in one round, so many times or until it is mended.
pub struct Bug {
    pub round: usize,
    pub times: usize,
}

impl Witness {
    pub fn new(federates: usize, trace: bool) -> Self {
        let (coverage, histories) = (Coverage::default(), vec![Vec::new(); federates]);
        let (interrupted, owners) = (BTreeSet::new(), Owners::default());
        Self {
            coverage,
            position: 0,
            callbacks: 0,
            histories,
            bound: 0.0,
            interrupted,
            bugs: BTreeMap::new(),
            owners,
            trace,
        }
    }

    /// A model has consumed its callback `number`.
    pub fn observe(
        &mut self,
        (index, process): (usize, ChildId),
        number: usize,
        event: &Event,
        is_own: bool,
    ) -> Result<(), Failure> {
        self.callbacks += 1;
        match event.callback() {
            Callback::Save(SaveCallback::FederationRestored) => {
                self.bound = 0.0;
                self.interrupted.insert(process);
            }
            Callback::Save(_) => _ = self.interrupted.insert(process),
            Callback::TimeAdvanceGrant { .. } | Callback::FlushQueueGrant { .. } => {
                self.interrupted.remove(&process);
            }
            _ => {}
        }
        let (history, callback) = (&mut self.histories[index], Packed::new(event.callback()));
        if self.trace {
            let text: String = format!("{callback:?}").chars().take(60).collect();
            let (from, time) = (event.sender(), event.time());
            println!("{:>20} model {index} gets #{number} {from} {time:?} {text}", "");
        }
        if is_own && event.callback().envelope().is_some() {
            self.coverage.reach(Path::MessageInWindow);
        }
        if history.get(number).is_some_and(|it| it.is_own != is_own && it.callback != callback) {
            history.truncate(number);
        }
        if let Some(Seen { callback: earlier, .. }) = history.get(number) {
            self.coverage.reach(Path::CallbackRepeated);
            return if *earlier == callback {
                Ok(())
            } else {
                let why =
                    format!("#{number} of model {index} was {earlier:?}, and is {callback:?}");
                Err(Property::SameCallbacks.broken(why))
            };
        }
        if number > history.len() {
            let why = format!("model {index} starts at #{number}, whose cause was lost");
            return Err(Property::SameCallbacks.broken(why));
        }
        history.push(Seen { callback, position: self.position, is_own });
        self.owners.note_news(process);
        let ordered =
            event.callback().envelope().filter(|it| it.received_order == Order::Timestamp);
        // What the virtual federate has set aside counts as consumed.
        let was_set_aside = is_own || self.interrupted.contains(&process);
        if let Some(time) = ordered.and(event.time()).filter(|_| self.bound > 0.0 && !was_set_aside)
        {
            self.coverage.reach(Path::SafeBoundChecked);
            if time < self.bound {
                let why = format!("model {index} had yet to get {time}, below {}", self.bound);
                return Err(Property::BoundIsSafe.broken(why));
            }
        }
        Ok(())
    }

    /// Whether some process of federate `index` has had its callback `number`.
    pub fn has_seen(&self, index: usize, number: usize) -> bool {
        number < self.histories[index].len()
    }

    /// The journal has lost what followed `position`, so what came of that may now differ.
    pub fn forget_after(&mut self, position: u64) {
        self.histories.iter_mut().for_each(|history| history.retain(|it| it.position <= position));
        self.bound = 0.0;
        self.owners.forget();
    }

    pub fn note_end(&mut self, process: ChildId) {
        self.owners.note_end(process);
        self.interrupted.remove(&process);
    }

    /// Whether a process of federate `index` fails as it begins this round.
    pub fn meets_bug(&mut self, index: usize, round: usize) -> bool {
        let bug = self.bugs.get_mut(&index).filter(|bug| bug.round == round && bug.times > 0);
        bug.map(|bug| bug.times -= 1).is_some()
    }

    pub fn note_bound(&mut self, status: &Status) {
        self.bound = self.bound.max(status.safe_lower_bound.as_f64());
    }

    /// The published bound of sender `s` is `T(s) − max(lookahead(i) + step(i))` over the others.
    /// Ours is one for all senders, so it is compared with the least of them.
    pub fn check_published_bound(&mut self, plan: &Plan, status: &Status) -> Result<(), Failure> {
        let views = plan.roles.iter().zip(status.federates.iter().map(|it| &it.view));
        let members: Vec<_> = views.filter(|(_, it)| it.membership == Membership::Joined).collect();
        let holds = members.iter().all(|(role, view)| {
            view.regulating && view.constrained && !role.is_racy() && !role.services.saves
        });
        let published = members.iter().filter_map(|(sender, view)| {
            let others = members.iter().filter(|(other, _)| other.name != sender.name);
            let lag = others.filter_map(|(it, _)| Some(it.lookahead? + it.longest_step)).max()?;
            Some(sender.ticks(view.time?.as_f64()).saturating_sub(lag))
        });
        let Some(ticks) = published.min().filter(|ticks| holds && *ticks > 0) else {
            return Ok(());
        };
        self.coverage.reach(Path::PublishedBoundChecked);
        let (ours, published) =
            (status.safe_lower_bound.as_f64(), plan.roles[0].time(ticks).as_f64());
        match ours >= published {
            true => Ok(()),
            false => Err(Property::BoundIsTight.broken(format!("{ours} is below {published}"))),
        }
    }
}
