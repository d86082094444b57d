//! The methods that the handles have in common.

use super::debug::opaque_debug;
use super::queue::Precision;
use super::wait::Side;
use super::{Receiver, Sender, WeakReceiver, WeakSender};
use core::sync::atomic::Ordering::SeqCst;

/// What any handle can watch. `$end` makes one of this type for the examples.
macro_rules! gauges {
    ($handle:ident, $path:tt, $side:ident, $end:literal) => {
        impl<T> $handle<T> {
            /// Returns whether the channel is closed: by [`close`](Sender::close), or because all
            /// senders or all receivers are gone.
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded::<u8>();
            /// tx.close();
            #[doc = concat!("assert!(", $end, ".is_closed());")]
            /// ```
            pub fn is_closed(&self) -> bool {
                self.$path.is_closed()
            }

            /// Returns the number of messages in the channel: exact, unless a send or receive is
            /// under way on another thread. For a sender, a message counts until its slot is free. So if this is
            /// below the capacity, the only sender has room, permits aside.
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded();
            /// tx.try_send('a').unwrap();
            #[doc = concat!("assert_eq!(", $end, ".len(), 1);")]
            /// ```
            pub fn len(&self) -> usize {
                self.$path.len(Side::$side, Precision::Length)
            }

            /// Returns whether [`len`](Self::len) is 0. If not, the next receive gets a message.
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded::<u8>();
            #[doc = concat!("assert!(", $end, ".is_empty());")]
            /// ```
            pub fn is_empty(&self) -> bool {
                self.$path.len(Side::$side, Precision::Emptiness) == 0
            }

            /// Returns the capacity, or `None` if the channel is unbounded.
            ///
            /// ```
            /// let (tx, rx) = wfchan::bounded::<u8>(5);
            #[doc = concat!("assert_eq!(", $end, ".capacity(), Some(5));")]
            /// ```
            pub fn capacity(&self) -> Option<usize> {
                self.$path.capacity()
            }

            /// Returns how many sends, reservations and sinks are waiting for room, as a measure of
            /// back-pressure. One that has been woken counts until it has run.
            ///
            /// It takes constant time, and is exact unless a call is under way.
            ///
            /// ```
            /// # use futures::FutureExt;
            /// let (tx, rx) = wfchan::bounded(1);
            /// tx.try_send(1).unwrap();
            /// let mut second = tx.send(2);
            /// assert!((&mut second).now_or_never().is_none());
            #[doc = concat!("assert_eq!(", $end, ".waiting_senders(), 1);")]
            /// ```
            pub fn waiting_senders(&self) -> usize {
                self.$path.waiting().0
            }

            /// Returns how many receives and streams are waiting for a message, counted as in
            /// [`waiting_senders`](Self::waiting_senders).
            ///
            /// ```
            /// # use futures::FutureExt;
            /// let (tx, rx) = wfchan::unbounded::<u8>();
            /// let mut first = rx.recv();
            /// assert!((&mut first).now_or_never().is_none());
            #[doc = concat!("assert_eq!(", $end, ".waiting_receivers(), 1);")]
            /// ```
            pub fn waiting_receivers(&self) -> usize {
                self.$path.waiting().1
            }

            /// Returns how many messages the channel has accepted since it was made. It never falls, and is exact
            /// unless a call is under way. Sends do no work to keep it, so reading it takes a look at each
            /// queued message that is new since the last reading.
            ///
            /// ```
            /// let (tx, rx) = wfchan::bounded(1);
            /// let _ = (tx.try_send('a'), tx.try_send('b'), rx.try_recv());
            #[doc = concat!("assert_eq!(", $end, ".total_sent(), 1);")]
            /// ```
            pub fn total_sent(&self) -> u64 {
                self.$path.total_sent()
            }

            /// Returns how many messages have left the channel, counting those that `force_send` displaced or
            /// the last receiver dropped. It never falls, and is exact unless a call is under way. A
            /// [`total_sent`](Self::total_sent) that is read after it is never lower.
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded();
            /// let _ = (tx.try_send('a'), tx.try_send('b'), rx.try_recv());
            #[doc = concat!("assert_eq!(", $end, ".total_received(), 1);")]
            /// ```
            pub fn total_received(&self) -> u64 {
                self.$path.total_received()
            }
        }
    };
}

