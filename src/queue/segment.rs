//! A run of cells in one allocation: a header, and the cells behind it.

use super::cell::Cell;
use super::once::get_or_box;
use super::sync::AtomicPtr;
use super::tree::Node;
use super::tuning::{FIRST_SEGMENT_CELLS, SEGMENT_BYTES, SEGMENT_CELLS};
use std::alloc::{self, Layout};
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::Ordering::SeqCst;

/// A boxed value of the slow path, where helpers need a payload of one word.
pub(super) type Parcel<T> = MaybeUninit<T>;

/// One parcel pointer for each cell, written at most once.
type Parcels<T> = [AtomicPtr<Parcel<T>>; SEGMENT_CELLS];

#[repr(C)]
pub(super) struct Segment<T> {
    node: Node,
    len: usize,
    /// Allocated when the slow path first needs it, which keeps the cells small.
    parcels: AtomicPtr<Parcels<T>>,
    cells: [Cell<T>; 0],
}

impl<T> Segment<T> {
    /// The tickets that one segment id spans.
    pub(super) const CELLS: usize = {
        let mut cells = SEGMENT_CELLS;
        while cells > 2 && size_of::<Cell<T>>() > SEGMENT_BYTES / cells {
            cells /= 2;
        }
        cells
    };

    /// The size of a full segment's cells.
    pub(super) const CELL_BYTES: usize = Self::CELLS * size_of::<Cell<T>>();

    /// The cells that segment `id` has. The first is short: tickets start near the end of its span.
    pub(super) fn len(id: u64) -> usize {
        if id == 0 { FIRST_SEGMENT_CELLS.min(Self::CELLS) } else { Self::CELLS }
    }

    pub(super) fn first_ticket(id: u64) -> u64 {
        (id + 1) * Self::CELLS as u64 - Self::len(id) as u64
    }

    fn layout(len: usize) -> Layout {
        let cells = Layout::array::<Cell<T>>(len);
        let whole = cells.and_then(|cells| Layout::new::<Self>().extend(cells));
        whole.expect("message type too large").0
    }

    pub(super) fn allocate(len: usize) -> *mut Self {
        let layout = Self::layout(len);
        // SAFETY: the header gives the layout a size.
        let segment = unsafe { alloc::alloc(layout) }.cast::<Self>();
        if segment.is_null() {
            alloc::handle_alloc_error(layout);
        }
        // SAFETY: the allocation is new, and has room for the header and `len` cells.
        unsafe {
            let parcels = AtomicPtr::new(ptr::null_mut());
            segment.write(Self { node: Node::new(), len, parcels, cells: [] });
            (0..len).for_each(|index| Cell::init(Self::cell(segment, index)));
        }
        segment
    }

    /// # Safety
    /// `segment` is live and `index` below its length.
    #[inline]
    pub(super) unsafe fn cell(segment: *mut Self, index: usize) -> *mut Cell<T> {
        // SAFETY: the caller's promise.
        unsafe { (&raw mut (*segment).cells).cast::<Cell<T>>().add(index) }
    }

    /// Whether the segment has the full length, and so can serve under another id.
    pub(super) fn is_reusable(&self) -> bool {
        self.len == Self::CELLS
    }

    /// The parcel of a cell, or null if it has none.
    pub(super) fn parcel(&self, index: usize) -> *mut Parcel<T> {
        // SAFETY: the table lives until nobody can reach the segment.
        let table = unsafe { self.parcels.load(SeqCst).as_ref() };
        table.map_or(ptr::null_mut(), |table| table[index].load(SeqCst))
    }

    /// Gives a cell its parcel, unless it has one already.
    pub(super) fn offer_parcel(&self, index: usize, parcel: *mut Parcel<T>) {
        let none = ptr::null_mut();
        let blank = || std::array::from_fn(|_| AtomicPtr::new(none));
        // SAFETY: the table lives until nobody can reach the segment.
        let table = unsafe { &*get_or_box(&self.parcels, blank) };
        let _ = table[index].compare_exchange(none, parcel, SeqCst, SeqCst);
    }

    /// # Safety
    /// No other thread can reach the segment.
    pub(super) unsafe fn free_parcel_table(&self) {
        let table = self.parcels.load(SeqCst);
        if !table.is_null() {
            self.parcels.store(ptr::null_mut(), SeqCst);
            // SAFETY: the table came from a box, and this was the only pointer to it.
            drop(unsafe { Box::from_raw(table) });
        }
    }

    /// # Safety
    /// `segment` is live, and no other thread can reach it.
    pub(super) unsafe fn reset(segment: *mut Self) {
        // SAFETY: the caller's promise.
        unsafe { (0..(*segment).len).for_each(|index| (*Self::cell(segment, index)).reset()) }
    }

    /// Frees the memory, without dropping any value.
    ///
    /// # Safety
    /// `segment` is live, and is never used again.
    pub(super) unsafe fn free(segment: *mut Self) {
        // SAFETY: the caller's promise; the layout is the one it was allocated with.
        unsafe {
            (*segment).free_parcel_table();
            alloc::dealloc(segment.cast(), Self::layout((*segment).len));
        }
    }
}
