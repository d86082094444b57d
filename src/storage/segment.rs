//! A run of cells in one allocation: a header, and the cells behind it.

use super::sync::{AtomicU8, AtomicU64};
use super::tuning::{FIRST_SEGMENT, FULL_SEGMENT, SMALL_SEGMENT};
use alloc::alloc::{Layout, alloc, dealloc, handle_alloc_error};
use core::mem::needs_drop;
use core::ptr::{self, NonNull};
use core::sync::atomic::Ordering::Relaxed;

/// What the storage needs to know of its cells. They are shared, so all changes are interior.
pub(crate) trait Cell {
    /// How many shares of each cell must be released: at most 3.
    const SHARES: usize;

    /// Writes a blank cell, in place because it may be large.
    ///
    /// # Safety
    /// `cell` is valid for writes.
    unsafe fn init(cell: *mut Self);

    /// Blanks a cell that no other thread can reach.
    fn reset(&self);
}

/// All that depends on the type of cell, so that the rest is compiled once. It points into its
/// caller's code, so it is only ever lent for a call, and is not `Clone`.
pub(super) struct CellKind {
    size: usize,
    /// That of a whole segment.
    align: usize,
    /// From a segment to its first cell.
    offset: usize,
    shares: u8,
    init: EachCell,
    reset: EachCell,
    drop: Option<EachCell>,
}

/// Does something to so many cells of a segment. The caller has them to itself.
type EachCell = unsafe fn(*mut Segment, usize);

impl CellKind {
    pub(super) const fn of<C: Cell>() -> Self {
        #[inline]
        unsafe fn init<C: Cell>(segment: *mut Segment, len: usize) {
            // SAFETY: the caller's promise.
            (0..len).for_each(|index| unsafe { C::init(Segment::cell(segment, index)) });
        }
        unsafe fn reset<C: Cell>(segment: *mut Segment, len: usize) {
            // SAFETY: the caller's promise.
            (0..len).for_each(|index| unsafe { (*Segment::cell::<C>(segment, index)).reset() });
        }
        unsafe fn drop<C>(segment: *mut Segment, len: usize) {
            // SAFETY: the caller's promise.
            unsafe {
                ptr::slice_from_raw_parts_mut(Segment::cell::<C>(segment, 0), len).drop_in_place();
            }
        }

        assert!(C::SHARES * FULL_SEGMENT.0 < u8::MAX as usize);
        Self {
            size: size_of::<C>(),
            align: align_of::<(Segment, C)>(),
            offset: Segment::offset::<C>(),
            shares: C::SHARES as u8,
            init: init::<C>,
            reset: reset::<C>,
            drop: if needs_drop::<C>() { Some(drop::<C>) } else { None },
        }
    }

    /// That of a segment of `len` cells.
    #[inline]
    pub(super) fn layout(&self, len: usize) -> Layout {
        let size = self.size.saturating_mul(len).saturating_add(self.offset);
        Layout::from_size_align(size, self.align).expect("message type too large")
    }
}

/// How many cells the kinds of segment have. Each is a power of two; the first may be 0.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    first: u8,
    /// Those of the two lowest roots.
    small: [u8; 2],
    full: u8,
    /// More than the cells that are in use at a time, or 0 if there is no limit.
    limit: u32,
}

impl Shape {
    pub(crate) const fn without_first((small, full): (usize, usize)) -> Self {
        Self { first: 0, small: [small as u8; 2], full: full as u8, limit: 0 }
    }

    /// For an array in which at most `backlog` cells are in use at a time. `usize::MAX` is no limit.
    #[inline]
    pub(crate) fn for_backlog<C>(backlog: usize) -> Self {
        const fn fitting<C>((mut cells, bytes): (usize, usize), least: usize) -> usize {
            while cells > least && size_of::<C>() > bytes / cells {
                cells /= 2;
            }
            cells
        }
        let small = const { fitting::<C>(SMALL_SEGMENT, 2) } as u8;
        let full = (const { fitting::<C>(FULL_SEGMENT, 2) } as u8).max(small);
        Self {
            first: const { fitting::<C>(FIRST_SEGMENT, 0) } as u8,
            small: [small, full],
            full,
            limit: backlog.wrapping_add(1).min(1 << 31) as u32,
        }
    }

