//! Schedules on which a waiter would starve, or a neglected one would hold up the others.

use crate::actor::{cast, play};
use crate::crowd::Crowd;
use crate::model::Outcome::{Empty, Full, Received, Reserved, SendClosed, Sent};
use crate::model::execution::{explore, noted};
use crate::model::polled::Polled;
use crate::model::rig::Op::{self, *};
use crate::model::rig::Rig;
use crate::model::site::Kind::{Cas, Plain};
use crate::model::tuning::SPINS_A_TURN;
use std::time::Duration;

/// A script on a full channel.
fn when_full(capacity: usize, reaches: &[&str], script: fn(&Rig)) {
    explore(reaches, || {
        play(Some(capacity), move |rig| {
            (0..capacity).for_each(|_| _ = rig.call(TrySend));
            script(rig);
        });
    });
}

/// A script for each kind of waiter, on a channel of one slot.
fn for_each_kind(reaches: &[&str], script: fn(&Crowd<'_>)) {
    explore(reaches, || {
        for op in [Recv, Next, Send, SinkSend] {
            play(Some(1), move |rig| script(&Crowd::new(rig, op)));
        }
    });
}

fn lose(crowd: &Crowd<'_>, waiter: &Polled) {
    crowd.feed();
    crowd.steal();
    assert!(waiter.is_woken(), "a waiter was overtaken");
    assert_eq!(waiter.poll(), None);
}

/// Polls a newcomer until it stops waking itself, and returns how often it gave way.
fn times_newcomer_gives_way(crowd: &Crowd<'_>) -> u64 {
    let before = noted("gave way");
    let [newcomer] = crowd.park();
    assert!(newcomer.is_over() || newcomer.run().is_some(), "a newcomer was kept out");
    noted("gave way") - before
}

#[test]
fn newcomers_give_way_to_a_waiter_that_has_lost() {
    for_each_kind(&["priority taken"], |crowd| {
        let [starving] = crowd.park();
        lose(crowd, &starving);
        crowd.feed();
        let [newcomer] = crowd.park();
        assert!(newcomer.is_woken(), "a newcomer did not yield");
        assert!(starving.is_woken() && starving.poll().is_some(), "the waiter starves");
        crowd.feed();
        let gave_way = noted("gave way");
        assert!(newcomer.run().is_some());
        assert_eq!(noted("gave way"), gave_way, "a priority outlived its waiter");
    });
}

#[test]
fn a_neglected_waiters_priority_runs_out_and_lasts_longer_each_time() {
    for_each_kind(&["priority ran out"], |crowd| {
        let [slow] = crowd.park();
        lose(crowd, &slow);
        for yields in [2, 8, 8] {
            crowd.feed();
            assert_eq!(times_newcomer_gives_way(crowd), yields);
            assert_eq!(slow.poll(), None);
        }
    });
}

#[test]
fn a_later_loser_does_not_take_or_end_an_earlier_ones_priority() {
    for_each_kind(&["priority taken"], |crowd| {
        let [earlier, later] = crowd.park();
        (0..2).for_each(|_| _ = (crowd.feed(), crowd.steal()));
        assert_eq!([earlier.poll(), later.poll()], [None, None]);
        later.cancel();
        crowd.feed();
        assert_eq!(times_newcomer_gives_way(crowd), 2, "the earlier one lost its priority");
    });
}

#[test]
fn a_waiter_that_is_alone_in_a_lane_is_woken() {
    for_each_kind(&["lane joined"], |crowd| {
        let [front, second] = crowd.park();
        front.cancel();
        crowd.feed();
        assert!(second.is_woken(), "a waiter was left asleep");
    });
}

#[test]
fn losers_are_woken_before_those_who_have_yet_to_try() {
    for_each_kind(&["lane joined"], |crowd| {
        let [first, second, third] = crowd.park();
        (0..2).for_each(|_| _ = (crowd.feed(), crowd.steal()));
        assert_eq!([first.poll(), second.poll()], [None, None]);
        for waiter in [first, second, third] {
            crowd.feed();
            assert!(waiter.run().is_some(), "a loser was overtaken");
        }
    });
}

#[test]
fn one_that_gives_way_wakes_the_one_with_priority() {
    explore(&["gave way"], || {
        play(None, |rig| {
            let crowd = Crowd::new(rig, Recv);
            let [later, starving] = crowd.park();
            (0..2).for_each(|_| _ = (crowd.feed(), crowd.steal()));
            assert_eq!([starving.poll(), later.poll()], [None, None]);
            crowd.feed();
            assert!(!starving.is_woken(), "script: the starving one is first in line");
            assert_eq!(later.poll(), None);
            assert!(starving.run().is_some());
        });
    });
}

#[test]
fn a_waiter_whose_every_change_is_taken_by_a_rival_is_served() {
    for_each_kind(&["gave way"], |crowd| {
        let [victim] = crowd.park();
        let mut rival = crowd.add();
        let losses = (0..10).take_while(|_| {
            crowd.feed();
            if rival.poll().is_some() {
                rival = crowd.add();
            }
            victim.poll().is_none()
        });
        assert_eq!(
            losses.count(),
            1,
            "the victim was not served after the losses that are allowed"
        );
    });
}

#[test]
fn a_newcomer_that_gave_way_counts_that_as_a_loss() {
    for_each_kind(&["gave way"], |crowd| {
        let [starving] = crowd.park();
        lose(crowd, &starving);
        crowd.feed();
        let [polite] = crowd.park();
        assert!(starving.run().is_some() && polite.run().is_none());
        crowd.feed();
        assert_ne!(times_newcomer_gives_way(crowd), 0, "one that gave way can be overtaken");
    });
}

#[test]
fn a_newcomer_with_nothing_to_give_sleeps() {
    for_each_kind(&["priority taken"], |crowd| {
        let [starving] = crowd.park();
        lose(crowd, &starving);
        let [newcomer] = crowd.park();
        assert!(!newcomer.is_woken(), "an idle channel uses the processor");
    });
}

#[test]
fn a_blocked_thread_that_gives_way_goes_on_by_itself() {
    explore(&["gave way"], || {
        play(None, |rig| {
            let crowd = Crowd::new(rig, Recv);
            let [neglected] = crowd.park();
            lose(&crowd, &neglected);
            crowd.feed();
            assert!(rig.rx.recv_timeout(Duration::ZERO).is_ok(), "it timed out beside a message");
            crowd.feed();
            assert!(matches!(rig.call(RecvBlocking), Received(_)));
        });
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
fn close_ends_the_giving_way() {
    for_each_kind(&["priority taken"], |crowd| {
        let [neglected] = crowd.park();
        lose(crowd, &neglected);
        crowd.close();
        assert_eq!(times_newcomer_gives_way(crowd), 0);
    });
}

/// Leaves a slot free, whose wake-up has gone to a call that is never polled, and another asleep.
fn overlook(rig: &Rig, op: Op) -> [Polled; 2] {
    let calls = [op; 2].map(|op| Polled::pending(rig, op));
    assert_eq!(rig.call(TryRecv), Received(0));
    assert!(calls[0].is_woken() && !calls[1].is_woken(), "script: another was woken");
    calls
}

#[test]
fn a_receive_that_finds_nothing_reminds_senders() {
    when_full(1, &["reminder"], |rig| {
        let [_neglected, asleep] = overlook(rig, Send);
        assert_eq!(rig.call(TryRecv), Empty);
        assert_eq!(asleep.run(), Some(Sent(2)));
    });
}

#[test]
fn a_receive_that_parks_reminds_sinks() {
    when_full(1, &["reminder"], |rig| {
        let [_neglected, asleep] = overlook(rig, SinkSend);
        let receive = Polled::pending(rig, Recv);
        assert_eq!(receive.run(), None);
        assert_eq!(asleep.run(), Some(Sent(2)));
        assert_eq!(receive.run(), Some(Received(2)));
    });
}

/// Reminders then start from their smallest, with none at the first look.
fn use_a_wake_up(rig: &Rig) {
    let send = Polled::pending(rig, Send);
    rig.call(TryRecv);
    assert!(send.run().is_some());
}

#[test]
fn reminders_reach_past_any_number_of_neglected_sends() {
    when_full(1, &["reminder"], |rig| {
        use_a_wake_up(rig);
        let calls = [Send; 24].map(|op| Polled::pending(rig, op));
        rig.call(TryRecv);

        let (receive, reminders) = (Polled::pending(rig, Recv), noted("reminder"));
        assert!(!calls[1].is_woken(), "the first woken send had no time to run");
        assert_eq!(receive.run(), None);
        assert!(calls[23].run().is_some(), "the last send was left asleep");
        assert!(noted("reminder") - reminders <= 10, "reminders do not grow");
    });
}

#[test]
fn a_receive_that_hopes_for_a_neglected_send_parks_in_the_end() {
    when_full(1, &["yielded in hope"], |rig| {
        use_a_wake_up(rig);
        let _neglected = Polled::pending(rig, Send);
        rig.call(TryRecv);
        let receive = Polled::pending(rig, Recv);
        assert!(receive.is_woken(), "it neither parked nor yielded");
        assert_eq!(receive.poll(), None);
        assert!(!receive.is_woken(), "an idle channel uses the processor");
        rig.call(TrySend);
        assert!(receive.run().is_some());
    });
}

#[test]
fn a_receive_does_not_hope_its_way_past_one_that_waits() {
    when_full(1, &["lane joined"], |rig| {
        use_a_wake_up(rig);
        rig.call(TryRecv);
        let permit = rig.tx.try_reserve().unwrap();
        let [_first, _send] = [Recv, Send].map(|op| Polled::pending(rig, op));
        drop(permit);
        let second = Polled::pending(rig, Recv);
        assert!(!second.is_woken(), "a newcomer kept out of the line");
    });
}

#[test]
fn a_sleeping_receiver_is_told_of_a_slot_that_a_permit_frees() {
    when_full(1, &["reminder"], |rig| {
        rig.call(TryRecv);
        let permit = rig.tx.try_reserve().unwrap();
        let [_neglected, asleep, receive] = [Send, Send, Recv].map(|op| Polled::pending(rig, op));
        drop(permit);
        assert_eq!(receive.run(), None);
        assert!(asleep.run().is_some(), "a send was left asleep");
    });
}

#[test]
fn a_receiver_that_leaves_before_reminding_has_another_do_it() {
    when_full(1, &["reminder"], |rig| {
        use_a_wake_up(rig);
        rig.call(TryRecv);
        let permit = rig.tx.try_reserve().unwrap();
        // One for the permit's wake-up, and one for the reminder that the receiver gives as it leaves.
        let [_neglected, _also_neglected, asleep] = [Send; 3].map(|op| Polled::pending(rig, op));
        let [first, second] = [Recv; 2].map(|op| Polled::pending(rig, op));
        assert_eq!([first.run(), second.run()], [None, None]);
        drop(permit);
        assert_eq!(first.poll(), None);
        first.cancel();
        assert_eq!(second.run(), None);
        assert!(asleep.run().is_some(), "a send was left asleep");
    });
}

#[test]
fn a_receiver_that_leaves_after_a_hopeful_yield_reminds_senders() {
    when_full(1, &["yielded in hope"], |rig| {
        use_a_wake_up(rig);
        let [_neglected, asleep] = [Send; 2].map(|op| Polled::pending(rig, op));
        rig.all(&[TryRecv, CancelledRecv]);
        assert!(asleep.run().is_some(), "a send was left asleep");
    });
}

#[test]
fn receivers_stop_yielding_to_a_sender_that_does_not_run() {
    when_full(1, &["yielded in hope"], |rig| {
        use_a_wake_up(rig);
        let _neglected = Polled::pending(rig, Send);
        rig.all(&[TryRecv, CancelledRecv]);
        assert!(!Polled::pending(rig, Recv).is_woken(), "a receive yielded in vain again");
    });
}

/// Makes a reservation of two slots lose once, so that it has priority.
fn starve_reservation(rig: &Rig) -> Polled {
    let reservation = Polled::pending(rig, ReserveMany(2));
    rig.call(TryRecv);
    assert_eq!(reservation.run(), None);
    reservation
}

#[test]
fn a_starving_reservation_collects_slots_one_by_one() {
    when_full(2, &["priority taken"], |rig| {
        let reservation = starve_reservation(rig);
        assert_eq!(rig.call(TrySend), Full, "the free slot was not collected");
        rig.call(TryRecv);
        assert_eq!(reservation.run(), Some(Reserved));
    });
}

#[test]
fn a_reservation_that_is_cancelled_or_closed_frees_what_it_collected() {
    when_full(2, &["priority taken"], |rig| {
        let reservation = starve_reservation(rig);
        let send = Polled::pending(rig, Send);
        reservation.cancel();
        assert!(send.run().is_some(), "a collected slot was not freed");

        let reservation = starve_reservation(rig);
        rig.call(Close);
        assert_eq!(reservation.run(), Some(SendClosed));
        assert_eq!(rig.tx.free_slots(), Some(1));
    });
}

#[test]
fn one_reservation_at_a_time_collects_slots() {
    when_full(3, &["priority ran out"], |rig| {
        let [first, second] = [ReserveMany(3); 2].map(|op| Polled::pending(rig, op));
        rig.call(TryRecv);
        assert_eq!(first.run(), None);
        // The first is slow, so its priority runs out on a send, and the second takes it.
        rig.call(TryRecv);
        assert!(Polled::pending(rig, Send).run().is_some());
        rig.call(TryRecv);
        assert_eq!(second.run(), None);
        rig.call(TryRecv);
        assert_eq!(second.run(), None);
        assert_eq!(first.run(), Some(Reserved), "two reservations deadlocked");
        assert_eq!(second.run(), Some(Reserved));

        (0..3).for_each(|_| _ = rig.call(TrySend));
        let _third = starve_reservation(rig);
        assert_eq!(rig.call(TrySend), Full, "nobody may collect any more");
    });
}

/// A reservation at capacity 0 that has lost a receiver to a send.
fn starve_sink(rig: &Rig) -> Polled {
    let [sink, receive] = [SinkSend, Recv].map(|op| Polled::pending(rig, op));
    assert!(matches!(rig.call(TrySend), Sent(_)) && receive.run().is_some());
    assert_eq!(sink.run(), None);
    sink
}

#[test]
fn at_capacity_0_a_send_gives_way_to_a_starving_reservation() {
    when_full(0, &["gave way"], |rig| {
        let sink = starve_sink(rig);
        let _waiting = [Recv, Send].map(|op| Polled::pending(rig, op));
        assert!(sink.run().is_some(), "the reservation starves");
    });
}

#[test]
fn at_capacity_0_a_receive_leaves_offers_for_a_starving_reservation() {
    when_full(0, &["gave way"], |rig| {
        let sink = starve_sink(rig);
        let _waiting = [Send, Recv].map(|op| Polled::pending(rig, op));
        assert!(sink.run().is_some(), "the reservation starves");
    });
}

#[test]
fn at_capacity_0_a_blocked_thread_gives_way_to_a_starving_future() {
    when_full(0, &["priority taken"], |rig| {
        let (starving, [thread]) = (Polled::pending(rig, Recv), cast(rig));
        rig.all(&[TrySend, TryRecv]);
        assert_eq!(starving.run(), None);
        thread.begin(RecvTimeout).run_to(Plain, "park");
        rig.call(TrySend);
        thread.run_at_most_to(|site| site.is(Cas, "use_up"));
        assert!(starving.run().is_some(), "the future starves");
    });
}

#[test]
fn at_capacity_0_a_blocked_thread_is_served_the_oldest_message() {
    when_full(0, &["priority taken"], |rig| {
        let (starving, [first, second]) = (Polled::pending(rig, Recv), cast(rig));
        rig.all(&[TrySend, TryRecv]);
        assert_eq!(starving.run(), None);
        first.begin(RecvTimeout).run_to(Plain, "park");
        second.begin(RecvTimeout).run_to(Plain, "park");
        // The first thread loses its entry to the future.
        assert_eq!([rig.call(TrySend), rig.call(TrySend)], [Sent(1), Sent(2)]);
        assert_eq!(second.finish(), Received(1));
        assert_eq!(starving.run(), Some(Received(2)));
    });
}

#[test]
fn at_capacity_0_a_receive_reminds_reservations() {
    when_full(0, &["reminder"], |rig| {
        let [_neglected, asleep, receive] =
            [SinkSend, SinkSend, Recv].map(|op| Polled::pending(rig, op));
        assert_eq!(receive.run(), None);
        assert!(asleep.run().is_some(), "a sink was left asleep");
    });
}

#[test]
fn at_capacity_0_a_sleeping_receiver_is_told_of_a_dropped_permit() {
    when_full(0, &["reminder"], |rig| {
        let receive = Polled::pending(rig, Recv);
        let permit = rig.tx.try_reserve().unwrap();
        let [_neglected, asleep] = [SinkSend; 2].map(|op| Polled::pending(rig, op));
        drop(permit);
        assert_eq!(receive.run(), None);
        assert!(asleep.run().is_some(), "a sink was left asleep");
    });
}

#[test]
fn a_task_whose_spins_all_succeed_still_parks_and_a_thread_need_not() {
    use crate::model::wait::{Caller, Side, Spinner, Supply};
    struct Plenty;
    impl Supply for Plenty {
        fn available(&self, _: Side) -> usize {
            1
        }
    }

    when_full(1, &[], |_| {
        let longest_run = |is_thread| {
            let waker = std::task::Waker::noop();
            let (spinner, caller) =
                (Spinner::new(true), Caller { waker, is_thread, is_committed: is_thread });
            let spins = Vec::from_iter((0..100).map(|_| {
                crate::model::thread::take_steps();
                spinner.is_worth_it() && spinner.spin((Side::Senders, 1), caller, &Plenty, 1)
            }));
            spins.split(|&has_spun| !has_spun).map(<[bool]>::len).max()
        };
        assert_eq!(longest_run(false), Some(SPINS_A_TURN.into()));
        assert!(longest_run(true) > Some(90));
    });
}
