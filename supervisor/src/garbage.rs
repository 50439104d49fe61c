//! Seeded damage to what the supervisor reads. It may refuse, but never panic or believe a lie.

use std::{fs, sync::Arc};

use rand::{Rng, SeedableRng, seq::IndexedRandom};
use rand_chacha::ChaCha8Rng;
use serde_bytes::{ByteBuf, Bytes};
use standfast_hla::{
    AdvanceKind, Call, Callback, ConnectionId, Format, ObjectHandle, Order, ResignAction, Stamp,
    TimeType,
    fom::{Module, ObjectModel},
};
use standfast_link::protocol::{decode, encode};
use standfast_rti::Executive;

use crate::{
    ledger::{Account, Effects, Ledger},
    storage::{
        Folder,
        journal::segment_path,
        record::{HEADER_BYTES, seal},
        scan::scan,
    },
    stored::Entry,
};

const FOM: &str = "(FED (objects (class Ship (attribute Speed reliable timestamp)))
    (interactions (class Hail reliable timestamp (parameter Words))))";

fn damage(bytes: &[u8], random: &mut ChaCha8Rng) -> Vec<u8> {
    // MessagePack's markers of long arrays, maps and texts, of wide numbers, and of nothing.
    const MARKERS: &[u8] = b"\xdd\xdf\xdb\xc6\xcf\xd3\xcb\xc0\xff\x7f\x00\x01";
    let mut bytes = bytes.to_vec();
    let at = random.random_range(0..bytes.len());
    let to = bytes.len().min(at + random.random_range(1..30));
    match random.random_range(0..8) {
        0 => bytes.truncate(at),
        1 => drop(bytes.drain(at..to)),
        2 => bytes[at..to].fill(*MARKERS.choose(random).unwrap()),
        3 => bytes.insert(at, random.random()),
        4 | 5 => bytes[at] = *MARKERS.choose(random).unwrap(),
        _ => bytes[at] ^= 1 << random.random_range(0..8),
    }
    bytes
}

/// A new ledger of two federates, and the encoded entries of their whole lives.
fn session() -> (Ledger, Vec<Vec<u8>>) {
    let modules = vec![Module::parse("fom", FOM.as_bytes()).unwrap()];
    let model = Arc::new(ObjectModel::default().merge(&modules).unwrap().model);
    let class = model.object_class_handle("Ship").unwrap();
    let speed = model.attribute_handle(class, "Speed").unwrap();
    let hail = model.interaction_class_handle("Hail").unwrap();
    let words = model.parameter_handle(hail, "Words").unwrap();
    let life = |id: ConnectionId| {
        let (object, tag) = (ObjectHandle::new(id.federate(), 1), || ByteBuf::from(*b"tag"));
        let stamp = Some(Stamp { time: 2.0.into(), order: Order::Timestamp, retraction: None });
        let (name, federation) = ("".into(), "f".into());
        let modules = modules.clone();
        vec![
            Call::JoinFederationExecution { name, federate_type: "t".into(), federation, modules },
            Call::PublishObjectClassAttributes { class, attributes: vec![speed] },
            Call::SubscribeObjectClassAttributes { class, attributes: vec![speed] },
            Call::PublishInteractionClass { class: hail },
            Call::SubscribeInteractionClass { class: hail },
            Call::EnableTimeRegulation { lookahead: 1.0.into() },
            Call::EnableTimeConstrained,
            Call::Synchronize { label: "ready".into() },
            Call::RegisterObjectInstance { object, class, name: None },
            Call::UpdateAttributeValues { object, values: vec![(speed, tag())], tag: tag(), stamp },
            Call::SendInteraction { class: hail, values: vec![(words, tag())], tag: tag(), stamp },
            Call::DeleteObjectInstance { object, tag: tag(), stamp },
            Call::Advance { kind: AdvanceKind::NextMessage, time: 3.0.into() },
            Call::Record { csv: "time\n".into() },
            Call::ResignFederationExecution { action: ResignAction::CancelThenDeleteThenDivest },
        ]
        .into_iter()
        .map(move |call| {
            let mut bytes = Vec::new();
            call.encode(&mut bytes);
            encode(&Entry::Call(id, 0, Bytes::new(&bytes)))
        })
    };
    let entries =
        life(ConnectionId(0)).zip(life(ConnectionId(1))).flat_map(<[_; 2]>::from).collect();
    let executive = Executive::new(&["a".into(), "b".into()], "f", model, TimeType::Float64);
    (Ledger { executive, accounts: vec![Account::default(); 2] }, entries)
}

