//! Schedules for each step of a line of waiters: who has a place, and who has a wake-up.

use crate::actor::{Stop, cast, play, script, when_full};
use crate::crowd::{CAPACITY, Crowd, SCENES};
use crate::model::Outcome::*;
use crate::model::execution::{explore, noted};
use crate::model::polled::Polled;
use crate::model::rig::Op::{self, *};
use crate::model::rig::Rig;
use crate::model::site::Kind::*;
use crate::model::tuning::SEATS;
use crate::model::{heap, thread};

/// What others do while a victim is between two steps.
const INTRUSIONS: &[fn(&Crowd<'_>)] = &[
    |crowd| crowd.feed(),
    |crowd| _ = (crowd.cancel_first(), crowd.park::<1>()),
    |crowd| _ = (crowd.feed(), crowd.settle(), crowd.park::<1>()),
    |crowd| _ = (crowd.feed(), crowd.feed(), crowd.cancel_first()),
    |crowd| {
        (0..4).for_each(|_| _ = (crowd.feed(), crowd.steal()));
        crowd.settle();
    },
    |crowd| crowd.close(),
];

fn intrude_at_every_step(op: Op, intrusions: &[fn(&Crowd<'_>)]) {
    let reaches = ["place returned to", "wake-up declined", "departed waiters skipped", "gave way"];
    explore(&reaches, || {
        for (&(name, scene), intrude) in
            SCENES.iter().flat_map(|it| intrusions.iter().map(move |&to| (it, to)))
        {
            Stop::each(|stop| {
                play(Some(CAPACITY), move |rig| {
                    let (crowd, [victim]) = (Crowd::new(rig, op), cast(rig));
                    scene(&crowd, &victim);
                    stop.apply(&victim);
                    intrude(&crowd);
                    victim.finish();
                    assert_eq!(crowd.lost_wake_ups(), 0, "a wake-up was lost while {name}");
                    for _ in crowd.pending() {
                        crowd.feed();
                        assert_eq!(crowd.lost_wake_ups(), 0, "a waiter was hidden while {name}");
                    }
                });
            });
        }
    });
}

#[test]
fn no_receiver_is_left_asleep_whichever_step_is_interrupted() {
    intrude_at_every_step(Recv, INTRUSIONS);
}

#[test]
fn no_sender_is_left_asleep_whichever_step_is_interrupted() {
    // Only the alarm and the change differ from a receiver's.
    intrude_at_every_step(Send, &INTRUSIONS[3..4]);
}

/// Steps in the line, apart from its storage, within which a send wakes one of many.
const WAKE_UP_BOUND: usize = 30;

fn steps_to_wake(rig: &Rig) -> usize {
    thread::trace(|| _ = rig.call(TrySend)).iter().filter(|it| it.is_under("/wait/")).count()
}

fn park<const N: usize>(rig: &Rig) -> [Polled; N] {
    Polled::several(rig, Recv)
}

fn lane<const N: usize>(rig: &Rig) -> [Polled; N] {
    Polled::in_lane(rig, Recv)
}

#[test]
fn a_waiter_that_loses_while_its_place_rings_takes_another() {
    script(&["lane joined"], |rig| {
        let ([waiter], [ringer]) = (lane(rig), cast(rig));
        ringer.begin(TrySend).run_to(Plain, "sound");
        assert_eq!(rig.call(TryRecv), Received(0));
        assert_eq!(waiter.poll(), None);
        rig.call(TrySend);
        assert_eq!(waiter.run(), Some(Received(1)));
    });
}

#[test]
fn a_waiter_that_leaves_a_tree_while_it_rings_lets_the_alarm_be() {
    script(&["wake-up declined"], |rig| {
        // Only a place in a tree gives up its alarm's memory.
        let ([first, second, third, last], [ringer]) = (lane(rig), cast(rig));
        [first, second].iter().for_each(Polled::cancel);
        ringer.begin(TrySend).run_to(Plain, "sound");
        third.cancel();
        ringer.finish();
        assert_eq!(last.run(), Some(Received(0)));
    });
}

#[test]
fn a_ringer_whose_wake_up_is_declined_wakes_the_next() {
    script(&["wake-up declined"], |rig| {
        let ([first, second, third], [ringer]) = (lane(rig), cast(rig));
        ringer.begin(TrySend).run_to(Plain, "sound");
        first.cancel();
        assert!(!second.is_woken(), "a waiter that left did the ringer's work");
        ringer.run_at_most_to(|site| site.is(Plain, "sound"));
        second.cancel();
        assert!(!third.is_woken(), "a waiter that left did the ringer's work");
        ringer.finish();
        assert_eq!(third.run(), Some(Received(0)));
    });
}

#[test]
fn a_waiter_whose_place_was_passed_returns_to_it() {
    script(&["place returned to"], |rig| {
        let (seated, [actor], late) = (park::<SEATS>(rig), cast(rig), Polled::new(rig, Recv));
        actor.begin_poll(&late).run_to(Plain, "tidy");
        drop(seated);
        rig.all(&[TrySend, TryRecv]);
        assert_eq!(actor.finish(), Empty);
        rig.call(TrySend);
        assert_eq!(late.run(), Some(Received(1)));
    });
}

#[test]
fn a_place_that_is_armed_just_before_it_is_passed_is_rung() {
    script(&["lane joined"], |rig| {
        let (seated, [actor, ringer], late) =
            (park::<SEATS>(rig), cast(rig), Polled::new(rig, Recv));
        actor.begin_poll(&late).run_to(Plain, "tidy");
        drop(seated);
        ringer.begin(TrySend).run_to(Load, "claim_or_pass").step();
        assert_eq!([rig.call(TryRecv), actor.finish()], [Received(0), Empty]);
        ringer.finish();
        rig.call(TrySend);
        assert_eq!(late.run(), Some(Received(1)));
    });
}

#[test]
fn a_waiter_that_declines_too_late_wakes_the_next_itself() {
    script(&["wake-up passed on"], |rig| {
        let ([first, second], [ringer, leaver]) = (lane(rig), cast(rig));
        ringer.begin(TrySend).run_to(Plain, "sound");
        leaver.begin_cancel(&first).run_to(Load, "decline").step();
        ringer.finish();
        leaver.finish();
        assert_eq!(second.run(), Some(Received(0)));
    });
}

#[test]
fn a_place_that_was_passed_is_as_good_as_new_when_it_is_reused() {
    script(&["segment reused"], |rig| {
        for _ in 0..3 {
            let [first, second, third, last] = lane(rig);
            [first, second, third].iter().for_each(Polled::cancel);
            rig.call(TrySend);
            assert!(last.run().is_some());
        }
        assert_eq!(noted("place returned to"), 0, "a new waiter was counted as a loser");
    });
}

#[test]
fn a_ringer_that_stops_beside_a_loser_does_not_hide_it() {
    script(&["place returned to"], |rig| {
        let ([loser], [ringer]) = (lane(rig), cast(rig));
        rig.all(&[TrySend, TryRecv]);
        assert_eq!(loser.poll(), None);
        ringer.begin(TrySend).run_to(Cas, "wake_returned").step();
        rig.call(TrySend);
        assert!(loser.is_woken(), "a loser was hidden");
    });
}

#[test]
fn only_the_latest_waker_is_woken() {
    script(&["lane joined"], |rig| {
        for (id, waiter) in (0..).zip(park::<{ SEATS + 1 }>(rig)) {
            let former = waiter.change_task();
            assert_eq!(waiter.poll(), None);
            rig.call(TrySend);
            assert!(!former.is_woken(), "a former waker was woken");
            assert_eq!(waiter.run(), Some(Received(id)));
        }
    });
}

#[test]
fn a_sender_is_woken_through_its_latest_waker() {
    when_full(1, &["listening"], |rig| {
        let send = Polled::pending(rig, Send);
        let former = send.change_task();
        assert_eq!((send.poll(), former.wakers()), (None, 0), "a former waker was kept");
        rig.call(TryRecv);
        assert_eq!(send.run(), Some(Sent(1)), "a sender was left asleep");
    });
}

#[test]
fn a_waiter_that_leaves_lets_go_of_its_waker() {
    script(&["lane joined"], |rig| {
        for waiter in park::<{ SEATS + 3 }>(rig) {
            let task = waiter.change_task();
            waiter.cancel();
            assert_eq!(task.wakers(), 0, "a waker outlived its wait");
        }
    });
}

#[test]
fn an_alarm_that_is_cleared_registers_nothing_and_serves_the_next_waiter() {
    script(&["listener polled"], |rig| {
        for id in 0..3 {
            let [leaving] = park(rig);
            let registrations = noted("listener polled");
            leaving.cancel();
            assert_eq!(noted("listener polled"), registrations, "an idle alarm points to code");
            let [next] = park(rig);
            rig.call(TrySend);
            assert_eq!(next.run(), Some(Received(id)), "a waiter was left asleep");
        }
    });
}

#[test]
fn each_change_wakes_one_waiter_in_order_of_arrival() {
    script(&["lane joined"], |rig| {
        let mut waiters = Vec::from(park::<6>(rig));
        for id in 0..12 {
            rig.call(TrySend);
            assert_eq!(waiters.remove(0).run(), Some(Received(id)), "a waiter was overtaken");
            assert!(!waiters.iter().any(Polled::is_woken), "a second waiter was woken");
            waiters.extend(park::<1>(rig));
        }
    });
}

#[test]
fn a_wake_up_skips_those_who_left_by_the_subtree() {
    script(&["departed waiters skipped"], |rig| {
        let [first] = lane(rig);
        let blocks = heap::live(|_| true);
        for _ in 0..300 {
            park::<1>(rig);
            thread::take_steps();
        }
        assert!(heap::live(|_| true) <= blocks + 24, "cancelled waits pile up");
        let [last] = park(rig);
        first.cancel();
        let steps = thread::trace(|| _ = rig.call(TrySend)).len();
        assert!(last.run().is_some());
        assert!(steps <= 100, "a wake-up took {steps} steps");
    });
}

#[test]
fn a_wake_up_that_skips_a_finished_range_stops_at_the_next() {
    script(&["departed waiters skipped"], |rig| {
        // Each is under another root.
        let [first, second, _third] = lane(rig);
        first.cancel();
        rig.call(TrySend);
        assert!(second.is_woken(), "a waiter was skipped");
    });
}

#[test]
fn a_wake_up_does_not_visit_those_who_were_woken_before() {
    script(&["lane joined"], |rig| {
        let waiters = park::<40>(rig);
        let mut steps = 0;
        for waiter in &waiters {
            steps = steps_to_wake(rig);
            assert!(waiter.is_woken());
        }
        assert!(steps <= WAKE_UP_BOUND, "a wake-up took {steps} steps");
        waiters.iter().for_each(|waiter| assert!(waiter.run().is_some()));
    });
}

#[test]
fn losers_keep_their_places_whatever_the_order_of_their_polls() {
    script(&["place returned to"], |rig| {
        let [first, second, third, last] = lane(rig);
        (0..3).for_each(|_| rig.all(&[TrySend, TryRecv]));
        assert_eq!([&third, &first, &second].map(Polled::poll), [None, None, None]);
        let waiters = [first, second, third, last];
        for count in 1..=4 {
            rig.call(TrySend);
            let woken = waiters.each_ref().map(Polled::is_woken);
            assert_eq!(woken, [1, 2, 3, 4].map(|place| place <= count), "a waiter was overtaken");
        }
    });
}

#[test]
fn a_claimant_in_a_lane_is_not_passed_by_a_later_waiter() {
    script(&["gave way"], |rig| {
        let [claimant, later] = lane(rig);
        rig.all(&[TrySend, TryRecv]);
        assert_eq!(claimant.poll(), None);
        rig.call(TrySend);
        assert_eq!((later.poll(), claimant.run()), (None, Some(Received(1))));
    });
}

#[test]
fn a_loser_that_has_gone_is_not_looked_for() {
    script(&["place returned to"], |rig| {
        let [served, leaving, _, _] = &lane(rig);
        (0..2).for_each(|_| rig.all(&[TrySend, TryRecv]));
        assert_eq!([served, leaving, leaving].map(Polled::poll), [None, None, None]);
        leaving.cancel();
        rig.call(TrySend);
        assert!(served.run().is_some());
        let steps = thread::trace(|| _ = rig.call(TrySend));
        assert!(
            !steps.iter().any(|it| it.function() == "wake_returned"),
            "a loser is still counted"
        );
    });
}

#[test]
fn a_wake_up_goes_straight_to_the_first_loser() {
    script(&["place returned to"], |rig| {
        let waiters = park::<60>(rig);
        waiters.iter().for_each(|_| rig.all(&[TrySend, TryRecv]));
        waiters[30..].iter().for_each(|waiter| assert_eq!(waiter.poll(), None));
        for waiter in &waiters[30..] {
            let steps = steps_to_wake(rig);
            assert!(waiter.is_woken() && steps <= WAKE_UP_BOUND, "a wake-up took {steps} steps");
        }
    });
}

#[test]
fn a_waiter_that_is_served_while_asleep_leaves_no_armed_place() {
    script(&["lane joined"], |rig| {
        let [_first, _second, third, last] = lane(rig);
        rig.call(TrySend);
        assert!(third.poll().is_some());
        (0..2).for_each(|_| _ = rig.call(TrySend));
        assert!(last.is_woken(), "a waiter that had left was woken");
    });
}

#[test]
fn a_claimant_that_is_served_wakes_nobody() {
    script(&["turn claimed"], |rig| {
        let [claimant, next] = park(rig);
        rig.all(&[TrySend, TryRecv]);
        assert_eq!(claimant.poll(), None);
        rig.call(TrySend);
        assert!(claimant.run().is_some() && !next.is_woken(), "a used wake-up was passed on");
    });
}

#[test]
fn every_stream_is_woken_beside_one_receive() {
    script(&["lane joined"], |rig| {
        let waiters = [Next, Next, Next, Recv].map(|op| Polled::pending(rig, op));
        rig.call(TrySend);
        assert!(waiters.iter().all(Polled::is_woken), "a waiter was left asleep");
    });
}

#[test]
fn a_waiter_that_is_alone_in_a_lane_is_woken() {
    explore(&["lane joined"], || {
        for op in [Recv, Next, Send, SinkSend] {
            play(Some(1), move |rig| {
                let (crowd, [waiter]) = (Crowd::new(rig, op), Polled::in_lane(rig, op));
                crowd.feed();
                assert!(waiter.is_woken(), "a waiter was left asleep");
            });
        }
    });
}

#[test]
fn a_sink_or_a_reservation_of_several_does_not_use_up_a_sends_wake_up() {
    when_full(2, &["lane joined"], |rig| {
        let [_, _, send] = &[SinkSend, ReserveMany(2), Send].map(|op| Polled::pending(rig, op));
        rig.call(TryRecv);
        assert!(send.is_woken(), "a send was left asleep");
    });
}

#[test]
fn a_slot_wakes_every_sink_of_a_few_and_one_of_many() {
    when_full(2, &["lane joined"], |rig| {
        let few = Polled::several::<SEATS>(rig, SinkSend);
        rig.call(TryRecv);
        assert!(few.iter().all(Polled::is_woken), "a sink was left asleep");
        rig.call(TrySend);
        drop(few);

        let many = Polled::several::<{ SEATS + 1 }>(rig, SinkSend);
        rig.call(TryRecv);
        assert_eq!(many.each_ref().map(Polled::is_woken), [true, false, false]);
    });
}
