//! One call's wait, from its first failed try until it leaves the line.

use super::alarm::Alarm;
use super::line::Line;
use super::place::{Armed, Place};
use super::priority::Rank;
use super::storage::Spot;
use super::sync::note;
use super::tuning::{GIVE_WAY, HOPEFUL_YIELDS, LOSSES};
use super::{Caller, Need, Role, Step};
use core::mem;
use core::panic::{RefUnwindSafe, UnwindSafe};

enum Holding<A> {
    Nothing,
    Front,
    Lane { spot: Spot<Place<A>>, ticket: u64 },
}

/// Its owner keeps the line alive, and calls `cancel` before dropping a wait that is not over. It can
/// then be used again.
pub(crate) struct Waiter<A> {
    holding: Holding<A>,
    /// The address of the line, or 0 before the first step.
    line: usize,
    rank: Rank,
    /// How often others are asked to give way, or 0 before it has been starving.
    patience: u16,
    losses: u8,
    hopeful_yields: u8,
    role: Role,
    /// As far as it knows.
    armed: Option<Armed>,
    /// Ringers have been at its place in a lane.
    is_behind_front: bool,
    /// It has a wake-up that it has not yet acted on.
    is_woken: bool,
    /// It has left a change to another since it last slept, or lost one and yielded.
    has_given_way: bool,
}

// SAFETY: it stands for a place, which is `Send` and `Sync`, and touches it only through `&mut self`.
unsafe impl<A: Alarm> Send for Waiter<A> {}
// SAFETY: as above.
unsafe impl<A: Alarm> Sync for Waiter<A> {}
impl<A> UnwindSafe for Waiter<A> {}
impl<A> RefUnwindSafe for Waiter<A> {}

impl<A: Alarm> Waiter<A> {
    #[inline]
    pub(crate) const fn new(role: Role) -> Self {
        Self {
            holding: Holding::Nothing,
            line: 0,
            rank: Rank::NONE,
            patience: 0,
            losses: 0,
            hopeful_yields: 0,
            role,
            armed: None,
            is_behind_front: false,
            is_woken: false,
            has_given_way: false,
        }
    }

    #[inline]
    pub(crate) fn is_waiting(&self) -> bool {
        self.line != 0
    }

    pub(crate) fn has_priority(&self, line: &Line<A>) -> bool {
        line.priority.holder() == Some(self.rank)
    }

    /// Takes one step toward `need`. When it is ready, the waiter has left the line.
    #[inline(always)]
    pub(crate) fn poll(
        &mut self,
        line: &Line<A>,
        caller: Caller<'_>,
        need: &mut impl Need,
    ) -> Step {
        // Most waits are alone in their line, and are woken once. Those take neither loop nor lane.
        let is_new = self.begin(line);
        let mut has_waker = false;
        if !line.has_starving() {
            self.notice_wake_up(line);
            if need.attempt() {
                self.finish(line);
                return Step::Ready(());
            }
            if need.is_due() && !caller.is_thread && self.yield_in_hope(line) {
                return Step::Yielded;
            }
            if is_new && self.take_front(line) {
                // SAFETY: the place is ours, and idle.
                unsafe { line.front.set(caller.waker) };
                self.arm_front(line);
                if !need.is_available() {
                    return Step::Parked;
                }
                has_waker = true;
            } else {
                has_waker = self.arm(line, caller);
            }
        }
        self.try_in_turn(line, caller, need, has_waker)
    }

    /// Tries, unless another has priority, until it succeeds or has failed with `caller`'s waker armed.
    #[inline(never)]
    fn try_in_turn(
        &mut self,
        line: &Line<A>,
        caller: Caller<'_>,
        need: &mut impl Need,
        mut has_waker: bool,
    ) -> Step {
        loop {
            self.notice_wake_up(line);
            if self.rank.is_behind(line.priority.holder()) && !need.is_final() {
                if need.is_available() {
                    self.give_way(line, caller);
                    return Step::Yielded;
                }
            } else if need.attempt() {
                self.is_woken = false;
                self.cancel(line);
                return Step::Ready(());
            }
            if has_waker && self.armed.is_some() {
                return Step::Parked;
            }
            has_waker = self.arm(line, caller);
        }
    }

    /// Returns whether the wait is new.
    #[inline]
    fn begin(&mut self, line: &Line<A>) -> bool {
        let before = mem::replace(&mut self.line, line.address());
        assert!(before == 0 || before == self.line, "a waiter changed lines");
        before == 0
    }

