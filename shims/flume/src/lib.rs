//! [`wfchan::compat::flume`] under the name of flume, for `[patch.crates-io]`.

// Only the original's names: any other could clash in a program that imports them all.
pub use wfchan::compat::flume::{
    Drain, IntoIter, Iter, Receiver, RecvError, RecvTimeoutError, SendError, SendTimeoutError,
    Sender, TryIter, TryRecvError, TrySendError, WeakSender, bounded, unbounded,
};

#[cfg(feature = "select")]
pub use select::Selector;

/// Futures, streams and sinks.
#[cfg(feature = "async")]
pub mod r#async {
    pub use wfchan::compat::flume::r#async::{RecvFut, RecvStream, SendFut, SendSink};
}

/// Blocking on several channels at once.
#[cfg(feature = "select")]
pub mod select {
    pub use wfchan::compat::flume::select::SelectError;

    #[cfg(not(feature = "eventual-fairness"))]
    pub use crate::in_order::Selector;
    #[cfg(feature = "eventual-fairness")]
    pub use wfchan::compat::flume::select::Selector;
}

#[cfg(all(feature = "select", not(feature = "eventual-fairness")))]
mod in_order;
