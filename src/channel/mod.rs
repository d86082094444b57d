//! The channel on the queue: capacity, parking and closing.

mod cancel;
mod capacity;
mod coop;
mod error;
mod futures;
mod gate;
mod inspect;
mod permit;
mod receiver;
mod receiving;
mod rendezvous;
mod retry;
mod sender;
mod sending;
mod shared;
mod sink;
mod weak;

use super::{queue, sync, tuning};
use shared::Channel;

pub use error::{
    RecvError, RecvTimeoutError, SendError, SendTimeoutError, SinkError, TryRecvError, TrySendError,
};
pub use futures::{Closed, Recv, RecvMany, Reserve, ReserveOwned, Send};
pub use permit::{OwnedPermit, Permit};
pub use receiver::Receiver;
pub use sender::Sender;
pub use sink::SendSink;
pub use weak::{WeakReceiver, WeakSender};

#[allow(
    unused_imports,
    reason = "for `compat`, which tests that include this module leave out"
)]
pub(crate) use {
    coop::budgeted,
    gate::{Park, Role},
    receiving::Receiving,
    sending::{Reserving, Sending},
};

/// Makes an unbounded channel. The same as [`unbounded`], under the name that `std` uses.
///
/// ```
/// let (tx, rx) = wfchan::channel();
/// tx.try_send(1).unwrap();
/// assert_eq!(rx.try_recv(), Ok(1));
/// ```
pub fn channel<T>() -> (Sender<T>, Receiver<T>) {
    unbounded()
}

/// Makes a channel that holds any number of messages, so that sending never waits.
///
/// ```
/// let (tx, rx) = wfchan::unbounded();
/// for n in 0..1000 {
///     tx.try_send(n).unwrap();
/// }
/// assert_eq!(rx.len(), 1000);
/// ```
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    ends(Channel::new(None))
}

/// Makes a channel that holds at most `cap` messages. Memory is allocated as it is needed.
///
/// ```
/// let (tx, _rx) = wfchan::bounded(1);
/// assert!(tx.try_send('a').is_ok());
/// assert!(tx.try_send('b').unwrap_err().is_full());
/// ```
///
/// # Capacity 0
///
/// `bounded(0)` is a rendezvous: a send completes only once a receiver has come for it. The message
/// is committed when the two meet, whichever came first:
///
/// - A send that finds a receiver waiting completes at once. A blocked thread then has the message.
///   A future takes it when next polled; until then, or if it is cancelled, the message
///   counts in `len`, and any receiver that asks may take it.
/// - A send that has to wait leaves its message on offer. Once a receiver has taken it, it is
///   delivered, even if the send is cancelled before it is polled again.
///
/// The two sides meet under a short lock, so capacity 0 is not wait-free.
///
/// ```
/// let (tx, rx) = wfchan::bounded(0);
/// assert!(tx.try_send(1).unwrap_err().is_full());
///
/// let receiver = std::thread::spawn(move || rx.recv_blocking());
/// tx.send_blocking(2).unwrap();
/// assert_eq!(receiver.join().unwrap(), Ok(2));
/// ```
pub fn bounded<T>(cap: usize) -> (Sender<T>, Receiver<T>) {
    ends(Channel::new(Some(cap)))
}

fn ends<T>(channel: Channel<T>) -> (Sender<T>, Receiver<T>) {
    (Sender::counted(channel.clone()), Receiver::counted(channel))
}
