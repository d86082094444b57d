//! How calls wait at capacity 0.
//!
//! Sends and blocked receivers wait in the table, and reservations and receiving futures in the lines.
//! The table's go first. So each time one does, a waiter in the line is woken to lose, and once that has
//! a claim the table's give way.

use super::calls::{RecvWait, Refused, SendWait};
use super::meeting::Meeting;
use super::parcel::Hand;
use super::queue::{Closed, Vacant};
use super::table::{EXPECTING, Table};
use super::tuning::SEATS;
use super::wait::{
    Alarm, Caller, Direct, End, Lines, Receiving, Sending, Side, Step, Supply, Waiter,
};
use core::mem;

fn alarm_for(caller: Caller<'_>) -> Direct {
    let mut alarm = Direct::default();
    alarm.set(caller.waker());
    alarm
}

/// What a call sees while it waits in its line. The other side has nothing, since a receiver's own wait is what
/// makes room, and so it must not remind anybody until that has been counted.
struct View<'a> {
    meeting: &'a Meeting,
    side: Side,
    /// It waits in the table if there is nothing, and so never sleeps in the line.
    takes_entry: bool,
}

impl Supply for View<'_> {
    fn available(&self, side: Side) -> usize {
        match (side == self.side).then(|| self.meeting.available(side)) {
            Some(0) if self.takes_entry => usize::MAX,
            count => count.unwrap_or(0),
        }
    }
}

impl Meeting {
    /// Waits in the line until `attempt` says that the call is over.
    pub(super) fn poll_in_line<E: End>(
        &self,
        lines: &Lines,
        waiter: &mut Waiter<E::Alarm>,
        caller: Caller<'_>,
        wanted: usize,
        attempt: &mut dyn FnMut() -> bool,
    ) -> Step {
        let view = View { meeting: self, side: E::SIDE, takes_entry: false };
        match lines.poll::<E>(waiter, caller, &view, wanted, |_| attempt()) {
            // A receiver does this once its wait has been counted.
            Step::Parked if E::SIDE == Side::Senders => lines.park::<E>(waiter, self),
            step => step,
        }
    }

    /// Waits only for its turn to `enter`, which completes the call or gives it an entry.
    fn poll_entry<E: End>(
        &self,
        lines: &Lines,
        waiter: &mut Waiter<E::Alarm>,
        caller: Caller<'_>,
        mut enter: impl FnMut(),
    ) -> Step {
        let view = View { meeting: self, side: E::SIDE, takes_entry: true };
        lines.poll::<E>(waiter, caller, &view, 1, |_| {
            enter();
            true
        })
    }

    /// As `Lines::rouse`, for the senders. A blocked receiver is sure to run, so it is enough.
    fn rouse(&self, lines: &Lines, most: usize) {
        if lines.is_overlooked::<Sending>(self) {
            let taker = self.table.lock().take_first_takers_alarm();
            match taker {
                Some(mut taker) => taker.ring(),
                // Messages may be handed already, to receivers that are neglected.
                None => _ = lines.senders.remind(most),
            }
            lines.rouse::<Receiving>(self, most);
        }
    }

    pub(super) fn unreserve(&self, lines: &Lines, count: usize) {
        self.locked(lines, |table| table.permits -= count);
        self.rouse(lines, usize::MAX);
    }

    /// Hands the message to a waiting receiver, or else puts it on offer and returns its entry. If the
    /// channel is closed it does neither.
    fn send_or_offer(&self, lines: &Lines, alarm: &mut Direct, message: &mut Hand<'_>) -> u64 {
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
        self.announce(lines, taker);
        if permits != 0 {
            // No later send can come on these receivers' account, to get past one that is neglected.
            lines.receivers.wake(permits);
        }
        number
    }

    /// Gives an entry the latest waker, and returns how many messages were handed then. Or leaves it and returns
    /// `None`, if its wait is over.
    fn keep_waiting(
        &self,
        lines: &Lines,
        number: &mut u64,
        alarm: &mut Direct,
        message: &mut Hand<'_>,
    ) -> Option<usize> {
        let mut table = self.table.lock();
        let is_kept =
            !self.is_closed() && table.alarm(*number).map(|old| mem::swap(old, alarm)).is_some();
        let handed = table.handed();
        drop(table);
        if !is_kept {
            self.leave(lines, number, message);
        }
        is_kept.then_some(handed)
    }

    /// Removes an entry, and takes the message that is in it, if any.
    fn leave(&self, lines: &Lines, number: &mut u64, message: &mut Hand<'_>) {
        let number = mem::take(number);
        if number == 0 {
            return;
        }
        let (own, next) = self.locked(lines, |table| {
            let own = table.remove(number, message);
            // It may have been looking after a future's message, which the next taker must now do.
            (own, if table.handed() == 0 { None } else { table.take_first_takers_alarm() })
        });
        own.unwrap_or_default().clear();
        next.unwrap_or_default().ring();
    }

