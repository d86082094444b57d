//! Schedules on which a wake-up goes to a call that is never polled, and others sleep behind it.

use crate::actor::{Stop, cast, play, when_full};
use crate::crowd::Crowd;
use crate::model::Outcome::{Empty, Full, Received};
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

/// Has `look` find nothing beside an item whose wake-up has gone to a call that is never polled.
fn assert_reminds(op: Op, look: impl Fn(&Rig) + std::marker::Send + Sync + 'static) {
    explore(&["reminder"], || {
        play(Some(1), move |rig| {
            let crowd = Crowd::new(rig, op);
            use_a_wake_up(&crowd);
            let asleep = overlook::<2>(&crowd);
            look(rig);
            assert!(asleep.run().is_some(), "a waiter was left asleep");
        });
    });
}

#[test]
fn a_try_that_finds_nothing_reminds_the_other_side() {
    for op in [TryRecv, TryRecvMany(2)] {
        assert_reminds(Send, move |rig| assert_eq!(rig.call(op), Empty));
    }
    for op in [TrySend, TrySendMany(2), TryReserveAndSend] {
        assert_reminds(Recv, move |rig| assert_eq!(rig.call(op), Full));
    }
}

#[test]
fn a_gauge_that_finds_nothing_reminds_the_other_side() {
    assert_reminds(Send, |rig| assert_eq!(rig.rx.len(), 0));
    assert_reminds(Send, |rig| assert!(rig.rx.is_empty()));
    assert_reminds(Recv, |rig| assert_eq!(rig.tx.len(), 1));
    assert_reminds(Recv, |rig| assert!(rig.tx.is_full()));
}

#[test]
fn a_try_in_turn_that_finds_nothing_reminds_the_other_side() {
    when_full(1, &["reminder"], |rig| {
        let crowd = Crowd::new(rig, Send);
        let [claimant] = crowd.park();
        crowd.rob(&claimant);
        crowd.feed();
        let permit = rig.tx.try_reserve().unwrap();
        let [_neglected, asleep] = Polled::several(rig, Recv);
        assert!(permit.send(Message::fresh()).is_ok() && !asleep.is_woken());
        assert!(!rig.tx.channel.may_send_in_turn());
        assert!(asleep.run().is_some(), "a receive was left asleep");
    });
}

