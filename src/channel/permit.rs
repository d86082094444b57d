//! Room for messages, held until it is used or dropped.

use super::debug::opaque_debug;
use super::shared::Channel;
use super::{SendError, Sender};
use core::iter::FusedIterator;

/// Room for one message, from [`Sender::reserve`] or [`Sender::try_reserve`].
///
/// Dropping it frees the room, and wakes a waiting sender.
#[must_use = "dropping a permit frees its slot"]
pub struct Permit<'a, T>(&'a Channel<T>);

impl<'a, T> Permit<'a, T> {
    /// Wraps a reservation that the caller has just made.
    pub(crate) fn reserved(channel: &'a Channel<T>) -> Self {
        Self(channel)
    }

    /// Sends a message without waiting. Fails, and returns it, if the channel has closed.
    ///
    /// ```
    /// let (tx, rx) = wfchan::bounded(2);
    /// let (first, second) = (tx.try_reserve().unwrap(), tx.try_reserve().unwrap());
    /// assert_eq!(first.send(1), Ok(()));
    /// rx.close();
    /// assert_eq!(second.send(2), Err(wfchan::SendError(2)));
    /// ```
    pub fn send(self, msg: T) -> Result<(), SendError<T>> {
        let channel = self.0;
        core::mem::forget(self);
        let mut message = Some(msg);
        let _ = channel.send_reserved(&mut message);
        SendError::unless_sent(&mut message)
    }
}

impl<T> Drop for Permit<'_, T> {
    fn drop(&mut self) {
        self.0.unreserve(1);
    }
}

/// Room for several messages, from [`Sender::reserve_many`] or [`Sender::try_reserve_many`].
///
/// Dropping it frees the room of the permits that it has not yielded.
#[must_use = "dropping permits frees their slots"]
pub struct PermitIterator<'a, T> {
    channel: &'a Channel<T>,
    count: usize,
}

impl<'a, T> PermitIterator<'a, T> {
    /// Wraps a reservation that the caller has just made.
    pub(super) fn reserved(channel: &'a Channel<T>, count: usize) -> Self {
        Self { channel, count }
    }
}

impl<'a, T> Iterator for PermitIterator<'a, T> {
    type Item = Permit<'a, T>;

    fn next(&mut self) -> Option<Permit<'a, T>> {
        self.count = self.count.checked_sub(1)?;
        Some(Permit::reserved(self.channel))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.count, Some(self.count))
    }
}

impl<T> ExactSizeIterator for PermitIterator<'_, T> {}
impl<T> FusedIterator for PermitIterator<'_, T> {}

impl<T> Drop for PermitIterator<'_, T> {
    fn drop(&mut self) {
        self.channel.unreserve(self.count);
    }
}

/// A [`Permit`] that owns its sender, from [`Sender::reserve_owned`].
#[must_use = "dropping a permit frees its slot"]
pub struct OwnedPermit<T> {
    sender: Sender<T>,
    is_used: bool,
}

impl<T> OwnedPermit<T> {
    /// Wraps a reservation that the caller has just made.
    pub(super) fn reserved(sender: Sender<T>) -> Self {
        Self { sender, is_used: false }
    }

    /// Sends a message without waiting. Fails, and returns it, if the channel has closed.
    ///
    /// ```
    /// # futures::executor::block_on(async {
    /// let (tx, rx) = wfchan::bounded(1);
    /// tx.reserve_owned().await.unwrap().send(1).unwrap();
    /// assert_eq!(rx.recv().await, Ok(1));
    /// # });
    /// ```
    pub fn send(mut self, msg: T) -> Result<(), SendError<T>> {
        self.is_used = true;
        Permit::reserved(&self.sender.channel).send(msg)
    }

    /// Frees the room, and returns the sender.
    ///
    /// ```
    /// let (tx, _rx) = wfchan::bounded::<u8>(1);
    /// let tx = tx.try_reserve_owned().unwrap().release();
    /// assert!(!tx.is_full());
    /// ```
    pub fn release(self) -> Sender<T> {
        self.sender.clone()
    }

    /// Returns whether both permits belong to one channel.
    ///
    /// ```
    /// let (tx, _rx) = wfchan::bounded::<u8>(2);
    /// let [first, second] = [tx.clone(), tx].map(|tx| tx.try_reserve_owned().unwrap());
    /// assert!(first.same_channel(&second));
    /// ```
    pub fn same_channel(&self, other: &Self) -> bool {
        self.sender.same_channel(&other.sender)
    }

    /// Returns whether this permit belongs to the sender's channel.
    ///
    /// ```
    /// let (tx, _rx) = wfchan::bounded::<u8>(1);
    /// assert!(tx.clone().try_reserve_owned().unwrap().same_channel_as_sender(&tx));
    /// ```
    pub fn same_channel_as_sender(&self, sender: &Sender<T>) -> bool {
        self.sender.same_channel(sender)
    }
}

impl<T> Drop for OwnedPermit<T> {
    fn drop(&mut self) {
        if !self.is_used {
            self.sender.channel.unreserve(1);
        }
    }
}

opaque_debug!(Permit<'_>, PermitIterator<'_>, OwnedPermit);
