//! The receiving handle.

use super::coop::poll_call;
use super::flavour::RecvWait;
use super::shared::Channel;
use super::wait::Role;
use super::{Recv, RecvError, RecvMany, TryRecvError, WeakReceiver};
use alloc::vec::Vec;
use core::pin::Pin;
use core::sync::atomic::Ordering::SeqCst;
use core::task::{Context, Poll, ready};
use futures_core::{FusedStream, Stream};

/// The receiving side of a channel, and a [`Stream`] of its messages. Clone it or share it: a clone
/// allocates nothing, and each message goes to exactly one receiver.
///
/// When the last receiver is dropped, the channel closes and its messages are dropped.
pub struct Receiver<T> {
    pub(crate) channel: Channel<T>,
    /// For `poll_recv` and the stream.
    polled: RecvWait,
}

impl<T> Receiver<T> {
    /// Wraps a channel whose count of receivers already includes this one.
    pub(super) fn counted(channel: Channel<T>) -> Self {
        Self { channel, polled: RecvWait::new(Role::Watching) }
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
        TryRecvError::unless_received(|message| self.channel.try_recv(message))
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
        self.channel.try_recv_many(buffer, limit).map_err(TryRecvError::of)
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

    /// Polls for a batch, as [`poll_recv`](Self::poll_recv) does for one message. The result is that
    /// of [`recv_many`](Self::recv_many).
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, mut rx) = wfchan::unbounded();
    /// tx.try_send_many(&mut vec![1, 2]).unwrap();
    /// let mut batch = Vec::new();
    /// assert_eq!(std::future::poll_fn(|cx| rx.poll_recv_many(cx, &mut batch, 8)).await, 2);
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// As for `poll_recv`.
    pub fn poll_recv_many(
        &mut self,
        cx: &mut Context<'_>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Poll<usize> {
        let Self { channel, polled } = self;
        poll_call(channel.is_cooperative(), cx, |caller| {
            channel.poll_recv_many(polled, caller, buffer, limit)
        })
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
        WeakReceiver::new(&self.channel)
    }
}

impl<T> Stream for Receiver<T> {
    type Item = T;

    #[inline]
    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<T>> {
        let Self { channel, polled } = self.get_mut();
        let mut message = None;
        ready!(poll_call(channel.is_cooperative(), cx, |caller| channel.poll_recv(
            polled,
            caller,
            &mut message
        )));
        Poll::Ready(message)
    }
}

impl<T> FusedStream for Receiver<T> {
    fn is_terminated(&self) -> bool {
        self.channel.is_exhausted()
    }
}

impl<T> Clone for Receiver<T> {
    #[inline]
    fn clone(&self) -> Self {
        let channel = self.channel.clone();
        channel.receivers.strong.fetch_add(1, SeqCst);
        Self::counted(channel)
    }
}

impl<T> Drop for Receiver<T> {
    #[inline]
    fn drop(&mut self) {
        self.channel.stop_receiving(&mut self.polled);
        if self.channel.receivers.strong.fetch_sub(1, SeqCst) == 1 {
            self.channel.abandon();
        }
    }
}
