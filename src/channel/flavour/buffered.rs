//! Every capacity above 0: a slot from the room, a cell of the queue, and a wake-up for the other side.

use super::calls::{Flavour, RecvWait, Refused, SendWait};
use super::queue::{Closed, Precision, RawQueue, Vacant};
use super::room::Room;
use super::tuning::RUN_CELLS;
use super::wait::{Caller, Lines, Receiving, Sending, Side, Step, Supply};
use alloc::collections::VecDeque;
use alloc::vec::Vec;

#[repr(C)]
pub(in super::super) struct Buffered<T> {
    /// Its capacity is 0 if there is no bound.
    room: Room,
    queue: RawQueue<T>,
}

impl<T> Supply for Buffered<T> {
    fn available(&self, side: Side) -> usize {
        match side {
            Side::Receivers => self.queue.cells(),
            Side::Senders => self
                .room()
                .map(Room::learn_vacant)
                .filter(|_| !self.is_closed())
                .unwrap_or(usize::MAX),
        }
    }

    fn known(&self, side: Side) -> usize {
        match side {
            Side::Receivers => self.queue.known_cells(),
            Side::Senders => self.room().map_or(usize::MAX, Room::known_vacant),
        }
    }
}

impl<T> Buffered<T> {
    #[inline(always)]
    pub(in super::super) fn new(queue: RawQueue<T>, capacity: Option<usize>) -> Self {
        Self { queue, room: Room::new(capacity.unwrap_or(0)) }
    }

    #[inline(always)]
    fn room(&self) -> Option<&Room> {
        Some(&self.room).filter(|room| room.capacity() != 0)
    }

    /// The error of a call that has found no room.
    #[inline]
    fn refusal(&self) -> Refused {
        self.queue.check_open().map_or(Refused::Closed, |()| Refused::Full)
    }

    /// For a caller that has a slot. It keeps that until the message is in the queue, or the queue is closed.
    #[inline(always)]
    fn enqueue(&self, message: &mut Option<T>) -> Result<(), Closed> {
        self.queue.enqueue(message).inspect_err(|Closed| self.give_back(1))
    }

    fn give_back(&self, slots: usize) {
        if let Some(room) = self.room() {
            room.give_back(slots as u64);
        }
    }

    /// For a receive that has taken so many messages.
    #[inline(always)]
    fn free(&self, lines: &Lines, count: usize) {
        if let Some(room) = self.room() {
            room.free(count as u64);
            lines.announce::<Receiving>(count, self);
        }
    }

    /// Sends from the front, as many as there is room for and no more than `most`.
    fn send_some(
        &self,
        lines: &Lines,
        messages: &mut VecDeque<T>,
        most: usize,
    ) -> Result<(), Refused> {
        let before = messages.len();
        let outcome = self.enqueue_many(messages, before.min(most));
        if messages.len() != before {
            lines.announce::<Sending>(before - messages.len(), self);
        }
        outcome
    }

    fn enqueue_many(&self, messages: &mut VecDeque<T>, count: usize) -> Result<(), Refused> {
        let rest = messages.len() - count;
        self.queue.check_open()?;
        while messages.len() > rest {
            let (before, wanted) = (messages.len(), (messages.len() - rest).min(RUN_CELLS));
            let slots = self.room().map_or(wanted, |room| room.reserve(1..=wanted));
            let outcome = self.queue.enqueue_many(messages, slots);
            self.end_reservation(slots);
            outcome.inspect_err(|Closed| self.give_back(slots - (before - messages.len())))?;
            if slots < wanted {
                return Err(self.refusal());
            }
        }
        Ok(())
    }

    fn end_reservation(&self, slots: usize) {
        if let Some(room) = self.room().filter(|_| slots != 0) {
            room.end_reservation(slots);
        }
    }

    /// Waits until `attempt`, which needs `slots`, finds room or a closed channel.
    #[inline(always)]
    fn wait_for_room(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        slots: usize,
        mut attempt: impl FnMut(usize) -> Result<(), Refused>,
    ) -> Step<Result<(), Closed>> {
        let mut outcome = Ok(());
        let step = lines.poll::<Sending>(&mut wait.waiter, caller, self, slots, |most| {
            outcome = attempt(most);
            outcome != Err(Refused::Full)
        });
        step.map(|()| outcome.map_err(|_| Closed))
    }

    /// A reservation of several slots could wait for ever for them to be free at once. So once it has a
    /// claim it collects them one by one. Returns whether it has enough.
    fn collect_permits(&self, lines: &Lines, wait: &mut SendWait, count: usize) -> bool {
        let may_start = || lines.senders.has_claim(&wait.waiter) && self.room.start_collecting();
        if wait.held == 0 && (self.room.vacant() == 0 || !may_start()) {
            return false;
        }
        let gained = self.room.reserve(1..=count - wait.held as usize);
        wait.held += gained as u64;
        if gained != 0 {
            lines.senders.renew_patience();
        } else if wait.held == 0 {
            self.room.stop_collecting();
        }
        wait.held == count as u64
    }

    /// Returns how many permits the call has collected.
    fn stop_collecting(&self, wait: &mut SendWait) -> usize {
        if wait.held != 0 {
            self.room.stop_collecting();
        }
        core::mem::take(&mut wait.held) as usize
    }
}

