//! The queue's shared state: its two ends, closing and teardown.
//!
//! The queue is an endless array of cells. An enqueuer draws a ticket from the tail, a dequeuer
//! from the head, and equal tickets meet in one cell. An enqueue takes effect when the tail passes
//! its value's cell, and a dequeue when both ends have.

use super::cell::Cell;
use super::dequeue::Won;
use super::record::Records;
use super::slots::VAST;
use super::storage::{FIRST_TICKET, Shape, Shortcut, Storage};
use super::sync::{AtomicBool, AtomicU64, AtomicUsize};
use super::tuning::STALLED_CALLS;
use super::unwind::drop_each;
use core::marker::PhantomData;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::sync::atomic::Ordering::{Acquire, Release, SeqCst};

/// Set in the tail once the queue is closed, so that drawing a ticket also tests it.
pub(super) const CLOSED: u64 = 1 << 63;

/// Set in the tail while each ticket is also a slot: see [`slots`](super::slots).
pub(super) const FUSED: u64 = 1 << 62;

/// The ticket in a value of the tail.
#[inline(always)]
pub(super) fn without_flags(tail: u64) -> u64 {
    tail & !(CLOSED | FUSED)
}

/// Why an enqueue failed.
pub(crate) struct Closed;

/// Why a dequeue found no value. It is as wide as the words that it overlays in a `Result`, so that
/// those stay in registers.
#[derive(Clone, Copy, PartialEq, Eq)]
#[repr(usize)]
pub(crate) enum Vacant {
    Empty,
    /// Empty for good.
    Closed,
}

/// What enqueuers use comes first, and what dequeuers use last. The rest changes seldom, and keeps
/// the two off each other's cache line without the cost of an aligned allocation.
#[repr(C)]
pub(crate) struct RawQueue<T> {
    /// Slots that are held for messages yet to come, so that a forced enqueue must not count on them.
    pub(super) reserved: AtomicUsize,
    /// Slots that have been taken without a ticket.
    pub(super) taken: AtomicU64,
    /// A past count of all the slots freed. Enqueues below it need not touch the dequeuers' cache line.
    pub(super) seen_freed: AtomicU64,
    /// The next enqueue's ticket.
    pub(super) tail: AtomicU64,
    pub(super) tail_shortcut: Shortcut<Cell<T>>,
    /// 0 if there is no bound.
    pub(super) capacity: usize,
    /// A call to `close` has begun.
    closing: AtomicBool,
    /// Somebody has found the queue closed and empty.
    pub(super) ended: AtomicBool,

    pub(super) storage: Storage<Cell<T>>,
    /// The first ticket that is not also a slot, once that is known.
    pub(super) fused_until: AtomicU64,
    pub(super) records: Records,
    /// Cells between head and tail that their enqueuer left unused. May dip below 0 in flight.
    pub(super) holes: AtomicUsize,
    _gap: u64,

    /// The capacity is above [`VAST`].
    pub(super) is_vast: bool,
    /// Dequeue requests that are published, or about to be.
    pub(super) slow_dequeues: AtomicUsize,
    pub(super) head_shortcut: Shortcut<Cell<T>>,
    /// A past value of the tail. Dequeues below it need not touch the enqueuers' cache line.
    pub(super) seen_tail: AtomicU64,
    /// The next dequeue's ticket.
    pub(super) head: AtomicU64,
    /// How many of the slots in `taken` dequeuers have freed.
    pub(super) freed: AtomicU64,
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
    /// `capacity` is not 0.
    #[inline]
    pub(crate) fn new(capacity: Option<usize>) -> Self {
        let backlog = capacity.unwrap_or(usize::MAX);
        let storage = Storage::new(Shape::for_backlog::<Cell<T>>(backlog));
        Self {
            reserved: AtomicUsize::new(0),
            taken: AtomicU64::new(0),
            seen_freed: AtomicU64::new(FIRST_TICKET),
            tail: AtomicU64::new(FIRST_TICKET | capacity.map_or(0, |_| FUSED)),
            capacity: capacity.unwrap_or(0),
            tail_shortcut: storage.shortcut(),
            closing: AtomicBool::new(false),
            records: Records::new(),
            holes: AtomicUsize::new(0),
            ended: AtomicBool::new(false),
            fused_until: AtomicU64::new(u64::MAX),
            _gap: 0,
            is_vast: capacity.is_some_and(|capacity| capacity as u64 > VAST),
            slow_dequeues: AtomicUsize::new(0),
            head_shortcut: storage.shortcut(),
            seen_tail: AtomicU64::new(FIRST_TICKET),
            head: AtomicU64::new(FIRST_TICKET),
            freed: AtomicU64::new(0),
            storage,
            values: PhantomData,
        }
    }

    /// A queue that has all the memory which `backlog` values need, or `None` if that would be more
    /// than `most_bytes`.
    pub(crate) fn preallocated(backlog: usize, most_bytes: usize) -> Option<Self> {
        let shape = Shape::for_backlog::<Cell<T>>(backlog);
        Storage::<Cell<T>>::preallocated_bytes(shape, backlog).filter(|&it| it <= most_bytes)?;
        let mut queue = Self::new(Some(backlog));
        // So that a dequeue which has stopped keeps its slots, and others cannot need more cells for them.
        queue.count_slots_apart();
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
        drop_each(&mut || self.dequeue_again().map(Won::take).is_ok());
    }
}
