//! An async channel for many senders and many receivers, in which a thread that is paused in the middle
//! of a call does not hold up the others.
//!
//! In other channels a call takes a lock, or leaves work half done that the next call must wait for. If the
//! system pauses that thread just then, every other thread on the channel waits until it runs again, which
//! can take many milliseconds. Here a call waits for a message or for room, but not for a lock.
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
//! Make a channel with [`bounded`], [`unbounded`] or a [`Builder`]. Clone the [`Sender`] and the
//! [`Receiver`], its *handles*, as you like. Each message goes to exactly one receiver, first in, first out.
//! The futures work on any executor.
//!
//! [`Sender::send`] is async even on an unbounded channel, and **sends nothing unless it is awaited**.
//!
//! # Threads with tasks
//!
//! The same handles serve plain threads. A call waits in one of four ways:
//!
//! | | send | receive |
//! |---|---|---|
//! | In a task | [`send`](Sender::send) | [`recv`](Receiver::recv) |
//! | In a task, until a timer or another future completes | [`send_until`](Sender::send_until) | [`recv_until`](Receiver::recv_until) |
//! | By blocking a thread, never in a task | [`send_blocking`](Sender::send_blocking), [`send_timeout`](Sender::send_timeout) | [`recv_blocking`](Receiver::recv_blocking), [`recv_timeout`](Receiver::recv_timeout) |
//! | Not at all | [`try_send`](Sender::try_send) | [`try_recv`](Receiver::try_recv) |
//!
//! ```
//! # #[tokio::main] async fn main() {
//! let (job_tx, jobs) = wfchan::bounded::<u64>(8);
//! let (result_tx, results) = wfchan::bounded(8);
//! std::thread::spawn(move || {
//!     for n in jobs.iter_blocking() {
//!         result_tx.send_blocking(n * n).unwrap();
//!     }
//! });
//!
//! job_tx.send(12).await.unwrap();
//! assert_eq!(results.recv().await, Ok(144));
//! # }
//! ```
//!
//! # Shutting down
//!
//! A channel closes when all its senders or all its receivers are dropped, or when any handle calls
//! [`close`](Sender::close). Sends then fail and return their message. Receivers still get every message
//! that was accepted, and only then an error. So to stop cleanly, close the channel and wait for the
//! workers:
//!
//! ```
//! # #[tokio::main] async fn main() {
//! let (tx, rx) = wfchan::bounded(8);
//! let worker = tokio::spawn(async move {
//!     let mut done = 0;
//!     while let Ok(_job) = rx.recv().await {
//!         done += 1;
//!     }
//!     done
//! });
//!
//! tx.send("first").await.unwrap();
//! tx.send("second").await.unwrap();
//! tx.close();
//! assert!(tx.send("too late").await.is_err());
//! assert_eq!(worker.await.unwrap(), 2);
//! # }
//! ```
//!
//! If the last receiver is dropped instead, the messages that are still queued are dropped with it.
//!
//! # The price
//!
//! A channel takes more memory than flume's, and the order among waiting calls is not strict. A channel of
//! capacity 0 does take a short lock, and the allocator and your executor's wakers may. A paused thread keeps
//! the messages and the room that its own call holds. No call may be made from a signal handler.
//!
//! # Guides
//!
//! These are in the folder `docs` of the crate's source.
//!
//! | page | what it answers |
//! |---|---|
//! | `migration.md` | How do I switch from flume, async-channel, tokio, std or crossbeam, and what can break? |
//! | `guarantees.md` | What does each call promise, and which waiting call goes first? |
//! | `performance.md` | How fast and how large is it, beside other channels? |
//! | `design.md` | How does it work? |
//!
//! The names here are those of async-channel. [`compat::flume`] has flume's, and [`queue`] is the queue
//! alone, with no waiting.
//!
//! # Cargo features
//!
//! All are off by default.
//!
//! - `tokio`: a task that keeps finding the channel ready is made to yield now and then, as with tokio's own
//!   channels, so that it cannot starve timers and other tasks. A future is then `Pending` although it could
//!   complete. **So of 1,000 calls of `tx.send(x).now_or_never()` in a task, 128 deliver and the rest drop
//!   their message**, and another executor's `block_on` there hangs. Any crate in a build can turn the
//!   feature on. Use `try_send` and the blocking calls for those, or exempt the channel with
//!   [`Builder::cooperative`].
//! - `direct-wakers`: makes a receive that has to wait cheaper, by about half the instructions for its
//!   message, and changes no behaviour. By default such a receive waits through event-listener, the crate
//!   that async-channel uses. With the feature it uses wfchan's own code, as sends do.
//! - `portable-atomic`: for targets without 64-bit atomics, where that crate emulates them with a lock or
//!   with interrupts off.
//!
//! On WebAssembly the blocking calls are absent. A target without an operating system needs only `alloc`,
//! and also lacks `compat`.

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
#[forbid(unsafe_code)]
mod room;
mod storage;
#[forbid(unsafe_code)]
mod sync;
mod tuning;
#[forbid(unsafe_code)]
mod unwind;
mod wait;
#[forbid(unsafe_code)]
pub mod weighted;

pub use channel::*;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(doctest)]
#[doc = include_str!("../docs/guarantees.md")]
struct Guarantees;
