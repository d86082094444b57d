//! All who wait for one kind of change.
//!
//! The *front* place is part of the line, and serves a lone waiter. Others go into lanes, which are
//! made on first use: for each role, one for those who were woken and lost, and behind it one for new
//! arrivals. So losers stay ahead of the winner that comes back, and all take turns.

use super::alarm::Alarm;
use super::lane::Lane;
use super::place::Place;
use super::priority::Priority;
use super::storage::OnceBox;
use super::sync::{AtomicBool, AtomicU8, AtomicU32, note};
use super::{Role, spin};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::sync::atomic::Ordering::{Relaxed, Release, SeqCst};

/// By role, and then losers before arrivals.
type Lanes<A> = [[OnceBox<Lane<A>>; 2]; Role::ALL.len()];

/// The count of fruitless reminders that a line starts with, before any wake-up is seen to work.
const UNPROVEN: u8 = 10;
/// The count at which reminders stop growing.
const MOST_REMINDERS: u8 = 22;

pub(crate) struct Line<A: Alarm> {
    pub(super) front: Place<A>,
    front_is_owned: AtomicBool,
    may_spin: bool,
    /// A task has waited here, so a wake-up may go unused. Relaxed: published by arming its place.
    has_had_tasks: AtomicBool,
    /// Reminders since a woken waiter last ran. Relaxed, paired with nothing: this is a hint.
    reminders: AtomicU8,
    /// Waiters that have been in a lane and have not left, woken or not. Each holds memory, so this
    /// cannot wrap on less than 100 GB.
    pub(super) crowd: AtomicU32,
    pub(super) priority: Priority,
    lanes: OnceBox<Lanes<A>>,
}

// A waker's panic leaves the line in order.
impl<A: Alarm> UnwindSafe for Line<A> {}
impl<A: Alarm> RefUnwindSafe for Line<A> {}

impl<A: Alarm> Line<A> {
    #[inline]
    pub(crate) fn new(may_spin: bool) -> Self {
        Self {
            front: Place::new(),
            front_is_owned: AtomicBool::new(false),
            may_spin,
            has_had_tasks: AtomicBool::new(false),
            reminders: AtomicU8::new(UNPROVEN),
            crowd: AtomicU32::new(0),
            priority: Priority::new(),
            lanes: OnceBox::new(),
        }
    }

    /// Whether a call that can wait should go through a [`Waiter`](super::Waiter) from the start.
    #[inline(always)]
    pub(crate) fn has_starving(&self) -> bool {
        self.priority.holder().is_some()
    }

    /// Whether anybody at all may be asleep.
    #[inline(always)]
    pub(crate) fn is_in_use(&self) -> bool {
        self.front.sleeper().is_some() || self.crowd.load(SeqCst) != 0
    }

    /// Wakes those whom this many changes are for, and returns whether anybody was waiting.
    #[inline(always)]
    pub(crate) fn wake(&self, changes: usize) -> bool {
        let is_in_use = self.is_in_use();
        if is_in_use {
            self.wake_each([changes, changes, usize::MAX]);
        }
        is_in_use
    }

    /// For a change that ends every wait, so that nobody need give way either.
    #[inline]
    pub(crate) fn wake_all(&self) {
        self.priority.cancel();
        self.wake(usize::MAX);
    }

    /// Like `wake`, where nobody will come to `remind`.
    pub(crate) fn wake_with_all_apart(&self, changes: usize) {
        self.wake_each([changes, usize::MAX, usize::MAX]);
    }

    pub(crate) fn wake_watchers(&self) {
        self.wake_role(Role::Watching, usize::MAX);
    }

    pub(super) fn wake_role(&self, role: Role, limit: usize) {
        self.wake_each(Role::ALL.map(|other| if other == role { limit } else { 0 }));
    }

