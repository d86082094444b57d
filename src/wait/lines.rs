//! The try, the wait and the cancel of every call, and what a call of one side does for the other.
//!
//! A waiter that has been woken may never be polled, while those behind it sleep beside its item. So a call that
//! finds nothing *reminds* the other side, and if it can wait, it does not sleep while any of them still does.

use super::caller::{Caller, Step};
use super::line::{Line, Turn, Waiter};
use super::sleepers::{Alarm, Direct, Listening, Role};
use super::spin::Spinner;
use super::supply::{Side, Supply};
use super::sync::fence;
use super::tuning::SEATS;
use core::sync::atomic::Ordering::SeqCst;

#[repr(C)]
pub(crate) struct Lines {
    /// For a message.
    pub(crate) receivers: Line<Listening>,
    spinner: Spinner,
    /// The most slots that a send leaves to others: half. A channel with more than that free is not short of them.
    slots_left: u32,
    /// For room.
    pub(crate) senders: Line<Direct>,
}

/// One side's view of the lines.
pub(crate) trait End {
    type Alarm: Alarm;
    type Other: End;
    const SIDE: Side;

    fn line(lines: &Lines) -> &Line<Self::Alarm>;
}

pub(crate) struct Receiving;
pub(crate) struct Sending;

impl End for Receiving {
    type Alarm = Listening;
    type Other = Sending;
    const SIDE: Side = Side::Receivers;

    #[inline(always)]
    fn line(lines: &Lines) -> &Line<Listening> {
        &lines.receivers
    }
}

impl End for Sending {
    type Alarm = Direct;
    type Other = Receiving;
    const SIDE: Side = Side::Senders;

    #[inline(always)]
    fn line(lines: &Lines) -> &Line<Direct> {
        &lines.senders
    }
}

impl Lines {
    #[inline]
    pub(crate) fn new(capacity: Option<usize>, may_spin: bool) -> Self {
        Self {
            receivers: Line::new(Side::Receivers),
            spinner: Spinner::new(may_spin, capacity),
            slots_left: capacity
                .map_or(u32::MAX, |it| it.div_ceil(2).try_into().unwrap_or(u32::MAX).max(1)),
            senders: Line::new(Side::Senders),
        }
    }

    /// One step of a call that waits for `wanted` items. `attempt` is told the most that it may take, and returns
    /// whether the call is over. The waiter has then left its line.
    #[inline(always)]
    pub(crate) fn poll<E: End>(
        &self,
        waiter: &mut Waiter<E::Alarm>,
        caller: Caller<'_>,
        supply: &dyn Supply,
        wanted: usize,
        mut attempt: impl FnMut(usize) -> bool,
    ) -> Step {
        let line = E::line(self);
        loop {
            line.notice_wake_up(waiter);
            let turn = if line.is_in_order() {
                self.turn::<E>(waiter, caller, supply, wanted)
            } else {
                Turn::ANY
            };
            match turn {
                Turn::Take(most) if attempt(most) => break,
                Turn::GiveWay => return Step::Yielded,
                _ => match self.wait::<E>(waiter, caller, supply, wanted) {
                    Step::Ready(()) => {}
                    step => return step,
                },
            }
        }
        if waiter.is_waiting() {
            self.finish::<E>(waiter);
        }
        if self.spinner.is_streaming(E::SIDE) {
            self.spinner.let_gather(E::SIDE, supply);
        }
        Step::Ready(())
    }

    /// For a line that is in order. A call that has to give way has done so.
    #[inline(never)]
    fn turn<E: End>(
        &self,
        waiter: &mut Waiter<E::Alarm>,
        caller: Caller<'_>,
        supply: &dyn Supply,
        wanted: usize,
    ) -> Turn {
        match E::line(self).turn(waiter, supply, wanted, self.most_left::<E>()) {
            Turn::GiveWay if !E::line(self).give_way(waiter, caller) => Turn::ANY,
            turn => turn,
        }
    }

