//! Who is waiting at a rendezvous. No waker and no code of the message type runs in here.
//!
//! A waiting sender or a blocked receiving thread has an *entry*, and the other side moves the message
//! straight out of it or into it. A receiving future may be cancelled or neglected, so it is only
//! counted, and a message sent on its account is there for any receiver to take.

use super::queue::Vacant;
use super::wait::{Direct, Rank};
use alloc::boxed::Box;
use alloc::collections::{BTreeMap, VecDeque};
use alloc::vec::Vec;
use core::mem;

/// By order of arrival.
type Entries<T> = BTreeMap<u64, Box<Entry<T>>>;

pub(super) struct Table<T> {
    /// Waiting senders, each with its message.
    offers: Entries<T>,
    /// Blocked receivers.
    takers: Entries<T>,
    /// Former takers, each with a message to pick up.
    served: Entries<T>,
    last_entry: u64,
    /// Receivers that are waiting without an entry.
    expecting: usize,
    /// Messages whose send has completed, each on account of one of those.
    handed: VecDeque<T>,
    /// Each granted on account of a waiting receiver of either kind.
    pub(super) permits: usize,
    /// A permit's message has gone ahead of the oldest offer, so the offer is next.
    pub(super) is_offers_turn: bool,
}

pub(super) struct Entry<T> {
    pub(super) message: Option<T>,
    /// Taken out, and rung outside the lock, when the other side comes or the channel closes.
    pub(super) alarm: Direct,
    /// Its turn among the waiters in the line.
    rank: Rank,
}

impl<T> Table<T> {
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
        }
    }

    pub(super) fn is_deserted(&self) -> bool {
        self.offers.len() + self.takers.len() + self.expecting + self.handed.len() + self.permits
            == 0
    }

    /// How many more sends the waiting receivers can take.
    pub(super) fn room(&self) -> usize {
        (self.takers.len() + self.expecting).saturating_sub(self.handed.len() + self.permits)
    }

    pub(super) fn handed(&self) -> usize {
        self.handed.len()
    }

    pub(super) fn has_offers(&self) -> bool {
        !self.offers.is_empty()
    }

    pub(super) fn has_takers(&self) -> bool {
        !self.takers.is_empty()
    }

    /// Counts a receiver as expecting, or stops. `counted` is its own record of that: 1 or 0.
    pub(super) fn expect(&mut self, counted: &mut usize, is_expecting: bool) {
        self.expecting -= mem::replace(counted, is_expecting.into());
        self.expecting += *counted;
    }

    /// Makes an entry, which takes over the alarm: an offer if there is a message, and else a taker.
    pub(super) fn enter(&mut self, alarm: &mut Direct, rank: Rank, message: &mut Option<T>) -> u64 {
        let entries = if message.is_some() { &mut self.offers } else { &mut self.takers };
        let mut entry = Box::new(Entry { message: None, alarm: mem::take(alarm), rank });
        mem::swap(message, &mut entry.message);
        self.last_entry += 1;
        entries.insert(self.last_entry, entry);
        self.last_entry
    }

    /// The alarm of an entry that is still waiting.
    pub(super) fn alarm(&mut self, number: u64) -> Option<&mut Direct> {
        self.offers.get_mut(&number).or(self.takers.get_mut(&number)).map(|entry| &mut entry.alarm)
    }

    pub(super) fn remove(&mut self, number: u64) -> Option<Box<Entry<T>>> {
        let lists = [&mut self.offers, &mut self.takers, &mut self.served];
        lists.into_iter().find_map(|entries| entries.remove(&number))
    }

    pub(super) fn take_first_takers_alarm(&mut self) -> Option<Direct> {
        self.takers.values_mut().next().map(|entry| mem::take(&mut entry.alarm))
    }

    pub(super) fn take_all_alarms(&mut self) -> Vec<Direct> {
        let entries = self.offers.values_mut().chain(self.takers.values_mut());
        entries.map(|entry| mem::take(&mut entry.alarm)).collect()
    }

    /// Delivers a message, and returns the alarm of the first blocked receiver. That one gets it, unless
    /// a starving future comes first: then it loses its entry, and must come again for what they leave.
    pub(super) fn hand(&mut self, message: &mut Option<T>, starving: Option<Rank>) -> Direct {
        let mut alarm = Direct::default();
        if let Some((number, mut entry)) = self.takers.pop_first() {
            alarm = mem::take(&mut entry.alarm);
            if !(entry.rank.is_behind(starving) && self.expecting > self.handed.len()) {
                mem::swap(message, &mut entry.message);
                // It gets the oldest, or it could receive them out of order.
                if let (Some(own), Some(oldest)) = (&mut entry.message, self.handed.front_mut()) {
                    mem::swap(own, oldest);
                    self.handed.rotate_left(1);
                }
                self.served.insert(number, entry);
            }
        }
        if let Some(message) = message.take() {
            self.handed.push_back(message);
        }
        alarm
    }

    /// Takes the oldest message, and returns the alarm of its sender if that is still waiting.
    pub(super) fn take(
        &mut self,
        is_closed: bool,
        message: &mut Option<T>,
    ) -> Result<Option<Direct>, Vacant> {
        if !self.handed.is_empty() {
            *message = self.handed.pop_front();
            self.handed.shrink_to(2 * self.handed.len() + 4);
            return Ok(None);
        }
        if is_closed {
            return Err(Vacant::Closed);
        }
        let (_, mut entry) = self.offers.pop_first().ok_or(Vacant::Empty)?;
        self.is_offers_turn = false;
        mem::swap(message, &mut entry.message);
        Ok(Some(mem::take(&mut entry.alarm)))
    }
}
