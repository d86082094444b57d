//! A bounded channel's slots, as sends, batches, permits and forced sends take them.
//!
//! When a script ends, its history is checked, and the channel must have all its room again.

use crate::actor::{Stop, cast, play};
use crate::model::Outcome::{self, *};
use crate::model::execution::explore;
use crate::model::message::Message;
use crate::model::rig::Op::{Close, *};
use crate::model::rig::Rig;
use crate::model::site::Kind::*;
use crate::model::thread;

pub fn script(capacity: usize, reaches: &[&str], script: fn(&Rig)) {
    explore(reaches, || play(Some(capacity), script));
}

/// The storage adds one, to release the cell.
#[test]
fn a_message_takes_five_atomic_updates_and_its_only_cas_is_on_its_own_cell() {
    script(2, &[], |rig| {
        for _ in 0..2 {
            let mut steps = thread::trace(|| rig.all(&[TrySend, TryRecv]));
            steps.retain(|it| matches!(it.kind, Update | Cas) && !it.is_in_storage());
            assert_eq!(steps.len(), 5);
            assert!(steps.iter().all(|it| it.kind == Update || it.changes_cell()));
            rig.all(&[TrySendMany(3), TrySend, TryRecvMany(2), CancelledReserve]);
        }
    });
}

#[test]
fn senders_read_the_count_of_freed_slots_only_once_they_have_used_those_that_they_knew_of() {
    script(3, &[], |rig| {
        let looks = [(); 7].map(|()| {
            let steps = thread::trace(|| rig.all(&[TrySend, TryRecv]));
            steps.iter().any(|it| it.is(Load, "settle") || it.is(Load, "learn_vacant"))
        });
        assert_eq!(looks, [false, false, false, true, false, false, true]);
    });
}

#[test]
fn a_send_keeps_its_slot_when_it_loses_its_cell() {
    explore(&["slow enqueue"], || {
        for op in [TrySend, TrySendMany(1), ForceSend] {
            play(Some(1), move |rig| {
                let [sender] = cast(rig);
                sender.begin(op).run_to_cell();
                assert_eq!([rig.call(TryRecv), rig.call(TrySend)], [Empty, Full]);
                assert_eq!([sender.finish(), rig.call(TrySend)], [Sent(0), Full]);
                assert_eq!(rig.call(TryRecv), Received(0));
            });
        }
    });
}

/// If a send lost its slot with its cell, each could take the slot from the other, and both be refused.
#[test]
fn of_two_sends_that_are_polled_once_and_pause_in_turn_one_passes() {
    script(1, &["cell given up"], |rig| {
        let senders: [_; 2] = cast(rig);
        senders.iter().for_each(|it| _ = it.begin(CancelledSend));
        let mut received = 0;
        while senders.iter().any(|it| it.is_busy()) {
            for sender in &senders {
                sender.run_at_most_to(|site| site.is(Plain, "put"));
                received += usize::from(rig.call(CancelledRecv) != Empty);
            }
        }
        assert_eq!(senders.each_ref().map(|it| it.finish()), [Sent(0), Full]);
        assert_eq!(received, 1);
    });
}

#[test]
fn receives_that_overshoot_the_tail_free_no_more_slots_than_there_are() {
    script(1, &["cell given up"], |rig| {
        let receivers: [_; 3] = cast(rig);
        rig.call(TrySend);
        receivers.iter().for_each(|it| _ = it.begin(TryRecv).run_to_head_ticket());
        receivers.iter().for_each(|it| _ = it.finish());
        assert_eq!(rig.tx.free_slots(), Some(1));
        assert_eq!([rig.call(TrySendMany(2)), rig.call(TrySend)], [Full, Full]);
        assert_eq!(rig.drain(), 1);
    });
}