    /// For a call that has found too little. It is ready if there is more by now.
    #[inline(never)]
    fn wait<E: End>(
        &self,
        waiter: &mut Waiter<E::Alarm>,
        caller: Caller<'_>,
        supply: &dyn Supply,
        wanted: usize,
    ) -> Step {
        if !waiter.is_waiting() {
            if let Some(step) = self.linger::<E>(waiter, caller, supply, wanted) {
                waiter.begin();
                return step;
            }
        }
        match E::line(self).sleep(waiter, caller, supply, wanted, || self.is_strict::<E>()) {
            true => self.park::<E>(waiter, supply),
            false => Step::Ready(()),
        }
    }

    /// Whether this side claims at its first loss, and keeps its order until nobody waits. Senders do, since one of
    /// them can take many slots from many waiters in one go. With at most two slots and receivers to spare it cannot,
    /// and a lasting order would keep both crowds yielding to each other.
    fn is_strict<E: End>(&self) -> bool {
        E::SIDE == Side::Senders && (self.slots_left > 1 || self.receivers.waiters() <= 1)
    }

    fn most_left<E: End>(&self) -> usize {
        if E::SIDE == Side::Senders { self.slots_left as usize } else { usize::MAX }
    }

    /// The two ways in which a new call does without a place in the line: spinning, and yielding once while the
    /// other side is about to run.
    #[inline(always)]
    fn linger<E: End>(
        &self,
        waiter: &mut Waiter<E::Alarm>,
        caller: Caller<'_>,
        supply: &dyn Supply,
        wanted: usize,
    ) -> Option<Step> {
        let has_rivals = || E::line(self).sleepers.seems_occupied();
        if self.spinner.is_worth_it()
            && self.spinner.spin(E::SIDE, has_rivals(), caller, supply, wanted)
        {
            return Some(Step::Ready(()));
        }
        // Without a place, it would pass those who have one.
        let may_yield = || !caller.is_thread() && !has_rivals();
        (E::Other::line(self).may_be_asleep() && may_yield() && self.remind::<E>(waiter, supply))
            .then_some(Step::Yielded)
    }

    /// The last step of a call that may sleep.
    #[inline(always)]
    pub(crate) fn park<E: End>(&self, waiter: &mut Waiter<E::Alarm>, supply: &dyn Supply) -> Step {
        match E::Other::line(self).may_be_asleep() && self.remind::<E>(waiter, supply) {
            true => Step::Yielded,
            false => Step::Parked,
        }
    }

    /// Returns whether the caller must look again.
    #[inline(never)]
    fn remind<E: End>(&self, waiter: &mut Waiter<E::Alarm>, supply: &dyn Supply) -> bool {
        self.is_overlooked::<E::Other>(supply)
            && E::Other::line(self).sleepers.wake_more(0, &mut waiter.reminders)
    }

    /// Ends the wait of a call that has what it came for.
    #[inline(never)]
    pub(crate) fn finish<E: End>(&self, waiter: &mut Waiter<E::Alarm>) {
        E::line(self).leave(waiter, true);
        if E::SIDE == Side::Senders && E::line(self).is_in_order() && !self.is_strict::<E>() {
            E::line(self).end_order();
        }
    }

    /// Ends the wait of a call that gives up.
    #[inline(never)]
    pub(crate) fn cancel<E: End>(&self, waiter: &mut Waiter<E::Alarm>, supply: &dyn Supply) {
        if E::line(self).leave(waiter, false) {
            self.rouse::<E::Other>(supply, usize::MAX);
        }
        // It may have been the one to remind the other side.
        self.found_nothing::<E>(supply);
        self.rouse::<E>(supply, SEATS);
    }

    /// A call that does not wait, and so may report `nothing`.
    ///
    /// A try that fails may have done nothing but load, and so have passed the caller's earlier stores. The fence
    /// keeps the second try behind them.
    #[inline(always)]
    pub(crate) fn try_now<E: End, R, Why: Copy + PartialEq>(
        &self,
        supply: &dyn Supply,
        nothing: Why,
        mut attempt: impl FnMut() -> Result<R, Why>,
    ) -> Result<R, Why> {
        let mut is_fenced = false;
        loop {
            match attempt() {
                Err(why) if why == nothing && is_fenced => break,
                Err(why) if why == nothing => fence(SeqCst),
                outcome => return outcome,
            }
            is_fenced = true;
        }
        self.found_nothing::<E>(supply);
        Err(nothing)
    }

