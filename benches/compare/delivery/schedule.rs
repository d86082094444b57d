//! Sending at a rate that does not wait for the receiver.

use std::iter::successors;
use std::thread;
use std::time::{Duration, Instant};

use crate::busy::stay_busy;
use crate::message::Tally;

/// When the sender sends, and how it waits for the next message to be due.
#[derive(Clone, Copy)]
pub struct Schedule {
    messages_per_second: u32,
    wait: fn(Duration),
    is_random: bool,
}

impl Schedule {
    pub const BUSY: Self = Self { messages_per_second: 200_000, wait: stay_busy, is_random: false };
    pub const SLEEPING: Self =
        Self { messages_per_second: 50_000, wait: thread::sleep, is_random: false };

    /// The same mean rate, with each arrival independent of the one before.
    pub fn at_random(self) -> Self {
        Self { is_random: true, ..self }
    }

    /// Sends each message when it is due, stamped with the nanoseconds from `epoch` to its start.
    ///
    /// A message starts when it is due, not when it is sent, so a slow send is charged to every
    /// message that it holds up. Only oversleeping is left out, which is no fault of the channel.
    pub fn send_for(self, length: Duration, epoch: Instant, mut send: impl FnMut(u64)) -> Tally {
        // Gives the receivers and the hogs time to start.
        let first = epoch.elapsed() + Duration::from_millis(2);
        let mut awake_since = Duration::ZERO;
        let mut sent = Tally::default();
        for due in self.times_from(first).take_while(|&due| due <= first + length) {
            if let Some(early) = due.checked_sub(epoch.elapsed()) {
                (self.wait)(early);
                awake_since = epoch.elapsed();
            }
            let stamp = due.max(awake_since).as_nanos() as u64;
            send(stamp);
            sent.add(stamp);
        }
        sent
    }

    fn times_from(self, first: Duration) -> impl Iterator<Item = Duration> {
        let mean_gap = Duration::from_secs(1) / self.messages_per_second;
        // One seed, so that every channel meets the same arrivals.
        let mut random = fastrand::Rng::with_seed(1);
        successors(Some(first), move |&due| match self.is_random {
            true => Some(due + mean_gap.mul_f64(-(1.0 - random.f64()).ln())),
            false => Some(due + mean_gap),
        })
    }
}
