//! An executive with an LRC for each connection, and short ways to call it.

use std::sync::{Arc, LazyLock};

use standfast_hla::{
    fom::{Module, ObjectModel},
    *,
};
use standfast_physical_fed::Lrc;
use standfast_rti::{Executive, View};

pub const A: ConnectionId = ConnectionId(0);
pub const B: ConnectionId = ConnectionId(1);
pub const C: ConnectionId = ConnectionId(2);
pub const D: ConnectionId = ConnectionId(3);
pub const FEDERATION: &str = "depot";
pub const NOTHING: [&str; 0] = [];

pub static MODEL: LazyLock<Arc<ObjectModel>> =
    LazyLock::new(|| Arc::new(ObjectModel::default().merge(&[vehicles()]).unwrap().model));

pub fn vehicles() -> Module {
    Module::parse("vehicles.xml", include_bytes!("vehicles.xml")).unwrap()
}

/// A module with just these tables.
pub fn module(name: &str, tables: &str) -> Module {
    let namespace = "http://standards.ieee.org/IEEE1516-2010";
    let xml = format!("<objectModel xmlns=\"{namespace}\">{tables}</objectModel>");
    Module::parse(name, xml.as_bytes()).unwrap()
}

pub struct World {
    pub executive: Executive,
    pub lrcs: Vec<Lrc>,
    /// What the latest call caused.
    pub deliveries: Vec<(ConnectionId, Delivery)>,
    pub callbacks: Vec<Vec<Callback>>,
}

impl World {
    /// One connection for each letter of `names`; none has joined.
    pub fn new(names: &str, time_type: TimeType) -> Self {
        let names: Vec<_> = names.chars().map(|letter| SmolStr::from_iter([letter])).collect();
        Self {
            executive: Executive::new(&names, FEDERATION, MODEL.clone(), time_type),
            lrcs: vec![Lrc::default(); names.len()],
            deliveries: Vec::new(),
            callbacks: vec![Vec::new(); names.len()],
        }
    }

    pub fn joined(names: &str) -> Self {
        let mut world = Self::new(names, TimeType::Float64);
        world.ids().for_each(|id| world.ok(id, join(FEDERATION, [])));
        world
    }

    /// All exchange `Signal`s, regulating and constrained, with these lookaheads.
    pub fn timed(names: &str, lookaheads: &[f64]) -> Self {
        let mut world = Self::joined(names);
        for id in world.ids() {
            world.all(id, exchange_signals());
            if let Some(lookahead) = lookaheads.get(id.index()) {
                world.all(id, [regulate(*lookahead), Call::EnableTimeConstrained]);
                assert_eq!(world.hears(id), ["regulating 0", "constrained 0"]);
            }
        }
        world
    }

    pub fn ids(&self) -> impl Iterator<Item = ConnectionId> + use<> {
        (0..self.lrcs.len() as u32).map(ConnectionId)
    }

    /// Makes a call, and checks how the executive answers it.
    pub fn call(&mut self, from: ConnectionId, call: Call) -> Result<Reply, ExceptionKind> {
        self.deliveries.clear();
        let awaits_reply = call.awaits_reply();
        let result = self.executive.handle_call(from, call, &mut self.deliveries);
        self.deliver();
        let is_reply = |callback: &mut Callback| matches!(callback, Callback::Reply(_));
        let replies: Vec<_> = self.callbacks[from.index()].extract_if(.., is_reply).collect();
        match (awaits_reply, result, &replies[..]) {
            (true, Ok(()), [Callback::Reply(reply)]) => reply.clone(),
            (false, result, []) => result.map(|()| Reply::Done),
            wrong => panic!("awaits a reply, result, replies: {wrong:?}"),
        }
        .map_err(|exception| exception.kind)
    }

    #[track_caller]
    pub fn ok(&mut self, from: ConnectionId, call: Call) {
        self.call(from, call).unwrap();
    }

    #[track_caller]
    pub fn all(&mut self, from: ConnectionId, calls: impl IntoIterator<Item = Call>) {
        for call in calls {
            self.ok(from, call);
        }
    }

    /// Asserts that the call raises `kind` and has no effect.
    #[track_caller]
    pub fn refuses(&mut self, from: ConnectionId, call: Call, kind: ExceptionKind) {
        let (before, replies) = (self.executive.clone(), usize::from(call.awaits_reply()));
        assert_eq!(self.call(from, call), Err(kind));
        assert_eq!(self.deliveries.len(), replies);
        assert!(self.executive == before, "the refused call changed the executive");
    }

    pub fn disconnect(&mut self, id: ConnectionId) {
        self.deliveries.clear();
        self.executive.handle_disconnect(id, &mut self.deliveries);
        self.deliver();
    }

