//! How evenly senders share a channel that a slow receiver keeps full.

mod clients;
mod senders;

use std::time::Duration;

use self::clients::Clients;
use self::senders::Senders;
use crate::figures::Samples;
use crate::options::Options;
use crate::table::{Row, Table, Unit};

pub fn measure(options: &Options) -> Table {
    let rows = [
        shares_and_waits(options),
        Vec::from_iter(passing(options)),
        [2, 16].into_iter().flat_map(|capacity| longest_request(capacity, options)).collect(),
    ];
    Table::new("fairness", rows.into_iter().flatten().collect())
}

fn shares_and_waits(options: &Options) -> Vec<Row> {
    let (senders, capacity, work) = (8, 16, Duration::from_micros(5));
    let case = format!("{senders} senders, cap {capacity}");
    if !options.wants_row(&case) {
        return Vec::new();
    }
    crate::announce(&case);
    let workload = Senders { senders, work, length: options.sample_time(100, 300) };
    let runs = Samples::take(options, |it| it.run(&workload, Some(capacity)));
    let share = |pick: fn(f64, f64) -> f64| {
        runs.median(|run| run.shares.iter().copied().fold(f64::NAN, pick))
    };
    let name = |what| format!("{case}: {what}");
    vec![
        Row::plain(name("smallest share"), Unit::Percent, share(f64::min)),
        Row::plain(name("largest share"), Unit::Percent, share(f64::max)),
        Row::cost(name("p99 wait"), Unit::Nanos, runs.median(|run| run.waits.percentile(99.0))),
        Row::cost(name("longest wait"), Unit::Nanos, runs.max(|run| run.waits.max())),
    ]
}

fn passing(options: &Options) -> Option<Row> {
    let (senders, capacity, work) = (6, 8, Duration::from_micros(4));
    let name = format!("{senders} senders, cap {capacity}: messages that pass a send, p99");
    options.wants_row(&name).then(|| {
        crate::announce(&name);
        let workload = Senders { senders, work, length: options.sample_time(100, 100) };
        let runs = Samples::take(options, |it| it.run(&workload, Some(capacity)));
        Row::cost(name, Unit::Count, runs.median(|run| run.passed.value_at_percentile(99.0) as f64))
    })
}

fn longest_request(capacity: usize, options: &Options) -> Option<Row> {
    let workload = Clients { clients: 100, requests_each: 50, job: Duration::from_millis(1) };
    let name = format!("{} clients, cap {capacity}: longest request", workload.clients);
    options.wants_row(&name).then(|| {
        crate::announce(&name);
        // One round, since the clock is simulated.
        let runs =
            Samples::in_turns(&options.contenders, 1, |it| it.run(&workload, Some(capacity)));
        Row::cost(name, Unit::Nanos, runs.max(|longest| longest.as_nanos() as f64))
    })
}
