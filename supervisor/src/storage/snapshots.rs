//! Snapshots: the state at the start of a segment. They rebuild the store, and they are where a
//! replay for one model starts.

use std::{collections::BTreeSet, io};

use standfast_hla::{ConnectionId, Format};

use super::{
    Disk, JOURNAL, Parts, failed,
    record::{self, HEADER_BYTES, Window},
};
use crate::{
    Fatal,
    state::State,
    stored::{Streams, Summary},
};

pub(crate) const EXTENSION: &str = ".snapshot";

pub(crate) fn path(position: u64) -> String {
    format!("{JOURNAL}/{position:020}{EXTENSION}")
}

/// Writes a snapshot durably: a record with the summary, then one with the state.
pub(crate) fn write(
    disk: &dyn Disk,
    format: Format,
    summary: &Summary,
    parts: &Parts,
) -> Result<(), Fatal> {
    fn append(out: &mut Vec<u8>, format: Format, value: &impl serde::Serialize) {
        let offset = out.len();
        out.resize(offset + HEADER_BYTES, 0);
        rmp_serde::encode::write(out, value).expect("snapshots are plain data");
        record::seal(&mut out[offset..], format, offset as u64, 0);
    }
    let mut bytes = Vec::new();
    append(&mut bytes, format, summary);
    append(&mut bytes, format, parts);
    let (draft, path) = (format!("{JOURNAL}/draft"), path(summary.position));
    let write = || {
        let file = disk.open(&draft, true)?;
        file.truncate(0)?;
        file.write(0, &bytes)?;
        file.sync()?;
        disk.rename(&draft, &path)?;
        disk.sync_folder(JOURNAL)
    };
    write().map_err(failed("write", &path))
}

/// Reads the snapshot's `nth` record.
fn read<T: serde::de::DeserializeOwned>(disk: &dyn Disk, position: u64, nth: u8) -> io::Result<T> {
    let file = disk.open(&path(position), false)?;
    let (size, mut window, mut offset) = (file.size()?, Window::default(), 0);
    for index in 0.. {
        let Some((header, content)) = window.record(&*file, size, 0, offset)? else { break };
        if index == nth {
            return standfast_hla::msgpack::decode(content).map_err(io::Error::other);
        }
        offset += header.record_bytes();
    }
    Err(io::Error::other(format!("it is damaged at offset {offset}")))
}

/// The state in a snapshot, or why it cannot be had.
pub(super) fn load(disk: &dyn Disk, position: u64) -> Result<State, String> {
    let parts = read(disk, position, 1).map_err(|error| error.to_string())?;
    Ok(State::from_parts(&parts)?.0)
}

/// The snapshots that can be used, oldest first.
#[derive(Default)]
pub(crate) struct Index {
    summaries: Vec<Summary>,
    /// Why one was left out, in case that turns out to matter.
    pub complaint: Option<String>,
}

impl Index {
    pub fn read(disk: &dyn Disk, positions: &[u64]) -> Self {
        let mut index = Self::default();
        for &position in positions {
            match read::<Summary>(disk, position, 0) {
                Ok(summary) if summary.position == position => index.summaries.push(summary),
                Ok(_) => index.reject(position, "it belongs elsewhere"),
                Err(error) => index.reject(position, error),
            }
        }
        index
    }

    /// Stops using a snapshot. An older one and the journal can stand in for it.
    pub fn reject(&mut self, position: u64, why: impl std::fmt::Display) {
        let complaint = format!("{}: {why}", path(position));
        tracing::warn!("not using {complaint}");
        self.complaint = Some(complaint);
        self.summaries.retain(|summary| summary.position != position);
    }

    /// Loads a snapshot, or rejects it.
    pub fn load(&mut self, disk: &dyn Disk, position: u64) -> Option<State> {
        load(disk, position).map_err(|why| self.reject(position, why)).ok()
    }

    pub fn push(&mut self, summary: Summary) {
        self.summaries.push(summary);
    }

    pub fn newest(&self) -> Option<u64> {
        self.summaries.last().map(|summary| summary.position)
    }

    /// Forgets the snapshots that `keep` refuses.
    pub fn retain(&mut self, keep: impl Fn(u64) -> bool) {
        self.summaries.retain(|summary| keep(summary.position));
    }

    fn newest_with(&self, id: ConnectionId, fits: impl Fn(&Streams) -> bool) -> Option<&Summary> {
        let fits = |summary: &&Summary| summary.connections.get(id.index()).is_some_and(&fits);
        self.summaries.iter().rev().find(fits)
    }

    /// Where to start reading to find call `number`, and the number of the first call there.
    pub fn before_call(&self, id: ConnectionId, number: u64) -> Option<(u64, u64)> {
        let summary = self.newest_with(id, |streams| streams.calls <= number)?;
        Some((summary.position, summary.connections[id.index()].calls))
    }

    /// Where to start replaying to compute delivery `number`.
    pub fn before_delivery(&self, id: ConnectionId, number: u64) -> Option<u64> {
        Some(self.newest_with(id, |streams| streams.deliveries <= number)?.position)
    }

    /// The snapshot whose outbox can still supply callback `number`, and where to start
    /// replaying to refill that outbox.
    pub fn before_callback(&self, id: ConnectionId, number: u64) -> Option<(u64, u64)> {
        let refill = |streams: &Streams| self.before_delivery(id, streams.outbox_next);
        let fits =
            |streams: &Streams| streams.outbox_released <= number && refill(streams).is_some();
        let summary = self.newest_with(id, fits)?;
        Some((summary.position, refill(&summary.connections[id.index()])?))
    }

    /// The oldest position that a restart of any model could need. It goes by the checkpoints in
    /// the newest snapshot, so losing any part of the last segment loses none of them.
    pub fn needed_for_restarts(&self, foreign: &BTreeSet<ConnectionId>) -> u64 {
        let Some(newest) = self.summaries.last() else { return 0 };
        let needed = |(index, streams): (usize, &Streams)| {
            let (id, restart) = (ConnectionId(index as u32), streams.restart());
            // Only the supervisor restarts under a foreign federate.
            if foreign.contains(&id) {
                return self.before_delivery(id, streams.outbox_next);
            }
            let (outbox, refill) = self.before_callback(id, restart.seen)?;
            let (calls, _) = self.before_call(id, restart.calls)?;
            Some(streams.checkpoint?.position.min(outbox).min(refill).min(calls))
        };
        let living = newest.connections.iter().enumerate().filter(|(_, streams)| !streams.ended);
        living.map(|model| needed(model).unwrap_or(0)).fold(newest.position, u64::min)
    }

    /// The newest snapshot at or before `position`.
    pub fn at_or_before(&self, position: u64) -> Option<u64> {
        self.summaries.iter().rev().map(|summary| summary.position).find(|at| *at <= position)
    }
}
