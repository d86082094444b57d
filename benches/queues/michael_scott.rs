//! Michael and Scott, "Simple, Fast, and Practical Non-Blocking and Blocking Concurrent Queue
//! Algorithms": a linked list behind a dummy node.
//!
//! Lock-free. crossbeam-epoch frees the nodes and rules out ABA, so a thread that stops inside an
//! operation delays nobody, but no memory is freed until it goes on.

use std::mem::MaybeUninit;
use std::sync::atomic::Ordering::SeqCst;

use crossbeam_epoch::{Atomic, Collector, LocalHandle, Owned, Shared};
use crossbeam_utils::CachePadded;

use crate::fifo;

pub struct Queue<T> {
    /// The dummy node. The values are in the nodes after it.
    head: CachePadded<Atomic<Node<T>>>,
    /// The last node or the one before it, and never behind `head`.
    tail: CachePadded<Atomic<Node<T>>>,
    collector: Collector,
}

// SAFETY: threads share only the links. A value moves from one thread to one other.
unsafe impl<T: Send> Sync for Queue<T> {}

struct Node<T> {
    value: MaybeUninit<T>,
    next: Atomic<Node<T>>,
}

struct Handle<'q, T> {
    queue: &'q Queue<T>,
    epoch: LocalHandle,
}

impl<T: Send> fifo::Queue<T> for Queue<T> {
    fn new(_handles: usize) -> Self {
        let dummy = Atomic::new(Node { value: MaybeUninit::uninit(), next: Atomic::null() });
        Self {
            head: CachePadded::new(dummy.clone()),
            tail: CachePadded::new(dummy),
            collector: Collector::new(),
        }
    }

    fn handle(&self) -> impl fifo::Handle<T> {
        Handle::new(self)
    }
}

impl<'q, T> Handle<'q, T> {
    fn new(queue: &'q Queue<T>) -> Self {
        let epoch = queue.collector.register();
        Self { queue, epoch }
    }
}

impl<T> fifo::Handle<T> for Handle<'_, T> {
    fn enqueue(&mut self, value: T) {
        let (tail, guard) = (&self.queue.tail, &self.epoch.pin());
        let node = Owned::new(Node { value: MaybeUninit::new(value), next: Atomic::null() })
            .into_shared(guard);
        loop {
            let last = tail.load(SeqCst, guard);
            // SAFETY: a node is retired only after the tail has left it, and we are pinned.
            let link = unsafe { &last.deref().next };
            let next = link.load(SeqCst, guard);
            if !next.is_null() {
                let _ = tail.compare_exchange(last, next, SeqCst, SeqCst, guard);
            } else if link.compare_exchange(Shared::null(), node, SeqCst, SeqCst, guard).is_ok() {
                let _ = tail.compare_exchange(last, node, SeqCst, SeqCst, guard);
                return;
            }
        }
    }

    fn dequeue(&mut self) -> Option<T> {
        let (Queue { head, tail, .. }, guard) = (self.queue, &self.epoch.pin());
        loop {
            let dummy = head.load(SeqCst, guard);
            // SAFETY: a node is retired only after the head has left it, and we are pinned.
            let next = unsafe { dummy.deref() }.next.load(SeqCst, guard);
            // SAFETY: `next` is retired later than `dummy`.
            let first = unsafe { next.as_ref() }?;
            if tail.load(SeqCst, guard) == dummy {
                let _ = tail.compare_exchange(dummy, next, SeqCst, SeqCst, guard);
            } else if head.compare_exchange(dummy, next, SeqCst, SeqCst, guard).is_ok() {
                // SAFETY: the one thread that moves the head owns the old dummy, which both ends
                // have now left, and the value in the new one.
                unsafe {
                    guard.defer_destroy(dummy);
                    return Some(first.value.assume_init_read());
                }
            }
        }
    }
}

impl<T> Drop for Queue<T> {
    fn drop(&mut self) {
        let mut handle = Handle::new(self);
        while fifo::Handle::dequeue(&mut handle).is_some() {}
        // SAFETY: nobody else is left, and the last dummy was never retired.
        drop(unsafe { std::mem::take(&mut *self.head).into_owned() });
    }
}