#[test]
fn a_batch_that_loses_cells_is_not_refused_while_there_is_room() {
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

#[test]
fn a_batch_that_loses_race_after_race_is_not_refused_while_there_is_room() {
    script(4, &[], |rig| {
        let [sender] = cast(rig);
        sender.begin(TrySendMany(2));
        for _ in 0..3 {
            sender.run_at_most_to(|site| site.is(Cas, "claim"));
            rig.all(&[TrySend, TryRecv]);
        }
        assert_eq!(sender.finish(), Sent(1));
    });
}

#[test]
fn each_call_meets_the_race_for_the_last_slot_at_every_step() {
    let sends = [SendOnce, TrySendMany(3), TryReserveAndSend, CancelledReserve];
    explore(&["overdrawn"], || {
        for op in sends.into_iter().chain([TryRecv, TryRecvMany(3), Close]) {
            for other in [TrySendMany(2), TryReserveAndSend] {
                Stop::each(|stop| {
                    play(Some(3), move |rig| {
                        let [actor] = cast(rig);
                        rig.all(&[TrySend, TrySend, TryRecv]);
                        stop.apply(actor.begin(op));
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
fn a_permit_that_is_used_after_a_close_gives_its_slot_back() {
    script(1, &[], |rig| {
        let permit = rig.tx.try_reserve().unwrap();
        rig.call(Close);
        assert!(permit.send(Message::fresh()).is_err());
        assert_eq!(rig.tx.free_slots(), Some(1));
    });
}

#[test]
fn a_send_that_finds_no_slot_and_then_a_close_reports_the_close() {
    script(1, &["overdrawn"], |rig| {
        let [sender] = cast(rig);
        rig.call(TrySend);
        sender.begin(SendOnce).run_to(Load, "take");
        rig.call(Close);
        assert_eq!(sender.finish(), SendClosed);
    });
}

#[test]
fn forced_sends_do_not_fill_the_slots_of_a_reservation_or_a_batch_under_way() {
    type Call = fn(&Rig) -> Outcome;
    let calls: [Call; 2] = [|rig| rig.call(TrySendMany(4)), |rig| use_permits(rig, 4)];
    explore(&[], || {
        for call in calls {
            Stop::each(|stop| {
                play(Some(4), move |rig| {
                    let [actor] = cast(rig);
                    rig.history.abandon();
                    stop.apply(actor.begin_with(call));
                    rig.all(&[ForceSend; 5]);
                    actor.finish();
                    assert!(matches!(rig.rx.len(), 4 | 5), "{} are queued", rig.rx.len());
                });
            });
        }
    });
}

#[test]
fn forced_sends_do_not_fill_the_slot_of_a_permit_that_is_being_made() {
    script(2, &[], |rig| {
        let [reserver] = cast(rig);
        reserver.begin(TryReserveAndSend).run_to(Update, "draw").step();
        rig.all(&[ForceSend; 3]);
        assert_eq!((reserver.finish(), rig.rx.len()), (PermitSent(3), 2));
    });
}

#[test]
fn a_channel_that_is_forced_over_its_capacity_counts_every_message() {
    script(1, &[], |rig| {
        let [sender] = cast(rig);
        sender.begin(TrySend).run_to(Update, "draw_tail");
        rig.call(ForceSend);
        assert_eq!((sender.finish(), rig.rx.len()), (Sent(0), 2));
        assert_eq!([rig.call(TryRecv), rig.call(TrySend)], [Received(1), Full]);
    });
}

fn use_permits(rig: &Rig, count: usize) -> Outcome {
    let Ok(permits) = rig.tx.try_reserve_many(count) else { return Full };
    permits.for_each(|permit| permit.send(Message::fresh()).unwrap());
    Reserved
}

#[test]
fn a_forced_send_counts_a_permit_that_is_used_meanwhile_once() {
    explore(&[], || {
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
fn reservations_that_have_ended_in_any_way_leave_forced_sends_all_the_room() {
    script(2, &["overdrawn"], |rig| {
        let [reserver] = cast(rig);
        reserver.begin_with(|rig| use_permits(rig, 2)).run_to(Cas, "claim");
        rig.call(TrySend);
        assert_eq!(reserver.finish(), Full);
        assert_eq!(
            [rig.call(TryReserveAndSend), rig.call(TryReserveAndSend)],
            [PermitSent(1), Full]
        );
        rig.all(&[TryRecv, TryRecv, TrySendMany(2), TryRecv, TryRecv, CancelledReserve]);
        rig.all(&[ForceSend, ForceSend]);
        assert_eq!(rig.drain(), 2);
    });
}
