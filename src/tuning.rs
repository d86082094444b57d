//! Sizes and limits. None affects correctness: the tests also run with the smallest of each.

/// Fast-path attempts after the first, before an operation asks for help.
pub(crate) const PATIENCE: usize = 10;

/// Pauses that a dequeuer grants the enqueuer of its cell before giving the cell up.
pub(crate) const CELL_SPINS: usize = 32;

/// Pauses after meeting another thread at the same end of the queue. More would raise throughput
/// under contention, and lengthen the tail of a call by as much as the pause.
pub(crate) const CONTENTION_PAUSES: usize = 16;

/// Pauses in all that a send or receive spends retrying before it parks.
pub(crate) const RETRY_PAUSES: usize = 128;

/// Most pauses between two of those retries.
pub(crate) const RETRY_GAP: usize = 32;

/// Most cells in a segment. A power of two, 2 or more.
pub(crate) const SEGMENT_CELLS: usize = 64;

/// Large messages get fewer cells a segment, down to 2, to stay within this size.
pub(crate) const SEGMENT_BYTES: usize = 8 << 10;

/// Most cells in a queue's first segment, which is all that a short-lived channel needs.
pub(crate) const FIRST_SEGMENT_CELLS: usize = 8;

/// A branch of the segment tree has `1 << BRANCH_BITS` children.
pub(crate) const BRANCH_BITS: u32 = 3;

/// Most finished segments kept for reuse.
pub(crate) const SPARE_SEGMENTS: usize = 18;

/// Large segments are kept in smaller numbers, down to 2, to stay within this size.
pub(crate) const SPARE_BYTES: usize = 40 << 10;

/// Most finished branches kept for reuse.
pub(crate) const SPARE_BRANCHES: usize = 18;
