//! The state behind all handles of a channel, and the one place where its flavour is chosen.
//!
//! Each call is here once, for futures, streams, sinks, blocked threads and `compat` alike: as a `try_`, as
//! a `poll_` that takes one step of its wait, and as the `stop_` or `_last` that ends one early.

use super::counts::Counts;
use super::flavour::{Buffered, Flavour, RecvWait, Refused, Rendezvous, SendWait};
use super::queue::{Closed, Precision, RawQueue, Vacant};
use super::sync::{Arc, fence};
use super::unwind::drop_each;
use super::wait::{Caller, End, Lines, Receiving, Sending, Side, Step, Supply, Watch};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::sync::atomic::Ordering::SeqCst;

/// The most that a channel preallocates: 4 GiB, or half of a smaller address space.
const MOST_PREALLOCATED: u64 = 1 << 32;

#[derive(Clone, Copy)]
pub(super) struct Options {
    pub(super) may_spin: bool,
    pub(super) is_cooperative: bool,
}

/// Every call reads the fields from `rendezvous` to the start of the senders' line. What changes only when a call
/// waits, or a handle comes or goes, keeps those off the cache lines that every call writes.
#[repr(C)]
pub(crate) struct Shared<T> {
    pub(super) senders: Counts,
    pub(super) receivers: Counts,
    /// Stands in for `buffered` at capacity 0.
    rendezvous: Option<Rendezvous<T>>,
    is_cooperative: bool,
    lines: Lines,
    /// Those who wait for the channel to close.
    pub(super) closing: Watch,
    buffered: Buffered<T>,
}

/// A counted reference to a channel, and so to its queue.
pub(crate) struct Channel<T>(Arc<Shared<T>>);

impl<T> Clone for Channel<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> core::ops::Deref for Channel<T> {
    type Target = Shared<T>;

    #[inline(always)]
    fn deref(&self) -> &Shared<T> {
        &self.0
    }
}

impl<T> Channel<T> {
    /// A channel that counts one sender and one receiver.
    #[inline]
    pub(super) fn new(capacity: Option<usize>, options: Options) -> Self {
        Self::of(RawQueue::new(capacity.unwrap_or(usize::MAX)), capacity, options)
    }

    /// The same, with all the memory that it needs. `capacity` is not 0.
    #[track_caller]
    pub(super) fn preallocated(capacity: usize, options: Options) -> Self {
        let most = MOST_PREALLOCATED.min(isize::MAX as u64) as usize;
        let Some(queue) = RawQueue::preallocated(capacity, most) else {
            panic!("capacity {capacity} is too large to preallocate: the limit is {most} bytes")
        };
        Self::of(queue, Some(capacity), options)
    }

    #[inline(always)]
    fn of(queue: RawQueue<T>, capacity: Option<usize>, options: Options) -> Self {
        let is_rendezvous = capacity == Some(0);
        Self(Arc::new(Shared {
            rendezvous: is_rendezvous.then(Rendezvous::new),
            is_cooperative: options.is_cooperative,
            lines: Lines::new(capacity, options.may_spin && !is_rendezvous),
            closing: Watch::new(),
            senders: Counts::one(),
            receivers: Counts::one(),
            buffered: Buffered::new(queue, capacity),
        }))
    }
}

/// Evaluates `$body` for whichever flavour the channel has.
macro_rules! dispatch {
    ($shared:expr, $flavour:ident => $body:expr) => {
        match (&$shared.rendezvous, &$shared.buffered) {
            (None, $flavour) => $body,
            (Some($flavour), _) => $body,
        }
    };
}

/// Makes methods of [`Flavour`] into methods of the channel, which supplies the `[lines]`.
macro_rules! forward {
    ($(fn $name:ident $([$lines:ident])? ($($argument:ident: $type:ty),*) $(-> $output:ty)?;)*) => {$(
        #[inline]
        pub(crate) fn $name(&self, $($argument: $type),*) $(-> $output)? {
            dispatch!(self, flavour => flavour.$name($(&self.$lines,)? $($argument),*))
        }
    )*};
}

