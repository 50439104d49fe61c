//! Federates that check nothing, and reuse handles. The executive refuses what it must, and none of
//! its invariants breaks.

use std::{collections::BTreeSet, num::NonZeroU16};

use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use standfast_hla::{AdvanceKind::*, OwnershipService::*, *};

use super::time_type;
use crate::world::*;

/// Any call, with times about `now`.
fn any_call(rng: &mut ChaCha8Rng, from: ConnectionId, now: i64) -> Call {
    let time = LogicalTime::from(now + rng.random_range(-1..6));
    let lookahead = [0.0, 0.0, 1.0, 3.0, 1e-300][rng.random_range(0..5)];
    let serial = NonZeroU16::new(rng.random_range(0..3));
    let order = if rng.random_ratio(1, 8) { Order::Receive } else { Order::Timestamp };
    let stamp = rng.random_ratio(7, 8).then_some(Stamp { time, order, retraction: serial });
    let own = ObjectHandle::new(from.federate(), rng.random_range(0..2));
    let any = ObjectHandle::new(FederateHandle(rng.random_range(1..4)), rng.random_range(0..2));
    let object = if rng.random() { own } else { any };
    let names = ["Load", "Fuel", "Load Fuel", "HLAprivilegeToDeleteObject"][rng.random_range(0..4)];
    let kinds = [Time, TimeAvailable, NextMessage, NextMessageAvailable, FlushQueue];
    let services = [
        UnconditionalDivestiture,
        NegotiatedDivestiture,
        ConfirmDivestiture,
        DivestitureIfWanted,
        CancelNegotiatedDivestiture,
        ReleaseDenied,
        Acquisition,
        Acquisition,
        AcquisitionIfAvailable,
        CancelAcquisition,
    ];
    match rng.random_range(0..100) {
        0..20 => advance(*kinds.choose(rng).unwrap(), time),
        20..28 => signal(stamp),
        28..34 => update(object, names, stamp),
        34..44 => {
            let serial = serial.unwrap_or(NonZeroU16::MIN);
            Call::Retract { message: RetractionHandle { time, sender: from.federate(), serial } }
        }
        44..59 => Call::Ownership {
            service: *services.choose(rng).unwrap(),
            object: any,
            attributes: attributes(names),
            tag: ByteBuf::new(),
        },
        59..63 => register(object, None),
        63..66 => delete(object, stamp),
        66 => Call::LocalDeleteObjectInstance { object },
        67..72 => regulate(lookahead),
        72..77 => Call::EnableTimeConstrained,
        77..79 => Call::ModifyLookahead { lookahead: lookahead.into() },
        79 => Call::DisableTimeRegulation,
        80 => Call::DisableTimeConstrained,
        81..84 => [Call::QueryGalt, Call::QueryLits].choose(rng).unwrap().clone(),
        84..88 => publish("Truck", "Load Fuel"),
        88..91 => subscribe("Truck", "Load Fuel"),
        91 => Call::UnpublishObjectClassAttributes { class: class("Truck"), attributes: None },
        92..96 => exchange_signals().choose(rng).unwrap().clone(),
        96 if rng.random() => [resign(), Call::Abandon].choose(rng).unwrap().clone(),
        96 if rng.random_ratio(1, 20) => advance(*kinds.choose(rng).unwrap(), f64::INFINITY),
        _ => join(FEDERATION, []),
    }
}

#[test]
fn no_call_however_wrong_breaks_an_invariant() {
    let seeds = std::env::var("SEEDS").map_or(60, |seeds| seeds.parse().unwrap());
    let (mut heard, mut refused) = (BTreeSet::new(), 0);
    for seed in 0..seeds {
        // A failing test shows its output, and so the seed.
        println!("seed {seed}");
        let mut world = World::new("abc", time_type(seed));
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        for _ in 0..1000 {
            let from = ConnectionId(rng.random_range(0..3));
            let now = world.executive.time(from).map_or(0.0, LogicalTime::as_f64).min(1e9);
            refused += u64::from(world.call(from, any_call(&mut rng, from, now as i64)).is_err());
            let words = world.ids().flat_map(|id| world.hears(id));
            heard.extend(words.map(|words| words.split(' ').next().unwrap().to_owned()));
        }
    }
    for word in ["grant", "flushed", "Signal", "reflect", "remove", "retract", "acquired"] {
        assert!(heard.contains(word), "no federate heard `{word}`: {heard:?}");
    }
    assert!(refused > 100 * seeds, "only {refused} calls were refused");
}
