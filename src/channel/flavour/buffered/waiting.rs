//! How calls wait on a buffered channel: spinning, parking, reminding senders and collecting permits.

use super::queue::{Closed, Vacant};
use super::tuning::SPIN_GAP;
use super::wait::{Alarm, Caller, Line, Need, Side, Step, Waiter};
use super::{Buffered, Flavour, Lines, RecvWait, Refused, SendWait, Want};
use core::sync::atomic::Ordering::SeqCst;

impl<T> Buffered<T> {
    /// Whether senders sleep beside a free slot. The one that was woken for it may be neglected.
    #[inline(always)]
    pub(super) fn has_overlooked_senders(&self, lines: &Lines) -> bool {
        lines.senders.may_have_sleepers() && !self.is_full()
    }

    /// It is for a receiver that finds the channel empty to remind senders. If it is asleep already,
    /// it must look again.
    #[inline(never)]
    pub(super) fn alert_receiver(&self, lines: &Lines) {
        if lines.receivers.may_be_asleep()
            && self.has_overlooked_senders(lines)
            && !self.queue.may_have_value()
        {
            lines.receivers.wake(1);
        }
    }

    fn is_full(&self) -> bool {
        self.free_slots() == Some(0)
    }

    /// Long enough for a batch to gather, but not for the other side to run out of capacity.
    #[inline]
    pub(super) fn stride(&self) -> usize {
        self.capacity().map_or(SPIN_GAP, |capacity| capacity.div_ceil(2).min(SPIN_GAP))
    }

    /// A call that has just found too little to go on with, while it keeps up with another core, would
    /// look again at once. The two would then pass cache lines to and fro for every message.
    #[inline(never)]
    pub(super) fn let_gather(&self, lines: &Lines, side: Side) {
        let known = match side {
            Side::Receivers => self.queue.known_len(),
            Side::Senders => self.taken.known_room(),
        };
        if known < self.stride() / 2 {
            lines.spinner.let_gather(side, self.stride(), || match side {
                Side::Receivers => self.queue.promised() > known,
                Side::Senders => self.free_slots() > Some(known),
            });
        }
    }

    #[inline(always)]
    fn wait<A: Alarm>(
        &self,
        lines: &Lines,
        (side, line): (Side, &Line<A>),
        waiter: &mut Waiter<A>,
        caller: Caller<'_>,
        need: &mut impl Need,
    ) -> Step {
        // Spinning comes before the line, and so must not overtake a waiter that is starving.
        let may_spin = !waiter.is_waiting() && !line.has_starving() && !need.is_available();
        let has_rivals = || line.has_waiters();
        if may_spin
            && lines.spinner.is_worth_it(caller, has_rivals)
            && lines.spinner.spin(side, self.stride(), need)
        {
            return Step::Ready(());
        }
        waiter.poll(line, caller, need)
    }

    /// Waits until `attempt`, which needs `slots`, finds room or a closed channel.
    #[inline(always)]
    pub(super) fn wait_for_room(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        slots: usize,
        mut attempt: impl FnMut() -> Result<(), Refused>,
    ) -> Step<Result<(), Closed>> {
        let mut outcome = Ok(());
        let is_available =
            || self.free_slots().is_none_or(|free| free >= slots) || self.is_closed();
        let mut want = Want {
            attempt: || {
                outcome = attempt();
                outcome != Err(Refused::Full)
            },
            is_available,
            is_final: || self.is_closed(),
            is_due: || false,
        };
        self.wait(lines, (Side::Senders, &lines.senders), &mut wait.waiter, caller, &mut want)
            .map(|()| outcome.map_err(|_| Closed))
    }

    /// Waits until `attempt` finds a message or a closed channel.
    #[inline(always)]
    pub(super) fn wait_for_message(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        mut attempt: impl FnMut() -> Result<(), Vacant>,
    ) -> Step {
        let mut want = Want {
            attempt: || !self.queue.is_vacant() && attempt() != Err(Vacant::Empty),
            is_available: || !self.queue.is_vacant(),
            is_final: || self.is_closed(),
            // A sender that still waits beside an empty channel has been woken.
            is_due: || lines.senders.is_about_to_run(),
        };
        match self.wait(
            lines,
            (Side::Receivers, &lines.receivers),
            &mut wait.waiter,
            caller,
            &mut want,
        ) {
            Step::Parked if self.has_overlooked_senders(lines) && lines.senders.remind(true) => {
                Step::Yielded
            }
            step => step,
        }
    }

    /// A reservation of several slots could wait for ever for them to be free at once. So once it has
    /// priority it collects them one by one. Only one call at a time does, or two could take all.
    /// Returns whether it has enough.
    pub(super) fn collect_permits(&self, lines: &Lines, wait: &mut SendWait, count: usize) -> bool {
        let may_start =
            || wait.waiter.has_priority(&lines.senders) && !self.is_collecting.swap(true, SeqCst);
        if wait.held == 0 && (self.is_full() || !may_start()) {
            return false;
        }
        wait.held += self.take_permits(1..=count - wait.held).unwrap_or(0);
        if wait.held == 0 {
            self.is_collecting.store(false, SeqCst);
        }
        wait.held == count
    }

    /// Returns how many permits the call has collected.
    #[inline]
    pub(super) fn stop_collecting(&self, wait: &mut SendWait) -> usize {
        if wait.held != 0 {
            self.is_collecting.store(false, SeqCst);
        }
        core::mem::take(&mut wait.held)
    }
}
