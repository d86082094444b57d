//! Finds segments by id, and reclaims each one as soon as it is finished and unused.
//!
//! Segments are the leaves of radix trees: root `h` holds the ids that have `h` digits. A lookup
//! therefore takes a few steps however long the backlog is, and never restarts. A slot goes from
//! vacant to occupied to sealed, and never back.
//!
//! A thread *pins* a node by counting itself in at the node's slot, and counts itself out at the
//! node. When a node is *finished* (a segment: no cell matters any more; a branch: all children are
//! freed), its slot is sealed and the first count is added to the second. Whoever brings that sum
//! to zero frees the node. So a stopped thread keeps only the nodes it pins and their ancestors.

use super::once::get_or_box;
use super::pool::Pool;
use super::raw::TICKET_BITS;
use super::segment::Segment;
use super::sync::{AtomicPtr, AtomicU64, AtomicUsize, note};
use super::tuning::{BRANCH_BITS, SPARE_BRANCHES, SPARE_BYTES, SPARE_SEGMENTS};
use std::ptr;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

const FANOUT: usize = 1 << BRANCH_BITS;
const TALL_ROOTS: usize = TICKET_BITS.div_ceil(BRANCH_BITS) as usize;

/// Set in a slot's count once its node is finished.
const SEALED: u64 = 1 << 63;

struct Slot {
    /// Pins ever taken.
    entries: AtomicU64,
    /// Dangles once the slot is sealed and the last pin is gone.
    node: AtomicPtr<Node>,
}

impl Slot {
    fn new() -> Self {
        Self { entries: AtomicU64::new(0), node: AtomicPtr::new(ptr::null_mut()) }
    }
}

/// Where a node's slot is. A node that is not yet freed keeps its parent alive.
#[derive(Clone, Copy)]
struct Place {
    /// Null for a root.
    parent: *mut Branch,
    index: u32,
    /// 0 for a segment.
    height: u32,
}

/// The first field of both segments and branches.
pub(super) struct Node {
    /// Cells that may still matter, or children not yet freed.
    unfinished: AtomicUsize,
    /// Minus the pins released; plus the pins taken, once the slot is sealed.
    balance: AtomicU64,
    place: Place,
}

impl Node {
    pub(super) fn new() -> Self {
        let place = Place { parent: ptr::null_mut(), index: 0, height: 0 };
        Self { unfinished: AtomicUsize::new(0), balance: AtomicU64::new(0), place }
    }
}

#[repr(C)]
struct Branch {
    node: Node,
    slots: [Slot; FANOUT],
}

impl Branch {
    fn allocate() -> *mut Self {
        let slots = std::array::from_fn(|_| Slot::new());
        Box::into_raw(Box::new(Self { node: Node::new(), slots }))
    }
}

fn digit(id: u64, height: u32) -> u32 {
    (id >> (height * BRANCH_BITS)) as u32 % FANOUT as u32
}

pub(super) struct Tree<T> {
    /// Root 0, which holds the first segment itself.
    first: Slot,
    /// Allocated on leaving the first segment, which keeps a short-lived queue small.
    rest: AtomicPtr<Rest<T>>,
}

struct Rest<T> {
    roots: [Slot; TALL_ROOTS],
    spare_segments: Pool<Segment<T>, SPARE_SEGMENTS>,
    spare_branches: Pool<Branch, SPARE_BRANCHES>,
}

impl<T> Tree<T> {
    pub(super) fn new() -> Self {
        Self { first: Slot::new(), rest: AtomicPtr::new(ptr::null_mut()) }
    }

    fn rest(&self) -> &Rest<T> {
        let make = || {
            let roots = std::array::from_fn(|_| Slot::new());
            Rest { roots, spare_segments: Pool::new(), spare_branches: Pool::new() }
        };
        // SAFETY: the box lives as long as the tree.
        unsafe { &*get_or_box(&self.rest, make) }
    }

