//! loom's primitives, with sequential consistency added.
//!
//! loom lets a `SeqCst` load return a value that a `SeqCst` write has replaced. Its `SeqCst` fence
//! would prevent that, but makes all fenced threads happen before one another, which would hide data
//! races. So the rule is applied directly instead: a `SeqCst` load returns the last `SeqCst` write or
//! a later one. That adds no happens-before, and weakening either access lifts it.
//!
//! A `SeqCst` fence extends the rule to its own thread's weaker accesses: the writes before it count as
//! `SeqCst` from then on, and the loads after it see all that counted by then.
//!
//! This shows data races, frees that are not ordered after every use, and stale reads. It does not
//! show a load that overtakes a later store's effect (load buffering), a failed CAS that reads a
//! stale value, or a value more than seven writes old: loom models none of those. It also misses a
//! switch between two weak loads of a word that the other thread reads before it writes, so a model
//! that needs one yields there.

use crate::model::atomic::Access;
use crate::model::site::Site;
use crate::model::thread::{self, is_alone};
use loom::sync::atomic::AtomicU64;
use std::cell::RefCell;
use std::sync::atomic::Ordering::{self, AcqRel, SeqCst};

pub use loom::sync::{Mutex, MutexGuard};
pub use loom::thread::JoinHandle;

pub const TRACKS_CAUSALITY: bool = true;

pub fn spawn(body: impl FnOnce() + Send + 'static) -> JoinHandle<()> {
    loom::thread::Builder::new().stack_size(1 << 15).spawn(body).unwrap()
}

pub fn lock(mutex: &Mutex<()>, _: Site) -> MutexGuard<'_, ()> {
    mutex.lock().unwrap()
}

pub fn may_switch_before(_: Site) -> bool {
    true
}

/// loom switches by itself, inside an access.
pub fn switch() {}

/// Where one thread sleeps. It may also wake for no reason, once.
pub struct Bell(loom::sync::Notify);

impl Bell {
    pub fn new() -> Self {
        Self(loom::sync::Notify::new())
    }

    pub fn ring(&self) {
        self.0.notify();
    }

    pub fn wait(&self) {
        self.0.wait();
    }
}

thread_local! {
    /// The thread of each fence since one was last alone. Their number serves as the time.
    static FENCES: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

/// For a thread that has been alone, before it spawns another.
pub fn forget_fences() {
    FENCES.with_borrow_mut(Vec::clear);
}

pub fn fence() {
    if !is_alone() && !std::thread::panicking() {
        loom::sync::atomic::fence(AcqRel);
        FENCES.with_borrow_mut(|fences| fences.push(thread::current()));
    }
}

struct Write {
    value: u64,
    /// `None` if it needs no fence.
    weak_writer: Option<usize>,
    fences_before: usize,
}

impl Write {
    fn new(value: u64, weak_writer: Option<usize>) -> Self {
        Self { value, weak_writer, fences_before: FENCES.with_borrow(Vec::len) }
    }

    /// Whether it had its place in the total order once there had been these fences.
    fn is_ordered_after(&self, fences: &[usize]) -> bool {
        let since = fences.get(self.fences_before..);
        since.is_some_and(|since| self.weak_writer.is_none_or(|writer| since.contains(&writer)))
    }
}

pub struct Word {
    /// Out of use while a thread is alone. Nothing can race then, and most steps are taken then.
    atomic: RefCell<Option<AtomicU64>>,
    /// Oldest first.
    writes: RefCell<Vec<Write>>,
}

impl Word {
    pub fn new(value: u64) -> Self {
        let atomic = (!is_alone()).then(|| AtomicU64::new(value));
        Self { atomic: atomic.into(), writes: vec![Write::new(value, None)].into() }
    }

    fn newest(&self) -> u64 {
        self.writes.borrow().last().unwrap().value
    }

    pub fn share(&self) {
        let value = self.newest();
        self.atomic.replace(Some(AtomicU64::new(value)));
        self.writes.replace(vec![Write::new(value, None)]);
    }

    pub fn access(&self, access: Access, order: Ordering) -> u64 {
        // Other threads may run inside the access, and leave their own number as the current one.
        let me = thread::current();
        // A failed execution unwinds without the checker.
        let before = match &*self.atomic.borrow() {
            Some(atomic) if !is_alone() && !std::thread::panicking() => {
                self.race(atomic, access, order)
            }
            _ => self.newest(),
        };
        if let Some(value) = access.written(before) {
            let weak_writer = (order != SeqCst && !is_alone()).then_some(me);
            self.writes.borrow_mut().push(Write::new(value, weak_writer));
        }
        before
    }

    fn race(&self, atomic: &AtomicU64, access: Access, order: Ordering) -> u64 {
        match access {
            Access::Load => self.load(atomic, order),
            Access::Store(value) => {
                atomic.store(value, order);
                0
            }
            Access::Swap(value) => atomic.swap(value, order),
            Access::Add(value) => atomic.fetch_add(value, order),
            Access::And(value) => atomic.fetch_and(value, order),
            Access::Or(value) => atomic.fetch_or(value, order),
            Access::Cas { from, to, on_failure } => {
                atomic.compare_exchange(from, to, order, on_failure).unwrap_or_else(|seen| seen)
            }
        }
    }

    /// How many of the newest writes the total order lets the thread read, if it has a say.
    fn readable(&self, reader: usize, order: Ordering) -> Option<usize> {
        FENCES.with_borrow(|fences| {
            let known = match order {
                SeqCst => fences,
                _ => &fences[..fences.iter().rposition(|&thread| thread == reader)?],
            };
            let writes = self.writes.borrow();
            Some(writes.iter().rev().position(|write| write.is_ordered_after(known))? + 1)
        })
    }

    fn load(&self, atomic: &AtomicU64, order: Ordering) -> u64 {
        let reader = thread::current();
        // Other threads may run inside a load, so the writes are counted again after it.
        if order != SeqCst || self.readable(reader, order) != Some(1) {
            let value = atomic.load(order);
            let Some(count) = self.readable(reader, order) else { return value };
            if self.writes.borrow().iter().rev().take(count).any(|write| write.value == value) {
                return value;
            }
        }
        // A CAS that fails reads the newest value, and writes nothing.
        const NEVER_STORED: u64 = 0x5eed_5eed_5eed_5eed;
        atomic.compare_exchange(NEVER_STORED, NEVER_STORED, order, order).unwrap_err()
    }

    /// Fails unless every access so far happens before this, and this before every later one.
    pub fn assert_exclusive(&self) {
        if !is_alone() && !std::thread::panicking() {
            // Reading a cell advances the thread's clock, which `with_mut` does not. Without that, this
            // would count as published by a release that came just before it.
            loom::cell::UnsafeCell::new(()).with(|_| ());
            let mut atomic = self.atomic.try_borrow_mut().expect("freed during another's access");
            atomic.as_mut().unwrap().with_mut(|_| ());
        }
    }
}
