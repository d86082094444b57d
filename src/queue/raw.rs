//! The queue's shared state: its two ends, closing, length and teardown.
//!
//! The queue is an endless array of cells. An enqueuer draws a ticket from the tail, a dequeuer
//! from the head, and equal tickets meet in one cell. An enqueue takes effect when the tail passes
//! its value's cell, and a dequeue when both ends have.

use super::record::{Caller, Ring};
use super::segment::Segment;
use super::sync::{Arc, AtomicBool, AtomicU64, AtomicUsize, spin_loop};
use super::tree::Tree;
use super::tuning::CONTENTION_PAUSES;
use std::marker::PhantomData;
use std::panic::{self, AssertUnwindSafe, RefUnwindSafe, UnwindSafe};
use std::sync::atomic::Ordering::SeqCst;

/// Tickets fit in this many bits: 36 years' worth at a billion a second.
pub(super) const TICKET_BITS: u32 = 60;

/// Set in the tail once the queue is closed, so that drawing a ticket also tests it.
pub(super) const CLOSED: u64 = 1 << 63;

/// Why an enqueue failed.
pub(crate) struct Closed;

/// Why a dequeue found no value.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Vacant {
    Empty,
    /// Empty for good.
    Closed,
}

impl Vacant {
    pub(super) fn at(tail: u64) -> Self {
        if tail & CLOSED == 0 { Self::Empty } else { Self::Closed }
    }
}

/// The cache line of one end of the queue.
#[repr(align(64))]
pub(super) struct End<Spare> {
    /// The next ticket.
    pub(super) ticket: AtomicU64,
    /// Lent to the layer above, for counters that are written together with the ticket.
    spare: Spare,
}

/// The fields are in an order that keeps the two ends off neighbouring cache lines, which some
/// processors fetch in pairs.
#[repr(C)]
pub(crate) struct RawQueue<T> {
    pub(super) tail: End<[AtomicU64; 2]>,
    pub(super) ring: Ring<T>,
    /// Dequeue requests that are published, or about to be.
    pub(super) slow_dequeues: AtomicUsize,
    /// Cells between head and tail that their enqueuer left unused. May dip below 0 in flight.
    pub(super) holes: AtomicUsize,
    /// A call to `close` has begun.
    closing: AtomicBool,
    pub(super) head: End<AtomicU64>,
    pub(super) tree: Tree<T>,
    /// Owns values, and is invariant in their type.
    values: PhantomData<(T, *mut T)>,
}

// SAFETY: a value is only ever moved, in by one thread and out by one thread. All else that is
// shared is atomic, or private to the holder of a seat.
unsafe impl<T: Send> Send for RawQueue<T> {}
// SAFETY: as above; no `&T` is ever shared.
unsafe impl<T: Send> Sync for RawQueue<T> {}
// No code of `T` runs in the middle of an operation.
impl<T> UnwindSafe for RawQueue<T> {}
impl<T> RefUnwindSafe for RawQueue<T> {}

impl<T> RawQueue<T> {
    fn new() -> Self {
        let first_ticket = || AtomicU64::new(Segment::<T>::first_ticket(0));
        Self {
            tail: End { ticket: first_ticket(), spare: [AtomicU64::new(0), AtomicU64::new(0)] },
            ring: Ring::new(),
            slow_dequeues: AtomicUsize::new(0),
            holes: AtomicUsize::new(0),
            closing: AtomicBool::new(false),
            head: End { ticket: first_ticket(), spare: AtomicU64::new(0) },
            tree: Tree::new(),
            values: PhantomData,
        }
    }

    /// Appends up to `limit` values, which must be above 0, and returns how many: at least one.
    pub(crate) fn dequeue_many(&self, values: &mut Vec<T>, limit: usize) -> Result<usize, Vacant> {
        Caller::enter(self).dequeue_many(values, limit)
    }

    /// Dequeues only if more values are queued than `keep` says, which is asked after counting them.
    /// Lock-free, not wait-free.
    pub(crate) fn dequeue_excess(&self, keep: impl Fn() -> usize) -> Option<T> {
        Caller::enter(self).dequeue_excess(keep)
    }

