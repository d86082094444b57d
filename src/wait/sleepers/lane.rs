//! Any number of waiters of one role, in order of arrival.
//!
//! Each draws a ticket for a place in an endless array, and releases the place when it leaves. A
//! segment of places goes once all are released, wherever it stands, so cancelled waits leave nothing
//! behind and a ringer skips them by the subtree. The idea is from Koval, Khalanskiy and Alistarh's CQS.
//!
//! Ringers work forward from the `front`. A waiter that was woken in vain *returns* to its place behind
//! it, and is counted. While any is counted, ringers look there first.

use super::alarm::Alarm;
use super::place::{Armed, Claim, Place};
use super::storage::{FIRST_TICKET, Missing, Shape, Shortcut, Spot, Storage};
use super::sync::{AtomicU64, AtomicUsize, note};
use super::tuning::LANE_SEGMENTS;
use core::ops::Range;
use core::ptr::NonNull;
use core::sync::atomic::Ordering::SeqCst;
use core::task::Waker;

#[repr(C)]
pub(super) struct Lane<A: Alarm> {
    /// Before this ticket, only places that have returned are armed.
    front: AtomicU64,
    /// The next waiter's ticket.
    back: AtomicU64,
    /// Never less than the places that are armed as returned.
    returned: AtomicUsize,
    /// No such place is before this ticket, unless a ringer or its owner is just at it.
    first_returned: AtomicU64,
    shortcut: Shortcut<Place<A>>,
    places: Storage<Place<A>>,
}

// SAFETY: it owns places, which are `Send` and `Sync`, and shares them by the storage's rules.
unsafe impl<A: Alarm> Send for Lane<A> {}
// SAFETY: as above.
unsafe impl<A: Alarm> Sync for Lane<A> {}

/// What a ringer finds at a ticket.
enum Stop<'a, A> {
    Place(&'a Place<A>),
    /// All have left, up to this ticket.
    Gap(u64),
}

impl<A: Alarm> Lane<A> {
    pub(super) fn new() -> Self {
        let places = Storage::new(Shape::without_first(LANE_SEGMENTS));
        let first = || AtomicU64::new(FIRST_TICKET);
        Self {
            front: first(),
            back: first(),
            returned: AtomicUsize::new(0),
            first_returned: AtomicU64::new(u64::MAX),
            shortcut: places.shortcut(),
            places,
        }
    }

    /// A new place at the back. The caller owns it until it calls `leave`.
    pub(super) fn join(&self) -> NonNull<Place<A>> {
        note("lane joined");
        let ticket = self.back.fetch_add(1, SeqCst);
        // SAFETY: drawing the ticket gives us the place's share, and makes us its owner.
        unsafe {
            let (place, index) = self.places.find_by(&self.shortcut, ticket).into_parts();
            place.as_ref().index.with_mut(|field| *field = index);
            place.as_ref().ticket.with_mut(|field| *field = ticket as u32);
            place
        }
    }

    /// # Safety
    /// The caller owns the place, which is in this lane and idle.
    #[inline(never)]
    pub(super) unsafe fn arm(&self, place: &Place<A>, waker: &Waker) {
        note("listening");
        // SAFETY: the caller's promise.
        unsafe { place.tidy(|alarm| alarm.set(waker)) };
        if place.arm() {
            return;
        }
        note("place returned to");
        // SAFETY: the caller's promise.
        let low_half = place.ticket.with_mut(|ticket| unsafe { *ticket });
        // Too high if 2^32 have joined since, which only costs ringers a longer search.
        let back = self.back.load(SeqCst);
        let ticket = back - u64::from((back as u32).wrapping_sub(low_half));
        self.returned.fetch_add(1, SeqCst);
        place.arm_as_returned();
        let lower = |first| (first > ticket).then_some(ticket);
        let _ = self.first_returned.fetch_update(SeqCst, SeqCst, lower);
    }

    /// For the place's owner. Returns false if it has been woken.
    pub(super) fn disarm(&self, place: &Place<A>) -> bool {
        place.disarm().map(|armed| self.uncount(armed)).is_some()
    }

