//! All who wait for one kind of change, and how many of them a change wakes.
//!
//! The first few have [seats](super::seats). The rest queue in the [lane](super::lane) for their role,
//! and so does everybody who comes while a lane is in use. A waiter keeps its place until it leaves.

use super::alarm::Alarm;
use super::lane::Lane;
use super::seats::Seat;
use super::storage::OnceBox;
use super::sync::{AtomicU8, AtomicU16, AtomicU32, AtomicU64, note};
use super::tuning::SEATS;
use super::{Role, Side};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::sync::atomic::Ordering::{Relaxed, SeqCst};

/// The count of fruitless reminders that a line starts with, before any wake-up is seen to work.
const UNPROVEN: u8 = 11;
/// The count at which reminders stop growing.
const MOST_REMINDERS: u8 = 23;

pub(crate) struct Line<A: Alarm> {
    /// Which seats have a sleeper: see `seats`.
    pub(super) asleep: AtomicU64,
    /// Whether newcomers must leave items to the waiters: see `order`.
    pub(super) order: AtomicU64,
    /// Whose claims have lapsed: see `order`.
    pub(super) lapsed: AtomicU16,
    pub(super) first_seat: Seat<A>,
    annex: OnceBox<Annex<A>>,
    /// Waiters in the lanes, woken or not. Each holds memory, so this cannot wrap on under 100 GB.
    crowd: AtomicU32,
    /// 0 if a woken waiter has run since the last wake-up, and otherwise one more than the reminders
    /// since one ran. Relaxed, paired with nothing: this is a hint.
    reminders: AtomicU8,
    pub(super) side: Side,
}

/// What a lone waiter does not need.
pub(super) struct Annex<A: Alarm> {
    pub(super) seats: [Seat<A>; SEATS - 1],
    lanes: [OnceBox<Lane<A>>; Role::ALL.len()],
}

// A waker's panic leaves the line sound.
impl<A: Alarm> UnwindSafe for Line<A> {}
impl<A: Alarm> RefUnwindSafe for Line<A> {}

impl<A: Alarm> Line<A> {
    #[inline]
    pub(crate) fn new(side: Side) -> Self {
        Self {
            asleep: AtomicU64::new(0),
            order: AtomicU64::new(0),
            lapsed: AtomicU16::new(0),
            first_seat: Seat::new(),
            annex: OnceBox::new(),
            crowd: AtomicU32::new(0),
            reminders: AtomicU8::new(UNPROVEN),
            side,
        }
    }

    #[inline(always)]
    pub(super) fn annex(&self) -> &Annex<A> {
        self.annex.get_or_make(|| Annex {
            seats: core::array::from_fn(|_| Seat::new()),
            lanes: Role::ALL.map(|_| OnceBox::new()),
        })
    }

    /// How many have a place here, asleep or woken.
    #[inline]
    pub(crate) fn waiters(&self) -> usize {
        let in_annex = |annex: &Annex<A>| {
            let seated = annex.seats.iter().filter(|seat| seat.is_taken()).count();
            seated.saturating_add(self.crowd.load(SeqCst) as usize)
        };
        self.annex.get().map_or(0, in_annex) + usize::from(self.first_seat.is_taken())
    }

    /// A quick upper bound on `waiters`.
    #[inline(always)]
    pub(crate) fn most_waiters(&self) -> usize {
        SEATS.saturating_add(self.crowd.load(SeqCst) as usize)
    }

    /// A quick guess at whether `waiters` is above 0. It can miss some who have been woken.
    #[inline(always)]
    pub(crate) fn seems_occupied(&self) -> bool {
        self.first_seat.is_taken() || self.may_be_asleep()
    }

    /// False only if nobody at all is asleep.
    #[inline(always)]
    pub(crate) fn may_be_asleep(&self) -> bool {
        self.has_seated_sleepers(Role::Watching) || self.has_crowd()
    }

    /// Whether anybody is asleep whom a change need not wake. It may be wrong about one that has left.
    #[inline(always)]
    pub(crate) fn has_sleepers(&self) -> bool {
        self.has_seated_sleepers(Role::Apart) || (self.has_crowd() && self.has_sleepers_in_lanes())
    }

    #[inline(never)]
    fn has_sleepers_in_lanes(&self) -> bool {
        [Role::InTurn, Role::Apart].into_iter().any(|role| self.lane_with_sleepers(role).is_some())
    }

