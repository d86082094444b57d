//! Schedules on which a wake-up goes to a call that is never polled, and others sleep behind it.

use crate::actor::{Stop, cast, play, when_full};
use crate::crowd::Crowd;
use crate::model::Outcome::{Empty, Received};
use crate::model::execution::{explore, noted};
use crate::model::message::Message;
use crate::model::polled::Polled;
use crate::model::rig::Op::{self, *};
use crate::model::rig::Rig;
use crate::model::tuning::SEATS;

/// A script for a crowd on each side of one slot. It is given the call that waits on the other side.
fn in_both_directions(reaches: &[&str], script: fn(&Rig, &Crowd<'_>, Op)) {
    explore(reaches, || {
        for (op, opposite) in [(Send, Recv), (SinkSend, Recv), (Recv, Send)] {
            play(Some(1), move |rig| script(rig, &Crowd::new(rig, op), opposite));
        }
    });
}

/// Reminders then start from their smallest, with none at the first look.
fn use_a_wake_up(crowd: &Crowd<'_>) {
    let [call] = crowd.park();
    crowd.feed();
    assert!(call.run().is_some());
}

/// Leaves an item whose wake-up has gone to the first call, and returns the last.
fn overlook<const N: usize>(crowd: &Crowd<'_>) -> Polled {
    let calls = crowd.park::<N>();
    crowd.feed();
    assert!(calls[0].is_woken() && !calls[1].is_woken(), "script: another was woken");
    calls[N - 1].clone()
}

fn count_woken(calls: &[Polled]) -> usize {
    calls.iter().filter(|call| call.is_woken()).count()
}

#[test]
fn a_receive_that_finds_nothing_reminds_senders() {
    when_full(1, &["reminder"], |rig| {
        let crowd = Crowd::new(rig, Send);
        use_a_wake_up(&crowd);
        let asleep = overlook::<2>(&crowd);
        assert_eq!(rig.call(TryRecv), Empty);
        assert!(asleep.run().is_some(), "a send was left asleep");
    });
}

#[test]
fn a_call_that_parks_reminds_the_other_side() {
    in_both_directions(&["reminder"], |rig, crowd, opposite| {
        let asleep = overlook::<{ SEATS + 1 }>(crowd);
        let call = Polled::pending(rig, opposite);
        assert_eq!(call.run(), None);
        assert!(asleep.run().is_some(), "a waiter was left asleep");
        assert!(call.run().is_some());
    });
}

#[test]
fn reminders_reach_past_any_number_of_neglected_calls() {
    in_both_directions(&["reminder"], |rig, crowd, opposite| {
        use_a_wake_up(crowd);
        let last = overlook::<24>(crowd);
        let (call, reminders) = (Polled::pending(rig, opposite), noted("reminder"));
        assert_eq!(count_woken(&crowd.pending()), 1, "the first woken call had no time to run");
        assert_eq!(call.run(), None);
        assert!(last.run().is_some(), "the last call was left asleep");
        assert!(noted("reminder") - reminders <= 10, "reminders do not grow");
    });
}

#[test]
fn a_call_looks_once_without_a_place_and_parks_when_all_are_reminded() {
    in_both_directions(&["reminder"], |rig, crowd, opposite| {
        let waiting = || rig.tx.waiting_senders() + rig.tx.waiting_receivers();
        use_a_wake_up(crowd);
        overlook::<3>(crowd);
        let call = Polled::pending(rig, opposite);
        assert!(call.is_woken() && waiting() == 3, "it did not wait for the woken call to run");
        assert_eq!(call.poll(), None);
        assert_eq!(waiting(), 4, "a waiter kept out of the line");
        assert_eq!(call.run(), None);
        crowd.steal();
        assert!(call.run().is_some(), "a waiter was left asleep");
    });
}

#[test]
fn a_call_does_not_wake_itself_for_others_that_have_all_been_woken() {
    in_both_directions(&["listening"], |rig, crowd, opposite| {
        use_a_wake_up(crowd);
        crowd.park::<1>();
        crowd.feed();
        assert!(!Polled::pending(rig, opposite).is_woken(), "a call yielded in vain");
    });
}

#[test]
fn a_newcomer_that_reminds_goes_behind_one_that_waits() {
    in_both_directions(&["reminder"], |rig, crowd, opposite| {
        use_a_wake_up(crowd);
        overlook::<3>(crowd);
        let first = Polled::pending(rig, opposite);
        assert_eq!(first.poll(), None);
        let _second = Polled::pending(rig, opposite);
        let waiting = rig.tx.waiting_senders() + rig.tx.waiting_receivers();
        assert_eq!(waiting, 5, "a newcomer kept out of the line");
    });
}

#[test]
fn a_receiver_that_leaves_after_one_look_reminds_senders() {
    when_full(1, &["reminder"], |rig| {
        let crowd = Crowd::new(rig, Send);
        use_a_wake_up(&crowd);
        let asleep = overlook::<2>(&crowd);
        rig.call(CancelledRecv);
        assert!(asleep.run().is_some(), "a send was left asleep");
    });
}

/// How the one slot is freed while both sides sleep.
#[derive(Clone, Copy)]
enum Freed {
    PermitDropped,
    MessageStolen,
}

/// Parks both sides on a slot that a permit holds, and frees that. Returns the sends and the receives.
fn stall(rig: &Rig, counts: [usize; 2], freed: Freed) -> [Vec<Polled>; 2] {
    use_a_wake_up(&Crowd::new(rig, Send));
    rig.call(TryRecv);
    let permit = rig.tx.try_reserve().unwrap();
    let park = |op, count| Vec::from_iter((0..count).map(|_| Polled::pending(rig, op)));
    let calls = [park(Send, counts[0]), park(Recv, counts[1])];
    match freed {
        Freed::PermitDropped => drop(permit),
        Freed::MessageStolen => {
            assert!(permit.send(Message::fresh()).is_ok());
            assert!(matches!(rig.call(TryRecv), Received(_)));
        }
    }
    calls
}

/// Polls only these two, as they are woken, and asserts that a message passes between them.
fn assert_meet(send: &Polled, receive: &Polled) {
    for _ in 0..2 {
        [receive, send].iter().filter(|call| call.is_pending()).for_each(|call| _ = call.run());
    }
    assert!(send.is_over(), "both sides sleep beside a free slot");
}

#[test]
fn a_freed_slot_gets_past_neglected_calls_on_both_sides() {
    explore(&["reminder"], || {
        for counts in (2..=5).flat_map(|sends| (1..=5).map(move |receives| [sends, receives])) {
            let is_small = counts[0].min(counts[1]) <= SEATS;
            for freed in
                [Freed::PermitDropped].into_iter().chain(is_small.then_some(Freed::MessageStolen))
            {
                play(Some(1), move |rig| {
                    let [sends, receives] = stall(rig, counts, freed);
                    assert_meet(sends.last().unwrap(), receives.last().unwrap());
                });
            }
        }
    });
}

#[test]
fn a_dropped_permit_rouses_only_the_smaller_side() {
    explore(&["reminder"], || {
        for (counts, woken) in [([5, 3], [1, 3]), ([3, 5], [3, 0])] {
            play(Some(1), move |rig| {
                let calls = stall(rig, counts, Freed::PermitDropped);
                assert_eq!(calls.map(|side| count_woken(&side)), woken);
            });
        }
    });
}

#[test]
fn a_receive_rouses_only_a_few_of_two_crowds() {
    when_full(1, &["reminder"], |rig| {
        let calls = stall(rig, [8, 8], Freed::MessageStolen);
        assert_eq!(calls.map(|side| count_woken(&side)), [1 + SEATS; 2]);
    });
}

#[test]
fn a_woken_call_that_leaves_two_crowds_asleep_rouses_one() {
    explore(&["wake-up passed on"], || {
        for side in 0..2 {
            play(Some(1), move |rig| {
                let calls = stall(rig, [8, 8], Freed::MessageStolen);
                calls[side][0].cancel();
                assert_meet(&calls[0][7], &calls[1][7]);
            });
        }
    });
}

#[test]
fn nobody_is_roused_beside_a_message() {
    when_full(2, &["listening"], |rig| {
        rig.all(&[TryRecv, TryRecv]);
        let [sending, dropped] = [(); 2].map(|()| rig.tx.try_reserve().unwrap());
        let calls = [Send, Send, Recv, Recv].map(|op| Polled::pending(rig, op));
        assert!(sending.send(Message::fresh()).is_ok());
        drop(dropped);
        assert_eq!(calls.each_ref().map(Polled::is_woken), [true, false, true, false]);
    });
}

#[test]
fn a_receiver_that_parks_at_any_step_of_a_permits_drop_gets_past_a_neglected_send() {
    explore(&["reminder"], || {
        Stop::each(|stop| {
            play(Some(1), move |rig| {
                let (permit, [dropper]) = (rig.tx.clone().try_reserve_owned().unwrap(), cast(rig));
                let [_neglected, send] = Polled::several(rig, Send);
                stop.apply(dropper.begin_with(move |_| (drop(permit), Empty).1));
                let receive = Polled::pending(rig, Recv);
                assert_eq!(receive.run(), None);
                dropper.finish();
                assert_meet(&send, &receive);
            });
        });
    });
}

#[test]
fn a_receiver_that_leaves_before_reminding_has_another_do_it() {
    when_full(1, &["reminder"], |rig| {
        // The first send has the permit's wake-up, and the next any reminder of the one that leaves.
        let [sends, receives] = stall(rig, [3, 2], Freed::PermitDropped);
        assert_eq!(receives[0].poll(), None);
        receives[0].cancel();
        assert_meet(&sends[2], &receives[1]);
    });
}
