//! Capacity 0: senders and receivers meet under a lock.
//!
//! One of the two is always parked, which takes a lock anyway. No waker and no code of the message
//! type runs under this one.

use super::queue::{Closed, Vacant};
use super::shared::{Channel, Refused};
use super::sync::{AtomicBool, Event, EventListener, Mutex};
use std::collections::{BTreeMap, VecDeque};
use std::sync::PoisonError;
use std::sync::atomic::Ordering::SeqCst;

pub(super) struct Rendezvous<T> {
    table: Mutex<Table<T>>,
    /// The table is empty, so a call that does not wait can fail without the lock.
    deserted: AtomicBool,
}

struct Table<T> {
    /// Receivers that are waiting.
    expecting: usize,
    /// Permits, each granted for one of those receivers.
    permits: usize,
    /// Messages whose send has completed, each for one of those receivers.
    handed: VecDeque<T>,
    /// The messages of waiting senders, oldest first.
    offers: BTreeMap<u64, Box<Offer<T>>>,
    next_offer: u64,
}

struct Offer<T> {
    message: Option<T>,
    /// Notified when the message is taken or the channel closes.
    settled: Event,
}

/// A waiting sender's hold on its offer.
pub(super) struct Receipt {
    offer: u64,
    pub(super) listener: Option<EventListener>,
}

impl<T> Table<T> {
    fn has_room(&self) -> bool {
        self.expecting > self.handed.len() + self.permits
    }

    /// Whether a sender may go ahead now. The closed bit is read under the lock, so that a receiver
    /// that reports "closed" has seen every accepted message.
    fn admit(&self, channel: &Channel<T>) -> Result<(), Refused> {
        match channel.refusal() {
            Refused::Full if self.has_room() => Ok(()),
            refusal => Err(refusal),
        }
    }
}

impl<T> Rendezvous<T> {
    pub(super) fn new() -> Self {
        let (handed, offers) = (VecDeque::new(), BTreeMap::new());
        let table = Table { expecting: 0, permits: 0, handed, offers, next_offer: 0 };
        Self { table: Mutex::new(table), deserted: AtomicBool::new(true) }
    }

    fn locked<R>(&self, change: impl FnOnce(&mut Table<T>) -> R) -> R {
        let mut table = self.table.lock().unwrap_or_else(PoisonError::into_inner);
        let outcome = change(&mut table);
        let deserted =
            table.expecting + table.permits + table.handed.len() + table.offers.len() == 0;
        if self.deserted.load(SeqCst) != deserted {
            self.deserted.store(deserted, SeqCst);
        }
        outcome
    }

    pub(super) fn try_send(
        &self,
        channel: &Channel<T>,
        message: &mut Option<T>,
    ) -> Result<(), Refused> {
        if self.deserted.load(SeqCst) {
            return Err(channel.refusal());
        }
        self.locked(|table| table.admit(channel).map(|()| table.handed.extend(message.take())))?;
        channel.state().receivers.wake(1);
        Ok(())
    }

    /// Hands the message to a waiting receiver, or else puts it on offer and returns the receipt.
    pub(super) fn send_or_offer(
        &self,
        channel: &Channel<T>,
        message: &mut Option<T>,
    ) -> Result<Option<Receipt>, Closed> {
        let receipt = self.locked(|table| match table.admit(channel) {
            Err(Refused::Closed) => Err(Closed),
            Ok(()) => {
                table.handed.extend(message.take());
                Ok(None)
            }
            Err(Refused::Full) => {
                let settled = Event::new();
                let receipt = Receipt { offer: table.next_offer, listener: Some(settled.listen()) };
                table
                    .offers
                    .insert(receipt.offer, Box::new(Offer { message: message.take(), settled }));
                table.next_offer += 1;
                Ok(Some(receipt))
            }
        })?;
        // An offer too can serve a waiting receiver: one whose place a permit holds.
        channel.state().receivers.wake(1);
        Ok(receipt)
    }

