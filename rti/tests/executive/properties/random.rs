//! Federates that do anything that their own checks allow, and read their callbacks late.

use std::collections::VecDeque;

use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use standfast_hla::{AdvanceKind::*, rules::Clock, *};

use super::{
    NAMES,
    oracle::{Oracle, ticks},
    time_type,
};
use crate::world::*;

/// What a joined federate knows of itself.
struct Mind {
    clock: Clock,
    unread: VecDeque<Callback>,
    truck: ObjectHandle,
}

pub struct Run {
    pub names: String,
    pub world: World,
    pub oracle: Oracle,
    pub calls: Vec<(ConnectionId, Call)>,
    pub heard: Vec<Vec<Callback>>,
    seed: u64,
    rng: ChaCha8Rng,
    minds: Vec<Option<Mind>>,
}

impl Run {
    pub fn play(seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let names = NAMES[..rng.random_range(2..=NAMES.len())].to_owned();
        let mut run = Self {
            world: World::new(&names, time_type(seed)),
            oracle: Oracle::default(),
            calls: Vec::new(),
            heard: vec![Vec::new(); names.len()],
            minds: names.chars().map(|_| None).collect(),
            names,
            seed,
            rng,
        };
        // A failing test shows its output, and so the seed.
        println!("seed {seed}");
        for _ in 0..300 {
            let id = ConnectionId(run.rng.random_range(0..run.minds.len() as u32));
            run.step(id);
        }
        run.finish();
        run
    }

    fn step(&mut self, id: ConnectionId) {
        let Some(mind) = &mut self.minds[id.index()] else { return self.join(id) };
        if self.rng.random_ratio(4, 5) {
            mind.read();
        }
        let (clock, truck) = (mind.clock.clone(), mind.truck);
        let (near, far) = (self.rng.random_range(0..3), self.rng.random_range(0..12));
        let kind = *[Time, TimeAvailable, NextMessage, NextMessageAvailable]
            .choose(&mut self.rng)
            .unwrap();
        let stamp = match clock.sendable() {
            _ if far == 0 => None,
            Some(bound) => at(self.time(ticks(bound.time) + i64::from(bound.open) + near * near)),
            None => Some(Stamp { time: self.time(far), order: Order::Receive, retraction: None }),
        };
        let call = match self.rng.random_range(0..100) {
            0..40 => advance(kind, self.time(ticks(clock.time()) + far)),
            40..52 => tagged(self.calls.len() as u32, signal(stamp)),
            52..64 => tagged(self.calls.len() as u32, update(truck, "Load", stamp)),
            64..72 => regulate(self.time(near)),
            72..80 => Call::EnableTimeConstrained,
            80..83 => Call::ModifyLookahead { lookahead: self.time(far / 2) },
            83..86 => Call::DisableTimeRegulation,
            86..88 => Call::DisableTimeConstrained,
            88 => Call::EnableAsynchronousDelivery,
            89 => Call::DisableAsynchronousDelivery,
            90..94 => Call::QueryGalt,
            94..96 => Call::QueryLits,
            96 => synchronize("now"),
            97 => {
                self.call(id, delete(truck, None));
                self.minds[id.index()].as_mut().unwrap().truck = self.register(id);
                return;
            }
            _ => {
                self.minds[id.index()] = None;
                return self.call(id, resign());
            }
        };
        self.attempt(id, call);
    }

    fn join(&mut self, id: ConnectionId) {
        self.call(id, join(FEDERATION, []));
        let trucks = [publish("Truck", "Load"), subscribe("Truck", "Load")];
        trucks.into_iter().chain(exchange_signals()).for_each(|call| self.call(id, call));
        let (clock, truck) = (Clock::new(time_type(self.seed)), self.register(id));
        self.minds[id.index()] = Some(Mind { clock, unread: VecDeque::new(), truck });
    }

    fn register(&mut self, id: ConnectionId) -> ObjectHandle {
        let truck = ObjectHandle::new(id.federate(), self.calls.len() as u64);
        self.call(id, register(truck, None));
        truck
    }

    /// Everybody runs to a far time, by which every message must have arrived.
    fn finish(&mut self) {
        let end = self.time(1 << 40);
        for _ in 0..=self.minds.len() {
            for id in self.world.ids() {
                if let Some(mind) = &mut self.minds[id.index()] {
                    mind.read();
                    self.attempt(id, advance(Time, end));
                }
            }
        }
        assert!(self.world.ids().filter_map(|id| self.world.executive.time(id)).all(|t| t == end));
        assert_eq!(self.oracle.owed(), 0);
        assert!(self.world.lrcs.iter().all(|lrc| lrc.events() == 0 && lrc.bytes() == 0));
    }

    /// Makes the call if the federate's own check passes. The executive must then accept it.
    fn attempt(&mut self, id: ConnectionId, call: Call) {
        if self.minds[id.index()].as_mut().unwrap().clock.handle_call(&call).is_ok() {
            self.call(id, call);
        }
    }

    fn call(&mut self, from: ConnectionId, call: Call) {
        let reply = self.world.call(from, call.clone()).unwrap();
        self.oracle.handle_call(from, &call, &reply);
        self.calls.push((from, call));
        for id in self.world.ids() {
            for callback in self.world.take(id) {
                self.oracle.handle_callback(id, &callback);
                self.heard[id.index()].push(callback.clone());
                if let Some(mind) = &mut self.minds[id.index()] {
                    mind.unread.push_back(callback);
                }
            }
        }
        self.oracle.end_step();
    }

    fn time(&self, ticks: i64) -> LogicalTime {
        match time_type(self.seed) {
            TimeType::Float64 => (ticks as f64 / 4.0).into(),
            TimeType::Integer64 => ticks.into(),
        }
    }
}

impl Mind {
    fn read(&mut self) {
        for callback in self.unread.drain(..) {
            match callback {
                Callback::TimeAdvanceGrant { time } => self.clock.grant(time),
                Callback::TimeRegulationEnabled { time, floor } => {
                    self.clock.grant(time);
                    self.clock.raise_floor(floor);
                }
                Callback::TimeConstrainedEnabled { .. } => self.clock.constrain(),
                _ => {}
            }
        }
    }
}
