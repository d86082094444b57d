//! One poll of each call that may wait, for futures, streams and sinks alike: the budget, a first try,
//! and a step of the wait. Most calls end at the first try, so the rest is out of line.

use super::coop::Budget;
use super::flavour::{End, Quick, RecvWait, Refused, SendWait, Wait};
use super::queue::{Closed, Vacant};
use super::shared::Channel;
use super::wait::{Caller, Side, Step, Turn, poll_step};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::mem;
use core::task::{Context, Poll, ready};

/// A vector's messages, in a form whose front is cheap to remove. Those left go back on drop.
pub(super) struct Batch<'a, T> {
    pub(super) unsent: VecDeque<T>,
    vector: &'a mut Vec<T>,
}

impl<'a, T> Batch<'a, T> {
    pub(super) fn new(vector: &'a mut Vec<T>) -> Self {
        Self { unsent: mem::take(vector).into(), vector }
    }
}

impl<T> Drop for Batch<'_, T> {
    fn drop(&mut self) {
        *self.vector = mem::take(&mut self.unsent).into();
    }
}

impl<T> Channel<T> {
    #[inline(always)]
    pub(super) fn budget(&self, cx: &mut Context<'_>) -> Poll<Budget> {
        Budget::ask(self.is_cooperative(), cx)
    }

    #[inline(always)]
    pub(super) fn budgeted<R>(
        &self,
        cx: &mut Context<'_>,
        poll: impl FnOnce(&mut Context<'_>) -> Poll<R>,
    ) -> Poll<R> {
        let budget = ready!(self.budget(cx));
        let outcome = ready!(poll(cx));
        budget.spend();
        Poll::Ready(outcome)
    }

    /// The usual way to begin a wait. It is ready if the call should take its next step at once.
    #[inline(always)]
    pub(super) fn begin_wait<E: End>(&self, wait: &mut Wait<E>, cx: &Context<'_>) -> Poll<()> {
        let Some((buffered, lines)) = self.buffered() else { return Poll::Ready(()) };
        poll_step(
            cx,
            #[inline(always)]
            |caller| wait.begin(lines, caller, buffered),
        )
    }

    /// The first try of a new send. Returns whether it is over.
    #[inline(always)]
    pub(super) fn send_at_once(&self, message: &mut Option<T>) -> bool {
        let Some((buffered, lines)) = self.buffered() else { return false };
        buffered.send_at_once(lines, message)
    }

    /// The first try of a new receive.
    #[inline(always)]
    pub(super) fn recv_at_once(&self, message: &mut Option<T>) -> Quick<'_, T> {
        match self.buffered().filter(|(_, lines)| !lines.receivers.is_in_order()) {
            Some((buffered, lines)) => buffered.recv_at_once(lines, message),
            None => Quick::Empty,
        }
    }

    /// The usual end of a send, new or woken: room in a line that is free. Returns whether it is over.
    #[inline(always)]
    pub(super) fn send_quickly(&self, wait: &mut SendWait, message: &mut Option<T>) -> bool {
        let Some((buffered, lines)) = self.buffered() else { return false };
        let is_over = wait.may_try(lines) && buffered.send_at_once(lines, message);
        if is_over {
            wait.end_after_try(lines);
        }
        is_over
    }

    /// Ready when the send is over. If the message is still here then, the channel is closed.
    #[inline]
    pub(crate) fn send(
        &self,
        wait: &mut SendWait,
        cx: &mut Context<'_>,
        message: &mut Option<T>,
    ) -> Poll<()> {
        let budget = ready!(self.budget(cx));
        if !self.send_quickly(wait, message) {
            ready!(self.go_on_sending(wait, cx, message));
        }
        budget.spend();
        Poll::Ready(())
    }

    /// For a send whose quick try has failed.
    #[inline(never)]
    fn go_on_sending(
        &self,
        wait: &mut SendWait,
        cx: &Context<'_>,
        message: &mut Option<T>,
    ) -> Poll<()> {
        ready!(self.begin_wait(wait, cx));
        poll_step(cx, |caller| self.step_to_send(wait, caller, message))
    }

    #[inline(never)]
    pub(crate) fn step_to_send(
        &self,
        wait: &mut SendWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        self.poll_send(wait, caller, message)
    }

    /// Ends a send's wait, with a try that gives way to nobody. Returns whether the send is over.
    pub(super) fn send_last(&self, wait: &mut SendWait, message: &mut Option<T>) -> bool {
        self.stop_sending(wait, |unsent| *message = Some(unsent));
        message.is_none() || self.try_send(message) != Err(Refused::Full)
    }

    /// A send that does not wait.
    #[inline(always)]
    pub(crate) fn try_send_or<E>(
        &self,
        message: T,
        error: impl FnOnce(Refused, T) -> E,
    ) -> Result<(), E> {
        let Some((buffered, lines)) = self.buffered() else {
            let mut message = Some(message);
            let outcome = self.try_send(&mut message);
            return outcome
                .err()
                .zip(message)
                .map_or(Ok(()), |(refused, it)| Err(error(refused, it)));
        };
        buffered.0.try_enqueue_or(message, error)?;
        lines.receivers.wake(1);
        Ok(())
    }

