//! A waker may do anything.

use crate::executors::alone;
use crate::hooks::{Inline, Use, hooked, once_on, owning, poll_with};
use crate::rig::*;
use crate::task::{Task, now};
use std::future::ready;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::task::Waker;

fn waiter_with(channel: &Stalled, waker: Waker) -> Call {
    let mut future = channel.start();
    assert!(poll_with(&waker, &mut future).is_pending());
    future
}

/// A waiter that is dropped by its own waker.
fn doomed(channel: &Stalled) {
    let slot = Arc::new(Mutex::new(None));
    let own = slot.clone();
    let waker = once_on(Use::Wake, move || {
        let future: Option<Call> = own.lock().unwrap().take();
        drop(future);
    });
    *slot.lock().unwrap() = Some(waiter_with(channel, waker));
}

#[test]
fn a_chain_of_wakers_that_drop_their_tasks_passes_the_wake_up_on() {
    on_every_wait(|channel| {
        (0..10_000).for_each(|_| doomed(&channel));
        let (last, task) = channel.waiter();
        channel.admit_one();
        assert!(task.is_woken() && now(last));
        channel.assert_works();
    });
}

#[test]
fn tasks_that_run_only_inside_their_wakers_pass_every_message() {
    for wait in Wait::RECEIVES {
        in_time(move || {
            let (tx, rx) = open(10);
            let producers = [1, 4, 25].map(|weight| {
                let tx = tx.clone();
                Inline::spawn(async move {
                    for _ in 0..100 {
                        tx.send(weight).await.unwrap();
                    }
                })
            });
            drop(tx);
            let consumer = Inline::spawn(async move {
                let mut sum = 0;
                while let Some(held) = wait.next_message(rx.clone()).await {
                    sum += *held;
                }
                (sum, rx.weight())
            });
            assert_eq!(producers.map(|it| it.output()), [Some(()); 3]);
            assert_eq!(consumer.output(), Some((3000, 0)), "{wait:?}");
        });
    }
}

#[test]
fn one_release_lets_in_10_000_sends_that_run_inside_their_wakers() {
    in_time(|| {
        let (tx, rx) = loaded(10_000, &[10_000]);
        let sends = Vec::from_iter((0..10_000).map(|_| Inline::spawn(Wait::Send.start(&tx, &rx))));
        take(&rx).unwrap();
        assert!(sends.iter().all(|send| send.output() == Some(true)));
    });
}

#[test]
fn a_waker_may_make_every_kind_of_call() {
    on_every_wait(|channel| {
        for when in [Use::Clone, Use::Wake, Use::Drop] {
            let channel = Stalled::new(channel.wait);
            let Stalled { tx, rx, .. } = channel.clone();
            let has_run = Arc::new(AtomicBool::new(false));
            let flag = has_run.clone();
            let waker = once_on(when, move || {
                let limit = tx.limit();
                tx.set_limit(100);
                assert_eq!((tx.try_send(2), alone(tx.send(3))), (Ok(()), Some(Ok(()))));
                assert_eq!(alone(rx.drained()), None);
                assert!(alone(rx.recv()).is_some());
                assert!(now(rx.recv_many_until(&mut Vec::new(), 99, ready(()))) > 0);
                tx.set_limit(limit);
                flag.store(true, SeqCst);
            });
            let mut future = channel.start();
            let _ = poll_with(&waker, &mut future);
            channel.tx.set_limit(channel.tx.limit() + 1);
            channel.tx.set_limit(channel.tx.limit() - 1);
            let _ = channel.tx.try_send(1);
            drop((future, waker));
            assert!(has_run.load(SeqCst), "{when:?}");
            channel.assert_works();
        }
    });
}

