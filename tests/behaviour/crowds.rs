//! Seeded crowds of tasks that use every way to wait at once, polled in a random order.

use crate::flavours::*;
use crate::task::Task;
use crate::waits::Wait;
use crate::watchdog::watched;
use fastrand::Rng;
use futures::future::LocalBoxFuture;
use futures::{FutureExt, StreamExt};
use std::cell::RefCell;
use std::future::poll_fn;
use std::pin::pin;
use std::task::Poll;
use wfchan::{Receiver, Sender};

const EACH: u32 = 24;

/// Sometimes gives up on `future`, when it is polled after having waited.
async fn impatiently<T>(
    rng: &mut Rng,
    may_give_up: bool,
    future: impl Future<Output = T>,
) -> Option<T> {
    let (mut future, mut has_waited) = (pin!(future), false);
    poll_fn(|cx| {
        match std::mem::replace(&mut has_waited, true) && may_give_up && rng.u8(..12) == 0 {
            true => Poll::Ready(None),
            false => future.as_mut().poll(cx).map(Some),
        }
    })
    .await
}

async fn produce(tx: Sender<u32>, first: u32, mut rng: Rng) {
    let capacity = tx.capacity().unwrap();
    let (mut next, end) = (first, first + EACH);
    while next < end {
        let run = rng.u32(1..=5).min(end - next);
        // At capacity 0, a cancelled send may have been delivered.
        let may_give_up = capacity > 0;
        match rng.u8(..5) {
            0 => {
                let mut batch = Vec::from_iter(next..next + run);
                impatiently(&mut rng, may_give_up, tx.send_many(&mut batch)).await;
                next += run - batch.len() as u32;
            }
            1 if capacity > 0 => {
                let reserve = tx.reserve_many(capacity.min(run as usize));
                if let Some(permits) = impatiently(&mut rng, true, reserve).await {
                    crate::executors::yield_now().await;
                    for permit in permits.unwrap().take(rng.usize(..=5)) {
                        permit.send(next).unwrap();
                        next += 1;
                    }
                }
            }
            2 => next += u32::from(tx.try_send(next).is_ok()),
            _ => {
                let wait = rng.choice(Wait::SENDS).filter(|wait| wait.works_at(Some(capacity)));
                let send = wait.unwrap_or(Wait::Send).deliver(tx.clone(), next);
                next += u32::from(impatiently(&mut rng, may_give_up, send).await.is_some());
            }
        }
    }
}

async fn consume(mut rx: Receiver<u32>, log: &RefCell<Vec<u32>>, mut rng: Rng) {
    loop {
        let (mut batch, limit) = (Vec::new(), rng.usize(1..5));
        let wait = rng.choice(Wait::RECEIVES).unwrap();
        let is_closed = match rng.u8(..5) {
            0 => impatiently(&mut rng, true, rx.recv_many(&mut batch, limit)).await == Some(0),
            1 => rx.try_recv_many(&mut batch, limit).is_err_and(|error| error.is_closed()),
            2 => {
                impatiently(&mut rng, true, rx.next().map(|it| batch.extend(it))).await.is_some()
                    && batch.is_empty()
            }
            _ => {
                let receive = wait.next_message(rx.clone()).map(|it| batch.extend(it));
                impatiently(&mut rng, true, receive).await.is_some() && batch.is_empty()
            }
        };
        log.borrow_mut().extend(batch);
        if is_closed {
            return;
        }
    }
}

fn run(seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let capacity = rng.choice([0, 1, 2, 3, 5]);
    let (tx, rx) = open(capacity);
    let (producers, log) = (rng.u32(1..7), RefCell::new(Vec::new()));
    let mut jobs: Vec<LocalBoxFuture<()>> = Vec::new();
    jobs.extend((0..producers).map(|n| produce(tx.clone(), n * EACH, rng.fork()).boxed_local()));
    jobs.extend((0..rng.u8(1..5)).map(|_| consume(rx.clone(), &log, rng.fork()).boxed_local()));
    drop(tx);
    rng.shuffle(&mut jobs);

    let mut tasks = Vec::from_iter(jobs.into_iter().map(|job| (job, None::<Task>)));
    // Some crowds favour their first tasks, which makes the others starve.
    let favour = rng.usize(1..4);
    for polls in 0.. {
        if tasks.is_empty() {
            break;
        }
        let is_due = |&n: &usize| tasks[n].1.as_ref().is_none_or(Task::is_woken);
        let due = Vec::from_iter((0..tasks.len()).filter(is_due));
        assert!(!due.is_empty(), "all asleep at capacity {capacity:?}, holding {}", rx.len());
        assert!(polls < 100_000, "no end at capacity {capacity:?}");
        let number = match rng.u8(..16) {
            0 => rng.usize(..tasks.len()),
            _ => due[(0..favour).map(|_| rng.usize(..due.len())).min().unwrap()],
        };
        let (job, task) = &mut tasks[number];
        if task.insert(Task::new()).poll(job).is_ready() {
            drop(tasks.remove(number));
        }
    }
    let mut received = log.take();
    received.sort_by_key(|n| n / EACH);
    assert_eq!(received, Vec::from_iter(0..producers * EACH));
    assert_eq!(rx.free_slots(), capacity);
}

#[test]
fn every_message_arrives_in_order_and_nobody_is_left_asleep() {
    for seed in 0..200 {
        watched(format!("seed {seed}"), move || run(seed));
    }
}