    #[inline]
    fn uncount(&self, armed: Armed) {
        if armed == Armed::Returned {
            self.returned.fetch_sub(1, SeqCst);
        }
    }

    /// # Safety
    /// The place came from this lane's `join`, is not armed, and is never used again.
    #[inline(never)]
    pub(super) unsafe fn leave(&self, place: NonNull<Place<A>>, is_crowded: bool) {
        // SAFETY: the caller's promise.
        unsafe {
            let spot = Spot::from_parts(place, place.as_ref().index.with_mut(|index| *index));
            // Only the few places that are reused soon keep their alarm's memory.
            if is_crowded || !spot.is_permanent() {
                spot.cell().tidy(|alarm| *alarm = A::default());
            }
            self.places.release(spot, 1);
        }
    }

    /// It may be wrong about a waiter that has left.
    #[inline]
    pub(super) fn may_have_sleepers(&self) -> bool {
        self.front.load(SeqCst) < self.back.load(SeqCst) || self.returned.load(SeqCst) != 0
    }

    /// Wakes up to `limit` waiters, and returns how many.
    #[inline(never)]
    pub(super) fn wake(&self, limit: usize) -> usize {
        // Whoever joins or returns after these loads tries again by itself, and sees the caller's change.
        let (front, back) = (self.front.load(SeqCst), self.back.load(SeqCst));
        let mut left = limit;
        if self.returned.load(SeqCst) != 0 {
            let first = self.first_returned.load(SeqCst).min(front);
            self.wake_returned(first..front, &mut left);
            // The count is sure where the ticket is not, so nobody is hidden by a thread that stops.
            self.wake_returned(FIRST_TICKET..first, &mut left);
        }
        // The front moves only over places that are done with, for the same reason.
        let advance = |from, to| _ = self.front.compare_exchange(from, to, SeqCst, SeqCst);
        self.walk(front..back, left != 0, |ticket, stop| {
            match stop {
                Stop::Gap(end) => advance(ticket, end),
                Stop::Place(place) => {
                    let claim = place.claim_or_pass();
                    advance(ticket, ticket + 1);
                    left -= usize::from(self.sound(claim));
                }
            }
            left != 0
        });
        limit - left
    }

    fn wake_returned(&self, tickets: Range<u64>, left: &mut usize) {
        let goes_on = |left: usize| left != 0 && self.returned.load(SeqCst) != 0;
        // Before looking: a waiter that returns there later brings the ticket down again.
        let advance = |from, to| _ = self.first_returned.compare_exchange(from, to, SeqCst, SeqCst);
        self.walk(tickets, goes_on(*left), |ticket, stop| {
            match stop {
                Stop::Gap(end) => advance(ticket, end),
                Stop::Place(place) => {
                    advance(ticket, ticket + 1);
                    *left -= usize::from(self.sound(place.claim_returned()));
                }
            }
            goes_on(*left)
        });
    }

    #[inline]
    fn sound(&self, claim: Option<Claim<'_, A>>) -> bool {
        claim.inspect(|claim| self.uncount(claim.1)).is_some_and(Claim::sound)
    }

    /// Shows `visit` the places in order, for as long as it says to go on.
    #[inline]
    fn walk(
        &self,
        Range { start: mut ticket, end }: Range<u64>,
        mut goes_on: bool,
        mut visit: impl FnMut(u64, Stop<'_, A>) -> bool,
    ) {
        while goes_on && ticket < end {
            match self.places.pin_if_made(ticket) {
                Ok(segment) => {
                    while goes_on && ticket < end.min(segment.end()) {
                        goes_on = visit(ticket, Stop::Place(segment.cell(ticket)));
                        ticket += 1;
                    }
                }
                Err(Missing::FinishedUpTo(next)) => {
                    note("departed waiters skipped");
                    goes_on = visit(ticket, Stop::Gap(next));
                    ticket = next;
                }
                // Their owners have yet to arm these, and will then try again. The front stays.
                Err(Missing::UnmadeUpTo(next)) => ticket = next,
            }
        }
    }
}
