//! Sends that draw a slot which is not there, and capacities so vast that none may.

use crate::actor::{Actor, Stop, cast, play};
use crate::model::Outcome::*;
use crate::model::execution::{explore, noted};
use crate::model::polled::Polled;
use crate::model::rig::Op::{self, *};
use crate::model::rig::Rig;
use crate::model::site::Kind::*;
use crate::model::thread;
use crate::slots::script;

/// The calls that take a single slot, and do not wait for it.
const DRAWING: [Op; 5] =
    [TrySend, TrySendMany(1), CancelledSend, TryReserveAndSend, CancelledReserve];

/// Stops two calls, at each pair of their steps in the room, on a full channel of one slot.
fn with_two_calls_stopped(ops: [Op; 2], rest: fn(&Rig, &[Actor; 2])) {
    // A draw, a look at the freed slots, taking the draw back, and two more looks.
    const STEPS: usize = 8;
    for steps in (0..STEPS * STEPS).map(|pair| [pair / STEPS, pair % STEPS]) {
        play(Some(1), move |rig| {
            let actors: [_; 2] = cast(rig);
            rig.call(TrySend);
            // Both are past the hint, and will draw.
            actors.iter().zip(ops).for_each(|(it, op)| _ = it.begin(op).run_to(Update, "draw"));
            for (actor, steps) in actors.iter().zip(steps) {
                (0..steps).for_each(|_| _ = actor.run_at_most_to(|site| site.is_in("room.rs")));
            }
            rest(rig, &actors);
        });
    }
}

#[test]
fn an_overdraft_hides_a_freed_slot_and_then_takes_it() {
    script(1, &["overdrawn"], |rig| {
        let [sender] = cast(rig);
        rig.call(TrySend);
        sender.begin(SendOnce).run_to(Update, "settle");
        assert_eq!([rig.call(TryRecv), rig.call(TrySend)], [Received(0), Full]);
        assert_eq!(sender.finish(), Sent(1));
    });
}

#[test]
fn overdrafts_neither_exceed_the_capacity_nor_waste_a_slot() {
    explore(&["overdrawn"], || {
        with_two_calls_stopped([SendOnce, TryReserveAndSend], |rig, actors| {
            rig.call(TryRecv);
            // If that finds a slot, it is the one that was freed.
            rig.call(TrySend);
            actors.iter().rev().for_each(|it| _ = it.finish());
            assert_eq!(rig.drain(), 1);
        });
    });
}

/// Frees the slot for a sender that waits, while the actors are stopped, and then lets them finish.
fn assert_slot_is_taken(rig: &Rig, actors: &[Actor]) {
    let waiter = Polled::pending(rig, Send);
    assert_eq!(rig.call(TryRecv), Received(0));
    waiter.run();
    for actor in actors {
        actor.finish();
        waiter.run();
    }
    assert_eq!(rig.rx.len(), 1, "a sender sleeps beside a free slot");
    waiter.cancel();
}

#[test]
fn no_sender_sleeps_beside_a_slot_that_an_overdraft_has_hidden() {
    explore(&["overdrawn"], || {
        for op in DRAWING {
            Stop::each(|stop| {
                play(Some(1), move |rig| {
                    let actors: [_; 1] = cast(rig);
                    rig.call(TrySend);
                    stop.apply(actors[0].begin(op));
                    assert_slot_is_taken(rig, &actors);
                });
            });
        }
    });
}

#[test]
fn no_sender_sleeps_beside_a_slot_that_two_overdrafts_have_hidden_from_each_other() {
    explore(&["overdrawn"], || {
        for ops in [[TrySend, CancelledReserve], [CancelledReserve, TrySend]] {
            with_two_calls_stopped(ops, |rig, actors| assert_slot_is_taken(rig, actors));
        }
    });
}

/// Each try may meet an overdraft of its own, and none may end on one.
#[test]
fn a_send_that_overdraws_again_and_again_still_takes_the_slot_that_it_has_hidden() {
    script(1, &["overdrawn"], |rig| {
        let [sender] = cast(rig);
        rig.call(TrySend);
        sender.begin(TrySend).run_to(Update, "settle");
        for _ in 0..4 {
            rig.call(TryRecv);
            sender.run_at_most_to(|site| site.is(Update, "draw"));
            assert!(matches!(rig.call(TrySend), Sent(_)));
            sender.run_at_most_to(|site| site.is(Update, "settle"));
        }
        assert!(matches!(rig.call(TryRecv), Received(_)));
        assert_eq!(sender.finish(), Sent(1));
    });
}

