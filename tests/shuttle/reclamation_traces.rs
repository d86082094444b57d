//! The faults of Yang and Mellor-Crummey's reclamation, each as the nearest hazard of the storage: a
//! share or a pin takes the place of a hazard pointer, and any thread that of the cleaner.

use crate::actor::{Actor, Stop, cast, play, play_on, script};
use crate::model::Outcome::{self, *};
use crate::model::execution::{explore, noted};
use crate::model::message::{Message, live_segments};
use crate::model::rig::Op::{self, TryRecv, TrySend};
use crate::model::rig::Rig;
use crate::model::site::Kind::*;
use crate::model::site::Site;
use crate::model::{heap, thread};
use crate::scheduler;

/// Cells to skip, for a scene in a small segment, a tree of height 1 and one of height 2.
const STARTS: [usize; 3] = [1, 6, 14];

/// The first segment, the two small ones, a spare, and one in a tree that the ends have yet to leave.
const SEGMENTS_AT_REST: usize = 5;

/// Pins the segment at the head.
fn look(rig: &Rig) -> Outcome {
    if rig.rx.is_empty() { Empty } else { Full }
}

/// Passes enough messages to retire, reuse and free whatever nobody keeps.
fn churn(rig: &Rig) {
    rig.drain();
    rig.skip_cells(7);
    (0..4).for_each(|_| rig.skip_cells(1));
}

/// Asserts that the storage has lost no share and no pin: a short backlog comes back to the two small
/// segments, and so neither allocates nor retires a tree.
fn assert_all_is_reclaimed(rig: &Rig) {
    rig.drain();
    (0..8).for_each(|_| rig.skip_cells(3));
    let before = (heap::calls(), noted("segment retired"));
    (0..2).for_each(|_| rig.skip_cells(3));
    assert_eq!((heap::calls(), noted("segment retired")), before, "a small segment is still kept");
    assert!(live_segments() < SEGMENTS_AT_REST, "segments pile up");
}

/// Stops the first actor at each step after `scene`, while all that it does not keep is reused.
fn reuse_at_every_step(reaches: &[&str], scene: fn(&Rig, &[Actor; 3])) {
    explore(reaches, || {
        for start in STARTS {
            Stop::each(|stop| {
                play(None, move |rig| {
                    rig.skip_cells(start);
                    let actors = cast(rig);
                    scene(rig, &actors);
                    stop.apply(&actors[0]);
                    actors[1..].iter().for_each(|it| _ = it.run_at_most_to(|_| false));
                    // It serves a request of the victim's, if there is one.
                    rig.call(TrySend);
                    churn(rig);
                    drop(actors);
                    assert_all_is_reclaimed(rig);
                });
            });
        }
    });
}

#[test]
fn a_late_sender_keeps_its_segment_and_the_way_to_it() {
    reuse_at_every_step(&["segment reused", "slow enqueue"], |rig, [sender, ..]| {
        rig.call(TrySend);
        sender.begin(TrySend);
    });
}

#[test]
fn a_late_receiver_keeps_its_segment_and_the_way_to_it() {
    reuse_at_every_step(&["branch retired", "tree retired"], |rig, [receiver, ..]| {
        rig.all(&[TrySend; 3]);
        rig.all(&[TryRecv; 2]);
        receiver.begin(TryRecv);
    });
}

#[test]
fn a_small_segment_is_not_reused_while_it_is_reset() {
    reuse_at_every_step(&["small segment retired"], |rig, [receiver, ..]| {
        rig.all(&[TrySend, TrySend, TryRecv]);
        receiver.begin(TryRecv);
    });
}

const LATE_PINS: &[&str] = &["slot found sealed", "root found finished", "range found finished"];

#[test]
fn a_segment_retired_before_a_late_sender_pins_it_is_not_touched() {
    reuse_at_every_step(LATE_PINS, |rig, [sender, ..]| {
        rig.skip_cells(1);
        sender.publish_send(rig).run_to(Cas, "place");
    });
}

#[test]
fn a_pin_protects_a_node_before_its_address_is_read() {
    reuse_at_every_step(LATE_PINS, |rig, [reader, ..]| {
        rig.all(&[TrySend; 2]);
        reader.begin_with(look);
    });
}

#[test]
fn a_helpers_own_cell_stays_while_its_pin_is_elsewhere() {
    reuse_at_every_step(
        &["root found finished", "dequeue helped"],
        |rig, [helper, stalled, owner]| {
            stalled.begin(TrySend).run_to_cell();
            rig.all(&[TrySend; 3]);
            owner.begin(TryRecv).run_to(Load, "help");
            helper.begin(TryRecv).run_to(Load, "help");
        },
    );
}

