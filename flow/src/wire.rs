//! The engine's messages as HLA interactions.

use std::collections::BTreeMap;

use standfast_virtual_fed::{
    self as fed, Dispatch, Federate,
    encoding::{Aligned, Ascii, Decode, Encode, Raw, Reader, Writer, decode},
    hla::{Callback, Exception, InteractionClassHandle, ParameterHandle},
};

use crate::{
    Error, Result,
    engine::{Occurrence, Plan, Posted},
    entity::{Body, Datatype, TypeId, Value},
    moment::Moment,
    network::{Admission, ElementId, LinkId, Network},
    object_model::LinkClasses,
    reference::{Post, data::Change, transfer::Message},
};

/// The fields that precede an entity's attributes.
pub const RECORD_FIELDS: [&str; 3] = ["EntityName", "Source", "Destination"];
pub const CONTROL_PARAMETERS: [(&str, &str); 2] =
    [("Link", "HLAinteger32BE"), ("Signal", "HLAinteger32BE")];
pub const POST_PARAMETERS: [(&str, &str); 4] = [
    ("User", "HLAASCIIstring"),
    ("Operation", "HLAinteger32BE"),
    ("Operand", "HLAfloat64BE"),
    ("Expected", "HLAfloat64BE"),
];
/// The values of `Signal`. One above 0 is so much room.
const ASK: i32 = -1;
const TRY: i32 = -2;
const WITHDRAW: i32 = -3;

struct Class {
    handle: InteractionClassHandle,
    parameters: Vec<ParameterHandle>,
}

/// What an interaction of some class means.
enum Meaning {
    Entity(TypeId),
    /// With the links that lead to its sender, and those that lead from it.
    Control(Vec<LinkId>, Vec<LinkId>),
    Post(ElementId),
}

#[derive(Default)]
pub struct Wire {
    /// Each element's address, in ASCII.
    addresses: Vec<String>,
    /// Each entity type's name, likewise.
    type_names: Vec<String>,
    entities: BTreeMap<(LinkId, TypeId), Class>,
    /// With the link's number.
    controls: BTreeMap<LinkId, (Class, i32)>,
    posts: BTreeMap<ElementId, Class>,
    meanings: BTreeMap<InteractionClassHandle, Meaning>,
    /// The links that lead here from other federates.
    inbound: Vec<LinkId>,
}

/// `text` in ASCII.
fn ascii(text: &str) -> String {
    let fit = |c: char| if c.is_ascii() { c.to_string() } else { format!("&#{};", u32::from(c)) };
    text.chars().map(fit).collect()
}

impl Class {
    fn find(fed: &Federate, name: &str, parameters: &[(&str, &str)]) -> Result<Self> {
        let handle = fed.get_interaction_class_handle(name)?;
        let parameters = parameters.iter().map(|(name, _)| fed.get_parameter_handle(handle, name));
        Ok(Self { handle, parameters: parameters.collect::<fed::Result<_>>()? })
    }

    fn send(&self, fed: &mut Federate, values: &[&dyn Encode], at: Dispatch) -> Result<()> {
        let values = Vec::from_iter(self.parameters.iter().copied().zip(values.iter().copied()));
        Ok(fed.send_interaction(self.handle, &values, at)?)
    }
}

impl Wire {
    pub fn new(fed: &Federate, plan: &Plan) -> Result<Self> {
        let network = &plan.network;
        let addresses = network.elements.iter().map(|element| ascii(&element.address())).collect();
        let type_names = network.types.iter().map(|kind| ascii(&kind.name)).collect();
        let mut wire = Self { addresses, type_names, ..Self::default() };
        for (id, link) in network.links.iter().enumerate().filter(|it| network.crosses(it.1)) {
            let outbound = plan.nodes[link.from].local;
            let (here, there) = if outbound { (link.from, link.to) } else { (link.to, link.from) };
            let LinkClasses { entities, requests, answers, number } = network.classes(id);
            for (&kind, name) in link.types.iter().zip(entities) {
                let parameter = network.types[kind].parameter();
                let class = Class::find(fed, &name, &[(&parameter, "")])?;
                if outbound {
                    wire.entities.insert((id, kind), class);
                } else {
                    wire.meanings.insert(class.handle, Meaning::Entity(kind));
                }
            }
            wire.inbound.extend((!outbound).then_some(id));
            let requests = (link.admission == Admission::Ask).then_some(requests);
            let answers = (link.admission != Admission::Free).then_some(answers);
            let (spoken, heard) = if outbound { (requests, answers) } else { (answers, requests) };
            if let Some(name) = spoken {
                wire.controls.insert(id, (Class::find(fed, &name, &CONTROL_PARAMETERS)?, number));
            }
            if let Some(name) = heard {
                let links = |from, to| network.links_between(from, to).collect();
                let meaning = Meaning::Control(links(here, there), links(there, here));
                wire.meanings.insert(fed.get_interaction_class_handle(&name)?, meaning);
            }
        }
        for id in (0..plan.nodes.len()).filter(|id| plan.nodes[*id].exported) {
            let class = Class::find(fed, &network.post_class(id), &POST_PARAMETERS)?;
            wire.meanings.insert(class.handle, Meaning::Post(id));
            wire.posts.insert(id, class);
        }
        Ok(wire)
    }

