//! The calls that wait until another future completes.

use crate::flavours::*;
use crate::task::{Task, now};
use futures::channel::oneshot;
use futures::future::FusedFuture;
use std::future::{pending, poll_fn, ready};
use std::task::Poll;
use wfchan::{RecvTimeoutError, SendTimeoutError};

#[test]
fn the_channel_is_tried_before_stop() {
    on(BUFFERED, |capacity| {
        let (tx, rx) = open(capacity);
        let unasked = || poll_fn(|_| -> Poll<()> { panic!("`stop` was polled") });
        assert_eq!(now(tx.send_until(1, unasked())), Ok(()));
        assert_eq!(now(rx.recv_until(unasked())), Ok(1));
        tx.close();
        assert_eq!(now(tx.send_until(2, unasked())), Err(SendTimeoutError::Closed(2)));
        assert_eq!(now(rx.recv_until(unasked())), Err(RecvTimeoutError::Closed));
        assert_eq!(now(rx.recv_many_until(&mut Vec::new(), 9, unasked())), 0);
    });
}

#[test]
fn a_send_that_is_stopped_returns_its_message_and_leaves_the_line() {
    on(FILLABLE, |capacity| {
        let ((tx, rx), (stop, stopped)) = (full(capacity), oneshot::channel());
        let mut send = tx.send_until(77, stopped);
        let task = Task::waiting_on(&mut send);
        stop.send(()).unwrap();
        assert!(task.is_woken() && !send.is_terminated());
        assert_eq!(now(&mut send), Err(SendTimeoutError::Timeout(77)));
        assert_eq!((send.is_terminated(), tx.waiting_senders()), (true, 0));
        assert!(!drain(&rx).contains(&77));
    });
}

#[test]
fn a_receive_that_is_stopped_leaves_the_line() {
    on(ALL, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let (mut batch, mut recv) = (Vec::new(), rx.recv_until(ready(())));
        let mut many = rx.recv_many_until(&mut batch, 9, ready(()));
        assert_eq!((now(&mut recv), now(&mut many)), (Err(RecvTimeoutError::Timeout), 0));
        assert!(recv.is_terminated() && many.is_terminated());
        assert_eq!((rx.waiting_receivers(), tx.try_send(1).is_ok()), (0, capacity != Some(0)));
    });
}

#[test]
fn what_happens_while_stop_is_polled_is_not_lost() {
    on(FILLABLE, |capacity| {
        let (tx, rx) = full(capacity);
        let mut received = Vec::new();
        let drains = poll_fn(|_| {
            received.extend(rx.try_iter());
            Poll::Ready(())
        });
        assert_eq!(now(tx.send_until(77, drains)), Ok(()));
        received.extend(rx.try_iter());
        assert_eq!(received.iter().filter(|&&n| n == 77).count(), 1);

        let sends = || poll_fn(|_| Poll::Ready(tx.try_send(5)));
        assert_eq!(now(rx.recv_until(sends())), Ok(5));
        assert_eq!(now(rx.recv_many_until(&mut received, 9, sends())), 1);
    });
}

#[test]
fn a_batch_is_gathered_until_it_is_full_stopped_or_the_channel_ends() {
    on(ALL, |capacity| {
        for (limit, ending) in [(3, "full"), (9, "stopped"), (9, "closed"), (9, "dropped")] {
            let ((tx, rx), (stop, stopped)) = (open(capacity), oneshot::channel());
            let mut batch = vec![77];
            let mut gather = rx.recv_many_until(&mut batch, limit, stopped);
            let task = Task::new();
            for n in 0..3 {
                assert!(task.poll(&mut gather).is_pending() && !gather.is_terminated());
                tx.try_send(n).unwrap();
                assert!(task.is_woken());
            }
            match ending {
                "stopped" => stop.send(()).unwrap(),
                "closed" => drop(tx),
                _ => {}
            }
            let expected = if ending == "dropped" { Poll::Pending } else { Poll::Ready(3) };
            assert_eq!(
                (task.poll(&mut gather), gather.is_terminated()),
                (expected, expected.is_ready())
            );
            drop(gather);
            assert_eq!(batch, [77, 0, 1, 2], "{ending}");
        }
    });
}

#[test]
fn a_batch_takes_no_more_than_its_limit() {
    let (_tx, rx, _) = loaded(None);
    let mut batch = Vec::new();
    assert_eq!(now(rx.recv_many_until(&mut batch, 0, pending::<()>())), 0);
    assert_eq!(now(rx.recv_many_until(&mut batch, 2, ready(()))), 2);
    assert_eq!((batch, rx.len()), (vec![0, 1], 1));
}

#[test]
fn senders_that_keep_up_do_not_put_stop_off() {
    let (tx, rx, _) = loaded(None);
    let mut looks = 0;
    let stop = poll_fn(|_| {
        tx.try_send(7).unwrap();
        looks += 1;
        if looks < 5 { Poll::Pending } else { Poll::Ready(()) }
    });
    assert_eq!(now(rx.recv_many_until(&mut Vec::new(), usize::MAX, stop)), 3 + 5);
}

#[test]
fn the_futures_are_fused_once_they_have_completed_and_not_before() {
    fn check(mut future: impl FusedFuture + Unpin, end: impl FnOnce()) {
        Task::waiting_on(&mut future);
        end();
        assert!(!future.is_terminated());
        now(&mut future);
        assert!(future.is_terminated());
    }

    on(SMALL, |capacity| {
        macro_rules! check {
            ($open:ident, |$tx:ident, $rx:ident| $($future:expr),*) => {$(
                let ($tx, $rx): (wfchan::Sender<u32>, _) = $open(capacity);
                check($future, || assert!($tx.close() && $rx.is_closed()));
            )*};
        }
        check!(open, |tx, rx| rx.recv(), rx.recv_many(&mut Vec::new(), 2), tx.closed());
        check!(full, |tx, rx| tx.send(1), tx.send_many(&mut vec![1]), tx.reserve());
        check!(full, |tx, rx| tx.reserve_many(1), tx.clone().reserve_owned());
    });
}

#[test]
fn the_select_of_futures_takes_the_futures_as_they_are() {
    let ((tx, _rx), (_tx, rx, _)) = (full(Some(1)), loaded(None));
    let chosen = futures::executor::block_on(async {
        futures::select! {
            _ = tx.reserve() => None,
            message = rx.recv() => message.ok(),
        }
    });
    assert_eq!(chosen, Some(0));
}
