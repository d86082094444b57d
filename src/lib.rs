//! An async multi-producer multi-consumer channel on a wait-free queue.
//!
//! A thread that is descheduled in the middle of a send or receive does not block the
//! others. The futures work on any executor, and the same handles serve plain threads.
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
//! Make a channel with [`bounded`], [`unbounded`] or a [`Builder`]. Both [`Sender`] and [`Receiver`]
//! can be cloned or shared. Each message goes to exactly one receiver, first in, first out.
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
//! Above capacity 0 no call waits for another thread, apart from the allocator and wakers. The queue is
//! wait-free. Taking a slot of a bounded channel, parking and waking are lock-free. A thread that stops
//! keeps only the slots, messages and wake-ups of its own call. Capacity 0 takes a short lock.
//!
//! Waiters are woken in order. A newcomer may overtake one a few times, and then calls that can wait
//! yield to it. A future that is kept but not polled can hold one wake-up, so drop one that you no longer
//! poll. A waker may use the channel, drop its task or panic. No call may be made from a signal handler.
//!
//! # Targets
//!
//! On WebAssembly the blocking and timed calls are absent. A target without an operating system needs
//! only `alloc`, and also lacks `compat`.
//!
//! # Cargo features
//!
//! - `tokio`: futures, streams and sinks take part in tokio's cooperative budget, so that a channel which
//!   is always ready cannot starve timers and other tasks. Blocking and `try_` calls stay out of it. Once
//!   a task has spent its budget, a future is `Pending` although it could complete. **So of 1,000 calls of
//!   `tx.send(x).now_or_never()` in a task, 128 deliver and the rest drop their message**, and another
//!   executor's `block_on` there hangs. Any crate in a build can turn the feature on. Use `try_send` and
//!   the blocking calls for those, or exempt the channel with [`Builder::cooperative`].
//! - `portable-atomic`: for targets without 64-bit atomics, where that crate emulates them with a lock or
//!   with interrupts off.

#![cfg_attr(target_os = "none", no_std)]
#![cfg_attr(
    any(target_os = "none", target_family = "wasm"),
    allow(dead_code, reason = "what serves only spinning, blocking or `compat`")
)]

extern crate alloc;

#[deny(unsafe_code)]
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