#[test]
fn a_claimed_value_stays_until_its_owner_collects_it() {
    reuse_at_every_step(&["dequeue helped"], |_, [owner, sender, _]| {
        sender.begin(TrySend).run_to_cell();
        owner.begin(TryRecv).run_to(Load, "help");
        sender.finish();
    });
}

#[test]
fn raising_the_tail_releases_the_cells_that_it_passes() {
    reuse_at_every_step(&["tail raised"], |rig, [raiser, sender, other]| {
        sender.publish_send(rig).run_to_cell();
        [other, raiser].iter().for_each(|it| _ = it.begin(TryRecv).run_to_head_ticket());
        other.step();
        raiser.run_to(Load, "raise_tail_past");
    });
}

#[test]
fn a_batch_releases_the_cells_that_it_could_not_fill() {
    reuse_at_every_step(&["cell given up"], |_, [sender, ..]| {
        sender.begin(Op::TrySendMany(2));
    });
}

#[test]
fn a_batch_releases_every_cell_that_it_takes() {
    reuse_at_every_step(&["branch retired"], |rig, [receiver, ..]| {
        rig.all(&[TrySend; 3]);
        receiver.begin(Op::TryRecvMany(3));
    });
}

#[test]
fn a_helper_that_pins_after_the_request_has_ended_finds_the_segment_gone() {
    script(&["slow dequeue"], |rig| {
        let [stalled, helper, owner] = cast(rig);
        rig.skip_cells(14);
        rig.all(&[TrySend, TryRecv]);
        stalled.begin(TrySend).run_to_cell();
        rig.all(&[TrySend, TrySend]);
        // The owner fails at cell 16, the helper draws cell 17, and the owner announces cell 18.
        owner.begin(TryRecv).run_to(Load, "help");
        helper.begin(TryRecv).run_to_head_ticket().step();
        owner.run_to(Cas, "help").step();
        helper.run_to(Load, "help").run_to(Update, "pin");
        assert_eq!(owner.finish(), Received(17));
        churn(rig);
        assert_eq!(helper.finish(), Received(16));
        assert!(noted("slot found sealed") != 0, "script: the segment was still there");
    });
}

#[test]
fn a_request_releases_the_spent_cells_that_it_passes() {
    reuse_at_every_step(&["slow dequeue"], |rig, [owner, first, second]| {
        first.begin(TrySend).run_to_cell();
        second.begin(TrySend).run_to_cell();
        rig.call(TrySend);
        owner.begin(TryRecv).run_to(Cas, "pass");
    });
}

#[test]
fn a_root_is_opened_once_for_each_range() {
    script(&["small segment retired"], |rig| {
        let [sender, before_load, before_cas] = cast(rig);
        rig.all(&[TrySend, TryRecv, TrySend, TrySend]);
        // The sender has given cells 4 and 5 to a root. The others find it unopened.
        sender.begin(TrySend).run_to(Cas, "locate").step();
        before_load.begin_with(look).run_to(Load, "open");
        before_cas.begin_with(look).run_to(Load, "open").step();
        sender.finish();
        churn(rig);
        drop([before_load, before_cas]);
        assert_all_is_reclaimed(rig);
    });
}

#[test]
fn a_late_sender_does_not_hand_out_a_range_again() {
    script(&["tree retired"], |rig| {
        let [sender] = cast(rig);
        rig.all(&[TrySend, TryRecv, TrySend, TrySend]);
        sender.begin(TrySend).run_at_most_to(|it| it.kind != Load && it.function() == "locate");
        // Cells 6 to 9 go to a tree, and then a lower root comes free.
        rig.all(&[TrySend; 5]);
        rig.all(&[TryRecv; 2]);
        assert_eq!(sender.finish(), Sent(3));
        assert_eq!(rig.drain(), 6);
    });
}

#[test]
fn a_stale_pin_does_not_read_the_cells_of_a_reused_root() {
    script(&["root found finished"], |rig| {
        let [reader, sender] = cast(rig);
        rig.all(&[TrySend, TryRecv, TrySend]);
        reader.begin_with(look).run_to(Update, "pin");
        // The root of cells 2 and 3 comes back for 6 and 7, which are blank. A message is always there.
        (0..3).for_each(|_| rig.all(&[TrySend, TryRecv]));
        sender.begin(TrySend).run_to_cell();
        assert_ne!(reader.finish(), Empty);
    });
}

#[test]
fn a_root_that_is_pinned_and_finished_between_two_looks_is_not_retired() {
    script(&["small segment retired"], |rig| {
        let [leaving, staying] = cast(rig);
        rig.all(&[TrySend, TryRecv, TrySend, TrySend]);
        leaving.begin_with(look).run_to(Load, "try_retire").step();
        staying.begin_with(look).run_to(Load, "has_own_value");
        rig.all(&[TryRecv, TryRecv]);
        leaving.finish();
        assert_eq!(staying.finish(), Full);
    });
}

