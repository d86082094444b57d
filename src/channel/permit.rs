//! Room for one message, held until it is used or dropped.

use super::inspect::opaque_debug;
use super::shared::Channel;
use super::{SendError, Sender};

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
        std::mem::forget(self);
        let mut message = Some(msg);
        let _ = channel.send_reserved(&mut message);
        SendError::unless_sent(&mut message)
    }
}

impl<T> Drop for Permit<'_, T> {
    fn drop(&mut self) {
        self.0.unreserve();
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
}

impl<T> Drop for OwnedPermit<T> {
    fn drop(&mut self) {
        if !self.is_used {
            self.sender.channel.unreserve();
        }
    }
}

opaque_debug!(Permit<'_>, OwnedPermit);
