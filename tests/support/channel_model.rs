//! The channel's sequential specification, for the checker in `linearize`, a sibling module.
//!
//! Messages, "empty" and closing are those of a strict FIFO. Only the slots of a bounded channel are
//! looser: a send takes its slot and then enqueues, and a receive dequeues and then frees its slot,
//! so a call in flight holds one. So may one that has found none: see [`with_overdrafts`].
//! Capacity 0 and `force_send` are not covered.
//!
//! ```ignore
//! let start = recorder.now();
//! let outcome = if tx.try_send(7).is_ok() { Outcome::Sent(7) } else { .. };
//! recorder.finish(start, outcome.steps());
//! assert!(is_linearizable(ChannelModel::new(tx.capacity()), &with_overdrafts(&recorder.take())));
//! ```

// Each test target uses its own part of this file.
#![allow(dead_code)]

use super::linearize::{Call, Model};
use std::collections::{BTreeMap, BTreeSet, VecDeque};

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
            Self::Sent(value) => vec![Step::Draw, Step::TakeSlot, Step::Enqueue(value)],
            Self::Full => vec![Step::Draw, Step::Full],
            Self::SendClosed => vec![Step::Draw, Step::MayTakeSlot, Step::IsClosed(true)],
            Self::Reserved => vec![Step::IsClosed(false), Step::Draw, Step::TakeSlot],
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
    let (batch, is_closed) = (values[0], end == Some(&Outcome::SendClosed));
    // Only a close can leave a slot unused.
    let with_slots = if is_closed { values.len() } else { sent };
    // Only a single slot is drawn. Several are taken without an overdraft.
    let draw = |index| (index + 1 == values.len() || run == 1).then_some(Step::Draw);
    let mut steps = Vec::new();
    for (index, &value) in values[..sent].iter().enumerate() {
        steps.extend(draw(index));
        steps.push(Step::UseSlotOfRun { batch, most: run.min(with_slots - index) });
        steps.push(Step::Enqueue(value));
    }
    steps.extend(draw(sent));
    if is_closed {
        steps.push(Step::MayTakeRun { batch, most: run.min(values.len() - sent) });
        steps.push(Step::IsClosed(true));
    } else if end.is_some() {
        steps.push(Step::IsOrWasFull { batch });
    }
    steps
}

/// A call that draws a slot from a full channel counts as holding one until it has noticed. So it can hide
/// a slot that is freed meanwhile, but never from itself. This allows that, and nothing more.
pub fn with_overdrafts(calls: &[Call<Step>]) -> Vec<Call<Step>> {
    let with_overdraft = |(number, call): (usize, &Call<Step>)| {
        // Only another's refusal can show it. That may be long after, as one overdraft leads to the next.
        let can_show = calls.iter().any(|other| {
            !std::ptr::eq(other, call)
                && call.start < other.end
                && other.ops.iter().any(Step::is_full)
        });
        let steps = call.ops.iter().flat_map(|&step| match step {
            Step::Draw if can_show => vec![Step::MayOverdraw(number), Step::EndOverdraft(number)],
            Step::Draw => vec![],
            _ => vec![step],
        });
        Call { ops: steps.collect(), ..*call }
    };
    calls.iter().enumerate().map(with_overdraft).collect()
}

/// One atomic step of a [`ChannelModel`]. A batch is named by its first value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Step {
    /// Changes nothing, and marks where a call tries for a single slot.
    Draw,
    /// With the number of the call, as is the next.
    MayOverdraw(usize),
    EndOverdraft(usize),
    TakeSlot,
    /// A send that is about to lose a race with `close`.
    MayTakeSlot,
    /// If the batch has none left, it first takes one or more.
    UseSlotOfRun {
        batch: u64,
        most: usize,
    },
    /// A batch that is about to lose a race with `close`.
    MayTakeRun {
        batch: u64,
        most: usize,
    },
    FreeSlot,
    Full,
    /// There is no slot, or the batch's last run left none.
    IsOrWasFull {
        batch: u64,
    },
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

impl Step {
    pub fn is_full(&self) -> bool {
        matches!(self, Self::Full | Self::IsOrWasFull { .. })
    }

    pub fn is_about_slots(&self) -> bool {
        use Step::*;
        !matches!(self, Enqueue(_) | Dequeue(_) | Empty { .. } | Close { .. } | IsClosed(_))
    }
}