    /// Tells the executive how its disk work went.
    pub fn finish_errand(&mut self, outcome: Result<&[u8], &str>) {
        self.deliveries.clear();
        let round = self.executive.errand().unwrap().round;
        self.executive.handle_errand(round, outcome, &mut self.deliveries);
        self.deliver();
    }

    pub fn end_report_period(&mut self, id: ConnectionId) {
        self.deliveries.clear();
        self.executive.handle_report_period(id, &mut self.deliveries);
        self.deliver();
    }

    /// Registers a `Truck`, with all its attributes.
    pub fn truck(&mut self, owner: ConnectionId, serial: u64) -> ObjectHandle {
        let object = ObjectHandle::new(owner.federate(), serial);
        self.all(owner, [publish("Truck", "Place Fuel Load"), register(object, None)]);
        object
    }

    pub fn view(&self, id: ConnectionId) -> View {
        self.executive.view(id)
    }

    /// Its callbacks since the last look.
    pub fn take(&mut self, id: ConnectionId) -> Vec<Callback> {
        std::mem::take(&mut self.callbacks[id.index()])
    }

    /// The same, in words.
    pub fn hears(&mut self, id: ConnectionId) -> Vec<String> {
        self.take(id).iter().map(describe).collect()
    }

    fn deliver(&mut self) {
        for (to, delivery) in &self.deliveries {
            let lrc = &mut self.lrcs[to.index()];
            let before = lrc.released();
            lrc.handle_delivery(delivery.clone());
            let ready = std::iter::from_fn(|| lrc.poll_callback());
            self.callbacks[to.index()].extend(ready.map(|packed| packed.unpack().unwrap()));
            // A timed save splits a release in two, and either half may be empty.
            let releases = |it: &&(_, _)| it.0 == *to && matches!(it.1, Delivery::ReleaseBelow(_));
            if let Delivery::ReleaseHeld | Delivery::ReleaseBelow(_) = delivery
                && self.deliveries.iter().filter(releases).count() < 2
            {
                assert!(lrc.released() > before, "{delivery:?} released nothing");
            }
        }
    }
}

pub fn describe(callback: &Callback) -> String {
    use Callback::*;
    let leaf = |name: &str| name.rsplit('.').next().unwrap().to_owned();
    let attribute = |handle: &AttributeHandle| MODEL.attribute(*handle).unwrap().name.as_str();
    let sent = |envelope: &Envelope| {
        let time = envelope.time.map(|time| format!(" at {time}")).unwrap_or_default();
        format!("from {}{time}", envelope.sender_name)
    };
    let about = |verb: &str, attributes: &[AttributeHandle]| {
        format!("{verb} {}", Vec::from_iter(attributes.iter().map(attribute)).join(" "))
    };
    match callback {
        RequestAttributeOwnershipAssumption { attributes, .. } => about("assume", attributes),
        RequestDivestitureConfirmation { attributes, .. } => about("confirm", attributes),
        AttributeOwnershipAcquisitionNotification { attributes, .. } => {
            about("acquired", attributes)
        }
        AttributeOwnershipUnavailable { attributes, .. } => about("unavailable", attributes),
        RequestAttributeOwnershipRelease { attributes, .. } => about("release", attributes),
        ConfirmAttributeOwnershipAcquisitionCancellation { attributes, .. } => {
            about("cancelled", attributes)
        }
        AttributeIsNotOwned { attributes, .. } => about("unowned", attributes),
        AttributesInScope { attributes, .. } => about("in scope", attributes),
        AttributesOutOfScope { attributes, .. } => about("out of scope", attributes),
        TurnUpdatesOnForObjectInstance { attributes, .. } => about("updates on", attributes),
        TurnUpdatesOffForObjectInstance { attributes, .. } => about("updates off", attributes),
        InformAttributeOwnership { attributes, owner, .. } => {
            about(&format!("{owner} owns"), attributes)
        }
        FlushQueueGrant { time, optimistic } => {
            format!("flushed to {time}, hoping for {optimistic}")
        }
        RequestRetraction { message } => format!("retract {} at {}", message.serial, message.time),
        ReceiveDirectedInteraction { envelope, .. } => format!("directed {}", sent(envelope)),
        Window(window, previews) => {
            let times = previews.iter().map(|(time, _)| format!(" +{time}"));
            format!("window {}{}", window.bound.time, String::from_iter(times))
        }
        WindowRecalled => "recall".into(),
        TimeAdvanceGrant { time } => format!("grant {time}"),
        TimeRegulationEnabled { time, .. } => format!("regulating {time}"),
        TimeConstrainedEnabled { time } => format!("constrained {time}"),
        ReceiveInteraction { class, envelope, .. } => {
            format!("{} {}", leaf(&MODEL.interaction_class(*class).unwrap().name), sent(envelope))
        }
        DiscoverObjectInstance { class, name, .. } => {
            format!("discover {} {name}", leaf(&MODEL.object_class(*class).unwrap().name))
        }
        ReflectAttributeValues { values, envelope, .. } => {
            let names: Vec<_> = values.iter().map(|(handle, _)| attribute(handle)).collect();
            format!("reflect {} {}", names.join(" "), sent(envelope))
        }
        RemoveObjectInstance { envelope, .. } => format!("remove {}", sent(envelope)),
        ProvideAttributeValueUpdate { object, attributes, .. } => {
            let names: Vec<_> = attributes.iter().map(attribute).collect();
            format!("provide {} of {}", names.join(" "), object.default_name())
        }
        ObjectInstanceNameReservationSucceeded { name } => format!("reserved {name}"),
        ObjectInstanceNameReservationFailed { name } => format!("not reserved {name}"),
        SynchronizationPointRegistrationSucceeded { label } => format!("registered {label}"),
        SynchronizationPointRegistrationFailed { label, reason } => format!("{reason:?} {label}"),
        AnnounceSynchronizationPoint { label, .. } => format!("announce {label}"),
        FederationSynchronized { label, .. } => format!("synchronized {label}"),
        Save(callback) => crate::saves::describe_save(callback),
        other => format!("{other:?}"),
    }
}

