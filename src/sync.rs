//! Everything that threads share goes through here.
//!
//! `queue` and `channel` name this module and `tuning` only as `super::`, so the tests can compile
//! the same files next to a model checker's versions of both.

pub(crate) use event_listener::{Event, EventListener, Listener};
pub(crate) use std::hint::spin_loop;
pub(crate) use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU64, AtomicUsize};
pub(crate) use std::sync::{Arc, Mutex};

/// Declares a `static` shared by all threads.
macro_rules! global {
    (static $name:ident: $type:ty = $value:expr;) => {
        static $name: $type = $value;
    };
}

/// Declares a thread-local with a constant initial value.
macro_rules! per_thread {
    (static $name:ident: $type:ty = $value:expr;) => {
        std::thread_local!(static $name: $type = const { $value });
    };
}

pub(crate) use {global, per_thread};

/// Marks a rare step, so that tests and benchmarks can count it.
#[inline(always)]
pub(crate) fn note(_step: &'static str) {}

/// A cell with loom's interface, which shows the model checker each access.
#[repr(transparent)]
pub(crate) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    #[inline(always)]
    pub(crate) fn new(value: T) -> Self {
        Self(std::cell::UnsafeCell::new(value))
    }

    #[inline(always)]
    pub(crate) fn with_mut<R>(&self, access: impl FnOnce(*mut T) -> R) -> R {
        access(self.0.get())
    }
}
