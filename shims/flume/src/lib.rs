//! [`wfchan::compat::flume`] under the name of flume, for `[patch.crates-io]`.

// Only the original's names: any other could clash in a program that imports them all.
pub use wfchan::compat::flume::{
    Drain, Receiver, RecvError, RecvTimeoutError, SendError, SendTimeoutError, Sender, TryIter,
    TryRecvError, TrySendError, WeakSender, bounded, unbounded,
};
#[cfg(not(target_family = "wasm"))]
pub use wfchan::compat::flume::{IntoIter, Iter};

#[cfg(all(feature = "select", not(target_family = "wasm")))]
pub use select::Selector;

/// Futures, streams and sinks.
#[cfg(feature = "async")]
pub mod r#async {
    pub use wfchan::compat::flume::r#async::{RecvFut, RecvStream, SendFut, SendSink};
}

/// Blocking on several channels at once.
#[cfg(all(feature = "select", not(target_family = "wasm")))]
pub mod select {
    pub use wfchan::compat::flume::select::{SelectError, Selector};
}