    /// Ends an offer. The message comes back unless a receiver has taken it.
    pub(super) fn withdraw(&self, receipt: Receipt, message: &mut Option<T>) {
        if let Some(mut offer) = self.locked(|table| table.offers.remove(&receipt.offer)) {
            std::mem::swap(message, &mut offer.message);
        }
    }

    /// Tells waiting senders to come for their messages, once the channel is closed.
    pub(super) fn wake_offers(&self) {
        let take_event =
            |offer: &mut Box<Offer<T>>| std::mem::replace(&mut offer.settled, Event::new());
        let events: Vec<Event> =
            self.locked(|table| table.offers.values_mut().map(take_event).collect());
        for event in events {
            event.notify(1);
        }
    }

    pub(super) fn try_reserve(&self, channel: &Channel<T>) -> Result<(), Refused> {
        if self.deserted.load(SeqCst) {
            return Err(channel.refusal());
        }
        self.locked(|table| table.admit(channel).map(|()| table.permits += 1))
    }

    pub(super) fn send_reserved(
        &self,
        channel: &Channel<T>,
        message: &mut Option<T>,
    ) -> Result<(), Closed> {
        self.locked(|table| {
            table.permits -= 1;
            if channel.queue().is_closed() {
                return Err(Closed);
            }
            table.handed.extend(message.take());
            Ok(())
        })?;
        channel.state().receivers.wake(1);
        Ok(())
    }

    pub(super) fn unreserve(&self, channel: &Channel<T>) {
        self.locked(|table| table.permits -= 1);
        channel.state().senders.wake(1);
    }

    /// A receiver that will wait passes `expected`, which says whether the table counts it. It is
    /// counted if and only if this returns [`Vacant::Empty`].
    pub(super) fn try_recv(
        &self,
        channel: &Channel<T>,
        expected: Option<&mut bool>,
    ) -> Result<T, Vacant> {
        let vacancy = || if channel.queue().is_closed() { Vacant::Closed } else { Vacant::Empty };
        if expected.is_none() {
            // Closed first: a message accepted before then keeps the table from looking deserted.
            let vacant = vacancy();
            if self.deserted.load(SeqCst) {
                return Err(vacant);
            }
        }

        let (mut message, mut offer) = (None, None);
        let (vacant, gained_room) = self.locked(|table| {
            let (vacant, were_expecting) = (vacancy(), table.expecting);
            message = table.handed.pop_front();
            if message.is_none() && vacant == Vacant::Empty {
                offer = table.offers.pop_first().map(|(_, offer)| offer);
            }
            if table.handed.is_empty() {
                table.handed.shrink_to(4);
            }
            if let Some(expected) = expected {
                table.expecting -= usize::from(*expected);
                *expected = message.is_none() && offer.is_none() && vacant == Vacant::Empty;
                table.expecting += usize::from(*expected);
            }
            (vacant, table.expecting + usize::from(message.is_some()) > were_expecting)
        });
        if gained_room {
            channel.state().senders.wake(1);
        }
        if let Some(offer) = &mut offer {
            offer.settled.notify(1);
            std::mem::swap(&mut message, &mut offer.message);
        }
        message.ok_or(vacant)
    }

    pub(super) fn try_recv_many(
        &self,
        channel: &Channel<T>,
        buffer: &mut Vec<T>,
        limit: usize,
        expected: Option<&mut bool>,
    ) -> Result<usize, Vacant> {
        let before = buffer.len();
        buffer.push(self.try_recv(channel, expected)?);
        buffer.extend((1..limit).map_while(|_| self.try_recv(channel, None).ok()));
        Ok(buffer.len() - before)
    }

    /// Stops counting a receiver that gave up.
    pub(super) fn stop_expecting(&self) {
        self.locked(|table| table.expecting -= 1);
    }

    /// Whether no accepted message is left.
    pub(super) fn holds_nothing(&self) -> bool {
        self.deserted.load(SeqCst) || self.locked(|table| table.handed.is_empty())
    }

    /// Accepted messages whose receiver gave up.
    pub(super) fn unclaimed(&self) -> usize {
        if self.deserted.load(SeqCst) {
            return 0;
        }
        self.locked(|table| table.handed.len().saturating_sub(table.expecting))
    }
}
