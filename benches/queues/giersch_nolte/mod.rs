//! Giersch and Nolte, "Fast and Portable Concurrent FIFO Queues With Deterministic Memory
//! Reclamation": a list of arrays, where one fetch-and-add yields both a node and an index in it.
//! The index doubles as a count of the node's users, so the last of them frees it.
//!
//! Lock-free, reclamation included. Values are stored in the slots, where the paper has pointers.
//! The emptiness check departs from the paper twice, as noted at `cached_tail` and `head_moves`.

mod node;

use std::marker::PhantomData;
use std::mem::ManuallyDrop;
use std::ptr;
use std::sync::atomic::{AtomicPtr, AtomicU64, AtomicUsize, Ordering::SeqCst};

use crossbeam_utils::CachePadded;

use crate::fifo;
use node::{End, Node, SLOTS};

const INDEX_BITS: u32 = 16;
/// A thread overshoots a node at most twice. With more, the index could carry into the address.
pub const MAX_HANDLES: usize = ((1 << INDEX_BITS) - SLOTS - 1) / 2;

pub struct Queue<T> {
    head: CachePadded<AtomicU64>,
    tail: CachePadded<AtomicU64>,
    /// The tail's node or an earlier one. It is moved off a node before the head is: left behind,
    /// it would make every poll look promising, until the head's index overflowed.
    cached_tail: AtomicPtr<Node<T>>,
    /// Raised between the head leaving a node and that node being freed, so that the emptiness
    /// check, which compares addresses that it does not protect, can tell if one was reused.
    head_moves: AtomicU64,
    handles: AtomicUsize,
    values: PhantomData<T>,
}

// SAFETY: a slot's state hands its value from one thread to one other.
unsafe impl<T: Send> Sync for Queue<T> {}

fn pack<T>(node: *mut Node<T>, index: usize) -> u64 {
    let address = node.expose_provenance() as u64;
    if address.leading_zeros() < INDEX_BITS {
        // Unwinding would leave a half-linked node behind.
        eprintln!("a node's address leaves no room for the index");
        std::process::abort();
    }
    (address << INDEX_BITS) | index as u64
}

fn unpack<T>(word: u64) -> (*mut Node<T>, usize) {
    let node = ptr::with_exposed_provenance_mut((word >> INDEX_BITS) as usize);
    (node, (word % (1 << INDEX_BITS)) as usize)
}

/// Sees that `end` has left `node`. Returns how many overshot it if this call moved it, or else 0.
fn move_end<T>(end: &AtomicU64, node: *mut Node<T>, to: u64) -> usize {
    end.fetch_update(SeqCst, SeqCst, |word| (unpack(word).0 == node).then_some(to))
        .map_or(0, |replaced| unpack::<T>(replaced).1 - SLOTS)
}

impl<T> Queue<T> {
    fn is_empty(&self) -> bool {
        loop {
            let moves = self.head_moves.load(SeqCst);
            let (head, read) = unpack(self.head.load(SeqCst));
            if head != self.cached_tail.load(SeqCst) {
                return false;
            }
            let (tail, written) = unpack(self.tail.load(SeqCst));
            if head != tail || read < written.min(SLOTS) {
                return false;
            }
            if self.head_moves.load(SeqCst) == moves {
                return true;
            }
        }
    }

    fn move_cached_tail(&self, from: *mut Node<T>, to: *mut Node<T>) {
        let _ = self.cached_tail.compare_exchange(from, to, SeqCst, SeqCst);
    }

    /// Moves the tail past `full`. Returns whether `value` went into the new node's first slot.
    ///
    /// # Safety
    /// The caller overshot `full` at the tail, and does not use it again.
    unsafe fn advance_tail(&self, full: *mut Node<T>, value: &ManuallyDrop<T>) -> bool {
        // SAFETY: `full` stays until we leave it, and `new` is ours alone unless it gets linked.
        unsafe {
            let link = &(*full).next;
            let mut appended = false;
            if link.load(SeqCst).is_null() {
                let new = Node::allocate();
                Node::write(new, 0, value);
                appended = link.compare_exchange(ptr::null_mut(), new, SeqCst, SeqCst).is_ok();
                if !appended {
                    Node::free(new);
                }
            }
            let next = link.load(SeqCst);
            let total = move_end(&self.tail, full, pack(next, 1));
            self.move_cached_tail(full, next);
            Node::leave(full, End::Tail, total);
            appended
        }
    }

    /// Moves the head past `drained`, or returns false if the tail is still there.
    ///
    /// # Safety
    /// The caller overshot `drained` at the head, and does not use it again.
    unsafe fn advance_head(&self, drained: *mut Node<T>) -> bool {
        let tail_has_left = unpack(self.tail.load(SeqCst)).0 != drained;
        let mut total = 0;
        if tail_has_left {
            // SAFETY: `drained` stays until we leave it.
            let next = unsafe { (*drained).next.load(SeqCst) };
            self.move_cached_tail(drained, next);
            total = move_end(&self.head, drained, pack(next, 0));
            if total > 0 {
                self.head_moves.fetch_add(1, SeqCst);
            }
        }
        // SAFETY: by this function's contract.
        unsafe { Node::leave(drained, End::Head, total) };
        tail_has_left
    }

    fn dequeue(&self) -> Option<T> {
        while !self.is_empty() {
            let (node, index) = unpack(self.head.fetch_add(1, SeqCst));
            // SAFETY: we have just drawn `index` of `node` from the head.
            unsafe {
                if index < SLOTS {
                    if let Some(value) = Node::read(node, index) {
                        return Some(value);
                    }
                } else if !self.advance_head(node) {
                    break;
                }
            }
        }
        None
    }
}

impl<T: Send> fifo::Queue<T> for Queue<T> {
    fn new(_handles: usize) -> Self {
        let node = Node::allocate();
        Self {
            head: CachePadded::new(AtomicU64::new(pack(node, 0))),
            tail: CachePadded::new(AtomicU64::new(pack(node, 0))),
            cached_tail: AtomicPtr::new(node),
            head_moves: AtomicU64::new(0),
            handles: AtomicUsize::new(0),
            values: PhantomData,
        }
    }

    fn handle(&self) -> impl fifo::Handle<T> {
        let others = self.handles.fetch_add(1, SeqCst);
        let handle = Handle(self);
        assert!(others < MAX_HANDLES, "too many handles");
        handle
    }
}

impl<T> Drop for Queue<T> {
    fn drop(&mut self) {
        while self.dequeue().is_some() {}
        // SAFETY: a drained list is one node, and only a node that the head has left frees itself.
        unsafe { Node::<T>::free(unpack(*self.head.get_mut()).0) };
    }
}

struct Handle<'q, T>(&'q Queue<T>);

impl<T> fifo::Handle<T> for Handle<'_, T> {
    fn enqueue(&mut self, value: T) {
        // Each attempt offers a copy, since a failed one may not touch its node again.
        let value = ManuallyDrop::new(value);
        loop {
            let (node, index) = unpack(self.0.tail.fetch_add(1, SeqCst));
            // SAFETY: we have just drawn `index` of `node` from the tail.
            let stored = unsafe {
                if index < SLOTS {
                    Node::write(node, index, &value)
                } else {
                    self.0.advance_tail(node, &value)
                }
            };
            if stored {
                return;
            }
        }
    }

    fn dequeue(&mut self) -> Option<T> {
        self.0.dequeue()
    }
}

impl<T> Drop for Handle<'_, T> {
    fn drop(&mut self) {
        self.0.handles.fetch_sub(1, SeqCst);
    }
}
