//! The models' version of `src/sync.rs`.

pub(crate) use super::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
pub(crate) use super::event::{Event, EventListener, Listener};
pub(crate) use super::execution::note;
pub(crate) use super::thread::LocalKey;

use super::execution::{in_checker, unwatched};
use super::memory::{self, Word};
use super::site::{Kind, Site};
use super::thread;
use crate::backend;
use std::any::Any;
use std::cell::RefCell;
use std::ops::{Deref, DerefMut};
use std::sync::LockResult;
use std::sync::atomic::Ordering::AcqRel;

/// A spin is bounded, and reads shared state or nothing, so it needs no step of its own.
pub(crate) fn spin_loop() {}

macro_rules! global {
    (static $name:ident: $type:ty = $value:expr;) => {
        static $name: $crate::model::sync::Global<$type> = $crate::model::sync::Global(|| $value);
    };
}

macro_rules! per_thread {
    (static $name:ident: $type:ty = $value:expr;) => {
        static $name: $crate::model::sync::LocalKey<$type> =
            $crate::model::sync::LocalKey(|| $value);
    };
}

pub(crate) use {global, per_thread};

/// A static that starts afresh in each execution.
pub(crate) struct Global<T>(pub fn() -> T);

thread_local!(static GLOBALS: RefCell<Vec<(usize, Box<dyn Any>)>> = RefCell::default());

pub(super) fn reset_globals() {
    GLOBALS.take();
}

impl<T: 'static> Deref for Global<T> {
    type Target = T;

    fn deref(&self) -> &T {
        let key = std::ptr::from_ref(self).addr();
        let value: *const T = GLOBALS.with_borrow_mut(|globals| {
            let index = globals.iter().position(|global| global.0 == key).unwrap_or_else(|| {
                unwatched(|| globals.push((key, Box::new(memory::make_static(self.0)))));
                globals.len() - 1
            });
            std::ptr::from_ref(globals[index].1.downcast_ref().unwrap())
        });
        // SAFETY: the box lasts until the next execution, by when all users have ended.
        unsafe { &*value }
    }
}

pub(crate) struct UnsafeCell<T>(Word, std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(Word::new(0), value.into())
    }

    #[track_caller]
    pub(crate) fn with_mut<R>(&self, access: impl FnOnce(*mut T) -> R) -> R {
        self.0.write_plainly(Site::here(Kind::Store));
        access(self.1.get())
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
    pub(crate) fn lock(&self) -> LockResult<MutexGuard<'_, T>> {
        let site = Site::here(Kind::Lock);
        thread::count_step(site);
        // A failed execution unwinds without the checker.
        let turn =
            (!std::thread::panicking()).then(|| in_checker(|| backend::lock(&self.turn, site)));
        Ok(MutexGuard { value: self.value.try_lock().ok(), turn })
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
        in_checker(|| self.turn = None);
    }
}
