//! How evenly senders share a channel that a slow receiver keeps full.

use std::time::{Duration, Instant};

use crate::channels::{Capacity, Channel, Workload};
use crate::figures::Samples;
use crate::latency::Latencies;
use crate::machine::{RUNTIME, Task};
use crate::message::Tally;
use crate::options::Options;
use crate::table::{Row, Table, Unit};

const SENDERS: usize = 8;
const CAPACITY: usize = 16;
const WORK_PER_MESSAGE: Duration = Duration::from_micros(5);

pub fn measure(options: &Options) -> Table {
    crate::announce("fairness");
    let workload = Fairness { length: options.sample_time(100, 300) };
    let runs = Samples::take(options, |it| it.run(&workload, Some(CAPACITY)));
    let share = |pick: fn(f64, f64) -> f64| {
        runs.median(|run| run.shares.iter().copied().fold(f64::NAN, pick))
    };
    let rows = vec![
        Row::plain("smallest share", Unit::Percent, share(f64::min)),
        Row::plain("largest share", Unit::Percent, share(f64::max)),
        Row::cost("p99 wait", Unit::Nanos, runs.median(|run| run.waits.percentile(99.0))),
        Row::cost("longest wait", Unit::Nanos, runs.max(|run| run.waits.max())),
    ];
    Table::new(format!("{SENDERS} senders, cap {CAPACITY}"), rows)
}

struct Fairness {
    length: Duration,
}

struct Run {
    /// Each sender's part of all messages.
    shares: Vec<f64>,
    waits: Latencies,
}

impl Workload for Fairness {
    type Message = u64;
    type Output = Run;
    const ALWAYS_BOUNDED: bool = true;

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Run {
        let (sender, receiver) = C::open(capacity);
        let deadline = Instant::now() + self.length;
        let spawn = |sender| RUNTIME.spawn(send_until::<C>(deadline, sender));
        let sending: Vec<_> = vec![sender; SENDERS].into_iter().map(spawn).collect();

        // A receiving task would never yield, and keep the senders that it wakes off its worker.
        let messages = std::iter::from_fn(C::blocking_receiver(receiver));
        let received: Tally = messages.inspect(|_| work()).collect();

        let records = RUNTIME.block_on(futures::future::try_join_all(sending));
        let (sent, waits): (Vec<_>, Vec<_>) =
            records.expect("a sender panicked").into_iter().unzip();
        received.assert_matches(sent.iter().copied().sum());
        Run {
            shares: sent.iter().map(|it| it.count as f64 / received.count as f64).collect(),
            waits: waits.into_iter().sum(),
        }
    }
}

fn send_until<C: Channel<u64>>(deadline: Instant, sender: C::Sender) -> Task<(Tally, Latencies)> {
    Box::pin(async move {
        let (mut sent, mut waits) = (Tally::default(), Latencies::default());
        loop {
            let (number, start) = (sent.count, Instant::now());
            C::send(&sender, number).await;
            waits.record(start.elapsed());
            sent.add(number);
            if start >= deadline {
                return (sent, waits);
            }
        }
    })
}

fn work() {
    let start = Instant::now();
    while start.elapsed() < WORK_PER_MESSAGE {}
}
