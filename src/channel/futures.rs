//! The futures of `send_many`, reservations and `closed`. All are `Unpin`, and do nothing until they are polled.

use super::batch::Batch;
use super::cancel::CancelOnDrop;
use super::coop::poll_call;
use super::debug::opaque_debug;
use super::flavour::SendWait;
use super::shared::Channel;
use super::wait::{Direct, Role, Waiter, Watch};
use super::{OwnedPermit, Permit, PermitIterator, SendError, Sender};
use alloc::vec::Vec;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use futures_core::FusedFuture;

/// The future of [`Sender::send_many`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct SendMany<'a, T> {
    channel: &'a Channel<T>,
    wait: SendWait,
    batch: Batch<'a, T>,
    is_done: bool,
}

impl<'a, T> SendMany<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>, messages: &'a mut Vec<T>) -> Self {
        Self {
            channel,
            wait: SendWait::new(Role::InTurn),
            batch: Batch::new(messages),
            is_done: false,
        }
    }
}

// The messages are never pinned: they move into the channel.
impl<T> Unpin for SendMany<'_, T> {}

impl<T> Future for SendMany<'_, T> {
    type Output = Result<(), SendError<()>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { channel, wait, batch, is_done } = self.get_mut();
        let poll = poll_call(channel.is_cooperative(), cx, |caller| {
            channel.poll_send_many(wait, caller, &mut batch.unsent)
        });
        noting(is_done, poll).map_err(|_| SendError(()))
    }
}

impl<T> Drop for SendMany<'_, T> {
    fn drop(&mut self) {
        self.channel.stop_sending(&mut self.wait, |unsent| self.batch.unsent.push_front(unsent));
    }
}

impl<T> CancelOnDrop<T, SendWait> {
    /// On success the caller holds `count` permits.
    fn reserve(
        &mut self,
        channel: &Channel<T>,
        cx: &mut Context<'_>,
        count: usize,
    ) -> Poll<Result<(), SendError<()>>> {
        self.poll(channel, cx, |wait, caller| channel.poll_reserve(wait, caller, count))
            .map_err(|_| SendError(()))
    }
}

/// The future of [`Sender::reserve`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Reserve<'a, T> {
    channel: &'a Channel<T>,
    wait: CancelOnDrop<T, SendWait>,
    is_done: bool,
}

impl<'a, T> Reserve<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self { channel, wait: CancelOnDrop::new(SendWait::new(Role::InTurn)), is_done: false }
    }
}

impl<'a, T> Future for Reserve<'a, T> {
    type Output = Result<Permit<'a, T>, SendError<()>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { channel, wait, is_done } = self.get_mut();
        let outcome = ready!(noting(is_done, wait.reserve(channel, cx, 1)));
        Poll::Ready(outcome.map(|()| Permit::reserved(channel)))
    }
}

/// The future of [`Sender::reserve_many`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct ReserveMany<'a, T> {
    channel: &'a Channel<T>,
    wait: CancelOnDrop<T, SendWait>,
    count: usize,
    is_done: bool,
}

impl<'a, T> ReserveMany<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>, count: usize) -> Self {
        // One free slot may be of no use to it, so it must not take that slot's wake-up.
        let role = if count > 1 { Role::Watching } else { Role::InTurn };
        Self { channel, wait: CancelOnDrop::new(SendWait::new(role)), count, is_done: false }
    }
}

impl<'a, T> Future for ReserveMany<'a, T> {
    type Output = Result<PermitIterator<'a, T>, SendError<()>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { channel, wait, count, is_done } = self.get_mut();
        *is_done = false;
        let is_reserved =
            channel.can_ever_hold(*count) && ready!(wait.reserve(channel, cx, *count)).is_ok();
        *is_done = true;
        let permits = is_reserved.then(|| PermitIterator::reserved(channel, *count));
        Poll::Ready(permits.ok_or(SendError(())))
    }
}

/// The future of [`Sender::reserve_owned`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct ReserveOwned<T> {
    /// `None` once the future has completed.
    sender: Option<Sender<T>>,
    wait: CancelOnDrop<T, SendWait>,
}

impl<T> ReserveOwned<T> {
    pub(super) fn new(sender: Sender<T>) -> Self {
        Self { sender: Some(sender), wait: CancelOnDrop::new(SendWait::new(Role::InTurn)) }
    }
}

impl<T> Future for ReserveOwned<T> {
    type Output = Result<OwnedPermit<T>, SendError<()>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { sender, wait } = self.get_mut();
        let channel = &sender.as_ref().expect("reserve_owned polled after completion").channel;
        let outcome = ready!(wait.reserve(channel, cx, 1));
        let admitted = sender.take().filter(|_| outcome.is_ok());
        Poll::Ready(admitted.map(OwnedPermit::reserved).ok_or(SendError(())))
    }
}

/// The future of [`Sender::closed`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Closed<'a, T> {
    channel: &'a Channel<T>,
    wait: CancelOnDrop<T, Waiter<Direct>>,
    is_done: bool,
}

impl<'a, T> Closed<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self { channel, wait: CancelOnDrop::new(Watch::waiter()), is_done: false }
    }
}

impl<T> Future for Closed<'_, T> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Self { channel, wait, is_done } = self.get_mut();
        let is_closed = || channel.is_closed();
        noting(
            is_done,
            wait.poll(channel, cx, |waiter, caller| {
                channel.closing.poll(waiter, caller, &is_closed)
            }),
        )
    }
}

impl<T> FusedFuture for ReserveOwned<T> {
    fn is_terminated(&self) -> bool {
        self.sender.is_none()
    }
}

fn noting<R>(is_done: &mut bool, poll: Poll<R>) -> Poll<R> {
    *is_done = poll.is_ready();
    poll
}

/// Polling one of these again after it has completed starts the call anew.
macro_rules! fused_by_flag {
    ($($name:ident),*) => {$(
        impl<T> FusedFuture for $name<'_, T> {
            fn is_terminated(&self) -> bool {
                self.is_done
            }
        }
    )*};
}

fused_by_flag!(SendMany, Reserve, ReserveMany, Closed);
opaque_debug!(SendMany<'_>, Closed<'_>);
opaque_debug!(Reserve<'_>, ReserveMany<'_>, ReserveOwned);
