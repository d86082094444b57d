//! An async multi-producer multi-consumer channel on a wait-free queue.
//!
//! A thread that is descheduled in the middle of a send or receive does not block the queue for
//! the others. The futures work on any executor, and the same handles serve plain threads.
//!
//! ```
//! # #[tokio::main] async fn main() {
//! let (tx, rx) = wfchan::bounded(16);
//! tokio::spawn(async move {
//!     for n in 1..=3 {
//!         tx.send(n).await.unwrap();
//!     }
//! });
//!
//! let mut sum = 0;
//! while let Ok(n) = rx.recv().await {
//!     sum += n;
//! }
//! assert_eq!(sum, 6);
//! # }
//! ```
//!
//! Make a channel with [`bounded`] or [`unbounded`]. Both [`Sender`] and [`Receiver`] can be cloned
//! or shared. Each message goes to exactly one receiver, first in, first out.
//!
//! The names are those of async-channel. [`compat::flume`] has flume's, and [`queue`] is the queue
//! alone, with no parking.
//!
//! # Closing
//!
//! A channel closes on [`close`](Sender::close), or when all its senders or all its receivers are
//! dropped. Sends then fail and return their message. Receivers get every message that was accepted,
//! and only then an error. When the last receiver is dropped, so are the queued messages.
//!
//! # Progress
//!
//! Above capacity 0, and while no call is parked, parking or waking another, receiving is wait-free,
//! and so is sending to an unbounded channel, apart from calls to the allocator. Taking a slot of a
//! bounded channel is lock-free, as is a thread's first call. A call that is under way holds its
//! slot: a send from before its message can be received, and a receive until it is about to return.
//!
//! A message or a free slot wakes one waiting future. If that future is kept but not polled, the others
//! wait for the next one, so drop a future that you no longer poll.
//!
//! Parking and waking take a lock, and so does meeting at capacity 0. Wakers run under the first of
//! those locks, so a waker must not panic, use the channel, or drop one of its handles or futures.
//!
//! # Cargo features
//!
//! - `tokio`, off by default: futures, streams and sinks take part in tokio's cooperative budget, so
//!   that a channel which is always ready cannot starve timers and other tasks. Blocking and `try_`
//!   calls stay out of it. As with tokio's own channels, another executor's `block_on` inside a tokio
//!   task hangs once the budget is spent; use the blocking calls there.

#![cfg_attr(target_os = "none", no_std)]
#![cfg_attr(
    any(target_os = "none", target_family = "wasm"),
    allow(dead_code, reason = "what serves only spinning, blocking or `compat`")
)]

extern crate alloc;

#[forbid(unsafe_code)]
mod channel;
#[cfg(not(target_os = "none"))]
#[forbid(unsafe_code)]
pub mod compat;
#[cfg(doctest)]
mod compile_fail;
pub mod queue;
mod storage;
#[forbid(unsafe_code)]
mod sync;
mod tuning;
#[forbid(unsafe_code)]
mod unwind;
mod wait;

pub use channel::*;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
