//! A bounded channel's slots: while they are fused with tickets, once they are counted apart, and in the
//! switch between the two.
//!
//! When a script ends, its history is checked, and the channel must have all its room again.

use crate::actor::{Stop, cast, play};
use crate::model::Outcome::{self, *};
use crate::model::execution::{explore, noted};
use crate::model::message::Message;
use crate::model::polled::Polled;
use crate::model::rig::Op::{Close, *};
use crate::model::rig::Rig;
use crate::model::site::Kind::*;
use crate::model::{channel, thread};

const SWITCH: &str = "slots counted apart";

fn script(capacity: usize, reaches: &[&str], script: fn(&Rig)) {
    explore(reaches, || play(Some(capacity), script));
}

/// The storage adds one, to release the cell.
#[test]
fn a_message_takes_three_atomic_updates_until_the_switch_and_five_after_it() {
    script(2, &[SWITCH], |rig| {
        let updates = || {
            let steps = thread::trace(|| rig.all(&[TrySend, TryRecv]));
            steps.iter().filter(|it| matches!(it.kind, Update | Cas) && !it.is_in_storage()).count()
        };
        assert_eq!(updates(), 3);
        rig.all(&[TrySendMany(3), TrySend, TryRecvMany(2), TryRecv]);
        assert_eq!(updates(), 3);
        rig.call(CancelledReserve);
        assert_eq!(updates(), 5);
    });
}

#[test]
fn a_send_that_loses_its_slot_takes_another() {
    script(1, &["slot lost"], |rig| {
        let [sender] = cast(rig);
        sender.begin(TrySend).run_to_cell();
        assert_eq!([rig.call(TrySend), rig.call(TryRecv)], [Full, Empty]);
        assert_eq!([rig.call(TrySend), rig.call(TryRecv)], [Sent(2), Received(2)]);
        assert_eq!([sender.finish(), rig.call(TrySend)], [Sent(0), Full]);
        assert_eq!(noted(SWITCH), 0, "one loss ended the fusing");
    });
}

#[test]
fn a_send_that_loses_its_slot_is_refused_if_there_is_no_other() {
    explore(&["slot lost"], || {
        for (op, rival) in [(TrySend, TrySend), (TrySendMany(2), TrySend), (TrySend, ForceSend)] {
            play(Some(1), move |rig| {
                let [sender] = cast(rig);
                sender.begin(op).run_to_cell();
                rig.all(&[TryRecv, rival]);
                assert_eq!(sender.finish(), Full);
            });
        }
    });
}

#[test]
fn a_send_keeps_a_slot_that_is_counted_apart() {
    script(1, &["slow enqueue"], |rig| {
        let [sender] = cast(rig);
        rig.call(CancelledReserve);
        sender.begin(TrySend).run_to_cell();
        assert_eq!([rig.call(TryRecv), rig.call(TrySend)], [Empty, Full]);
        assert_eq!(sender.finish(), Sent(0));
    });
}

#[test]
fn a_send_is_not_refused_for_its_own_cell_that_a_stopped_helper_gave_up() {
    explore(&["slow dequeue"], || {
        for op in [TrySend, TrySendMany(1)] {
            play(Some(1), move |rig| {
                let [first, second, receiver] = cast(rig);
                first.begin(TrySend).run_to_cell();
                receiver.begin(TryRecv).run_to(Load, "help");
                second.begin(op).run_to_cell();
                assert_eq!(first.finish(), Full);
                receiver.run_to(Cas, "pass");
                assert_eq!(second.finish(), Sent(1));
                let retired = noted("small segment retired");
                assert_eq!(receiver.finish(), Received(1));
                assert_eq!(noted("small segment retired"), retired + 1, "the cell kept a share");
            });
        }
    });
}

#[test]
fn receives_that_overshoot_the_tail_free_no_more_slots_than_there_are() {
    explore(&["cell given up"], || {
        for switch in [&[][..], &[CancelledReserve]] {
            play(Some(1), move |rig| {
                let receivers: [_; 3] = cast(rig);
                rig.call(TrySend);
                receivers.iter().for_each(|it| _ = it.begin(TryRecv).run_to_head_ticket());
                receivers.iter().for_each(|it| _ = it.finish());
                rig.all(switch);
                assert_eq!(rig.tx.free_slots(), Some(1));
                assert_eq!([rig.call(TrySendMany(2)), rig.call(TrySend)], [Full, Full]);
                assert_eq!(rig.drain(), 1);
            });
        }
    });
}

#[test]
fn a_count_of_freed_slots_from_before_the_switch_leaves_out_an_overshoot() {
    script(1, &[SWITCH], |rig| {
        let [sender, receivers @ ..]: [_; 4] = cast(rig);
        rig.call(TrySend);
        receivers.iter().for_each(|it| _ = it.begin(TryRecv).run_to_head_ticket());
        receivers.iter().for_each(|it| _ = it.finish());
        sender.begin(TrySend).run_to(Cas, "admit");
        let permit = rig.tx.try_reserve().unwrap();
        assert!(rig.tx.try_reserve().is_err(), "two permits share a slot");
        drop(permit);
    });
}

#[test]
fn a_batch_that_lost_slots_is_not_refused_while_there_is_room() {
    script(2, &["cell given up"], |rig| {
        let [sender, receiver] = cast(rig);
        sender.begin(TrySendMany(2)).run_to_cell();
        receiver.begin(TryRecv).run_to(Update, "lease");
        assert_eq!(sender.finish(), Sent(1));
    });
    script(1, &["cell given up"], |rig| {
        let [sender] = cast(rig);
        sender.begin(TrySendMany(2)).run_to_cell();
        assert_eq!(rig.call(TryRecv), Empty);
        assert_eq!((sender.finish(), rig.drain()), (Full, 1));
    });
}

