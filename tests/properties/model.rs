//! The channel as its documentation describes it, with no concurrency and no wakers.

use crate::calls::{Outcome, RecvCall, SendCall};
use std::collections::VecDeque;

/// Where an unfinished call stands.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    Unpolled,
    Waiting,
    /// A send at capacity 0 whose message is, or was, on offer.
    Offering,
    HoldingPermit,
}

#[derive(Clone, Default)]
pub struct Model {
    capacity: Option<usize>,
    pub closed: bool,
    pub accepted: VecDeque<u32>,
    offers: VecDeque<u32>,
    /// A message has passed the oldest offer, and no other may.
    is_offers_turn: bool,
    permits: usize,
    waiting_receivers: usize,
}

impl Model {
    pub fn new(capacity: Option<usize>) -> Self {
        Self { capacity, ..Self::default() }
    }

    pub fn is_rendezvous(&self) -> bool {
        self.capacity == Some(0)
    }

    /// How many sends or reservations could go ahead, were the channel open.
    pub fn room(&self) -> usize {
        if self.is_offers_turn {
            return 0;
        }
        let slots = if self.is_rendezvous() { Some(self.waiting_receivers) } else { self.capacity };
        slots.unwrap_or(usize::MAX).saturating_sub(self.accepted.len() + self.permits)
    }

    /// How many messages could be received.
    pub fn available(&self) -> usize {
        self.accepted.len() + if self.closed { 0 } else { self.offers.len() }
    }

    pub fn is_on_offer(&self, id: u32) -> bool {
        self.offers.contains(&id)
    }

    pub fn len(&self) -> usize {
        self.accepted.len()
    }

    pub fn is_full(&self) -> bool {
        self.is_rendezvous() || self.room() == 0
    }

    pub fn poll_send(&mut self, call: SendCall, id: u32, stage: &mut Stage) -> Outcome {
        use SendCall::*;
        match *stage {
            Stage::Offering if !self.is_on_offer(id) => return Outcome::Sent,
            _ if self.closed => return Outcome::Closed,
            Stage::Offering => return Outcome::Pending,
            Stage::HoldingPermit => return self.accept(id),
            Stage::Unpolled | Stage::Waiting => *stage = Stage::Waiting,
        }
        // A send that can wait does not pass those on offer.
        let is_behind = call == Send && !self.offers.is_empty();
        match (call, self.room() > 0 && !is_behind) {
            (Send | TrySend | ZeroTimeout | ForceSend, true) => self.accept(id),
            (Reserve | ReserveOwned | TryReserve | Sink, true) => {
                self.permits += 1;
                *stage = Stage::HoldingPermit;
                Outcome::Reserved
            }
            (TrySend | ZeroTimeout | TryReserve, false) => Outcome::Full,
            (ForceSend, false) if self.is_rendezvous() => Outcome::Displaced(id),
            (ForceSend, false) => {
                self.accepted.push_back(id);
                Outcome::Displaced(self.accepted.pop_front().unwrap())
            }
            (Send, false) if self.is_rendezvous() => {
                self.offers.push_back(id);
                *stage = Stage::Offering;
                Outcome::Pending
            }
            (Send | Reserve | ReserveOwned | Sink, false) | (Closed, _) => Outcome::Pending,
        }
    }

    fn accept(&mut self, id: u32) -> Outcome {
        self.accepted.push_back(id);
        self.is_offers_turn = !self.offers.is_empty();
        Outcome::Sent
    }

    pub fn poll_recv(&mut self, call: RecvCall, stage: &mut Stage) -> Outcome {
        use RecvCall::*;
        let limit = if let RecvMany(limit) | TryRecvMany(limit) = call { limit } else { 1 };
        let count = self.available().min(limit);
        if count > 0 {
            self.is_offers_turn &= count <= self.accepted.len();
            let next = |_| self.accepted.pop_front().or_else(|| self.offers.pop_front()).unwrap();
            return Outcome::Received((0..count).map(next).collect());
        }
        match call {
            _ if self.closed => Outcome::Closed,
            TryRecv | TryRecvMany(_) | ZeroTimeout => Outcome::Empty,
            Recv | Stream | RecvMany(_) => {
                self.waiting_receivers += usize::from(*stage == Stage::Unpolled);
                *stage = Stage::Waiting;
                Outcome::Pending
            }
        }
    }

    /// A call waits although it could go on. At capacity 0, a receive so makes room for a reservation.
    pub fn give_way(&mut self, sends: bool, stage: &mut Stage) {
        self.waiting_receivers += usize::from(!sends && *stage == Stage::Unpolled);
        *stage = Stage::Waiting;
    }

    /// A send is over, by completion or by cancellation.
    pub fn end_send(&mut self, id: u32, stage: Stage) {
        self.permits -= usize::from(stage == Stage::HoldingPermit);
        self.offers.retain(|&offer| offer != id);
        self.is_offers_turn &= !self.offers.is_empty();
    }

    /// A receive is over, by completion or by cancellation.
    pub fn end_recv(&mut self, stage: Stage) {
        self.waiting_receivers -= usize::from(stage == Stage::Waiting);
    }

    pub fn count_handles(&mut self, senders: usize, receivers: usize) {
        self.closed |= senders == 0 || receivers == 0;
        if receivers == 0 {
            self.accepted.clear();
        }
    }
}
