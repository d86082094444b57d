//! An async multi-producer multi-consumer channel on a wait-free queue.

mod channel;
pub mod compat;
pub mod queue;
mod sync;
mod tuning;

pub use channel::*;