    pub fn declare(&self, fed: &mut Federate) -> Result<()> {
        let controls = self.controls.values().map(|(class, _)| class);
        for class in self.entities.values().chain(controls).chain(self.posts.values()) {
            fed.publish_interaction(class.handle)?;
        }
        Ok(self.meanings.keys().try_for_each(|class| fed.subscribe_interaction(*class))?)
    }

    pub fn send(
        &self,
        fed: &mut Federate,
        network: &Network,
        at: Moment,
        event: Occurrence,
    ) -> Result<()> {
        let at = Dispatch::from(at.stamp());
        let (link, signal) = match event {
            Occurrence::Link(link, Message::Entity(entity)) => {
                let (ends, kind) = (&network.links[link], &network.types[entity.kind]);
                let names = [
                    &self.type_names[entity.kind],
                    &self.addresses[ends.from],
                    &self.addresses[ends.to],
                ];
                let record = Record { names, datatypes: &kind.attributes, values: &entity.values };
                // The record has no place for the entity's age.
                let at = at.tagged(entity.created.to_be_bytes());
                return self.entities[&(link, entity.kind)].send(fed, &[&record], at);
            }
            Occurrence::Link(link, Message::Ask) => (link, ASK),
            Occurrence::Link(link, Message::Try) => (link, TRY),
            Occurrence::Link(link, Message::Withdraw) => (link, WITHDRAW),
            Occurrence::Link(link, Message::Room(places)) => (link, places as i32),
            Occurrence::Post(posted) => {
                let (operation, operand, expected): (i32, f64, f64) = match posted.post {
                    Post::Claim => (0, 0.0, 0.0),
                    Post::Release => (1, 0.0, 0.0),
                    Post::Trigger => (2, 0.0, 0.0),
                    Post::Change(Change::Assign(value)) => (3, value, 0.0),
                    Post::Change(Change::Add(term)) => (4, term, 0.0),
                    Post::Change(Change::Multiply(factor)) => (5, factor, 0.0),
                    Post::Change(Change::Swap(expected, value)) => (6, value, expected),
                };
                let user = Ascii(&self.addresses[posted.user]);
                return self.posts[&posted.shared].send(
                    fed,
                    &[&user, &operation, &operand, &expected],
                    at,
                );
            }
            Occurrence::Wake(_) => return Ok(()),
        };
        let (class, number) = &self.controls[&link];
        class.send(fed, &[number, &signal], at)
    }

    /// What `event` means to the engine, and when, or `None` if it is of some other class.
    pub fn receive(
        &self,
        network: &Network,
        event: &fed::Event,
    ) -> Result<Option<(Moment, Occurrence)>> {
        let Callback::ReceiveInteraction { class, .. } = event.callback() else { return Ok(None) };
        let Some(meaning) = self.meanings.get(class) else { return Ok(None) };
        let stray = || {
            Error::Model(format!(
                "{} has sent a {} that fits no link of the flow files; send it as they declare",
                event.sender(),
                event.name()
            ))
        };
        let stamp = event.time().ok_or_else(stray)?;
        let at = Moment::of_stamp(stamp);
        let at = if at.stamp() < stamp { at.next() } else { at };
        let meant = match meaning {
            Meaning::Entity(kind) => self.entity(network, event, *kind, at)?,
            Meaning::Control(outbound, inbound) => {
                let (links, message) = match event.get("Signal")? {
                    ASK => (inbound, Message::Ask),
                    TRY => (inbound, Message::Try),
                    WITHDRAW => (inbound, Message::Withdraw),
                    places => (outbound, Message::Room(places.max(0) as u32)),
                };
                links
                    .get(event.get::<i32>("Link")? as usize)
                    .map(|link| Occurrence::Link(*link, message))
            }
            Meaning::Post(shared) => self.post(event, *shared)?,
        };
        Ok(Some((at, meant.ok_or_else(stray)?)))
    }

