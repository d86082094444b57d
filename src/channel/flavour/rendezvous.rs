//! Capacity 0: senders and receivers meet in a table, under a lock.
//!
//! No waker and no code of the message type runs under the lock.
//!
//! A waiting sender or a blocked receiving thread has an *entry*, and the other side moves the message
//! straight out of it or into it. A receiving future may be cancelled or neglected, so it is only
//! counted, and a message sent on its account is there for any receiver to take.

use super::queue::{Closed, Vacant};
use super::sync::{AtomicBool, Mutex};
use super::wait::{Alarm, Caller, Direct, Step};
use super::{Flavour, Lines, RecvWait, Refused, SendWait, Want};
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, VecDeque};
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

/// By order of arrival.
type Entries<T> = BTreeMap<u64, Box<Entry<T>>>;

struct Table<T> {
    /// Waiting senders, each with its message.
    offers: Entries<T>,
    /// Blocked receivers.
    takers: Entries<T>,
    /// Former takers, each with a message to pick up.
    served: Entries<T>,
    last_entry: u64,
    /// Receiving futures and streams that are waiting.
    expecting: usize,
    /// Messages whose send has completed, each on account of one of those.
    handed: VecDeque<T>,
    /// Each granted on account of a waiting receiver of either kind.
    permits: usize,
}

struct Entry<T> {
    message: Option<T>,
    /// Taken out, and rung outside the lock, when the other side comes or the channel closes.
    alarm: Direct,
}

fn alarm_for(caller: Caller<'_>) -> Direct {
    let mut alarm = Direct::default();
    alarm.set(caller.waker);
    alarm
}

impl<T> Table<T> {
    fn is_deserted(&self) -> bool {
        self.offers.len() + self.takers.len() + self.expecting + self.handed.len() + self.permits
            == 0
    }

    /// How many more sends the waiting receivers can take.
    fn room(&self) -> usize {
        (self.takers.len() + self.expecting).saturating_sub(self.handed.len() + self.permits)
    }

    /// A number and an entry, which takes over the alarm.
    fn new_entry(&mut self, alarm: &mut Direct) -> (u64, Box<Entry<T>>) {
        self.last_entry += 1;
        (self.last_entry, Box::new(Entry { message: None, alarm: mem::take(alarm) }))
    }

    /// Delivers a message, and returns the alarm of the blocked receiver that got it, if one did.
    fn hand(&mut self, message: &mut Option<T>) -> Option<Direct> {
        if let Some((number, mut entry)) = self.takers.pop_first() {
            mem::swap(message, &mut entry.message);
            return Some(mem::take(&mut self.served.entry(number).or_insert(entry).alarm));
        }
        if let Some(message) = message.take() {
            self.handed.push_back(message);
        }
        None
    }

    /// Takes the oldest message, and returns the alarm of its sender.
    fn take(&mut self, is_closed: bool, message: &mut Option<T>) -> Result<Direct, Vacant> {
        if !self.handed.is_empty() {
            *message = self.handed.pop_front();
            self.handed.shrink_to(2 * self.handed.len() + 4);
            return Ok(Direct::default());
        }
        if is_closed {
            return Err(Vacant::Closed);
        }
        let (_, mut entry) = self.offers.pop_first().ok_or(Vacant::Empty)?;
        mem::swap(message, &mut entry.message);
        Ok(mem::take(&mut entry.alarm))
    }
}

