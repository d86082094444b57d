//! Races on real threads, with exact totals and no timers.

use crate::rig::*;
use crate::rival::while_repeating;
use crate::tracked::DropLog;
use crate::watchdog::watched;
use futures::executor::block_on;
use std::future::pending;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicIsize, AtomicUsize};
use std::thread;
use wfchan::weighted;

/// Its sender, its number, and its weight.
type Message = (usize, usize, usize);

#[test]
fn every_message_arrives_once_and_in_order_and_the_weight_stays_under_the_limit_plus_one() {
    const SENDERS: usize = 8;
    const EACH: usize = 500;
    const HEAVIEST: usize = 40;
    for limit in [1, 30, 1000] {
        watched(format!("limit {limit}"), move || {
            let (tx, rx) = weighted::channel(limit, |message: &Message| message.2);
            // It is raised after a send and lowered before a release, so it is never above the truth.
            let in_use = &AtomicIsize::new(0);
            let mut received = thread::scope(|scope| {
                for (sender, (_, send)) in
                    send_forms().into_iter().cycle().take(SENDERS).enumerate()
                {
                    let tx = tx.clone();
                    scope.spawn(move || {
                        let mut rng = fastrand::Rng::with_seed(sender as u64);
                        for number in 0..EACH {
                            let weight = rng.choice([1, 1, 2, 7, HEAVIEST]).unwrap();
                            assert_eq!(send(&tx, (sender, number, weight)), None);
                            let sum = in_use.fetch_add(weight as isize, SeqCst) + weight as isize;
                            assert!(sum < (limit + HEAVIEST) as isize, "{sum} in use");
                            assert!(tx.weight() < limit + HEAVIEST);
                        }
                    });
                }
                drop(tx);
                let receivers = recv_forms::<Message>().map(|(_, recv)| {
                    let rx = rx.clone();
                    scope.spawn(move || {
                        let mut received = Vec::new();
                        while let Some(held) = recv(&rx) {
                            received.push((held.0, held.1));
                            in_use.fetch_sub(held.2 as isize, SeqCst);
                        }
                        let of = |sender| received.iter().filter(move |it| it.0 == sender);
                        assert!((0..SENDERS).all(|sender| of(sender).is_sorted()));
                        received
                    })
                });
                receivers.map(|thread| thread.join().unwrap()).concat()
            });
            received.sort();
            let sent =
                (0..SENDERS).flat_map(|sender| (0..EACH).map(move |number| (sender, number)));
            assert!(received.into_iter().eq(sent));
            let total = (SENDERS * EACH) as u64;
            assert_eq!((rx.weight(), rx.total_sent(), rx.total_received()), (0, total, total));
        });
    }
}

#[test]
fn every_send_finishes_when_the_receivers_stop_at_an_exact_count() {
    in_time(|| {
        let runtime =
            tokio::runtime::Builder::new_multi_thread().worker_threads(5).build().unwrap();
        for _ in 0..500 {
            // Three of the 75 messages stay, and only just fit.
            let (tx, rx) = open(5);
            let repeat = |count, wait: Wait| {
                let (tx, rx) = (tx.clone(), rx.clone());
                runtime.spawn(async move {
                    for _ in 0..count {
                        assert!(match wait.receives() {
                            true => wait.start(&tx, &rx).await,
                            false => wait.deliver(tx.clone(), 2).await,
                        });
                    }
                })
            };
            let senders = (0..25).map(|_| repeat(3, Wait::Send));
            let tasks = senders.chain(Wait::RECEIVES.into_iter().map(|wait| repeat(18, wait)));
            runtime.block_on(futures::future::try_join_all(tasks)).unwrap();
            assert_eq!((rx.len(), rx.weight()), (3, 6));
        }
    });
}

