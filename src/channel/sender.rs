//! The sending handle.

use super::batch::Batch;
use super::flavour::Refused;
use super::shared::Channel;
use super::{Closed, Reserve, ReserveMany, ReserveOwned, Send, SendMany, SendSink, WeakSender};
use super::{OwnedPermit, Permit, PermitIterator, SendError, TrySendError};
use alloc::vec::Vec;
use core::sync::atomic::Ordering::SeqCst;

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
    /// **It [sends nothing](crate::guides::migration#a-send-that-sends-nothing) unless it is awaited**, even on an
    /// unbounded channel. Outside async code, use [`try_send`](Self::try_send) or
    /// [`send_blocking`](Self::send_blocking).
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
    /// it. To keep the message, use [`send_until`](Self::send_until) or [`reserve`](Self::reserve). At
    /// [capacity 0](super::bounded), a receiver may already have taken it.
    #[inline]
    pub fn send(&self, msg: T) -> Send<'_, T> {
        Send::new(&self.channel, msg)
    }

    /// Sends a message if there is room now.
    ///
    /// It takes a free slot even if other senders are waiting, so producers that shed load this way can keep
    /// a [`send`](Self::send) waiting for ever. [`try_send_in_turn`](Self::try_send_in_turn) lets it past.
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
        Refused::unless_sent(msg, |message| self.channel.try_send(message))
    }

    /// Like [`try_send`](Self::try_send), but it takes turns with senders that wait. Once one of them has been
    /// woken for a slot and lost it, this reports [`Full`](TrySendError::Full) rather than take the next.
    ///
    /// Use it to shed load beside messages that must get through. Do not retry it in a tight loop, which can
    /// [starve the waiter](crate::guides::guarantees#turns) all the same.
    ///
    /// ```
    /// # use futures::FutureExt;
    /// let (tx, rx) = wfchan::bounded(1);
    /// tx.try_send("sample").unwrap();
    /// let mut stop = tx.send("stop");
    /// while (&mut stop).now_or_never().is_none() {
    ///     rx.try_recv().unwrap();
    ///     let _ = tx.try_send_in_turn("sample");
    /// }
    /// assert_eq!(rx.try_recv(), Ok("stop"));
    /// ```
    #[inline]
    pub fn try_send_in_turn(&self, msg: T) -> Result<(), TrySendError<T>> {
        Refused::unless_sent(msg, |message| self.channel.try_send_in_turn(message))
    }

    /// Sends the messages from the front of the vector, in order, waiting for room whenever the
    /// channel is full. That costs much less than sending them one by one.
    /// Other senders' messages may come in between.
    ///
    /// On success the vector is empty, and keeps its allocation. If the channel is closed this
    /// fails, and the vector holds what was not sent.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = wfchan::bounded(2);
    /// let mut batch = vec![1, 2, 3];
    /// let receive = async { [rx.recv().await, rx.recv().await, rx.recv().await] };
    /// let (sent, received) = futures::join!(tx.send_many(&mut batch), receive);
    /// assert_eq!((sent, received), (Ok(()), [Ok(1), Ok(2), Ok(3)]));
    /// assert!(batch.is_empty());
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe: once the future is dropped, the vector holds exactly what was not sent.
    pub fn send_many<'a>(&'a self, messages: &'a mut Vec<T>) -> SendMany<'a, T> {
        SendMany::new(&self.channel, messages)
    }

    /// Like [`send_many`](Self::send_many), but sends only what there is room for now, and fails with
    /// [`TrySendError::Full`] if that is not all. The rest moves to the front of the vector.
    ///
    /// That move takes time in proportion to the rest, so calling this again and again on one long vector
    /// is quadratic. Use `send_many` or [`send_many_blocking`](Self::send_many_blocking) for that, which
    /// move nothing until they end, or pass the messages a few at a time.
    ///
    /// ```
    /// let (tx, _rx) = wfchan::bounded(2);
    /// let mut batch = vec![1, 2, 3];
    /// assert!(tx.try_send_many(&mut batch).unwrap_err().is_full());
    /// assert_eq!(batch, [3]);
    /// ```
    pub fn try_send_many(&self, messages: &mut Vec<T>) -> Result<(), TrySendError<()>> {
        let mut batch = Batch::new(messages);
        self.channel.try_send_many(&mut batch.unsent).map_err(|refused| refused.with(()))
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
    /// waiting [`send`](Self::send) usually goes first, since a receiver takes its message without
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
        self.channel.try_reserve(1).map_err(|refused| refused.with(()))?;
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

    /// Like [`try_reserve`](Self::try_reserve), but the permit owns this sender. The error returns it.
    ///
    /// ```
    /// let (tx, _rx) = wfchan::bounded::<u8>(1);
    /// let _permit = tx.clone().try_reserve_owned().unwrap();
    /// let tx = tx.try_reserve_owned().unwrap_err().into_inner();
    /// assert!(tx.is_full());
    /// ```
    pub fn try_reserve_owned(self) -> Result<OwnedPermit<T>, TrySendError<Self>> {
        match self.channel.try_reserve(1) {
            Ok(()) => Ok(OwnedPermit::reserved(self)),
            Err(refused) => Err(refused.with(self)),
        }
    }

    /// Waits for room for `n` messages, and holds it all. Fails if the channel is closed, or `n` is
    /// more than a bounded channel's capacity or `isize::MAX`.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = wfchan::bounded(2);
    /// for (permit, word) in tx.reserve_many(2).await.unwrap().zip(["to", "gether"]) {
    ///     permit.send(word).unwrap();
    /// }
    /// assert_eq!(rx.len(), 2);
    /// assert!(tx.reserve_many(3).await.is_err());
    /// # });
    /// ```
    ///
    /// # Cancel safety
    ///
    /// Cancel-safe. So that single sends cannot starve it, a call that has waited through several
    /// freed slots starts to collect them. It keeps those, always fewer than `n`, until it completes
    /// or is dropped, so drop one that you no longer poll.
    pub fn reserve_many(&self, n: usize) -> ReserveMany<'_, T> {
        ReserveMany::new(&self.channel, n)
    }

    /// Holds room for `n` messages if there is that much now, and otherwise none.
    ///
    /// ```
    /// let (tx, _rx) = wfchan::bounded::<u8>(3);
    /// let permits = tx.try_reserve_many(2).unwrap();
    /// assert!(tx.try_reserve_many(2).unwrap_err().is_full());
    /// assert_eq!((permits.len(), tx.free_slots()), (2, Some(1)));
    /// ```
    pub fn try_reserve_many(&self, n: usize) -> Result<PermitIterator<'_, T>, TrySendError<()>> {
        let outcome = match self.channel.can_ever_hold(n) {
            false if !self.is_closed() => Err(Refused::Full),
            _ => self.channel.try_reserve(n),
        };
        outcome.map(|()| PermitIterator::reserved(&self.channel, n)).map_err(|it| it.with(()))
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
        WeakSender::new(&self.channel)
    }
}

impl<T> Clone for Sender<T> {
    #[inline]
    fn clone(&self) -> Self {
        let channel = self.channel.clone();
        channel.senders.strong.fetch_add(1, SeqCst);
        Self::counted(channel)
    }
}

impl<T> Drop for Sender<T> {
    #[inline]
    fn drop(&mut self) {
        if self.channel.senders.strong.fetch_sub(1, SeqCst) == 1 {
            self.channel.close();
        }
    }
}
