//! Every capacity above 0: the queue, and a count of its slots if it is bounded.

mod slots;
mod waiting;

use super::queue::{Closed, RawQueue, Vacant};
use super::sync::{AtomicBool, AtomicUsize};
use super::wait::{Caller, Side, Step};
use super::{Flavour, Lines, RecvWait, Refused, SendWait, Want};
use super::{queue, sync, tuning, wait};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::ops::RangeInclusive;
use core::sync::atomic::Ordering::SeqCst;
use slots::{Freed, Taken};

/// Each count lies beside the end of the queue that is written with it.
#[repr(C)]
pub(in super::super) struct Buffered<T> {
    /// Slots of a bounded channel that permits hold.
    permits: AtomicUsize,
    /// A reservation holds some of its slots, and waits for the rest.
    is_collecting: AtomicBool,
    taken: Taken,
    queue: RawQueue<T>,
    freed: Freed,
}

impl<T> Buffered<T> {
    /// `capacity` is not 0.
    #[inline]
    pub(in super::super) fn new(capacity: Option<usize>, queue: RawQueue<T>) -> Self {
        let (taken, freed) = slots::counters(capacity);
        Self {
            permits: AtomicUsize::new(0),
            is_collecting: AtomicBool::new(false),
            taken,
            queue,
            freed,
        }
    }

    #[inline(always)]
    fn take_slots(&self, wanted: RangeInclusive<usize>) -> Result<usize, Refused> {
        self.queue.check_open()?;
        let refusal = || if self.queue.is_closed() { Refused::Closed } else { Refused::Full };
        self.taken.take(&self.freed, wanted).ok_or_else(refusal)
    }

    fn take_permits(&self, wanted: RangeInclusive<usize>) -> Result<usize, Refused> {
        let count = self.take_slots(wanted)?;
        if self.capacity().is_some() {
            self.permits.fetch_add(count, SeqCst);
        }
        Ok(count)
    }

    fn end_permits(&self, count: usize) {
        if self.capacity().is_some() {
            self.permits.fetch_sub(count, SeqCst);
        }
    }

    /// Enqueues into a slot that the caller holds, and frees the slot on failure.
    #[inline(always)]
    fn enqueue(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed> {
        self.queue.enqueue(message).inspect_err(|Closed| self.free(lines, 1))
    }

    #[inline(always)]
    fn free(&self, lines: &Lines, slots: usize) {
        if self.freed.add(slots) {
            self.announce_room(lines, slots);
        }
    }

    #[inline(always)]
    fn announce_room(&self, lines: &Lines, slots: usize) {
        if lines.senders.wake(slots) {
            self.alert_receiver(lines);
        }
    }
}

impl<T> Flavour<T> for Buffered<T> {
    #[inline(always)]
    fn try_send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Refused> {
        self.take_slots(1..=1)?;
        self.enqueue(lines, message)?;
        lines.receivers.wake(1);
        Ok(())
    }

    #[inline(always)]
    fn send_at_once(&self, lines: &Lines, message: &mut Option<T>) -> bool {
        let must_look = lines.spinner.is_streaming(Side::Senders) && self.taken.known_room() == 0;
        let is_over =
            !lines.senders.has_starving() && self.try_send(lines, message) != Err(Refused::Full);
        if must_look && is_over {
            self.let_gather(lines, Side::Senders);
        }
        is_over
    }

    fn try_send_many(&self, lines: &Lines, messages: &mut VecDeque<T>) -> Result<(), Refused> {
        let before = messages.len();
        let slots = self.take_slots(before.min(1)..=before)?;
        let outcome = self.queue.enqueue_many(messages, slots);
        let sent = before - messages.len();
        if sent != 0 {
            lines.receivers.wake(sent);
        }
        outcome.inspect_err(|Closed| self.free(lines, slots - sent))?;
        if messages.is_empty() { Ok(()) } else { Err(Refused::Full) }
    }

    fn force_send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed> {
        let Some(capacity) = self.capacity() else {
            return self.try_send(lines, message).map_err(|_| Closed);
        };
        // Enqueue first and evict second. The other way round, a close in between would leave two
        // messages to hand back.
        self.queue.check_open()?;
        self.taken.overdraw();
        self.enqueue(lines, message)?;
        // A permit stops being counted before its message is, so this order counts neither twice.
        *message = self.queue.dequeue_excess(|| capacity.saturating_sub(self.permits.load(SeqCst)));
        if message.is_some() {
            self.free(lines, 1);
        }
        lines.receivers.wake(1);
        Ok(())
    }

    fn try_reserve(&self, _: &Lines, count: usize) -> Result<(), Refused> {
        self.take_permits(count..=count).map(drop)
    }

