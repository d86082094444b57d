//! The first few waiters of a line, who need no more than a bit each to be found.
//!
//! A waiter takes a seat, sets its alarm, and lends it out by setting the seat's bit. Whoever
//! clears that bit has the alarm: the owner again, or a ringer, who gives it back when it has rung.

use super::alarm::Alarm;
use super::role::{Arrival, Role};
use super::storage::OnceBox;
use super::sync::{AtomicBool, AtomicU32, AtomicU64, UnsafeCell, note};
use super::tuning::SEATS;
use core::ops::RangeInclusive;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use core::task::Waker;

// The word `asleep` has a bit for each seat and role, and above those it counts arrivals.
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
    fn new() -> Self {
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
    fn leave(&self) {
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

#[repr(C)]
pub(super) struct Seats<A> {
    asleep: AtomicU64,
    first: Seat<A>,
    /// A lone waiter does not need these.
    others: OnceBox<[Seat<A>; SEATS - 1]>,
}

impl<A: Alarm> Seats<A> {
    #[inline]
    pub(super) fn new() -> Self {
        Self { asleep: AtomicU64::new(0), first: Seat::new(), others: OnceBox::new() }
    }

    #[inline(always)]
    fn others(&self) -> &[Seat<A>; SEATS - 1] {
        self.others.get_or_make(|| core::array::from_fn(|_| Seat::new()))
    }

    #[inline(always)]
    pub(super) fn get(&self, index: u8) -> &Seat<A> {
        index.checked_sub(1).map_or(&self.first, |index| &self.others()[usize::from(index)])
    }

    #[inline]
    pub(super) fn taken(&self) -> usize {
        let among =
            |seats: &[Seat<A>; SEATS - 1]| seats.iter().filter(|seat| seat.is_taken()).count();
        self.others.get().map_or(0, among) + usize::from(self.first.is_taken())
    }

    /// The caller then owns the seat, which is idle.
    #[inline(always)]
    pub(super) fn take_any(&self) -> Option<u8> {
        if self.first.take() { Some(0) } else { self.take_other() }
    }

    #[inline(never)]
    fn take_other(&self) -> Option<u8> {
        note("first seat found taken");
        self.others().iter().position(Seat::take).map(|index| index as u8 + 1)
    }

    /// Any seat but the first frees its alarm's memory if `is_unwanted` says so.
    ///
    /// # Safety
    /// The caller owns the seat, whose bit is clear.
    #[inline(always)]
    pub(super) unsafe fn leave(&self, index: u8, is_unwanted: impl FnOnce() -> bool) {
        let seat = self.get(index);
        if index != 0 && is_unwanted() {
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

    /// The same, for one that takes no seat.
    pub(super) fn draw_arrival(&self) -> Arrival {
        Arrival((self.asleep.fetch_add(1 << ARRIVAL_SHIFT, SeqCst) >> ARRIVAL_SHIFT) as u32)
    }

    /// # Safety
    /// The caller owns the seat, and has not armed it since it last saw it idle.
    #[inline(always)]
    pub(super) unsafe fn arm(&self, index: u8, role: Role, arrival: Arrival, waker: &Waker) {
        note("listening");
        let seat = self.get(index);
        // SAFETY: the caller's promise.
        seat.alarm.with_mut(|alarm| unsafe { (*alarm).set(waker) });
        // Relaxed, twice: published by the addition.
        seat.arrival.store(arrival.0, Relaxed);
        seat.is_lent.store(true, Relaxed);
        self.asleep.fetch_add(bit(index, role) + (1 << ARRIVAL_SHIFT), SeqCst);
    }

    #[inline(always)]
    pub(super) fn is_armed(&self, index: u8, role: Role) -> bool {
        self.asleep.load(SeqCst) & bit(index, role) != 0
    }

    /// For the owner. Returns false if it has been woken.
    pub(super) fn disarm(&self, index: u8, role: Role) -> bool {
        let clear = |word| (word & bit(index, role) != 0).then(|| word - bit(index, role));
        let is_disarmed = self.asleep.fetch_update(SeqCst, SeqCst, clear).is_ok();
        if is_disarmed {
            // Relaxed: no ringer has had the alarm, and `leave` publishes this to the next owner.
            self.get(index).is_lent.store(false, Relaxed);
        }
        is_disarmed
    }

    #[inline(always)]
    pub(super) fn has_sleepers(&self, roles: RangeInclusive<Role>) -> bool {
        let bits = (1 << (shift(*roles.end()) + SEATS as u32)) - (1 << shift(*roles.start()));
        self.asleep.load(SeqCst) as u32 & bits != 0
    }

    /// Wakes up to `limit` sleepers, the earliest first, and returns how many.
    #[inline(always)]
    pub(super) fn wake(&self, role: Role, limit: usize) -> usize {
        // Whoever falls asleep after the first load looks again by itself, and sees the caller's change.
        let (mut candidates, mut woken) = (EVERY_SEAT, 0);
        while woken < limit {
            let word = self.asleep.load(SeqCst);
            candidates &= sleepers(word, role);
            if candidates == 0 {
                break;
            }
            let index = match candidates.is_power_of_two() {
                true => candidates.trailing_zeros() as u8,
                false => self.earliest(candidates, (word >> ARRIVAL_SHIFT) as u32),
            };
            if self.asleep.compare_exchange(word, word - bit(index, role), SeqCst, SeqCst).is_ok() {
                // SAFETY: we cleared its bit.
                unsafe { self.get(index).ring() };
                (candidates, woken) = (candidates & !(1 << index), woken + 1);
            }
        }
        woken
    }

    /// `seats` has more than one.
    #[inline(never)]
    fn earliest(&self, seats: u32, now: u32) -> u8 {
        // Relaxed: pairs with the addition in `arm`, by way of the caller's load of the word.
        let age = |seat: &Seat<A>| now.wrapping_sub(seat.arrival.load(Relaxed));
        let (mut earliest, mut longest) = match seats & 1 {
            0 => (seats.trailing_zeros() as usize, 0),
            _ => (0, age(&self.first)),
        };
        for (index, seat) in (1..).zip(self.others()) {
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
