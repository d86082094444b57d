//! Spare nodes, so that a steady flow never calls the allocator.

use super::segment::Node;
use super::sync::{AtomicPtr, AtomicUsize};
use alloc::boxed::Box;
use core::ptr;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};

/// Each operation is at most one pass over the places. It may miss one that changes meanwhile, which
/// costs an allocation at worst.
pub(super) struct Pool {
    places: Box<[AtomicPtr<Node>]>,
    /// Where the last node was found. Relaxed, paired with nothing: any place will do for a start.
    last_taken: AtomicUsize,
}

impl Pool {
    pub(super) fn empty(places: usize) -> Self {
        Self::of((0..places).map(|_| ptr::null_mut()))
    }

    pub(super) fn of(nodes: impl Iterator<Item = *mut Node>) -> Self {
        Self { places: nodes.map(AtomicPtr::new).collect(), last_taken: AtomicUsize::new(0) }
    }

    fn around(&self, start: usize) -> impl Iterator<Item = usize> {
        (start..self.places.len()).chain(0..start)
    }

    pub(super) fn take(&self) -> Option<*mut Node> {
        self.around(self.last_taken.load(Relaxed)).find_map(|index| {
            let place = &self.places[index];
            let node = Some(place).filter(|_| !place.load(SeqCst).is_null())?;
            let node = Some(node.swap(ptr::null_mut(), SeqCst)).filter(|node| !node.is_null())?;
            self.last_taken.store(index, Relaxed);
            // SAFETY: taking it made it ours.
            unsafe { (*node).home = index as u32 };
            Some(node)
        })
    }

    /// Keeps the node, or returns false if there is no room. It tries the node's former place first,
    /// which is always free in a pool that began full.
    ///
    /// # Safety
    /// The node is the caller's alone, and is new or came from this pool.
    pub(super) unsafe fn keep(&self, node: *mut Node) -> bool {
        // SAFETY: the caller's promise.
        self.around(unsafe { (*node).home } as usize).any(|index| {
            let place = &self.places[index];
            place.load(SeqCst).is_null()
                && place.compare_exchange(ptr::null_mut(), node, SeqCst, SeqCst).is_ok()
        })
    }

    /// Takes the nodes out, in one pass.
    pub(super) fn drain(&self) -> impl Iterator<Item = *mut Node> {
        let filled = self.places.iter().filter(|place| !place.load(SeqCst).is_null());
        filled.map(|place| place.swap(ptr::null_mut(), SeqCst)).filter(|node| !node.is_null())
    }

    pub(super) fn len(&self) -> usize {
        self.places.iter().filter(|place| !place.load(SeqCst).is_null()).count()
    }
}
