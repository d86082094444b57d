//! Printing the results of a section. Each function tells whether there were any.

use crate::delivery;
use crate::options::Options;
use crate::table::{Table, means};
use crate::timing::Timings;

pub fn table(table: &Table, options: &Options) -> bool {
    let has_rows = rows(table, options);
    if table.noise.is_mostly_spoiled() {
        println!("Do not trust this: the host stole time from most turns ({}).\n", table.noise);
    } else if table.noise.was_watched() {
        println!("{}.\n", table.noise);
    }
    has_rows
}

pub fn timings(timings: &Timings, options: &Options) -> bool {
    if !table(&timings.elapsed(), options) {
        return false;
    }
    rows(&timings.cpu(), options);
    if options.split {
        for part in timings.elapsed_by_distance() {
            rows(&part, options);
        }
    }
    println!("{}", timings.summary());
    true
}

pub fn delivery(latencies: &Table, options: &Options) -> bool {
    let has_rows = table(latencies, options);
    if has_rows {
        let [median, tail] = delivery::PERCENTILES.map(|it| delivery::at_percentile(latencies, it));
        println!("{}", means(&[("p50", &median), ("p99", &tail)]));
    }
    has_rows
}

fn rows(table: &Table, options: &Options) -> bool {
    if !table.rows.is_empty() {
        println!("{}", table.render(&options.contenders));
    }
    !table.rows.is_empty()
}
