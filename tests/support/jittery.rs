//! The shipped queue and channel with the tiny tuning, on atomics that now and then give up the
//! processor. On few cores, that is what makes real threads meet on the slow paths.

#![allow(dead_code, unused_imports, clippy::duplicate_mod, clippy::absurd_extreme_comparisons)]

#[path = "../../src/channel/mod.rs"]
pub mod channel;
#[path = "../../src/queue/mod.rs"]
pub mod queue;
#[path = "../../src/room.rs"]
mod room;
#[path = "../../src/storage/mod.rs"]
mod storage;
#[path = "jittery_sync.rs"]
mod sync;
#[path = "tiny_tuning.rs"]
mod tuning;
#[path = "../../src/unwind.rs"]
mod unwind;
#[path = "../../src/wait/mod.rs"]
mod wait;

pub use channel::*;
pub use sync::{interrupt, times_noted};
