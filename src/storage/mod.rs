//! An endless array of cells, indexed by ticket, that keeps only the segments still in use.
//!
//! Each cell starts with a fixed number of *shares*, which its users divide by some rule of their
//! own and release when they are done. A segment lives until all its cells' shares are released,
//! wherever it stands. So whoever holds a share reaches its cell with plain loads, and nothing is
//! kept for a thread between calls. Anybody else must *pin* the segment, which may be gone.
//!
//! Every operation is wait-free, apart from the allocator.

mod once;
mod pool;
mod roots;
mod segment;
mod shortcut;
mod spares;
mod tree;

use super::{sync, tuning};
use core::sync::atomic::Ordering::SeqCst;
use segment::Segment;
use tree::{Forest, Pin};

pub(crate) use once::OnceBox;
pub(crate) use segment::{Cell, Shape, Spot};
pub(crate) use shortcut::Shortcut;

/// Tickets fit in this many bits: nine years' worth at a billion a second.
pub(crate) const TICKET_BITS: u32 = 58;

pub(crate) const FIRST_TICKET: u64 = 1;

pub(crate) struct Storage<C: Cell> {
    /// The first few cells, which are kept to the end and so need no pins. Null if there are none.
    first: *mut Segment<C>,
    /// All the rest. Made on leaving the first segment, which keeps a short-lived array small.
    forest: OnceBox<Forest<C>>,
    shape: Shape,
}

/// Why a cell could not be pinned.
pub(crate) enum Missing {
    /// All shares are released, from that cell up to this ticket.
    FinishedUpTo(u64),
    /// Nobody has used a cell, from that one up to this ticket.
    UnmadeUpTo(u64),
}

impl<C: Cell> Storage<C> {
    #[inline]
    pub(crate) fn new(shape: Shape) -> Self {
        let first = match shape.first_len() {
            0 => core::ptr::null_mut(),
            len => Segment::allocate_for_good(len),
        };
        Self { first, forest: OnceBox::new(), shape }
    }

    /// Allocates all that `backlog` neighbouring cells can need, and keeps it.
    pub(crate) fn preallocate(&mut self, backlog: usize) {
        self.forest.get_or_make(|| Forest::preallocated(self.shape, backlog));
    }

    /// The most that `preallocate` would take, or `None` if that overflows.
    pub(crate) fn preallocated_bytes(shape: Shape, backlog: usize) -> Option<usize> {
        Forest::<C>::preallocated_bytes(shape, backlog)
    }

    /// A shortcut to the first segment.
    #[inline]
    pub(crate) fn shortcut(&self) -> Shortcut<C> {
        Shortcut::new(self.first, FIRST_TICKET, self.shape.first_len())
    }

    /// Goes to a cell, by the shortcut if that leads there, and moves the shortcut on if not.
    ///
    /// # Safety
    /// The caller holds a share of the cell. `shortcut` came from this storage.
    #[inline(always)]
    pub(crate) unsafe fn find_by(&self, shortcut: &Shortcut<C>, ticket: u64) -> Spot<C> {
        // SAFETY: the caller's promise.
        unsafe { shortcut.follow(ticket).unwrap_or_else(|| self.search(Some(shortcut), ticket)) }
    }

    /// Goes to a cell.
    ///
    /// # Safety
    /// The caller holds a share of the cell.
    pub(crate) unsafe fn find(&self, ticket: u64) -> Spot<C> {
        // SAFETY: the caller's promise.
        unsafe { self.search(None, ticket) }
    }

    /// # Safety
    /// As for `find_by`.
    #[cold]
    #[inline(never)]
    unsafe fn search(&self, shortcut: Option<&Shortcut<C>>, ticket: u64) -> Spot<C> {
        let span = self.first_span(ticket).unwrap_or_else(|| {
            // SAFETY: the caller's promise.
            unsafe { self.forest().find(ticket) }
        });
        if let Some(shortcut) = shortcut {
            shortcut.advance(span);
        }
        // SAFETY: the span has the ticket, and the caller's share keeps it alive.
        unsafe { span.spot(ticket) }
    }

    fn first_span(&self, ticket: u64) -> Option<segment::Span<C>> {
        let len = self.shape.first_len();
        let span = segment::Span { segment: self.first, start: FIRST_TICKET, len };
        (ticket < span.end()).then_some(span)
    }

    fn forest(&self) -> &Forest<C> {
        self.forest.get_or_make(|| Forest::new(self.shape))
    }

    /// Gives up shares of cells in the spot's segment.
    ///
    /// # Safety
    /// The caller holds that many, above 0, and uses the spot no more unless it holds another or a
    /// pin. The spot came from this storage.
    #[inline(always)]
    pub(crate) unsafe fn release(&self, spot: Spot<C>, shares: usize) {
        // SAFETY: the shares keep the segment alive up to this step.
        if unsafe { (*spot.segment).node.unfinished.fetch_sub(shares, SeqCst) } == shares {
            // SAFETY: those were the last, which the first segment never comes to.
            unsafe { self.finish(spot.segment) };
        }
    }

    /// # Safety
    /// The caller has just released the segment's last share.
    #[cold]
    #[inline(never)]
    unsafe fn finish(&self, segment: *mut Segment<C>) {
        // SAFETY: the caller's promise.
        unsafe { self.forest().finish(segment.cast()) };
    }

    /// Pins a cell's segment, making it if need be. `None` means that it is finished.
    pub(crate) fn pin(&self, ticket: u64) -> Option<Pinned<'_, C>> {
        match self.first_span(ticket) {
            Some(span) => Some(Pinned { span, _pin: None }),
            None => self.forest().pin(ticket, true).ok().map(Pinned::from),
        }
    }

    /// Pins a cell's segment if it exists. Allocates nothing.
    pub(crate) fn pin_if_made(&self, ticket: u64) -> Result<Pinned<'_, C>, Missing> {
        if let Some(span) = self.first_span(ticket) {
            return Ok(Pinned { span, _pin: None });
        }
        let forest = self.forest.get().ok_or(Missing::UnmadeUpTo(u64::MAX))?;
        forest.pin(ticket, false).map(Pinned::from)
    }
}

impl<C: Cell> Drop for Storage<C> {
    #[inline]
    fn drop(&mut self) {
        if !self.first.is_null() {
            // SAFETY: no operation is under way, and nothing else frees the first segment.
            unsafe { Segment::free(self.first) };
        }
    }
}

/// A segment that stays allocated, and is not reused, while this lives.
pub(crate) struct Pinned<'a, C: Cell> {
    span: segment::Span<C>,
    _pin: Option<Pin<'a, C>>,
}

impl<'a, C: Cell> From<(segment::Span<C>, Pin<'a, C>)> for Pinned<'a, C> {
    fn from((span, pin): (segment::Span<C>, Pin<'a, C>)) -> Self {
        Self { span, _pin: Some(pin) }
    }
}

impl<C: Cell> Pinned<'_, C> {
    /// The ticket after the segment's last.
    pub(crate) fn end(&self) -> u64 {
        self.span.end()
    }

    pub(crate) fn spot(&self, ticket: u64) -> Spot<C> {
        assert!((self.span.start..self.span.end()).contains(&ticket));
        // SAFETY: just checked, and pinned.
        unsafe { self.span.spot(ticket) }
    }

    pub(crate) fn cell(&self, ticket: u64) -> &C {
        // SAFETY: the borrowed pin keeps the cell alive.
        unsafe { self.spot(ticket).cell() }
    }
}
