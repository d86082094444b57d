//! The time from a thread's send to a task's receipt.

mod schedule;

use std::time::{Duration, Instant};

use self::schedule::Schedule;
use crate::busy::beside_hogs;
use crate::channels::{Capacity, Channel, Workload};
use crate::latency::{Latencies, Run, percentile_row_name, rows};
use crate::machine::{Task, cores, new_runtime};
use crate::message::Tally;
use crate::options::Options;
use crate::rounds::{Case, Rounds};
use crate::table::Table;

const CAPACITY: Capacity = Some(1024);
/// A turn has too few messages for a higher one.
pub const PERCENTILES: [f64; 2] = [50.0, 99.0];

pub fn measure(options: &Options) -> Table {
    let case = |name, workload: Delivery| Case::new(name, move |it| it.run(&workload, CAPACITY));
    let to_task =
        |schedule| Delivery { length: options.turn(), schedule, stages: 1, workers: 1, hogs: 0 };
    let mut cases = Vec::new();
    for (sender, schedule) in [("busy", Schedule::BUSY), ("sleeping", Schedule::SLEEPING)] {
        let random = to_task(schedule.at_random());
        cases.extend([
            case(format!("{sender} sender, steady, 1 task"), to_task(schedule)),
            case(format!("{sender} sender, random, 4 workers"), Delivery { workers: 4, ..random }),
            case(format!("{sender} sender, random, 3 stages"), Delivery { stages: 3, ..random }),
        ]);
    }
    // The scheduler decides most of this one.
    let hogged = Delivery { hogs: cores(), ..to_task(Schedule::SLEEPING) };
    cases.push(case("beside hogs (not in the mean)".into(), hogged).outside_mean());
    Rounds::measure("delivery", cases, options.rounds, options)
        .table("send to receipt", |case, runs| rows(case, runs, &PERCENTILES))
}

/// The rows of `table` for one of the [`PERCENTILES`].
pub fn at_percentile(table: &Table, percentile: f64) -> Table {
    table.only(|row| row.name.ends_with(&percentile_row_name("", percentile)))
}

#[derive(Clone, Copy)]
struct Delivery {
    length: Duration,
    schedule: Schedule,
    /// The channels that a message passes through, with a task between each and the next.
    stages: usize,
    /// The tasks that receive from the last channel.
    workers: usize,
    hogs: usize,
}

/// What one task took out of the last channel.
type Receipts = (Latencies, Tally);

impl Workload for Delivery {
    type Message = u64;
    type Output = Run;
    const WITH_DIRECT_WAKERS: bool = true;
    const ALWAYS_BOUNDED: bool = true;

    fn receivers(&self) -> usize {
        self.workers
    }

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Run {
        // A thread remembers whether spinning has paid for longer than a turn lasts, and so would bring along what it
        // has learnt from another workload.
        let runtime = new_runtime();
        let epoch = Instant::now();
        let (mut sender, workers) = C::open_shared(capacity, self.workers);
        let mut tasks: Vec<_> = workers.into_iter().map(|it| receive::<C>(it, epoch)).collect();
        for _ in 1..self.stages {
            let (to_stage, input) = C::open(capacity);
            tasks.push(relay::<C>(input, std::mem::replace(&mut sender, to_stage)));
        }
        let (latencies, cpu_nanos) = beside_hogs(self.hogs, || {
            let running: Vec<_> = tasks.into_iter().map(|task| runtime.spawn(task)).collect();
            let sent = self.schedule.send_for(self.length, epoch, C::blocking_sender(sender));
            let ended = running.into_iter().map(|task| runtime.block_on(task));
            let (latencies, received): (Vec<_>, Vec<_>) =
                ended.map(|receipts| receipts.expect("a task panicked")).unzip();
            received.into_iter().sum::<Tally>().assert_matches(sent);
            latencies
        });
        Run { latencies: latencies.into_iter().sum(), cpu_nanos }
    }
}

fn receive<C: Channel<u64>>(mut receiver: C::Receiver, epoch: Instant) -> Task<Receipts> {
    let (mut latencies, mut received) = Receipts::default();
    Box::pin(async move {
        while let Some(stamp) = C::recv(&mut receiver).await {
            latencies.record(epoch.elapsed() - Duration::from_nanos(stamp));
            received.add(stamp);
        }
        (latencies, received)
    })
}

fn relay<C: Channel<u64>>(mut input: C::Receiver, output: C::Sender) -> Task<Receipts> {
    let none = Receipts::default();
    Box::pin(async move {
        while let Some(stamp) = C::recv(&mut input).await {
            C::send(&output, stamp).await;
        }
        none
    })
}
