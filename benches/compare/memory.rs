//! Heap and allocations of a `u64` channel.

use std::sync::Barrier;
use std::thread;

use crate::channels::{Capacity, Channel, Workload, describe};
use crate::figures::Samples;
use crate::flow::pass;
use crate::heap::Meter;
use crate::machine::{Job, run_threads};
use crate::message::{Tally, shares};
use crate::options::Options;
use crate::table::{Row, Table, Unit};

const MILLION: u64 = 1_000_000;

#[derive(Clone, Copy)]
pub enum Probe {
    AfterOneMessage,
    AfterMillion,
    PerQueuedMessage,
    AfterBurst,
    /// With so many threads, each sending and receiving in turn.
    SteadyAllocations(usize),
    ParkingAllocations,
}

const ROWS: [(Probe, Capacity); 10] = [
    (Probe::AfterOneMessage, None),
    (Probe::AfterOneMessage, Some(16)),
    (Probe::AfterMillion, Some(16)),
    (Probe::PerQueuedMessage, None),
    (Probe::AfterBurst, None),
    (Probe::SteadyAllocations(1), None),
    (Probe::SteadyAllocations(1), Some(1024)),
    (Probe::SteadyAllocations(2), None),
    (Probe::SteadyAllocations(2), Some(1024)),
    (Probe::ParkingAllocations, Some(1)),
];

impl Probe {
    pub fn row_name(self, capacity: Capacity) -> String {
        let what = match self {
            Self::AfterOneMessage => "heap after one message",
            Self::AfterMillion => "heap after a million messages",
            Self::PerQueuedMessage => "heap per queued message",
            Self::AfterBurst => "heap after a burst of a million",
            Self::SteadyAllocations(1) => "allocations, 1 thread",
            Self::SteadyAllocations(threads) => &format!("allocations, {threads} threads"),
            Self::ParkingAllocations => "allocations, parking",
        };
        format!("{what}, {}", describe(capacity))
    }

    pub fn unit(self) -> Unit {
        match self {
            Self::SteadyAllocations(_) | Self::ParkingAllocations => Unit::Count,
            _ => Unit::Bytes,
        }
    }
}

pub fn measure(options: &Options) -> Table {
    let rounds = if options.quick { 1 } else { 3 };
    let mut table = Table::new("memory", Vec::new());
    for (probe, capacity) in ROWS {
        let name = probe.row_name(capacity);
        if options.wants_row(&name) {
            crate::announce(&name);
            let samples =
                Samples::in_turns(&options.contenders, rounds, |it| it.run(&probe, capacity));
            table.rows.push(Row::plain(name, probe.unit(), samples.max(|&figure| figure)));
        }
    }
    table
}

impl Workload for Probe {
    type Message = u64;
    type Output = f64;

    fn receivers(&self) -> usize {
        match *self {
            Self::SteadyAllocations(threads) => threads,
            _ => 1,
        }
    }

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> f64 {
        match *self {
            Self::AfterOneMessage => after_one_message::<C>(capacity),
            Self::AfterMillion => after_million::<C>(capacity),
            Self::PerQueuedMessage => burst::<C>(capacity).0 / MILLION as f64,
            Self::AfterBurst => burst::<C>(capacity).1,
            Self::SteadyAllocations(threads) => steady_allocations::<C>(capacity, threads),
            Self::ParkingAllocations => parking_allocations::<C>(capacity),
        }
    }
}

/// The mean over many channels, so that what a crate keeps for each thread does not count.
fn after_one_message<C: Channel<u64>>(capacity: Capacity) -> f64 {
    const CHANNELS: u64 = 1000;
    let mut channels = Vec::with_capacity(CHANNELS as usize);
    let mut received = Tally::default();
    let meter = Meter::start();
    for number in 0..CHANNELS {
        let (sender, mut receiver) = C::open(capacity);
        received.add(pass::<_, C>(&sender, &mut receiver, number));
        channels.push((sender, receiver));
    }
    received.assert_complete(CHANNELS);
    meter.live_bytes() / CHANNELS as f64
}

fn after_million<C: Channel<u64>>(capacity: Capacity) -> f64 {
    let meter = Meter::start();
    let (sender, mut receiver) = C::open(capacity);
    let send = || {
        (0..MILLION).for_each(|number| retry(|| C::try_send(&sender, number).then_some(())));
        Tally::default()
    };
    let receive = || (0..MILLION).map(|_| retry(|| C::try_recv(&mut receiver))).collect();
    let (tallies, _) = run_threads(vec![Box::new(send), Box::new(receive)]);
    tallies.into_iter().sum::<Tally>().assert_complete(MILLION);
    meter.live_bytes()
}

fn retry<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    loop {
        match attempt() {
            Some(result) => return result,
            None => thread::yield_now(),
        }
    }
}

/// The heap with a million messages queued, and after they have been received.
fn burst<C: Channel<u64>>(capacity: Capacity) -> (f64, f64) {
    let meter = Meter::start();
    let (sender, mut receiver) = C::open(capacity);
    (0..MILLION).for_each(|number| assert!(C::try_send(&sender, number)));
    let queued = meter.live_bytes();
    let received: Tally = std::iter::from_fn(|| C::try_recv(&mut receiver)).collect();
    received.assert_complete(MILLION);
    (queued, meter.live_bytes())
}

fn steady_allocations<C: Channel<u64>>(capacity: Capacity, threads: usize) -> f64 {
    const WARM_UP: u64 = MILLION;
    let (sender, receivers) = C::open_shared(capacity, threads);
    let (sender, meter, barrier) = (&sender, &Meter::start(), &Barrier::new(threads));
    // Reads the count while no thread is starting, passing messages or ending.
    let checkpoint = &|| {
        barrier.wait();
        let allocations = meter.allocations();
        barrier.wait();
        allocations
    };
    let work = shares(WARM_UP, threads).zip(shares(MILLION, threads));
    let mut jobs: Vec<Job<_>> = Vec::new();
    for (mut receiver, (warm_up, steady)) in receivers.into_iter().zip(work) {
        jobs.push(Box::new(move || {
            let mut received = Tally::default();
            let mut pair = |number| received.add(pass::<_, C>(sender, &mut receiver, number));
            warm_up.for_each(&mut pair);
            let before = checkpoint();
            steady.for_each(|number| pair(WARM_UP + number));
            (received, checkpoint() - before)
        }));
    }
    let (records, _) = run_threads(jobs);
    records.iter().map(|record| record.0).sum::<Tally>().assert_complete(WARM_UP + MILLION);
    records[0].1
}

/// Sender and receiver share a thread, so each runs until it has to park.
fn parking_allocations<C: Channel<u64>>(capacity: Capacity) -> f64 {
    const WARM_UP: u64 = 10_000;
    const MESSAGES: u64 = 100_000;
    let (sender, mut receiver) = C::open(capacity);
    let meter = Meter::start();
    let send = async move {
        for number in 0..WARM_UP + MESSAGES {
            C::send(&sender, number).await;
        }
    };
    let receive = async {
        let mut received = Tally::default();
        let mut counts = [0.0; 2];
        for (messages, count) in [WARM_UP, MESSAGES].into_iter().zip(&mut counts) {
            for _ in 0..messages {
                received.add(C::recv(&mut receiver).await.expect("a message"));
            }
            *count = meter.allocations();
        }
        received.assert_complete(WARM_UP + MESSAGES);
        counts[1] - counts[0]
    };
    futures::executor::block_on(futures::future::join(send, receive)).1
}
