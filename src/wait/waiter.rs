//! One call's wait, from its first failed try until it leaves the line.

use super::alarm::Alarm;
use super::holding::Holding;
use super::line::Line;
use super::order::MOST_DOUBLINGS;
use super::tuning::LOSSES;
use super::{Arrival, Caller, Lone, Role, Side, Step, Supply, Turn};
use core::task::Waker;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Status {
    /// Its wait has not begun, or is over.
    Out,
    Awake,
    /// As far as it knows.
    Asleep,
    /// It has a wake-up that it has not yet acted on.
    Woken,
}

/// Its owner gives it the same line throughout a wait, keeps that line alive, and calls `cancel` before
/// dropping a wait that is not over. It can then be used again.
pub(crate) struct Waiter<A> {
    holding: Holding<A>,
    status: Status,
    role: Role,
    /// Set with its first place.
    arrival: Arrival,
    /// Wake-ups that came to nothing, since its last lapse.
    losses: u8,
    /// Claims that it did not come for in time.
    lapses: u8,
}

impl<A: Alarm> Waiter<A> {
    #[inline]
    pub(crate) const fn new(role: Role) -> Self {
        let (holding, status) = (Holding::NOTHING, Status::Out);
        Self { holding, status, role, arrival: Arrival(0), losses: 0, lapses: 0 }
    }

    pub(crate) fn of(lone: Lone, line: &Line<A>) -> Self {
        let arrival = lone.arrival(line);
        let (holding, status) = (Holding::of(lone), Status::Asleep);
        Self { holding, status, arrival, ..Self::new(Role::InTurn) }
    }

    #[inline(always)]
    pub(crate) fn is_waiting(&self) -> bool {
        self.status != Status::Out
    }

    /// Counts the wait as begun, although it has no place yet.
    #[inline]
    pub(crate) fn begin(&mut self) {
        debug_assert!(!self.is_waiting());
        self.status = Status::Awake;
    }

    #[inline(always)]
    fn arrival(&self) -> Option<Arrival> {
        (!self.holding.is_nothing()).then_some(self.arrival)
    }

    pub(crate) fn has_claim(&self, line: &Line<A>) -> bool {
        self.arrival().is_some_and(|arrival| line.claimant() == Some(arrival))
    }

    /// Whether the line is free and the waiter awake, so that it may try as a newcomer would.
    #[inline(always)]
    pub(crate) fn may_try(&mut self, line: &Line<A>) -> bool {
        if line.is_in_order() {
            return false;
        }
        self.notice_wake_up(line);
        !self.is_asleep()
    }

    /// Leaves the line after `may_try`, and a try that has ended the wait.
    #[inline(always)]
    pub(crate) fn end_after_try(&mut self, line: &Line<A>) {
        if self.is_waiting() {
            (self.status, self.losses, self.lapses) = (Status::Out, 0, 0);
            self.holding.vacate(line, self.role);
        }
    }

    /// Takes one step toward `wanted` items. `attempt` is told the most that it may take, and returns
    /// whether the wait is over. The waiter has then left the line.
    #[inline(always)]
    pub(crate) fn poll(
        &mut self,
        line: &Line<A>,
        caller: Caller<'_>,
        supply: &dyn Supply,
        wanted: usize,
        mut attempt: impl FnMut(usize) -> bool,
    ) -> Step {
        loop {
            self.notice_wake_up(line);
            let turn = match line.is_in_order() {
                false => Turn::Take(usize::MAX),
                true => self.turn(line, supply, wanted),
            };
            match turn {
                Turn::Take(most) if attempt(most) => {
                    self.finish(line);
                    return Step::Ready(());
                }
                Turn::GiveWay => return self.give_way(line, caller),
                _ if self.sleep(line, caller, supply, wanted) => return Step::Parked,
                _ => {}
            }
        }
    }

    #[inline(never)]
    fn turn(&self, line: &Line<A>, supply: &dyn Supply, wanted: usize) -> Turn {
        line.turn((self.arrival(), self.is_woken()), supply, wanted)
    }

    #[inline(always)]
    fn is_asleep(&self) -> bool {
        self.status == Status::Asleep
    }

    #[inline(always)]
    fn is_woken(&self) -> bool {
        self.status == Status::Woken
    }

    #[inline(always)]
    fn notice_wake_up(&mut self, line: &Line<A>) {
        if self.is_asleep() && !self.holding.is_armed(line, self.role) {
            self.status = Status::Woken;
            line.note_wake_up_used();
        }
    }

