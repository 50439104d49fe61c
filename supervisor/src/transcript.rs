//! A run's journal as people read it: each call, and the callbacks that it caused.
//!
//! The journal holds only calls. The callbacks are computed again, by an executive and an LRC for
//! each federate, so they are those that the models got, or will get. Nothing is written or locked.

use std::{collections::BTreeMap, path::Path};

use standfast_hla::{
    Bound, Call, Callback, ConnectionId, Delivery, FederateHandle, LogicalTime, ObjectHandle,
    Order, Reply, SmolStr,
    fom::ObjectModel,
    words::{Names, Value, Words},
};
use standfast_physical_fed::Lrc;
use standfast_rti::Executive;

use crate::{
    Fatal,
    ledger::{Effects, Ledger},
    recovery::unreplayable,
    storage::tape::Tape,
    stored::Entry,
};

/// Reads a live, stopped or finished run's journal, as far as it was written when this was opened.
pub struct Transcript {
    tape: Tape,
    ledger: Ledger,
    effects: Effects,
    federates: Vec<Followed>,
    collected: bool,
    incomplete: Vec<ConnectionId>,
}

/// What a [`Line`] tells of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// The federate made a call.
    Call,
    /// The latest call or note, whoever's it was, caused a callback to the federate.
    Callback,
    /// Something else that is journaled about the federate, such as a checkpoint or its end.
    Note,
}

/// One thing that happened. It is put into words only if asked, as that costs the most.
pub struct Line<'a> {
    /// What sort of thing.
    pub kind: Kind,
    /// Whom it happened to.
    pub connection: ConnectionId,
    /// The name under which that one has last joined.
    pub joined_as: Option<&'a str>,
    /// Its last granted or reported time, or the timestamp of a message that it gets in timestamp
    /// order.
    pub time: LogicalTime,
    /// One service, or several that travelled in bulk.
    pub words: &'a dyn Fn() -> Vec<Words>,
}

struct Followed {
    id: ConnectionId,
    lrc: Lrc,
    time: LogicalTime,
    joined_as: Option<SmolStr>,
    /// The named objects that it has discovered. The executive forgets a deleted one before it does.
    objects: BTreeMap<ObjectHandle, SmolStr>,
}

impl Transcript {
    /// Opens the journal of the run in `folder`.
    pub fn open(folder: &Path) -> Result<Self, Fatal> {
        let (tape, state) = Tape::open(folder)?;
        let executive = &state.ledger.executive;
        let ids = (0..).map(ConnectionId).take(state.outboxes.len());
        let incomplete = Vec::from_iter(ids.filter(|id| {
            let account = &state.ledger.accounts[id.index()];
            !account.ended && state.outboxes[id.index()].next() < account.deliveries
        }));
        let follow = |(id, outbox): (_, crate::outbox::Outbox)| Followed {
            id,
            lrc: if incomplete.contains(&id) { Lrc::default() } else { outbox.into_waiting() },
            time: executive.view(id).time.unwrap_or(0.into()),
            joined_as: executive.joined_as(id).cloned(),
            objects: BTreeMap::new(),
        };
        let federates = (0..).map(ConnectionId).zip(state.outboxes).map(follow).collect();
        let collected = tape.position() > 0;
        Ok(Self {
            tape,
            ledger: state.ledger,
            effects: Effects::default(),
            federates,
            collected,
            incomplete,
        })
    }

    /// Whether the start of the journal has been collected.
    pub fn is_collected(&self) -> bool {
        self.collected
    }

    /// Those whose buffer had overflowed into the part of the journal that is collected. What was
    /// queued for them then is unknown.
    pub fn incomplete(&self) -> &[ConnectionId] {
        &self.incomplete
    }

    /// How many connections the run has.
    pub fn connections(&self) -> usize {
        self.federates.len()
    }

    /// The latest time that any federate has reached so far.
    pub fn latest_time(&self) -> Option<LogicalTime> {
        self.federates.iter().map(|it| it.time).max()
    }

