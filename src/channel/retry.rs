//! A few retries before parking, where they have been paying off.
//!
//! If the other side is running on another core, a wait of a microsecond beats parking and waking.
//! If it is not, retrying only delays it. Recent outcomes tell the two apart.

use super::queue::pause;
use super::sync::AtomicUsize;
use super::tuning::{RETRY_GAP, RETRY_PAUSES};
use std::sync::atomic::Ordering::Relaxed;

/// After this many waits in a row have ended in parking, retries stop.
const MISSES: usize = 3;

/// Whether a wait should find out if retries would pay again. Such waits get rarer, so that a quiet
/// channel spends next to nothing. The periods are odd so as not to fall in step with a scheduler.
fn is_probe(misses: usize) -> bool {
    misses % if misses < 64 { 7 } else { 127 } == 0
}

/// In the history: the last successful retry found more than it needed.
const STREAMING: usize = 1;
/// In the history: one more wait that ended in parking.
const MISS: usize = 2;

pub(super) struct Retries {
    /// Relaxed throughout, paired with nothing: this is a hint, and may lose updates.
    history: AtomicUsize,
    /// Long enough for a batch to gather, but not for the other side to run out of capacity.
    streaming_gap: usize,
}

impl Retries {
    pub(super) fn new(capacity: usize) -> Self {
        Self { history: AtomicUsize::new(0), streaming_gap: capacity.div_ceil(2).min(RETRY_GAP) }
    }

    /// For a receiver that has emptied the channel and finds more in it already.
    pub(super) fn let_batch_gather(&self) {
        pause(self.streaming_gap);
    }

    /// Returns whether an attempt succeeded. `has_more` says whether another would.
    pub(super) fn run(
        &self,
        attempt: &mut dyn FnMut() -> bool,
        has_more: &dyn Fn() -> bool,
    ) -> bool {
        // A rendezvous has nothing to watch but a lock.
        if self.streaming_gap == 0 {
            return false;
        }
        let history = self.history.load(Relaxed);
        let misses = history / MISS;
        if misses < MISSES || is_probe(misses) {
            // Each look takes cache lines from the other side. So look seldom at a stream of
            // messages, and often for a lone one, whose latency is what matters.
            let gap = if history & STREAMING == 0 { 1 } else { self.streaming_gap };
            for _ in (0..RETRY_PAUSES).step_by(gap) {
                pause(gap);
                if attempt() {
                    let next = if self.streaming_gap > 1 && has_more() { STREAMING } else { 0 };
                    if next != history {
                        self.history.store(next, Relaxed);
                    }
                    return true;
                }
            }
        }
        self.history.store(history.wrapping_add(MISS), Relaxed);
        false
    }
}
