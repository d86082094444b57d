//! Where waiters keep their wakers: arm, disarm, leave and wake. It has no say in who sleeps or for how long.
//!
//! The first few have [seats]. The rest queue in the [lane] for their role, and so does everybody who comes
//! while a lane is in use. A waiter keeps its place until it leaves. No step waits for another thread, and no
//! waker runs while anything shared is held.

mod alarm;
mod lane;
#[cfg(not(feature = "direct-wakers"))]
mod listening;
mod place;
mod role;
mod seats;

use super::{storage, sync, tuning, unwind};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::ptr::NonNull;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::task::Waker;
use lane::Lane;
use place::Place;
use seats::Seats;
use storage::OnceBox;
use sync::{AtomicU8, AtomicU32, note};
use tuning::SEATS;

#[cfg(feature = "direct-wakers")]
pub(crate) use alarm::Direct as Listening;
pub(crate) use alarm::{Alarm, Direct};
#[cfg(not(feature = "direct-wakers"))]
pub(crate) use listening::Listening;
pub(crate) use role::{Arrival, Role};

/// The count of fruitless reminders to start with, before any wake-up is seen to work.
const UNPROVEN: u8 = 10;
/// The count at which reminders stop growing.
const MOST_REMINDERS: u8 = 22;

#[repr(C)]
pub(super) struct Sleepers<A: Alarm> {
    /// Waiters in the lanes, woken or not. Each holds memory, so this cannot wrap on under 100 GB.
    crowd: AtomicU32,
    /// Rounds of `wake_more` since a woken waiter last ran. Relaxed, paired with nothing: this is a hint.
    reminders: AtomicU8,
    seats: Seats<A>,
    lanes: OnceBox<[OnceBox<Lane<A>>; Role::ALL.len()]>,
}

// A waker's panic leaves them sound.
impl<A: Alarm> UnwindSafe for Sleepers<A> {}
impl<A: Alarm> RefUnwindSafe for Sleepers<A> {}

/// A waiter's hold on its place. From `arm` until `leave`, its owner gives it to the same sleepers, and keeps
/// those alive.
pub(super) struct Holding<A> {
    /// At most one of these two is set.
    in_lane: Option<NonNull<Place<A>>>,
    seat: u8,
    pub(super) role: Role,
    /// Set with its first place.
    arrival: Arrival,
}

const NO_SEAT: u8 = u8::MAX;

// SAFETY: it stands for a place, which is `Send` and `Sync`, and changes it only through `&mut self`.
unsafe impl<A: Alarm> Send for Holding<A> {}
// SAFETY: as above.
unsafe impl<A: Alarm> Sync for Holding<A> {}
impl<A> UnwindSafe for Holding<A> {}
impl<A> RefUnwindSafe for Holding<A> {}

impl<A> Holding<A> {
    #[inline]
    pub(super) const fn new(role: Role) -> Self {
        Self { in_lane: None, seat: NO_SEAT, role, arrival: Arrival(0) }
    }

    /// `None` unless it has a place.
    #[inline(always)]
    pub(super) fn arrival(&self) -> Option<Arrival> {
        (self.seat != NO_SEAT || self.in_lane.is_some()).then_some(self.arrival)
    }

    #[inline(always)]
    fn in_lane(&self) -> Option<&Place<A>> {
        // SAFETY: the place is ours until `leave`.
        self.in_lane.map(|place| unsafe { place.as_ref() })
    }
}

/// What a waiter does.
impl<A: Alarm> Sleepers<A> {
    #[inline]
    pub(super) fn new() -> Self {
        Self {
            crowd: AtomicU32::new(0),
            reminders: AtomicU8::new(UNPROVEN),
            seats: Seats::new(),
            lanes: OnceBox::new(),
        }
    }

    /// Sets the waker of one that is not armed. It takes a place if it has none, or another if its own is
    /// still ringing. If the waker panics, it has a place that is not armed.
    #[inline(always)]
    pub(super) fn arm(&self, holding: &mut Holding<A>, waker: &Waker) {
        let is_idle = |holding: &Holding<A>| {
            holding.in_lane().map_or_else(|| self.seats.get(holding.seat).is_idle(), Place::is_idle)
        };
        if holding.arrival().is_none() {
            holding.arrival = self.seats.next_arrival();
            self.take_place(holding);
        } else if !is_idle(holding) {
            self.change_places(holding);
        }
        // SAFETY: the place is ours, and is new or has just been seen idle.
        unsafe {
            match holding.in_lane() {
                None => self.seats.arm(holding.seat, holding.role, holding.arrival, waker),
                Some(place) => self.lane(holding.role).arm(place, waker),
            }
        }
    }

