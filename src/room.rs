//! Capacity: an exact count of what is in use. It knows nothing of messages or of waiting.
//!
//! Senders count what they have *taken*, and receivers what they have *freed*, so the two sides write no
//! word in common. A send takes its slot with one fetch-and-add, and has it if the old count was within the
//! capacity. Otherwise it has *overdrawn*: it takes the 1 back, and looks again.
//!
//! An overdraft can make a slot that has just been freed look taken. Nobody has to be woken when it ends,
//! because the last of those who overdrew sees that slot and takes it.

use super::sync::{AtomicBool, AtomicU64, AtomicUsize, note};
use super::tuning::Gap;
use core::ops::RangeInclusive;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

/// Above this capacity, reservations could bring `taken` so near its end that traffic would wrap it.
const VAST: u64 = 1 << 63;

/// Every receive writes the first field, every send the next two, and both read the last ones. The gaps keep those on
/// different cache lines, if this is aligned to 16 bytes.
#[repr(C)]
pub(crate) struct Room {
    freed: AtomicU64,
    _after_freed: Gap<7>,
    taken: AtomicU64,
    /// A past value of `freed`. Senders below it need not touch the receivers' cache line.
    seen_freed: AtomicU64,
    /// Slots that are held for messages yet to come, so that a forced send must not count on them.
    reserved: AtomicUsize,
    _after_taken: Gap<5>,
    capacity: usize,
    /// The counts could wrap. So nobody overdraws, and what is freed comes off `taken`.
    is_vast: bool,
    /// It was full lately, so senders look before they write. Relaxed, paired with nothing: this is a hint.
    is_tight: AtomicBool,
    /// A send has been forced, so there may be more messages than slots.
    was_forced: AtomicBool,
    /// A reservation holds some of its slots, and waits for the rest.
    is_collecting: AtomicBool,
}

impl Room {
    #[inline]
    pub(crate) fn new(capacity: usize) -> Self {
        Self::with(capacity, capacity as u64 > VAST)
    }

    /// A count that only `claim` adds to, by any amounts.
    pub(crate) fn for_weights() -> Self {
        Self::with(usize::MAX, true)
    }

    #[inline]
    fn with(capacity: usize, is_vast: bool) -> Self {
        Self {
            freed: AtomicU64::new(0),
            _after_freed: Gap::NEW,
            taken: AtomicU64::new(0),
            seen_freed: AtomicU64::new(0),
            reserved: AtomicUsize::new(0),
            _after_taken: Gap::NEW,
            capacity,
            is_vast,
            is_tight: AtomicBool::new(is_vast),
            was_forced: AtomicBool::new(false),
            is_collecting: AtomicBool::new(false),
        }
    }

    #[inline(always)]
    pub(crate) fn capacity(&self) -> usize {
        self.capacity
    }

    /// Takes one slot if there is any. Wait-free while there is room to spare, and otherwise lock-free.
    #[inline(always)]
    pub(crate) fn take(&self) -> bool {
        if self.is_tight.load(Relaxed) {
            self.take_when_tight()
        } else {
            self.draw() || self.take_when_tight()
        }
    }

    /// Takes a slot by fetch-and-add, or else takes the overdraft back.
    #[inline(always)]
    fn draw(&self) -> bool {
        let taken = self.taken.fetch_add(1, SeqCst);
        // Acquire: pairs with the store in `settle`, so this send comes after the receive that freed its slot.
        taken < self.seen_freed.load(Acquire) + self.capacity as u64 || self.settle(taken)
    }

    /// For a draw that is beyond the slots which senders know of.
    #[inline(never)]
    fn settle(&self, taken: u64) -> bool {
        let freed = self.freed.load(SeqCst);
        if taken < freed + self.capacity as u64 {
            // Release: pairs with the load in `draw`. Any past count will do there.
            self.seen_freed.store(freed, Release);
            return true;
        }
        note("overdrawn");
        self.is_tight.store(true, Relaxed);
        self.taken.fetch_sub(1, SeqCst);
        false
    }

    /// A draw can fail after a look only because another call has taken the slot.
    #[inline(never)]
    fn take_when_tight(&self) -> bool {
        if self.is_vast {
            return self.claim(|in_use| u64::from(in_use < self.capacity as u64)) != 0;
        }
        while self.known_vacant() != 0 || self.learn_vacant() != 0 {
            if self.draw() {
                return true;
            }
        }
        false
    }

