//! The smallest sizes and limits, under which the rare paths become the common ones.

#[path = "../../src/tuning.rs"]
#[allow(dead_code, clippy::duplicate_mod)]
mod shipped;

#[allow(unused_imports)]
pub(crate) use shipped::*;

pub(crate) const PATIENCE: usize = 0;
pub(crate) const CELL_SPINS: usize = 0;
pub(crate) const CONTENTION_PAUSES: usize = 0;
pub(crate) const FIRST_SEGMENT: (usize, usize) = (1, shipped::FIRST_SEGMENT.1);
pub(crate) const SMALL_SEGMENT: (usize, usize) = (2, shipped::SMALL_SEGMENT.1);
pub(crate) const FULL_SEGMENT: (usize, usize) = (2, shipped::FULL_SEGMENT.1);
pub(crate) const LANE_SEGMENTS: (usize, usize) = (1, 2);
pub(crate) const BRANCH_BITS: u32 = 1;
pub(crate) const SPARE_SEGMENTS: (usize, usize) = (1, shipped::SPARE_SEGMENTS.1);
pub(crate) const SPARE_BRANCHES: usize = 1;
/// The fewest that have an order among them.
pub(crate) const SEATS: usize = 2;
pub(crate) const LOSSES: u8 = 1;
pub(crate) const LOOKS: (u16, u16) = (2, 8);
pub(crate) const NAPS: u16 = 2;
pub(crate) const SPIN_AFTER: u16 = 1;
/// One look, and so no reading of the clock.
pub(crate) const SPIN_NANOS: u64 = 2;
pub(crate) const SPIN_GAP: usize = 1;