#[test]
fn sends_look_before_they_draw_until_a_full_channel_is_half_empty() {
    script(4, &["overdrawn"], |rig| {
        let looks_first = || {
            let steps = thread::trace(|| _ = rig.call(TrySend));
            steps.iter().any(|it| it.is(Load, "known_vacant"))
        };
        rig.all(&[TrySend; 7]);
        assert_eq!(noted("overdrawn"), 1, "refused sends keep writing");
        rig.all(&[TryRecv; 2]);
        assert!(looks_first() && looks_first());
        rig.all(&[TryRecv; 3]);
        assert!(looks_first() && !looks_first());
    });
}

/// The largest capacity that is counted like any other, and the ends of the range above it.
const VAST: [usize; 3] = [usize::MAX / 2 + 1, usize::MAX / 2 + 2, usize::MAX];

/// Runs a script while permits hold all the slots but one.
fn with_one_slot_of(capacity: usize, script: impl Fn(&Rig) + std::marker::Send + Sync + 'static) {
    crate::scheduler::run_scripted(move || {
        let (rig, half) = (Rig::new(Some(capacity)), (capacity - 1) / 2);
        let _permits = [half, capacity - 1 - half].map(|it| rig.tx.try_reserve_many(it).unwrap());
        script(&rig);
        rig.drain();
        rig.history.check(Some(1));
        assert_eq!(rig.tx.free_slots(), Some(1), "the capacity has drifted");
    });
}

#[test]
fn traffic_does_not_wrap_the_count_of_a_vast_capacity() {
    explore(&[], || {
        for capacity in VAST {
            with_one_slot_of(capacity, |rig| {
                for op in [TrySend, TrySendMany(1), TryReserveAndSend, TrySend] {
                    assert_ne!(rig.call(op), Full, "a slot was lost");
                    assert_eq!(rig.call(op), Full, "the capacity was exceeded");
                    assert_eq!((rig.tx.len(), rig.drain()), (1, 1));
                }
            });
        }
    });
}

#[test]
fn one_of_two_sends_gets_the_last_slot_of_a_vast_capacity() {
    explore(&[], || {
        for capacity in VAST {
            Stop::each(|stop| {
                with_one_slot_of(capacity, move |rig| {
                    let [sender] = cast(rig);
                    stop.apply(sender.begin(TrySend));
                    rig.call(TrySend);
                    // A count that had wrapped would make room for these.
                    while sender.step().is_busy() {
                        assert_eq!(rig.call(TrySend), Full);
                    }
                    assert_eq!(rig.rx.len(), 1);
                });
            });
        }
    });
}

#[test]
fn a_vast_channel_that_a_sender_has_seen_empty_is_still_not_overdrawn() {
    explore(&[], || {
        play(Some(1), |rig| {
            let (vast, [sender]) = (Rig::new(Some(usize::MAX)), cast(rig));
            let reserve = || {
                [usize::MAX / 2, usize::MAX / 2, 1].map(|it| vast.tx.try_reserve_many(it).unwrap())
            };
            let (permits, shared) = (reserve(), vast.clone());
            // It has been refused, and is about to take its last look before it sleeps.
            sender.begin_with(move |_| shared.call(CancelledSend)).run_to(Load, "learn_vacant");
            drop(permits);
            assert_eq!((sender.finish(), vast.drain()), (Sent(0), 1));
            let _permits = reserve();
            assert_eq!((vast.call(TrySend), noted("overdrawn")), (Full, 0));
        });
    });
}

#[test]
fn a_forced_send_does_not_wrap_the_count_of_a_vast_capacity() {
    explore(&[], || {
        for capacity in VAST {
            Stop::each(|stop| {
                with_one_slot_of(capacity, move |rig| {
                    let [sender] = cast(rig);
                    rig.history.abandon();
                    rig.call(TrySend);
                    stop.apply(sender.begin(ForceSend));
                    assert_eq!(rig.call(TrySend), Full);
                    assert_eq!((sender.finish(), rig.rx.len()), (Sent(1), 1));
                });
            });
        }
    });
}
