//! How a run has gone so far, in bounded space.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::status::RunStatus;

const MOST_SPANS: usize = 240;

/// A run's statuses, folded into spans of real time that grow longer as the run does.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct History {
    /// Oldest first.
    pub spans: Vec<Span>,
    /// A span shorter than this takes in the next.
    stride_seconds: f64,
}

/// A stretch of a run.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Span {
    /// How long it took.
    pub seconds: f64,
    /// The federation's time at its end.
    pub time: f64,
    /// The most that was seen.
    pub buffered_events: u64,
    /// The journal's size at its end.
    pub journal_bytes: u64,
    /// For how long federates held others up. By name, since served ones come and go.
    pub held_seconds: BTreeMap<String, f64>,
}

impl History {
    /// Takes `status` to stand for the `seconds` since the last one.
    pub fn record(&mut self, seconds: f64, status: &RunStatus) {
        let holders = status.federates.iter().zip(status.holders()).filter(|(_, holds)| *holds);
        self.push(Span {
            seconds,
            // A late joiner or a power loss can set the federation's time back.
            time: status.time().as_f64().max(self.spans.last().map_or(0.0, |it| it.time)),
            buffered_events: status.buffered_events,
            journal_bytes: status.journal_bytes,
            held_seconds: holders.map(|(it, _)| (it.name.clone(), seconds)).collect(),
        });
        if self.spans.len() > MOST_SPANS {
            self.stride_seconds = self.seconds() / (MOST_SPANS / 2) as f64;
            let present = BTreeSet::from_iter(status.federates.iter().map(|it| &it.name));
            for mut span in std::mem::take(&mut self.spans) {
                span.held_seconds.retain(|name, _| present.contains(name));
                self.push(span);
            }
        }
    }

    /// For how long the run has run, over all its launches.
    pub fn seconds(&self) -> f64 {
        self.spans.iter().fold(0.0, |sum, it| sum + it.seconds)
    }

    /// For how long this federate has held others up.
    pub fn held_seconds(&self, name: &str) -> f64 {
        self.spans.iter().filter_map(|it| it.held_seconds.get(name)).fold(0.0, |sum, it| sum + it)
    }

    fn push(&mut self, span: Span) {
        match self.spans.last_mut().filter(|last| last.seconds <= self.stride_seconds) {
            None => self.spans.push(span),
            Some(last) => {
                last.seconds += span.seconds;
                (last.time, last.journal_bytes) = (span.time, span.journal_bytes);
                last.buffered_events = last.buffered_events.max(span.buffered_events);
                for (name, seconds) in span.held_seconds {
                    *last.held_seconds.entry(name).or_default() += seconds;
                }
            }
        }
    }
}
