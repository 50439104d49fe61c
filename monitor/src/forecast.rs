//! Looking ahead: how fast a run goes, and whether its journal will fit the disk. Clocks are in
//! seconds since the launch.

use std::collections::VecDeque;

use standfast_run::status::RunStatus;

use crate::words;

const RATE_WINDOW_SECONDS: f64 = 20.0;
/// Less than this says too little about the rest of a run.
const LEAST_SECONDS: f64 = 2.0;
const LEAST_GROWTH_BYTES: u64 = 4 << 20;

/// The recent moments at which time had moved, each with that time.
#[derive(Default)]
pub struct Pace(VecDeque<(f64, f64)>);

impl Pace {
    /// Simulation time per second. Steps longer than the window are measured one by one.
    pub fn observe(&mut self, now: f64, time: f64) -> Option<f64> {
        if self.0.back().is_some_and(|last| time < last.1) {
            self.0.clear();
        }
        // From 0, a resumed run leaps to where it was.
        if time > self.0.back().map_or(0.0, |last| last.1) {
            self.0.push_back((now, time));
            while self.0.len() > 2 && now - self.0[1].0 > RATE_WINDOW_SECONDS {
                self.0.pop_front();
            }
        }
        let (first, last) = (self.0.front()?, self.0.back()?);
        (last.0 > first.0).then(|| (last.1 - first.1) / (last.0 - first.0))
    }
}

/// Extrapolates the journal's growth to `end_time`.
#[derive(Default)]
pub struct JournalGrowth {
    /// From when it is judged, and the time and the size that it is measured from.
    base: Option<(f64, f64, u64)>,
    last_bytes: u64,
    warned: bool,
}

impl JournalGrowth {
    /// A warning, once at most.
    pub fn observe(
        &mut self,
        now: f64,
        status: &RunStatus,
        free_bytes: impl FnOnce() -> Option<u64>,
    ) -> Option<String> {
        let (time, bytes) = (status.time().as_f64(), status.journal_bytes);
        // Checkpoints have freed some, and get twice as long to do so again.
        if bytes < std::mem::replace(&mut self.last_bytes, bytes) {
            self.base = Some((now * 3.0, time, bytes));
        }
        // What is sent before time moves is sent only once.
        if self.warned || time == 0.0 {
            return None;
        }
        let (due, from, base_bytes) = *self.base.get_or_insert((now + LEAST_SECONDS, time, bytes));
        let (grown, end) = (bytes - base_bytes, status.end_time?);
        if now < due || grown < LEAST_GROWTH_BYTES || time <= from {
            return None;
        }
        let per_time = grown as f64 / (time - from);
        let (needed, free) = (per_time * (end.as_f64() - time), free_bytes()?);
        self.warned = needed > free as f64;
        self.warned.then(|| {
            format!(
                "at this rate the journal will fill the disk near time {}, before end_time {}: it \
                 needs {} more, and {} is free. Make room, or have every model save checkpoints, \
                 which lets the journal's old part go",
                words::number(time + free as f64 / per_time),
                words::time(end),
                words::bytes(needed as u64),
                words::bytes(free),
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use standfast_run::status::FederateStatus;

    use super::*;

    /// Of a run to time 1000, at one step a second on a disk of 500 MB.
    fn warnings(journal_mb: fn(u64) -> u64) -> Vec<(u64, String)> {
        let mut growth = JournalGrowth::default();
        let step = |step: u64| {
            let federates =
                vec![FederateStatus { time: (step as f64).into(), ..FederateStatus::default() }];
            let (journal_bytes, end_time) = (journal_mb(step) * 1_000_000, Some(1000.into()));
            let status = RunStatus { federates, journal_bytes, end_time, ..RunStatus::default() };
            Some((
                step,
                growth.observe(step as f64, &status, || Some(500_000_000 - journal_bytes))?,
            ))
        };
        (0..400).filter_map(step).collect()
    }

    #[test]
    fn only_a_journal_that_will_not_fit_is_warned_of_early_and_once() {
        let [(6, warning)] = &warnings(|step| step)[..] else { panic!("not once, at step 6") };
        assert!(warning.contains("near time 500, before end_time 1000"), "{warning}");
        assert_eq!(warnings(|step| step / 4), []);
        // A burst at the start, and a journal that checkpoints keep short.
        assert_eq!(warnings(|step| step.min(1) * 300), []);
        assert_eq!(warnings(|step| if step < 5 { step } else { (step - 5) % 8 }), []);
    }

    #[test]
    fn the_rate_is_the_recent_one_even_for_slow_steps() {
        let rate = |time: fn(f64) -> f64| {
            let mut pace = Pace::default();
            (0..300).map(|now| pace.observe(now.into(), time(now.into()))).last().flatten()
        };
        assert_eq!(rate(|now| now.min(100.0) * 9.0 + now), Some(1.0));
        assert_eq!(rate(|now| (now / 50.0).floor()), Some(0.02));
        assert_eq!(rate(|_| 0.0), None);
    }
}
