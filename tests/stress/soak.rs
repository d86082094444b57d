//! Random traffic of every kind on both builds, for `WFCHAN_SOAK_SECONDS`:
//!
//! ```text
//! WFCHAN_SOAK_SECONDS=600 cargo test --release --test stress soak -- --nocapture
//! ```

use crate::jittery::times_noted;
use crate::plan::Plan;
use crate::slow_paths::RARE_STEPS;
use crate::watchdog::watched;
use crate::{shipped, tiny};
use fastrand::Rng;
use std::time::{Duration, Instant};
use std::{env, thread};

const DEFAULT_SECONDS: u64 = 3;

/// Every form and ending, with more threads than cores.
fn crowded_plan(seed: u64) -> Plan {
    let mut rng = Rng::with_seed(!seed);
    let cores = thread::available_parallelism().map_or(1, usize::from);
    let threads = rng.usize(cores + 1..=2 * cores + 12);
    let producers = rng.usize(1..threads);
    Plan {
        producers,
        consumers: threads - producers,
        quota: rng.choice([50, 500, 5000]).unwrap() / producers + 1,
        churns: rng.u8(..8) == 0,
        ..Plan::random(seed)
    }
}

#[test]
fn soak() {
    let seconds = env::var("WFCHAN_SOAK_SECONDS").map_or(DEFAULT_SECONDS, |seconds| {
        seconds.parse().expect("WFCHAN_SOAK_SECONDS is a whole number")
    });
    let start = Instant::now();
    let (mut on_shipped, mut on_tiny, mut histories) = (0, 0, 0);
    for seed in u64::from(fastrand::u32(..)).. {
        let plan = crowded_plan(seed);
        on_shipped +=
            watched(format!("shipped {plan:?}"), move || shipped::suite::traffic::run(plan));
        on_tiny += watched(format!("tiny {plan:?}"), move || tiny::suite::traffic::run(plan));
        histories += watched(format!("histories of seed {seed}"), move || {
            shipped::suite::histories::check(seed) + tiny::suite::histories::check(seed)
        });
        if start.elapsed() >= Duration::from_secs(seconds) {
            break;
        }
    }
    println!(
        "{} messages received ({on_shipped} shipped build, {on_tiny} tiny) and {histories} histories \
         checked in {:.0?}",
        on_shipped + on_tiny,
        start.elapsed(),
    );
    RARE_STEPS.iter().for_each(|step| println!("{:>12} {step}", times_noted(step)));
}