#[test]
fn a_change_made_while_the_waker_is_being_cloned_is_not_missed() {
    on_every_wait(|channel| {
        let [has_changed, is_woken] = [(); 2].map(|()| Arc::new(AtomicBool::new(false)));
        let (own, flag) = (channel.clone(), is_woken.clone());
        let waker = hooked(move |used| match used {
            Use::Clone if !has_changed.swap(true, SeqCst) => own.admit_one(),
            Use::Wake => flag.store(true, SeqCst),
            _ => {}
        });
        let mut future = channel.start();
        assert!(
            poll_with(&waker, &mut future).is_ready() || (is_woken.load(SeqCst) && now(future))
        );
    });
}

#[test]
fn a_sender_that_begins_to_wait_while_a_batchs_waker_is_being_cloned_is_not_missed() {
    in_time(|| {
        let (tx, rx) = loaded(5, &[5]);
        let (send, is_woken) =
            (Mutex::new(Wait::Send.start(&tx, &rx)), Arc::new(AtomicBool::new(false)));
        let (has_begun, flag) = (AtomicBool::new(false), is_woken.clone());
        let waker = hooked(move |used| match used {
            Use::Clone if !has_begun.swap(true, SeqCst) => {
                Task::waiting_on(&mut *send.lock().unwrap());
            }
            Use::Wake => flag.store(true, SeqCst),
            _ => {}
        });
        let mut batch = Vec::new();
        let mut gather = rx.recv_many_until(&mut batch, 100, std::future::pending::<()>());
        assert!(poll_with(&waker, &mut gather).is_ready() || is_woken.load(SeqCst));
    });
}

#[test]
fn a_waker_may_close_the_channel() {
    on_every_wait(|channel| {
        let tx = channel.tx.clone();
        let first = waiter_with(&channel, once_on(Use::Wake, move || assert!(tx.close())));
        let (second, task) = channel.waiter();
        channel.admit_one();
        assert!(task.is_woken());
        assert_eq!([now(first), now(second)], [channel.wait.receives(), false]);
    });
}

#[test]
fn a_waker_may_own_the_held_that_its_send_waits_for() {
    in_time(|| {
        for is_replaced in [false, true] {
            let (tx, rx) = loaded(5, &[5]);
            let (mut first, mut second) = (tx.send(1), tx.send(2));
            assert!(poll_with(&owning(rx.try_recv().unwrap()), &mut first).is_pending());
            let task = Task::waiting_on(&mut second);
            if is_replaced {
                assert_eq!(alone(first), Some(Ok(())))
            } else {
                drop(first)
            }
            assert!(task.is_woken() && now(second).is_ok());
            assert_eq!(tx.weight(), 2 + usize::from(is_replaced));
        }
    });
}

#[test]
fn a_panic_in_waking_is_contained_and_loses_nothing() {
    on_every_wait(|channel| {
        let hostile = waiter_with(&channel, once_on(Use::Wake, fail));
        let (next, task) = channel.waiter();
        channel.admit_one();
        channel.admit_one();
        assert!(task.is_woken() && now(hostile) && now(next));
        channel.assert_works();
    });
}

#[test]
fn a_higher_limit_and_a_close_reach_every_sender_past_wakers_that_panic() {
    for closes in [false, true] {
        let channel = Stalled::new(Wait::Send);
        let hostile = [(); 3].map(|()| waiter_with(&channel, once_on(Use::Wake, fail)));
        let (last, task) = channel.waiter();
        if closes {
            assert!(channel.tx.close())
        } else {
            channel.tx.set_limit(100)
        }
        assert_eq!(hostile.map(now), [!closes; 3]);
        assert!(task.is_woken());
        assert_eq!(now(last), !closes);
    }
}

#[test]
fn a_panic_in_clone_reaches_the_poller_and_leaves_no_waiter_or_weight_behind() {
    on_every_wait(|channel| {
        for is_first_poll in [true, false] {
            let channel = Stalled::new(channel.wait);
            let mut future = if is_first_poll { channel.start() } else { channel.waiter().0 };
            let (next, task) = channel.waiter();
            assert!(panics(|| _ = poll_with(&once_on(Use::Clone, fail), &mut future)));
            drop(future);
            channel.admit_one();
            assert!(task.is_woken() && now(next));
            channel.assert_works();
        }
    });
}
