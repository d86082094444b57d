//! Waiting until all that was sent has been handled.

use crate::executors::alone;
use crate::hooks::{Inline, Use, hooked, once_on, poll_with};
use crate::rig::*;
use crate::task::{Task, now};

#[test]
fn it_completes_at_once_while_no_weight_is_in_use() {
    for limit in [0, 5] {
        let (tx, rx) = open(limit);
        assert_eq!([alone(tx.drained()), alone(rx.drained())], [Some(()); 2]);
        tx.close();
        assert_eq!([alone(tx.drained()), alone(rx.drained())], [Some(()); 2]);
    }
}

#[test]
fn it_waits_for_what_is_queued_and_what_is_held_whether_or_not_the_channel_closes() {
    for closes in [false, true] {
        let (tx, rx) = loaded(100, &[3, 4]);
        let (mut of_sender, mut of_receiver) = (tx.drained(), rx.drained());
        let tasks = [Task::new(), Task::new()];
        let mut assert_pending = || {
            assert!(tasks[0].poll(&mut of_sender).is_pending());
            assert!(tasks[1].poll(&mut of_receiver).is_pending());
            assert!(!tasks.iter().any(Task::is_woken));
        };
        assert_pending();
        closes.then(|| tx.close());
        assert_pending();
        let (first, (_, second)) = (rx.try_recv().unwrap(), rx.try_recv().unwrap().into_parts());
        assert_pending();
        drop(first);
        assert_pending();
        drop(second);
        assert!(tasks.iter().all(Task::is_woken));
        now(of_sender);
        now(of_receiver);
    }
}

#[test]
fn it_completes_when_the_last_receiver_drops_what_is_left_and_the_rest_is_handled() {
    for is_one_held in [false, true] {
        let (tx, rx) = loaded(100, &[3, 4]);
        let held = is_one_held.then(|| rx.try_recv().unwrap());
        let mut drained = tx.drained();
        let task = Task::waiting_on(&mut drained);
        drop(rx);
        if let Some(held) = held {
            assert!(task.poll(&mut drained).is_pending());
            drop(held);
        }
        assert!(task.is_woken());
        now(drained);
    }
}

#[test]
fn it_waits_on_after_the_last_sender_has_gone() {
    let (tx, rx) = loaded(100, &[3]);
    drop(tx);
    let mut drained = rx.drained();
    let task = Task::waiting_on(&mut drained);
    take(&rx).unwrap();
    assert!(task.is_woken());
    now(drained);
}

#[test]
fn every_one_that_waits_is_woken_whoever_is_cancelled_or_neglected() {
    let (tx, rx) = open(100);
    for _ in 0..3 {
        tx.try_send(3).unwrap();
        let mut waiters = Vec::from_iter((0..60).map(|_| {
            let mut drained = tx.drained();
            (Task::waiting_on(&mut drained), drained)
        }));
        for (task, cancelled) in waiters.drain(10..30) {
            drop(cancelled);
            assert_eq!(task.wakers(), 0);
        }
        take(&rx).unwrap();
        assert!(waiters.iter().all(|(task, _)| task.is_woken()));
        waiters.into_iter().skip(5).for_each(|(_, drained)| now(drained));
    }
}

#[test]
fn it_is_not_counted_among_the_waiters_and_takes_no_wake_up_from_them() {
    let (tx, rx) = loaded(5, &[1, 4]);
    let (mut drained, mut send) = (tx.drained(), tx.send(1));
    let _neglected = Task::waiting_on(&mut drained);
    assert_eq!((tx.waiting_senders(), tx.waiting_receivers()), (0, 0));
    let task = Task::waiting_on(&mut send);
    take(&rx).unwrap();
    assert!(task.is_woken() && now(send).is_ok());
}

#[test]
fn a_send_that_is_refused_or_waits_does_not_put_it_off() {
    let (tx, _rx) = open(0);
    let mut send = tx.send(7);
    let _task = Task::waiting_on(&mut send);
    assert!(tx.try_send(7).is_err());
    now(tx.drained());
}

#[test]
fn only_its_latest_waker_is_woken_or_kept() {
    let (tx, rx) = loaded(5, &[1]);
    let mut drained = tx.drained();
    let (old, new) = (Task::waiting_on(&mut drained), Task::waiting_on(&mut drained));
    assert_eq!(old.wakers(), 0);
    take(&rx).unwrap();
    assert!(new.is_woken() && !old.is_woken());
}

#[test]
fn a_held_that_is_dropped_while_its_waker_is_being_cloned_is_not_missed() {
    let (tx, rx) = loaded(5, &[1]);
    let held = std::sync::Mutex::new(rx.try_recv().ok());
    let (woken, is_woken) = std::sync::mpsc::channel();
    let waker = hooked(move |used| match used {
        Use::Clone => {
            let held = held.lock().unwrap().take();
            drop(held);
        }
        Use::Wake => woken.send(()).unwrap(),
        Use::Drop => {}
    });
    let mut drained = tx.drained();
    assert!(poll_with(&waker, &mut drained).is_ready() || is_woken.try_recv().is_ok());
}

#[test]
fn its_wakers_may_panic_or_poll_their_tasks() {
    in_time(|| {
        let (tx, rx) = loaded(5, &[1]);
        let (mut hostile, own) = (tx.drained(), tx.clone());
        assert!(poll_with(&once_on(Use::Wake, fail), &mut hostile).is_pending());
        let inline = Inline::spawn(async move { own.drained().await });
        assert_eq!((inline.output(), take(&rx), inline.output()), (None, Ok(1), Some(())));
        now(hostile);
    });
}
