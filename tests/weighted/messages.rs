//! Order, exactly once, cancel safety, and the types that a message can have.

use crate::rig::*;
use crate::task::{Task, now};
use crate::tracked::{DropLog, Tracked};
use crate::watchdog::watched;
use futures::channel::oneshot;
use std::cell::Cell;
use std::future::{poll_fn, ready};
use std::rc::Rc;
use std::task::Poll;
use std::thread;
use wfchan::weighted::{self, Held};
use wfchan::{RecvTimeoutError, SendTimeoutError, TryRecvError};

#[test]
fn every_send_form_reaches_every_receive_form_in_order() {
    for (send_name, send) in send_forms() {
        for (recv_name, recv) in recv_forms() {
            watched(format!("{send_name} to {recv_name}"), move || {
                let (tx, rx) = open(30);
                thread::spawn(move || (0..60).for_each(|n| assert_eq!(send(&tx, n), None)));
                let received = std::iter::from_fn(|| recv(&rx).map(Held::into_inner));
                assert_eq!(Vec::from_iter(received), Vec::from_iter(0..60));
                assert_eq!(rx.weight(), 0);
            });
        }
    }
}

#[test]
fn each_message_is_received_or_dropped_exactly_once() {
    for taken in [0, 1, 150, 300] {
        let log = DropLog::default();
        let (tx, rx) = open_tracked(usize::MAX);
        (0..300).for_each(|id| tx.try_send(log.message(id)).unwrap());
        (0..taken).for_each(|id| assert_eq!(rx.try_recv().unwrap().id, id));
        assert_eq!(log.ids(), Vec::from_iter(0..taken));
        drop((tx, rx));
        assert_eq!(log.ids(), Vec::from_iter(0..300));
    }
}

#[test]
fn a_future_does_nothing_until_it_is_polled() {
    let (tx, rx) = loaded(100, &[3]);
    let mut batch = Vec::new();
    let sends = (tx.send(1), tx.send_until(1, ready(())));
    let receives =
        (rx.recv(), rx.recv_until(ready(())), rx.recv_many_until(&mut batch, 9, ready(())));
    assert_eq!((tx.len(), tx.weight()), (1, 3));
    drop((sends, receives));
    assert_eq!(drain(&rx), [3]);
}

#[test]
fn a_cancelled_send_is_dropped_and_not_delivered_even_if_it_was_woken() {
    for wait in Wait::SENDS {
        for is_woken in [false, true] {
            let log = DropLog::default();
            let (tx, rx) = open_tracked(1);
            tx.try_send(log.message(1)).unwrap();
            let mut send = Box::pin(wait.deliver(tx.clone(), log.message(2)));
            let task = Task::waiting_on(&mut send);
            let first = is_woken.then(|| take(&rx).unwrap());
            assert_eq!(task.is_woken(), is_woken);
            drop(send);
            assert_eq!(log.ids(), [2]);
            let received = first.into_iter().chain(drain(&rx)).map(|message| message.id);
            assert_eq!((Vec::from_iter(received), tx.weight(), tx.total_sent()), (vec![1], 0, 1));
        }
    }
}

#[test]
fn a_receive_takes_its_message_only_in_the_poll_that_returns_it() {
    for wait in Wait::RECEIVES {
        let channel = Stalled::new(wait);
        let (future, task) = channel.waiter();
        channel.tx.try_send(2).unwrap();
        assert!(task.is_woken());
        drop(future);
        assert_eq!((channel.rx.weight(), drain(&channel.rx)), (2, vec![2]), "{wait:?}");
    }
}

#[test]
fn the_channel_is_tried_before_stop() {
    let (tx, rx) = open(5);
    let unasked = || poll_fn(|_| -> Poll<()> { panic!("`stop` was polled") });
    assert_eq!(now(tx.send_until(1, unasked())), Ok(()));
    assert_eq!(now(rx.recv_until(unasked())).map(Held::into_inner), Ok(1));
    tx.close();
    assert_eq!(now(tx.send_until(2, unasked())), Err(SendTimeoutError::Closed(2)));
    assert_eq!(now(rx.recv_until(unasked())).err(), Some(RecvTimeoutError::Closed));
    assert_eq!(now(rx.recv_many_until(&mut Vec::new(), 9, unasked())), 0);
}