    pub(super) fn poll_send(
        &self,
        lines: &Lines,
        SendWait { waiter, held: entry }: &mut SendWait,
        caller: Caller<'_>,
        message: &mut Hand<'_>,
    ) -> Step {
        if *entry == 0 && !waiter.is_waiting() && self.hand_at_once(lines, message) {
            return Step::Ready(());
        }
        let (mut step, mut alarm) = (Step::Ready(()), alarm_for(caller));
        if *entry != 0 {
            self.keep_waiting(lines, entry, &mut alarm, message);
        } else {
            step = self.poll_entry::<Sending>(lines, waiter, caller, || {
                *entry = self.send_or_offer(lines, &mut alarm, message)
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
        let step =
            self.poll_in_line::<Sending>(lines, &mut wait.waiter, caller, count, &mut || {
                outcome = self.try_reserve(lines, count);
                outcome != Err(Refused::Full)
            });
        step.map(|()| outcome.map_err(|_| Closed))
    }

    pub(super) fn cancel_send(&self, lines: &Lines, wait: &mut SendWait, unsent: &mut Hand<'_>) {
        if lines.senders.leave(&mut wait.waiter, false) {
            self.rouse(lines, usize::MAX);
        }
        self.leave(lines, &mut wait.held, unsent);
    }

    pub(super) fn stop_expecting(&self, lines: &Lines, wait: &mut RecvWait) {
        if wait.held == EXPECTING {
            self.locked(lines, |table| table.expect(&mut wait.held, false));
        }
    }

    pub(super) fn cancel_recv(&self, lines: &Lines, wait: &mut RecvWait, served: &mut Hand<'_>) {
        self.stop_expecting(lines, wait);
        let has_passed_on = lines.receivers.leave(&mut wait.waiter, false);
        self.leave(lines, &mut wait.held, served);
        self.rouse(lines, if has_passed_on { usize::MAX } else { SEATS });
    }

    pub(super) fn poll_recv(
        &self,
        lines: &Lines,
        wait: &mut RecvWait,
        caller: Caller<'_>,
        message: &mut Hand<'_>,
    ) -> Step {
        let has_entry = !matches!(wait.held, 0 | EXPECTING);
        if !has_entry
            && self.lets_reservation_in(lines, wait)
            && lines.senders.give_way_once(caller.is_thread())
        {
            return Step::Yielded;
        }
        // A new receiver has only just woken a sender for its room.
        let is_new = !wait.is_waiting();
        let step = match (has_entry, caller.is_committed()) {
            (true, _) => self.poll_taker(lines, &mut wait.held, caller, message),
            (false, true) => self.poll_recv_as_thread(lines, wait, caller, message),
            (false, false) => self.poll_recv_as_task(lines, wait, caller, message),
        };
        match step {
            Step::Parked if is_new && lines.is_overlooked::<Sending>(self) => Step::Yielded,
            Step::Parked => lines.park::<Receiving>(&mut wait.waiter, self),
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
        message: &mut Hand<'_>,
    ) -> Step {
        let step = self.poll_in_line::<Receiving>(lines, waiter, caller, 1, &mut || {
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
        message: &mut Hand<'_>,
    ) -> Step {
        let mut alarm = alarm_for(caller);
        let step = self.poll_entry::<Receiving>(lines, waiter, caller, || {
            let _ = self.receive(lines, message, |table, is_empty| {
                table.expect(held, false);
                if is_empty {
                    *held = table.await_message(&mut alarm, lines.receivers.draw_arrival());
                }
            });
        });
        if matches!(step, Step::Ready(())) && *held != 0 { Step::Parked } else { step }
    }

    /// A blocked receiver that has been passed over for a future's claim looks after that message.
    fn poll_taker(
        &self,
        lines: &Lines,
        entry: &mut u64,
        caller: Caller<'_>,
        message: &mut Hand<'_>,
    ) -> Step {
        let claimant = lines.receivers.claimant();
        self.locked(lines, |table| table.serve(*entry, claimant));
        let Some(handed) = self.keep_waiting(lines, entry, &mut alarm_for(caller), message) else {
            if message.is_empty() {
                // The channel has closed, perhaps after a message that it was passed over for.
                let _ = self.receive(lines, message, |_, _| {});
            }
            return Step::Ready(());
        };
        if handed == 0 {
            return Step::Parked;
        }
        lines.receivers.give_way_once(true);
        Step::Yielded
    }
}
