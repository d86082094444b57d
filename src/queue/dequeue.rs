//! Dequeue: the fast path, the slow path, and the help that dequeuers give each other.
//!
//! A dequeue fails when its cell has no value. After too many failures it publishes a request. Its
//! owner and helpers then *announce* the cell at the head and try to claim it for the request,
//! competing with whoever draws that cell's ticket. Each dequeuer sees the pending requests through
//! before it takes a value. So before long, nobody is left to compete.

use super::batch::{has_own_value, is_marked};
use super::cell::{Cell, HEAD_SHARE, OUTCOME_SHARE, State, TAIL_SHARE};
use super::raw::{CLOSED, RawQueue, Vacant, without_flag};
use super::record::Record;
use super::storage::Spot;
use super::sync::{note, pause};
use super::tuning::{CELL_SPINS, CONTENTION_PAUSES, PATIENCE};
use core::sync::atomic::Ordering::{Acquire, Release, SeqCst};

// The states of a request. No pending one recurs in a record, since serial numbers rise and a
// claimed cell is never announced again.
const TAG: u64 = 7 << 61;
const EMPTY: u64 = 0;
const EXHAUSTED: u64 = 1 << 61;
/// With a ticket: the request has won that cell's value.
const WON: u64 = 2 << 61;
/// With the request's serial number: no cell has been announced yet.
const SEARCHING: u64 = 3 << 61;
/// With a ticket: that cell had a value. The state moves on only once somebody has claimed it.
const ANNOUNCED: u64 = 4 << 61;

/// A value that the caller has won and must take, and the shares that keep it in memory.
#[must_use]
pub(super) struct Won<T> {
    spot: Spot<Cell<T>>,
    shares: usize,
}

impl<T> RawQueue<T> {
    /// Moves the oldest value into a place that is empty. Returning it would copy a large one again.
    #[inline(always)]
    pub(crate) fn dequeue(&self, value: &mut Option<T>) -> Result<(), Vacant> {
        let head = self.peek_head()?;
        let ticket = self.head.fetch_add(1, SeqCst);
        // SAFETY: just drawn, and a quick try that fails keeps the share.
        unsafe {
            match (ticket == head).then(|| self.redeem_quickly(ticket)) {
                Some(Ok(won)) => self.take(won, value),
                _ => self.dequeue_with_care(ticket, ticket != head, value)?,
            }
        }
        Ok(())
    }

    #[inline(always)]
    pub(super) fn take(&self, Won { spot, shares }: Won<T>, value: &mut Option<T>) {
        // SAFETY: the value was published, and has exactly one winner. Our shares keep it, and end here.
        unsafe {
            spot.cell().take_into(value);
            self.storage.release(spot, shares);
        }
    }

    /// # Safety
    /// As for `redeem`.
    #[inline(never)]
    unsafe fn dequeue_with_care(
        &self,
        ticket: u64,
        has_met_another: bool,
        value: &mut Option<T>,
    ) -> Result<(), Vacant> {
        // SAFETY: the caller's promise.
        let won = unsafe { self.redeem(ticket) }.map_or_else(|| self.dequeue_again(), Ok)?;
        self.take(won, value);
        if has_met_another {
            // Two cores that take turns ticket by ticket spend their time moving cache lines.
            pause(CONTENTION_PAUSES);
        }
        Ok(())
    }

    #[cold]
    #[inline(never)]
    pub(super) fn dequeue_again(&self) -> Result<Won<T>, Vacant> {
        for _ in (0..).take(PATIENCE) {
            self.peek_head()?;
            // SAFETY: just drawn.
            if let Some(won) = unsafe { self.redeem(self.head.fetch_add(1, SeqCst)) } {
                return Ok(won);
            }
        }
        self.dequeue_slowly()
    }

    /// Dequeues only if more values are queued than `keep` says. Lock-free, not wait-free.
    pub(crate) fn dequeue_excess(&self, keep: impl Fn() -> usize, value: &mut Option<T>) {
        loop {
            let head = self.head.load(SeqCst);
            // `keep` may rise just before a value is queued. So a count from before it has none twice, and
            // one from after it misses only those that are on their way.
            let (before, keep) = (self.promised_from(head), keep());
            if before <= keep {
                if self.promised_from(head) <= keep {
                    return;
                }
                continue;
            }
            // SAFETY: we moved the head over that ticket.
            if let Some(won) = self.pass(head).then(|| unsafe { self.redeem(head) }).flatten() {
                return self.take(won, value);
            }
        }
    }

