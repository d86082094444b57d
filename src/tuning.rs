//! Sizes and limits. None affects correctness: the tests also run with the smallest of each.

/// So many unused words, which keep what different cores write on different cache lines.
pub(crate) struct Gap<const WORDS: usize>(#[allow(dead_code)] core::mem::MaybeUninit<[u64; WORDS]>);

impl<const WORDS: usize> Gap<WORDS> {
    pub(crate) const NEW: Self = Self(core::mem::MaybeUninit::uninit());
}

// The queue

/// Fast-path attempts after the first, before an operation asks for help.
pub(crate) const PATIENCE: usize = 10;

/// Pauses that a dequeuer grants the enqueuer of its cell before giving the cell up.
pub(crate) const CELL_SPINS: usize = 32;

/// Pauses after meeting another dequeuer. More would raise throughput
/// under contention, and lengthen the tail of a call by as much as the pause.
pub(crate) const CONTENTION_PAUSES: usize = 6;

/// Most tickets that a batch draws in one step. A stopped thread keeps the segments of them all.
pub(crate) const RUN_CELLS: usize = 64;

/// A length counts no enqueue that is under way among this many of the oldest values, or twice as many of the newest.
pub(crate) const COUNTED_CELLS: u64 = 32;

// Storage. Each pair is a power of two of cells, and the bytes within which large cells must stay.

/// A queue's first segment, which is all that a short-lived channel needs.
pub(crate) const FIRST_SEGMENT: (usize, usize) = (4, 320);

/// The next. While the backlog is short, it takes turns with one of full size.
pub(crate) const SMALL_SEGMENT: (usize, usize) = (16, 1100);

/// All the others.
pub(crate) const FULL_SEGMENT: (usize, usize) = (64, 4400);

/// Cells in the small and the full segments of a lane of waiters.
pub(crate) const LANE_SEGMENTS: (usize, usize) = (8, 8);

/// A branch of a segment tree has `1 << BRANCH_BITS` children.
pub(crate) const BRANCH_BITS: u32 = 3;

/// Most finished segments kept for reuse, and their most bytes.
pub(crate) const SPARE_SEGMENTS: (usize, usize) = (18, 40 << 10);

/// Most finished branches kept for reuse: two ways down a tree of height 7.
pub(crate) const SPARE_BRANCHES: usize = 14;

/// Calls that may be stopped, or on the slow path, at once before preallocated memory runs out.
pub(crate) const STALLED_CALLS: usize = 16;

/// Most empty boxes that a channel of capacity 0 keeps for the messages to come.
pub(crate) const SPARE_PARCELS: usize = 18;

// Waiting

/// Waiters of one side that need no lane. While no more than this many wait, a free slot wakes every sink.
pub(crate) const SEATS: usize = 10;

/// Wake-ups that a receiver loses before it claims its turn.
pub(crate) const LOSSES: u8 = 4;

/// How often tasks look again before an order lapses: at first, and at most. Each is a power of two.
pub(crate) const LOOKS: (u16, u16) = (16, 4096);

/// The same for threads, which nap in between.
pub(crate) const NAPS: u16 = 8;

/// Sends on a weighted channel that may be passing room on at once, inside each other's wakers or not.
pub(crate) const NESTED_WAKE_UPS: usize = 16;

// Spinning

/// Waits in a row on one channel before a thread tries spinning there.
pub(crate) const SPIN_AFTER: u16 = 8;

/// Most waits between two such tries, while they keep failing.
pub(crate) const SPIN_BACKOFF: u16 = 2048;

/// Spins after which a task parks all the same.
pub(crate) const SPINS_A_TURN: u16 = 8;

/// The longest that one wait spins.
pub(crate) const SPIN_NANOS: u64 = 8_000;

/// Most pauses between two looks at a stream of messages.
pub(crate) const SPIN_GAP: usize = 32;
