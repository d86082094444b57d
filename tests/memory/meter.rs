//! An allocator that counts what is allocated inside `metered`, whichever thread frees it.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

thread_local!(static IS_METERED: Cell<bool> = const { Cell::new(false) });
thread_local!(static OWN_CALLS: Cell<usize> = const { Cell::new(0) });

static ALLOCATIONS: AtomicUsize = AtomicUsize::new(0);
static LIVE_BYTES: AtomicUsize = AtomicUsize::new(0);

/// Runs `body` with this thread's allocations counted.
pub fn metered<R>(body: impl FnOnce() -> R) -> R {
    with_metering(true, body)
}

/// Runs `body` with this thread's allocations not counted.
pub fn unmetered<R>(body: impl FnOnce() -> R) -> R {
    with_metering(false, body)
}

fn with_metering<R>(is_metered: bool, body: impl FnOnce() -> R) -> R {
    let outer = IS_METERED.replace(is_metered);
    let result = body();
    IS_METERED.set(outer);
    result
}

/// The size of the counted allocations that are not yet freed.
pub fn live_bytes() -> usize {
    LIVE_BYTES.load(SeqCst)
}

/// How many counted allocations are made while `body` runs.
pub fn allocations_in(body: impl FnOnce()) -> usize {
    let before = ALLOCATIONS.load(SeqCst);
    body();
    ALLOCATIONS.load(SeqCst) - before
}

/// How often this thread allocates or frees while `body` runs, metered or not. What it takes to
/// report a panic is left out.
pub fn own_calls_in(body: impl FnOnce()) -> usize {
    let before = OWN_CALLS.get();
    body();
    OWN_CALLS.get() - before
}

fn count_own_call() {
    OWN_CALLS.set(OWN_CALLS.get() + usize::from(!std::thread::panicking()));
}

/// Adds a byte behind each block, which says whether the block is counted.
struct Meter;

#[global_allocator]
static ALLOCATOR: Meter = Meter;

fn with_tag(layout: Layout) -> Layout {
    Layout::from_size_align(layout.size() + 1, layout.align())
        .unwrap_or_else(|_| std::process::abort())
}

// SAFETY: every block comes from `System`, with the alignment asked for and one more byte.
unsafe impl GlobalAlloc for Meter {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count_own_call();
        // SAFETY: the layout is not empty.
        let block = unsafe { System.alloc(with_tag(layout)) };
        if !block.is_null() {
            // SAFETY: the tag is the block's last byte.
            unsafe { block.add(layout.size()).write(IS_METERED.get().into()) };
            if IS_METERED.get() {
                ALLOCATIONS.fetch_add(1, SeqCst);
                LIVE_BYTES.fetch_add(layout.size(), SeqCst);
            }
        }
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count_own_call();
        // SAFETY: `alloc` made this block with this layout, and wrote its tag.
        unsafe {
            if block.add(layout.size()).read() != 0 {
                LIVE_BYTES.fetch_sub(layout.size(), SeqCst);
            }
            System.dealloc(block, with_tag(layout));
        }
    }
}
