//! shuttle's primitives, with words that are plain memory: the scheduler is asked before each access.

use crate::model::atomic::Access;
use crate::model::site::Site;
use std::cell::Cell;
use std::sync::atomic::Ordering;
use std::task::{Poll, Waker};

pub use crate::scheduler::{may_switch_before, switch};
pub use shuttle::sync::{Mutex, MutexGuard};
pub use shuttle::thread::{JoinHandle, spawn};

pub const TRACKS_CAUSALITY: bool = false;

pub fn lock(mutex: &Mutex<()>, site: Site) -> MutexGuard<'_, ()> {
    if may_switch_before(site) {
        switch();
    }
    mutex.lock().unwrap()
}

/// Every access is in one total order already.
pub fn fence() {}

pub fn forget_fences() {}

/// Where one thread sleeps: whether it has been rung, and the sleeper's waker.
pub struct Bell(std::sync::Mutex<(bool, Option<Waker>)>);

impl Bell {
    pub fn new() -> Self {
        Self(std::sync::Mutex::default())
    }

    pub fn ring(&self) {
        let (_, sleeper) = std::mem::replace(&mut *self.0.lock().unwrap(), (true, None));
        sleeper.into_iter().for_each(Waker::wake);
    }

    pub fn wait(&self) {
        shuttle::future::block_on(std::future::poll_fn(|cx| {
            let mut state = self.0.lock().unwrap();
            if std::mem::take(&mut state.0) {
                return Poll::Ready(());
            }
            state.1 = Some(cx.waker().clone());
            Poll::Pending
        }));
    }
}

pub struct Word(Cell<u64>);

impl Word {
    pub fn new(value: u64) -> Self {
        Self(Cell::new(value))
    }

    pub fn access(&self, access: Access, _: Ordering) -> u64 {
        let before = self.0.get();
        self.0.set(access.written(before).unwrap_or(before));
        before
    }

    pub fn share(&self) {}

    /// Data races are for loom to find.
    pub fn assert_exclusive(&self) {}
}
