//! An async channel for many senders and many receivers, in which a call waits for a message or for room, but
//! not for a lock. So a thread that the system pauses in the middle of a call does not hold up the others.
//! The [guarantees](guides::guarantees#progress) say exactly how far that goes.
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
//! The names here are those of async-channel. [`compat::flume`] has flume's, [`weighted`] is a channel that is
//! bounded by bytes, and [`queue`] is the queue alone, with no waiting.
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
//! # Closing
//!
//! A channel closes when all its senders or all its receivers are dropped, or when any handle calls
//! [`close`](Sender::close). Sends then fail and return their message. Receivers still get every message
//! that was accepted, and only then an error.
//!
//! # Guides
//!
//! - [Recipes](guides::recipes): batches, priorities, metrics, a memory budget and a graceful shutdown.
//! - [Migration](guides::migration): from flume, async-channel, tokio, std or crossbeam, and what can break.
//! - [Guarantees](guides::guarantees): what each call promises, and which waiting call goes first.
//! - [Design](guides::design): how it works.
//!
//! # Cargo features
//!
//! All are off by default.
//!
//! - `tokio`: a task that keeps finding the channel ready is made to yield now and then, as with tokio's own
//!   channels, so that it cannot starve timers and other tasks. A future is then `Pending` although it could
//!   complete, which [can break some code](guides::migration#tokios-cooperative-budget).
//! - `direct-wakers`: makes a receive that has to wait cheaper, and changes no behaviour. It then keeps its waker
//!   itself, as a send does, and not in event-listener.
//! - `portable-atomic`: for targets without 64-bit atomics, where that crate emulates them with a lock or
//!   with interrupts off.
//!
//! Some [targets](guides::guarantees#targets), such as WebAssembly, lack some calls.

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
#[cfg(any(doc, doctest))]
pub mod guides;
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
