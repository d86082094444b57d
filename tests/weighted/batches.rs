//! Gathering a batch by weight or by time.

use crate::executors::{ByHand, Executor, Job, alone};
use crate::rig::*;
use crate::task::{Task, now};
use crate::watchdog::watched;
use futures::FutureExt;
use futures::channel::oneshot;
use std::future::{pending, poll_fn, ready};
use std::task::Poll;
use std::thread;
use wfchan::weighted::{Held, Receiver};

fn messages(batch: &[Held<usize>]) -> Vec<usize> {
    batch.iter().map(|held| **held).collect()
}

/// A batch that no timer ends.
async fn gather(rx: &Receiver<usize>, weight: usize) -> Vec<Held<usize>> {
    let mut batch = Vec::new();
    assert_eq!(rx.recv_many_until(&mut batch, weight, pending::<()>()).await, batch.len());
    batch
}

#[test]
fn it_stops_at_the_message_that_reaches_the_weight() {
    for (weight, count) in [(0, 0), (1, 1), (3, 1), (4, 2), (7, 2), (8, 3), (57, 3), (58, 4)] {
        let (tx, rx) = loaded(1000, &[3, 4, 50, 1, 1]);
        let batch = alone(gather(&rx, weight)).unwrap();
        assert_eq!(messages(&batch), [3, 4, 50, 1][..count], "for {weight}");
        assert_eq!((rx.len(), tx.weight()), (5 - count, 59));
        drop(batch);
        assert_eq!(tx.weight(), drain(&rx).iter().sum());
    }
}

#[test]
fn it_appends_and_counts_only_what_it_adds() {
    let (_tx, rx) = loaded(1000, &[50, 0, 0, 0, 0]);
    let mut batch = vec![rx.try_recv().unwrap()];
    assert_eq!(now(rx.recv_many_until(&mut batch, 3, pending::<()>())), 3);
    assert_eq!(messages(&batch), [50, 0, 0, 0]);
}

#[test]
fn no_weight_wraps_what_it_has_added() {
    let (_tx, rx) = loaded(usize::MAX, &[2, usize::MAX]);
    assert_eq!(alone(gather(&rx, usize::MAX)).map(|batch| batch.len()), Some(2));
}

#[test]
fn it_gathers_until_it_is_full_stopped_or_the_channel_ends_and_loses_nothing_if_dropped() {
    for (weight, ending) in [(6, "full"), (9, "stopped"), (9, "closed"), (9, "dropped")] {
        let ((tx, rx), (stop, stopped)) = (open(100), oneshot::channel());
        let mut batch = Vec::new();
        let mut gather = rx.recv_many_until(&mut batch, weight, stopped);
        let task = Task::new();
        for weight in 1..=3 {
            assert!(task.poll(&mut gather).is_pending());
            tx.try_send(weight).unwrap();
            assert!(task.is_woken());
        }
        match ending {
            "stopped" => stop.send(()).unwrap(),
            "closed" => drop(tx),
            _ => {}
        }
        let expected = if ending == "dropped" { Poll::Pending } else { Poll::Ready(3) };
        assert_eq!(task.poll(&mut gather), expected, "{ending}");
        drop(gather);
        assert_eq!((messages(&batch), rx.weight()), (vec![1, 2, 3], 6), "{ending}");
        assert_eq!((rx.waiting_receivers(), task.wakers()), (0, 0), "{ending}");
    }
}

#[test]
fn it_takes_what_is_there_even_if_stop_is_ready() {
    let (_tx, rx) = loaded(100, &[1, 2, 3]);
    let mut batch = Vec::new();
    assert_eq!(now(rx.recv_many_until(&mut batch, 50, ready(()))), 3);
    assert_eq!(now(rx.recv_many_until(&mut batch, 50, ready(()))), 0);
}

#[test]
fn senders_that_keep_up_do_not_put_stop_off() {
    in_time(|| {
        let ((tx, rx), mut looks) = (loaded(usize::MAX, &[1]), 0);
        let stop = poll_fn(|_| {
            tx.try_send(1).unwrap();
            looks += 1;
            if looks < 5 { Poll::Pending } else { Poll::Ready(()) }
        });
        assert_eq!(alone(rx.recv_many_until(&mut Vec::new(), usize::MAX, stop)), Some(6));
    });
}

