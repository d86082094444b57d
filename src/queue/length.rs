//! How many values there are.
//!
//! A ticket that is drawn is not yet a value: a dequeuer that gets to its cell first gives the cell
//! up. So the answers that a caller may act on look at the cells.

use super::batch::has_own_value;
use super::cell::State;
use super::raw::{CLOSED, RawQueue, without_flags};
use super::storage::Missing;
use super::tuning::RUN_CELLS;
use core::ops::{ControlFlow, Range};
use core::sync::atomic::Ordering::SeqCst;

impl<T> RawQueue<T> {
    /// If this is false, the next dequeue gets a value.
    pub(crate) fn is_empty(&self) -> bool {
        self.first_value(self.tickets()).is_none()
    }

    /// Exact at rest, and 0 exactly when `is_empty`. An enqueue that is under way is not counted,
    /// unless `RUN_CELLS` later ones have overtaken it.
    pub(crate) fn len(&self) -> usize {
        let tickets = self.tickets();
        let Some(first) = self.first_value(tickets.clone()) else { return 0 };
        let newest = tickets.end.saturating_sub(RUN_CELLS as u64).max(first + 1);
        let (mut unfilled, mut holes_in_front) = (0, 0);
        let count = |range, counter: &mut u64, counts: fn(State) -> bool| {
            self.visit::<()>(range, |cells, state| {
                *counter += if counts(state) { cells.end - cells.start } else { 0 };
                ControlFlow::Continue(())
            })
        };
        count(newest..tickets.end, &mut unfilled, |it| {
            matches!(it, State::Blank | State::Reserved(_))
        });
        count(tickets.start..first, &mut holes_in_front, |it| it == State::Hole);
        let holes = self.holes().saturating_sub(holes_in_front);
        usize::try_from((tickets.end - first - unfilled).saturating_sub(holes).max(1))
            .map_or(usize::MAX, |len| len.min(self.most_queued()))
    }

    /// The cells that a dequeuer could try, or `usize::MAX` once the queue is closed. It is 0 only if a
    /// dequeue would have reported an open and empty queue. It reads only the ends.
    #[inline(always)]
    pub(crate) fn cells(&self) -> usize {
        let head = self.head.load(SeqCst);
        match self.tail.load(SeqCst) {
            CLOSED.. => usize::MAX,
            tail => without_flags(tail).saturating_sub(head).try_into().unwrap_or(usize::MAX),
        }
    }

    /// About how many values dequeuers know of, without a look at the tail.
    #[inline]
    pub(crate) fn known_len(&self) -> usize {
        self.seen_tail.load(SeqCst).saturating_sub(self.head.load(SeqCst)) as usize
    }

    /// The values from `head` on, with those that are on their way.
    pub(super) fn promised_from(&self, head: u64) -> usize {
        let cells = without_flags(self.tail.load(SeqCst)).saturating_sub(head);
        usize::try_from(cells.saturating_sub(self.holes())).unwrap_or(usize::MAX)
    }

    fn holes(&self) -> u64 {
        (self.holes.load(SeqCst) as isize).max(0) as u64
    }

    /// From head to tail.
    fn tickets(&self) -> Range<u64> {
        // A refused ticket moves the tail for a moment, and a dequeuer may give its cell up.
        if self.ended.load(SeqCst) {
            return 0..0;
        }
        // Values that pass between the two reads would be counted, so try a few times for a head
        // that stands still.
        let (mut head, mut tries) = (self.head.load(SeqCst), 0);
        loop {
            let tickets = head..without_flags(self.tail.load(SeqCst));
            (head, tries) = (self.head.load(SeqCst), tries + 1);
            if head == tickets.start || tries == 4 {
                return tickets;
            }
        }
    }

    /// A cell that another dequeuer has been at counts too: there may be more behind it by now.
    fn first_value(&self, tickets: Range<u64>) -> Option<u64> {
        self.visit(tickets, |cells, state| match state {
            State::Blank | State::Reserved(_) | State::Hole => ControlFlow::Continue(()),
            _ => ControlFlow::Break(cells.start),
        })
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
