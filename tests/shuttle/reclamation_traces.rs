//! The faults of Yang and Mellor-Crummey's reclamation, each as the nearest hazard of the segment
//! tree: a pin takes the place of a hazard pointer, and any thread that of the cleaner.

use crate::actor::{cast, script};
use crate::model::Outcome::*;
use crate::model::execution::noted;
use crate::model::message::{Message, live_segments};
use crate::model::rig::Op::{TryRecv, TrySend};
use crate::model::rig::Rig;
use crate::model::site::Kind::*;
use crate::model::{heap, thread};
use crate::scheduler;

/// Passes enough messages to retire, reuse and free whatever nobody keeps.
fn churn(rig: &Rig) {
    (0..16).for_each(|_| rig.all(&[TrySend, TryRecv]));
}

#[test]
fn a_segment_retired_before_a_late_sender_pins_it_is_not_touched() {
    script(&["slot found sealed", "segment reused"], |rig| {
        let [sender] = cast(rig);
        sender.begin(TrySend).run_to(Update, "enter");
        churn(rig);
        assert_eq!(sender.finish(), Sent(0));
        assert_eq!(rig.call(TryRecv), Received(0));
    });
}

#[test]
fn a_pin_protects_a_node_before_its_address_is_read() {
    // Segment 2 hangs below two branches.
    for depth in 0..3 {
        script(&["branch retired", "segment reused"], move |rig| {
            let [sender] = cast(rig);
            (0..3).for_each(|_| rig.all(&[TrySend, TryRecv]));
            sender.begin(TrySend);
            (0..=depth).for_each(|_| _ = sender.run_to(Load, "enter"));
            churn(rig);
            assert_eq!(sender.finish(), Sent(3));
            assert_eq!(rig.call(TryRecv), Received(3));
        });
    }
}

#[test]
fn a_helper_that_pins_after_the_request_has_ended_finds_the_segment_gone() {
    script(&["slow dequeue"], |rig| {
        let [stalled, helper, owner] = cast(rig);
        rig.all(&[TrySend, TryRecv]);
        stalled.begin(TrySend).run_to_cell();
        rig.all(&[TrySend, TrySend]);
        // The owner fails at cell 2, the helper draws cell 3, and the owner announces cell 4.
        owner.begin(TryRecv).run_to(Load, "help");
        helper.begin(TryRecv).run_to_head_ticket().step();
        owner.run_to(Cas, "help").step();
        helper.run_to(Load, "help").run_to(Update, "enter");
        assert_eq!(owner.finish(), Received(3));
        for _ in 0..16 {
            rig.call(TrySend);
            owner.call(TryRecv);
        }
        let sealed = noted("slot found sealed");
        assert_eq!(helper.finish(), Received(2));
        assert!(noted("slot found sealed") > sealed, "script: the segment was still there");
    });
}

#[test]
fn a_helpers_own_cell_stays_while_its_pin_is_elsewhere() {
    script(&["dequeue helped", "segment reused"], |rig| {
        let [stalled, helper, owner] = cast(rig);
        rig.all(&[TrySend, TryRecv]);
        stalled.begin(TrySend).run_to_cell();
        rig.all(&[TrySend, TrySend]);
        owner.begin(TryRecv).run_to(Load, "help");
        // The helper draws cell 3, and moves its pin on to claim cell 4 for the owner.
        helper.begin(TryRecv).run_to(Cas, "help").run_to(Cas, "help").step();
        assert_eq!(owner.finish(), Received(3));
        assert_eq!(stalled.finish(), Sent(1));
        churn(rig);
        assert_eq!(helper.finish(), Received(2));
    });
}

#[test]
fn a_thread_that_only_received_for_long_can_send_again() {
    script(&["branch retired", "segment reused"], |rig| {
        let [consumer] = cast(rig);
        rig.all(&[TrySend, TryRecv]);
        consumer.call(TrySend);
        for id in 1..20 {
            rig.call(TrySend);
            assert_eq!(consumer.call(TryRecv), Received(id));
        }
        assert_eq!(consumer.call(TrySend), Sent(21));
        assert_eq!([rig.call(TryRecv), rig.call(TryRecv)], [Received(20), Received(21)]);
    });
}

