//! Exact capacity, without a counter that both sides write.
//!
//! At first the slots are *fused* with the tickets: one CAS on the tail takes both, and the head is the
//! count of slots freed. That leaves no way to hold a slot without a ticket, as a permit must. So the
//! first call that needs one has the slots counted *apart* from then on, which costs each message two
//! more atomic steps: enqueuers count those taken on their cache line, and dequeuers those freed on theirs.
//! So does a call that meets one lost cell after another, since only a slot held apart can be helped.
//!
//! Either way, enqueuers read the dequeuers' side only when their copy of it says "full".

use super::raw::{CLOSED, Closed, FUSED, RawQueue, without_flags};
use super::sync::note;
use core::ops::{Range, RangeInclusive};
use core::sync::atomic::Ordering::{Acquire, Release, SeqCst};

/// Why a value or a reservation was not accepted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refused {
    Full,
    Closed,
}

impl From<Closed> for Refused {
    #[inline]
    fn from(_: Closed) -> Self {
        Self::Closed
    }
}

/// Room for some of a batch.
pub(super) enum Run {
    /// Tickets that need no slot beside them.
    Drawn(Range<u64>),
    /// Slots, as from `reserve`.
    Reserved(usize),
}

/// Above this capacity, reservations could bring the count of slots taken so near its end that traffic
/// would wrap it. So dequeuers take theirs off that count, and leave their own at 0.
pub(super) const VAST: u64 = 1 << 63;

impl<T> RawQueue<T> {
    #[inline(always)]
    pub(crate) fn capacity(&self) -> Option<usize> {
        Some(self.capacity).filter(|&capacity| capacity != 0)
    }

    /// Whether the ticket, which has been drawn, is also its slot.
    pub(super) fn is_slot(&self, ticket: u64) -> bool {
        self.capacity != 0 && ticket < self.fused_until.load(SeqCst)
    }

    /// Takes a slot if there is a bound, and draws a ticket.
    #[inline(always)]
    pub(super) fn admit(&self) -> Result<u64, Refused> {
        let tail = self.tail.load(SeqCst);
        if tail & (CLOSED | FUSED) == FUSED {
            let ticket = tail - FUSED;
            // Acquire: pairs with the store in `fused_room`.
            let is_known =
                ticket.wrapping_sub(self.seen_freed.load(Acquire)) < self.capacity as u64;
            if !is_known && self.fused_room(ticket) == 0 {
                return Err(Refused::Full);
            }
            if self.tail.compare_exchange(tail, tail + 1, SeqCst, SeqCst).is_ok() {
                return Ok(ticket);
            }
        } else if self.capacity == 0 && tail & CLOSED == 0 {
            return Ok(self.draw_tail(1)?);
        }
        self.admit_with_care()
    }

    #[inline(never)]
    fn admit_with_care(&self) -> Result<u64, Refused> {
        if let Some(tickets) = self.draw_fused(1)? {
            return Ok(tickets.start);
        }
        self.take_apart(1..=1, false)?;
        Ok(self.draw_tail(1).inspect_err(|Closed| self.give_back(1))?)
    }

    /// Finds room for from 1 to `most` values.
    pub(super) fn admit_run(&self, most: usize) -> Result<Run, Refused> {
        if self.capacity == 0 {
            let first = self.draw_tail(most as u64)?;
            return Ok(Run::Drawn(first..first + most as u64));
        }
        match self.draw_fused(most)? {
            Some(tickets) => Ok(Run::Drawn(tickets)),
            None => self.reserve(1..=most).map(Run::Reserved),
        }
    }

    /// The free slots at a fused tail, which has been read before.
    #[inline(always)]
    fn fused_room(&self, ticket: u64) -> usize {
        // Dequeuers that race can carry the head past the tail, and so past the fused tickets.
        let freed = self.head.load(SeqCst).min(ticket);
        let room = (self.capacity as u64).saturating_sub(ticket - freed) as usize;
        if room != 0 {
            // Release: pairs with every load of it, so that whoever takes a slot on the strength of this
            // comes after the dequeue that freed it. Any past count will do there.
            self.seen_freed.store(freed, Release);
        }
        room
    }

