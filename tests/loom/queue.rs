//! Races in the queue, through an unbounded channel.

use crate::model::rig::Op::*;
use crate::{RACE, Race};

#[test]
fn first_send_meets_first_receive() {
    Race {
        parts: &[|rig| rig.all(&[TrySend]), |rig| rig.all(&[TryRecv])],
        reaches: &["record joined", "cell given up", "slow enqueue", "slow dequeue"],
        ..RACE
    }
    .check();
}

#[test]
fn a_send_meets_a_receive_on_the_paths_that_take_no_lease() {
    Race {
        // Each thread's cursor is on the segment before it comes to cell 3.
        setup: &[TrySend, TryRecv, TrySend],
        parts: &[|rig| rig.all(&[TrySend]), |rig| rig.all(&[TryRecv, TryRecv])],
        reaches: &["cell given up"],
        ..RACE
    }
    .check();
}

#[test]
fn two_senders_make_one_segment() {
    Race {
        setup: &[TrySend],
        parts: &[|rig| rig.all(&[TrySend]), |rig| rig.all(&[TrySend])],
        ..RACE
    }
    .check();
}

#[test]
fn two_receivers_retire_one_segment() {
    Race {
        setup: &[TrySend, TryRecv, TrySend, TrySend, TrySend, TrySend],
        parts: &[|rig| rig.all(&[TryRecv, TryRecv]), |rig| rig.all(&[TryRecv, TryRecv])],
        reaches: &["segment retired", "branch retired"],
        preemptions: 2,
        ..RACE
    }
    .check();
}

#[test]
fn a_segment_is_reused_while_a_receiver_joins() {
    Race {
        setup: &[TrySend, TryRecv, TrySend, TrySend, TrySend, TrySend, TryRecv],
        parts: &[|rig| rig.all(&[TryRecv, TrySend]), |rig| rig.all(&[TryRecv, TryRecv])],
        reaches: &["segment retired", "segment reused"],
        ..RACE
    }
    .check();
}

#[test]
fn a_receiver_helps_a_slow_send() {
    Race {
        parts: &[|rig| rig.all(&[OvertakenSend]), |rig| rig.all(&[TryRecv])],
        reaches: &["slow enqueue", "enqueue helped"],
        preemptions: 2,
        ..RACE
    }
    .check();
}

#[test]
fn a_receiver_helps_a_slow_receive() {
    Race {
        parts: &[|rig| rig.all(&[OvertakenSend]), |rig| rig.all(&[TrySend, TrySend, TryRecv])],
        reaches: &["slow dequeue", "dequeue helped"],
        preemptions: 2,
        ..RACE
    }
    .check();
}

#[test]
fn a_batch_meets_a_send_and_a_receive() {
    Race {
        setup: &[TrySend, TrySend],
        parts: &[|rig| rig.all(&[TryRecvMany(3)]), |rig| rig.all(&[TrySend, TryRecv])],
        reaches: &["cell given up"],
        ..RACE
    }
    .check();
}

#[test]
fn close_meets_a_slow_send() {
    Race {
        parts: &[|rig| rig.all(&[OvertakenSend]), |rig| rig.all(&[Close, TryRecv])],
        reaches: &["enqueue withdrawn", "enqueue helped"],
        preemptions: 2,
        ..RACE
    }
    .check();
}

#[test]
fn an_exited_threads_seat_is_inherited_or_tidied() {
    Race {
        setup: &[TrySend],
        parts: &[|_| (), |rig| rig.all(&[TrySend]), |rig| rig.all(&[TryRecv])],
        preemptions: 2,
        reaches: &["vacant record tidied"],
        ..RACE
    }
    .check();
}

#[test]
fn a_late_sender_meets_its_segments_retirement() {
    Race {
        parts: &[|rig| rig.all(&[TrySend]), |rig| rig.all(&[TryRecv, TrySend, TryRecv])],
        reaches: &["slot found sealed"],
        preemptions: 2,
        ..RACE
    }
    .check();
}

#[test]
fn two_receivers_retire_one_branch() {
    Race {
        // One receiver is on segment 2 and the other comes to segment 3: the children of one branch.
        setup: &[
            TrySend, TryRecv, TrySend, TryRecv, TrySend, TryRecv, TrySend, TryRecv, TrySend,
            TryRecv, TrySend, TrySend, TrySend, TrySend,
        ],
        parts: &[|rig| rig.all(&[TryRecv]), |rig| rig.all(&[TryRecv; 3])],
        reaches: &["branch retired"],
        preemptions: 2,
        ..RACE
    }
    .check();
}
