//! `recv_many` in its four forms.

use crate::flavours::*;
use crate::task::{Task, now};
use std::future::poll_fn;
use std::panic::{AssertUnwindSafe, catch_unwind};
use wfchan::{Receiver, TryRecvError};

type Form = fn(&Receiver<u32>, &mut Vec<u32>, usize) -> usize;

const FORMS: [Form; 4] = [
    |rx, buffer, limit| now(poll_fn(|cx| rx.clone().poll_recv_many(cx, buffer, limit))),
    |rx, buffer, limit| now(rx.recv_many(buffer, limit)),
    |rx, buffer, limit| rx.recv_many_blocking(buffer, limit),
    |rx, buffer, limit| rx.try_recv_many(buffer, limit).unwrap(),
];

#[test]
fn appends_all_that_is_ready_up_to_the_limit() {
    on(ALL, |capacity| {
        for recv_many in FORMS {
            for limit in [0, 1, 2, 3, 4, usize::MAX] {
                let (_tx, rx, count) = loaded(capacity);
                let taken = limit.min(count as usize) as u32;
                let mut buffer = vec![77];
                assert_eq!(recv_many(&rx, &mut buffer, limit), taken as usize);
                assert_eq!(buffer, Vec::from_iter([77].into_iter().chain(0..taken)));
                assert_eq!(drain(&rx), Vec::from_iter(taken..count));
            }
        }
    });
}

#[test]
fn long_batches_keep_their_order() {
    on(ENDLESS, |capacity| {
        for recv_many in FORMS {
            let (tx, rx) = open(capacity);
            (0..1000).for_each(|n| tx.try_send(n).unwrap());
            let mut buffer = Vec::new();
            let counts = [5, 64, 300, usize::MAX].map(|limit| recv_many(&rx, &mut buffer, limit));
            assert_eq!(counts, [5, 64, 300, 631]);
            assert_eq!(buffer, Vec::from_iter(0..1000));
        }
    });
}

#[test]
fn zero_means_a_limit_of_zero_or_closed_and_empty() {
    on(ALL, |capacity| {
        let (tx, rx) = open(capacity);
        let mut buffer = vec![77];
        FORMS.iter().for_each(|recv_many| assert_eq!(recv_many(&rx, &mut buffer, 0), 0));
        assert_eq!(rx.try_recv_many(&mut buffer, 4), Err(TryRecvError::Empty));
        Task::waiting_on(&mut rx.recv_many(&mut buffer, 4));
        drop(tx);
        assert_eq!(now(rx.recv_many(&mut buffer, 4)), 0);
        assert_eq!(rx.recv_many_blocking(&mut buffer, 4), 0);
        assert_eq!(rx.try_recv_many(&mut buffer, 4), Err(TryRecvError::Closed));
        assert_eq!(buffer, [77]);
    });
}

#[test]
fn a_batch_wakes_a_sender_for_each_message() {
    on(&[Some(0), Some(3)], |capacity| {
        for recv_many in FORMS {
            let (tx, rx) = full(capacity);
            let mut sends = [7, 8, 9].map(|n| tx.send(n));
            let tasks = sends.each_mut().map(Task::waiting_on);
            assert_eq!(recv_many(&rx, &mut Vec::new(), 3), 3);
            assert!(tasks.iter().all(Task::is_woken));
            assert_eq!(sends.map(now), [Ok(()); 3]);
        }
    });
}

#[test]
fn a_buffer_that_cannot_grow_takes_no_message() {
    on(ALL, |capacity| {
        let (_tx, rx, count) = loaded_with(capacity, |_| ());
        let mut buffer = vec![(); usize::MAX];
        assert!(catch_unwind(AssertUnwindSafe(|| rx.try_recv_many(&mut buffer, 2))).is_err());
        assert!(catch_unwind(AssertUnwindSafe(|| now(rx.recv_many(&mut buffer, 2)))).is_err());
        assert_eq!(drain(&rx).len(), count as usize);
    });
}

#[test]
fn a_buffer_that_fills_up_midway_leaks_no_capacity() {
    let (tx, rx) = wfchan::bounded(200);
    let fill = || (0..).take_while(|_| tx.try_send(()).is_ok()).count();
    assert_eq!(fill(), 200);
    let mut buffer = vec![(); usize::MAX - 70];
    let taken = rx.try_recv_many(&mut buffer, 200).unwrap();
    assert_eq!(buffer.len(), usize::MAX - 70 + taken);
    assert_eq!(fill(), taken);
}
