//! The segment in which one end of an array was last seen, shared by all who work at that end.

use super::segment::{Segment, Span, Spot};
use super::sync::{AtomicPtr, AtomicU64};
use core::marker::PhantomData;
use core::sync::atomic::Ordering::{Acquire, Release, SeqCst};

/// A label is a segment's first ticket, above this many bits for one less than its length.
const LEN_BITS: u32 = 6;

/// The label while the pointer changes. It matches no ticket, and is above every other label. If
/// the writer stops here the shortcut is out of use, which costs the others a search each time.
const CHANGING: u64 = u64::MAX << LEN_BITS;

/// A [`Pointer`] to cells of one type.
pub(crate) struct Shortcut<C>(pub(super) Pointer, PhantomData<fn(C) -> C>);

/// It may dangle. It is valid for whoever holds a share of a ticket that its label has.
pub(super) struct Pointer {
    /// Only rises, apart from `CHANGING`, so an unchanged label means an unchanged pointer.
    label: AtomicU64,
    segment: AtomicPtr<Segment>,
}

#[inline]
fn label(Span { start, end, .. }: Span) -> u64 {
    debug_assert!((1..=1 << LEN_BITS).contains(&(end - start)));
    (start << LEN_BITS) + (end - start - 1)
}

impl<C> Shortcut<C> {
    #[inline]
    pub(super) fn new(span: Span) -> Self {
        // An empty span gets ticket 0, which is never drawn.
        let label = AtomicU64::new(if span.start == span.end { 0 } else { label(span) });
        Self(Pointer { label, segment: AtomicPtr::new(span.segment) }, PhantomData)
    }

    /// # Safety
    /// The caller holds a share of the ticket's cell.
    #[inline(always)]
    pub(super) unsafe fn follow(&self, ticket: u64) -> Option<Spot<C>> {
        // Acquire, three times: pairs with the stores in `advance`. The label brings its pointer,
        // and a later pointer brings the change of label that came before it.
        let label = self.0.label.load(Acquire);
        let segment = self.0.segment.load(Acquire);
        let (index, last) = (ticket.wrapping_sub(label >> LEN_BITS), label % (1 << LEN_BITS));
        let leads_there = index <= last && self.0.label.load(Acquire) == label;
        // SAFETY: the segment has the ticket, so the caller's share keeps it alive.
        leads_there.then(|| unsafe { Spot::new(segment, index) })
    }
}

impl Pointer {
    /// One try at pointing to a later segment.
    #[inline]
    pub(super) fn advance(&self, span: Span) {
        let (old, new) = (self.label.load(SeqCst), label(span));
        if old < new && self.label.compare_exchange(old, CHANGING, SeqCst, SeqCst).is_ok() {
            // Release, twice: pairs with the loads in `follow`.
            self.segment.store(span.segment, Release);
            self.label.store(new, Release);
        }
    }
}
