//! The radix trees under the roots: finding a segment, pinning it, and reclaiming it.
//!
//! A node is *finished* when a segment's shares are all released, or a branch's children all freed.
//! So a share keeps its segment and the whole way to it alive, and its holder just walks down.
//!
//! Others *pin* each node on the way, by counting themselves in at the node's slot, and out at the
//! node. When the node finishes, its slot is sealed and the first count is added to the second.
//! Whoever brings that sum to zero frees the node. A node directly under a root is pinned at the
//! root instead. So a stopped thread keeps only the segments it is using, and their ancestors.

use super::Missing;
use super::once::OnceBox;
use super::roots::{Range, Root, Roots};
use super::segment::{CellKind, Node, Segment, Shape, Span};
use super::spares::{Branch, FANOUT, Slot, Sort, Spares};
use super::stock::Stock;
use super::sync::{AtomicPtr, note};
use super::tuning::STALLED_CALLS;
use core::ptr;
use core::sync::atomic::Ordering::{Relaxed, SeqCst};

/// Set in a slot's count once its node is finished.
const SEALED: u64 = 1 << 63;

/// Its owner must call `free_nodes` before dropping it.
pub(super) struct Forest {
    roots: Roots,
    /// Made with the first tall tree.
    spares: OnceBox<Spares>,
}

/// Keeps one node from being freed or reused, until it is released.
#[must_use]
pub(super) struct Pin<'a> {
    forest: &'a Forest,
    target: Target<'a>,
}

enum Target<'a> {
    Root(&'a Root),
    Node(*mut Node),
}

impl Pin<'_> {
    /// # Safety
    /// The pin is never used again.
    pub(super) unsafe fn release(&self, kind: &CellKind) {
        // SAFETY: the caller's promise.
        unsafe {
            match self.target {
                Target::Root(root) if root.unpin() => self.forest.retire(kind, root),
                Target::Root(_) => {}
                Target::Node(node) => self.forest.settle(kind, node, u64::MAX),
            }
        }
    }
}

/// The child that leads to a ticket: its index, and its tickets.
struct Child {
    index: u8,
    start: u64,
    end: u64,
}

/// What a preallocated forest holds.
struct Plan {
    height: u8,
    segments: usize,
    branches: usize,
}

impl Plan {
    /// `None` if a stock could not number so many.
    fn for_backlog(shape: Shape, backlog: usize) -> Option<Self> {
        let needed = Some(shape.segments_for(backlog)).filter(|&it| it < 1 << 30)?;
        let levels = needed.checked_ilog(FANOUT).unwrap_or(0) as usize + 2;
        // As a rule a stalled call keeps one segment, and one way down from a root of its own. Where
        // segments are cheap there is a second for each, in case it is making one or helping.
        let height = levels + STALLED_CALLS.div_ceil(2);
        let reserve = if shape.full_len() == 1 { STALLED_CALLS } else { 2 * STALLED_CALLS };
        Some(Self {
            height: height as u8,
            segments: needed + reserve,
            branches: needed / (FANOUT - 1) + (2 + STALLED_CALLS) * height,
        })
    }
}

impl Forest {
    pub(super) fn new(shape: Shape) -> Self {
        Self { roots: Roots::new(shape.fitted()), spares: OnceBox::new() }
    }

    pub(super) fn preallocated(shape: Shape, kind: &CellKind, backlog: usize) -> Self {
        let shape = shape.preallocated(kind);
        let forest = Self::new(shape);
        let Plan { height, segments, branches } =
            Plan::for_backlog(shape, backlog).expect("the size was checked");
        forest.spares.get_or_make(|| Spares::preallocated(shape, kind, segments, branches));
        forest.roots.get(2 * height);
        for index in 0..2 {
            // SAFETY: there is no parent.
            unsafe {
                forest.occupy(kind, &forest.roots.get(index).node, ptr::null_mut(), index, 0)
            };
        }
        forest
    }

    pub(super) fn preallocated_bytes(
        shape: Shape,
        kind: &CellKind,
        backlog: usize,
    ) -> Option<usize> {
        let shape = shape.preallocated(kind);
        let Plan { segments, branches, .. } = Plan::for_backlog(shape, backlog)?;
        let bytes = |count: usize, each: usize| count.checked_mul(each + Stock::BYTES_EACH);
        // With the two small ones.
        let segments = bytes(segments + 2, kind.layout(shape.full_len()).size())?;
        segments.checked_add(bytes(branches, size_of::<Branch>())?)
    }

