//! [`wfchan`] with the interface of async-channel 1.

#![no_std]

// Only the original's names: any other could clash in a program that imports them all.
pub use wfchan::{
    Receiver, Recv, RecvError, Send, SendError, Sender, TryRecvError, TrySendError, WeakReceiver,
    WeakSender, bounded, unbounded,
};
