//! shuttle's primitives, with a word that asks the scheduler before each access.

use crate::model::atomic::Access;
use crate::model::site::Site;
use crate::scheduler;
use std::cell::Cell;
use std::sync::atomic::Ordering;

pub use shuttle::future::block_on;
pub use shuttle::sync::{Mutex, MutexGuard};
pub use shuttle::thread::{JoinHandle, spawn};

pub const TRACKS_CAUSALITY: bool = false;

pub fn lock(mutex: &Mutex<()>, site: Site) -> MutexGuard<'_, ()> {
    scheduler::before_step(site);
    mutex.lock().unwrap()
}

pub struct Word(Cell<u64>);

impl Word {
    pub fn new(value: u64) -> Self {
        Self(Cell::new(value))
    }

    pub fn access(&self, access: Access, _: Ordering, site: Site) -> u64 {
        // A failed execution unwinds without the checker.
        if !std::thread::panicking() {
            scheduler::before_step(site);
        }
        let before = self.0.get();
        self.0.set(access.written(before).unwrap_or(before));
        before
    }

    /// Data races are for loom to find.
    pub fn assert_exclusive(&self) {}
}
