//! A few spare allocations, so that a steady flow never calls the allocator.

use super::sync::AtomicPtr;
use std::ptr;
use std::sync::atomic::Ordering::SeqCst;

/// Each operation is one pass over the places. It may miss one that changes meanwhile, which costs
/// an allocation at worst.
pub(super) struct Pool<Item, const PLACES: usize>([AtomicPtr<Item>; PLACES]);

impl<Item, const PLACES: usize> Pool<Item, PLACES> {
    pub(super) fn new() -> Self {
        Self(std::array::from_fn(|_| AtomicPtr::new(ptr::null_mut())))
    }

    pub(super) fn take(&self) -> Option<*mut Item> {
        let filled = self.0.iter().filter(|place| !place.load(SeqCst).is_null());
        filled.map(|place| place.swap(ptr::null_mut(), SeqCst)).find(|item| !item.is_null())
    }

    /// Keeps the item in one of the first `limit` places, or returns false.
    pub(super) fn keep(&self, item: *mut Item, limit: usize) -> bool {
        let mut free = self.0.iter().take(limit).filter(|place| place.load(SeqCst).is_null());
        free.any(|place| place.compare_exchange(ptr::null_mut(), item, SeqCst, SeqCst).is_ok())
    }

    /// The spare items, for their owner's destructor.
    pub(super) fn items(&mut self) -> impl Iterator<Item = *mut Item> {
        self.0.iter().map(|place| place.load(SeqCst)).filter(|item| !item.is_null())
    }
}
