//! Capacity 0: senders and receivers meet in a table, under a lock.

mod table;
mod waiting;

use super::queue::{Closed, Vacant};
use super::sync::{AtomicBool, Mutex};
use super::wait::{Alarm, Caller, Direct, Step};
use super::{Flavour, Lines, RecvWait, Refused, SendWait, Want};
use super::{queue, wait};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::sync::atomic::Ordering::SeqCst;
use table::Table;
use waiting::alarm_for;

pub(in super::super) struct Rendezvous<T> {
    table: Mutex<Table<T>>,
    /// Nobody waits and nothing is held, so a call that does not wait can fail without the lock.
    deserted: AtomicBool,
    closed: AtomicBool,
}

impl<T> UnwindSafe for Rendezvous<T> {}
impl<T> RefUnwindSafe for Rendezvous<T> {}

impl<T> Rendezvous<T> {
    pub(in super::super) fn new() -> Self {
        let (deserted, closed) = (AtomicBool::new(true), AtomicBool::new(false));
        Self { table: Mutex::new(Table::new()), deserted, closed }
    }

    /// Changes the table, and wakes a sender that waits for a permit if that made room.
    fn locked<R>(&self, lines: &Lines, change: impl FnOnce(&mut Table<T>) -> R) -> R {
        let mut table = self.table.lock();
        let (was_deserted, had_room) = (table.is_deserted(), table.room());
        let outcome = change(&mut table);
        if table.is_deserted() != was_deserted {
            self.deserted.store(!was_deserted, SeqCst);
        }
        let gained_room = table.room() > had_room;
        drop(table);
        if gained_room {
            lines.senders.wake(1);
        }
        outcome
    }

    /// The error for a sender that has found no room.
    fn refusal(&self) -> Refused {
        if self.is_closed() { Refused::Closed } else { Refused::Full }
    }

    /// Whether a sender may go ahead now. The closed flag is read under the lock, so that a receiver
    /// that reports "closed" has seen every accepted message.
    fn admit(&self, table: &Table<T>, count: usize) -> Result<(), Refused> {
        match self.refusal() {
            Refused::Full if table.room() >= count => Ok(()),
            refusal => Err(refusal),
        }
    }

    /// Wakes a blocked receiver, if there is one, and a future.
    fn announce(lines: &Lines, mut taker: Direct) {
        taker.ring();
        lines.receivers.wake(1);
    }

    fn hand(table: &mut Table<T>, lines: &Lines, message: &mut Option<T>) -> Direct {
        table.hand(message, lines.receivers.starving())
    }

    /// Fails as a receive would, without the lock, if the table is deserted.
    fn check_occupied(&self) -> Result<(), Vacant> {
        // Closed first: a message accepted before then keeps the table from looking deserted.
        let was_closed = self.is_closed();
        if !self.deserted.load(SeqCst) {
            Ok(())
        } else if was_closed {
            Err(Vacant::Closed)
        } else if self.is_closed() {
            // It closed in between, so it may never have been both open and empty.
            Ok(())
        } else {
            Err(Vacant::Empty)
        }
    }

    /// Takes the oldest message. `then` learns, still under the lock, whether the channel was empty.
    fn receive(
        &self,
        lines: &Lines,
        message: &mut Option<T>,
        then: impl FnOnce(&mut Table<T>, bool),
    ) -> Result<(), Vacant> {
        let sender = self.locked(lines, |table| {
            let taken = table.take(self.is_closed(), message);
            then(table, matches!(taken, Err(Vacant::Empty)));
            taken
        })?;
        if let Some(mut sender) = sender {
            sender.ring();
            lines.senders.wake(1);
        }
        Ok(())
    }
}

impl<T> Flavour<T> for Rendezvous<T> {
    #[inline(never)]
    fn try_send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Refused> {
        if self.deserted.load(SeqCst) {
            return Err(self.refusal());
        }
        let taker = self.locked(lines, |table| {
            self.admit(table, 1).map(|()| Self::hand(table, lines, message))
        })?;
        Self::announce(lines, taker);
        Ok(())
    }

    fn try_send_many(&self, lines: &Lines, messages: &mut VecDeque<T>) -> Result<(), Refused> {
        while !messages.is_empty() {
            let mut message = messages.pop_front();
            let outcome = self.try_send(lines, &mut message);
            message.into_iter().for_each(|unsent| messages.push_front(unsent));
            outcome?;
            if messages.is_empty() {
                return Ok(());
            }
        }
        if self.is_closed() { Err(Refused::Closed) } else { Ok(()) }
    }

    fn force_send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed> {
        if self.try_send(lines, message) == Err(Refused::Closed) { Err(Closed) } else { Ok(()) }
    }

    fn try_reserve(&self, lines: &Lines, count: usize) -> Result<(), Refused> {
        if count != 0 && self.deserted.load(SeqCst) {
            return Err(self.refusal());
        }
        self.locked(lines, |table| self.admit(table, count).map(|()| table.permits += count))
    }

