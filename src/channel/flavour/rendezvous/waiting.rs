//! How calls wait at capacity 0.
//!
//! Sends and blocked receivers wait in the table, and reservations and receiving futures in the lines.
//! The table's go first. So each time one does, a waiter in the line is woken to lose, and once that has
//! a claim the table's give way.

use super::lines::Receiving;
use super::meeting::Meeting;
use super::parcel::Parcel;
use super::queue::{Closed, Vacant};
use super::table::Table;
use super::wait::{Alarm, Caller, Direct, Side, Step, Supply};
use super::{Lines, RecvWait, Refused, SendWait};
use core::mem;

/// What a receiving future's `held` is while the table counts it. Entries have other numbers.
pub(super) const EXPECTING: u64 = u64::MAX;

pub(super) fn alarm_for(caller: Caller<'_>) -> Direct {
    let mut alarm = Direct::default();
    alarm.set(caller.waker);
    alarm
}

impl Supply for Meeting {
    fn available(&self, side: Side) -> usize {
        let table = self.table.lock();
        match side {
            _ if self.is_closed() => usize::MAX,
            Side::Receivers => table.handed() + table.offers(),
            Side::Senders => table.room(),
        }
    }
}

/// The supply of a call that waits in the table if there is nothing, and so never sleeps in a line.
struct OrEntry<'a>(&'a Meeting);

impl Supply for OrEntry<'_> {
    fn available(&self, side: Side) -> usize {
        Some(self.0.available(side)).filter(|&count| count != 0).unwrap_or(usize::MAX)
    }
}

impl Meeting {
    /// As `Lines::rouse`. A blocked receiver is sure to run, so it is enough.
    pub(super) fn rouse(&self, lines: &Lines, is_rare: bool) {
        if lines.is_other_side_overlooked::<Receiving>(self) {
            let taker = self.table.lock().take_first_takers_alarm();
            match taker {
                Some(mut taker) => taker.ring(),
                // Messages may be handed already, to receivers that are neglected.
                None => {
                    _ = lines.senders.remind(if is_rare {
                        usize::MAX
                    } else {
                        lines.senders.all_if_few(1)
                    })
                }
            }
            lines.rouse(self, is_rare);
        }
    }

    /// Hands the message to a waiting receiver, or else puts it on offer and returns its entry. If the
    /// channel is closed it does neither.
    fn send_or_offer(
        &self,
        lines: &Lines,
        alarm: &mut Direct,
        message: &mut Option<Parcel>,
    ) -> u64 {
        let mut permits = 0;
        let outcome = self.locked(lines, |table| match self.admit(table, 1) {
            Err(Refused::Closed) => None,
            // An idle permit must not keep a waiting sender and a waiting receiver apart, and a neglected
            // receive must not let new sends pass the offers.
            room if table.takers() == 0 && (room.is_err() || table.offers() != 0) => {
                permits = table.permits;
                Some((table.offer(alarm, message), Direct::default()))
            }
            _ => Some((0, Self::hand(table, lines, message))),
        });
        let Some((number, taker)) = outcome else { return 0 };
        Self::announce(lines, taker);
        if permits != 0 {
            // No later send can come on these receivers' account, to get past one that is neglected.
            lines.receivers.wake(permits);
        }
        number
    }

    /// Gives an entry the latest waker, or leaves it and returns false if its wait is over.
    fn keep_waiting(
        &self,
        lines: &Lines,
        number: &mut u64,
        alarm: &mut Direct,
        message: &mut Option<Parcel>,
    ) -> bool {
        let mut table = self.table.lock();
        let is_kept =
            !self.is_closed() && table.alarm(*number).map(|old| mem::swap(old, alarm)).is_some();
        drop(table);
        if !is_kept {
            self.leave(lines, number, message);
        }
        is_kept
    }

    /// Removes an entry, and takes the message that is in it, if any.
    fn leave(&self, lines: &Lines, number: &mut u64, message: &mut Option<Parcel>) {
        let number = mem::take(number);
        if number == 0 {
            return;
        }
        let (entry, next) = self.locked(lines, |table| {
            let entry = table.remove(number);
            // It may have been looking after a future's message, which the next taker must now do.
            (entry, if table.handed() == 0 { None } else { table.take_first_takers_alarm() })
        });
        if let Some(mut entry) = entry {
            *message = entry.message;
            entry.alarm.clear();
        }
        next.unwrap_or_default().ring();
    }

