//! The tiny tuning, with the changes that suit the models alone.

#[path = "../tiny_tuning.rs"]
mod tiny;

pub(crate) use tiny::*;

pub(crate) const RUN_CELLS: usize = 2;
/// The fewest with which the oldest cells that a length looks at can be among the newest too.
pub(crate) const COUNTED_CELLS: u64 = 2;
pub(crate) const STALLED_CALLS: usize = 2;

// Two cells of a `Message`, as in the tiny tuning, and eight of a boxed one.
pub(crate) const SMALL_SEGMENT: (usize, usize) = (8, 256);
pub(crate) const FULL_SEGMENT: (usize, usize) = SMALL_SEGMENT;