    #[inline(always)]
    fn place<'a>(&self, line: &'a Line<A>) -> Option<&'a Place<A>> {
        match self.holding {
            Holding::Nothing => None,
            Holding::Front => Some(&line.front),
            // SAFETY: we hold its share, in a lane of this line. No caller keeps it past `vacate`.
            Holding::Lane { spot, .. } => Some(unsafe { spot.cell() }),
        }
    }

    #[inline(always)]
    fn notice_wake_up(&mut self, line: &Line<A>) {
        if self.armed.is_some() && self.place(line).is_some_and(|place| !place.is_armed()) {
            (self.armed, self.is_woken, self.is_behind_front) = (None, true, true);
            line.note_wake_up_used();
        }
    }

    /// Stops the place from being rung, or finds that it has been and returns false.
    #[inline]
    fn disarm(&mut self, line: &Line<A>) -> bool {
        let (Some(armed), Some(place)) = (self.armed, self.place(line)) else { return true };
        if !place.disarm(self.role, armed) {
            self.notice_wake_up(line);
            return false;
        }
        self.armed = None;
        if armed == Armed::Returned {
            line.lane(self.role).uncount(armed);
        }
        true
    }

    /// Arms a place with the caller's waker, or finds a wake-up and returns false. Either way the caller
    /// must try again.
    #[inline(never)]
    fn arm(&mut self, line: &Line<A>, caller: Caller<'_>) -> bool {
        if !self.disarm(line) {
            return false;
        }
        if mem::take(&mut self.is_woken) | mem::take(&mut self.has_given_way) {
            self.lose(line);
        }
        let place = match self.place(line) {
            Some(place) if place.is_idle() => place,
            _ => self.take_place(line),
        };
        // SAFETY: the place is ours, and is new or has just been seen idle.
        unsafe { place.set(caller.waker) };
        match self.holding {
            Holding::Lane { ticket, .. } if self.is_behind_front || !place.arm(self.role) => {
                line.lane(self.role).arm_as_returned(place, ticket);
                (self.armed, self.is_behind_front) = (Some(Armed::Returned), true);
            }
            Holding::Lane { .. } => self.armed = Some(Armed::First),
            _ => self.arm_front(line),
        }
        true
    }

    #[inline(always)]
    fn arm_front(&mut self, line: &Line<A>) {
        // Nobody passes the front place.
        line.front.arm(self.role);
        self.armed = Some(Armed::First);
    }

    /// For a waiter that has no place.
    #[inline(always)]
    fn take_front(&mut self, line: &Line<A>) -> bool {
        let is_ours = line.take_front();
        if is_ours {
            self.holding = Holding::Front;
        }
        is_ours
    }

    /// For a waiter that has no place, or one that is still ringing.
    #[inline]
    fn take_place<'a>(&mut self, line: &'a Line<A>) -> &'a Place<A> {
        self.vacate(line);
        if self.take_front(line) {
            return &line.front;
        }
        let (spot, ticket) = line.join_lane(self.role);
        (self.holding, self.is_behind_front) = (Holding::Lane { spot, ticket }, false);
        // SAFETY: as in `place`.
        unsafe { spot.cell() }
    }

    /// Gives up the place, which is not armed.
    #[inline(always)]
    fn vacate(&mut self, line: &Line<A>) {
        debug_assert!(self.armed.is_none());
        // SAFETY: the place is ours and not armed, and is forgotten here.
        unsafe {
            match mem::replace(&mut self.holding, Holding::Nothing) {
                Holding::Nothing => {}
                Holding::Front => line.leave_front(),
                Holding::Lane { spot, .. } => line.leave_lane(self.role, spot),
            }
        }
    }

    /// Returns false if it should park after all. A waiter without a place does not yield past others.
    #[inline]
    fn yield_in_hope(&mut self, line: &Line<A>) -> bool {
        let has_place = !matches!(self.holding, Holding::Nothing);
        let yields = self.armed.is_none()
            && self.hopeful_yields < HOPEFUL_YIELDS
            && (has_place || !line.has_waiters());
        if yields {
            note("yielded in hope");
            self.hopeful_yields += 1;
            // The wake-up is spent, and counts as lost if this comes to nothing.
            self.has_given_way |= mem::take(&mut self.is_woken);
        }
        yields
    }

    pub(crate) fn rank(&self) -> Rank {
        self.rank
    }

    pub(crate) fn take_rank(&mut self, line: &Line<A>) {
        if self.rank == Rank::NONE {
            self.rank = line.priority.next_rank();
        }
    }

    /// Counts a wake-up whose change somebody else has taken.
    #[inline(never)]
    fn lose(&mut self, line: &Line<A>) {
        self.take_rank(line);
        self.losses = self.losses.saturating_add(1);
        if self.losses < LOSSES {
            return;
        }
        let (first, most) = GIVE_WAY;
        if self.patience == 0 {
            self.patience = first;
        } else if line.priority.holder().is_none_or(|holder| holder > self.rank) {
            // Its priority ran out before it ran, so its executor needs longer.
            self.patience = most.min(self.patience.saturating_mul(4));
        }
        line.priority.take(self.rank, self.patience);
    }

    #[cold]
    pub(crate) fn give_way(&mut self, line: &Line<A>, caller: Caller<'_>) {
        // With a rank, it need not give way to those who begin to starve later.
        self.take_rank(line);
        self.has_given_way = true;
        line.count_yield(caller);
        if mem::take(&mut self.is_woken) && self.role != Role::Watching {
            // The one with priority may still be asleep, for want of this very wake-up.
            line.pass_on(self.role);
        }
    }

    /// Leaves the line, having got what it waited for.
    #[inline(always)]
    pub(crate) fn finish(&mut self, line: &Line<A>) {
        self.is_woken = false;
        if self.armed.is_some() || self.patience != 0 {
            return self.cancel(line);
        }
        self.vacate(line);
        *self = Self::new(self.role);
    }

    /// Leaves the line, and passes on a wake-up that was not acted on.
    #[inline(never)]
    pub(crate) fn cancel(&mut self, line: &Line<A>) {
        if !self.is_waiting() {
            return;
        }
        self.begin(line);
        if let Some(place) = self.place(line).filter(|_| self.armed.is_some() && self.disarm(line))
        {
            // SAFETY: the place is ours. One that has rung has no waker left to drop.
            unsafe { place.tidy(A::clear) };
        }
        let is_in_lane = matches!(self.holding, Holding::Lane { .. });
        let must_pass_on = self.is_woken
            && self.role != Role::Watching
            && !(is_in_lane && self.place(line).is_some_and(Place::decline));
        if self.patience != 0 {
            line.priority.give_up(self.rank);
        }
        self.vacate(line);
        *self = Self::new(self.role);
        if must_pass_on {
            line.pass_on(self.role);
        }
    }
}
