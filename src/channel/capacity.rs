//! Exact capacity, without a counter that both sides write.
//!
//! Senders count the slots ever taken on their cache line, and receivers the slots ever freed on
//! theirs. Senders read the receivers' count only when their copy of it says "full". A send holds its
//! slot from before it enqueues, and a receive until after it dequeues.

use super::queue::RawQueue;
use super::sync::AtomicU64;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

pub(super) struct Slots<'a> {
    taken: &'a AtomicU64,
    seen_freed: &'a AtomicU64,
    freed: &'a AtomicU64,
}

impl<'a> Slots<'a> {
    #[inline]
    pub(super) fn of<T>(queue: &'a RawQueue<T>) -> Self {
        let [taken, seen_freed] = queue.beside_tail();
        Self { taken, seen_freed, freed: queue.beside_head() }
    }

    /// Takes a slot, unless all were in use at some instant of the call. Lock-free.
    #[inline]
    pub(super) fn take(&self, capacity: usize) -> bool {
        let has_room = |taken: u64, freed| taken.saturating_sub(freed) < capacity as u64;
        let mut taken = self.taken.load(SeqCst);
        loop {
            // Relaxed, paired with nothing: any past count of freed slots is a safe underestimate.
            if !has_room(taken, self.seen_freed.load(Relaxed)) {
                let freed = self.freed.load(SeqCst);
                if !has_room(taken, freed) {
                    return false;
                }
                self.seen_freed.store(freed, Relaxed);
            }
            match self.taken.compare_exchange(taken, taken + 1, SeqCst, SeqCst) {
                Ok(_) => return true,
                Err(current) => taken = current,
            }
        }
    }

    /// Takes a slot even if there is none.
    pub(super) fn overdraw(&self) {
        self.taken.fetch_add(1, SeqCst);
    }

    #[inline]
    pub(super) fn free(&self, count: usize) {
        self.freed.fetch_add(count as u64, SeqCst);
    }

    /// Never more than were in use at some instant of the call.
    pub(super) fn in_use(&self) -> usize {
        let taken = self.taken.load(SeqCst);
        taken.saturating_sub(self.freed.load(SeqCst)) as usize
    }
}
