//! A message's weight counts until its `Held` goes, and every way out gives it back.

use crate::executors::alone;
use crate::rig::*;
use crate::task::{Task, now};
use crate::tracked::DropLog;
use std::future::ready;
use std::sync::mpsc;
use wfchan::weighted::{self, Held};
use wfchan::{SendTimeoutError, TrySendError};

#[test]
fn the_weight_counts_until_the_held_is_dropped() {
    in_time(|| {
        for (name, recv) in recv_forms() {
            let (tx, rx) = loaded(5, &[7]);
            let mut send = tx.send(2);
            let task = Task::waiting_on(&mut send);
            let held = recv(&rx).unwrap();
            assert_eq!((*held, rx.len(), rx.is_empty(), rx.weight()), (7, 0, true, 7), "{name}");
            assert!(task.poll(&mut send).is_pending() && !task.is_woken(), "{name}");
            drop(held);
            assert!(task.is_woken(), "{name}");
            assert_eq!((rx.weight(), now(send), rx.weight()), (0, Ok(()), 2), "{name}");
        }
    });
}

#[test]
fn helds_give_back_their_own_weights_in_any_order() {
    let (tx, rx) = loaded(100, &[1, 2, 4, 8]);
    let mut helds = [(); 4].map(|()| rx.try_recv().ok());
    for (number, left) in [(2, 11), (0, 10), (3, 2), (1, 0)] {
        helds[number] = None;
        assert_eq!(tx.weight(), left);
    }
}

#[test]
fn into_inner_gives_the_weight_back_at_once() {
    let log = DropLog::default();
    let (tx, rx) = open_tracked(5);
    tx.try_send(log.message(7)).unwrap();
    let (held, mut send) = (rx.try_recv().unwrap(), tx.send(log.message(1)));
    let task = Task::waiting_on(&mut send);
    let message = held.into_inner();
    assert_eq!((message.id, tx.weight(), task.is_woken(), log.ids()), (7, 0, true, vec![]));
    drop(message);
    assert_eq!((tx.weight(), log.ids()), (0, vec![7]));
}

#[test]
fn into_parts_keeps_the_weight_apart_from_the_message() {
    let log = DropLog::default();
    let (tx, rx) = open_tracked(5);
    tx.try_send(log.message(7)).unwrap();
    let (message, weight): (_, Held<()>) = rx.try_recv().unwrap().into_parts();
    assert_eq!((message.id, log.ids()), (7, vec![]));
    drop(message);
    let ((), weight) = weight.into_parts();
    let mut send = tx.send(log.message(1));
    let task = Task::waiting_on(&mut send);
    assert_eq!((tx.weight(), log.ids()), (7, vec![7]));
    drop(weight);
    assert_eq!((tx.weight(), task.is_woken(), log.ids()), (0, true, vec![7]));
}

#[test]
fn changing_a_held_message_does_not_change_its_weight() {
    let (tx, rx) = weighted::channel(100, Vec::<u8>::len);
    for length in [0, 50] {
        tx.try_send(vec![7; 10]).unwrap();
        let mut held = rx.try_recv().unwrap();
        held.resize(length, 7);
        assert_eq!((held.len(), tx.weight()), (length, 10));
        drop(held);
        assert_eq!(tx.weight(), 0);
    }
}

/// Otherwise a new message could be let in while the old one still has its memory.
#[test]
fn a_message_is_dropped_before_its_weight_is_given_back() {
    let (log, (report, seen)) = (DropLog::default(), mpsc::channel());
    let (tx, rx) = open_tracked(5);
    let own = tx.clone();
    tx.try_send(log.message_that(7, move || report.send(own.weight()).unwrap())).unwrap();
    drop(rx.try_recv());
    assert_eq!((seen.try_recv(), tx.weight()), (Ok(7), 0));
}

#[test]
fn a_held_is_no_handle_and_may_outlive_them_all() {
    let log = DropLog::default();
    let (tx, rx) = open_tracked(100);
    (1..=3).for_each(|id| tx.try_send(log.message(id)).unwrap());
    let (held, (_, weight)) = (rx.try_recv().unwrap(), rx.try_recv().unwrap().into_parts());
    drop(rx);
    assert_eq!((tx.is_closed(), tx.weight(), log.ids()), (true, 3, vec![2, 3]));
    drop(tx);
    assert_eq!(held.id, 1);
    drop((held, weight));
    assert_eq!(log.ids(), [1, 2, 3]);
}

#[test]
fn a_refusal_a_timeout_and_a_cancel_leave_no_weight_behind() {
    in_time(|| {
        let (tx, rx) = loaded(5, &[5]);
        assert_eq!(tx.try_send(7), Err(TrySendError::Full(7)));
        assert_eq!(now(tx.send_until(7, ready(()))), Err(SendTimeoutError::Timeout(7)));
        drop(tx.send(7));
        assert_eq!((alone(tx.send(7)), tx.weight()), (None, 5));

        let mut woken = tx.send(7);
        let task = Task::waiting_on(&mut woken);
        assert_eq!((take(&rx), task.is_woken()), (Ok(5), true));
        drop(woken);
        assert_eq!((tx.weight(), tx.waiting_senders()), (0, 0));

        tx.close();
        for (name, send) in send_forms() {
            assert_eq!((send(&tx, 7), tx.weight()), (Some(7), 0), "{name}");
        }
    });
}

#[test]
fn a_panic_in_the_worker_or_in_the_destructor_gives_the_weight_back() {
    for is_in_destructor in [false, true] {
        let log = DropLog::default();
        let (tx, rx) = open_tracked(5);
        tx.try_send(log.message_that(7, move || _ = is_in_destructor.then(fail))).unwrap();
        let (mut send, mut drained) = (tx.send(log.message(1)), tx.drained());
        let tasks = [Task::waiting_on(&mut send), Task::waiting_on(&mut drained)];
        assert!(panics(|| {
            let _held = rx.try_recv().unwrap();
            (!is_in_destructor).then(fail);
        }));
        assert_eq!((tx.weight(), log.ids()), (0, vec![7]));
        assert!(tasks.iter().all(Task::is_woken) && now(send).is_ok());
    }
}

#[test]
fn a_forgotten_held_costs_its_weight_and_nothing_else() {
    let (tx, rx) = loaded(5, &[4]);
    std::mem::forget(rx.try_recv());
    for weight in 1..200 {
        assert_eq!([tx.try_send(weight), tx.try_send(1)], [Ok(()), Err(TrySendError::Full(1))]);
        assert_eq!((take(&rx), tx.weight()), (Ok(weight), 4));
    }
}
