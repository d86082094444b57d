//! What users can count on from a channel that is bounded by weight.

#[allow(dead_code)]
#[path = "../behaviour/executors.rs"]
mod executors;
#[allow(dead_code)]
#[path = "../behaviour/hooks.rs"]
mod hooks;
#[path = "../behaviour/rival.rs"]
mod rival;
#[path = "../support/task.rs"]
mod task;
#[path = "../behaviour/tracked.rs"]
mod tracked;
#[path = "../support/watchdog.rs"]
mod watchdog;

mod rig;

mod admission;
mod auto_traits;
mod batches;
mod closing;
mod coop;
mod crowds;
mod drained;
mod fairness;
mod handles;
mod held;
mod limits;
mod messages;
mod threads;
mod wakers;
mod waking;
