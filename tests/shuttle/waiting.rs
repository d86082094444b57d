//! Calls that wait, in numbers that balance. A lost wake-up is a deadlock, as nothing closes the
//! channel to cover for it.

use crate::model::Outcome::{Empty, Full, Received, ReceivedMany, RecvClosed, Sent};
use crate::model::execution::explore;
use crate::model::message::Message;
use crate::model::polled::Polled;
use crate::model::rig::Op::{self, *};
use crate::model::rig::{Part, Rig};
use crate::scheduler::{rng, run_random};
use futures::{SinkExt, StreamExt};
use std::future::poll_fn;

const SENDS: [Op; 4] = [Send, SendBlocking, ReserveAndSend, SinkSend];
const RECEIVES: [Op; 4] = [Recv, RecvBlocking, RecvMany(1), Next];

fn send(rig: &Rig) {
    rig.call(rng().choice(SENDS).unwrap());
}

fn receive(rig: &Rig) {
    rig.call(rng().choice(RECEIVES).unwrap());
}

/// Runs the parts on a channel of one of the capacities, after `setup`.
fn races(
    capacities: &'static [Option<usize>],
    setup: &'static [Op],
    parts: &'static [Part],
    reaches: &[&str],
) {
    explore(reaches, || {
        run_random(300, move || {
            let rig = Rig::new(*rng().choice(capacities).unwrap());
            rig.all(setup);
            rig.race(parts);
            rig.check();
        });
    });
}

const ALL: &[Option<usize>] = &[None, Some(0), Some(1), Some(2)];

#[test]
fn every_kind_of_send_meets_every_kind_of_receive() {
    fn sends(rig: &Rig) {
        (0..3).for_each(|_| send(rig));
    }
    fn receives(rig: &Rig) {
        (0..2).for_each(|_| receive(rig));
    }
    races(ALL, &[], &[sends, sends, receives, receives, receives], &["wake-up passed on"]);
}

#[test]
fn each_message_wakes_another_receiver() {
    fn wait(rig: &Rig) {
        rig.call(Recv);
    }
    races(ALL, &[], &[wait, wait, wait, send, |rig| rig.all(&[Send, Send])], &["listening"]);
}

#[test]
fn a_receive_that_gives_up_passes_its_wake_up_on() {
    fn fickle(rig: &Rig) {
        if rig.call(rng().choice([CancelledRecv, RecvTimeout]).unwrap()) != Empty {
            rig.call(Send);
        }
    }
    let parts: &[Part] = &[fickle, fickle, |rig| rig.all(&[Recv]), |rig| rig.all(&[Send])];
    races(ALL, &[], parts, &["wake-up passed on"]);
}

#[test]
fn a_send_that_gives_up_passes_its_wake_up_on() {
    fn fickle(rig: &Rig) {
        let op = rng().choice([CancelledSend, SendTimeout, CancelledReserve]).unwrap();
        if let Sent(_) = rig.call(op) {
            rig.call(Recv);
        }
    }
    let parts: &[Part] = &[fickle, fickle, |rig| rig.all(&[Send]), |rig| rig.all(&[Recv])];
    races(&[Some(1)], &[TrySend], parts, &["wake-up passed on"]);
}

#[test]
fn a_batch_wakes_a_sender_for_each_slot() {
    fn wait(rig: &Rig) {
        rig.call(Send);
    }
    let parts: &[Part] =
        &[wait, wait, |rig| assert_eq!(rig.call(RecvMany(2)), ReceivedMany(vec![0, 1]))];
    races(&[Some(2)], &[TrySend, TrySend], parts, &["listening"]);
}

#[test]
fn a_dropped_permit_makes_way_for_a_waiting_sender() {
    fn fickle(rig: &Rig) {
        rig.call(CancelledReserve);
    }
    races(&[Some(0), Some(1)], &[], &[fickle, fickle, send, receive], &["listening"]);
}

#[test]
fn an_offer_serves_a_receiver_whose_place_a_permit_holds() {
    fn hold_permit(rig: &Rig) {
        let permit = rig.tx.try_reserve();
        assert_ne!(rig.call(Send), Full);
        drop(permit);
    }
    races(&[Some(0)], &[], &[hold_permit, receive], &["listening"]);
}

