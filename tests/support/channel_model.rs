//! The channel's sequential specification, for the checker in `linearize`, a sibling module.
//!
//! Messages, "empty" and closing are those of a strict FIFO. Only the slots of a bounded channel are
//! looser: a send takes its slot and then enqueues, and a receive dequeues and then frees its slot,
//! so a call in flight holds one. A receive can also cost a send its slot: see [`with_lost_slots`].
//! Capacity 0 and `force_send` are not covered.
//!
//! ```ignore
//! let start = recorder.now();
//! let outcome = if tx.try_send(7).is_ok() { Outcome::Sent(7) } else { .. };
//! recorder.finish(start, outcome.steps());
//! assert!(is_linearizable(ChannelModel::new(tx.capacity()), &with_lost_slots(&recorder.take())));
//! ```

// Each test target uses its own part of this file.
#![allow(dead_code)]

use super::linearize::{Call, Model};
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
            Self::PermitDropped => vec![Step::FreeSlot],
            Self::Received(value) => vec![Step::Dequeue(value), Step::FreeSlot],
            Self::ReceivedMany(values) => {
                let frees = vec![Step::FreeSlot; values.len()];
                values.into_iter().map(Step::Dequeue).chain(frees).collect()
            }
            Self::Empty => vec![Step::Empty { closed: false }],
            Self::RecvClosed => vec![Step::Empty { closed: true }],
            Self::Close(was_open) => vec![Step::Close { was_open }],
            Self::IsClosed(closed) => vec![Step::IsClosed(closed)],
        }
    }
}

/// A batch that takes up to `run` slots at a time. The first `sent` values were accepted, and the rest
/// refused with `end`.
pub fn batch_steps(values: &[u64], run: usize, sent: usize, end: Option<&Outcome>) -> Vec<Step> {
    let mut steps = vec![Step::Sending { count: values.len(), run }];
    for (index, values) in values.chunks(run).take(sent / run + 1).enumerate() {
        let (accepted, refused) = values.split_at(values.len().min(sent - index * run));
        let is_full = end == Some(&Outcome::Full) && !refused.is_empty();
        steps.extend(accepted.iter().map(|_| Step::TakeSlot));
        match is_full {
            true => steps.push(Step::Full),
            false => steps.extend(refused.iter().map(|_| Step::MayTakeSlot)),
        }
        steps.extend(accepted.iter().map(|&value| Step::Enqueue(value)));
    }
    steps.extend((end == Some(&Outcome::SendClosed)).then_some(Step::IsClosed(true)));
    steps
}

/// Until the first reservation, a slot goes with its cell. A receive that gives the cell up so frees the
/// slot, and the send takes another or reports "full". This allows that to the sends that overlap a
/// receive and began before any reservation had ended, and to no others.
pub fn with_lost_slots(calls: &[Call<Step>]) -> Vec<Call<Step>> {
    use Step::*;
    let is_reservation = |call: &&Call<Step>| call.ops == [IsClosed(false), TakeSlot];
    let fused_until = calls.iter().filter(is_reservation).map(|call| call.end).min();
    let loosen = |call: &Call<Step>| {
        let overlaps = |matches: fn(&Step) -> bool| {
            let mut others = calls.iter().filter(|other| !std::ptr::eq(*other, call));
            others
                .any(|it| it.start < call.end && call.start < it.end && it.ops.iter().any(matches))
        };
        let (count, run) = match call.ops.first()? {
            &Sending { count, run } => (count, run),
            TakeSlot | MayTakeSlot | Full => (1, 1),
            _ => return None,
        };
        let may_lose = fused_until.is_none_or(|end| call.start < end)
            && overlaps(|step| matches!(step, Receiving | Dequeue(_) | Empty { .. }));
        // Only a refusal can show a slot that is lost later, so the search need not place the others.
        let can_show = overlaps(|step| *step == Full);
        may_lose.then(|| losing_steps(&call.ops, count, run, can_show))
    };
    let with_steps = |call| Call { ops: loosen(call).unwrap_or_else(|| call.ops.clone()), ..*call };
    calls.iter().map(with_steps).collect()
}

