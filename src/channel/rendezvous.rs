//! Capacity 0: senders and receivers meet under a lock.
//!
//! One of the two is always parked, which takes a lock anyway. No waker and no code of the message
//! type runs under this one.
//!
//! A waiting sender or a blocked receiving thread parks at a *desk*, and the other side moves the
//! message straight out of it or into it. A receiving future may be cancelled or neglected, so it
//! is only counted, and a message sent on its account is there for any receiver to take.

use super::gate::Park;
use super::queue::{Closed, Vacant};
use super::shared::{Channel, Refused};
use super::sync::{AtomicBool, Event, EventListener, Mutex};
use std::collections::{BTreeMap, VecDeque};
use std::sync::PoisonError;
use std::sync::atomic::Ordering::SeqCst;
use std::task::Poll;

pub(super) struct Rendezvous<T> {
    table: Mutex<Table<T>>,
    /// Nobody waits and nothing is held, so a call that does not wait can fail without the lock.
    deserted: AtomicBool,
}

/// By order of arrival.
type Desks<T> = BTreeMap<u64, Box<Desk<T>>>;

struct Table<T> {
    /// Waiting senders, each with its message.
    offers: Desks<T>,
    /// Blocked receivers.
    takers: Desks<T>,
    /// Former takers, each with a message to pick up.
    served: Desks<T>,
    next_desk: u64,
    /// Receiving futures and streams that are waiting.
    expecting: usize,
    /// Messages whose send has completed, each on account of one of those.
    handed: VecDeque<T>,
    /// Each granted on account of a waiting receiver of either kind.
    permits: usize,
}

struct Desk<T> {
    message: Option<T>,
    /// Taken out, and notified outside the lock, when the other side comes or the channel closes.
    bell: Option<Event>,
}

/// A waiter's hold on its desk.
pub(super) struct Receipt {
    desk: u64,
    pub(super) listener: Option<EventListener>,
}

fn ring(bell: Option<Event>) {
    if let Some(bell) = bell {
        bell.notify(1);
    }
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

    /// Whether a sender may go ahead now. The closed bit is read under the lock, so that a receiver
    /// that reports "closed" has seen every accepted message.
    fn admit(&self, channel: &Channel<T>) -> Result<(), Refused> {
        match channel.refusal() {
            Refused::Full if self.room() != 0 => Ok(()),
            refusal => Err(refusal),
        }
    }

    fn new_desk(&mut self) -> (Receipt, Box<Desk<T>>) {
        let bell = Event::new();
        self.next_desk += 1;
        let receipt = Receipt { desk: self.next_desk, listener: Some(bell.listen()) };
        (receipt, Box::new(Desk { message: None, bell: Some(bell) }))
    }

    /// Delivers a message, and returns the bell of the blocked receiver that got it, if one did.
    fn hand(&mut self, message: &mut Option<T>) -> Option<Event> {
        if let Some((number, mut desk)) = self.takers.pop_first() {
            std::mem::swap(message, &mut desk.message);
            return self.served.entry(number).or_insert(desk).bell.take();
        }
        if let Some(message) = message.take() {
            self.handed.push_back(message);
        }
        None
    }

    /// Takes the oldest message, and returns the bell of its sender, if that is still waiting.
    fn take(
        &mut self,
        channel: &Channel<T>,
        message: &mut Option<T>,
    ) -> Result<Option<Event>, Vacant> {
        if !self.handed.is_empty() {
            *message = self.handed.pop_front();
            self.handed.shrink_to(2 * self.handed.len() + 4);
            return Ok(None);
        }
        if channel.queue().is_closed() {
            return Err(Vacant::Closed);
        }
        let (_, mut desk) = self.offers.pop_first().ok_or(Vacant::Empty)?;
        std::mem::swap(message, &mut desk.message);
        Ok(desk.bell.take())
    }
}

impl<T> Rendezvous<T> {
    pub(super) fn new() -> Self {
        let table = Table {
            offers: Desks::new(),
            takers: Desks::new(),
            served: Desks::new(),
            next_desk: 0,
            expecting: 0,
            handed: VecDeque::new(),
            permits: 0,
        };
        Self { table: Mutex::new(table), deserted: AtomicBool::new(true) }
    }

    /// Changes the table, and wakes a sender that waits for a permit if that made room.
    fn locked<R>(&self, channel: &Channel<T>, change: impl FnOnce(&mut Table<T>) -> R) -> R {
        let mut table = self.table.lock().unwrap_or_else(PoisonError::into_inner);
        let (was_deserted, had_room) = (table.is_deserted(), table.room());
        let outcome = change(&mut table);
        if table.is_deserted() != was_deserted {
            self.deserted.store(!was_deserted, SeqCst);
        }
        let gained_room = table.room() > had_room;
        drop(table);
        if gained_room {
            channel.state().senders.wake(1);
        }
        outcome
    }

    /// Wakes the receiver that `Table::hand` served, or else one that can take the message.
    fn announce(channel: &Channel<T>, bell: Option<Event>) {
        if bell.is_some() { ring(bell) } else { channel.state().receivers.wake(1) }
    }

    pub(super) fn try_send(
        &self,
        channel: &Channel<T>,
        message: &mut Option<T>,
    ) -> Result<(), Refused> {
        if self.deserted.load(SeqCst) {
            return Err(channel.refusal());
        }
        let bell =
            self.locked(channel, |table| table.admit(channel).map(|()| table.hand(message)))?;
        Self::announce(channel, bell);
        Ok(())
    }