#[test]
fn a_half_filled_batch_is_returned_if_a_sender_is_waiting() {
    let (tx, rx) = loaded(10, &[4, 4, 4]);
    let mut send = tx.send(1);
    let _task = Task::waiting_on(&mut send);
    assert_eq!(messages(&alone(gather(&rx, 100)).unwrap()), [4, 4, 4]);
}

#[test]
fn a_half_filled_batch_is_returned_when_a_sender_begins_to_wait() {
    for wait in Wait::SENDS {
        for idle_workers in [0, 1, 30] {
            let (tx, rx) = loaded(10, &[4, 4, 4]);
            let held = [(); 2].map(|()| rx.try_recv().unwrap());
            let mut gathering = Box::pin(gather(&rx, 100));
            let task = Task::waiting_on(&mut gathering);
            let mut idle = ByHand::new();
            (0..idle_workers).for_each(|_| _ = idle.spawn(gather(&rx, 100)));
            assert!(tx.try_send(1).is_err() && task.poll(&mut gathering).is_pending());

            let mut send = wait.start(&tx, &rx);
            let _task = Task::waiting_on(&mut send);
            idle.settle();
            assert!(task.is_woken(), "{wait:?} beside {idle_workers}");
            assert_eq!(messages(&now(gathering)), [4]);
            assert!((0..idle_workers).all(|number| idle.output(number).is_none()));
            drop(held);
        }
    }
}

#[test]
fn every_half_filled_batch_is_returned_while_the_sender_still_waits() {
    let (tx, rx) = open(20);
    let mut batches = ByHand::new();
    for _ in 0..20 {
        // As a rule the new batch takes the message before those that were woken for it run.
        tx.try_send(1).unwrap();
        batches.spawn(gather(&rx, 100));
        batches.settle();
    }
    let mut send = tx.send(1);
    let _task = Task::waiting_on(&mut send);
    batches.settle();
    let lengths = Vec::from_iter((0..20).filter_map(|number| batches.output(number).map(Vec::len)));
    assert!(lengths.len() > 1 && lengths.iter().sum::<usize>() == 20, "{lengths:?}");
}

#[test]
fn a_half_filled_batch_is_returned_when_a_thread_blocks() {
    in_time(|| {
        let (tx, rx) = loaded(10, &[10]);
        let mut gathering = Box::pin(gather(&rx, 100));
        let task = Task::waiting_on(&mut gathering);
        thread::scope(|scope| {
            scope.spawn(|| tx.send_blocking(1).unwrap());
            while !(task.is_woken() && task.poll(&mut gathering).is_ready()) {
                thread::yield_now();
            }
        });
        assert_eq!(drain(&rx), [1]);
    });
}

#[test]
fn an_empty_batch_waits_on_beside_a_waiting_sender() {
    let (tx, rx) = loaded(10, &[10]);
    let (held, mut send) = (rx.try_recv().unwrap(), tx.send(1));
    let _task = Task::waiting_on(&mut send);
    let mut batches = ByHand::new();
    let batch = batches.spawn(gather(&rx, 1));
    batches.settle();
    assert!(batches.output(batch).is_none());
    drop(held);
    now(send).unwrap();
    batches.settle();
    assert_eq!(messages(batches.output(batch).unwrap()), [1]);
}

#[test]
fn a_sender_that_has_left_does_not_cut_a_batch_short() {
    let (tx, rx) = loaded(10, &[10]);
    assert_eq!(alone(tx.send(1)), None);
    assert!(alone(gather(&rx, 100)).is_none());
}

#[test]
fn workers_whose_batches_are_larger_than_the_limit_need_no_timer() {
    for executor in Executor::ALL {
        watched(format!("{executor:?}"), move || {
            let (tx, rx) = open(50);
            let producers = [1, 7, 60].map(|weight| {
                let tx = tx.clone();
                async move {
                    for _ in 0..100 {
                        tx.send(weight).await.unwrap();
                    }
                }
                .boxed()
            });
            let workers = [(); 4].map(|()| {
                let rx = rx.clone();
                Box::pin(async move { while !gather(&rx, 1000).await.is_empty() {} }) as Job
            });
            drop(tx);
            executor.run(workers.into_iter().chain(producers));
            assert_eq!((rx.total_received(), rx.weight()), (300, 0));
        });
    }
}
