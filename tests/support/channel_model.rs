//! The channel's sequential specification, for the checker in `linearize`, a sibling module.
//!
//! Messages, "empty" and closing are those of a strict FIFO. Only the slots of a bounded channel are
//! looser: a send takes its slot and then enqueues, and a receive dequeues and then frees its slot,
//! so a call in flight holds one. Capacity 0 and `force_send` are not covered.
//!
//! ```ignore
//! let start = recorder.now();
//! let outcome = if tx.try_send(7).is_ok() { Outcome::Sent(7) } else { .. };
//! recorder.finish(start, outcome.steps());
//! recorder.assert_linearizable(ChannelModel::new(tx.capacity()));
//! ```

// Each test target uses its own part of this file.
#![allow(dead_code)]

use super::linearize::Model;
use std::collections::VecDeque;

/// What a call reported.
#[derive(Clone, Debug, PartialEq)]
pub enum Outcome {
    Sent(u64),
    /// A send or reservation found no room.
    Full,
    /// A send, a reservation or a permit was refused because the channel is closed.
    SendClosed,
    Reserved,
    PermitSent(u64),
    PermitDropped,
    Received(u64),
    ReceivedMany(Vec<u64>),
    Empty,
    /// A receive found the channel closed and empty.
    RecvClosed,
    /// `close` returned this. The last sender's drop is `Close(true)` on an open channel.
    Close(bool),
    IsClosed(bool),
}

impl Outcome {
    /// The atomic steps of the call, in order.
    pub fn steps(self) -> Vec<Step> {
        match self {
            Self::Sent(value) => vec![Step::TakeSlot, Step::Enqueue(value)],
            Self::Full => vec![Step::Full],
            Self::SendClosed => vec![Step::MayTakeSlot, Step::IsClosed(true)],
            Self::Reserved => vec![Step::IsClosed(false), Step::TakeSlot],
            Self::PermitSent(value) => vec![Step::Enqueue(value)],
            Self::PermitDropped => vec![Step::FreeSlots(1)],
            Self::Received(value) => vec![Step::Dequeue(value), Step::FreeSlots(1)],
            Self::ReceivedMany(values) => {
                let free = Step::FreeSlots(values.len());
                values.into_iter().map(Step::Dequeue).chain([free]).collect()
            }
            Self::Empty => vec![Step::Empty { closed: false }],
            Self::RecvClosed => vec![Step::Empty { closed: true }],
            Self::Close(was_open) => vec![Step::Close { was_open }],
            Self::IsClosed(closed) => vec![Step::IsClosed(closed)],
        }
    }
}

/// One atomic step of a [`ChannelModel`].
#[derive(Clone, Copy, Debug)]
pub enum Step {
    TakeSlot,
    /// A send that is about to lose a race with `close`.
    MayTakeSlot,
    FreeSlots(usize),
    Full,
    Enqueue(u64),
    Dequeue(u64),
    Empty {
        closed: bool,
    },
    Close {
        was_open: bool,
    },
    IsClosed(bool),
}

#[derive(Clone, Debug, Eq, Hash, PartialEq)]
pub struct ChannelModel {
    messages: VecDeque<u64>,
    /// `None` if unbounded, and once closed: no call can report "full" then.
    free_slots: Option<usize>,
    closed: bool,
}

impl ChannelModel {
    /// An open, empty channel. `None` is unbounded.
    pub fn new(capacity: Option<usize>) -> Self {
        assert_ne!(capacity, Some(0), "a rendezvous is not a FIFO with slots");
        Self { messages: VecDeque::new(), free_slots: capacity, closed: false }
    }
}

impl Model for ChannelModel {
    type Op = Step;

    fn step(&self, step: &Step) -> impl IntoIterator<Item = Self> {
        let mut next = self.clone();
        let is_full = self.free_slots == Some(0);
        let legal = match *step {
            Step::TakeSlot | Step::MayTakeSlot => {
                next.free_slots = self.free_slots.map(|free| free.saturating_sub(1));
                !is_full
            }
            Step::FreeSlots(count) => {
                next.free_slots = self.free_slots.map(|free| free.saturating_add(count));
                true
            }
            Step::Full => is_full,
            Step::Enqueue(value) => {
                next.messages.push_back(value);
                !self.closed
            }
            Step::Dequeue(value) => next.messages.pop_front() == Some(value),
            Step::Empty { closed } => self.messages.is_empty() && self.closed == closed,
            Step::Close { was_open } => {
                (next.closed, next.free_slots) = (true, None);
                was_open != self.closed
            }
            Step::IsClosed(closed) => self.closed == closed,
        };
        let skipped = matches!(step, Step::MayTakeSlot).then(|| self.clone());
        legal.then_some(next).into_iter().chain(skipped)
    }
}
