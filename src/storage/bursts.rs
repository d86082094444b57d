//! Finds how many segments a backlog has needed twice.
//!
//! A *burst* is as large as the most segments in use during it, and lasts until the backlog is gone,
//! however often it dips on the way. A backlog may also never go, and swing between the same bounds.
//! Then a burst ends each time that twice its size has been allocated with no new high or low.

use super::sync::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

/// An empty queue still has the segment that its ends are in.
const AT_REST: u32 = 1;

/// In segments. All are relaxed and paired with nothing: they only decide whether a segment is kept or
/// freed. Only `in_use` must be exact, since an error there would last.
pub(super) struct Bursts {
    in_use: AtomicU32,
    /// A burst begins when more than this many are in use.
    usual: u32,
    /// The most in use during this burst, or 0 if there is none, and the fewest since then.
    high: AtomicU32,
    low: AtomicU32,
    /// Allocated since either moved.
    made: AtomicU32,
    largest: AtomicU32,
}

impl Bursts {
    pub(super) fn new(spares: usize) -> Self {
        let [in_use, high, low, made, largest] = [0; 5].map(AtomicU32::new);
        Self { in_use, usual: spares as u32 + AT_REST, high, low, made, largest }
    }

    pub(super) fn count_made(&self) {
        self.made.fetch_add(1, Relaxed);
    }

    pub(super) fn count_taken(&self) {
        let in_use = self.in_use.fetch_add(1, Relaxed).wrapping_add(1);
        if in_use > self.usual && in_use > self.high.load(Relaxed) {
            self.high.store(in_use, Relaxed);
            self.set_low(in_use);
        }
    }

    /// If this ends a burst, returns as much of its size as an earlier one had too.
    pub(super) fn count_returned(&self) -> Option<u32> {
        let in_use = self.in_use.fetch_sub(1, Relaxed).wrapping_sub(1);
        let high = Some(self.high.load(Relaxed)).filter(|&it| it > 0)?;
        if in_use < self.low.load(Relaxed) {
            self.set_low(in_use);
        }
        let is_gone = in_use <= AT_REST;
        let is_swinging = || self.made.load(Relaxed) / 2 > high;
        if !is_gone && !is_swinging() {
            return None;
        }
        let (burst, largest) = (self.high.swap(0, Relaxed), self.largest.load(Relaxed));
        self.largest.store(largest.max(burst), Relaxed);
        Some(burst.min(largest))
    }

    fn set_low(&self, in_use: u32) {
        self.low.store(in_use, Relaxed);
        self.made.store(0, Relaxed);
    }
}
