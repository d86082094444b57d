//! Blocking calls with a time limit.

use crate::flavours::*;
use crate::task::{Task, now};
use std::thread;
use std::time::{Duration, Instant};
use wfchan::{RecvTimeoutError, SendTimeoutError};

const SHORT: Duration = Duration::from_millis(5);

#[test]
fn a_receive_times_out_no_earlier_than_asked() {
    on(ALL, |capacity| {
        let (_tx, rx) = open::<u32>(capacity);
        let start = Instant::now();
        assert_eq!(rx.recv_timeout(SHORT), Err(RecvTimeoutError::Timeout));
        assert!(start.elapsed() >= SHORT);
        let deadline = Instant::now() + SHORT;
        assert_eq!(rx.recv_deadline(deadline), Err(RecvTimeoutError::Timeout));
        assert!(Instant::now() >= deadline);
    });
}

#[test]
fn a_send_times_out_no_earlier_than_asked_and_is_not_delivered() {
    on(FILLABLE, |capacity| {
        let (tx, rx) = full(capacity);
        let start = Instant::now();
        assert_eq!(tx.send_timeout(77, SHORT), Err(SendTimeoutError::Timeout(77)));
        assert!(start.elapsed() >= SHORT);
        let deadline = Instant::now() + SHORT;
        assert_eq!(tx.send_deadline(78, deadline), Err(SendTimeoutError::Timeout(78)));
        assert!(Instant::now() >= deadline);
        assert_eq!(Some(drain(&rx).len()), capacity);
    });
}

#[test]
fn zero_and_past_deadlines_try_once() {
    on(ALL, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let past = Instant::now();
        assert_eq!(rx.recv_timeout(Duration::ZERO), Err(RecvTimeoutError::Timeout));
        assert_eq!(rx.recv_deadline(past), Err(RecvTimeoutError::Timeout));

        let mut admits_at_capacity_0 = rx.recv();
        Task::waiting_on(&mut admits_at_capacity_0);
        assert_eq!(tx.send_timeout(1, Duration::ZERO), Ok(()));
        assert_eq!(rx.recv_timeout(Duration::ZERO), Ok(1));
        assert_eq!(tx.send_deadline(2, past), Ok(()));
        assert_eq!(rx.recv_deadline(past), Ok(2));

        tx.close();
        assert_eq!(tx.send_timeout(3, Duration::ZERO), Err(SendTimeoutError::Closed(3)));
        assert_eq!(rx.recv_timeout(Duration::ZERO), Err(RecvTimeoutError::Closed));
    });
    on(FILLABLE, |capacity| {
        let (tx, _rx) = full(capacity);
        assert_eq!(tx.send_timeout(7, Duration::ZERO), Err(SendTimeoutError::Timeout(7)));
    });
}

#[test]
fn the_longest_timeouts_outlast_a_short_one_and_end_on_close() {
    on(FILLABLE, |capacity| {
        for timeout in [Duration::MAX, Duration::from_secs(u64::MAX / 4)] {
            let ((empty_tx, empty_rx), (full_tx, full_rx)) =
                (open::<u32>(capacity), full(capacity));
            let receiver = thread::spawn(move || empty_rx.recv_timeout(timeout));
            let sender = thread::spawn(move || full_tx.send_timeout(77, timeout));
            let (_tx, rx) = open::<u32>(capacity);
            assert_eq!(rx.recv_timeout(SHORT), Err(RecvTimeoutError::Timeout));
            drop((empty_tx, full_rx));
            assert_eq!(receiver.join().unwrap(), Err(RecvTimeoutError::Closed));
            assert_eq!(sender.join().unwrap(), Err(SendTimeoutError::Closed(77)));
        }
    });
}

#[test]
fn a_call_that_timed_out_takes_no_later_wake_up() {
    on(ALL, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        assert!(rx.recv_timeout(SHORT).is_err());
        let mut recv = rx.recv();
        let task = Task::waiting_on(&mut recv);
        tx.try_send(1).unwrap();
        assert!(task.is_woken());
    });
    on(FILLABLE, |capacity| {
        let (tx, rx) = full(capacity);
        assert!(tx.send_timeout(77, SHORT).is_err());
        let mut send = tx.send(78);
        let task = Task::waiting_on(&mut send);
        rx.try_recv().unwrap();
        assert!(task.is_woken());
        assert_eq!(now(send), Ok(()));
    });
}

#[test]
fn a_blocking_call_leaves_the_thread_an_unpark_that_came_meanwhile() {
    on(ALL, |capacity| {
        let (_tx, rx) = open::<u32>(capacity);
        std::thread::current().unpark();
        assert!(rx.recv_timeout(Duration::from_millis(1)).is_err());
        std::thread::park();
    });
}
