//! Histograms of latencies, and the rows that report them.

use std::iter::Sum;
use std::time::Duration;

use hdrhistogram::Histogram;

use crate::figures::Samples;
use crate::table::{Row, Unit};

/// Nanoseconds, to two significant digits.
pub struct Latencies(Histogram<u64>);

impl Default for Latencies {
    /// Sized up front for a minute, so that recording never allocates.
    fn default() -> Self {
        Self(Histogram::new_with_max(60_000_000_000, 2).expect("valid bounds"))
    }
}

impl Latencies {
    pub fn record(&mut self, latency: Duration) {
        self.0.saturating_record(latency.as_nanos() as u64);
    }

    pub fn count(&self) -> f64 {
        self.0.len() as f64
    }

    pub fn percentile(&self, percentile: f64) -> f64 {
        self.0.value_at_percentile(percentile) as f64
    }

    pub fn max(&self) -> f64 {
        self.0.max() as f64
    }
}

impl Sum for Latencies {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        parts.fold(Self::default(), |total, part| Self(total.0 + part.0))
    }
}

/// One turn of one channel.
pub struct Run {
    pub latencies: Latencies,
    pub cpu_nanos: f64,
}

pub fn percentile_row_name(case: &str, percentile: f64) -> String {
    format!("{case}: p{percentile}")
}

/// Each percentile, and the CPU time, of the median round.
pub fn rows(case: &str, runs: &Samples<Run>, percentiles: &[f64]) -> Vec<Row> {
    let row = |&at: &f64| {
        let name = percentile_row_name(case, at);
        Row::median(name, Unit::Nanos, runs, |run| run.latencies.percentile(at))
    };
    let cpu = Row::median(format!("{case}: CPU per message"), Unit::Nanos, runs, |run| {
        run.cpu_nanos / run.latencies.count()
    });
    percentiles.iter().map(row).chain([cpu]).collect()
}
