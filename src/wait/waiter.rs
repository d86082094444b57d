//! One call's wait, from its first failed try until it leaves the line.

use super::alarm::Alarm;
use super::line::Line;
use super::place::Place;
use super::priority::Rank;
use super::storage::Spot;
use super::sync::note;
use super::tuning::{GIVE_WAY, LOSSES};
use super::{Caller, Need, Role, Step, spin};
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::sync::atomic::Ordering::SeqCst;
use core::task::Waker;
use core::{mem, ptr};

/// A thread's yield is a nap, so it uses up more of a priority than a task's.
const THREAD_YIELD: u16 = 4;

enum Holding<A> {
    Nothing,
    Front,
    Lane { spot: Spot<Place<A>>, has_lost: bool },
}

/// Its owner keeps the line alive, and calls `cancel` before dropping a wait that is not over. It can
/// then be used again.
pub(crate) struct Waiter<A> {
    holding: Holding<A>,
    /// The address of the line, or 0 before the first step.
    line: usize,
    /// Tells whether the armed place has a clone of a given waker, without touching it.
    waker: (usize, usize),
    rank: Rank,
    /// How often others are asked to give way, or 0 before it has been starving.
    patience: u16,
    losses: u8,
    role: Role,
    /// As far as it knows.
    is_armed: bool,
    /// It has a wake-up that it has not yet acted on.
    is_woken: bool,
    is_in_crowd: bool,
}

// SAFETY: it stands for a place, which is `Send` and `Sync`, and touches it only through `&mut self`.
unsafe impl<A: Alarm> Send for Waiter<A> {}
// SAFETY: as above.
unsafe impl<A: Alarm> Sync for Waiter<A> {}
impl<A> UnwindSafe for Waiter<A> {}
impl<A> RefUnwindSafe for Waiter<A> {}

fn identity(waker: &Waker) -> (usize, usize) {
    (waker.data().addr(), ptr::from_ref(waker.vtable()).addr())
}

impl<A: Alarm> Waiter<A> {
    #[inline]
    pub(crate) fn new(role: Role) -> Self {
        Self {
            holding: Holding::Nothing,
            line: 0,
            waker: (0, 0),
            rank: Rank::NONE,
            patience: 0,
            losses: 0,
            role,
            is_armed: false,
            is_woken: false,
            is_in_crowd: false,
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
            if self.is_armed && self.waker == identity(caller.waker) {
                return Step::Parked;
            }
            self.arm(line, caller);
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
        if self.is_armed && self.place(line).is_some_and(|place| place.sleeper().is_none()) {
            (self.is_armed, self.is_woken) = (false, true);
            line.note_wake_up_used();
        }
    }

    /// Stops the place from being rung, or finds that it has been.
    #[inline]
    fn disarm(&mut self, line: &Line<A>) {
        if mem::take(&mut self.is_armed) {
            self.is_woken |= self.place(line).is_some_and(|place| !place.disarm(self.role));
        }
    }

    /// Afterwards the caller must try again, whether this has armed a place or not.
    #[inline]
    fn arm(&mut self, line: &Line<A>, caller: Caller<'_>) {
        if self.is_armed {
            // The waker has changed.
            self.disarm(line);
            if self.is_woken {
                return;
            }
        } else {
            if mem::take(&mut self.is_woken) {
                self.lose(line);
            }
            // A place in a lane serves once. The front place is kept, unless it is still ringing.
            if !(matches!(self.holding, Holding::Front) && line.front.is_idle()) {
                self.vacate(line);
                self.take_place(line);
            }
        }
        if !caller.is_thread {
            line.note_task();
        }
        note("listening");
        self.waker = identity(caller.waker);
        // SAFETY: the place is ours, and is new or has just been seen idle or disarmed.
        let arm = |place: &Place<A>| unsafe { place.arm(self.role, caller.waker) };
        self.is_armed = self.place(line).is_some_and(arm);
        if !self.is_armed {
            note("place passed");
        }
    }

    #[inline]
    fn take_place(&mut self, line: &Line<A>) {
        let has_lost = self.rank != Rank::NONE;
        if (has_lost || line.crowd.load(SeqCst) == 0) && line.take_front() {
            self.holding = Holding::Front;
            return;
        }
        if !mem::replace(&mut self.is_in_crowd, true) {
            line.crowd.fetch_add(1, SeqCst);
        }
        self.holding = Holding::Lane { spot: line.lane(self.role, has_lost).join(), has_lost };
    }

    /// Gives up the place, which is not armed.
    #[inline]
    fn vacate(&mut self, line: &Line<A>) {
        debug_assert!(!self.is_armed);
        // SAFETY: the place is ours and not armed, and is forgotten here.
        unsafe {
            match mem::replace(&mut self.holding, Holding::Nothing) {
                Holding::Nothing => {}
                Holding::Front => {
                    line.front.tidy(A::clear);
                    line.leave_front();
                }
                Holding::Lane { spot, has_lost } => line.lane(self.role, has_lost).leave(spot),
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
        note("gave way");
        // With a rank, it need not give way to those who begin to starve later.
        self.take_rank(line);
        line.priority.use_up(if caller.is_thread { THREAD_YIELD } else { 1 });
        if self.is_woken {
            // The one with priority may still be asleep, for want of this very wake-up.
            line.wake_loser(self.role);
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
        if self.is_in_crowd {
            line.crowd.fetch_sub(1, SeqCst);
        }
        self.vacate(line);
        *self = Self::new(self.role);
        if must_pass_on {
            note("wake-up passed on");
            line.wake_role(self.role, 1);
        }
    }
}