#[test]
fn a_forced_send_wakes_a_receiver() {
    let parts: &[Part] = &[receive, |rig| rig.all(&[ForceSend]), |rig| rig.all(&[ForceSend])];
    races(&[Some(1)], &[], parts, &["listening"]);
}

#[test]
fn an_idle_stream_swallows_no_wake_up() {
    fn abandon_stream(rig: &Rig) {
        let mut stream = rig.rx.clone();
        rig.history.receiver_comes_for(1);
        assert!(rig.poll_once(Next, stream.next()).is_none());
        rig.race(&[|rig| rig.all(&[Recv]), |rig| rig.all(&[Send])]);
    }
    races(&[None, Some(0), Some(1)], &[], &[abandon_stream], &["listening"]);
}

#[test]
fn an_idle_sink_swallows_no_wake_up() {
    fn abandon_sink(rig: &Rig) {
        let mut sink = rig.tx.clone().into_sink();
        assert!(rig.poll_once(SinkSend, poll_fn(|cx| sink.poll_ready_unpin(cx))).is_none());
        rig.race(&[|rig| rig.all(&[Send]), |rig| assert_eq!(rig.call(Recv), Received(0))]);
    }
    races(&[Some(1)], &[TrySend], &[abandon_sink], &["listening"]);
}

#[test]
fn close_wakes_every_receiver_once_all_is_delivered() {
    fn until_closed(rig: &Rig) {
        while rig.call(rng().choice(RECEIVES).unwrap()) != RecvClosed {}
    }
    let parts: &[Part] = &[until_closed, until_closed, until_closed, send, |rig| rig.all(&[Close])];
    races(ALL, &[], parts, &["listening"]);
}

#[test]
fn close_wakes_every_sender() {
    let parts: &[Part] =
        &[send, send, send, |rig| rig.all(&[AwaitClosed]), |rig| rig.all(&[TryRecv, Close])];
    races(&[Some(0), Some(1)], &[TrySend], parts, &["listening"]);
}

#[test]
fn a_waiting_receiver_admits_one_permit() {
    fn reserve_twice(rig: &Rig) {
        let permit = rig.block_on(ReserveAndSend, rig.tx.reserve()).unwrap();
        assert!(rig.tx.try_reserve().is_err(), "a second permit for one receiver");
        drop(permit);
        send(rig);
    }
    races(&[Some(0)], &[], &[reserve_twice, receive], &["listening"]);
}

#[test]
fn an_offer_is_not_taken_after_close() {
    fn offer_and_close(rig: &Rig) {
        let mut send = rig.tx.send(Message::fresh());
        assert!(rig.poll_once(Send, &mut send).is_none());
        rig.call(Close);
        rig.race(&[receive, |rig| rig.all(&[TryRecv])]);
        assert!(rig.block_on(Send, send).is_err(), "an offer was taken after `close`");
    }
    races(&[Some(0)], &[], &[offer_and_close], &[]);
}

#[test]
fn a_permit_fails_after_close() {
    fn reserve_and_close(rig: &Rig) {
        let permit = rig.block_on(ReserveAndSend, rig.tx.reserve()).unwrap();
        rig.call(Close);
        assert!(permit.send(Message::fresh()).is_err(), "a permit sent after `close`");
    }
    races(ALL, &[], &[reserve_and_close, receive], &["listening"]);
}

#[test]
fn a_woken_receive_that_is_dropped_wakes_the_next() {
    fn be_woken_and_leave(rig: &Rig) {
        let mut first = rig.rx.recv();
        rig.history.receiver_comes_for(1);
        assert!(rig.poll_once(Recv, &mut first).is_none());
        let second = rig.spawn(|rig| rig.all(&[Recv]));
        rig.call(Send);
        drop(first);
        second.join();
    }
    races(ALL, &[], &[be_woken_and_leave], &["wake-up passed on"]);
}

#[test]
fn a_waiting_receiver_admits_one_send() {
    fn send_to_an_idle_stream(rig: &Rig) {
        let mut stream = rig.rx.clone();
        rig.history.receiver_comes_for(1);
        assert!(rig.poll_once(Next, stream.next()).is_none());
        rig.race(&[|rig| rig.all(&[TrySend]), |rig| rig.all(&[SendTimeout])]);
    }
    races(&[Some(0)], &[], &[send_to_an_idle_stream], &["listening"]);
}

