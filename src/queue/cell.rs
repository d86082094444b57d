//! One place in the queue: a state word, and room for a value.
//!
//! ```text
//! Blank ─┬─► Inline ───────────────┬─► Done
//!        ├─► Reserved ─► Forwarded ┴─► Claimed
//!        │      ├──────► Done
//!        ├──────┴──────► Hole ───────► Done
//!        └─────────────► Done
//! ```
//!
//! A dequeuer that can have no rival takes the value and leaves the state as it is. A blank cell
//! that a [batch](super::batch) has marked counts as `Inline`.
//!
//! A cell has three shares in its segment's life:
//!
//! - The *head's* is released by whoever moved the head over the cell.
//! - The *tail's* is released by whoever moved the tail over it. One who leaves a value in the cell
//!   leaves this share too, for whoever takes the value out.
//! - The *outcome's* is released by whoever gives the cell up, or wins what it stands for.

use super::storage::{self, Spot};
use super::sync::{AtomicU64, UnsafeCell};
use core::mem::MaybeUninit;
use core::ptr;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};

pub(super) const HEAD_SHARE: usize = 1;
pub(super) const TAIL_SHARE: usize = 1;
pub(super) const OUTCOME_SHARE: usize = 1;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Blank,
    /// Holds a value.
    Inline,
    /// Its enqueuer no longer needs it.
    Hole,
    /// Given up, or its value taken.
    Done,
    /// Offered to the enqueue request whose value is in the cell of this ticket.
    Reserved(u64),
    /// Stands for the value in the cell of this ticket.
    Forwarded(u64),
    /// Its value belongs to the dequeue request in the record of this number.
    Claimed(u64),
}

const TAG_BITS: u32 = 3;

impl State {
    #[inline(always)]
    fn pack(self) -> u64 {
        match self {
            Self::Blank => 0,
            Self::Inline => 1,
            Self::Hole => 2,
            Self::Done => 3,
            Self::Reserved(source) => source << TAG_BITS | 4,
            Self::Forwarded(source) => source << TAG_BITS | 5,
            Self::Claimed(record) => record << TAG_BITS | 6,
        }
    }

    #[inline(always)]
    fn unpack(word: u64) -> Self {
        match word % (1 << TAG_BITS) {
            0 => Self::Blank,
            1 => Self::Inline,
            2 => Self::Hole,
            3 => Self::Done,
            4 => Self::Reserved(word >> TAG_BITS),
            5 => Self::Forwarded(word >> TAG_BITS),
            _ => Self::Claimed(word >> TAG_BITS),
        }
    }

    /// The ticket of the cell that holds the value, if cell `ticket` has one to be won.
    pub(super) fn source(self, ticket: u64) -> Option<u64> {
        match self {
            Self::Inline => Some(ticket),
            Self::Forwarded(source) => Some(source),
            _ => None,
        }
    }
}

#[repr(C)]
pub(super) struct Cell<T> {
    state: AtomicU64,
    value: UnsafeCell<MaybeUninit<T>>,
}

impl<T> storage::Cell for Cell<T> {
    const SHARES: usize = HEAD_SHARE + TAIL_SHARE + OUTCOME_SHARE;

    #[inline]
    unsafe fn init(cell: *mut Self) {
        // SAFETY: the caller's promise.
        unsafe {
            (&raw mut (*cell).state).write(AtomicU64::new(State::Blank.pack()));
            (&raw mut (*cell).value).write(UnsafeCell::new(MaybeUninit::uninit()));
        }
    }

    #[inline]
    fn reset(&self) {
        // Relaxed: published by the step that makes the segment reachable again.
        self.state.store(State::Blank.pack(), Relaxed);
    }
}

impl<T> Cell<T> {
    #[inline]
    pub(super) fn state(&self) -> State {
        State::unpack(self.state.load(SeqCst))
    }

    #[inline(always)]
    pub(super) fn has_own_value(&self, is_marked: impl FnOnce() -> bool) -> bool {
        let word = self.state.load(SeqCst);
        word == State::Inline.pack() || (word == State::Blank.pack() && is_marked())
    }

    /// On failure, returns the state that was there instead.
    #[inline]
    pub(super) fn change(&self, from: State, to: State) -> Result<(), State> {
        match self.state.compare_exchange(from.pack(), to.pack(), SeqCst, SeqCst) {
            Ok(_) => Ok(()),
            Err(word) => Err(State::unpack(word)),
        }
    }

    /// Moves the value in and publishes it. On failure it stays in the cell, for the caller to take back or
    /// to make the source of a request.
    ///
    /// # Safety
    /// As for `put`. On success the cell may be freed before this returns, so it is not passed by reference.
    #[inline]
    pub(super) unsafe fn fill(spot: Spot<Self>, value: &mut Option<T>) -> bool {
        // SAFETY: the caller's promise.
        let state = unsafe {
            spot.cell().put(value);
            &spot.cell().state
        };
        state.compare_exchange(State::Blank.pack(), State::Inline.pack(), SeqCst, SeqCst).is_ok()
    }

    /// Moves the value in, without publishing it. This is the only way into a cell, and it leaves `None`. So
    /// once a value is published, its sender has nothing left to move or to borrow.
    ///
    /// # Safety
    /// The caller drew this cell's tail ticket.
    #[inline]
    pub(super) unsafe fn put(&self, value: &mut Option<T>) {
        let source: *const T = value.as_mut().expect("a value to enqueue");
        // SAFETY: only the ticket's holder writes here, and nobody reads before it says so. The original is
        // overwritten, and not dropped. `take` would do the same, with a second copy of a large value.
        unsafe {
            self.value.with_mut(|room| room.cast::<T>().copy_from_nonoverlapping(source, 1));
            ptr::write(value, None);
        }
    }

    /// # Safety
    /// The caller has won the value, or has put it here and failed to publish it. It is taken only once.
    #[inline(always)]
    pub(super) unsafe fn take(&self) -> T {
        // SAFETY: the caller's promise.
        self.value.with_mut(|room| unsafe { room.cast::<T>().read() })
    }

    /// The same, into a place that is empty.
    ///
    /// # Safety
    /// As for `take`.
    #[inline(always)]
    pub(super) unsafe fn take_into(&self, value: &mut Option<T>) {
        debug_assert!(value.is_none());
        // SAFETY: the caller's promise. An assignment would need code to drop what is not there.
        unsafe { ptr::write(value, Some(self.take())) };
    }
}
