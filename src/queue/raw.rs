//! The queue's shared state: its two ends, closing and teardown.
//!
//! The queue is an endless array of cells. An enqueuer draws a ticket from the tail, a dequeuer
//! from the head, and equal tickets meet in one cell. An enqueue takes effect when the tail passes
//! its value's cell, and a dequeue when both ends have.

use super::cell::Cell;
use super::record::Records;
use super::storage::{FIRST_TICKET, Shape, Shortcut, Storage};
use super::sync::{AtomicBool, AtomicU64, AtomicUsize};
use super::tuning::{Gap, STALLED_CALLS};
use super::unwind::drop_each;
use core::marker::PhantomData;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::sync::atomic::Ordering::{Acquire, Release, SeqCst};

/// Set in the tail once the queue is closed, so that drawing a ticket also tests it.
pub(super) const CLOSED: u64 = 1 << 63;

/// The ticket in a value of the tail.
#[inline(always)]
pub(super) fn without_flag(tail: u64) -> u64 {
    tail & !CLOSED
}

/// Why an enqueue failed.
pub(crate) struct Closed;

/// Why a dequeue found no value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Vacant {
    Empty,
    /// Empty for good.
    Closed,
}

/// What [`length`](super::length) needs beside the ends. The usual enqueue and dequeue use none of it.
#[repr(C)]
pub(super) struct Counts {
    /// Cells between head and tail that their enqueuer left unused. May dip below 0 in flight.
    pub(super) holes: AtomicUsize,
    /// Cells that have been given up, counted before the fact and after it.
    pub(super) most_given_up: AtomicU64,
    pub(super) least_given_up: AtomicU64,
    /// The cells from the head up to this ticket have been seen to have values.
    pub(super) filled_until: AtomicU64,
    /// Those up to this one have been seen to, or were too far from the tail to be looked at.
    pub(super) trusted_until: AtomicU64,
    /// The highest totals that have been reported.
    pub(super) enqueued: AtomicU64,
    pub(super) dequeued: AtomicU64,
}

/// Every call reads the first fields, and writes one of the ends. The rest keeps those three on different cache
/// lines if this is aligned to 16 bytes, as an allocation is without asking.
#[repr(C)]
pub(crate) struct RawQueue<T> {
    pub(super) tail_shortcut: Shortcut<Cell<T>>,
    pub(super) head_shortcut: Shortcut<Cell<T>>,
    /// Dequeue requests that are published, or about to be.
    pub(super) slow_dequeues: AtomicUsize,
    /// A call to `close` has begun.
    closing: AtomicBool,
    /// Somebody has found the queue closed and empty.
    pub(super) ended: AtomicBool,
    pub(super) storage: Storage<Cell<T>>,
    pub(super) records: Records,

    pub(super) counts: Counts,
    /// The next enqueue's ticket.
    pub(super) tail: AtomicU64,

    _gap: Gap<6>,
    /// A past value of the tail. Dequeues below it need not touch the enqueuers' cache line.
    pub(super) seen_tail: AtomicU64,
    /// The next dequeue's ticket.
    pub(super) head: AtomicU64,
    /// Owns values, and is invariant in their type.
    values: PhantomData<(T, *mut T)>,
}

// SAFETY: a value is only ever moved, in by one thread and out by one thread. All else that is
// shared is atomic, or written only while no other thread can reach it.
unsafe impl<T: Send> Send for RawQueue<T> {}
// SAFETY: as above; no `&T` is ever shared.
unsafe impl<T: Send> Sync for RawQueue<T> {}
// No code of `T` runs in the middle of an operation.
impl<T> UnwindSafe for RawQueue<T> {}
impl<T> RefUnwindSafe for RawQueue<T> {}

impl<T> RawQueue<T> {
    /// `backlog` is the most values that it is likely to hold, which only sets the size of its segments.
    #[inline]
    pub(crate) fn new(backlog: usize) -> Self {
        let storage = Storage::new(Shape::for_backlog::<Cell<T>>(backlog));
        let zero = || AtomicU64::new(0);
        Self {
            tail: AtomicU64::new(FIRST_TICKET),
            counts: Counts {
                holes: AtomicUsize::new(0),
                most_given_up: zero(),
                least_given_up: zero(),
                filled_until: zero(),
                trusted_until: zero(),
                enqueued: zero(),
                dequeued: zero(),
            },
            records: Records::new(),
            tail_shortcut: storage.shortcut(),
            closing: AtomicBool::new(false),
            ended: AtomicBool::new(false),
            slow_dequeues: AtomicUsize::new(0),
            head_shortcut: storage.shortcut(),
            storage,
            _gap: Gap::NEW,
            seen_tail: AtomicU64::new(FIRST_TICKET),
            head: AtomicU64::new(FIRST_TICKET),
            values: PhantomData,
        }
    }

    /// A queue that has all the memory which `backlog` values need, or `None` if that would be more
    /// than `most_bytes`.
    pub(crate) fn preallocated(backlog: usize, most_bytes: usize) -> Option<Self> {
        let shape = Shape::for_backlog::<Cell<T>>(backlog);
        Storage::<Cell<T>>::preallocated_bytes(shape, backlog).filter(|&it| it <= most_bytes)?;
        let mut queue = Self::new(backlog);
        queue.storage.preallocate(backlog);
        queue.records.preallocate(STALLED_CALLS);
        Some(queue)
    }

    /// Returns whether this call closed the queue.
    #[inline]
    pub(crate) fn close(&self) -> bool {
        if self.is_closed() {
            return false;
        }
        // On x86, a `fetch_or` whose result is used is a CAS loop, which enqueuers could starve. So
        // the first caller is chosen beforehand, and its call takes effect when anyone sets the bit.
        let is_first = !self.closing.swap(true, SeqCst);
        self.tail.fetch_or(CLOSED, SeqCst);
        is_first
    }

    #[inline]
    pub(crate) fn is_closed(&self) -> bool {
        self.tail.load(SeqCst) & CLOSED != 0
    }

    /// Lets a sender give up before it changes anything. Only one that races the close gets past.
    #[inline(always)]
    pub(crate) fn check_open(&self) -> Result<(), Closed> {
        if self.closing.load(SeqCst) && self.is_closed() { Err(Closed) } else { Ok(()) }
    }

    /// Why there is no value, given a tail that the head had reached.
    #[inline]
    pub(super) fn vacant_at(&self, tail: u64) -> Vacant {
        if tail & CLOSED == 0 {
            return Vacant::Empty;
        }
        // Release: pairs with the load in `is_exhausted`, whose caller may go on to read the ends.
        self.ended.store(true, Release);
        Vacant::Closed
    }

    /// Whether a dequeue is certain to report [`Vacant::Closed`]. Once true it stays true, although
    /// an enqueue that raced the close moves the tail for a moment.
    pub(crate) fn is_exhausted(&self) -> bool {
        // Acquire: pairs with the store in `vacant_at`.
        self.ended.load(Acquire) || self.peek_head() == Err(Vacant::Closed)
    }
}

impl<T> Drop for RawQueue<T> {
    #[inline]
    fn drop(&mut self) {
        if self.peek_head().is_ok() {
            self.drop_values();
        }
    }
}

impl<T> RawQueue<T> {
    #[cold]
    #[inline(never)]
    fn drop_values(&self) {
        drop_each(&mut || self.dequeue_again().map(|won| self.take(won, &mut None)).is_ok());
    }
}
