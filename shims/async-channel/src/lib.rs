//! [`wfchan`] under the name of async-channel, for `[patch.crates-io]`.

#![no_std]

// Only the original's names: any other could clash in a program that imports them all.
pub use wfchan::{
    Closed, Receiver, Recv, RecvError, Send, SendError, Sender, TryRecvError, TrySendError,
    WeakReceiver, WeakSender, bounded, unbounded,
};
