//! The receiving handles.

use super::channel::TryRecvError;
use super::channel::coop::poll_call;
use super::futures::{Recv, RecvUntil};
use super::gather::RecvManyUntil;
use super::held::Held;
use super::shared::{RecvWait, Shared};
use super::sync::Arc;
use super::wait::Role;
use alloc::vec::Vec;
use core::pin::Pin;
use core::sync::atomic::Ordering::SeqCst;
use core::task::{Context, Poll, ready};
use futures_core::{FusedStream, Stream};

/// The receiving side of a [weighted channel](super), and a [`Stream`] of its messages. Each message goes to
/// exactly one receiver.
///
/// When the last receiver is dropped, the channel closes, and its messages are dropped and give their weight back.
///
/// # Cancel safety
///
/// The stream takes a message only in the poll that returns it.
pub struct Receiver<T> {
    pub(super) shared: Arc<Shared<T>>,
    /// For the stream.
    polled: RecvWait,
}

/// A [`Receiver`] that does not keep the channel open. Made by [`Receiver::downgrade`].
pub struct WeakReceiver<T> {
    pub(super) shared: Arc<Shared<T>>,
}

impl<T> Receiver<T> {
    /// Wraps a channel whose count of receivers already includes this one.
    pub(super) fn counted(shared: Arc<Shared<T>>) -> Self {
        Self { shared, polled: RecvWait::new(Role::Watching) }
    }

    /// Receives a message, waiting for one if need be. Fails once the channel is closed and empty.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = wfchan::weighted::channel(10, |text: &&str| text.len());
    /// tx.send("abc").await.unwrap();
    /// let message = rx.recv().await.unwrap();
    /// assert_eq!((*message, rx.len(), rx.weight()), ("abc", 0, 3));
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe: a message is taken only in the poll that returns it.
    #[inline]
    pub fn recv(&self) -> Recv<'_, T> {
        Recv::new(&self.shared)
    }

    /// Receives a message if there is one now.
    ///
    /// ```
    /// let (tx, rx) = wfchan::weighted::channel(10, |_| 1);
    /// assert_eq!(rx.try_recv(), Err(wfchan::TryRecvError::Empty));
    /// tx.try_send('a').unwrap();
    /// assert_eq!(*rx.try_recv().unwrap(), 'a');
    /// ```
    #[inline]
    pub fn try_recv(&self) -> Result<Held<T>, TryRecvError> {
        TryRecvError::unless_received(|held| self.shared.try_recv(held))
    }

    /// Like [`recv`](Self::recv), but gives up when `stop` completes. The channel is tried first, so a message
    /// that is there is received even if `stop` is ready.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (_tx, rx) = wfchan::weighted::channel(10, String::len);
    /// let outcome = rx.recv_until(std::future::ready(())).await;
    /// assert_eq!(outcome, Err(wfchan::RecvTimeoutError::Timeout));
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe: a message is taken only in the poll that returns it.
    pub fn recv_until<S: Future>(&self, stop: S) -> RecvUntil<'_, T, S> {
        RecvUntil { recv: self.recv(), stop }
    }

    /// Gathers a batch by weight or by time: appends messages to `buffer` until it has added at least `weight`,
    /// `stop` completes, or the channel is closed and empty. Returns how many messages it added.
    ///
    /// It also returns once `buffer` has something, nothing is queued and a sender waits. Otherwise half-filled
    /// batches could hold the whole limit until their timers fire.
    ///
    /// Messages that are there already are taken even if `stop` is ready. A result of 0 does not mean that the
    /// channel has ended, so wait for the first message of each batch with [`recv`](Self::recv).
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = wfchan::weighted::channel(100, |text: &&str| text.len());
    /// ["ab", "cde", "f"].into_iter().for_each(|text| tx.try_send(text).unwrap());
    ///
    /// let mut batch = Vec::new();
    /// assert_eq!(rx.recv_many_until(&mut batch, 4, std::future::pending::<()>()).await, 2);
    /// assert_eq!(*batch[1], "cde");
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe: each message goes into `buffer` as it is received, and stays there if the future is dropped.
    pub fn recv_many_until<'a, S: Future>(
        &'a self,
        buffer: &'a mut Vec<Held<T>>,
        weight: usize,
        stop: S,
    ) -> RecvManyUntil<'a, T, S> {
        RecvManyUntil::new(&self.shared, buffer, weight, stop)
    }

    /// Like [`recv`](Self::recv), but blocks the thread. Do not call it from an async task.
    ///
    /// ```
    /// let (tx, rx) = wfchan::weighted::channel(10, |_| 1);
    /// std::thread::spawn(move || tx.try_send('a'));
    /// assert_eq!(*rx.recv_blocking().unwrap(), 'a');
    /// ```
    #[cfg(not(any(target_os = "none", target_family = "wasm")))]
    pub fn recv_blocking(&self) -> Result<Held<T>, super::channel::RecvError> {
        let (mut recv, mut held) = (self.recv(), None);
        super::wait::block_on(super::wait::Limit::Never, |caller| recv.step(caller, &mut held));
        held.ok_or(super::channel::RecvError)
    }
}

impl<T> Stream for Receiver<T> {
    type Item = Held<T>;

    fn poll_next(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Option<Held<T>>> {
        let (Self { shared, polled }, mut held) = (self.get_mut(), None);
        ready!(poll_call(true, cx, |caller| shared.poll_recv(polled, caller, &mut held)));
        Poll::Ready(held)
    }
}

impl<T> FusedStream for Receiver<T> {
    fn is_terminated(&self) -> bool {
        self.shared.queue.is_exhausted()
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        self.shared.stop_receiving(&mut self.polled);
        if self.shared.receivers.strong.fetch_sub(1, SeqCst) == 1 {
            self.shared.abandon();
        }
    }
}
