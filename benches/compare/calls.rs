//! The latency of one `try_send` plus one `try_recv`, with more threads than cores.

use std::time::{Duration, Instant};

use crate::channels::{Capacity, Channel, Workload, describe};
use crate::latency::{Latencies, Run, rows};
use crate::machine::{Job, cores, run_threads};
use crate::message::Tally;
use crate::options::Options;
use crate::rounds::{Case, Rounds};
use crate::table::Table;

fn threads() -> usize {
    4 * cores()
}

pub fn measure(options: &Options) -> Table {
    // Long enough for every thread to lose its core a few times.
    let length = 2 * options.turn();
    let cases = [None, Some(1024)].map(|capacity| {
        Case::new(describe(capacity), move |it| it.run(&Calls { length }, capacity))
    });
    let title = format!("try_send + try_recv, {} threads", threads());
    Rounds::measure(&title, cases.into(), options.rounds, options)
        .table(title, |case, runs| rows(case, runs, &[50.0, 99.0, 99.9, 99.99]))
}

struct Calls {
    length: Duration,
}

impl Workload for Calls {
    type Message = u64;
    type Output = Run;

    fn receivers(&self) -> usize {
        threads()
    }

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Run {
        let (sender, mut receivers) = C::open_shared(capacity, threads());
        // One deadline for all, or the last thread to start would end up running alone.
        let deadline = Instant::now() + self.length;
        let mut jobs: Vec<Job<_>> = Vec::new();
        for receiver in &mut receivers {
            let sender = sender.clone();
            jobs.push(Box::new(move || call_until::<C>(deadline, &sender, receiver)));
        }
        let (records, span) = run_threads(jobs);

        let left = std::iter::from_fn(|| C::try_recv(&mut receivers[0])).collect();
        let received: Tally = records.iter().map(|it| it.received).chain([left]).sum();
        received.assert_matches(records.iter().map(|it| it.sent).sum());
        Run {
            latencies: records.into_iter().map(|it| it.latencies).sum(),
            cpu_nanos: span.cpu_nanos,
        }
    }
}

#[derive(Default)]
struct Record {
    sent: Tally,
    received: Tally,
    latencies: Latencies,
}

fn call_until<C: Channel<u64>>(
    deadline: Instant,
    sender: &C::Sender,
    receiver: &mut C::Receiver,
) -> Record {
    let mut record = Record::default();
    loop {
        let number = record.sent.count;
        let start = Instant::now();
        let was_sent = C::try_send(sender, number);
        let message = C::try_recv(receiver);
        let end = Instant::now();

        record.latencies.record(end - start);
        if was_sent {
            record.sent.add(number);
        }
        if let Some(message) = message {
            record.received.add(message);
        }
        if end >= deadline {
            return record;
        }
    }
}
