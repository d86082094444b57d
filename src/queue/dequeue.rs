//! Dequeue: the fast path, the slow path, and the help that dequeuers give each other.
//!
//! A dequeue fails when its cell has no value. After too many failures it publishes a request. Its
//! owner and helpers then *announce* the cell at the head and try to claim it for the request,
//! competing with whoever draws that cell's ticket. While any request is pending, each dequeuer sees
//! one peer's request through before it takes a value. So before long, nobody is left to compete.

use super::cell::State;
use super::cursor::Spot;
use super::raw::{CLOSED, RawQueue, Vacant, give_way};
use super::record::{Caller, Record};
use super::segment::{Parcel, Segment};
use super::sync::{AtomicU64, note, spin_loop};
use super::tuning::{CELL_SPINS, PATIENCE};
use std::ptr;
use std::sync::atomic::Ordering::SeqCst;

const TAG: u64 = 7 << 61;
const EMPTY: u64 = 0;
const EXHAUSTED: u64 = 1 << 61;
/// With a ticket: the request has won that cell's value.
const WON: u64 = 2 << 61;
/// With the request's serial number: no cell has been announced yet.
const SEARCHING: u64 = 3 << 61;
/// With a ticket: that cell had a value. The state moves on only once somebody has claimed it.
const ANNOUNCED: u64 = 4 << 61;

/// Reused for request after request. No pending state recurs, since serial numbers rise and a
/// claimed cell is never announced again.
pub(super) struct DequeueRequest {
    state: AtomicU64,
    serial: AtomicU64,
}

impl DequeueRequest {
    pub(super) fn new() -> Self {
        Self { state: AtomicU64::new(EMPTY), serial: AtomicU64::new(0) }
    }
}

/// A value that the caller has won, and must take before its head cursor moves.
enum Prize<T> {
    Inline(*const T),
    Boxed(*mut Parcel<T>),
}

impl<T> Prize<T> {
    /// # Safety
    /// The cursor has not moved since the prize was won.
    #[inline]
    unsafe fn take(self) -> T {
        // SAFETY: the value was published, is pinned or boxed, and has exactly one winner.
        unsafe {
            match self {
                Self::Inline(value) => value.read(),
                Self::Boxed(parcel) => *Box::from_raw(parcel.cast::<T>()),
            }
        }
    }
}

impl<T> RawQueue<T> {
    #[inline(always)]
    pub(crate) fn dequeue(&self) -> Result<T, Vacant> {
        // SAFETY: nothing allocates while `local` is in use.
        let Some(local) = (unsafe { self.ring.local() }) else { return self.dequeue_from(None) };
        let seen_tail = local.seen_tail;
        let head = self.peek_head(&mut local.seen_tail)?;
        if let Some(spot) = local.head.here(head).filter(|_| head >= seen_tail) {
            // The value is fresh from another core. Let it travel while the ticket is drawn.
            spot.cell().prefetch();
        }
        let ticket = self.head.ticket.fetch_add(1, SeqCst);
        let Some(prize) = local.head.here(ticket).and_then(|spot| self.win_unopposed(spot)) else {
            return self.dequeue_from(Some(ticket));
        };
        if ticket != head {
            give_way();
        }
        // SAFETY: just won.
        Ok(unsafe { prize.take() })
    }

    #[cold]
    #[inline(never)]
    fn dequeue_from(&self, ticket: Option<u64>) -> Result<T, Vacant> {
        let mut caller = Caller::enter(self);
        let prize = caller.win(ticket)?;
        // SAFETY: just won.
        Ok(unsafe { prize.take() })
    }

    /// The head, if the tail is beyond it. An empty queue so costs no ticket and no cell.
    #[inline(always)]
    fn peek_head(&self, seen_tail: &mut u64) -> Result<u64, Vacant> {
        // The head first: it cannot fall, so it is still at least this when the tail is read.
        let head = self.head.ticket.load(SeqCst);
        if head >= *seen_tail {
            let tail = self.tail.ticket.load(SeqCst);
            *seen_tail = tail & !CLOSED;
            if head >= *seen_tail {
                return Err(Vacant::at(tail));
            }
        }
        Ok(head)
    }

