//! How often a channel calls the allocator once it is warm.

use std::sync::Barrier;

use super::MILLION;
use crate::channels::{Capacity, Channel, Wfchan, Workload};
use crate::flow::{drain, fill, pass};
use crate::heap::Meter;
use crate::machine::{Job, run_threads};
use crate::message::{Bytes4096, Message, Tally, shares};

#[derive(Clone, Copy)]
pub enum AllocatorCalls {
    /// With so many threads, each sending and receiving in turn.
    Steady(usize),
    Parking,
    FillAndDrain,
    /// With messages of 4096 bytes.
    FillAndDrainLarge,
}

impl Workload for AllocatorCalls {
    type Message = u64;
    type Output = f64;

    fn receivers(&self) -> usize {
        match *self {
            Self::Steady(threads) => threads,
            Self::Parking | Self::FillAndDrain | Self::FillAndDrainLarge => 1,
        }
    }

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> f64 {
        let slots = || capacity.expect("a bounded channel");
        match *self {
            Self::Steady(threads) => steady::<C>(capacity, threads),
            Self::Parking => parking::<C>(capacity),
            Self::FillAndDrain => fill_and_drain::<u64, C>(C::open(capacity), slots()),
            Self::FillAndDrainLarge => {
                let channel = <C::Carrying<Bytes4096>>::open(capacity);
                fill_and_drain::<Bytes4096, C::Carrying<Bytes4096>>(channel, slots())
            }
        }
    }
}

/// [`AllocatorCalls::FillAndDrain`] on a wfchan channel that took all its memory at the start.
pub fn fill_and_drain_preallocated(slots: usize) -> f64 {
    fill_and_drain::<u64, Wfchan>(wfchan::Builder::new().preallocate(true).bounded(slots), slots)
}

/// The mean over some laps, rounded up so that a single call shows.
fn fill_and_drain<T: Message, C: Channel<T>>(
    (sender, mut receiver): (C::Sender, C::Receiver),
    slots: usize,
) -> f64 {
    const LAPS: u32 = 10;
    let mut run_laps = || {
        for _ in 0..LAPS {
            fill::<T, C>(&sender, 0..slots as u64);
            drain::<T, C>(&mut receiver).assert_complete(slots as u64);
        }
    };
    run_laps();
    let meter = Meter::start();
    run_laps();
    (meter.allocator_calls() / f64::from(LAPS)).ceil()
}

fn steady<C: Channel<u64>>(capacity: Capacity, threads: usize) -> f64 {
    const WARM_UP: u64 = MILLION;
    let (sender, receivers) = C::open_shared(capacity, threads);
    let (sender, meter, barrier) = (&sender, &Meter::start(), &Barrier::new(threads));
    // Reads the count while no thread is starting, passing messages or ending.
    let checkpoint = &|| {
        barrier.wait();
        let calls = meter.allocator_calls();
        barrier.wait();
        calls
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
fn parking<C: Channel<u64>>(capacity: Capacity) -> f64 {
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
            *count = meter.allocator_calls();
        }
        received.assert_complete(WARM_UP + MESSAGES);
        counts[1] - counts[0]
    };
    futures::executor::block_on(futures::future::join(send, receive)).1
}