    /// With segments no longer than the limit calls for. Short-lived arrays never get this far.
    pub(super) fn fitted(self) -> Self {
        let Some(backlog) = self.limit.checked_sub(1) else { return self };
        let [small, _] = self.small;
        let full = backlog.clamp(small.into(), self.full.into()).next_power_of_two() as u8;
        Self { small: [small, full], full, ..self }
    }

    /// For an array that has all its memory from the start. A stalled call keeps a whole segment, so
    /// large cells get one each.
    pub(super) fn preallocated(self, kind: &CellKind) -> Self {
        let shape = Self { limit: 0, ..self.fitted() };
        if kind.size > FULL_SEGMENT.1 / 2 {
            Self { small: [1; 2], full: 1, ..shape }
        } else {
            shape
        }
    }

    /// The most segments that so many neighbouring cells can lie in.
    pub(super) fn segments_for(self, cells: usize) -> usize {
        cells.checked_sub(1).map_or(0, |rest| rest.div_ceil(self.full_len()) + 1)
    }

    /// The most to keep for bursts to come: none, without a limit.
    pub(super) fn segments_worth_keeping(self) -> u32 {
        self.segments_for(self.limit as usize) as u32
    }

    #[inline]
    pub(super) fn first_len(self) -> usize {
        self.first.into()
    }

    pub(super) fn small_len(self, root: u8) -> usize {
        self.small[usize::from(root % 2)].into()
    }

    pub(super) fn full_len(self) -> usize {
        self.full.into()
    }
}

/// The header of both segments and the branches above them. Its plain fields change only while no
/// other thread can reach it.
pub(super) struct Node {
    /// Shares not yet released, or children not yet freed.
    pub(super) unfinished: AtomicU8,
    /// Minus the pins released; plus the pins taken, once the node's slot is sealed.
    pub(super) balance: AtomicU64,
    /// The branch above, which this keeps alive. Null directly under a root.
    pub(super) parent: *mut Node,
    /// Its number in the stock that it belongs to, or 0.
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
    pub(super) fn new(unfinished: u8) -> Self {
        Self {
            unfinished: AtomicU8::new(unfinished),
            balance: AtomicU64::new(0),
            parent: ptr::null_mut(),
            home: 0,
            index: 0,
            height: 0,
            len: 0,
        }
    }
}

/// The cells follow it.
#[repr(C)]
pub(super) struct Segment {
    pub(super) node: Node,
    /// For the cells' own use. It starts at 0.
    marks: AtomicU64,
}

impl Segment {
    const fn offset<C>() -> usize {
        size_of::<Self>().next_multiple_of(align_of::<C>())
    }

    pub(super) fn allocate(kind: &CellKind, len: usize) -> *mut Self {
        Self::allocate_with(kind, len, 0)
    }

    /// A segment with one share too many, so that it never finishes.
    #[inline]
    pub(super) fn allocate_for_good(kind: &CellKind, len: usize) -> *mut Self {
        Self::allocate_with(kind, len, 1)
    }

    #[inline]
    fn allocate_with(kind: &CellKind, len: usize, extra_shares: u8) -> *mut Self {
        let layout = kind.layout(len);
        // SAFETY: the header gives the layout a size.
        let segment = unsafe { alloc(layout) }.cast::<Self>();
        if segment.is_null() {
            handle_alloc_error(layout);
        }
        let node = Node { len: len as u8, ..Node::new(len as u8 * kind.shares + extra_shares) };
        // SAFETY: the allocation is new, and has room for the header and `len` cells.
        unsafe {
            segment.write(Self { node, marks: AtomicU64::new(0) });
            (kind.init)(segment, len);
        }
        segment
    }