    #[inline(always)]
    fn take_place(&self, holding: &mut Holding<A>) {
        // A seat would put it ahead of those in the lanes.
        match if self.has_crowd() { None } else { self.seats.take_any() } {
            Some(seat) => holding.seat = seat,
            None => holding.in_lane = Some(self.join_lane(holding.role)),
        }
    }

    #[inline(never)]
    fn join_lane(&self, role: Role) -> NonNull<Place<A>> {
        self.draw_arrival();
        self.crowd.fetch_add(1, SeqCst);
        self.lane(role).join()
    }

    #[cold]
    fn change_places(&self, holding: &mut Holding<A>) {
        self.leave(holding);
        self.take_place(holding);
    }

    /// A number for a call that waits elsewhere than in a seat.
    pub(super) fn draw_arrival(&self) -> Arrival {
        self.seats.draw_arrival()
    }

    /// For one that has been armed. It is false once it has been woken.
    #[inline(always)]
    pub(super) fn is_armed(&self, holding: &Holding<A>) -> bool {
        holding
            .in_lane()
            .map_or_else(|| self.seats.is_armed(holding.seat, holding.role), Place::is_armed)
    }

    /// For one that has been armed. Stops it from being woken, or finds that it has been and returns false.
    pub(super) fn disarm(&self, holding: &mut Holding<A>) -> bool {
        match holding.in_lane() {
            None => self.seats.disarm(holding.seat, holding.role),
            Some(place) => self.lane(holding.role).disarm(place),
        }
    }

    /// Drops the waker of one that has been disarmed.
    pub(super) fn clear(&self, holding: &mut Holding<A>) {
        // SAFETY: the place is ours.
        unsafe {
            match holding.in_lane() {
                None => self.seats.get(holding.seat).tidy(A::clear),
                Some(place) => place.tidy(A::clear),
            }
        }
    }

    /// Gives up the place, if any, which is not armed.
    #[inline(always)]
    pub(super) fn leave(&self, holding: &mut Holding<A>) {
        // SAFETY: the place is ours and not armed, and is forgotten here.
        unsafe {
            match core::mem::replace(&mut holding.seat, NO_SEAT) {
                // Nobody will sit there while the lanes are in use, so the alarm need not keep its memory.
                seat @ ..NO_SEAT => self.seats.leave(seat, || self.has_crowd()),
                NO_SEAT => self.leave_lane(holding),
            }
        }
    }

    /// # Safety
    /// The place, if any, is not armed.
    #[inline(never)]
    unsafe fn leave_lane(&self, holding: &mut Holding<A>) {
        if let Some(place) = holding.in_lane.take() {
            let is_crowded = self.crowd.fetch_sub(1, SeqCst) as usize > SEATS;
            // SAFETY: the caller's promise, and the place came from this lane.
            unsafe { self.lane(holding.role).leave(place, is_crowded) };
        }
    }

    /// `leave`, for one that has been woken and has no use for it. Another is woken instead. Returns
    /// false if that is left to its ringer.
    #[cold]
    pub(super) fn leave_and_pass_on(&self, holding: &mut Holding<A>) -> bool {
        // A ringer that is still at the place does that. There are too few seats to need this.
        let has_declined = holding.in_lane().is_some_and(Place::decline);
        self.leave(holding);
        if !has_declined {
            note("wake-up passed on");
            self.wake_some(holding.role, 1);
        }
        !has_declined
    }

    #[inline]
    fn lane(&self, role: Role) -> &Lane<A> {
        let lanes = self.lanes.get_or_make(|| Role::ALL.map(|_| OnceBox::new()));
        lanes[role as usize].get_or_make(Lane::new)
    }
}

/// What the others see, and how they wake them.
impl<A: Alarm> Sleepers<A> {
    /// How many have a place here, asleep or woken.
    #[inline]
    pub(super) fn waiters(&self) -> usize {
        self.seats.taken().saturating_add(self.crowd.load(SeqCst) as usize)
    }

