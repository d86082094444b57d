//! What waiters wait for.

/// Which side of a channel waits.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Receivers,
    Senders,
}

/// Messages for the receivers, and room for the senders. Both are called items.
pub(crate) trait Supply {
    /// How many items there are for this side, or `usize::MAX` once the channel is closed.
    fn available(&self, side: Side) -> usize;

    /// Those that this side knows of, without a look at the other side's cache line. It can be too few.
    fn known(&self, _: Side) -> usize {
        0
    }

    /// Whether a message that has been received will make room later, and so wake senders again.
    fn has_work_in_progress(&self) -> bool {
        false
    }
}