/// The steps of a send whose slots are its own for good only as each value is enqueued.
fn losing_steps(steps: &[Step], count: usize, run: usize, can_show: bool) -> Vec<Step> {
    use Step::*;
    let hold = |sent: usize| {
        let slots = run.min(count - sent);
        [MayHold(slots), Lose(slots)].into_iter().filter(move |_| can_show && slots != 0)
    };
    let enqueues = Vec::from_iter(steps.iter().filter(|step| matches!(step, Enqueue(_))));
    let mut loose = Vec::new();
    for (sent, &&enqueue) in enqueues.iter().enumerate() {
        loose.extend(hold(sent).chain([TakeSlot]));
        // A run that is short of slots finds that out before it enqueues.
        loose.extend((sent + 1 == enqueues.len() && steps.contains(&Full)).then_some(MayBeFull));
        loose.push(enqueue);
    }
    loose.extend(hold(enqueues.len()));
    if steps.contains(&Full) {
        loose.push(if enqueues.is_empty() { Full } else { IsOrWasFull });
    } else if steps.contains(&IsClosed(true)) {
        loose.extend(vec![MayTakeSlot; run.min(count - enqueues.len())]);
        loose.push(IsClosed(true));
    }
    loose
}

/// One atomic step of a [`ChannelModel`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// Changes nothing, and says what the call is where its other steps do not.
    Sending {
        count: usize,
        run: usize,
    },
    /// The same.
    Receiving,
    TakeSlot,
    /// A send that is about to lose a race with `close`.
    MayTakeSlot,
    /// Until its `Lose`, a send may or may not have this many slots.
    MayHold(usize),
    Lose(usize),
    FreeSlot,
    Full,
    /// One of these two is a `Full`.
    MayBeFull,
    IsOrWasFull,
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

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub struct ChannelModel {
    messages: VecDeque<u64>,
    /// `None` if unbounded, and once closed: no call can report "full" then.
    free_slots: Option<usize>,
    /// Those between `MayHold` and `Lose`.
    doomed_slots: usize,
    /// The calls whose `MayBeFull` was.
    were_full: usize,
    closed: bool,
}

impl ChannelModel {
    /// An open, empty channel. `None` is unbounded.
    pub fn new(capacity: Option<usize>) -> Self {
        assert_ne!(capacity, Some(0), "a rendezvous is not a FIFO with slots");
        Self { free_slots: capacity, ..Self::default() }
    }
}

impl Model for ChannelModel {
    type Op = Step;

    fn step(&self, step: &Step) -> impl IntoIterator<Item = Self> {
        let mut next = self.clone();
        let may_be_full = self.free_slots.is_some_and(|free| free <= self.doomed_slots);
        let legal = match *step {
            Step::Sending { .. } | Step::Receiving => true,
            Step::TakeSlot | Step::MayTakeSlot => {
                next.free_slots = self.free_slots.map(|free| free.saturating_sub(1));
                self.free_slots != Some(0)
            }
            Step::MayHold(slots) => {
                next.doomed_slots += slots;
                true
            }
            Step::Lose(slots) => {
                next.doomed_slots -= slots;
                true
            }
            Step::FreeSlot => {
                next.free_slots = self.free_slots.map(|free| free.saturating_add(1));
                true
            }
            Step::Full => may_be_full,
            Step::MayBeFull => {
                next.were_full += 1;
                may_be_full
            }
            Step::IsOrWasFull => {
                next.were_full = self.were_full.saturating_sub(1);
                self.were_full != 0 || may_be_full
            }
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
        let skipped = matches!(step, Step::MayTakeSlot | Step::MayBeFull).then(|| self.clone());
        legal.then_some(next).into_iter().chain(skipped)
    }
}
