//! The interface of flume 0.12. Add `use wfchan::compat::flume;` wherever you name `flume`.
//!
//! Here, as in flume, `send` and `recv` block the thread, and `send_async` and `recv_async` are the
//! futures. The handles convert to and from the native ones at no cost, so a program can move to
//! the native interface one file at a time.
//!
//! ```
//! use wfchan::compat::flume;
//!
//! let (tx, rx) = flume::bounded(1);
//! std::thread::spawn(move || tx.send("hello"));
//!
//! let native: wfchan::Receiver<_> = rx.into();
//! assert_eq!(futures::executor::block_on(native.recv()), Ok("hello"));
//! ```
//!
//! A few behaviours differ from flume's. The [migration guide](crate::guides::migration#what-can-break) lists them.

pub mod r#async;
mod error;
mod inspect;
mod iter;
mod native;
mod receiver;
pub mod select;
mod sender;

pub use error::{
    RecvError, RecvTimeoutError, SendError, SendTimeoutError, TryRecvError, TrySendError,
};
pub use iter::{Drain, IntoIter, Iter, TryIter};
pub use receiver::Receiver;
pub use select::Selector;
pub use sender::{Sender, WeakSender};

/// Makes a channel that holds any number of messages, so that sending never waits.
///
/// ```
/// let (tx, rx) = wfchan::compat::flume::unbounded();
/// tx.send(1).unwrap();
/// assert_eq!(rx.recv(), Ok(1));
/// ```
pub fn unbounded<T>() -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = crate::unbounded();
    (sender.into(), receiver.into())
}

/// Makes a channel that holds at most `cap` messages. Capacity 0 is a [rendezvous](crate::bounded).
///
/// ```
/// let (tx, _rx) = wfchan::compat::flume::bounded(1);
/// assert!(tx.try_send(1).is_ok());
/// assert!(tx.try_send(2).is_err());
/// ```
pub fn bounded<T>(cap: usize) -> (Sender<T>, Receiver<T>) {
    let (sender, receiver) = crate::bounded(cap);
    (sender.into(), receiver.into())
}
