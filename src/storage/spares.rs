//! Where the nodes of tall trees come from, and where they go.
//!
//! A few wait in pools. If more segments come back than their pool holds, a backlog is draining, and
//! nearly all are freed. An array with a limit also keeps a stock as large as its second largest burst:
//! what it has needed twice, it will need again.

use super::bursts::Bursts;
use super::once::OnceBox;
use super::pool::Pool;
use super::segment::{CellKind, Node, Segment, Shape};
use super::stock::Stock;
use super::sync::{AtomicBool, AtomicPtr, AtomicU32, AtomicU64, note};
use super::tuning::{BRANCH_BITS, SPARE_BRANCHES, SPARE_SEGMENTS};
use alloc::boxed::Box;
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
        let branch = Self { node: Node::new(FANOUT as u8), slots: core::array::from_fn(vacant) };
        Box::into_raw(Box::new(branch)).cast()
    }

    /// # Safety
    /// `node` is a branch, and is never used again.
    pub(super) unsafe fn free(node: *mut Node) {
        // SAFETY: the caller's promise; branches come from boxes.
        drop(unsafe { Box::from_raw(node.cast::<Self>()) });
    }

    /// Blanks a branch that no other thread can reach.
    fn reset(&self) {
        // Relaxed, all three: published by the CAS that puts the branch in a tree.
        self.node.unfinished.store(FANOUT as u8, Relaxed);
        for slot in &self.slots {
            slot.entries.store(0, Relaxed);
            slot.node.store(ptr::null_mut(), Relaxed);
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sort {
    Segment,
    Branch,
}

impl Sort {
    /// # Safety
    /// `node` is of this sort, a segment's cells are of this kind, and it is never used again.
    unsafe fn free(self, kind: &CellKind, node: *mut Node) {
        // SAFETY: the caller's promise.
        unsafe {
            match self {
                Self::Segment => Segment::free(kind, node.cast()),
                Self::Branch => Branch::free(node),
            }
        }
    }
}

/// The nodes that are kept for good, by sort.
struct Kept {
    stocks: [Stock; 2],
    /// New segments join their stock until it has this many.
    wanted: AtomicU32,
}

impl Kept {
    fn new() -> Self {
        Self { stocks: [Stock::new(), Stock::new()], wanted: AtomicU32::new(0) }
    }

    fn wants(&self, sort: Sort) -> bool {
        let segments = self.wanted.load(Relaxed) as usize;
        let branches = segments / (FANOUT - 1) + SPARE_BRANCHES;
        (self.stocks[sort as usize].homes() as usize) < [segments, branches][sort as usize]
    }
}

/// `is_draining` and `Kept::wanted` are relaxed and paired with nothing: they only decide
/// whether a node is kept or freed.
pub(super) struct Spares {
    /// By sort.
    pools: [Pool; 2],
    kept: OnceBox<Kept>,
    /// A pool has overflowed, and no node has been needed since. So one or two spares are enough.
    is_draining: AtomicBool,
    /// None if no burst could add to the stock.
    bursts: Option<Bursts>,
}

impl Spares {
    pub(super) fn new(shape: Shape, kind: &CellKind) -> Self {
        let (most, most_bytes) = SPARE_SEGMENTS;
        let fitting = most_bytes / kind.layout(shape.full_len()).size();
        let places = most.min(fitting.max(2));
        let bursts = (shape.segments_worth_keeping() > 0).then(|| Bursts::new(places));
        let spares = Self::with([places, SPARE_BRANCHES], bursts);
        // Two trees' worth in hand, as the second is first needed long after the first.
        spares.have_branches(2);
        spares
    }

    pub(super) fn preallocated(
        shape: Shape,
        kind: &CellKind,
        segments: usize,
        branches: usize,
    ) -> Self {
        let spares = Self::with([0; 2], None);
        for (sort, count) in [(Sort::Segment, segments), (Sort::Branch, branches)] {
            let stock = &spares.kept.get_or_make(Kept::new).stocks[sort as usize];
            for _ in 0..count {
                let node = spares.allocate(shape, kind, sort);
                // SAFETY: the node is new.
                unsafe {
                    stock.adopt(node);
                    stock.put_back(node);
                }
            }
        }
        spares
    }

    fn with(places: [usize; 2], bursts: Option<Bursts>) -> Self {
        Self {
            pools: places.map(Pool::new),
            kept: OnceBox::new(),
            is_draining: AtomicBool::new(false),
            bursts,
        }
    }

    fn allocate(&self, shape: Shape, kind: &CellKind, sort: Sort) -> *mut Node {
        match sort {
            Sort::Segment => Segment::allocate(kind, shape.full_len()).cast(),
            Sort::Branch => Branch::allocate(),
        }
    }

    /// Only segments are counted.
    fn bursts(&self, sort: Sort) -> Option<&Bursts> {
        self.bursts.as_ref().filter(|_| sort == Sort::Segment)
    }

    fn have_branches(&self, count: usize) {
        let pool = &self.pools[Sort::Branch as usize];
        for branch in (0..pool.short_of(count)).map(|_| Branch::allocate()) {
            if !pool.keep(branch) {
                // SAFETY: it is new, and was not kept.
                unsafe { Branch::free(branch) };
            }
        }
    }

    /// Ends any draining, now that a tree of this height grows again. A burst leaves a tall one, and
    /// passing from one child of its top to the next takes a branch of every height.
    #[inline]
    pub(super) fn resume(&self, height: impl FnOnce() -> u8) {
        if self.is_draining.load(Relaxed) {
            self.is_draining.store(false, Relaxed);
            self.have_branches(height().into());
        }
    }

    /// A blank node, which is the caller's alone.
    pub(super) fn blank(&self, shape: Shape, kind: &CellKind, sort: Sort) -> *mut Node {
        if let Some(bursts) = self.bursts(sort) {
            bursts.count_taken();
        }
        let from_stock = || self.kept.get()?.stocks[sort as usize].take();
        let Some(node) = self.pools[sort as usize].take().or_else(from_stock) else {
            return self.make(shape, kind, sort);
        };
        // SAFETY: taking it made it ours.
        unsafe {
            if sort == Sort::Segment {
                note("segment reused");
                Segment::reset(kind, node.cast());
            } else {
                (*node.cast::<Branch>()).reset();
            }
        }
        node
    }

    #[inline(never)]
    fn make(&self, shape: Shape, kind: &CellKind, sort: Sort) -> *mut Node {
        let node = self.allocate(shape, kind, sort);
        if let Some(kept) = self.kept.get().filter(|kept| kept.wants(sort)) {
            note("stock grown");
            // SAFETY: the node is new.
            unsafe { kept.stocks[sort as usize].adopt(node) };
        } else if let Some(bursts) = self.bursts(sort) {
            bursts.count_made();
        }
        node
    }

    /// # Safety
    /// The node came from here, no other thread can reach it, and the caller never uses it again.
    pub(super) unsafe fn recycle(&self, shape: Shape, kind: &CellKind, node: *mut Node) {
        // SAFETY: the caller's promise. A node has a home only once there is a stock.
        unsafe {
            let (sort, enough) =
                if (*node).height == 0 { (Sort::Segment, 1) } else { (Sort::Branch, 2) };
            if let Some(segments) = self.bursts(sort).and_then(Bursts::count_returned) {
                self.want(shape, segments);
            }
            if (*node).home != 0 {
                return self.kept.get().unwrap_unchecked().stocks[sort as usize].put_back(node);
            }
            let pool = &self.pools[sort as usize];
            let has_enough = self.is_draining.load(Relaxed) && pool.short_of(enough) == 0;
            if has_enough || !pool.keep(node) {
                sort.free(kind, node);
                if sort == Sort::Segment && !has_enough {
                    self.is_draining.store(true, Relaxed);
                    self.empty_pools(kind);
                }
            }
        }
    }

    /// Lets the stock grow to so many segments.
    fn want(&self, shape: Shape, segments: u32) {
        if segments > 0 {
            let wanted = segments.min(shape.segments_worth_keeping());
            let kept = self.kept.get_or_make(Kept::new);
            kept.wanted.store(kept.wanted.load(Relaxed).max(wanted), Relaxed);
        }
    }

    #[cold]
    fn empty_pools(&self, kind: &CellKind) {
        for sort in [Sort::Segment, Sort::Branch] {
            // SAFETY: spares that are taken out are ours.
            self.pools[sort as usize].drain().for_each(|node| unsafe { sort.free(kind, node) });
        }
    }

    /// Once it has been used, its owner must call this before dropping it.
    pub(super) fn free_nodes(&self, kind: &CellKind) {
        self.empty_pools(kind);
        let Some(kept) = self.kept.get() else { return };
        for sort in [Sort::Segment, Sort::Branch] {
            while let Some(node) = kept.stocks[sort as usize].take() {
                // SAFETY: taking it made it ours.
                unsafe { sort.free(kind, node) };
            }
        }
    }
}

impl Drop for Spares {
    /// For spares that lost the race to be a forest's, and so have only their first branches.
    fn drop(&mut self) {
        // SAFETY: spares that are taken out are ours.
        self.pools[Sort::Branch as usize].drain().for_each(|node| unsafe { Branch::free(node) });
    }
}
