//! Races in the channel: waking, cancelling, capacity and closing.

use crate::model::Outcome::{Empty, Full, Received, RecvClosed};
use crate::model::message::{Message, undropped};
use crate::model::queue::Vacant;
use crate::model::rig::Op::*;
use crate::model::rig::Rig;
use crate::model::{channel, thread};
use crate::{RACE, Race, check};
use futures::StreamExt;

const WAITING: Race = Race { reaches: &["listening"], ..RACE };
const EMPTY: Race = Race { preemptions: 2, ..WAITING };
const FULL: Race = Race { capacity: Some(1), setup: &[TrySend], ..WAITING };
const RENDEZVOUS: Race = Race { capacity: Some(0), ..WAITING };

#[test]
fn a_send_wakes_a_receiver() {
    Race { parts: &[|rig| rig.all(&[Recv]), |rig| rig.all(&[TrySend])], ..EMPTY }.check();
}

#[test]
fn a_send_that_follows_the_shortcut_wakes_a_receiver() {
    Race {
        // The tail's shortcut leads to cell 3.
        setup: &[TrySend, TryRecv, TrySend, TryRecv],
        parts: &[|rig| rig.all(&[TrySend]), |rig| rig.all(&[Recv])],
        ..EMPTY
    }
    .check();
}

#[test]
fn a_send_wakes_a_blocked_thread() {
    Race { parts: &[|rig| rig.all(&[RecvBlocking]), |rig| rig.all(&[TrySend])], ..EMPTY }.check();
}

#[test]
fn a_receive_wakes_a_sender() {
    Race { parts: &[|rig| rig.all(&[Send]), |rig| rig.all(&[TryRecv])], ..FULL }.check();
}

#[test]
fn a_batch_wakes_a_sink() {
    Race { parts: &[|rig| rig.all(&[SinkSend]), |rig| rig.all(&[RecvMany(2)])], ..FULL }.check();
}

#[test]
fn a_dropped_permit_wakes_a_sender() {
    Race {
        setup: &[],
        parts: &[|rig| rig.all(&[CancelledReserve]), |rig| rig.all(&[ReserveAndSend])],
        ..FULL
    }
    .check();
}

#[test]
fn close_wakes_a_receiver() {
    Race { parts: &[|rig| rig.all(&[Recv]), |rig| rig.all(&[Close])], ..WAITING }.check();
}

#[test]
fn close_wakes_a_sender_and_a_watcher() {
    Race {
        parts: &[|rig| rig.all(&[Send]), |rig| rig.all(&[AwaitClosed]), |rig| rig.all(&[Close])],
        preemptions: 1,
        ..FULL
    }
    .check();
}

#[test]
fn a_cancelled_receive_passes_its_wake_up_on() {
    Race {
        parts: &[
            |rig| _ = rig.call(CancelledRecv) == Empty || rig.call(TrySend) == Full,
            |rig| rig.all(&[Recv]),
            |rig| rig.all(&[TrySend]),
        ],
        preemptions: 1,
        reaches: &["wake-up passed on"],
        ..RACE
    }
    .check();
}

#[test]
fn two_senders_race_for_the_last_slot() {
    Race {
        parts: &[|rig| rig.all(&[TrySend]), |rig| rig.all(&[TryRecv, TrySend])],
        reaches: &[],
        ..FULL
    }
    .check();
}

#[test]
fn a_slot_that_has_been_freed_is_not_reported_full() {
    Race { parts: &[|rig| rig.all(&[TryRecv]), |rig| rig.all(&[TrySend])], reaches: &[], ..FULL }
        .check();
}

#[test]
fn a_forced_send_meets_a_receive() {
    Race { parts: &[|rig| rig.all(&[ForceSend]), |rig| rig.all(&[TryRecv])], reaches: &[], ..FULL }
        .check();
}

#[test]
fn a_send_that_races_the_last_receivers_drop_leaves_nothing_queued() {
    check(3, &["cell given up"], || {
        let (tx, rx) = channel::unbounded();
        let dropper = thread::spawn(move || drop(rx));
        drop(tx.try_send(Message::fresh()));
        dropper.join();
        assert_eq!(undropped(), 0, "a message outlived the receivers");
    });
}