    /// Returns whether this call closed the queue.
    pub(crate) fn close(&self) -> bool {
        // On x86, a `fetch_or` whose result is used is a CAS loop, which enqueuers could starve. So
        // the first caller is chosen beforehand, and its call takes effect when anyone sets the bit.
        let is_first = !self.closing.swap(true, SeqCst);
        self.tail.ticket.fetch_or(CLOSED, SeqCst);
        is_first
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.tail.ticket.load(SeqCst) & CLOSED != 0
    }

    /// Whether a dequeue is certain to report [`Vacant::Closed`].
    pub(crate) fn is_exhausted(&self) -> bool {
        let head = self.head.ticket.load(SeqCst);
        let tail = self.tail.ticket.load(SeqCst);
        tail & CLOSED != 0 && tail & !CLOSED <= head
    }

    pub(crate) fn len(&self) -> usize {
        // Values that pass between the two reads would be counted, so try a few times for a head
        // that stands still.
        let mut head = self.head.ticket.load(SeqCst);
        for _ in 0..3 {
            let len = self.len_from(head);
            let earlier = std::mem::replace(&mut head, self.head.ticket.load(SeqCst));
            if head == earlier {
                return len;
            }
        }
        self.len_from(head)
    }

    pub(super) fn len_from(&self, head: u64) -> usize {
        let cells = (self.tail.ticket.load(SeqCst) & !CLOSED).saturating_sub(head);
        let holes = (self.holes.load(SeqCst) as isize).max(0);
        usize::try_from(cells.saturating_sub(holes as u64)).unwrap_or(usize::MAX)
    }

    /// Two counters on the enqueuers' cache line, which the queue itself never touches.
    #[inline]
    pub(crate) fn beside_tail(&self) -> &[AtomicU64; 2] {
        &self.tail.spare
    }

    /// A counter on the dequeuers' cache line, which the queue itself never touches.
    #[inline]
    pub(crate) fn beside_head(&self) -> &AtomicU64 {
        &self.head.spare
    }
}

impl<T> Drop for RawQueue<T> {
    fn drop(&mut self) {
        /// Runs even if a value's destructor panics.
        struct ReleaseCursors<'a, T>(&'a RawQueue<T>);

        impl<T> Drop for ReleaseCursors<'_, T> {
            fn drop(&mut self) {
                // SAFETY: the queue is being dropped, so no operation is under way or will be.
                unsafe { self.0.ring.release_cursors(&self.0.tree) };
            }
        }

        let _cursors = ReleaseCursors(self);
        if self.len() != 0 {
            drop_each(|| self.dequeue().ok());
        }
    }
}

/// A short, fixed pause after meeting another thread at the same end. Two cores that take turns
/// ticket by ticket spend their time moving cache lines; this lets one of them run in its own cache.
#[cold]
pub(super) fn give_way() {
    pause(CONTENTION_PAUSES);
}

/// Lets a little time pass, without giving up the processor.
pub(crate) fn pause(count: usize) {
    (0..count).for_each(|_| spin_loop());
}

/// Drops all that `next` yields, even if destructors panic, and then resumes the first panic.
pub(crate) fn drop_each<T>(mut next: impl FnMut() -> Option<T>) {
    let mut first_panic = None;
    while let Err(payload) = panic::catch_unwind(AssertUnwindSafe(|| while next().is_some() {})) {
        first_panic.get_or_insert(payload);
    }
    // A second panic during unwinding would abort the process.
    if let Some(payload) = first_panic.filter(|_| !std::thread::panicking()) {
        panic::resume_unwind(payload);
    }
}

/// A counted reference to a queue, and to state that the layer above keeps in the same allocation.
pub(crate) struct RawHandle<T, Extra>(Arc<Shared<T, Extra>>);

struct Shared<T, Extra> {
    queue: RawQueue<T>,
    extra: Extra,
}

impl<T, Extra> RawHandle<T, Extra> {
    pub(crate) fn new(extra: Extra) -> Self {
        Self(Arc::new(Shared { queue: RawQueue::new(), extra }))
    }

    #[inline]
    pub(crate) fn queue(&self) -> &RawQueue<T> {
        &self.0.queue
    }

    #[inline]
    pub(crate) fn extra(&self) -> &Extra {
        &self.0.extra
    }
}

impl<T, Extra> Clone for RawHandle<T, Extra> {
    fn clone(&self) -> Self {
        Self(Arc::clone(&self.0))
    }
}