    /// It joins the line, so that its own turn will come. One that is there already need not set its waker
    /// anew, since it looks again, and a place that is disarmed for that could be passed over.
    #[inline(never)]
    fn give_way(&mut self, line: &Line<A>, caller: Caller<'_>) -> Step {
        if matches!(self.status, Status::Out | Status::Awake) {
            self.arm(line, caller.waker);
        }
        line.give_way(caller.is_thread);
        Step::Yielded
    }

    /// Returns true if the caller's waker is set, and there was still too little afterwards.
    #[inline(never)]
    fn sleep(
        &mut self,
        line: &Line<A>,
        caller: Caller<'_>,
        supply: &dyn Supply,
        wanted: usize,
    ) -> bool {
        if self.is_woken() {
            self.lose(line, caller);
        } else if self.is_asleep() && !self.disarm(line) {
            return false;
        }
        self.arm(line, caller.waker);
        supply.available(line.side) < wanted
    }

    /// For a waiter that is not asleep. The caller must then look again.
    #[inline(never)]
    pub(crate) fn arm(&mut self, line: &Line<A>, waker: &Waker) {
        // In case the waker panics.
        self.status = Status::Awake;
        if self.holding.is_nothing() {
            self.arrival = line.next_arrival();
        }
        self.holding.arm(line, self.role, self.arrival, waker);
        self.status = Status::Asleep;
    }

    /// The same for a new wait in a line that seems empty, which most are.
    #[inline(always)]
    pub(crate) fn arm_alone(&mut self, line: &Line<A>, waker: &Waker) {
        let Some(lone) = Lone::sleep(line, self.role, waker) else { return self.arm(line, waker) };
        self.arrival = lone.arrival(line);
        (self.holding, self.status) = (Holding::of(lone), Status::Asleep);
    }

    /// For a waiter that is asleep. Stops it from being woken, or finds that it has been and returns false.
    fn disarm(&mut self, line: &Line<A>) -> bool {
        let is_disarmed = self.holding.disarm(line, self.role);
        if is_disarmed {
            self.status = Status::Awake;
        } else {
            self.notice_wake_up(line);
        }
        is_disarmed
    }

    /// Counts a wake-up whose item somebody else has taken.
    #[inline]
    fn lose(&mut self, line: &Line<A>, caller: Caller<'_>) {
        if self.has_lost_enough(line) && line.take_lapse(self.arrival) {
            (self.losses, self.lapses) = (0, MOST_DOUBLINGS.min(self.lapses + 1));
        }
        self.losses = self.losses.saturating_add(1);
        if self.has_lost_enough(line) {
            // A thread is slow to wake, and sure to come.
            line.claim(self.arrival, if caller.is_thread { MOST_DOUBLINGS } else { self.lapses });
        }
    }

    fn has_lost_enough(&self, line: &Line<A>) -> bool {
        // One that every change wakes has had no turn to lose.
        let is_prompt = line.side == Side::Senders && self.role != Role::Watching;
        let allowed = u32::from(if is_prompt { 1 } else { LOSSES }) << self.lapses;
        u32::from(self.losses) >= allowed.min(u8::MAX.into())
    }

    /// Leaves the line, having got what it waited for.
    #[inline(always)]
    pub(crate) fn finish(&mut self, line: &Line<A>) {
        if self.is_asleep() || (self.arrival().is_some() && line.is_in_order()) {
            self.leave(line, true);
        } else {
            self.end_after_try(line);
        }
    }

    /// Leaves the line. Returns whether it has passed a wake-up on.
    #[inline(never)]
    pub(crate) fn cancel(&mut self, line: &Line<A>) -> bool {
        self.leave(line, false)
    }

    #[inline(never)]
    fn leave(&mut self, line: &Line<A>, is_served: bool) -> bool {
        let has_come = is_served && self.is_woken();
        if self.is_asleep() && self.disarm(line) {
            self.holding.clear(line);
        }
        let is_unused = self.is_woken() && !has_come && self.role != Role::Watching;
        let has_declined = is_unused && self.holding.decline();
        let must_pass_on = is_unused && !has_declined;
        if let Some(arrival) = self.arrival() {
            line.end_turn(arrival, has_come);
        }
        self.holding.vacate(line, self.role);
        *self = Self::new(self.role);
        if must_pass_on {
            line.pass_on(self.role);
        }
        must_pass_on
    }
}
