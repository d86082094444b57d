//! Enqueue: the fast path, the slow path, and the help that dequeuers give to it.
//!
//! An enqueue fails only when a dequeuer reaches its cell first. After too many failures it
//! publishes a request. A dequeuer about to give up a blank cell looks at one peer's request first,
//! and offers it the cell; then it turns to the next peer. So before long, every dequeuer that could
//! defeat a request completes it instead.

use super::cell::State;
use super::cursor::Spot;
use super::raw::{CLOSED, Closed, RawQueue, give_way};
use super::record::{Caller, Peer, Record};
use super::segment::Parcel;
use super::sync::{AtomicPtr, AtomicU64, note};
use super::tuning::PATIENCE;
use std::ptr;
use std::sync::atomic::Ordering::SeqCst;

/// With a ticket: the request waits for a cell after that one, the last that its owner failed at.
const PENDING: u64 = 1 << 63;
/// With a ticket: the request has that cell.
const PLACED: u64 = 1 << 62;
const WITHDRAWN: u64 = 0;

/// Reused for request after request. Its holder's tickets only rise, from one holder to the next
/// too, so no pending or placed state recurs.
pub(super) struct EnqueueRequest<T> {
    state: AtomicU64,
    parcel: AtomicPtr<Parcel<T>>,
}

impl<T> EnqueueRequest<T> {
    pub(super) fn new() -> Self {
        Self { state: AtomicU64::new(WITHDRAWN), parcel: AtomicPtr::new(ptr::null_mut()) }
    }

    /// Whether a request in this state may take the cell. An earlier cell would let it overtake
    /// values that were enqueued before it began.
    fn wants(state: u64, ticket: u64) -> bool {
        state & PENDING != 0 && state & !PENDING < ticket
    }

    /// Gives the request a cell that is reserved for it, and returns whether it has that cell.
    fn place(&self, ticket: u64) -> bool {
        let mut state = self.state.load(SeqCst);
        if Self::wants(state, ticket) {
            // After a failure, only the state that the CAS saw tells whether the cell is used.
            state = match self.state.compare_exchange(state, PLACED | ticket, SeqCst, SeqCst) {
                Ok(_) => PLACED | ticket,
                Err(current) => current,
            };
        }
        state == PLACED | ticket
    }

    /// Puts the value in the cell that the request was seen to have.
    fn commit(&self, spot: &Spot<'_, T>, record: &Record<T>) {
        // This may be a later request's parcel. But the owner commits before it starts another, so
        // then the cell has its parcel already, and the offer does nothing.
        spot.offer_parcel(self.parcel.load(SeqCst));
        let _ = spot.cell().change(State::Reserved(record), State::Boxed);
    }
}

impl<T> RawQueue<T> {
    /// Moves the value into the queue, or leaves it where it is if the queue is closed.
    #[inline(always)]
    pub(crate) fn enqueue(&self, value: &mut Option<T>) -> Result<(), Closed> {
        let source: *const T = value.as_mut().expect("a value to enqueue");
        // SAFETY: nothing allocates while `local` is in use.
        if let Some(local) = unsafe { self.ring.local() } {
            let ticket = self.tail.ticket.fetch_add(1, SeqCst);
            let mut expected = ticket;
            // A closed tail is in no segment.
            let filled = local.tail.here(ticket).is_some_and(|spot| {
                expected = std::mem::replace(&mut local.seen_tail, ticket + 1);
                // SAFETY: we drew the ticket, and on success the original is overwritten below.
                unsafe { spot.cell().fill(source) }
            });
            if !filled {
                // SAFETY: as above.
                unsafe { self.enqueue_from(Some(ticket), source) }?;
            } else if ticket != expected && self.tail.ticket.load(SeqCst) != ticket + 1 {
                // Another enqueuer came both before and during this call.
                give_way();
            }
        } else {
            // The ticket must wait for the record. A request that began at an older ticket would
            // accept cells that were reserved for the record's former owner.
            // SAFETY: on success the original is overwritten below.
            unsafe { self.enqueue_from(None, source) }?;
        }
        // SAFETY: `value` is a reference, so valid for writes. The original must not be dropped.
        unsafe { ptr::write(value, None) };
        Ok(())
    }

    /// # Safety
    /// The caller drew `tail`, if any. `value` is valid, and on success the caller gives it up.
    #[cold]
    #[inline(never)]
    unsafe fn enqueue_from(&self, tail: Option<u64>, value: *const T) -> Result<(), Closed> {
        let mut caller = Caller::enter(self);
        let ticket = tail.map_or_else(|| self.draw_tail(), |tail| self.check_tail(tail))?;
        // SAFETY: the caller's promise, or we have just drawn the ticket.
        unsafe { caller.enqueue(ticket, value) }
    }
}

