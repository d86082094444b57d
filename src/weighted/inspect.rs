//! The methods that the handles have in common.

use super::channel::debug::opaque_debug;
use super::futures::Drained;
use super::queue::Precision;
use super::receiver::{Receiver, WeakReceiver};
use super::sender::{Sender, WeakSender};
use core::sync::atomic::Ordering::SeqCst;

/// What any handle can watch. `$end` makes one of this type for the examples.
macro_rules! gauges {
    ($handle:ident, $end:literal) => {
        impl<T> $handle<T> {
            /// Returns the limit.
            ///
            /// ```
            /// let (tx, rx) = wfchan::weighted::channel(10, |_: &char| 3);
            #[doc = concat!("assert_eq!(", $end, ".limit(), 10);")]
            /// ```
            pub fn limit(&self) -> usize {
                self.shared.budget.limit()
            }

            /// Returns the weight in use: that of the queued messages, and of those that are still [held](super::Held).
            ///
            /// It stops at `usize::MAX`. A message that would take the sum past `u64::MAX` counts, until it is
            /// dropped, only as much as was left below that. It still fills any limit up to 2⁶³ by itself.
            ///
            /// ```
            /// let (tx, rx) = wfchan::weighted::channel(10, |_: &char| 3);
            /// tx.try_send('a').unwrap();
            #[doc = concat!("assert_eq!(", $end, ".weight(), 3);")]
            /// ```
            pub fn weight(&self) -> usize {
                self.shared.weight()
            }

            /// Returns the number of messages that are queued: exact, unless a call is under way.
            ///
            /// ```
            /// let (tx, rx) = wfchan::weighted::channel(10, |_: &char| 3);
            /// tx.try_send('a').unwrap();
            #[doc = concat!("assert_eq!(", $end, ".len(), 1);")]
            /// ```
            pub fn len(&self) -> usize {
                self.shared.len(Precision::Length)
            }

            /// Returns whether [`len`](Self::len) is 0. If not, the next receive gets a message.
            ///
            /// ```
            /// let (tx, rx) = wfchan::weighted::channel(10, |_: &char| 3);
            #[doc = concat!("assert!(", $end, ".is_empty());")]
            /// ```
            pub fn is_empty(&self) -> bool {
                self.shared.len(Precision::Emptiness) == 0
            }

            /// Returns whether the channel is closed.
            ///
            /// ```
            /// let (tx, rx) = wfchan::weighted::channel(10, |_: &char| 3);
            /// tx.close();
            #[doc = concat!("assert!(", $end, ".is_closed());")]
            /// ```
            pub fn is_closed(&self) -> bool {
                self.shared.queue.is_closed()
            }

            /// Returns how many sends are waiting for room. One that has been woken counts until it has run.
            ///
            /// ```
            /// let (tx, rx) = wfchan::weighted::channel(10, |_: &char| 3);
            #[doc = concat!("assert_eq!(", $end, ".waiting_senders(), 0);")]
            /// ```
            pub fn waiting_senders(&self) -> usize {
                self.shared.lines().senders.waiters()
            }

            /// Returns how many receives and streams are waiting for a message.
            ///
            /// ```
            /// let (tx, rx) = wfchan::weighted::channel(10, |_: &char| 3);
            #[doc = concat!("assert_eq!(", $end, ".waiting_receivers(), 0);")]
            /// ```
            pub fn waiting_receivers(&self) -> usize {
                self.shared.lines().receivers.waiters()
            }

            /// Returns how many messages the channel has accepted, as [on any channel](super::channel::Sender::total_sent).
            ///
            /// ```
            /// let (tx, rx) = wfchan::weighted::channel(10, |_: &char| 3);
            /// tx.try_send('a').unwrap();
            #[doc = concat!("assert_eq!(", $end, ".total_sent(), 1);")]
            /// ```
            pub fn total_sent(&self) -> u64 {
                self.shared.queue.total_enqueued()
            }

            /// Returns how many messages have left the queue, whether or not they are still held.
            ///
            /// ```
            /// let (tx, rx) = wfchan::weighted::channel(10, |_: &char| 3);
            /// tx.try_send('a').unwrap();
            /// let _held = rx.try_recv();
            #[doc = concat!("assert_eq!(", $end, ".total_received(), 1);")]
            /// ```
            pub fn total_received(&self) -> u64 {
                self.shared.queue.total_dequeued()
            }
        }
    };
}

