//! Divides the tickets into consecutive ranges, and gives each range to a *root*.
//!
//! There are two roots of each height. One of height 0 serves a single small segment, and one of
//! height `h` a tree of that height. Each new range goes to the lowest root that is free. So the
//! height follows the backlog and not the array's age, and a short backlog takes turns in two
//! segments. A stopped thread keeps a root from being free, and the others move up.

use super::once::OnceBox;
use super::segment::{Node, Shape};
use super::sync::{AtomicPtr, AtomicU64, AtomicUsize, note};
use super::tuning::BRANCH_BITS;
use super::{FIRST_TICKET, Missing, TICKET_BITS};
use core::ptr;
use core::sync::atomic::Ordering::{Release, SeqCst};

/// A root's state is the first ticket of its latest range, above one of these.
const FREE: u64 = 0;
const OPEN: u64 = 1;
/// All shares are released, but pins may remain.
const FINISHED: u64 = 2;
/// The same, and one thread is clearing it or seeing whether it may.
const RETIRING: u64 = 3;
const STATUS_BITS: u32 = 2;

fn status(state: u64) -> u64 {
    state % (1 << STATUS_BITS)
}

pub(super) struct Root {
    state: AtomicU64,
    /// Pins on `node`, and attempts at one.
    pins: AtomicUsize,
    pub(super) node: AtomicPtr<Node>,
}

impl Root {
    fn new() -> Self {
        let node = AtomicPtr::new(ptr::null_mut());
        Self { state: AtomicU64::new(FREE), pins: AtomicUsize::new(0), node }
    }

    /// Opens the root for the range that it was given, unless somebody has.
    fn open(&self, start: u64) {
        let state = self.state.load(SeqCst);
        if state >> STATUS_BITS < start {
            let _ = self.state.compare_exchange(state, start << STATUS_BITS | OPEN, SeqCst, SeqCst);
        }
    }

    /// Counts a pin, which the caller must take back with `unpin` even if this returns false: the
    /// root no longer has the range that began at `start`.
    pub(super) fn pin(&self, start: u64) -> bool {
        self.pins.fetch_add(1, SeqCst);
        self.state.load(SeqCst) == start << STATUS_BITS | OPEN
    }

    /// If this returns true, the caller must clear the node and call `free`.
    pub(super) fn unpin(&self) -> bool {
        self.pins.fetch_sub(1, SeqCst) == 1 && self.try_retire()
    }

    /// For whoever finished the node. Returns the same as `unpin`.
    pub(super) fn finish(&self) -> bool {
        // As a rule there is no pin, and then this one step both bars new ones and takes the root.
        self.state.fetch_add(RETIRING - OPEN, SeqCst);
        if self.pins.load(SeqCst) == 0 {
            return true;
        }
        // The last pin may go before it can see this, so look again.
        self.state.fetch_sub(RETIRING - FINISHED, SeqCst);
        self.try_retire()
    }

    fn try_retire(&self) -> bool {
        // The state first: pins that come after it is finished fail.
        let state = self.state.load(SeqCst);
        status(state) == FINISHED
            && self.pins.load(SeqCst) == 0
            && self.state.compare_exchange(state, state | RETIRING, SeqCst, SeqCst).is_ok()
    }

    pub(super) fn free(&self) {
        // Release: pairs with the load in `lowest_free`, which comes before any use of the node.
        self.state.store(self.state.load(SeqCst) - RETIRING + FREE, Release);
    }
}

/// The roots of one height, and the way to the taller ones.
struct Level {
    roots: [Root; 2],
    taller: OnceBox<Level>,
}

impl Level {
    fn new() -> Self {
        Self { roots: [Root::new(), Root::new()], taller: OnceBox::new() }
    }
}

/// A root, and the tickets that it was given.
#[derive(Clone, Copy)]
pub(super) struct Range<'a> {
    pub(super) root: &'a Root,
    pub(super) index: u8,
    pub(super) start: u64,
    pub(super) end: u64,
}

impl Range<'_> {
    pub(super) fn height(&self) -> u8 {
        self.index / 2
    }
}

