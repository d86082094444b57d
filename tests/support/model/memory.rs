//! The shared words of an execution, and the checks that none is used once it is freed, spare
//! or reset.
//!
//! An atomic holds only its number in a table here. Freeing poisons the number.

use super::atomic::Access;
use super::execution::{in_checker, unwatched};
use super::site::Site;
use super::{heap, peek, sleep, thread};
use crate::backend;
use std::cell::{Cell, RefCell};
use std::ops::Range;
use std::rc::Rc;
use std::sync::atomic::Ordering::{self, Relaxed};
use std::sync::atomic::{AtomicBool, AtomicU32};

struct Entry {
    word: backend::Word,
    /// Where it was last used, or 0.
    address: Cell<usize>,
    /// How often it has been blanked for reuse.
    lives: Cell<u32>,
    /// The newest value, whichever threads can see it yet.
    latest: Cell<u64>,
}

impl Entry {
    fn access(&self, access: Access, order: Ordering) -> u64 {
        let before = self.word.access(access, order);
        if let Some(value) = access.written(before) {
            self.latest.set(value);
        }
        before
    }
}

#[derive(Default)]
struct Memory {
    entries: Vec<Rc<Entry>>,
    /// The numbers of those that have an address.
    used: Vec<u32>,
    /// Blocks that are in a pool.
    spare: Vec<Range<usize>>,
}

thread_local!(static MEMORY: RefCell<Memory> = RefCell::default());

pub fn reset() {
    MEMORY.take();
}

/// For a thread that has been alone, before it spawns another.
pub fn share_all() {
    backend::forget_fences();
    MEMORY.with_borrow(|memory| memory.entries.iter().for_each(|entry| entry.word.share()));
}

pub(super) fn latest(word: u32) -> u64 {
    MEMORY.with_borrow(|memory| memory.entries[word as usize].latest.get())
}

#[derive(Debug)]
pub struct Word(AtomicU32);

impl Word {
    pub fn new(value: u64) -> Self {
        let was_watching = heap::watch(false);
        let number = MEMORY.with_borrow_mut(|memory| {
            let (address, lives) = Default::default();
            let entry =
                Entry { word: backend::Word::new(value), address, lives, latest: value.into() };
            memory.entries.push(Rc::new(entry));
            memory.entries.len() as u32 - 1
        });
        heap::watch(was_watching);
        Self(AtomicU32::new(number))
    }

    /// Takes one step, and returns the value that was there.
    pub fn access(&self, access: Access, order: Ordering, site: Site) -> u64 {
        if peek::is_on() {
            return peek::read(self.0.load(Relaxed), site);
        }
        let before = self.step(access, order, site);
        sleep::observe(site);
        before
    }

    fn step(&self, access: Access, order: Ordering, site: Site) -> u64 {
        thread::count_step(site);
        if !backend::may_switch_before(site) {
            return self.entry(site).access(access, order);
        }
        in_checker(|| {
            let entry = self.entry(site);
            let lives = entry.lives.get();
            backend::switch();
            let before = entry.access(access, order);
            // It may have been freed or reset while other threads ran.
            let is_same = self.entry(site).lives.get() == lives;
            assert!(is_same || std::thread::panicking(), "use after reset at {}", site.location);
            before
        })
    }

    /// Shows the checker a plain write.
    pub fn write_plainly(&self, site: Site) {
        let entry = self.entry(site);
        if backend::TRACKS_CAUSALITY {
            unwatched(|| entry.word.assert_exclusive());
        }
    }

    /// Marks a store that blanks the word for reuse. Nobody else may be on the way to it, and it must
    /// be ordered with all other accesses, as a plain write is.
    pub fn begin_new_life(&self, site: Site) {
        self.write_plainly(site);
        let entry = self.entry(site);
        entry.lives.set(entry.lives.get() + 1);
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
            if backend::TRACKS_CAUSALITY && entry.address.replace(address) == 0 {
                unwatched(|| memory.used.push(number));
            }
            Ok(Rc::clone(entry))
        });
        found.unwrap_or_else(|fault| panic!("{fault} at {}", site.location))
    }
}

/// Stands for plain memory, which threads must use one at a time and in a known order.
pub struct Exclusive {
    word: Word,
    is_in_use: AtomicBool,
}

impl Exclusive {
    pub fn new() -> Self {
        Self { word: Word::new(0), is_in_use: AtomicBool::new(false) }
    }

    /// Runs `work` as the only user. Other threads get a chance to intrude.
    pub fn enter<R>(&self, site: Site, work: impl FnOnce() -> R) -> R {
        if std::thread::panicking() {
            return work();
        }
        self.word.write_plainly(site);
        assert!(!self.is_in_use.swap(true, Relaxed), "two users at once at {}", site.location);
        thread::pause_at(site);
        let result = work();
        self.word.write_plainly(site);
        self.is_in_use.store(false, Relaxed);
        result
    }
}

/// Asserts that every use of the block so far happens before this point.
pub fn assert_exclusive(block: &Range<usize>) {
    if !backend::TRACKS_CAUSALITY || thread::is_alone() {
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
