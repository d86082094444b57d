//! The weight in use, and all who wait on it. It has no type of message, since a `Held<()>` has none.

use super::room::Room;
use super::sync::{Arc, AtomicU64, AtomicUsize, note};
use super::tuning::NESTED_WAKE_UPS;
use super::wait::{Lines, Receiving, Side, Supply, Watch};
use core::sync::atomic::Ordering::SeqCst;

/// The most that one weight counts for in deciding how many to wake, so that their sum cannot wrap.
const MOST_COUNTED: u64 = u32::MAX as u64;

#[repr(C)]
pub(super) struct Budget {
    room: Room,
    limit: AtomicUsize,
    /// About what the waiting sends weigh together. It only decides how many are woken, and who gives way.
    waiting_weight: AtomicU64,
    /// Calls of `pass_room_on` that are under way, or have been put off.
    passing: AtomicUsize,
    /// Those who wait for the weight in use to be 0.
    pub(super) drained: Watch,
    /// Batches that wait for a sender to be waiting.
    pub(super) pressure: Watch,
    pub(super) lines: Lines,
}

/// For waking. It cannot see the queue, so receivers that sleep are taken to have nothing.
impl Supply for Budget {
    fn available(&self, side: Side) -> usize {
        usize::from(side == Side::Senders && self.vacant() != 0)
    }

    fn has_work_in_progress(&self) -> bool {
        self.in_use() != 0
    }
}

impl Budget {
    pub(super) fn new(limit: usize) -> Self {
        Self {
            room: Room::for_weights(),
            limit: AtomicUsize::new(limit),
            waiting_weight: AtomicU64::new(0),
            passing: AtomicUsize::new(0),
            drained: Watch::new(),
            pressure: Watch::new(),
            lines: Lines::new(None, true),
        }
    }

    #[inline]
    pub(super) fn limit(&self) -> usize {
        self.limit.load(SeqCst)
    }

    pub(super) fn set_limit(&self, limit: usize) {
        self.limit.store(limit, SeqCst);
        self.wake_senders(u64::MAX);
    }

    #[inline]
    pub(super) fn in_use(&self) -> u64 {
        self.room.in_use()
    }

    #[inline]
    fn vacant(&self) -> u64 {
        (self.limit() as u64).saturating_sub(self.in_use())
    }

    /// Admits a send, and returns what it was charged, or 0 if there is no room. That is its weight, unless the
    /// count would wrap. The count then stands at its end, which is not below any limit.
    #[inline]
    pub(super) fn admit(&self, weight: u64) -> u64 {
        loop {
            let mut before = 0;
            let charge = self.room.claim(|in_use| {
                before = in_use;
                if in_use < self.limit() as u64 { weight.min(u64::MAX - in_use) } else { 0 }
            });
            // Whoever has lowered the limit meanwhile may have seen the weight without this charge.
            if charge == 0 || before < self.limit() as u64 {
                return charge;
            }
            note("admission undone");
            self.release(charge);
        }
    }

    /// The items that there are for a send of this weight, as the rule for turns counts them. Any send may use up
    /// all the room, so that is one item, unless the waiters would still fit behind it.
    pub(super) fn items_for(&self, weight: u64) -> usize {
        match self.vacant() {
            0 => 0,
            vacant if vacant.saturating_sub(weight) > self.waiting_weight.load(SeqCst) => {
                usize::MAX - 1
            }
            _ => 1,
        }
    }

    /// Counts a send among those that wait, and returns the amount to give to `end_wait`.
    pub(super) fn begin_wait(&self, weight: u64) -> u32 {
        let counted = weight.min(MOST_COUNTED);
        self.waiting_weight.fetch_add(counted, SeqCst);
        counted as u32
    }

    pub(super) fn end_wait(&self, counted: u32) {
        self.waiting_weight.fetch_sub(counted.into(), SeqCst);
    }

    /// For a send that has been admitted. Too few may have been woken for the room, so it wakes the next.
    ///
    /// A waker may poll its task, which then comes here again. So beyond a few such calls at once, a new one is
    /// only counted, and the first of those to end makes it.
    #[inline]
    pub(super) fn pass_room_on(&self) {
        if self.lines.senders.may_be_asleep()
            && self.vacant() != 0
            && self.passing.fetch_add(1, SeqCst) < NESTED_WAKE_UPS
        {
            loop {
                self.lines.announce::<Receiving>(1, self);
                if self.passing.fetch_sub(1, SeqCst) <= NESTED_WAKE_UPS {
                    return;
                }
            }
        }
    }

    /// Gives a charge back, and wakes the senders that this makes room for.
    #[inline]
    pub(super) fn release(&self, charge: u64) {
        self.room.free(charge);
        self.wake_senders(charge);
        self.drained.wake(|| self.in_use() == 0);
    }

    /// For room that has grown by at most so much.
    #[inline]
    fn wake_senders(&self, most: u64) {
        if self.lines.senders.may_be_asleep() {
            let gained = self.vacant().min(most);
            if gained != 0 {
                self.lines.announce::<Receiving>(self.senders_for(gained), self);
            }
        }
    }

    /// How many of the waiting sends this much room admits, going by their mean weight. The first may be lighter
    /// than that, so it is two if two could fit: one that is no longer polled then keeps the room from nobody.
    fn senders_for(&self, room: u64) -> usize {
        let waiting = self.waiting_weight.load(SeqCst).max(1);
        let waiters = self.lines.senders.waiters() as u64;
        let by_mean = room.min(waiting).min(MOST_COUNTED).saturating_mul(waiters).div_ceil(waiting);
        by_mean.max(room.min(2)) as usize
    }
}

/// Weight that is in use until this is dropped.
pub(super) struct Charge {
    pub(super) budget: Arc<Budget>,
    pub(super) weight: u64,
}

impl Drop for Charge {
    #[inline]
    fn drop(&mut self) {
        self.budget.release(self.weight);
    }
}
