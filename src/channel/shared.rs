//! The state behind all handles of a channel, and the operations on it that never wait.

use super::capacity::Slots;
use super::gate::Gate;
use super::queue::{Closed, RawHandle, RawQueue, Vacant, drop_each};
use super::rendezvous::Rendezvous;
use super::retry::Retries;
use super::sync::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

/// Why a message or a reservation was not accepted.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Refused {
    Full,
    Closed,
}

pub(super) enum Flavour<T> {
    Unbounded,
    Bounded(usize),
    /// Uses the queue only for its closed bit.
    Rendezvous(Box<Rendezvous<T>>),
}

pub(super) struct State<T> {
    pub(super) flavour: Flavour<T>,
    pub(super) receivers: Gate,
    pub(super) senders: Gate,
    pub(super) closed: Gate,
    pub(super) receive_retries: Retries,
    pub(super) send_retries: Retries,
    pub(super) counts: Counts,
}

/// On a cache line apart from what every send and receive reads. None of these can wrap: each unit
/// holds an `Arc`, which aborts first, or a slot of a capacity that fits a `usize`.
#[repr(align(64))]
pub(super) struct Counts {
    pub(super) senders: AtomicUsize,
    pub(super) receivers: AtomicUsize,
    /// Slots of a bounded channel that permits hold.
    permits: AtomicUsize,
}

/// A queue handle, with the channel's state beside the queue.
pub(crate) struct Channel<T>(RawHandle<T, State<T>>);

impl<T> Clone for Channel<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> Channel<T> {
    /// A channel that counts one sender and one receiver.
    pub(super) fn new(capacity: Option<usize>) -> Self {
        Self(RawHandle::new(State {
            flavour: match capacity {
                None => Flavour::Unbounded,
                Some(0) => Flavour::Rendezvous(Box::new(Rendezvous::new())),
                Some(capacity) => Flavour::Bounded(capacity),
            },
            receivers: Gate::new(),
            senders: Gate::new(),
            closed: Gate::new(),
            receive_retries: Retries::new(capacity.unwrap_or(usize::MAX)),
            send_retries: Retries::new(capacity.unwrap_or(usize::MAX)),
            counts: Counts {
                senders: AtomicUsize::new(1),
                receivers: AtomicUsize::new(1),
                permits: AtomicUsize::new(0),
            },
        }))
    }

    #[inline(always)]
    pub(super) fn queue(&self) -> &RawQueue<T> {
        self.0.queue()
    }

    #[inline(always)]
    pub(super) fn state(&self) -> &State<T> {
        self.0.extra()
    }

