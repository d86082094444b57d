//! The state behind all handles of a channel, and the one place where its flavour is chosen.

use super::builder::Builder;
use super::flavour::{Buffered, Flavour, Lines, RecvWait, Refused, Rendezvous, SendWait};
use super::queue::{Closed, RawQueue, Vacant};
use super::storage::OnceBox;
use super::sync::{Arc, AtomicUsize};
use super::unwind::drop_each;
use super::wait::{Caller, Direct, Line, Spinner, Step};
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
struct Shared<F> {
    common: Common,
    flavour: F,
}

/// Each variant has a copy of whether the channel is cooperative, where it takes no room.
enum Kind<T> {
    Buffered(Arc<Shared<Buffered<T>>>, bool),
    Rendezvous(Arc<Shared<Rendezvous<T>>>, bool),
}

/// A counted reference to a channel, and so to its queue.
pub(crate) struct Channel<T>(Kind<T>);

/// Evaluates `$body` for whichever flavour the channel has.
macro_rules! dispatch {
    ($channel:expr, $shared:ident => $body:expr) => {
        match &$channel.0 {
            Kind::Buffered($shared, _) => $body,
            Kind::Rendezvous($shared, _) => $body,
        }
    };
}

/// Makes methods of [`Flavour`] into methods of the channel, which supplies the `[lines]`.
macro_rules! forward {
    ($(fn $name:ident $([$lines:ident])? ($($argument:ident: $type:ty),*) $(-> $output:ty)?;)*) => {$(
        #[inline(always)]
        pub(crate) fn $name(&self, $($argument: $type),*) $(-> $output)? {
            dispatch!(self, shared => shared.flavour.$name($(&shared.common.$lines,)? $($argument),*))
        }
    )*};
}

impl<T> Clone for Channel<T> {
    #[inline]
    fn clone(&self) -> Self {
        Self(match &self.0 {
            Kind::Buffered(shared, flag) => Kind::Buffered(shared.clone(), *flag),
            Kind::Rendezvous(shared, flag) => Kind::Rendezvous(shared.clone(), *flag),
        })
    }
}

impl<F> Shared<F> {
    #[inline]
    fn new(flavour: F, may_spin: bool) -> Arc<Self> {
        let one = || Counts { strong: AtomicUsize::new(1), weak: AtomicUsize::new(0) };
        let lines =
            Lines { receivers: Line::new(), spinner: Spinner::new(may_spin), senders: Line::new() };
        let common = Common { lines, closing: OnceBox::new(), senders: one(), receivers: one() };
        Arc::new(Self { common, flavour })
    }
}

impl<T> Channel<T> {
    /// A channel that counts one sender and one receiver.
    #[inline]
    #[track_caller]
    pub(super) fn new(capacity: Option<usize>, options: Builder) -> Self {
        let Builder { preallocate, spin, cooperative } = options;
        let queue = match capacity {
            Some(0) => {
                return Self(Kind::Rendezvous(Shared::new(Rendezvous::new(), spin), cooperative));
            }
            Some(capacity) if preallocate => {
                let most = MOST_PREALLOCATED.min(isize::MAX as u64) as usize;
                let Some(queue) = RawQueue::preallocated(capacity, most) else {
                    panic!(
                        "capacity {capacity} is too large to preallocate: the limit is {most} bytes"
                    )
                };
                queue
            }
            _ => RawQueue::new(capacity.unwrap_or(usize::MAX)),
        };
        Self(Kind::Buffered(Shared::new(Buffered::new(capacity, queue), spin), cooperative))
    }

    #[inline(always)]
    pub(super) fn common(&self) -> &Common {
        dispatch!(self, shared => &shared.common)
    }

    #[inline(always)]
    pub(crate) fn is_cooperative(&self) -> bool {
        let (Kind::Buffered(_, flag) | Kind::Rendezvous(_, flag)) = self.0;
        flag
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        core::ptr::eq(self.common(), other.common())
    }

    forward! {
        fn try_send[lines](message: &mut Option<T>) -> Result<(), Refused>;
        fn try_send_many[lines](messages: &mut VecDeque<T>) -> Result<(), Refused>;
        fn force_send[lines](message: &mut Option<T>) -> Result<(), Closed>;
        fn try_reserve[lines](count: usize) -> Result<(), Refused>;
        fn send_reserved[lines](message: &mut Option<T>) -> Result<(), Closed>;
        fn unreserve[lines](count: usize);
        fn try_recv[lines]() -> Result<T, Vacant>;
        fn try_recv_many[lines](buffer: &mut Vec<T>, limit: usize) -> Result<usize, Vacant>;
        fn send_at_once[lines](message: &mut Option<T>) -> bool;
        fn recv_at_once[lines]() -> Result<T, Vacant>;
        fn found_empty[lines]();
        fn poll_send[lines](wait: &mut SendWait, caller: Caller<'_>, message: &mut Option<T>) -> Step;
        fn poll_send_many[lines](wait: &mut SendWait, caller: Caller<'_>, messages: &mut VecDeque<T>)
            -> Step<Result<(), Closed>>;
        fn poll_reserve[lines](wait: &mut SendWait, caller: Caller<'_>, count: usize)
            -> Step<Result<(), Closed>>;
        fn cancel_send[lines](wait: &mut SendWait, give_back: impl FnOnce(T));
        fn poll_recv[lines](wait: &mut RecvWait, caller: Caller<'_>, message: &mut Option<T>) -> Step;
        fn poll_recv_many[lines](wait: &mut RecvWait, caller: Caller<'_>, buffer: &mut Vec<T>, limit: usize
        ) -> Step<usize>;
        fn cancel_recv[lines](wait: &mut RecvWait, give: impl FnOnce(T));
        fn is_closed() -> bool;
        fn is_exhausted() -> bool;
        fn len() -> usize;
        fn is_empty() -> bool;
        fn capacity() -> Option<usize>;
        fn free_slots() -> Option<usize>;
    }

    #[inline]
    pub(super) fn close(&self) -> bool {
        let was_open = dispatch!(self, shared => shared.flavour.close());
        // Wake even if it was closed already, since that closer may have stopped before waking.
        let Common { lines, closing, .. } = self.common();
        lines.receivers.wake_all();
        lines.senders.wake_all();
        closing.get().map(Line::wake_all);
        was_open
    }

    /// Closes the channel and drops its messages, so that nothing they own outlives the receivers.
    #[inline]
    pub(super) fn abandon(&self) {
        self.close();
        if !self.is_exhausted() {
            drop_each(|| self.try_recv().ok());
        }
    }
}
