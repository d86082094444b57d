//! The named futures. All are `Unpin`, and do nothing until they are polled.
//!
//! Most sends and receives end at the first try, so those two set up a wait only after it fails.

use super::cancel::{CancelOnDrop, Closing};
use super::coop::try_budgeted;
use super::gate::{Role, Waiter};
use super::inspect::opaque_debug;
use super::receiving::Receiving;
use super::sending::{Reserving, Sending};
use super::shared::{Channel, Refused};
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
        stage: SendStage<T>,
    }
}

enum SendStage<T> {
    Trying(Option<T>),
    Waiting(CancelOnDrop<T, Sending<T>>),
}

impl<'a, T> Send<'a, T> {
    #[inline]
    pub(super) fn new(channel: &'a Channel<T>, message: T) -> Self {
        Self { channel, stage: SendStage::Trying(Some(message)) }
    }
}

impl<T> Future for Send<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        if let SendStage::Trying(message @ Some(_)) = this.stage {
            let is_over = || (this.channel.try_send(message) != Err(Refused::Full)).then_some(());
            if ready!(try_budgeted(cx, is_over)).is_some() {
                return Poll::Ready(SendError::unless_sent(message));
            }
        }
        this.stage.wait(this.channel, cx)
    }
}

impl<T> SendStage<T> {
    #[inline(never)]
    fn wait(
        &mut self,
        channel: &Channel<T>,
        cx: &mut Context<'_>,
    ) -> Poll<Result<(), SendError<T>>> {
        match self {
            Self::Trying(message) => {
                let message = message.take().expect("send polled after completion");
                *self = Self::Waiting(CancelOnDrop::new(Sending::new(message, Role::InTurn)));
                self.wait(channel, cx)
            }
            Self::Waiting(sending) => {
                ready!(sending.poll(channel, cx, |sending, park| sending.wait(channel, park)));
                Poll::Ready(SendError::unless_sent(&mut sending.operation.message))
            }
        }
    }
}

/// The future of [`Receiver::recv`](super::Receiver::recv).
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Recv<'a, T> {
    channel: &'a Channel<T>,
    /// `None` until a try has failed.
    receiving: Option<CancelOnDrop<T, Receiving>>,
}

impl<'a, T> Recv<'a, T> {
    #[inline]
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self { channel, receiving: None }
    }

    #[inline(never)]
    fn wait(&mut self, cx: &mut Context<'_>) -> Poll<Result<T, RecvError>> {
        let Self { channel, receiving } = self;
        let receiving =
            receiving.get_or_insert_with(|| CancelOnDrop::new(Receiving::new(Role::InTurn)));
        let mut message = None;
        ready!(receiving.poll(channel, cx, |receiving, park| {
            receiving.wait_for_one(channel, park, &mut message)
        }));
        Poll::Ready(message.ok_or(RecvError))
    }
}

impl<T> Future for Recv<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        if this.receiving.is_none() {
            if let Some(message) = ready!(try_budgeted(cx, || this.channel.try_recv().ok())) {
                return Poll::Ready(Ok(message));
            }
        }
        this.wait(cx)
    }
}

/// The future of [`Receiver::recv_many`](super::Receiver::recv_many).
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct RecvMany<'a, T> {
    channel: &'a Channel<T>,
    receiving: CancelOnDrop<T, Receiving>,
    buffer: &'a mut Vec<T>,
    limit: usize,
}

impl<'a, T> RecvMany<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>, buffer: &'a mut Vec<T>, limit: usize) -> Self {
        Self { channel, receiving: CancelOnDrop::new(Receiving::new(Role::InTurn)), buffer, limit }
    }
}

impl<T> Future for RecvMany<'_, T> {
    type Output = usize;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<usize> {
        let Self { channel, receiving, buffer, limit } = self.get_mut();
        receiving
            .poll(channel, cx, |receiving, park| receiving.poll_many(channel, park, buffer, *limit))
    }
}

/// The future of [`Sender::reserve`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Reserve<'a, T> {
    channel: &'a Channel<T>,
    reserving: CancelOnDrop<T, Reserving>,
}

impl<'a, T> Reserve<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self { channel, reserving: CancelOnDrop::new(Reserving::new(Role::InTurn)) }
    }
}

impl<'a, T> Future for Reserve<'a, T> {
    type Output = Result<Permit<'a, T>, SendError<()>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { channel, reserving } = self.get_mut();
        let outcome =
            ready!(reserving.poll(channel, cx, |reserving, park| reserving.poll(channel, park)));
        Poll::Ready(outcome.map(|()| Permit::reserved(channel)).map_err(|_| SendError(())))
    }
}

/// The future of [`Sender::reserve_owned`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct ReserveOwned<T> {
    /// `None` once the future has completed.
    sender: Option<Sender<T>>,
    reserving: CancelOnDrop<T, Reserving>,
}

impl<T> ReserveOwned<T> {
    pub(super) fn new(sender: Sender<T>) -> Self {
        Self { sender: Some(sender), reserving: CancelOnDrop::new(Reserving::new(Role::InTurn)) }
    }
}

impl<T> Future for ReserveOwned<T> {
    type Output = Result<OwnedPermit<T>, SendError<()>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { sender, reserving } = self.get_mut();
        let channel = &sender.as_ref().expect("reserve_owned polled after completion").channel;
        let outcome =
            ready!(reserving.poll(channel, cx, |reserving, park| reserving.poll(channel, park)));
        let admitted = sender.take().filter(|_| outcome.is_ok());
        Poll::Ready(admitted.map(OwnedPermit::reserved).ok_or(SendError(())))
    }
}

/// The future of [`Sender::closed`].
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct Closed<'a, T> {
    channel: &'a Channel<T>,
    closing: CancelOnDrop<T, Closing>,
}

impl<'a, T> Closed<'a, T> {
    pub(super) fn new(channel: &'a Channel<T>) -> Self {
        Self { channel, closing: CancelOnDrop::new(Closing(Waiter::new(Role::Watching))) }
    }
}

impl<T> Future for Closed<'_, T> {
    type Output = ();

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<()> {
        let Self { channel, closing } = self.get_mut();
        let mut is_closed = || channel.queue().is_closed();
        closing.poll(channel, cx, |Closing(waiter), park| {
            if is_closed() {
                return Poll::Ready(());
            }
            waiter.wait(&channel.state().closed, park, &mut is_closed)
        })
    }
}

opaque_debug!(Send<'_>, Recv<'_>, RecvMany<'_>, Reserve<'_>, ReserveOwned, Closed<'_>);
