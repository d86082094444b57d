//! Races in the queue, through an unbounded channel.

use crate::model::Outcome::{Received, RecvClosed};
use crate::model::execution::note;
use crate::model::memory::Exclusive;
use crate::model::rig::Op::*;
use crate::model::rig::Rig;
use crate::model::site::{Kind, Site};
use crate::model::wide::Wide;
use crate::model::{channel, thread};
use crate::{RACE, Race, check};
use futures::stream::FusedStream;
use std::sync::Arc;

#[test]
fn first_send_meets_first_receive() {
    Race {
        parts: &[|rig| rig.all(&[TrySend]), |rig| rig.all(&[RecvOnce])],
        reaches: &["cell given up", "slow enqueue", "slow dequeue"],
        ..RACE
    }
    .check();
}

#[test]
fn a_send_meets_a_receive_by_the_shortcuts() {
    Race {
        // Both shortcuts come to lead to cell 3.
        setup: &[TrySend, TryRecv, TrySend],
        parts: &[|rig| rig.all(&[TrySend]), |rig| rig.all(&[TryRecv, RecvOnce])],
        reaches: &["cell given up"],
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
    check(2, &["slow dequeue", "dequeue helped"], || {
        let rig = Rig::new(None);
        // A send stands before cell 1 throughout, so whoever draws that cell takes the slow path.
        let inner = rig.clone();
        let receive_twice = move || {
            inner.all(&[TrySend, TrySend]);
            let other = inner.spawn(|rig| rig.all(&[TryRecv]));
            inner.call(RecvOnce);
            other.join();
        };
        thread::interrupted(Site::changes_cell, receive_twice, || rig.call(TrySend));
        rig.check();
    });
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
fn a_record_passes_from_one_slow_call_to_another() {
    Race {
        parts: &[|rig| rig.all(&[OvertakenSend]), |rig| rig.all(&[OvertakenSend])],
        reaches: &["second record leased"],
        preemptions: 1,
        ..RACE
    }
    .check();
}

#[test]
fn a_batch_of_sends_meets_a_receive_and_a_close() {
    Race {
        parts: &[|rig| rig.all(&[TrySendMany(3)]), |rig| rig.all(&[TryRecv, Close])],
        reaches: &["cell given up"],
        preemptions: 2,
        ..RACE
    }
    .check();
}

#[test]
fn a_run_meets_a_receive() {
    check(3, &["run published", "run taken back"], || {
        let wide = Wide::after(2);
        let receiver = wide.spawn(|wide| _ = wide.receive());
        wide.send(2);
        receiver.join();
        wide.check();
    });
}

#[test]
fn the_only_receiver_gets_the_message_that_it_was_told_of() {
    fn receive(rig: &Rig) {
        let is_empty = rig.rx.is_empty();
        assert!(matches!(rig.call(TryRecv), Received(_)) || is_empty, "the message was not there");
    }
    Race {
        skip: 1,
        parts: &[|rig| rig.all(&[TrySend]), receive],
        reaches: &["cell given up"],
        preemptions: 2,
        ..RACE
    }
    .check();
}

#[test]
fn a_stream_that_has_ended_stays_ended() {
    fn watch(rig: &Rig) {
        rig.call(Close);
        let had_ended = rig.rx.is_terminated();
        assert!(rig.rx.is_terminated() || !had_ended, "the stream came back");
    }
    Race { parts: &[|rig| rig.all(&[TrySend]), watch], ..RACE }.check();
}

#[test]
fn closed_and_empty_is_final() {
    fn watch(rig: &Rig) {
        rig.call(Close);
        let was_empty = rig.rx.is_empty();
        assert_eq!(rig.call(TryRecv) == RecvClosed, was_empty);
    }
    Race {
        parts: &[|rig| rig.all(&[TrySend]), watch],
        reaches: &["cell given up"],
        preemptions: 2,
        ..RACE
    }
    .check();
}

/// A thread that learns of the end from another must also see what came before the end.
#[test]
fn whoever_sees_a_stream_ended_comes_after_its_close() {
    check(2, &["ended"], || {
        let (tx, rx) = channel::unbounded::<()>();
        let data = Arc::new(Exclusive::new());
        let (watcher, shared) = (rx.clone(), data.clone());
        let other = thread::spawn(move || {
            if watcher.is_terminated() {
                shared.enter(Site::here(Kind::Plain), || note("ended"));
            }
        });
        data.enter(Site::here(Kind::Plain), || ());
        tx.close();
        assert!(rx.try_recv().is_err());
        other.join();
    });
}
