//! The state behind all handles of a channel, and the one place where its flavour is chosen.

use super::builder::Builder;
use super::flavour::{Buffered, Flavour, Lines, RecvWait, Refused, Rendezvous, SendWait};
use super::queue::{Closed, RawQueue, Vacant};
use super::storage::OnceBox;
use super::sync::{Arc, AtomicUsize};
use super::unwind::drop_each;
use super::wait::{Caller, Direct, Line, Side, Step, Turn};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::panic::{RefUnwindSafe, UnwindSafe};

/// The most that a channel preallocates: 4 GiB, or half of a smaller address space.
const MOST_PREALLOCATED: u64 = 1 << 32;

/// What every flavour has. Both sides read the lines on every call, so the fields that seldom change
/// stand between those and the flavour's.
#[repr(C)]
pub(super) struct Common {
    pub(super) lines: Lines,
    /// Those who wait for the channel to close.
    pub(super) closing: OnceBox<Line<Direct>>,
    pub(super) senders: Counts,
    pub(super) receivers: Counts,
}

// A panic leaves the lines in order, whichever box they are in.
impl UnwindSafe for Common {}
impl RefUnwindSafe for Common {}

/// The handles of one side. Neither count can wrap: each unit holds an `Arc`, which aborts first.
pub(super) struct Counts {
    pub(super) strong: AtomicUsize,
    pub(super) weak: AtomicUsize,
}

#[repr(C)]
struct Shared<T> {
    /// Stands in for `buffered` at capacity 0. Every call reads it, so it is kept away from the queue's
    /// ends, as an enum's tag would not be.
    rendezvous: Option<Rendezvous<T>>,
    common: Common,
    buffered: Buffered<T>,
}

/// A counted reference to a channel, and so to its queue.
pub(crate) struct Channel<T>(Arc<Shared<T>>);

/// Evaluates `$body` for whichever flavour the channel has.
macro_rules! dispatch {
    ($channel:expr, $flavour:ident => $body:expr) => {
        match (&$channel.0.rendezvous, &$channel.0.buffered) {
            (None, $flavour) => $body,
            (Some($flavour), _) => $body,
        }
    };
}

/// Makes methods of [`Flavour`] into methods of the channel, which supplies the `[lines]`.
macro_rules! forward {
    ($(fn $name:ident $([$lines:ident])? ($($argument:ident: $type:ty),*) $(-> $output:ty)?;)*) => {$(
        #[inline(always)]
        pub(crate) fn $name(&self, $($argument: $type),*) $(-> $output)? {
            dispatch!(self, flavour => flavour.$name($(&self.0.common.$lines,)? $($argument),*))
        }
    )*};
}

impl<T> Clone for Channel<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Channel<T> {
    /// A channel that counts one sender and one receiver.
    #[inline]
    pub(super) fn new(capacity: Option<usize>, options: Builder) -> Self {
        Self::of(RawQueue::new(capacity.filter(|&capacity| capacity != 0)), capacity, options)
    }

    /// The same, with all the memory that it needs. `capacity` is not 0.
    #[track_caller]
    pub(super) fn preallocated(capacity: usize, options: Builder) -> Self {
        let most = MOST_PREALLOCATED.min(isize::MAX as u64) as usize;
        let Some(queue) = RawQueue::preallocated(capacity, most) else {
            panic!("capacity {capacity} is too large to preallocate: the limit is {most} bytes")
        };
        Self::of(queue, Some(capacity), options)
    }

    #[inline(always)]
    fn of(queue: RawQueue<T>, capacity: Option<usize>, options: Builder) -> Self {
        let one = || Counts { strong: AtomicUsize::new(1), weak: AtomicUsize::new(0) };
        let lines = Lines::new(capacity, options.spin, options.cooperative);
        let common = Common { lines, closing: OnceBox::new(), senders: one(), receivers: one() };
        let rendezvous = (capacity == Some(0)).then(Rendezvous::new);
        Self(Arc::new(Shared { common, rendezvous, buffered: Buffered(queue) }))
    }

    #[inline(always)]
    pub(super) fn common(&self) -> &Common {
        &self.0.common
    }

