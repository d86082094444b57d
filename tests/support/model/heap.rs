//! An allocator that finds leaks and double frees, and poisons what is freed.
//!
//! Blocks that a model's threads allocate are *watched*: their memory is not reused until the
//! execution ends. The checker's own blocks pass straight through.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::ops::Range;
use std::ptr;

pub const POISON: u8 = 0xdd;

#[derive(Clone, Copy, PartialEq)]
enum Status {
    Unwatched,
    Live,
    Freed,
}

/// Directly in front of every block.
struct Header {
    status: Status,
    layout: Layout,
    older: *mut Header,
    freed_before: *mut Header,
}

struct Heap {
    watching: Cell<bool>,
    newest: Cell<*mut Header>,
    last_freed: Cell<*mut Header>,
    freed_twice: Cell<bool>,
    calls: Cell<usize>,
}

thread_local! {
    static HEAP: Heap = const {
        Heap {
            watching: Cell::new(false),
            newest: Cell::new(ptr::null_mut()),
            last_freed: Cell::new(ptr::null_mut()),
            freed_twice: Cell::new(false),
            calls: Cell::new(0),
        }
    };
}

struct Checking;

#[global_allocator]
static ALLOCATOR: Checking = Checking;

/// The layout with room for a header, and the block's offset in it.
fn padded(layout: Layout) -> (Layout, usize) {
    const ROOM: usize = size_of::<Header>().next_power_of_two();
    let offset = if layout.align() > ROOM { layout.align() } else { ROOM };
    let align = if layout.align() > 8 { layout.align() } else { 8 };
    // SAFETY: the alignment is a power of two, and no test allocates nearly `isize::MAX` bytes.
    (unsafe { Layout::from_size_align_unchecked(layout.size() + offset, align) }, offset)
}

fn header_of(block: *mut u8) -> *mut Header {
    block.cast::<Header>().wrapping_sub(1)
}

/// # Safety
/// The header's block is never used again.
unsafe fn give_back(header: *mut Header) {
    // SAFETY: this undoes `alloc`.
    unsafe {
        let (whole, offset) = padded((*header).layout);
        System.dealloc(header.add(1).cast::<u8>().sub(offset), whole);
    }
}

// SAFETY: each block is the tail of a system block, at an offset that keeps its alignment.
unsafe impl GlobalAlloc for Checking {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let (whole, offset) = padded(layout);
        // SAFETY: the header gives the layout a size.
        let start = unsafe { System.alloc(whole) };
        if start.is_null() {
            return start;
        }
        let block = start.wrapping_add(offset);
        let (status, older) = HEAP.with(|heap| match heap.watching.get() {
            true => (Status::Live, heap.newest.replace(header_of(block))),
            false => (Status::Unwatched, ptr::null_mut()),
        });
        HEAP.with(|heap| heap.calls.set(heap.calls.get() + usize::from(status == Status::Live)));
        let header = Header { status, layout, older, freed_before: ptr::null_mut() };
        // SAFETY: `padded` left room for it.
        unsafe { header_of(block).write(header) };
        block
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let header = header_of(block);
        // SAFETY: the block came from `alloc`, and a watched one keeps its memory when freed.
        unsafe {
            match (*header).status {
                Status::Unwatched => give_back(header),
                Status::Freed => HEAP.with(|heap| heap.freed_twice.set(true)),
                Status::Live => {
                    HEAP.with(|heap| heap.calls.set(heap.calls.get() + 1));
                    (*header).status = Status::Freed;
                    (*header).freed_before = HEAP.with(|heap| heap.last_freed.replace(header));
                    block.write_bytes(POISON, layout.size());
                }
            }
        }
    }
}

/// Sets whether new blocks are watched, and returns the setting before.
pub fn watch(watching: bool) -> bool {
    HEAP.with(|heap| heap.watching.replace(watching))
}

/// # Safety
/// `block` is the start of a watched block of this execution.
pub unsafe fn extent(block: *mut u8) -> Range<usize> {
    // SAFETY: the caller's promise.
    block.addr()..block.addr() + unsafe { (*header_of(block)).layout.size() }
}

/// How often a watched block has been allocated or freed.
pub fn calls() -> usize {
    HEAP.with(|heap| heap.calls.get())
}

/// Each freed block, once.
pub fn next_freed() -> Option<Range<usize>> {
    HEAP.with(|heap| {
        let header = heap.last_freed.get();
        // SAFETY: watched headers last until `end_execution`, which empties this list.
        unsafe {
            heap.last_freed.set(header.as_ref()?.freed_before);
            Some(extent(header.add(1).cast()))
        }
    })
}

/// Counts the watched blocks that are not yet freed and have a matching layout.
pub fn live(matches: impl Fn(Layout) -> bool) -> usize {
    let (mut next, mut count) = (HEAP.with(|heap| heap.newest.get()), 0);
    // SAFETY: watched headers last until `end_execution`, which empties this list.
    while let Some(header) = unsafe { next.as_ref() } {
        count += usize::from(header.status == Status::Live && matches(header.layout));
        next = header.older;
    }
    count
}

pub fn end_execution() {
    assert!(!HEAP.with(|heap| heap.freed_twice.take()), "double free");
    assert_eq!(live(|_| true), 0, "leaked blocks");
    HEAP.with(|heap| heap.last_freed.set(ptr::null_mut()));
    let mut next = HEAP.with(|heap| heap.newest.replace(ptr::null_mut()));
    while !next.is_null() {
        // SAFETY: the block is freed, or was reachable only from the execution that has ended.
        unsafe {
            let older = (*next).older;
            give_back(std::mem::replace(&mut next, older));
        }
    }
}
