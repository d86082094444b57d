//! A run of cells in one allocation: a header, and the cells behind it.

use super::sync::{AtomicU64, AtomicUsize};
use super::tuning::{FIRST_SEGMENT, FULL_SEGMENT, SMALL_SEGMENT};
use alloc::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use core::ptr;
use core::sync::atomic::Ordering::Relaxed;

/// What the storage needs to know of its cells. They are shared, so all changes are interior.
pub(crate) trait Cell {
    /// How many shares of each cell must be released.
    const SHARES: usize;

    /// Writes a blank cell, in place because it may be large.
    ///
    /// # Safety
    /// `cell` is valid for writes.
    unsafe fn init(cell: *mut Self);

    /// Blanks a cell that no other thread can reach.
    fn reset(&self);
}

/// How many cells the kinds of segment have. Each is a power of two; the first may be 0.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    first: u8,
    /// Those of the two lowest roots.
    small: [u8; 2],
    full: u8,
}

impl Shape {
    pub(crate) const fn without_first((small, full): (usize, usize)) -> Self {
        Self { first: 0, small: [small as u8; 2], full: full as u8 }
    }

    /// For an array in which at most `backlog` cells are in use at a time.
    #[inline]
    pub(crate) fn for_backlog<C>(backlog: usize) -> Self {
        const fn fitting<C>((mut cells, bytes): (usize, usize), least: usize) -> usize {
            while cells > least && size_of::<C>() > bytes / cells {
                cells /= 2;
            }
            cells
        }
        let needed = backlog.min(FULL_SEGMENT.0).next_power_of_two();
        let small = const { fitting::<C>(SMALL_SEGMENT, 2) };
        let full = const { fitting::<C>(FULL_SEGMENT, 2) }.min(needed).max(small) as u8;
        Self {
            first: const { fitting::<C>(FIRST_SEGMENT, 0) } as u8,
            small: [small as u8, full],
            full,
        }
    }

    #[inline]
    pub(super) fn first_len(self) -> usize {
        self.first.into()
    }

    pub(super) fn small_len(self, root: u8) -> usize {
        self.small[usize::from(root)].into()
    }

    pub(super) fn full_len(self) -> usize {
        self.full.into()
    }
}

/// The header of both segments and the branches above them. Its plain fields change only while no
/// other thread can reach it.
pub(super) struct Node {
    /// Shares not yet released, or children not yet freed.
    pub(super) unfinished: AtomicUsize,
    /// Minus the pins released; plus the pins taken, once the node's slot is sealed.
    pub(super) balance: AtomicU64,
    /// The branch above, which this keeps alive. Null directly under a root.
    pub(super) parent: *mut Node,
    /// Its place in a pool of spares.
    pub(super) home: u32,
    /// Which child of its parent it is, or which root it is under.
    pub(super) index: u8,
    /// 0 for a segment.
    pub(super) height: u8,
    /// A segment's cells.
    len: u8,
}

impl Node {
    #[inline]
    pub(super) fn new(unfinished: usize) -> Self {
        Self {
            unfinished: AtomicUsize::new(unfinished),
            balance: AtomicU64::new(0),
            parent: ptr::null_mut(),
            home: 0,
            index: 0,
            height: 0,
            len: 0,
        }
    }
}

#[repr(C)]
pub(super) struct Segment<C> {
    pub(super) node: Node,
    /// For the cells' own use. It starts at 0.
    marks: AtomicU64,
    cells: [C; 0],
}

impl<C: Cell> Segment<C> {
    #[inline]
    pub(super) fn layout(len: usize) -> Layout {
        let whole = Layout::array::<C>(len).and_then(|cells| Layout::new::<Self>().extend(cells));
        whole.expect("message type too large").0
    }

    pub(super) fn allocate(len: usize) -> *mut Self {
        Self::allocate_with(len, len * C::SHARES)
    }

    /// A segment with one share too many, so that it never finishes.
    #[inline]
    pub(super) fn allocate_for_good(len: usize) -> *mut Self {
        Self::allocate_with(len, len * C::SHARES + 1)
    }

    #[inline]
    fn allocate_with(len: usize, shares: usize) -> *mut Self {
        let layout = Self::layout(len);
        // SAFETY: the header gives the layout a size.
        let segment = unsafe { alloc(layout) }.cast::<Self>();
        if segment.is_null() {
            handle_alloc_error(layout);
        }
        // SAFETY: the allocation is new, and has room for the header and `len` cells.
        unsafe {
            (&raw mut (*segment).node).write(Node { len: len as u8, ..Node::new(shares) });
            (&raw mut (*segment).marks).write(AtomicU64::new(0));
            (0..len).for_each(|index| C::init(Self::cell(segment, index)));
        }
        segment
    }