    /// From 1 to `most` tickets with their slots, or `None` if slots are not fused. Lock-free.
    fn draw_fused(&self, most: usize) -> Result<Option<Range<u64>>, Refused> {
        let mut tail = self.tail.load(SeqCst);
        while tail & (CLOSED | FUSED) == FUSED {
            let ticket = tail - FUSED;
            // Acquire: pairs with the store in `fused_room`. If this wraps, the tail has moved on.
            let in_use = ticket.wrapping_sub(self.seen_freed.load(Acquire));
            let is_known = (self.capacity as u64).saturating_sub(in_use) >= most as u64;
            let count = if is_known { most } else { self.fused_room(ticket).min(most) } as u64;
            if count == 0 {
                return Err(Refused::Full);
            }
            match self.tail.compare_exchange(tail, tail + count, SeqCst, SeqCst) {
                Ok(_) => return Ok(Some(ticket..ticket + count)),
                Err(current) => tail = current,
            }
        }
        if tail & CLOSED == 0 { Ok(None) } else { Err(Refused::Closed) }
    }

    /// Ends the fusing, unless somebody has, and returns the first ticket after it. No ticket is drawn
    /// from the clearing of the flag until that is stored, so whoever comes in between can store it.
    #[inline]
    pub(super) fn count_slots_apart(&self) -> u64 {
        if self.fused_until.load(SeqCst) == u64::MAX {
            note("slots counted apart");
            // With its result unused, this is one instruction on x86.
            self.tail.fetch_and(!FUSED, SeqCst);
            let end = without_flags(self.tail.load(SeqCst));
            let _ = self.fused_until.compare_exchange(u64::MAX, end, SeqCst, SeqCst);
        }
        self.fused_until.load(SeqCst)
    }

    fn all_freed(&self, fused_until: u64) -> u64 {
        self.head.load(SeqCst).min(fused_until) + self.freed.load(SeqCst)
    }

    /// Takes as many slots as it can within `wanted`, and returns how many. It reports `Full` only if
    /// there were too few at some instant of the call. Lock-free.
    #[inline(never)]
    fn take_apart(&self, wanted: RangeInclusive<usize>, reserves: bool) -> Result<usize, Refused> {
        self.check_open()?;
        let ((least, most), fused_until) = (wanted.into_inner(), self.count_slots_apart());
        let mut taken = self.taken.load(SeqCst);
        loop {
            let room_at = |freed| self.capacity.saturating_sub(excess(fused_until, taken, freed));
            // Acquire: pairs with the store below, and that in `fused_room`.
            let mut room = room_at(self.seen_freed.load(Acquire));
            if room < most {
                let freed = self.all_freed(fused_until);
                room = room_at(freed);
                if room < least {
                    return Err(if self.is_closed() { Refused::Closed } else { Refused::Full });
                }
                // Release: as in `fused_room`.
                self.seen_freed.store(freed, Release);
            }
            let count = room.min(most);
            // Before the slots, or forced enqueues could fill them all in between.
            if reserves {
                self.reserved.fetch_add(count, SeqCst);
            }
            match self.taken.compare_exchange(taken, taken + count as u64, SeqCst, SeqCst) {
                Ok(_) => return Ok(count),
                Err(current) => taken = current,
            }
            if reserves {
                self.end_reservation(count);
            }
        }
    }

    /// Holds as many slots as it can within `wanted`, and returns how many. Each must end in
    /// `enqueue_reserved` or `unreserve`.
    pub(crate) fn reserve(&self, wanted: RangeInclusive<usize>) -> Result<usize, Refused> {
        if self.capacity == 0 || *wanted.end() == 0 {
            return Ok(self.check_open().map(|()| *wanted.end())?);
        }
        self.take_apart(wanted, true)
    }

