//! One waiter's place in a lane: an alarm, and a state that says who may touch it.
//!
//! ```text
//! Idle ◄──arm, disarm──► Armed ─────┬─claim─► Ringing ──decline──► Declined
//!  ▼ pass                           │            │                    │
//! Passed ◄─arm, disarm─► Returned ──┘            │                    │
//!  ▲─────────────────────────sound───────────────┴────────────────────┘
//! ```
//!
//! The alarm is the owner's while the place is idle or passed, and the ringer's while it is ringing
//! or declined. Neither waits for the other: an owner that finds its place ringing has been woken, and
//! takes another place if it needs one.

use super::alarm::Alarm;
use super::storage;
use super::sync::{AtomicU8, UnsafeCell, note};
use core::sync::atomic::Ordering::{Relaxed, SeqCst};

const IDLE: u8 = 0;
/// Idle, and ringers have gone on to later places.
const PASSED: u8 = 1;
const RINGING: u8 = 2;
/// Ringing, and the owner has left without using the wake-up.
const DECLINED: u8 = 3;
const ARMED: u8 = 4;
/// Armed after ringers had been here, so its lane counts it.
const RETURNED: u8 = 5;

/// How a place was armed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Armed {
    First,
    Returned,
}

pub(super) struct Place<A> {
    state: AtomicU8,
    alarm: UnsafeCell<A>,
    /// Its index in its segment, and the low half of its ticket. Only the owner uses these, and here they
    /// take no room.
    pub(super) index: UnsafeCell<u8>,
    pub(super) ticket: UnsafeCell<u32>,
}

// SAFETY: the state gives the alarm to one thread at a time, and the rest is the owner's.
unsafe impl<A: Send> Sync for Place<A> {}

/// A place that the caller has set ringing.
#[must_use]
pub(super) struct Claim<'a, A>(&'a Place<A>, pub(super) Armed);

impl<A: Alarm> Claim<'_, A> {
    /// Wakes the waiter, and returns whether that used up a wake-up.
    #[inline]
    pub(super) fn sound(self) -> bool {
        // SAFETY: the alarm is the ringer's until the swap.
        self.0.alarm.with_mut(|alarm| unsafe { (*alarm).ring() });
        let is_used = self.0.state.swap(PASSED, SeqCst) == RINGING;
        if !is_used {
            note("wake-up declined");
        }
        is_used
    }
}

impl<A: Alarm> Place<A> {
    #[inline(always)]
    pub(super) fn is_armed(&self) -> bool {
        self.state.load(SeqCst) >= ARMED
    }

    /// Whether the alarm is the owner's.
    #[inline]
    pub(super) fn is_idle(&self) -> bool {
        self.state.load(SeqCst) <= PASSED
    }

    /// For the owner, once the alarm is set. Returns false if the place has been passed.
    #[inline]
    pub(super) fn arm(&self) -> bool {
        self.state.load(SeqCst) == IDLE && self.change(IDLE, ARMED)
    }

    /// For the owner, after `arm` has failed.
    pub(super) fn arm_as_returned(&self) {
        self.state.store(RETURNED, SeqCst);
    }

    /// For the owner. Returns `None` if it has been woken.
    #[inline]
    pub(super) fn disarm(&self) -> Option<Armed> {
        match self.state.load(SeqCst) {
            ARMED => self.change(ARMED, IDLE).then_some(Armed::First),
            RETURNED => self.change(RETURNED, PASSED).then_some(Armed::Returned),
            _ => None,
        }
    }

    /// For the owner. Has the ringer wake another instead, or returns false if it has gone. So a line of
    /// wakers that each drop their waiter is a loop, and not a recursion.
    #[inline]
    pub(super) fn decline(&self) -> bool {
        self.state.load(SeqCst) == RINGING && self.change(RINGING, DECLINED)
    }

    /// Runs `tidy` on the alarm, unless a ringer has it. The next use, or the drop, tidies then.
    ///
    /// # Safety
    /// The caller owns the place.
    #[inline]
    pub(super) unsafe fn tidy(&self, tidy: impl FnOnce(&mut A)) {
        if self.is_idle() {
            // SAFETY: the caller's promise, and only the owner can arm it again.
            self.alarm.with_mut(|alarm| tidy(unsafe { &mut *alarm }));
        }
    }

    /// Fails if the place has not returned. An owner that has just disarmed it looks again by itself.
    #[inline]
    pub(super) fn claim_returned(&self) -> Option<Claim<'_, A>> {
        let is_ours = self.state.load(SeqCst) == RETURNED && self.change(RETURNED, RINGING);
        is_ours.then_some(Claim(self, Armed::Returned))
    }

    /// Claims an armed place, or passes an idle one. Either way it can be armed again only as returned.
    #[inline]
    pub(super) fn claim_or_pass(&self) -> Option<Claim<'_, A>> {
        // Only an owner that is polled again and again makes this go round.
        loop {
            match self.state.load(SeqCst) {
                IDLE if self.change(IDLE, PASSED) => return None,
                PASSED | RINGING | DECLINED => return None,
                ARMED if self.change(ARMED, RINGING) => return Some(Claim(self, Armed::First)),
                RETURNED => return self.claim_returned(),
                _ => {}
            }
        }
    }

    #[inline]
    fn change(&self, from: u8, to: u8) -> bool {
        self.state.compare_exchange(from, to, SeqCst, SeqCst).is_ok()
    }
}

impl<A: Alarm> storage::Cell for Place<A> {
    /// The owner's. Ringers pin.
    const SHARES: usize = 1;

    unsafe fn init(cell: *mut Self) {
        let (state, alarm) = (AtomicU8::new(IDLE), UnsafeCell::new(A::default()));
        let (index, ticket) = (UnsafeCell::new(0), UnsafeCell::new(0));
        // SAFETY: the caller's promise.
        unsafe { cell.write(Self { state, alarm, index, ticket }) };
    }

    fn reset(&self) {
        // Relaxed: published by the step that makes the segment reachable again.
        self.state.store(IDLE, Relaxed);
    }
}
