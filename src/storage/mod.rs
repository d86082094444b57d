//! An endless array of cells, indexed by ticket, that keeps only the segments still in use.
//!
//! Each cell starts with a fixed number of *shares*, which its users divide by some rule of their
//! own and release when they are done. A segment lives until all its cells' shares are released,
//! wherever it stands. So whoever holds a share reaches its cell with plain loads, and nothing is
//! kept for a thread between calls. Anybody else must *pin* the segment, which may be gone.
//!
//! Every operation is wait-free, apart from the allocator. Only following a shortcut and releasing a
//! share are compiled for each type of cell. The rest is told the kind of cell by each call, and keeps
//! no pointer to it: the caller may be a shared library that is unloaded while the storage lives on.

mod bursts;
mod once;
mod pool;
mod roots;
mod segment;
mod shortcut;
mod spares;
mod stock;
mod tree;

use super::{sync, tuning};
use core::marker::PhantomData;
use core::sync::atomic::Ordering::SeqCst;
use segment::{CellKind, Segment, Span};
use shortcut::Pointer;
use tree::{Forest, Pin};

pub(crate) use once::OnceBox;
pub(crate) use segment::{Cell, Shape, Spot};
pub(crate) use shortcut::Shortcut;

/// Tickets fit in this many bits: nine years' worth at a billion a second.
pub(crate) const TICKET_BITS: u32 = 58;

pub(crate) const FIRST_TICKET: u64 = 1;

pub(crate) struct Storage<C: Cell> {
    array: Array,
    cells: PhantomData<*mut C>,
}

/// A storage without its type. Every call on one must name the same kind of cell.
struct Array {
    /// The first few cells, which are kept to the end and so need no pins. Null if there are none.
    first: *mut Segment,
    /// All the rest. Made on leaving the first segment, which keeps a short-lived array small.
    forest: OnceBox<Forest>,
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
    const KIND: &'static CellKind = &CellKind::of::<C>();

    #[inline]
    pub(crate) fn new(shape: Shape) -> Self {
        let first = match shape.first_len() {
            0 => core::ptr::null_mut(),
            len => Segment::allocate_for_good(Self::KIND, len),
        };
        Self { array: Array { first, forest: OnceBox::new(), shape }, cells: PhantomData }
    }

    /// Allocates all that `backlog` neighbouring cells can need, and keeps it.
    #[inline]
    pub(crate) fn preallocate(&mut self, backlog: usize) {
        self.array.preallocate(backlog, Self::KIND);
    }

    /// About what `preallocate` would take, or `None` if that is out of all reach.
    #[inline]
    pub(crate) fn preallocated_bytes(shape: Shape, backlog: usize) -> Option<usize> {
        Forest::preallocated_bytes(shape, Self::KIND, backlog)
    }

    /// A shortcut to the first segment.
    #[inline]
    pub(crate) fn shortcut(&self) -> Shortcut<C> {
        Shortcut::new(self.array.first_span())
    }

    /// Goes to a cell, by the shortcut if that leads there, and moves the shortcut on if not.
    ///
    /// # Safety
    /// The caller holds a share of the cell. `shortcut` came from this storage.
    #[inline(always)]
    pub(crate) unsafe fn find_by(&self, shortcut: &Shortcut<C>, ticket: u64) -> Spot<C> {
        // SAFETY: the caller's promise.
        unsafe { shortcut.follow(ticket).unwrap_or_else(|| self.search(Some(&shortcut.0), ticket)) }
    }

    /// Goes to a cell.
    ///
    /// # Safety
    /// The caller holds a share of the cell.
    #[inline]
    pub(crate) unsafe fn find(&self, ticket: u64) -> Spot<C> {
        // SAFETY: the caller's promise.
        unsafe { self.search(None, ticket) }
    }

    /// # Safety
    /// As for `find_by`.
    #[inline(always)]
    unsafe fn search(&self, shortcut: Option<&Pointer>, ticket: u64) -> Spot<C> {
        // SAFETY: the caller's promise, and its share keeps the segment alive.
        unsafe {
            let (segment, index) = self.array.search(shortcut, ticket, Self::KIND);
            Spot::new(segment, index)
        }
    }

    /// Gives up shares of cells in the spot's segment.
    ///
    /// # Safety
    /// The caller holds that many, above 0, and uses the spot no more unless it holds another or a
    /// pin. The spot came from this storage.
    #[inline(always)]
    pub(crate) unsafe fn release(&self, spot: Spot<C>, shares: usize) {
        let shares = shares as u8;
        // SAFETY: the shares keep the segment alive up to this step.
        if unsafe { (*spot.segment).node.unfinished.fetch_sub(shares, SeqCst) } == shares {
            // SAFETY: those were the last, which the first segment never comes to.
            unsafe { self.array.finish(spot.segment, Self::KIND) };
        }
    }

