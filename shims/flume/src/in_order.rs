//! The selector without the feature `eventual-fairness`.

use std::fmt;
use std::time::{Duration, Instant};
use wfchan::compat::flume::select::{SelectError, Selector as Inner};
use wfchan::compat::flume::{Receiver, RecvError, SendError, Sender};

/// A [`wfchan::compat::flume::Selector`] that tries its operations in the order in which they are added.
pub struct Selector<'a, T: 'a>(Inner<'a, T>);

impl<'a, T> Selector<'a, T> {
    /// Makes a selector with no operations.
    pub fn new() -> Self {
        Self(Inner::in_order())
    }

    /// Adds a send. If it is chosen, `mapper` turns its result into the selector's.
    pub fn send<U, F: FnMut(Result<(), SendError<U>>) -> T + 'a>(
        self,
        sender: &'a Sender<U>,
        msg: U,
        mapper: F,
    ) -> Self {
        Self(self.0.send(sender, msg, mapper))
    }

    /// Adds a receive. If it is chosen, `mapper` turns its result into the selector's.
    pub fn recv<U, F: FnMut(Result<U, RecvError>) -> T + 'a>(
        self,
        receiver: &'a Receiver<U>,
        mapper: F,
    ) -> Self {
        Self(self.0.recv(receiver, mapper))
    }

    /// Blocks until one operation completes, and returns what its mapper does.
    ///
    /// # Panics
    ///
    /// If the selector has no operations.
    pub fn wait(self) -> T {
        self.0.wait()
    }

    /// Like [`wait`](Self::wait), but gives up after `dur`.
    pub fn wait_timeout(self, dur: Duration) -> Result<T, SelectError> {
        self.0.wait_timeout(dur)
    }

    /// Like [`wait`](Self::wait), but gives up at `deadline`.
    pub fn wait_deadline(self, deadline: Instant) -> Result<T, SelectError> {
        self.0.wait_deadline(deadline)
    }
}

impl<T> Default for Selector<'_, T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Selector<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
