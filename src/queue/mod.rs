//! The wait-free queue under the channel, for users who want no parking at all.
//!
//! This is the queue of Yang and Mellor-Crummey, "A Wait-free Queue as Fast as Fetch-and-Add". It
//! is unbounded, linearizable and first in, first out. Apart from calls to the allocator, every
//! operation finishes in a bounded number of its own steps, whatever other threads do.
//!
//! ```
//! let queue = wfchan::queue::Queue::new();
//! let (producer, consumer) = (queue.handle(), queue.handle());
//!
//! std::thread::spawn(move || producer.enqueue("hello")).join().unwrap();
//!
//! assert_eq!(consumer.dequeue(), Some("hello"));
//! assert_eq!(consumer.dequeue(), None);
//! ```

mod batch;
mod cell;
mod dequeue;
mod enqueue;
mod length;
mod raw;
mod record;

use super::{storage, sync, tuning, unwind};
use core::fmt;
use core::sync::atomic::Ordering::SeqCst;
use sync::{Arc, fence};

pub(crate) use length::Precision;
pub(crate) use raw::{Closed, RawQueue, Vacant};

/// An unbounded wait-free queue, used through [`Handle`]s.
///
/// It lives until it and all its handles are dropped. Values still in it are dropped then.
pub struct Queue<T>(Handle<T>);

impl<T> Queue<T> {
    /// Makes an empty queue.
    ///
    /// ```
    /// let queue = wfchan::queue::Queue::<u8>::new();
    /// assert!(queue.handle().is_empty());
    /// ```
    pub fn new() -> Self {
        Self(Handle(Arc::new(RawQueue::new(usize::MAX))))
    }

    /// Returns a handle to this queue, without allocating.
    ///
    /// ```
    /// let queue = wfchan::queue::Queue::new();
    /// queue.handle().enqueue(1);
    /// assert_eq!(queue.handle().dequeue(), Some(1));
    /// ```
    pub fn handle(&self) -> Handle<T> {
        self.0.clone()
    }
}

impl<T> Default for Queue<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Queue<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Queue").finish_non_exhaustive()
    }
}

/// Access to a [`Queue`]. Any number of threads may clone or share one.
pub struct Handle<T>(Arc<RawQueue<T>>);

impl<T> Handle<T> {
    /// Adds a value at the back.
    ///
    /// ```
    /// let handle = wfchan::queue::Queue::new().handle();
    /// handle.enqueue('a');
    /// assert_eq!(handle.len(), 1);
    /// ```
    #[inline]
    pub fn enqueue(&self, value: T) {
        let outcome = self.0.enqueue(&mut Some(value));
        debug_assert!(outcome.is_ok(), "only channels close their queue");
    }

    /// Removes the value at the front, or returns `None` if the queue is empty.
    ///
    /// ```
    /// let handle = wfchan::queue::Queue::new().handle();
    /// handle.enqueue('a');
    /// handle.enqueue('b');
    /// assert_eq!(handle.dequeue(), Some('a'));
    /// ```
    #[inline]
    pub fn dequeue(&self) -> Option<T> {
        let mut value = None;
        if self.0.dequeue(&mut value).is_err() {
            // "Empty" must come after the caller's earlier stores, and that try may have done nothing but load.
            fence(SeqCst);
            let _ = self.0.dequeue(&mut value);
        }
        value
    }

    /// Returns the number of values in the queue: exact, unless an operation is under way.
    ///
    /// ```
    /// let handle = wfchan::queue::Queue::new().handle();
    /// handle.enqueue(());
    /// handle.enqueue(());
    /// assert_eq!(handle.len(), 2);
    /// ```
    pub fn len(&self) -> usize {
        self.count(Precision::Length)
    }

    /// Returns whether [`len`](Self::len) is 0. If not, the next `dequeue` gets a value.
    ///
    /// ```
    /// let handle = wfchan::queue::Queue::new().handle();
    /// assert!(handle.is_empty());
    /// handle.enqueue(1);
    /// assert!(!handle.is_empty());
    /// ```
    pub fn is_empty(&self) -> bool {
        self.count(Precision::Emptiness) == 0
    }

    fn count(&self, precision: Precision) -> usize {
        // As in `dequeue`.
        fence(SeqCst);
        self.0.census(precision).len
    }
}

impl<T> Clone for Handle<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> fmt::Debug for Handle<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Handle").finish_non_exhaustive()
    }
}