    #[inline(always)]
    pub(crate) fn is_cooperative(&self) -> bool {
        self.common().lines.is_cooperative
    }

    /// Tells the channel from all others, if it has capacity 0.
    #[allow(dead_code, reason = "for `compat`, which some builds leave out")]
    pub(crate) fn rendezvous_address(&self) -> Option<usize> {
        self.0.rendezvous.as_ref().map(|it| core::ptr::from_ref(it).addr())
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        core::ptr::eq(self.common(), other.common())
    }

    forward! {
        fn try_send[lines](message: &mut Option<T>) -> Result<(), Refused>;
        fn newcomers_turn[lines](side: Side) -> Turn;
        fn try_send_many[lines](messages: &mut VecDeque<T>) -> Result<(), Refused>;
        fn force_send[lines](message: &mut Option<T>) -> Result<(), Closed>;
        fn try_reserve[lines](count: usize) -> Result<(), Refused>;
        fn send_reserved[lines](message: &mut Option<T>) -> Result<(), Closed>;
        fn unreserve[lines](count: usize);
        fn try_recv[lines](message: &mut Option<T>) -> Result<(), Vacant>;
        fn try_recv_many[lines](buffer: &mut Vec<T>, limit: usize) -> Result<usize, Vacant>;
        fn found_empty[lines]();
        fn poll_send[lines](wait: &mut SendWait, caller: Caller<'_>, message: &mut Option<T>) -> Step;
        fn poll_try_send[lines](wait: &mut SendWait, caller: Caller<'_>, message: &mut Option<T>) -> Step;
        fn poll_send_many[lines](wait: &mut SendWait, caller: Caller<'_>, messages: &mut VecDeque<T>)
            -> Step<Result<(), Closed>>;
        fn poll_reserve[lines](wait: &mut SendWait, caller: Caller<'_>, count: usize)
            -> Step<Result<(), Closed>>;
        fn cancel_send[lines](wait: &mut SendWait, give_back: impl FnOnce(T));
        fn poll_recv[lines](wait: &mut RecvWait, caller: Caller<'_>, message: &mut Option<T>) -> Step;
        fn poll_recv_many[lines](wait: &mut RecvWait, caller: Caller<'_>, buffer: &mut Vec<T>, limit: usize
        ) -> Step<usize>;
        fn stop_expecting[lines](wait: &mut RecvWait);
        fn cancel_recv[lines](wait: &mut RecvWait, give: impl FnOnce(T));
        fn is_closed() -> bool;
        fn is_exhausted() -> bool;
        fn len() -> usize;
        fn is_empty() -> bool;
        fn capacity() -> Option<usize>;
        fn free_slots() -> Option<usize>;
        fn waiting_outside_lines() -> (usize, usize);
    }

    /// The flavour that has quick ways of its own, unless the capacity is 0.
    #[inline(always)]
    pub(super) fn buffered(&self) -> Option<(&Buffered<T>, &Lines)> {
        self.0.rendezvous.is_none().then(|| self.queue_and_lines())
    }

    /// The same, for a caller that has had it before.
    #[inline(always)]
    pub(super) fn queue_and_lines(&self) -> (&Buffered<T>, &Lines) {
        (&self.0.buffered, &self.0.common.lines)
    }

    /// The senders and the receivers that wait.
    pub(super) fn waiting(&self) -> (usize, usize) {
        let (lines, (senders, receivers)) = (&self.common().lines, self.waiting_outside_lines());
        (senders + lines.senders.waiters(), receivers + lines.receivers.waiters())
    }

    #[inline(never)]
    pub(super) fn close(&self) -> bool {
        let was_open = dispatch!(self, flavour => flavour.close());
        // Wake even if it was closed already, since that closer may have stopped before waking.
        self.common().wake_all();
        was_open
    }

    /// Closes the channel and drops its messages, so that nothing they own outlives the receivers.
    #[inline(never)]
    pub(super) fn abandon(&self) {
        self.close();
        if !self.is_exhausted() {
            drop_each(&mut || self.try_recv(&mut None).is_ok());
        }
    }
}

impl Common {
    fn wake_all(&self) {
        self.lines.receivers.wake_all();
        self.lines.senders.wake_all();
        self.closing.get().map(Line::wake_all);
    }
}
