//! The future of a send.

use super::cancel::CancelOnDrop;
use super::coop::budgeted;
use super::debug::opaque_debug;
use super::error::{SendError, SendTimeoutError};
use super::flavour::SendWait;
use super::shared::Channel;
use super::wait::Role;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use futures_core::FusedFuture;
use pin_project_lite::pin_project;

pin_project! {
    /// The future of [`Sender::send`](super::Sender::send).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct Send<'a, T> {
        pub(super) channel: &'a Channel<T>,
        // It is dropped first, in case the message's destructor panics.
        wait: CancelOnDrop<T, SendWait>,
        // Not pinned: it moves into the channel. `None` while it is on offer, and once it is sent.
        message: Option<T>,
    }
}

impl<'a, T> Send<'a, T> {
    #[inline]
    pub(super) fn new(channel: &'a Channel<T>, message: T) -> Self {
        Self {
            channel,
            wait: CancelOnDrop::new(SendWait::new(Role::InTurn)),
            message: Some(message),
        }
    }

    #[inline(always)]
    fn step(&mut self, cx: &Context<'_>) -> Poll<()> {
        assert!(!self.is_terminated(), "send polled after completion");
        let Self { channel, wait, message } = self;
        wait.poll_unbudgeted(channel, cx, |wait, caller| channel.poll_send(wait, caller, message))
    }

    /// Polls the send, and then `stop`.
    pub(super) fn poll_until(
        &mut self,
        cx: &mut Context<'_>,
        stop: Pin<&mut impl Future>,
    ) -> Poll<Result<(), SendTimeoutError<T>>> {
        let is_over = self.step(cx).is_ready() || {
            ready!(stop.poll(cx));
            self.channel.send_last(&mut self.wait.wait, &mut self.message)
        };
        Poll::Ready(SendTimeoutError::unless_sent(&mut self.message, is_over))
    }
}

impl<T> Future for Send<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        ready!(budgeted(this.channel.is_cooperative(), cx, |cx| this.step(cx)));
        Poll::Ready(SendError::unless_sent(&mut this.message))
    }
}

impl<T> FusedFuture for Send<'_, T> {
    #[inline]
    fn is_terminated(&self) -> bool {
        self.message.is_none() && !self.wait.wait.is_waiting()
    }
}

opaque_debug!(Send<'_>);
