//! One freeze, on a new channel and new threads.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::signals::{Frozen, nudge};
use crate::channels::{Capacity, Channel, Workload};
use crate::heap::Meter;
use crate::message::Tally;

/// How many messages the other thread is to pass during a freeze.
const MESSAGES: u64 = 500_000;
/// How many times in a row it must get a core and finish no call, to count as stopped.
const NUDGES: u32 = 20;

/// What became of the thread that was not frozen.
#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    /// It passed all the messages.
    Passed,
    /// Its calls kept returning, but mostly with Full or Empty.
    Refused,
    /// A call did not return.
    Stopped,
    /// A call did not return, and the frozen thread was inside the system allocator.
    StoppedByAllocator,
}

pub struct Outcome {
    pub fate: Fate,
    pub heap_growth: f64,
}

pub struct Trial;

impl Workload for Trial {
    type Message = u64;
    type Output = Outcome;

    fn receivers(&self) -> usize {
        2
    }

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Outcome {
        let meter = Meter::start();
        let (sender, mut receiver) = C::open(capacity);
        let workers =
            [(); 2].map(|()| Worker::spawn::<C>(sender.clone(), C::clone_receiver(&receiver)));
        let outcome = freeze_one(&workers, &meter);

        let (sent, received): (Vec<_>, Vec<_>) = workers.into_iter().map(Worker::finish).unzip();
        let left = std::iter::from_fn(|| C::try_recv(&mut receiver)).collect();
        let received: Tally = received.into_iter().chain([left]).sum();
        received.assert_matches(sent.into_iter().sum());
        outcome
    }
}

/// Allocates nothing, since the frozen thread may hold the allocator's lock.
fn freeze_one([victim, other]: &[Worker; 2], meter: &Meter) -> Outcome {
    while victim.laps() == 0 || other.laps() == 0 {
        thread::sleep(Duration::from_micros(100));
    }
    thread::sleep(Duration::from_micros(fastrand::u64(500..2500)));
    let frozen = Frozen::new(&victim.thread);
    let (fate, heap_growth) = meter.peak_growth(|| watch(other, frozen.in_allocator));
    Outcome { fate, heap_growth }
}

/// Judges by the worker's own steps and never by the clock, so a busy machine changes no verdict.
fn watch(worker: &Worker, frozen_in_allocator: bool) -> Fate {
    let (first_lap, first_received) = (worker.laps(), worker.received());
    let mut idle_nudges = 0;
    while idle_nudges < NUDGES {
        let laps = worker.laps();
        if worker.received() - first_received >= MESSAGES {
            return Fate::Passed;
        }
        if laps - first_lap >= 2 * MESSAGES {
            return Fate::Refused;
        }
        thread::sleep(Duration::from_millis(1));
        if worker.laps() == laps {
            nudge(&worker.thread);
            idle_nudges += 1;
        }
        if worker.laps() != laps {
            idle_nudges = 0;
        }
    }
    if frozen_in_allocator { Fate::StoppedByAllocator } else { Fate::Stopped }
}

/// A thread that laps `try_send` and `try_recv`, and returns what it sent and received.
struct Worker {
    thread: JoinHandle<(Tally, Tally)>,
    progress: Arc<Progress>,
}

#[derive(Default)]
#[repr(align(128))]
struct Progress {
    laps: AtomicU64,
    received: AtomicU64,
    finish: AtomicBool,
}

impl Worker {
    fn spawn<C: Channel<u64>>(sender: C::Sender, mut receiver: C::Receiver) -> Self {
        let progress = Arc::<Progress>::default();
        let shared = Arc::clone(&progress);
        let work: Box<dyn FnOnce() -> _ + Send> = Box::new(move || {
            let (mut sent, mut received) = (Tally::default(), Tally::default());
            for lap in (1..).take_while(|_| !shared.finish.load(SeqCst)) {
                if C::try_send(&sender, lap) {
                    sent.add(lap);
                }
                if let Some(message) = C::try_recv(&mut receiver) {
                    received.add(message);
                }
                // Relaxed, pairing with nothing: these are only counts, and a locked instruction
                // here would draw the freezes away from the channel's code.
                shared.received.store(received.count, Relaxed);
                shared.laps.store(lap, Relaxed);
            }
            (sent, received)
        });
        Self { thread: thread::spawn(work), progress }
    }

    fn laps(&self) -> u64 {
        self.progress.laps.load(SeqCst)
    }

    fn received(&self) -> u64 {
        self.progress.received.load(SeqCst)
    }

    fn finish(self) -> (Tally, Tally) {
        self.progress.finish.store(true, SeqCst);
        self.thread.join().expect("a worker panicked")
    }
}