gauges!(Sender, channel, Senders, "tx");
gauges!(Receiver, channel, Receivers, "rx");
gauges!(WeakSender, 0, Senders, "tx.downgrade()");
gauges!(WeakReceiver, 0, Receivers, "rx.downgrade()");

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

            /// Returns whether messages and permits take up the whole capacity. An unbounded channel
            /// is never full, and one of capacity 0 always is.
            ///
            /// ```
            /// let (tx, rx) = wfchan::bounded(1);
            /// tx.try_send('a').unwrap();
            #[doc = concat!("assert!(", $end, ".is_full());")]
            /// ```
            pub fn is_full(&self) -> bool {
                self.free_slots() == Some(0)
            }

            /// Returns how many more messages there is room for now, or `None` if the channel is
            /// unbounded. tokio calls this `capacity`.
            ///
            /// ```
            /// let (tx, rx) = wfchan::bounded(5);
            /// tx.try_send('a').unwrap();
            #[doc = concat!("assert_eq!(", $end, ".free_slots(), Some(4));")]
            /// ```
            pub fn free_slots(&self) -> Option<usize> {
                self.channel.free_slots()
            }

            /// Returns the number of senders, not counting weak ones.
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded::<u8>();
            /// let _second = tx.clone();
            #[doc = concat!("assert_eq!(", $end, ".sender_count(), 2);")]
            /// ```
            pub fn sender_count(&self) -> usize {
                self.channel.senders.strong.load(SeqCst)
            }

            /// Returns the number of receivers, not counting weak ones.
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded::<u8>();
            /// let _second = rx.clone();
            #[doc = concat!("assert_eq!(", $end, ".receiver_count(), 2);")]
            /// ```
            pub fn receiver_count(&self) -> usize {
                self.channel.receivers.strong.load(SeqCst)
            }

            /// Returns the number of weak senders.
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded::<u8>();
            /// let _weak = tx.downgrade();
            #[doc = concat!("assert_eq!(", $end, ".sender_weak_count(), 1);")]
            /// ```
            pub fn sender_weak_count(&self) -> usize {
                self.channel.senders.weak.load(SeqCst)
            }

            /// Returns the number of weak receivers.
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded::<u8>();
            /// let _weak = rx.downgrade();
            #[doc = concat!("assert_eq!(", $end, ".receiver_weak_count(), 1);")]
            /// ```
            pub fn receiver_weak_count(&self) -> usize {
                self.channel.receivers.weak.load(SeqCst)
            }

            /// Returns whether both handles belong to one channel.
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded::<u8>();
            #[doc = concat!("assert!(", $end, ".same_channel(&", $end, ".clone()));")]
            /// ```
            pub fn same_channel(&self, other: &Self) -> bool {
                core::ptr::eq(&*self.channel, &*other.channel)
            }
        }
    };
}

common_methods!(Sender, "tx");
common_methods!(Receiver, "rx");

/// tokio's names for the counts of a handle's own side. `$value` makes a handle for the examples.
macro_rules! own_counts {
    ($handle:ident, $path:tt, $side:ident, $value:literal, $weak:literal) => {
        impl<T> $handle<T> {
            #[doc = concat!("Returns the number of ", stringify!($side), ", not counting weak ones.")]
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded::<u8>();
            #[doc = concat!("assert_eq!(", $value, ".strong_count(), 1);")]
            /// ```
            pub fn strong_count(&self) -> usize {
                self.$path.$side.strong.load(SeqCst)
            }

            #[doc = concat!("Returns the number of weak ", stringify!($side), ".")]
            ///
            /// ```
            /// let (tx, rx) = wfchan::unbounded::<u8>();
            #[doc = concat!("assert_eq!(", $value, ".weak_count(), ", $weak, ");")]
            /// ```
            pub fn weak_count(&self) -> usize {
                self.$path.$side.weak.load(SeqCst)
            }
        }
    };
}

own_counts!(Sender, channel, senders, "tx", 0);
own_counts!(WeakSender, 0, senders, "tx.downgrade()", 1);
own_counts!(WeakReceiver, 0, receivers, "rx.downgrade()", 1);

impl<T> Receiver<T> {
    /// The same as [`sender_count`](Self::sender_count), under tokio's name.
    ///
    /// ```
    /// let (_tx, rx) = wfchan::unbounded::<u8>();
    /// assert_eq!(rx.sender_strong_count(), 1);
    /// ```
    pub fn sender_strong_count(&self) -> usize {
        self.sender_count()
    }
}

opaque_debug!(Sender, Receiver);