    /// Whether a call that does not wait may try for one item, or must leave what there is to the waiters.
    #[inline(always)]
    pub(crate) fn is_turn_of_newcomer<E: End>(&self, supply: &dyn Supply) -> bool {
        !E::line(self).is_in_order() || self.has_spare_item::<E>(supply)
    }

    #[inline(never)]
    fn has_spare_item<E: End>(&self, supply: &dyn Supply) -> bool {
        // As in `try_now`.
        fence(SeqCst);
        match E::line(self).turn(&Waiter::new(Role::InTurn), supply, 1, self.most_left::<E>()) {
            Turn::Take(_) => return true,
            Turn::GiveWay => _ = E::line(self).give_way_once(false),
            Turn::Wait => self.found_nothing::<E>(supply),
        }
        false
    }

    /// Wakes the other side, for which a call of this one has just made so many items.
    #[inline(always)]
    pub(crate) fn announce<E: End>(&self, count: usize, supply: &dyn Supply) {
        if E::Other::line(self).may_be_asleep() {
            if count == 1 {
                self.wake_one::<E>(supply)
            } else {
                self.wake_several::<E>(count, supply)
            }
        }
    }

    #[inline(never)]
    fn wake_one<E: End>(&self, supply: &dyn Supply) {
        self.wake_other_side::<E>(1, supply);
    }

    #[inline(never)]
    fn wake_several<E: End>(&self, count: usize, supply: &dyn Supply) {
        self.wake_other_side::<E>(count, supply);
    }

    #[inline(always)]
    fn wake_other_side<E: End>(&self, count: usize, supply: &dyn Supply) {
        E::Other::line(self).sleepers.wake(count);
        if E::line(self).may_be_asleep() {
            self.rouse::<E>(supply, SEATS);
        }
    }

    /// For a close.
    pub(crate) fn wake_all(&self) {
        self.receivers.wake(usize::MAX);
        self.senders.wake(usize::MAX);
    }

    /// Whether some of this side sleep beside what they wait for.
    #[inline(always)]
    pub(crate) fn is_overlooked<E: End>(&self, supply: &dyn Supply) -> bool {
        E::line(self).sleepers.has_sleepers() && supply.available(E::SIDE) != 0
    }

    /// For a call that has found nothing, and will not look again.
    #[inline(always)]
    pub(crate) fn found_nothing<E: End>(&self, supply: &dyn Supply) {
        if E::Other::line(self).sleepers.has_sleepers() {
            self.remind_once::<E>(supply);
        }
    }

    #[inline(never)]
    fn remind_once<E: End>(&self, supply: &dyn Supply) {
        if self.is_overlooked::<E::Other>(supply) && supply.available(E::SIDE) == 0 {
            let other = E::Other::line(self);
            other.remind(other.sleepers.all_if_few(1));
        }
    }

    /// For a call that has woken some of the other side, and leaves. If this side sleeps too, no call may be left to
    /// remind the other, so this wakes one.
    ///
    /// That one may be neglected too. So beside an empty channel it wakes the smaller side: up to `most` of it, which
    /// is a constant where this is common.
    #[inline(never)]
    pub(crate) fn rouse<E: End>(&self, supply: &dyn Supply, most: usize) {
        let (own, other) = (E::line(self), E::Other::line(self));
        if !(own.may_be_asleep() && self.is_overlooked::<E::Other>(supply)) {
            return;
        }
        if E::SIDE == Side::Senders
            || supply.has_work_in_progress()
            || supply.available(E::SIDE) != 0
        {
            own.wake(1);
        } else if own.waiters() <= other.waiters().min(most) || other.remind(most) {
            own.wake(most);
        }
    }
}
