//! Schedules for a sender that gives way and sleeps beside the slot, since the line ahead of it moves.

use crate::actor::{cast, play, when_full};
use crate::crowd::Crowd;
use crate::model::execution::explore;
use crate::model::polled::Polled;
use crate::model::rig::Op::{self, *};
use crate::model::rig::Rig;
use crate::model::site::Kind::{Load, Plain, Update};
use crate::model::thread;
use crate::model::tuning::LOOKS;
use crate::scheduler::{rng, run_seeded, seeds};

/// Leaves the line in order and moving, with one item, a waiter woken for it and another asleep.
fn move_line(crowd: &Crowd<'_>) -> [Polled; 2] {
    let [claimant, woken, asleep] = crowd.park();
    crowd.rob(&claimant);
    (0..2).for_each(|_| crowd.feed());
    assert!(claimant.run().is_some());
    [woken, asleep]
}

#[test]
fn a_sender_sleeps_behind_a_line_that_moves_and_is_served_in_its_turn() {
    when_full(4, &["turn claimed"], |rig| {
        let crowd = Crowd::new(rig, Send);
        let ([woken, asleep], [follower]) = (move_line(&crowd), crowd.park());
        assert!(follower.is_pending() && !follower.is_woken(), "a follower came back to look");
        for waiter in [woken, asleep, follower] {
            assert!(waiter.run().is_some(), "a sender was left asleep");
            crowd.feed();
        }
    });
}

#[test]
fn a_sender_looks_again_if_nobody_has_run_since_the_last_wake_up() {
    when_full(8, &["gave way"], |rig| {
        let crowd = Crowd::new(rig, Send);
        let _ahead = (move_line(&crowd), crowd.park::<1>());
        crowd.feed();
        assert!(crowd.park::<1>()[0].run().is_some(), "a sender sleeps behind a line that stands");
    });
}

#[test]
fn a_call_looks_again_if_no_receive_is_to_come_that_would_wake_more() {
    explore(&["gave way"], || {
        for op in [Send, Recv] {
            play(Some(1), move |rig| {
                let crowd = Crowd::new(rig, op);
                let [claimant, leaver, _neglected, _asleep] = crowd.park();
                crowd.rob(&claimant);
                crowd.feed();
                crowd.steal();
                crowd.feed();
                leaver.cancel();
                assert!(crowd.park::<1>()[0].run().is_some(), "a call sleeps beside its item");
            });
        }
    });
}

#[test]
fn a_follower_looks_again_if_its_turn_came_before_it_was_asleep() {
    when_full(8, &["gave way"], |rig| {
        let (crowd, [actor]) = (Crowd::new(rig, Send), cast(rig));
        let (ahead, follower) = (move_line(&crowd), crowd.add());
        actor.begin_poll(&follower).run_to(Plain, "tidy");
        (0..2).for_each(|_| crowd.feed());
        assert!(ahead.iter().all(|waiter| waiter.run().is_some()));
        actor.finish();
        assert!(follower.run().is_some(), "a follower sleeps beside its slot");
    });
}

#[test]
fn a_follower_looks_again_if_a_batch_that_has_yet_to_wake_anybody_freed_its_slot() {
    when_full(8, &["gave way"], |rig| {
        let (crowd, [actor, receiver]) = (Crowd::new(rig, Send), cast(rig));
        let (ahead, follower) = (move_line(&crowd), crowd.add());
        actor.begin_poll(&follower).run_to(Update, "draw_arrival");
        receiver.begin(TryRecvMany(3)).run_to(Load, "wake");
        (0..2).for_each(|_| _ = receiver.step());
        assert!(!ahead[1].is_woken() && crowd.available() == 4, "script: stopped elsewhere");
        // The line moves.
        assert!(ahead[0].run().is_some());
        actor.finish();
        receiver.finish();
        assert!(ahead[1].run().is_some());
        assert!(follower.run().is_some(), "a follower sleeps beside its slot");
    });
}

#[test]
fn a_sender_does_not_follow_one_that_was_woken_before_it_was_asleep() {
    when_full(8, &["gave way"], |rig| {
        let (crowd, [first, second]) = (Crowd::new(rig, Send), cast(rig));
        let (ahead, late) = (move_line(&crowd), [crowd.add(), crowd.add()]);
        first.begin_poll(&late[0]).run_to(Plain, "tidy");
        second.begin_poll(&late[1]).run_to(Plain, "tidy");
        (0..2).for_each(|_| crowd.feed());
        assert!(ahead.iter().all(|waiter| waiter.run().is_some()));
        first.finish();
        second.finish();
        assert_none_sleeps_in_vain(rig, &late.map(|call| (Send, call)));
    });
}

#[test]
fn two_senders_that_fall_asleep_at_once_do_not_follow_each_other() {
    when_full(8, &["gave way"], |rig| {
        let (crowd, actors) = (Crowd::new(rig, Send), cast::<2>(rig));
        let [claimant, ahead] = crowd.park();
        crowd.rob(&claimant);
        (0..2).for_each(|_| crowd.feed());
        assert!(claimant.run().is_some());
        let late = [crowd.add(), crowd.add()];
        for (actor, call) in actors.iter().zip(&late) {
            actor.begin_poll(call).run_to(Load, "seated_sleepers");
        }
        actors.iter().for_each(|actor| _ = actor.finish());
        assert!(late.iter().any(Polled::is_woken), "each counts on the other's looks");
        ahead.cancel();
    });
}

