//! Cancelling a wait when its future is dropped.

use super::flavour::{RecvWait, SendWait};
use super::shared::Channel;
use super::wait::{Direct, Waiter};
use core::mem;
use core::task::Poll;

pub(super) trait Cancel {
    fn cancel<T>(&mut self, channel: &Channel<T>);
}

/// A wait that cancels itself when dropped.
///
/// It holds the channel while it waits, instead of borrowing it. That way a future has no destructor
/// that uses its borrow, and a handle may be moved or dropped while a future that is no longer used is
/// still in scope.
pub(super) struct CancelOnDrop<T, Wait: Cancel> {
    pub(super) wait: Wait,
    waited_on: Option<Channel<T>>,
}

/// Holds the channel after a poll that is pending, or panics.
struct Hold<'a, T>(&'a mut Option<Channel<T>>, &'a Channel<T>);

impl<T> Drop for Hold<'_, T> {
    #[inline(always)]
    fn drop(&mut self) {
        self.0.get_or_insert_with(|| self.1.clone());
    }
}

impl<T, Wait: Cancel> CancelOnDrop<T, Wait> {
    #[inline(always)]
    pub(super) fn new(wait: Wait) -> Self {
        Self { wait, waited_on: None }
    }

    /// For a wait that has begun.
    pub(super) fn holding(wait: Wait, channel: Channel<T>) -> Self {
        Self { wait, waited_on: Some(channel) }
    }

    #[inline(always)]
    pub(super) fn poll<R>(
        &mut self,
        channel: &Channel<T>,
        poll: impl FnOnce(&mut Wait) -> Poll<R>,
    ) -> Poll<R> {
        let hold = Hold(&mut self.waited_on, channel);
        let outcome = poll(&mut self.wait);
        if outcome.is_ready() {
            mem::forget(hold);
        }
        outcome
    }
}

impl<T, Wait: Cancel> Drop for CancelOnDrop<T, Wait> {
    // Out of line, so that dropping a future that holds none of these inlines to one test.
    #[inline(never)]
    fn drop(&mut self) {
        if let Some(channel) = &self.waited_on {
            self.wait.cancel(channel);
        }
    }
}

impl Cancel for SendWait {
    fn cancel<T>(&mut self, channel: &Channel<T>) {
        channel.stop_sending(self, drop);
    }
}

impl Cancel for RecvWait {
    fn cancel<T>(&mut self, channel: &Channel<T>) {
        channel.stop_receiving(self);
    }
}

/// A wait for the channel to close.
impl Cancel for Waiter<Direct> {
    fn cancel<T>(&mut self, channel: &Channel<T>) {
        if let Some(line) = channel.common().closing.get() {
            Waiter::cancel(self, line);
        }
    }
}
