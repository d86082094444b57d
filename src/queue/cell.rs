//! One place in the queue: a state word, and room for a value.
//!
//! ```text
//! Blank ─┬─► Inline ───────────┬─► Done
//!        ├─► Reserved ─► Boxed ┴─► Claimed
//!        │      ├──────► Done
//!        ├──────┴──────► Hole ───► Done
//!        └─────────────► Done
//! ```
//!
//! A dequeuer that can have no rival takes the value and leaves the state as it is.

use super::record::Record;
use super::sync::{AtomicPtr, UnsafeCell};
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

pub(super) enum State<T> {
    Blank,
    /// Holds a value.
    Inline,
    /// Its value came by the slow path, and is in the segment's table of parcels.
    Boxed,
    /// Its enqueuer no longer needs it.
    Hole,
    /// Given up, or its value taken.
    Done,
    /// Offered to the enqueue request in this record.
    Reserved(*const Record<T>),
    /// Its value belongs to the dequeue request in this record.
    Claimed(*const Record<T>),
}

/// The low bits of a state word, which a record's alignment leaves free.
const TAG: usize = 7;

impl<T> State<T> {
    #[inline(always)]
    fn pack(self) -> *mut Record<T> {
        let (record, tag) = match self {
            Self::Blank => (ptr::null(), 0),
            Self::Inline => (ptr::null(), 1),
            Self::Boxed => (ptr::null(), 2),
            Self::Hole => (ptr::null(), 3),
            Self::Done => (ptr::null(), 4),
            Self::Reserved(record) => (record, 5),
            Self::Claimed(record) => (record, 6),
        };
        record.cast_mut().map_addr(|address| address | tag)
    }

    #[inline(always)]
    fn unpack(word: *mut Record<T>) -> Self {
        let record = word.map_addr(|address| address & !TAG).cast_const();
        match word.addr() & TAG {
            0 => Self::Blank,
            1 => Self::Inline,
            2 => Self::Boxed,
            3 => Self::Hole,
            4 => Self::Done,
            5 => Self::Reserved(record),
            _ => Self::Claimed(record),
        }
    }
}

impl<T> Clone for State<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for State<T> {}

#[repr(C)]
pub(super) struct Cell<T> {
    state: AtomicPtr<Record<T>>,
    value: UnsafeCell<MaybeUninit<T>>,
}

impl<T> Cell<T> {
    /// # Safety
    /// `cell` must be valid for writes.
    pub(super) unsafe fn init(cell: *mut Self) {
        // SAFETY: the caller's promise.
        unsafe {
            (&raw mut (*cell).state).write(AtomicPtr::new(State::Blank.pack()));
            (&raw mut (*cell).value).write(UnsafeCell::new(MaybeUninit::uninit()));
        }
    }

    /// Blanks a cell of a segment that no other thread can reach.
    pub(super) fn reset(&self) {
        // Relaxed: published by the CAS that puts the segment in its slot of the tree.
        self.state.store(State::Blank.pack(), Relaxed);
    }

    #[inline]
    pub(super) fn state(&self) -> State<T> {
        State::unpack(self.state.load(SeqCst))
    }

    #[inline(always)]
    pub(super) fn prefetch(&self) {
        #[cfg(all(target_arch = "x86_64", target_feature = "sse"))]
        // SAFETY: SSE is enabled, and a prefetch has no effect that the program can see.
        unsafe {
            use std::arch::x86_64::{_MM_HINT_T0, _mm_prefetch};
            _mm_prefetch::<_MM_HINT_T0>(ptr::from_ref(self).cast());
        }
    }

    #[inline(always)]
    pub(super) fn is_inline(&self) -> bool {
        self.state.load(SeqCst) == State::Inline.pack()
    }

    /// On failure, returns the state that was there instead.
    #[inline]
    pub(super) fn change(&self, from: State<T>, to: State<T>) -> Result<(), State<T>> {
        match self.state.compare_exchange(from.pack(), to.pack(), SeqCst, SeqCst) {
            Ok(_) => Ok(()),
            Err(word) => Err(State::unpack(word)),
        }
    }

    /// Copies the value in and publishes it. On failure, the copy is never read.
    ///
    /// # Safety
    /// The caller holds this cell's enqueue ticket, and gives up `*value` on success.
    #[inline]
    pub(super) unsafe fn fill(&self, value: *const T) -> bool {
        // SAFETY: only the ticket's holder writes here, and nobody reads before `Inline`.
        self.value.with_mut(|room| unsafe { room.cast::<T>().copy_from_nonoverlapping(value, 1) });
        self.change(State::Blank, State::Inline).is_ok()
    }

    /// Where an `Inline` value is. Only the one dequeuer that won it may ask.
    #[inline]
    pub(super) fn value(&self) -> *const T {
        self.value.with_mut(|room| room.cast_const().cast())
    }
}