#[test]
fn a_root_that_is_about_to_be_retired_cannot_be_pinned() {
    script(&["small segment retired"], |rig| {
        let [reader, receiver] = cast(rig);
        rig.all(&[TrySend, TryRecv, TrySend, TrySend]);
        reader.begin_with(look).run_to(Update, "pin");
        rig.call(TryRecv);
        receiver.begin(TryRecv).run_to(Load, "retire");
        reader.run_at_most_to(|site| site.is(Load, "has_own_value"));
        receiver.finish();
        assert_eq!(reader.finish(), Full);
    });
}

#[test]
fn a_root_is_retired_although_its_last_pin_goes_while_it_finishes() {
    script(&["small segment retired"], |rig| {
        let [reader, receiver] = cast(rig);
        rig.all(&[TrySend, TryRecv, TrySend, TrySend]);
        reader.begin_with(look).run_to(Load, "has_own_value");
        rig.call(TryRecv);
        receiver.begin(TryRecv).run_to(Load, "finish").step();
        reader.finish();
        receiver.finish();
        assert_all_is_reclaimed(rig);
    });
}

#[test]
fn a_shortcut_has_one_writer_at_a_time() {
    script(&[], |rig| {
        let [writer] = cast(rig);
        rig.call(TrySend);
        writer.begin(TrySend).run_to(Store, "advance");
        rig.all(&[TrySend, TrySend]);
        writer.step();
        rig.call(TrySend);
    });
}

#[test]
fn a_shortcut_is_not_followed_while_it_changes() {
    explore(&["small segment retired"], || {
        // Each send stops at every step of the other's, as both look for the next segment.
        Stop::each(|first| {
            Stop::each(|second| {
                let first = first.clone();
                play(None, move |rig| {
                    let [late, mover] = cast(rig);
                    rig.skip_cells(2);
                    first.apply(late.begin(TrySend).run_to(Load, "follow"));
                    second.apply(mover.begin(TrySend));
                    late.finish();
                });
            });
        });
    });
}