    /// The head, if the tail is beyond it. An empty queue so costs no ticket and no cell.
    #[inline(always)]
    pub(super) fn peek_head(&self) -> Result<u64, Vacant> {
        // The head first: it cannot fall, so it is still at least this when the tail is read.
        let head = self.head.load(SeqCst);
        // Acquire: pairs with the store in `tail_beyond`, so the tail was there before this call.
        if head >= self.seen_tail.load(Acquire) {
            self.tail_beyond(head)?;
        }
        Ok(head)
    }

    #[inline(always)]
    pub(super) fn tail_beyond(&self, head: u64) -> Result<u64, Vacant> {
        let tail = self.tail.load(SeqCst);
        if without_flag(tail) <= head {
            return Err(self.vacant_at(tail));
        }
        // A closed tail may include tickets that are about to be handed back.
        if tail & CLOSED == 0 {
            // Release: pairs with the load in `peek_head`. Any past tail will do there.
            self.seen_tail.store(without_flag(tail), Release);
        }
        Ok(without_flag(tail))
    }

    /// Moves the head over one cell, unless it has moved already. The head share is then the caller's.
    pub(super) fn pass(&self, ticket: u64) -> bool {
        self.head.compare_exchange(ticket, ticket + 1, SeqCst, SeqCst).is_ok()
    }

    /// Wins the value of a cell, if it has one.
    ///
    /// # Safety
    /// The caller has moved the head over the cell, and gives up its head share.
    #[inline(never)]
    pub(super) unsafe fn redeem(&self, ticket: u64) -> Option<Won<T>> {
        // SAFETY: the caller's promise.
        unsafe {
            self.redeem_quickly(ticket)
                .map_or_else(|spot| self.redeem_with_care(spot, ticket), Some)
        }
    }

    /// Wins a value that is there and has no rival, or else does nothing and returns the cell's spot.
    ///
    /// # Safety
    /// As for `redeem`, but the caller keeps its share on failure.
    #[inline(always)]
    unsafe fn redeem_quickly(&self, ticket: u64) -> Result<Won<T>, Spot<Cell<T>>> {
        // SAFETY: the caller's promise.
        unsafe {
            let spot = self.storage.find_by(&self.head_shortcut, ticket);
            // Requests announce only cells at the head. One that is counted after this load therefore
            // cannot reach our cell, and one that has ended claims nothing more.
            if self.slow_dequeues.load(SeqCst) == 0 && has_own_value(spot) {
                let shares = HEAD_SHARE + OUTCOME_SHARE + TAIL_SHARE;
                return Ok(Won { spot, shares });
            }
            Err(spot)
        }
    }

    /// # Safety
    /// As for `redeem`, and `spot` is the ticket's.
    #[cold]
    #[inline(never)]
    unsafe fn redeem_with_care(&self, spot: Spot<Cell<T>>, ticket: u64) -> Option<Won<T>> {
        if self.slow_dequeues.load(SeqCst) != 0 {
            self.records.iter().for_each(|record| self.help(record, false));
        }
        // SAFETY: the head share is ours until the end, and a CAS to `Done` wins the value.
        unsafe {
            // An enqueuer that has drawn this ticket is usually a moment away.
            if ticket < self.seen_tail.load(SeqCst) {
                let blank = |_: &()| spot.cell().state() == State::Blank && !is_marked(spot);
                core::iter::repeat_n((), CELL_SPINS).take_while(blank).for_each(|()| pause(1));
            }
            let state = self.decide(spot, ticket);
            match state.source(ticket).filter(|_| spot.cell().change(state, State::Done).is_ok()) {
                Some(source) => {
                    Some(self.collect(spot, ticket, source, HEAD_SHARE + OUTCOME_SHARE))
                }
                None => {
                    self.storage.release(spot, HEAD_SHARE);
                    None
                }
            }
        }
    }

    /// Goes from a cell to the value that it stands for, which comes with its own cell's tail share.
    ///
    /// # Safety
    /// The caller won cell `ticket`, at `spot`, whose value is in cell `source`. It gives up `shares`.
    unsafe fn collect(
        &self,
        spot: Spot<Cell<T>>,
        ticket: u64,
        source: u64,
        shares: usize,
    ) -> Won<T> {
        if source == ticket {
            return Won { spot, shares: shares + TAIL_SHARE };
        }
        // SAFETY: the caller's promise.
        unsafe {
            self.storage.release(spot, shares);
            Won { spot: self.storage.find(source), shares: TAIL_SHARE }
        }
    }

