//! The specification that histories are checked against accepts right ones and rejects wrong ones.

use crate::channel_model::Outcome::{self, *};
use crate::channel_model::{ChannelModel, Step, batch_steps, with_overdrafts};
use crate::linearize::{Call, is_linearizable};

/// Checks calls that run one after another, all within the span of the `overlapping` ones.
fn allows(capacity: Option<usize>, overlapping: &[Outcome], in_turn: &[Outcome]) -> bool {
    let overlapping = overlapping.iter().map(|outcome| outcome.clone().steps());
    allows_steps(capacity, overlapping, in_turn)
}

fn allows_steps(
    capacity: Option<usize>,
    overlapping: impl IntoIterator<Item = Vec<Step>>,
    in_turn: &[Outcome],
) -> bool {
    let long = overlapping.into_iter().map(|ops| Call { start: 0, end: u64::MAX, ops });
    let short = (0..).zip(in_turn).map(|(n, outcome)| Call {
        start: 3 * n + 1,
        end: 3 * n + 2,
        ops: outcome.clone().steps(),
    });
    let calls = Vec::from_iter(long.chain(short));
    is_linearizable(ChannelModel::new(capacity), &with_overdrafts(&calls))
}

#[test]
fn accepts_a_channels_whole_life() {
    let filling = [Empty, Sent(1), Reserved, Full, PermitSent(2), Received(1), Sent(3), Full];
    let closing = [Close(true), Close(false), SendClosed, ReceivedMany(vec![2, 3]), RecvClosed];
    assert!(allows(Some(2), &[], &[&filling[..], &closing].concat()));
}

#[test]
fn rejects_a_false_full() {
    assert!(!allows(Some(2), &[], &[Sent(1), Full]));
    assert!(!allows(Some(1), &[], &[Sent(1), Received(1), Full]));
    assert!(!allows(Some(1), &[], &[Reserved, PermitDropped, Full]));
    assert!(!allows(Some(1), &[], &[Sent(1), Close(true), Full]));
    assert!(!allows(None, &[Sent(1)], &[Full]));
}

#[test]
fn rejects_an_exceeded_capacity() {
    assert!(!allows(Some(1), &[Sent(1)], &[Sent(2)]));
    assert!(!allows(Some(1), &[], &[Reserved, Sent(1)]));
}

#[test]
fn a_call_in_flight_holds_one_slot_and_no_more() {
    assert!(allows(Some(1), &[Sent(1)], &[Full, Empty]));
    assert!(allows(Some(1), &[Received(1)], &[Sent(1), Empty, Full]));
    assert!(allows(Some(1), &[SendClosed], &[Full, Close(true)]));
    assert!(!allows(Some(2), &[Sent(1)], &[Full]));
    assert!(!allows(Some(2), &[SendClosed], &[Full, Close(true)]));
}

#[test]
fn a_send_that_has_a_slot_keeps_it() {
    assert!(!allows(Some(1), &[Full], &[Full, Empty, Sent(2)]));
    assert!(!allows(Some(1), &[Sent(1)], &[Full, Empty, Sent(2), Received(2)]));
    assert!(!allows(Some(1), &[Full], &[Empty]), "refused for its own slot");
    assert!(!allows(Some(1), &[Full, Full], &[Empty]), "each refused for the other's");
}

#[test]
fn a_send_that_finds_no_slot_hides_one_that_is_freed_meanwhile_and_no_more() {
    assert!(allows(Some(1), &[Full], &[Sent(1), Received(1), Full, Sent(2)]));
    assert!(!allows(Some(2), &[Full], &[Sent(1), Sent(2), ReceivedMany(vec![1, 2]), Full]));
    assert!(!allows(Some(2), &[Full], &[Sent(1), Full, Sent(2)]), "it was not yet full");
}

#[test]
fn a_batch_holds_the_slots_of_one_run() {
    let allows = |capacity, sent, end, in_turn: &[Outcome]| {
        allows_steps(Some(capacity), [batch_steps(&[1, 2, 3], 2, sent, end)], in_turn)
    };
    assert!(allows(2, 3, None, &[Full, Empty, Received(1)]));
    assert!(allows(1, 3, None, &[Received(1), Received(2)]), "a slot at a time");
    assert!(!allows(3, 3, None, &[Full, Empty]), "two runs at once");
    assert!(!allows(2, 3, None, &[Empty]), "over the capacity");
    assert!(allows(2, 1, Some(&Full), &[Sent(0), Received(0), Empty]));
    assert!(!allows(2, 1, Some(&Full), &[Empty]), "false full");
}

#[test]
fn rejects_wrong_messages_and_closes_on_every_flavour() {
    for capacity in [None, Some(3)] {
        let rejects = |overlapping, in_turn| !allows(capacity, overlapping, in_turn);
        assert!(rejects(&[], &[Sent(1), Empty]), "false empty");
        assert!(rejects(&[Received(1)], &[Sent(1), Sent(2), Empty]), "false empty in a race");
        assert!(rejects(&[], &[Sent(1), Sent(2), Received(2), Received(1)]), "reordered");
        assert!(rejects(&[Received(1)], &[Sent(1), Received(1)]), "received twice");
        assert!(rejects(&[], &[Sent(1), Close(true), RecvClosed]), "closed before drained");
        assert!(rejects(&[Sent(1)], &[Close(true), RecvClosed]), "lost in a race with close");
        assert!(rejects(&[], &[RecvClosed, Close(true)]), "receive closed too early");
        assert!(rejects(&[], &[SendClosed, Close(true)]), "send closed too early");
        assert!(rejects(&[], &[Close(true), Sent(1)]), "accepted after close");
        assert!(rejects(&[], &[Close(true), Empty]), "empty after close");
        assert!(rejects(&[Close(true)], &[Close(true)]), "closed twice");
    }
    let reordered_batch = [Sent(1), Sent(2), ReceivedMany(vec![2, 1])];
    assert!(!allows(None, &[], &reordered_batch));
}
