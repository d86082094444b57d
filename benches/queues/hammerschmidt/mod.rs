//! Hammerschmidt, "Wait Free (Atomic MRMW Queues)": a linked list of versioned pointers. A dequeue
//! removes the very node that held the value. One permanent sentinel keeps the list from running
//! out, and on reaching the front it is moved to the back in a "change-over" that everyone helps.
//!
//! Despite the title it is lock-free, not wait-free: a thread retries whenever another got there
//! first, without bound. Like every versioned pointer it also assumes that no thread sleeps through
//! an exact multiple of 2^30 writes to one link. The article's "in a queue" bit, a debugging aid,
//! is left out.

mod link;
mod pool;

use std::marker::PhantomData;

use crossbeam_utils::CachePadded;

use crate::fifo;
use link::{Link, NULL, NodeId, SENTINEL, Seen, State};
use pool::Pool;

pub struct Queue<T> {
    head: CachePadded<Link>,
    /// The last node or the one before it, and never behind `head`.
    tail: CachePadded<Link>,
    /// The sentinel's link to its next node, which also carries the change-over's state.
    sentinel: CachePadded<Link>,
    pool: Pool<T>,
    values: PhantomData<T>,
}

// SAFETY: threads share only the links. A value moves from one thread to one other.
unsafe impl<T: Send> Sync for Queue<T> {}

impl<T> Queue<T> {
    fn link_of(&self, node: NodeId) -> &Link {
        match node {
            SENTINEL => &self.sentinel,
            _ => &self.pool.node(node).next,
        }
    }

    /// Brings the tail to the last node. Returns the tail and that node's null link.
    fn chase_tail(&self) -> (Seen, Seen) {
        loop {
            let tail = self.tail.load();
            let next = self.link_of(tail.node()).load();
            if next.node() != NULL {
                self.tail.swing(tail, next.node());
            } else if self.tail.load() == tail {
                return (tail, next);
            }
        }
    }

    /// What every operation does first: `chase_tail`, and finish any change-over.
    fn settle(&self) -> (Seen, Seen) {
        loop {
            let (tail, end) = self.chase_tail();
            if tail.node() == SENTINEL {
                if end.state() == State::Clear {
                    return (tail, end);
                }
                // The sentinel has arrived at the back.
                self.sentinel.swing(end, NULL);
                continue;
            }
            let sentinel = self.sentinel.load();
            match sentinel.state() {
                State::Clear => return (tail, end),
                State::Remove => self.remove_sentinel(sentinel),
                // This succeeds only if the same node is still last, so it happens once.
                State::Insert => _ = self.link_of(tail.node()).swing(end, SENTINEL),
            }
        }
    }

    fn remove_sentinel(&self, sentinel: Seen) {
        let head = self.head.load();
        if head.node() != SENTINEL {
            self.sentinel.swing_to_state(sentinel, NULL, State::Insert);
        } else if self.sentinel.load() == sentinel {
            // Without that second look, the head could be back at the sentinel in a later round.
            self.head.swing(head, sentinel.node());
        }
    }
}

impl<T: Send> fifo::Queue<T> for Queue<T> {
    fn new(_handles: usize) -> Self {
        Self {
            head: CachePadded::new(Link::new(SENTINEL)),
            tail: CachePadded::new(Link::new(SENTINEL)),
            sentinel: CachePadded::new(Link::new(NULL)),
            pool: Pool::new(),
            values: PhantomData,
        }
    }

    fn handle(&self) -> impl fifo::Handle<T> {
        self
    }
}

impl<T> fifo::Handle<T> for &Queue<T> {
    fn enqueue(&mut self, value: T) {
        let id = self.pool.take();
        let node = self.pool.node(id);
        // SAFETY: a node from the pool is ours alone, apart from its link.
        unsafe { (*node.value.get()).write(value) };
        node.next.set(NULL);
        loop {
            let (tail, end) = self.settle();
            if self.link_of(tail.node()).swing(end, id) {
                self.tail.swing(tail, id);
                return;
            }
        }
    }

    fn dequeue(&mut self) -> Option<T> {
        loop {
            self.settle();
            let head = self.head.load();
            let first = head.node();
            let tail_has_left = self.tail.load().node() != first;
            let next = self.link_of(first).load();
            if self.head.load() != head {
                continue;
            }
            if first == SENTINEL {
                if next.node() == NULL {
                    return None;
                }
                // The tail must leave first, or it would look as if the sentinel were back already.
                if tail_has_left && next.state() == State::Clear {
                    self.sentinel.swing_to_state(next, next.node(), State::Remove);
                }
            } else if tail_has_left && self.head.swing(head, next.node()) {
                // SAFETY: the one thread that moves the head off a node owns it and its value.
                let value = unsafe { (*self.pool.node(first).value.get()).assume_init_read() };
                self.pool.give_back(first);
                return Some(value);
            }
        }
    }
}

impl<T> Drop for Queue<T> {
    fn drop(&mut self) {
        while fifo::Handle::dequeue(&mut &*self).is_some() {}
    }
}