    /// # Safety
    /// `segment` is live and `index` at most its length.
    #[inline(always)]
    unsafe fn cell(segment: *mut Self, index: usize) -> *mut C {
        // SAFETY: the caller's promise.
        unsafe { (&raw mut (*segment).cells).cast::<C>().add(index) }
    }

    /// Makes a finished segment as good as new.
    ///
    /// # Safety
    /// `segment` is live, and no other thread can reach it.
    pub(super) unsafe fn reset(segment: *mut Self) {
        // SAFETY: the caller's promise.
        unsafe {
            let len = usize::from((*segment).node.len);
            (0..len).for_each(|index| (*Self::cell(segment, index)).reset());
            // Relaxed, twice: published by the step that makes the segment reachable again.
            (*segment).marks.store(0, Relaxed);
            (*segment).node.unfinished.store(len * C::SHARES, Relaxed);
        }
    }

    /// # Safety
    /// `segment` is live, and is never used again.
    #[inline]
    pub(super) unsafe fn free(segment: *mut Self) {
        // SAFETY: the caller's promise; the layout is the one it was allocated with.
        unsafe {
            let len = usize::from((*segment).node.len);
            ptr::slice_from_raw_parts_mut(Self::cell(segment, 0), len).drop_in_place();
            dealloc(segment.cast(), Self::layout(len));
        }
    }
}

/// A segment, and the tickets that it stands for at present.
pub(super) struct Span<C> {
    pub(super) segment: *mut Segment<C>,
    pub(super) start: u64,
    pub(super) len: usize,
}

impl<C: Cell> Span<C> {
    pub(super) fn end(self) -> u64 {
        self.start + self.len as u64
    }

    /// # Safety
    /// The segment is live, and has the ticket.
    #[inline(always)]
    pub(super) unsafe fn spot(self, ticket: u64) -> Spot<C> {
        // SAFETY: the caller's promise.
        let cell = unsafe { Segment::cell(self.segment, (ticket - self.start) as usize) };
        Spot { segment: self.segment, cell }
    }
}

/// Where a cell is. It keeps nothing alive.
pub(crate) struct Spot<C> {
    pub(super) segment: *mut Segment<C>,
    cell: *mut C,
}

impl<C> Spot<C> {
    /// # Safety
    /// The caller holds a share or a pin in this segment while it uses the result.
    #[inline(always)]
    pub(crate) unsafe fn cell<'a>(self) -> &'a C {
        // SAFETY: the caller's promise.
        unsafe { &*self.cell }
    }

    /// A word that the segment's cells have in common, and this cell's index among them: below 64.
    ///
    /// # Safety
    /// As for `cell`.
    #[inline(always)]
    pub(crate) unsafe fn marks<'a>(self) -> (&'a AtomicU64, usize) {
        // SAFETY: the caller's promise.
        unsafe {
            let first = (&raw mut (*self.segment).cells).cast::<C>();
            (&(*self.segment).marks, self.cell.offset_from(first) as usize)
        }
    }

    /// This cell and those after it in the segment, up to `limit` in all.
    ///
    /// # Safety
    /// The caller holds a share or a pin in this segment during the call.
    #[inline(always)]
    pub(crate) unsafe fn run(self, limit: usize) -> impl ExactSizeIterator<Item = Self> + Clone {
        // SAFETY: the caller's promise.
        let left = unsafe { usize::from((*self.segment).node.len) - self.marks().1 };
        (0..left.min(limit))
            .map(move |offset| Self { cell: self.cell.wrapping_add(offset), ..self })
    }

    /// Whether this is one of the small segments, which are reused in place and never pile up.
    ///
    /// # Safety
    /// As for `cell`.
    pub(crate) unsafe fn is_permanent(self) -> bool {
        // SAFETY: the caller's promise.
        unsafe { (*self.segment).node.parent.is_null() }
    }
}

macro_rules! copy_for_any_cell {
    ($($name:ident),*) => {$(
        impl<C> Clone for $name<C> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<C> Copy for $name<C> {}
    )*};
}

copy_for_any_cell!(Span, Spot);
