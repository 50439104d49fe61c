//! One sweep of seeds, looked at property by property.

use std::{
    iter,
    sync::{
        LazyLock,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
    thread,
};

use standfast_simulator::{Coverage, Failure, Path, Property, simulate};

const BATCH: u64 = 50;
/// The rarest path is reached by about one seed in 500.
const MOST_SEEDS: u64 = 4000;

/// It goes on until every path is reached, since any change to the code deals the seeds anew.
static SWEEP: LazyLock<(Coverage, Vec<(u64, Failure)>)> = LazyLock::new(|| {
    let (mut coverage, mut failures) = (Coverage::default(), Vec::new());
    for first in (0..MOST_SEEDS).step_by(BATCH as usize) {
        for (seed, outcome) in batch(first) {
            match outcome {
                Ok(reached) => coverage.add(&reached),
                Err(failure) => failures.push((seed, failure)),
            }
        }
        if !failures.is_empty() || Path::ALL.iter().all(|path| coverage.count(*path) > 0) {
            break;
        }
    }
    (coverage, failures)
});

fn batch(first: u64) -> Vec<(u64, Result<Coverage, Failure>)> {
    let next = AtomicU64::new(first);
    let work = || {
        let seeds = iter::repeat_with(|| next.fetch_add(1, Relaxed));
        let seeds = seeds.take_while(|it| *it < first + BATCH);
        Vec::from_iter(seeds.map(|seed| (seed, simulate(seed, false))))
    };
    let mut outcomes = thread::scope(|scope| {
        let other = scope.spawn(work);
        [work(), other.join().unwrap()].into_iter().flatten().collect::<Vec<_>>()
    });
    outcomes.sort_by_key(|(seed, _)| *seed);
    outcomes
}

/// Asserts that no seed breaks `properties`, and that the seeds went where one could.
fn assert_holds(properties: &[Property], paths: &[Path]) {
    let (coverage, failures) = &*SWEEP;
    if let Some((seed, failure)) = failures.iter().find(|it| properties.contains(&it.1.property)) {
        panic!("{failure}\ncargo run -p standfast-simulator -- --seed {seed} --trace");
    }
    for path in paths {
        assert!(coverage.count(*path) > 0, "no passing seed reached {path:?}");
    }
}

#[test]
#[ignore = "the sweep takes a minute or more"]
fn results_are_identical_under_every_fault() {
    assert_holds(&[Property::IdenticalResults], Path::ALL);
}

#[test]
#[ignore = "the sweep takes a minute or more"]
fn a_restarted_model_gets_the_callbacks_it_had() {
    assert_holds(&[Property::SameCallbacks], &[Path::CallbackRepeated]);
}

#[test]
#[ignore = "the sweep takes a minute or more"]
fn what_was_synced_survives() {
    assert_holds(&[Property::Durability], &[Path::HistoryLost]);
}

#[test]
#[ignore = "the sweep takes a minute or more"]
fn no_event_is_delivered_in_a_federates_past() {
    assert_holds(&[Property::NoEventInThePast], &[Path::LateJoin]);
}

#[test]
#[ignore = "the sweep takes a minute or more"]
fn every_run_finishes_once_the_faults_stop() {
    assert_holds(&[Property::Progress], &[Path::Pacing]);
}

#[test]
#[ignore = "the sweep takes a minute or more"]
fn collection_never_drops_a_needed_event_or_segment() {
    assert_holds(
        &[Property::ExactlyOnce, Property::NoUnjustifiedStop],
        &[Path::SegmentRemoved, Path::BacklogFromJournal, Path::RestartFromCheckpoint],
    );
}

#[test]
#[ignore = "the sweep takes a minute or more"]
fn no_event_below_the_safe_lower_bound_is_unconsumed() {
    assert_holds(&[Property::BoundIsSafe], &[Path::SafeBoundChecked]);
}

#[test]
#[ignore = "the sweep takes a minute or more"]
fn the_safe_lower_bound_is_never_below_the_published_one() {
    assert_holds(&[Property::BoundIsTight], &[Path::PublishedBoundChecked]);
}

#[test]
#[ignore = "the sweep takes a minute or more"]
fn an_attribute_never_has_two_owners() {
    assert_holds(&[Property::OneOwner], &[Path::OwnershipAcquired, Path::OwnerChecked]);
}

#[test]
#[ignore = "the sweep takes a minute or more"]
fn a_retracted_message_is_never_seen_or_is_asked_back() {
    assert_holds(
        &[Property::RetractionHolds],
        &[Path::Retracted, Path::RetractionRequested, Path::Rediscovered, Path::OwnershipReturned],
    );
}

#[test]
#[ignore = "the sweep takes a minute or more"]
fn regions_let_through_what_overlaps_and_nothing_else() {
    assert_holds(&[Property::RegionsFilter], &[Path::WithinRegion, Path::LeftScope]);
}

#[test]
#[ignore = "the sweep takes a minute or more"]
fn the_launcher_does_what_the_federation_file_says() {
    assert_holds(&[Property::Policy], &[Path::RestartsExhausted, Path::StoppedByPolicy]);
}

#[test]
fn a_few_seeds_break_no_property() {
    for seed in 4..8 {
        simulate(seed, false).unwrap_or_else(|failure| panic!("seed {seed}: {failure}"));
    }
}

#[test]
fn a_seed_passes_and_repeats_itself() {
    for seed in 1..4 {
        assert_eq!(simulate(seed, false).unwrap(), simulate(seed, false).unwrap());
    }
}