    fn send_reserved(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed> {
        self.end_permits(1);
        self.queue.check_open().inspect_err(|Closed| self.free(lines, 1))?;
        self.enqueue(lines, message)?;
        lines.receivers.wake(1);
        Ok(())
    }

    fn unreserve(&self, lines: &Lines, count: usize) {
        if count != 0 && self.capacity().is_some() {
            self.end_permits(count);
            self.taken.give_back(count);
            self.announce_room(lines, count);
        }
    }

    #[inline(always)]
    fn try_recv(&self, lines: &Lines) -> Result<T, Vacant> {
        let message = self.queue.dequeue();
        if message.is_ok() {
            self.free(lines, 1);
        }
        message
    }

    #[inline(always)]
    fn recv_at_once(&self, lines: &Lines) -> Result<T, Vacant> {
        if lines.receivers.has_starving() {
            return Err(Vacant::Empty);
        }
        let must_look = lines.spinner.is_streaming(Side::Receivers) && self.queue.known_len() == 0;
        let message = self.try_recv(lines);
        if must_look && message.is_ok() {
            self.let_gather(lines, Side::Receivers);
        }
        message
    }

    fn try_recv_many(
        &self,
        lines: &Lines,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, Vacant> {
        self.queue.dequeue_many(buffer, limit).inspect(|&count| self.free(lines, count))
    }

    #[inline]
    fn found_empty(&self, lines: &Lines) {
        if self.has_overlooked_senders(lines) {
            lines.senders.remind(false);
        }
    }

    #[inline(always)]
    fn poll_send(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        self.wait_for_room(lines, wait, caller, 1, || self.try_send(lines, message)).map(drop)
    }

    fn poll_send_many(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        messages: &mut VecDeque<T>,
    ) -> Step<Result<(), Closed>> {
        if messages.is_empty() {
            return Step::Ready(self.queue.check_open());
        }
        // Each part is a wait of its own, so a long batch takes turns with other senders.
        loop {
            let before = messages.len();
            let send_some = || match self.try_send_many(lines, messages) {
                Err(Refused::Full) if messages.len() < before => Ok(()),
                outcome => outcome,
            };
            match self.wait_for_room(lines, wait, caller, 1, send_some) {
                Step::Ready(Ok(())) if !messages.is_empty() => {}
                step => return step,
            }
        }
    }

    fn poll_reserve(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        count: usize,
    ) -> Step<Result<(), Closed>> {
        let missing = count - wait.held;
        let attempt = || self.try_reserve(lines, missing);
        match self.wait_for_room(lines, wait, caller, missing, attempt) {
            Step::Ready(outcome) => {
                let held = self.stop_collecting(wait);
                Step::Ready(outcome.inspect_err(|Closed| self.unreserve(lines, held)))
            }
            _ if count > 1 && self.collect_permits(lines, wait, count) => {
                self.stop_collecting(wait);
                wait.waiter.finish(&lines.senders);
                Step::Ready(Ok(()))
            }
            step => step,
        }
    }

    fn cancel_send(&self, lines: &Lines, wait: &mut SendWait, _: impl FnOnce(T)) {
        wait.waiter.cancel(&lines.senders);
        self.unreserve(lines, self.stop_collecting(wait));
        self.alert_receiver(lines);
    }

    #[inline(always)]
    fn poll_recv(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        let attempt = || self.try_recv(lines).map(|received| *message = Some(received));
        self.wait_for_message(lines, wait, caller, attempt)
    }

    fn poll_recv_many(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Step<usize> {
        let mut count = 0;
        let attempt = || self.try_recv_many(lines, buffer, limit).map(|taken| count = taken);
        let step = self.wait_for_message(lines, wait, caller, attempt);
        if (1..limit).contains(&count)
            && lines.spinner.is_streaming(Side::Receivers)
            && self.queue.may_have_value()
        {
            // It emptied the channel and more has come already, so the next batch is worth a moment.
            lines.spinner.let_gather(Side::Receivers, self.stride(), || true);
        }
        step.map(|()| count)
    }

    fn cancel_recv(&self, lines: &Lines, wait: &mut RecvWait, _: impl FnOnce(T)) {
        wait.waiter.cancel(&lines.receivers);
        // It may have been the one to remind the senders.
        if self.queue.is_vacant() {
            lines.senders.stop_counting_on();
            self.found_empty(lines);
        }
        self.alert_receiver(lines);
    }

    #[inline]
    fn close(&self) -> bool {
        self.queue.close()
    }

    #[inline]
    fn is_closed(&self) -> bool {
        self.queue.is_closed()
    }

    #[inline]
    fn is_exhausted(&self) -> bool {
        self.queue.is_exhausted()
    }

    fn len(&self) -> usize {
        // While others receive, the queue may count cells that have just been emptied.
        let most = self.capacity().map(|capacity| self.taken.in_use(&self.freed).max(capacity));
        self.queue.len().min(most.unwrap_or(usize::MAX))
    }

    fn is_empty(&self) -> bool {
        self.queue.is_empty()
    }

    #[inline(always)]
    fn capacity(&self) -> Option<usize> {
        self.taken.capacity()
    }

    #[inline]
    fn free_slots(&self) -> Option<usize> {
        self.capacity().map(|capacity| capacity.saturating_sub(self.taken.in_use(&self.freed)))
    }
}