#[test]
fn the_last_senders_drop_comes_after_its_message() {
    check(2, &["listening"], || {
        let (tx, rx) = channel::unbounded();
        let sender = thread::spawn(move || tx.try_send(Message::fresh()).unwrap());
        assert!(rx.recv_blocking().is_ok());
        assert!(rx.recv_blocking().is_err());
        drop(rx);
        sender.join();
    });
}

#[test]
fn a_rendezvous_completes_whoever_comes_first() {
    Race { parts: &[|rig| rig.all(&[Send]), |rig| rig.all(&[Recv])], ..RENDEZVOUS }.check();
}

#[test]
fn a_rendezvous_serves_a_blocked_thread() {
    Race {
        parts: &[|rig| rig.all(&[Send]), |rig| rig.all(&[RecvBlocking])],
        reaches: &[],
        ..RENDEZVOUS
    }
    .check();
}

#[test]
fn a_rendezvous_grants_a_permit_for_a_waiting_receiver() {
    Race {
        parts: &[|rig| rig.all(&[ReserveAndSend]), |rig| rig.all(&[Recv])],
        preemptions: 2,
        ..RENDEZVOUS
    }
    .check();
}

#[test]
fn a_rendezvous_loses_nothing_when_both_sides_give_up() {
    Race { parts: &[|rig| rig.all(&[SendTimeout]), |rig| rig.all(&[CancelledRecv])], ..RENDEZVOUS }
        .check();
}

#[test]
fn close_returns_an_offer_or_it_is_delivered() {
    Race {
        parts: &[|rig| rig.all(&[Send]), |rig| rig.all(&[TryRecv, Close, TryRecv])],
        reaches: &[],
        ..RENDEZVOUS
    }
    .check();
}

/// The one try that a selector makes. `try_recv` makes two, and the second would cover for the first.
fn try_once(rig: &Rig) {
    let (start, mut message) = (rig.history.now(), None);
    rig.history.receiver_comes_for(1);
    let outcome = match rig.rx.channel.recv(&mut message) {
        Ok(()) => Received(message.unwrap().id()),
        Err(Vacant::Empty) => Empty,
        Err(Vacant::Closed) => RecvClosed,
    };
    rig.history.record(start, &outcome);
}

#[test]
fn a_rendezvous_reports_closed_only_after_its_last_message() {
    fn send_to_an_idle_stream(rig: &Rig) {
        let mut stream = rig.rx.clone();
        rig.history.receiver_comes_for(1);
        assert!(rig.poll_once(Next, stream.next()).is_none());
        rig.all(&[TrySend, Close]);
    }
    Race { parts: &[|rig| rig.all(&[TryRecv]), send_to_an_idle_stream], ..RENDEZVOUS }.check();
}

#[test]
fn a_rendezvous_does_not_report_empty_once_a_send_has_ended() {
    check(RENDEZVOUS.preemptions, &["listening"], || {
        let rig = Rig::new(Some(0));
        let receiver = rig.spawn(try_once);
        let mut stream = rig.rx.clone();
        rig.history.receiver_comes_for(1);
        assert!(rig.poll_once(Next, stream.next()).is_none());
        rig.all(&[TrySend]);
        receiver.join();
        drop(stream);
        rig.check();
    });
}

#[test]
fn a_rendezvous_reports_empty_only_if_it_was_open_and_empty_at_once() {
    check(RENDEZVOUS.preemptions, &[], || {
        let rig = Rig::new(Some(0));
        let mut receive = rig.rx.recv();
        rig.history.receiver_comes_for(1);
        assert!(rig.poll_once(Recv, &mut receive).is_none());
        rig.all(&[TrySend]);
        drop(receive);
        let closer = rig.spawn(|rig| rig.all(&[Close, TryRecv]));
        try_once(&rig);
        closer.join();
        rig.check();
    });
}

#[test]
fn of_two_closes_one_is_first_and_both_leave_it_closed() {
    Race { parts: &[|rig| rig.all(&[Close]), |rig| rig.all(&[TrySend, Close, TrySend])], ..RACE }
        .check();
}
