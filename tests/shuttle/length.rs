//! What a channel says of itself, while calls are under way.

use crate::actor::{Actor, Stop, cast, play, script};
use crate::model::Outcome::{Empty, Full, Received, RecvClosed, SendClosed, Sent};
use crate::model::execution::explore;
use crate::model::rig::Op::*;
use crate::model::rig::{Part, Rig};
use crate::model::site::Kind::*;
use crate::model::{heap, thread};
use crate::scheduler::{rng, run_random};
use futures::stream::FusedStream;

#[test]
fn the_only_receiver_gets_the_message_that_it_was_told_of() {
    fn receive(rig: &Rig) {
        for _ in 0..5 {
            let has_message = match rng().u8(..4) {
                0 => !rig.rx.is_empty(),
                1 => !rig.tx.is_empty(),
                2 => matches!(rig.rx.len(), 1..),
                _ => matches!(rig.tx.len(), 1..),
            };
            if has_message || rng().bool() {
                let outcome = rig.call(TryRecv);
                assert!(
                    !has_message || matches!(outcome, Received(_)),
                    "the message was not there"
                );
            }
        }
    }
    fn send(rig: &Rig) {
        (0..2).for_each(|_| _ = rig.call(rng().choice([TrySend, TrySendMany(2)]).unwrap()));
    }
    explore(&["slow enqueue", "enqueue withdrawn"], || {
        run_random(600, || {
            let rig = Rig::new(rng().choice([None, Some(3)]).unwrap());
            rig.skip_cells(rng().choice([0, 1, 6]).unwrap());
            rig.race(&[receive, send, send, |rig| _ = rng().bool() && rig.call(Close) == Full]);
            rig.check();
        });
    });
}

/// Sends, and must be accepted if the channel has just said that there is room.
fn send_by_the_gauges(rig: &Rig, by_len: bool) {
    let capacity = rig.tx.capacity().unwrap();
    let has_room = if by_len { rig.tx.len() < capacity } else { !rig.tx.is_full() };
    assert!(rig.call(TrySend) != Full || !has_room, "the room was not there");
}

#[test]
fn the_only_sender_gets_the_room_that_it_was_told_of() {
    fn send(rig: &Rig) {
        (0..6).for_each(|_| send_by_the_gauges(rig, rng().u8(..4) != 0));
    }
    fn receive(rig: &Rig) {
        let menu = [TryRecv, TryRecv, OvertakenRecv, TryRecvMany(2)];
        (0..3).for_each(|_| _ = rig.call(rng().choice(menu).unwrap()));
    }
    explore(&["overdrawn", "slow enqueue", "slow dequeue", "enqueue helped"], || {
        run_random(600, || {
            let rig = Rig::new(Some(rng().usize(1..=4)));
            rig.skip_cells(rng().choice([0, 1, 6]).unwrap());
            rig.race(&[send, receive, receive]);
            rig.check();
        });
    });
}

#[test]
fn a_message_that_is_being_received_counts_for_senders_and_not_for_receivers() {
    explore(&[], || {
        for (capacity, op) in [(1, TryRecv), (2, TryRecvMany(2))] {
            Stop::each(|stop| {
                play(Some(capacity), move |rig| {
                    let [receiver] = cast(rig);
                    rig.all(&[TrySend; 2]);
                    stop.apply(receiver.begin(op));
                    assert_eq!(rig.tx.len(), capacity - rig.tx.free_slots().unwrap());
                    assert!(rig.rx.is_empty() || rig.call(TryRecv) != Empty);
                    send_by_the_gauges(rig, true);
                });
            });
        }
    });
}

#[test]
fn a_senders_length_counts_no_permit_and_no_cell_that_was_given_up() {
    explore(&["cell given up"], || {
        play(Some(3), |rig| {
            let [sender] = cast(rig);
            sender.publish_send(rig).finish();
            let _permit = rig.tx.try_reserve().unwrap();
            assert_eq!([rig.tx.len(), rig.drain(), rig.tx.len()], [1, 1, 0]);
        });
    });
}

#[test]
fn a_length_stays_within_the_capacity_beside_an_overdraft() {
    explore(&["overdrawn"], || {
        Stop::each(|stop| {
            play(Some(1), move |rig| {
                let [reader, sender] = cast(rig);
                stop.apply(reader.begin_with(|rig| Sent(rig.tx.len() as u64)));
                rig.all(&[TrySend, TryRecv, TrySend, TryRecv, TrySend]);
                sender.begin(TrySend).run_to(Update, "settle");
                assert!(matches!(reader.finish(), Sent(0 | 1)));
            });
        });
    });
}

#[test]
fn a_length_has_no_messages_that_were_never_there_together() {
    explore(&[], || {
        for capacity in [None, Some(2)] {
            Stop::each(|stop| {
                play(capacity, move |rig| {
                    let [reader] = cast(rig);
                    rig.call(TrySend);
                    stop.apply(reader.begin_with(|rig| Sent(rig.tx.len() as u64)));
                    (0..4).for_each(|_| rig.all(&[TrySend, TryRecv]));
                    assert!(matches!(reader.finish(), Sent(1 | 2)));
                });
            });
        }
    });
}

