//! One poll of each call that may wait, for futures, streams and sinks alike: the budget, a first try,
//! and a step of the wait. Most calls end at the first try, so the rest is out of line.

use super::coop::budgeted;
use super::flavour::{RecvWait, Refused, SendWait};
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
    pub(super) fn budgeted<R>(
        &self,
        cx: &mut Context<'_>,
        poll: impl FnOnce(&mut Context<'_>) -> Poll<R>,
    ) -> Poll<R> {
        budgeted(self.is_cooperative(), cx, poll)
    }

    /// The usual end of a send, new or woken: room in a line that is free. Returns whether it is over.
    #[inline(always)]
    pub(super) fn send_quickly(&self, wait: &mut SendWait, message: &mut Option<T>) -> bool {
        let lines = &self.common().lines;
        let is_over = wait.may_try(lines) && self.send_at_once(message);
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
        self.budgeted(
            cx,
            #[inline(always)]
            |cx| match self.send_quickly(wait, message) {
                true => Poll::Ready(()),
                false => self.go_on_sending(wait, cx, message),
            },
        )
    }

    /// For a send whose quick try has failed.
    #[inline(always)]
    pub(super) fn wait_to_send(
        &self,
        wait: &mut SendWait,
        cx: &Context<'_>,
        message: &mut Option<T>,
    ) -> Poll<()> {
        ready!(poll_step(cx, |caller| self.begin_wait(wait, caller)));
        poll_step(cx, |caller| self.step_to_send(wait, caller, message))
    }

    #[inline(never)]
    fn go_on_sending(
        &self,
        wait: &mut SendWait,
        cx: &Context<'_>,
        message: &mut Option<T>,
    ) -> Poll<()> {
        self.wait_to_send(wait, cx, message)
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

    /// Like `try_send`, but reports `Full` if the room is a waiting sender's turn.
    #[inline(always)]
    pub(crate) fn try_send_in_turn(&self, message: &mut Option<T>) -> Result<(), Refused> {
        let is_free = !self.common().lines.senders.is_in_order();
        match is_free || matches!(self.newcomers_turn(Side::Senders), Turn::Take(_)) {
            true => self.try_send(message),
            false => Err(Refused::Full),
        }
    }

    /// Like `try_recv`, but reports `Empty` if the message is a waiting receiver's turn.
    pub(crate) fn try_recv_in_turn(&self) -> Result<T, Vacant> {
        match self.newcomers_turn(Side::Receivers) {
            Turn::Take(_) => self.try_recv(),
            _ => Err(Vacant::Empty),
        }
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
    pub(super) fn recv_quickly(&self, wait: &mut RecvWait) -> Result<T, Vacant> {
        let lines = &self.common().lines;
        if !wait.may_try(lines) {
            return Err(Vacant::Empty);
        }
        let outcome = self.recv_at_once();
        if !matches!(outcome, Err(Vacant::Empty)) {
            wait.end_after_try(lines);
        }
        outcome
    }

    /// `None` means closed and empty.
    #[inline]
    pub(crate) fn recv(&self, wait: &mut RecvWait, cx: &mut Context<'_>) -> Poll<Option<T>> {
        self.budgeted(
            cx,
            #[inline(always)]
            |cx| {
                match self.recv_quickly(wait) {
                    Err(Vacant::Empty) => {}
                    outcome => return Poll::Ready(outcome.ok()),
                }
                let mut message = None;
                ready!(self.go_on_receiving(wait, cx, &mut message));
                Poll::Ready(message)
            },
        )
    }

    /// For a receive whose quick try has failed.
    #[inline(always)]
    pub(super) fn wait_to_recv(
        &self,
        wait: &mut RecvWait,
        cx: &Context<'_>,
        message: &mut Option<T>,
    ) -> Poll<()> {
        ready!(poll_step(cx, |caller| self.begin_wait(wait, caller)));
        poll_step(cx, |caller| self.step_to_recv(wait, caller, message))
    }

    #[inline(never)]
    fn go_on_receiving(
        &self,
        wait: &mut RecvWait,
        cx: &Context<'_>,
        message: &mut Option<T>,
    ) -> Poll<()> {
        self.wait_to_recv(wait, cx, message)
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
        let is_over = message.is_some()
            || self.try_recv().map(|received| *message = Some(received)) != Err(Vacant::Empty);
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
