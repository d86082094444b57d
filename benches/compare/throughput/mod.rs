//! Time and CPU time for each message, on one channel that is kept as busy as it can be.

mod cases;
mod workloads;

use self::cases::{batch_cases, main_cases, side_cases};
use crate::options::Options;
use crate::table::{Rivals, Table};
use crate::timing::{Scalable, Timings};

pub fn measure_main(options: &Options) -> Timings {
    const RIVALS: &[Rivals] = &[Rivals::TWO, Rivals::CROSSFIRE, Rivals::BEST];
    measure("saturated", RIVALS, main_cases(), options)
}

pub fn measure_side(options: &Options) -> Table {
    let timings = measure("other calls", Rivals::USUAL, side_cases(), options);
    Table { with_mean: false, ..timings.elapsed() }
}

pub fn measure_batches(options: &Options) -> Table {
    let timings = measure("batches", Rivals::USUAL, batch_cases(), options);
    Table { with_mean: false, ..timings.elapsed() }
}

fn measure(
    title: &'static str,
    rivals: &'static [Rivals],
    cases: Vec<Scalable>,
    options: &Options,
) -> Timings {
    // A little short, since these tables have the most turns.
    let length = options.turn().mul_f64(0.8);
    let cases = cases.into_iter().map(|case| case.in_turns_of(length)).collect();
    Timings::measure(title, rivals, cases, options)
}
