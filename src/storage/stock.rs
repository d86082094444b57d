//! Any number of nodes that are kept for good.
//!
//! Each has a numbered *home*, so putting it back needs no search. The homes form a tree, numbered as
//! in a heap, and each counts the nodes below it. So a search goes straight to a node however few are
//! left, and ends at the top when there is none.

use super::once::OnceBox;
use super::pool::Place;
use super::segment::Node;
use super::sync::AtomicU32;
use super::tuning::{BRANCH_BITS, STALLED_CALLS};
use core::sync::atomic::Ordering::SeqCst;

const WIDTH: usize = 2 << BRANCH_BITS;

/// The most rows in one search: enough to be led to the bottom in vain by every stalled call.
const MOST_ROWS: usize = (STALLED_CALLS + 1) * u32::BITS.div_ceil(WIDTH.ilog2()) as usize;

struct Home {
    place: Place,
    /// The nodes in `row` and under it. It also counts one that a call is about to put there, or has
    /// just taken, so a stopped call hides none.
    below: AtomicU32,
    row: OnceBox<Row>,
}

struct Row([Home; WIDTH]);

impl Row {
    fn new() -> Self {
        let home = |_| Home { place: Place::new(), below: AtomicU32::new(0), row: OnceBox::new() };
        Self(core::array::from_fn(home))
    }

    fn take(&self, rows_left: &mut usize) -> Option<*mut Node> {
        *rows_left = rows_left.checked_sub(1)?;
        self.0.iter().find_map(|home| {
            home.place.take().or_else(|| {
                let row = (home.below.load(SeqCst) != 0).then(|| home.row.get())??;
                row.take(rows_left).inspect(|_| _ = home.below.fetch_sub(1, SeqCst))
            })
        })
    }
}

pub(super) struct Stock {
    top: Row,
    homes: AtomicU32,
}

impl Stock {
    /// What each node adds to the stock's own size.
    pub(super) const BYTES_EACH: usize = size_of::<Home>();

    pub(super) fn new() -> Self {
        Self { top: Row::new(), homes: AtomicU32::new(0) }
    }

    /// The nodes that belong to it, whether they are in use or not.
    pub(super) fn homes(&self) -> u32 {
        self.homes.load(SeqCst)
    }

    /// Makes a node belong here from now on.
    ///
    /// # Safety
    /// The node is the caller's alone.
    pub(super) unsafe fn adopt(&self, node: *mut Node) {
        // SAFETY: the caller's promise.
        unsafe { (*node).home = self.homes.fetch_add(1, SeqCst) + 1 };
    }

    /// It may miss a node that comes back meanwhile, or give up if others keep getting there first.
    pub(super) fn take(&self) -> Option<*mut Node> {
        self.top.take(&mut { MOST_ROWS })
    }

    /// # Safety
    /// The node belongs here, and is the caller's alone.
    pub(super) unsafe fn put_back(&self, node: *mut Node) {
        // SAFETY: the caller's promise.
        let index = unsafe { (*node).home } as usize - 1;
        let is_kept = self.count_down_to(index).place.keep(node);
        debug_assert!(is_kept);
    }

    /// Goes to a home, and counts a node at each of those above it.
    fn count_down_to(&self, index: usize) -> &Home {
        let Some(parent) = (index / WIDTH).checked_sub(1) else { return &self.top.0[index] };
        let parent = self.count_down_to(parent);
        parent.below.fetch_add(1, SeqCst);
        &parent.row.get_or_make(Row::new).0[index % WIDTH]
    }
}
