//! The segment in which one end of an array was last seen, shared by all who work at that end.

use super::segment::{Cell, Segment, Span, Spot};
use super::sync::{AtomicPtr, AtomicU64};
use core::sync::atomic::Ordering::{Acquire, Release, SeqCst};

/// A label is a segment's first ticket, above this many bits for one less than its length.
const LEN_BITS: u32 = 6;

/// The label while the pointer changes. It matches no ticket, and is above every other label. If
/// the writer stops here the shortcut is out of use, which costs the others a search each time.
const CHANGING: u64 = u64::MAX << LEN_BITS;

/// The pointer may dangle. It is valid for whoever holds a share of a ticket that its label has.
pub(crate) struct Shortcut<C> {
    /// Only rises, apart from `CHANGING`, so an unchanged label means an unchanged pointer.
    label: AtomicU64,
    segment: AtomicPtr<Segment<C>>,
}

#[inline]
fn label(start: u64, len: usize) -> u64 {
    debug_assert!(len <= 1 << LEN_BITS);
    // An empty span gets ticket 0, which is never drawn.
    if len == 0 { 0 } else { start << LEN_BITS | (len as u64 - 1) }
}

impl<C: Cell> Shortcut<C> {
    #[inline]
    pub(super) fn new(segment: *mut Segment<C>, start: u64, len: usize) -> Self {
        Self { label: AtomicU64::new(label(start, len)), segment: AtomicPtr::new(segment) }
    }

    /// # Safety
    /// The caller holds a share of the ticket's cell.
    #[inline(always)]
    pub(super) unsafe fn follow(&self, ticket: u64) -> Option<Spot<C>> {
        // Acquire, three times: pairs with the stores in `advance`. The label brings its pointer,
        // and a later pointer brings the change of label that came before it.
        let label = self.label.load(Acquire);
        let segment = self.segment.load(Acquire);
        let (start, last) = (label >> LEN_BITS, label % (1 << LEN_BITS));
        let leads_there = ticket.wrapping_sub(start) <= last && self.label.load(Acquire) == label;
        // SAFETY: the segment has the ticket, so the caller's share keeps it alive.
        leads_there.then(|| unsafe { Span { segment, start, len: last as usize + 1 }.spot(ticket) })
    }

    /// One try at pointing to a later segment.
    pub(super) fn advance(&self, span: Span<C>) {
        let (old, new) = (self.label.load(SeqCst), label(span.start, span.len));
        if old < new && self.label.compare_exchange(old, CHANGING, SeqCst, SeqCst).is_ok() {
            // Release, twice: pairs with the loads in `follow`.
            self.segment.store(span.segment, Release);
            self.label.store(new, Release);
        }
    }
}