    /// The same as `vacant`, and senders know of them from now on.
    #[inline]
    pub(crate) fn learn_vacant(&self) -> usize {
        let (taken, freed) = (self.taken.load(SeqCst), self.freed.load(SeqCst));
        let vacant = self.beside(taken.saturating_sub(freed));
        if vacant != 0 && !self.is_vast {
            // Release: as in `settle`.
            self.seen_freed.store(freed, Release);
            if vacant > self.capacity.div_ceil(2) && self.is_tight.load(Relaxed) {
                self.is_tight.store(false, Relaxed);
            }
        }
        vacant
    }

    /// The slots that senders know to be vacant, without a look at the receivers' cache line.
    #[inline]
    pub(crate) fn known_vacant(&self) -> usize {
        self.beside(self.taken.load(SeqCst).saturating_sub(self.seen_freed.load(SeqCst)))
    }

    /// Takes as much as `share` says, given what is in use, and returns that. It never overdraws, since a large
    /// overdraft would refuse small sends for nothing. Lock-free.
    #[inline]
    pub(crate) fn claim(&self, mut share: impl FnMut(u64) -> u64) -> u64 {
        let mut taken = self.taken.load(SeqCst);
        loop {
            let count = share(taken.saturating_sub(self.freed().unwrap_or(0)));
            if count == 0 {
                return 0;
            }
            match self.taken.compare_exchange(taken, taken + count, SeqCst, SeqCst) {
                Ok(_) => return count,
                Err(current) => taken = current,
            }
        }
    }

    /// Holds as many slots as it can within `wanted`, and returns how many, or 0. Each must go to
    /// `end_reservation`.
    #[inline(never)]
    pub(crate) fn reserve(&self, wanted: RangeInclusive<usize>) -> usize {
        // They count as reserved before they are taken, or forced sends could fill them all in between.
        let mut announced = 0_usize;
        let mut announce = |count: usize| {
            if count != announced {
                self.reserved.fetch_add(count.wrapping_sub(announced), SeqCst);
            }
            announced = count;
            count
        };
        if wanted == (1..=1) {
            announce(1);
            return announce(self.take().into());
        }
        self.claim(|in_use| {
            let count = self.beside(in_use).min(*wanted.end());
            announce(if wanted.contains(&count) { count } else { 0 }) as u64
        }) as usize
    }

    /// The slots are then as if from `take`.
    #[inline]
    pub(crate) fn end_reservation(&self, count: usize) {
        self.reserved.fetch_sub(count, SeqCst);
    }

    /// Takes a slot even if there is none. It fails only if the count is at its very end.
    pub(crate) fn force(&self) -> bool {
        if !self.was_forced.load(SeqCst) {
            self.was_forced.store(true, SeqCst);
        }
        self.taken.fetch_update(SeqCst, SeqCst, |taken| taken.checked_add(1)).is_ok()
    }

    /// The slots that messages may have after a forced send.
    pub(crate) fn unreserved(&self) -> usize {
        self.capacity.saturating_sub(self.reserved.load(SeqCst))
    }

    /// Returns what was taken, and that no message has used.
    #[inline]
    pub(crate) fn give_back(&self, count: u64) {
        self.taken.fetch_sub(count, SeqCst);
    }

    /// For messages that have left the queue.
    #[inline(always)]
    pub(crate) fn free(&self, count: u64) {
        if self.is_vast {
            self.give_back(count);
        } else {
            self.freed.fetch_add(count, SeqCst);
        }
    }

    /// How many messages have been freed, if they are counted.
    #[inline]
    pub(crate) fn freed(&self) -> Option<u64> {
        (!self.is_vast).then(|| self.freed.load(SeqCst))
    }

    /// Never more than was in use at some instant of the call, with any overdrafts.
    #[inline]
    pub(crate) fn in_use(&self) -> u64 {
        self.taken.load(SeqCst).saturating_sub(self.freed().unwrap_or(0))
    }

    /// The slots that are not in use.
    #[inline]
    pub(crate) fn vacant(&self) -> usize {
        self.beside(self.in_use())
    }

    #[inline]
    fn beside(&self, in_use: u64) -> usize {
        (self.capacity as u64).saturating_sub(in_use) as usize
    }

    /// The most messages that there can be.
    #[inline]
    pub(crate) fn most_messages(&self) -> usize {
        let in_use = self.in_use().try_into().unwrap_or(usize::MAX);
        if self.was_forced.load(SeqCst) { in_use } else { in_use.min(self.capacity) }
    }

    /// Lets one reservation at a time keep slots while it waits for more. Two could take all between them.
    pub(crate) fn start_collecting(&self) -> bool {
        !self.is_collecting.swap(true, SeqCst)
    }

    pub(crate) fn stop_collecting(&self) {
        self.is_collecting.store(false, SeqCst);
    }
}