/// No receive wakes a sender for the slot of a cell without a message, since its send is sure to want it.
#[test]
fn no_sender_sleeps_beside_a_slot_that_a_send_has_lost() {
    explore(&["slot lost", "cell given up"], || {
        for (capacity, op) in [(2, TrySend), (3, TrySendMany(2))] {
            for meanwhile in [&[][..], &[TrySend], &[CancelledReserve], &[Close]] {
                play(Some(capacity), move |rig| {
                    let [sender] = cast(rig);
                    sender.begin(op).run_to_cell();
                    let Sent(last) = rig.call(TrySend) else { panic!("there was room") };
                    let waiters = [(); 3].map(|()| Polled::pending(rig, Send));
                    assert_eq!(rig.call(TryRecv), Received(last));
                    rig.all(meanwhile);
                    sender.finish();
                    waiters.iter().for_each(|waiter| _ = waiter.run());
                    let must_wait = rig.tx.is_full() && !rig.tx.is_closed();
                    let are_over = waiters.iter().all(Polled::is_over);
                    assert!(must_wait || are_over, "a sender sleeps beside a free slot");
                });
            }
        }
    });
}

#[test]
fn the_switch_meets_each_call_at_every_step_of_either() {
    let calls = [TrySend, TrySendMany(3), TryRecv, TryRecvMany(3), CancelledReserve, Close];
    explore(&[SWITCH], || {
        for op in calls {
            for (stopped, other) in [(op, TryReserveAndSend), (TryReserveAndSend, op)] {
                Stop::each(|stop| {
                    play(Some(3), move |rig| {
                        let [actor] = cast(rig);
                        rig.all(&[TrySend, TrySend, TryRecv]);
                        stop.apply(actor.begin(stopped));
                        rig.all(&[other, TrySend, TrySend, TryRecv, TrySend]);
                    });
                });
            }
        }
    });
}

#[test]
fn a_send_that_is_refused_by_a_close_gives_its_slot_back() {
    explore(&["enqueue withdrawn"], || {
        for op in [TrySend, TrySendMany(2), TryReserveAndSend, ForceSend] {
            for loses_its_cell in [false, true] {
                play(Some(2), move |rig| {
                    let [sender] = cast(rig);
                    rig.call(CancelledReserve);
                    sender.begin(op).run_to(Update, "draw_tail");
                    if loses_its_cell {
                        sender.run_to_cell();
                        assert_eq!(rig.call(TryRecv), Empty);
                    }
                    rig.call(Close);
                    assert_eq!((sender.finish(), rig.tx.free_slots()), (SendClosed, Some(2)));
                });
            }
        }
    });
}

#[test]
fn forced_sends_do_not_fill_the_slots_of_a_reservation_or_a_batch_under_way() {
    explore(&[SWITCH], || {
        for setup in [&[][..], &[CancelledReserve]] {
            for is_batch in [false, true] {
                Stop::each(|stop| {
                    play(Some(4), move |rig| {
                        let [actor] = cast(rig);
                        rig.all(setup);
                        rig.history.abandon();
                        stop.apply(actor.begin_with(move |rig| match is_batch {
                            true => rig.call(TrySendMany(4)),
                            false => use_permits(rig, 4),
                        }));
                        rig.all(&[ForceSend; 5]);
                        actor.finish();
                        assert!(matches!(rig.rx.len(), 4 | 5), "{} are queued", rig.rx.len());
                    });
                });
            }
        }
    });
}

fn use_permits(rig: &Rig, count: usize) -> Outcome {
    let Ok(permits) = rig.tx.try_reserve_many(count) else { return Full };
    permits.for_each(|permit| permit.send(Message::fresh()).unwrap());
    Reserved
}

#[test]
fn a_forced_send_counts_a_permit_that_is_used_meanwhile_once() {
    explore(&[SWITCH], || {
        for queued in [0, 1] {
            Stop::each(|stop| {
                play(Some(2), move |rig| {
                    let [sender] = cast(rig);
                    rig.history.abandon();
                    rig.all(&vec![TrySend; queued]);
                    let permit = rig.tx.try_reserve().unwrap();
                    stop.apply(sender.begin(ForceSend));
                    permit.send(Message::fresh()).unwrap();
                    sender.finish();
                    assert_eq!(rig.rx.len(), 2);
                });
            });
        }
    });
}

#[test]
fn a_reservation_that_loses_a_race_leaves_forced_sends_all_the_room() {
    script(2, &[SWITCH], |rig| {
        let [reserver] = cast(rig);
        reserver.begin(TryReserveAndSend).run_to(Cas, "take_apart");
        rig.call(TrySend);
        assert_eq!(reserver.finish(), PermitSent(1));
        rig.all(&[TryRecv, TryRecv, TrySendMany(2), TryRecv, TryRecv, CancelledReserve]);
        rig.all(&[ForceSend, ForceSend]);
        assert_eq!(rig.drain(), 2);
    });
}

#[test]
fn traffic_does_not_wrap_the_count_of_a_vast_capacity() {
    explore(&[SWITCH], || {
        play(Some(1), |_| {
            let (tx, rx) = channel::bounded(usize::MAX);
            let _all_but_one = [(); 2].map(|()| tx.try_reserve_many(usize::MAX / 2).unwrap());
            for _ in 0..4 {
                assert!(tx.try_send(Message::fresh()).is_ok(), "a slot was lost");
                assert!(tx.try_send(Message::fresh()).is_err(), "the capacity was exceeded");
                rx.try_recv().unwrap();
            }
        });
    });
}