    /// # Safety
    /// `segment` is live, its cells are of type `C`, and `index` is at most its length.
    #[inline(always)]
    unsafe fn cell<C>(segment: *mut Self, index: usize) -> *mut C {
        // SAFETY: the caller's promise.
        unsafe { segment.byte_add(const { Self::offset::<C>() }).cast::<C>().add(index) }
    }

    /// Makes a finished segment as good as new.
    ///
    /// # Safety
    /// `segment` is live and of this kind, and no other thread can reach it.
    #[inline]
    pub(super) unsafe fn reset(kind: &CellKind, segment: *mut Self) {
        // SAFETY: the caller's promise.
        unsafe {
            let len = (*segment).node.len;
            // Relaxed, twice: published by the step that makes the segment reachable again.
            (*segment).marks.store(0, Relaxed);
            (*segment).node.unfinished.store(len * kind.shares, Relaxed);
            (kind.reset)(segment, len.into());
        }
    }

    /// # Safety
    /// `segment` is live and of this kind, and is never used again.
    #[inline(never)]
    pub(super) unsafe fn free(kind: &CellKind, segment: *mut Self) {
        // SAFETY: the caller's promise; the layout is the one it was allocated with.
        unsafe {
            let len = usize::from((*segment).node.len);
            if let Some(drop) = kind.drop {
                drop(segment, len);
            }
            let size = kind.offset + kind.size * len;
            dealloc(segment.cast(), Layout::from_size_align_unchecked(size, kind.align));
        }
    }
}

/// A segment, and the tickets that it stands for at present.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub(super) segment: *mut Segment,
    pub(super) start: u64,
    pub(super) end: u64,
}

/// Where a cell is. It keeps nothing alive.
pub(crate) struct Spot<C> {
    pub(super) segment: *mut Segment,
    cell: *mut C,
}

impl<C> Spot<C> {
    /// # Safety
    /// The segment is live, and has a cell of type `C` at this index.
    #[inline(always)]
    pub(super) unsafe fn new(segment: *mut Segment, index: u64) -> Self {
        // SAFETY: the caller's promise.
        Self { segment, cell: unsafe { Segment::cell(segment, index as usize) } }
    }

    /// # Safety
    /// The caller holds a share or a pin in this segment while it uses the result.
    #[inline(always)]
    pub(crate) unsafe fn cell<'a>(self) -> &'a C {
        // SAFETY: the caller's promise.
        unsafe { &*self.cell }
    }

    /// The cell's address and index, from which `from_parts` makes the spot again.
    ///
    /// # Safety
    /// As for `cell`.
    #[inline(always)]
    pub(crate) unsafe fn into_parts(self) -> (NonNull<C>, u8) {
        // SAFETY: the caller's promise.
        unsafe { (NonNull::new_unchecked(self.cell), self.marks().1 as u8) }
    }

    /// # Safety
    /// Both came from `into_parts`, and the segment is still live.
    #[inline(always)]
    pub(crate) unsafe fn from_parts(cell: NonNull<C>, index: u8) -> Self {
        // SAFETY: the caller's promise.
        let segment = unsafe { cell.as_ptr().sub(index.into()).byte_sub(Segment::offset::<C>()) };
        Self { segment: segment.cast(), cell: cell.as_ptr() }
    }

    /// A word that the segment's cells have in common, and this cell's index among them: below 64.
    ///
    /// # Safety
    /// As for `cell`.
    #[inline(always)]
    pub(crate) unsafe fn marks<'a>(self) -> (&'a AtomicU64, usize) {
        // SAFETY: the caller's promise.
        unsafe {
            let first = Segment::cell::<C>(self.segment, 0);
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

impl<C> Clone for Spot<C> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<C> Copy for Spot<C> {}
