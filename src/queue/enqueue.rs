//! Enqueue: the fast path, the slow path, and the help that dequeuers give to it.
//!
//! An enqueue fails only when a dequeuer reaches its cell first. After too many failures it leaves
//! its value in the last such cell, the *source*, and publishes a request. A dequeuer about to give up
//! a blank cell first offers it to the oldest request. So before long, every dequeuer that could
//! defeat a request completes it instead.

use super::batch::is_marked_or_spoil;
use super::cell::{Cell, OUTCOME_SHARE, State, TAIL_SHARE};
use super::raw::{CLOSED, Closed, RawQueue};
use super::record::Record;
use super::storage::Spot;
use super::sync::note;
use super::tuning::PATIENCE;
use core::sync::atomic::Ordering::SeqCst;

/// With the source, which names the request: it waits for a cell after that one. An earlier cell
/// would let it overtake values that were enqueued before it began.
const PENDING: u64 = 1 << 63;
/// With a ticket: the request has that cell.
const PLACED: u64 = 1 << 62;
const WITHDRAWN: u64 = 0;

impl<T> RawQueue<T> {
    /// Moves the value into the queue, or leaves it where it is if the queue is closed. The caller has been
    /// through `check_open`, if the queue can close.
    #[inline(always)]
    pub(crate) fn enqueue(&self, value: &mut Option<T>) -> Result<(), Closed> {
        let ticket = self.draw_tail(1)?;
        // SAFETY: just drawn.
        unsafe {
            let spot = self.storage.find_by(&self.tail_shortcut, ticket);
            if Cell::fill(spot, value) { Ok(()) } else { self.enqueue_again(ticket, spot, value) }
        }
    }

    /// The first of `count` tickets, whose tail shares are then the caller's.
    #[inline(always)]
    pub(super) fn draw_tail(&self, count: u64) -> Result<u64, Closed> {
        let ticket = self.tail.fetch_add(count, SeqCst);
        if ticket & CLOSED == 0 {
            return Ok(ticket);
        }
        // Handing them back keeps the tail close to where it closed.
        self.tail.fetch_sub(count, SeqCst);
        Err(Closed)
    }

    /// Takes a value back from a cell that was given up.
    ///
    /// # Safety
    /// The caller failed to fill the cell, and gives up its tail share. No cell stands for the value.
    pub(super) unsafe fn take_back(&self, spot: Spot<Cell<T>>, value: &mut Option<T>) {
        // SAFETY: the caller's promise.
        unsafe {
            spot.cell().take_into(value);
            self.storage.release(spot, TAIL_SHARE);
        }
    }

    /// # Safety
    /// The caller drew `ticket`, and failed to fill its cell, at `spot`.
    #[cold]
    #[inline(never)]
    unsafe fn enqueue_again(
        &self,
        mut ticket: u64,
        mut spot: Spot<Cell<T>>,
        value: &mut Option<T>,
    ) -> Result<(), Closed> {
        // SAFETY: we hold the tail share of `ticket` throughout, until it is released or a value stays
        // in its cell. No cell stands for a withdrawn request.
        unsafe {
            for _ in (0..).take(PATIENCE) {
                self.take_back(spot, value);
                ticket = self.draw_tail(1)?;
                spot = self.storage.find_by(&self.tail_shortcut, ticket);
                if Cell::fill(spot, value) {
                    return Ok(());
                }
            }
            self.enqueue_slowly(ticket).inspect_err(|Closed| self.take_back(spot, value))
        }
    }

    /// Finds a cell to stand for the value in cell `source`.
    fn enqueue_slowly(&self, source: u64) -> Result<(), Closed> {
        note("slow enqueue");
        let record = self.records.lease();
        let pending = PENDING | source;
        record.enqueue.store(pending, SeqCst);

        while record.enqueue.load(SeqCst) == pending {
            if let Ok(ticket) = self.draw_tail(1) {
                // SAFETY: just drawn.
                unsafe { self.try_own_cell(&record, source, ticket) };
            } else if record.enqueue.compare_exchange(pending, WITHDRAWN, SeqCst, SeqCst).is_ok() {
                note("enqueue withdrawn");
                return Err(Closed);
            }
        }

        // Commit even if a helper placed the request, so that the record can be reused. If the
        // segment is finished, the value has been committed and dequeued already.
        let ticket = record.enqueue.load(SeqCst) & !PLACED;
        if let Some(segment) = self.storage.pin(ticket) {
            commit(segment.cell(ticket), source);
        }
        Ok(())
    }

