//! `send_many` in its three forms.

use crate::executors::ByHand;
use crate::flavours::*;
use crate::task::{Task, now};
use crate::tracked::DropLog;
use futures::executor::block_on;
use std::thread;
use wfchan::{SendError, Sender, TrySendError};

/// Gives false if the channel is closed.
type Form = fn(&Sender<u32>, &mut Vec<u32>) -> bool;

const FORMS: [Form; 3] = [
    |tx, batch| block_on(tx.send_many(batch)).is_ok(),
    |tx, batch| tx.send_many_blocking(batch).is_ok(),
    |tx, batch| loop {
        match tx.try_send_many(batch) {
            Err(TrySendError::Full(())) => thread::yield_now(),
            outcome => return outcome.is_ok(),
        }
    },
];

#[test]
fn sends_from_the_front_and_leaves_the_vector_its_allocation() {
    on(&[None, Some(1000), Some(usize::MAX)], |capacity| {
        for send_many in FORMS {
            let (tx, rx) = open(capacity);
            for length in [1, 2, 7, 63, 64, 65, 1000] {
                let mut batch = Vec::from_iter(0..length);
                let allocation = (batch.as_ptr(), batch.capacity());
                assert!(send_many(&tx, &mut batch) && batch.is_empty());
                assert_eq!((batch.as_ptr(), batch.capacity()), allocation);
                assert_eq!(rx.len(), length as usize);
                assert_eq!(drain(&rx), Vec::from_iter(0..length));
            }
        }
    });
}

#[test]
fn an_empty_batch_succeeds_unless_the_channel_is_closed() {
    on(ALL, |capacity| {
        let (tx, rx, count) = loaded(capacity);
        FORMS.iter().for_each(|send_many| assert!(send_many(&tx, &mut Vec::new())));
        rx.close();
        FORMS.iter().for_each(|send_many| assert!(!send_many(&tx, &mut Vec::new())));
        assert_eq!(rx.len(), count as usize);
    });
}

#[test]
fn a_closed_channel_takes_nothing() {
    on(ALL, |capacity| {
        let (tx, _) = open(capacity);
        let mut batch = vec![1, 2, 3];
        assert_eq!(now(tx.send_many(&mut batch)), Err(SendError(())));
        assert_eq!(tx.send_many_blocking(&mut batch), Err(SendError(())));
        assert_eq!(tx.try_send_many(&mut batch), Err(TrySendError::Closed(())));
        assert_eq!(batch, [1, 2, 3]);
    });
}

#[test]
fn try_send_many_sends_what_fits() {
    on(FILLABLE, |capacity| {
        let (tx, rx) = open(capacity);
        let room = capacity.unwrap() as u32;
        let mut batch = Vec::from_iter(0..10);
        for _ in 0..2 {
            assert_eq!(tx.try_send_many(&mut batch), Err(TrySendError::Full(())));
            assert_eq!(batch, Vec::from_iter(room..10));
        }
        assert_eq!(drain(&rx), Vec::from_iter(0..room));
    });
}

#[test]
fn a_batch_wakes_a_receiver_for_each_message() {
    on(&[None, Some(0), Some(3)], |capacity| {
        for send_many in FORMS {
            let (tx, rx) = open(capacity);
            let mut receives = [(); 4].map(|()| rx.recv());
            let tasks = receives.each_mut().map(Task::waiting_on);
            assert!(send_many(&tx, &mut vec![1, 2, 3]));
            assert_eq!(tasks.each_ref().map(Task::is_woken), [true, true, true, false]);
            assert!(receives.into_iter().take(3).map(now).eq([Ok(1), Ok(2), Ok(3)]));
        }
    });
}

