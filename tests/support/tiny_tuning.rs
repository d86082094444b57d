//! The smallest sizes and limits, under which the rare paths become the common ones.

#[path = "../../src/tuning.rs"]
#[allow(dead_code, clippy::duplicate_mod)]
mod shipped;

#[allow(unused_imports)]
pub(crate) use shipped::*;

pub(crate) const PATIENCE: usize = 0;
pub(crate) const CELL_SPINS: usize = 0;
pub(crate) const SEGMENT_CELLS: usize = 2;
pub(crate) const FIRST_SEGMENT_CELLS: usize = 1;
pub(crate) const BRANCH_BITS: u32 = 1;
pub(crate) const SPARE_SEGMENTS: usize = 1;
pub(crate) const SPARE_BRANCHES: usize = 1;
pub(crate) const CONTENTION_PAUSES: usize = 0;
pub(crate) const RETRY_PAUSES: usize = 1;
pub(crate) const RETRY_GAP: usize = 1;