    /// A quick guess at whether `waiters` is above 0. It can miss some who have been woken.
    #[inline(always)]
    pub(super) fn seems_occupied(&self) -> bool {
        self.seats.get(0).is_taken() || self.may_be_asleep()
    }

    /// False only if nobody at all is asleep.
    #[inline(always)]
    pub(super) fn may_be_asleep(&self) -> bool {
        self.seats.has_sleepers(Role::InTurn..=Role::Watching) || self.has_crowd()
    }

    /// Whether anybody is asleep whom a change need not wake. It may be wrong about one that has left.
    #[inline(always)]
    pub(super) fn has_sleepers(&self) -> bool {
        self.seats.has_sleepers(Role::InTurn..=Role::Apart)
            || (self.has_crowd() && self.has_sleepers_in_lanes())
    }

    #[inline(never)]
    fn has_sleepers_in_lanes(&self) -> bool {
        [Role::InTurn, Role::Apart].into_iter().any(|role| self.lane_with_sleepers(role).is_some())
    }

    #[inline(always)]
    fn has_crowd(&self) -> bool {
        self.crowd.load(SeqCst) != 0
    }

    #[inline]
    fn lane_with_sleepers(&self, role: Role) -> Option<&Lane<A>> {
        self.lanes.get()?[role as usize].get().filter(|lane| lane.may_have_sleepers())
    }

    /// Wakes those whom this many changes are for, as their [roles](Role) say.
    #[inline(always)]
    pub(super) fn wake(&self, changes: usize) {
        self.wake_role(Role::InTurn, changes);
        if self.seats.has_sleepers(Role::Apart..=Role::Watching) || self.has_crowd() {
            self.wake_other_roles(changes);
        }
    }

    #[inline(never)]
    fn wake_other_roles(&self, changes: usize) {
        let has_sleepers =
            |role| self.seats.has_sleepers(role..=role) || self.lane_with_sleepers(role).is_some();
        if has_sleepers(Role::Apart) {
            self.wake_some(Role::Apart, self.all_if_few(changes));
        }
        if has_sleepers(Role::Watching) {
            self.wake_some(Role::Watching, usize::MAX);
        }
    }

    /// Waking all is the sure way past those who are no longer polled, and is cheap for a few.
    pub(super) fn all_if_few(&self, count: usize) -> usize {
        let crowd = self.crowd.load(SeqCst) as usize;
        let is_few = crowd == 0 || (crowd <= SEATS && self.waiters() <= SEATS);
        if is_few { usize::MAX } else { count }
    }

    /// For a caller that sees waiters asleep beside what they wait for. Those who were woken for it are slow,
    /// stopped, or no longer polled. So this wakes at least `least` more, and more each time until one runs.
    /// Returns whether any may still be asleep.
    ///
    /// While wake-ups are known to work it goes by rounds: `made` counts the caller's own, so that a crowd of callers
    /// is no more urgent than one.
    #[inline]
    pub(super) fn wake_more(&self, least: usize, made: &mut u8) -> bool {
        note("reminder");
        let rounds = self.reminders.load(Relaxed);
        let reminders = if rounds < UNPROVEN { rounds.min(*made) } else { rounds };
        *made = MOST_REMINDERS.min(reminders + 1);
        self.reminders.store(rounds.max(*made), Relaxed);
        let count = (1_usize << (reminders / 2) >> 1).max(least);
        let wake_both = || [Role::InTurn, Role::Apart].map(|role| self.wake_some(role, count));
        count == 0 || (wake_both() != [0, 0] && self.has_sleepers())
    }

    #[inline(always)]
    pub(super) fn note_wake_up_used(&self) {
        self.reminders.store(0, Relaxed);
    }

    /// Wakes up to `limit` waiters of one role, and returns how many.
    #[inline(never)]
    fn wake_some(&self, role: Role, limit: usize) -> usize {
        self.wake_role(role, limit)
    }

    #[inline(always)]
    fn wake_role(&self, role: Role, limit: usize) -> usize {
        let seated = self.seats.wake(role, limit);
        if seated == limit || !self.has_crowd() {
            return seated;
        }
        seated + self.lane_with_sleepers(role).map_or(0, |lane| lane.wake(limit - seated))
    }
}