#[test]
fn after_close_and_drained_all_that_was_accepted_has_been_handled() {
    in_time(|| {
        for round in 0..200 {
            let (tx, rx) = open(20);
            let [accepted, handled] = [(); 2].map(|()| AtomicUsize::new(0));
            let handled_by_then = thread::scope(|scope| {
                for (weight, (_, send)) in [1, 3, 9, 50].into_iter().zip(send_forms()) {
                    let (tx, accepted) = (&tx, &accepted);
                    scope.spawn(move || {
                        while send(tx, weight).is_none() {
                            accepted.fetch_add(1, SeqCst);
                        }
                    });
                }
                for _ in 0..2 {
                    scope.spawn(|| {
                        let mut batch = Vec::new();
                        while block_on(rx.recv_many_until(&mut batch, 30, pending::<()>())) > 0 {
                            // Relaxed: `drained` must order it.
                            handled.fetch_add(batch.len(), Relaxed);
                            batch.clear();
                        }
                    });
                }
                while tx.total_sent() < round % 20 {
                    thread::yield_now();
                }
                tx.close();
                block_on(tx.drained());
                handled.load(Relaxed)
            });
            assert_eq!((handled_by_then, tx.weight()), (accepted.into_inner(), 0), "round {round}");
        }
    });
}

#[test]
fn a_send_that_races_with_the_last_receivers_drop_leaves_no_message_and_no_weight() {
    in_time(|| {
        for (_, send) in send_forms().into_iter().cycle().take(400) {
            let ((tx, rx), log) = (open_tracked(500), DropLog::default());
            let made = thread::scope(|scope| {
                let sender = scope.spawn(|| (1..).find(|&id| send(&tx, log.message(id)).is_some()));
                drop(rx.recv_blocking());
                drop(rx);
                sender.join().unwrap().unwrap()
            });
            assert_eq!((log.ids(), tx.weight()), (Vec::from_iter(1..=made), 0));
        }
    });
}

#[test]
fn no_sender_is_left_asleep_by_a_limit_that_keeps_changing() {
    in_time(|| {
        for _ in 0..300 {
            let (tx, rx) = open(0);
            thread::scope(|scope| {
                for _ in 0..3 {
                    scope.spawn(|| (0..3).for_each(|_| tx.send_blocking(2).unwrap()));
                }
                // The last limit lets the last message in, and nothing is received.
                for limit in 1..=17 {
                    rx.set_limit(0);
                    rx.set_limit(limit);
                    thread::yield_now();
                }
            });
            assert_eq!(rx.weight(), 18);
        }
    });
}

#[test]
fn huge_weights_that_race_do_not_wrap_the_count() {
    in_time(|| {
        let ((tx, rx), inside) = (open(2), AtomicUsize::new(0));
        thread::scope(|scope| {
            for weight in [usize::MAX, usize::MAX, usize::MAX / 2 + 1, usize::MAX / 2 + 1] {
                let (tx, rx, inside) = (&tx, &rx, &inside);
                scope.spawn(move || {
                    for _ in (0..10_000).filter(|_| tx.try_send(weight).is_ok()) {
                        assert_eq!(inside.fetch_add(1, SeqCst), 0, "two were admitted at once");
                        inside.fetch_sub(1, SeqCst);
                        assert_eq!(take(rx), Ok(weight));
                    }
                });
            }
        });
        assert_eq!((tx.weight(), tx.try_send(1)), (0, Ok(())));
    });
}

#[test]
fn the_only_sender_is_admitted_when_told_that_the_weight_is_below_the_limit() {
    in_time(|| {
        let (tx, rx) = open(8);
        while_repeating(
            || drop(rx.try_recv()),
            || (0..40_000).for_each(|n| assert!(tx.weight() >= 8 || tx.try_send(n % 11).is_ok())),
        );
    });
}

#[test]
fn a_refusal_is_ordered_after_earlier_stores() {
    in_time(|| {
        let ((tx, rx), version) = (loaded(1, &[1]), AtomicUsize::new(0));
        let (mut read, mut last_refused) = (Vec::new(), vec![0]);
        let answer = || read.extend(take(&rx).ok().map(|_| version.load(Acquire)));
        while_repeating(answer, || {
            for next in 1..100_000 {
                version.store(next, Release);
                match tx.try_send(1) {
                    Ok(()) => last_refused.push(0),
                    Err(_) => *last_refused.last_mut().unwrap() = next,
                }
            }
        });
        assert!(read.into_iter().zip(last_refused).all(|(read, refused)| read >= refused));
    });
}
