//! Seeded random federations.

mod interleaving;
mod oracle;
mod random;
mod reckless;

use std::{collections::BTreeMap, ops::Range};

use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use serde::{Serialize, de::DeserializeOwned};
use standfast_hla::*;
use standfast_physical_fed::Lrc;

use crate::world::*;
use random::Run;

/// The names run against the connections' order, so that a mix-up of the two shows.
const NAMES: &str = "edcba";

fn time_type(seed: u64) -> TimeType {
    [TimeType::Float64, TimeType::Integer64][seed as usize % 2]
}

fn encode(state: &impl Serialize) -> Vec<u8> {
    rmp_serde::to_vec(state).unwrap()
}

fn reload<State: Serialize + DeserializeOwned + PartialEq>(state: &mut State) {
    let loaded = rmp_serde::from_slice(&encode(state)).unwrap();
    assert!(*state == loaded);
    *state = loaded;
}

/// The oracle checks every step: nothing in a federate's past or out of order, each event exactly
/// once, no grant early and none withheld.
#[test]
fn random_federations_agree_with_the_oracle() {
    let marks = |seeds: Range<_>| Vec::from_iter(seeds.flat_map(|it| Run::play(it).oracle.marks));
    let other_half = std::thread::spawn(move || marks(150..300));
    let mut reached = BTreeMap::<_, u32>::new();
    for mark in [marks(0..150), other_half.join().unwrap()].concat() {
        *reached.entry(mark).or_default() += 1;
    }
    for mark in oracle::MARKS {
        assert!(reached.get(mark).is_some_and(|runs| *runs >= 3), "{mark} is rare: {reached:?}");
    }
}

#[test]
fn neither_serializing_nor_late_polling_changes_anything() {
    for seed in 0..30 {
        let run = Run::play(seed);
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let World { mut executive, mut lrcs, .. } = World::new(&run.names, time_type(seed));
        let mut heard = vec![Vec::new(); lrcs.len()];
        let mut poll = |index: usize, lrc: &mut Lrc, most| {
            let ready = std::iter::from_fn(|| lrc.poll_callback()).take(most);
            let callbacks = ready.map(|packed| packed.unpack().unwrap());
            heard[index].extend(callbacks.filter(|it| !matches!(it, Callback::Reply(_))));
        };
        for (from, call) in run.calls {
            let mut out = Vec::new();
            executive.handle_call(from, call, &mut out).unwrap();
            for (to, delivery) in out {
                lrcs[to.index()].handle_delivery(delivery);
                if rng.random_ratio(1, 40) {
                    reload(&mut lrcs[to.index()]);
                }
            }
            if rng.random_ratio(1, 40) {
                reload(&mut executive);
            }
            let index = rng.random_range(0..lrcs.len());
            poll(index, &mut lrcs[index], rng.random_range(0..4));
        }
        lrcs.iter_mut().enumerate().for_each(|(index, lrc)| poll(index, lrc, usize::MAX));
        assert_eq!(heard, run.heard, "seed {seed}");
        assert_eq!(encode(&executive), encode(&run.world.executive), "seed {seed}");
        assert_eq!(encode(&lrcs), encode(&run.world.lrcs), "seed {seed}");
    }
}

/// Calls taken from real runs, in any order and from anyone. `World::call` checks the replies.
#[test]
fn a_refused_call_changes_nothing() {
    let (mut accepted, mut refused) = (0, 0);
    for seed in 0..20 {
        let Run { mut calls, names, .. } = Run::play(seed);
        let odd_times = [f64::NAN, -1.0, 0.3, f64::INFINITY];
        let odd = |time| [advance(AdvanceKind::Time, time), regulate(time), signal(at(time))];
        calls.extend(odd_times.into_iter().flat_map(odd).map(|call| (A, call)));
        let mut world = World::new(&names, time_type(seed / 2));
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        for _ in 0..400 {
            let from = ConnectionId(rng.random_range(0..names.len() as u32));
            let (before, call) = (world.executive.clone(), &calls.choose(&mut rng).unwrap().1);
            if world.call(from, call.clone()).is_ok() {
                accepted += 1;
                continue;
            }
            refused += 1;
            assert!(world.executive == before, "seed {seed}: {call:?}");
            assert_eq!(world.deliveries.len(), usize::from(call.awaits_reply()));
        }
    }
    assert!(accepted > 1000 && refused > 1000, "{accepted} accepted, {refused} refused");
}
