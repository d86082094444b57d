//! loom's primitives, with sequential consistency added.
//!
//! loom lets a `SeqCst` load return a value that a `SeqCst` write has replaced. Its `SeqCst` fence
//! would prevent that, but makes all fenced threads happen before one another, which would hide data
//! races. So the rule is applied directly instead: a `SeqCst` load returns the last `SeqCst` write or
//! a later one. That adds no happens-before, and weakening either access lifts it.
//!
//! This shows data races, frees that are not ordered after every use, and stale reads. It does not
//! show a load that overtakes a later store's effect (load buffering), a failed CAS that reads a
//! stale value, or a value more than seven writes old: loom models none of those. It also misses a
//! switch between two weak loads of a word that the other thread reads before it writes, so a model
//! that needs one yields there.

use crate::model::atomic::Access;
use crate::model::site::Site;
use crate::model::thread::is_alone;
use loom::sync::atomic::AtomicU64;
use std::cell::RefCell;
use std::sync::atomic::Ordering::{self, SeqCst};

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

pub struct Word {
    /// Out of use while a thread is alone. Nothing can race then, and most steps are taken then.
    atomic: RefCell<Option<AtomicU64>>,
    /// The last `SeqCst` write, and the weaker ones since.
    recent: RefCell<Vec<u64>>,
}

impl Word {
    pub fn new(value: u64) -> Self {
        let atomic = (!is_alone()).then(|| AtomicU64::new(value));
        Self { atomic: atomic.into(), recent: vec![value].into() }
    }

    pub fn share(&self) {
        let value = *self.recent.borrow().last().unwrap();
        self.atomic.replace(Some(AtomicU64::new(value)));
        self.recent.replace(vec![value]);
    }

    pub fn access(&self, access: Access, order: Ordering) -> u64 {
        // A failed execution unwinds without the checker.
        let before = match &*self.atomic.borrow() {
            Some(atomic) if !is_alone() && !std::thread::panicking() => {
                self.race(atomic, access, order)
            }
            _ => *self.recent.borrow().last().unwrap(),
        };
        if let Some(value) = access.written(before) {
            let mut recent = self.recent.borrow_mut();
            if order == SeqCst {
                recent.clear();
            }
            recent.push(value);
        }
        before
    }

    fn race(&self, atomic: &AtomicU64, access: Access, order: Ordering) -> u64 {
        match access {
            Access::Load if order == SeqCst => self.load_in_total_order(atomic),
            Access::Load => atomic.load(order),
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

    fn load_in_total_order(&self, atomic: &AtomicU64) -> u64 {
        if self.recent.borrow().len() > 1 {
            let value = atomic.load(SeqCst);
            if self.recent.borrow().contains(&value) {
                return value;
            }
        }
        // A CAS that fails reads the newest value, and writes nothing.
        const NEVER_STORED: u64 = 0x5eed_5eed_5eed_5eed;
        atomic.compare_exchange(NEVER_STORED, NEVER_STORED, SeqCst, SeqCst).unwrap_err()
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
