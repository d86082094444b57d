//! The sending handle.

use super::gate::{Park, Role};
use super::sending::Sending;
use super::shared::{Channel, Refused};
use super::{Closed, Permit, Reserve, ReserveOwned, Send, SendSink, WeakSender};
use super::{SendError, SendTimeoutError, TrySendError};
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

/// The sending side of a channel. Clone it or share it: a clone allocates nothing.
///
/// The channel closes when the last sender is dropped.
pub struct Sender<T> {
    pub(crate) channel: Channel<T>,
}

impl<T> Sender<T> {
    /// Wraps a channel whose count of senders already includes this one.
    pub(super) fn counted(channel: Channel<T>) -> Self {
        Self { channel }
    }

    /// Sends a message, waiting for room if the channel is full. Fails, and returns the message, if
    /// the channel is closed.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = wfchan::bounded(1);
    /// assert_eq!(tx.send(1).await, Ok(()));
    /// drop(rx);
    /// assert_eq!(tx.send(2).await, Err(wfchan::SendError(2)));
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// If the future is dropped before it completes, the message is not sent, and is dropped with
    /// it. Use [`reserve`](Self::reserve) to keep the message. At [capacity 0](super::bounded), a
    /// receiver may already have taken it.
    #[inline]
    pub fn send(&self, msg: T) -> Send<'_, T> {
        Send::new(&self.channel, msg)
    }

    /// Sends a message if there is room now.
    ///
    /// ```
    /// use wfchan::TrySendError;
    ///
    /// let (tx, rx) = wfchan::bounded(1);
    /// assert_eq!(tx.try_send(1), Ok(()));
    /// assert_eq!(tx.try_send(2), Err(TrySendError::Full(2)));
    /// drop(rx);
    /// assert_eq!(tx.try_send(3), Err(TrySendError::Closed(3)));
    /// ```
    #[inline]
    pub fn try_send(&self, msg: T) -> Result<(), TrySendError<T>> {
        let mut message = Some(msg);
        let outcome = self.channel.try_send(&mut message);
        match (outcome, message) {
            (Err(refused), Some(message)) => Err(refused.with(message)),
            _ => Ok(()),
        }
    }

    /// Like [`send`](Self::send), but blocks the thread. Do not call it from an async task.
    ///
    /// ```
    /// let (tx, rx) = wfchan::bounded(1);
    /// std::thread::spawn(move || (1..=2).try_for_each(|n| tx.send_blocking(n)));
    /// assert_eq!(rx.recv_blocking(), Ok(1));
    /// assert_eq!(rx.recv_blocking(), Ok(2));
    /// ```
    #[inline]
    pub fn send_blocking(&self, msg: T) -> Result<(), SendError<T>> {
        let mut sending = Sending::new(msg, Role::InTurn);
        let _ = sending.poll(&self.channel, Park::Thread(None));
        SendError::unless_sent(&mut sending.message)
    }

    /// Like [`send_blocking`](Self::send_blocking), but gives up after `timeout`.
    ///
    /// A timeout of zero tries once, and [`Duration::MAX`] never gives up.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let (tx, _rx) = wfchan::bounded(0);
    /// let outcome = tx.send_timeout(1, Duration::from_millis(1));
    /// assert_eq!(outcome, Err(wfchan::SendTimeoutError::Timeout(1)));
    /// ```
    pub fn send_timeout(&self, msg: T, timeout: Duration) -> Result<(), SendTimeoutError<T>> {
        self.send_until(msg, Instant::now().checked_add(timeout))
    }

    /// Like [`send_blocking`](Self::send_blocking), but gives up at `deadline`. If that has passed,
    /// it tries once.
    ///
    /// ```
    /// let (tx, _rx) = wfchan::bounded(1);
    /// let now = std::time::Instant::now();
    /// assert_eq!(tx.send_deadline(1, now), Ok(()));
    /// assert_eq!(tx.send_deadline(2, now), Err(wfchan::SendTimeoutError::Timeout(2)));
    /// ```
    pub fn send_deadline(&self, msg: T, deadline: Instant) -> Result<(), SendTimeoutError<T>> {
        self.send_until(msg, Some(deadline))
    }

    fn send_until(&self, msg: T, deadline: Option<Instant>) -> Result<(), SendTimeoutError<T>> {
        let mut sending = Sending::new(msg, Role::InTurn);
        let timed_out = sending.poll(&self.channel, Park::Thread(deadline)).is_pending();
        sending.cancel(&self.channel);
        match sending.message {
            None => Ok(()),
            Some(message) if timed_out => Err(SendTimeoutError::Timeout(message)),
            Some(message) => Err(SendTimeoutError::Closed(message)),
        }
    }

    /// Sends a message without waiting. If the channel is full, the oldest message is removed to
    /// make room, and returned.
    ///
    /// That is `msg` itself if nothing older is left to remove, as when permits hold every slot, or
    /// at capacity 0 with no receiver waiting. A send that another thread has been given room for,
    /// but has not finished, is not displaced: each such race can leave the channel one message over
    /// its capacity, until receives bring it back down.
    ///
    /// ```
    /// let (tx, rx) = wfchan::bounded(1);
    /// assert_eq!(tx.force_send("old"), Ok(None));
    /// assert_eq!(tx.force_send("new"), Ok(Some("old")));
    /// assert_eq!(rx.try_recv(), Ok("new"));
    /// ```
    pub fn force_send(&self, msg: T) -> Result<Option<T>, SendError<T>> {
        let mut message = Some(msg);
        if self.channel.force_send(&mut message).is_err() {
            SendError::unless_sent(&mut message)?;
        }
        Ok(message)
    }

    /// Waits for room for one message, and holds it. Fails if the channel is closed.
    ///
    /// At capacity 0 it waits for a receiver to be waiting. That receiver may leave, or be served by
    /// another sender, before the permit is used; the message then stays for the next one. A
    /// waiting [`send`](Self::send) always goes first, since a receiver takes its message without
    /// waiting.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = wfchan::bounded(1);
    /// let permit = tx.reserve().await.unwrap();
    /// assert!(tx.is_full());
    /// permit.send(1).unwrap();
    /// assert_eq!(rx.recv().await, Ok(1));
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe: dropping the future gives up only its place among the waiting senders. This is
    /// the way to send from a `select!` branch.
    pub fn reserve(&self) -> Reserve<'_, T> {
        Reserve::new(&self.channel)
    }

    /// Holds room for one message if there is any now.
    ///
    /// ```
    /// let (tx, _rx) = wfchan::bounded::<u8>(1);
    /// let permit = tx.try_reserve().unwrap();
    /// assert!(tx.try_reserve().unwrap_err().is_full());
    /// drop(permit);
    /// assert!(tx.try_reserve().is_ok());
    /// ```
    pub fn try_reserve(&self) -> Result<Permit<'_, T>, TrySendError<()>> {
        self.channel.try_reserve().map_err(|refused| refused.with(()))?;
        Ok(Permit::reserved(&self.channel))
    }

    /// Like [`reserve`](Self::reserve), but the permit owns this sender, and so borrows nothing.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = wfchan::bounded(1);
    /// let permit = tx.clone().reserve_owned().await.unwrap();
    /// std::thread::spawn(move || permit.send(1));
    /// assert_eq!(rx.recv().await, Ok(1));
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe, except that the sender is dropped with the future.
    pub fn reserve_owned(self) -> ReserveOwned<T> {
        ReserveOwned::new(self)
    }

    /// Turns this sender into a [`Sink`](futures_sink::Sink).
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// use futures::{StreamExt, stream};
    ///
    /// let (tx, rx) = wfchan::unbounded();
    /// stream::iter([1, 2]).map(Ok).forward(tx.into_sink()).await.unwrap();
    /// assert_eq!(rx.collect::<Vec<_>>().await, [1, 2]);
    /// # });
    /// ```
    pub fn into_sink(self) -> SendSink<T> {
        SendSink::new(self)
    }

    /// Waits until the channel is closed, for whatever reason.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = wfchan::unbounded::<u8>();
    /// std::thread::spawn(move || drop(rx));
    /// tx.closed().await;
    /// assert!(tx.is_closed());
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe: it changes nothing.
    pub fn closed(&self) -> Closed<'_, T> {
        Closed::new(&self.channel)
    }

    /// Returns a handle that does not keep the channel open.
    ///
    /// ```
    /// let (tx, rx) = wfchan::unbounded::<u8>();
    /// let _weak = tx.downgrade();
    /// drop(tx);
    /// assert!(rx.is_closed());
    /// ```
    pub fn downgrade(&self) -> WeakSender<T> {
        WeakSender(self.channel.clone())
    }
}

impl Refused {
    fn with<T>(self, message: T) -> TrySendError<T> {
        match self {
            Self::Full => TrySendError::Full(message),
            Self::Closed => TrySendError::Closed(message),
        }
    }
}

impl<T> Clone for Sender<T> {
    fn clone(&self) -> Self {
        let channel = self.channel.clone();
        channel.state().counts.senders.fetch_add(1, SeqCst);
        Self::counted(channel)
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        if self.channel.state().counts.senders.fetch_sub(1, SeqCst) == 1 {
            self.channel.close();
        }
    }
}