    /// Enqueues into a reserved slot, which is freed on failure.
    pub(crate) fn enqueue_reserved(&self, value: &mut Option<T>) -> Result<(), Closed> {
        self.end_reservation(1);
        self.check_open().and_then(|()| self.enqueue(value)).inspect_err(|Closed| self.give_back(1))
    }

    pub(crate) fn unreserve(&self, count: usize) {
        self.end_reservation(count);
        self.give_back(count);
    }

    pub(super) fn end_reservation(&self, count: usize) {
        if self.capacity != 0 {
            self.reserved.fetch_sub(count, SeqCst);
        }
    }

    /// Returns slots that were taken apart, and that no value has used.
    pub(super) fn give_back(&self, count: usize) {
        if self.capacity != 0 {
            self.taken.fetch_sub(count as u64, SeqCst);
        }
    }

    /// Frees the slots of values that have been dequeued with these tickets, unless the head has.
    #[inline(always)]
    pub(super) fn free(&self, tickets: Range<u64>) {
        let fused_until = self.fused_until.load(SeqCst);
        if tickets.end > fused_until {
            self.free_apart(tickets.end - tickets.start.max(fused_until));
        }
    }

    #[inline(never)]
    fn free_apart(&self, count: u64) {
        if self.is_vast {
            self.taken.fetch_sub(count, SeqCst);
        } else {
            self.freed.fetch_add(count, SeqCst);
        }
    }

    /// Enqueues whether or not there is room, and then takes the oldest value out if there are too many.
    /// The other way round, a close in between would leave two values to hand back. There is a bound.
    pub(crate) fn force_enqueue(&self, value: &mut Option<T>) -> Result<(), Closed> {
        self.check_open()?;
        self.count_slots_apart();
        if self.taken.fetch_update(SeqCst, SeqCst, |taken| taken.checked_add(1)).is_err() {
            // The count has no room for an overdraft, so the value displaces itself.
            return Ok(());
        }
        self.enqueue(value).inspect_err(|Closed| self.give_back(1))?;
        *value = self.dequeue_excess(|| self.capacity.saturating_sub(self.reserved.load(SeqCst)));
        Ok(())
    }

    /// Never fewer than were free at some instant of the call. There is a bound.
    #[inline]
    pub(crate) fn room(&self) -> usize {
        self.capacity.saturating_sub(self.in_use(|fused_until| self.all_freed(fused_until)))
    }

    /// The same, for an enqueuer, who will know of them from now on.
    pub(crate) fn learn_room(&self) -> usize {
        self.capacity.saturating_sub(self.in_use(|fused_until| {
            let freed = self.all_freed(fused_until);
            // Release: as in `fused_room`.
            self.seen_freed.store(freed, Release);
            freed
        }))
    }

    /// The free slots that enqueuers know of, without a look at the dequeuers' side.
    pub(crate) fn known_room(&self) -> usize {
        self.capacity.saturating_sub(self.in_use(|_| self.seen_freed.load(SeqCst)))
    }

    /// A limit for a count of the cells, which may include some that have just been emptied.
    pub(super) fn most_queued(&self) -> usize {
        let in_use = || self.in_use(|fused_until| self.all_freed(fused_until));
        self.capacity().map_or(usize::MAX, |capacity| capacity.max(in_use()))
    }

    #[inline(always)]
    fn in_use(&self, freed: impl FnOnce(u64) -> u64) -> usize {
        // The tail first: until the end of the fusing is stored, all its tickets are slots.
        let tail = without_flags(self.tail.load(SeqCst));
        match self.fused_until.load(SeqCst) {
            u64::MAX => excess(tail, 0, freed(tail)),
            end => excess(end, self.taken.load(SeqCst), freed(end)),
        }
    }
}

/// The slots in use, given those taken with a ticket, those taken apart, and all that have been freed.
#[inline(always)]
fn excess(fused: u64, apart: u64, freed: u64) -> usize {
    let in_use = (u128::from(fused) + u128::from(apart)).saturating_sub(freed.into());
    in_use.try_into().unwrap_or(usize::MAX)
}