    /// Pins a cell's segment, making it if need be. `None` means that it is finished.
    #[inline]
    pub(crate) fn pin(&self, ticket: u64) -> Option<Pinned<'_, C>> {
        self.array.pin(ticket, true, Self::KIND).ok().map(|held| Pinned(held, PhantomData))
    }

    /// Pins a cell's segment if it exists. Allocates nothing.
    #[inline]
    pub(crate) fn pin_if_made(&self, ticket: u64) -> Result<Pinned<'_, C>, Missing> {
        self.array.pin(ticket, false, Self::KIND).map(|held| Pinned(held, PhantomData))
    }
}

impl<C: Cell> Drop for Storage<C> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: pins borrow the storage, so none is left, and this is its end.
        unsafe { self.array.free(Self::KIND) };
    }
}

impl Array {
    fn preallocate(&mut self, backlog: usize, kind: &CellKind) {
        self.forest.get_or_make(|| Forest::preallocated(self.shape, kind, backlog));
    }

    #[inline]
    fn first_span(&self) -> Span {
        let end = FIRST_TICKET + self.shape.first_len() as u64;
        Span { segment: self.first, start: FIRST_TICKET, end }
    }

    #[inline]
    fn forest(&self) -> &Forest {
        self.forest.get_or_make(move || Forest::new(self.shape))
    }

    /// A cell's segment, and its index there.
    ///
    /// # Safety
    /// The caller holds a share of the cell. `shortcut` came from this array.
    #[cold]
    #[inline(never)]
    unsafe fn search(
        &self,
        shortcut: Option<&Pointer>,
        ticket: u64,
        kind: &CellKind,
    ) -> (*mut Segment, u64) {
        let mut span = self.first_span();
        if ticket >= span.end {
            // SAFETY: the caller's promise.
            span = unsafe { self.forest().find(kind, ticket) };
        }
        if let Some(shortcut) = shortcut {
            shortcut.advance(span);
        }
        (span.segment, ticket - span.start)
    }

    /// # Safety
    /// The caller has just released the segment's last share.
    #[cold]
    #[inline(never)]
    unsafe fn finish(&self, segment: *mut Segment, kind: &CellKind) {
        // SAFETY: the caller's promise. Every segment that can finish came from the forest.
        unsafe { self.forest.get().unwrap_unchecked().finish(kind, segment.cast()) };
    }

    fn pin(&self, ticket: u64, may_make: bool, kind: &CellKind) -> Result<Held<'_>, Missing> {
        let span = self.first_span();
        if ticket < span.end {
            return Ok(Held { span, pin: None });
        }
        let forest = if may_make { Some(self.forest()) } else { self.forest.get() };
        let (span, pin) =
            forest.ok_or(Missing::UnmadeUpTo(u64::MAX))?.pin(kind, ticket, may_make)?;
        Ok(Held { span, pin: Some(pin) })
    }

    /// # Safety
    /// No pin is left, and the array is only dropped after this.
    #[inline(never)]
    unsafe fn free(&self, kind: &CellKind) {
        // SAFETY: the caller's promise. Nothing else frees the first segment.
        unsafe {
            if !self.first.is_null() {
                Segment::free(kind, self.first);
            }
            if let Some(forest) = self.forest.get() {
                forest.free_nodes(kind);
            }
        }
    }
}

struct Held<'a> {
    span: Span,
    /// The first segment needs none.
    pin: Option<Pin<'a>>,
}

/// A segment that stays allocated, and is not reused, while this lives.
pub(crate) struct Pinned<'a, C: Cell>(Held<'a>, PhantomData<*mut C>);

impl<C: Cell> Drop for Pinned<'_, C> {
    #[inline]
    fn drop(&mut self) {
        if let Some(pin) = &self.0.pin {
            // SAFETY: the pin ends here.
            unsafe { pin.release(Storage::<C>::KIND) };
        }
    }
}

impl<C: Cell> Pinned<'_, C> {
    /// The ticket after the segment's last.
    #[inline]
    pub(crate) fn end(&self) -> u64 {
        self.0.span.end
    }

    #[inline]
    pub(crate) fn spot(&self, ticket: u64) -> Spot<C> {
        let Span { segment, start, end } = self.0.span;
        assert!((start..end).contains(&ticket));
        // SAFETY: just checked, and pinned.
        unsafe { Spot::new(segment, ticket - start) }
    }

    #[inline]
    pub(crate) fn cell(&self, ticket: u64) -> &C {
        // SAFETY: the borrowed pin keeps the cell alive.
        unsafe { self.spot(ticket).cell() }
    }
}
