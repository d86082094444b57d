//! An async multi-producer multi-consumer channel on a wait-free queue.

mod channel;
pub mod queue;
mod sync;
mod tuning;

pub use channel::*;
