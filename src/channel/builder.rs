//! Making channels.

use super::shared::{Channel, Options};
use super::{Receiver, Sender};

/// Makes a channel with options. [`bounded`] and [`unbounded`] use the defaults.
///
/// ```
/// let (tx, rx) = wfchan::Builder::new().preallocate(true).spin(false).bounded(256);
/// tx.try_send(0.5_f32).unwrap();
/// assert_eq!(rx.try_recv(), Ok(0.5));
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use = "a builder does nothing until `bounded` or `unbounded` is called"]
pub struct Builder {
    preallocate: bool,
    spin: bool,
    cooperative: bool,
}

impl Builder {
    /// Returns the defaults.
    ///
    /// ```
    /// let (tx, _rx) = wfchan::Builder::new().bounded::<u8>(4);
    /// assert_eq!(tx.capacity(), Some(4));
    /// ```
    #[inline]
    pub const fn new() -> Self {
        Self { preallocate: false, spin: true, cooperative: true }
    }

    /// Sets whether a bounded channel takes all its memory when it is made. The default is `false`.
    /// It has no effect on an unbounded channel, or at capacity 0.
    ///
    /// An ordinary channel allocates as it fills. Turn this on where a call must not go to the
    /// allocator, such as on an audio thread: the `try_` calls and permits then neither allocate nor
    /// free, from the first call and however long the channel runs.
    ///
    /// # How much it takes
    ///
    /// Room for `cap` messages, and a reserve. A thread that the system suspends in the middle of a
    /// call holds on to a little of the channel's memory, and the reserve lets the others carry on.
    /// In bytes, the whole is at most
    ///
    /// ```text
    /// (cap + 18) × (size_of::<T>() + 16) × 1.08 + 200 KiB
    /// ```
    ///
    /// So one slot for messages of 1 MiB takes about 19 MiB; box messages that are so large. If `T`
    /// is aligned to more than 8 bytes, put twice its alignment for the 16.
    ///
    /// # What can still allocate
    ///
    /// - A call that has to wait, such as `send` on a full channel, and whatever a waker does. Waking
    ///   frees nothing of the channel's own, unless more than ten calls have lately waited on one
    ///   side at once.
    /// - `try_recv_many`, if the vector that you pass is too small.
    /// - Any call, once the reserve is used up. That usually takes more than 16 calls under way at the
    ///   same moment. At the very worst a call holds six times its usual share.
    /// - Very rarely, a call that looks for free memory while other threads keep taking it first.
    ///
    /// The channel works as usual in all these cases.
    ///
    /// ```
    /// let (tx, rx) = wfchan::Builder::new().preallocate(true).bounded(16_384);
    /// (0..16_384).for_each(|sample| tx.try_send(sample).unwrap());
    /// assert_eq!(rx.len(), 16_384);
    /// ```
    pub const fn preallocate(self, preallocate: bool) -> Self {
        Self { preallocate, ..self }
    }

    /// Sets whether a call may spin before it parks. The default is `true`.
    ///
    /// A thread spins, for about 10 µs at most, only after it has waited on the same channel many times in
    /// a row, and goes on only while that keeps saving it from parking. Under a steady trickle of
    /// messages this cuts their latency several times over, and can keep a core busy.
    ///
    /// ```
    /// let (tx, rx) = wfchan::Builder::new().spin(false).unbounded();
    /// std::thread::spawn(move || tx.try_send(1));
    /// assert_eq!(rx.recv_blocking(), Ok(1));
    /// ```
    pub const fn spin(self, spin: bool) -> Self {
        Self { spin, ..self }
    }

    /// Sets whether futures, streams and sinks take part in tokio's cooperative budget when the
    /// [cargo feature `tokio`](crate#cargo-features) is on. The default is `true`. Without the
    /// feature they never do.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() {
    /// use futures::FutureExt;
    ///
    /// let (tx, rx) = wfchan::Builder::new().cooperative(false).unbounded();
    /// (0..1000).for_each(|n| tx.send(n).now_or_never().unwrap().unwrap());
    /// assert_eq!(rx.len(), 1000);
    /// # }
    /// ```
    pub const fn cooperative(self, cooperative: bool) -> Self {
        Self { cooperative, ..self }
    }

    /// Makes a channel that holds at most `cap` messages, like [`bounded`].
    ///
    /// ```
    /// let (tx, _rx) = wfchan::Builder::new().bounded(1);
    /// assert!(tx.try_send('a').is_ok() && tx.try_send('b').is_err());
    /// ```
    ///
    /// # Panics
    ///
    /// If it is to [`preallocate`](Self::preallocate) more than 4 GiB, or 2 GiB on a 32-bit target.
    /// No memory has been taken by then.
    #[inline]
    #[track_caller]
    pub fn bounded<T>(self, cap: usize) -> (Sender<T>, Receiver<T>) {
        ends(match self.preallocate && cap != 0 {
            true => Channel::preallocated(cap, self.options()),
            false => Channel::new(Some(cap), self.options()),
        })
    }

    /// Makes a channel that holds any number of messages, like [`unbounded`].
    ///
    /// ```
    /// let (tx, _rx) = wfchan::Builder::new().unbounded::<u8>();
    /// assert_eq!(tx.capacity(), None);
    /// ```
    #[inline]
    pub fn unbounded<T>(self) -> (Sender<T>, Receiver<T>) {
        ends(Channel::new(None, self.options()))
    }

    #[inline]
    fn options(self) -> Options {
        Options { may_spin: self.spin, is_cooperative: self.cooperative }
    }
}

impl Default for Builder {
    fn default() -> Self {
        Self::new()
    }
}

#[inline]
fn ends<T>(channel: Channel<T>) -> (Sender<T>, Receiver<T>) {
    (Sender::counted(channel.clone()), Receiver::counted(channel))
}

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
    Builder::new().unbounded()
}

/// Makes a channel that holds at most `cap` messages. Memory is allocated as it is needed;
/// see [`Builder::preallocate`] for the other way.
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
    ends(Channel::new(Some(cap), Builder::new().options()))
}
