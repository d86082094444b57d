//! An array of slots that is freed by the last operation to use it.
//!
//! The functions take raw pointers, because another thread may free the node before they return.

use std::alloc::{self, Layout};
use std::cell::UnsafeCell;
use std::mem::{ManuallyDrop, MaybeUninit};
use std::sync::atomic::{AtomicIsize, AtomicPtr, AtomicU8, Ordering::SeqCst};

pub const SLOTS: usize = 1024;

// A slot's state. Whoever sets `WRITER` or `READER` has finished with the slot.
const WRITER: u8 = 1;
const READER: u8 = 2;
const CONSUMED: u8 = WRITER | READER;
/// The sweep stopped here. Whoever completes `CONSUMED` carries it on.
const RESUME: u8 = 4;

/// The groups that use a node: holders of its slots, and those who overshot it at either end.
const USER_GROUPS: u8 = 3;

#[derive(Clone, Copy)]
pub enum End {
    Head,
    Tail,
}

/// All zeroes is an empty node.
pub struct Node<T> {
    slots: [Slot<T>; SLOTS],
    pub next: AtomicPtr<Node<T>>,
    /// For each end, the overshooters counted in less those counted out. It is negative until the
    /// end moves on and the total is known.
    overshooters: [AtomicIsize; 2],
    groups_gone: AtomicU8,
}

struct Slot<T> {
    state: AtomicU8,
    value: UnsafeCell<MaybeUninit<T>>,
}

impl<T> Node<T> {
    pub fn allocate() -> *mut Self {
        let layout = Layout::new::<Self>();
        // SAFETY: a node is not zero-sized.
        let node = unsafe { alloc::alloc_zeroed(layout) };
        if node.is_null() {
            alloc::handle_alloc_error(layout);
        }
        node.cast()
    }

    /// Frees the node, but no value in it.
    ///
    /// # Safety
    /// Nobody uses `node` again.
    pub unsafe fn free(node: *mut Self) {
        // SAFETY: `allocate` used this layout.
        unsafe { alloc::dealloc(node.cast(), Layout::new::<Self>()) }
    }

    /// Copies `value` into a slot, which then owns it, unless the reader has been and gone.
    ///
    /// # Safety
    /// The caller drew `index` of `node` from the tail, and uses it once.
    pub unsafe fn write(node: *mut Self, index: usize, value: &ManuallyDrop<T>) -> bool {
        // SAFETY: until `WRITER` is set the node stays, and nobody reads the value.
        let before = unsafe {
            let slot = &(*node).slots[index];
            slot.value.get().cast::<T>().copy_from(&**value, 1);
            slot.state.fetch_add(WRITER, SeqCst)
        };
        if before == READER | RESUME {
            // SAFETY: the sweep was left to us.
            unsafe { Self::sweep(node, index + 1) };
        }
        before & READER == 0
    }

    /// Takes the value from a slot, or abandons the slot if it has none yet.
    ///
    /// # Safety
    /// The caller drew `index` of `node` from the head, and uses it once.
    pub unsafe fn read(node: *mut Self, index: usize) -> Option<T> {
        // SAFETY: until `READER` is set the node stays, so the value is moved out before that.
        // `WRITER` without `READER` means that the slot owns a value.
        let (value, before) = unsafe {
            let slot = &(*node).slots[index];
            let abandon = |state| (state & WRITER == 0).then_some(state | READER);
            match slot.state.fetch_update(SeqCst, SeqCst, abandon) {
                Ok(before) => (None, before),
                Err(_) => {
                    let value = slot.value.get().read().assume_init();
                    (Some(value), slot.state.fetch_add(READER, SeqCst))
                }
            }
        };
        if index == SLOTS - 1 {
            // SAFETY: only the last slot's reader starts the sweep.
            unsafe { Self::sweep(node, 0) };
        } else if before == WRITER | RESUME {
            // SAFETY: the sweep was left to us.
            unsafe { Self::sweep(node, index + 1) };
        }
        value
    }

    /// Counts out an operation that overshot the node. The one that moved `end` off the node also
    /// counts in the `total` of them; the others pass zero.
    ///
    /// # Safety
    /// The caller drew an index past the slots from `end`, and does not use `node` again.
    pub unsafe fn leave(node: *mut Self, end: End, total: usize) {
        let change = total as isize - 1;
        // SAFETY: the node stays until this count returns to zero and its group is reported gone.
        unsafe {
            if (*node).overshooters[end as usize].fetch_add(change, SeqCst) + change == 0 {
                Self::group_gone(node);
            }
        }
    }

    /// Checks that the slots from `start` on are finished, or leaves the job to a straggler.
    ///
    /// # Safety
    /// The caller holds the node's one sweep.
    unsafe fn sweep(node: *mut Self, start: usize) {
        for index in start..SLOTS {
            // SAFETY: the node stays until the sweep ends.
            let state = unsafe { &(*node).slots[index].state };
            if state.load(SeqCst) != CONSUMED && state.fetch_add(RESUME, SeqCst) != CONSUMED {
                return;
            }
        }
        // SAFETY: every slot has had its writer and its reader.
        unsafe { Self::group_gone(node) }
    }

    /// # Safety
    /// Called once for each group, when none of its members will use `node` again.
    unsafe fn group_gone(node: *mut Self) {
        // SAFETY: the node stays until the last group is gone, and then nobody else has it.
        unsafe {
            if (*node).groups_gone.fetch_add(1, SeqCst) + 1 == USER_GROUPS {
                Self::free(node);
            }
        }
    }
}
