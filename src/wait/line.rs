//! All who wait for one kind of change.
//!
//! The *front* place is part of the line, and serves a lone waiter. Whoever comes while others wait
//! goes into the lane for its role, which is made on first use. A waiter keeps its place until it leaves,
//! so those who lose stay ahead of the winner that comes back, and all take turns.

use super::alarm::Alarm;
use super::lane::Lane;
use super::place::{Armed, Place};
use super::priority::{Priority, Rank};
use super::storage::{OnceBox, Spot};
use super::sync::{AtomicBool, AtomicU8, AtomicU32, note};
use super::tuning::FEW_WAITERS;
use super::{Caller, Role};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::sync::atomic::Ordering::{Relaxed, Release, SeqCst};

type Lanes<A> = [OnceBox<Lane<A>>; Role::ALL.len()];

/// The count of fruitless reminders that a line starts with, before any wake-up is seen to work.
const UNPROVEN: u8 = 10;
/// The count at which reminders stop growing.
const MOST_REMINDERS: u8 = 22;

/// A thread's yield is a nap, so it uses up more of a priority than a task's.
const THREAD_YIELD: u16 = 4;

pub(crate) struct Line<A: Alarm> {
    pub(super) front: Place<A>,
    front_is_owned: AtomicBool,
    /// Reminders since a woken waiter last ran. Relaxed, paired with nothing: this is a hint.
    reminders: AtomicU8,
    /// Waiters in the lanes, woken or not. Each holds memory, so this cannot wrap on under 100 GB.
    crowd: AtomicU32,
    pub(super) priority: Priority,
    lanes: OnceBox<Lanes<A>>,
}

// A waker's panic leaves the line in order.
impl<A: Alarm> UnwindSafe for Line<A> {}
impl<A: Alarm> RefUnwindSafe for Line<A> {}

