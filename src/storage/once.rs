//! Allocation on first use, with no waiting for whoever else is at it.

use super::sync::AtomicPtr;
use alloc::boxed::Box;
use core::marker::PhantomData;
use core::ptr;
use core::sync::atomic::Ordering::SeqCst;

/// A box that is empty until somebody needs it, and then never changes.
pub(crate) struct OnceBox<T>(AtomicPtr<T>, PhantomData<*mut T>);

// SAFETY: it owns a `T`.
unsafe impl<T: Send> Send for OnceBox<T> {}
// SAFETY: it shares a `T`, which one thread may make and another drop.
unsafe impl<T: Send + Sync> Sync for OnceBox<T> {}

impl<T> OnceBox<T> {
    #[inline]
    pub(crate) fn new() -> Self {
        Self(AtomicPtr::new(ptr::null_mut()), PhantomData)
    }

    #[inline]
    pub(crate) fn get(&self) -> Option<&T> {
        // SAFETY: an installed box lives as long as `self`.
        unsafe { self.0.load(SeqCst).as_ref() }
    }

    /// Racing threads may each make a value. All but the first are dropped.
    #[inline]
    pub(crate) fn get_or_make(&self, make: impl FnOnce() -> T) -> &T {
        self.get().unwrap_or_else(|| self.install(make))
    }

    #[cold]
    fn install(&self, make: impl FnOnce() -> T) -> &T {
        let new = Box::into_raw(Box::new(make()));
        // SAFETY: a box that lost was never shared, and the winner lives as long as `self`.
        unsafe {
            match self.0.compare_exchange(ptr::null_mut(), new, SeqCst, SeqCst) {
                Ok(_) => &*new,
                Err(winner) => {
                    drop(Box::from_raw(new));
                    &*winner
                }
            }
        }
    }
}

impl<T> Drop for OnceBox<T> {
    #[inline]
    fn drop(&mut self) {
        // Out of line, since most boxes are never made.
        #[cold]
        #[inline(never)]
        fn discard<T>(value: Box<T>) {
            drop(value);
        }

        let value = self.0.load(SeqCst);
        if !value.is_null() {
            // SAFETY: it came from a box, and every borrow of it has ended.
            discard(unsafe { Box::from_raw(value) });
        }
    }
}