    /// Hands the message to a waiting receiver, or else puts it on offer and returns the receipt.
    /// If the channel is closed it does neither.
    pub(super) fn send_or_offer(
        &self,
        channel: &Channel<T>,
        message: &mut Option<T>,
    ) -> Option<Receipt> {
        let (receipt, bell) = self.locked(channel, |table| match table.admit(channel) {
            Err(Refused::Closed) => None,
            // An idle permit must not keep a waiting sender and a waiting receiver apart.
            Err(Refused::Full) if table.takers.is_empty() => {
                let (receipt, mut desk) = table.new_desk();
                std::mem::swap(message, &mut desk.message);
                table.offers.insert(receipt.desk, desk);
                Some((Some(receipt), None))
            }
            _ => Some((None, table.hand(message))),
        })?;
        Self::announce(channel, bell);
        receipt
    }

    /// Leaves a desk, with the message that is on it, if any.
    pub(super) fn leave(&self, channel: &Channel<T>, receipt: Receipt, message: &mut Option<T>) {
        let desk = self.locked(channel, |table| {
            let lists = [&mut table.offers, &mut table.takers, &mut table.served];
            lists.into_iter().find_map(|desks| desks.remove(&receipt.desk))
        });
        if let Some(mut desk) = desk {
            std::mem::swap(message, &mut desk.message);
        }
    }

    /// Wakes everybody at a desk, once the channel is closed.
    pub(super) fn ring_all(&self, channel: &Channel<T>) {
        let bells: Vec<_> = self.locked(channel, |table| {
            let desks = table.offers.values_mut().chain(table.takers.values_mut());
            desks.map(|desk| desk.bell.take()).collect()
        });
        bells.into_iter().for_each(ring);
    }

    pub(super) fn try_reserve(&self, channel: &Channel<T>) -> Result<(), Refused> {
        if self.deserted.load(SeqCst) {
            return Err(channel.refusal());
        }
        self.locked(channel, |table| table.admit(channel).map(|()| table.permits += 1))
    }

    pub(super) fn send_reserved(
        &self,
        channel: &Channel<T>,
        message: &mut Option<T>,
    ) -> Result<(), Closed> {
        let bell = self.locked(channel, |table| {
            table.permits -= 1;
            if channel.queue().is_closed() { Err(Closed) } else { Ok(table.hand(message)) }
        })?;
        Self::announce(channel, bell);
        Ok(())
    }

    pub(super) fn unreserve(&self, channel: &Channel<T>) {
        self.locked(channel, |table| table.permits -= 1);
    }

    /// Fails as a receive would, without the lock, if the table is deserted.
    fn check_occupied(&self, channel: &Channel<T>) -> Result<(), Vacant> {
        // Closed first: a message accepted before then keeps the table from looking deserted.
        let was_closed = channel.queue().is_closed();
        if !self.deserted.load(SeqCst) {
            Ok(())
        } else if was_closed {
            Err(Vacant::Closed)
        } else if channel.queue().is_closed() {
            // It closed in between, so it may never have been both open and empty.
            Ok(())
        } else {
            Err(Vacant::Empty)
        }
    }

    /// A future that will wait passes `expected`, which says whether the table counts it. It is
    /// counted if and only if this returns [`Vacant::Empty`].
    pub(super) fn try_recv(
        &self,
        channel: &Channel<T>,
        expected: Option<&mut bool>,
    ) -> Result<T, Vacant> {
        if expected.is_none() {
            self.check_occupied(channel)?;
        }
        let mut message = None;
        let taken = self.locked(channel, |table| {
            let taken = table.take(channel, &mut message);
            if let Some(expected) = expected {
                table.expecting -= usize::from(*expected);
                *expected = matches!(taken, Err(Vacant::Empty));
                table.expecting += usize::from(*expected);
            }
            taken
        });
        let vacant = taken.map(ring).err();
        message.ok_or(vacant.unwrap_or(Vacant::Empty))
    }

    /// Appends up to `limit` messages, and returns how many.
    pub(super) fn try_recv_many(
        &self,
        channel: &Channel<T>,
        buffer: &mut Vec<T>,
        limit: usize,
    ) -> Result<usize, Vacant> {
        for count in 0..limit {
            let received = self.check_occupied(channel).and_then(|()| {
                // Growing may panic, so it must come before the message.
                buffer.reserve(1);
                self.try_recv(channel, None)
            });
            match received {
                Ok(message) => buffer.push(message),
                Err(vacant) if count == 0 => return Err(vacant),
                Err(_) => return Ok(count),
            }
        }
        Ok(limit)
    }

    /// Stops counting a future that gave up.
    pub(super) fn stop_expecting(&self, channel: &Channel<T>) {
        self.locked(channel, |table| table.expecting -= 1);
    }

    /// Blocks until `message` is filled in or the channel is closed and empty, or else times out.
    pub(super) fn recv_blocking(
        &self,
        channel: &Channel<T>,
        park: Park<'_>,
        message: &mut Option<T>,
    ) -> Poll<()> {
        let (bell, receipt) = self.locked(channel, |table| match table.take(channel, message) {
            Err(Vacant::Empty) => {
                let (receipt, desk) = table.new_desk();
                table.takers.insert(receipt.desk, desk);
                (None, Some(receipt))
            }
            taken => (taken.unwrap_or(None), None),
        });
        ring(bell);
        let Some(mut receipt) = receipt else { return Poll::Ready(()) };
        let woken = park.on(&mut receipt.listener);
        self.leave(channel, receipt, message);
        if message.is_some() { Poll::Ready(()) } else { woken }
    }

    /// Accepted messages that any receiver may take.
    pub(super) fn len(&self, channel: &Channel<T>) -> usize {
        if self.deserted.load(SeqCst) {
            0
        } else {
            self.locked(channel, |table| table.handed.len())
        }
    }
}
