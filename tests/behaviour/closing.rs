//! `close`, `closed`, and the departure of the last sender or receiver.

use crate::flavours::*;
use crate::forms::{recv_forms, send_forms};
use crate::task::{Task, now};
use crate::tracked::DropLog;
use crate::waits::on_every_wait;
use std::task::Poll::Ready;
use std::thread;
use wfchan::{Receiver, RecvError, SendError, Sender, TrySendError};

/// Closes a channel, and returns the sender if that survives.
type Closer = fn(Sender<u32>, &Receiver<u32>) -> Option<Sender<u32>>;

const CLOSERS: [Closer; 3] =
    [|tx, _| tx.close().then_some(tx), |tx, rx| rx.close().then_some(tx), |_, _| None];

#[test]
fn receivers_get_all_that_was_accepted_and_only_then_the_error() {
    on(ALL, |capacity| {
        for close in CLOSERS {
            for (name, recv) in recv_forms() {
                let (tx, rx, count) = loaded(capacity);
                let _tx = close(tx, &rx);
                assert!(rx.is_closed());
                (0..count).for_each(|n| assert_eq!(recv(&rx), Some(n), "{name}"));
                assert_eq!([recv(&rx), recv(&rx)], [None, None], "{name}");
            }
        }
    });
}

#[test]
fn only_the_first_close_returns_true() {
    on(ALL, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        assert!(!tx.is_closed() && !rx.is_closed());
        assert_eq!([tx.close(), tx.close(), rx.close()], [true, false, false]);
        assert!(tx.is_closed() && rx.is_closed());
        assert!(tx.clone().is_closed() && rx.clone().is_closed());

        let (_, rx) = open::<u32>(capacity);
        assert!(!rx.close());
    });
}

#[test]
fn only_the_last_handle_of_a_side_closes() {
    on(ALL, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let (second_tx, second_rx) = (tx.clone(), rx.clone());
        drop((tx, rx));
        assert!(!second_tx.is_closed());
        drop(second_rx);
        assert!(second_tx.is_closed());
    });
}

#[test]
fn closed_takes_precedence_over_full() {
    on(FILLABLE, |capacity| {
        let (tx, rx) = full(capacity);
        rx.close();
        assert_eq!(tx.try_send(7), Err(TrySendError::Closed(7)));
        assert_eq!(tx.try_reserve().unwrap_err(), TrySendError::Closed(()));
    });
}

#[test]
fn close_wakes_and_fails_every_pending_future() {
    on_every_wait(|channel| {
        let waiters = [(); 3].map(|()| channel.waiter());
        channel.rx.close();
        assert!(waiters.iter().all(|(_, task)| task.is_woken()));
        waiters.into_iter().for_each(|(future, _)| assert!(!now(future)));
    });
}

#[test]
fn the_last_senders_drop_ends_every_waiting_receive() {
    on(ALL, |capacity| {
        let (tx, rx) = open::<u32>(capacity);
        let mut recv = rx.recv();
        let task = Task::waiting_on(&mut recv);
        thread::scope(|scope| {
            for (name, recv) in recv_forms() {
                let rx = &rx;
                scope.spawn(move || assert_eq!(recv(rx), None, "{name}"));
            }
            drop(tx);
        });
        assert!(task.is_woken());
        assert_eq!(task.poll(&mut recv), Ready(Err(RecvError)));
    });
}

#[test]
fn the_last_receivers_drop_hands_every_waiting_send_its_message() {
    on(FILLABLE, |capacity| {
        let (tx, rx) = full(capacity);
        let mut send = tx.send(77);
        let task = Task::waiting_on(&mut send);
        thread::scope(|scope| {
            for (name, send) in send_forms() {
                let tx = &tx;
                scope.spawn(move || assert_eq!(send(tx, 78), Some(78), "{name}"));
            }
            drop(rx);
        });
        assert!(task.is_woken());
        assert_eq!(task.poll(&mut send), Ready(Err(SendError(77))));
    });
}

#[test]
fn queued_messages_are_dropped_with_the_last_receiver() {
    on(ALL, |capacity| {
        for close_first in [false, true] {
            let log = DropLog::default();
            let (tx, rx, count) = loaded_with(capacity, |id| log.message(id));
            let (_weak, last) = (rx.downgrade(), rx.clone());
            assert!(!close_first || tx.close());
            drop(rx);
            assert_eq!(log.ids(), []);
            drop(last);
            assert_eq!(log.ids(), Vec::from_iter(0..count));
            assert_eq!(tx.len(), 0);
        }
    });
}

#[test]
fn a_request_that_nobody_will_serve_does_not_leave_its_caller_hanging() {
    on(ALL, |capacity| {
        let (reply_to, reply) = wfchan::bounded::<u32>(1);
        let log = DropLog::default();
        let (_client, server, _) = loaded_with(capacity, |id| {
            let reply_to = reply_to.clone();
            log.message_that(id, move || drop(reply_to))
        });
        drop((reply_to, server));
        assert_eq!(now(reply.recv()), Err(RecvError));
    });
}

#[test]
fn the_closed_future_completes_on_close_and_not_before() {
    on(ALL, |capacity| {
        for by_drop in [false, true] {
            let (tx, rx, _) = loaded(capacity);
            let mut futures = [tx.closed(), tx.closed(), tx.closed()];
            let tasks = futures.each_mut().map(Task::waiting_on);
            let [cancelled, first, second] = futures;
            drop((cancelled, drain(&rx)));
            assert!(!tasks.iter().any(Task::is_woken));

            let _rx = (!by_drop).then_some(rx).inspect(|rx| assert!(rx.close()));
            assert_eq!(tasks.each_ref().map(Task::is_woken), [false, true, true]);
            [first, second, tx.closed()].into_iter().for_each(now);
        }
    });
}