    /// Pins segment `id`, making it if need be. `None` means that it is finished.
    ///
    /// # Safety
    /// `held` is null, or is segment `held_id` and pinned by the caller.
    pub(super) unsafe fn pin(
        &self,
        id: u64,
        held: *mut Segment<T>,
        held_id: u64,
    ) -> Option<*mut Segment<T>> {
        if !held.is_null() && id != 0 && held_id != 0 && id >> BRANCH_BITS == held_id >> BRANCH_BITS
        {
            // SAFETY: `held` is pinned, and keeps the parent of both alive.
            return unsafe {
                let sibling = Place { index: digit(id, 0), ..(*held.cast::<Node>()).place };
                self.enter(sibling, id).map(<*mut Node>::cast)
            };
        }

        let height = (u64::BITS - id.leading_zeros()).div_ceil(BRANCH_BITS);
        // SAFETY: a root has no parent.
        let mut node =
            unsafe { self.enter(Place { parent: ptr::null_mut(), index: height, height }, id) }?;
        for height in (0..height).rev() {
            let place = Place { parent: node.cast(), index: digit(id, height), height };
            // SAFETY: `node` stays pinned until its child is.
            node = unsafe {
                let child = self.enter(place, id);
                self.unpin_node(node);
                child?
            };
        }
        Some(node.cast())
    }

    /// Releases a pin, and reports the cells that its holder finished.
    ///
    /// # Safety
    /// The caller gives up a pin on `segment`. Each cell is reported once, by one thread.
    pub(super) unsafe fn unpin(&self, segment: *mut Segment<T>, finished: usize) {
        let node = segment.cast::<Node>();
        // SAFETY: the pin keeps the node alive until the last step.
        unsafe {
            let pins = if finished == 0 { 0 } else { self.finish(node, finished).unwrap_or(0) };
            self.settle(node, pins.wrapping_sub(1));
        }
    }

    /// # Safety
    /// The parent stays alive while the result is used.
    unsafe fn slot(&self, place: Place) -> &Slot {
        // SAFETY: the caller's promise.
        match (unsafe { place.parent.as_ref() }, place.index as usize) {
            (Some(parent), index) => &parent.slots[index],
            (None, 0) => &self.first,
            (None, height) => &self.rest().roots[height - 1],
        }
    }

    /// Pins the node at `place`, which is on the way to segment `id`.
    ///
    /// # Safety
    /// The parent stays alive during the call.
    unsafe fn enter(&self, place: Place, id: u64) -> Option<*mut Node> {
        // SAFETY: the caller's promise.
        let slot = unsafe { self.slot(place) };
        if slot.entries.fetch_add(1, SeqCst) & SEALED != 0 {
            note("slot found sealed");
            return None;
        }
        let node = slot.node.load(SeqCst);
        if !node.is_null() {
            return Some(node);
        }
        let node = self.make(place, id);
        match slot.node.compare_exchange(ptr::null_mut(), node, SeqCst, SeqCst) {
            Ok(_) => Some(node),
            Err(winner) => {
                // SAFETY: our node was never shared.
                unsafe { self.recycle(node) };
                Some(winner)
            }
        }
    }

    /// # Safety
    /// The caller holds a pin on `node`, and gives it up.
    unsafe fn unpin_node(&self, node: *mut Node) {
        // SAFETY: the caller's promise.
        unsafe { self.settle(node, u64::MAX) }
    }

    /// Counts finished parts. The last of them seals the slot, and gets the pins ever taken there,
    /// which it must `settle`.
    ///
    /// # Safety
    /// The parts are `node`'s, and were not counted before.
    unsafe fn finish(&self, node: *mut Node, parts: usize) -> Option<u64> {
        // SAFETY: a node is not freed before its last part is counted and its pins are settled.
        unsafe {
            let last = (*node).unfinished.fetch_sub(parts, SeqCst) == parts;
            last.then(|| self.slot((*node).place).entries.swap(SEALED, SeqCst))
        }
    }

    /// Adds to the balance, and at zero frees the node, and any ancestor that this finishes. Before
    /// the slot is sealed the balance only falls from zero, so it cannot get there early.
    ///
    /// # Safety
    /// `change` is a pin that the caller gives up (minus one), the result of `finish`, or their sum.
    unsafe fn settle(&self, mut node: *mut Node, mut change: u64) {
        // SAFETY: the balance is not zero without `change`, so the node is alive; at zero, the slot
        // is sealed and all pins are gone. The parent cannot finish before this child is counted.
        unsafe {
            while (*node).balance.fetch_add(change, SeqCst).wrapping_add(change) == 0 {
                let parent = (*node).place.parent.cast::<Node>();
                note(if (*node).place.height == 0 { "segment retired" } else { "branch retired" });
                self.recycle(node);
                if parent.is_null() {
                    return;
                }
                let Some(pins) = self.finish(parent, 1) else { return };
                (node, change) = (parent, pins);
            }
        }
    }