#[test]
fn reclamation_goes_on_past_a_pinned_segment_and_a_half_retired_one() {
    script(&["branch retired"], |rig| {
        let [idle, retiring] = cast(rig);
        idle.call(TrySend);
        rig.all(&[TryRecv, TrySend, TrySend, TrySend]);
        retiring.call(TryRecv);
        retiring.call(TryRecv);
        retiring.begin(TryRecv).run_to(Update, "finish").run_to(Update, "settle");

        churn(rig);
        let segments = live_segments();
        (0..4).for_each(|_| churn(rig));
        assert!(live_segments() <= segments, "segments pile up");
        assert_eq!(retiring.finish(), Received(3));
    });
}

#[test]
fn empty_polls_leave_the_next_send_its_cell() {
    script(&[], |rig| {
        let [sender] = cast(rig);
        assert_eq!(sender.call(TrySend), Sent(0));
        assert_eq!(rig.call(TryRecv), Received(0));
        (0..20).for_each(|_| assert_eq!(rig.call(TryRecv), Empty));
        assert_eq!(sender.call(TrySend), Sent(1));
        assert_eq!(rig.call(TryRecv), Received(1));
        assert_eq!(noted("cell given up"), 0, "an empty poll used up a cell");
    });
}

#[test]
fn a_send_steps_over_segments_that_were_retired_ahead_of_the_tail() {
    script(&["slot found sealed"], |rig| {
        let receivers: [_; 6] = cast(rig);
        rig.call(TrySend);
        receivers.iter().for_each(|it| _ = it.begin(TryRecv).run_to_head_ticket());
        assert_eq!(receivers[0].finish(), Received(0));
        receivers[1..].iter().for_each(|it| assert_eq!(it.finish(), Empty));
        // Cells 2 and 3 are reported once their receivers move on, here to cells 7 and 8.
        let [sender] = cast(rig);
        sender.begin(TrySend).run_to(Update, "enter");
        for receiver in &receivers[1..3] {
            rig.call(TrySend);
            assert!(matches!(receiver.call(TryRecv), Received(_)));
        }
        assert_eq!(sender.finish(), Sent(1));
        assert_eq!(rig.call(TryRecv), Received(1));
    });
}

#[test]
fn a_thread_that_never_makes_a_segment_frees_the_backlog() {
    script(&["branch retired"], |rig| {
        // Unrecorded, as the history would add blocks of its own.
        let blocks = heap::live(|_| true);
        for _ in 0..128 {
            rig.tx.try_send(Message::fresh()).unwrap();
            thread::take_steps();
        }
        let consumer = rig.spawn(|rig| {
            for id in 0..128 {
                assert_eq!(rig.rx.try_recv().unwrap().id(), id);
                thread::take_steps();
            }
        });
        scheduler::resume(consumer.number);
        consumer.join();
        // The last segment and a spare.
        assert!(live_segments() <= 2, "segments pile up");
        // Also its 7 ancestors, a spare branch, the roots, and the consumer's record.
        assert!(heap::live(|_| true) <= blocks + 12, "branches pile up");
    });
}

#[test]
fn segments_of_slow_sends_are_reused_without_their_parcels() {
    script(&["segment reused"], |rig| {
        let [sender] = cast(rig);
        // Each send gives up one cell and puts a parcel in the next.
        for id in 0..12 {
            assert_eq!(sender.publish_send(rig).finish(), Sent(id));
            assert_eq!(rig.call(TryRecv), Received(id));
        }
        assert!(live_segments() <= 2, "segments pile up");
    });
}

#[test]
fn the_segments_of_exited_threads_are_freed() {
    script(&["vacant record tidied"], |rig| {
        let senders: [_; 5] = cast(rig);
        for sender in &senders {
            sender.call(TrySend);
            rig.all(&[TrySend, TryRecv, TryRecv]);
        }
        drop(senders);
        churn(rig);
        assert!(live_segments() <= 2, "segments pile up");
    });
}
