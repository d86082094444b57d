//! Counting the handles of one side.

use super::sync::AtomicUsize;
use core::sync::atomic::Ordering::SeqCst;

/// Neither count can wrap: each unit holds an `Arc`, which aborts first.
pub(crate) struct Counts {
    pub(crate) strong: AtomicUsize,
    pub(crate) weak: AtomicUsize,
}

impl Counts {
    #[inline]
    pub(crate) fn one() -> Self {
        Self { strong: AtomicUsize::new(1), weak: AtomicUsize::new(0) }
    }

    /// Counts one more strong handle, unless the last one has gone.
    pub(crate) fn revive(&self) -> bool {
        self.strong.fetch_update(SeqCst, SeqCst, |count| (count != 0).then_some(count + 1)).is_ok()
    }
}
