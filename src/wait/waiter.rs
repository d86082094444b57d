//! One call's wait, from its first failed try until it leaves the line.

use super::alarm::Alarm;
use super::line::Line;
use super::place::{Armed, Place};
use super::priority::Rank;
use super::storage::Spot;
use super::sync::note;
use super::tuning::{GIVE_WAY, LOSSES};
use super::{Caller, Need, Role, Step, spin};
use core::mem;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::sync::atomic::Ordering::SeqCst;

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
    role: Role,
    /// As far as it knows.
    armed: Option<Armed>,
    /// Ringers have been at its place in a lane.
    is_behind_front: bool,
    /// It has a wake-up that it has not yet acted on.
    is_woken: bool,
}

// SAFETY: it stands for a place, which is `Send` and `Sync`, and touches it only through `&mut self`.
unsafe impl<A: Alarm> Send for Waiter<A> {}
// SAFETY: as above.
unsafe impl<A: Alarm> Sync for Waiter<A> {}
impl<A> UnwindSafe for Waiter<A> {}
impl<A> RefUnwindSafe for Waiter<A> {}

impl<A: Alarm> Waiter<A> {
    #[inline]
    pub(crate) fn new(role: Role) -> Self {
        Self {
            holding: Holding::Nothing,
            line: 0,

            rank: Rank::NONE,
            patience: 0,
            losses: 0,
            role,
            armed: None,
            is_behind_front: false,
            is_woken: false,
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
    #[inline]
    pub(crate) fn poll(
        &mut self,
        line: &Line<A>,
        caller: Caller<'_>,
        need: &mut impl Need,
    ) -> Step {
        let mut may_spin = self.enter(line) && line.may_spin();
        let mut has_waker = false;
        loop {
            self.notice_wake_up(line);
            if line.priority.holder().is_some_and(|holder| holder < self.rank) {
                may_spin = false;
                if need.is_available() {
                    self.give_way(line, caller);
                    return Step::Yielded;
                }
            } else if need.attempt()
                || (mem::take(&mut may_spin) && spin::try_spinning(line.address(), need))
            {
                self.finish(line);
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
    fn enter(&mut self, line: &Line<A>) -> bool {
        let before = mem::replace(&mut self.line, line.address());
        assert!(before == 0 || before == self.line, "a waiter changed lines");
        before == 0
    }

    #[inline]
    fn place<'a>(&self, line: &'a Line<A>) -> Option<&'a Place<A>> {
        match self.holding {
            Holding::Nothing => None,
            Holding::Front => Some(&line.front),
            // SAFETY: we hold its share, in a lane of this line. No caller keeps it past `vacate`.
            Holding::Lane { spot, .. } => Some(unsafe { spot.cell() }),
        }
    }

    #[inline]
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
    #[inline]
    fn arm(&mut self, line: &Line<A>, caller: Caller<'_>) -> bool {
        if !self.disarm(line) {
            return false;
        }
        if mem::take(&mut self.is_woken) {
            self.lose(line);
        }
        let place = match self.place(line) {
            Some(place) if place.is_idle() => place,
            _ => self.take_place(line),
        };
        if !caller.is_thread {
            line.note_task();
        }
        note("listening");
        // SAFETY: the place is ours, and is new or has just been seen idle.
        unsafe { place.set(caller.waker) };
        self.armed = Some(match self.holding {
            Holding::Lane { ticket, .. } if self.is_behind_front || !place.arm(self.role) => {
                self.is_behind_front = true;
                line.lane(self.role).arm_as_returned(place, ticket);
                Armed::Returned
            }
            Holding::Lane { .. } => Armed::First,
            _ => {
                // Nobody passes the front place.
                place.arm(self.role);
                Armed::First
            }
        });
        true
    }

    /// For a waiter that has no place, or one that is still ringing.
    #[inline]
    fn take_place<'a>(&mut self, line: &'a Line<A>) -> &'a Place<A> {
        self.vacate(line);
        if line.crowd.load(SeqCst) == 0 && line.take_front() {
            self.holding = Holding::Front;
            return &line.front;
        }
        line.crowd.fetch_add(1, SeqCst);
        let (spot, ticket) = line.lane(self.role).join();
        (self.holding, self.is_behind_front) = (Holding::Lane { spot, ticket }, false);
        // SAFETY: as in `place`.
        unsafe { spot.cell() }
    }

    /// Gives up the place, which is not armed.
    #[inline]
    fn vacate(&mut self, line: &Line<A>) {
        debug_assert!(self.armed.is_none());
        // SAFETY: the place is ours and not armed, and is forgotten here.
        unsafe {
            match mem::replace(&mut self.holding, Holding::Nothing) {
                Holding::Nothing => {}
                Holding::Front => {
                    line.front.tidy(A::clear);
                    line.leave_front();
                }
                Holding::Lane { spot, .. } => {
                    line.crowd.fetch_sub(1, SeqCst);
                    line.lane(self.role).leave(spot);
                }
            }
        }
    }

    fn take_rank(&mut self, line: &Line<A>) {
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
    fn give_way(&mut self, line: &Line<A>, caller: Caller<'_>) {
        // With a rank, it need not give way to those who begin to starve later.
        self.take_rank(line);
        line.count_yield(caller);
        if mem::take(&mut self.is_woken) && self.role != Role::Watching {
            // The one with priority may still be asleep, for want of this very wake-up.
            line.pass_on(self.role);
        }
    }

    /// Leaves the line, having got what it waited for.
    #[inline]
    pub(crate) fn finish(&mut self, line: &Line<A>) {
        self.is_woken = false;
        self.cancel(line);
    }

    /// Leaves the line, and passes on a wake-up that was not acted on.
    #[inline]
    pub(crate) fn cancel(&mut self, line: &Line<A>) {
        if !self.is_waiting() {
            return;
        }
        self.enter(line);
        self.disarm(line);
        let must_pass_on = self.is_woken
            && self.role != Role::Watching
            && !self.place(line).is_some_and(Place::decline);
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
