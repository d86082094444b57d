//! Kogan and Petrank, "Wait-Free Queues With Multiple Enqueuers and Dequeuers": Michael and Scott's
//! list, where each operation announces itself with a phase and later ones help it to finish.
//!
//! It has both optimisations of section 3.3: an operation helps one peer, in rotation, and phases
//! come from a shared counter. crossbeam-epoch stands in for the garbage collector, for nodes and
//! descriptors. The algorithm is wait-free, but that crate is only lock-free, and frees nothing
//! while a thread is stopped inside an operation.

use std::mem::MaybeUninit;
use std::ops::Deref;
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::SeqCst};

use crossbeam_epoch::{Atomic, Collector, Guard, LocalHandle, Owned, Shared};
use crossbeam_utils::CachePadded;

use crate::fifo;

const NOBODY: usize = usize::MAX;

pub struct Queue<T> {
    /// The dummy node. The values are in the nodes after it.
    head: CachePadded<Atomic<Node<T>>>,
    /// The last node or the one before it, and never behind `head`.
    tail: CachePadded<Atomic<Node<T>>>,
    next_phase: CachePadded<AtomicU64>,
    threads: Box<[CachePadded<Thread<T>>]>,
    collector: Collector,
}

// SAFETY: helpers touch only links and ids. A value moves from one thread to one other.
unsafe impl<T: Send> Sync for Queue<T> {}

struct Node<T> {
    value: MaybeUninit<T>,
    next: Atomic<Node<T>>,
    enqueuer: usize,
    /// The thread that has claimed this dummy, and with it the value in the next node.
    dequeuer: AtomicUsize,
}

struct Thread<T> {
    leased: AtomicBool,
    latest: Atomic<Descriptor<T>>,
}

/// An operation's progress. It is replaced, never changed, so its address is its identity.
struct Descriptor<T> {
    phase: u64,
    pending: bool,
    is_enqueue: bool,
    /// The node to append, or the dummy to claim. Null in a finished dequeue means empty.
    node: *const Node<T>,
}

impl<T> Node<T> {
    fn new(value: MaybeUninit<T>, enqueuer: usize) -> Self {
        Self { value, next: Atomic::null(), enqueuer, dequeuer: AtomicUsize::new(NOBODY) }
    }
}

impl<T> Descriptor<T> {
    fn with(&self, pending: bool, node: *const Node<T>) -> Self {
        Self { pending, node, ..*self }
    }
}

/// What a head, a tail or a descriptor's slot pointed to.
struct Seen<'g, U>(Shared<'g, U>);

impl<U> Deref for Seen<'_, U> {
    type Target = U;

    fn deref(&self) -> &U {
        // SAFETY: those are never null, and a target is retired only after they have moved on.
        unsafe { self.0.deref() }
    }
}

fn read<'g, U>(shared: &Atomic<U>, guard: &'g Guard) -> Seen<'g, U> {
    Seen(shared.load(SeqCst, guard))
}

fn is_at<U>(shared: &Atomic<U>, target: &Seen<U>, guard: &Guard) -> bool {
    shared.load(SeqCst, guard) == target.0
}

fn swing<U>(shared: &Atomic<U>, from: *const U, to: *const U, guard: &Guard) -> bool {
    shared.compare_exchange(from.into(), Shared::from(to), SeqCst, SeqCst, guard).is_ok()
}

impl<T> Thread<T> {
    /// This thread's operation, if it is unfinished and no later than `phase`.
    fn pending<'g>(&self, phase: u64, guard: &'g Guard) -> Option<Seen<'g, Descriptor<T>>> {
        Some(read(&self.latest, guard)).filter(|op| op.pending && op.phase <= phase)
    }

    fn replace(&self, old: &Seen<Descriptor<T>>, new: Descriptor<T>, guard: &Guard) -> bool {
        let replaced =
            self.latest.compare_exchange(old.0, Owned::new(new), SeqCst, SeqCst, guard).is_ok();
        if replaced {
            // SAFETY: we removed the only shared pointer to it.
            unsafe { guard.defer_destroy(old.0) };
        }
        replaced
    }

    fn finish(&self, op: &Seen<Descriptor<T>>, guard: &Guard) {
        if op.pending {
            self.replace(op, op.with(false, op.node), guard);
        }
    }
}

impl<T> Queue<T> {
    fn help(&self, id: usize, phase: u64, guard: &Guard) {
        while let Some(op) = self.threads[id].pending(phase, guard) {
            if op.is_enqueue {
                self.try_enqueue(id, phase, guard);
            } else {
                self.try_dequeue(id, phase, guard);
            }
        }
    }

    fn try_enqueue(&self, id: usize, phase: u64, guard: &Guard) {
        let last = read(&self.tail, guard);
        // Check again after reading the tail, or a node that is already in could go in twice.
        if last.next.load(SeqCst, guard).is_null() {
            if let Some(op) = self.threads[id].pending(phase, guard) {
                swing(&last.next, ptr::null(), op.node, guard);
            }
        }
        self.finish_enqueue(guard);
    }

    /// If a node hangs behind the tail, tells its enqueuer, and only then moves the tail.
    fn finish_enqueue(&self, guard: &Guard) {
        let last = read(&self.tail, guard);
        let next = last.next.load(SeqCst, guard);
        // SAFETY: `next` is retired later than `last`.
        let Some(node) = (unsafe { next.as_ref() }) else {
            return;
        };
        let owner = &self.threads[node.enqueuer];
        let op = read(&owner.latest, guard);
        if is_at(&self.tail, &last, guard) && op.node == next.as_raw() {
            owner.finish(&op, guard);
            swing(&self.tail, last.0.as_raw(), next.as_raw(), guard);
        }
    }

