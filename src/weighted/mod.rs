//! A channel that is bounded by the weight of its messages, such as their bytes, and knows when they have been
//! handled.
//!
//! There is one rule: **a send is admitted while the weight in use is below the limit.** So the weight stays
//! under the limit plus one message, any message can get through, and heavy and light senders wait alike.
//!
//! A receive gives a [`Held`] message, whose weight counts until it is dropped. The limit therefore covers
//! work in progress as well as the queue, and [`drained`](Sender::drained) tells when all work is done.
//!
//! ```
//! # #[tokio::main] async fn main() {
//! let (tx, rx) = wfchan::weighted::channel(1 << 20, Vec::<u8>::len);
//! tokio::spawn(async move {
//!     while let Ok(payload) = rx.recv().await {
//!         println!("storing {} bytes", payload.len());
//!     }
//! });
//!
//! for size in [10, 4 << 20, 300] {
//!     tx.send(vec![0; size]).await.unwrap();
//! }
//! tx.close();
//! tx.drained().await;
//! assert_eq!((tx.weight(), tx.total_received()), (0, 3));
//! # }
//! ```
//!
//! Order, closing, turns and the errors are as on any other channel of this crate. No call takes a lock.

mod budget;
mod futures;
mod gather;
mod held;
mod inspect;
mod receiver;
mod sender;
mod shared;

// The module, and not the function of that name.
use super::channel::{self};
use super::{queue, room, sync, tuning, unwind, wait};
use alloc::boxed::Box;

pub use futures::{Drained, Recv, RecvUntil, Send, SendUntil};
pub use gather::RecvManyUntil;
pub use held::Held;
pub use receiver::{Receiver, WeakReceiver};
pub use sender::{Sender, WeakSender};

/// Makes a channel that admits a send while the weight in use is below `limit`. A limit of 0 pauses the senders.
///
/// `weigh` is called once for each message, on the sender's thread, before the send waits. A message weighs at
/// least 1, whatever it returns, and no weight can [wrap the count](Sender::weight). If it panics, so does that
/// send, and the channel goes on working.
///
/// With `|_| 1` this is a queue of jobs that can be [resized](Sender::set_limit).
///
/// ```
/// let (tx, rx) = wfchan::weighted::channel(4, String::len);
/// tx.try_send("too heavy, but there is room".into()).unwrap();
/// assert!(tx.try_send("a".into()).unwrap_err().is_full());
///
/// drop(rx.try_recv());
/// assert!(tx.try_send("a".into()).is_ok());
/// ```
pub fn channel<T>(
    limit: usize,
    weigh: impl Fn(&T) -> usize + core::marker::Send + Sync + 'static,
) -> (Sender<T>, Receiver<T>) {
    let shared = sync::Arc::new(shared::Shared::new(limit, Box::new(weigh)));
    (Sender::counted(shared.clone()), Receiver::counted(shared))
}
