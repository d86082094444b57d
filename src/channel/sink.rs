//! A sender as a `Sink`.

use super::coop::poll_call;
use super::debug::opaque_debug;
use super::flavour::{Refused, SendWait};
use super::wait::Role;
use super::{Permit, Sender, SinkError};
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use futures_sink::Sink;

/// A [`Sink`] into a channel, from [`Sender::into_sink`].
///
/// It buffers nothing. `poll_ready` reserves room, which the sink holds until `start_send` puts a
/// message there, so there is never anything to flush. Both fail once the channel is closed. Closing
/// the sink drops its sender.
///
/// A sink that is made ready and then left idle keeps that slot from other senders. `SinkExt::buffer`
/// does this whenever it is flushed.
///
/// # Panics
///
/// `start_send` panics if the channel is full and `poll_ready` has not reserved room.
///
/// # Cancel safety
///
/// A message is in the channel as soon as the sink has taken it. A `SinkExt::send` that is cancelled
/// before then drops its message unsent.
#[must_use = "sinks do nothing unless polled"]
pub struct SendSink<T> {
    /// `None` once the sink is closed.
    sender: Option<Sender<T>>,
    reserving: SendWait,
    has_room: bool,
}

impl<T> SendSink<T> {
    pub(super) fn new(sender: Sender<T>) -> Self {
        Self { sender: Some(sender), reserving: SendWait::new(Role::Apart), has_room: false }
    }

    fn release(&mut self) {
        if let Some(sender) = self.sender.take() {
            sender.channel.stop_sending(&mut self.reserving, drop);
            if self.has_room {
                sender.channel.unreserve(1);
            }
        }
    }
}

impl<T> Sink<T> for SendSink<T> {
    type Error = SinkError<T>;

    fn poll_ready(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Result<(), SinkError<T>>> {
        let Self { sender, reserving, has_room } = self.get_mut();
        let Some(sender) = sender else { return Poll::Ready(Err(SinkError(None))) };
        if !*has_room {
            let channel = &sender.channel;
            let poll = poll_call(channel.is_cooperative(), cx, |caller| {
                channel.poll_reserve(reserving, caller, 1)
            });
            *has_room = ready!(poll).is_ok();
        }
        Poll::Ready(if sender.is_closed() { Err(SinkError(None)) } else { Ok(()) })
    }

    fn start_send(self: Pin<&mut Self>, item: T) -> Result<(), SinkError<T>> {
        let Self { sender, reserving, has_room } = self.get_mut();
        let Some(sender) = sender else { return Err(SinkError(Some(item))) };
        if !core::mem::take(has_room) {
            match sender.channel.try_reserve(1) {
                Ok(()) => sender.channel.stop_sending(reserving, drop),
                Err(Refused::Closed) => return Err(SinkError(Some(item))),
                Err(Refused::Full) => panic!("start_send on a full channel without poll_ready"),
            }
        }
        Permit::reserved(&sender.channel).send(item).map_err(|error| SinkError(Some(error.0)))
    }

    fn poll_flush(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), SinkError<T>>> {
        Poll::Ready(Ok(()))
    }

    fn poll_close(self: Pin<&mut Self>, _: &mut Context<'_>) -> Poll<Result<(), SinkError<T>>> {
        self.get_mut().release();
        Poll::Ready(Ok(()))
    }
}

impl<T> Drop for SendSink<T> {
    fn drop(&mut self) {
        self.release();
    }
}

opaque_debug!(SendSink);
