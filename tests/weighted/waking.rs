//! Who is woken, and how often.

use crate::executors::{ByHand, alone};
use crate::rig::*;
use crate::task::{Task, now};
use futures::{FutureExt, StreamExt};
use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::future::poll_fn;
use wfchan::weighted::Sender;

#[test]
fn a_waiter_is_woken_when_it_can_complete_and_not_while_idle() {
    on_every_wait(|channel| (0..3).for_each(|_| channel.assert_works()));
}

#[test]
fn a_woken_future_that_is_dropped_passes_its_wake_up_on() {
    on_every_wait(|channel| {
        let mut line = Vec::from_iter((0..20).map(|_| channel.waiter()));
        let (last, task) = channel.waiter();
        channel.admit_one();
        line.drain(..).for_each(|(_, task)| assert!(task.is_woken()));
        assert!(task.is_woken() && now(last));
        channel.assert_works();
    });
}

#[test]
fn a_woken_future_left_unpolled_does_not_swallow_later_wake_ups() {
    on_every_wait(|channel| {
        let (neglected, (live, task)) = (channel.waiter(), channel.waiter());
        channel.admit_one();
        channel.admit_one();
        assert!(task.is_woken() && now(live));
        assert_eq!(alone(channel.start()), Some(true));
        drop(neglected);
        channel.assert_works();
    });
}

#[test]
fn a_waiter_that_is_overtaken_waits_again() {
    on_every_wait(|channel| {
        let (mut future, task) = channel.waiter();
        for _ in 0..20 {
            channel.admit_one();
            assert!(task.is_woken());
            channel.overtake();
            assert!(task.poll(&mut future).is_pending() && !task.is_woken());
        }
        channel.admit_one();
        assert!(task.is_woken() && now(future));
    });
}

#[test]
fn only_the_latest_waker_is_woken_or_kept() {
    on_every_wait(|channel| {
        let (mut future, old) = channel.waiter();
        let new = Task::waiting_on(&mut future);
        assert_eq!(old.wakers(), 0);
        channel.admit_one();
        assert!(new.is_woken() && !old.is_woken() && now(future));
    });
}

#[test]
fn a_future_that_was_dropped_gets_no_wake_up_and_keeps_no_waker() {
    on_every_wait(|channel| {
        let (_, task) = channel.waiter();
        channel.admit_one();
        assert_eq!((task.is_woken(), task.wakers()), (false, 0));
        channel.assert_works();
    });
}

#[test]
fn a_forgotten_future_leaves_the_channel_working() {
    on_every_wait(|channel| {
        std::mem::forget(channel.waiter());
        channel.admit_one();
        assert_eq!(alone(channel.start()), Some(true));
        let (future, task) = channel.waiter();
        channel.rx.close();
        assert!(task.is_woken() && !now(future));
    });
}

#[test]
fn an_abandoned_stream_does_not_swallow_another_receivers_wake_up() {
    let channel = Stalled::new(Wait::Recv);
    let mut stream = channel.rx.clone();
    assert!(stream.next().now_or_never().is_none());
    let (future, task) = channel.waiter();
    channel.admit_one();
    assert!(task.is_woken() && now(future));
}

#[test]
fn waiting_sends_are_admitted_in_order_whatever_they_weigh() {
    let (tx, rx) = loaded(10, &[10]);
    let weights = [500, 1, 2, 30, 3, 3, 3, 3, 10, 1, 1, 90, 4, 5, 6];
    let mut sends = ByHand::new();
    weights.into_iter().for_each(|weight| _ = sends.spawn(tx.send(weight)));
    let received = std::iter::from_fn(|| {
        sends.settle();
        take(&rx).ok()
    });
    assert_eq!(Vec::from_iter(received.skip(1)), weights);
}

fn counted(
    mut call: impl Future<Output = ()> + Unpin,
    polls: &Cell<usize>,
) -> impl Future<Output = ()> {
    poll_fn(move |cx| {
        polls.set(polls.get() + 1);
        call.poll_unpin(cx)
    })
}

/// Starts `count` sends that have to wait, and counts their polls.
fn spawn_counted<'a>(
    tx: &'a Sender<usize>,
    count: usize,
    weight: usize,
    polls: &'a Cell<usize>,
) -> ByHand<'a, ()> {
    let mut sends = ByHand::new();
    (0..count).for_each(|_| _ = sends.spawn(counted(tx.send(weight).map(Result::unwrap), polls)));
    sends
}

#[test]
fn one_heavy_message_makes_room_for_300_light_ones_past_a_neglected_one_in_few_polls() {
    // How many of the light ones wait ahead of the neglected one, if there is one.
    for ahead in [None, Some(0), Some(1), Some(150)] {
        for raises_the_limit in [false, true] {
            let ((tx, rx), polls) = (loaded(1000, &[1000]), Cell::new(0));
            let (held, mut neglected) = (rx.try_recv().unwrap(), tx.send(1));
            let mut early = spawn_counted(&tx, ahead.unwrap_or(0), 1, &polls);
            ahead.inspect(|_| drop(Task::waiting_on(&mut neglected)));
            let mut late = spawn_counted(&tx, 300 - ahead.unwrap_or(0), 1, &polls);
            if raises_the_limit {
                tx.set_limit(2000)
            } else {
                drop(held)
            }
            for _ in 0..300 {
                early.settle();
                late.settle();
            }
            assert_eq!(rx.len(), 300, "with {ahead:?} ahead of the neglected one");
            assert!(polls.get() <= 5 * 300, "{polls:?} polls");
        }
    }
}