impl<T> Rendezvous<T> {
    pub(in super::super) fn new() -> Self {
        let table = Table {
            offers: Entries::new(),
            takers: Entries::new(),
            served: Entries::new(),
            last_entry: 0,
            expecting: 0,
            handed: VecDeque::new(),
            permits: 0,
        };
        let (deserted, closed) = (AtomicBool::new(true), AtomicBool::new(false));
        Self { table: Mutex::new(table), deserted, closed }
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
            // A receiver that is blocked cannot remind anybody, so no sink may be left asleep.
            lines.senders.wake_with_all_apart(1);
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

    /// Wakes the receiver that `Table::hand` served, or else one that can take the message.
    fn announce(lines: &Lines, served: Option<Direct>) {
        match served {
            Some(mut alarm) => alarm.ring(),
            None => _ = lines.receivers.wake(1),
        }
    }

    /// Hands the message to a waiting receiver, or else puts it on offer and returns its entry. If the
    /// channel is closed it does neither.
    fn send_or_offer(&self, lines: &Lines, alarm: &mut Direct, message: &mut Option<T>) -> u64 {
        let outcome = self.locked(lines, |table| match self.admit(table, 1) {
            Err(Refused::Closed) => None,
            // An idle permit must not keep a waiting sender and a waiting receiver apart.
            Err(Refused::Full) if table.takers.is_empty() => {
                let (number, mut entry) = table.new_entry(alarm);
                mem::swap(message, &mut entry.message);
                table.offers.insert(number, entry);
                Some((number, None))
            }
            _ => Some((0, table.hand(message))),
        });
        let Some((number, served)) = outcome else { return 0 };
        Self::announce(lines, served);
        number
    }

    /// Gives an entry the latest waker, or returns false if its wait is over.
    fn keep_waiting(&self, number: u64, alarm: &mut Direct) -> bool {
        let mut table = self.table.lock();
        let Table { offers, takers, .. } = &mut *table;
        let entry = offers.get_mut(&number).or(takers.get_mut(&number));
        entry
            .filter(|_| !self.is_closed())
            .map(|entry| mem::swap(&mut entry.alarm, alarm))
            .is_some()
    }

    /// Removes an entry, and gives away the message that is in it, if any.
    fn leave(&self, lines: &Lines, number: &mut u64, give: impl FnOnce(T)) {
        let number = mem::take(number);
        if number == 0 {
            return;
        }
        let entry = self.locked(lines, |table| {
            let lists = [&mut table.offers, &mut table.takers, &mut table.served];
            lists.into_iter().find_map(|entries| entries.remove(&number))
        });
        if let Some(mut entry) = entry {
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

    /// A future that will wait passes `expected`, which is 1 if the table counts it. It is counted if
    /// and only if this returns [`Vacant::Empty`].
    fn receive(
        &self,
        lines: &Lines,
        expected: Option<&mut usize>,
        message: &mut Option<T>,
    ) -> Result<(), Vacant> {
        let taken = self.locked(lines, |table| {
            let taken = table.take(self.is_closed(), message);
            if let Some(expected) = expected {
                table.expecting -= *expected;
                *expected = usize::from(matches!(taken, Err(Vacant::Empty)));
                table.expecting += *expected;
            }
            taken
        });
        taken.map(|mut alarm| alarm.ring())
    }

    fn poll_recv_as_task(
        &self,
        lines: &Lines,
        RecvWait { waiter, held, .. }: &mut RecvWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        let mut want = Want {
            attempt: || self.receive(lines, Some(held), message) != Err(Vacant::Empty),
            is_available: || {
                let table = self.table.lock();
                self.is_closed() || table.handed.len() + table.offers.len() != 0
            },
            stride: 0,
        };
        let step = waiter.poll(&lines.receivers, caller, &mut want);
        // One that gives way to another makes no attempt, but is waiting all the same.
        if matches!(step, Step::Parked) && mem::replace(held, 1) == 0 {
            self.locked(lines, |table| table.expecting += 1);
        }
        step
    }

    /// Takes a message, or else makes an entry for a blocked thread and returns that.
    fn receive_or_enter(&self, lines: &Lines, alarm: &mut Direct, message: &mut Option<T>) -> u64 {
        let (number, sender) =
            self.locked(lines, |table| match table.take(self.is_closed(), message) {
                Err(Vacant::Empty) => {
                    let (number, entry) = table.new_entry(alarm);
                    table.takers.insert(number, entry);
                    (number, None)
                }
                taken => (0, taken.ok()),
            });
        sender.into_iter().for_each(|mut alarm| alarm.ring());
        number
    }

    /// One step of a wait in an entry, which `enter` makes unless the call can end at once.
    fn poll_entry(
        &self,
        lines: &Lines,
        number: &mut u64,
        mut alarm: Direct,
        message: &mut Option<T>,
        enter: fn(&Self, &Lines, &mut Direct, &mut Option<T>) -> u64,
    ) -> Step {
        if *number == 0 {
            *number = enter(self, lines, &mut alarm, message);
        } else if !self.keep_waiting(*number, &mut alarm) {
            self.leave(lines, number, |left| *message = Some(left));
        }
        alarm.clear();
        if *number == 0 { Step::Ready(()) } else { Step::Parked }
    }
}

impl<T> Flavour<T> for Rendezvous<T> {
    #[inline(never)]
    fn try_send(&self, lines: &Lines, message: &mut Option<T>) -> Result<(), Refused> {
        if self.deserted.load(SeqCst) {
            return Err(self.refusal());
        }
        let served =
            self.locked(lines, |table| self.admit(table, 1).map(|()| table.hand(message)))?;
        Self::announce(lines, served);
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
        let served = self.locked(lines, |table| {
            table.permits -= 1;
            if self.is_closed() { Err(Closed) } else { Ok(table.hand(message)) }
        })?;
        Self::announce(lines, served);
        Ok(())
    }

    fn unreserve(&self, lines: &Lines, count: usize) {
        self.locked(lines, |table| table.permits -= count);
    }

    #[inline(never)]
    fn try_recv(&self, lines: &Lines) -> Result<T, Vacant> {
        self.check_occupied()?;
        let mut message = None;
        let vacant = self.receive(lines, None, &mut message).err();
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
                self.receive(lines, None, &mut message)
            });
            match received {
                Ok(()) => buffer.extend(message),
                Err(vacant) if count == 0 => return Err(vacant),
                Err(_) => return Ok(count),
            }
        }
        Ok(limit)
    }

