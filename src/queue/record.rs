//! What a queue keeps for each thread, and the ring in which threads find each other's requests.

use super::cursor::Cursor;
use super::dequeue::DequeueRequest;
use super::enqueue::EnqueueRequest;
use super::raw::RawQueue;
use super::seat::{Lease, Seat};
use super::sync::{AtomicPtr, UnsafeCell, note};
use super::tree::Tree;
use std::ptr;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

/// Seats below this number find their record with one load.
const DIRECT_SEATS: usize = 8;

/// Lives as long as its queue, since cells and other records point to it. The first cache line is
/// for other threads to read; the rest is private.
#[repr(C, align(64))]
pub(super) struct Record<T> {
    seat: &'static Seat,
    /// Records whose seat numbers collide with this one's, by their next bit.
    collisions: [AtomicPtr<Self>; 2],
    /// The record that joined before this one.
    older: AtomicPtr<Self>,
    pub(super) enqueue: EnqueueRequest<T>,
    pub(super) dequeue: DequeueRequest,
    local: UnsafeCell<Local<T>>,
}

impl<T> Record<T> {
    /// # Safety
    /// No operation is using the record, or can start to during the call.
    unsafe fn release_cursors(&self, tree: &Tree<T>) {
        // SAFETY: the caller's promise.
        let local = self.local.with_mut(|local| unsafe { &mut *local });
        local.tail.release(tree);
        local.head.release(tree);
    }
}

/// The part of a record that only the holder of its seat touches.
pub(super) struct Local<T> {
    pub(super) tail: Cursor<T>,
    pub(super) head: Cursor<T>,
    /// A past value of the tail. Dequeues below it need not touch the enqueuers' cache line.
    pub(super) seen_tail: u64,
    pub(super) enqueue_peer: Peer<T>,
    pub(super) dequeue_peer: Peer<T>,
    tidy_peer: Peer<T>,
}

/// A position in the ring: the record whose turn it is. Null stands for the newest.
pub(super) struct Peer<T>(*const Record<T>);

impl<T> Peer<T> {
    /// `ring` is the one that the peer's own record is in.
    pub(super) fn get<'a>(&mut self, ring: &'a Ring<T>) -> &'a Record<T> {
        if self.0.is_null() {
            self.0 = ring.newest.load(SeqCst);
        }
        // SAFETY: the ring holds at least the caller's record, and records live as long as it.
        unsafe { &*self.0 }
    }

    pub(super) fn move_past(&mut self, record: &Record<T>) {
        self.0 = record.older.load(SeqCst);
    }

    pub(super) fn next<'a>(&mut self, ring: &'a Ring<T>) -> &'a Record<T> {
        let record = self.get(ring);
        self.move_past(record);
        record
    }
}

pub(super) struct Ring<T> {
    /// The roots of search trees over seat numbers.
    by_seat: [AtomicPtr<Record<T>>; DIRECT_SEATS],
    newest: AtomicPtr<Record<T>>,
}

fn no_record<T>() -> AtomicPtr<Record<T>> {
    AtomicPtr::new(ptr::null_mut())
}

impl<T> Ring<T> {
    pub(super) fn new() -> Self {
        Self { by_seat: std::array::from_fn(|_| no_record()), newest: no_record() }
    }

    /// The calling thread's private state, if it has any yet, without the cost of a lease.
    ///
    /// # Safety
    /// While the result is in use, the caller runs nothing that could start another operation: no
    /// allocation, and no code of `T`.
    #[inline(always)]
    #[allow(clippy::mut_from_ref, reason = "each thread gets its own")]
    pub(super) unsafe fn local(&self) -> Option<&mut Local<T>> {
        let (seat, number) = Seat::idle();
        let mut link = &self.by_seat[number % DIRECT_SEATS];
        let mut path = number / DIRECT_SEATS;
        loop {
            // SAFETY: records live as long as the ring.
            let record = unsafe { link.load(SeqCst).as_ref() }?;
            if ptr::eq(record.seat, seat?) {
                // SAFETY: the seat is this thread's, and stays idle by the caller's promise.
                return Some(record.local.with_mut(|local| unsafe { &mut *local }));
            }
            (link, path) = (&record.collisions[path % 2], path / 2);
        }
    }