    pub(super) fn poll_offer(
        &self,
        lines: &Lines,
        SendWait { waiter, held: entry }: &mut SendWait,
        (caller, mut alarm): (Caller<'_>, Direct),
        message: &mut Option<Parcel>,
    ) -> Step {
        let mut step = Step::Ready(());
        if *entry != 0 {
            self.keep_waiting(lines, entry, &mut alarm, message);
        } else {
            step = waiter.poll(&lines.senders, caller, &OrEntry(self), 1, |_| {
                *entry = self.send_or_offer(lines, &mut alarm, message);
                true
            });
        }
        alarm.clear();
        if *entry == 0 { step } else { Step::Parked }
    }

    pub(super) fn poll_reserve(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        caller: Caller<'_>,
        count: usize,
    ) -> Step<Result<(), Closed>> {
        if count == 0 {
            return Step::Ready(self.try_reserve(lines, 0).map_err(|_| Closed));
        }
        let mut outcome = Ok(());
        let step = wait.waiter.poll(&lines.senders, caller, self, count, |_| {
            outcome = self.try_reserve(lines, count);
            outcome != Err(Refused::Full)
        });
        step.map(|()| outcome.map_err(|_| Closed))
    }

    pub(super) fn cancel_send(
        &self,
        lines: &Lines,
        wait: &mut SendWait,
        unsent: &mut Option<Parcel>,
    ) {
        if wait.waiter.cancel(&lines.senders) {
            self.rouse(lines, true);
        }
        self.leave(lines, &mut wait.held, unsent);
    }

    pub(super) fn stop_expecting(&self, lines: &Lines, wait: &mut RecvWait) {
        if wait.held == EXPECTING {
            self.locked(lines, |table| table.expect(&mut wait.held, false));
        }
    }

    pub(super) fn cancel_recv(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        served: &mut Option<Parcel>,
    ) {
        self.stop_expecting(lines, wait);
        let has_passed_on = wait.waiter.cancel(&lines.receivers);
        self.leave(lines, &mut wait.held, served);
        self.rouse(lines, has_passed_on);
    }

    pub(super) fn poll_recv(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        message: &mut Option<Parcel>,
    ) -> Step {
        let has_entry = !matches!(wait.held, 0 | EXPECTING);
        if !has_entry && self.lets_reservation_in(lines, wait) {
            lines.senders.give_way(caller.is_thread);
            return Step::Yielded;
        }
        // A new receiver has only just woken a sender for its room.
        let is_new = !wait.is_waiting();
        let step = match (has_entry, caller.is_committed) {
            (true, _) => self.poll_taker(lines, &mut wait.held, caller, message),
            (false, true) => self.poll_recv_as_thread(lines, wait, caller, message),
            (false, false) => self.poll_recv_as_task(lines, wait, caller, message),
        };
        match step {
            Step::Parked if is_new && lines.is_other_side_overlooked::<Receiving>(self) => {
                Step::Yielded
            }
            Step::Parked => lines.fall_asleep::<Receiving>(self),
            step => step,
        }
    }

    /// A reservation that has a claim needs a receiver that waits, which none does while there are
    /// offers. So this one leaves them alone for a moment, and returns true.
    fn lets_reservation_in(&self, lines: &Lines, wait: &mut RecvWait) -> bool {
        let lets_in = |table: &mut Table| {
            let lets_in = table.handed() == 0
                && table.offers() != 0
                && !table.is_offers_turn
                && !self.is_closed();
            if lets_in {
                table.expect(&mut wait.held, true);
            }
            lets_in
        };
        lines.senders.claimant().is_some() && self.locked(lines, lets_in)
    }

    fn poll_recv_as_task(
        &self,
        lines: &Lines,
        RecvWait { waiter, held }: &mut RecvWait,
        caller: Caller<'_>,
        message: &mut Option<Parcel>,
    ) -> Step {
        let step = waiter.poll(&lines.receivers, caller, self, 1, |_| {
            let expect = |table: &mut Table, is_empty| table.expect(held, is_empty);
            self.receive(lines, message, expect) != Err(Vacant::Empty)
        });
        // In a line that is in order it may have made no attempt, but is waiting all the same.
        if !matches!(step, Step::Ready(())) && *held == 0 {
            self.locked(lines, |table| table.expect(held, true));
        }
        step
    }

    fn poll_recv_as_thread(
        &self,
        lines: &Lines,
        RecvWait { waiter, held }: &mut RecvWait,
        caller: Caller<'_>,
        message: &mut Option<Parcel>,
    ) -> Step {
        let mut alarm = alarm_for(caller);
        let step = waiter.poll(&lines.receivers, caller, &OrEntry(self), 1, |_| {
            let _ = self.receive(lines, message, |table, is_empty| {
                table.expect(held, false);
                if is_empty {
                    *held = table.await_message(&mut alarm, lines.receivers.draw_arrival());
                }
            });
            true
        });
        if matches!(step, Step::Ready(())) && *held != 0 { Step::Parked } else { step }
    }

    /// A blocked receiver that has been passed over for a future's claim looks after that message.
    fn poll_taker(
        &self,
        lines: &Lines,
        entry: &mut u64,
        caller: Caller<'_>,
        message: &mut Option<Parcel>,
    ) -> Step {
        let claimant = lines.receivers.claimant();
        self.locked(lines, |table| table.serve(*entry, claimant));
        if !self.keep_waiting(lines, entry, &mut alarm_for(caller), message) {
            if message.is_none() {
                // The channel has closed, perhaps after a message that it was passed over for.
                let _ = self.receive(lines, message, |_, _| {});
            }
            return Step::Ready(());
        }
        if self.handed() == 0 {
            return Step::Parked;
        }
        lines.receivers.give_way(true);
        Step::Yielded
    }
}
