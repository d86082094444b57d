//! Any number of waiters, in order of arrival.
//!
//! Each draws a ticket for a place in an endless array, and releases the place when it is woken or
//! leaves. A segment of places goes once all are released, wherever it stands, so cancelled waits leave
//! nothing behind and a ringer skips them by the subtree. The idea is from Koval, Khalanskiy and
//! Alistarh's CQS.

use super::Role;
use super::alarm::Alarm;
use super::place::Place;
use super::storage::{FIRST_TICKET, Missing, Shape, Shortcut, Spot, Storage};
use super::sync::{AtomicU64, note};
use super::tuning::LANE_SEGMENTS;
use core::sync::atomic::Ordering::SeqCst;

pub(super) struct Lane<A: Alarm> {
    /// No place before this one is armed, or can be.
    front: AtomicU64,
    /// The next waiter's ticket.
    back: AtomicU64,
    shortcut: Shortcut<Place<A>>,
    places: Storage<Place<A>>,
}

// SAFETY: it owns places, which are `Send` and `Sync`, and shares them by the storage's rules.
unsafe impl<A: Alarm> Send for Lane<A> {}
// SAFETY: as above.
unsafe impl<A: Alarm> Sync for Lane<A> {}

impl<A: Alarm> Lane<A> {
    pub(super) fn new() -> Self {
        let places = Storage::new(Shape::without_first(LANE_SEGMENTS));
        let (front, back) = (AtomicU64::new(FIRST_TICKET), AtomicU64::new(FIRST_TICKET));
        Self { front, back, shortcut: places.shortcut(), places }
    }

    /// A new place at the back, which the caller owns until it calls `leave`.
    pub(super) fn join(&self) -> Spot<Place<A>> {
        note("lane joined");
        // SAFETY: drawing the ticket gives us the place's share.
        unsafe { self.places.find_by(&self.shortcut, self.back.fetch_add(1, SeqCst)) }
    }

    /// # Safety
    /// The spot came from this lane's `join`, is not armed, and is never used again.
    pub(super) unsafe fn leave(&self, spot: Spot<Place<A>>) {
        // SAFETY: the caller's promise.
        unsafe {
            let is_reused_soon = spot.is_permanent();
            spot.cell().tidy(|alarm| {
                alarm.clear();
                if !is_reused_soon {
                    *alarm = A::default();
                }
            });
            self.places.release(spot, 1);
        }
    }

    /// Whether any place has yet to be looked at. Its waiter may have left.
    #[inline]
    pub(super) fn may_have_sleepers(&self) -> bool {
        self.front.load(SeqCst) < self.back.load(SeqCst)
    }

    /// Wakes up to `limit` waiters, all of this role, and returns how many.
    pub(super) fn wake(&self, role: Role, limit: usize) -> usize {
        // Whoever joins after this load tries again by itself, and sees the caller's change.
        let back = self.back.load(SeqCst);
        let (mut ticket, mut woken) = (self.front.load(SeqCst), 0);
        // Only ever over places that are done with, so a ringer that stops hides nobody.
        let advance = |from, to| _ = self.front.compare_exchange(from, to, SeqCst, SeqCst);
        while ticket < back && woken < limit {
            match self.places.pin_if_made(ticket) {
                Ok(segment) => {
                    while ticket < back.min(segment.end()) && woken < limit {
                        let place = segment.cell(ticket);
                        woken +=
                            usize::from(place.ring_or_pass(role, || advance(ticket, ticket + 1)));
                        ticket += 1;
                    }
                }
                Err(Missing::FinishedUpTo(end)) => {
                    note("departed waiters skipped");
                    advance(ticket, end);
                    ticket = end;
                }
                // Their owners have yet to arm these, and will then try again. The front stays.
                Err(Missing::UnmadeUpTo(end)) => ticket = end,
            }
            ticket = ticket.max(self.front.load(SeqCst));
        }
        woken
    }
}