#[test]
fn a_batch_wakes_a_receiver_for_each_message() {
    fn wait(rig: &Rig) {
        rig.call(Recv);
    }
    races(ALL, &[], &[wait, wait, wait, |rig| rig.all(&[SendMany(3)])], &["lane joined"]);
}

#[test]
fn batches_take_turns_and_keep_their_order() {
    fn batch(rig: &Rig) {
        rig.call(SendMany(3));
    }
    fn receives(rig: &Rig) {
        (0..3).for_each(|_| receive(rig));
    }
    races(ALL, &[], &[batch, batch, receives, receives], &["turn claimed"]);
}

#[test]
fn a_pool_of_one_message_serves_all_who_want_it() {
    fn borrow(rig: &Rig) {
        for _ in 0..2 {
            receive(rig);
            send(rig);
        }
    }
    let reaches = ["turn claimed", "gave way", "order lapsed", "place returned to"];
    races(&[Some(1)], &[TrySend], &[borrow, borrow, borrow, borrow], &reaches);
}

#[test]
fn a_waiter_whose_waker_keeps_changing_is_woken() {
    fn restless(rig: &Rig) {
        let mut receive = rig.rx.recv();
        rig.history.abandon();
        let early = (0..3).find_map(|_| rig.poll_once(Recv, &mut receive));
        assert!(early.unwrap_or_else(|| rig.block_on(Recv, receive)).is_ok());
    }
    let parts: &[Part] = &[restless, restless, restless, |rig| rig.all(&[Send; 3])];
    races(ALL, &[], parts, &["place returned to"]);
}

#[test]
fn reservations_of_several_slots_do_not_deadlock() {
    fn reserve(rig: &Rig) {
        rig.all(&[ReserveMany(2); 2]);
    }
    fn pass_messages(rig: &Rig) {
        (0..3).for_each(|_| rig.all(&[Recv, Send]));
        rig.call(Recv);
    }
    races(&[Some(2)], &[TrySend], &[reserve, reserve, pass_messages], &["turn claimed"]);
}

#[test]
fn a_neglected_send_or_sink_leaves_no_other_asleep() {
    fn neglect(rig: &Rig) {
        let op = rng().choice([Send, SinkSend]).unwrap();
        let _neglected = [(); 2].map(|()| Polled::pending(rig, op));
        rig.race(&[send, send, |rig| (0..3).for_each(|_| receive(rig))]);
    }
    races(&[Some(1)], &[TrySend], &[neglect], &["reminder"]);
}

#[test]
fn a_neglected_receive_leaves_no_other_asleep_beside_a_waiting_sender() {
    fn neglect(rig: &Rig) {
        let _neglected = Polled::several::<2>(rig, Recv);
        rig.race(&[receive, receive, |rig| (0..3).for_each(|_| send(rig))]);
    }
    races(&[Some(1)], &[], &[neglect], &["reminder"]);
}

#[test]
fn blocked_threads_get_the_messages_of_a_claimant_that_leaves() {
    fn claim_and_leave(rig: &Rig) {
        let claimant = Polled::pending(rig, Recv);
        rig.all(&[TrySend, TryRecv]);
        assert_eq!(claimant.run(), None);
        let threads = [(); 2].map(|()| rig.spawn(|rig| rig.all(&[RecvBlocking])));
        rig.race(&[send, send]);
        claimant.cancel();
        threads.into_iter().for_each(|thread| thread.join());
    }
    races(&[Some(0)], &[], &[claim_and_leave], &["gave way", "order lapsed"]);
}

#[test]
fn no_sender_sleeps_beside_a_slot_once_the_receivers_have_stopped() {
    fn sends(rig: &Rig) {
        rig.history.abandon();
        (0..2).for_each(|_| send(rig));
    }
    // The last three messages stay in the channel.
    let parts: &[Part] = &[
        sends,
        sends,
        sends,
        sends,
        |rig| (0..4).for_each(|_| receive(rig)),
        |rig| (0..4).for_each(|_| receive(rig)),
    ];
    races(&[Some(3)], &[TrySend; 3], parts, &["turn claimed", "gave way", "sleep checked"]);
}
