//! Both lines of a channel, and what a call of one side does for the other.
//!
//! A waiter that has been woken may never be polled, while those behind it sleep beside its item. So a
//! call that has to wait for that side *reminds* it, and does not sleep while any of them still does.

use super::sync::AtomicBool;
use super::tuning::{SEATS, SPIN_GAP};
use super::wait::{
    Alarm, Caller, Direct, Line, Listening, Side, Spinner, Step, Supply, Turn, Waiter,
};

#[repr(C)]
pub(crate) struct Lines {
    /// For a message.
    pub(in super::super) receivers: Line<Listening>,
    pub(super) spinner: Spinner,
    /// A reservation holds some of its slots, and waits for the rest.
    pub(super) is_collecting: AtomicBool,
    pub(in super::super) is_cooperative: bool,
    /// The pauses that let a batch gather, without the other side running out of capacity.
    pub(super) stride: u8,
    /// For room.
    pub(in super::super) senders: Line<Direct>,
}

/// One side's view of the lines.
pub(crate) trait End {
    type Alarm: Alarm;
    type OtherAlarm: Alarm;
    const SIDE: Side;
    const OTHER: Side;

    fn lines(lines: &Lines) -> (&Line<Self::Alarm>, &Line<Self::OtherAlarm>);
}

pub(crate) struct Receiving;
pub(crate) struct Sending;

impl End for Receiving {
    type Alarm = Listening;
    type OtherAlarm = Direct;
    const SIDE: Side = Side::Receivers;
    const OTHER: Side = Side::Senders;

    #[inline(always)]
    fn lines(lines: &Lines) -> (&Line<Listening>, &Line<Direct>) {
        (&lines.receivers, &lines.senders)
    }
}

impl End for Sending {
    type Alarm = Direct;
    type OtherAlarm = Listening;
    const SIDE: Side = Side::Senders;
    const OTHER: Side = Side::Receivers;

    #[inline(always)]
    fn lines(lines: &Lines) -> (&Line<Direct>, &Line<Listening>) {
        (&lines.senders, &lines.receivers)
    }
}

impl Lines {
    #[inline]
    pub(in super::super) fn new(
        capacity: Option<usize>,
        may_spin: bool,
        is_cooperative: bool,
    ) -> Self {
        Self {
            receivers: Line::new(Side::Receivers),
            spinner: Spinner::new(may_spin),
            is_collecting: AtomicBool::new(false),
            is_cooperative,
            stride: capacity.map_or(SPIN_GAP, |capacity| capacity.div_ceil(2).min(SPIN_GAP)) as u8,
            senders: Line::new(Side::Senders),
        }
    }

    /// The turn of a call that wants one item and will not wait. Giving way counts as a look.
    pub(super) fn newcomers_turn(&self, side: Side, supply: &dyn Supply) -> Turn {
        fn turn<A: Alarm>(line: &Line<A>, supply: &dyn Supply) -> Turn {
            let turn = line.turn((None, false), supply, 1);
            if turn == Turn::GiveWay {
                line.give_way(false);
            }
            turn
        }

        match side {
            Side::Receivers => turn(&self.receivers, supply),
            Side::Senders => turn(&self.senders, supply),
        }
    }

    /// Whether some of the other side sleep beside what they wait for.
    #[inline(always)]
    pub(super) fn is_other_side_overlooked<E: End>(&self, supply: &dyn Supply) -> bool {
        E::lines(self).1.has_sleepers() && supply.available(E::OTHER) != 0
    }

    /// Whether a receive that has found no message has nothing to do but to sleep, and no company.
    #[inline(always)]
    pub(in super::super) fn is_quiet(&self) -> bool {
        !(self.receivers.may_be_asleep()
            || self.senders.may_be_asleep()
            || self.spinner.is_worth_it())
    }

