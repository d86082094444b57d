//! Exact capacity, without a counter that both sides write.
//!
//! Senders count the slots taken on their cache line, and receivers the slots freed on
//! theirs. Senders read the receivers' count only when their copy of it says "full". A send holds its
//! slot from before it enqueues, and a receive until after it dequeues.

use super::sync::AtomicU64;
use core::ops::RangeInclusive;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};

/// The senders' part.
pub(super) struct Taken {
    /// 0 if the channel is unbounded, and nothing is counted.
    capacity: usize,
    count: AtomicU64,
    seen_freed: AtomicU64,
}

/// The receivers' part.
pub(super) struct Freed {
    count: AtomicU64,
    is_counted: bool,
}

#[inline]
pub(super) fn counters(capacity: Option<usize>) -> (Taken, Freed) {
    let zero = || AtomicU64::new(0);
    let freed = Freed { count: zero(), is_counted: capacity.is_some() };
    (Taken { capacity: capacity.unwrap_or(0), count: zero(), seen_freed: zero() }, freed)
}

impl Taken {
    #[inline(always)]
    pub(super) fn capacity(&self) -> Option<usize> {
        Some(self.capacity).filter(|&capacity| capacity != 0)
    }

    #[inline(always)]
    fn room(&self, taken: u64, freed: u64) -> usize {
        (self.capacity as u64).saturating_sub(taken.saturating_sub(freed)) as usize
    }

    /// Takes as many slots as it can within `wanted`, and returns how many; or `None` if there were
    /// too few at some instant of the call. Lock-free.
    #[inline(always)]
    pub(super) fn take(&self, freed: &Freed, wanted: RangeInclusive<usize>) -> Option<usize> {
        let (least, most) = wanted.into_inner();
        if self.capacity == 0 {
            return Some(most);
        }
        let mut taken = self.count.load(SeqCst);
        loop {
            // Relaxed, paired with nothing: any past count of freed slots is a safe underestimate.
            let mut room = self.room(taken, self.seen_freed.load(Relaxed));
            if room < most {
                let freed = freed.count.load(SeqCst);
                room = self.room(taken, freed);
                if room < least {
                    return None;
                }
                self.seen_freed.store(freed, Relaxed);
            }
            let count = room.min(most);
            // Only reservations of nearly `u64::MAX` slots in all can overflow.
            let next = taken.checked_add(count as u64)?;
            match self.count.compare_exchange(taken, next, SeqCst, SeqCst) {
                Ok(_) => return Some(count),
                Err(current) => taken = current,
            }
        }
    }

    /// Returns slots that no message has used. Counting them as freed would let huge reservations wrap
    /// both counts.
    pub(super) fn give_back(&self, count: usize) {
        self.count.fetch_sub(count as u64, SeqCst);
    }

    /// The free slots that senders know of, without a look at the receivers' count.
    #[inline]
    pub(super) fn known_room(&self) -> usize {
        self.room(self.count.load(SeqCst), self.seen_freed.load(SeqCst))
    }

    /// Takes a slot even if there is none.
    pub(super) fn overdraw(&self) {
        self.count.fetch_add(1, SeqCst);
    }

    /// Never more than were in use at some instant of the call.
    #[inline]
    pub(super) fn in_use(&self, freed: &Freed) -> usize {
        let taken = self.count.load(SeqCst);
        taken.saturating_sub(freed.count.load(SeqCst)) as usize
    }
}

impl Freed {
    /// Returns whether the channel is bounded.
    #[inline(always)]
    pub(super) fn add(&self, count: usize) -> bool {
        if self.is_counted {
            self.count.fetch_add(count as u64, SeqCst);
        }
        self.is_counted
    }
}