/// The cells that `len` looks at, which must be right.
fn cells_seen_by_len(rig: &Rig, len: usize) -> usize {
    let steps = thread::trace(|| assert_eq!(rig.rx.len(), len));
    steps.iter().filter(|it| it.is(Load, "has_own_value")).count()
}

#[test]
fn a_length_looks_at_a_few_cells_of_a_backlog_and_not_twice() {
    script(&[], |rig| {
        rig.all(&[TrySend; 16]);
        assert_eq!(cells_seen_by_len(rig, 16), 5 + 4, "the oldest and the newest");
        let later = [16, 15, 14, 13].map(|len| (cells_seen_by_len(rig, len), rig.call(TryRecv)).0);
        assert_eq!(later, [0, 0, 0, 5]);
    });
}

#[test]
fn a_cell_that_a_look_found_blank_is_not_remembered_as_filled() {
    script(&[], |rig| {
        let [stalled] = cast(rig);
        rig.call(TrySend);
        stalled.begin(TrySend).run_to_cell();
        rig.all(&[TrySend; 9]);
        assert_eq!([rig.rx.len(), rig.rx.len()], [10, 10]);
        rig.call(TryRecv);
        assert_eq!([rig.rx.len(), rig.rx.len()], [9, 9]);
    });
}

/// Leaves so many values, a hole, and one more value.
fn leave_hole_behind(values: usize, rig: &Rig, [stalled, sender]: &[Actor; 2]) {
    sender.publish_send(rig);
    stalled.begin(TrySend).run_to_cell();
    (0..values).for_each(|_| _ = rig.call(TrySend));
    sender.run_to_cell();
    assert!(matches!(rig.call(TryRecv), Received(_)));
    assert!(matches!([sender.finish(), stalled.finish()], [Sent(_), Sent(_)]));
}

#[test]
fn a_hole_is_not_counted_however_far_it_is_from_the_head() {
    script(&["hole left"], |rig| {
        let actors = cast(rig);
        // The second time, the first hole must have been forgotten.
        for _ in 0..2 {
            leave_hole_behind(7, rig, &actors);
            rig.all(&[TrySend; 6]);
            for len in (1..=14).rev() {
                assert_eq!(rig.rx.len(), len);
                rig.call(TryRecv);
            }
            rig.checkpoint();
        }
    });
}

#[test]
fn a_send_that_is_under_way_is_not_counted() {
    script(&[], |rig| {
        let senders: [_; 4] = cast(rig);
        // Only the first has a segment yet.
        senders.iter().for_each(|it| _ = it.begin(TrySend).run_to(Load, "follow"));
        senders[1].run_to(Load, "occupy");
        let calls = heap::calls();
        assert_eq!((rig.rx.is_empty(), rig.rx.len()), (true, 0));
        assert_eq!(heap::calls(), calls, "a look made a segment");
        senders[1].finish();
        assert_eq!((rig.rx.is_empty(), rig.rx.len()), (false, 1));
    });
}

#[test]
fn a_send_that_is_under_way_is_not_counted_behind_a_backlog() {
    for (before, after) in (0..10).flat_map(|before| (0..4).map(move |after| (before, after))) {
        script(&[], move |rig| {
            let [stalled] = cast(rig);
            (0..before).for_each(|_| _ = rig.call(TrySend));
            stalled.begin(TrySend).run_to_cell();
            (0..after).for_each(|_| _ = rig.call(TrySend));
            assert_eq!([rig.rx.len(), rig.rx.len()], [before + after; 2]);
            stalled.finish();
            assert_eq!(rig.rx.len(), before + after + 1);
        });
    }
}

#[test]
fn a_cell_that_another_look_gives_up_is_no_message() {
    explore(&["cell given up"], || {
        Stop::each(|stop| {
            play(None, move |rig| {
                let [sender, reader] = cast(rig);
                sender.begin(TrySend).run_to_cell();
                stop.apply(reader.begin_with(|rig| if rig.rx.is_empty() { Empty } else { Full }));
                rig.call(Close);
                assert!(rig.tx.is_empty());
                assert_eq!(reader.finish(), Empty);
            });
        });
    });
}

#[test]
fn a_cell_that_is_only_reserved_is_not_counted() {
    script(&["slow enqueue"], |rig| {
        let [sender] = cast(rig);
        sender.publish_send(rig).run_to(Cas, "place");
        assert!(rig.rx.is_empty());
        sender.finish();
        assert!(!rig.rx.is_empty());
    });
}

#[test]
fn a_channel_that_always_held_a_message_is_not_empty() {
    script(&["range found finished"], |rig| {
        let [reader] = cast(rig);
        rig.all(&[TrySend, TryRecv, TrySend]);
        reader.begin_with(|rig| if rig.rx.is_empty() { Empty } else { Full });
        reader.run_to(Load, "locate");
        (0..4).for_each(|_| rig.all(&[TrySend, TryRecv]));
        assert_ne!(reader.finish(), Empty);
    });
}