    /// Finds the seat's record or adds it. Only the seat's holder does either.
    fn record_of(&self, seat: &'static Seat) -> &Record<T> {
        let mut link = &self.by_seat[seat.number % DIRECT_SEATS];
        let mut path = seat.number / DIRECT_SEATS;
        let mut joined = None;
        loop {
            // SAFETY: records live as long as the ring.
            match unsafe { link.load(SeqCst).as_ref() } {
                Some(record) if ptr::eq(record.seat, seat) => return record,
                Some(record) => (link, path) = (&record.collisions[path % 2], path / 2),
                None => {
                    let record = *joined.get_or_insert_with(|| self.join(seat));
                    let _ = link.compare_exchange(ptr::null_mut(), record, SeqCst, SeqCst);
                }
            }
        }
    }

    #[cold]
    fn join(&self, seat: &'static Seat) -> *mut Record<T> {
        note("record joined");
        let record = Box::into_raw(Box::new(Record {
            seat,
            collisions: [no_record(), no_record()],
            older: no_record(),
            enqueue: EnqueueRequest::new(),
            dequeue: DequeueRequest::new(),
            local: UnsafeCell::new(Local {
                tail: Cursor::new(),
                head: Cursor::new(),
                seen_tail: 0,
                enqueue_peer: Peer(ptr::null()),
                dequeue_peer: Peer(ptr::null()),
                tidy_peer: Peer(ptr::null()),
            }),
        }));
        // Each seat joins once, so this fails at most once for each other seat.
        let _ = self.newest.fetch_update(SeqCst, SeqCst, |older| {
            // SAFETY: the record is ours until the CAS succeeds.
            // Relaxed: published by that CAS.
            unsafe { (*record).older.store(older, Relaxed) };
            Some(record)
        });
        record
    }

    /// Each record's link is read before the record is yielded.
    fn records(&self) -> impl Iterator<Item = *mut Record<T>> {
        let live = |record: *mut Record<T>| (!record.is_null()).then_some(record);
        // SAFETY: `successors` asks for the next item before it yields this one.
        let older = move |&record: &*mut Record<T>| live(unsafe { (*record).older.load(SeqCst) });
        std::iter::successors(live(self.newest.load(SeqCst)), older)
    }

    /// # Safety
    /// No operation is under way.
    pub(super) unsafe fn release_cursors(&self, tree: &Tree<T>) {
        for record in self.records() {
            // SAFETY: the caller's promise.
            unsafe { (*record).release_cursors(tree) };
        }
    }
}

impl<T> Drop for Ring<T> {
    fn drop(&mut self) {
        // SAFETY: each record came from a box, and is in the list once.
        self.records().for_each(|record| drop(unsafe { Box::from_raw(record) }));
    }
}

/// A thread inside one operation on a queue.
pub(super) struct Caller<'a, T> {
    pub(super) queue: &'a RawQueue<T>,
    pub(super) record: &'a Record<T>,
    pub(super) local: &'a mut Local<T>,
    _lease: Lease,
}

impl<'a, T> Caller<'a, T> {
    #[inline]
    pub(super) fn enter(queue: &'a RawQueue<T>) -> Self {
        let lease = Lease::take();
        let record = queue.ring.record_of(lease.seat);
        // SAFETY: the lease is the sole use of the seat, and the record is that seat's.
        let local = record.local.with_mut(|local| unsafe { &mut *local });
        Self { queue, record, local, _lease: lease }
    }

    /// Looks at one peer, and if its thread has exited, lets go of the segments that it last used.
    #[cold]
    pub(super) fn tidy_up_after_peer(&mut self) {
        let record = self.local.tidy_peer.next(&self.queue.ring);
        if let Some(_lease) = Lease::of_vacant(record.seat) {
            note("vacant record tidied");
            // SAFETY: the lease is the sole use of the seat.
            unsafe { record.release_cursors(&self.queue.tree) };
        }
    }
}
