//! Numbered nodes that stay allocated, with Hammerschmidt's stack as the free list.
//!
//! A late thread may read the link of a node that has since been reused, so the memory is returned
//! only when the pool is dropped.

use std::alloc::{self, Layout};
use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::{AtomicPtr, AtomicU64, Ordering::SeqCst};

use crossbeam_utils::CachePadded;

use super::link::{Link, NULL, NodeId, SENTINEL};

pub struct Node<T> {
    pub next: Link,
    pub value: UnsafeCell<MaybeUninit<T>>,
}

pub struct Pool<T> {
    /// The top of the stack of free nodes.
    free: CachePadded<Link>,
    never_used: CachePadded<AtomicU64>,
    /// Chunk `k` holds the `2^k` nodes numbered from `2^k`.
    chunks: [AtomicPtr<Node<T>>; NodeId::BITS as usize],
}

impl<T> Pool<T> {
    pub fn new() -> Self {
        Self {
            free: CachePadded::new(Link::new(NULL)),
            never_used: CachePadded::new(AtomicU64::new(u64::from(SENTINEL) + 1)),
            chunks: Default::default(),
        }
    }

    pub fn node(&self, id: NodeId) -> &Node<T> {
        let order = id.ilog2() as usize;
        let chunk = self.chunks[order].load(SeqCst);
        assert!(!chunk.is_null(), "node {id} was never taken");
        // SAFETY: the chunk has `1 << order` nodes, and lives as long as the pool.
        unsafe { &*chunk.add(id as usize - (1 << order)) }
    }

    /// Pops a free node, or makes one.
    pub fn take(&self) -> NodeId {
        loop {
            let top = self.free.load();
            if top.node() == NULL {
                return self.grow();
            }
            let below = self.node(top.node()).next.load();
            if self.free.swing(top, below.node()) {
                return top.node();
            }
        }
    }

    /// Pushes a node that the caller has finished with.
    pub fn give_back(&self, id: NodeId) {
        loop {
            let top = self.free.load();
            self.node(id).next.set(top.node());
            if self.free.swing(top, id) {
                return;
            }
        }
    }

    fn grow(&self) -> NodeId {
        let id = NodeId::try_from(self.never_used.fetch_add(1, SeqCst)).expect("too many nodes");
        let order = id.ilog2() as usize;
        if self.chunks[order].load(SeqCst).is_null() {
            let layout = Self::chunk_layout(order);
            // SAFETY: a node is not zero-sized, and all zeroes is a valid one.
            let new = unsafe { alloc::alloc_zeroed(layout) };
            if new.is_null() {
                alloc::handle_alloc_error(layout);
            }
            let race =
                self.chunks[order].compare_exchange(ptr::null_mut(), new.cast(), SeqCst, SeqCst);
            if race.is_err() {
                // SAFETY: `new` was never shared.
                unsafe { alloc::dealloc(new, layout) };
            }
        }
        id
    }

    fn chunk_layout(order: usize) -> Layout {
        Layout::array::<Node<T>>(1 << order).expect("too many nodes")
    }
}

impl<T> Drop for Pool<T> {
    fn drop(&mut self) {
        for (order, chunk) in self.chunks.iter_mut().map(AtomicPtr::get_mut).enumerate() {
            if !chunk.is_null() {
                // SAFETY: `grow` allocated it with this layout, and nobody else is left.
                unsafe { alloc::dealloc(chunk.cast(), Self::chunk_layout(order)) };
            }
        }
    }
}
