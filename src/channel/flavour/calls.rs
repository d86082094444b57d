//! The calls that each kind of channel must be able to make.

use super::queue::{Closed, Precision, Vacant};
use super::wait::{Caller, End, Lines, Receiving, Role, Sending, Side, Step, Supply, Waiter};
use alloc::collections::VecDeque;
use alloc::vec::Vec;

/// Why a message or a reservation was not accepted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refused {
    Full,
    Closed,
}

impl From<Closed> for Refused {
    #[inline]
    fn from(_: Closed) -> Self {
        Self::Closed
    }
}

/// The state of a call that may wait. It must be cancelled before it is dropped, unless it is over,
/// and can then be used again.
pub(crate) struct Wait<E: End> {
    pub(super) waiter: Waiter<E::Alarm>,
    /// What else it has, or 0: the slots that a reservation has collected, or at capacity 0 its standing
    /// in the table.
    pub(super) held: u64,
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
}

/// A send takes its message on success, and leaves it otherwise. A receive puts its message
/// in place, since it may be large, and leaves `None` there if the channel is closed and empty.
pub(in super::super) trait Flavour<T>: Supply + Sized {
    fn send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Refused>;

    /// Sends from the front until there is no room.
    fn send_many(&self, lines: &Lines, messages: &mut VecDeque<T>) -> Result<(), Refused>;

    /// Sends without waiting for room. On success, `message` holds what was displaced, if anything.
    fn force_send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed>;

    /// Takes all the permits or none. Each must end in `send_reserved` or `unreserve`.
    fn reserve(&self, lines: &Lines, count: usize) -> Result<(), Refused>;

    fn send_reserved(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed>;

    fn unreserve(&self, lines: &Lines, count: usize);

    fn recv(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Vacant>;

    /// Appends from 1 to `limit` messages, and returns how many.
    fn recv_many(&self, lines: &Lines, buffer: &mut Vec<T>, limit: usize) -> Result<usize, Vacant>;

    /// Whether a receive that does not wait may try, or must leave what there is to the waiters.
    fn may_recv_in_turn(&self, lines: &Lines) -> bool {
        lines.is_turn_of_newcomer::<Receiving>(self)
    }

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

    /// As a handle of this side sees it.
    fn len(&self, side: Side, precision: Precision) -> usize;

    fn total_sent(&self) -> u64;

    fn total_received(&self) -> u64;

    fn capacity(&self) -> Option<usize>;

    fn free_slots(&self) -> Option<usize>;

    /// The senders and the receivers that wait, but not in a line.
    fn waiting_outside_lines(&self) -> (usize, usize) {
        (0, 0)
    }
}
