//! What the papers' queues are held against: a production queue, the hardware, and nothing at all.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use crossbeam_queue::SegQueue;
use crossbeam_utils::CachePadded;

use crate::fifo::{Handle, Queue};

impl<T: Send> Queue<T> for SegQueue<T> {
    fn new(_handles: usize) -> Self {
        Self::new()
    }

    fn handle(&self) -> impl Handle<T> {
        self
    }
}

impl<T> Handle<T> for &SegQueue<T> {
    fn enqueue(&mut self, value: T) {
        self.push(value);
    }

    fn dequeue(&mut self) -> Option<T> {
        self.pop()
    }
}

/// Not a queue: it draws the tickets and stores nothing.
#[derive(Default)]
pub struct FetchAndAdd {
    head: CachePadded<AtomicU64>,
    tail: CachePadded<AtomicU64>,
}

impl Queue<u64> for FetchAndAdd {
    fn new(_handles: usize) -> Self {
        Self::default()
    }

    fn handle(&self) -> impl Handle<u64> {
        self
    }
}

impl Handle<u64> for &FetchAndAdd {
    fn enqueue(&mut self, _value: u64) {
        self.tail.fetch_add(1, SeqCst);
    }

    fn dequeue(&mut self) -> Option<u64> {
        Some(self.head.fetch_add(1, SeqCst))
    }
}

/// Not a queue: timing it gives the cost of the work between operations.
pub struct Nothing;

impl Queue<u64> for Nothing {
    fn new(_handles: usize) -> Self {
        Self
    }

    fn handle(&self) -> impl Handle<u64> {
        Self
    }
}

impl Handle<u64> for Nothing {
    fn enqueue(&mut self, _value: u64) {}

    fn dequeue(&mut self) -> Option<u64> {
        Some(0)
    }
}
