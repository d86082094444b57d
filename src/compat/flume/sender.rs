//! The sending handles.

use super::r#async::{SendFut, SendSink};
use super::native::wraps_native;
use super::{SendError, SendTimeoutError, TrySendError};
use crate::wait::Limit;
use std::borrow::Cow;
use std::time::{Duration, Instant};

/// The sending side of a channel. Converts to and from [`wfchan::Sender`](crate::Sender).
pub struct Sender<T> {
    pub(super) native: crate::Sender<T>,
}

impl<T> Sender<T> {
    /// Sends a message, blocking the thread while the channel is full. Fails, and returns the
    /// message, if all receivers are gone.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// let (tx, rx) = flume::bounded(1);
    /// assert_eq!(tx.send(1), Ok(()));
    /// drop(rx);
    /// assert_eq!(tx.send(2), Err(flume::SendError(2)));
    /// ```
    #[inline]
    pub fn send(&self, msg: T) -> Result<(), SendError<T>> {
        self.native.channel.send_blocking(msg).map_err(|error| SendError(error.0))
    }

    /// Sends a message if there is room now.
    ///
    /// This is the native [`try_send_in_turn`](crate::Sender::try_send_in_turn): it reports `Full` while the free
    /// slots are a waiting sender's turn.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// let (tx, _rx) = flume::bounded(1);
    /// assert_eq!(tx.try_send(1), Ok(()));
    /// assert_eq!(tx.try_send(2), Err(flume::TrySendError::Full(2)));
    /// ```
    #[inline]
    pub fn try_send(&self, msg: T) -> Result<(), TrySendError<T>> {
        self.native.try_send_in_turn(msg).map_err(|error| match error {
            crate::TrySendError::Full(message) => TrySendError::Full(message),
            crate::TrySendError::Closed(message) => TrySendError::Disconnected(message),
        })
    }

    /// Like [`send`](Self::send), but gives up after `dur`. [`Duration::MAX`] never gives up.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// let (tx, _rx) = flume::bounded(0);
    /// let outcome = tx.send_timeout(1, std::time::Duration::from_millis(1));
    /// assert_eq!(outcome, Err(flume::SendTimeoutError::Timeout(1)));
    /// ```
    pub fn send_timeout(&self, msg: T, dur: Duration) -> Result<(), SendTimeoutError<T>> {
        let outcome = self.native.channel.send_within(msg, Limit::After(dur));
        outcome.map_err(SendTimeoutError::from_native)
    }

    /// Like [`send`](Self::send), but gives up at `deadline`. If that has passed, it tries once.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// let (tx, _rx) = flume::bounded(1);
    /// let now = std::time::Instant::now();
    /// assert_eq!(tx.send_deadline(1, now), Ok(()));
    /// assert_eq!(tx.send_deadline(2, now), Err(flume::SendTimeoutError::Timeout(2)));
    /// ```
    pub fn send_deadline(&self, msg: T, deadline: Instant) -> Result<(), SendTimeoutError<T>> {
        self.native
            .channel
            .send_within(msg, Limit::At(deadline))
            .map_err(SendTimeoutError::from_native)
    }

    /// Like [`send`](Self::send), but as a future.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = flume::bounded(1);
    /// tx.send_async(1).await.unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped before it completes, the message is dropped unsent. At
    /// [capacity 0](crate::bounded), a receiver may already have taken it.
    #[inline]
    pub fn send_async(&self, item: T) -> SendFut<'_, T> {
        SendFut::new(Cow::Borrowed(self), item)
    }

    /// Like [`send_async`](Self::send_async), but the future owns this sender.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// let (tx, rx) = flume::bounded(0);
    /// let sending = tx.into_send_async(1);
    /// std::thread::spawn(move || futures::executor::block_on(sending));
    /// assert_eq!(rx.recv(), Ok(1));
    /// ```
    ///
    /// # Cancel safety
    ///
    /// As for [`send_async`](Self::send_async). The sender is dropped with the future.
    pub fn into_send_async<'a>(self, item: T) -> SendFut<'a, T> {
        SendFut::new(Cow::Owned(self), item)
    }

    /// Returns a [`Sink`](futures_sink::Sink) into the channel.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// # futures::executor::block_on(async {
    /// use futures::SinkExt;
    ///
    /// let (tx, rx) = flume::bounded(1);
    /// tx.sink().send(1).await.unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// The sink keeps a message that it has taken until it is flushed, even if the future that gave
    /// it the message is dropped. Dropping the sink before then cancels that send.
    pub fn sink(&self) -> SendSink<'_, T> {
        SendSink::new(Cow::Borrowed(self))
    }

    /// Like [`sink`](Self::sink), but the sink owns this sender.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// # futures::executor::block_on(async {
    /// use futures::{StreamExt, stream};
    ///
    /// let (tx, rx) = flume::unbounded();
    /// stream::iter([1, 2]).map(Ok).forward(tx.into_sink()).await.unwrap();
    /// assert!(rx.iter().eq([1, 2]));
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// As for [`sink`](Self::sink).
    pub fn into_sink<'a>(self) -> SendSink<'a, T> {
        SendSink::new(Cow::Owned(self))
    }

    /// Returns a handle that does not keep the channel open.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// let (tx, rx) = flume::unbounded::<u8>();
    /// let _weak = tx.downgrade();
    /// drop(tx);
    /// assert!(rx.is_disconnected());
    /// ```
    pub fn downgrade(&self) -> WeakSender<T> {
        self.native.downgrade().into()
    }
}

/// A [`Sender`] that does not keep the channel open. Converts to and from
/// [`wfchan::WeakSender`](crate::WeakSender).
pub struct WeakSender<T> {
    pub(super) native: crate::WeakSender<T>,
}

impl<T> WeakSender<T> {
    /// Returns a sender as long as another exists, even if all receivers are gone.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// let (tx, _) = flume::unbounded::<u8>();
    /// let weak = tx.downgrade();
    /// assert!(weak.upgrade().is_some());
    /// drop(tx);
    /// assert!(weak.upgrade().is_none());
    /// ```
    pub fn upgrade(&self) -> Option<Sender<T>> {
        self.native.upgrade_even_if_closed().map(Sender::from)
    }
}

wraps_native!(Sender, WeakSender);
