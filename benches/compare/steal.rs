//! Time that the host of a virtual machine kept its cores from running. Only Linux reports it.

use std::fs;
use std::time::{Duration, Instant};

use crate::machine::cores;

/// The unit of /proc/stat. So in a short turn, any theft that shows is over the limit.
const TICK: Duration = Duration::from_millis(10);
/// The share of the cores' time that a turn may lose.
const TOLERATED: f64 = 0.05;

/// Runs `action`, and tells also whether the host stole enough time from it to spoil it.
pub fn watch<T>(action: impl FnOnce() -> T) -> (T, bool) {
    let (before, start) = (stolen_ticks(), Instant::now());
    let result = action();
    let offered = start.elapsed().as_secs_f64() * cores() as f64;
    let stolen = TICK.as_secs_f64() * stolen_ticks().saturating_sub(before) as f64;
    (result, stolen > TOLERATED * offered)
}

/// The eighth count on the first line, which sums all cores.
fn stolen_ticks() -> u64 {
    let counts = fs::read_to_string("/proc/stat").unwrap_or_default();
    counts.split_whitespace().nth(8).and_then(|ticks| ticks.parse().ok()).unwrap_or(0)
}
