//! Tests that need the hooks of the tiny build.

use crate::jittery::{self, interrupt, queue::Queue, times_noted};
use crate::plan::{BatchForm, Ending, Plan, RecvForm, SendForm};
use crate::tiny::suite::traffic;
use crate::watchdog::watched;
use std::sync::{Arc, Mutex};
use std::thread;

/// The source's marks that traffic on the tiny build has to reach.
pub const RARE_STEPS: [&str; 23] = [
    "slow enqueue",
    "enqueue helped",
    "enqueue withdrawn",
    "hole left",
    "slow dequeue",
    "dequeue helped",
    "cell given up",
    "segment retired",
    "segment reused",
    "branch retired",
    "slot found sealed",
    "small segment retired",
    "tree retired",
    "range found finished",
    "root found finished",
    "second record leased",
    "tail raised",
    "listening",
    "lane joined",
    "place returned to",
    "departed waiters skipped",
    "wake-up declined",
    "wake-up passed on",
];

#[test]
fn traffic_reaches_every_rare_step() {
    let missing = || Vec::from_iter(RARE_STEPS.into_iter().filter(|step| times_noted(step) == 0));
    for seed in (0..5000).take_while(|_| !missing().is_empty()) {
        let plan = Plan {
            capacity: None,
            producers: 4,
            consumers: 4,
            quota: 40,
            sends: &[SendForm::Try],
            recvs: &[RecvForm::Try, RecvForm::Try, RecvForm::Cancelled],
            batches: &[BatchForm::Try],
            ending: Ending::Closed,
            ..Plan::random(seed)
        };
        watched(format!("{plan:?}"), move || traffic::run(plan));
    }
    assert_eq!(missing(), [""; 0]);
}

/// A helped enqueue can leave an unused cell behind it, which the next dequeue soon passes. So the
/// threads stop as soon as one is left.
#[test]
fn len_does_not_count_the_cells_that_helping_leaves_unused() {
    for round in 0..60 {
        watched(format!("round {round}"), || {
            let (handle, holes) = (Queue::new().handle(), times_noted("hole left"));
            let step = |_| match fastrand::u8(..5) {
                0..2 => {
                    handle.enqueue(Box::new(7_u64));
                    1
                }
                _ => -isize::from(handle.dequeue().is_some()),
            };
            let work =
                || (0..2000).take_while(|_| times_noted("hole left") == holes).map(step).sum();
            let queued = thread::scope(|scope| {
                let workers = [(); 3].map(|()| scope.spawn(work));
                workers.into_iter().map(|worker| -> isize { worker.join().unwrap() }).sum::<isize>()
            });
            for left in (0..=queued as usize).rev() {
                assert_eq!((handle.len(), handle.dequeue().is_some()), (left, left != 0));
            }
        });
    }
}

#[test]
fn try_recv_neither_waits_for_an_unfinished_send_nor_misses_a_finished_one() {
    for capacity in [None, Some(2)] {
        watched(format!("capacity {capacity:?}"), move || {
            let stopped_sends = (0..).take_while(|&steps| overtake_a_send(capacity, steps)).count();
            assert!(stopped_sends > 2);
        });
    }
}

/// Stops a send after `steps` atomic steps while another thread sends and receives. Returns false
/// if the send was over by then.
fn overtake_a_send(capacity: Option<usize>, steps: usize) -> bool {
    let (tx, rx) = capacity.map_or_else(jittery::unbounded, jittery::bounded);
    let received = Arc::new(Mutex::new(Vec::new()));
    let drain = {
        let received = received.clone();
        move || received.lock().unwrap().extend(std::iter::from_fn(|| rx.try_recv().ok()))
    };
    let overtake = {
        let (tx, drain, received) = (tx.clone(), drain.clone(), received.clone());
        move || {
            for n in 1..=10_u64 {
                drain();
                tx.try_send(Box::new(n)).unwrap();
                drain();
                assert_eq!(received.lock().unwrap().last(), Some(&Box::new(n)));
            }
        }
    };
    let on_another_thread = move || thread::spawn(overtake.clone()).join().unwrap();
    let was_stopped = interrupt(steps, &on_another_thread, || tx.try_send(Box::new(0)).unwrap());
    drain();
    let mut received = Vec::from_iter(received.lock().unwrap().iter().map(|n| **n));
    received.sort();
    assert_eq!(received, Vec::from_iter(0..=if was_stopped { 10 } else { 0 }));
    was_stopped
}
