//! The totals of messages sent and received never fall, and are exact at rest.
//!
//! So one that is read while calls are under way must count nothing that they may yet fail to do.

use crate::actor::{Actor, Stop, cast, play};
use crate::model::Outcome::Empty;
use crate::model::execution::explore;
use crate::model::rig::Op::*;
use crate::model::rig::Rig;
use crate::model::site::Kind::*;
use crate::model::thread;
use crate::scheduler::{rng, run_random};
use std::sync::{Arc, Mutex};

/// The highest totals that any thread has read: sent, and received.
#[derive(Clone, Default)]
struct Readings(Arc<Mutex<[u64; 2]>>);

impl Readings {
    fn take(&self, rig: &Rig) -> [u64; 2] {
        thread::take_steps();
        let earlier = *self.0.lock().unwrap();
        let (received, sent) = (rig.rx.total_received(), rig.tx.total_sent());
        assert!(sent >= earlier[0] && received >= earlier[1], "a total fell");
        assert!(received <= sent, "more were received than sent");
        let mut highest = self.0.lock().unwrap();
        *highest = [highest[0].max(sent), highest[1].max(received)];
        [sent, received]
    }

    fn assert_exact(&self, rig: &Rig, skipped: u64) {
        for _ in 0..2 {
            assert_eq!(self.take(rig), rig.history.totals().map(|total| total + skipped));
            rig.drain();
        }
    }
}

#[test]
fn on_random_schedules() {
    let sends = [TrySend, TrySend, OvertakenSend, TrySendMany(3), ForceSend];
    let receives = [TryRecv, TryRecv, OvertakenRecv, TryRecvMany(3)];
    let reaches = ["enqueue helped", "enqueue withdrawn", "dequeue helped", "hole left"];
    explore(&reaches, || {
        run_random(600, move || {
            let (rig, readings) =
                (Rig::new(rng().choice([None, Some(3)]).unwrap()), Readings::default());
            let skipped = rng().choice([0, 1, 6]).unwrap();
            rig.skip_cells(skipped);
            let closing = [TrySend, TryRecv, Close];
            let threads = [&sends[..], &sends, &receives, &closing].map(|menu| {
                let (ops, readings) =
                    ([(); 3].map(|()| *rng().choice(menu).unwrap()), readings.clone());
                rig.spawn(move |rig| {
                    for op in ops {
                        rig.call(op);
                        if rng().bool() {
                            readings.take(rig);
                        }
                    }
                })
            });
            threads.into_iter().for_each(|thread| thread.join());
            readings.assert_exact(&rig, skipped as u64);
            rig.check();
        });
    });
}

/// A send has a cell and no value in it yet, between two values of which the first has been received.
fn stall_a_send(rig: &Rig, sender: &Actor) {
    rig.all(&[TrySend, TryRecv]);
    sender.begin(TrySend).run_to_cell();
    rig.call(TrySend);
}

#[test]
fn at_every_step_of_a_receive_that_gives_a_cell_up() {
    explore(&["cell given up", "enqueue withdrawn"], || {
        let cases = [(TryRecv, false), (TryRecv, true), (TryRecvMany(2), true)];
        for ((op, is_closed), first) in cases.into_iter().flat_map(|it| [(it, 0), (it, 1)]) {
            Stop::each(|stop| {
                play(None, move |rig| {
                    let ([sender, receiver], readings) = (cast(rig), Readings::default());
                    stall_a_send(rig, &sender);
                    if is_closed {
                        rig.call(Close);
                    }
                    readings.take(rig);
                    stop.apply(receiver.begin(op));
                    readings.take(rig);
                    for actor in [first, 1 - first].map(|index| [&sender, &receiver][index]) {
                        actor.finish();
                        readings.take(rig);
                    }
                    readings.assert_exact(rig, 0);
                });
            });
        }
    });
}

#[test]
fn at_every_step_of_a_reading() {
    explore(&["cell given up", "enqueue withdrawn"], || {
        // Of the receive's two halves: how many come before the reading, and how many before its end.
        for (before, by_the_end) in [(0, 1), (0, 2), (1, 2)] {
            Stop::each(|stop| {
                play(None, move |rig| {
                    let ([sender, receiver, reader], readings) = (cast(rig), Readings::default());
                    stall_a_send(rig, &sender);
                    rig.call(Close);
                    let receive = |half| {
                        match half {
                            // The head passes the blank cell, and another look begins behind it.
                            0 => _ = receiver.begin(TryRecv).run_to(Update, "give_up"),
                            _ => _ = receiver.finish(),
                        }
                        readings.take(rig);
                    };
                    (0..before).for_each(receive);
                    let shared = readings.clone();
                    stop.apply(reader.begin_with(move |rig| (shared.take(rig), Empty).1));
                    (before..by_the_end).for_each(receive);
                    reader.finish();
                    (by_the_end..2).for_each(receive);
                    sender.finish();
                    readings.assert_exact(rig, 0);
                });
            });
        }
    });
}
