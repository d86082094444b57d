//! A message that has been received, and still counts.

use super::budget::Charge;
use core::fmt;
use core::ops::{Deref, DerefMut};

/// A received message, whose weight counts against the channel's limit until this is dropped.
///
/// It derefs to the message. Changing the message does not change its weight. It keeps neither side of the
/// channel open.
pub struct Held<T> {
    // The message goes first, so that its memory is free before another is admitted.
    pub(super) message: T,
    pub(super) charge: Charge,
}

impl<T> Held<T> {
    /// Returns the message, and gives its weight back at once.
    ///
    /// ```
    /// let (tx, rx) = wfchan::weighted::channel(10, String::len);
    /// tx.try_send("abc".into()).unwrap();
    /// let message = rx.try_recv().unwrap().into_inner();
    /// assert_eq!((message.as_str(), rx.weight()), ("abc", 0));
    /// ```
    pub fn into_inner(self) -> T {
        self.message
    }

    /// Returns the message, and a guard that keeps its weight in use until it is dropped.
    ///
    /// ```
    /// let (tx, rx) = wfchan::weighted::channel(10, String::len);
    /// tx.try_send("abc".into()).unwrap();
    /// let (message, guard) = rx.try_recv().unwrap().into_parts();
    /// let bytes = message.into_bytes();
    /// assert_eq!(rx.weight(), 3);
    /// drop((bytes, guard));
    /// assert_eq!(rx.weight(), 0);
    /// ```
    pub fn into_parts(self) -> (T, Held<()>) {
        (self.message, Held { message: (), charge: self.charge })
    }
}

impl<T> Deref for Held<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.message
    }
}

impl<T> DerefMut for Held<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.message
    }
}

/// Compares the messages.
impl<T: PartialEq> PartialEq for Held<T> {
    fn eq(&self, other: &Self) -> bool {
        self.message == other.message
    }
}

impl<T: Eq> Eq for Held<T> {}

impl<T: fmt::Debug> fmt::Debug for Held<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Held").field(&self.message).finish()
    }
}
