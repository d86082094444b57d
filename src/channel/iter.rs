//! Iterators over a receiver's messages.

use super::Receiver;
use super::debug::opaque_debug;

impl<T> Receiver<T> {
    /// Returns an iterator that receives messages for as long as there are any. It never waits.
    ///
    /// ```
    /// let (tx, rx) = wfchan::unbounded();
    /// tx.try_send_many(&mut vec![1, 2]).unwrap();
    /// assert!(rx.try_iter().eq([1, 2]));
    /// ```
    ///
    /// # Cancel safety
    ///
    /// It takes one message for each that it yields, so dropping it loses none.
    pub fn try_iter(&self) -> TryIter<'_, T> {
        TryIter(self)
    }

    /// Returns an iterator that blocks the thread for each message, and ends once the channel is closed
    /// and empty. Do not use it in an async task, where the receiver itself is a stream.
    ///
    /// ```
    /// let (tx, rx) = wfchan::bounded(1);
    /// std::thread::spawn(move || (1..=3).try_for_each(|n| tx.send_blocking(n)));
    /// assert!(rx.iter_blocking().eq([1, 2, 3]));
    /// ```
    ///
    /// # Cancel safety
    ///
    /// It takes one message for each that it yields, so dropping it loses none.
    #[cfg(not(any(target_os = "none", target_family = "wasm")))]
    pub fn iter_blocking(&self) -> IterBlocking<'_, T> {
        IterBlocking(self)
    }
}

/// The iterator of [`Receiver::try_iter`].
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct TryIter<'a, T>(&'a Receiver<T>);

impl<T> Iterator for TryIter<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.try_recv().ok()
    }
}

opaque_debug!(TryIter<'_>);

/// The iterator of [`Receiver::iter_blocking`].
#[cfg(not(any(target_os = "none", target_family = "wasm")))]
#[must_use = "iterators are lazy and do nothing unless consumed"]
pub struct IterBlocking<'a, T>(&'a Receiver<T>);

#[cfg(not(any(target_os = "none", target_family = "wasm")))]
impl<T> Iterator for IterBlocking<'_, T> {
    type Item = T;

    fn next(&mut self) -> Option<T> {
        self.0.recv_blocking().ok()
    }
}

#[cfg(not(any(target_os = "none", target_family = "wasm")))]
opaque_debug!(IterBlocking<'_>);