gauges!(Sender, "tx");
gauges!(Receiver, "rx");
gauges!(WeakSender, "tx.downgrade()");
gauges!(WeakReceiver, "rx.downgrade()");

/// The two handles of one side.
macro_rules! handles {
    ($handle:ident, $weak:ident, $side:ident, $end:literal) => {
        impl<T> $handle<T> {
            /// Closes the channel, and returns whether it was still open. Sends fail from now on, those that wait too.
            /// Messages that were accepted can still be received.
            ///
            /// ```
            /// let (tx, rx) = wfchan::weighted::channel(10, |_: &char| 3);
            #[doc = concat!("assert!(", $end, ".close());")]
            /// assert!(tx.try_send('a').unwrap_err().is_closed());
            /// ```
            pub fn close(&self) -> bool {
                self.shared.close()
            }

            /// Sets the limit, and returns at once. Raising it wakes the senders that fit. Lowering it keeps every
            /// message, and sends wait until the weight in use has fallen below it. So after `set_limit(0)` and
            /// [`drained`](Self::drained), no message is in the channel until the limit is raised.
            ///
            /// ```
            /// let (tx, rx) = wfchan::weighted::channel(10, |_: &char| 3);
            #[doc = concat!("", $end, ".set_limit(0);")]
            /// assert!(tx.try_send('a').unwrap_err().is_full());
            /// ```
            pub fn set_limit(&self, limit: usize) {
                self.shared.budget.set_limit(limit);
            }

            /// Waits until the weight in use is 0, so that all that was sent has been handled. After
            /// [`close`](Self::close), that is a graceful shutdown. While the channel is open, new sends can put it off.
            ///
            /// ```
            /// # futures::executor::block_on(async {
            /// let (tx, rx) = wfchan::weighted::channel(10, |_: &char| 3);
            /// tx.try_send('a').unwrap();
            /// let held = rx.try_recv();
            /// std::thread::spawn(move || drop(held));
            #[doc = concat!("", $end, ".drained().await;")]
            /// assert_eq!(tx.weight(), 0);
            /// # });
            /// ```
            ///
            /// # Cancel safety
            ///
            /// Cancel-safe: it changes nothing.
            pub fn drained(&self) -> Drained<'_> {
                Drained::new(&self.shared.budget)
            }

            /// Returns a handle that does not keep the channel open.
            ///
            /// ```
            /// let (tx, rx) = wfchan::weighted::channel(10, |_: &char| 3);
            #[doc = concat!("let weak = ", $end, ".downgrade();")]
            /// drop((tx, rx));
            /// assert!(weak.is_closed());
            /// ```
            pub fn downgrade(&self) -> $weak<T> {
                $weak { shared: self.shared.clone() }
            }
        }

        impl<T> $weak<T> {
            /// Returns a full handle, or `None` if the channel is closed.
            ///
            /// ```
            /// let (tx, rx) = wfchan::weighted::channel(10, |_: &char| 3);
            #[doc = concat!("let weak = ", $end, ".downgrade();")]
            /// assert!(weak.upgrade().is_some());
            /// tx.close();
            /// assert!(weak.upgrade().is_none());
            /// ```
            pub fn upgrade(&self) -> Option<$handle<T>> {
                let shared = self.shared.clone();
                (!self.is_closed() && shared.$side.revive()).then(|| $handle::counted(shared))
            }
        }

        impl<T> Clone for $handle<T> {
            fn clone(&self) -> Self {
                let shared = self.shared.clone();
                shared.$side.strong.fetch_add(1, SeqCst);
                Self::counted(shared)
            }
        }

        impl<T> Clone for $weak<T> {
            fn clone(&self) -> Self {
                Self { shared: self.shared.clone() }
            }
        }
    };
}

handles!(Sender, WeakSender, senders, "tx");
handles!(Receiver, WeakReceiver, receivers, "rx");

opaque_debug!(Sender, Receiver, WeakSender, WeakReceiver);