#[test]
fn when_cancelled_or_refused_the_vector_holds_exactly_what_was_not_sent() {
    on(FILLABLE, |capacity| {
        for (taken, closes) in (0..5).flat_map(|taken| [(taken, false), (taken, true)]) {
            for is_polled_last in [false, true] {
                let (tx, rx) = open(capacity);
                let mut batch = Vec::from_iter(0..10);
                let allocation = batch.as_ptr();
                let (mut send, mut received) = (tx.send_many(&mut batch), Vec::new());
                for _ in 0..taken {
                    Task::waiting_on(&mut send);
                    received.push(rx.try_recv().unwrap());
                }
                if is_polled_last {
                    Task::waiting_on(&mut send);
                }
                if closes {
                    rx.close();
                    assert_eq!(now(send), Err(SendError(())));
                } else {
                    drop(send);
                }
                received.extend(drain(&rx));
                assert_eq!((batch.as_ptr(), tx.free_slots()), (allocation, capacity));
                assert_eq!([received, batch].concat(), Vec::from_iter(0..10));
            }
        }
    });
}

#[test]
fn an_unpolled_batch_sends_nothing() {
    on(ALL, |capacity| {
        let (tx, rx) = open(capacity);
        let mut batch = vec![1, 2];
        drop(tx.send_many(&mut batch));
        assert_eq!((batch, rx.len()), (vec![1, 2], 0));
    });
}

#[test]
fn a_forgotten_batch_drops_nothing_twice() {
    on(FILLABLE, |capacity| {
        let log = DropLog::default();
        let (tx, rx) = open(capacity);
        let mut batch = Vec::from_iter((0..10).map(|id| log.message(id)));
        let mut send = tx.send_many(&mut batch);
        for _ in 0..2 {
            Task::waiting_on(&mut send);
            rx.try_recv().unwrap();
        }
        std::mem::forget(send);
        drop((batch, tx, rx));
        assert!(log.ids().is_sorted_by(|a, b| a < b), "{:?}", log.ids());
    });
}

/// Moving the rest up after each message would copy 800 GB, and not end before the watchdog.
#[test]
fn a_batch_far_larger_than_the_capacity_takes_linear_time() {
    const LENGTH: usize = 40_000;
    on(&[Some(0), Some(1)], |capacity| {
        let (tx, rx) = open(capacity);
        let mut batch = Vec::from_iter((0..LENGTH).map(|n| [n; 128]));
        let (mut send, task) = (tx.send_many(&mut batch), Task::new());
        for n in 0..LENGTH {
            let _ = task.poll(&mut send);
            assert_eq!(rx.try_recv().unwrap()[127], n);
        }
    });
}

#[test]
fn zero_sized_messages_are_counted() {
    on(FILLABLE, |capacity| {
        let (tx, rx) = open(capacity);
        let mut tasks = ByHand::new();
        tasks.spawn(async move { tx.send_many(&mut vec![(); 100]).await.map_or(0, |()| 100) });
        tasks.spawn(futures::StreamExt::count(rx));
        tasks.settle();
        assert_eq!([tasks.output(0), tasks.output(1)], [Some(&100); 2]);
    });
}

#[test]
fn racing_with_close_each_message_is_either_received_in_order_or_kept() {
    const EACH: u32 = 600;
    on(ALL, |capacity| {
        for close_after in [0, 1, 50, 400, 3 * EACH as usize] {
            let (tx, rx) = open(capacity);
            thread::scope(|scope| {
                let senders = [0, 1, 2].map(|number| {
                    let tx = &tx;
                    scope.spawn(move || {
                        let mut rest = number * EACH..(number + 1) * EACH;
                        let mut batch = Vec::new();
                        while !rest.is_empty() && batch.is_empty() {
                            batch.extend(rest.by_ref().take(37));
                            assert_eq!(FORMS[number as usize](tx, &mut batch), batch.is_empty());
                        }
                        Vec::from_iter(batch.into_iter().chain(rest))
                    })
                });
                let mut all = Vec::new();
                while all.len() < close_after {
                    rx.recv_many_blocking(&mut all, 20);
                }
                rx.close();
                while rx.recv_many_blocking(&mut all, 20) > 0 {}
                senders.into_iter().for_each(|sender| all.extend(sender.join().unwrap()));
                all.sort_by_key(|n| n / EACH);
                assert_eq!(all, Vec::from_iter(0..3 * EACH));
            });
        }
    });
}