/// The callbacks that an entry causes, unless it is refused.
fn apply(ledger: &mut Ledger, entry: &[u8]) -> Option<Vec<Vec<u8>>> {
    let mut effects = Effects::default();
    ledger.apply(&decode(entry).ok()?, 0, &mut effects).ok()?;
    Some(
        effects
            .deliveries
            .iter()
            .filter_map(|it| Some(it.2.callback()?.bytes().to_vec()))
            .collect(),
    )
}

#[test]
fn a_damaged_entry_is_applied_or_leaves_the_ledger_unchanged() {
    let (mut ledger, entries) = session();
    let mut applied = 0;
    for (index, entry) in entries.iter().enumerate() {
        for seed in 0..200 {
            let mut trial = ledger.clone();
            match apply(&mut trial, &damage(entry, &mut ChaCha8Rng::seed_from_u64(seed))) {
                None => assert_eq!(trial, ledger, "entry {index}, seed {seed}"),
                Some(_) => {
                    applied += 1;
                    entries[index + 1..].iter().for_each(|later| drop(apply(&mut trial, later)));
                }
            }
        }
        apply(&mut ledger, entry).expect("the undamaged session is legal");
    }
    assert!((200..5000).contains(&applied), "{applied} were applied");
}

#[test]
fn a_damaged_callback_is_refused_or_can_be_written_again() {
    let (mut ledger, entries) = session();
    let callbacks: Vec<_> = entries.iter().flat_map(|it| apply(&mut ledger, it).unwrap()).collect();
    let mut read = 0;
    for seed in 0..20_000 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        let damaged = damage(callbacks.choose(&mut random).unwrap(), &mut random);
        let Ok(callback) = Callback::decode(&damaged) else { continue };
        let mut bytes = Vec::new();
        callback.encode(&mut bytes);
        assert_eq!(Callback::decode(&bytes).unwrap(), callback, "seed {seed}");
        read += 1;
    }
    assert!((500..19_000).contains(&read), "{read} were read");
}

#[test]
fn a_scan_of_a_damaged_segment_keeps_a_true_prefix_or_refuses_and_touches_nothing() {
    let (mut segment, mut ends) = (Vec::new(), vec![0]);
    for entry in &session().1[2..8] {
        let (mut record, position) =
            ([&[0; HEADER_BYTES], &entry[..]].concat(), segment.len() as u64);
        seal(&mut record, Format::CURRENT, position, position);
        segment.extend(record);
        ends.push(segment.len());
    }
    let folder = tempfile::tempdir().unwrap();
    let (disk, path) =
        (Folder::open(folder.path().into()).unwrap(), folder.path().join(segment_path(0)));
    let mut refused = 0;
    for seed in 0..400 {
        let damaged = damage(&segment, &mut ChaCha8Rng::seed_from_u64(seed));
        fs::write(&path, &damaged).unwrap();
        let kept = match scan(&disk, &[0], None, &|| {}) {
            Ok(scan) => {
                let whole = ends.iter().rfind(|end| damaged.starts_with(&segment[..**end]));
                assert_eq!(Some(&(scan.end.position as usize)), whole, "seed {seed}");
                &segment[..scan.end.position as usize]
            }
            Err(_) => {
                refused += 1;
                &damaged
            }
        };
        assert_eq!(fs::read(&path).unwrap(), kept, "seed {seed}");
    }
    assert!((50..350).contains(&refused), "{refused} were refused");
}
