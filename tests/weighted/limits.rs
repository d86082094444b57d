//! Changing the limit.

use crate::executors::{ByHand, alone};
use crate::rig::*;
use crate::task::{Task, now};
use std::future::ready;
use std::thread;
use wfchan::{SendTimeoutError, TrySendError, weighted};

#[test]
fn either_handle_sets_the_limit_that_both_report() {
    let (tx, rx) = open(5);
    assert_eq!([tx.limit(), rx.limit()], [5; 2]);
    for limit in [0, 9, usize::MAX, 1] {
        tx.set_limit(limit);
        assert_eq!([tx.limit(), rx.limit(), tx.weight()], [limit, limit, 0]);
        rx.set_limit(limit / 2);
        assert_eq!([tx.limit(), rx.limit(), rx.weight()], [limit / 2, limit / 2, 0]);
    }
}

#[test]
fn a_limit_of_0_pauses_the_senders_even_while_a_receiver_waits() {
    in_time(|| {
        let (tx, rx) = open(0);
        let (mut recv, mut send) = (rx.recv(), tx.send(7));
        let tasks = [Task::waiting_on(&mut recv), Task::waiting_on(&mut send)];
        assert_eq!(tx.try_send(0), Err(TrySendError::Full(0)));
        assert_eq!(now(tx.send_until(1, ready(()))), Err(SendTimeoutError::Timeout(1)));
        assert!(alone(rx.recv()).is_none() && !tasks.iter().any(Task::is_woken));
        assert_eq!((tx.weight(), tx.len(), tx.is_closed()), (0, 0, false));

        rx.set_limit(1);
        assert!(tasks[1].is_woken() && now(send).is_ok());
        assert!(tasks[0].is_woken());
        assert_eq!(*now(recv).unwrap(), 7);
    });
}

#[test]
fn raising_the_limit_admits_just_the_waiting_sends_that_fit() {
    for (weight, limit, admitted) in [(1, 11, 1), (1, 35, 25), (10, 35, 3), (10, usize::MAX, 40)] {
        let (tx, rx) = loaded(5, &[10]);
        let mut sends = ByHand::new();
        (0..40).for_each(|_| _ = sends.spawn(tx.send(weight)));
        for (limit, admitted) in [(10, 0), (limit, admitted)] {
            rx.set_limit(limit);
            sends.settle();
            let finished = Vec::from_iter((0..40).filter(|&number| sends.output(number).is_some()));
            assert_eq!(finished, Vec::from_iter(0..admitted), "{weight} at limit {limit}");
            assert_eq!(
                (tx.weight(), tx.waiting_senders()),
                (10 + weight * admitted, 40 - admitted)
            );
        }
    }
}

#[test]
fn raising_the_limit_wakes_blocked_threads() {
    in_time(|| {
        let (tx, rx) = open(0);
        thread::scope(|scope| {
            (0..3).for_each(|_| _ = scope.spawn(|| tx.send_blocking(2).unwrap()));
            while tx.waiting_senders() < 3 {
                thread::yield_now();
            }
            tx.set_limit(5);
        });
        assert_eq!(drain(&rx), [2; 3]);
    });
}

#[test]
fn lowering_the_limit_keeps_the_messages_and_holds_senders_until_enough_has_gone() {
    let (tx, rx) = loaded(100, &[10, 20, 30, 4]);
    tx.set_limit(5);
    assert_eq!((tx.weight(), tx.len()), (64, 4));
    let mut send = tx.send(1);
    let task = Task::new();
    for weight in [10, 20, 30] {
        assert!(task.poll(&mut send).is_pending());
        assert_eq!(take(&rx), Ok(weight));
    }
    assert!(task.is_woken());
    assert_eq!((now(send), tx.try_send(1)), (Ok(()), Err(TrySendError::Full(1))));
}

#[test]
fn a_send_that_was_woken_waits_again_if_the_limit_has_been_lowered_since() {
    let (tx, _rx) = open(0);
    let mut send = tx.send(1);
    let task = Task::waiting_on(&mut send);
    for _ in 0..20 {
        tx.set_limit(9);
        assert!(task.is_woken());
        tx.set_limit(0);
        assert!(task.poll(&mut send).is_pending() && !task.is_woken());
    }
    tx.set_limit(1);
    assert!(task.is_woken() && now(send).is_ok());
}

#[test]
fn a_lower_limit_holds_for_the_next_send_however_much_room_there_was() {
    let (tx, rx) = open(usize::MAX);
    for _ in 0..200 {
        assert_eq!((tx.try_send(3), take(&rx)), (Ok(()), Ok(3)));
    }
    rx.set_limit(0);
    assert_eq!(tx.try_send(1), Err(TrySendError::Full(1)));
}

#[test]
fn with_unit_weights_it_is_a_job_queue_that_can_be_resized() {
    let (tx, rx) = weighted::channel(0, |_: &usize| 1);
    for size in [3, 100, 1, 0, 7] {
        tx.set_limit(size);
        assert_eq!((0..).take_while(|&job| tx.try_send(job).is_ok()).count(), size);
        assert_eq!(drain(&rx), Vec::from_iter(0..size));
    }
}
