//! One waiter's place: an alarm, and a state that says who may touch it.
//!
//! ```text
//! Idle, Passed ──arm──► Armed ──claim──► Ringing ──decline──► Declined
//!      ▲                  │                 │                    │
//!      └──────disarm──────┴──────sound──────┴────────────────────┘
//! ```
//!
//! The alarm is the owner's while the place is idle or passed, and the ringer's while it is ringing
//! or declined. Neither waits for the other: an owner that finds its place ringing has been woken, and
//! takes another place if it needs one.

use super::Role;
use super::alarm::Alarm;
use super::storage;
use super::sync::{AtomicU8, UnsafeCell, note};
use core::sync::atomic::Ordering::{Relaxed, Release, SeqCst};
use core::task::Waker;

const IDLE: u8 = 0;
/// Idle, and ringers have gone on to later places.
const PASSED: u8 = 1;
const RINGING: u8 = 2;
/// Ringing, and the owner has left without using the wake-up.
const DECLINED: u8 = 3;
/// Plus the role.
const ARMED: u8 = 4;
/// With `ARMED`: ringers had been here before, so its lane counts it.
const RETURNED: u8 = 8;

/// How a place was armed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Armed {
    First,
    Returned,
}

impl Armed {
    #[inline]
    fn state(self, role: Role) -> u8 {
        ARMED + role as u8 + if self == Self::Returned { RETURNED } else { 0 }
    }
}

pub(super) struct Place<A> {
    state: AtomicU8,
    alarm: UnsafeCell<A>,
}

// SAFETY: the state gives the alarm to one thread at a time.
unsafe impl<A: Send> Sync for Place<A> {}

/// A place that the caller has set ringing.
#[must_use]
pub(super) struct Claim<'a, A>(&'a Place<A>, pub(super) Armed);

impl<A: Alarm> Claim<'_, A> {
    /// Wakes a waiter that never declines.
    #[inline]
    pub(super) fn sound_for_good(self) {
        // SAFETY: the alarm is the ringer's until the store.
        self.0.alarm.with_mut(|alarm| unsafe { (*alarm).ring() });
        // Release: pairs with the load in `is_idle`, and hands the alarm back.
        self.0.state.store(IDLE, Release);
    }

    /// Wakes the waiter, and returns whether that used up a wake-up.
    #[inline]
    pub(super) fn sound(self) -> bool {
        // SAFETY: the alarm is the ringer's until the swap.
        self.0.alarm.with_mut(|alarm| unsafe { (*alarm).ring() });
        let is_used = self.0.state.swap(IDLE, SeqCst) == RINGING;
        if !is_used {
            note("wake-up declined");
        }
        is_used
    }
}

impl<A: Alarm> Place<A> {
    #[inline]
    pub(super) fn new() -> Self {
        Self { state: AtomicU8::new(IDLE), alarm: UnsafeCell::new(A::default()) }
    }

    #[inline(always)]
    pub(super) fn is_armed(&self) -> bool {
        self.state.load(SeqCst) >= ARMED
    }

    /// The role of the waiter that is asleep here.
    #[inline]
    pub(super) fn sleeper(&self) -> Option<Role> {
        let state = self.state.load(SeqCst) & !RETURNED;
        Role::ALL.get(usize::from(state.wrapping_sub(ARMED))).copied()
    }

    /// Whether the alarm is the owner's.
    #[inline]
    pub(super) fn is_idle(&self) -> bool {
        self.state.load(SeqCst) <= PASSED
    }

    /// # Safety
    /// The caller owns the place, and has not armed it since it last saw it idle or got it new.
    #[inline]
    pub(super) unsafe fn set(&self, waker: &Waker) {
        note("listening");
        // SAFETY: the caller's promise.
        self.alarm.with_mut(|alarm| unsafe { (*alarm).set(waker) });
    }

    /// For the owner, after `set`. Returns false if the place has been passed.
    #[inline]
    pub(super) fn arm(&self, role: Role) -> bool {
        self.change(IDLE, Armed::First.state(role))
    }

    /// For the owner, after `set`.
    pub(super) fn arm_as_returned(&self, role: Role) {
        self.state.store(Armed::Returned.state(role), SeqCst);
    }

    /// For the owner. Returns false if it has been woken.
    #[inline]
    pub(super) fn disarm(&self, role: Role, armed: Armed) -> bool {
        self.change(armed.state(role), IDLE)
    }

    /// For an owner in a lane. Has the ringer wake another instead, or returns false if it has gone. So a
    /// line of wakers that each drop their waiter is a loop, and not a recursion.
    #[inline]
    pub(super) fn decline(&self) -> bool {
        self.state.load(SeqCst) == RINGING && self.change(RINGING, DECLINED)
    }

    /// Runs `tidy` on the alarm, unless a ringer has it. The next `set`, or the drop, tidies then.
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

    /// Fails if the place is not armed in that way. An owner that has just disarmed it tries again by
    /// itself.
    #[inline]
    pub(super) fn claim(&self, role: Role, armed: Armed) -> Option<Claim<'_, A>> {
        let state = armed.state(role);
        let is_ours = self.state.load(SeqCst) == state && self.change(state, RINGING);
        is_ours.then_some(Claim(self, armed))
    }

    /// Claims an armed place, or passes an idle one. Either way it can be armed again only as returned.
    #[inline]
    pub(super) fn claim_or_pass(&self, role: Role) -> Option<Claim<'_, A>> {
        // Only an owner that is polled again and again makes this go round.
        loop {
            match self.state.load(SeqCst) {
                IDLE if self.change(IDLE, PASSED) => return None,
                PASSED | RINGING | DECLINED => return None,
                state @ ARMED.. if self.change(state, RINGING) => {
                    let is_first = state == Armed::First.state(role);
                    return Some(Claim(
                        self,
                        if is_first { Armed::First } else { Armed::Returned },
                    ));
                }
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
        // SAFETY: the caller's promise.
        unsafe { cell.write(Self::new()) };
    }

    fn reset(&self) {
        // Relaxed: published by the step that makes the segment reachable again.
        self.state.store(IDLE, Relaxed);
    }
}