impl<T> Caller<'_, T> {
    /// # Safety
    /// The caller drew `ticket`. `value` is valid, and on success the caller gives it up.
    unsafe fn enqueue(&mut self, mut ticket: u64, value: *const T) -> Result<(), Closed> {
        for patience in (0..=PATIENCE).rev() {
            let spot = self.local.tail.seek(&self.queue.tree, ticket);
            // SAFETY: we hold the ticket; the rest is the caller's promise.
            if spot.is_some_and(|spot| unsafe { spot.cell().fill(value) }) {
                return Ok(());
            }
            if patience != 0 {
                ticket = self.queue.draw_tail()?;
            }
        }

        let parcel = Box::into_raw(Box::<T>::new_uninit());
        // SAFETY: the box has room for a `T`.
        unsafe { parcel.cast::<T>().copy_from_nonoverlapping(value, 1) };
        self.enqueue_slowly(parcel, ticket).inspect_err(|_| {
            // SAFETY: a withdrawn request was never placed, so no cell has the parcel.
            drop(unsafe { Box::from_raw(parcel) });
        })
    }

    fn enqueue_slowly(&mut self, parcel: *mut Parcel<T>, failed: u64) -> Result<(), Closed> {
        note("slow enqueue");
        let request = &self.record.enqueue;
        let pending = PENDING | failed;
        request.parcel.store(parcel, SeqCst);
        request.state.store(pending, SeqCst);

        while request.state.load(SeqCst) == pending {
            if let Ok(ticket) = self.queue.draw_tail() {
                self.try_own_cell(ticket);
            } else if request.state.compare_exchange(pending, WITHDRAWN, SeqCst, SeqCst).is_ok() {
                note("enqueue withdrawn");
                return Err(Closed);
            }
        }

        // Commit even if a helper placed the request, so that the record can be reused. If the
        // segment is finished, the value has been committed and dequeued already.
        let ticket = request.state.load(SeqCst) & !PLACED;
        if let Some(spot) = self.local.tail.seek(&self.queue.tree, ticket) {
            request.commit(&spot, self.record);
        }
        Ok(())
    }

    fn try_own_cell(&mut self, ticket: u64) {
        let Some(spot) = self.local.tail.seek(&self.queue.tree, ticket) else { return };
        let ours = State::Reserved(self.record);
        let reserved = match spot.cell().change(State::Blank, ours) {
            Ok(()) => true,
            Err(state) => matches!(state, State::Reserved(record) if ptr::eq(record, self.record)),
        };
        // If a helper has placed the request elsewhere, this cell stays empty, and `len` must know.
        if reserved
            && !self.record.enqueue.place(ticket)
            && spot.cell().change(ours, State::Hole).is_ok()
        {
            note("hole left");
            self.queue.holes.fetch_add(1, SeqCst);
        }
    }
}

impl<T> RawQueue<T> {
    fn draw_tail(&self) -> Result<u64, Closed> {
        self.check_tail(self.tail.ticket.fetch_add(1, SeqCst))
    }

    fn check_tail(&self, ticket: u64) -> Result<u64, Closed> {
        if ticket & CLOSED == 0 {
            return Ok(ticket);
        }
        // Handing the ticket back keeps the tail within one for each thread of where it closed.
        self.tail.ticket.fetch_sub(1, SeqCst);
        Err(Closed)
    }

    /// Decides whether a cell has a value, helping an enqueuer or giving the cell up if it has none
    /// yet. Returns `Inline`, `Boxed`, `Claimed` or `Done`.
    pub(super) fn decide(
        &self,
        spot: &mut Spot<'_, T>,
        ticket: u64,
        peer: &mut Peer<T>,
    ) -> State<T> {
        // Each round moves the cell on, and its states have no cycle.
        loop {
            let state = spot.cell().state();
            let given_up = match state {
                State::Blank => {
                    let record = peer.get(&self.ring);
                    let helping = self.may_reserve(&record.enqueue, ticket);
                    let next = if helping { State::Reserved(record) } else { State::Done };
                    let decided = spot.cell().change(state, next).is_ok();
                    // A peer keeps its turn until we have really decided a cell with it in mind.
                    if decided {
                        peer.move_past(record);
                    }
                    decided && !helping
                }
                State::Reserved(record) => {
                    // SAFETY: records live as long as the queue.
                    let record = unsafe { &*record };
                    let placed = record.enqueue.place(ticket);
                    if placed {
                        note("enqueue helped");
                        record.enqueue.commit(spot, record);
                    }
                    !placed && spot.cell().change(state, State::Done).is_ok()
                }
                State::Hole => {
                    let passed = spot.cell().change(state, State::Done).is_ok();
                    if passed {
                        self.holes.fetch_sub(1, SeqCst);
                    }
                    passed
                }
                State::Inline | State::Boxed | State::Claimed(_) | State::Done => return state,
            };
            if given_up {
                note("cell given up");
                // SAFETY: our CAS was the one that gave the cell up.
                unsafe { spot.finish() };
                return State::Done;
            }
        }
    }

    /// Whether the cell may be reserved for this request, having moved the tail past it if so.
    ///
    /// A cell names a record and not a request. Seeing the same request pending after the tail has
    /// passed the cell means that no later request in the record will want that cell.
    fn may_reserve(&self, request: &EnqueueRequest<T>, ticket: u64) -> bool {
        let state = request.state.load(SeqCst);
        if !EnqueueRequest::<T>::wants(state, ticket) {
            return false;
        }
        // Each failure brings the tail closer, and the head leads it by at most one for each
        // thread. A closed tail is above every ticket, so it is left alone.
        let raise = |tail| (tail <= ticket).then_some(ticket + 1);
        let (Ok(tail) | Err(tail)) = self.tail.ticket.fetch_update(SeqCst, SeqCst, raise);
        tail & CLOSED == 0 && request.state.load(SeqCst) == state
    }
}