    #[inline(never)]
    fn poll_send(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        self.poll_entry(lines, &mut wait.entry, alarm_for(caller), message, Self::send_or_offer)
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
            let step =
                self.poll_entry(lines, &mut wait.entry, alarm, &mut message, Self::send_or_offer);
            let Step::Ready(()) = step else {
                return Step::Parked;
            };
            if let Some(unsent) = message {
                messages.push_front(unsent);
                return Step::Ready(Err(Closed));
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
            stride: 0,
        };
        wait.waiter.poll(&lines.senders, caller, &mut want).map(|()| outcome.map_err(|_| Closed))
    }

    fn cancel_send(&self, lines: &Lines, wait: &mut SendWait, give_back: impl FnOnce(T)) {
        wait.waiter.cancel(&lines.senders);
        self.leave(lines, &mut wait.entry, give_back);
    }

    #[inline(never)]
    fn poll_recv(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        message: &mut Option<T>,
    ) -> Step {
        if caller.is_thread {
            self.poll_entry(
                lines,
                &mut wait.entry,
                alarm_for(caller),
                message,
                Self::receive_or_enter,
            )
        } else {
            self.poll_recv_as_task(lines, wait, caller, message)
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
        if mem::take(&mut wait.held) != 0 {
            self.locked(lines, |table| table.expecting -= 1);
        }
        wait.waiter.cancel(&lines.receivers);
        self.leave(lines, &mut wait.entry, give);
    }

    fn close(&self) -> bool {
        let was_open = !self.closed.swap(true, SeqCst);
        // Even if it was closed already, since that closer may have stopped before waking.
        let mut table = self.table.lock();
        let Table { offers, takers, .. } = &mut *table;
        let entries = offers.values_mut().chain(takers.values_mut());
        let alarms: Vec<_> = entries.map(|entry| mem::take(&mut entry.alarm)).collect();
        drop(table);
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
        if self.deserted.load(SeqCst) { 0 } else { self.table.lock().handed.len() }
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
