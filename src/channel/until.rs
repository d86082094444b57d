//! The futures that wait until another future completes.

use super::coop::budgeted;
use super::debug::opaque_debug;
use super::{Receiver, Recv, RecvMany, RecvTimeoutError, Send, SendTimeoutError, Sender};
use alloc::vec::Vec;
use core::pin::Pin;
use core::task::{Context, Poll, ready};
use futures_core::FusedFuture;
use pin_project_lite::pin_project;

impl<T> Sender<T> {
    /// Like [`send`](Self::send), but gives up when `stop` completes, and returns the message. `stop`
    /// is any future, such as a timer or a cancellation token's.
    ///
    /// The channel is tried first, so a message that there is room for is sent even if `stop` is ready.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// use tokio::time::{Duration, sleep};
    /// use wfchan::SendTimeoutError::Timeout;
    ///
    /// let (tx, _rx) = wfchan::bounded(1);
    /// let moment = Duration::from_millis(1);
    /// assert_eq!(tx.send_until(1, sleep(moment)).await, Ok(()));
    /// assert_eq!(tx.send_until(2, sleep(moment)).await, Err(Timeout(2)));
    /// # }
    /// ```
    ///
    /// # Cancel safety
    ///
    /// As for `send`: dropping the future drops the message. Ending it through `stop` does not.
    pub fn send_until<S: Future>(&self, msg: T, stop: S) -> SendUntil<'_, T, S> {
        SendUntil { send: self.send(msg), stop }
    }
}

impl<T> Receiver<T> {
    /// Like [`recv`](Self::recv), but gives up when `stop` completes. `stop` is any future, such as a
    /// timer or a cancellation token's.
    ///
    /// The channel is tried first, so a message that is there is received even if `stop` is ready.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// use tokio::time::{Duration, sleep};
    /// use wfchan::RecvTimeoutError::Timeout;
    ///
    /// let (_tx, rx) = wfchan::unbounded::<u8>();
    /// assert_eq!(rx.recv_until(sleep(Duration::from_millis(1))).await, Err(Timeout));
    /// # }
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe: a message is taken only in the poll that returns it.
    pub fn recv_until<S: Future>(&self, stop: S) -> RecvUntil<'_, T, S> {
        RecvUntil { recv: self.recv(), stop }
    }

    /// Gathers a batch by size or by time: appends messages to `buffer` until it has added `limit`,
    /// `stop` completes, or the channel is closed and empty. Returns how many it added.
    ///
    /// Messages that are there already are taken even if `stop` is ready. A result of 0 does not mean that the
    /// channel has ended. So wait for the first message of each batch with [`recv`](Self::recv), which also lets
    /// an idle task sleep. For a pool of workers, see the [recipe](crate::guides::recipes#batches-for-a-pool-of-workers).
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// use tokio::time::{Duration, sleep};
    ///
    /// let (tx, rx) = wfchan::unbounded();
    /// tx.try_send_many(&mut vec![1, 2, 3, 4]).unwrap();
    /// drop(tx);
    ///
    /// let mut batches = Vec::new();
    /// while let Ok(first) = rx.recv().await {
    ///     let mut batch = vec![first];
    ///     rx.recv_many_until(&mut batch, 2, sleep(Duration::from_millis(10))).await;
    ///     batches.push(batch);
    /// }
    /// assert_eq!(batches, [vec![1, 2, 3], vec![4]]);
    /// # }
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe: each message goes into `buffer` as it is received, and stays there if the future is
    /// dropped.
    pub fn recv_many_until<'a, S: Future>(
        &'a self,
        buffer: &'a mut Vec<T>,
        limit: usize,
        stop: S,
    ) -> RecvManyUntil<'a, T, S> {
        RecvManyUntil { recv: self.recv_many(buffer, limit), added: 0, stop }
    }
}

pin_project! {
    /// The future of [`Sender::send_until`].
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct SendUntil<'a, T, S> {
        send: Send<'a, T>,
        #[pin]
        stop: S,
    }
}

impl<T, S: Future> Future for SendUntil<'_, T, S> {
    type Output = Result<(), SendTimeoutError<T>>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        budgeted(this.send.channel.is_cooperative(), cx, |cx| this.send.poll_until(cx, this.stop))
    }
}

pin_project! {
    /// The future of [`Receiver::recv_until`].
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct RecvUntil<'a, T, S> {
        recv: Recv<'a, T>,
        #[pin]
        stop: S,
    }
}

impl<T, S: Future> Future for RecvUntil<'_, T, S> {
    type Output = Result<T, RecvTimeoutError>;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<Self::Output> {
        let this = self.project();
        budgeted(this.recv.channel.is_cooperative(), cx, |cx| this.recv.poll_until(cx, this.stop))
    }
}

pin_project! {
    /// The future of [`Receiver::recv_many_until`].
    #[must_use = "futures do nothing unless you `.await` or poll them"]
    pub struct RecvManyUntil<'a, T, S> {
        recv: RecvMany<'a, T>,
        added: usize,
        #[pin]
        stop: S,
    }
}

impl<T, S: Future> Future for RecvManyUntil<'_, T, S> {
    type Output = usize;

    fn poll(self: Pin<&mut Self>, cx: &mut Context<'_>) -> Poll<usize> {
        let mut this = self.project();
        // `stop` is asked after each part, or senders that keep up would put it off for ever.
        loop {
            let is_cooperative = this.recv.channel.is_cooperative();
            ready!(budgeted(is_cooperative, cx, |cx| this.recv.poll_part(
                cx,
                this.added,
                this.stop.as_mut()
            )));
            if this.recv.is_terminated() {
                return Poll::Ready(*this.added);
            }
        }
    }
}

macro_rules! fused {
    ($($name:ident by $call:ident),*) => {$(
        impl<T, S: Future> FusedFuture for $name<'_, T, S> {
            fn is_terminated(&self) -> bool {
                self.$call.is_terminated()
            }
        }
    )*};
}

fused!(SendUntil by send, RecvUntil by recv, RecvManyUntil by recv);
opaque_debug!(SendUntil<'_, S>, RecvUntil<'_, S>, RecvManyUntil<'_, S>);
