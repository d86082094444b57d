//! Three to five threads make random calls that never wait for good, on random schedules.

use crate::model::execution::explore;
use crate::model::message::{Message, undropped};
use crate::model::rig::Op::{self, *};
use crate::model::rig::Rig;
use crate::model::{channel, thread};
use crate::scheduler::{rng, run_random};

const RARE_STEPS: &[&str] = &[
    "slow enqueue",
    "enqueue helped",
    "slow dequeue",
    "dequeue helped",
    "hole left",
    "slot found sealed",
    "segment retired",
    "segment reused",
    "branch retired",
    "small segment retired",
    "tree retired",
    "root found finished",
    "range found finished",
    "tail raised",
    "second record leased",
];

/// Each thread makes a few calls from `menu`. With `closing`, one of them also closes.
fn race(capacity: Option<usize>, menu: &[Op], closing: bool) {
    let (rig, mut rng) = (Rig::new(capacity), rng());
    // Start at different places in a segment and in the trees.
    rig.skip_cells(rng.choice([0, 1, 2, 3, 6, 7, 14]).unwrap());
    let threads: Vec<_> = (0..rng.usize(3..=5))
        .map(|thread| {
            let mut ops: Vec<_> =
                (0..rng.usize(1..=4)).map(|_| menu[rng.usize(..menu.len())]).collect();
            if closing && thread == 0 {
                ops.insert(rng.usize(..=ops.len()), Close);
            }
            rig.spawn(move |rig| rig.all(&ops))
        })
        .collect();
    threads.into_iter().for_each(|thread| thread.join());
    rig.check();
}

const QUEUE: &[Op] =
    &[TrySend, TrySend, OvertakenSend, TryRecv, RecvOnce, OvertakenRecv, TryRecvMany(3)];

const BATCHES: &[Op] = &[TrySendMany(3), TrySend, TryRecv, RecvOnce, RecvOnce, TryRecvMany(3)];

const CHANNEL: &[Op] = &[
    TrySend,
    TrySendMany(2),
    SendTimeout,
    CancelledSend,
    TryReserveAndSend,
    CancelledReserve,
    TryRecv,
    RecvTimeout,
    CancelledRecv,
    TryRecvMany(2),
];

#[test]
fn unbounded_is_linearizable() {
    explore(RARE_STEPS, || run_random(1500, || race(None, QUEUE, false)));
}

#[test]
fn close_is_in_the_queues_order() {
    let reaches = ["enqueue withdrawn", "enqueue helped", "dequeue helped"];
    explore(&reaches, || run_random(1000, || race(None, QUEUE, true)));
}

#[test]
fn a_batch_keeps_its_order_and_a_close_cuts_it_in_two() {
    explore(&["enqueue withdrawn", "cell given up"], || {
        run_random(600, || race(rng().choice([None, Some(4)]).unwrap(), BATCHES, rng().bool()));
    });
}

#[test]
fn capacity_is_exact() {
    explore(&["overdrawn", "wake-up passed on", "slow enqueue", "slow dequeue"], || {
        run_random(1000, || race(Some(rng().usize(1..=2)), CHANNEL, rng().u8(..4) == 0));
    });
}

#[test]
fn capacity_is_exact_without_permits() {
    let menu = &[
        TrySend,
        SendOnce,
        OvertakenSend,
        TrySendMany(3),
        RecvOnce,
        OvertakenRecv,
        TryRecvMany(3),
    ];
    explore(&["overdrawn", "enqueue helped", "dequeue helped"], || {
        run_random(800, || race(Some(rng().usize(1..=3)), menu, rng().u8(..4) == 0));
    });
}

#[test]
fn a_rendezvous_delivers_once_and_only_to_a_receiver() {
    explore(&["wake-up passed on"], || {
        run_random(1500, || race(Some(0), CHANNEL, rng().u8(..3) == 0));
    });
}

#[test]
fn forced_sends_displace_the_oldest() {
    let menu = &[ForceSend, ForceSend, TrySend, TryRecv, TryReserveAndSend];
    explore(&["slow enqueue"], || {
        run_random(600, || race(Some(rng().usize(1..=2)), menu, rng().u8(..4) == 0));
    });
}

#[test]
fn forced_sends_displace_no_more_than_they_must() {
    explore(&["segment retired"], || {
        run_random(400, || {
            let rig = Rig::new(Some(2));
            let twice = |rig: &Rig| rig.all(&[ForceSend, ForceSend]);
            rig.race(&[twice, twice, twice]);
            assert_eq!(rig.drain(), 2);
            rig.check();
        });
    });
}

#[test]
fn sends_that_race_the_last_receivers_drop_leave_nothing_queued() {
    explore(&["enqueue withdrawn"], || {
        run_random(600, || {
            let (tx, rx) = rng().choice([0, 1, 3]).map(channel::bounded).unwrap();
            let senders = [tx.clone(), tx.clone(), tx.clone()].map(|tx| {
                thread::spawn(move || (0..2).for_each(|_| _ = tx.send_blocking(Message::fresh())))
            });
            let receivers = [rx.clone(), rx].map(|rx| thread::spawn(move || _ = rx.try_recv()));
            senders.into_iter().chain(receivers).for_each(|thread| thread.join());
            assert_eq!(undropped(), 0, "a message outlived the receivers");
        });
    });
}

#[test]
fn a_queue_dropped_with_values_drops_each_once() {
    explore(&["slow enqueue"], || {
        run_random(300, || {
            let queue = crate::model::queue::Queue::new();
            let threads = [3, 3, 0].map(|values| {
                let handle = queue.handle();
                thread::spawn(move || {
                    (0..values).for_each(|_| handle.enqueue(Message::fresh()));
                    handle.dequeue();
                })
            });
            drop(queue);
            threads.into_iter().for_each(|thread| thread.join());
            assert_eq!(undropped(), 0, "a value outlived its queue");
        });
    });
}
