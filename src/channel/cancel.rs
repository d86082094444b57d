//! Cancelling an operation when its future is dropped.

use super::coop::budgeted;
use super::gate::{Park, Waiter};
use super::receiving::Receiving;
use super::sending::{Reserving, Sending};
use super::shared::Channel;
use std::task::{Context, Poll};

pub(super) trait Cancel<T> {
    fn cancel(&mut self, channel: &Channel<T>);
}

/// An operation that cancels itself when dropped.
///
/// It holds the channel from when it first has to wait, instead of borrowing it. That way a future
/// has no destructor that uses its borrow, and a handle may be moved or dropped while a future that
/// is no longer used is still in scope.
pub(super) struct CancelOnDrop<T, Operation: Cancel<T>> {
    pub(super) operation: Operation,
    waited_on: Option<Channel<T>>,
}

impl<T, Operation: Cancel<T>> CancelOnDrop<T, Operation> {
    #[inline]
    pub(super) fn new(operation: Operation) -> Self {
        Self { operation, waited_on: None }
    }

    #[inline]
    pub(super) fn poll<R>(
        &mut self,
        channel: &Channel<T>,
        cx: &mut Context<'_>,
        poll: impl FnOnce(&mut Operation, Park<'_>) -> Poll<R>,
    ) -> Poll<R> {
        let outcome = budgeted(cx, |cx| poll(&mut self.operation, Park::Task(cx.waker())));
        if outcome.is_pending() && self.waited_on.is_none() {
            self.waited_on = Some(channel.clone());
        }
        outcome
    }
}

impl<T, Operation: Cancel<T>> Drop for CancelOnDrop<T, Operation> {
    // Out of line, so that dropping a future that holds none of these inlines to one test.
    #[inline(never)]
    fn drop(&mut self) {
        if let Some(channel) = &self.waited_on {
            self.operation.cancel(channel);
        }
    }
}

impl<T> Cancel<T> for Sending<T> {
    fn cancel(&mut self, channel: &Channel<T>) {
        Sending::cancel(self, channel);
    }
}

impl<T> Cancel<T> for Reserving {
    fn cancel(&mut self, channel: &Channel<T>) {
        Reserving::cancel(self, channel);
    }
}

impl<T> Cancel<T> for Receiving {
    fn cancel(&mut self, channel: &Channel<T>) {
        Receiving::cancel(self, channel);
    }
}

/// A wait for the channel to close.
pub(super) struct Closing(pub(super) Waiter);

impl<T> Cancel<T> for Closing {
    fn cancel(&mut self, channel: &Channel<T>) {
        self.0.leave(&channel.state().closed);
    }
}
