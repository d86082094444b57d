//! The shipped queue and channel, compiled with patience 0 and two cells a segment.

#![allow(dead_code, unused_imports, clippy::duplicate_mod, clippy::absurd_extreme_comparisons)]

#[path = "../../src/channel/mod.rs"]
pub mod channel;
#[path = "../../src/queue/mod.rs"]
pub mod queue;
#[path = "../../src/room.rs"]
mod room;
#[path = "../../src/storage/mod.rs"]
mod storage;
#[path = "../../src/unwind.rs"]
mod unwind;
#[path = "../../src/wait/mod.rs"]
mod wait;
#[path = "../../src/sync/mod.rs"]
mod sync;
#[path = "tiny_tuning.rs"]
mod tuning;

pub use channel::*;
