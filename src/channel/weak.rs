//! Handles that do not keep the channel open.

use super::counts::Counts;
use super::debug::opaque_debug;
use super::shared::Channel;
use super::{Receiver, Sender};
use core::sync::atomic::Ordering::SeqCst;

/// A [`Sender`] that does not keep the channel open. Made by [`Sender::downgrade`].
pub struct WeakSender<T>(pub(super) Channel<T>);

/// A [`Receiver`] that does not keep the channel open. Made by [`Receiver::downgrade`].
pub struct WeakReceiver<T>(pub(super) Channel<T>);

/// Counts one more handle, unless the last one has gone.
fn revive<T>(channel: &Channel<T>, counts: &Counts) -> Option<Channel<T>> {
    let channel = channel.clone();
    counts.revive().then_some(channel)
}

impl<T> WeakSender<T> {
    /// Returns a sender, or `None` if the channel is closed.
    ///
    /// ```
    /// let (tx, _rx) = wfchan::unbounded::<u8>();
    /// let weak = tx.downgrade();
    /// assert!(weak.upgrade().is_some());
    /// drop(tx);
    /// assert!(weak.upgrade().is_none());
    /// ```
    pub fn upgrade(&self) -> Option<Sender<T>> {
        if self.0.is_closed() { None } else { self.upgrade_even_if_closed() }
    }

    /// Returns a sender as long as another exists.
    pub(crate) fn upgrade_even_if_closed(&self) -> Option<Sender<T>> {
        revive(&self.0, &self.0.senders).map(Sender::counted)
    }
}

impl<T> WeakReceiver<T> {
    /// Returns a receiver, or `None` if the channel is closed.
    ///
    /// ```
    /// let (_tx, rx) = wfchan::unbounded::<u8>();
    /// let weak = rx.downgrade();
    /// assert!(weak.upgrade().is_some());
    /// drop(rx);
    /// assert!(weak.upgrade().is_none());
    /// ```
    pub fn upgrade(&self) -> Option<Receiver<T>> {
        if self.0.is_closed() {
            return None;
        }
        revive(&self.0, &self.0.receivers).map(Receiver::counted)
    }
}

macro_rules! counted_as_weak {
    ($($handle:ident among $side:ident),*) => {$(
        impl<T> $handle<T> {
            pub(super) fn new(channel: &Channel<T>) -> Self {
                let channel = channel.clone();
                channel.$side.weak.fetch_add(1, SeqCst);
                Self(channel)
            }
        }

        impl<T> Clone for $handle<T> {
            fn clone(&self) -> Self {
                Self::new(&self.0)
            }
        }

        impl<T> Drop for $handle<T> {
            fn drop(&mut self) {
                self.0.$side.weak.fetch_sub(1, SeqCst);
            }
        }
    )*};
}

counted_as_weak!(WeakSender among senders, WeakReceiver among receivers);
opaque_debug!(WeakSender, WeakReceiver);
