//! Shortens the search for a linearization. Concurrent sends have many orders, and the wrong ones
//! would fail only when their messages are received, so the receives are looked at first.

use super::channel_model::{ChannelModel, Step};
use super::linearize::{self, Call, Model};

/// A set of messages. Those of ids that do not fit are left to the plain search.
type Messages = u128;

fn only(id: u64) -> Messages {
    Messages::checked_shl(1, id as u32).unwrap_or(0)
}

#[derive(Clone, Eq, Hash, PartialEq)]
struct Guided {
    channel: ChannelModel,
    sent: Messages,
}

impl Model for Guided {
    /// A step, and the messages that must have been sent before it.
    type Op = (Step, Messages);

    fn step(&self, (step, earlier): &Self::Op) -> impl IntoIterator<Item = Self> {
        let sent = self.sent | if let Step::Enqueue(id) = step { only(*id) } else { 0 };
        let next = (earlier & !self.sent == 0).then(|| self.channel.step(step));
        next.into_iter().flatten().map(move |channel| Self { channel, sent })
    }
}

/// The messages that were certainly received before this one.
fn received_before(id: u64, calls: &[Call<Step>]) -> Messages {
    let is_its = |step: &Step| matches!(step, Step::Dequeue(other) if *other == id);
    let Some(own) = calls.iter().find(|call| call.ops.iter().any(is_its)) else { return 0 };
    let ended = calls.iter().filter(|call| call.end < own.start).flat_map(|call| &call.ops);
    ended
        .chain(own.ops.iter().take_while(|step| !is_its(step)))
        .fold(0, |set, step| set | if let Step::Dequeue(other) = step { only(*other) } else { 0 })
}

pub fn is_linearizable(channel: ChannelModel, calls: &[Call<Step>]) -> bool {
    let guide = |&step: &Step| match step {
        Step::Enqueue(id) => (step, received_before(id, calls)),
        _ => (step, 0),
    };
    let guided = |Call { start, end, ops }: &Call<Step>| Call {
        start: *start,
        end: *end,
        ops: ops.iter().map(guide).collect(),
    };
    let calls: Vec<_> = calls.iter().map(guided).collect();
    linearize::is_linearizable(Guided { channel, sent: 0 }, &calls)
}