    /// Whether a send that will not wait may try, or the room is a waiting sender's turn.
    #[inline(always)]
    pub(crate) fn may_send_in_turn(&self) -> bool {
        !self.common().lines.senders.is_in_order()
            || matches!(self.newcomers_turn(Side::Senders), Turn::Take(_))
    }

    /// The same for a receive.
    pub(crate) fn may_recv_in_turn(&self) -> bool {
        matches!(self.newcomers_turn(Side::Receivers), Turn::Take(_))
    }

    pub(super) fn send_many(
        &self,
        wait: &mut SendWait,
        cx: &mut Context<'_>,
        messages: &mut VecDeque<T>,
    ) -> Poll<Result<(), Closed>> {
        self.budgeted(cx, |cx| poll_step(cx, |caller| self.poll_send_many(wait, caller, messages)))
    }

    /// On success the caller holds `count` permits, as from `try_reserve`.
    pub(super) fn reserve(
        &self,
        wait: &mut SendWait,
        cx: &mut Context<'_>,
        count: usize,
    ) -> Poll<Result<(), Closed>> {
        self.budgeted(cx, |cx| poll_step(cx, |caller| self.poll_reserve(wait, caller, count)))
    }

    pub(super) fn can_ever_hold(&self, count: usize) -> bool {
        self.capacity().is_none_or(|capacity| count <= capacity.min(isize::MAX as usize))
    }

    /// Cancels a send or reservation, if it is waiting.
    #[inline]
    pub(crate) fn stop_sending(&self, wait: &mut SendWait, give_back: impl FnOnce(T)) {
        if wait.is_waiting() {
            self.cancel_send(wait, give_back);
        }
    }

    /// The usual end of a receive, new or woken: a message in a line that is free.
    #[inline(always)]
    pub(super) fn recv_quickly(
        &self,
        wait: &mut RecvWait,
        message: &mut Option<T>,
    ) -> Quick<'_, T> {
        let Some((buffered, lines)) = self.buffered() else { return Quick::Empty };
        if !wait.may_try(lines) {
            return Quick::Empty;
        }
        let outcome = buffered.recv_at_once(lines, message);
        if !matches!(outcome, Quick::Empty) {
            wait.end_after_try(lines);
        }
        outcome
    }

    /// A receive that does not wait.
    #[inline(always)]
    pub(crate) fn try_recv_or<E>(&self, error: impl FnOnce(Vacant) -> E) -> Result<T, E> {
        let mut message = None;
        let outcome = match self.buffered() {
            Some((buffered, lines)) => buffered.take(lines, &mut message),
            None => Quick::of(self.try_recv(&mut message)),
        };
        match outcome {
            Quick::Taken(taken) => taken.wrap(Ok),
            Quick::Over => message.ok_or_else(|| error(Vacant::Closed)),
            Quick::Empty => {
                self.found_empty();
                Err(error(Vacant::Empty))
            }
        }
    }

    /// `wrap` makes the call's result, from `None` if the channel is closed and empty.
    #[inline(always)]
    pub(crate) fn recv<R>(
        &self,
        wait: &mut RecvWait,
        cx: &mut Context<'_>,
        wrap: impl FnOnce(Option<T>) -> R,
    ) -> Poll<R> {
        let budget = ready!(self.budget(cx));
        let mut message = None;
        match self.recv_quickly(wait, &mut message) {
            Quick::Taken(taken) => {
                budget.spend();
                return taken.wrap(|message| Poll::Ready(wrap(Some(message))));
            }
            Quick::Empty => ready!(self.go_on_receiving(wait, cx, &mut message)),
            Quick::Over => {}
        }
        budget.spend();
        Poll::Ready(wrap(message))
    }

    /// For a receive whose quick try has failed.
    #[inline(never)]
    fn go_on_receiving(
        &self,
        wait: &mut RecvWait,
        cx: &Context<'_>,
        message: &mut Option<T>,
    ) -> Poll<()> {
        ready!(self.begin_wait(wait, cx));
        poll_step(cx, |caller| self.step_to_recv(wait, caller, message))
    }

    #[inline(never)]
    pub(crate) fn step_to_recv(
        &self,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        self.poll_recv(wait, caller, message)
    }

    /// Ends a receive's wait, with a try that gives way to nobody. Returns whether the receive is over.
    pub(super) fn recv_last(&self, wait: &mut RecvWait, message: &mut Option<T>) -> bool {
        if wait.is_waiting() {
            self.cancel_recv(wait, |served| *message = Some(served));
        }
        let is_over = message.is_some() || self.try_recv(message) != Err(Vacant::Empty);
        if !is_over {
            self.found_empty();
        }
        is_over
    }

    /// 0 means closed and empty, or a limit of 0.
    pub(super) fn recv_many(
        &self,
        wait: &mut RecvWait,
        cx: &mut Context<'_>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Poll<usize> {
        self.budgeted(cx, |cx| match limit {
            0 => Poll::Ready(0),
            _ => poll_step(cx, |caller| self.poll_recv_many(wait, caller, buffer, limit)),
        })
    }

    /// Cancels a task's receive, if it is waiting. Only a blocked thread is ever served meanwhile.
    #[inline]
    pub(crate) fn stop_receiving(&self, wait: &mut RecvWait) {
        if wait.is_waiting() {
            self.cancel_recv(wait, |_| unreachable!("a task has no entry"));
        }
    }
}