    /// Wakes up to so many of each role, and returns how many in all.
    #[inline(never)]
    fn wake_each(&self, mut limits: [usize; Role::ALL.len()]) -> usize {
        spin::note_wake_up(self.address());
        let mut woken = 0;
        if let Some(role) = self.front.sleeper() {
            if limits[role as usize] != 0 && self.front.ring(role) {
                limits[role as usize] -= 1;
                woken += 1;
            }
        }
        let lanes = self.lanes.get().filter(|_| self.crowd.load(SeqCst) != 0);
        for (role, lanes) in Role::ALL.into_iter().zip(lanes.into_iter().flatten()) {
            let limit = &mut limits[role as usize];
            for lane in lanes.iter().filter_map(OnceBox::get) {
                if *limit != 0 && lane.may_have_sleepers() {
                    let count = lane.wake(role, *limit);
                    (*limit, woken) = (*limit - count, woken + count);
                }
            }
        }
        woken
    }

    /// Wakes the next who has lost before, on the way to one that has priority.
    pub(super) fn wake_loser(&self, role: Role) {
        if !self.front.ring(role) {
            self.lanes.get().and_then(|it| it[role as usize][0].get()).map(|it| it.wake(role, 1));
        }
    }

    /// Whether anybody who is woken in turn may be asleep.
    #[inline]
    pub(crate) fn may_have_sleepers(&self) -> bool {
        self.front.sleeper().is_some_and(|role| role != Role::Watching)
            || (self.crowd.load(SeqCst) != 0 && self.lanes_may_have_sleepers())
    }

    fn lanes_may_have_sleepers(&self) -> bool {
        let lanes = self.lanes.get().into_iter().flat_map(|it| &it[..Role::Watching as usize]);
        lanes.flatten().filter_map(OnceBox::get).any(Lane::may_have_sleepers)
    }

    /// For a caller that sees waiters asleep beside what they wait for. Those who were woken for it
    /// are slow, or are no longer polled. So this wakes more, and more each time until one runs.
    ///
    /// A caller that `will_look_again` is first asked to do only that. Returns whether it should.
    #[cold]
    pub(crate) fn remind(&self, will_look_again: bool) -> bool {
        if !self.has_had_tasks.load(Relaxed) {
            return false;
        }
        note("reminder");
        let reminders = self.reminders.load(Relaxed);
        self.reminders.store(MOST_REMINDERS.min(reminders + 1), Relaxed);
        match (1_usize << (reminders / 2) >> 1).max(usize::from(!will_look_again)) {
            0 => true,
            count => self.wake_each([count, count, 0]) != 0 && self.may_have_sleepers(),
        }
    }

    #[inline]
    pub(super) fn note_task(&self) {
        if !self.has_had_tasks.load(Relaxed) {
            self.has_had_tasks.store(true, Relaxed);
        }
    }

    #[inline]
    pub(super) fn note_wake_up_used(&self) {
        self.reminders.store(0, Relaxed);
    }

    /// On success the caller owns the front place, which is idle.
    #[inline]
    pub(super) fn take_front(&self) -> bool {
        if self.front_is_owned.load(SeqCst) || self.front_is_owned.swap(true, SeqCst) {
            return false;
        }
        // It may still be ringing for its last owner.
        let is_idle = self.front.is_idle();
        if !is_idle {
            self.leave_front();
        }
        is_idle
    }

    #[inline]
    pub(super) fn leave_front(&self) {
        // Release: pairs with the swap in `take_front`, and hands over the alarm.
        self.front_is_owned.store(false, Release);
    }

    pub(super) fn lane(&self, role: Role, has_lost: bool) -> &Lane<A> {
        let lanes = self.lanes.get_or_make(|| Role::ALL.map(|_| [OnceBox::new(), OnceBox::new()]));
        lanes[role as usize][usize::from(!has_lost)].get_or_make(Lane::new)
    }

    #[inline]
    pub(crate) fn may_spin(&self) -> bool {
        self.may_spin
    }

    #[inline]
    pub(super) fn address(&self) -> usize {
        core::ptr::from_ref(self).addr()
    }
}