pub fn class(name: &str) -> ObjectClassHandle {
    MODEL.object_class_handle(name).unwrap()
}

pub fn attributes(names: &str) -> Vec<AttributeHandle> {
    names.split(' ').map(|name| MODEL.attribute_handle(class("Truck"), name).unwrap()).collect()
}

pub fn interaction(name: &str) -> InteractionClassHandle {
    MODEL.interaction_class_handle(name).unwrap()
}

pub fn bytes(text: &str) -> ByteBuf {
    ByteBuf::from(text.as_bytes())
}

/// A stamp in timestamp order.
pub fn at(time: impl Into<LogicalTime>) -> Option<Stamp> {
    Some(Stamp { time: time.into(), order: Order::Timestamp, retraction: None })
}

pub fn join(federation: &str, modules: impl Into<Vec<Module>>) -> Call {
    join_as("", federation, modules)
}

pub fn join_as(name: &str, federation: &str, modules: impl Into<Vec<Module>>) -> Call {
    let (name, federation, modules) = (name.into(), federation.into(), modules.into());
    Call::JoinFederationExecution { name, federate_type: "test".into(), federation, modules }
}

pub fn resign() -> Call {
    Call::ResignFederationExecution { action: ResignAction::CancelThenDeleteThenDivest }
}

pub fn synchronize(label: &str) -> Call {
    Call::Synchronize { label: label.into() }
}

pub fn publish(name: &str, names: &str) -> Call {
    Call::PublishObjectClassAttributes { class: class(name), attributes: attributes(names) }
}

pub fn subscribe(name: &str, names: &str) -> Call {
    Call::SubscribeObjectClassAttributes { class: class(name), attributes: attributes(names) }
}

pub fn register(object: ObjectHandle, name: Option<&str>) -> Call {
    Call::RegisterObjectInstance { object, class: class("Truck"), name: name.map(Into::into) }
}

pub fn update(object: ObjectHandle, names: &str, stamp: Option<Stamp>) -> Call {
    let values = attributes(names).into_iter().zip(names.split(' ').map(bytes)).collect();
    Call::UpdateAttributeValues { object, values, tag: ByteBuf::new(), stamp }
}

pub fn delete(object: ObjectHandle, stamp: Option<Stamp>) -> Call {
    Call::DeleteObjectInstance { object, tag: ByteBuf::new(), stamp }
}

pub fn exchange_signals() -> [Call; 2] {
    let class = interaction("Signal");
    [Call::PublishInteractionClass { class }, Call::SubscribeInteractionClass { class }]
}

pub fn signal(stamp: Option<Stamp>) -> Call {
    let class = interaction("Signal");
    Call::SendInteraction { class, values: Vec::new(), tag: ByteBuf::new(), stamp }
}

/// `call`, an update or an interaction, with this number as its tag.
pub fn tagged(number: u32, mut call: Call) -> Call {
    if let Call::SendInteraction { tag, .. } | Call::UpdateAttributeValues { tag, .. } = &mut call {
        *tag = ByteBuf::from(number.to_be_bytes());
    }
    call
}

pub fn tag_number(envelope: &Envelope) -> u32 {
    u32::from_be_bytes(envelope.tag[..].try_into().unwrap())
}

pub fn regulate(lookahead: impl Into<LogicalTime>) -> Call {
    Call::EnableTimeRegulation { lookahead: lookahead.into() }
}

pub fn advance(kind: AdvanceKind, time: impl Into<LogicalTime>) -> Call {
    Call::Advance { kind, time: time.into() }
}