    fn spares(&self, kind: &CellKind) -> &Spares {
        self.spares.get_or_make(|| Spares::new(self.roots.shape, kind))
    }

    /// # Safety
    /// As for `Spares::recycle`.
    unsafe fn recycle(&self, kind: &CellKind, node: *mut Node) {
        // SAFETY: the caller's promise.
        unsafe { self.spares(kind).recycle(self.roots.shape, kind, node) };
    }

    /// The child of this height, under a branch whose tickets begin at `start`.
    fn child(&self, start: u64, height: u8, ticket: u64) -> Child {
        let len = Roots::tickets_under(self.roots.shape, height);
        let index = (ticket - start) >> len.trailing_zeros();
        Child { index: index as u8, start: start + index * len, end: start + (index + 1) * len }
    }

    /// # Safety
    /// The caller holds a share of the ticket's cell.
    #[inline]
    pub(super) unsafe fn find(&self, kind: &CellKind, ticket: u64) -> Span {
        let Ok(range) = self.roots.locate(ticket, true) else { unreachable!("a share is held") };
        let Range { root, index, mut start, mut end } = range;
        // SAFETY: the share keeps every node on the way unfinished.
        unsafe {
            let mut node = self.occupy(kind, &root.node, ptr::null_mut(), index, range.height());
            for height in (0..range.height()).rev() {
                let child = self.child(start, height, ticket);
                node = self.occupy(kind, &slot(node, child.index).node, node, child.index, height);
                (start, end) = (child.start, child.end);
            }
            Span { segment: node.cast(), start, end }
        }
    }

