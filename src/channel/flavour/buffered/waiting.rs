//! How calls wait on a buffered channel, and how a reservation collects its permits.

use super::lines::{End, Sending};
use super::queue::Closed;
use super::wait::{Caller, Side, Step, Supply, Waiter};
use super::{Buffered, Flavour, Lines, Refused, SendWait};
use core::sync::atomic::Ordering::SeqCst;

impl<T> Supply for Buffered<T> {
    #[inline(always)]
    fn available(&self, side: Side) -> usize {
        match side {
            Side::Receivers => self.0.cells(),
            Side::Senders => self.room_unless_closed(),
        }
    }

    fn slots(&self, side: Side) -> Option<usize> {
        self.capacity().filter(|_| side == Side::Senders)
    }
}

impl<T> Buffered<T> {
    #[inline(never)]
    fn room_unless_closed(&self) -> usize {
        self.free_slots().filter(|_| !self.is_closed()).unwrap_or(usize::MAX)
    }

    /// A call that has just found too little to go on with, while it keeps up with another core, would
    /// look again at once. The two would then pass cache lines to and fro for every message.
    #[inline(never)]
    pub(super) fn let_gather(&self, lines: &Lines, side: Side, to_leave: usize) {
        let (known, stride) = (self.known(side), usize::from(lines.stride));
        if known < to_leave + stride / 2 {
            lines.spinner.let_gather(side, stride, || self.available(side) > known);
        }
    }

    /// The items that this side knows of, without a look at the other.
    #[inline(never)]
    pub(super) fn known(&self, side: Side) -> usize {
        match side {
            Side::Receivers => self.0.known_len(),
            Side::Senders => self.0.known_room(),
        }
    }

    /// Waits for `wanted` items. `attempt` is told the most that it may take, and says if the wait is over.
    #[inline(always)]
    pub(super) fn wait<E: End>(
        &self,
        lines: &Lines,
        waiter: &mut Waiter<E::Alarm>,
        caller: Caller<'_>,
        wanted: usize,
        attempt: impl FnMut(usize) -> bool,
    ) -> Step {
        if !waiter.is_waiting() {
            let line = E::lines(lines).0;
            if line.is_in_order() {
                lines.spin_for_turn::<E>(caller, self, wanted);
            } else if self.available(E::SIDE) < wanted {
                match lines.begin_any_wait::<E>(waiter, caller, self, wanted) {
                    Step::Ready(()) => {}
                    step => return step,
                }
            }
        }
        match waiter.poll(E::lines(lines).0, caller, self, wanted, attempt) {
            Step::Parked => lines.fall_asleep::<E>(self),
            step => step,
        }
    }

    /// Waits until `attempt`, which needs `slots`, finds room or a closed channel.
    #[inline(always)]
    pub(super) fn wait_for_room(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        slots: usize,
        mut attempt: impl FnMut(usize) -> Result<(), Refused>,
    ) -> Step<Result<(), Closed>> {
        let mut outcome = Ok(());
        let step = self.wait::<Sending>(lines, &mut wait.waiter, caller, slots, |most| {
            outcome = attempt(most);
            outcome != Err(Refused::Full)
        });
        step.map(|()| outcome.map_err(|_| Closed))
    }

    /// A reservation of several slots could wait for ever for them to be free at once. So once it has a
    /// claim it collects them one by one. Only one call at a time does, or two could take all.
    /// Returns whether it has enough.
    pub(super) fn collect_permits(&self, lines: &Lines, wait: &mut SendWait, count: usize) -> bool {
        let may_start =
            || wait.waiter.has_claim(&lines.senders) && !lines.is_collecting.swap(true, SeqCst);
        if wait.held == 0 && (self.free_slots() == Some(0) || !may_start()) {
            return false;
        }
        wait.held += self.0.reserve(1..=count - wait.held as usize).unwrap_or(0) as u64;
        if wait.held == 0 {
            lines.is_collecting.store(false, SeqCst);
        }
        wait.held == count as u64
    }
}

/// Returns how many permits the call has collected.
#[inline]
pub(super) fn stop_collecting(lines: &Lines, wait: &mut SendWait) -> usize {
    if wait.held != 0 {
        lines.is_collecting.store(false, SeqCst);
    }
    core::mem::take(&mut wait.held) as usize
}
