//! Every capacity above 0: the queue, and the wake-ups that go with its changes.

mod waiting;

use super::lines::{self, Receiving};
use super::queue::{Closed, Drawn, Miss, RawQueue, Vacant, Won};
use super::unwind::Afterwards;
use super::wait::{Caller, Side, Step, Turn};
use super::{Flavour, Lines, RecvWait, Refused, SendWait};
use super::{queue, wait};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use waiting::stop_collecting;

pub(in super::super) struct Buffered<T>(pub(in super::super) RawQueue<T>);

/// What the first try of a receive comes to.
pub(in super::super) enum Quick<'a, T> {
    Taken(Taken<'a, T>),
    /// The message is in the place that the caller gave, unless the channel is closed and empty.
    Over,
    Empty,
}

impl<T> Quick<'_, T> {
    #[inline(always)]
    pub(in super::super) fn of(outcome: Result<(), Vacant>) -> Self {
        if outcome == Err(Vacant::Empty) { Self::Empty } else { Self::Over }
    }
}

/// A message that a receive has won, and must take.
#[must_use]
pub(in super::super) struct Taken<'a, T> {
    won: Won<'a, T>,
    buffered: &'a Buffered<T>,
    lines: &'a Lines,
}

impl<T> Taken<'_, T> {
    /// Puts the message straight into the call's result, so that a large one is copied only once.
    #[inline(always)]
    pub(in super::super) fn wrap<R>(self, wrap: impl FnOnce(T) -> R) -> R {
        let Self { won, buffered, lines } = self;
        let _announce = Afterwards(
            #[inline(always)]
            move || {
                buffered.announce_room(lines, 1);
            },
        );
        won.take_as(wrap)
    }
}

