//! The futures of single calls.

use super::budget::Budget;
use super::channel::coop::{budgeted, poll_call};
use super::channel::debug::opaque_debug;
use super::channel::{RecvError, RecvTimeoutError, SendError, SendTimeoutError};
use super::held::Held;
use super::queue::Vacant;
use super::shared::{Outgoing, RecvWait, Shared};
use super::wait::{Caller, Direct, Role, Step, Waiter, Watch, poll_step};
use core::fmt;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use futures_core::FusedFuture;
use pin_project_lite::pin_project;

/// The future of [`Sender::send`](super::Sender::send).
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Send<'a, T>(pub(super) Outgoing<'a, T>);

// The message is never pinned: it moves into the channel.
impl<T> Unpin for Send<'_, T> {}

impl<T> Future for Send<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        ready!(poll_call(true, cx, |caller| self.0.step(caller)));
        Poll::Ready(SendError::unless_sent(&mut self.0.message))
    }
}

impl<T> FusedFuture for Send<'_, T> {
    fn is_terminated(&self) -> bool {
        self.0.message.is_none()
    }
}

pin_project! {
    /// The future of [`Sender::send_until`](super::Sender::send_until).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct SendUntil<'a, T, S> {
        pub(super) send: Send<'a, T>,
        #[pin]
        pub(super) stop: S,
    }
}

impl<T, S: Future> Future for SendUntil<'_, T, S> {
    type Output = Result<(), SendTimeoutError<T>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        let send = &mut this.send.0;
        let is_over =
            ready!(budgeted(true, cx, |cx| match poll_step(cx, |caller| send.step(caller)) {
                Poll::Ready(()) => Poll::Ready(true),
                Poll::Pending => this.stop.poll(cx).map(|_| send.give_up()),
            }));
        Poll::Ready(SendTimeoutError::unless_sent(&mut send.message, is_over))
    }
}

impl<T, S: Future> FusedFuture for SendUntil<'_, T, S> {
    fn is_terminated(&self) -> bool {
        self.send.is_terminated()
    }
}

/// The future of [`Receiver::recv`](super::Receiver::recv).
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Recv<'a, T> {
    pub(super) shared: &'a Shared<T>,
    pub(super) wait: RecvWait,
    pub(super) is_done: bool,
}

impl<'a, T> Recv<'a, T> {
    #[inline]
    pub(super) fn new(shared: &'a Shared<T>) -> Self {
        Self { shared, wait: RecvWait::new(Role::InTurn), is_done: false }
    }

    #[inline]
    pub(super) fn step(&mut self, caller: Caller<'_>, held: &mut Option<Held<T>>) -> Step {
        let step = self.shared.poll_recv(&mut self.wait, caller, held);
        self.is_done = matches!(step, Step::Ready(()));
        step
    }

    /// Ends the wait.
    pub(super) fn stop(&mut self) {
        self.shared.stop_receiving(&mut self.wait);
        self.is_done = true;
    }
}

impl<T> Future for Recv<'_, T> {
    type Output = Result<Held<T>, RecvError>;

    #[inline]
    fn poll(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let mut held = None;
        ready!(poll_call(true, cx, |caller| self.step(caller, &mut held)));
        Poll::Ready(held.ok_or(RecvError))
    }
}

impl<T> FusedFuture for Recv<'_, T> {
    fn is_terminated(&self) -> bool {
        self.is_done
    }
}

impl<T> Drop for Recv<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.stop();
    }
}

pin_project! {
    /// The future of [`Receiver::recv_until`](super::Receiver::recv_until).
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct RecvUntil<'a, T, S> {
        pub(super) recv: Recv<'a, T>,
        #[pin]
        pub(super) stop: S,
    }
}

impl<T, S: Future> Future for RecvUntil<'_, T, S> {
    type Output = Result<Held<T>, RecvTimeoutError>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let (this, mut held) = (self.project(), None);
        let is_over = ready!(budgeted(true, cx, |cx| {
            if poll_step(cx, |caller| this.recv.step(caller, &mut held)).is_ready() {
                return Poll::Ready(true);
            }
            ready!(this.stop.poll(cx));
            this.recv.stop();
            Poll::Ready(this.recv.shared.try_recv(&mut held) != Err(Vacant::Empty))
        }));
        Poll::Ready(held.ok_or(RecvTimeoutError::of(is_over)))
    }
}

impl<T, S: Future> FusedFuture for RecvUntil<'_, T, S> {
    fn is_terminated(&self) -> bool {
        self.recv.is_done
    }
}

/// The future of [`Sender::drained`](super::Sender::drained) and [`Receiver::drained`](super::Receiver::drained).
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Drained<'a> {
    budget: &'a Budget,
    waiter: Waiter<Direct>,
    is_done: bool,
}

impl<'a> Drained<'a> {
    pub(super) fn new(budget: &'a Budget) -> Self {
        Self { budget, waiter: Watch::waiter(), is_done: false }
    }
}

impl Future for Drained<'_> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Self { budget, waiter, is_done } = self.get_mut();
        let poll = poll_call(true, cx, |caller| {
            budget.drained.poll(waiter, caller, &|| budget.in_use() == 0)
        });
        *is_done = poll.is_ready();
        poll
    }
}

impl FusedFuture for Drained<'_> {
    fn is_terminated(&self) -> bool {
        self.is_done
    }
}

impl Drop for Drained<'_> {
    fn drop(&mut self) {
        self.budget.drained.cancel(&mut self.waiter);
    }
}

impl fmt::Debug for Drained<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Drained").finish_non_exhaustive()
    }
}

opaque_debug!(Send<'_>, SendUntil<'_, S>, Recv<'_>, RecvUntil<'_, S>);
