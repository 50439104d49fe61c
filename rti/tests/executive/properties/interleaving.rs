//! Federates whose every act depends on what they have received, under different schedules.

use std::{
    collections::{BTreeSet, VecDeque},
    hash::{DefaultHasher, Hash, Hasher},
};

use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use standfast_hla::*;

use super::{NAMES, time_type};
use crate::world::*;

struct Model {
    /// Everything that it has seen, boiled down. All its choices come from here.
    memory: DefaultHasher,
    lookahead: i64,
    end: i64,
    truck: ObjectHandle,
    known: BTreeSet<ObjectHandle>,
    to_call: VecDeque<Call>,
    results: Vec<String>,
}

impl Model {
    fn new(id: ConnectionId, seed: u64) -> Self {
        let mut rng = ChaCha8Rng::seed_from_u64(seed << 8 | u64::from(id.0));
        let (lookahead, truck) = (rng.random_range(0..3), ObjectHandle::new(id.federate(), 0));
        let mut to_call = VecDeque::from([join(FEDERATION, []), regulate(lookahead)]);
        to_call.extend(exchange_signals());
        to_call.extend([publish("Truck", "Load"), subscribe("Truck", "Load")]);
        to_call.extend([register(truck, None), Call::EnableTimeConstrained, synchronize("ready")]);
        let mut memory = DefaultHasher::new();
        (seed, id).hash(&mut memory);
        let (end, known, results) = (rng.random_range(10..40), BTreeSet::new(), Vec::new());
        Self { memory, lookahead, end, truck, known, to_call, results }
    }

    fn handle_callback(&mut self, callback: &Callback) {
        match callback {
            Callback::DiscoverObjectInstance { object, .. } => drop(self.known.insert(*object)),
            Callback::RemoveObjectInstance { object, .. } => drop(self.known.remove(object)),
            // As the virtual federate does.
            Callback::ReflectAttributeValues { object, .. } if !self.known.contains(object) => {}
            Callback::FederationSynchronized { .. } => self.act(0),
            Callback::TimeAdvanceGrant { time } => {
                self.remember(callback);
                self.act(time.as_f64() as i64);
            }
            Callback::AnnounceSynchronizationPoint { .. } => {}
            _ => self.remember(callback),
        }
    }

    fn remember(&mut self, callback: &Callback) {
        self.results.push(format!("{callback:?}"));
        self.results.last().hash(&mut self.memory);
    }

    fn act(&mut self, now: i64) {
        if now >= self.end {
            return self.to_call.push_back(resign());
        }
        let mut rng = ChaCha8Rng::seed_from_u64(self.memory.finish());
        for _ in 0..rng.random_range(0..3) {
            let stamp = at(now + self.lookahead.max(1) + rng.random_range(0..6));
            let call = if rng.random() { signal(stamp) } else { update(self.truck, "Load", stamp) };
            self.to_call.push_back(tagged(rng.random(), call));
        }
        let kind = if rng.random() { AdvanceKind::Time } else { AdvanceKind::NextMessage };
        self.to_call.push_back(advance(kind, now + rng.random_range(1..6)));
    }
}

fn results(seed: u64, schedule: u64) -> Vec<Vec<String>> {
    let mut world = World::new(&NAMES[..2 + seed as usize % 4], time_type(seed / 4));
    let mut models: Vec<_> = world.ids().map(|id| Model::new(id, seed)).collect();
    let mut rng = ChaCha8Rng::seed_from_u64(schedule);
    let speeds: Vec<u32> = world.ids().map(|_| 1 << rng.random_range(0..8)).collect();
    loop {
        let able: Vec<_> =
            world.ids().filter(|id| !models[id.index()].to_call.is_empty()).collect();
        let Some(&id) = able.choose(&mut rng) else { break };
        if able.len() > 1 && !rng.random_ratio(speeds[id.index()], 128) {
            continue;
        }
        world.ok(id, models[id.index()].to_call.pop_front().unwrap());
        for (id, model) in world.ids().zip(&mut models) {
            world.take(id).iter().for_each(|callback| model.handle_callback(callback));
        }
    }
    assert!(world.ids().all(|id| world.executive.time(id).is_none()), "seed {seed} stalled");
    models.into_iter().map(|model| model.results).collect()
}

#[test]
fn the_results_of_plain_requests_do_not_depend_on_the_interleaving() {
    for seed in 0..24 {
        let first = results(seed, 0);
        assert!(first.iter().flatten().any(|row| row.starts_with("Reflect")), "seed {seed}");
        for schedule in 1..5 {
            assert_eq!(results(seed, schedule), first, "seed {seed}, schedule {schedule}");
        }
    }
}
