//! The heap of empty channels that many threads have used, while those threads are still alive.

use std::sync::{Barrier, Mutex};
use std::thread;

use crate::channels::{Capacity, Channel, Workload};
use crate::flow::{drain, fill, pass};
use crate::heap::Meter;
use crate::message::{Bytes256, Tally};

/// So many threads each fill one channel, and one other thread drains it after each.
pub struct ManySenders(pub usize);

impl Workload for ManySenders {
    type Message = Bytes256;
    type Output = f64;
    const ALWAYS_BOUNDED: bool = true;

    fn run<C: Channel<Bytes256>>(&self, capacity: Capacity) -> f64 {
        let slots = capacity.expect("a bounded channel") as u64;
        let ((sender, mut receiver), opened) = with_heap_growth(|| C::open(capacity));
        let send = &mut || fill::<Bytes256, C>(&sender, 0..slots);
        let receive = &mut || drain::<Bytes256, C>(&mut receiver).assert_complete(slots);
        opened + growth_after_turns(self.0, send, receive)
    }
}

/// Each of 64 threads passes one message through each of 10,000 channels.
pub struct ManyChannels;

impl Workload for ManyChannels {
    type Message = u64;
    type Output = f64;
    const ALWAYS_BOUNDED: bool = true;

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> f64 {
        const CHANNELS: u64 = 10_000;
        let mut channels = Vec::with_capacity(CHANNELS as usize);
        let ((), opened) =
            with_heap_growth(|| channels.extend((0..CHANNELS).map(|_| C::open(capacity))));
        let use_all = &mut || {
            let numbered = channels.iter_mut().zip(0..);
            let received = numbered
                .map(|((sender, receiver), number)| pass::<u64, C>(sender, receiver, number));
            received.collect::<Tally>().assert_complete(CHANNELS);
        };
        opened + growth_after_turns(64, use_all, &mut || {})
    }
}

fn with_heap_growth<T>(action: impl FnOnce() -> T) -> (T, f64) {
    let meter = Meter::start();
    (action(), meter.live_bytes())
}

/// Runs `turn` on so many new threads, one at a time, and `after_turn` on this one after each.
/// Counts what a crate keeps for each thread, but not what starting the thread took.
fn growth_after_turns(
    threads: usize,
    turn: &mut (dyn FnMut() + Send),
    after_turn: &mut dyn FnMut(),
) -> f64 {
    let (turn, everyone, pair) = (Mutex::new(turn), Barrier::new(threads + 1), Barrier::new(2));
    let take_turn = || {
        everyone.wait();
        let mut turn = turn.lock().expect("no panic");
        pair.wait();
        turn();
        pair.wait();
        drop(turn);
        everyone.wait();
    };
    thread::scope(|scope| {
        let crowd: Vec<_> = (0..threads).map(|_| scope.spawn(take_turn)).collect();
        everyone.wait();
        let ((), growth) = with_heap_growth(|| {
            for _ in 0..threads {
                // The turn lies between these two.
                pair.wait();
                pair.wait();
                after_turn();
            }
        });
        everyone.wait();
        // A scope does not wait for thread-local destructors, whose frees the next row would count.
        crowd.into_iter().for_each(|thread| thread.join().expect("a thread panicked"));
        growth
    })
}
