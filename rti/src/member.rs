//! The joined federates of one federation.

use serde::{Deserialize, Serialize};
use smol_str::SmolStr;
use standfast_hla::{
    Bound, ByteBuf, ConnectionId, Envelope, Exception, ExceptionKind as Kind, Order, ResignAction,
    Stamp, TimeType, Transportation,
    rules::{Clock, Declarations, Preferences},
};

use crate::{advisories::Advisories, mailbox::Mailbox, time::Start, windows::Lease};

/// A joined federate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Member {
    pub id: ConnectionId,
    pub name: SmolStr,
    pub federate_type: String,
    pub declarations: Declarations,
    pub mailbox: Mailbox,
    pub clock: Clock,
    /// What it would send at the earliest if it got no further message; `None` unless it regulates.
    pub promise: Option<Bound>,
    /// What grants, releases and queries have told it about the messages still to come.
    pub assured: Bound,
    /// Set while it waits to become a regulator.
    pub start: Option<Start>,
    pub advisories: Advisories,
    pub transportation: Preferences<Transportation>,
    /// Its own automatic resign directive, if it has set one.
    pub automatic_resign: Option<ResignAction>,
    /// Whether it is told the regions that messages were sent with.
    pub conveys_regions: bool,
    /// The names of the modules that it joined with.
    pub modules: Vec<SmolStr>,
    /// Format 1 has no windows.
    #[serde(default, skip_serializing_if = "Lease::is_none")]
    pub lease: Lease,
}

impl Member {
    pub fn new(id: ConnectionId, name: SmolStr, federate_type: String, time: TimeType) -> Self {
        Self {
            id,
            name,
            federate_type,
            declarations: Declarations::default(),
            mailbox: Mailbox::new(id),
            clock: Clock::new(time),
            promise: None,
            assured: Bound::at(time.zero()),
            start: None,
            advisories: Advisories::default(),
            transportation: Preferences::default(),
            automatic_resign: None,
            conveys_regions: false,
            modules: Vec::new(),
            lease: Lease::None,
        }
    }

    /// The envelope of a message that it sends now, if it may use that stamp.
    pub fn envelope(&self, tag: ByteBuf, stamp: Option<Stamp>) -> Result<Envelope, Exception> {
        let mut envelope = self.plain_envelope();
        envelope.tag = tag;
        if let Some(stamp) = stamp {
            self.clock.check_stamp(stamp)?;
            envelope.time = Some(self.clock.convert(stamp.time)?);
            envelope.sent_order = stamp.order;
            envelope.retraction = stamp.retraction.filter(|_| stamp.order == Order::Timestamp);
        }
        Ok(envelope)
    }

    /// The envelope of a message with neither tag nor timestamp.
    pub fn plain_envelope(&self) -> Envelope {
        Envelope::plain(self.id.federate(), self.name.clone())
    }
}

/// Members by connection. Iteration is in the connections' order, never in the order of joining.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Members(Vec<Option<Member>>);

impl Members {
    pub fn insert(&mut self, member: Member) {
        let index = member.id.index();
        self.0.resize(self.0.len().max(index + 1), None);
        assert!(self.0[index].is_none(), "{} joins with the handle of a member", member.name);
        self.0[index] = Some(member);
    }

    pub fn remove(&mut self, id: ConnectionId) -> Result<Member, Exception> {
        self.0.get_mut(id.index()).and_then(Option::take).ok_or_else(not_joined)
    }

    pub fn get(&self, id: ConnectionId) -> Result<&Member, Exception> {
        self.0.get(id.index()).and_then(Option::as_ref).ok_or_else(not_joined)
    }

    pub fn get_mut(&mut self, id: ConnectionId) -> Result<&mut Member, Exception> {
        self.0.get_mut(id.index()).and_then(Option::as_mut).ok_or_else(not_joined)
    }

    pub fn could_have_joined(&self, id: ConnectionId) -> bool {
        id.index() < self.0.len()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Member> {
        self.0.iter().flatten()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Member> {
        self.0.iter_mut().flatten()
    }

    pub fn ids(&self) -> impl Iterator<Item = ConnectionId> {
        self.iter().map(|member| member.id)
    }
}

pub(crate) fn not_joined() -> Exception {
    Kind::FederateNotExecutionMember.because("join a federation first")
}