    #[inline(always)]
    pub(super) fn has_crowd(&self) -> bool {
        self.crowd.load(SeqCst) != 0
    }

    #[inline]
    fn lane_with_sleepers(&self, role: Role) -> Option<&Lane<A>> {
        self.annex.get()?.lanes[role as usize].get().filter(|lane| lane.may_have_sleepers())
    }

    /// Wakes those whom this many changes are for.
    #[inline(always)]
    pub(crate) fn wake(&self, changes: usize) {
        if self.may_be_asleep() {
            self.wake_for(changes);
        }
    }

    #[inline]
    pub(crate) fn wake_all(&self) {
        self.wake(usize::MAX);
    }

    #[inline(never)]
    pub(crate) fn wake_for(&self, changes: usize) {
        if self.has_crowd() || !self.wake_lone_seat() {
            self.wake_each_role(changes);
        }
    }

    #[inline(never)]
    fn wake_each_role(&self, changes: usize) {
        if self.is_moving() {
            self.reminders.store(1, Relaxed);
        }
        self.wake_role(Role::InTurn, changes);
        if self.has_seated_sinks_or_watchers() || self.has_crowd() {
            for (role, limit) in [(Role::Apart, changes), (Role::Watching, usize::MAX)] {
                self.wake_other_role(role, limit);
            }
        }
    }

    #[inline(always)]
    fn wake_other_role(&self, role: Role, limit: usize) {
        if self.has_seated_sinks_or_watchers() || self.lane_with_sleepers(role).is_some() {
            self.wake_some(role, self.all_if_few(limit));
        }
    }

    #[inline(never)]
    fn wake_some(&self, role: Role, limit: usize) -> usize {
        self.wake_role(role, limit)
    }

    /// Waking all is the sure way past those who are no longer polled, and is cheap for a few.
    pub(crate) fn all_if_few(&self, count: usize) -> usize {
        let crowd = self.crowd.load(SeqCst) as usize;
        let is_few = crowd == 0 || (crowd <= SEATS && self.waiters() <= SEATS);
        if is_few { usize::MAX } else { count }
    }

    /// Wakes up to `limit` waiters of one role, and returns how many.
    #[inline(always)]
    fn wake_role(&self, role: Role, limit: usize) -> usize {
        let seated = self.wake_seats(role, limit);
        if seated == limit || !self.has_crowd() {
            return seated;
        }
        seated + self.lane_with_sleepers(role).map_or(0, |lane| lane.wake(limit - seated))
    }

    #[cold]
    pub(super) fn pass_on(&self, role: Role) {
        note("wake-up passed on");
        self.wake_some(role, 1);
    }

    /// For a caller that sees waiters asleep beside what they wait for. Those who were woken for it
    /// are slow, stopped, or no longer polled. So this wakes at least `least` more, and more each time
    /// until one runs. Returns whether any may still be asleep.
    #[inline]
    pub(crate) fn remind(&self, least: usize) -> bool {
        note("reminder");
        let reminders = self.reminders.load(Relaxed).max(1);
        self.reminders.store(MOST_REMINDERS.min(reminders + 1), Relaxed);
        let count = (1_usize << ((reminders - 1) / 2) >> 1).max(least);
        count == 0 || (self.wake_more(count) && self.has_sleepers())
    }

    /// Returns whether there was anybody to wake.
    #[cold]
    fn wake_more(&self, count: usize) -> bool {
        [Role::InTurn, Role::Apart].map(|role| self.wake_some(role, count)) != [0, 0]
    }

    /// Whether those who have been woken are being polled, as far as anybody can tell.
    #[inline(always)]
    fn is_moving(&self) -> bool {
        self.reminders.load(Relaxed) == 0
    }

    #[inline(always)]
    pub(super) fn note_wake_up_used(&self) {
        self.reminders.store(0, Relaxed);
    }

    /// The lane for a role, for a caller that joins it and so becomes one of the crowd.
    pub(super) fn enter_lane(&self, role: Role) -> &Lane<A> {
        self.crowd.fetch_add(1, SeqCst);
        self.lane(role)
    }

    /// Takes the caller out of the crowd, and returns whether that was a large one.
    pub(super) fn exit_lane(&self) -> bool {
        self.crowd.fetch_sub(1, SeqCst) as usize > SEATS
    }

    #[inline]
    pub(super) fn lane(&self, role: Role) -> &Lane<A> {
        self.annex().lanes[role as usize].get_or_make(Lane::new)
    }
}
