//! Small, reusable thread identities.
//!
//! Each queue keeps one record for each seat that has used it. A thread keeps its seat until it
//! exits, and the next thread inherits both seat and records. So the helping ring grows with the
//! peak number of threads, and not with handles or with threads that have come and gone. A dequeuer
//! that tidies a vacant seat's record holds that seat for a moment, so a search may pass it by.

use super::once::get_or_box;
use super::sync::{AtomicBool, AtomicPtr, global, per_thread};
use std::cell::Cell;
use std::ptr;
use std::sync::atomic::Ordering::SeqCst;

/// Never freed. Its address is its identity, which stays unique even with two copies of this crate
/// in a process.
pub(super) struct Seat {
    pub(super) number: usize,
    taken: AtomicBool,
    next: AtomicPtr<Seat>,
}

global! { static FIRST_SEAT: AtomicPtr<Seat> = AtomicPtr::new(ptr::null_mut()); }

// The thread's seat while no operation is using it. Having no destructor makes this one cheap.
per_thread! { static IDLE: Cell<Option<&'static Seat>> = Cell::new(None); }
// A copy of its number, which saves a dependent load.
per_thread! { static NUMBER: Cell<usize> = Cell::new(0); }
per_thread! { static TENANCY: Tenancy = Tenancy(Cell::new(None)); }

impl Seat {
    /// The thread's own seat and its number, if it has one that no operation is using.
    #[inline(always)]
    pub(super) fn idle() -> (Option<&'static Self>, usize) {
        (IDLE.try_with(Cell::get).unwrap_or(None), NUMBER.try_with(Cell::get).unwrap_or(0))
    }

    /// Takes the lowest free seat, or adds one. One pass, with no retry.
    fn take_free() -> &'static Self {
        let mut link: &AtomicPtr<Self> = &FIRST_SEAT;
        let mut number = 0;
        loop {
            let vacant = || Self {
                number,
                taken: AtomicBool::new(false),
                next: AtomicPtr::new(ptr::null_mut()),
            };
            // SAFETY: a linked seat is never freed.
            let seat = unsafe { &*get_or_box(link, vacant) };
            if seat.try_take() {
                return seat;
            }
            (link, number) = (&seat.next, number + 1);
        }
    }

    fn try_take(&self) -> bool {
        !self.taken.load(SeqCst) && !self.taken.swap(true, SeqCst)
    }

    #[cold]
    fn vacate(&self) {
        self.taken.store(false, SeqCst);
    }
}

/// Vacates the thread's seat when the thread exits.
struct Tenancy(Cell<Option<&'static Seat>>);

impl Drop for Tenancy {
    fn drop(&mut self) {
        if let Some(seat) = self.0.get() {
            let _ = IDLE.try_with(Cell::take);
            seat.vacate();
        }
    }
}

/// Sole use of a seat, for one operation.
pub(super) struct Lease {
    pub(super) seat: &'static Seat,
    is_threads_own: bool,
}

impl Lease {
    #[inline]
    pub(super) fn take() -> Self {
        match IDLE.try_with(Cell::take) {
            Ok(Some(seat)) => Self { seat, is_threads_own: true },
            _ => Self::take_new(),
        }
    }

    pub(super) fn of_vacant(seat: &'static Seat) -> Option<Self> {
        seat.try_take().then(|| Self { seat, is_threads_own: false })
    }

    /// A thread's first operation keeps the seat. One in a late thread-local destructor, or nested
    /// in another by way of the allocator, only borrows it.
    #[cold]
    fn take_new() -> Self {
        let seat = Seat::take_free();
        let adopted = TENANCY.try_with(|tenancy| {
            let is_first = tenancy.0.get().is_none();
            if is_first {
                tenancy.0.set(Some(seat));
                let _ = NUMBER.try_with(|number| number.set(seat.number));
            }
            is_first
        });
        Self { seat, is_threads_own: adopted.unwrap_or(false) }
    }
}

impl Drop for Lease {
    #[inline]
    fn drop(&mut self) {
        if self.is_threads_own {
            let _ = IDLE.try_with(|idle| idle.set(Some(self.seat)));
        } else {
            self.seat.vacate();
        }
    }
}