impl<T> Shared<T> {
    forward! {
        fn send[lines](message: &mut Option<T>) -> Result<(), Refused>;
        fn send_many[lines](messages: &mut VecDeque<T>) -> Result<(), Refused>;
        fn force_send[lines](message: &mut Option<T>) -> Result<(), Closed>;
        fn reserve[lines](count: usize) -> Result<(), Refused>;
        fn send_reserved[lines](message: &mut Option<T>) -> Result<(), Closed>;
        fn unreserve[lines](count: usize);
        fn recv[lines](message: &mut Option<T>) -> Result<(), Vacant>;
        fn recv_many[lines](buffer: &mut Vec<T>, limit: usize) -> Result<usize, Vacant>;
        fn may_recv_in_turn[lines]() -> bool;
        fn poll_send[lines](wait: &mut SendWait, caller: Caller<'_>, message: &mut Option<T>) -> Step;
        fn poll_try_send[lines](wait: &mut SendWait, caller: Caller<'_>, message: &mut Option<T>) -> Step;
        fn poll_send_many[lines](wait: &mut SendWait, caller: Caller<'_>, messages: &mut VecDeque<T>)
            -> Step<Result<(), Closed>>;
        fn poll_reserve[lines](wait: &mut SendWait, caller: Caller<'_>, count: usize)
            -> Step<Result<(), Closed>>;
        fn cancel_send[lines](wait: &mut SendWait, give_back: impl FnOnce(T));
        fn poll_recv[lines](wait: &mut RecvWait, caller: Caller<'_>, message: &mut Option<T>) -> Step;
        fn stop_expecting[lines](wait: &mut RecvWait);
        fn cancel_recv[lines](wait: &mut RecvWait, give: impl FnOnce(T));
        fn is_closed() -> bool;
        fn is_exhausted() -> bool;
        fn total_sent() -> u64;
        fn total_received() -> u64;
        fn capacity() -> Option<usize>;
    }

    #[inline(always)]
    fn supply(&self) -> &dyn Supply {
        dispatch!(self, flavour => flavour)
    }

    /// The outcome of a call that does not wait, and so may report `nothing`.
    #[inline(always)]
    fn try_now<E: End, R, Why: Copy + PartialEq>(
        &self,
        nothing: Why,
        attempt: impl FnMut() -> Result<R, Why>,
    ) -> Result<R, Why> {
        self.lines.try_now::<E, R, Why>(self.supply(), nothing, attempt)
    }

    #[inline]
    pub(crate) fn try_send(&self, message: &mut Option<T>) -> Result<(), Refused> {
        self.try_now::<Sending, _, _>(Refused::Full, || self.send(message))
    }

    /// The same, unless the room is a waiting sender's turn.
    #[inline]
    pub(crate) fn try_send_in_turn(&self, message: &mut Option<T>) -> Result<(), Refused> {
        if self.may_send_in_turn() { self.try_send(message) } else { Err(Refused::Full) }
    }

    #[inline(always)]
    pub(crate) fn may_send_in_turn(&self) -> bool {
        self.lines.is_turn_of_newcomer::<Sending>(self.supply())
    }

    pub(super) fn try_send_many(&self, messages: &mut VecDeque<T>) -> Result<(), Refused> {
        self.try_now::<Sending, _, _>(Refused::Full, || self.send_many(messages))
    }

    pub(super) fn try_reserve(&self, count: usize) -> Result<(), Refused> {
        self.try_now::<Sending, _, _>(Refused::Full, || self.reserve(count))
    }

    pub(super) fn can_ever_hold(&self, count: usize) -> bool {
        self.capacity().is_none_or(|capacity| count <= capacity.min(isize::MAX as usize))
    }

    /// Cancels a send or reservation, if it is waiting.
    #[inline]
    pub(crate) fn stop_sending(&self, wait: &mut SendWait, give_back: impl FnOnce(T)) {
        if wait.is_waiting() {
            self.cancel_send(wait, give_back);
        }
    }

    /// Ends a send's wait, with a try that gives way to nobody. Returns whether the send is over.
    pub(super) fn send_last(&self, wait: &mut SendWait, message: &mut Option<T>) -> bool {
        self.stop_sending(wait, |unsent| *message = Some(unsent));
        message.is_none() || self.try_send(message) != Err(Refused::Full)
    }

    #[inline]
    pub(crate) fn try_recv(&self, message: &mut Option<T>) -> Result<(), Vacant> {
        self.try_now::<Receiving, _, _>(Vacant::Empty, || self.recv(message))
    }

    /// It appends nothing only if `limit` is 0.
    pub(super) fn try_recv_many(&self, buffer: &mut Vec<T>, limit: usize) -> Result<usize, Vacant> {
        if limit == 0 {
            return Ok(0);
        }
        self.try_now::<Receiving, _, _>(Vacant::Empty, || self.recv_many(buffer, limit))
    }

    /// Ready with 0 if the channel is closed and empty, or `limit` is 0.
    pub(super) fn poll_recv_many(
        &self,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Step<usize> {
        if limit == 0 {
            return Step::Ready(0);
        }
        dispatch!(self, flavour => flavour.poll_recv_many(&self.lines, wait, caller, buffer, limit))
    }

    /// Cancels a task's receive, if it is waiting. Only a blocked thread is ever served meanwhile.
    #[inline]
    pub(crate) fn stop_receiving(&self, wait: &mut RecvWait) {
        if wait.is_waiting() {
            self.cancel_recv(wait, |_| unreachable!("a task has no entry"));
        }
    }

    /// Ends a receive's wait, with a try that gives way to nobody. Returns whether the receive is over.
    pub(super) fn recv_last(&self, wait: &mut RecvWait, message: &mut Option<T>) -> bool {
        if wait.is_waiting() {
            self.cancel_recv(wait, |served| *message = Some(served));
        }
        message.is_some() || self.try_recv(message) != Err(Vacant::Empty)
    }

    /// A caller may take this for "empty" or "full", so it is ordered and reminds as a try does.
    pub(super) fn len(&self, side: Side, precision: Precision) -> usize {
        fence(SeqCst);
        let len = dispatch!(self, flavour => flavour.len(side, precision));
        if len == 0 {
            self.lines.found_nothing::<Receiving>(self.supply());
        } else if self.capacity().is_some_and(|capacity| len >= capacity) {
            self.lines.found_nothing::<Sending>(self.supply());
        }
        len
    }

    /// The same for "full".
    pub(super) fn free_slots(&self) -> Option<usize> {
        fence(SeqCst);
        let free_slots = dispatch!(self, flavour => flavour.free_slots());
        if free_slots == Some(0) {
            self.lines.found_nothing::<Sending>(self.supply());
        }
        free_slots
    }

    /// The senders and the receivers that wait.
    pub(super) fn waiting(&self) -> (usize, usize) {
        let (senders, receivers) = dispatch!(self, flavour => flavour.waiting_outside_lines());
        (senders + self.lines.senders.waiters(), receivers + self.lines.receivers.waiters())
    }

    #[inline(always)]
    pub(crate) fn is_cooperative(&self) -> bool {
        self.is_cooperative
    }

    /// Tells the channel from all others, if it has capacity 0.
    #[allow(dead_code, reason = "for `compat`, which some builds leave out")]
    pub(crate) fn rendezvous_address(&self) -> Option<usize> {
        self.rendezvous.as_ref().map(|it| core::ptr::from_ref(it).addr())
    }

    #[inline(never)]
    pub(super) fn close(&self) -> bool {
        let was_open = dispatch!(self, flavour => flavour.close());
        // Wake even if it was closed already, since that closer may have stopped before waking.
        self.lines.wake_all();
        self.closing.wake(|| true);
        was_open
    }

    /// Closes the channel and drops its messages, so that nothing they own outlives the receivers.
    #[inline(never)]
    pub(super) fn abandon(&self) {
        self.close();
        if !self.is_exhausted() {
            drop_each(&mut || self.recv(&mut None).is_ok());
        }
    }
}
