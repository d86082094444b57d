//! How calls wait at capacity 0.
//!
//! Sends and blocked receivers wait in the table, and reservations and receiving futures in the lines.
//! The table's go first. So each time one does, a waiter in the line is woken to lose, and once that is
//! starving the table's give way.

use super::queue::Vacant;
use super::table::Table;
use super::wait::{Alarm, Caller, Direct, Rank, Step};
use super::{Flavour, Lines, RecvWait, Refused, Rendezvous, SendWait, Want};
use core::mem;

pub(super) fn alarm_for(caller: Caller<'_>) -> Direct {
    let mut alarm = Direct::default();
    alarm.set(caller.waker);
    alarm
}

impl<T> Rendezvous<T> {
    fn has_room(&self) -> bool {
        self.table.lock().room() != 0
    }

    fn has_message(&self) -> bool {
        let table = self.table.lock();
        table.handed() != 0 || table.has_offers()
    }

    pub(super) fn has_overlooked_senders(&self, lines: &Lines) -> bool {
        lines.senders.may_have_sleepers() && self.has_room()
    }

    /// It is for a waiting receiver to remind senders. If it is asleep already, it must look again.
    pub(super) fn alert_receiver(&self, lines: &Lines) {
        if self.has_overlooked_senders(lines) {
            let taker = self.table.lock().take_first_takers_alarm();
            Self::announce(lines, taker.unwrap_or_default());
        }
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

    pub(super) fn poll_offer(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        (caller, mut alarm): (Caller<'_>, Direct),
        message: &mut Option<T>,
    ) -> Step {
        let is_behind = wait.waiter.rank().is_behind(lines.senders.starving());
        let gives_way = wait.entry == 0 && is_behind && self.has_room() && !self.is_closed();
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
    pub(super) fn leave(&self, lines: &Lines, number: &mut u64, give: impl FnOnce(T)) {
        let number = mem::take(number);
        if number == 0 {
            return;
        }
        if let Some(mut entry) = self.locked(lines, |table| table.remove(number)) {
            entry.alarm.clear();
            entry.message.take().map(give);
        }
    }

    /// A starving reservation needs a receiver that waits, which none does while there are offers. So
    /// this one leaves them alone for a moment, and returns true.
    pub(super) fn lets_reservation_in(&self, lines: &Lines, wait: &mut RecvWait) -> bool {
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

    pub(super) fn poll_recv_as_task(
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
            is_final: || self.is_closed(),
            is_due: || false,
        };
        let step = waiter.poll(&lines.receivers, caller, &mut want);
        // One that gives way to another makes no attempt, but is waiting all the same.
        if matches!(step, Step::Parked) && *held == 0 {
            self.locked(lines, |table| table.expect(held, true));
        }
        step
    }

    pub(super) fn poll_recv_as_thread(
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
            let is_behind = waiter.rank().is_behind(lines.receivers.starving());
            if is_behind && self.has_message() && !self.is_closed() {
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
