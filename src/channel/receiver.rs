//! The receiving handle.

use super::coop::budgeted;
use super::gate::{Park, Role};
use super::queue::Vacant;
use super::receiving::Receiving;
use super::shared::Channel;
use super::{Recv, RecvError, RecvMany, RecvTimeoutError, TryRecvError, WeakReceiver};
use futures_core::{FusedStream, Stream};
use std::pin::Pin;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Poll};
use std::time::{Duration, Instant};

/// The receiving side of a channel, and a [`Stream`] of its messages. Clone it or share it: a clone
/// allocates nothing, and each message goes to exactly one receiver.
///
/// When the last receiver is dropped, the channel closes and its messages are dropped.
pub struct Receiver<T> {
    pub(crate) channel: Channel<T>,
    /// For `poll_recv` and the stream.
    polled: Receiving,
}

impl<T> Receiver<T> {
    /// Wraps a channel whose count of receivers already includes this one.
    pub(super) fn counted(channel: Channel<T>) -> Self {
        Self { channel, polled: Receiving::new(Role::Watching) }
    }

    /// Receives a message, waiting for one if need be. Fails once the channel is closed and empty.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = wfchan::unbounded();
    /// tx.send(1).await.unwrap();
    /// drop(tx);
    /// assert_eq!(rx.recv().await, Ok(1));
    /// assert_eq!(rx.recv().await, Err(wfchan::RecvError));
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe: a message is taken only in the poll that returns it.
    #[inline]
    pub fn recv(&self) -> Recv<'_, T> {
        Recv::new(&self.channel)
    }

    /// Receives a message if there is one now.
    ///
    /// ```
    /// let (tx, rx) = wfchan::unbounded();
    /// assert_eq!(rx.try_recv(), Err(wfchan::TryRecvError::Empty));
    /// tx.try_send(1).unwrap();
    /// assert_eq!(rx.try_recv(), Ok(1));
    /// ```
    #[inline]
    pub fn try_recv(&self) -> Result<T, TryRecvError> {
        self.channel.try_recv().map_err(try_recv_error)
    }

    /// Like [`recv`](Self::recv), but blocks the thread. Do not call it from an async task.
    ///
    /// ```
    /// let (tx, rx) = wfchan::unbounded();
    /// std::thread::spawn(move || tx.try_send(1));
    /// assert_eq!(rx.recv_blocking(), Ok(1));
    /// ```
    #[inline]
    pub fn recv_blocking(&self) -> Result<T, RecvError> {
        match Receiving::new(Role::InTurn).poll(&self.channel, Park::Thread(None)) {
            Poll::Ready(Some(message)) => Ok(message),
            _ => Err(RecvError),
        }
    }

    /// Like [`recv_blocking`](Self::recv_blocking), but gives up after `timeout`.
    ///
    /// A timeout of zero tries once, and [`Duration::MAX`] never gives up.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let (_tx, rx) = wfchan::unbounded::<u8>();
    /// let outcome = rx.recv_timeout(Duration::from_millis(1));
    /// assert_eq!(outcome, Err(wfchan::RecvTimeoutError::Timeout));
    /// ```
    pub fn recv_timeout(&self, timeout: Duration) -> Result<T, RecvTimeoutError> {
        self.recv_until(Instant::now().checked_add(timeout))
    }

    /// Like [`recv_blocking`](Self::recv_blocking), but gives up at `deadline`. If that has passed,
    /// it tries once.
    ///
    /// ```
    /// let (tx, rx) = wfchan::unbounded();
    /// let now = std::time::Instant::now();
    /// tx.try_send(1).unwrap();
    /// assert_eq!(rx.recv_deadline(now), Ok(1));
    /// assert_eq!(rx.recv_deadline(now), Err(wfchan::RecvTimeoutError::Timeout));
    /// ```
    pub fn recv_deadline(&self, deadline: Instant) -> Result<T, RecvTimeoutError> {
        self.recv_until(Some(deadline))
    }

    fn recv_until(&self, deadline: Option<Instant>) -> Result<T, RecvTimeoutError> {
        match Receiving::new(Role::InTurn).poll(&self.channel, Park::Thread(deadline)) {
            Poll::Ready(Some(message)) => Ok(message),
            Poll::Ready(None) => Err(RecvTimeoutError::Closed),
            Poll::Pending => Err(RecvTimeoutError::Timeout),
        }
    }

    /// Waits for a message, appends it and up to `limit - 1` more that are ready to `buffer`, and
    /// returns how many it appended. That costs less than receiving them one by one.
    ///
    /// Returns 0 only if the channel is closed and empty, or `limit` is 0.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = wfchan::unbounded();
    /// (1..=3).for_each(|n| tx.try_send(n).unwrap());
    ///
    /// let mut batch = Vec::new();
    /// assert_eq!(rx.recv_many(&mut batch, 2).await, 2);
    /// assert_eq!(rx.recv_many(&mut batch, 2).await, 1);
    /// assert_eq!(batch, [1, 2, 3]);
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe: messages are taken only in the poll that completes.
    pub fn recv_many<'a>(&'a self, buffer: &'a mut Vec<T>, limit: usize) -> RecvMany<'a, T> {
        RecvMany::new(&self.channel, buffer, limit)
    }

    /// Like [`recv_many`](Self::recv_many), but fails if there is no message now. Returns `Ok(0)`
    /// only if `limit` is 0.
    ///
    /// ```
    /// let (tx, rx) = wfchan::unbounded();
    /// let mut batch = Vec::new();
    /// assert_eq!(rx.try_recv_many(&mut batch, 8), Err(wfchan::TryRecvError::Empty));
    /// tx.try_send(1).unwrap();
    /// assert_eq!(rx.try_recv_many(&mut batch, 8), Ok(1));
    /// ```
    pub fn try_recv_many(&self, buffer: &mut Vec<T>, limit: usize) -> Result<usize, TryRecvError> {
        self.channel.try_recv_many(buffer, limit).map_err(try_recv_error)
    }

    /// Like [`recv_many`](Self::recv_many), but blocks the thread. Do not call it from an async task.
    ///
    /// ```
    /// let (tx, rx) = wfchan::bounded(2);
    /// std::thread::spawn(move || (1..=3).try_for_each(|n| tx.send_blocking(n)));
    ///
    /// let mut all = Vec::new();
    /// while rx.recv_many_blocking(&mut all, 8) > 0 {}
    /// assert_eq!(all, [1, 2, 3]);
    /// ```
    pub fn recv_many_blocking(&self, buffer: &mut Vec<T>, limit: usize) -> usize {
        let mut receiving = Receiving::new(Role::InTurn);
        match receiving.poll_many(&self.channel, Park::Thread(None), buffer, limit) {
            Poll::Ready(count) => count,
            Poll::Pending => unreachable!("there is no deadline"),
        }
    }

    /// Polls for a message, for hand-written futures. Only the waker of the latest call is woken,
    /// so give each task a clone of its own.
    ///
    /// Every receiver that waits this way, or as a stream, is woken by each message. With many idle
    /// receivers, [`recv`](Self::recv) is cheaper.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, mut rx) = wfchan::unbounded();
    /// tx.try_send(1).unwrap();
    /// assert_eq!(std::future::poll_fn(|cx| rx.poll_recv(cx)).await, Ok(1));
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe: `Pending` takes no message, and no wake-up from another receiver. At capacity 0,
    /// this receiver counts as waiting until it is polled to completion or dropped.
    #[inline]
    pub fn poll_recv(&mut self, cx: &mut Context<'_>) -> Poll<Result<T, RecvError>> {
        Pin::new(self).poll_next(cx).map(|message| message.ok_or(RecvError))
    }

    /// Returns a handle that does not keep the channel open.
    ///
    /// ```
    /// let (tx, rx) = wfchan::unbounded::<u8>();
    /// let _weak = rx.downgrade();
    /// drop(rx);
    /// assert!(tx.is_closed());
    /// ```
    pub fn downgrade(&self) -> WeakReceiver<T> {
        WeakReceiver(self.channel.clone())
    }
}

#[inline]
fn try_recv_error(vacant: Vacant) -> TryRecvError {
    match vacant {
        Vacant::Empty => TryRecvError::Empty,
        Vacant::Closed => TryRecvError::Closed,
    }
}

impl<T> Stream for Receiver<T> {
    type Item = T;

    #[inline]
    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let Self { channel, polled } = self.get_mut();
        budgeted(cx, |cx| polled.poll(channel, Park::Task(cx.waker())))
    }
}

impl<T> FusedStream for Receiver<T> {
    fn is_terminated(&self) -> bool {
        self.channel.is_exhausted()
    }
}

impl<T> Clone for Receiver<T> {
    fn clone(&self) -> Self {
        let channel = self.channel.clone();
        channel.state().counts.receivers.fetch_add(1, SeqCst);
        Self::counted(channel)
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        self.polled.cancel(&self.channel);
        if self.channel.state().counts.receivers.fetch_sub(1, SeqCst) == 1 {
            self.channel.abandon();
        }
    }
}
