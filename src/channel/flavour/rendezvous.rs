//! Capacity 0: senders and receivers meet in a table, under a lock.
//!
//! Sends and blocked receivers wait in the table, and reservations and receiving futures in the lines.
//! The table's go first. So each time one does, a waiter in the line is woken to lose, and once that is
//! starving the table's give way.

use super::queue::{Closed, Vacant};
use super::sync::{AtomicBool, Mutex};
use super::table::Table;
use super::wait::{Alarm, Caller, Direct, Rank, Step};
use super::{Flavour, Lines, RecvWait, Refused, SendWait, Want};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::mem;
use core::panic::{RefUnwindSafe, UnwindSafe};
use core::sync::atomic::Ordering::SeqCst;

pub(in super::super) struct Rendezvous<T> {
    table: Mutex<Table<T>>,
    /// Nobody waits and nothing is held, so a call that does not wait can fail without the lock.
    deserted: AtomicBool,
    closed: AtomicBool,
}

impl<T> UnwindSafe for Rendezvous<T> {}
impl<T> RefUnwindSafe for Rendezvous<T> {}

fn alarm_for(caller: Caller<'_>) -> Direct {
    let mut alarm = Direct::default();
    alarm.set(caller.waker);
    alarm
}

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

    fn has_room(&self) -> bool {
        self.table.lock().room() != 0
    }

    fn has_message(&self) -> bool {
        let table = self.table.lock();
        table.handed() != 0 || table.has_offers()
    }

    fn has_overlooked_senders(&self, lines: &Lines) -> bool {
        lines.senders.may_have_sleepers() && self.has_room()
    }

    /// It is for a waiting receiver to remind senders. If it is asleep already, it must look again.
    fn alert_receiver(&self, lines: &Lines) {
        if self.has_overlooked_senders(lines) {
            let taker = self.table.lock().take_first_takers_alarm();
            Self::announce(lines, taker.unwrap_or_default());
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

    /// Hands the message to a waiting receiver, or else puts it on offer and returns its entry. If the
    /// channel is closed it does neither.
    fn send_or_offer(&self, lines: &Lines, alarm: &mut Direct, message: &mut Option<T>) -> u64 {
        let outcome = self.locked(lines, |table| match self.admit(table, 1) {
            Err(Refused::Closed) => None,
            // An idle permit must not keep a waiting sender and a waiting receiver apart.
            Err(Refused::Full) if !table.has_takers() => {
                Some((table.enter(alarm, Rank::NONE, message), Direct::default()))
            }
            _ => Some((0, Self::hand(table, lines, message))),
        });
        let Some((number, taker)) = outcome else { return 0 };
        Self::announce(lines, taker);
        number
    }

    /// Gives an entry the latest waker, or leaves it and returns false if its wait is over.
    fn keep_waiting(
        &self,
        lines: &Lines,
        number: &mut u64,
        alarm: &mut Direct,
        message: &mut Option<T>,
    ) -> bool {
        let mut table = self.table.lock();
        let is_kept =
            !self.is_closed() && table.alarm(*number).map(|old| mem::swap(old, alarm)).is_some();
        drop(table);
        if !is_kept {
            self.leave(lines, number, |left| *message = Some(left));
        }
        is_kept
    }

    fn poll_offer(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        (caller, mut alarm): (Caller<'_>, Direct),
        message: &mut Option<T>,
    ) -> Step {
        let is_behind = wait.waiter.rank().is_behind(lines.senders.starving());
        let gives_way = wait.entry == 0 && is_behind && self.has_room();
        if gives_way {
            wait.waiter.give_way(&lines.senders, caller);
        } else if wait.entry == 0 {
            wait.waiter.finish(&lines.senders);
            wait.entry = self.send_or_offer(lines, &mut alarm, message);
        } else {
            self.keep_waiting(lines, &mut wait.entry, &mut alarm, message);
        }
        alarm.clear();
        match wait.entry {
            0 if gives_way => Step::Yielded,
            0 => Step::Ready(()),
            _ => Step::Parked,
        }
    }

    /// Removes an entry, and gives away the message that is in it, if any.
    fn leave(&self, lines: &Lines, number: &mut u64, give: impl FnOnce(T)) {
        let number = mem::take(number);
        if number == 0 {
            return;
        }
        if let Some(mut entry) = self.locked(lines, |table| table.remove(number)) {
            entry.alarm.clear();
            entry.message.take().map(give);
        }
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

    /// A starving reservation needs a receiver that waits, which none does while there are offers. So
    /// this one leaves them alone for a moment, and returns true.
    fn lets_reservation_in(&self, lines: &Lines, wait: &mut RecvWait) -> bool {
        let lets_in = |table: &mut Table<T>| {
            let lets_in = table.handed() == 0
                && table.has_offers()
                && !table.is_offers_turn
                && !self.is_closed();
            if lets_in {
                table.expect(&mut wait.held, true);
            }
            lets_in
        };
        lines.senders.has_starving() && self.locked(lines, lets_in)
    }

    fn poll_recv_as_task(
        &self,
        lines: &Lines,
        RecvWait { waiter, held, .. }: &mut RecvWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        let mut want = Want {
            attempt: || {
                let expect = |table: &mut Table<T>, is_empty| table.expect(held, is_empty);
                self.receive(lines, message, expect) != Err(Vacant::Empty)
            },
            is_available: || self.is_closed() || self.has_message(),
            is_due: || false,
        };
        let step = waiter.poll(&lines.receivers, caller, &mut want);
        // One that gives way to another makes no attempt, but is waiting all the same.
        if matches!(step, Step::Parked) && *held == 0 {
            self.locked(lines, |table| table.expect(held, true));
        }
        step
    }

    fn poll_recv_as_thread(
        &self,
        lines: &Lines,
        RecvWait { waiter, held, entry }: &mut RecvWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        let mut alarm = alarm_for(caller);
        if *entry != 0 {
            if self.keep_waiting(lines, entry, &mut alarm, message) {
                return Step::Parked;
            }
            if message.is_none() {
                // It has lost its entry to a future, and need not lose it to those who starve later.
                waiter.take_rank(&lines.receivers);
            }
        }
        if message.is_none() {
            if waiter.rank().is_behind(lines.receivers.starving()) && self.has_message() {
                waiter.give_way(&lines.receivers, caller);
                return Step::Yielded;
            }
            let _ = self.receive(lines, message, |table, is_empty| {
                table.expect(held, false);
                if is_empty {
                    *entry = table.enter(&mut alarm, waiter.rank(), &mut None);
                }
            });
        }
        if *entry == 0 { Step::Ready(()) } else { Step::Parked }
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
