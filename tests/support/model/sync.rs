//! The models' version of `src/sync`.

pub(crate) use super::atomic::{
    AtomicBool, AtomicPtr, AtomicU8, AtomicU16, AtomicU32, AtomicU64, AtomicUsize,
};
pub(crate) use super::event::{Event, listener};
pub(crate) use super::execution::note;
pub(crate) use super::parker::Parker;
pub(crate) use super::thread::LocalKey;

use super::execution::{in_checker, unwatched};
use super::memory::Exclusive;
use super::site::{Kind, Site};
use super::{peek, sleep, thread};
use crate::backend;
use std::cell::Cell;
use std::ops::{Deref, DerefMut};
use std::sync::atomic::Ordering::{self, AcqRel, SeqCst};

/// A spin is bounded, and reads shared state or nothing, so it needs no step of its own.
pub(crate) fn pause(_: usize) {}

#[track_caller]
pub(crate) fn fence(order: Ordering) {
    assert_eq!(order, SeqCst, "no weaker fence is modelled");
    if !peek::is_on() {
        thread::count_step(Site::here(Kind::Fence));
        unwatched(backend::fence);
    }
}

macro_rules! per_thread {
    (static $name:ident: $type:ty = $value:expr;) => {
        static $name: $crate::model::sync::LocalKey<$type> =
            $crate::model::sync::LocalKey(|| $value);
    };
}

pub(crate) use per_thread;

pub(crate) struct UnsafeCell<T>(Exclusive, std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(Exclusive::new(), value.into())
    }

    #[track_caller]
    pub(crate) fn with_mut<R>(&self, access: impl FnOnce(*mut T) -> R) -> R {
        self.0.enter(Site::here(Kind::Plain), || access(self.1.get()))
    }
}

/// std's, but the checker sees that every drop happens before the last.
pub(crate) struct Arc<T>(std::sync::Arc<(T, AtomicUsize)>);

impl<T> Arc<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(std::sync::Arc::new((value, AtomicUsize::new(0))))
    }
}

impl<T> Clone for Arc<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Deref for Arc<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0.0
    }
}

impl<T> Drop for Arc<T> {
    fn drop(&mut self) {
        self.0.1.fetch_add(1, AcqRel);
    }
}

thread_local!(static HOLDER: Cell<Option<usize>> = const { Cell::new(None) });

/// The thread that is using what a lock guards. No model has two locks in use at once.
pub(super) fn lock_holder() -> Option<usize> {
    HOLDER.get()
}

pub(crate) struct Mutex<T> {
    turn: backend::Mutex<()>,
    value: std::sync::Mutex<T>,
}

pub(crate) struct MutexGuard<'a, T> {
    value: Option<std::sync::MutexGuard<'a, T>>,
    turn: Option<backend::MutexGuard<'a, ()>>,
}

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self { turn: unwatched(|| backend::Mutex::new(())), value: value.into() }
    }

    #[track_caller]
    pub(crate) fn lock(&self) -> MutexGuard<'_, T> {
        let site = Site::here(Kind::Lock);
        // A failed execution unwinds without the checker.
        let turn = (!std::thread::panicking() && !peek::is_on()).then(|| {
            thread::count_step(site);
            let turn = in_checker(|| backend::lock(&self.turn, site));
            sleep::observe(site);
            turn
        });
        HOLDER.set(Some(thread::current()));
        MutexGuard { value: self.value.try_lock().ok(), turn }
    }
}

impl<T> Deref for MutexGuard<'_, T> {
    type Target = T;

    fn deref(&self) -> &T {
        self.value.as_ref().unwrap()
    }
}

impl<T> DerefMut for MutexGuard<'_, T> {
    fn deref_mut(&mut self) -> &mut T {
        self.value.as_mut().unwrap()
    }
}

impl<T> Drop for MutexGuard<'_, T> {
    fn drop(&mut self) {
        self.value = None;
        HOLDER.set(None);
        if self.turn.is_some() {
            in_checker(|| self.turn = None);
        }
    }
}