impl<T> Flavour<T> for Buffered<T> {
    #[inline]
    fn send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Refused> {
        self.queue.check_open()?;
        if self.room().is_some_and(|room| !room.take()) {
            return Err(self.refusal());
        }
        self.enqueue(message)?;
        lines.announce::<Sending>(1, self);
        Ok(())
    }

    fn send_many(&self, lines: &Lines, messages: &mut VecDeque<T>) -> Result<(), Refused> {
        self.send_some(lines, messages, usize::MAX)
    }

    /// It enqueues first. The other way round, a close in between would leave two messages to hand back.
    fn force_send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed> {
        let Some(room) = self.room() else { return self.send(lines, message).or(Err(Closed)) };
        self.queue.check_open()?;
        // Without so much as an overdraft, the message displaces itself.
        if room.force() {
            self.enqueue(message)?;
            self.queue.dequeue_excess(|| room.unreserved(), message);
            if message.is_some() {
                self.free(lines, 1);
            }
            lines.announce::<Sending>(1, self);
        }
        Ok(())
    }

    fn reserve(&self, _: &Lines, count: usize) -> Result<(), Refused> {
        self.queue.check_open()?;
        match self.room().is_none_or(|room| room.reserve(count..=count) == count) {
            true => Ok(()),
            false => Err(self.refusal()),
        }
    }

    fn send_reserved(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed> {
        self.end_reservation(1);
        self.queue.check_open().inspect_err(|Closed| self.give_back(1))?;
        self.enqueue(message)?;
        lines.announce::<Sending>(1, self);
        Ok(())
    }

    #[inline(never)]
    fn unreserve(&self, lines: &Lines, count: usize) {
        if count != 0 {
            self.end_reservation(count);
            self.give_back(count);
            lines.senders.wake(count);
            lines.rouse::<Receiving>(self, usize::MAX);
        }
    }

    #[inline]
    fn recv(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Vacant> {
        self.queue.dequeue(message)?;
        self.free(lines, 1);
        Ok(())
    }

    fn recv_many(&self, lines: &Lines, buffer: &mut Vec<T>, limit: usize) -> Result<usize, Vacant> {
        self.queue.dequeue_many(buffer, limit).inspect(|&count| self.free(lines, count))
    }

    #[inline(always)]
    fn poll_send(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        self.wait_for_room(lines, wait, caller, 1, |_| self.send(lines, message)).map(drop)
    }

    fn poll_try_send(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        self.poll_send(lines, wait, caller, message)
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
            let send_some = |most| match self.send_some(lines, messages, most) {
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
        if count == 0 {
            return Step::Ready(self.queue.check_open());
        }
        let missing = count - wait.held as usize;
        match self.wait_for_room(lines, wait, caller, missing, |_| self.reserve(lines, missing)) {
            Step::Ready(outcome) => {
                let held = self.stop_collecting(wait);
                Step::Ready(outcome.inspect_err(|Closed| self.unreserve(lines, held)))
            }
            _ if count > 1 && self.collect_permits(lines, wait, count) => {
                self.stop_collecting(wait);
                lines.finish::<Sending>(&mut wait.waiter);
                Step::Ready(Ok(()))
            }
            step => step,
        }
    }

    fn cancel_send(&self, lines: &Lines, wait: &mut SendWait, _: impl FnOnce(T)) {
        lines.cancel::<Sending>(&mut wait.waiter, self);
        self.unreserve(lines, self.stop_collecting(wait));
    }

    #[inline(always)]
    fn poll_recv(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        lines.poll::<Receiving>(&mut wait.waiter, caller, self, 1, |_| {
            self.recv(lines, message) != Err(Vacant::Empty)
        })
    }

    fn poll_recv_many(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Step<usize> {
        let mut outcome = Ok(0);
        let step = lines.poll::<Receiving>(&mut wait.waiter, caller, self, 1, |most| {
            outcome = self.recv_many(lines, buffer, limit.min(most));
            outcome != Err(Vacant::Empty)
        });
        step.map(|()| outcome.unwrap_or(0))
    }

    fn cancel_recv(&self, lines: &Lines, wait: &mut RecvWait, _: impl FnOnce(T)) {
        lines.cancel::<Receiving>(&mut wait.waiter, self);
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

    fn len(&self, side: Side, precision: Precision) -> usize {
        let Some(room) = self.room() else { return self.queue.census(precision).len };
        // A sender counts a message until its slot is free. A receiver must not, or one that has stopped halfway
        // would keep the others looking for it.
        let freed = if side == Side::Senders { room.freed() } else { None };
        let census = self.queue.census(precision);
        let leaving =
            census.dequeued.zip(freed).map_or(0, |(left, freed)| left.saturating_sub(freed));
        let len = census.len.saturating_add(leaving.try_into().unwrap_or(usize::MAX));
        len.min(room.most_messages()).max(census.len.min(1))
    }

    fn total_sent(&self) -> u64 {
        self.queue.total_enqueued()
    }

    fn total_received(&self) -> u64 {
        self.queue.total_dequeued()
    }

    #[inline(always)]
    fn capacity(&self) -> Option<usize> {
        self.room().map(Room::capacity)
    }

    #[inline]
    fn free_slots(&self) -> Option<usize> {
        self.room().map(Room::vacant)
    }
}
