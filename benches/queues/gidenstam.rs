//! Gidenstam, Sundell and Tsigas, "Cache-Aware Lock-Free Queues for Multiple Producers/Consumers
//! and Weak Memory Consistency": a list of arrays with no shared index. Each thread scans on from
//! its own cursor, and the shared pointers to the ends are moved lazily, once a block.
//!
//! Lock-free. A slot is one word, so values are boxed. The paper leaves reclamation to a scheme of
//! counts and hazard pointers. Here a cursor holds an `Arc`, and crossbeam-epoch covers the moment
//! between reading a shared pointer and counting it; a thread stopped there holds up freeing.
//! Links are not counted, so that an idle cursor keeps one block and not the chain behind it. A
//! cursor therefore leaves a block by way of the shared pointer, and blocks need no "deleted" mark.

use std::marker::PhantomData;
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, Ordering::SeqCst};

use crossbeam_epoch::{Collector, LocalHandle};
use crossbeam_utils::CachePadded;

use crate::fifo;

/// The paper fits a block in a cache line, which here would mostly measure the allocator.
const BLOCK_SLOTS: usize = 128;

pub struct Queue<T> {
    /// The first block of the list, which owns one count of each of its blocks. The paper's tail.
    front: CachePadded<AtomicPtr<Block<T>>>,
    /// The last block or the one before it, and never behind `front`. The paper's head.
    back: CachePadded<AtomicPtr<Block<T>>>,
    collector: Collector,
    values: PhantomData<T>,
}

// SAFETY: threads share only pointers. A value moves from one thread to one other.
unsafe impl<T: Send> Sync for Queue<T> {}

struct Block<T> {
    /// Each goes from null to a boxed value to `taken()`, in order of index.
    slots: [AtomicPtr<T>; BLOCK_SLOTS],
    next: AtomicPtr<Block<T>>,
}

/// The paper's second null. No box has this address, not even that of a zero-sized value.
fn taken<T>() -> *mut T {
    ptr::without_provenance_mut(usize::MAX)
}

impl<T> Block<T> {
    fn allocate() -> *mut Self {
        let block = Arc::new(Self {
            slots: [const { AtomicPtr::new(ptr::null_mut()) }; BLOCK_SLOTS],
            next: AtomicPtr::default(),
        });
        Arc::into_raw(block).cast_mut()
    }

    /// The next block, appended if there is none. It may already be freed.
    fn next_or_append(&self) -> *mut Self {
        let next = self.next.load(SeqCst);
        if !next.is_null() {
            return next;
        }
        let new = Self::allocate();
        match self.next.compare_exchange(next, new, SeqCst, SeqCst) {
            Ok(_) => new,
            Err(winner) => {
                // SAFETY: `new` came from `Arc::into_raw` and was never shared.
                drop(unsafe { Arc::from_raw(new) });
                winner
            }
        }
    }
}

/// A position that is never ahead of the true one.
struct Cursor<T> {
    block: Arc<Block<T>>,
    index: usize,
}

impl<T> Cursor<T> {
    /// The start of the block at `end`, the front or back of the queue that `epoch` belongs to.
    fn at(end: &AtomicPtr<Block<T>>, epoch: &LocalHandle) -> Self {
        let _guard = epoch.pin();
        let block = end.load(SeqCst);
        // SAFETY: the list gives up its count only after both ends have left the block and every
        // thread pinned at that time has unpinned.
        let block = unsafe {
            Arc::increment_strong_count(block);
            Arc::from_raw(block)
        };
        Self { block, index: 0 }
    }

    /// Moves `end` to `next` if it is still at this block, whose count rules out ABA.
    fn move_end(&self, end: &AtomicPtr<Block<T>>, next: *mut Block<T>) -> bool {
        let here = Arc::as_ptr(&self.block).cast_mut();
        end.load(SeqCst) == here && end.compare_exchange(here, next, SeqCst, SeqCst).is_ok()
    }
}

struct Handle<'q, T> {
    queue: &'q Queue<T>,
    epoch: LocalHandle,
    front: Cursor<T>,
    back: Cursor<T>,
}

impl<T: Send> fifo::Queue<T> for Queue<T> {
    fn new(_handles: usize) -> Self {
        let block = Block::allocate();
        Self {
            front: CachePadded::new(AtomicPtr::new(block)),
            back: CachePadded::new(AtomicPtr::new(block)),
            collector: Collector::new(),
            values: PhantomData,
        }
    }

    fn handle(&self) -> impl fifo::Handle<T> {
        Handle::new(self)
    }
}

impl<'q, T> Handle<'q, T> {
    fn new(queue: &'q Queue<T>) -> Self {
        let epoch = queue.collector.register();
        Self {
            queue,
            front: Cursor::at(&queue.front, &epoch),
            back: Cursor::at(&queue.back, &epoch),
            epoch,
        }
    }

    /// Takes the front cursor past its emptied block, or returns `None` if that is the last.
    fn leave_front_block(&mut self) -> Option<()> {
        let next = ptr::NonNull::new(self.front.block.next.load(SeqCst))?.as_ptr();
        self.front.move_end(&self.queue.back, next);
        if self.front.move_end(&self.queue.front, next) {
            let unlinked = Arc::as_ptr(&self.front.block);
            // SAFETY: unlinking the block gave us the list's count. Dropping a block touches no
            // value, so any thread may do it at any later time.
            unsafe {
                let release = move || Arc::decrement_strong_count(unlinked);
                self.epoch.pin().defer_unchecked(release);
            }
        }
        self.front = Cursor::at(&self.queue.front, &self.epoch);
        Some(())
    }
}

impl<T> fifo::Handle<T> for Handle<'_, T> {
    fn enqueue(&mut self, value: T) {
        let value = Box::into_raw(Box::new(value));
        let cursor = &mut self.back;
        loop {
            let Some(slot) = cursor.block.slots.get(cursor.index) else {
                cursor.move_end(&self.queue.back, cursor.block.next_or_append());
                *cursor = Cursor::at(&self.queue.back, &self.epoch);
                continue;
            };
            cursor.index += 1;
            let seen = slot.load(SeqCst);
            if seen.is_null() && slot.compare_exchange(seen, value, SeqCst, SeqCst).is_ok() {
                return;
            }
        }
    }

    fn dequeue(&mut self) -> Option<T> {
        loop {
            let Some(slot) = self.front.block.slots.get(self.front.index) else {
                self.leave_front_block()?;
                continue;
            };
            // Being SeqCst, this load does the work of the paper's null-to-null CAS.
            let seen = slot.load(SeqCst);
            if seen.is_null() {
                return None;
            }
            self.front.index += 1;
            if seen != taken() && slot.compare_exchange(seen, taken(), SeqCst, SeqCst).is_ok() {
                // SAFETY: the slot held a box, and only one CAS can take it out.
                return Some(*unsafe { Box::from_raw(seen) });
            }
        }
    }
}

impl<T> Drop for Queue<T> {
    fn drop(&mut self) {
        let mut handle = Handle::new(self);
        while fifo::Handle::dequeue(&mut handle).is_some() {}
        // SAFETY: a drained list is one block, and this is the list's count of it.
        unsafe { Arc::decrement_strong_count(self.front.load(SeqCst)) };
    }
}
