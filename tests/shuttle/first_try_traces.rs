//! Schedules for the short ways that a call takes before it sets up a wait, or instead of one.

use crate::actor::{Actor, cast, play, script, when_full};
use crate::crowd::Crowd;
use crate::model::Outcome::{Empty, Received, SendClosed, Sent};
use crate::model::execution::explore;
use crate::model::message::{Message, undropped};
use crate::model::polled::Polled;
use crate::model::rig::Op::*;
use crate::model::rig::Rig;
use crate::model::site::Kind::Update;
use crate::model::{channel, thread};
use futures::FutureExt;

/// A receive that waits on a new thread, which will not spin, and so goes alone if it may.
fn park_without_spinning(rig: &Rig) -> Polled {
    let receive = Polled::new(rig, Recv);
    assert_eq!(Actor::new(rig).begin_poll(&receive).finish(), Empty);
    receive
}

#[test]
fn a_lone_receive_leaves_a_message_to_an_earlier_one_that_claimed_after_it() {
    script(&["gave way"], |rig| {
        let [first, earlier] = Polled::several(rig, Recv);
        first.cancel();
        rig.all(&[TrySend, TryRecv]);
        let lone = park_without_spinning(rig);
        assert_eq!(earlier.run(), None);
        rig.all(&[TrySend, TryRecv, TrySend]);
        assert!(lone.is_woken(), "a waiter was left asleep");
        assert_eq!(lone.poll(), None, "the earlier one was overtaken");
        assert_eq!(earlier.run(), Some(Received(2)));
    });
}

#[test]
fn a_lone_receive_reminds_senders_who_fell_asleep_as_it_sat_down() {
    explore(&["reminder"], || {
        play(Some(1), |rig| {
            let (receive, [receiver]) = (Polled::new(rig, Recv), cast(rig));
            receiver.begin_poll(&receive).run_to(Update, "arm_seat");
            rig.call(TrySend);
            let [_neglected, asleep] = Polled::several(rig, Send);
            rig.call(TryRecv);
            assert!(!asleep.is_woken(), "script: both senders were woken");
            assert_eq!((receiver.finish(), receive.run()), (Empty, None));
            assert!(asleep.run().is_some(), "a sender was left asleep");
        });
    });
}

#[test]
fn a_receive_does_not_sit_alone_ahead_of_a_lane() {
    script(&["lane joined"], |rig| {
        let [earlier] = Polled::in_lane(rig, Recv);
        let _later = park_without_spinning(rig);
        rig.call(TrySend);
        assert_eq!(earlier.run(), Some(Received(0)), "a waiter was overtaken");
    });
}

#[test]
fn a_stream_that_is_served_at_its_first_try_leaves_its_seat_whether_or_not_it_was_rung() {
    script(&["listening"], |rig| {
        let (rung, [ringer]) = (Polled::pending(rig, Next), cast(rig));
        rig.call(TrySend);
        assert_eq!((rung.run(), rig.rx.waiting_receivers()), (Some(Received(0)), 0));

        let early = Polled::pending(rig, Next);
        ringer.begin(TrySend).run_to_waking();
        let task = early.change_task();
        assert_eq!(early.poll(), Some(Received(1)));
        assert_eq!(task.wakers(), 0, "a waker outlived its wait");
    });
}

