//! Cancelling a wait when its future is dropped.

use super::coop::budgeted;
use super::flavour::{RecvWait, SendWait};
use super::shared::Channel;
use super::wait::{Caller, Direct, Step, Waiter, poll_step};
use core::mem;
use core::task::{Context, Poll};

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

    /// Takes one step, within the task's budget.
    #[inline(always)]
    pub(super) fn poll<R>(
        &mut self,
        channel: &Channel<T>,
        cx: &mut Context<'_>,
        step: impl FnOnce(&mut Wait, Caller<'_>) -> Step<R>,
    ) -> Poll<R> {
        budgeted(
            channel.is_cooperative(),
            cx,
            #[inline(always)]
            |cx| self.poll_unbudgeted(channel, cx, step),
        )
    }

    #[inline(always)]
    pub(super) fn poll_unbudgeted<R>(
        &mut self,
        channel: &Channel<T>,
        cx: &Context<'_>,
        step: impl FnOnce(&mut Wait, Caller<'_>) -> Step<R>,
    ) -> Poll<R> {
        let hold = Hold(&mut self.waited_on, channel);
        let outcome = poll_step(
            cx,
            #[inline(always)]
            |caller| step(&mut self.wait, caller),
        );
        if outcome.is_ready() {
            mem::forget(hold);
        }
        outcome
    }

    #[inline(never)]
    fn release(&mut self) {
        if let Some(channel) = self.waited_on.take() {
            self.wait.cancel(&channel);
        }
    }
}

impl<T, Wait: Cancel> Drop for CancelOnDrop<T, Wait> {
    #[inline(always)]
    fn drop(&mut self) {
        if self.waited_on.is_some() {
            self.release();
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
        channel.closing.cancel(self);
    }
}