    /// Tells of the next entry and of all that it caused. `false` if there was none.
    pub fn step(&mut self, tell: &mut dyn FnMut(Line<'_>)) -> Result<bool, Fatal> {
        let Some((position, entry)) = self.tape.next()? else { return Ok(false) };
        let from = entry.connection();
        // An entry of nobody's is refused below.
        if let Some(federate) = self.federates.get_mut(from.index()) {
            let told = federate.tell_entry(&entry, &self.ledger.executive, tell);
            told.map_err(|why| unreplayable(position, why))?;
        }
        let applied = self.ledger.apply(&entry, position, &mut self.effects);
        applied.map_err(|refusal| unreplayable(position, refusal))?;
        // No callback follows an advance inside a window.
        if let Some(time) = self.effects.reached {
            self.federates[from.index()].time = time;
        }
        for (to, _, delivery) in self.effects.deliveries.drain(..) {
            let federate = &mut self.federates[to.index()];
            // A message is told when the model takes its copy, and not when that goes out.
            federate.lrc.handle_delivery(match delivery {
                Delivery::Taken(time) => Delivery::ReleaseBelow(Bound::after(time)),
                other => other,
            });
            while let Some(packed) = federate.lrc.poll_callback() {
                let callback = packed.unpack().map_err(|why| unreplayable(position, why))?;
                federate.tell_callback(&callback, &self.ledger.executive, tell);
            }
        }
        Ok(true)
    }
}

impl Followed {
    fn tell_entry(
        &mut self,
        entry: &Entry<'_>,
        executive: &Executive,
        tell: &mut dyn FnMut(Line<'_>),
    ) -> Result<(), standfast_hla::DecodeError> {
        let Entry::Call(_, _, call) = entry else {
            tell(self.line(Kind::Note, &|| Vec::from_iter(entry.note())));
            return Ok(());
        };
        let call = Call::decode(call)?;
        if let Call::JoinFederationExecution { name, .. } = &call
            && executive.joined_as(self.id).is_none()
        {
            self.joined_as = Some(name.clone()).filter(|name| !name.is_empty());
        }
        tell(self.line(Kind::Call, &|| call.words(&Seen(self, executive.names(self.id)))));
        Ok(())
    }

    fn tell_callback(
        &mut self,
        callback: &Callback,
        executive: &Executive,
        tell: &mut dyn FnMut(Line<'_>),
    ) {
        self.time = executive.time(self.id).unwrap_or(self.time);
        if let Callback::DiscoverObjectInstance { object, name, .. } = callback
            && *name != object.default_name()
        {
            self.objects.insert(*object, name.clone());
        } else if let Callback::Reply(Ok(Reply::Joined { .. })) = callback {
            self.objects.clear();
            self.joined_as = executive.joined_as(self.id).cloned();
        } else if let Callback::Reply(Ok(Reply::Done)) = callback {
            return;
        }
        let in_order = callback.envelope().filter(|it| it.received_order == Order::Timestamp);
        let time = in_order.and_then(|it| it.time).unwrap_or(self.time);
        let words = || callback.words(&Seen(self, executive.names(self.id)));
        tell(Line { time, ..self.line(Kind::Callback, &words) });
        if let Callback::RemoveObjectInstance { object, .. } = callback {
            self.objects.remove(object);
        }
    }

    fn line<'a>(&'a self, kind: Kind, words: &'a dyn Fn() -> Vec<Words>) -> Line<'a> {
        let joined_as = self.joined_as.as_deref();
        Line { kind, connection: self.id, joined_as, time: self.time, words }
    }
}

/// The names that a federate knows, and behind them those of its federation.
struct Seen<'a, Rest>(&'a Followed, Rest);

impl<Rest: Names> Names for Seen<'_, Rest> {
    fn model(&self) -> Option<&ObjectModel> {
        self.1.model()
    }

    fn object(&self, object: ObjectHandle) -> Option<SmolStr> {
        self.1.object(object).or_else(|| self.0.objects.get(&object).cloned())
    }

    fn federate(&self, federate: FederateHandle) -> Option<SmolStr> {
        self.1.federate(federate)
    }
}

impl Entry<'_> {
    /// An entry other than a call in words, unless it says nothing about the simulation.
    pub(crate) fn note(&self) -> Option<Words> {
        Some(match self {
            Self::Call(..) | Self::Rules(..) | Self::WindowLimit(..) => return None,
            Self::Checkpoint(_, _, state) => {
                let size = Value::Name(format!("{} bytes", state.len()).into());
                Words::new("checkpoint").with("size", size)
            }
            Self::Disconnect(_) => Words::new("ended"),
            Self::Errand(_, _, Ok(_)) => Words::new("saveFileDone"),
            Self::Errand(_, _, Err(why)) => {
                Words::new("saveFileFailed").with("why", Value::Text((*why).into()))
            }
            Self::ReportPeriod(_) => Words::new("reportPeriodEnded"),
        })
    }
}
