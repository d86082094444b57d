//! How many values there are, and how many there have been.
//!
//! A ticket that is drawn is not yet a value: a dequeuer that gets to its cell first gives the cell
//! up. So the answers that a caller may act on look at the cells.

use super::batch::has_own_value;
use super::cell::State;
use super::raw::{CLOSED, RawQueue, without_flag};
use super::storage::{FIRST_TICKET, Missing};
use super::tuning::COUNTED_CELLS;
use core::ops::{ControlFlow, Range};
use core::sync::atomic::Ordering::SeqCst;

/// How many of the oldest values must have been seen, before the tickets behind them are taken on trust.
#[derive(Clone, Copy)]
#[repr(u64)]
pub(crate) enum Precision {
    Emptiness = 0,
    Length = COUNTED_CELLS,
}

/// Both numbers are exact at rest.
pub(crate) struct Census {
    /// If it is above 0, the next dequeue gets a value. If it is 0 and the queue was closed, it stays 0.
    pub(crate) len: usize,
    /// The values that have left, with the dequeues under way. `None` once the queue is closed.
    pub(crate) dequeued: Option<u64>,
}

/// What a look at some cells has found.
#[derive(Default)]
struct Tally {
    /// With the cells that a dequeuer has been at: there may be more behind them by now.
    values: u64,
    holes: u64,
    blanks: u64,
    /// Cells that it did not get to.
    unseen: u64,
    /// Cells with values, before the first without one.
    unbroken: u64,
}

impl<T> RawQueue<T> {
    /// Short of enqueues under way, the sum of its numbers is never below the values enqueued.
    pub(crate) fn census(&self, precision: Precision) -> Census {
        let given_up = self.counts.least_given_up.load(SeqCst);
        let (tickets, tally) = self.tally_queued(precision as u64);
        let blanks = match precision {
            Precision::Emptiness => 0,
            Precision::Length => self.newest_blanks(tickets.end, &tally),
        };
        let unseen_holes = self.holes().saturating_sub(tally.holes);
        let counted = tally.values + (tally.unseen - blanks).saturating_sub(unseen_holes);
        // Values that have passed meanwhile were never there together.
        let head = self.head.load(SeqCst);
        // After the tally, which counts as values the cells that a census of a closed queue gives up.
        let is_closed = self.is_closed();
        let has_value = if is_closed { self.has_value_left() } else { tally.values != 0 };
        let len = if has_value { counted.min(tickets.end.saturating_sub(head)).max(1) } else { 0 };
        Census {
            len: len.try_into().unwrap_or(usize::MAX),
            dequeued: (!is_closed).then(|| (head - FIRST_TICKET).saturating_sub(given_up)),
        }
    }

    /// Exact at rest. It never falls, since it never counts a value that may yet be refused.
    pub(crate) fn total_enqueued(&self) -> u64 {
        let (tickets, queued) = self.tally_queued(u64::MAX);
        let total = self.values_before(tickets.start, queued.values);
        let total = total.max(self.counts.dequeued.load(SeqCst));
        self.counts.enqueued.fetch_max(total, SeqCst).max(total)
    }

    /// The same for the values that have left.
    pub(crate) fn total_dequeued(&self) -> u64 {
        let total = self.values_before(self.head.load(SeqCst), 0);
        self.counts.dequeued.fetch_max(total, SeqCst).max(total)
    }

    /// Never more than the values before `head`, and among the `later` that were found from there on.
    fn values_before(&self, head: u64, later: u64) -> u64 {
        let values = self.tally(FIRST_TICKET..head, u64::MAX).values + later;
        // Afterwards, so that it has every cell that was found done with.
        values.saturating_sub(self.counts.most_given_up.load(SeqCst))
    }

    /// The cells that a dequeuer could try, or `usize::MAX` once the queue is closed. It is 0 only if a
    /// dequeue would have reported an open and empty queue. It reads only the ends.
    #[inline(always)]
    pub(crate) fn cells(&self) -> usize {
        let head = self.head.load(SeqCst);
        match self.tail.load(SeqCst) {
            CLOSED.. => usize::MAX,
            tail => tail.saturating_sub(head).try_into().unwrap_or(usize::MAX),
        }
    }