    fn dequeue_slowly(&self) -> Result<Won<T>, Vacant> {
        note("slow dequeue");
        let record = self.records.lease();
        self.slow_dequeues.fetch_add(1, SeqCst);
        let serial = record.serial.fetch_add(1, SeqCst);
        record.dequeue.store(SEARCHING | serial, SeqCst);
        self.help(&record, true);
        self.slow_dequeues.fetch_sub(1, SeqCst);

        let ticket = match record.dequeue.load(SeqCst) {
            EMPTY => return Err(Vacant::Empty),
            EXHAUSTED => return Err(Vacant::Closed),
            won => won & !TAG,
        };
        // The dequeue takes effect when the head passes its cell, which must be before it returns.
        let shares = OUTCOME_SHARE + if self.pass(ticket) { HEAD_SHARE } else { 0 };
        let source = record.source.load(SeqCst);
        // SAFETY: the cell was claimed for this request, which gives its owner the outcome share.
        Ok(unsafe { self.collect(self.storage.find(ticket), ticket, source, shares) })
    }

    /// Works on the request in `record`, if there is one, until it is complete.
    fn help(&self, record: &Record, is_own: bool) {
        let serial = record.serial.load(SeqCst);
        loop {
            let state = record.dequeue.load(SeqCst);
            // Following the record on to its next request could go on for ever.
            if state < SEARCHING || record.serial.load(SeqCst) != serial {
                return;
            }
            let next = if state & TAG == ANNOUNCED && self.claim(state & !TAG, record) {
                WON | state & !TAG
            } else if let Some(next) = self.examine_head() {
                next
            } else {
                continue;
            };
            let changed = record.dequeue.compare_exchange(state, next, SeqCst, SeqCst).is_ok();
            if changed && next < SEARCHING && !is_own {
                note("dequeue helped");
            }
        }
    }

    /// Tries to claim an announced cell, and returns whether `record` has it.
    fn claim(&self, ticket: u64, record: &Record) -> bool {
        let Some(segment) = self.storage.pin(ticket) else { return false };
        let (cell, claimed) = (segment.cell(ticket), State::Claimed(record.number));
        // Only a late helper of an earlier announcement makes this go round again, once each.
        loop {
            // Read before the cell. While that is unclaimed, the record has not moved on to another,
            // and no source recurs. So the CAS below cannot undo a later announcement's.
            let noted = record.source.load(SeqCst);
            let state = cell.state();
            let Some(source) = state.source(ticket) else { return state == claimed };
            if record.dequeue.load(SeqCst) != ANNOUNCED | ticket {
                return false;
            }
            // A claim overwrites the source in the cell, so it goes into the record first.
            if record.source.compare_exchange(noted, source, SeqCst, SeqCst).is_ok() {
                return cell.change(state, claimed).err().is_none_or(|state| state == claimed);
            }
        }
    }

    /// Whether a closed queue has a value left. It gives up the cells of enqueues that are under way, so a
    /// false answer holds for good.
    #[cold]
    pub(super) fn has_value_left(&self) -> bool {
        core::iter::repeat_with(|| self.examine_head()).find_map(|state| state) != Some(EXHAUSTED)
    }

    /// A request's next state, going by the cell at the head; or `None` if that cell was spent.
    fn examine_head(&self) -> Option<u64> {
        let ticket = match self.peek_head() {
            Ok(ticket) => ticket,
            Err(Vacant::Empty) => return Some(EMPTY),
            Err(Vacant::Closed) => return Some(EXHAUSTED),
        };
        // The head has passed a segment that is finished.
        let segment = self.storage.pin(ticket)?;
        // SAFETY: pinned.
        if unsafe { self.decide(segment.spot(ticket), ticket) }.source(ticket).is_some() {
            return Some(ANNOUNCED | ticket);
        }
        // Only now: the head must never pass a value that has neither a ticket holder nor a claim.
        if self.pass(ticket) {
            // SAFETY: we moved the head over that cell.
            unsafe { self.storage.release(segment.spot(ticket), HEAD_SHARE) };
        }
        None
    }
}
