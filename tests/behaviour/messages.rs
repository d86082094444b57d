//! Delivery: exactly once, in order, or handed back.

use crate::flavours::*;
use crate::forms::{can_meet, recv_forms, send_forms};
use crate::task::Task;
use crate::tracked::DropLog;
use std::thread;
use wfchan::{TryRecvError, TrySendError};

#[test]
fn every_send_form_reaches_every_receive_form_in_order() {
    on(ALL, |capacity| {
        for (send_name, send) in send_forms() {
            for (recv_name, recv) in recv_forms() {
                if capacity == Some(0) && !can_meet(send_name, recv_name) {
                    continue;
                }
                let (tx, rx) = open(capacity);
                let sender = thread::spawn(move || (0..5_u32).find_map(|n| send(&tx, n)));
                let received = Vec::from_iter(std::iter::from_fn(|| recv(&rx)));
                assert_eq!(received, [0, 1, 2, 3, 4], "{send_name} to {recv_name}");
                assert_eq!(sender.join().unwrap(), None);
            }
        }
    });
}

#[test]
fn order_holds_across_handles_and_threads() {
    on(ENDLESS, |capacity| {
        let (tx, rx) = open(capacity);
        for first in (0..1000_u32).step_by(100) {
            let tx = tx.clone();
            let send = move || (first..first + 100).try_for_each(|n| tx.try_send(n));
            thread::spawn(send).join().unwrap().unwrap();
        }
        let receivers = [rx.clone(), rx.clone(), rx];
        for (n, rx) in (0..1000).zip(receivers.iter().cycle()) {
            assert_eq!(rx.try_recv(), Ok(n));
        }
    });
}

#[test]
fn each_message_is_received_or_dropped_exactly_once() {
    on(ENDLESS, |capacity| {
        for received in [0, 1, 7, 8, 9, 150, 299, 300] {
            let log = DropLog::default();
            let (tx, rx) = open(capacity);
            (0..300).for_each(|id| tx.try_send(log.message(id)).unwrap());
            (0..received).for_each(|id| assert_eq!(rx.try_recv().unwrap().id, id));
            assert_eq!(log.ids(), Vec::from_iter(0..received));
            drop((tx, rx));
            assert_eq!(log.ids(), Vec::from_iter(0..300));
        }
    });
}

#[test]
fn a_send_into_a_closed_channel_returns_the_message() {
    on(ALL, |capacity| {
        for (name, send) in send_forms() {
            let (tx, rx) = open(capacity);
            rx.close();
            assert_eq!(send(&tx, 7_u32), Some(7), "{name}");
            assert_eq!(rx.try_recv(), Err(TryRecvError::Closed), "{name}");
        }
    });
}

#[test]
fn a_send_into_a_full_channel_returns_the_message() {
    on(FILLABLE, |capacity| {
        let (tx, rx) = full(capacity);
        assert_eq!(tx.try_send(77), Err(TrySendError::Full(77)));
        assert!(!drain(&rx).contains(&77));
    });
}

#[test]
fn try_recv_sees_every_finished_send() {
    on(BUFFERED, |capacity| {
        let (tx, rx) = open(capacity);
        for n in 0..300_u32 {
            (0..n % 5).for_each(|_| assert_eq!(rx.try_recv(), Err(TryRecvError::Empty)));
            tx.try_send(n).unwrap();
            assert_eq!(rx.try_recv(), Ok(n));
        }
    });
}

#[test]
fn try_recv_does_not_wait_for_an_unused_permit() {
    on(&[None, Some(2), Some(usize::MAX)], |capacity| {
        let (tx, rx) = open(capacity);
        let permit = tx.try_reserve().unwrap();
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
        tx.try_send(1_u32).unwrap();
        assert_eq!(rx.try_recv(), Ok(1));
        permit.send(2).unwrap();
        assert_eq!(rx.try_recv(), Ok(2));
    });
}

#[test]
fn a_future_does_nothing_until_it_is_polled() {
    on(ALL, |capacity| {
        let (tx, rx, count) = loaded(capacity);
        let mut batch = Vec::new();
        let _idle = (tx.send(77), tx.reserve(), rx.recv(), rx.recv_many(&mut batch, 9));
        assert_eq!(drain(&rx), Vec::from_iter(0..count));
    });
}

#[test]
fn a_cancelled_send_is_dropped_and_not_delivered() {
    on(FILLABLE, |capacity| {
        let log = DropLog::default();
        let (tx, rx) = open(capacity);
        (0..capacity.unwrap()).for_each(|_| tx.try_send(log.message(0)).unwrap());
        let mut send = tx.send(log.message(77));
        Task::waiting_on(&mut send);
        drop(send);
        assert_eq!(log.ids(), [77]);
        assert_eq!(drain(&rx).len(), capacity.unwrap());
    });
}

#[test]
fn a_send_that_is_woken_and_then_cancelled_is_not_delivered() {
    on(SMALL, |capacity| {
        let (tx, rx) = full(capacity);
        let mut send = tx.send(77);
        let task = Task::waiting_on(&mut send);
        assert!(!drain(&rx).contains(&77));
        assert!(task.is_woken());
        drop(send);
        assert_eq!(rx.try_recv(), Err(TryRecvError::Empty));
    });
}
