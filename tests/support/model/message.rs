//! A message that must be dropped exactly once.

use super::execution::unwatched;
use super::heap;
use super::memory::Word;
use super::site::{Kind, Site};
use std::cell::RefCell;

thread_local! {
    /// For each id, whether that message has yet to be dropped.
    static ALIVE: RefCell<Vec<bool>> = const { RefCell::new(Vec::new()) };
}

/// Nothing else has this alignment, so the heap can tell which blocks are segments.
#[derive(Debug)]
#[repr(align(32))]
pub struct Message {
    id: u64,
    /// Stands for memory that the message owns, which its receiver must be able to use.
    contents: Word,
}

impl Message {
    /// Ids count from 0 in each execution.
    pub fn fresh() -> Self {
        ALIVE.with_borrow_mut(|alive| {
            unwatched(|| alive.push(true));
            Self { id: alive.len() as u64 - 1, contents: Word::new(0) }
        })
    }

    pub fn id(&self) -> u64 {
        self.id
    }
}

impl Drop for Message {
    fn drop(&mut self) {
        let was_alive =
            ALIVE.with_borrow_mut(|it| it.get_mut(self.id as usize).map(std::mem::take));
        if !std::thread::panicking() {
            assert!(was_alive.expect("a message that was never sent"), "message dropped twice");
            self.contents.write_plainly(Site::here(Kind::Store));
        }
    }
}

pub fn undropped() -> usize {
    ALIVE.with_borrow(|alive| alive.iter().filter(|&&is_alive| is_alive).count())
}

pub(super) fn assert_all_dropped() {
    assert_eq!(undropped(), 0, "leaked messages");
    ALIVE.take();
}

/// The segments that are allocated, spare ones too. A batch's buffer counts as one more.
pub fn live_segments() -> usize {
    heap::live(|block| {
        block.align() == align_of::<Message>() && block.size() > size_of::<Message>()
    })
}
