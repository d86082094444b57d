//! The global allocator, which counts only while a [`Meter`] exists.
//!
//! At other times it adds one load of a flag that nobody writes, so timed rows are not taxed.

use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicUsize};

#[global_allocator]
static ALLOCATOR: Counting = Counting;

static METERING: AtomicBool = AtomicBool::new(false);
static LIVE_BYTES: AtomicIsize = AtomicIsize::new(0);
static PEAK_BYTES: AtomicIsize = AtomicIsize::new(0);
static CALLS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// Atomic because a signal handler reads it.
    static IN_SYSTEM_ALLOCATOR: AtomicBool = const { AtomicBool::new(false) };
}

/// Counts the whole process's use of the heap, from its creation on. One may exist at a time.
pub struct Meter(());

impl Meter {
    pub fn start() -> Self {
        LIVE_BYTES.store(0, SeqCst);
        CALLS.store(0, SeqCst);
        assert!(!METERING.swap(true, SeqCst), "a meter is already running");
        Self(())
    }

    /// Bytes requested less bytes freed.
    pub fn live_bytes(&self) -> f64 {
        LIVE_BYTES.load(SeqCst) as f64
    }

    /// Calls that allocate, reallocate or free.
    pub fn allocator_calls(&self) -> f64 {
        CALLS.load(SeqCst) as f64
    }

    /// Runs `action`, and returns also how far the heap rose above where it began.
    #[cfg(unix)]
    pub fn peak_growth<T>(&self, action: impl FnOnce() -> T) -> (T, f64) {
        let before = LIVE_BYTES.load(SeqCst);
        PEAK_BYTES.store(before, SeqCst);
        (action(), (PEAK_BYTES.load(SeqCst) - before) as f64)
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        METERING.store(false, SeqCst);
    }
}

/// Whether this thread was interrupted inside the system allocator. Needs a running [`Meter`].
#[cfg(unix)]
pub fn in_system_allocator() -> bool {
    IN_SYSTEM_ALLOCATOR.with(|inside| inside.load(SeqCst))
}

struct Counting;

#[inline]
fn counted<T>(old_size: usize, new_size: usize, system_call: impl FnOnce() -> T) -> T {
    if !METERING.load(SeqCst) {
        return system_call();
    }
    let change = new_size as isize - old_size as isize;
    PEAK_BYTES.fetch_max(LIVE_BYTES.fetch_add(change, SeqCst) + change, SeqCst);
    CALLS.fetch_add(1, SeqCst);
    IN_SYSTEM_ALLOCATOR.with(|inside| {
        inside.store(true, SeqCst);
        let result = system_call();
        inside.store(false, SeqCst);
        result
    })
}

// SAFETY: every call goes to `System` unchanged, and the counting neither allocates nor unwinds.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        counted(0, layout.size(), || unsafe { System.alloc(layout) })
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the caller keeps the same contract.
        counted(0, layout.size(), || unsafe { System.alloc_zeroed(layout) })
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: the caller keeps the same contract, and the block came from `System`.
        let resize = || unsafe { System.realloc(block, layout, size) };
        counted(layout.size(), size, resize)
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the caller keeps the same contract, and the block came from `System`.
        let free = || unsafe { System.dealloc(block, layout) };
        counted(layout.size(), 0, free);
    }
}