    fn entity(
        &self,
        network: &Network,
        event: &fed::Event,
        kind: TypeId,
        at: Moment,
    ) -> Result<Option<Occurrence>> {
        let Some((.., bytes)) = event.values().next() else { return Ok(None) };
        let ([_, source, destination], values) =
            read_record(bytes, &network.types[kind].attributes).map_err(fed::Error::from)?;
        let fits = |id: &&LinkId| {
            let link = &network.links[**id];
            self.addresses[link.from] == source
                && self.addresses[link.to] == destination
                && link.types.contains(&kind)
        };
        let tag = event.callback().envelope().and_then(|it| <[u8; 8]>::try_from(&it.tag[..]).ok());
        let entity = Body { kind, created: tag.map_or(at.time(), f64::from_be_bytes), values };
        Ok(self
            .inbound
            .iter()
            .find(fits)
            .map(|link| Occurrence::Link(*link, Message::Entity(entity.into()))))
    }

    fn post(&self, event: &fed::Event, shared: ElementId) -> Result<Option<Occurrence>> {
        let (Ascii(user), operand): (Ascii, f64) = (event.get("User")?, event.get("Operand")?);
        let post = match event.get::<i32>("Operation")? {
            0 => Post::Claim,
            1 => Post::Release,
            2 => Post::Trigger,
            3 => Post::Change(Change::Assign(operand)),
            4 => Post::Change(Change::Add(operand)),
            5 => Post::Change(Change::Multiply(operand)),
            6 => Post::Change(Change::Swap(event.get("Expected")?, operand)),
            _ => return Ok(None),
        };
        let user = self.addresses.iter().position(|address| *address == user);
        Ok(user.map(|user| Occurrence::Post(Posted { shared, user, post }.into())))
    }
}

/// An entity as an `HLAfixedRecord`.
struct Record<'a> {
    names: [&'a String; 3],
    datatypes: &'a [(String, Datatype)],
    values: &'a [Value],
}

impl Encode for Record<'_> {
    fn write(&self, out: &mut Writer) {
        self.names.iter().for_each(|name| Ascii(name).write(out));
        for ((_, datatype), value) in self.datatypes.iter().zip(self.values) {
            match datatype {
                Datatype::Float64 => value.number().write(out),
                Datatype::Integer16 => (value.number() as i16).write(out),
                Datatype::Integer32 => (value.number() as i32).write(out),
                Datatype::Unicode => value.to_string().write(out),
                Datatype::Ascii => Ascii(value.to_string()).write(out),
            }
        }
    }
}

/// A value, and how many bytes follow it.
struct Prefix<T>(T, usize);

impl<T: Decode> Decode for Prefix<T> {
    fn read(input: &mut Reader<'_>) -> Result<Self, Exception> {
        Ok(Self(T::read(input)?, <Raw>::read(input)?.0.len()))
    }
}

/// The field of a record that follows `offset`, which moves past it.
fn field<T: Decode + Aligned>(record: &[u8], offset: &mut usize) -> Result<T, Exception> {
    let rest = record.get(offset.next_multiple_of(T::BOUNDARY)..).unwrap_or_default();
    let Prefix(value, left) = decode(rest)?;
    *offset = record.len() - left;
    Ok(value)
}

fn read_record(
    bytes: &[u8],
    datatypes: &[(String, Datatype)],
) -> Result<([String; 3], Vec<Value>), Exception> {
    let offset = &mut 0;
    let names = field::<[Ascii; 3]>(bytes, offset)?.map(|Ascii(name)| name);
    let read = |(_, datatype): &(String, Datatype)| {
        Ok(match datatype {
            Datatype::Float64 => field::<f64>(bytes, offset)?.into(),
            Datatype::Integer16 => f64::from(field::<i16>(bytes, offset)?).into(),
            Datatype::Integer32 => f64::from(field::<i32>(bytes, offset)?).into(),
            Datatype::Unicode => Value::Text(field::<String>(bytes, offset)?.into()),
            Datatype::Ascii => Value::Text(field::<Ascii>(bytes, offset)?.0.into()),
        })
    };
    Ok((names, datatypes.iter().map(read).collect::<Result<_, Exception>>()?))
}