#[test]
fn a_few_looks_reach_past_many_neglected_calls() {
    in_both_directions(&["reminder"], |rig, crowd, _| {
        use_a_wake_up(crowd);
        let last = overlook::<24>(crowd);
        rig.rx.len();
        assert_eq!(count_woken(&crowd.pending()), 2, "one look woke nobody, or a crowd");
        (0..9).for_each(|_| _ = rig.rx.len());
        assert!(last.run().is_some(), "the last call was left asleep");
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
fn a_call_does_not_wake_itself_for_others_that_have_nothing() {
    when_full(1, &["listening"], |rig| {
        rig.call(TryRecv);
        let _permit = rig.tx.try_reserve().unwrap();
        let calls = [Send, Recv, Send, Recv].map(|op| Polled::pending(rig, op));
        assert_eq!(count_woken(&calls), 0, "an idle channel uses the processor");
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
fn a_call_that_leaves_after_one_look_reminds_the_other_side() {
    assert_reminds(Send, |rig| assert_eq!(rig.call(CancelledRecv), Empty));
    assert_reminds(Recv, |rig| assert_eq!(rig.call(CancelledSend), Full));
}

/// How one side comes to have an item while both sleep.
#[derive(Clone, Copy)]
enum Change {
    PermitDropped,
    MessageSent,
    MessageStolen,
    /// Before its sender has woken anybody.
    MessageStolenAtOnce,
}

/// Parks both sides on a slot that a permit holds, and ends that permit. Returns the sends and the receives.
fn stall(rig: &Rig, counts: [usize; 2], change: Change) -> [Vec<Polled>; 2] {
    [Recv, Send].into_iter().for_each(|op| use_a_wake_up(&Crowd::new(rig, op)));
    rig.call(TryRecv);
    let permit = rig.tx.clone().try_reserve_owned().unwrap();
    let park = |op, count| Vec::from_iter((0..count).map(|_| Polled::pending(rig, op)));
    let calls = [park(Send, counts[0]), park(Recv, counts[1])];
    match change {
        Change::PermitDropped => drop(permit),
        Change::MessageSent => assert!(permit.send(Message::fresh()).is_ok()),
        Change::MessageStolen => {
            assert!(permit.send(Message::fresh()).is_ok());
            assert!(matches!(rig.call(TryRecv), Received(_)));
        }
        Change::MessageStolenAtOnce => {
            let [sender] = cast(rig);
            sender.begin_with(move |_| (permit.send(Message::fresh()), Empty).1).run_to_waking();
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
    let changes = [Change::PermitDropped, Change::MessageStolen, Change::MessageStolenAtOnce];
    explore(&["reminder"], || {
        for counts in (2..=5).flat_map(|sends| (1..=5).map(move |receives| [sends, receives])) {
            let is_small = counts[0].min(counts[1]) <= SEATS;
            for &change in if is_small { &changes } else { &changes[..1] } {
                play(Some(1), move |rig| {
                    let [sends, receives] = stall(rig, counts, change);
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
                let calls = stall(rig, counts, Change::PermitDropped);
                assert_eq!(calls.map(|side| count_woken(&side)), woken);
            });
        }
    });
}

#[test]
fn a_send_or_a_receive_rouses_only_a_few_of_two_crowds() {
    when_full(1, &["reminder"], |rig| {
        let calls = stall(rig, [8, 8], Change::MessageSent);
        let woken = || calls.each_ref().map(|side| count_woken(side));
        assert_eq!(woken(), [1, 1]);
        rig.call(TryRecv);
        assert_eq!(woken(), [2 + SEATS, 1 + SEATS]);
    });
}

#[test]
fn a_woken_call_that_leaves_its_item_between_two_crowds_rouses_one() {
    explore(&["wake-up passed on"], || {
        for (side, change) in [(0, Change::MessageStolen), (1, Change::MessageSent)] {
            play(Some(1), move |rig| {
                let calls = stall(rig, [12, 12], change);
                calls[side][0].cancel();
                // Beside a message, only one more sender is roused.
                let (favoured, other) = (&calls[side][11], &calls[1 - side][[11, 1][side]]);
                assert_eq!(other.run(), None);
                assert!(favoured.run().is_some(), "both sides sleep beside an item");
            });
        }
    });
}

#[test]
fn a_slot_and_a_message_that_come_at_once_get_past_a_neglected_call_on_each_side() {
    explore(&["listening"], || {
        Stop::each(|stop| {
            play(Some(2), move |rig| {
                let [sending, dropped] =
                    [(); 2].map(|()| rig.tx.clone().try_reserve_owned().unwrap());
                let [_, send, _, receive] =
                    &[Send, Send, Recv, Recv].map(|op| Polled::pending(rig, op));
                let [sender] = cast(rig);
                stop.apply(sender.begin_with(move |_| (sending.send(Message::fresh()), Empty).1));
                drop(dropped);
                sender.finish();
                assert!(
                    send.is_woken() || receive.is_woken(),
                    "both sides sleep beside their items"
                );
            });
        });
    });
}

#[test]
fn a_slot_that_is_too_little_for_a_reservation_does_not_keep_it_from_reminding() {
    when_full(2, &["reminder"], |rig| {
        rig.all(&[TryRecv, TryRecv]);
        let permit = rig.tx.try_reserve().unwrap();
        let [reservation, _, receive] =
            &[ReserveMany(2), Recv, Recv].map(|op| Polled::pending(rig, op));
        assert!(permit.send(Message::fresh()).is_ok());
        assert_eq!(reservation.run(), None);
        assert!(receive.run().is_some(), "both sides sleep beside a message");
    });
}

#[test]
fn a_message_gets_past_neglected_receives_while_senders_sleep() {
    explore(&["reminder"], || {
        for counts in (1..=5).flat_map(|sends| (2..=5).map(move |receives| [sends, receives])) {
            play(Some(1), move |rig| {
                let [sends, receives] = stall(rig, counts, Change::MessageSent);
                assert_eq!(sends[0].run(), None);
                let receive = receives.last().unwrap();
                assert!(receive.run().is_some(), "both sides sleep beside a message");
            });
        }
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
        let [sends, receives] = stall(rig, [40, SEATS + 2], Change::MessageStolenAtOnce);
        let (asleep, woken) = receives.split_last().unwrap();
        assert!(!asleep.is_woken(), "script: every receiver was woken");
        woken.iter().for_each(|receive| assert_eq!(receive.poll(), None));
        woken.iter().for_each(Polled::cancel);
        assert_meet(sends.last().unwrap(), asleep);
    });
}

#[test]
fn a_crowd_that_reminds_in_one_round_wakes_no_more_than_one_call_would() {
    in_both_directions(&["reminder"], |rig, crowd, opposite| {
        use_a_wake_up(crowd);
        let asleep = overlook::<{ SEATS + 2 }>(crowd);
        let _reminding = Polled::several::<12>(rig, opposite);
        assert!(!asleep.is_woken(), "a round of reminders woke the whole line");
    });
}
