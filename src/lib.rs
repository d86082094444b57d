//! An async multi-producer multi-consumer channel on a wait-free queue.

mod channel;
pub mod compat;
#[cfg(doctest)]
mod compile_fail;
pub mod queue;
mod sync;
mod tuning;

pub use channel::*;