/// The slots that a batch has taken at once.
#[derive(Clone, Copy, Debug, Default, Eq, Hash, PartialEq)]
struct Run {
    unused: usize,
    left_none: bool,
}

#[derive(Clone, Debug, Default, Eq, Hash, PartialEq)]
pub struct ChannelModel {
    messages: VecDeque<u64>,
    /// `None` if unbounded, and once closed: no call can report "full" then.
    free_slots: Option<usize>,
    overdrafts: BTreeSet<usize>,
    /// The latest of each batch.
    runs: BTreeMap<u64, Run>,
    closed: bool,
}

impl ChannelModel {
    /// An open, empty channel. `None` is unbounded.
    pub fn new(capacity: Option<usize>) -> Self {
        assert_ne!(capacity, Some(0), "a rendezvous is not a FIFO with slots");
        Self { free_slots: capacity, ..Self::default() }
    }

    fn is_full(&self) -> bool {
        self.free_slots.is_some_and(|free| free <= self.overdrafts.len())
    }

    fn run(&self, batch: u64) -> Run {
        self.runs.get(&batch).copied().unwrap_or_default()
    }

    fn with(&self, change: impl FnOnce(&mut Self)) -> Self {
        let mut next = self.clone();
        change(&mut next);
        // States that differ only in this would be searched twice.
        next.runs.retain(|_, run| *run != Run::default());
        next
    }

    fn taking(&self, slots: usize) -> Option<Self> {
        let Some(free) = self.free_slots else { return Some(self.clone()) };
        free.checked_sub(slots).map(|free| self.with(|next| next.free_slots = Some(free)))
    }

    /// Each way in which the batch can come by its next slot.
    fn using_slot_of_run(&self, batch: u64, most: usize) -> Vec<Self> {
        let keep = |model: &Self, run| model.with(|next| _ = next.runs.insert(batch, run));
        let run = self.run(batch);
        if run.unused != 0 {
            return vec![keep(self, Run { unused: run.unused - 1, ..run })];
        }
        let take = |slots| {
            let next = self.taking(slots)?;
            Some(keep(&next, Run { unused: slots - 1, left_none: next.is_full() }))
        };
        (1..=most).filter_map(take).collect()
    }
}

impl Model for ChannelModel {
    type Op = Step;

    fn step(&self, step: &Step) -> impl IntoIterator<Item = Self> {
        let only_if = |is_legal: bool| is_legal.then(|| self.clone());
        let or_skipped = |next: Vec<Self>| [next, vec![self.clone()]].concat();
        let next = match *step {
            Step::MayOverdraw(call) => {
                let overdrawn = || self.with(|next| _ = next.overdrafts.insert(call));
                return or_skipped(Vec::from_iter(self.is_full().then(overdrawn)));
            }
            Step::MayTakeSlot => return or_skipped(Vec::from_iter(self.taking(1))),
            Step::MayTakeRun { batch, most } => {
                return or_skipped(self.using_slot_of_run(batch, most));
            }
            Step::UseSlotOfRun { batch, most } => return self.using_slot_of_run(batch, most),
            Step::Draw => only_if(true),
            Step::EndOverdraft(call) => Some(self.with(|next| _ = next.overdrafts.remove(&call))),
            Step::TakeSlot => self.taking(1),
            Step::FreeSlot => {
                let free_slots = self.free_slots.map(|free| free.saturating_add(1));
                Some(self.with(|next| next.free_slots = free_slots))
            }
            Step::Full => only_if(self.is_full()),
            Step::IsOrWasFull { batch } => only_if(self.is_full() || self.run(batch).left_none),
            Step::Enqueue(value) => {
                (!self.closed).then(|| self.with(|next| next.messages.push_back(value)))
            }
            Step::Dequeue(value) => (self.messages.front() == Some(&value))
                .then(|| self.with(|next| _ = next.messages.pop_front())),
            Step::Empty { closed } => only_if(self.messages.is_empty() && self.closed == closed),
            Step::Close { was_open } => (was_open != self.closed)
                .then(|| self.with(|next| (next.closed, next.free_slots) = (true, None))),
            Step::IsClosed(closed) => only_if(self.closed == closed),
        };
        Vec::from_iter(next)
    }
}