    /// # Safety
    /// The caller drew `ticket`, and gives up its tail share.
    unsafe fn try_own_cell(&self, record: &Record, source: u64, ticket: u64) {
        // SAFETY: the caller's promise. The share is released last.
        let spot = unsafe { self.storage.find_by(&self.tail_shortcut, ticket) };
        // SAFETY: as above.
        let (cell, ours) = (unsafe { spot.cell() }, State::Reserved(source));
        let reserved = cell.change(State::Blank, ours).err().is_none_or(|state| state == ours);
        // If a helper has placed the request elsewhere, this cell stays empty, and `len` must know.
        if reserved && !place(record, source, ticket) && cell.change(ours, State::Hole).is_ok() {
            note("hole left");
            self.counts.holes.fetch_add(1, SeqCst);
        }
        // SAFETY: as above.
        unsafe { self.storage.release(spot, TAIL_SHARE) };
    }

    /// Decides whether a cell has a value, helping an enqueuer or giving the cell up if it has none
    /// yet. Returns `Inline`, `Forwarded`, `Claimed` or `Done`.
    ///
    /// # Safety
    /// `spot` is the ticket's, and the caller holds its head share or a pin.
    pub(super) unsafe fn decide(&self, spot: Spot<Cell<T>>, ticket: u64) -> State {
        // SAFETY: the caller's promise.
        let cell = unsafe { spot.cell() };
        // Each round moves the cell on, and its states have no cycle.
        loop {
            let state = cell.state();
            let next = match state {
                // SAFETY: the caller's promise.
                State::Blank if unsafe { is_marked_or_spoil(spot) } => State::Inline,
                State::Blank => self.request_for(ticket).map_or(State::Done, State::Reserved),
                State::Reserved(source) => {
                    // A request that has left its record has committed, or will never come here.
                    if self.records.iter().any(|record| place(record, source, ticket)) {
                        note("enqueue helped");
                        commit(cell, source);
                        continue;
                    }
                    State::Done
                }
                State::Hole => State::Done,
                _ => return state,
            };
            if next != State::Done {
                let _ = cell.change(state, next);
            } else if self.give_up(cell, state) {
                // SAFETY: our CAS was the one that gave the cell up.
                unsafe { self.storage.release(spot, OUTCOME_SHARE) };
                return State::Done;
            }
        }
    }

    /// Returns whether the cell was still in this state, and so is now done with.
    fn give_up(&self, cell: &Cell<T>, state: State) -> bool {
        self.counts.most_given_up.fetch_add(1, SeqCst);
        if cell.change(state, State::Done).is_err() {
            self.counts.most_given_up.fetch_sub(1, SeqCst);
            return false;
        }
        note("cell given up");
        if state == State::Hole {
            self.counts.holes.fetch_sub(1, SeqCst);
        }
        self.counts.least_given_up.fetch_add(1, SeqCst);
        true
    }

    /// The source of the oldest request, if that may have the cell, which the tail has then passed.
    fn request_for(&self, ticket: u64) -> Option<u64> {
        let states = self.records.iter().map(|record| record.enqueue.load(SeqCst));
        let oldest = states.filter(|state| state & PENDING != 0).min()? & !PENDING;
        (oldest < ticket && self.raise_tail_past(ticket)).then_some(oldest)
    }

    /// Returns whether the queue is still open.
    fn raise_tail_past(&self, ticket: u64) -> bool {
        // Each round brings the tail closer, and the head leads it by at most one for each thread. A
        // closed tail is above every ticket, so it is left alone.
        loop {
            let tail = self.tail.load(SeqCst);
            if tail > ticket {
                return tail & CLOSED == 0;
            }
            if self.tail.compare_exchange(tail, tail + 1, SeqCst, SeqCst).is_ok() {
                note("tail raised");
                // SAFETY: we moved the tail over that cell.
                unsafe { self.storage.release(self.storage.find(tail), TAIL_SHARE) };
            }
        }
    }
}

/// Gives a request the cell that is reserved for it, if this is its record. Returns whether it has
/// that cell.
fn place(record: &Record, source: u64, ticket: u64) -> bool {
    let mut state = record.enqueue.load(SeqCst);
    if state == PENDING | source {
        // After a failure, only the state that the CAS saw tells whether the cell is used.
        state = match record.enqueue.compare_exchange(state, PLACED | ticket, SeqCst, SeqCst) {
            Ok(_) => PLACED | ticket,
            Err(current) => current,
        };
    }
    state == PLACED | ticket
}

/// Makes the cell that a request was seen to have stand for its value, unless somebody has.
fn commit<T>(cell: &Cell<T>, source: u64) {
    let _ = cell.change(State::Reserved(source), State::Forwarded(source));
}
