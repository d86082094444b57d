//! All who wait on one side, and what one of them can do: take its turn, give way, sleep and leave.

use super::caller::Caller;
use super::sleepers::{Alarm, Arrival, Holding, Role, Sleepers};
use super::supply::{Side, Supply};
use super::turns::{Standing, Turns};

#[repr(C)]
pub(crate) struct Line<A: Alarm> {
    turns: Turns,
    pub(super) sleepers: Sleepers<A>,
}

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

/// One call's wait. Its owner gives it the same line throughout, keeps that line alive, and cancels a wait that
/// is not over before dropping it. It can then be used again.
pub(crate) struct Waiter<A> {
    holding: Holding<A>,
    standing: Standing,
    status: Status,
    /// Rounds in which it has reminded the other side.
    pub(super) reminders: u8,
}

impl<A> Waiter<A> {
    #[inline]
    pub(crate) const fn new(role: Role) -> Self {
        Self {
            holding: Holding::new(role),
            standing: Standing::NEW,
            status: Status::Out,
            reminders: 0,
        }
    }

    #[inline(always)]
    pub(crate) fn is_waiting(&self) -> bool {
        self.status != Status::Out
    }

    /// Counts a new wait as begun, although it has no place yet.
    #[inline]
    pub(super) fn begin(&mut self) {
        self.status = Status::Awake;
    }
}

/// What a call may do now.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Turn {
    /// Try to take up to this many items.
    Take(usize),
    /// What it wants is there, but is for others.
    GiveWay,
    /// What it wants is not there.
    Wait,
}

impl Turn {
    pub(super) const ANY: Self = Self::Take(usize::MAX);
}

impl<A: Alarm> Line<A> {
    #[inline]
    pub(super) fn new(side: Side) -> Self {
        Self { turns: Turns::new(side), sleepers: Sleepers::new() }
    }

    /// How many have a place here, asleep or woken.
    #[inline]
    pub(crate) fn waiters(&self) -> usize {
        self.sleepers.waiters()
    }

    /// False only if nobody is.
    #[inline(always)]
    pub(crate) fn may_be_asleep(&self) -> bool {
        self.sleepers.may_be_asleep()
    }

    #[inline(always)]
    pub(crate) fn is_in_order(&self) -> bool {
        self.turns.is_in_order()
    }

    /// For a waiter that has come for an item that was left for it, and waits on for more.
    pub(crate) fn renew_patience(&self) {
        self.turns.renew_patience();
    }

    pub(super) fn end_order(&self) {
        self.turns.end_order();
    }

    pub(crate) fn claimant(&self) -> Option<Arrival> {
        self.turns.claimant()
    }

    pub(crate) fn has_claim(&self, waiter: &Waiter<A>) -> bool {
        waiter.holding.arrival().is_some_and(|arrival| self.claimant() == Some(arrival))
    }

    /// A number for a call that waits outside the line.
    pub(crate) fn draw_arrival(&self) -> Arrival {
        self.sleepers.draw_arrival()
    }

    /// Wakes those whom this many changes are for.
    #[inline(always)]
    pub(crate) fn wake(&self, changes: usize) {
        if self.sleepers.may_be_asleep() {
            self.wake_sleepers(changes);
        }
    }

    #[inline(never)]
    fn wake_sleepers(&self, changes: usize) {
        self.sleepers.wake(changes);
    }

    /// Wakes at least `least` more, past any that are no longer polled. Returns whether some may still be asleep.
    /// It is for a call that does so only once, and counts as a round of its own.
    #[inline]
    pub(crate) fn remind(&self, least: usize) -> bool {
        self.sleepers.wake_more(least, &mut { u8::MAX })
    }

    /// It comes before each try. A wake-up that comes later may be for another item, and must be passed on.
    #[inline(always)]
    pub(super) fn notice_wake_up(&self, waiter: &mut Waiter<A>) {
        if waiter.status == Status::Asleep && !self.sleepers.is_armed(&waiter.holding) {
            waiter.status = Status::Woken;
            self.sleepers.note_wake_up_used();
        }
    }

