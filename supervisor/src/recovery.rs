//! Starting a supervisor from what is on disk. A new run is just the shortest case.

use std::sync::Arc;

use standfast_physical_fed::invariant::{Broken, guard};
use standfast_rti::Executive;

use crate::{
    Fatal,
    core::{Origin, Settings},
    ledger::{Account, Effects, Ledger},
    outbox::Outbox,
    state::State,
    storage::{
        Disk, JOURNAL, Store, failed,
        journal::{self, Cursor, Journal, segment_path},
        keeper, positions,
        results::Results,
        scan::scan,
        snapshots::{self, Index},
    },
    stored::Tip,
};

/// Writes the first segment and snapshot of a run with this many connections.
pub fn create(disk: &dyn Disk, executive: Executive, connections: usize) -> Result<(), Fatal> {
    let format = executive.format();
    let ledger = Ledger { executive, accounts: vec![Account::default(); connections] };
    let state = State { ledger, outboxes: vec![Outbox::default(); connections] };
    disk.open(&segment_path(0), true).map_err(failed("create", &segment_path(0)))?;
    disk.sync_folder(JOURNAL).map_err(failed("sync", JOURNAL))?;
    snapshots::write(disk, format, &state.summary(0), &state.to_parts(Tip::default()))
}

/// The executive in the oldest intact snapshot, and whether that is how the run began.
pub fn oldest_executive(disk: &dyn Disk) -> Option<(Executive, bool)> {
    let load =
        |position| Some((Index::default().load(disk, position)?.ledger.executive, position == 0));
    positions(disk, snapshots::EXTENSION).ok()?.into_iter().find_map(load)
}

pub(crate) struct Recovered {
    pub state: State,
    pub journal: Journal,
    pub results: Results,
    pub snapshots: Index,
    pub origin: Origin,
}

/// Loads the newest state that the journal and the results files bear out, and replays the rest.
pub(crate) fn recover(
    disk: &Arc<dyn Disk>,
    store: &mut dyn Store,
    settings: &Settings,
    alive: &dyn Fn(),
) -> Result<Recovered, Fatal> {
    let stored = store.load().and_then(|parts| {
        // It passed its audit before it was stored, so one that fails now was damaged since.
        guard(|| State::from_parts(&parts))
            .unwrap_or_else(|Broken(what)| Err(what))
            .inspect_err(|why| tracing::warn!("ignoring the store: {why}"))
            .ok()
    });
    let wanted = stored.as_ref().map(|(_, tip)| *tip);
    let (mut journal, mut snapshots, found, dropped_bytes) =
        open_journal(disk, settings, wanted, alive)?;

    let mut stored = stored
        .filter(|(_, tip)| found && Some(tip.position) > snapshots.newest())
        .map(|(state, tip)| (state, tip.position));
    let (mut below, mut altered) = (u64::MAX, None);
    let (mut state, mut results, origin) = loop {
        let from_store = stored.is_some();
        let (state, position) = match (stored.take(), snapshots.at_or_before(below)) {
            (Some(stored), _) => stored,
            (None, Some(position)) => match snapshots.load(&**disk, position) {
                Some(state) => (state, position),
                None => continue,
            },
            (None, None) => return Err(nothing_to_start_from(altered, snapshots.complaint)),
        };
        if state.outboxes.len() != settings.names.len() {
            return Err(Fatal("the journal belongs to a run with other federates".into()));
        }
        let accounts = &state.ledger.accounts;
        match Results::open(disk.clone(), &settings.names, accounts, settings.thorough, alive) {
            Ok(results) => break (state, results, Origin { from_store, position, dropped_bytes }),
            // Nothing was recorded at position 0, so this never passes it.
            Err(path) => (below, altered) = (position.saturating_sub(1), Some(path)),
        }
    };
    journal.format = state.ledger.executive.format();
    replay(&mut state, &mut results, &journal, origin.position, settings, alive)?;
    Ok(Recovered { state, journal, results, snapshots, origin })
}

/// Also says whether the journal has the `wanted` tip, and how much of a tail was dropped.
fn open_journal(
    disk: &Arc<dyn Disk>,
    settings: &Settings,
    wanted: Option<Tip>,
    alive: &dyn Fn(),
) -> Result<(Journal, Index, bool, u64), Fatal> {
    let mut segments = positions(&**disk, journal::EXTENSION)?;
    let mut on_disk = positions(&**disk, snapshots::EXTENSION)?;
    let (Some(&oldest), Some(&newest)) = (on_disk.first(), on_disk.last()) else {
        return Err(nothing_to_start_from(None, None));
    };
    // Left by a collection that was cut short.
    let obsolete: Vec<u64> = segments.extract_if(.., |start| *start < oldest).collect();
    if segments.first() != Some(&oldest) {
        let path = segment_path(oldest);
        return Err(Fatal(format!(
            "{path} is missing; restore it from a backup, or start a new run"
        )));
    }
    keeper::remove_segments(&**disk, &obsolete)?;

    let first = match settings.thorough {
        true => 0,
        false => segments.partition_point(|start| *start <= newest) - 1,
    };
    let scan = scan(&**disk, &segments[first..], wanted, alive)?;
    segments.truncate(first + scan.segments);
    for ahead in on_disk.extract_if(.., |position| segments.binary_search(position).is_err()) {
        let path = snapshots::path(ahead);
        let removed = disk.remove(&path).and_then(|()| disk.sync_folder(JOURNAL));
        removed.map_err(failed("remove", &path))?;
    }
    // Snapshots and the store are only ever written after the journal that they reflect.
    let vouched = wanted.filter(|_| scan.found).map(|tip| tip.position);
    let synced = on_disk.last().copied().max(vouched).unwrap_or(oldest).max(scan.synced);
    let mut journal = Journal::open(disk.clone(), segments, scan.end, synced)?;
    journal.settle()?;
    Ok((journal, Index::read(&**disk, &on_disk), scan.found, scan.dropped_bytes))
}

fn replay(
    state: &mut State,
    results: &mut Results,
    journal: &Journal,
    from: u64,
    settings: &Settings,
    alive: &dyn Fn(),
) -> Result<(), Fatal> {
    let (mut cursor, mut effects) = (Cursor::new(from), Effects::default());
    while let Some((position, entry)) = cursor.next(journal)? {
        state
            .apply(&entry, position, settings.buffer_bytes, &mut effects, |_, _, _| {})
            .map_err(|refusal| unreplayable(position, refusal))?;
        if let Some(row) = &effects.row {
            results.push(entry.connection().index(), row);
        }
        if results.unwritten_bytes() > 1 << 20 {
            results.write()?;
        }
        alive();
    }
    results.write()?;
    results.trim()
}

pub(crate) fn unreplayable(position: u64, why: impl std::fmt::Display) -> Fatal {
    Fatal(format!(
        "the journal's record at position {position} cannot be replayed: {why}; resume with the \
         version of Standfast that wrote it, and report this"
    ))
}

fn nothing_to_start_from(altered: Option<String>, complaint: Option<String>) -> Fatal {
    Fatal(match (complaint, altered) {
        (Some(complaint), _) => format!("{complaint}; restore that file from a backup"),
        (None, Some(path)) => format!(
            "{path} was changed or removed, and the journal no longer reaches back to its first \
             rows; put the file back as it was"
        ),
        (None, None) => format!("{JOURNAL}/ has no snapshot; restore it, or start a new run"),
    })
}
