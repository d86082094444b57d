//! One waiter's place: an alarm, and a state that says who may touch it.
//!
//! ```text
//!          arm           ring
//! Idle ─────────► Armed ──────► Ringing ──► Declined
//!  │ ▲ ◄─────────                  │           │
//!  │ │   disarm                    │           │
//!  │ └─────────────────────────────┴───────────┘
//!  └──► Passed
//! ```
//!
//! The alarm is the owner's while the place is idle or passed, and the ringer's while it is ringing
//! or declined. Neither waits for the other: an owner that finds its place ringing has been woken, and
//! takes another place if it needs one.

use super::Role;
use super::alarm::Alarm;
use super::storage;
use super::sync::{AtomicU8, UnsafeCell, note};
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::task::Waker;

const IDLE: u8 = 0;
/// Can no longer be armed, since those who wake have gone on to later places.
const PASSED: u8 = 1;
const RINGING: u8 = 2;
/// Ringing, and the owner has left without using the wake-up.
const DECLINED: u8 = 3;
/// Plus the role.
const ARMED: u8 = 4;

pub(super) struct Place<A> {
    state: AtomicU8,
    alarm: UnsafeCell<A>,
}

// SAFETY: the state gives the alarm to one thread at a time.
unsafe impl<A: Send> Sync for Place<A> {}

impl<A: Alarm> Place<A> {
    #[inline]
    pub(super) fn new() -> Self {
        Self { state: AtomicU8::new(IDLE), alarm: UnsafeCell::new(A::default()) }
    }

    /// The role of the waiter that is asleep here.
    #[inline]
    pub(super) fn sleeper(&self) -> Option<Role> {
        Role::ALL.get(usize::from(self.state.load(SeqCst).wrapping_sub(ARMED))).copied()
    }

    #[inline]
    pub(super) fn is_idle(&self) -> bool {
        self.state.load(SeqCst) == IDLE
    }

    /// Returns false if the place has been passed.
    ///
    /// # Safety
    /// The caller owns the place, and has not armed it since it last saw it idle or got it new.
    #[inline]
    pub(super) unsafe fn arm(&self, role: Role, waker: &Waker) -> bool {
        // SAFETY: the caller's promise.
        self.alarm.with_mut(|alarm| unsafe { (*alarm).set(waker) });
        self.change(IDLE, ARMED + role as u8)
    }

    /// For the owner. Returns false if it has been woken.
    #[inline]
    pub(super) fn disarm(&self, role: Role) -> bool {
        self.change(ARMED + role as u8, IDLE)
    }

    /// For the owner. Has the ringer wake another instead, or returns false if it has gone. So a
    /// line of wakers that each drop their waiter is a loop, and not a recursion.
    #[inline]
    pub(super) fn decline(&self) -> bool {
        self.state.load(SeqCst) == RINGING && self.change(RINGING, DECLINED)
    }

    /// Runs `tidy` on the alarm, unless a ringer has it. The next `set`, or the drop, tidies then.
    ///
    /// # Safety
    /// The caller owns the place, and it is not armed.
    #[inline]
    pub(super) unsafe fn tidy(&self, tidy: impl FnOnce(&mut A)) {
        if self.state.load(SeqCst) <= PASSED {
            // SAFETY: the caller's promise, and only the owner can arm it again.
            self.alarm.with_mut(|alarm| tidy(unsafe { &mut *alarm }));
        }
    }

    /// Wakes the waiter if it is asleep in this role. Returns whether that used up a wake-up.
    #[inline]
    pub(super) fn ring(&self, role: Role) -> bool {
        self.change(ARMED + role as u8, RINGING) && self.sound()
    }

    /// Like `ring`, but never leaves a place that can still be armed: it passes one that is idle.
    /// `before_waking` runs once nobody else need look here.
    pub(super) fn ring_or_pass(&self, role: Role, before_waking: impl FnOnce()) -> bool {
        // Only an owner that keeps changing its waker makes this go round.
        let is_ours = loop {
            match self.state.load(SeqCst) {
                IDLE if self.change(IDLE, PASSED) => break false,
                PASSED | RINGING | DECLINED => break false,
                ARMED.. if self.change(ARMED + role as u8, RINGING) => break true,
                _ => {}
            }
        };
        before_waking();
        is_ours && self.sound()
    }

    /// For whoever has just set the place ringing.
    #[inline]
    fn sound(&self) -> bool {
        // SAFETY: the alarm is the ringer's until the swap.
        self.alarm.with_mut(|alarm| unsafe { (*alarm).ring() });
        let is_used = self.state.swap(IDLE, SeqCst) == RINGING;
        if !is_used {
            note("wake-up declined");
        }
        is_used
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