    pub(super) fn pin(
        &self,
        kind: &CellKind,
        ticket: u64,
        may_make: bool,
    ) -> Result<(Span, Pin<'_>), Missing> {
        let range = self.roots.locate(ticket, may_make)?;
        let Range { root, index, mut start, mut end } = range;
        let is_open = root.pin(start);
        let mut pin = Pin { forest: self, target: Target::Root(root) };
        let is_unmade = |link: &AtomicPtr<Node>| !may_make && link.load(SeqCst).is_null();
        // SAFETY: each node stays pinned until its child is, and each pin is released once.
        unsafe {
            let give_up = |pin: Pin<'_>, missing| {
                pin.release(kind);
                Err(missing)
            };
            if !is_open {
                note("root found finished");
                return give_up(pin, Missing::FinishedUpTo(end));
            }
            if is_unmade(&root.node) {
                return give_up(pin, Missing::UnmadeUpTo(end));
            }
            let mut node = self.occupy(kind, &root.node, ptr::null_mut(), index, range.height());
            for height in (0..range.height()).rev() {
                let child = self.child(start, height, ticket);
                let slot = slot(node, child.index);
                if is_unmade(&slot.node) {
                    return give_up(pin, Missing::UnmadeUpTo(child.end));
                }
                if slot.entries.fetch_add(1, SeqCst) & SEALED != 0 {
                    note("slot found sealed");
                    return give_up(pin, Missing::FinishedUpTo(child.end));
                }
                node = self.occupy(kind, &slot.node, node, child.index, height);
                pin.release(kind);
                pin = Pin { forest: self, target: Target::Node(node) };
                (start, end) = (child.start, child.end);
            }
            Ok((Span { segment: node.cast(), start, end }, pin))
        }
    }

    /// The node at `link`, made if there is none yet.
    ///
    /// # Safety
    /// `link` is that of child `index` of `parent`, or of root `index` if `parent` is null. The caller
    /// keeps the node from being freed.
    #[inline]
    unsafe fn occupy(
        &self,
        kind: &CellKind,
        link: &AtomicPtr<Node>,
        parent: *mut Node,
        index: u8,
        height: u8,
    ) -> *mut Node {
        let node = link.load(SeqCst);
        // SAFETY: the caller's promise.
        if node.is_null() { unsafe { self.make(kind, link, parent, index, height) } } else { node }
    }

    /// # Safety
    /// As for `occupy`.
    #[inline(never)]
    unsafe fn make(
        &self,
        kind: &CellKind,
        link: &AtomicPtr<Node>,
        parent: *mut Node,
        index: u8,
        height: u8,
    ) -> *mut Node {
        let (shape, is_small) = (self.roots.shape, height == 0 && parent.is_null());
        let node = if is_small {
            Segment::allocate(kind, shape.small_len(index)).cast()
        } else {
            let spares = self.spares(kind);
            spares.resume(|| self.roots.newest_height());
            spares.blank(shape, kind, if height == 0 { Sort::Segment } else { Sort::Branch })
        };
        // SAFETY: the node is ours unless the CAS succeeds. Its balance is zero, new or reused.
        unsafe {
            ((*node).parent, (*node).index, (*node).height) = (parent, index, height);
            let Err(winner) = link.compare_exchange(ptr::null_mut(), node, SeqCst, SeqCst) else {
                return node;
            };
            if is_small {
                Segment::free(kind, node.cast())
            } else {
                self.recycle(kind, node)
            }
            winner
        }
    }

    /// Bars new pins, and frees the node once the old ones are gone.
    ///
    /// # Safety
    /// The caller has just counted the node's last share or child.
    #[inline]
    pub(super) unsafe fn finish(&self, kind: &CellKind, node: *mut Node) {
        // SAFETY: the node is not freed before this, and keeps its parent alive.
        unsafe {
            let (parent, index) = ((*node).parent, (*node).index);
            if !parent.is_null() {
                return self.settle(kind, node, slot(parent, index).entries.swap(SEALED, SeqCst));
            }
            let root = self.roots.get(index);
            if root.finish() {
                self.retire(kind, root);
            }
        }
    }

    /// Adds to the balance, and at zero frees the node, and any ancestor that this finishes. Before
    /// the slot is sealed the balance only falls from zero, so it cannot get there early.
    ///
    /// # Safety
    /// `change` is a pin that the caller gives up (minus one), or the pins taken at a slot that it has
    /// just sealed.
    #[inline(never)]
    unsafe fn settle(&self, kind: &CellKind, node: *mut Node, change: u64) {
        // SAFETY: the node is alive until this change; at zero, the slot is sealed and all pins are
        // gone. The parent cannot finish before this child is counted.
        unsafe {
            if (*node).balance.fetch_add(change, SeqCst).wrapping_add(change) == 0 {
                let parent = (*node).parent;
                note(if (*node).height == 0 { "segment retired" } else { "branch retired" });
                self.recycle(kind, node);
                if (*parent).unfinished.fetch_sub(1, SeqCst) == 1 {
                    self.finish(kind, parent);
                }
            }
        }
    }

    /// Makes a root free for another range. A small segment stays with it.
    ///
    /// # Safety
    /// The root has just told the caller to.
    #[inline]
    unsafe fn retire(&self, kind: &CellKind, root: &Root) {
        let node = root.node.load(SeqCst);
        // SAFETY: the node is finished and unpinned, so no other thread can reach it.
        unsafe {
            if (*node).height == 0 {
                note("small segment retired");
                Segment::reset(kind, node.cast());
            } else {
                note("tree retired");
                // Relaxed: published by `Root::free`.
                root.node.store(ptr::null_mut(), Relaxed);
                self.recycle(kind, node);
            }
        }
        root.free();
    }

    /// # Safety
    /// No pin is left, and the forest is only dropped after this.
    #[cold]
    #[inline(never)]
    pub(super) unsafe fn free_nodes(&self, kind: &CellKind) {
        // SAFETY: the caller's promise.
        self.roots.all().for_each(|root| unsafe { self.free_from(kind, root.node.load(SeqCst)) });
        if let Some(spares) = self.spares.get() {
            spares.free_nodes(kind);
        }
    }

    /// Frees a node, if there is one, and all that hangs from it.
    ///
    /// # Safety
    /// No pin is left anywhere, and the node is never used again.
    unsafe fn free_from(&self, kind: &CellKind, node: *mut Node) {
        // SAFETY: with no pins, exactly the nodes of unsealed slots are alive.
        unsafe {
            match node.as_ref().map(|node| node.height) {
                None => {}
                Some(0) => Segment::free(kind, node.cast()),
                Some(_) => {
                    for slot in &(*node.cast::<Branch>()).slots {
                        if slot.entries.load(SeqCst) & SEALED == 0 {
                            self.free_from(kind, slot.node.load(SeqCst));
                        }
                    }
                    Branch::free(node);
                }
            }
        }
    }
}

/// # Safety
/// `branch` is one, and stays alive while the result is used.
unsafe fn slot<'a>(branch: *mut Node, index: u8) -> &'a Slot {
    // SAFETY: the caller's promise.
    unsafe { &(*branch.cast::<Branch>()).slots[usize::from(index)] }
}
