//! Allocation on first use, with no waiting for whoever else is at it.

use super::sync::AtomicPtr;
use std::ptr;
use std::sync::atomic::Ordering::SeqCst;

/// Returns what `link` points to, boxing a new value for it if it is null. Racing threads may each
/// make one; all but the first are dropped.
#[inline]
pub(super) fn get_or_box<T>(link: &AtomicPtr<T>, make: impl FnOnce() -> T) -> *mut T {
    let current = link.load(SeqCst);
    if !current.is_null() {
        return current;
    }
    let new = Box::into_raw(Box::new(make()));
    match link.compare_exchange(ptr::null_mut(), new, SeqCst, SeqCst) {
        Ok(_) => new,
        Err(winner) => {
            // SAFETY: our box was never shared.
            drop(unsafe { Box::from_raw(new) });
            winner
        }
    }
}