#[test]
fn a_stream_stays_ended_while_a_refused_send_holds_a_ticket() {
    for ends_by_receiving in [false, true] {
        script(&[], move |rig| {
            let [sender] = cast(rig);
            sender.begin(TrySend).run_to(Update, "draw_tail");
            rig.call(Close);
            assert!(if ends_by_receiving {
                rig.call(TryRecv) == RecvClosed
            } else {
                rig.rx.is_terminated()
            });
            sender.run_to(Update, "draw_tail");
            assert!(rig.rx.is_terminated(), "the stream came back");
            assert_eq!((rig.rx.is_empty(), rig.rx.len()), (true, 0));
            assert_eq!(sender.finish(), SendClosed);
        });
    }
}

#[test]
fn refused_tickets_are_handed_back() {
    script(&[], |rig| {
        let [sender] = cast(rig);
        sender.begin(TrySendMany(2)).run_to(Update, "draw_tail");
        rig.call(Close);
        sender.step();
        assert!(!rig.rx.is_terminated(), "script: the sender holds no ticket");
        assert_eq!(sender.finish(), SendClosed);
        assert!(rig.rx.is_terminated(), "a refused send looks like a message");
    });
}

#[test]
fn a_refused_ticket_that_is_given_up_does_not_refill_an_ended_stream() {
    script(&["cell given up"], |rig| {
        let [sender, reader] = cast(rig);
        sender.begin(TrySend).run_to(Update, "draw_tail");
        rig.call(Close);
        assert!(rig.rx.is_terminated());
        sender.step();
        let look = |rig: &Rig| if rig.rx.is_empty() { Empty } else { Full };
        reader.begin_with(look).run_at_most_to(|site| site.is(Load, "has_own_value"));
        assert_eq!(rig.call(TryRecv), RecvClosed);
        assert_eq!(reader.finish(), Empty);
    });
}

fn race_sends_with_a_close(watch: Part) {
    fn send(rig: &Rig) {
        rig.all(&[rng().choice([TrySend, TrySendMany(2), OvertakenSend]).unwrap(), TrySend]);
    }
    explore(&["enqueue withdrawn"], || {
        run_random(600, move || {
            let rig = Rig::new(rng().choice([None, Some(0), Some(3)]).unwrap());
            let closer = rig.spawn(move |rig| _ = (rig.call(Close), watch(rig)));
            rig.race(&[send, send, watch]);
            closer.join();
            rig.check();
        });
    });
}

#[test]
fn a_stream_that_has_ended_stays_ended_and_empty() {
    fn watch(rig: &Rig) {
        let mut has_ended = false;
        for _ in 0..4 {
            let is_terminated = rig.rx.is_terminated();
            assert!(is_terminated || !has_ended, "the stream came back");
            assert!(!is_terminated || rig.rx.is_empty(), "an ended stream is not empty");
            let outcome = rig.call(TryRecv);
            assert!(!is_terminated || outcome == RecvClosed, "an ended stream gave {outcome:?}");
            has_ended = is_terminated || outcome == RecvClosed;
        }
    }
    race_sends_with_a_close(watch);
}

#[test]
fn closed_and_empty_is_final_at_every_step_of_a_send() {
    explore(&["cell given up", "enqueue withdrawn"], || {
        for (capacity, op) in [(None, TrySend), (Some(2), TrySendMany(2)), (None, OvertakenSend)] {
            Stop::each(|stop| {
                play(capacity, move |rig| {
                    let [sender] = cast(rig);
                    stop.apply(sender.begin(op));
                    rig.call(Close);
                    let was_empty = rig.rx.is_empty();
                    while sender.step().is_busy() {
                        assert_eq!(rig.rx.is_empty(), was_empty);
                    }
                    assert_eq!(rig.call(TryRecv) == RecvClosed, was_empty);
                });
            });
        }
    });
}

#[test]
fn a_closed_channel_is_not_empty_if_a_send_lands_during_the_look() {
    explore(&["cell given up"], || {
        Stop::each(|stop| {
            play(None, move |rig| {
                let [sender, reader] = cast(rig);
                sender.begin(TrySend).run_to_cell();
                rig.call(Close);
                stop.apply(reader.begin_with(|rig| if rig.rx.is_empty() { Empty } else { Full }));
                assert_eq!(sender.finish() == SendClosed, reader.finish() == Empty);
            });
        });
    });
}

#[test]
fn closed_and_empty_is_final_among_sends_and_receives() {
    fn watch(rig: &Rig) {
        let is_empty = || if rng().bool() { rig.rx.is_empty() } else { matches!(rig.tx.len(), 0) };
        let mut has_ended = false;
        for _ in 0..3 {
            let is_over = rig.rx.is_closed() && is_empty();
            assert!(is_over || !has_ended, "a closed and empty channel has a message");
            has_ended = is_over;
            if rng().bool() {
                assert!(rig.call(TryRecv) == RecvClosed || !has_ended, "a message came late");
            }
        }
    }
    race_sends_with_a_close(watch);
}