    /// The turn of a call that wants this many items. `most_left` is the most that it has to leave.
    #[inline(always)]
    pub(super) fn turn(
        &self,
        waiter: &Waiter<A>,
        supply: &dyn Supply,
        wanted: usize,
        most_left: usize,
    ) -> Turn {
        let (arrival, is_woken) = (waiter.holding.arrival(), waiter.status == Status::Woken);
        let to_leave = self.turns.to_leave(arrival, is_woken, || self.waiters()).min(most_left);
        if to_leave == 0 {
            return Turn::ANY;
        }
        let known = Some(supply.known(self.turns.side))
            .filter(|&known| known >= wanted.saturating_add(to_leave));
        match known.unwrap_or_else(|| supply.available(self.turns.side)) {
            usize::MAX => Turn::ANY,
            available if available < wanted => Turn::Wait,
            available if available - wanted < to_leave => Turn::GiveWay,
            available => Turn::Take(available - to_leave),
        }
    }

    /// Returns whether the order still holds, in which case the caller must yield. It joins the line, so that its
    /// own turn will come. One that is there already need not set its waker anew, since it looks again.
    #[inline(never)]
    pub(super) fn give_way(&self, waiter: &mut Waiter<A>, caller: Caller<'_>) -> bool {
        let must_yield = self.turns.give_way(&mut waiter.standing, caller.is_thread());
        if must_yield && matches!(waiter.status, Status::Out | Status::Awake) {
            self.arm(waiter, caller);
        }
        must_yield
    }

    /// Counts a whole round of giving way, for a call that keeps no count of its own. Returns whether the order
    /// still holds.
    #[cold]
    pub(crate) fn give_way_once(&self, is_thread: bool) -> bool {
        let mut standing = Standing::NEW;
        self.turns.give_way(&mut standing, is_thread)
            && self.turns.give_way(&mut standing, is_thread)
    }

    /// For a call that has found too little. Returns true if its waker is set, and there was still too little
    /// afterwards. Nothing else lets a call sleep.
    #[inline(always)]
    pub(super) fn sleep(
        &self,
        waiter: &mut Waiter<A>,
        caller: Caller<'_>,
        supply: &dyn Supply,
        wanted: usize,
        is_strict: impl FnOnce() -> bool,
    ) -> bool {
        match (waiter.status, waiter.holding.arrival()) {
            (Status::Woken, Some(arrival)) => {
                // One that every change wakes has had no turn to lose.
                let is_prompt = waiter.holding.role != Role::Watching && is_strict();
                self.turns.lose(&mut waiter.standing, arrival, is_prompt, caller.is_thread());
            }
            (Status::Asleep, _) if !self.sleepers.disarm(&mut waiter.holding) => return false,
            _ => {}
        }
        self.arm(waiter, caller);
        supply.available(self.turns.side) < wanted
    }

    #[inline(always)]
    fn arm(&self, waiter: &mut Waiter<A>, caller: Caller<'_>) {
        // In case the waker panics.
        waiter.status = Status::Awake;
        self.sleepers.arm(&mut waiter.holding, caller.waker());
        waiter.status = Status::Asleep;
    }

    /// Ends a wait. Returns whether it has passed on a wake-up that it had no use for.
    #[inline(always)]
    pub(crate) fn leave(&self, waiter: &mut Waiter<A>, is_served: bool) -> bool {
        let has_come = is_served && waiter.status == Status::Woken;
        if waiter.status == Status::Asleep {
            self.get_up(waiter);
        }
        if self.is_in_order() {
            // A call that is polled only once must not be kept out for ever.
            if !is_served && waiter.standing.has_given_way() {
                self.turns.give_way(&mut waiter.standing, false);
            }
            if let Some(arrival) = waiter.holding.arrival() {
                self.turns.end_turn(arrival, has_come);
            }
        }
        let is_unused =
            !has_come && waiter.status == Status::Woken && waiter.holding.role != Role::Watching;
        (waiter.status, waiter.standing, waiter.reminders) = (Status::Out, Standing::NEW, 0);
        if is_unused {
            return self.sleepers.leave_and_pass_on(&mut waiter.holding);
        }
        self.sleepers.leave(&mut waiter.holding);
        false
    }

    /// Leaves a sleeper awake and without its waker, or else woken.
    #[inline(never)]
    fn get_up(&self, waiter: &mut Waiter<A>) {
        if self.sleepers.disarm(&mut waiter.holding) {
            waiter.status = Status::Awake;
            self.sleepers.clear(&mut waiter.holding);
        } else {
            self.notice_wake_up(waiter);
        }
    }
}