    fn send_reserved(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Closed> {
        let taker = self.locked(lines, |table| {
            table.permits -= 1;
            table.is_offers_turn = table.has_offers();
            if self.is_closed() { Err(Closed) } else { Ok(Self::hand(table, lines, message)) }
        })?;
        Self::announce(lines, taker);
        Ok(())
    }

    fn unreserve(&self, lines: &Lines, count: usize) {
        self.locked(lines, |table| table.permits -= count);
        self.alert_receiver(lines);
    }

    #[inline(never)]
    fn try_recv(&self, lines: &Lines) -> Result<T, Vacant> {
        self.check_occupied()?;
        let mut message = None;
        let vacant = self.receive(lines, &mut message, |_, _| {}).err();
        message.ok_or(vacant.unwrap_or(Vacant::Empty))
    }

    fn try_recv_many(
        &self,
        lines: &Lines,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, Vacant> {
        for count in 0..limit {
            let mut message = None;
            let received = self.check_occupied().and_then(|()| {
                // Growing may panic, so it must come before the message.
                buffer.reserve(1);
                self.receive(lines, &mut message, |_, _| {})
            });
            match received {
                Ok(()) => buffer.extend(message),
                Err(vacant) if count == 0 => return Err(vacant),
                Err(_) => return Ok(count),
            }
        }
        Ok(limit)
    }

    fn send_at_once(&self, lines: &Lines, message: &mut Option<T>) -> bool {
        !lines.senders.has_starving() && self.try_send(lines, message) != Err(Refused::Full)
    }

    fn recv_at_once(&self, lines: &Lines) -> Result<T, Vacant> {
        if lines.receivers.has_starving() || lines.senders.has_starving() {
            return Err(Vacant::Empty);
        }
        self.try_recv(lines)
    }

    #[inline(never)]
    fn poll_send(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        self.poll_offer(lines, wait, (caller, alarm_for(caller)), message)
    }

    fn poll_send_many(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        messages: &mut VecDeque<T>,
    ) -> Step<Result<(), Closed>> {
        if !wait.is_waiting() && self.is_closed() {
            return Step::Ready(Err(Closed));
        }
        while wait.is_waiting() || !messages.is_empty() {
            // Cloning the waker may panic, so it must come before the message leaves the batch.
            let alarm = alarm_for(caller);
            let mut message = if wait.is_waiting() { None } else { messages.pop_front() };
            let step = self.poll_offer(lines, wait, (caller, alarm), &mut message);
            let is_sent = message.map(|unsent| messages.push_front(unsent)).is_none();
            if !(is_sent && matches!(step, Step::Ready(()))) {
                return step.map(|()| Err(Closed));
            }
        }
        Step::Ready(Ok(()))
    }

    fn poll_reserve(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        count: usize,
    ) -> Step<Result<(), Closed>> {
        let mut outcome = Ok(());
        let mut want = Want {
            attempt: || {
                outcome = self.try_reserve(lines, count);
                outcome != Err(Refused::Full)
            },
            is_available: || self.admit(&self.table.lock(), count) != Err(Refused::Full),
            is_final: || self.is_closed(),
            is_due: || false,
        };
        wait.waiter.poll(&lines.senders, caller, &mut want).map(|()| outcome.map_err(|_| Closed))
    }

    fn cancel_send(&self, lines: &Lines, wait: &mut SendWait, give_back: impl FnOnce(T)) {
        wait.waiter.cancel(&lines.senders);
        self.leave(lines, &mut wait.entry, give_back);
        self.alert_receiver(lines);
    }

    #[inline(never)]
    fn poll_recv(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        if wait.entry == 0 && self.lets_reservation_in(lines, wait) {
            lines.senders.count_yield(caller);
            return Step::Yielded;
        }
        // A new receiver has only just woken a sender for its room.
        let is_new = !wait.is_waiting();
        let step = match caller.is_thread {
            true => self.poll_recv_as_thread(lines, wait, caller, message),
            false => self.poll_recv_as_task(lines, wait, caller, message),
        };
        match step {
            Step::Parked
                if self.has_overlooked_senders(lines) && (is_new || lines.senders.remind(true)) =>
            {
                Step::Yielded
            }
            step => step,
        }
    }

    fn poll_recv_many(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Step<usize> {
        // Growing may panic, so it must come before the message.
        buffer.reserve(1);
        let mut first = None;
        self.poll_recv(lines, wait, caller, &mut first).map(|()| {
            let Some(first) = first else { return 0 };
            buffer.push(first);
            1 + self.try_recv_many(lines, buffer, limit - 1).unwrap_or(0)
        })
    }

    fn cancel_recv(&self, lines: &Lines, wait: &mut RecvWait, give: impl FnOnce(T)) {
        if wait.held != 0 {
            self.locked(lines, |table| table.expect(&mut wait.held, false));
        }
        wait.waiter.cancel(&lines.receivers);
        self.leave(lines, &mut wait.entry, give);
        self.alert_receiver(lines);
    }

    fn close(&self) -> bool {
        let was_open = !self.closed.swap(true, SeqCst);
        // Even if it was closed already, since that closer may have stopped before waking.
        let alarms = self.table.lock().take_all_alarms();
        alarms.into_iter().for_each(|mut alarm| alarm.ring());
        was_open
    }

    fn is_closed(&self) -> bool {
        self.closed.load(SeqCst)
    }

    fn is_exhausted(&self) -> bool {
        self.is_closed() && self.is_empty()
    }

    /// Accepted messages that any receiver may take.
    fn len(&self) -> usize {
        if self.deserted.load(SeqCst) { 0 } else { self.table.lock().handed() }
    }

    fn is_empty(&self) -> bool {
        self.len() == 0
    }

    fn capacity(&self) -> Option<usize> {
        Some(0)
    }

    fn free_slots(&self) -> Option<usize> {
        Some(0)
    }
}