#[test]
fn a_thread_that_only_received_for_long_can_send_again() {
    script(&["small segment retired"], |rig| {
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
        let [pinning, retiring] = cast(rig);
        rig.skip_cells(14);
        rig.all(&[TrySend; 3]);
        pinning.begin_with(look).run_to(Load, "has_own_value");
        rig.all(&[TryRecv, TryRecv]);
        retiring.begin(TryRecv).run_to(Update, "finish").run_to(Update, "settle");

        churn(rig);
        let segments = live_segments();
        (0..4).for_each(|_| churn(rig));
        assert!(live_segments() <= segments + 1, "segments pile up");
        assert_eq!(retiring.finish(), Received(16));
        pinning.finish();
        assert_all_is_reclaimed(rig);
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
fn a_send_steps_over_cells_that_were_given_up_ahead_of_the_tail() {
    script(&["slow enqueue"], |rig| {
        let receivers: [_; 8] = cast(rig);
        rig.call(TrySend);
        receivers.iter().for_each(|it| _ = it.begin(TryRecv).run_to_head_ticket());
        assert_eq!(receivers[0].finish(), Received(0));
        receivers[1..].iter().for_each(|it| assert_eq!(it.finish(), Empty));
        assert_eq!([rig.call(TrySend), rig.call(TryRecv)], [Sent(1), Received(1)]);
        assert_all_is_reclaimed(rig);
    });
}

#[test]
fn a_ticket_several_ranges_ahead_leaves_the_earlier_ones_to_be_found() {
    script(&["tree retired"], |rig| {
        let senders: [_; 10] = cast(rig);
        rig.history.abandon();
        senders.iter().for_each(|it| _ = it.begin(TrySend).run_to(Load, "follow"));
        senders.iter().rev().for_each(|it| assert!(matches!(it.finish(), Sent(_))));
        (0..10).for_each(|id| assert_eq!(rig.call(TryRecv), Received(id)));
        assert_all_is_reclaimed(rig);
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
        assert!(live_segments() <= SEGMENTS_AT_REST, "segments pile up");
        // Four of those, 5 ancestors, a spare branch, 5 levels of roots, the forest and its pools.
        assert!(heap::live(|_| true) <= blocks + 19, "branches pile up");
    });
}

#[test]
fn segments_of_slow_sends_are_reused() {
    script(&["small segment retired"], |rig| {
        let [sender] = cast(rig);
        // Each send leaves its value in one cell, and has the next stand for it.
        for id in 0..12 {
            assert_eq!(sender.publish_send(rig).finish(), Sent(id));
            assert_eq!(rig.call(TryRecv), Received(id));
        }
        assert!(live_segments() <= 3, "segments pile up");
    });
}

/// Sends `count` messages, unrecorded, and returns the steps that this took.
fn fill(rig: &Rig, count: usize) -> usize {
    thread::take_steps();
    let send = |_| (rig.tx.try_send(Message::fresh()).unwrap(), thread::take_steps().all).1;
    (0..count).map(send).sum()
}

/// Receives all there is, unrecorded.
fn empty(rig: &Rig) {
    while rig.rx.try_recv().is_ok() {
        thread::take_steps();
    }
}

#[test]
fn a_stock_that_is_used_up_is_not_searched() {
    explore(&["stock grown"], || {
        play(Some(160), |rig| {
            (0..4).for_each(|_| (fill(rig, 128), empty(rig)).1);
            let steps = [fill(rig, 128), fill(rig, 32) * 4].map(|steps| steps / 128);
            assert!(steps.iter().all(|&each| each <= 60), "{steps:?} steps for a send");
            empty(rig);
        });
    });
}

#[test]
fn a_stock_grows_and_is_used_past_a_stopped_call() {
    explore(&["stock grown", "segment reused"], || {
        for (bursts, op) in [(2, TrySend), (2, TryRecv), (3, TrySend), (3, TryRecv)] {
            for backlog in [10, 11] {
                Stop::each(|stop| {
                    play(Some(16), move |rig| {
                        rig.history.abandon();
                        let [victim] = cast(rig);
                        (0..bursts).for_each(|_| (fill(rig, 16), empty(rig)).1);
                        fill(rig, backlog);
                        (0..6).for_each(|_| _ = rig.call(TryRecv));
                        stop.apply(victim.begin(op));
                        (0..2).for_each(|_| (empty(rig), fill(rig, 14)).0);
                        victim.finish();
                        empty(rig);
                    });
                });
            }
        }
    });
}

/// Sends `up` and receives `down`, so many times, unrecorded.
fn sawtooth(rig: &Rig, (up, down): (usize, usize), teeth: usize) {
    for _ in 0..teeth {
        fill(rig, up);
        (0..down).for_each(|_| _ = (rig.rx.try_recv().unwrap(), thread::take_steps()));
    }
}

#[test]
fn a_backlog_that_dips_on_its_way_up_and_down_leaves_no_stock() {
    explore(&["segment retired"], || {
        play(Some(128), |rig| {
            rig.history.abandon();
            sawtooth(rig, (24, 12), 1);
            sawtooth(rig, (16, 12), 16);
            sawtooth(rig, (12, 14), 38);
            assert_eq!(noted("stock grown"), 0, "one burst was taken for several");
        });
    });
}

#[test]
fn a_backlog_that_swings_and_never_goes_gets_a_stock() {
    explore(&["segment retired"], || {
        play(Some(32), |rig| {
            rig.history.abandon();
            fill(rig, 16);
            sawtooth(rig, (12, 12), 20);
            assert!(noted("stock grown") > 0, "it would allocate for ever");
            empty(rig);
        });
    });
}

#[test]
fn two_new_segments_get_a_home_each() {
    explore(&["stock grown"], || {
        play(Some(32), |rig| {
            rig.history.abandon();
            let [sender] = cast(rig);
            (0..2).for_each(|_| (fill(rig, 32), empty(rig)).1);
            let stops_to_adopt = |_: &_| {
                let stop = |it: Site| it.kind != Load && it.function() == "adopt";
                sender.begin(TrySend).run_at_most_to(stop).is_busy()
            };
            assert!((0..24).find(stops_to_adopt).is_some(), "script: the stock did not grow");
            fill(rig, 6);
            sender.finish();
            empty(rig);
        });
    });
}

#[test]
fn segments_that_come_home_together_are_all_found_again() {
    let scene = |rig: &Rig| {
        rig.history.abandon();
        let [receiver] = cast(rig);
        fill(rig, 24);
        let stops_on_the_way = |_: &_| {
            let stop = |it: Site| it.kind != Load && it.function() == "count_down_to";
            receiver.begin(TryRecv).run_at_most_to(stop).is_busy()
        };
        assert!((0..20).find(stops_on_the_way).is_some(), "script: no home below the top");
        empty(rig);
        // One that the stock has lost count of is leaked in the end.
        receiver.finish();
    };
    explore(&["segment retired"], || play_on(|| Rig::preallocated(24), scene));
}

#[test]
fn threads_keep_nothing_between_calls() {
    script(&["small segment retired"], |rig| {
        let senders: [_; 5] = cast(rig);
        for sender in &senders {
            sender.call(TrySend);
            rig.all(&[TrySend, TryRecv, TryRecv]);
        }
        assert!(live_segments() <= 3, "segments pile up");
    });
}