    /// Wins the value of a cell that the caller has moved the head over, if that needs no CAS.
    #[inline(always)]
    fn win_unopposed(&self, mut spot: Spot<'_, T>) -> Option<Prize<T>> {
        // Requests announce only cells at the head. One that is counted after this load therefore
        // cannot reach our cell, and one that has ended claims nothing more.
        if self.slow_dequeues.load(SeqCst) != 0 || !spot.cell().is_inline() {
            return None;
        }
        // SAFETY: with no rival, the value is ours.
        unsafe { spot.finish() };
        Some(Prize::Inline(spot.cell().value()))
    }
}

impl<T> Caller<'_, T> {
    /// Wins a value, starting with the ticket that the caller has drawn, if any.
    fn win(&mut self, mut drawn: Option<u64>) -> Result<Prize<T>, Vacant> {
        for _ in 0..=PATIENCE {
            let ticket = match drawn.take() {
                Some(ticket) => ticket,
                None => {
                    self.peek_head()?;
                    self.queue.head.ticket.fetch_add(1, SeqCst)
                }
            };
            if let Some(prize) = self.redeem(ticket) {
                return Ok(prize);
            }
        }
        self.dequeue_slowly()
    }

    pub(super) fn dequeue_many(
        &mut self,
        values: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, Vacant> {
        // Read the tail once. Following an enqueuer value by value would slow both down.
        self.local.seen_tail = 0;
        let mut head = self.peek_head()?;
        let mut count = 0;
        while count < limit && head < self.local.seen_tail {
            // A stopped thread keeps the segments of all its tickets, so draw few at a time.
            let run =
                (self.local.seen_tail - head).min((limit - count).min(Segment::<T>::CELLS) as u64);
            // Grow before drawing tickets, and without a panic: the caller must learn the count.
            if values.try_reserve(run as usize).is_err() {
                break;
            }
            // Unlike an addition, a CAS cannot carry the head far past the tail.
            if self.queue.head.ticket.compare_exchange(head, head + run, SeqCst, SeqCst).is_err() {
                break;
            }
            for ticket in head..head + run {
                if let Some(prize) = self.redeem(ticket) {
                    // SAFETY: just won.
                    values.push(unsafe { prize.take() });
                    count += 1;
                }
            }
            head += run;
        }
        if count == 0 {
            values.reserve(1);
            let prize = self.win(None)?;
            // SAFETY: just won.
            values.push(unsafe { prize.take() });
            count = 1;
        }
        Ok(count)
    }

    pub(super) fn dequeue_excess(&mut self, keep: impl Fn() -> usize) -> Option<T> {
        loop {
            let head = self.queue.head.ticket.load(SeqCst);
            if self.queue.len_from(head) <= keep() {
                return None;
            }
            if let Some(prize) = self.pass(head).then(|| self.redeem(head)).flatten() {
                // SAFETY: just won.
                return Some(unsafe { prize.take() });
            }
        }
    }

    fn peek_head(&mut self) -> Result<u64, Vacant> {
        self.queue.peek_head(&mut self.local.seen_tail)
    }

    /// Moves the head over one cell, unless it has moved already.
    fn pass(&self, ticket: u64) -> bool {
        self.queue.head.ticket.compare_exchange(ticket, ticket + 1, SeqCst, SeqCst).is_ok()
    }

    /// Wins the value of a cell that the caller has just moved the head over, if it has one.
    #[inline]
    fn redeem(&mut self, ticket: u64) -> Option<Prize<T>> {
        if self.local.head.here(ticket).is_none() {
            self.tidy_up_after_peer();
        }
        let spot = self.local.head.seek(&self.queue.tree, ticket);
        spot.and_then(|spot| self.queue.win_unopposed(spot))
            .or_else(|| self.redeem_with_care(ticket))
    }

    #[cold]
    fn redeem_with_care(&mut self, ticket: u64) -> Option<Prize<T>> {
        let queue = self.queue;
        if queue.slow_dequeues.load(SeqCst) != 0 {
            let peer = self.local.dequeue_peer.next(&queue.ring);
            self.help(peer);
        }

        let mut spot = self.local.head.seek(&queue.tree, ticket)?;
        // An enqueuer that has drawn this ticket is usually a moment away.
        if ticket < self.local.seen_tail {
            let blank = |_: &()| matches!(spot.cell().state(), State::Blank);
            std::iter::repeat_n((), CELL_SPINS).take_while(blank).for_each(|()| spin_loop());
        }
        let state = queue.decide(&mut spot, ticket, &mut self.local.enqueue_peer);
        if !matches!(state, State::Inline | State::Boxed) {
            return None;
        }
        spot.cell().change(state, State::Done).ok()?;
        // SAFETY: our CAS won the value.
        unsafe { spot.finish() };
        Some(match state {
            State::Inline => Prize::Inline(spot.cell().value()),
            _ => Prize::Boxed(spot.parcel()),
        })
    }

    fn dequeue_slowly(&mut self) -> Result<Prize<T>, Vacant> {
        note("slow dequeue");
        let request = &self.record.dequeue;
        self.queue.slow_dequeues.fetch_add(1, SeqCst);
        let serial = request.serial.fetch_add(1, SeqCst);
        request.state.store(SEARCHING | serial, SeqCst);
        self.help(self.record);
        self.queue.slow_dequeues.fetch_sub(1, SeqCst);

        let ticket = match request.state.load(SeqCst) {
            EMPTY => return Err(Vacant::Empty),
            EXHAUSTED => return Err(Vacant::Closed),
            won => won & !TAG,
        };
        // The dequeue takes effect when the head passes its cell, which must be before it returns.
        self.pass(ticket);
        let spot = self.local.head.seek(&self.queue.tree, ticket);
        let mut spot = spot.expect("a claimed cell keeps its segment");
        // SAFETY: the cell was claimed for this request, whose owner alone finishes it.
        unsafe { spot.finish() };
        let parcel = spot.parcel();
        Ok(if parcel.is_null() { Prize::Inline(spot.cell().value()) } else { Prize::Boxed(parcel) })
    }

    /// Works on the request in `record` until it is complete.
    fn help(&mut self, record: &Record<T>) {
        let request = &record.dequeue;
        let serial = request.serial.load(SeqCst);
        loop {
            let state = request.state.load(SeqCst);
            // Following the owner on to its next request could go on for ever.
            if state < SEARCHING || request.serial.load(SeqCst) != serial {
                return;
            }
            let next = if state & TAG == ANNOUNCED && self.claim(state & !TAG, record) {
                WON | state & !TAG
            } else if let Some(next) = self.examine_head() {
                next
            } else {
                continue;
            };
            let changed = request.state.compare_exchange(state, next, SeqCst, SeqCst).is_ok();
            if changed && next < SEARCHING && !ptr::eq(record, self.record) {
                note("dequeue helped");
            }
        }
    }

    /// Tries to claim an announced cell, and returns whether `record` has it.
    fn claim(&mut self, ticket: u64, record: &Record<T>) -> bool {
        let Some(spot) = self.local.head.seek(&self.queue.tree, ticket) else { return false };
        let mut state = spot.cell().state();
        if let State::Inline | State::Boxed = state {
            let claimed = State::Claimed(record);
            state = spot.cell().change(state, claimed).err().unwrap_or(claimed);
        }
        matches!(state, State::Claimed(winner) if ptr::eq(winner, record))
    }

    /// A request's next state, going by the cell at the head; or `None` if that cell was spent.
    fn examine_head(&mut self) -> Option<u64> {
        let ticket = match self.peek_head() {
            Ok(ticket) => ticket,
            Err(Vacant::Empty) => return Some(EMPTY),
            Err(Vacant::Closed) => return Some(EXHAUSTED),
        };
        if let Some(mut spot) = self.local.head.seek(&self.queue.tree, ticket) {
            let state = self.queue.decide(&mut spot, ticket, &mut self.local.enqueue_peer);
            if let State::Inline | State::Boxed = state {
                return Some(ANNOUNCED | ticket);
            }
        }
        // Only now: the head must never pass a value that has neither a ticket holder nor a claim.
        self.pass(ticket);
        None
    }
}
