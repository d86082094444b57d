//! The linearizability checker must tell good histories from bad ones.

use crate::linearize::FifoOp::{Dequeue, Enqueue};
use crate::linearize::{Call, Fifo, FifoOp, Model, Recorder, is_linearizable};

fn accepts(calls: &[(u64, u64, &[FifoOp])]) -> bool {
    let call = |&(start, end, ops): &(u64, u64, &[FifoOp])| Call { start, end, ops: ops.to_vec() };
    is_linearizable(Fifo::default(), &Vec::from_iter(calls.iter().map(call)))
}

#[test]
fn only_overlapping_enqueues_may_swap() {
    let second_leaves_first = |first_ends| {
        accepts(&[
            (0, first_ends, &[Enqueue(1)]),
            (2, 4, &[Enqueue(2)]),
            (5, 6, &[Dequeue(Some(2))]),
        ])
    };
    assert!(second_leaves_first(3));
    assert!(!second_leaves_first(1));
}

#[test]
fn rejects_a_duplicate() {
    let taken = &[Dequeue(Some(1))];
    assert!(accepts(&[(0, 9, &[Enqueue(1)]), (1, 8, taken)]));
    assert!(!accepts(&[(0, 9, &[Enqueue(1)]), (1, 8, taken), (2, 7, taken)]));
}

#[test]
fn rejects_a_value_from_the_future() {
    assert!(!accepts(&[(0, 1, &[Dequeue(Some(1))]), (2, 3, &[Enqueue(1)])]));
}

#[test]
fn empty_needs_an_instant_with_no_value() {
    let reports_empty = |second_arrives_by| {
        accepts(&[
            (0, 1, &[Enqueue(1)]),
            (2, 8, &[Dequeue(None)]),
            (3, second_arrives_by, &[Enqueue(2)]),
            (5, 6, &[Dequeue(Some(1))]),
        ])
    };
    assert!(reports_empty(7));
    assert!(!reports_empty(4));
}

#[test]
fn steps_of_one_call_keep_their_order_but_let_others_between() {
    let leaves_as = |order: [u64; 3]| {
        accepts(&[
            (0, 3, &[Enqueue(1), Enqueue(2)]),
            (1, 2, &[Enqueue(3)]),
            (4, 5, &order.map(|value| Dequeue(Some(value)))),
        ])
    };
    assert!(leaves_as([1, 3, 2]));
    assert!(!leaves_as([2, 3, 1]));
}

#[test]
fn follows_every_branch_of_a_nondeterministic_model() {
    /// Each reading is followed by a rise of one or two.
    #[derive(Clone, Eq, Hash, PartialEq)]
    struct Climber(u8);

    impl Model for Climber {
        type Op = u8;

        fn step(&self, &reading: &u8) -> impl IntoIterator<Item = Self> {
            let rises = if reading == self.0 { 1..3 } else { 0..0 };
            rises.map(move |rise| Self(reading + rise))
        }
    }

    let allows =
        |ops: [u8; 3]| is_linearizable(Climber(0), &[Call { start: 0, end: 1, ops: ops.into() }]);
    assert!(allows([0, 1, 3]) && allows([0, 2, 3]));
    assert!(!allows([0, 1, 4]));
}

#[test]
#[should_panic(expected = "not linearizable")]
fn recorder_catches_a_stack() {
    let recorder = Recorder::default();
    for op in [Enqueue(1), Enqueue(2), Dequeue(Some(2))] {
        recorder.record(|| op);
    }
    recorder.assert_linearizable(Fifo::default());
}
