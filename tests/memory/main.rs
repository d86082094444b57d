//! What channels allocate and keep, by exact counts.

#[path = "../support/task.rs"]
mod task;
#[path = "../support/watchdog.rs"]
mod watchdog;

mod allocations;
mod footprint;
mod meter;
mod preallocated;
mod retention;
mod rig;
