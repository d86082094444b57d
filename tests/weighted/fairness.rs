//! Nobody starves, heavy or light.

use crate::executors::{Executor, Job, yield_now};
use crate::rig::*;
use crate::watchdog::watched;
use futures::FutureExt;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

/// A waiter is served before this many others.
const BOUND: usize = 500;

/// How many messages pass one send of `victim`, among `hogs` tasks that send `hog` in a loop. The
/// consumer holds each message over `pauses` yields.
fn contest(executor: Executor, hogs: usize, [hog, victim]: [usize; 2], pauses: usize) -> usize {
    let (tx, rx) = open(16);
    let passed = Arc::new(AtomicUsize::new(0));
    let hogs = (0..hogs).map(|_| {
        let tx = tx.clone();
        Box::pin(async move { while tx.send(hog).await.is_ok() {} }) as Job
    });
    let own = tx.clone();
    let once = async move {
        // It comes when the others are under way.
        while own.total_received() < 50 {
            yield_now().await;
        }
        let _ = own.send(victim).await;
        own.close();
    };
    let count = passed.clone();
    let consumer = async move {
        while let Ok(_held) = rx.recv().await {
            if count.fetch_add(1, SeqCst) == BOUND + 50 {
                rx.close();
            }
            for _ in 0..pauses {
                yield_now().await;
            }
        }
    };
    executor.run(hogs.chain([once.boxed(), consumer.boxed()]));
    passed.load(SeqCst) - 50
}

#[test]
fn one_send_gets_past_tasks_that_send_in_a_loop_whichever_is_heavier() {
    let mut starved = Vec::new();
    for executor in Executor::ALL {
        for weights in [[1, 1000], [1000, 1], [1, 1], [5, 16], [1000, 1000]] {
            for (hogs, pauses) in [(1, 0), (1, 1), (8, 0), (8, 1)] {
                let name = format!("{weights:?}, {hogs} hogs, {pauses} pauses, on {executor:?}");
                let run = move || contest(executor, hogs, weights, pauses);
                starved.extend((watched(name.clone(), run) >= BOUND).then_some(name));
            }
        }
    }
    assert!(starved.is_empty(), "{starved:#?}");
}

#[test]
fn one_receive_gets_past_a_task_that_receives_in_a_loop() {
    for executor in Executor::ALL {
        for (hog, victim) in
            Wait::RECEIVES.into_iter().flat_map(|hog| Wait::RECEIVES.map(|it| (hog, it)))
        {
            watched(format!("{victim:?} against {hog:?} on {executor:?}"), move || {
                let (tx, rx) = open(2);
                let (hogs_rx, own_tx, own_rx) = (rx.clone(), tx.clone(), rx.clone());
                executor.run([
                    async move { while hog.next_message(hogs_rx.clone()).await.is_some() {} }
                        .boxed(),
                    victim.start(&tx, &rx).map(move |_| _ = own_rx.close()).boxed(),
                    async move {
                        while own_tx.total_sent() < BOUND as u64 && own_tx.send(1).await.is_ok() {}
                        own_tx.close();
                    }
                    .boxed(),
                ]);
                assert!(tx.total_sent() < BOUND as u64);
            });
        }
    }
}
