//! The calls at capacity 0 that do not wait.

use super::calls::Refused;
use super::parcel::{Depot, Hand, Parcel};
use super::queue::{Closed, Vacant};
use super::sync::{AtomicBool, Mutex};
use super::table::Table;
use super::tuning::SEATS;
use super::wait::{Alarm, Direct, Lines, Receiving, Sending, Side, Supply};
use alloc::boxed::Box;
use core::sync::atomic::Ordering::SeqCst;

pub(super) struct Meeting {
    pub(super) table: Mutex<Table>,
    /// Nobody waits and nothing is held, so a call that does not wait can fail without the lock.
    deserted: AtomicBool,
    closed: AtomicBool,
}

impl Depot for Meeting {
    fn take_parcel(&self) -> Option<Parcel> {
        self.table.lock().take_parcel()
    }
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

impl Meeting {
    pub(super) fn new() -> Box<Self> {
        let (deserted, closed) = (AtomicBool::new(true), AtomicBool::new(false));
        Box::new(Self { table: Mutex::new(Table::new()), deserted, closed })
    }

    /// Changes the table, and wakes senders that wait for a permit if that made room.
    pub(super) fn locked<R>(&self, lines: &Lines, change: impl FnOnce(&mut Table) -> R) -> R {
        let mut table = self.table.lock();
        let (was_deserted, had_room) = (table.is_deserted(), table.room());
        let outcome = change(&mut table);
        if table.is_deserted() != was_deserted {
            self.deserted.store(!was_deserted, SeqCst);
        }
        let gained_room = table.room().saturating_sub(had_room);
        drop(table);
        if gained_room != 0 {
            lines.senders.wake(gained_room);
        }
        outcome
    }

    /// The error for a sender that has found no room.
    fn refusal(&self) -> Refused {
        if self.is_closed() { Refused::Closed } else { Refused::Full }
    }

    /// Whether a sender may go ahead now. The closed flag is read under the lock, so that a receiver
    /// that reports "closed" has seen every accepted message.
    pub(super) fn admit(&self, table: &Table, count: usize) -> Result<(), Refused> {
        match self.refusal() {
            Refused::Full if table.room() >= count => Ok(()),
            refusal => Err(refusal),
        }
    }

    /// Wakes a blocked receiver, if there is one, and a future.
    pub(super) fn announce(&self, lines: &Lines, mut taker: Direct) {
        taker.ring();
        lines.announce::<Sending>(1, self);
    }

    pub(super) fn hand(table: &mut Table, lines: &Lines, message: &mut Hand<'_>) -> Direct {
        table.hand(message, lines.receivers.claimant())
    }

    /// Fails as a send would, without the lock, if the table is deserted.
    pub(super) fn check_expected(&self) -> Result<(), Refused> {
        if self.deserted.load(SeqCst) { Err(self.refusal()) } else { Ok(()) }
    }

    /// Fails as a receive would, without the lock, if the table is deserted.
    pub(super) fn check_occupied(&self) -> Result<(), Vacant> {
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
    pub(super) fn receive(
        &self,
        lines: &Lines,
        message: &mut Hand<'_>,
        then: impl FnOnce(&mut Table, bool),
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
        lines.rouse::<Receiving>(self, SEATS);
        Ok(())
    }

    pub(super) fn try_recv(&self, lines: &Lines, message: &mut Hand<'_>) -> Result<(), Vacant> {
        self.check_occupied()?;
        self.receive(lines, message, |_, _| {})
    }

    pub(super) fn try_send(&self, lines: &Lines, message: &mut Hand<'_>) -> Result<(), Refused> {
        self.check_expected()?;
        let taker = self.locked(lines, |table| {
            self.admit(table, 1).map(|()| Self::hand(table, lines, message))
        })?;
        self.announce(lines, taker);
        Ok(())
    }

    /// The first try of a send that can wait, which must pass nobody. Returns whether it has sent.
    pub(super) fn hand_at_once(&self, lines: &Lines, message: &mut Hand<'_>) -> bool {
        let hand = |table: &mut Table| {
            let may_hand = table.offers() == 0 && self.admit(table, 1).is_ok();
            may_hand.then(|| Self::hand(table, lines, message))
        };
        let may_try = self.check_expected().is_ok() && !lines.senders.is_in_order();
        may_try && self.locked(lines, hand).map(|taker| self.announce(lines, taker)).is_some()
    }

    pub(super) fn try_reserve(&self, lines: &Lines, count: usize) -> Result<(), Refused> {
        if count != 0 {
            self.check_expected()?;
        }
        self.locked(lines, |table| self.admit(table, count).map(|()| table.permits += count))
    }

    pub(super) fn send_reserved(
        &self,
        lines: &Lines,
        message: &mut Hand<'_>,
    ) -> Result<(), Closed> {
        let taker = self.locked(lines, |table| {
            table.permits -= 1;
            if self.is_closed() { Err(Closed) } else { Ok(Self::hand(table, lines, message)) }
        })?;
        self.announce(lines, taker);
        Ok(())
    }

    pub(super) fn close(&self) -> bool {
        let was_open = !self.closed.swap(true, SeqCst);
        // Even if it was closed already, since that closer may have stopped before waking.
        let alarms = self.table.lock().take_all_alarms();
        alarms.into_iter().for_each(|mut alarm| alarm.ring());
        was_open
    }

    pub(super) fn is_closed(&self) -> bool {
        self.closed.load(SeqCst)
    }

    pub(super) fn handed(&self) -> usize {
        if self.deserted.load(SeqCst) { 0 } else { self.table.lock().handed() }
    }

    /// The messages that have been sent, and those that have been received.
    pub(super) fn totals(&self) -> (u64, u64) {
        let table = self.table.lock();
        (table.received + table.handed() as u64, table.received)
    }

    /// The senders and the receivers that wait in the table.
    pub(super) fn entries(&self) -> (usize, usize) {
        let table = self.table.lock();
        (table.offers(), table.takers())
    }
}
