//! The tiny tuning, with two more limits that only a handful of threads can keep to.

#[path = "../tiny_tuning.rs"]
mod tiny;

pub(crate) use tiny::*;

pub(crate) const RUN_CELLS: usize = 2;
pub(crate) const STALLED_CALLS: usize = 2;
