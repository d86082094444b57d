//! Everything that threads share goes through here.
//!
//! The layers name this module and `tuning` only as `super::`, so the tests can compile the same
//! files next to a model checker's versions of both.

#[cfg(not(target_os = "none"))]
mod parker;

#[cfg(not(feature = "direct-wakers"))]
pub(crate) use event_listener::{Event, listener};

#[cfg(not(feature = "portable-atomic"))]
use core::sync::atomic;
#[cfg(feature = "portable-atomic")]
use portable_atomic as atomic;

#[cfg(not(feature = "portable-atomic"))]
pub(crate) use alloc::sync::Arc;
pub(crate) use atomic::{
    AtomicBool, AtomicPtr, AtomicU8, AtomicU16, AtomicU32, AtomicU64, AtomicUsize, fence,
};
#[cfg(feature = "portable-atomic")]
pub(crate) use portable_atomic_util::Arc;

#[cfg(not(target_os = "none"))]
pub(crate) use parker::Parker;

/// Declares a thread-local with a constant initial value.
#[cfg(not(any(target_os = "none", target_family = "wasm")))]
macro_rules! per_thread {
    (static $name:ident: $type:ty = $value:expr;) => {
        std::thread_local!(static $name: $type = const { $value });
    };
}

#[cfg(not(any(target_os = "none", target_family = "wasm")))]
pub(crate) use per_thread;

/// Lets a little time pass, without giving up the processor.
#[inline]
pub(crate) fn pause(count: usize) {
    (0..count).for_each(|_| core::hint::spin_loop());
}

/// Marks a rare step, so that tests and benchmarks can count it.
#[inline(always)]
pub(crate) fn note(_step: &'static str) {}

/// A cell with loom's interface, which shows the model checker each access.
#[repr(transparent)]
pub(crate) struct UnsafeCell<T>(core::cell::UnsafeCell<T>);

impl<T> UnsafeCell<T> {
    #[inline(always)]
    pub(crate) fn new(value: T) -> Self {
        Self(core::cell::UnsafeCell::new(value))
    }

    #[inline(always)]
    pub(crate) fn with_mut<R>(&self, access: impl FnOnce(*mut T) -> R) -> R {
        access(self.0.get())
    }
}

/// A lock that ignores poison, and spins where there is no operating system.
pub(crate) struct Mutex<T>(
    #[cfg(not(target_os = "none"))] std::sync::Mutex<T>,
    #[cfg(target_os = "none")] spin::Mutex<T>,
);

impl<T> Mutex<T> {
    pub(crate) fn new(value: T) -> Self {
        Self(value.into())
    }

    pub(crate) fn lock(&self) -> impl core::ops::DerefMut<Target = T> {
        let guard = self.0.lock();
        #[cfg(not(target_os = "none"))]
        let guard = guard.unwrap_or_else(std::sync::PoisonError::into_inner);
        guard
    }
}