/// Runs a script where `N` senders wait in order, and three of eight slots are free.
fn behind_senders<const N: usize>(script: fn(&Crowd<'_>)) {
    explore(&["turn claimed"], || {
        play(Some(8), move |rig| {
            let crowd = Crowd::new(rig, Send);
            crowd.rob(&crowd.park::<N>()[0]);
            (0..3).for_each(|_| crowd.feed());
            script(&crowd);
        });
    });
}

#[test]
fn a_send_that_knows_of_the_free_slots_still_leaves_one_for_each_waiter() {
    behind_senders::<3>(|crowd| {
        // The first has to look for them, and the second does not.
        for _ in 0..2 {
            let [newcomer] = crowd.park();
            assert!(!newcomer.is_over(), "a waiter was overtaken");
            newcomer.cancel();
        }
    });
}

#[test]
fn sends_take_spare_slots_without_a_wait_and_with_one_look_for_them() {
    behind_senders::<1>(|crowd| {
        // At the second look the senders still know of one slot, so nothing else makes them look.
        for (freed, has_to_look) in [(0, true), (0, false), (2, true), (0, false)] {
            (0..freed).for_each(|_| crowd.feed());
            let steps = thread::trace(|| assert!(crowd.add().poll().is_some()));
            let has_been_in = |function| steps.iter().any(|step| step.function() == function);
            assert!(!has_been_in("turn"), "a wait was set up beside a spare slot");
            assert_eq!(has_been_in("all_freed"), has_to_look, "a look at the receivers' side");
        }
    });
}

#[test]
fn a_send_spins_for_its_turn_only_if_a_slot_can_be_spare() {
    explore(&["turn claimed"], || {
        for capacity in [1, 2] {
            play(Some(capacity), move |rig| {
                let crowd = Crowd::new(rig, Send);
                crowd.rob(&crowd.park::<1>()[0]);
                let steps = thread::trace(|| (0..4).for_each(|_| crowd.park::<1>()[0].cancel()));
                assert_eq!(steps.iter().any(|step| step.function() == "spin"), capacity == 2);
            });
        }
    });
}

#[test]
fn a_send_is_handed_at_once_only_to_a_receiver_that_has_nothing_on_an_open_channel() {
    when_full(0, &["listening"], |rig| {
        let receive = Polled::pending(rig, Recv);
        assert_eq!(Polled::new(rig, Send).poll(), Some(Sent(0)));
        assert!(receive.is_woken(), "the receiver was left asleep");
        Polled::pending(rig, Send).cancel();
        assert_eq!(receive.run(), Some(Received(0)));

        let _receive = Polled::pending(rig, Recv);
        rig.call(Close);
        assert_eq!(Polled::new(rig, Send).poll(), Some(SendClosed));
    });
}

#[test]
fn a_send_is_not_handed_at_once_past_an_offer() {
    when_full(0, &["listening"], |rig| {
        let receive = Polled::pending(rig, Recv);
        let permit = rig.tx.try_reserve().unwrap();
        let _earlier = Polled::pending(rig, Send);
        drop(permit);
        let later = Polled::new(rig, Send);
        assert_eq!((later.poll(), receive.run()), (None, Some(Received(0))), "an offer was passed");
    });
}

#[test]
fn a_send_whose_offer_was_taken_hands_nothing_to_the_next_receiver() {
    when_full(0, &["listening"], |rig| {
        let send = Polled::pending(rig, Send);
        assert_eq!(rig.call(TryRecv), Received(0));
        let receive = Polled::pending(rig, Recv);
        assert_eq!(send.run(), Some(Sent(0)));
        assert!(!receive.is_woken(), "a receiver was woken for nothing");
    });
}

/// A `Message` is too strictly aligned to lie in a parcel, and its box is not.
#[test]
fn a_small_message_leaves_its_parcel_once_whichever_way_its_offer_ends() {
    script(&[], |_| {
        let (tx, rx) = channel::bounded(0);
        let [mut taken, cancelled, mut refused] = [(); 3].map(|()| {
            let mut send = tx.send(Box::new(Message::fresh()));
            assert!((&mut send).now_or_never().is_none());
            send
        });
        let received = rx.try_recv().expect("the message was lost");
        assert_eq!((received.id(), undropped()), (0, 3));
        assert!((&mut taken).now_or_never().unwrap().is_ok());
        drop((received, cancelled));
        assert_eq!(undropped(), 1);
        rx.close();
        assert_eq!((&mut refused).now_or_never().unwrap().unwrap_err().0.id(), 2);
        assert_eq!(undropped(), 0);
    });
}