    /// A blank node for `place`.
    fn make(&self, place: Place, id: u64) -> *mut Node {
        let (node, parts): (*mut Node, _) = if place.height == 0 {
            let len = Segment::<T>::len(id);
            (self.blank_segment(len).cast(), len)
        } else {
            // No id has a leading zero, so a root's first slot stays vacant.
            (self.blank_branch(id).cast(), FANOUT - usize::from(place.parent.is_null()))
        };
        // SAFETY: no other thread can reach the node. Its balance is zero, new or reused.
        unsafe {
            (*node).place = place;
            // Relaxed: published by the CAS in `enter`.
            (*node).unfinished.store(parts, Relaxed);
        }
        node
    }

    fn blank_segment(&self, len: usize) -> *mut Segment<T> {
        let spare =
            if len == Segment::<T>::CELLS { self.rest().spare_segments.take() } else { None };
        let Some(segment) = spare else { return Segment::allocate(len) };
        note("segment reused");
        // SAFETY: taking it from the pool made it ours.
        unsafe { Segment::reset(segment) };
        segment
    }

    fn blank_branch(&self, id: u64) -> *mut Branch {
        let Some(branch) = self.rest().spare_branches.take() else {
            // The trees get taller as ids grow. A queue in real use stocks up for that in one go,
            // so that a steady flow does not meet the allocator at each new level.
            if id >= FANOUT as u64 {
                // SAFETY: the branches are new.
                (0..SPARE_BRANCHES)
                    .for_each(|_| unsafe { self.recycle_branch(Branch::allocate()) });
            }
            return Branch::allocate();
        };
        // SAFETY: taking it from the pool made it ours.
        for slot in unsafe { &(*branch).slots } {
            // Relaxed: published by the CAS in `enter`.
            slot.entries.store(0, Relaxed);
            slot.node.store(ptr::null_mut(), Relaxed);
        }
        branch
    }

    /// # Safety
    /// No other thread can reach `node`, and the caller never uses it again.
    unsafe fn recycle(&self, node: *mut Node) {
        let segment = node.cast::<Segment<T>>();
        let limit = (SPARE_BYTES / Segment::<T>::CELL_BYTES).max(2);
        // SAFETY: the caller's promise; the height tells the node's type.
        unsafe {
            if (*node).place.height != 0 {
                return self.recycle_branch(node.cast());
            }
            (*segment).free_parcel_table();
            if !((*segment).is_reusable() && self.rest().spare_segments.keep(segment, limit)) {
                Segment::free(segment);
            }
        }
    }

    /// # Safety
    /// As for `recycle`.
    unsafe fn recycle_branch(&self, branch: *mut Branch) {
        if !self.rest().spare_branches.keep(branch, SPARE_BRANCHES) {
            // SAFETY: the caller's promise; branches come from boxes.
            drop(unsafe { Box::from_raw(branch) });
        }
    }

    /// Frees what hangs from `slots`.
    ///
    /// # Safety
    /// No pin is left anywhere, and the slots are never used again.
    unsafe fn free_below(slots: &[Slot]) {
        for slot in slots {
            let node = slot.node.load(SeqCst);
            if node.is_null() || slot.entries.load(SeqCst) & SEALED != 0 {
                continue;
            }
            // SAFETY: the node of an unsealed slot is alive; the height tells its type.
            unsafe {
                if (*node).place.height == 0 {
                    Segment::<T>::free(node.cast());
                } else {
                    Self::free_below(&Box::from_raw(node.cast::<Branch>()).slots);
                }
            }
        }
    }
}

impl<T> Drop for Tree<T> {
    fn drop(&mut self) {
        let rest = self.rest.load(SeqCst);
        // SAFETY: the queue's destructor has released every cursor's pin, which freed all sealed
        // nodes. `rest` came from a box, and spares belong to their pool alone.
        unsafe {
            Self::free_below(std::slice::from_ref(&self.first));
            if !rest.is_null() {
                let mut rest = Box::from_raw(rest);
                Self::free_below(&rest.roots);
                rest.spare_segments.items().for_each(|segment| Segment::free(segment));
                rest.spare_branches.items().for_each(|branch| drop(Box::from_raw(branch)));
            }
        }
    }
}
