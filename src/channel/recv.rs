//! The futures of a receive and of a batch. Polling one again after it has completed starts the call anew.

use super::cancel::CancelOnDrop;
use super::coop::budgeted;
use super::debug::opaque_debug;
use super::error::{RecvError, RecvTimeoutError};
use super::flavour::RecvWait;
use super::shared::Channel;
use super::wait::Role;
use alloc::vec::Vec;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use futures_core::FusedFuture;

/// The future of [`Receiver::recv`](super::Receiver::recv).
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Recv<'a, T> {
    pub(super) channel: &'a Channel<T>,
    wait: CancelOnDrop<T, RecvWait>,
    is_done: bool,
}

impl<'a, T> Recv<'a, T> {
    #[inline]
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self { channel, wait: CancelOnDrop::new(RecvWait::new(Role::InTurn)), is_done: false }
    }

    #[inline(always)]
    fn step(&mut self, cx: &Context<'_>, message: &mut Option<T>) -> Poll<()> {
        let Self { channel, wait, is_done } = self;
        let poll = wait
            .poll_unbudgeted(channel, cx, |wait, caller| channel.poll_recv(wait, caller, message));
        *is_done = poll.is_ready();
        poll
    }

    /// Polls the receive, and then `stop`.
    pub(super) fn poll_until(
        &mut self,
        cx: &mut Context<'_>,
        stop: Pin<&mut impl Future>,
    ) -> Poll<Result<T, RecvTimeoutError>> {
        let mut message = None;
        let is_over = self.step(cx, &mut message).is_ready() || {
            ready!(stop.poll(cx));
            self.is_done = true;
            self.channel.recv_last(&mut self.wait.wait, &mut message)
        };
        Poll::Ready(message.ok_or(RecvTimeoutError::of(is_over)))
    }
}

impl<T> Future for Recv<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let (this, mut message) = (self.get_mut(), None);
        ready!(budgeted(this.channel.is_cooperative(), cx, |cx| this.step(cx, &mut message)));
        Poll::Ready(message.ok_or(RecvError))
    }
}

/// The future of [`Receiver::recv_many`](super::Receiver::recv_many).
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct RecvMany<'a, T> {
    pub(super) channel: &'a Channel<T>,
    wait: CancelOnDrop<T, RecvWait>,
    buffer: &'a mut Vec<T>,
    limit: usize,
    is_done: bool,
}

impl<'a, T> RecvMany<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>, buffer: &'a mut Vec<T>, limit: usize) -> Self {
        let wait = CancelOnDrop::new(RecvWait::new(Role::InTurn));
        Self { channel, wait, buffer, limit, is_done: false }
    }

    fn step(&mut self, cx: &Context<'_>) -> Poll<usize> {
        let Self { channel, wait, buffer, limit, is_done } = self;
        let poll = wait.poll_unbudgeted(channel, cx, |wait, caller| {
            channel.poll_recv_many(wait, caller, buffer, *limit)
        });
        *is_done = poll.is_ready();
        poll
    }

    /// Receives one part of a batch, and then polls `stop`. It counts in `added`, and its limit is what is
    /// still to be added.
    pub(super) fn poll_part(
        &mut self,
        cx: &mut Context<'_>,
        added: &mut usize,
        stop: Pin<&mut impl Future>,
    ) -> Poll<()> {
        let part = self.step(cx);
        if let Poll::Ready(count) = part {
            (*added, self.limit) = (*added + count, self.limit - count);
            self.is_done = count == 0 || self.limit == 0;
        }
        if self.is_done || stop.poll(cx).is_pending() {
            return part.map(drop);
        }
        self.channel.stop_receiving(&mut self.wait.wait);
        *added += self.channel.try_recv_many(self.buffer, self.limit).unwrap_or(0);
        self.is_done = true;
        Poll::Ready(())
    }
}

impl<T> Future for RecvMany<'_, T> {
    type Output = usize;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<usize> {
        let this = self.get_mut();
        budgeted(this.channel.is_cooperative(), cx, |cx| this.step(cx))
    }
}

impl<T> FusedFuture for Recv<'_, T> {
    fn is_terminated(&self) -> bool {
        self.is_done
    }
}

impl<T> FusedFuture for RecvMany<'_, T> {
    fn is_terminated(&self) -> bool {
        self.is_done
    }
}

opaque_debug!(Recv<'_>, RecvMany<'_>);
