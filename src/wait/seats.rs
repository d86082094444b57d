//! The first few waiters of a line, who need no more than a bit each to be found.
//!
//! A waiter takes a seat, sets its alarm, and lends it to the line by setting the seat's bit. Whoever
//! clears that bit has the alarm: the owner again, or a ringer, who gives it back when it has rung.

use super::alarm::Alarm;
use super::line::Line;
use super::sync::{AtomicBool, AtomicU32, UnsafeCell, note};
use super::tuning::SEATS;
use super::unwind::Afterwards;
use super::{Arrival, Role};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use core::task::Waker;

// A line's word `asleep` has a bit for each seat and role, and above those it counts arrivals.
const ARRIVAL_SHIFT: u32 = 32;
const EVERY_SEAT: u32 = (1 << SEATS) - 1;
const _: () = assert!(SEATS * Role::ALL.len() <= ARRIVAL_SHIFT as usize);

#[inline(always)]
fn shift(role: Role) -> u32 {
    role as u32 * SEATS as u32
}

#[inline(always)]
fn bit(index: u8, role: Role) -> u64 {
    1 << (shift(role) + u32::from(index))
}

#[inline(always)]
fn sleepers(word: u64, role: Role) -> u32 {
    word as u32 >> shift(role) & EVERY_SEAT
}

pub(super) struct Seat<A> {
    is_taken: AtomicBool,
    /// The alarm is armed or ringing.
    is_lent: AtomicBool,
    arrival: AtomicU32,
    alarm: UnsafeCell<A>,
}

// SAFETY: the flags and the seat's bit give the alarm to one thread at a time.
unsafe impl<A: Send> Sync for Seat<A> {}

impl<A: Alarm> Seat<A> {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            is_taken: AtomicBool::new(false),
            is_lent: AtomicBool::new(false),
            arrival: AtomicU32::new(0),
            alarm: UnsafeCell::new(A::default()),
        }
    }

    #[inline(always)]
    pub(super) fn is_taken(&self) -> bool {
        self.is_taken.load(SeqCst)
    }

    /// Whether the alarm is the owner's.
    #[inline(always)]
    pub(super) fn is_idle(&self) -> bool {
        // Acquire: pairs with the store in `ring`.
        !self.is_lent.load(Acquire)
    }

    #[inline(always)]
    fn take(&self) -> bool {
        if self.is_taken() || self.is_taken.swap(true, SeqCst) {
            return false;
        }
        // It may still be ringing for its last owner.
        let is_idle = self.is_idle();
        if !is_idle {
            self.leave();
        }
        is_idle
    }

    /// For the owner, whose bit is clear.
    #[inline(always)]
    pub(super) fn leave(&self) {
        // Release: pairs with the swap in `take`, and hands over the alarm.
        self.is_taken.store(false, Release);
    }

    /// Runs `tidy` on the alarm, unless it is lent.
    ///
    /// # Safety
    /// The caller owns the seat.
    #[inline]
    pub(super) unsafe fn tidy(&self, tidy: impl FnOnce(&mut A)) {
        if self.is_idle() {
            // SAFETY: the caller's promise, and only the owner can lend it again.
            self.alarm.with_mut(|alarm| tidy(unsafe { &mut *alarm }));
        }
    }

    /// # Safety
    /// The caller has cleared the seat's bit.
    #[inline(always)]
    unsafe fn ring(&self) {
        // SAFETY: the alarm is the ringer's until the store.
        self.alarm.with_mut(|alarm| unsafe { (*alarm).ring() });
        // Release: pairs with the load in `is_idle`, and hands the alarm back.
        self.is_lent.store(false, Release);
    }
}

/// A call that has the first seat of a line, and needs no other state. Its owner gives it to that line
/// alone, and ends it with `leave` or makes a [`Waiter`](super::Waiter) of it.
#[must_use]
pub(crate) struct Lone(());

impl Lone {
    /// Falls asleep in the first seat, if that is free. The caller must then look again.
    #[inline(always)]
    pub(crate) fn sleep<A: Alarm>(line: &Line<A>, role: Role, waker: &Waker) -> Option<Self> {
        if !line.first_seat.take() {
            return None;
        }
        let on_panic = Afterwards(|| line.first_seat.leave());
        // SAFETY: the seat is ours, and new.
        unsafe { line.arm_seat(0, role, line.next_arrival(), waker) };
        core::mem::forget(on_panic);
        Some(Self(()))
    }

    /// For one that is woken in turn: whether it has been, in a line that is free. It may then try as a
    /// newcomer would.
    #[inline(always)]
    pub(crate) fn may_try<A: Alarm>(&self, line: &Line<A>) -> bool {
        let may_try = !line.is_seat_armed(0, Role::InTurn) && !line.is_in_order();
        if may_try {
            line.note_wake_up_used();
        }
        may_try
    }

    /// After `may_try`, and a try that has ended the wait.
    #[inline(always)]
    pub(crate) fn leave<A: Alarm>(self, line: &Line<A>) {
        line.first_seat.leave();
    }

    #[inline(always)]
    pub(super) fn arrival<A: Alarm>(&self, line: &Line<A>) -> Arrival {
        // Relaxed: only the seat's owner stores it.
        Arrival(line.first_seat.arrival.load(Relaxed))
    }
}

impl<A: Alarm> Line<A> {
    #[inline(always)]
    pub(super) fn seat(&self, index: u8) -> &Seat<A> {
        match index.checked_sub(1) {
            None => &self.first_seat,
            Some(index) => &self.annex().seats[usize::from(index)],
        }
    }