    /// About how many of those dequeuers know of, without a look at the tail.
    #[inline]
    pub(crate) fn known_cells(&self) -> usize {
        self.seen_tail.load(SeqCst).saturating_sub(self.head.load(SeqCst)) as usize
    }

    /// The values from `head` on, with those that are on their way.
    pub(super) fn promised_from(&self, head: u64) -> usize {
        let cells = without_flag(self.tail.load(SeqCst)).saturating_sub(head);
        usize::try_from(cells.saturating_sub(self.holes())).unwrap_or(usize::MAX)
    }

    fn holes(&self) -> u64 {
        (self.counts.holes.load(SeqCst) as isize).max(0) as u64
    }

    /// The tickets from head to tail, and a tally that has seen more than `enough` values, or all.
    ///
    /// To look at a cell takes a pin, which costs as much as a message. So each look goes twice as far as it
    /// must, and later ones begin where it ended.
    #[inline]
    fn tally_queued(&self, enough: u64) -> (Range<u64>, Tally) {
        // Before the head, which is then not behind where that look began.
        let filled_until = self.counts.filled_until.load(SeqCst);
        let (head, tail) = (self.head.load(SeqCst), self.tail.load(SeqCst));
        let (start, end) = (filled_until.max(head), without_flag(tail));
        let mut tally = Tally { unseen: end.saturating_sub(start), ..Tally::default() };
        if start - head <= enough && start < end {
            tally = self.tally(start..end, enough.saturating_mul(2));
            if tally.unbroken != 0 {
                self.counts.filled_until.store(start + tally.unbroken, SeqCst);
            }
        }
        tally.values += start - head;
        (head..end, tally)
    }

    /// How many of the cells just before `end` wait for an enqueue, of those that the `oldest` did not get to. It
    /// too remembers how far it has seen values.
    fn newest_blanks(&self, end: u64, oldest: &Tally) -> u64 {
        let newest = end - oldest.unseen.min(2 * COUNTED_CELLS);
        let start = newest.max(self.counts.trusted_until.load(SeqCst));
        if start >= end {
            return 0;
        }
        let tally = self.tally(start..end, u64::MAX);
        if oldest.blanks == 0 {
            self.counts.trusted_until.store(start + tally.unbroken, SeqCst);
        }
        tally.blanks
    }

    /// Stops once it has found more than `enough` values.
    #[inline(never)]
    fn tally(&self, tickets: Range<u64>, enough: u64) -> Tally {
        let mut tally = Tally::default();
        let unseen = self.visit(tickets.clone(), |cells, state| {
            match state {
                State::Blank | State::Reserved(_) => tally.blanks += cells.end - cells.start,
                State::Hole => tally.holes += 1,
                _ => tally.values += cells.end - cells.start,
            }
            if tally.values == cells.end - tickets.start {
                tally.unbroken = tally.values;
            }
            match tally.values > enough {
                true => ControlFlow::Break(tickets.end - cells.end),
                false => ControlFlow::Continue(()),
            }
        });
        Tally { unseen: unseen.unwrap_or(0), ..tally }
    }

    /// Shows `look` the cells in order: one at a time, or a run of them that is not in memory.
    fn visit<R>(
        &self,
        mut tickets: Range<u64>,
        mut look: impl FnMut(Range<u64>, State) -> ControlFlow<R>,
    ) -> Option<R> {
        while !tickets.is_empty() {
            let up_to = |end: u64| tickets.start..end.min(tickets.end);
            let (end, flow) = match self.storage.pin_if_made(tickets.start) {
                Ok(segment) => {
                    let state = |ticket| {
                        // SAFETY: pinned.
                        let is_filled = unsafe { has_own_value(segment.spot(ticket)) };
                        if is_filled { State::Inline } else { segment.cell(ticket).state() }
                    };
                    let look_at = |ticket| look(ticket..ticket + 1, state(ticket));
                    (segment.end(), up_to(segment.end()).try_for_each(look_at))
                }
                Err(Missing::FinishedUpTo(end)) => (end, look(up_to(end), State::Done)),
                Err(Missing::UnmadeUpTo(end)) => (end, look(up_to(end), State::Blank)),
            };
            if let ControlFlow::Break(found) = flow {
                return Some(found);
            }
            tickets.start = end;
        }
        None
    }
}
