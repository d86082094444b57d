//! The records in which slow operations publish their requests, and helpers find them.
//!
//! An operation borrows a record only while it is on the slow path. So a queue has as many as were
//! ever in use at once: as a rule, none.

use super::storage::OnceBox;
use super::sync::{AtomicBool, AtomicU64, note};
use core::ops::Deref;
use core::sync::atomic::Ordering::SeqCst;

/// Lives as long as its queue, and is reused for request after request.
pub(super) struct Record {
    pub(super) number: u64,
    is_taken: AtomicBool,
    next: OnceBox<Record>,
    /// The state of an enqueue request.
    pub(super) enqueue: AtomicU64,
    /// The state of a dequeue request.
    pub(super) dequeue: AtomicU64,
    /// Counts dequeue requests.
    pub(super) serial: AtomicU64,
    /// The ticket of the cell that holds the value which a dequeue request is claiming.
    pub(super) source: AtomicU64,
}

pub(super) struct Records(OnceBox<Record>);

impl Records {
    #[inline]
    pub(super) fn new() -> Self {
        Self(OnceBox::new())
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Record> {
        core::iter::successors(self.0.get(), |record| record.next.get())
    }

    /// Every record in turn, adding one whenever there is no next.
    fn extended(&self) -> impl Iterator<Item = &Record> {
        let mut link = &self.0;
        (0..).map(move |number| {
            let record = link.get_or_make(|| Record {
                number,
                is_taken: AtomicBool::new(false),
                next: OnceBox::new(),
                enqueue: AtomicU64::new(0),
                dequeue: AtomicU64::new(0),
                serial: AtomicU64::new(0),
                source: AtomicU64::new(0),
            });
            link = &record.next;
            record
        })
    }

    pub(super) fn preallocate(&self, count: usize) {
        self.extended().take(count).for_each(drop);
    }

    /// Takes the first record that is free. Since everybody starts at the front, each record holds
    /// back one caller, and `n` threads get no further than the `n`th.
    #[inline(never)]
    pub(super) fn lease(&self) -> Lease<'_> {
        let try_take = |record: &&Record| !record.is_taken.swap(true, SeqCst);
        let record = self.extended().find(try_take).expect("the records never end");
        if record.number != 0 {
            note("second record leased");
        }
        Lease(record)
    }
}

/// Sole use of a record, for one request.
pub(super) struct Lease<'a>(&'a Record);

impl Deref for Lease<'_> {
    type Target = Record;

    fn deref(&self) -> &Record {
        self.0
    }
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        self.0.is_taken.store(false, SeqCst);
    }
}
