//! The shipped queue and channel, with the smallest tuning, on a model checker's primitives.
//!
//! The target that includes this supplies the checker as `crate::backend`. A checker runs all its
//! threads on one real thread, so the state of an execution lives in real thread-locals.

// Each checker uses its own part.
#![allow(dead_code, unused_imports, clippy::duplicate_mod)]
// Some limits are 0 here.
#![allow(clippy::absurd_extreme_comparisons)]

#[path = "../../../src/channel/mod.rs"]
pub mod channel;
#[path = "../../../src/queue/mod.rs"]
pub mod queue;
#[path = "../../../src/room.rs"]
mod room;
#[path = "../../../src/storage/mod.rs"]
mod storage;
#[path = "../../../src/unwind.rs"]
mod unwind;
#[path = "../../../src/wait/mod.rs"]
pub mod wait;
#[path = "../../../src/weighted/mod.rs"]
pub mod weighted;

#[path = "../channel_model.rs"]
mod channel_model;
#[path = "../linearize.rs"]
mod linearize;

pub mod atomic;
pub mod event;
pub mod execution;
pub mod heap;
pub mod history;
pub mod memory;
pub mod message;
pub mod parker;
mod peek;
pub mod polled;
pub mod rig;
mod search;
pub mod site;
pub mod sleep;
pub mod sync;
pub mod thread;
pub mod tuning;
pub mod wide;

pub use channel_model::Outcome;

/// How much further than the quick run to search, from `WFCHAN_MODEL_DEPTH`.
pub fn extra_depth() -> u32 {
    std::env::var("WFCHAN_MODEL_DEPTH").map_or(0, |depth| depth.parse().expect("a small number"))
}