    /// The caller then owns the seat, which is idle.
    #[inline(always)]
    pub(super) fn take_seat(&self) -> Option<u8> {
        if self.first_seat.take() {
            return Some(0);
        }
        note("first seat found taken");
        self.annex().seats.iter().position(Seat::take).map(|index| index as u8 + 1)
    }

    /// # Safety
    /// The caller owns the seat, whose bit is clear.
    #[inline(always)]
    pub(super) unsafe fn leave_seat(&self, index: u8) {
        let seat = self.seat(index);
        // Nobody will sit here while the lanes are in use, so the alarm need not keep its memory.
        if self.has_crowd() {
            // SAFETY: the caller's promise.
            unsafe { seat.tidy(|alarm| *alarm = A::default()) };
        }
        seat.leave();
    }

    /// The number of whoever comes next. Calls that come at the same time may share one.
    #[inline(always)]
    pub(super) fn next_arrival(&self) -> Arrival {
        Arrival((self.asleep.load(SeqCst) >> ARRIVAL_SHIFT) as u32)
    }

    /// A number for a call that waits elsewhere than in a seat.
    pub(crate) fn draw_arrival(&self) -> Arrival {
        Arrival((self.asleep.fetch_add(1 << ARRIVAL_SHIFT, SeqCst) >> ARRIVAL_SHIFT) as u32)
    }

    /// # Safety
    /// The caller owns the seat, and has not armed it since it last saw it idle.
    #[inline(always)]
    pub(super) unsafe fn arm_seat(&self, index: u8, role: Role, arrival: Arrival, waker: &Waker) {
        note("listening");
        let seat = self.seat(index);
        // SAFETY: the caller's promise.
        seat.alarm.with_mut(|alarm| unsafe { (*alarm).set(waker) });
        // Relaxed, twice: published by the addition.
        seat.arrival.store(arrival.0, Relaxed);
        seat.is_lent.store(true, Relaxed);
        self.asleep.fetch_add(bit(index, role) + (1 << ARRIVAL_SHIFT), SeqCst);
    }

    #[inline(always)]
    pub(super) fn is_seat_armed(&self, index: u8, role: Role) -> bool {
        self.asleep.load(SeqCst) & bit(index, role) != 0
    }

    /// For the owner. Returns false if it has been woken.
    pub(super) fn disarm_seat(&self, index: u8, role: Role) -> bool {
        let clear = |word| (word & bit(index, role) != 0).then(|| word - bit(index, role));
        let is_disarmed = self.asleep.fetch_update(SeqCst, SeqCst, clear).is_ok();
        if is_disarmed {
            // Relaxed: no ringer has had the alarm, and `leave` publishes this to the next owner.
            self.seat(index).is_lent.store(false, Relaxed);
        }
        is_disarmed
    }

    /// Whether any seat has a sleeper in one of the roles up to `last`.
    #[inline(always)]
    pub(super) fn has_seated_sleepers(&self, last: Role) -> bool {
        self.asleep.load(SeqCst) as u32 & ((1 << (shift(last) + SEATS as u32)) - 1) != 0
    }

    /// Whether any seat has a sleeper that is not woken in turn.
    #[inline(always)]
    pub(super) fn has_seated_sinks_or_watchers(&self) -> bool {
        self.asleep.load(SeqCst) as u32 >> shift(Role::Apart) != 0
    }

    /// Wakes a future that sleeps alone in the first seat, or returns false.
    #[inline(always)]
    pub(super) fn wake_lone_seat(&self) -> bool {
        let (word, lone) = (self.asleep.load(SeqCst), bit(0, Role::InTurn));
        let is_ours = u64::from(word as u32) == lone
            && self.asleep.compare_exchange(word, word - lone, SeqCst, SeqCst).is_ok();
        if is_ours {
            // SAFETY: we cleared its bit.
            unsafe { self.first_seat.ring() };
        }
        is_ours
    }

    /// Wakes up to `limit` sleepers, the earliest first, and returns how many.
    #[inline(always)]
    pub(super) fn wake_seats(&self, role: Role, limit: usize) -> usize {
        // Whoever falls asleep after the first load looks again by itself, and sees the caller's change.
        let (mut candidates, mut woken) = (EVERY_SEAT, 0);
        while woken < limit {
            let word = self.asleep.load(SeqCst);
            candidates &= sleepers(word, role);
            if candidates == 0 {
                break;
            }
            let index = self.earliest(candidates, (word >> ARRIVAL_SHIFT) as u32);
            if self.asleep.compare_exchange(word, word - bit(index, role), SeqCst, SeqCst).is_ok() {
                // SAFETY: we cleared its bit.
                unsafe { self.seat(index).ring() };
                (candidates, woken) = (candidates & !(1 << index), woken + 1);
            }
        }
        woken
    }

    /// `seats` is not empty.
    #[inline(always)]
    fn earliest(&self, seats: u32, now: u32) -> u8 {
        if seats.is_power_of_two() {
            return seats.trailing_zeros() as u8;
        }
        // Relaxed: pairs with the addition in `arm_seat`, by way of the caller's load of the word.
        let age = |seat: &Seat<A>| now.wrapping_sub(seat.arrival.load(Relaxed));
        let (mut earliest, mut longest) = match seats & 1 {
            0 => (seats.trailing_zeros() as usize, 0),
            _ => (0, age(&self.first_seat)),
        };
        for (index, seat) in (1..).zip(&self.annex().seats) {
            if seats >> index & 1 != 0 {
                let age = age(seat);
                if age > longest {
                    (earliest, longest) = (index, age);
                }
            }
        }
        earliest as u8
    }
}
