//! The receiving handle.

use super::r#async::{RecvFut, RecvStream};
use super::native::wraps_native;
use super::{Drain, Iter, RecvError, RecvTimeoutError, TryIter, TryRecvError};
use crate::wait::Limit;
use std::borrow::Cow;
use std::time::{Duration, Instant};

/// The receiving side of a channel. Converts to and from [`wfchan::Receiver`](crate::Receiver).
///
/// Each message goes to exactly one receiver. When the last is dropped, so are the queued messages.
pub struct Receiver<T> {
    pub(super) native: crate::Receiver<T>,
}

impl<T> Receiver<T> {
    /// Receives a message, blocking the thread until there is one. Fails once the channel is empty
    /// and all senders are gone.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// let (tx, rx) = flume::unbounded();
    /// std::thread::spawn(move || tx.send(1));
    /// assert_eq!(rx.recv(), Ok(1));
    /// assert_eq!(rx.recv(), Err(flume::RecvError::Disconnected));
    /// ```
    #[inline]
    pub fn recv(&self) -> Result<T, RecvError> {
        self.native.channel.recv_within(Limit::Never, |_| RecvError::Disconnected)
    }

    /// Receives a message if there is one now.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// let (tx, rx) = flume::unbounded();
    /// assert_eq!(rx.try_recv(), Err(flume::TryRecvError::Empty));
    /// tx.send(1).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    #[inline]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        self.native.try_recv().map_err(|error| match error {
            crate::TryRecvError::Empty => TryRecvError::Empty,
            crate::TryRecvError::Closed => TryRecvError::Disconnected,
        })
    }

    /// Like [`recv`](Self::recv), but gives up after `dur`. [`Duration::MAX`] never gives up.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// let (_tx, rx) = flume::unbounded::<u8>();
    /// let outcome = rx.recv_timeout(std::time::Duration::from_millis(1));
    /// assert_eq!(outcome, Err(flume::RecvTimeoutError::Timeout));
    /// ```
    pub fn recv_timeout(&self, dur: Duration) -> Result<T, RecvTimeoutError> {
        self.native.channel.recv_within(Limit::After(dur), RecvTimeoutError::from_native)
    }

    /// Like [`recv`](Self::recv), but gives up at `deadline`. If that has passed, it tries once.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// let (tx, rx) = flume::unbounded();
    /// let now = std::time::Instant::now();
    /// tx.send(1).unwrap();
    /// assert_eq!(rx.recv_deadline(now), Ok(1));
    /// assert_eq!(rx.recv_deadline(now), Err(flume::RecvTimeoutError::Timeout));
    /// ```
    pub fn recv_deadline(&self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.native.channel.recv_within(Limit::At(deadline), RecvTimeoutError::from_native)
    }

    /// Returns an iterator that blocks for each message, and ends when [`recv`](Self::recv) fails.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// let (tx, rx) = flume::bounded(1);
    /// std::thread::spawn(move || (1..=3).try_for_each(|n| tx.send(n)));
    /// assert!(rx.iter().eq([1, 2, 3]));
    /// ```
    pub fn iter(&self) -> Iter<'_, T> {
        Iter(self)
    }

    /// Returns an iterator that never blocks, and ends when it finds the channel empty.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// let (tx, rx) = flume::unbounded();
    /// let messages = rx.try_iter();
    /// tx.send(1).unwrap();
    /// assert!(messages.eq([1]));
    /// ```
    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter(self)
    }

    /// Takes the messages that are in the channel now, and returns an iterator over them.
    ///
    /// Another receiver that runs during the call may get some of them.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// let (tx, rx) = flume::unbounded();
    /// tx.send(1).unwrap();
    /// let taken = rx.drain();
    /// tx.send(2).unwrap();
    /// assert!(taken.eq([1]));
    /// ```
    pub fn drain(&self) -> Drain<'_, T> {
        // Stopping at the present length keeps fast senders from prolonging the call for ever.
        let mut remaining = self.len();
        let mut messages = Vec::with_capacity(remaining);
        while let Ok(count @ 1..) = self.native.try_recv_many(&mut messages, remaining) {
            remaining -= count;
        }
        Drain::new(messages)
    }

    /// Like [`recv`](Self::recv), but as a future.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = flume::unbounded();
    /// tx.send(1).unwrap();
    /// assert_eq!(rx.recv_async().await, Ok(1));
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe: a message is taken only in the poll that returns it.
    #[inline]
    pub fn recv_async(&self) -> RecvFut<'_, T> {
        RecvFut::new(Cow::Borrowed(self))
    }

    /// Like [`recv_async`](Self::recv_async), but the future owns this receiver.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// let (tx, rx) = flume::bounded(0);
    /// let receiving = rx.into_recv_async();
    /// let thread = std::thread::spawn(move || futures::executor::block_on(receiving));
    /// tx.send(1).unwrap();
    /// assert_eq!(thread.join().unwrap(), Ok(1));
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe, except that the receiver is dropped with the future.
    pub fn into_recv_async<'a>(self) -> RecvFut<'a, T> {
        RecvFut::new(Cow::Owned(self))
    }

    /// Returns a [`Stream`](futures_core::Stream) of the messages.
    ///
    /// Every waiting stream is woken by each message. With many idle receivers,
    /// [`recv_async`](Self::recv_async) is cheaper.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// # futures::executor::block_on(async {
    /// use futures::StreamExt;
    ///
    /// let (tx, rx) = flume::unbounded();
    /// tx.send(1).unwrap();
    /// assert_eq!(rx.stream().next().await, Some(1));
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe: `Pending` takes no message, and no wake-up from another receiver. At capacity 0,
    /// the stream counts as waiting until it yields or is dropped.
    pub fn stream(&self) -> RecvStream<'_, T> {
        RecvStream::new(Cow::Borrowed(self))
    }

    /// Like [`stream`](Self::stream), but the stream owns this receiver.
    ///
    /// ```
    /// # use wfchan::compat::flume;
    /// # futures::executor::block_on(async {
    /// use futures::StreamExt;
    ///
    /// let (tx, rx) = flume::bounded(1);
    /// std::thread::spawn(move || (1..=3).try_for_each(|n| tx.send(n)));
    /// assert_eq!(rx.into_stream().collect::<Vec<_>>().await, [1, 2, 3]);
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// As for [`stream`](Self::stream). The receiver is dropped with the stream.
    pub fn into_stream<'a>(self) -> RecvStream<'a, T> {
        RecvStream::new(Cow::Owned(self))
    }
}

wraps_native!(Receiver);