    fn try_dequeue(&self, id: usize, phase: u64, guard: &Guard) {
        let owner = &self.threads[id];
        let dummy = read(&self.head, guard);
        let at_tail = is_at(&self.tail, &dummy, guard);
        if at_tail && !dummy.next.load(SeqCst, guard).is_null() {
            return self.finish_enqueue(guard);
        }
        // The descriptor is read before the end is checked again, so that a helper with an older
        // view of the list cannot replace it.
        let Some(op) = owner.pending(phase, guard) else {
            return;
        };
        if at_tail {
            if is_at(&self.tail, &dummy, guard) {
                owner.replace(&op, op.with(false, ptr::null()), guard);
            }
        } else if is_at(&self.head, &dummy, guard)
            && (op.node == dummy.0.as_raw()
                || owner.replace(&op, op.with(true, dummy.0.as_raw()), guard))
        {
            let _ = dummy.dequeuer.compare_exchange(NOBODY, id, SeqCst, SeqCst);
            self.finish_dequeue(guard);
        }
    }

    /// If the dummy is claimed, tells its dequeuer, and only then moves the head.
    fn finish_dequeue(&self, guard: &Guard) {
        let dummy = read(&self.head, guard);
        let id = dummy.dequeuer.load(SeqCst);
        if id == NOBODY {
            return;
        }
        let op = read(&self.threads[id].latest, guard);
        if is_at(&self.head, &dummy, guard) {
            self.threads[id].finish(&op, guard);
            let next = dummy.next.load(SeqCst, guard);
            if swing(&self.head, dummy.0.as_raw(), next.as_raw(), guard) {
                // SAFETY: both ends have left the dummy. Only its dequeuer still follows a
                // descriptor to it, and that thread was pinned before the claim.
                unsafe { guard.defer_destroy(dummy.0) };
            }
        }
    }
}

impl<T: Send> fifo::Queue<T> for Queue<T> {
    fn new(handles: usize) -> Self {
        let dummy = Atomic::new(Node::new(MaybeUninit::uninit(), NOBODY));
        let idle = |_| Thread {
            leased: AtomicBool::new(false),
            latest: Atomic::new(Descriptor {
                phase: 0,
                pending: false,
                is_enqueue: false,
                node: ptr::null(),
            }),
        };
        Self {
            head: CachePadded::new(dummy.clone()),
            tail: CachePadded::new(dummy),
            next_phase: CachePadded::default(),
            threads: (0..handles).map(idle).map(CachePadded::new).collect(),
            collector: Collector::new(),
        }
    }

    fn handle(&self) -> impl fifo::Handle<T> {
        let lease = |thread: &CachePadded<Thread<T>>| !thread.leased.swap(true, SeqCst);
        let id = self.threads.iter().position(lease);
        let id = id.expect("too many handles");
        Handle { queue: self, epoch: self.collector.register(), id, peer: id }
    }
}

impl<T> Drop for Queue<T> {
    fn drop(&mut self) {
        // SAFETY: nobody else is left. The listed nodes and the latest descriptors were never
        // retired, and each node after the dummy holds a value.
        unsafe {
            for thread in &mut self.threads {
                drop(std::mem::take(&mut thread.latest).into_owned());
            }
            let mut node = std::mem::take(&mut *self.head).into_owned();
            while let Some(next) = std::mem::take(&mut node.next).try_into_owned() {
                node = next;
                node.value.assume_init_drop();
            }
        }
    }
}

struct Handle<'q, T> {
    queue: &'q Queue<T>,
    epoch: LocalHandle,
    id: usize,
    /// The thread that was last offered help.
    peer: usize,
}

impl<T> Handle<'_, T> {
    /// Announces an enqueue of `node`, or a dequeue if it is null, and sees it through.
    fn run(&mut self, node: *const Node<T>, guard: &Guard) {
        let queue = self.queue;
        let phase = queue.next_phase.fetch_add(1, SeqCst);
        let op = Owned::new(Descriptor { phase, pending: true, is_enqueue: !node.is_null(), node });
        let previous = queue.threads[self.id].latest.swap(op, SeqCst, guard);
        // SAFETY: we removed the only shared pointer to it.
        unsafe { guard.defer_destroy(previous) };
        self.peer = (self.peer + 1) % queue.threads.len();
        queue.help(self.peer, phase, guard);
        queue.help(self.id, phase, guard);
    }
}

// Each operation ends by moving its end of the list itself: a helper may have stopped just short of
// that, and others need this thread's descriptor to do it.
impl<T> fifo::Handle<T> for Handle<'_, T> {
    fn enqueue(&mut self, value: T) {
        let guard = &self.epoch.pin();
        let node = Owned::new(Node::new(MaybeUninit::new(value), self.id));
        self.run(node.into_shared(guard).as_raw(), guard);
        self.queue.finish_enqueue(guard);
    }

    fn dequeue(&mut self) -> Option<T> {
        let guard = &self.epoch.pin();
        self.run(ptr::null(), guard);
        self.queue.finish_dequeue(guard);
        let claimed = read(&self.queue.threads[self.id].latest, guard).node;
        // SAFETY: the claimed dummy was the head while we were pinned, so it and its successor are
        // still allocated. The claim makes the successor's value ours alone.
        unsafe {
            let first = claimed.as_ref()?.next.load(SeqCst, guard);
            Some(first.deref().value.assume_init_read())
        }
    }
}

impl<T> Drop for Handle<'_, T> {
    fn drop(&mut self) {
        self.queue.threads[self.id].leased.store(false, SeqCst);
    }
}
