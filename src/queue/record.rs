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

/// The part of a record that only the holder of its seat touches.
pub(super) struct Local<T> {
    pub(super) tail: Cursor<T>,
    pub(super) head: Cursor<T>,
    /// A past value of the tail. Dequeues below it need not touch the enqueuers' cache line.
    pub(super) seen_tail: u64,
    pub(super) enqueue_peer: Peer<T>,
    pub(super) dequeue_peer: Peer<T>,
}

/// The record whose turn it is to be helped. Null stands for the newest.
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

    #[inline]
    fn record_of(&self, seat: &'static Seat) -> &Record<T> {
        // SAFETY: records live as long as the ring.
        match unsafe { self.by_seat[seat.number % DIRECT_SEATS].load(SeqCst).as_ref() } {
            Some(record) if ptr::eq(record.seat, seat) => record,
            _ => self.search(seat),
        }
    }

    /// Finds the seat's record or adds it. Only the seat's holder does either.
    #[inline(never)]
    fn search(&self, seat: &'static Seat) -> &Record<T> {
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
            let local = unsafe { (*record).local.with_mut(|local| &mut *local) };
            local.tail.release(tree);
            local.head.release(tree);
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
}
