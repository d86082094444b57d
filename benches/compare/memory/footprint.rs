//! The heap of one open channel, after some traffic.

use std::marker::PhantomData;
use std::thread;

use super::MILLION;
use crate::channels::{Capacity, Channel, Workload};
use crate::flow::{checked, drain, fill, pass};
use crate::heap::Meter;
use crate::machine::run_threads;
use crate::message::{Message, Tally};

#[derive(Clone, Copy)]
pub enum Footprint {
    AfterOne,
    /// One thread fills and drains a bounded channel until a million messages have passed.
    AfterFlow,
    AfterFlowBetweenThreads,
    /// So many messages were queued, and then all received.
    AfterBacklog(u64),
    PerQueued,
}

impl Footprint {
    pub fn of<T: Message>(self) -> FootprintOf<T> {
        FootprintOf(self, PhantomData)
    }
}

pub struct FootprintOf<T>(Footprint, PhantomData<T>);

impl<T: Message> Workload for FootprintOf<T> {
    type Message = T;
    type Output = f64;

    fn run<C: Channel<T>>(&self, capacity: Capacity) -> f64 {
        match self.0 {
            Footprint::AfterOne => after_one::<T, C>(capacity),
            Footprint::AfterFlow => after_flow::<T, C>(capacity),
            Footprint::AfterFlowBetweenThreads => after_flow_between_threads::<T, C>(capacity),
            Footprint::AfterBacklog(messages) => backlog::<T, C>(capacity, messages).1,
            Footprint::PerQueued => backlog::<T, C>(capacity, MILLION).0 / MILLION as f64,
        }
    }
}

/// The mean over many channels, so that what a crate keeps for each thread does not count.
fn after_one<T: Message, C: Channel<T>>(capacity: Capacity) -> f64 {
    const CHANNELS: u64 = 1000;
    let mut channels = Vec::with_capacity(CHANNELS as usize);
    let mut received = Tally::default();
    let meter = Meter::start();
    for number in 0..CHANNELS {
        let (sender, mut receiver) = C::open(capacity);
        received.add(pass::<_, C>(&sender, &mut receiver, T::new(number)));
        channels.push((sender, receiver));
    }
    received.assert_complete(CHANNELS);
    meter.live_bytes() / CHANNELS as f64
}

fn after_flow<T: Message, C: Channel<T>>(capacity: Capacity) -> f64 {
    let slots = capacity.expect("a bounded channel");
    let meter = Meter::start();
    let (sender, mut receiver) = C::open(capacity);
    let lap = |first: u64| {
        fill::<T, C>(&sender, first..MILLION.min(first + slots as u64));
        drain::<T, C>(&mut receiver)
    };
    (0..MILLION).step_by(slots).map(lap).sum::<Tally>().assert_complete(MILLION);
    meter.live_bytes()
}

fn after_flow_between_threads<T: Message, C: Channel<T>>(capacity: Capacity) -> f64 {
    let meter = Meter::start();
    let (sender, mut receiver) = C::open(capacity);
    let send = || {
        (0..MILLION)
            .for_each(|number| retry(|| C::try_send(&sender, T::new(number)).then_some(())));
        Tally::default()
    };
    let receive = || (0..MILLION).map(|_| retry(|| C::try_recv(&mut receiver))).collect();
    checked(run_threads(vec![Box::new(send), Box::new(receive)]), MILLION);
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

/// The heap with so many messages queued, and after they have been received.
fn backlog<T: Message, C: Channel<T>>(capacity: Capacity, messages: u64) -> (f64, f64) {
    let meter = Meter::start();
    let (sender, mut receiver) = C::open(capacity);
    fill::<T, C>(&sender, 0..messages);
    let queued = meter.live_bytes();
    drain::<T, C>(&mut receiver).assert_complete(messages);
    (queued, meter.live_bytes())
}
