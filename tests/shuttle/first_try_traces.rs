//! Schedules for the first poll of a call, beside those who wait already.

use crate::actor::{Stop, cast, play, script, when_full};
use crate::crowd::Crowd;
use crate::model::Outcome::{Empty, Full, Received, SendClosed, Sent};
use crate::model::execution::{explore, noted};
use crate::model::message::Message;
use crate::model::polled::Polled;
use crate::model::rig::Op::*;
use crate::model::site::Kind::{Fence, Update};
use crate::model::thread;

#[test]
fn a_call_gets_what_comes_at_any_step_of_its_first_poll() {
    let calls = [(Recv, 1), (Next, 1), (Send, 1), (SinkSend, 1), (ReserveMany(2), 2)];
    explore(&["sleep checked"], || {
        for ((op, items), closes) in calls.into_iter().flat_map(|it| [(it, false), (it, true)]) {
            Stop::each(|stop| {
                play(Some(2), move |rig| {
                    let (crowd, [actor]) = (Crowd::new(rig, op), cast(rig));
                    let call = crowd.add();
                    stop.apply(actor.begin_poll(&call));
                    if closes {
                        crowd.close()
                    } else {
                        (0..items).for_each(|_| crowd.feed())
                    }
                    actor.finish();
                    assert!(call.is_over() || call.run().is_some(), "a call was left asleep");
                });
            });
        }
    });
}

#[test]
fn a_receive_in_the_first_seat_leaves_a_message_to_an_earlier_one_that_claimed_after_it() {
    script(&["gave way"], |rig| {
        let [first, earlier] = Polled::several(rig, Recv);
        first.cancel();
        rig.all(&[TrySend, TryRecv]);
        let later = Polled::pending(rig, Recv);
        assert_eq!(earlier.run(), None);
        rig.all(&[TrySend, TryRecv, TrySend]);
        assert!(later.is_woken(), "a waiter was left asleep");
        assert_eq!(later.poll(), None, "the earlier one was overtaken");
        assert_eq!(earlier.run(), Some(Received(2)));
    });
}

#[test]
fn a_receive_reminds_senders_who_fell_asleep_as_it_sat_down() {
    explore(&["reminder"], || {
        play(Some(1), |rig| {
            let (receive, [receiver]) = (Polled::new(rig, Recv), cast(rig));
            receiver.begin_poll(&receive).run_to(Update, "arm");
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
fn a_receive_takes_no_seat_ahead_of_a_lane() {
    script(&["lane joined"], |rig| {
        let [earlier] = Polled::in_lane(rig, Recv);
        let _later = Polled::pending(rig, Recv);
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
            let places = noted("listening");
            let steps = thread::trace(|| assert!(crowd.add().poll().is_some()));
            assert_eq!(noted("listening"), places, "a wait was set up beside a spare slot");
            let has_looked = steps.iter().any(|step| step.function() == "learn_vacant");
            assert_eq!(has_looked, has_to_look, "a look at the receivers' side");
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

/// Asserts that the last read of the channel in `file` comes after a fence.
fn assert_fenced(file: &str, refused_call: impl FnOnce()) {
    let steps = thread::trace(refused_call);
    let look = steps.iter().rposition(|step| step.is_in(file)).expect("script: no look");
    assert!(steps[..look].iter().any(|step| step.kind == Fence), "a refusal has no fence");
}

#[test]
fn a_try_that_is_refused_for_its_turn_makes_a_fence_first() {
    when_full(1, &["gave way"], |rig| {
        let crowd = Crowd::new(rig, Send);
        crowd.rob(&crowd.park::<1>()[0]);
        crowd.feed();
        assert_fenced("room.rs", || assert!(rig.tx.try_send_in_turn(Message::fresh()).is_err()));
    });
}

#[test]
fn a_forced_send_that_finds_no_receiver_makes_a_fence_first() {
    when_full(0, &[], |rig| assert_fenced("meeting.rs", || assert_eq!(rig.call(ForceSend), Full)));
}