#[test]
fn a_sender_does_not_follow_one_that_has_left_a_lane() {
    when_full(4, &["gave way"], |rig| {
        let crowd = Crowd::new(rig, Send);
        let [claimant, leavers @ ..] = crowd.park::<3>();
        leavers.iter().for_each(Polled::cancel);
        crowd.rob(&claimant);
        crowd.feed();
        assert!(crowd.park::<1>()[0].is_woken(), "nobody looks after the slot");
    });
}

#[test]
fn a_sender_that_fell_asleep_beside_slots_wakes_its_followers() {
    when_full(8, &["gave way"], |rig| {
        let (crowd, [actor]) = (Crowd::new(rig, Send), cast(rig));
        let ([claimant], late) = (crowd.park(), crowd.add());
        crowd.rob(&claimant);
        actor.begin_poll(&late).run_to(Plain, "arm_seat");
        (0..2).for_each(|_| crowd.feed());
        actor.run_to(Load, "is_seat_armed");
        let [follower] = crowd.park();
        assert!(!follower.is_woken(), "script: it did not follow");
        actor.finish();
        assert!(claimant.run().is_some());
        crowd.feed();
        assert!(late.run().is_some());
        assert_none_sleeps_in_vain(rig, &[(Send, follower)]);
    });
}

#[test]
fn a_sender_that_led_wakes_its_followers_for_the_slots_that_it_leaves() {
    explore(&["gave way"], || {
        for is_served in [true, false] {
            play(Some(8), move |rig| {
                let crowd = Crowd::new(rig, Send);
                let [claimant] = crowd.park();
                let [prompt, _idle @ ..] = [(); 3].map(|()| Polled::pending(rig, SinkSend));
                crowd.rob(&claimant);
                (0..4).for_each(|_| crowd.feed());
                assert!(claimant.run().is_some());
                let [leader, followers @ ..] = crowd.park::<3>();
                assert!(leader.is_woken(), "nobody looks after the slots");
                assert!(!followers.iter().any(Polled::is_woken), "script: they did not follow");
                // This renews the order's patience, so that no lapse wakes them.
                assert!(prompt.run().is_some());
                if is_served {
                    crowd.feed();
                    assert!(leader.run().is_some());
                } else {
                    leader.cancel();
                }
                assert_none_sleeps_in_vain(rig, &followers.map(|call| (Send, call)));
            });
        }
    });
}

#[test]
fn a_sink_that_follows_sends_is_woken_when_they_leave_even_after_a_lapse() {
    explore(&["order lapsed"], || {
        for looks in [0, LOOKS.0] {
            play(Some(4), move |rig| {
                let ahead = move_line(&Crowd::new(rig, Send));
                let follower = Polled::pending(rig, SinkSend);
                assert!(!follower.is_woken(), "script: it did not follow");
                (0..looks).for_each(|_| assert!(!rig.tx.channel.may_send_in_turn()));
                ahead.iter().for_each(Polled::cancel);
                assert!(follower.run().is_some(), "a follower sleeps beside its slot");
            });
        }
    });
}

#[test]
fn a_reservation_of_several_does_not_follow() {
    when_full(8, &["turn claimed"], |rig| {
        let crowd = Crowd::new(rig, Send);
        let [claimant, ahead @ ..] = crowd.park::<4>();
        crowd.rob(&claimant);
        (0..3).for_each(|_| crowd.feed());
        assert!(claimant.run().is_some());
        let reservation = Polled::pending(rig, ReserveMany(2));
        ahead.iter().for_each(Polled::cancel);
        assert!(reservation.run().is_some(), "a reservation sleeps beside its slots");
    });
}

/// Polls whatever is woken, and asserts that none is left asleep whose slots are free.
fn assert_none_sleeps_in_vain(rig: &Rig, calls: &[(Op, Polled)]) {
    let pending = || calls.iter().filter(|(_, call)| call.is_pending());
    while pending().any(|(_, call)| call.is_woken()) {
        pending().filter(|(_, call)| call.is_woken()).for_each(|(_, call)| _ = call.poll());
    }
    for (op, _) in pending() {
        let wanted = if let ReserveMany(count) = *op { count } else { 1 };
        assert!(rig.tx.free_slots().unwrap() < wanted, "{op:?} sleeps beside its slots");
    }
}

#[test]
fn no_follower_is_left_asleep_whoever_leaves_the_line() {
    explore(&["gave way", "order lapsed"], || {
        run_seeded(seeds(300), || {
            let (rig, mut rng) = (Rig::new(Some(6)), rng());
            let crowd = Crowd::new(&rig, Send);
            let mut calls = Vec::from(move_line(&crowd).map(|call| (Send, call)));
            for _ in 0..rng.usize(..16) {
                thread::take_steps();
                match (rng.u8(..8), rng.choice(&calls).map(|(_, call)| call)) {
                    (0..3, _) => {
                        let op = rng.choice([Send, SinkSend, ReserveMany(2)]).unwrap();
                        calls.push((op, Polled::new(&rig, op)));
                        calls[calls.len() - 1].1.poll();
                    }
                    (3..5, Some(call)) => call.cancel(),
                    (5..7, Some(call)) if call.is_woken() => _ = call.poll(),
                    _ => crowd.feed(),
                }
                calls.retain(|(_, call)| call.is_pending());
            }
            assert_none_sleeps_in_vain(&rig, &calls);
            drop((calls, crowd));
            rig.check();
        });
    });
}
