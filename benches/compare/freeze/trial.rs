//! One freeze, on a new channel and new threads.

use std::thread;
use std::time::Duration;

use super::Calls;
use super::signals::{Frozen, nudge};
use super::worker::Worker;
use crate::channels::{Capacity, Channel, Workload};
use crate::heap::Meter;
use crate::message::Tally;

/// A message takes at most two laps while all is well.
const MOST_LAPS_PER_MESSAGE: u64 = 4;
/// How many times in a row it must get a core and finish no call, to count as stopped.
const NUDGES: u32 = 20;

/// What became of the thread that was not frozen.
#[derive(Clone, Copy, PartialEq)]
pub enum Fate {
    /// It passed all the messages.
    Passed,
    /// Its calls kept returning, but mostly with Full, Empty or Pending.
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

pub struct Trial(pub Calls);

impl Trial {
    /// How many messages the other thread is to pass during a freeze.
    fn messages(&self) -> u64 {
        match self.0 {
            Calls::NeverParking => 200_000,
            Calls::ParkingReceives | Calls::ParkingSends => 10_000,
        }
    }
}

impl Workload for Trial {
    type Message = u64;
    type Output = Outcome;

    fn receivers(&self) -> usize {
        2
    }

    fn run<C: Channel<u64>>(&self, capacity: Capacity) -> Outcome {
        let meter = Meter::start();
        let (sender, mut receiver) = C::open(capacity);
        let workers = [(); 2]
            .map(|()| Worker::spawn::<C>(self.0, sender.clone(), C::clone_receiver(&receiver)));
        let outcome = freeze_one(&workers, self.messages(), &meter);

        let (sent, received): (Vec<_>, Vec<_>) = workers.into_iter().map(Worker::finish).unzip();
        let left = std::iter::from_fn(|| C::try_recv(&mut receiver)).collect();
        let received: Tally = received.into_iter().chain([left]).sum();
        received.assert_matches(sent.into_iter().sum());
        outcome
    }
}

/// Allocates nothing, since the frozen thread may hold the allocator's lock.
fn freeze_one([victim, other]: &[Worker; 2], messages: u64, meter: &Meter) -> Outcome {
    while victim.laps() == 0 || other.laps() == 0 {
        thread::sleep(Duration::from_micros(100));
    }
    thread::sleep(Duration::from_micros(fastrand::u64(500..2500)));
    let frozen = Frozen::new(&victim.thread);
    let (fate, heap_growth) = meter.peak_growth(|| watch(other, messages, frozen.in_allocator));
    Outcome { fate, heap_growth }
}

/// Judges by the worker's own steps and never by the clock, so a busy machine changes no verdict.
fn watch(worker: &Worker, messages: u64, frozen_in_allocator: bool) -> Fate {
    let (first_lap, first_received) = (worker.laps(), worker.received());
    let mut idle_nudges = 0;
    while idle_nudges < NUDGES {
        let laps = worker.laps();
        if worker.received() - first_received >= messages {
            return Fate::Passed;
        }
        if laps - first_lap >= MOST_LAPS_PER_MESSAGE * messages {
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