#[test]
fn heavy_senders_that_fit_one_at_a_time_take_few_polls() {
    let ((tx, rx), polls) = (loaded(1000, &[1000]), Cell::new(0));
    let mut sends = spawn_counted(&tx, 300, 1000, &polls);
    for _ in 0..=300 {
        assert_eq!(take(&rx), Ok(1000));
        sends.settle();
    }
    assert!(polls.get() <= 10 * 300, "{polls:?} polls");
}

#[test]
fn a_receiver_gets_the_message_of_a_sender_behind_neglected_ones() {
    const LIVE: usize = 77;
    for wait in Wait::RECEIVES {
        for (count, weight) in [(1, 1), (1, 50), (5, 1), (40, 1), (40, 50)] {
            let (tx, rx) = loaded(1, &[1]);
            let mut neglected = Vec::from_iter((0..count).map(|_| tx.send(weight)));
            neglected.iter_mut().for_each(|send| drop(Task::waiting_on(send)));
            let mut tasks = ByHand::new();
            tasks.spawn(async { tx.send(LIVE).await.unwrap() });
            let receiver = tasks
                .spawn(async { while *wait.next_message(rx.clone()).await.unwrap() != LIVE {} });
            tasks.settle();
            assert!(tasks.output(receiver).is_some(), "{wait:?} behind {count} of {weight}");
        }
    }
}

#[test]
fn a_receiver_that_is_already_asleep_gets_it_when_a_held_is_dropped_or_the_limit_raised() {
    for raises_the_limit in [false, true] {
        for count in [1, 5, 40] {
            let (tx, rx) = loaded(1, &[1]);
            let held = rx.try_recv().unwrap();
            let mut neglected = Vec::from_iter((0..count).map(|_| tx.send(1)));
            neglected.iter_mut().for_each(|send| drop(Task::waiting_on(send)));
            let mut tasks = ByHand::new();
            tasks.spawn(tx.send(77).map(|_| 0));
            let receiver = tasks.spawn(rx.recv().map(|held| *held.unwrap()));
            tasks.settle();
            if raises_the_limit {
                tx.set_limit(2)
            } else {
                drop(held)
            }
            tasks.settle();
            assert_eq!(tasks.output(receiver), Some(&77), "behind {count}");
        }
    }
}

#[test]
fn heavy_senders_take_few_polls_after_a_pause_and_at_any_scale() {
    for (first_limit, weight) in [(0, 1000), (0, usize::MAX / 4), (usize::MAX / 4, usize::MAX / 4)]
    {
        let ((tx, rx), polls) = (open(first_limit), Cell::new(0));
        let mut sends = spawn_counted(&tx, 300, weight, &polls);
        tx.set_limit(weight);
        for _ in 0..300 {
            sends.settle();
            assert_eq!(take(&rx), Ok(weight));
        }
        assert!(polls.get() <= 10 * 300, "{polls:?} polls of {weight}, from limit {first_limit}");
    }
}

#[test]
fn light_senders_get_past_a_neglected_one_although_a_far_heavier_one_waits_behind_them() {
    for ahead in [0, 1, 150] {
        let ((tx, rx), polls) = (loaded(1_000_000, &[1000, 999_000]), Cell::new(0));
        let (mut neglected, mut heavy) = (tx.send(1), tx.send(1_000_000));
        let mut early = spawn_counted(&tx, ahead, 1, &polls);
        drop(Task::waiting_on(&mut neglected));
        let mut late = spawn_counted(&tx, 300 - ahead, 1, &polls);
        drop(Task::waiting_on(&mut heavy));
        assert_eq!(take(&rx), Ok(1000));
        for _ in 0..300 {
            early.settle();
            late.settle();
        }
        assert_eq!(tx.waiting_senders(), 2, "with {ahead} ahead of the neglected one");
    }
}

#[test]
fn room_for_one_job_takes_few_polls_however_many_senders_and_workers_are_idle() {
    for raises_the_limit in [false, true] {
        let ((tx, rx), polls, running) = (open(4000), Cell::new(0), RefCell::new(VecDeque::new()));
        let mut tasks = ByHand::new();
        for _ in 0..200 {
            let work = rx.recv().map(|job| running.borrow_mut().push_back(job));
            tasks.spawn(counted(work, &polls));
        }
        (0..200).for_each(|_| _ = tasks.spawn(counted(tx.send(1000).map(Result::unwrap), &polls)));
        tasks.settle();
        polls.set(0);
        for _ in 0..100 {
            match raises_the_limit {
                true => tx.set_limit(tx.limit() + 1000),
                false => drop(running.borrow_mut().pop_front()),
            }
            tasks.settle();
        }
        assert_eq!(rx.total_received(), 104);
        assert!(polls.get() <= 15 * 100, "{polls:?} polls");
    }
}

#[test]
fn the_last_held_gets_traffic_past_neglected_calls_on_both_sides() {
    for counts in [(1, 1), (9, 9), (9, 40), (40, 9)] {
        let (tx, rx) = loaded(2, &[1, 1]);
        let held = [(); 2].map(|()| rx.try_recv().unwrap());
        let mut sends = Vec::from_iter((0..counts.0).map(|_| tx.send(1)));
        let mut receives = Vec::from_iter((0..counts.1).map(|_| rx.recv()));
        sends.iter_mut().for_each(|send| drop(Task::waiting_on(send)));
        receives.iter_mut().for_each(|recv| drop(Task::waiting_on(recv)));
        let mut tasks = ByHand::new();
        let sender = tasks.spawn(tx.send(1).map(|sent| sent.is_ok()));
        tasks.spawn(rx.recv().map(|held| held.is_ok()));
        tasks.settle();
        drop(held);
        tasks.settle();
        assert_eq!(tasks.output(sender), Some(&true), "behind {counts:?}");
    }
}
