//! Schedules for each step at a seat.

use crate::actor::{cast, script};
use crate::model::Outcome::*;
use crate::model::execution::noted;
use crate::model::polled::Polled;
use crate::model::rig::Op::*;
use crate::model::rig::Rig;
use crate::model::site::Kind::*;
use crate::model::thread;
use crate::model::tuning::SEATS;

fn park<const N: usize>(rig: &Rig) -> [Polled; N] {
    Polled::several(rig, Recv)
}

#[test]
fn a_seat_is_not_taken_while_it_rings_for_its_last_owner() {
    script(&["first seat found taken"], |rig| {
        let ([first], [ringer]) = (park(rig), cast(rig));
        ringer.begin(TrySend).run_to(Plain, "ring");
        assert_eq!(first.poll(), Some(Received(0)));
        let [second] = park(rig);
        ringer.finish();
        rig.call(TrySend);
        assert_eq!(second.run(), Some(Received(1)));

        let refusals = noted("first seat found taken");
        let [third] = park(rig);
        assert_eq!(noted("first seat found taken"), refusals, "the seat was never given back");
        rig.call(TrySend);
        assert_eq!(third.run(), Some(Received(2)));
    });
}

#[test]
fn a_seat_that_was_left_unrung_is_free_again() {
    script(&["listening"], |rig| {
        (0..3).for_each(|_| _ = park::<SEATS>(rig));
        assert_eq!(noted("lane joined"), 0, "a seat was never given back");
    });
}

#[test]
fn a_waiter_that_loses_while_its_seat_rings_takes_another_and_keeps_its_turn() {
    script(&["first seat found taken"], |rig| {
        let ([loser], [ringer, slow], later) = (park(rig), cast(rig), Polled::new(rig, Recv));
        ringer.begin(TrySend).run_to(Plain, "ring");
        assert_eq!(rig.call(TryRecv), Received(0));
        // This one has its number before the loser moves, and then gets the loser's seat.
        slow.begin_poll(&later).run_to(Load, "next_arrival").run_to(Load, "has_crowd");
        assert_eq!(loser.poll(), None);
        ringer.finish();
        assert_eq!(slow.finish(), Empty);
        rig.call(TrySend);
        assert!(!later.is_woken(), "a waiter was overtaken");
        assert_eq!(loser.run(), Some(Received(1)));
    });
}

#[test]
fn two_waiters_do_not_both_take_a_seat() {
    script(&["first seat found taken"], |rig| {
        let [late, other] = [(); 2].map(|()| Polled::new(rig, Recv));
        let [slow, quick] = cast(rig);
        slow.begin_poll(&late).run_at_most_to(|it| it.kind != Load && it.function() == "take");
        quick.begin_poll(&other).run_to(Plain, "arm");
        assert_eq!([slow.finish(), quick.finish()], [Empty, Empty]);
        rig.all(&[TrySend, TrySend]);
        assert!(late.run().is_some() && other.run().is_some(), "a waiter was not woken");
    });
}

#[test]
fn a_waiter_that_leaves_a_seat_while_it_rings_wakes_the_next_itself() {
    script(&["wake-up passed on"], |rig| {
        let ([first, second, third], [ringer, other]) = (park(rig), cast(rig));
        ringer.begin(TrySend).run_to(Plain, "ring");
        // With a lane in use, one that leaves the second seat would free its alarm.
        other.begin_cancel(&first).run_to(Plain, "ring");
        second.cancel();
        assert_eq!(third.run(), Some(Received(0)));
    });
}

#[test]
fn a_waiter_that_is_rung_just_before_it_disarms_passes_the_wake_up_on() {
    script(&["wake-up passed on"], |rig| {
        let ([first, second], [leaver]) = (park(rig), cast(rig));
        leaver.begin_cancel(&first).run_to(Cas, "disarm");
        rig.call(TrySend);
        leaver.finish();
        assert_eq!(second.run(), Some(Received(0)));
    });
}

