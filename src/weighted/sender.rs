//! The sending handles.

use super::channel::{Refused, TrySendError};
use super::futures::{Send, SendUntil};
use super::shared::{Outgoing, Shared};
use super::sync::Arc;
use core::sync::atomic::Ordering::SeqCst;

/// The sending side of a [weighted channel](super). The channel closes when the last sender is dropped.
pub struct Sender<T> {
    pub(super) shared: Arc<Shared<T>>,
}

/// A [`Sender`] that does not keep the channel open. Made by [`Sender::downgrade`].
pub struct WeakSender<T> {
    pub(super) shared: Arc<Shared<T>>,
}

impl<T> Sender<T> {
    /// Wraps a channel whose count of senders already includes this one.
    pub(super) fn counted(shared: Arc<Shared<T>>) -> Self {
        Self { shared }
    }

    /// Sends a message, waiting until the weight in use is below the limit. Fails, and returns the message, if
    /// the channel is closed. It sends nothing unless it is awaited.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = wfchan::weighted::channel(10, |text: &&str| text.len());
    /// assert_eq!(tx.send("abc").await, Ok(()));
    /// drop(rx);
    /// assert_eq!(tx.send("de").await, Err(wfchan::SendError("de")));
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped before it completes, the message is not sent and is dropped with it. It holds
    /// no weight while it waits. To keep the message, use [`send_until`](Self::send_until).
    #[inline]
    pub fn send(&self, msg: T) -> Send<'_, T> {
        Send(Outgoing::new(&self.shared, msg))
    }

    /// Sends a message if the weight in use is below the limit now, even if other senders are waiting.
    ///
    /// ```
    /// let (tx, _rx) = wfchan::weighted::channel(3, |text: &&str| text.len());
    /// assert_eq!(tx.try_send("abc"), Ok(()));
    /// assert_eq!(tx.try_send("d"), Err(wfchan::TrySendError::Full("d")));
    /// ```
    #[inline]
    pub fn try_send(&self, msg: T) -> Result<(), TrySendError<T>> {
        Refused::unless_sent(msg, |message| self.shared.try_send(message))
    }

    /// Like [`send`](Self::send), but gives up when `stop` completes, and returns the message. The channel is
    /// tried first, so a message that there is room for is sent even if `stop` is ready.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, _rx) = wfchan::weighted::channel(0, |_| 1);
    /// let outcome = tx.send_until('a', std::future::ready(())).await;
    /// assert_eq!(outcome, Err(wfchan::SendTimeoutError::Timeout('a')));
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// As for `send`: dropping the future drops the message. Ending it through `stop` does not.
    pub fn send_until<S: Future>(&self, msg: T, stop: S) -> SendUntil<'_, T, S> {
        SendUntil { send: self.send(msg), stop }
    }

    /// Like [`send`](Self::send), but blocks the thread. Do not call it from an async task.
    ///
    /// ```
    /// let (tx, rx) = wfchan::weighted::channel(1, |_| 1);
    /// std::thread::spawn(move || (1..=2).try_for_each(|n| tx.send_blocking(n)));
    /// assert_eq!(*rx.recv_blocking().unwrap(), 1);
    /// assert_eq!(*rx.recv_blocking().unwrap(), 2);
    /// ```
    #[cfg(not(any(target_os = "none", target_family = "wasm")))]
    pub fn send_blocking(&self, msg: T) -> Result<(), super::channel::SendError<T>> {
        let mut send = Outgoing::new(&self.shared, msg);
        super::wait::block_on(super::wait::Limit::Never, |caller| send.step(caller));
        super::channel::SendError::unless_sent(&mut send.message)
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        if self.shared.senders.strong.fetch_sub(1, SeqCst) == 1 {
            self.shared.close();
        }
    }
}