impl<T> Buffered<T> {
    /// A receive that does not wait.
    #[inline(always)]
    pub(in super::super) fn take<'a>(
        &'a self,
        lines: &'a Lines,
        message: &mut Option<T>,
    ) -> Quick<'a, T> {
        match self.0.win() {
            Ok(won) => Quick::Taken(Taken { won, buffered: self, lines }),
            Err(Miss::Vacant(vacant)) => Quick::of(Err(vacant)),
            Err(Miss::Drawn(drawn)) => Quick::of(self.take_drawn(lines, drawn, message)),
        }
    }

    #[inline(never)]
    fn take_drawn(
        &self,
        lines: &Lines,
        drawn: Drawn,
        message: &mut Option<T>,
    ) -> Result<(), Vacant> {
        self.0.go_on(drawn, message)?;
        self.announce_room(lines, 1);
        Ok(())
    }

    /// The first try of a receive that can wait, in a line that is free.
    #[inline(always)]
    pub(in super::super) fn recv_at_once<'a>(
        &'a self,
        lines: &'a Lines,
        message: &mut Option<T>,
    ) -> Quick<'a, T> {
        match lines.spinner.is_streaming(Side::Receivers) && self.0.known_len() == 0 {
            true => Quick::of(self.recv_and_gather(lines, message)),
            false => self.take(lines, message),
        }
    }

    #[inline(never)]
    fn recv_and_gather(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Vacant> {
        self.try_recv(lines, message).inspect(|()| self.let_gather(lines, Side::Receivers, 0))
    }

    /// The first try of a send that can wait. Returns whether the send is over, in which case the message
    /// is still here only if the channel is closed.
    #[inline(always)]
    pub(in super::super) fn send_at_once(&self, lines: &Lines, message: &mut Option<T>) -> bool {
        if lines.senders.is_in_order() || lines.spinner.is_streaming(Side::Senders) {
            return self.send_with_care(lines, message);
        }
        self.send_now(lines, message) != Err(Refused::Full)
    }

    #[inline(always)]
    fn send_now(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Refused> {
        self.0.try_enqueue(message)?;
        lines.receivers.wake(1);
        Ok(())
    }

    /// For a receive that has freed this many slots.
    #[inline(always)]
    fn announce_room(&self, lines: &Lines, slots: usize) {
        if lines.senders.may_be_asleep() {
            self.wake_senders(lines, slots);
        }
    }

    #[inline(never)]
    fn wake_senders(&self, lines: &Lines, slots: usize) {
        lines.senders.wake_for(slots);
        if lines.receivers.may_be_asleep() {
            lines.rouse(self, false);
        }
    }

    #[inline(never)]
    fn send_with_care(&self, lines: &Lines, message: &mut Option<T>) -> bool {
        let (line, known) = (&lines.senders, self.0.known_room());
        if known > line.most_waiters() {
            return self.try_send(lines, message) != Err(Refused::Full);
        }
        let to_leave = line.newcomer_must_leave(self.capacity());
        let must_look = known <= to_leave;
        if must_look && to_leave != 0 && self.0.learn_room() <= to_leave {
            return false;
        }
        let is_over = self.try_send(lines, message) != Err(Refused::Full);
        if must_look && is_over && lines.spinner.is_streaming(Side::Senders) {
            self.let_gather(lines, Side::Senders, to_leave);
        }
        is_over
    }

    /// Sends up to `most` from the front.
    fn send_some(
        &self,
        lines: &Lines,
        messages: &mut VecDeque<T>,
        most: usize,
    ) -> Result<(), Refused> {
        let before = messages.len();
        let outcome = self.0.try_enqueue_many(messages, before.min(most));
        if messages.len() != before {
            lines.receivers.wake(before - messages.len());
        }
        outcome
    }
}

impl<T> Flavour<T> for Buffered<T> {
    #[inline(never)]
    fn try_send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Refused> {
        self.send_now(lines, message)
    }

    fn newcomers_turn(&self, lines: &Lines, side: Side) -> Turn {
        lines.newcomers_turn(side, self)
    }

    fn try_send_many(&self, lines: &Lines, messages: &mut VecDeque<T>) -> Result<(), Refused> {
        self.send_some(lines, messages, usize::MAX)
    }

    fn force_send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed> {
        if self.capacity().is_none() {
            return self.try_send(lines, message).map_err(|_| Closed);
        }
        self.0.force_enqueue(message)?;
        if message.is_some() {
            self.announce_room(lines, 1);
        }
        lines.receivers.wake(1);
        Ok(())
    }

    fn try_reserve(&self, _: &Lines, count: usize) -> Result<(), Refused> {
        self.0.reserve(count..=count).map(drop)
    }

    fn send_reserved(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed> {
        self.0.enqueue_reserved(message)?;
        lines.receivers.wake(1);
        Ok(())
    }

    #[inline(never)]
    fn unreserve(&self, lines: &Lines, count: usize) {
        if count != 0 {
            self.0.unreserve(count);
            lines.senders.wake(count);
            lines.rouse(self, true);
        }
    }

    #[inline(never)]
    fn try_recv(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Vacant> {
        match self.take(lines, message) {
            Quick::Taken(taken) => taken.wrap(|it| *message = Some(it)),
            Quick::Over if message.is_none() => return Err(Vacant::Closed),
            Quick::Over => {}
            Quick::Empty => return Err(Vacant::Empty),
        }
        Ok(())
    }

    fn try_recv_many(
        &self,
        lines: &Lines,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, Vacant> {
        self.0.dequeue_many(buffer, limit).inspect(|&count| self.announce_room(lines, count))
    }

    #[inline]
    fn found_empty(&self, lines: &Lines) {
        if lines.senders.may_be_asleep() {
            lines.remind_senders(self);
        }
    }

    #[inline(always)]
    fn poll_send(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        self.wait_for_room(lines, wait, caller, 1, |_| self.try_send(lines, message)).map(drop)
    }

    fn poll_try_send(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        self.poll_send(lines, wait, caller, message)
    }

    fn poll_send_many(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        messages: &mut VecDeque<T>,
    ) -> Step<Result<(), Closed>> {
        if messages.is_empty() {
            return Step::Ready(self.0.check_open());
        }
        // Each part is a wait of its own, so a long batch takes turns with other senders.
        loop {
            let before = messages.len();
            let send_some = |most| match self.send_some(lines, messages, most) {
                Err(Refused::Full) if messages.len() < before => Ok(()),
                outcome => outcome,
            };
            match self.wait_for_room(lines, wait, caller, 1, send_some) {
                Step::Ready(Ok(())) if !messages.is_empty() => {}
                step => return step,
            }
        }
    }

    fn poll_reserve(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        count: usize,
    ) -> Step<Result<(), Closed>> {
        if count == 0 {
            return Step::Ready(self.0.check_open());
        }
        let missing = count - wait.held as usize;
        match self.wait_for_room(lines, wait, caller, missing, |_| self.try_reserve(lines, missing))
        {
            Step::Ready(outcome) => {
                let held = stop_collecting(lines, wait);
                Step::Ready(outcome.inspect_err(|Closed| self.unreserve(lines, held)))
            }
            _ if count > 1 && self.collect_permits(lines, wait, count) => {
                stop_collecting(lines, wait);
                wait.waiter.finish(&lines.senders);
                Step::Ready(Ok(()))
            }
            step => step,
        }
    }

    fn cancel_send(&self, lines: &Lines, wait: &mut SendWait, _: impl FnOnce(T)) {
        if wait.waiter.cancel(&lines.senders) {
            lines.rouse(self, true);
        }
        self.unreserve(lines, stop_collecting(lines, wait));
    }

    #[inline(always)]
    fn poll_recv(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        self.wait::<Receiving>(lines, &mut wait.waiter, caller, 1, |_| {
            self.try_recv(lines, message) != Err(Vacant::Empty)
        })
    }

    fn poll_recv_many(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Step<usize> {
        let mut count = 0;
        let step = self.wait::<Receiving>(lines, &mut wait.waiter, caller, 1, |most| {
            let outcome = self.try_recv_many(lines, buffer, limit.min(most));
            outcome.map(|taken| count = taken) != Err(Vacant::Empty)
        });
        if (1..limit).contains(&count)
            && lines.spinner.is_streaming(Side::Receivers)
            && self.0.cells() != 0
        {
            // It emptied the channel and more has come already, so the next batch is worth a moment.
            lines.spinner.let_gather(Side::Receivers, lines.stride.into(), || true);
        }
        step.map(|()| count)
    }

    fn cancel_recv(&self, lines: &Lines, wait: &mut RecvWait, _: impl FnOnce(T)) {
        let has_passed_on = wait.waiter.cancel(&lines.receivers);
        // It may have been the one to remind the senders.
        if lines.senders.may_be_asleep() && self.0.cells() == 0 {
            lines.remind_senders(self);
            lines.rouse(self, has_passed_on);
        }
    }

    #[inline]
    fn close(&self) -> bool {
        self.0.close()
    }

    #[inline]
    fn is_closed(&self) -> bool {
        self.0.is_closed()
    }

    #[inline]
    fn is_exhausted(&self) -> bool {
        self.0.is_exhausted()
    }

    fn len(&self) -> usize {
        self.0.len()
    }

    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    #[inline(always)]
    fn capacity(&self) -> Option<usize> {
        self.0.capacity()
    }

    #[inline]
    fn free_slots(&self) -> Option<usize> {
        self.capacity().map(|_| self.0.room())
    }
}
