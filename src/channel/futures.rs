//! The named futures. All are `Unpin`, and do nothing until they are polled.

use super::coop::budgeted;
use super::gate::{Park, Role, Waiter};
use super::inspect::opaque_debug;
use super::receiving::Receiving;
use super::sending::{Reserving, Sending};
use super::shared::Channel;
use super::{OwnedPermit, Permit, RecvError, SendError, Sender};
use pin_project_lite::pin_project;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

pin_project! {
    /// The future of [`Sender::send`].
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct Send<'a, T> {
        channel: &'a Channel<T>,
        // Not pinned: the message moves into the channel.
        sending: Sending<T>,
    }

    impl<T> PinnedDrop for Send<'_, T> {
        fn drop(this: Pin<&mut Self>) {
            let this = this.project();
            this.sending.cancel(this.channel);
        }
    }
}

impl<'a, T> Send<'a, T> {
    #[inline]
    pub(super) fn new(channel: &'a Channel<T>, message: T) -> Self {
        Self { channel, sending: Sending::new(message, Role::InTurn) }
    }
}

impl<T> Future for Send<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        ready!(budgeted(cx, |cx| this.sending.poll(this.channel, Park::Task(cx.waker()))));
        Poll::Ready(SendError::unless_sent(&mut this.sending.message))
    }
}

/// The future of [`Receiver::recv`](super::Receiver::recv).
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Recv<'a, T> {
    channel: &'a Channel<T>,
    receiving: Receiving,
}

impl<'a, T> Recv<'a, T> {
    #[inline]
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self { channel, receiving: Receiving::new(Role::InTurn) }
    }
}

impl<T> Future for Recv<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { channel, receiving } = self.get_mut();
        match budgeted(cx, |cx| receiving.poll(channel, Park::Task(cx.waker()))) {
            Poll::Ready(Some(message)) => Poll::Ready(Ok(message)),
            Poll::Ready(None) => Poll::Ready(Err(RecvError)),
            Poll::Pending => Poll::Pending,
        }
    }
}

impl<T> Drop for Recv<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.receiving.cancel(self.channel);
    }
}

/// The future of [`Receiver::recv_many`](super::Receiver::recv_many).
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct RecvMany<'a, T> {
    recv: Recv<'a, T>,
    buffer: &'a mut Vec<T>,
    limit: usize,
}

impl<'a, T> RecvMany<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>, buffer: &'a mut Vec<T>, limit: usize) -> Self {
        Self { recv: Recv::new(channel), buffer, limit }
    }
}

impl<T> Future for RecvMany<'_, T> {
    type Output = usize;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<usize> {
        let Self { recv, buffer, limit } = self.get_mut();
        budgeted(cx, |cx| {
            recv.receiving.poll_many(recv.channel, Park::Task(cx.waker()), buffer, *limit)
        })
    }
}

/// The future of [`Sender::reserve`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Reserve<'a, T> {
    channel: &'a Channel<T>,
    reserving: Reserving,
}

impl<'a, T> Reserve<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self { channel, reserving: Reserving::new(Role::InTurn) }
    }
}

impl<'a, T> Future for Reserve<'a, T> {
    type Output = Result<Permit<'a, T>, SendError<()>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { channel, reserving } = self.get_mut();
        let outcome = ready!(budgeted(cx, |cx| reserving.poll(channel, Park::Task(cx.waker()))));
        Poll::Ready(outcome.map(|()| Permit::reserved(channel)).map_err(|_| SendError(())))
    }
}

impl<T> Drop for Reserve<'_, T> {
    fn drop(&mut self) {
        self.reserving.cancel(self.channel);
    }
}

/// The future of [`Sender::reserve_owned`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct ReserveOwned<T> {
    /// `None` once the future has completed.
    sender: Option<Sender<T>>,
    reserving: Reserving,
}

impl<T> ReserveOwned<T> {
    pub(super) fn new(sender: Sender<T>) -> Self {
        Self { sender: Some(sender), reserving: Reserving::new(Role::InTurn) }
    }
}

impl<T> Future for ReserveOwned<T> {
    type Output = Result<OwnedPermit<T>, SendError<()>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { sender, reserving } = self.get_mut();
        let channel = &sender.as_ref().expect("reserve_owned polled after completion").channel;
        let outcome = ready!(budgeted(cx, |cx| reserving.poll(channel, Park::Task(cx.waker()))));
        let admitted = sender.take().filter(|_| outcome.is_ok());
        Poll::Ready(admitted.map(OwnedPermit::reserved).ok_or(SendError(())))
    }
}

impl<T> Drop for ReserveOwned<T> {
    fn drop(&mut self) {
        if let Some(sender) = &self.sender {
            self.reserving.cancel(&sender.channel);
        }
    }
}

/// The future of [`Sender::closed`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Closed<'a, T> {
    channel: &'a Channel<T>,
    waiter: Waiter,
}

impl<'a, T> Closed<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self { channel, waiter: Waiter::new(Role::Watching) }
    }
}

impl<T> Future for Closed<'_, T> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Self { channel, waiter } = self.get_mut();
        let mut is_closed = || channel.queue().is_closed();
        budgeted(cx, |cx| {
            if is_closed() {
                return Poll::Ready(());
            }
            waiter.wait(&channel.state().closed, Park::Task(cx.waker()), &mut is_closed)
        })
    }
}

impl<T> Drop for Closed<'_, T> {
    fn drop(&mut self) {
        self.waiter.leave(&self.channel.state().closed);
    }
}

opaque_debug!(Send<'_>, Recv<'_>, RecvMany<'_>, Reserve<'_>, ReserveOwned, Closed<'_>);
