//! The futures of batches, reservations and `closed`. All are `Unpin`, and do nothing until they are polled.

use super::calls::Batch;
use super::cancel::CancelOnDrop;
use super::flavour::{RecvWait, SendWait};
use super::inspect::opaque_debug;
use super::shared::Channel;
use super::wait::{Direct, Line, Role, Side, Supply, Waiter, poll_step};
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
        noting(is_done, channel.send_many(wait, cx, &mut batch.unsent)).map_err(|_| SendError(()))
    }
}

impl<T> Drop for SendMany<'_, T> {
    fn drop(&mut self) {
        self.channel.stop_sending(&mut self.wait, |unsent| self.batch.unsent.push_front(unsent));
    }
}

/// The future of [`Receiver::recv_many`](super::Receiver::recv_many).
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct RecvMany<'a, T> {
    channel: &'a Channel<T>,
    wait: CancelOnDrop<T, RecvWait>,
    buffer: &'a mut Vec<T>,
    limit: usize,
    is_done: bool,
}

impl<'a, T> RecvMany<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>, buffer: &'a mut Vec<T>, limit: usize) -> Self {
        Self {
            channel,
            wait: CancelOnDrop::new(RecvWait::new(Role::InTurn)),
            buffer,
            limit,
            is_done: false,
        }
    }

    /// Lowers the limit by what a poll has added, and returns whether there is more to receive.
    pub(super) fn go_on_after(&mut self, added: usize) -> bool {
        self.limit -= added;
        self.is_done = self.limit == 0;
        !self.is_done
    }

    /// Ends the wait with a try that gives way to nobody, and returns how many messages that added.
    pub(super) fn give_up(&mut self) -> usize {
        self.channel.stop_receiving(&mut self.wait.wait);
        self.is_done = true;
        match self.limit {
            0 => 0,
            limit => self.channel.try_recv_many(self.buffer, limit).unwrap_or(0),
        }
    }
}

impl<T> Future for RecvMany<'_, T> {
    type Output = usize;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<usize> {
        let Self { channel, wait, buffer, limit, is_done } = self.get_mut();
        noting(is_done, wait.poll(channel, |wait| channel.recv_many(wait, cx, buffer, *limit)))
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
        let outcome =
            ready!(noting(is_done, wait.poll(channel, |wait| channel.reserve(wait, cx, 1))));
        Poll::Ready(outcome.map(|()| Permit::reserved(channel)).map_err(|_| SendError(())))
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
        let is_reserved = channel.can_ever_hold(*count)
            && ready!(wait.poll(channel, |wait| channel.reserve(wait, cx, *count))).is_ok();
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
        let outcome = ready!(wait.poll(channel, |wait| channel.reserve(wait, cx, 1)));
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
        Self { channel, wait: CancelOnDrop::new(Waiter::new(Role::Watching)), is_done: false }
    }
}

struct Closing<'a, T>(&'a Channel<T>);

impl<T> Supply for Closing<'_, T> {
    fn available(&self, _: Side) -> usize {
        usize::from(self.0.is_closed())
    }
}

impl<T> Future for Closed<'_, T> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Self { channel, wait, is_done } = self.get_mut();
        let outcome = channel.budgeted(cx, |cx| {
            if channel.is_closed() && !wait.wait.is_waiting() {
                return Poll::Ready(());
            }
            let line = channel.common().closing.get_or_make(|| Line::new(Side::Senders));
            let (closing, is_over) = (Closing(channel), |_| channel.is_closed());
            wait.poll(channel, |it| {
                poll_step(cx, |caller| it.poll(line, caller, &closing, 1, is_over))
            })
        });
        noting(is_done, outcome)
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

fused_by_flag!(SendMany, RecvMany, Reserve, ReserveMany, Closed);
opaque_debug!(SendMany<'_>, RecvMany<'_>, Closed<'_>);
opaque_debug!(Reserve<'_>, ReserveMany<'_>, ReserveOwned);
