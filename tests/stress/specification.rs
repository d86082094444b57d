//! The specification that histories are checked against accepts right ones and rejects wrong ones.

use crate::channel_model::ChannelModel;
use crate::channel_model::Outcome::{self, *};
use crate::linearize::{Call, is_linearizable};

/// Checks calls that run one after another, all within the span of the `overlapping` ones.
fn allows(capacity: Option<usize>, overlapping: &[Outcome], in_turn: &[Outcome]) -> bool {
    let call = |start, end, outcome: &Outcome| Call { start, end, ops: outcome.clone().steps() };
    let long = overlapping.iter().map(|outcome| call(0, u64::MAX, outcome));
    let short = (1..).zip(in_turn).map(|(n, outcome)| call(2 * n, 2 * n + 1, outcome));
    is_linearizable(ChannelModel::new(capacity), &long.chain(short).collect::<Vec<_>>())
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