impl<A: Alarm> Line<A> {
    #[inline]
    pub(crate) fn new() -> Self {
        Self {
            front: Place::new(),
            front_is_owned: AtomicBool::new(false),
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

    /// The rank of the waiter that has priority.
    pub(crate) fn starving(&self) -> Option<Rank> {
        self.priority.holder()
    }

    /// Counts a caller's yield to a starving waiter.
    pub(crate) fn count_yield(&self, caller: Caller<'_>) {
        note("gave way");
        self.priority.use_up(if caller.is_thread { THREAD_YIELD } else { 1 });
    }

    /// Whether anybody at all may be asleep.
    #[inline(always)]
    pub(crate) fn may_be_asleep(&self) -> bool {
        self.front.is_armed()
            || (self.crowd.load(SeqCst) != 0 && self.lanes_may_have_sleepers(&Role::ALL))
    }

    /// Whether anybody has a place here, asleep or woken.
    #[inline]
    pub(crate) fn has_waiters(&self) -> bool {
        self.front_is_owned.load(SeqCst) || self.crowd.load(SeqCst) != 0
    }

    /// For a caller that knows that any waiter here has been woken. Those that did not run lately
    /// are not counted on.
    #[inline]
    pub(crate) fn is_about_to_run(&self) -> bool {
        self.has_waiters() && self.reminders.load(Relaxed) == 0
    }

    /// Wakes those whom this many changes are for, and returns whether anybody may have been asleep.
    #[inline(always)]
    pub(crate) fn wake(&self, changes: usize) -> bool {
        let may_be_asleep = self.may_be_asleep();
        if may_be_asleep {
            self.wake_for(changes);
        }
        may_be_asleep
    }

    #[inline]
    pub(crate) fn wake_all(&self) {
        self.wake(usize::MAX);
    }

    #[inline(never)]
    fn wake_for(&self, changes: usize) {
        let served = self.wake_front(|_| true);
        if self.crowd.load(SeqCst) != 0 {
            self.wake_lanes([changes, self.all_if_few(changes), usize::MAX], served);
        }
    }

    /// Waking all is the sure way past those who are no longer polled, and is cheap for a few.
    #[inline]
    fn all_if_few(&self, count: usize) -> usize {
        if self.crowd.load(SeqCst) <= FEW_WAITERS { usize::MAX } else { count }
    }

    #[cold]
    pub(super) fn pass_on(&self, role: Role) {
        note("wake-up passed on");
        self.wake_each(Role::ALL.map(|other| usize::from(other == role)));
    }

    /// Wakes up to so many of each role, and returns how many in all.
    fn wake_each(&self, limits: [usize; Role::ALL.len()]) -> usize {
        let served = self.wake_front(|role| limits[role as usize] != 0);
        usize::from(served.is_some()) + self.wake_lanes(limits, served)
    }

    /// Returns the role whose wake-up that has used, if any.
    #[inline(always)]
    fn wake_front(&self, wants: impl Fn(Role) -> bool) -> Option<Role> {
        let role = self.front.sleeper().filter(|&role| wants(role))?;
        self.front.claim(role, Armed::First)?.sound_for_good();
        Some(role)
    }

    #[inline(never)]
    fn wake_lanes(&self, limits: [usize; Role::ALL.len()], served: Option<Role>) -> usize {
        let Some(lanes) = self.lanes.get() else { return 0 };
        let mut woken = 0;
        for role in Role::ALL {
            if let Some(lane) = lanes[role as usize].get().filter(|it| it.may_have_sleepers()) {
                woken += lane.wake(limits[role as usize] - usize::from(served == Some(role)));
            }
        }
        woken
    }

    /// Whether anybody who is woken in turn may be asleep.
    #[inline]
    pub(crate) fn may_have_sleepers(&self) -> bool {
        self.front.sleeper().is_some_and(|role| role != Role::Watching)
            || (self.crowd.load(SeqCst) != 0
                && self.lanes_may_have_sleepers(&[Role::InTurn, Role::Apart]))
    }

    #[inline]
    fn lanes_may_have_sleepers(&self, roles: &[Role]) -> bool {
        let Some(lanes) = self.lanes.get() else { return false };
        roles.iter().any(|&role| lanes[role as usize].get().is_some_and(Lane::may_have_sleepers))
    }

    /// For a caller that sees waiters asleep beside what they wait for. Those who were woken for it
    /// are slow, stopped, or no longer polled. So this wakes more, and more each time until one runs.
    ///
    /// A caller that `will_look_again` is first asked to do only that. Returns whether it should.
    #[cold]
    pub(crate) fn remind(&self, will_look_again: bool) -> bool {
        note("reminder");
        let reminders = self.reminders.load(Relaxed);
        self.reminders.store(MOST_REMINDERS.min(reminders + 1), Relaxed);
        let least = if will_look_again { 0 } else { self.all_if_few(1) };
        match (1_usize << (reminders / 2) >> 1).max(least) {
            0 => true,
            count => self.wake_each([count, count, 0]) != 0 && self.may_have_sleepers(),
        }
    }

    /// For a caller that may have counted on `is_about_to_run` in vain, and will not be back to remind.
    pub(crate) fn stop_counting_on(&self) {
        if self.is_about_to_run() {
            self.reminders.store(1, Relaxed);
        }
    }

    #[inline]
    pub(super) fn note_wake_up_used(&self) {
        self.reminders.store(0, Relaxed);
    }

    /// Succeeds only if nobody else is waiting. The caller then owns the front place, which is idle.
    #[inline]
    pub(super) fn take_front(&self) -> bool {
        if self.has_waiters() || self.front_is_owned.swap(true, SeqCst) {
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

    /// The caller owns the place until it calls `leave_lane`.
    #[inline]
    pub(super) fn join_lane(&self, role: Role) -> (Spot<Place<A>>, u64) {
        self.crowd.fetch_add(1, SeqCst);
        self.lane(role).join()
    }

    /// # Safety
    /// The spot came from this line's `join_lane` for this role, is not armed, and is never used again.
    #[inline(never)]
    pub(super) unsafe fn leave_lane(&self, role: Role, spot: Spot<Place<A>>) {
        let is_crowded = self.crowd.fetch_sub(1, SeqCst) > FEW_WAITERS;
        // SAFETY: the caller's promise.
        unsafe { self.lane(role).leave(spot, is_crowded) };
    }

    #[inline]
    pub(super) fn lane(&self, role: Role) -> &Lane<A> {
        let lanes = self.lanes.get_or_make(|| Role::ALL.map(|_| OnceBox::new()));
        lanes[role as usize].get_or_make(|| Lane::new(role))
    }

    #[inline]
    pub(super) fn address(&self) -> usize {
        core::ptr::from_ref(self).addr()
    }
}
