//! What all kinds of element have in common, and what they can do to each other.

use std::collections::VecDeque;

use rand_chacha::ChaCha8Rng;
use serde::{Deserialize, Serialize};
use standfast_virtual_fed::rand::SeedableRng;

use super::{
    Notice,
    calendar::{Calendar, Occurrence, Posted},
    outflow::Outflow,
    plan::Plan,
    tally::Tally,
};
use crate::{
    entity::{Body, Token, TypeId, Value},
    moment::Moment,
    network::{Admission, ElementId, Kind, LinkId},
    quantity::{Law, Quantity, pick},
    reference::{
        Post,
        data::Change,
        transfer::{Gate, Message, Port},
    },
};

#[derive(Clone, Serialize, Deserialize)]
pub struct World {
    pub calendar: Calendar,
    /// By element.
    pub sites: Vec<Site>,
    /// By link.
    pub ports: Vec<Port>,
    pub priorities: Vec<u32>,
    /// The elements that have something to do in this round.
    pub awake: Vec<ElementId>,
    /// For other federates.
    pub outbox: Vec<(Moment, Occurrence)>,
    /// For hand-written code.
    pub notices: Vec<Notice>,
    /// Entities made or received since they were last counted.
    pub made: usize,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Site {
    pub awake: bool,
    pub gate: Gate,
    /// The entities that it has let in, each with the time, the next to leave first.
    pub line: VecDeque<(f64, Token)>,
    pub outflow: Outflow,
    pub tally: Tally,
    /// A variable's.
    pub value: f64,
    pub rng: ChaCha8Rng,
}

impl World {
    pub fn new(plan: &Plan) -> Self {
        let mut world = Self {
            calendar: Calendar::default(),
            sites: Vec::new(),
            ports: Vec::new(),
            priorities: plan.network.links.iter().map(|link| link.priority).collect(),
            awake: Vec::new(),
            outbox: Vec::new(),
            notices: Vec::new(),
            made: 0,
        };
        world.sites.extend(plan.network.elements.iter().map(|element| Site {
            awake: false,
            gate: Gate::default(),
            line: VecDeque::new(),
            outflow: Outflow::default(),
            tally: Tally::default(),
            value: if let Kind::Variable(value) = element.kind { value } else { 0.0 },
            rng: ChaCha8Rng::seed_from_u64(element.seed),
        }));
        for link in &plan.network.links {
            let places = if let Admission::Credit(places) = link.admission { places } else { 0 };
            world.ports.push(Port { places, ..Port::default() });
            world.sites[link.to].gate.reserved += places;
        }
        world
    }

    pub fn now(&self) -> Moment {
        self.calendar.now
    }

    /// Has an element act in this round.
    pub fn wake(&mut self, id: ElementId) {
        if !std::mem::replace(&mut self.sites[id].awake, true) {
            self.awake.push(id);
        }
    }

    pub fn wake_at(&mut self, id: ElementId, at: Moment) {
        self.calendar.schedule(at, Occurrence::Wake(id));
    }

    /// Wakes an element after `delay`, and says when.
    pub fn wake_after(&mut self, plan: &Plan, id: ElementId, delay: &Quantity) -> Moment {
        let at = self.now().after(self.number(plan, id, delay, None));
        self.wake_at(id, at);
        at
    }

    /// Whether the instant has yet to reach `round`. If so, the element is woken then.
    pub fn defer(&mut self, id: ElementId, round: u32) -> bool {
        let early = self.now().round() < round;
        if early {
            self.wake_at(id, self.now().in_round(round));
        }
        early
    }

    /// Sends to the other end of a link. What would arrive after the end is dropped.
    pub fn send(&mut self, plan: &Plan, id: LinkId, at: Moment, message: Message) {
        let link = &plan.network.links[id];
        let receiver = if matches!(message, Message::Room(_)) { link.from } else { link.to };
        match (at <= plan.end, plan.nodes[receiver].local) {
            (true, true) => self.calendar.schedule(at, Occurrence::Link(id, message)),
            (true, false) => self.outbox.push((at, Occurrence::Link(id, message))),
            (false, _) => {}
        }
    }

    /// Tells every copy of something shared, in the next round.
    pub fn post(&mut self, plan: &Plan, user: ElementId, shared: ElementId, post: Post) {
        let (at, posted) = (self.now().next(), Posted { shared, user, post });
        self.calendar.schedule(at, Occurrence::Post(posted.into()));
        if plan.nodes[shared].exported && at <= plan.end {
            self.outbox.push((at, Occurrence::Post(posted.into())));
        }
    }

    pub fn create(&mut self, plan: &Plan, kind: TypeId) -> Token {
        self.made += 1;
        Body::new(&plan.network.types, kind, self.now().time())
    }

    /// A value of `quantity`, from the random stream of the element `id`.
    pub fn value(
        &mut self,
        plan: &Plan,
        id: ElementId,
        quantity: &Quantity,
        of: Option<&Body>,
    ) -> Value {
        let rng = &mut self.sites[id].rng;
        let value = match &quantity.law {
            Law::Fixed(value) => return value.clone(),
            Law::Random(distribution, with) => distribution.draw(*with, rng).unwrap_or(0.0).into(),
            Law::Discrete(values, weights) => values[pick(weights, rng)].clone(),
            Law::Variable(variable) => self.sites[*variable].value.into(),
            Law::Attribute(name) => {
                let value = of.and_then(|entity| entity.get(&plan.network.types, name));
                value.cloned().unwrap_or(0.0.into())
            }
        };
        if value.is_text() { value } else { quantity.bound(value.number()).into() }
    }

    pub fn number(
        &mut self,
        plan: &Plan,
        id: ElementId,
        quantity: &Quantity,
        of: Option<&Body>,
    ) -> f64 {
        match quantity.law {
            Law::Fixed(Value::Number(number)) => number,
            _ => self.value(plan, id, quantity, of).number(),
        }
    }

    /// Carries out what the element `id` does to each entity that it completes.
    pub fn act_on(&mut self, plan: &Plan, id: ElementId, entity: &mut Body) {
        if !plan.nodes[id].acts {
            return;
        }
        let effects = &plan.network.elements[id].effects;
        for (attribute, quantity) in &effects.set {
            let value = self.value(plan, id, quantity, Some(entity));
            entity.set(&plan.network.types, attribute, value);
        }
        let assign: fn(f64) -> Change = Change::Assign;
        for (changes, change) in [(&effects.assign, assign), (&effects.add, Change::Add)] {
            for (variable, quantity) in changes {
                let change = change(self.number(plan, id, quantity, Some(entity)));
                self.post(plan, id, *variable, Post::Change(change));
            }
        }
        effects.trigger.iter().for_each(|event| self.post(plan, id, *event, Post::Trigger));
    }
}