#[test]
fn a_waiter_that_is_rung_after_it_has_taken_a_message_passes_the_wake_up_on() {
    script(&["wake-up passed on"], |rig| {
        let ([_neglected, early, last], [actor]) = (park(rig), cast(rig));
        rig.call(TrySend);
        actor.begin_poll(&early).run_to_head_ticket().step();
        rig.call(TrySend);
        assert_eq!([Some(actor.finish()), last.run()], [0, 1].map(|id| Some(Received(id))));
    });
}

#[test]
fn a_ringer_whose_sleeper_leaves_first_wakes_the_next() {
    script(&["first seat found taken"], |rig| {
        let ([first, second], [ringer]) = (park(rig), cast(rig));
        ringer.begin(TrySend).run_to(Cas, "wake");
        first.cancel();
        ringer.finish();
        assert_eq!(second.run(), Some(Received(0)));
    });
}

#[test]
fn seats_are_woken_in_order_of_arrival_whichever_each_has() {
    script(&["first seat found taken"], |rig| {
        let mut waiters = Vec::from(park::<SEATS>(rig));
        for id in 0..4 {
            rig.call(TrySend);
            assert_eq!(waiters.remove(0).run(), Some(Received(id)), "a waiter was overtaken");
            assert!(!waiters.iter().any(Polled::is_woken), "a second waiter was woken");
            waiters.extend(park::<1>(rig));
        }
        assert_eq!(noted("lane joined"), 0, "a seat was never given back");
    });
}

#[test]
fn a_ringer_does_not_chase_a_waiter_that_falls_asleep_again() {
    script(&["turn claimed"], |rig| {
        let (stream, [ringer]) = (Polled::pending(rig, Next), cast(rig));
        ringer.begin(TrySend).run_to(Store, "ring").step();
        rig.call(TryRecv);
        assert_eq!(stream.poll(), None);
        ringer.finish();
        assert!(!stream.is_woken(), "one change woke a waiter twice");
    });
}

#[test]
fn the_first_seat_hides_no_stream_in_a_seat_or_a_lane() {
    script(&["lane joined"], |rig| {
        let seated = [Recv, Next].map(|op| Polled::pending(rig, op));
        rig.call(TrySend);
        assert!(seated.iter().all(Polled::is_woken), "a waiter was left asleep");
        rig.call(TryRecv);
        drop(seated);

        let [first, second, stream] = [Recv, Recv, Next].map(|op| Polled::pending(rig, op));
        second.cancel();
        rig.call(TrySend);
        assert!(first.is_woken() && stream.is_woken(), "a waiter was left asleep");
    });
}

#[test]
fn a_ringer_that_finds_the_lone_waiter_joined_by_another_still_wakes_it() {
    script(&["first seat found taken"], |rig| {
        let ([lone], late) = (park(rig), Polled::new(rig, Recv));
        let [joiner, first, second] = cast(rig);
        joiner.begin_poll(&late).run_to(Update, "arm");
        first.begin(TrySend).run_to(Cas, "wake");
        second.begin(TrySend).run_to(Cas, "wake");
        assert_eq!(joiner.finish(), Received(0));
        assert_eq!([first.finish(), second.finish()], [Sent(0), Sent(1)]);
        assert_eq!(lone.run(), Some(Received(1)));
    });
}

#[test]
fn a_waiter_that_is_polled_before_it_is_rung_is_disarmed_wherever_it_is() {
    script(&["lane joined"], |rig| {
        let [ringer] = cast(rig);
        for index in 0..=SEATS {
            let waiters = park::<{ SEATS + 1 }>(rig);
            ringer.begin(TrySend).run_to_waking();
            let task = waiters[index].change_task();
            assert!(waiters[index].poll().is_some());
            assert_eq!(task.wakers(), 0, "a waker outlived its wait");
            ringer.finish();
        }
    });
}

#[test]
fn a_lone_waiter_that_is_woken_leaves_with_one_store() {
    script(&["listening"], |rig| {
        let [waiter] = park(rig);
        rig.call(TrySend);
        let steps = thread::trace(|| assert_eq!(waiter.poll(), Some(Received(0))));
        let at_seat = steps.iter().filter(|it| it.kind != Load && it.is_in("seats.rs"));
        assert_eq!(Vec::from_iter(at_seat.map(|it| (it.kind, it.function()))), [(Store, "leave")]);
    });
}
