//! The shared words of an execution, and the checks that none is used once it is freed or spare.
//!
//! An atomic holds only its number in a table here. Freeing poisons the number.

use super::atomic::Access;
use super::execution::{in_checker, unwatched};
use super::site::Site;
use super::{heap, thread};
use crate::backend;
use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::{self, Relaxed};

struct Entry {
    word: backend::Word,
    /// Where it was last used, or 0.
    address: Cell<usize>,
}

#[derive(Default)]
struct Memory {
    entries: Vec<Rc<Entry>>,
    /// The numbers of those that have an address.
    used: Vec<u32>,
    /// Blocks that are in a pool.
    spare: Vec<Range<usize>>,
    next_static: u32,
    is_making_static: bool,
}

/// Statics are made on first use, from words that are older than every thread.
const STATIC_WORDS: u32 = 2;

thread_local!(static MEMORY: RefCell<Memory> = RefCell::default());

pub fn reset() {
    MEMORY.take();
    (0..STATIC_WORDS).for_each(|_| _ = Word::new(0));
}

pub fn make_static<T>(make: fn() -> T) -> T {
    MEMORY.with_borrow_mut(|memory| memory.is_making_static = true);
    let value = make();
    MEMORY.with_borrow_mut(|memory| memory.is_making_static = false);
    value
}

#[derive(Debug)]
pub struct Word(AtomicU32);

impl Word {
    pub fn new(value: u64) -> Self {
        let was_watching = heap::watch(false);
        let number = MEMORY.with_borrow_mut(|memory| {
            if memory.is_making_static {
                assert!(value == 0 && memory.next_static < STATIC_WORDS, "unsupported static");
                memory.next_static += 1;
                return memory.next_static - 1;
            }
            let entry = Entry { word: backend::Word::new(value), address: Cell::new(0) };
            memory.entries.push(Rc::new(entry));
            memory.entries.len() as u32 - 1
        });
        heap::watch(was_watching);
        Self(AtomicU32::new(number))
    }

    /// Takes one step, and returns the value that was there.
    pub fn access(&self, access: Access, order: Ordering, site: Site) -> u64 {
        thread::count_step(site);
        in_checker(|| {
            let before = self.entry(site).word.access(access, order, site);
            // It may have been freed while other threads ran.
            self.entry(site);
            before
        })
    }

    /// Shows the checker a plain write.
    pub fn write_plainly(&self, site: Site) {
        unwatched(|| self.entry(site).word.assert_exclusive());
    }

    fn entry(&self, site: Site) -> Rc<Entry> {
        let (number, address) = (self.0.load(Relaxed), std::ptr::from_ref(self).addr());
        let found = MEMORY.with_borrow_mut(|memory| {
            let entry = memory.entries.get(number as usize).ok_or("use after free")?;
            for block in &memory.spare {
                if block.start <= address && address < block.end {
                    return Err("use after recycling");
                }
            }
            if entry.address.replace(address) == 0 {
                memory.used.push(number);
            }
            Ok(Rc::clone(entry))
        });
        found.unwrap_or_else(|fault| panic!("{fault} at {}", site.location))
    }
}

/// Asserts that every use of the block so far happens before this point.
pub fn assert_exclusive(block: &Range<usize>) {
    if !backend::TRACKS_CAUSALITY {
        return;
    }
    unwatched(|| {
        MEMORY.with_borrow(|memory| {
            let used = memory.used.iter().map(|&number| &memory.entries[number as usize]);
            used.filter(|entry| block.contains(&entry.address.get()))
                .for_each(|entry| entry.word.assert_exclusive());
        });
    });
}

/// Checks what the current thread has freed since its last step.
pub fn check_frees() {
    while backend::TRACKS_CAUSALITY {
        let Some(block) = heap::next_freed() else { break };
        assert_exclusive(&block);
    }
}

pub fn enter_pool(block: Range<usize>) {
    unwatched(|| MEMORY.with_borrow_mut(|memory| memory.spare.push(block)));
}

pub fn leave_pool(start: usize) {
    MEMORY.with_borrow_mut(|memory| memory.spare.retain(|block| block.start != start));
}
