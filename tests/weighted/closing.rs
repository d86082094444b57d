//! Closing, by `close` or by the last handle of a side.

use crate::rig::*;
use crate::task::{Task, now};
use crate::tracked::DropLog;
use futures::StreamExt;
use std::thread;
use wfchan::{RecvError, SendError, TryRecvError, TrySendError};

#[test]
fn receivers_get_all_that_was_accepted_and_only_then_the_error() {
    in_time(|| {
        for (name, recv) in recv_forms() {
            for ending in ["the sender closes", "the receiver closes", "the sender goes"] {
                let (tx, rx) = loaded(5, &[1, 2, 30]);
                match ending {
                    "the sender closes" => assert!(tx.close() && !tx.close() && !rx.close()),
                    "the receiver closes" => assert!(rx.close() && tx.is_closed()),
                    _ => drop(tx),
                }
                assert_eq!((rx.is_closed(), rx.len(), rx.weight()), (true, 3, 33));
                let received = Vec::from_iter(std::iter::from_fn(|| recv(&rx)));
                assert!(received.iter().map(|held| **held).eq([1, 2, 30]), "{name}: {ending}");
                assert_eq!(take(&rx), Err(TryRecvError::Closed));
                assert_eq!(rx.recv_blocking().err(), Some(RecvError));
                assert!(now(rx.clone().next()).is_none());
            }
        }
    });
}

#[test]
fn only_the_last_handle_of_a_side_closes() {
    let (tx, rx) = open(5);
    drop((tx.clone(), rx.clone()));
    assert!(!tx.is_closed() && !rx.is_closed());
    drop(rx);
    assert!(tx.is_closed());
}

#[test]
fn closed_takes_precedence_over_full() {
    in_time(|| {
        for (tx, rx) in [open(0), loaded(5, &[9])] {
            rx.close();
            assert_eq!(tx.try_send(1), Err(TrySendError::Closed(1)));
            send_forms()
                .into_iter()
                .for_each(|(name, send)| assert_eq!(send(&tx, 1), Some(1), "{name}"));
            tx.set_limit(100);
            assert_eq!(tx.try_send(1), Err(TrySendError::Closed(1)));
        }
    });
}

#[test]
fn close_wakes_and_fails_every_pending_future() {
    on_every_wait(|channel| {
        let waiters = Vec::from_iter((0..40).map(|_| channel.waiter()));
        let weight = channel.tx.weight();
        channel.tx.close();
        assert!(waiters.iter().all(|(_, task)| task.is_woken()));
        waiters.into_iter().for_each(|(future, _)| assert!(!now(future)));
        assert_eq!(channel.tx.weight(), weight);
    });
}

#[test]
fn a_waiting_send_gets_its_message_back_although_the_weight_is_still_held() {
    for closes in [false, true] {
        let (tx, rx) = loaded(5, &[9]);
        let (_held, mut send) = (rx.try_recv().unwrap(), tx.send(7));
        let task = Task::waiting_on(&mut send);
        if closes {
            assert!(rx.close())
        } else {
            drop(rx)
        }
        assert!(task.is_woken());
        assert_eq!((now(send), tx.weight()), (Err(SendError(7)), 9));
    }
}

#[test]
fn close_ends_blocked_threads() {
    in_time(|| {
        let (tx, rx) = open(0);
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| assert_eq!(tx.send_blocking(7), Err(SendError(7))));
                scope.spawn(|| assert!(rx.recv_blocking().is_err()));
            }
            while (tx.waiting_senders(), tx.waiting_receivers()) != (3, 3) {
                thread::yield_now();
            }
            tx.close();
        });
    });
}

#[test]
fn the_last_senders_drop_ends_every_waiting_receive() {
    for wait in Wait::RECEIVES {
        let channel = Stalled::new(wait);
        let waiters = [(); 3].map(|()| channel.waiter());
        drop(channel.tx);
        waiters.into_iter().for_each(|(future, task)| assert!(task.is_woken() && !now(future)));
    }
}

#[test]
fn the_last_receiver_drops_what_is_queued_and_gives_its_weight_back() {
    for is_closed in [false, true] {
        let log = DropLog::default();
        let (tx, rx) = open_tracked(usize::MAX);
        (1..=200).for_each(|id| tx.try_send(log.message(id)).unwrap());
        is_closed.then(|| tx.close());
        let _weak = rx.downgrade();
        drop(rx);
        assert_eq!((log.ids(), tx.weight(), tx.len()), (Vec::from_iter(1..=200), 0, 0));
    }
}

#[test]
fn panicking_destructors_stop_neither_the_other_drops_nor_the_weight_nor_wake_ups() {
    for is_unwinding in [false, true] {
        let log = DropLog::default();
        let (tx, rx) = open_tracked(10);
        (1..=4).for_each(|id| {
            tx.try_send(log.message_that(id, move || _ = (id != 2).then(fail))).unwrap()
        });
        let (mut send, mut drained) = (tx.send(log.message(9)), tx.drained());
        let tasks = [Task::waiting_on(&mut send), Task::waiting_on(&mut drained)];
        assert!(panics(move || {
            let _rx = rx;
            is_unwinding.then(fail);
        }));
        assert_eq!((log.ids(), tx.weight()), (vec![1, 2, 3, 4], 0));
        assert!(tasks.iter().all(Task::is_woken) && now(send).is_err());
        now(drained);
    }
}
