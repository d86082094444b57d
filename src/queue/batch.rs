//! Moving a run of values in or out, with a few atomic steps for each segment instead of each value.
//!
//! A batch publishes its cells by setting their bits in the segment's marks, with one CAS, and leaves
//! their states blank. A dequeuer first *spoils* the marks if it is to decide any blank cell, which bars
//! further bits. So either it sees the cell's bit, or the batch falls back on filling cell by cell.

use super::cell::{Cell, HEAD_SHARE, OUTCOME_SHARE, TAIL_SHARE};
use super::raw::{Closed, RawQueue, Vacant};
use super::storage::Spot;
use super::sync::note;
use super::tuning::RUN_CELLS;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::sync::atomic::Ordering::SeqCst;

/// In place of the bit of a segment's first cell, which is always filled on its own.
const SPOILED: u64 = 1;

/// Whether a batch has published the cell.
///
/// # Safety
/// The caller holds a share or a pin in the spot's segment.
#[inline(always)]
pub(super) unsafe fn is_marked<T>(spot: Spot<Cell<T>>) -> bool {
    // SAFETY: the caller's promise.
    let (marks, index) = unsafe { spot.marks() };
    marks.load(SeqCst) & !SPOILED & 1 << index != 0
}

/// Like `is_marked`, but a false answer holds for good.
///
/// # Safety
/// As for `is_marked`.
pub(super) unsafe fn is_marked_or_spoil<T>(spot: Spot<Cell<T>>) -> bool {
    // SAFETY: the caller's promise.
    unsafe {
        is_marked(spot) || {
            // With its result unused, this is one instruction on x86.
            spot.marks().0.fetch_or(SPOILED, SeqCst);
            is_marked(spot)
        }
    }
}

/// Moves the first values into a run of cells, which is not empty, or else does nothing.
///
/// # Safety
/// The caller drew the cells' tail tickets, and on success gives up their shares. There are enough values.
unsafe fn publish<T>(
    run: impl ExactSizeIterator<Item = Spot<Cell<T>>> + Clone,
    values: &mut VecDeque<T>,
) -> bool {
    // SAFETY: the caller's promise.
    let (marks, index) = unsafe { run.clone().next().expect("a run").marks() };
    let before = marks.load(SeqCst);
    if index == 0 || before & SPOILED != 0 {
        return false;
    }
    for (value, spot) in values.drain(..run.len()).zip(run.clone()) {
        // SAFETY: the caller's promise.
        unsafe { spot.cell().put(&mut Some(value)) };
    }
    let bits = ((1 << run.len()) - 1) << index;
    let is_published = marks.compare_exchange(before, before | bits, SeqCst, SeqCst).is_ok();
    if !is_published {
        note("run taken back");
        let count = run.len();
        // SAFETY: nobody has seen the values, which are still ours. The list has room for them.
        values.extend(run.map(|spot| unsafe { spot.cell().take() }));
        values.rotate_right(count);
    }
    is_published
}

/// Offers the first value to `send`, and puts back what that leaves.
fn send_front<T, R>(values: &mut VecDeque<T>, send: impl FnOnce(&mut Option<T>) -> R) -> R {
    let mut value = values.pop_front();
    let outcome = send(&mut value);
    if let Some(value) = value {
        values.push_front(value);
    }
    outcome
}

impl<T> RawQueue<T> {
    /// Moves the first values into the queue, in order. Those that a close keeps out stay. `count` is at most
    /// `RUN_CELLS`, and the caller has been through `check_open`.
    pub(crate) fn enqueue_many(
        &self,
        values: &mut VecDeque<T>,
        count: usize,
    ) -> Result<(), Closed> {
        let rest = values.len() - count;
        while values.len() > rest {
            let (before, run) = (values.len(), (values.len() - rest) as u64);
            let first = self.draw_tail(run)?;
            // SAFETY: just drawn.
            unsafe { self.fill_run(first, first + run, values) };
            // Only a single enqueue can be helped.
            if values.len() == before {
                send_front(values, |value| self.enqueue(value))?;
            }
        }
        Ok(())
    }

    /// A value that finds its cell given up tries the next, so no later one overtakes it.
    ///
    /// # Safety
    /// The caller drew these tail tickets, and gives up their shares. There are enough values.
    unsafe fn fill_run(&self, mut ticket: u64, end: u64, values: &mut VecDeque<T>) {
        while ticket < end {
            // SAFETY: the caller's promise, and success means that the values have moved.
            unsafe {
                let spot = self.storage.find_by(&self.tail_shortcut, ticket);
                let run = spot.run((end - ticket) as usize);
                if run.len() > 1 && publish(run.clone(), values) {
                    note("run published");
                    ticket += run.len() as u64;
                    continue;
                }
                send_front(values, |value| {
                    if !Cell::fill(spot, value) {
                        self.take_back(spot, value);
                    }
                });
            }
            ticket += 1;
        }
    }

    /// Appends up to `limit` values, which must be above 0, and returns how many: at least one.
    pub(crate) fn dequeue_many(&self, values: &mut Vec<T>, limit: usize) -> Result<usize, Vacant> {
        // Read the tail once. Following an enqueuer value by value would slow both down.
        let mut head = self.head.load(SeqCst);
        let tail = self.tail_beyond(head)?;
        let before = values.len();
        while values.len() - before < limit && head < tail {
            let run = (tail - head).min((limit - (values.len() - before)).min(RUN_CELLS) as u64);
            // Grow before drawing tickets, and without a panic: the caller must learn the count.
            if values.try_reserve(run as usize).is_err() {
                break;
            }
            // Unlike an addition, a CAS cannot carry the head far past the tail.
            if self.head.compare_exchange(head, head + run, SeqCst, SeqCst).is_err() {
                break;
            }
            // SAFETY: we moved the head over these tickets.
            unsafe { self.redeem_run(head, head + run, values) };
            head += run;
        }
        if values.len() == before {
            values.reserve(1);
            let mut value = None;
            self.dequeue(&mut value)?;
            values.extend(value);
        }
        Ok(values.len() - before)
    }

    /// # Safety
    /// The caller has moved the head over these tickets, and gives up their shares. `values` has room.
    unsafe fn redeem_run(&self, mut ticket: u64, end: u64, values: &mut Vec<T>) {
        while ticket < end {
            // SAFETY: the caller's promise. With no request pending, a value that is there is ours, as in
            // `redeem`, and so are all its cell's shares.
            unsafe {
                let spot = self.storage.find_by(&self.head_shortcut, ticket);
                let limit = if self.slow_dequeues.load(SeqCst) == 0 { end - ticket } else { 0 };
                let count =
                    spot.run(limit as usize).take_while(|&spot| has_own_value(spot)).count();
                values.extend(spot.run(count).map(|spot| spot.cell().take()));
                if count == 0 {
                    let mut value = None;
                    if let Some(won) = self.redeem(ticket) {
                        self.take(won, &mut value);
                    }
                    values.extend(value);
                } else {
                    self.storage.release(spot, count * (HEAD_SHARE + OUTCOME_SHARE + TAIL_SHARE));
                }
                ticket += count.max(1) as u64;
            }
        }
    }
}

/// Whether the cell is `Inline`, or counts as that.
///
/// # Safety
/// As for `is_marked`.
#[inline(always)]
pub(super) unsafe fn has_own_value<T>(spot: Spot<Cell<T>>) -> bool {
    // SAFETY: the caller's promise.
    unsafe { spot.cell().has_own_value(|| is_marked(spot)) }
}
