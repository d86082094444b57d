//! Dequeue: the fast path, the slow path, and the help that dequeuers give each other.
//!
//! A dequeue fails when its cell has no value. After too many failures it publishes a request. Its
//! owner and helpers then *announce* the cell at the head and try to claim it for the request,
//! competing with whoever draws that cell's ticket. Each dequeuer sees the pending requests through
//! before it takes a value. So before long, nobody is left to compete.

use super::batch::{has_own_value, is_marked};
use super::cell::{Cell, HEAD_SHARE, OUTCOME_SHARE, State, TAIL_SHARE};
use super::raw::{CLOSED, RawQueue, Vacant, without_flags};
use super::record::Record;
use super::storage::Spot;
use super::sync::{note, pause};
use super::tuning::{CELL_SPINS, CONTENTION_PAUSES, PATIENCE, RUN_CELLS};
use super::unwind::Afterwards;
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
pub(crate) struct Won<'a, T> {
    queue: &'a RawQueue<T>,
    spot: Spot<Cell<T>>,
    shares: usize,
    ticket: u64,
}

impl<T> Won<'_, T> {
    #[inline(always)]
    pub(super) fn take(self) -> T {
        self.take_as(|value| value)
    }

    /// Wraps the value before its cell and slot are let go, so that a large one is copied only once.
    #[inline(always)]
    pub(crate) fn take_as<R>(self, wrap: impl FnOnce(T) -> R) -> R {
        let Self { queue, spot, shares, ticket } = self;
        let _release = Afterwards(
            #[inline(always)]
            move || {
                // SAFETY: the shares are ours, and end here.
                unsafe { queue.storage.release(spot, shares) };
                queue.free(ticket..ticket + 1);
            },
        );
        // SAFETY: the value was published, has exactly one winner, and our shares keep it.
        wrap(unsafe { spot.cell().value().read() })
    }
}

/// Why the first try of a dequeue has no value.
pub(crate) enum Miss {
    Vacant(Vacant),
    Drawn(Drawn),
}

/// A ticket that needs more care. It must go to `go_on` of the queue that it came from.
#[must_use]
pub(crate) struct Drawn {
    ticket: u64,
    /// What the head was just before. If the two differ, the dequeue has met another.
    head: u64,
}

impl<T> RawQueue<T> {
    #[inline(always)]
    pub(crate) fn dequeue(&self) -> Result<T, Vacant> {
        match self.win() {
            Ok(won) => won.take_as(Ok),
            Err(Miss::Vacant(vacant)) => Err(vacant),
            Err(Miss::Drawn(drawn)) => {
                let mut value = None;
                self.go_on(drawn, &mut value).map(|()| value.expect("just dequeued"))
            }
        }
    }

    /// The first try of a dequeue.
    #[inline(always)]
    pub(crate) fn win(&self) -> Result<Won<'_, T>, Miss> {
        let head = self.peek_head().map_err(Miss::Vacant)?;
        let ticket = self.head.fetch_add(1, SeqCst);
        let drawn = Miss::Drawn(Drawn { ticket, head });
        if ticket != head {
            return Err(drawn);
        }
        // SAFETY: just drawn.
        unsafe { self.redeem_quickly(ticket) }.map_err(|_| drawn)
    }

    /// The rest of a dequeue.
    #[inline(never)]
    pub(crate) fn go_on(&self, drawn: Drawn, value: &mut Option<T>) -> Result<(), Vacant> {
        // SAFETY: `win` drew it, and has not released its share.
        let won = unsafe { self.redeem(drawn.ticket) }.map_or_else(|| self.dequeue_again(), Ok)?;
        won.take_as(|it| *value = Some(it));
        if drawn.ticket != drawn.head {
            // Two cores that take turns ticket by ticket spend their time moving cache lines.
            pause(CONTENTION_PAUSES);
        }
        Ok(())
    }

    #[cold]
    #[inline(never)]
    pub(super) fn dequeue_again(&self) -> Result<Won<'_, T>, Vacant> {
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
    pub(super) fn dequeue_excess(&self, keep: impl Fn() -> usize) -> Option<T> {
        loop {
            let head = self.head.load(SeqCst);
            // A permit leaves `keep` before its value is queued. So a count from before `keep` has none
            // twice, and one from after it misses only those that are being used.
            let (before, keep) = (self.promised_from(head), keep());
            if before <= keep {
                if self.promised_from(head) <= keep {
                    return None;
                }
                continue;
            }
            // SAFETY: we moved the head over that ticket.
            if let Some(won) = self.pass(head).then(|| unsafe { self.redeem(head) }).flatten() {
                return Some(won.take());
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
        if without_flags(tail) <= head {
            return Err(self.vacant_at(tail));
        }
        // A closed tail may include tickets that are about to be handed back.
        if tail & CLOSED == 0 {
            // Release: pairs with the load in `peek_head`. Any past tail will do there.
            self.seen_tail.store(without_flags(tail), Release);
        }
        Ok(without_flags(tail))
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
    pub(super) unsafe fn redeem(&self, ticket: u64) -> Option<Won<'_, T>> {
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
    unsafe fn redeem_quickly(&self, ticket: u64) -> Result<Won<'_, T>, Spot<Cell<T>>> {
        // SAFETY: the caller's promise.
        unsafe {
            let spot = self.storage.find_by(&self.head_shortcut, ticket);
            // Requests announce only cells at the head. One that is counted after this load therefore
            // cannot reach our cell, and one that has ended claims nothing more.
            if self.slow_dequeues.load(SeqCst) == 0 && has_own_value(spot) {
                let shares = HEAD_SHARE + OUTCOME_SHARE + TAIL_SHARE;
                return Ok(Won { queue: self, spot, shares, ticket });
            }
            Err(spot)
        }
    }

    /// # Safety
    /// As for `redeem`, and `spot` is the ticket's.
    #[cold]
    #[inline(never)]
    unsafe fn redeem_with_care(&self, spot: Spot<Cell<T>>, ticket: u64) -> Option<Won<'_, T>> {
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
    ) -> Won<'_, T> {
        if source == ticket {
            return Won { queue: self, spot, shares: shares + TAIL_SHARE, ticket };
        }
        // SAFETY: the caller's promise.
        unsafe {
            self.storage.release(spot, shares);
            Won { queue: self, spot: self.storage.find(source), shares: TAIL_SHARE, ticket }
        }
    }

    fn dequeue_slowly(&self) -> Result<Won<'_, T>, Vacant> {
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
        let (serial, mut spent) = (record.serial.load(SeqCst), 0);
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
                // Fused enqueues that are refused in turn could supply blank cells for ever. A batch that
                // is only late has no more than these.
                spent += 1;
                if spent > RUN_CELLS && self.capacity != 0 {
                    self.count_slots_apart();
                }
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