#[test]
fn a_call_that_is_stopped_leaves_the_line_and_a_send_returns_its_message() {
    let ((tx, rx), (stop, stopped)) = (open(0), oneshot::channel::<()>());
    let stopped = futures::FutureExt::shared(stopped);
    let (mut send, mut recv) = (tx.send_until(7, stopped.clone()), rx.recv_until(stopped));
    let tasks = [Task::waiting_on(&mut send), Task::waiting_on(&mut recv)];
    stop.send(()).unwrap();
    assert!(tasks.iter().all(Task::is_woken));
    assert_eq!(now(&mut send), Err(SendTimeoutError::Timeout(7)));
    assert_eq!(now(&mut recv).err(), Some(RecvTimeoutError::Timeout));
    assert_eq!((tx.waiting_senders(), tx.waiting_receivers(), tx.weight()), (0, 0, 0));
    assert_eq!(take(&rx), Err(TryRecvError::Empty));
}

#[test]
fn what_happens_while_stop_is_polled_is_not_lost() {
    let (tx, rx) = loaded(5, &[5]);
    assert_eq!(now(tx.send_until(7, poll_fn(|_| Poll::Ready(take(&rx))))), Ok(()));
    assert_eq!(drain(&rx), [7]);
    let sends = || poll_fn(|_| Poll::Ready(tx.try_send(2)));
    assert_eq!(now(rx.recv_until(sends())).map(Held::into_inner), Ok(2));
    assert_eq!(now(rx.recv_many_until(&mut Vec::new(), 9, sends())), 1);
}

#[test]
fn a_cancelled_send_whose_message_panics_still_passes_its_wake_up_on() {
    let log = DropLog::default();
    let (tx, rx) = open_tracked(1);
    tx.try_send(log.message(1)).unwrap();
    let (mut first, mut second) = (tx.send(log.message_that(2, fail)), tx.send(log.message(3)));
    let tasks = [Task::waiting_on(&mut first), Task::waiting_on(&mut second)];
    drop(rx.try_recv());
    assert!(panics(|| drop(first)));
    assert!(tasks[1].is_woken() && now(second).is_ok());
    assert_eq!((log.ids(), tx.weight()), (vec![1, 2], 3));
}

#[test]
fn a_messages_destructor_can_use_its_own_channel() {
    in_time(|| {
        let log = DropLog::default();
        let (tx, rx) = open_tracked(5);
        let sending = |id, late: Tracked| {
            let tx = tx.clone();
            log.message_that(id, move || drop(tx.send_blocking(late)))
        };
        tx.try_send(sending(1, sending(2, log.message(3)))).unwrap();
        drop(rx.try_recv());
        assert_eq!((log.ids(), tx.weight()), (vec![1], 2));
        drop(rx);
        assert_eq!((log.ids(), tx.weight()), (vec![1, 2, 3], 0));
    });
}

#[test]
fn zero_sized_over_aligned_and_64_kib_messages() {
    #[derive(Clone, Copy, PartialEq)]
    #[repr(align(256))]
    struct Aligned(u8);

    fn pass<T: Copy + PartialEq>(message: &T) {
        let (tx, rx) = weighted::channel(usize::MAX, |_: &T| size_of::<T>());
        for (_, send) in send_forms() {
            for (_, recv) in recv_forms() {
                assert!(send(&tx, *message).is_none());
                let held = recv(&rx).unwrap();
                assert!(std::ptr::from_ref::<T>(&held).is_aligned() && *held == *message);
                assert_eq!(tx.weight(), size_of::<T>().max(1));
            }
        }
    }

    in_time(|| {
        pass(&());
        pass(&Aligned(7));
        pass(&[7_u8; 64 << 10]);
    });
}

#[test]
fn borrowed_messages_that_are_send_but_not_sync() {
    let mut cells = [1, 2, 3].map(Cell::new);
    let (tx, rx) = weighted::channel(2, |cell: &&mut Cell<usize>| cell.get());
    thread::scope(|scope| {
        scope.spawn(move || {
            while let Ok(cell) = rx.recv_blocking() {
                cell.set(cell.get() * 10);
            }
        });
        cells.iter_mut().for_each(|cell| tx.send_blocking(cell).unwrap());
        drop(tx);
    });
    assert_eq!(cells.map(Cell::into_inner), [10, 20, 30]);
}

/// A `Held<()>` can cross threads and outlive a borrow, so no message may be dropped with it.
#[test]
fn a_weight_that_outlives_its_channel_owns_no_message() {
    let message = Rc::new(());
    let (tx, rx) = weighted::channel(9, |_: &Rc<()>| 1);
    (0..3).for_each(|_| tx.try_send(message.clone()).unwrap());
    let (_, weight) = rx.try_recv().unwrap().into_parts();
    drop((tx, rx));
    assert_eq!(Rc::strong_count(&message), 1);
    thread::spawn(move || drop(weight)).join().unwrap();
}
