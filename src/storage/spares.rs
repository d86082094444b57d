//! Where the nodes of tall trees come from, and where they go.

use super::pool::Pool;
use super::segment::{Cell, Node, Segment};
use super::sync::{AtomicBool, AtomicPtr, AtomicU64, note};
use super::tuning::{BRANCH_BITS, SPARE_BRANCHES, SPARE_SEGMENTS};
use alloc::boxed::Box;
use core::marker::PhantomData;
use core::ptr;
use core::sync::atomic::Ordering::Relaxed;

pub(super) const FANOUT: usize = 1 << BRANCH_BITS;

/// Goes from vacant to occupied to sealed, and never back while its branch is in use.
pub(super) struct Slot {
    /// Pins ever taken.
    pub(super) entries: AtomicU64,
    /// Dangles once the slot is sealed and the last pin is gone.
    pub(super) node: AtomicPtr<Node>,
}

#[repr(C)]
pub(super) struct Branch {
    node: Node,
    pub(super) slots: [Slot; FANOUT],
}

impl Branch {
    fn allocate() -> *mut Node {
        let vacant = |_| Slot { entries: AtomicU64::new(0), node: AtomicPtr::new(ptr::null_mut()) };
        let branch = Self { node: Node::new(FANOUT), slots: core::array::from_fn(vacant) };
        Box::into_raw(Box::new(branch)).cast()
    }

    /// Blanks a branch that no other thread can reach.
    fn reset(&self) {
        // Relaxed, all three: published by the CAS that puts the branch in a tree.
        self.node.unfinished.store(FANOUT, Relaxed);
        for slot in &self.slots {
            slot.entries.store(0, Relaxed);
            slot.node.store(ptr::null_mut(), Relaxed);
        }
    }

    /// # Safety
    /// `node` is a branch that is never used again.
    pub(super) unsafe fn free(node: *mut Node) {
        // SAFETY: the caller's promise; branches come from boxes.
        drop(unsafe { Box::from_raw(node.cast::<Self>()) });
    }
}

pub(super) struct Spares<C: Cell> {
    segments: Pool,
    branches: Pool,
    segment_len: usize,
    /// More segments came back than the pool holds, and none has been missed since: a burst is
    /// draining, so few spares are enough. Relaxed, paired with nothing: this is a hint.
    is_draining: AtomicBool,
    is_preallocated: bool,
    cells: PhantomData<*mut C>,
}

impl<C: Cell> Spares<C> {
    pub(super) fn new(segment_len: usize) -> Self {
        let (most, most_bytes) = SPARE_SEGMENTS;
        let fitting = most_bytes / Segment::<C>::layout(segment_len).size();
        // Two trees' worth in hand, as the second is first needed long after the first.
        let branch = |index| if index < 2 { Branch::allocate() } else { ptr::null_mut() };
        let branches = Pool::of((0..SPARE_BRANCHES).map(branch));
        Self::with(Pool::empty(most.min(fitting.max(2))), branches, segment_len, false)
    }

    pub(super) fn preallocated(segment_len: usize, segments: usize, branches: usize) -> Self {
        let segments = Pool::of((0..segments).map(|_| Segment::<C>::allocate(segment_len).cast()));
        Self::with(segments, Pool::of((0..branches).map(|_| Branch::allocate())), segment_len, true)
    }

    fn with(segments: Pool, branches: Pool, segment_len: usize, is_preallocated: bool) -> Self {
        let is_draining = AtomicBool::new(false);
        Self { segments, branches, segment_len, is_draining, is_preallocated, cells: PhantomData }
    }

    pub(super) fn blank_segment(&self) -> *mut Node {
        let Some(node) = self.segments.take() else {
            self.is_draining.store(false, Relaxed);
            return Segment::<C>::allocate(self.segment_len).cast();
        };
        note("segment reused");
        // SAFETY: taking it from the pool made it ours.
        unsafe { Segment::<C>::reset(node.cast()) };
        node
    }

    pub(super) fn blank_branch(&self) -> *mut Node {
        let Some(node) = self.branches.take() else { return Branch::allocate() };
        // SAFETY: taking it from the pool made it ours.
        unsafe { (*node.cast::<Branch>()).reset() };
        node
    }

    /// # Safety
    /// The node came from here, no other thread can reach it, and the caller never uses it again.
    pub(super) unsafe fn recycle(&self, node: *mut Node) {
        // SAFETY: the caller's promise, and spares that are taken out are ours.
        unsafe {
            let is_segment = (*node).height == 0;
            let (pool, enough) = if is_segment { (&self.segments, 1) } else { (&self.branches, 2) };
            let has_enough = self.is_draining.load(Relaxed) && pool.len() >= enough;
            if !has_enough && pool.keep(node) {
                return;
            }
            if is_segment {
                Segment::<C>::free(node.cast())
            } else {
                Branch::free(node)
            }
            if is_segment && !has_enough && !self.is_preallocated {
                self.is_draining.store(true, Relaxed);
                self.free_all();
            }
        }
    }

    fn free_all(&self) {
        // SAFETY: spares that are taken out are ours.
        unsafe {
            self.segments.drain().for_each(|segment| Segment::<C>::free(segment.cast()));
            self.branches.drain().for_each(|branch| Branch::free(branch));
        }
    }
}

impl<C: Cell> Drop for Spares<C> {
    fn drop(&mut self) {
        self.free_all();
    }
}
