//! Measured values, and their medians.

use std::fmt;

use serde_json::{Value, json};

use crate::table::{Table, number};

/// The samples of each figure, in the order first measured. A figure's key is its path in the
/// JSON, such as `latency_us.100`.
#[derive(Default)]
pub struct Figures(Vec<(String, Vec<f64>)>);

/// The value that the share `q` of `values` lies below, interpolated. NaN if there are none.
pub fn quantile(values: &[f64], q: f64) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let rank = q * sorted.len().saturating_sub(1) as f64;
    let at = |rank: f64| sorted.get(rank as usize).copied().unwrap_or(f64::NAN);
    at(rank) + (at(rank.ceil()) - at(rank)) * rank.fract()
}

pub fn median(values: &[f64]) -> f64 {
    quantile(values, 0.5)
}

impl Figures {
    pub(crate) fn add(&mut self, key: &str, value: f64) {
        match self.0.iter_mut().find(|(known, _)| known == key) {
            Some((_, samples)) => samples.push(value),
            None => self.0.push((key.into(), vec![value])),
        }
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&str, &[f64])> {
        self.0.iter().map(|(key, samples)| (&key[..], &samples[..]))
    }

    pub(crate) fn median(&self, key: &str) -> Option<f64> {
        self.iter().find(|(known, _)| *known == key).map(|(_, samples)| median(samples))
    }

    /// The medians, as `bench --json` prints them.
    pub fn json(&self) -> Value {
        let mut root = json!({});
        for (key, samples) in &self.0 {
            let slot = key.split('.').fold(&mut root, |value, part| &mut value[part]);
            *slot = json!((median(samples) * 1000.0).round() / 1000.0);
        }
        root
    }
}

impl fmt::Display for Figures {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let repeated = self.0.iter().any(|(_, samples)| samples.len() > 1);
        let header: &[_] =
            if repeated { &["Figure", "Median", "Least", "Most"] } else { &["Figure", "Value"] };
        let mut table = Table::new(header);
        for (key, samples) in &self.0 {
            let values = [0.5, 0.0, 1.0].map(|q| number(quantile(samples, q)));
            table.push([key.clone()].into_iter().chain(values).take(header.len()));
        }
        table.fmt(f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_nests_the_medians_by_key() {
        let mut figures = Figures::default();
        for (key, value) in [("a.1", 9.0), ("a.1", 1.0), ("a.1", 2.0), ("b", 1.0), ("b", 2.0)] {
            figures.add(key, value);
        }
        assert_eq!(figures.json(), json!({"a": {"1": 2.0}, "b": 1.5}));
    }
}