const INDEX_BITS: u32 = u64::BITS - TICKET_BITS;

pub(super) struct Roots {
    /// The first ticket of the newest range, above the index of its root. It never recurs, so one CAS
    /// both ends a range and takes a root for the next.
    newest: AtomicU64,
    lowest: Level,
    pub(super) shape: Shape,
}

impl Roots {
    pub(super) fn new(shape: Shape) -> Self {
        let start = FIRST_TICKET + shape.first_len() as u64;
        Self { newest: AtomicU64::new(start << INDEX_BITS), lowest: Level::new(), shape }
    }

    /// How many tickets a node of this height has under it, unless it is a small segment.
    pub(super) fn tickets_under(shape: Shape, height: u8) -> u64 {
        (shape.full_len() as u64) << (u32::from(height) * BRANCH_BITS)
    }

    /// The root of this index, made if need be.
    pub(super) fn get(&self, index: u8) -> &Root {
        let taller = |level, _| Self::above(level);
        &(0..index / 2).fold(&self.lowest, taller).roots[usize::from(index % 2)]
    }

    fn above(level: &Level) -> &Level {
        level.taller.get_or_make(Level::new)
    }

    /// The roots that exist, in the order of their indices.
    pub(super) fn all(&self) -> impl Iterator<Item = &Root> {
        let mut level = Some(&self.lowest);
        let levels = (0..).map_while(move |height| {
            level = if height == 0 { level } else { level?.taller.get() };
            level
        });
        levels.flat_map(|level| &level.roots)
    }

    fn range<'a>(&self, root: &'a Root, index: u8, start: u64) -> Range<'a> {
        let len = match index / 2 {
            0 => self.shape.small_len(index) as u64,
            height => Self::tickets_under(self.shape, height),
        };
        Range { root, index, start, end: start + len }
    }

    pub(super) fn newest_height(&self) -> u8 {
        (self.newest.load(SeqCst) % (1 << INDEX_BITS) / 2) as u8
    }

    /// The range that has the ticket. It may have finished since, unless the caller holds a share.
    ///
    /// Each round brings the newest range closer to the ticket, and tickets are drawn in order.
    #[inline(always)]
    pub(super) fn locate(&self, ticket: u64, may_make: bool) -> Result<Range<'_>, Missing> {
        loop {
            let word = self.newest.load(SeqCst);
            let index = (word % (1 << INDEX_BITS)) as u8;
            let newest = self.range(self.get(index), index, word >> INDEX_BITS);
            // Before the word moves on, so that every earlier range can be found at its root.
            newest.root.open(newest.start);
            if ticket < newest.start {
                return self.locate_older(ticket, newest.start);
            } else if ticket < newest.end {
                return Ok(newest);
            } else if !may_make {
                return Err(Missing::UnmadeUpTo(u64::MAX));
            }
            let next = newest.end << INDEX_BITS | u64::from(self.lowest_free());
            let _ = self.newest.compare_exchange(word, next, SeqCst, SeqCst);
        }
    }

    #[inline(never)]
    fn locate_older(&self, ticket: u64, mut next_open: u64) -> Result<Range<'_>, Missing> {
        for (index, root) in (0..).zip(self.all()) {
            let state = root.state.load(SeqCst);
            if status(state) == OPEN {
                let range = self.range(root, index, state >> STATUS_BITS);
                if ticket < range.start {
                    next_open = next_open.min(range.start);
                } else if ticket < range.end {
                    return Ok(range);
                }
            }
        }
        note("range found finished");
        Err(Missing::FinishedUpTo(next_open))
    }

    /// A root stays free until `newest` changes. One that is tall enough never runs out of tickets,
    /// so the index fits its bits.
    fn lowest_free(&self) -> u8 {
        let (mut level, mut index) = (&self.lowest, 0);
        loop {
            for root in &level.roots {
                if status(root.state.load(SeqCst)) == FREE {
                    return index;
                }
                index += 1;
            }
            level = Self::above(level);
        }
    }
}