    /// The first step of a call that has found too little. It is ready if there is more by now, and the
    /// wait has then begun.
    #[inline(always)]
    pub(super) fn begin_wait<E: End>(
        &self,
        waiter: &mut Waiter<E::Alarm>,
        caller: Caller<'_>,
        supply: &dyn Supply,
        wanted: usize,
    ) -> Step {
        let (line, other) = E::lines(self);
        let spins = self.spinner.is_worth_it();
        if spins || other.may_be_asleep() {
            if let Some(step) = self.linger::<E>(spins, caller, supply, wanted) {
                waiter.begin();
                return step;
            }
        }
        if line.seems_occupied() {
            waiter.arm(line, caller.waker);
        } else {
            waiter.arm_alone(line, caller.waker);
        }
        if supply.available(E::SIDE) < wanted {
            self.fall_asleep::<E>(supply)
        } else {
            Step::Ready(())
        }
    }

    /// The same, compiled once for all calls and types of message.
    #[inline(never)]
    pub(super) fn begin_any_wait<E: End>(
        &self,
        waiter: &mut Waiter<E::Alarm>,
        caller: Caller<'_>,
        supply: &dyn Supply,
        wanted: usize,
    ) -> Step {
        self.begin_wait::<E>(waiter, caller, supply, wanted)
    }

    /// The two ways to do without a place in the line: spinning, and one look while the other side is
    /// about to run.
    #[inline(never)]
    fn linger<E: End>(
        &self,
        spins: bool,
        caller: Caller<'_>,
        supply: &dyn Supply,
        wanted: usize,
    ) -> Option<Step> {
        let has_rivals = E::lines(self).0.seems_occupied();
        if spins
            && self.spinner.spin((E::SIDE, self.stride.into()), has_rivals, caller, supply, wanted)
        {
            return Some(Step::Ready(()));
        }
        // Without a place, it would pass those who have one.
        let may_look = !caller.is_thread && !has_rivals;
        (may_look && self.remind_other_side::<E>(supply)).then_some(Step::Yielded)
    }

    /// For a new call in a line that is in order, which may spin until there is more than it must leave.
    #[inline(never)]
    pub(super) fn spin_for_turn<E: End>(
        &self,
        caller: Caller<'_>,
        supply: &dyn Supply,
        wanted: usize,
    ) {
        let needed =
            wanted.saturating_add(E::lines(self).0.newcomer_must_leave(supply.slots(E::SIDE)));
        let can_be = supply.slots(E::SIDE).is_none_or(|slots| needed <= slots);
        if can_be && supply.available(E::SIDE) < needed && self.spinner.is_worth_it() {
            self.spinner.spin((E::SIDE, self.stride.into()), true, caller, supply, needed);
        }
    }

    /// Returns whether the caller must look again.
    #[inline(never)]
    fn remind_other_side<E: End>(&self, supply: &dyn Supply) -> bool {
        self.is_other_side_overlooked::<E>(supply) && E::lines(self).1.remind(0)
    }

    /// The last step of a call whose waker is set.
    #[inline(always)]
    pub(super) fn fall_asleep<E: End>(&self, supply: &dyn Supply) -> Step {
        match E::lines(self).1.may_be_asleep() && self.remind_other_side::<E>(supply) {
            true => Step::Yielded,
            false => Step::Parked,
        }
    }

    /// For a receiver that has found no message, and will not look again.
    #[inline(never)]
    pub(super) fn remind_senders(&self, supply: &dyn Supply) {
        if self.is_other_side_overlooked::<Receiving>(supply) {
            self.senders.remind(self.senders.all_if_few(1));
        }
    }

    /// For a call that has freed a slot, or left a wait. If both sides now sleep beside an empty channel,
    /// no call is left to remind the senders. Any of the sleepers may be neglected, so this wakes the
    /// smaller side: all of it if `is_rare`, and otherwise enough to cost no more than a constant.
    #[inline(never)]
    pub(super) fn rouse(&self, supply: &dyn Supply, is_rare: bool) {
        let is_stalled = || {
            self.receivers.may_be_asleep()
                && supply.available(Side::Receivers) == 0
                && self.is_other_side_overlooked::<Receiving>(supply)
        };
        if !is_stalled() {
            return;
        }
        let (receivers, senders) = (self.receivers.waiters(), self.senders.waiters());
        let count = if is_rare { usize::MAX } else { SEATS };
        if receivers <= senders.min(count) {
            self.receivers.wake_all();
        } else if self.senders.remind(count) {
            self.receivers.wake(count);
        }
    }
}
