//! The methods that handles, futures, sinks and streams have in common.

use super::r#async::{RecvFut, RecvStream, SendFut, SendSink};
use super::{Receiver, Selector, Sender, WeakSender};
use std::fmt;

impl<T> crate::Sender<T> {
    fn is_full_in_turn(&self) -> bool {
        self.is_full() || !self.channel.may_send_in_turn()
    }
}

impl<T> crate::Receiver<T> {
    /// A receiver that finds the channel full expects a message.
    fn is_full_in_turn(&self) -> bool {
        self.is_full()
    }
}

/// `$path` leads to the native handle, and `$value` is how the examples make a value of the type.
macro_rules! channel_state {
    ($type:ty, $($path:ident).+, $value:literal) => {
        impl<T> $type {
            /// Returns whether all senders or all receivers are gone, or a native handle has closed
            /// the channel.
            ///
            /// ```
            /// let (tx, rx) = wfchan::compat::flume::unbounded::<u8>();
            #[doc = concat!("assert!(!", $value, ".is_disconnected());")]
            /// ```
            pub fn is_disconnected(&self) -> bool {
                self.$($path).+.is_closed()
            }

            /// Returns the number of messages in the channel: exact, unless a send or receive is
            /// under way on another thread.
            ///
            /// ```
            /// let (tx, rx) = wfchan::compat::flume::unbounded();
            /// tx.send(1).unwrap();
            #[doc = concat!("assert_eq!(", $value, ".len(), 1);")]
            /// ```
            pub fn len(&self) -> usize {
                self.$($path).+.len()
            }

            /// Returns whether [`len`](Self::len) is 0.
            ///
            /// ```
            /// let (tx, rx) = wfchan::compat::flume::unbounded::<u8>();
            #[doc = concat!("assert!(", $value, ".is_empty());")]
            /// ```
            pub fn is_empty(&self) -> bool {
                self.$($path).+.is_empty()
            }

            /// Returns whether the whole capacity is in use. On the sending side, a slot that `try_send` would
            /// leave to a waiting sender counts as in use. A channel of capacity 0 is always full.
            ///
            /// ```
            /// let (tx, rx) = wfchan::compat::flume::bounded(1);
            /// tx.send(1).unwrap();
            #[doc = concat!("assert!(", $value, ".is_full());")]
            /// ```
            pub fn is_full(&self) -> bool {
                self.$($path).+.is_full_in_turn()
            }

            /// Returns the capacity, or `None` if the channel is unbounded.
            ///
            /// ```
            /// let (tx, rx) = wfchan::compat::flume::bounded::<u8>(5);
            #[doc = concat!("assert_eq!(", $value, ".capacity(), Some(5));")]
            /// ```
            pub fn capacity(&self) -> Option<usize> {
                self.$($path).+.capacity()
            }
        }
    };
}

channel_state!(Sender<T>, native, "tx");
channel_state!(Receiver<T>, native, "rx");
channel_state!(SendFut<'_, T>, sender.native, "tx.send_async(2)");
channel_state!(SendSink<'_, T>, future.sender.native, "tx.sink()");
channel_state!(RecvFut<'_, T>, receiver.native, "rx.recv_async()");
channel_state!(RecvStream<'_, T>, future.receiver.native, "rx.stream()");

/// Takes the same arguments as `channel_state`.
macro_rules! same_channel {
    ($type:ty, $($path:ident).+, $value:literal) => {
        impl<T> $type {
            /// Returns whether both belong to one channel.
            ///
            /// ```
            /// let (tx, rx) = wfchan::compat::flume::unbounded::<u8>();
            #[doc = concat!("assert!(", $value, ".same_channel(&", $value, ".clone()));")]
            /// ```
            pub fn same_channel(&self, other: &Self) -> bool {
                self.$($path).+.same_channel(&other.$($path).+)
            }
        }
    };
}

same_channel!(Sender<T>, native, "tx");
same_channel!(Receiver<T>, native, "rx");
same_channel!(SendSink<'_, T>, future.sender, "tx.sink()");
same_channel!(RecvStream<'_, T>, future.receiver, "rx.stream()");

macro_rules! handle_counts {
    ($type:ty, $value:literal) => {
        impl<T> $type {
            /// Returns how many senders there are, native ones included and weak ones not.
            ///
            /// ```
            /// let (tx, rx) = wfchan::compat::flume::unbounded::<u8>();
            /// let _native = wfchan::Sender::from(tx.clone());
            #[doc = concat!("assert_eq!(", $value, ".sender_count(), 2);")]
            /// ```
            pub fn sender_count(&self) -> usize {
                self.native.sender_count()
            }

            /// Returns how many receivers there are, native ones included and weak ones not.
            ///
            /// ```
            /// let (tx, rx) = wfchan::compat::flume::unbounded::<u8>();
            /// let _native = wfchan::Receiver::from(rx.clone());
            #[doc = concat!("assert_eq!(", $value, ".receiver_count(), 2);")]
            /// ```
            pub fn receiver_count(&self) -> usize {
                self.native.receiver_count()
            }
        }
    };
}

handle_counts!(Sender<T>, "tx");
handle_counts!(Receiver<T>, "rx");

/// Unlike the native types, these print no `{ .. }` after the name.
macro_rules! debug_as_name {
    ($($name:ident $(<$lifetime:lifetime>)?),*) => {$(
        impl<T> fmt::Debug for $name<$($lifetime,)? T> {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(stringify!($name))
            }
        }
    )*};
}

debug_as_name!(Sender, WeakSender, Receiver, Selector<'_>);
debug_as_name!(SendFut<'_>, SendSink<'_>, RecvFut<'_>, RecvStream<'_>);
