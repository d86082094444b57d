//! Who is waiting at a rendezvous. No waker and no code of the message type runs in here.
//!
//! A waiting sender or a blocked receiving thread has an *entry*, and the other side moves the message
//! straight out of it or into it. A receiving future may be cancelled or neglected, so it is only
//! counted, and a message sent on its account is there for any receiver to take.

use super::entries::{Entries, trim};
use super::parcel::{Hand, Parcel, Spares};
use super::queue::Vacant;
use super::wait::{Arrival, Direct};
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::mem;

/// What a receiving future's `held` is while the table counts it. Entries have other numbers.
pub(super) const EXPECTING: u64 = u64::MAX;

/// Entries are numbered in order of arrival.
pub(super) struct Table {
    /// Waiting senders, each with its message.
    offers: Entries<Entry>,
    /// Blocked receivers.
    takers: Entries<Entry>,
    /// Former takers, each with a message to pick up.
    served: Entries<Entry>,
    last_entry: u64,
    /// Receivers that are waiting without an entry.
    expecting: usize,
    /// Messages whose send has completed, each on account of one of those.
    handed: VecDeque<Parcel>,
    /// Each granted on account of a waiting receiver of either kind.
    pub(super) permits: usize,
    /// A message has gone ahead of the oldest offer, so the offer is next.
    pub(super) is_offers_turn: bool,
    spares: Spares,
    /// Messages that have gone to a receiver.
    pub(super) received: u64,
}

struct Entry {
    message: Option<Parcel>,
    /// Taken out, and rung outside the lock, when the other side comes or the channel closes.
    alarm: Direct,
    /// A taker's turn among the waiters in the line.
    arrival: Option<Arrival>,
}

impl Table {
    pub(super) fn new() -> Self {
        Self {
            offers: Entries::new(),
            takers: Entries::new(),
            served: Entries::new(),
            last_entry: 0,
            expecting: 0,
            handed: VecDeque::new(),
            permits: 0,
            is_offers_turn: false,
            spares: Spares::default(),
            received: 0,
        }
    }

    pub(super) fn is_deserted(&self) -> bool {
        self.offers.len() + self.takers.len() + self.expecting + self.handed.len() + self.permits
            == 0
    }

    /// How many more sends the waiting receivers can take.
    pub(super) fn room(&self) -> usize {
        if self.is_offers_turn && !self.offers.is_empty() {
            return 0;
        }
        (self.takers.len() + self.expecting).saturating_sub(self.handed.len() + self.permits)
    }

    pub(super) fn handed(&self) -> usize {
        self.handed.len()
    }

    pub(super) fn offers(&self) -> usize {
        self.offers.len()
    }

    pub(super) fn takers(&self) -> usize {
        self.takers.len()
    }

    /// Counts a receiver as expecting, or stops. `held` is its own record of that.
    pub(super) fn expect(&mut self, held: &mut u64, is_expecting: bool) {
        self.expecting -= usize::from(*held == EXPECTING);
        self.expecting += usize::from(is_expecting);
        *held = if is_expecting { EXPECTING } else { 0 };
    }

    /// Makes a sender's entry, which takes over the alarm and the message.
    pub(super) fn offer(&mut self, alarm: &mut Direct, message: &mut Hand<'_>) -> u64 {
        let entry = Entry {
            message: Some(message.pack(&mut self.spares)),
            alarm: mem::take(alarm),
            arrival: None,
        };
        self.last_entry += 1;
        self.is_offers_turn &= !self.offers.is_empty();
        self.offers.insert(self.last_entry, entry);
        self.last_entry
    }

    /// Makes a blocked receiver's entry, which takes over the alarm.
    pub(super) fn await_message(&mut self, alarm: &mut Direct, arrival: Arrival) -> u64 {
        let entry = Entry { message: None, alarm: mem::take(alarm), arrival: Some(arrival) };
        self.last_entry += 1;
        self.takers.insert(self.last_entry, entry);
        self.last_entry
    }

    /// The alarm of an entry that is still waiting.
    pub(super) fn alarm(&mut self, number: u64) -> Option<&mut Direct> {
        self.offers.get_mut(number).or(self.takers.get_mut(number)).map(|entry| &mut entry.alarm)
    }

    /// Removes an entry, and returns its alarm. The message that is in it, if any, goes to the caller.
    pub(super) fn remove(&mut self, number: u64, message: &mut Hand<'_>) -> Option<Direct> {
        let lists = [&mut self.offers, &mut self.takers, &mut self.served];
        let entry = lists.into_iter().find_map(|entries| entries.remove(number))?;
        Some(self.open(entry, message))
    }

    fn open(&mut self, entry: Entry, message: &mut Hand<'_>) -> Direct {
        if let Some(parcel) = entry.message {
            message.open(parcel, &mut self.spares);
        }
        entry.alarm
    }

    /// For when the channel is gone. Only a call that was leaked can still have an entry.
    pub(super) fn take_parcel(&mut self) -> Option<Parcel> {
        let in_entry = || {
            [&mut self.offers, &mut self.served]
                .into_iter()
                .find_map(|it| it.values_mut().find_map(|entry| entry.message.take()))
        };
        self.spares.pop().or_else(|| self.handed.pop_front()).or_else(in_entry)
    }

    pub(super) fn take_first_takers_alarm(&mut self) -> Option<Direct> {
        self.takers.values_mut().next().map(|entry| mem::take(&mut entry.alarm))
    }

    pub(super) fn take_all_alarms(&mut self) -> Vec<Direct> {
        let entries = self.offers.values_mut().chain(self.takers.values_mut());
        entries.map(|entry| mem::take(&mut entry.alarm)).collect()
    }

    /// Delivers a message, and returns the alarm of the first blocked receiver, who gets it as a rule.
    pub(super) fn hand(&mut self, message: &mut Hand<'_>, claimant: Option<Arrival>) -> Direct {
        self.handed.push_back(message.pack(&mut self.spares));
        self.is_offers_turn = !self.offers.is_empty();
        let alarm = self.take_first_takers_alarm().unwrap_or_default();
        if let Some(first) = self.takers.first_number() {
            self.serve(first, claimant);
        }
        alarm
    }

    /// Gives a taker the oldest message, unless that is the only one and an earlier future has a claim.
    pub(super) fn serve(&mut self, number: u64, claimant: Option<Arrival>) {
        let Some(taker) = self.takers.get_mut(number) else { return };
        let is_behind = taker.arrival.zip(claimant).is_some_and(|(own, other)| own.is_after(other));
        if self.handed.len() > usize::from(is_behind && self.expecting != 0) {
            let message = self.handed.pop_front();
            self.received += 1;
            if let Some(taker) = self.takers.remove(number) {
                self.served.insert(number, Entry { message, ..taker });
            }
        }
    }

    /// Takes the oldest message, and returns the alarm of its sender if that is still waiting.
    pub(super) fn take(
        &mut self,
        is_closed: bool,
        message: &mut Hand<'_>,
    ) -> Result<Option<Direct>, Vacant> {
        if let Some(parcel) = self.handed.pop_front() {
            message.open(parcel, &mut self.spares);
            self.received += 1;
            trim(&mut self.handed);
            return Ok(None);
        }
        if is_closed {
            return Err(Vacant::Closed);
        }
        let entry = self.offers.pop_first().ok_or(Vacant::Empty)?;
        self.is_offers_turn = false;
        self.received += 1;
        Ok(Some(self.open(entry, message)))
    }
}
