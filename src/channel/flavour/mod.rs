//! The two kinds of channel, and what each must be able to do. They know nothing of handles and futures.

mod buffered;
mod rendezvous;

use super::queue::{self, Closed, Vacant};
use super::wait::{
    self, Alarm, Caller, Direct, Line, Listening, Need, Role, Spinner, Step, Waiter,
};
use super::{sync, tuning};
use alloc::collections::VecDeque;
use alloc::vec::Vec;

pub(super) use buffered::Buffered;
pub(super) use rendezvous::Rendezvous;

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

/// Those who wait on a channel.
#[repr(C)]
pub(super) struct Lines {
    /// For a message.
    pub(super) receivers: Line<Listening>,
    pub(super) spinner: Spinner,
    /// For room.
    pub(super) senders: Line<Direct>,
}

/// The state of a call that may wait. It must be cancelled before it is dropped, unless it is over,
/// and can then be used again.
pub(crate) struct Wait<A> {
    waiter: Waiter<A>,
    /// Slots that a reservation has collected so far. At capacity 0, 1 if a receive is counted as
    /// waiting.
    held: usize,
    /// At capacity 0, the number of the call's entry in the table; or 0.
    entry: u64,
}

pub(crate) type SendWait = Wait<Direct>;
pub(crate) type RecvWait = Wait<Listening>;

impl<A: Alarm> Wait<A> {
    #[inline]
    pub(crate) const fn new(role: Role) -> Self {
        Self { waiter: Waiter::new(role), held: 0, entry: 0 }
    }

    #[inline]
    pub(crate) fn is_waiting(&self) -> bool {
        self.waiter.is_waiting() || self.entry != 0 || self.held != 0
    }
}

/// A [`Need`] made of closures.
struct Want<Attempt, IsAvailable, IsFinal, IsDue> {
    attempt: Attempt,
    is_available: IsAvailable,
    is_final: IsFinal,
    is_due: IsDue,
}

impl<Attempt, IsAvailable, IsFinal, IsDue> Need for Want<Attempt, IsAvailable, IsFinal, IsDue>
where
    Attempt: FnMut() -> bool,
    IsAvailable: Fn() -> bool,
    IsFinal: Fn() -> bool,
    IsDue: Fn() -> bool,
{
    #[inline(always)]
    fn attempt(&mut self) -> bool {
        (self.attempt)()
    }

    #[inline(always)]
    fn is_available(&self) -> bool {
        (self.is_available)()
    }

    fn is_final(&self) -> bool {
        (self.is_final)()
    }

    #[inline(always)]
    fn is_due(&self) -> bool {
        (self.is_due)()
    }
}

/// A send takes its message on success, and leaves it otherwise. A receive that waits puts its message
/// in place, since it may be large, and leaves `None` there if the channel is closed and empty.
pub(super) trait Flavour<T> {
    fn try_send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Refused>;

    /// The first try of a send that can wait. Returns whether the send is over, in which case the
    /// message is still here only if the channel is closed.
    fn send_at_once(&self, lines: &Lines, message: &mut Option<T>) -> bool;

    /// Sends from the front until there is no room.
    fn try_send_many(&self, lines: &Lines, messages: &mut VecDeque<T>) -> Result<(), Refused>;

    /// Sends without waiting for room. On success, `message` holds what was displaced, if anything.
    fn force_send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed>;

    /// Takes all the permits or none. Each must end in `send_reserved` or `unreserve`.
    fn try_reserve(&self, lines: &Lines, count: usize) -> Result<(), Refused>;

    fn send_reserved(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed>;

    fn unreserve(&self, lines: &Lines, count: usize);

    fn try_recv(&self, lines: &Lines) -> Result<T, Vacant>;

    /// Appends from 1 to `limit` messages, and returns how many.
    fn try_recv_many(
        &self,
        lines: &Lines,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, Vacant>;

    /// The first try of a receive that can wait. It reports `Empty` if it may have to give way.
    fn recv_at_once(&self, lines: &Lines) -> Result<T, Vacant>;

    /// For a receiver that has found the channel empty, and will not wait.
    fn found_empty(&self, _: &Lines) {}

    fn poll_send(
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

    /// Ends a wait of any of the three kinds above. A message that was on offer, and has not been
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
}
