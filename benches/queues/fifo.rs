//! The one interface through which the benchmark and the tests see every queue.

/// An unbounded multi-producer multi-consumer queue.
pub trait Queue<T>: Sync {
    /// An empty queue that admits at least `handles` handles at a time.
    fn new(handles: usize) -> Self;

    /// One thread's access to the queue. It may panic beyond the number promised to `new`.
    fn handle(&self) -> impl Handle<T>;
}

/// A thread's own state for one queue.
pub trait Handle<T> {
    /// Adds `value` at the back.
    fn enqueue(&mut self, value: T);

    /// Takes the value at the front, or returns `None` if the queue is empty.
    fn dequeue(&mut self) -> Option<T>;
}
