//! Time and CPU time for each message, on one channel that is kept as busy as it can be.

mod cases;
mod sampling;
mod workloads;

use self::cases::{batch_cases, creation_case, main_cases, side_cases};
use self::sampling::{Sampling, Scalable};
use crate::options::Options;
use crate::table::{Rivals, Row, Table, Unit};
use crate::timing::Timings;

pub fn measure_main(options: &Options) -> Timings {
    const RIVALS: &[Rivals] = &[Rivals::TWO, Rivals::CROSSFIRE, Rivals::BEST];
    let length = options.sample_time(16, 10);
    // criterion would insist on ten samples.
    let sampling = if options.quick { Sampling::Once } else { Sampling::WithCriterion }(length);
    let cases = main_cases().into_iter().map(|case| case.sampled(sampling)).collect();
    Timings::measure("saturated", RIVALS, cases, options.rounds, options)
}

pub fn measure_side(options: &Options) -> Table {
    measure_without_mean("other calls", side_cases(), options)
}

pub fn measure_batches(options: &Options) -> Table {
    measure_without_mean("batches", batch_cases(), options)
}

/// A row for the memory table, unless the options leave it out.
pub fn measure_creation(options: &Options) -> Option<Row> {
    let row = measure_without_mean("creation", vec![creation_case()], options).rows.pop()?;
    Some(Row::plain(row.name, Unit::Nanos, row.figures))
}

fn measure_without_mean(title: &'static str, cases: Vec<Scalable>, options: &Options) -> Table {
    let sampling = Sampling::Once(options.sample_time(16, 40));
    let cases = cases.into_iter().map(|case| case.sampled(sampling)).collect();
    let timings = Timings::measure(title, Rivals::USUAL, cases, options.rounds, options);
    Table { with_mean: false, ..timings.elapsed() }
}
