//! A thread's pin on the segment that it last used.
//!
//! The pin is kept between operations. While tickets fall in that segment, finding a cell is one
//! comparison, and reclamation costs nothing.

use super::cell::Cell;
use super::segment::{Parcel, Segment};
use super::tree::Tree;
use std::ptr;

pub(super) struct Cursor<T> {
    segment: *mut Segment<T>,
    first_ticket: u64,
    /// 0 while there is no segment.
    len: u32,
    /// Cells here that this thread has finished, to be reported when it moves on.
    finished: u32,
}

/// A cell, with the cursor that pins it.
pub(super) struct Spot<'a, T> {
    cursor: &'a mut Cursor<T>,
    index: usize,
}

impl<T> Cursor<T> {
    pub(super) fn new() -> Self {
        Self { segment: ptr::null_mut(), first_ticket: 0, len: 0, finished: 0 }
    }

    /// A ticket's cell, if it is in the segment that the cursor is on.
    #[inline(always)]
    pub(super) fn here(&mut self, ticket: u64) -> Option<Spot<'_, T>> {
        let index = ticket.wrapping_sub(self.first_ticket);
        (index < u64::from(self.len)).then_some(Spot { index: index as usize, cursor: self })
    }

    /// Goes to a ticket's cell. `None` means that its whole segment is finished.
    ///
    /// `tree` is always the same one: cursors live in the records of one queue.
    #[inline]
    pub(super) fn seek(&mut self, tree: &Tree<T>, ticket: u64) -> Option<Spot<'_, T>> {
        if self.here(ticket).is_none() {
            self.change_segment(tree, ticket)?;
        }
        self.here(ticket)
    }

    #[cold]
    fn change_segment(&mut self, tree: &Tree<T>, ticket: u64) -> Option<()> {
        let cells = Segment::<T>::CELLS as u64;
        let id = ticket / cells;
        // SAFETY: a cursor's segment is null or pinned.
        let segment = unsafe { tree.pin(id, self.segment, self.first_ticket / cells) }?;
        self.release(tree);
        self.segment = segment;
        self.first_ticket = Segment::<T>::first_ticket(id);
        self.len = Segment::<T>::len(id) as u32;
        Some(())
    }

    pub(super) fn release(&mut self, tree: &Tree<T>) {
        let Self { segment, finished, .. } = std::mem::replace(self, Self::new());
        if !segment.is_null() {
            // SAFETY: the cursor held this pin and these counts, and has forgotten both.
            unsafe { tree.unpin(segment, finished as usize) };
        }
    }
}

impl<T> Spot<'_, T> {
    #[inline]
    pub(super) fn cell(&self) -> &Cell<T> {
        // SAFETY: the borrowed cursor pins the segment, and `here` checked the index.
        unsafe { &*Segment::cell(self.cursor.segment, self.index) }
    }

    fn segment(&self) -> &Segment<T> {
        // SAFETY: the borrowed cursor pins the segment.
        unsafe { &*self.cursor.segment }
    }

    pub(super) fn parcel(&self) -> *mut Parcel<T> {
        self.segment().parcel(self.index)
    }

    pub(super) fn offer_parcel(&self, parcel: *mut Parcel<T>) {
        self.segment().offer_parcel(self.index, parcel);
    }

    /// Records that nobody needs to find this cell again. It stays usable while the cursor is here.
    ///
    /// # Safety
    /// Once for each cell: by the thread that gave it up, or that won its value.
    #[inline]
    pub(super) unsafe fn finish(&mut self) {
        self.cursor.finished += 1;
    }
}
