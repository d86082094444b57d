//! The shipped source, with only `sync` replaced.

#![allow(dead_code, unused_imports, unused_macros)]

#[path = "../../src/channel/mod.rs"]
mod channel;
#[path = "../../src/queue/mod.rs"]
mod queue;
#[path = "../../src/room.rs"]
mod room;
#[path = "../../src/storage/mod.rs"]
mod storage;
#[path = "sync.rs"]
mod sync;
#[path = "../../src/tuning.rs"]
mod tuning;
#[path = "../../src/unwind.rs"]
mod unwind;
#[path = "../../src/wait/mod.rs"]
mod wait;

pub use channel::*;