    #[inline(always)]
    fn slots(&self) -> Slots<'_> {
        Slots::of(self.queue())
    }

    /// Takes the message on success, and leaves it otherwise.
    #[inline(always)]
    pub(super) fn try_send(&self, message: &mut Option<T>) -> Result<(), Refused> {
        match &self.state().flavour {
            Flavour::Unbounded => {}
            Flavour::Bounded(capacity) => self.take_slot(*capacity)?,
            Flavour::Rendezvous(meeting) => return meeting.try_send(self, message),
        }
        self.enqueue(message).map_err(|Closed| Refused::Closed)?;
        self.state().receivers.wake(1);
        Ok(())
    }

    #[inline(always)]
    fn take_slot(&self, capacity: usize) -> Result<(), Refused> {
        if self.slots().take(capacity) { Ok(()) } else { Err(self.refusal()) }
    }

    /// The error for a channel that was just found to have no room.
    pub(super) fn refusal(&self) -> Refused {
        if self.queue().is_closed() { Refused::Closed } else { Refused::Full }
    }

    /// Enqueues into a slot that the caller holds, and frees the slot on failure.
    #[inline(always)]
    fn enqueue(&self, message: &mut Option<T>) -> Result<(), Closed> {
        self.queue().enqueue(message).inspect_err(|Closed| self.free_slots(1))
    }

    #[inline(always)]
    fn free_slots(&self, count: usize) {
        if let Flavour::Bounded(_) = self.state().flavour {
            self.slots().free(count);
            self.state().senders.wake(count);
        }
    }

    /// Takes a permit, which must end in `send_reserved` or `unreserve`.
    pub(super) fn try_reserve(&self) -> Result<(), Refused> {
        if self.queue().is_closed() {
            return Err(Refused::Closed);
        }
        match &self.state().flavour {
            Flavour::Unbounded => {}
            Flavour::Bounded(capacity) => {
                self.take_slot(*capacity)?;
                self.state().counts.permits.fetch_add(1, SeqCst);
            }
            Flavour::Rendezvous(meeting) => meeting.try_reserve(self)?,
        }
        Ok(())
    }

    pub(super) fn send_reserved(&self, message: &mut Option<T>) -> Result<(), Closed> {
        match &self.state().flavour {
            Flavour::Unbounded => {}
            Flavour::Bounded(_) => _ = self.state().counts.permits.fetch_sub(1, SeqCst),
            Flavour::Rendezvous(meeting) => return meeting.send_reserved(self, message),
        }
        self.enqueue(message)?;
        self.state().receivers.wake(1);
        Ok(())
    }

    pub(super) fn unreserve(&self) {
        match &self.state().flavour {
            Flavour::Unbounded => {}
            Flavour::Bounded(_) => {
                self.state().counts.permits.fetch_sub(1, SeqCst);
                self.free_slots(1);
            }
            Flavour::Rendezvous(meeting) => meeting.unreserve(self),
        }
    }

    /// Sends without waiting for room. On success, `message` holds what was displaced, if anything.
    pub(super) fn force_send(&self, message: &mut Option<T>) -> Result<(), Closed> {
        let Flavour::Bounded(capacity) = self.state().flavour else {
            return if self.try_send(message) == Err(Refused::Closed) {
                Err(Closed)
            } else {
                Ok(())
            };
        };
        // Enqueue first and evict second. The other way round, a close in between would leave two
        // messages to hand back.
        self.slots().overdraw();
        self.enqueue(message)?;
        // A permit stops being counted before its message is, so this order counts neither twice.
        let room = || capacity.saturating_sub(self.state().counts.permits.load(SeqCst));
        *message = self.queue().dequeue_excess(room);
        if message.is_some() {
            self.free_slots(1);
        }
        self.state().receivers.wake(1);
        Ok(())
    }

    /// Never used for a rendezvous.
    #[inline(always)]
    pub(super) fn dequeue(&self) -> Result<T, Vacant> {
        let message = self.queue().dequeue();
        if message.is_ok() {
            self.free_slots(1);
        }
        message
    }

    #[inline(always)]
    pub(super) fn try_recv(&self) -> Result<T, Vacant> {
        match &self.state().flavour {
            Flavour::Rendezvous(meeting) => meeting.try_recv(self, None),
            _ => self.dequeue(),
        }
    }

    pub(super) fn try_recv_many(&self, buffer: &mut Vec<T>, limit: usize) -> Result<usize, Vacant> {
        if limit == 0 {
            return Ok(0);
        }
        if let Flavour::Rendezvous(meeting) = &self.state().flavour {
            return meeting.try_recv_many(self, buffer, limit);
        }
        let count = self.queue().dequeue_many(buffer, limit)?;
        self.free_slots(count);
        Ok(count)
    }

    pub(super) fn close(&self) -> bool {
        let was_open = self.queue().close();
        // Wake even if it was closed already, since that closer may have stopped before waking.
        let state = self.state();
        state.receivers.wake(usize::MAX);
        state.senders.wake(usize::MAX);
        state.closed.wake(usize::MAX);
        if let Flavour::Rendezvous(meeting) = &state.flavour {
            meeting.ring_all(self);
        }
        was_open
    }

    /// Closes the channel and drops its messages, so that nothing they own outlives the receivers.
    pub(super) fn abandon(&self) {
        self.close();
        if !self.is_exhausted() {
            drop_each(|| self.try_recv().ok());
        }
    }

    /// Whether no receive will ever return a message.
    pub(super) fn is_exhausted(&self) -> bool {
        match &self.state().flavour {
            Flavour::Rendezvous(meeting) => self.queue().is_closed() && meeting.len(self) == 0,
            _ => self.queue().is_exhausted(),
        }
    }

    pub(super) fn len(&self) -> usize {
        match &self.state().flavour {
            Flavour::Unbounded => self.queue().len(),
            // In flight, the queue also counts cells that will hold no message.
            Flavour::Bounded(capacity) => {
                self.queue().len().min(self.slots().in_use().max(*capacity))
            }
            Flavour::Rendezvous(meeting) => meeting.len(self),
        }
    }

    pub(super) fn is_full(&self) -> bool {
        self.capacity().is_some_and(|capacity| self.slots().in_use() >= capacity)
    }

    pub(super) fn capacity(&self) -> Option<usize> {
        match self.state().flavour {
            Flavour::Unbounded => None,
            Flavour::Bounded(capacity) => Some(capacity),
            Flavour::Rendezvous(_) => Some(0),
        }
    }

    pub(super) fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self.state(), other.state())
    }
}
