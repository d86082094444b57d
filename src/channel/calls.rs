//! One poll of each call that may wait, for futures, streams and sinks alike: the budget, a first try,
//! and a step of the wait. Most calls end at the first try, so the rest is out of line.

use super::coop::budgeted;
use super::flavour::{RecvWait, SendWait};
use super::queue::{Closed, Vacant};
use super::shared::Channel;
use super::wait::poll_step;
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

    /// Ready when the send is over. If the message is still here then, the channel is closed.
    #[inline]
    pub(crate) fn send(
        &self,
        wait: &mut SendWait,
        cx: &mut Context<'_>,
        message: &mut Option<T>,
    ) -> Poll<()> {
        self.budgeted(cx, |cx| match !wait.is_waiting() && self.send_at_once(message) {
            true => Poll::Ready(()),
            false => self.wait_to_send(wait, cx, message),
        })
    }

    #[inline(never)]
    fn wait_to_send(
        &self,
        wait: &mut SendWait,
        cx: &Context<'_>,
        message: &mut Option<T>,
    ) -> Poll<()> {
        poll_step(cx, |caller| self.poll_send(wait, caller, message))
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

    /// `None` means closed and empty.
    #[inline]
    pub(crate) fn recv(&self, wait: &mut RecvWait, cx: &mut Context<'_>) -> Poll<Option<T>> {
        self.budgeted(cx, |cx| {
            if !wait.is_waiting() {
                match self.recv_at_once() {
                    Err(Vacant::Empty) => {}
                    outcome => return Poll::Ready(outcome.ok()),
                }
            }
            let mut message = None;
            ready!(self.wait_to_recv(wait, cx, &mut message));
            Poll::Ready(message)
        })
    }

    #[inline(never)]
    fn wait_to_recv(
        &self,
        wait: &mut RecvWait,
        cx: &Context<'_>,
        message: &mut Option<T>,
    ) -> Poll<()> {
        poll_step(cx, |caller| self.poll_recv(wait, caller, message))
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
