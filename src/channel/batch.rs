//! The messages of a `send_many`.

use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::mem;

/// A vector's messages, in a form whose front is cheap to remove. Those left go back on drop.
pub(super) struct Batch<'a, T> {
    pub(super) unsent: VecDeque<T>,
    vector: &'a mut Vec<T>,
}

impl<'a, T> Batch<'a, T> {
    pub(super) fn new(vector: &'a mut Vec<T>) -> Self {
        Self { unsent: mem::take(vector).into(), vector }
    }
}

impl<T> Drop for Batch<'_, T> {
    fn drop(&mut self) {
        *self.vector = mem::take(&mut self.unsent).into();
    }
}
