//! The futures, the sink and the stream. All are `Unpin`, and borrow or own their handle.

use super::{Receiver, RecvError, SendError, Sender};
use crate::channel::coop::poll_call;
use crate::channel::{RecvWait, SendWait};
use crate::wait::Role;
use futures_core::{FusedFuture, FusedStream, Stream};
use futures_sink::Sink;
use std::borrow::Cow;
use std::pin::Pin;
use std::task::{Context, Poll, ready};

/// The future of [`Sender::send_async`] and [`Sender::into_send_async`].
///
/// Once it has completed, polling it again returns `Ok(())`.
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct SendFut<'a, T> {
    pub(super) sender: Cow<'a, Sender<T>>,
    /// `None` while it is on offer, and once the send is over.
    message: Option<T>,
    wait: SendWait,
}

impl<'a, T> SendFut<'a, T> {
    #[inline]
    pub(super) fn new(sender: Cow<'a, Sender<T>>, message: T) -> Self {
        Self { sender, message: Some(message), wait: SendWait::new(Role::InTurn) }
    }
}

// The message is never pinned: it moves into the channel.
impl<T> Unpin for SendFut<'_, T> {}

impl<T> Future for SendFut<'_, T> {
    type Output = Result<(), SendError<T>>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.get_mut();
        if !this.is_terminated() {
            let (channel, wait, message) =
                (&this.sender.native.channel, &mut this.wait, &mut this.message);
            ready!(poll_call(channel.is_cooperative(), cx, |caller| channel
                .poll_send(wait, caller, message)));
        }
        Poll::Ready(this.message.take().map_or(Ok(()), |message| Err(SendError(message))))
    }
}

impl<T> FusedFuture for SendFut<'_, T> {
    fn is_terminated(&self) -> bool {
        self.message.is_none() && !self.wait.is_waiting()
    }
}

impl<T> Drop for SendFut<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.sender.native.channel.stop_sending(&mut self.wait, drop);
    }
}

/// The [`Sink`] of [`Sender::sink`] and [`Sender::into_sink`].
///
/// It buffers one message. `start_send` stores it, and `poll_ready`, `poll_flush` and `poll_close`
/// each finish sending it, or return it if all receivers are gone. Closing the sink does not drop
/// its sender. A clone starts with no message.
///
/// # Panics
///
/// `start_send` panics if the sink still holds a message, which `poll_ready` rules out.
pub struct SendSink<'a, T> {
    pub(super) future: SendFut<'a, T>,
}

impl<'a, T> SendSink<'a, T> {
    pub(super) fn new(sender: Cow<'a, Sender<T>>) -> Self {
        Self { future: SendFut { sender, message: None, wait: SendWait::new(Role::Apart) } }
    }

    /// Returns the sender that this sink sends through.
    ///
    /// ```
    /// let (tx, _rx) = wfchan::compat::flume::unbounded::<u8>();
    /// assert!(tx.sink().sender().same_channel(&tx));
    /// ```
    pub fn sender(&self) -> &Sender<T> {
        &self.future.sender
    }
}

impl<T> Sink<T> for SendSink<'_, T> {
    type Error = SendError<T>;

    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), SendError<T>>> {
        self.poll_flush(cx)
    }

    fn start_send(mut self: Pin<&mut Self>, item: T) -> Result<(), SendError<T>> {
        assert!(self.future.is_terminated(), "start_send without poll_ready");
        self.future.message = Some(item);
        Ok(())
    }

    fn poll_flush(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), SendError<T>>> {
        Pin::new(&mut self.get_mut().future).poll(cx)
    }

    fn poll_close(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), SendError<T>>> {
        self.poll_flush(cx)
    }
}

impl<T> Clone for SendSink<'_, T> {
    fn clone(&self) -> Self {
        Self::new(self.future.sender.clone())
    }
}

/// The future of [`Receiver::recv_async`] and [`Receiver::into_recv_async`].
///
/// Once it has completed, polling it again starts another receive.
#[must_use = "futures do nothing unless you `.await` or poll them"]
pub struct RecvFut<'a, T> {
    pub(super) receiver: Cow<'a, Receiver<T>>,
    wait: RecvWait,
    has_completed: bool,
}

impl<'a, T> RecvFut<'a, T> {
    #[inline]
    pub(super) fn new(receiver: Cow<'a, Receiver<T>>) -> Self {
        Self::in_role(receiver, Role::InTurn)
    }

    #[inline]
    fn in_role(receiver: Cow<'a, Receiver<T>>, role: Role) -> Self {
        Self { receiver, wait: RecvWait::new(role), has_completed: false }
    }
}

impl<T> Future for RecvFut<'_, T> {
    type Output = Result<T, RecvError>;

    #[inline]
    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let Self { receiver, wait, has_completed } = self.get_mut();
        let (channel, mut message) = (&receiver.native.channel, None);
        *has_completed = false;
        ready!(poll_call(channel.is_cooperative(), cx, |caller| channel.poll_recv(
            wait,
            caller,
            &mut message
        )));
        *has_completed = true;
        Poll::Ready(message.ok_or(RecvError::Disconnected))
    }
}

impl<T> FusedFuture for RecvFut<'_, T> {
    fn is_terminated(&self) -> bool {
        self.has_completed
    }
}

impl<T> Drop for RecvFut<'_, T> {
    #[inline]
    fn drop(&mut self) {
        self.receiver.native.channel.stop_receiving(&mut self.wait);
    }
}

/// The [`Stream`] of [`Receiver::stream`] and [`Receiver::into_stream`]. It ends once the channel is
/// empty and all senders are gone.
pub struct RecvStream<'a, T> {
    pub(super) future: RecvFut<'a, T>,
}

impl<'a, T> RecvStream<'a, T> {
    pub(super) fn new(receiver: Cow<'a, Receiver<T>>) -> Self {
        Self { future: RecvFut::in_role(receiver, Role::Watching) }
    }
}

impl<T> Stream for RecvStream<'_, T> {
    type Item = T;

    #[inline]
    fn poll_next(mut self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        Pin::new(&mut self.future).poll(cx).map(Result::ok)
    }
}

impl<T> FusedStream for RecvStream<'_, T> {
    fn is_terminated(&self) -> bool {
        self.future.receiver.native.is_terminated()
    }
}

impl<T> Clone for RecvStream<'_, T> {
    fn clone(&self) -> Self {
        Self::new(self.future.receiver.clone())
    }
}
