//! The methods that senders and receivers have in common.

use super::{Receiver, Sender};
use std::sync::atomic::Ordering::SeqCst;

/// `$end` is what the examples call a handle of this type.
macro_rules! common_methods {
    ($handle:ident, $end:literal) => {
        impl<T> $handle<T> {
            /// Closes the channel, and returns whether it was still open.
            ///
            /// Sends fail from now on. Messages that were accepted can still be received.
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded();
            /// tx.try_send(1).unwrap();
            #[doc = concat!("assert!(", $end, ".close());")]
            /// assert!(tx.try_send(2).is_err());
            /// assert_eq!(rx.try_recv(), Ok(1));
            /// ```
            pub fn close(&self) -> bool {
                self.channel.close()
            }

            /// Returns whether the channel is closed: by [`close`](Self::close), or because all
            /// senders or all receivers are gone.
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded::<u8>();
            /// tx.close();
            #[doc = concat!("assert!(", $end, ".is_closed());")]
            /// ```
            pub fn is_closed(&self) -> bool {
                self.channel.queue().is_closed()
            }

            /// Returns the number of messages in the channel: exact, unless a send or receive is
            /// under way on another thread.
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded();
            /// tx.try_send('a').unwrap();
            #[doc = concat!("assert_eq!(", $end, ".len(), 1);")]
            /// ```
            pub fn len(&self) -> usize {
                self.channel.len()
            }

            /// Returns whether [`len`](Self::len) is 0.
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded::<u8>();
            #[doc = concat!("assert!(", $end, ".is_empty());")]
            /// ```
            pub fn is_empty(&self) -> bool {
                self.len() == 0
            }

            /// Returns whether messages and permits take up the whole capacity. An unbounded channel
            /// is never full, and one of capacity 0 always is.
            ///
            /// ```
            /// let (tx, rx) = wfchan::bounded(1);
            /// tx.try_send('a').unwrap();
            #[doc = concat!("assert!(", $end, ".is_full());")]
            /// ```
            pub fn is_full(&self) -> bool {
                self.channel.is_full()
            }

            /// Returns the capacity, or `None` if the channel is unbounded.
            ///
            /// ```
            /// let (tx, rx) = wfchan::bounded::<u8>(5);
            #[doc = concat!("assert_eq!(", $end, ".capacity(), Some(5));")]
            /// ```
            pub fn capacity(&self) -> Option<usize> {
                self.channel.capacity()
            }

            /// Returns the number of senders, not counting weak ones.
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded::<u8>();
            /// let _second = tx.clone();
            #[doc = concat!("assert_eq!(", $end, ".sender_count(), 2);")]
            /// ```
            pub fn sender_count(&self) -> usize {
                self.channel.state().counts.senders.load(SeqCst)
            }

            /// Returns the number of receivers, not counting weak ones.
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded::<u8>();
            /// let _second = rx.clone();
            #[doc = concat!("assert_eq!(", $end, ".receiver_count(), 2);")]
            /// ```
            pub fn receiver_count(&self) -> usize {
                self.channel.state().counts.receivers.load(SeqCst)
            }

            /// Returns whether both handles belong to one channel.
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded::<u8>();
            #[doc = concat!("assert!(", $end, ".same_channel(&", $end, ".clone()));")]
            /// ```
            pub fn same_channel(&self, other: &Self) -> bool {
                self.channel.is(&other.channel)
            }
        }
    };
}

common_methods!(Sender, "tx");
common_methods!(Receiver, "rx");

/// Implements `Debug` as the type's bare name, with no bound on the message type.
macro_rules! opaque_debug {
    ($($name:ident $(<$lifetime:lifetime>)?),*) => {$(
        impl<T> std::fmt::Debug for $name<$($lifetime,)? T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_struct(stringify!($name)).finish_non_exhaustive()
            }
        }
    )*};
}

pub(super) use opaque_debug;

opaque_debug!(Sender, Receiver);
