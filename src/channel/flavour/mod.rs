//! The two kinds of channel, and what each must be able to do. They know nothing of handles and futures.

mod buffered;
mod lines;
mod rendezvous;

use super::queue::{self, Closed, Vacant};
use super::wait::{self, Caller, Lone, Role, Side, Step, Supply, Turn, Waiter};
use super::{sync, tuning, unwind};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use lines::{Receiving, Sending};

pub(super) use super::queue::Refused;
pub(super) use buffered::{Buffered, Quick};
pub(super) use lines::{End, Lines};
pub(super) use rendezvous::Rendezvous;

/// The state of a call that may wait. It must be cancelled before it is dropped, unless it is over,
/// and can then be used again.
pub(crate) struct Wait<E: End> {
    waiter: Waiter<E::Alarm>,
    /// What else it has, or 0: the slots that a reservation has collected, or at capacity 0 its standing
    /// in the table.
    held: u64,
}

pub(crate) type SendWait = Wait<Sending>;
pub(crate) type RecvWait = Wait<Receiving>;

impl<E: End> Wait<E> {
    #[inline]
    pub(crate) const fn new(role: Role) -> Self {
        Self { waiter: Waiter::new(role), held: 0 }
    }

    #[inline]
    pub(crate) fn is_waiting(&self) -> bool {
        self.waiter.is_waiting() || self.held != 0
    }

    /// The wait of a future that has had the line to itself.
    pub(super) fn of(lone: Lone, lines: &Lines) -> Self {
        Self { waiter: Waiter::of(lone, E::lines(lines).0), held: 0 }
    }

    /// Whether a send or receive on a buffered channel may try as a newcomer would, and then end its
    /// wait with `end_after_try`.
    #[inline(always)]
    pub(super) fn may_try(&mut self, lines: &Lines) -> bool {
        self.waiter.may_try(E::lines(lines).0)
    }

    #[inline(always)]
    pub(super) fn end_after_try(&mut self, lines: &Lines) {
        self.waiter.end_after_try(E::lines(lines).0);
    }

    /// The first step of a wait on a buffered channel, if this is a new one whose try has failed.
    /// Otherwise it is ready at once.
    #[inline(always)]
    pub(super) fn begin(
        &mut self,
        lines: &Lines,
        caller: Caller<'_>,
        supply: &impl Supply,
    ) -> Step {
        if self.waiter.is_waiting() || E::lines(lines).0.is_in_order() {
            return Step::Ready(());
        }
        lines.begin_wait::<E>(&mut self.waiter, caller, supply, 1)
    }
}

/// A send takes its message on success, and leaves it otherwise. A receive puts its message
/// in place, since it may be large, and leaves `None` there if the channel is closed and empty.
pub(super) trait Flavour<T> {
    fn try_send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Refused>;

    /// The turn of a call that has no place in its line.
    fn newcomers_turn(&self, lines: &Lines, side: Side) -> Turn;

    /// Sends from the front until there is no room.
    fn try_send_many(&self, lines: &Lines, messages: &mut VecDeque<T>) -> Result<(), Refused>;

    /// Sends without waiting for room. On success, `message` holds what was displaced, if anything.
    fn force_send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed>;

    /// Takes all the permits or none. Each must end in `send_reserved` or `unreserve`.
    fn try_reserve(&self, lines: &Lines, count: usize) -> Result<(), Refused>;

    fn send_reserved(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed>;

    fn unreserve(&self, lines: &Lines, count: usize);

    fn try_recv(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Vacant>;

    /// Appends from 1 to `limit` messages, and returns how many.
    fn try_recv_many(
        &self,
        lines: &Lines,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, Vacant>;

    /// For a receiver that has found the channel empty, and will not wait.
    fn found_empty(&self, _: &Lines) {}

    fn poll_send(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step;

    /// Like `poll_send`, but the message never goes on offer: it stays here while the call waits.
    fn poll_try_send(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step;

    /// Ready with an error if the channel closes first.
    fn poll_send_many(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        messages: &mut VecDeque<T>,
    ) -> Step<Result<(), Closed>>;

    fn poll_reserve(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        count: usize,
    ) -> Step<Result<(), Closed>>;

    /// Ends a wait of any of the kinds above. A message that was on offer, and has not been
    /// taken, goes to `give_back`.
    fn cancel_send(&self, lines: &Lines, wait: &mut SendWait, give_back: impl FnOnce(T));

    fn poll_recv(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step;

    /// `limit` is above 0. Ready with 0 if the channel is closed and empty.
    fn poll_recv_many(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Step<usize>;

    /// Keeps the wait's place, but lets no send complete on its account until it is polled again.
    fn stop_expecting(&self, _: &Lines, _: &mut RecvWait) {}

    /// A message that a blocked thread was served meanwhile goes to `give`.
    fn cancel_recv(&self, lines: &Lines, wait: &mut RecvWait, give: impl FnOnce(T));

    /// Returns whether the channel was open. The caller wakes the lines.
    fn close(&self) -> bool;

    fn is_closed(&self) -> bool;

    /// Whether no receive will ever return a message.
    fn is_exhausted(&self) -> bool;

    fn len(&self) -> usize;

    fn is_empty(&self) -> bool;

    fn capacity(&self) -> Option<usize>;

    fn free_slots(&self) -> Option<usize>;

    /// The senders and the receivers that wait, but not in a line.
    fn waiting_outside_lines(&self) -> (usize, usize) {
        (0, 0)
    }
}
