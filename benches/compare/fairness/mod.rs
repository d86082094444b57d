//! How evenly senders share a channel that a slow receiver keeps full.

mod clients;
mod senders;

use std::time::Duration;

use self::clients::Clients;
use self::senders::{Run, Senders};
use crate::figures::Samples;
use crate::options::Options;
use crate::rounds::{Case, Rounds};
use crate::table::{Row, Table, Unit};

pub fn measure(options: &Options) -> Table {
    let cases = [(8, 16, 5), (6, 8, 4)].map(|(senders, capacity, micros)| {
        let work = Duration::from_micros(micros);
        let workload = Senders { senders, work, length: options.turn() };
        let name = format!("{senders} senders, cap {capacity}");
        Case::new(name, move |it| it.run(&workload, Some(capacity)))
    });
    let rounds = Rounds::measure("fairness", cases.into(), options.rounds, options);
    let mut table = rounds.table("fairness", shares_and_waits);
    table.rows.extend([2, 16].into_iter().flat_map(|capacity| longest_request(capacity, options)));
    table
}

fn shares_and_waits(case: &str, runs: &Samples<Run>) -> [Row; 5] {
    let name = |what| format!("{case}: {what}");
    let share = |what, pick: fn(f64, f64) -> f64| {
        let share = |run: &Run| run.shares.iter().copied().fold(f64::NAN, pick);
        Row::median(name(what), Unit::Percent, runs, share).without_ratios()
    };
    let passed = |run: &Run| run.passed.value_at_percentile(99.0) as f64;
    [
        share("smallest share", f64::min),
        share("largest share", f64::max),
        Row::median(name("p99 wait"), Unit::Nanos, runs, |run| run.waits.percentile(99.0)),
        Row::median(name("longest wait"), Unit::Nanos, runs, |run| run.waits.max()),
        Row::median(name("messages that pass a send, p99"), Unit::Count, runs, passed),
    ]
}

fn longest_request(capacity: usize, options: &Options) -> Option<Row> {
    let workload = Clients { clients: 100, requests_each: 50, job: Duration::from_millis(1) };
    let name = format!("{} clients, cap {capacity}: longest request", workload.clients);
    options.wants_row(&name).then(|| {
        crate::announce(&name);
        // One round, since the clock is simulated.
        let runs = Samples::untimed(&options.contenders, 1, |it| it.run(&workload, Some(capacity)));
        Row::cost(name, Unit::Nanos, runs.max(|longest| longest.as_nanos() as f64))
    })
}
